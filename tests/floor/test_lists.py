"""What the floor gets: the export's columns, a workbook that prints, and why a job is late."""

import io
import pickle
from datetime import datetime

import pytest

import fastsgs

EXPORT = """job,step,machine,part,quantity,time a piece,setup time,due,End customer,=Note
A,10,Saw,Shaft,7,10.25,15,600,Acme,one
A,20,Mill,Shaft,7,20,0,600,Acme,two
B,10,Saw,Flange,3,30,10,120,Bolt & Co,
"""


@pytest.fixture
def shop():
    return fastsgs.read(io.StringIO(EXPORT), plan_start="2027-03-01 06:00", time_unit="minutes")


def test_the_plan_carries_the_other_columns(shop, tmp_path):
    longer = shop.add_job([("Mill", 5)], name="Rush")
    best = fastsgs.replan(longer, fastsgs.dispatch(shop), 0, time_limit=0).best
    best.save(tmp_path / "plan.csv")
    header, *rows = (tmp_path / "plan.csv").read_text().splitlines()
    assert ",routing_setup,part,quantity,End customer,'=Note,change," in header
    assert any(row.startswith("A,10,") and ",15,Shaft,7,Acme,one," in row for row in rows)
    assert any(row.startswith("Rush,") and ",0,,,,,new," in row for row in rows)
    assert fastsgs.read_schedule(tmp_path / "plan.csv", longer) == best


def test_an_export_column_is_not_taken_for_the_plans(tmp_path):
    export = "job,machine,duration,Start,Change\nA,Saw,5,soon,yes\n"
    plan = fastsgs.dispatch(fastsgs.read(io.StringIO(export)))
    plan.save(tmp_path / "plan.csv")
    assert "export Start,export Change" in (tmp_path / "plan.csv").read_text()
    assert fastsgs.read_schedule(tmp_path / "plan.csv", plan.instance) == plan


def test_the_workbook(shop, tmp_path):
    openpyxl = pytest.importorskip("openpyxl")
    first = fastsgs.Schedule(shop, [0, 86.75, 86.75])
    best = fastsgs.replan(shop, first, 30, time_limit=0).best
    best.save(tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    plan = book["Plan"]
    cells = {title.value: cell for title, cell in zip(plan[1], plan[2], strict=True)}
    assert [each.id for each in plan.row_breaks.brk] == [3]
    assert (cells["duration"].value, cells["duration"].number_format) == (86.75, "0")
    assert cells["end"].value == datetime(2027, 3, 1, 7, 26, 45)
    assert cells["end"].number_format.endswith("hh:mm")
    assert plan.column_dimensions[cells["planned_at"].column_letter].hidden
    assert list(book["Machines"].values)[1][:4] == ("Saw", 2, 161.75, 25)
    titles, a, b = book["Jobs"].values
    assert "End customer" in titles and "=Note" not in titles
    assert (a[-1], b[-1]) == (None, "waited 86.8 minutes for Saw, behind A; 10 minutes of setups")
    assert fastsgs.read_schedule(tmp_path / "plan.xlsx", shop) == best


def test_explain():
    shop = fastsgs.Instance(
        [[("Saw", 3)], [("Saw", 2), ("Oven", 4)]],
        setups=[[0, 1], [1, 0]],
        lags=[0, 2, 5],
        due_dates=[9, 30],
        calendars={"Oven": fastsgs.Calendar([(0, 10)], 24)},
        job_names=["A", "B"],
        machine_names=["Saw", "Oven"],
        time_unit="hours",
    )
    plan = fastsgs.Schedule(shop, [0, 4, 8])
    told = pickle.loads(pickle.dumps(plan.explain("B")))
    assert told == plan.explain(1)
    assert (told.work, told.setups, told.lags, told.closed, told.waiting) == (6, 1, 7, 14, 3)
    assert (told.flow_time, told.waiting_for, told.behind) == (31, {0: 3}, {0: {0: 3}})
    assert str(told) == (
        'Job "B" is complete at 31, 1 hour late. From its release it takes 31 hours: 6 hours of '
        "work, 1 hour of setups, 7 hours of lags, 14 hours of closed time and 3 hours of waiting. "
        "It waits 3 hours for Saw, behind A."
    )
    with pytest.raises(ValueError, match='"C", which names no job'):
        plan.explain("C")


def test_charts_draw_the_time_now(shop, tmp_path):
    pytest.importorskip("matplotlib")
    first = fastsgs.dispatch(shop)
    best = fastsgs.replan(shop, first, 30, time_limit=0).best
    for plan, lines in ((first, []), (best, [30])):
        plan.save_gantt(tmp_path / "plan.svg")
        plan.save_gantt(tmp_path / "plan.html")
        assert (tmp_path / "plan.svg").read_text().count('id="now"') == len(lines)
        assert ('"now":30' in (tmp_path / "plan.html").read_text()) == bool(lines)
        assert ("now: 2027-03-01 06:30" in plan._repr_html_()) == bool(lines)
