"""The next plan from the last: what stays, what is inserted, and what is counted."""

import pickle
from datetime import datetime

import pytest

import fastsgs
from fastsgs import Calendar

ROUTES = {"A": [(0, 4), (1, 2)], "B": [(0, 2), (1, 3)], "C": [(0, 3), (1, 1)], "Rush": [(1, 1)]}
FAMILIES = {"A": 0, "B": 1, "C": 1, "Rush": 0}


def plant(jobs="A B C", **changes):
    names = jobs.split()
    return fastsgs.Instance(
        [ROUTES[name] for name in names],
        families=[FAMILIES[name] for name in names],
        setups=[[0, 2], [2, 0]],
        job_names=names,
        machine_names=["Saw", "Paint"],
        operation_names=[step for name in names for step in ("010", "020")[: len(ROUTES[name])]],
        plan_start=datetime(2027, 3, 3),
        time_unit="hours",
    ).replace(**changes)


def first_plan():
    """The saw runs A until 4, a setup until 6, B until 8, and C until 11."""
    return fastsgs.Schedule(plant(), [0, 4, 6, 8, 8, 11])


def again(shop, now, plan=None, **options):
    """With no time to search, the plan keeps its order."""
    result = fastsgs.replan(shop, plan or first_plan(), now, time_limit=0, **options)
    result.best.validate()
    return result


@pytest.mark.parametrize("form", ["schedule", "json", "csv", "xlsx", "frame"])
def test_a_rush_order_comes_and_another_goes(tmp_path, form):
    """The jobs have new numbers, so only their names can match them."""
    plan = first_plan()
    if form == "frame":
        pytest.importorskip("pandas")
        plan = plan.to_frame().astype({"step": int})
    elif form != "schedule":
        pytest.importorskip("openpyxl" if form == "xlsx" else "csv")
        plan.save(plan := tmp_path / f"plan.{form}")
    shop = plant("Rush B A", due_dates=[4, 20, 20])
    result = fastsgs.replan(shop, plan, "2027-03-03 03:00", objective="total_tardiness")
    result.best.validate()
    assert (result.value, result.best.start.tolist()) == (0, [3, 6, 8, 0, 4])
    assert (result.started, result.moved, result.added, result.dropped) == (1, 0, 1, 2)
    assert result.summary().endswith("1 started, 3 unchanged, 0 moved, 1 added, 2 dropped")
    assert pickle.loads(pickle.dumps(result)).dropped == 2


def test_a_breakdown_under_a_running_operation(tmp_path):
    first_plan().save(tmp_path / "plan.csv")
    shop = plant(calendars=[Calendar(closed=[(3, 13)]), None])
    result = fastsgs.replan(shop, tmp_path / "plan.csv", datetime(2027, 3, 3, 3), work_limit=100)
    result.best.validate()
    assert (result.best.start[0], result.best.end[0]) == (0, 14)
    assert (result.started, result.moved) == (1, 5)


@pytest.mark.parametrize("as_file", [False, True])
@pytest.mark.parametrize(
    ("calendar", "end"),
    [
        (Calendar(closed=[(1, 5)]), 8),  # Nothing was done since 1, whatever the plan says.
        (Calendar(closed=[(1, 2)]), 5),
        (Calendar([(3, 24)], 24), 4),  # New shifts say nothing of the past.
    ],
)
def test_the_work_left_after_a_calendar_has_changed(tmp_path, as_file, calendar, end):
    first_plan().save(tmp_path / "plan.csv")
    best = again(plant(calendars=[calendar, None]), 3, as_file and tmp_path / "plan.csv").best
    assert (best.start[0], best.end[0], best.duration[0]) == (0, end, 4)


@pytest.mark.parametrize("as_file", [False, True])
@pytest.mark.parametrize(("now", "end"), [(9, 14), (25, 28)])
def test_overtime_counts_only_if_it_is_still_to_come(tmp_path, as_file, now, end):
    def shop(opened):
        return fastsgs.Instance([[(0, 12)]], calendars=Calendar([(0, 8)], 24, opened=opened))

    plan = fastsgs.dispatch(shop([]))
    plan.save(tmp_path / "plan.csv")
    assert again(shop([(10, 20)]), now, tmp_path / "plan.csv" if as_file else plan).value == end


def test_a_setup_that_is_under_way_is_not_done_again():
    """But an operation is not tied to a machine that will break down under it."""
    assert [again(plant(), now).started for now in (4, 5)] == [1, 3]
    result = again(plant(calendars=[Calendar(closed=[(7, 99)]), None]), 5)
    assert (result.started, result.best.start[2], result.best.setup_start[2]) == (2, 6, 4)


