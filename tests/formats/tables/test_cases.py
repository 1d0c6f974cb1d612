"""Small files after the faults that real exports showed, each with its right shop."""

import warnings
from datetime import datetime

import pytest

import fastsgs
from tests.support.files import DATA, routes

pytestmark = pytest.mark.filterwarnings("error")

MONDAY, MINUTES = {"plan_start": "2027-03-01 06:00"}, {"time_unit": "minutes"}
FRIDAY = {"plan_start": "2027-03-05 08:00"}


def case(name, **options):
    folder = DATA / "cases" / name
    (path,) = (*folder.glob("operations.csv"), *folder.glob("shop.*"))
    tables = {each.stem: each for each in folder.glob("*.csv") if each != path}
    return fastsgs.read(path, **tables, **options)


def best(shop):
    """An optimal schedule, from all the orders and machines that there are; no kernel is needed."""
    options = [(o, m) for o, choices in enumerate(shop.alternatives) for m in choices]

    def orders(done):
        left = [(o, m) for o, m in options if o not in done]
        if not left:
            yield done
        for o, m in left:
            if shop.step[o] == 0 or o - 1 in done:
                yield from orders(done | {o: m})

    machines = range(shop.n_machines)
    sequences = ([[o for o in order if order[o] == m] for m in machines] for order in orders({}))
    schedules = (fastsgs.Schedule.from_sequences(shop, each) for each in sequences)
    return min(schedules, key=lambda schedule: schedule.makespan)


@pytest.mark.parametrize(
    ("name", "options", "makespan", "machines", "operations"),
    [
        ("machine-list", {}, 20, 2, 3),
        ("alternative-rows", {}, 7, 3, 2),
        ("capacity", {}, 5, 2, 2),
        ("setup-column", {}, 75, 1, 2),
        ("unit-column", {"time_unit": "minutes"}, 150, 1, 2),
        ("time-a-piece", {}, 130, 1, 2),
        ("move-time", {}, 9, 2, 2),
        ("orders-sheet", {}, 110, 1, 2),
        ("dummy-job", {}, 40, 1, 2),
        ("setup-title", {"columns": "setup=Cleaning"}, 25, 1, 2),
        ("long-setups", {}, 35, 1, 3),
        ("blank-family", {"default_setup": 1}, 9, 2, 3),
        ("minus-one", {}, 10, 1, 2),
        ("no-machine", {}, 7, 1, 2),
        ("two-matrices", {}, 6, 2, 4),
        ("default-setup", {"default_setup": 1}, 9, 1, 2),
        ("bracket-spaces", {}, 20, 3, 4),
        ("dated-shifts", MONDAY, 10, 1, 1),
        ("breaks-as-shifts", MONDAY, 11, 1, 1),
        ("weekday-flags", FRIDAY, 76, 1, 1),
        ("overtime-row", {"plan_start": "2027-03-06 06:00"}, 6, 1, 1),
        ("component-rows-step", {"columns": "repeats=once"}, 6, 1, 2),
        ("machine-speed", {"columns": "quantity=area,machine=*"}, 10, 2, 3),
        ("long-decimals", {}, 22.86, 1, 2),
        ("product-overruled", {"columns": "product=job_code"}, 19, 1, 3),
        ("sheet-none", {"columns": "machines.sheet="}, 5, 1, 1),
        ("merged-block-lag", {}, 72, 1, 2),
        ("unit-in-format", MINUTES, 180, 1, 2),
        ("lower-content-types", {}, 7, 2, 2),
    ],
)
def test_the_right_makespan_and_no_warning(name, options, makespan, machines, operations):
    shop = case(name, **options)
    assert (shop.n_machines, shop.n_operations) == (machines, operations)
    assert best(shop).makespan == makespan


