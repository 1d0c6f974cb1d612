"""Precedences, resources and hard limits in a plant's tables."""

import io
import math
from dataclasses import replace

import pytest

import fastsgs
from fastsgs import Resource
from tests.formats.tables.test_cases import case
from tests.support.ticks import tiny_limited

ROUTES = "job,step,machine,duration,{}\n"
ROUTES += "A,10,Saw,4,{}\nA,20,Mill,3,{}\nB-1,10,Mill,2,{}\nB-1,20,Saw,5,{}\n"


def read(*cells, **options):
    tables = {k: io.StringIO(v) if "\n" in v else v for k, v in options.items()}
    return fastsgs.read(io.StringIO(ROUTES.format(*cells)), **tables)


def test_a_step_has_its_own_earliest_start_and_an_operator_is_in_one_place():
    shop = case("step-release")
    assert (shop.release_dates.tolist(), shop.earliest_starts) == ([0], {1: 12})
    assert case("operator-column").resources == (Resource("Worker 1", operations=[0, 1]),)


@pytest.mark.parametrize(
    ("cell", "firsts"),
    [("A", [1]), ("A/10", [0]), ("A 10; 10", [0, 2]), ('"A-10, B-1/10"', [0, 2]), ("-", [])],
)
def test_what_a_step_waits_for(cell, firsts):
    assert read("Waits for", "", "", "", cell).precedences == tuple((o, 3) for o in firsts)


def test_an_order_waits_with_its_first_step_and_has_its_deadline_at_its_last():
    orders = "order,predecessor,hard deadline,deadline\nA,,20,15\nB-1,A,,\n"
    shop = read("no pause", "x", "", "no", "", orders=orders)
    assert (shop.precedences, shop.deadlines, shop.uninterrupted) == (((1, 2),), {1: 20}, (0,))
    assert shop.due_dates.tolist() == [15, None]


def test_nothing_waits_for_finished_work():
    assert read("waits for", "", "", "A/10", "A", columns="skip=job:A").precedences == ()


def test_resources_by_column_and_by_machine():
    table = "resource,count,during,machines\nJig,2,both,\nAnn,,,\nCrew,1,setup,Saw\n"
    assert read("Tool", "Jig", "Jig + Ann", "", "Ann", resources=table).resources == (
        Resource("Jig", 2, operations=[0, 1], during="both"),
        Resource("Ann", operations=[1, 3]),
        Resource("Crew", machines=[0], during="setup"),
    )
    marked = read("Operator", "x", "", "", "x", resources="name,count\nOperators,2\nTotal,2\n")
    assert marked.resources == (Resource("Operators", 2, operations=[0, 3]),)


def test_a_count_of_operators_is_no_name():
    with pytest.warns(UserWarning, match='"Operators"'):
        assert read("Operators", 2, 1, 2, 3).resources == ()


def test_a_mould_is_a_family_and_a_resource_and_x_forbids():
    shop = read("Mould", "M1", "M2", "M1", "M2", setups=",M1,M2\nM1,X,X\nM2,4,0\n")
    assert shop.setups.tolist() == [[0, math.inf], [4, 0]]
    assert shop.resources[0] == Resource("M1", operations=[0, 2], during="both")


@pytest.mark.parametrize(
    ("cells", "resources", "message"),
    [
        (("waits for", "", "", "", "AA"), None, 'line 5: .*"AA" names no job.*nearest job is "A"'),
        (("waits for", "B-1", "", "A", ""), None, "cycle"),
        (("no pause", "", "maybe", "", ""), None, "line 3: .*must be yes"),
        (("hard deadline", "", 5, "", ""), None, 'job "A", step 20.*cannot end before 7'),
        (("tool", "J", "", "", ""), "tool,count\nJ,0\n", 'line 2: count of "J" is 0'),
        (("tool", "J", "", "", ""), "tool,during\nJ,lunch\n", "run, setup or both"),
        (("tool", "J", "", "", ""), "tool,machines\nJ,Sow\n", 'line 2: .*"Sow"'),
    ],
)
def test_faults_say_where(cells, resources, message):
    with pytest.raises(ValueError, match=message):
        read(*cells, **{"resources": resources} if resources else {})


@pytest.mark.parametrize("seed", range(20))
def test_a_workbook_holds_all_limits(seed, tmp_path):
    shop = tiny_limited(seed)
    if shop.calendars and set(shop.calendars) <= {None, fastsgs.Calendar()}:
        shop = shop.replace(calendars=None)
    idle = {"operations": None, "machines": ()}
    held = [replace(r, **idle) if () in (r.operations, r.machines) else r for r in shop.resources]
    shop.save(tmp_path / "shop.xlsx")
    again = fastsgs.read(tmp_path / "shop.xlsx")
    assert [r for r in again.resources if r.machines != ()] == [r for r in held if r.machines != ()]
    assert again.replace(resources=held, calendars=shop.calendars) == shop.replace(resources=held)


JIG = ("tool", "Jig", "Jig", "", "")


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        (JIG, {"resources": "tool,machines\nJig,Saw\n"}, 'may also run on machine "Mill"'),
        (JIG, {"resources": "tool,presses\nJig,Saw; Mill\n"}, '"presses" names machines'),
        (JIG, {"resources": "tool,count\njig,3\n"}, 'line 2: "Jig" .*another case there is "jig"'),
        (JIG, {"resources": "tool,count\nJigs,3\n"}, 'line 2: "Jig" .*the nearest is "Jigs"'),
        (JIG, {"resources": "tool,count\nJig,1\nCrew,1\n"}, '"Crew".*write "setup"'),
        (("setup", 1, 1, 1, 1), {"resources": "crew,during\nAnn,setup\n"}, '"Ann" is held only'),
        (("components", "", "", "", '"A, B-1"'), {}, "names other jobs"),
        (("parent order", "B-1", "B-1", "", ""), {}, "what waits for its row"),
        (("can pause", "", "no", "", ""), {}, "must not pause"),
        (("continuous", "yes", "no", "", ""), {}, "must not pause"),
        (
            ("note", *[""] * 4),
            {"machines": "machine,needs operator\nSaw,x\nMill,\n"},
            "of resources",
        ),
        (("note", *[""] * 4), {"machines": "machine\nSaw\n"}, '"Mill" has no row'),
    ],
)
def test_what_would_bind_less_than_it_seems_is_told(cells, options, message):
    with pytest.warns(UserWarning, match=message):
        read(*cells, **options)


def test_a_title_settles_what_a_resources_machines_mean():
    shop = read(*JIG, resources="tool,on machines\nJig,Saw\n")
    assert shop.resources == (Resource("Jig", operations=[0, 1], machines=[0]),)


def test_moulds_and_crews_may_each_have_a_sheet(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in (("job", "machine", "duration", "mould"), ("A", "Press", 3, "T-1")):
        book.active.append(row)
    sheets = {
        "Moulds": [("Mould", "Copies"), ("T-1", 2)],
        "Crews": [("Crew", "Count", "Used for"), ("Setters", 1, "Changeovers")],
    }
    for title, rows in sheets.items():
        list(map(book.create_sheet(title).append, rows))
    book.save(path := tmp_path / "plant.xlsx")
    moulds, crew = Resource("T-1", 2, operations=[0]), Resource("Setters", during="setup")
    assert fastsgs.read(path).resources == (moulds, crew)
    book["Crews"].append(("T-1", 1))
    book.save(path)
    with pytest.raises(ValueError, match=r'"Crews", row 3: .*another sheet lists it too'):
        fastsgs.read(path)