@pytest.mark.parametrize("within", [0, 12])
def test_a_setup_goes_on_before_its_job_has_begun(within):
    """Also where the family needs a setup after itself."""
    shop = fastsgs.Instance([[(0, 5), (1, 5)]], None, [[within]], [[0], [15]], [10])
    result = again(shop, 9, fastsgs.dispatch(shop))
    assert (result.value, result.best.total_setup_time, result.best.instance) == (20, 15, shop)


def test_deleting_a_finished_job_leaves_the_past_alone():
    def shop(names, releases):
        jobs, families = [[(0, 60)]] * len(names), [0] * len(names)
        return fastsgs.Instance(
            jobs, families, [[0]], [30], releases, job_names=list(names), anticipatory=False
        )

    best = again(shop("B", [100]), 120, fastsgs.dispatch(shop("AB", [0, 100]))).best
    assert (best.start.tolist(), best.setup_duration.tolist()) == ([100], [0])


@pytest.mark.parametrize("form", ["schedule", "json", "csv", "xlsx"])
def test_a_family_and_a_lag_outlive_their_rows_for_days(tmp_path, form):
    """The press has no work at all in between, and only the third plan needs its family."""

    def shop(**jobs):
        steps = [step for route in jobs.values() for step in route]
        return fastsgs.Instance(
            [[(machine, 2) for _, machine, _ in route] for route in jobs.values()],
            ["Nut" if job == "A" else "Plain" for job in jobs],
            [[0, 9], [1, 0]],
            lags=[[lag for *_, lag in route] for route in jobs.values()],
            job_names=list(jobs),
            operation_names=[name for name, *_ in steps],
            machine_names=["Press", "Grinder"],
            family_names=["Nut", "Plain"],
        )

    press, grind = ("10", "Press", 96), ("20", "Grinder", 0)
    plan = fastsgs.dispatch(shop(A=[press, grind]))
    for now, today in (
        (24, shop(A=[grind])),
        (48, shop(A=[grind])),
        (72, shop(A=[grind], B=[press])),
    ):
        if form != "schedule":
            pytest.importorskip("openpyxl" if form == "xlsx" else "csv")
            plan.save(plan := tmp_path / f"plan.{form}")
        plan = again(today, now, plan).best
    assert plan.start.tolist() == [98, 81]
    with pytest.raises(fastsgs.InfeasibleError, match="lag of a finished step lasts until 98"):
        fastsgs.Schedule(plan.instance, [97, 81]).validate()


def test_a_family_that_is_gone_from_the_setups(tmp_path):
    """A schedule still knows it. After a table, the longest setup is the safe one."""
    old = fastsgs.Instance(
        [[(0, 2)]] * 3, setups=[[0, 1, 1], [5, 0, 7], [5, 6, 0]], job_names=list("ABC")
    )
    new = fastsgs.Instance([[(0, 2)]] * 2, setups=[[0, 7], [6, 0]], job_names=list("BC"))
    plan = fastsgs.Schedule(old, [0, 10, 20])
    assert again(new, 3, plan).best.start[0] == 4
    plan.save(tmp_path / "plan.csv")
    with pytest.warns(UserWarning, match="latest work on machine 0 is gone .* longest setup"):
        assert again(new, 3, tmp_path / "plan.csv").best.start[0] == 9


@pytest.mark.filterwarnings("ignore:operation")
@pytest.mark.parametrize("names", [None, ["020", "010", "025", "010", "020"]])
def test_steps_that_were_numbered_anew_are_told(names):
    """A's first step is deleted, so without names its second takes that place."""
    jobs = [ROUTES["A"][1:], ROUTES["B"], ROUTES["C"]]
    shop = fastsgs.Instance(
        jobs, job_names=list("ABC"), machine_names=["Saw", "Paint"], operation_names=names
    )
    job = "B" if names else "A"
    with pytest.warns(UserWarning, match=f'the steps of job "{job}" are not those of the plan'):
        again(shop, 7)


def test_another_start_and_unit():
    minutes = [[(k, 60 * time) for k, time in ROUTES[job]] for job in "BA"]
    shop = plant("B A", plan_start=datetime(2027, 3, 2, 23), time_unit="minutes").replace(
        jobs=minutes
    )
    assert again(shop, 6 * 60).best.start[2:].tolist() == [60, 300]