@pytest.mark.parametrize(
    ("name", "options", "cause", "option", "makespan"),
    [
        ("rate-table-as-route", {}, "no column gives steps", "rows=choice", 2),
        ("same-step-other-operation", {}, '"Drill" and "Paint" share a step', "rows=route", 110),
        ("component-rows", {}, "were planned again", "repeats=once", 6),
        ("misspelled-product", {}, '"Wall pant"', "ignore=Wall pant", 95),
        ("empty-piece-time", {}, '"time a piece" is empty', "empty=0", 125),
        ("saturday-replaces", MONDAY, "only 8 h a week, on Sat", "own_shifts=add", 28),
        ("bare-calendar", MONDAY, "has no rows", "calendar.ignore=*", 50),
        ("hidden-sheet", MONDAY | MINUTES, r'"Shifts old" \(hidden', "ignore=Shifts old", 7),
        ("weekday-override", FRIDAY, "overlap those of line 2", "overlap=replace", 73),
        ("id-as-setup", {}, '"changeoverId" .* not read', "ignore=changeoverId", 20),
        ("minutes-seconds", {}, "read as hours and minutes", "clock=m:ss", 67.5),
        ("capacity-is-pieces", {}, "may mean pieces", "machines.count=capacity", 240),
        ("date-1900", MONDAY | MINUTES, "due since 1900-01-01", "plausible=yes", 65),
        (
            "rate-title",
            {"columns": "piece_time=output_rate_kg_hr"},
            "was read as a time",
            "rate=output_rate_kg_hr",
            2,
        ),
    ],
)
def test_a_warning_names_the_cause_and_an_option_that_ends_it(
    name, options, cause, option, makespan
):
    with pytest.warns(UserWarning, match=cause) as told:
        case(name, **options)
    assert f'columns="{option}"' in str(told[0].message)
    assert best(case(name, **options | {"columns": option})).makespan == makespan


def test_unlike_operations_of_one_step_are_all_planned():
    with pytest.warns(UserWarning):
        shop = case("same-step-other-operation")
    assert shop.operation_names == ("1", "2 Drill", "2 Paint", "3")


def test_cells_that_a_careless_reader_loses():
    assert case("prefixed-row").due_dates.tolist() == [10, 20]
    assert case("xmlns-on-v").due_dates.tolist() == [10, 20]
    assert case("inline-with-v").job_names == ("007",)
    assert case("merged-block-lag").lags.tolist() == [60, 60]
    shop = case("date-1900", **MONDAY, **MINUTES, columns="plausible=yes")
    assert shop.release_dates[0] == 0 > shop.due_dates[0]


def test_the_report_tells_of_midnight_and_of_rounding():
    report = fastsgs.read_report(DATA / "cases/due-midnight/operations.csv", **MONDAY)
    assert "due at 00:00, so work that ends on that day is late" in str(report)
    assert report.instance.due_dates.tolist() == [-6]
    assert case("due-midnight", **MONDAY, due_time="17:00").due_dates.tolist() == [11]
    assert "rounded" in str(fastsgs.read_report(DATA / "cases/long-decimals/operations.csv"))


def test_a_sheet_of_orders_makes_a_job_late():
    assert best(case("orders-sheet")).tardy_jobs == 1


def test_steps_under_an_unknown_title():
    with pytest.warns(UserWarning, match='"Oper./Act." was read as the step'):
        assert routes(case("step-title"))["501"] == [{"Saw": 1}, {"Lathe": 5}]


def test_a_sheet_of_shifts():
    """Twelve hours from Friday at 08:00 end at 12:00 the next day."""
    shop = case("shifts-sheet", plan_start=datetime(2027, 3, 5, 8))
    assert (best(shop).makespan, shop.time_unit) == (28, "hours")


def test_a_misspelled_machine():
    with warnings.catch_warnings(record=True, action="always") as told:
        case("misspelled-machine")
    assert len(told) == 1
    assert '"Mixxer" (nearest: "Mixer")' in str(told[0].message)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("uncomputed-formula", "never (computed|calculated)"),
        ("many-titles", '"c10", "Std hours req"'),
        ("setup-title", 'no column for setup among "from", "to", "Cleaning"'),
        ("shifts-sheet", "plan_start="),
        ("component-rows-step", 'columns="repeats=once"'),
        ("sheet-none", "with no title for none"),
        ("flow-matrix", 'a matrix with a row a job.*"Other shapes"'),
        ("repeated-part", '"Cover" also stands in row 2'),
        ("false-xls", r"HTML.*save it as \.xlsx"),
    ],
)
def test_refusals(name, message):
    with pytest.raises(ValueError, match=message) as caught:
        case(name)
    assert "broken" not in str(caught.value)