def test_the_shop_may_start_anew_each_day():
    """What lies before its start then has negative times."""
    result = again(plant(plan_start=datetime(2027, 3, 3, 7)), 0)
    assert result.best.start.tolist() == [-7, -3, -1, 1, 1, 4]
    assert result.best.completion.tolist() == [0, 4, 5]


def test_rows_that_overlap_in_the_past(tmp_path):
    """One row was edited, but not those that follow from it."""
    path = tmp_path / "plan.csv"
    path.write_text("job,step,machine,start,end\nA,010,Saw,0,7\nA,020,Paint,4,6\nB,010,Saw,6,8\n")
    with pytest.warns(UserWarning, match=r'"A", step 020\) and 1 more cannot have begun'):
        best = again(plant("A B"), 7, path).best
    assert (best.end[0], best.instance.duration[0], best.start[1:3].tolist()) == (7, 7, [7, 9])


def test_an_edited_row_needs_only_its_start(tmp_path):
    (path := tmp_path / "plan.csv").write_text(
        "job,step,machine,start,end\nA,010,Saw,1,\nA,020,Paint,5,7\n"
    )
    assert again(plant("A"), 2, path).best.end.tolist() == [5, 7]


def test_a_gain_of_under_one_percent_resequences_nothing():
    def swap(gain, **options):
        shop = fastsgs.Instance([[(0, 1000 + gain)], [(0, 1000)]])
        plan = fastsgs.Schedule(shop, [0, 1000 + gain])
        result = fastsgs.replan(
            shop, plan, 0, objective="total_flow_time", work_limit=500, **options
        )
        assert result.value == result.improvements[-1][1] == 3000 + (2 - result.resequenced) * gain
        return result.resequenced

    assert [swap(20), swap(40)] == [0, 1]
    assert [swap(20, stability=price) for price in (0, 19, 21)] == [1, 1, 0]


def test_a_rush_order_leaves_the_plan_calm():
    shop = fastsgs.generate(30, 6, seed=1)
    options = {"objective": "total_flow_time", "work_limit": 20_000, "seed": 1, "threads": 1}
    plan = fastsgs.solve(shop, **options).best
    rushed = shop.add_job(shop.jobs[0], 0, weight=8)
    free, calm = (fastsgs.replan(rushed, plan, 50, stability=s, **options) for s in (0, None))
    assert 3 * calm.resequenced <= free.resequenced and calm.value <= 1.05 * free.value


def test_a_callback_and_further_schedules_hold_the_record():
    plan, seen = fastsgs.dispatch(fastsgs.load("ft06")), []
    shop = plan.instance.replace(jobs=[[(k, t + 1) for k, t in job] for job in plan.instance.jobs])
    with pytest.warns(UserWarning, match="another duration"):
        result = fastsgs.replan(shop, plan, 2, work_limit=500, keep=3, callback=seen.append, seed=1)
    begun = plan.start < 2
    assert len(result.schedules) > 1 and seen[0].started == begun.sum()
    for each in (*result.schedules, seen[0].best):
        assert (each.instance.duration == plan.duration)[begun].all()


def test_the_plan_marks_what_changed():
    pytest.importorskip("pandas")
    shop = plant("A B C Rush", due_dates=[99, 99, 9, 4])
    result = fastsgs.replan(shop, first_plan(), 3, objective="total_tardiness", work_limit=3000)
    rows = result.best.to_frame().set_index(["job", "step"])
    assert rows.loc["A", "010"].status == "running" and rows.loc["Rush", "010"].change == "new"
    assert (rows.change == "resequenced").sum() == result.resequenced == 2


@pytest.mark.parametrize(
    ("shop", "now", "message"),
    [
        (plant("Rush"), 1, "another shop"),
        (plant(), "Wednesday", "now is 'Wednesday'; it must be a number, or a date"),
        (plant(), "03/04/2027", "it must be a number, or a date such as"),
        (plant(), "01.03.2027", "before the shop's start, 2027-03-03 00:00"),
        (plant(plan_start=None), "2027-03-03", "the shop has no dates"),
        (plant(machine_names=["Laser", "Paint"]), 1, r'"A", step 010\) has begun on a machine'),
    ],
)
def test_what_cannot_be_carried_over_is_named(shop, now, message):
    with pytest.raises(ValueError, match=message):
        fastsgs.replan(shop, first_plan(), now)


def test_a_step_twice_in_an_earlier_plan(tmp_path):
    (tmp_path / "plan.csv").write_text("job,step,machine,start\nA,010,Saw,0\nA,010,Saw,4\n")
    with pytest.raises(ValueError, match=r"line 3: step .* in line 2 too"):
        fastsgs.replan(plant(), tmp_path / "plan.csv")
