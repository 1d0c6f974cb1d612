"""Saving shops and schedules, and reading them back."""

import csv
import json
import sys
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

import fastsgs
from fastsgs._formats.writing import check_output, save_instance
from tests.support.files import DATA, full_shop, one_by_one, orders_shop, saved
from tests.support.shops import example_1

PLAN = """\
job,step,machine,family,setup_start,setup_duration,start,end,duration
A-100,10,Mixer,White,0,5,5,50.5,45.5
A-101,10,Mixer,Black,50.5,10,60.5,120.5,60
A-100,20,Filler,White,45.5,5,50.5,80.5,30
A-101,20,Filler,Black,110.5,10,120.5,135.5,15
"""


def schedule_of(shop):
    return fastsgs.Schedule(shop, [5, 50.5, 60.5, 120.5])


@pytest.fixture(params=["csv", "tsv", "xlsx", "csv.gz"])
def table(request, tmp_path):
    if request.param == "xlsx":
        pytest.importorskip("openpyxl")
    return tmp_path / f"table.{request.param}"


def test_version_1_files_stay_readable():
    """Every release must read these two files as they are. Never write them anew."""
    shop = fastsgs.Instance(
        [[(0, 2), (1, 1.5)], [(1, 5), (0, 0), (0, 2)]],
        families=[[0, 0], [1, 0, 1]],
        setups=[[[0, 10], [3, 0]], [[0, 0.25], [1, 0]], [[0, 0], [0, 0]]],
        initial_setups=[1, 2],
        release_dates=[0, 1],
        due_dates=[12, None],
        weights=[2.5, 1],
        machine_ready=[0, 0.5, 0],
        anticipatory=False,
        job_names=["007", "=1+1"],
        machine_names=["Mixer", "Presse é", "NA"],
        family_names=["White", "Black"],
        operation_names=["10", "20", "10", "20", "30"],
        plan_start=datetime(2027, 3, 1, 6),
        time_unit="hours",
    )
    assert fastsgs.read(DATA / "instance-v1.json") == shop
    assert fastsgs.read(DATA / "schedule-v1.json").name == "version 1"
    schedule = fastsgs.read_schedule(DATA / "schedule-v1.json")
    assert schedule == fastsgs.Schedule(shop, [1, 9, 3, 8, 18])
    assert schedule.sequences == [[0, 3, 4], [2, 1], []]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 4, "tools": []}, "format_version 4.*later fastsgs"),
        ({"calendars": []}, 'unknown key "calendars"'),
        ({"anticipatory": "no"}, "anticipatory .* true or false"),
        ({"jobs": [{"operations": [{"machine": 0}]}]}, r"jobs\[0\].operations\[0\].duration is m"),
        ({"initial_setups": [True, 1]}, "an entry of initial_setups is true"),
        ({"initial_setups": [1, 2, 3]}, "disagree on the number of families"),
    ],
)
def test_json_that_would_lose_something_is_refused(tmp_path, change, message):
    """A later version is named as such, whatever else is new in it."""
    document = json.loads((DATA / "instance-v1.json").read_text()) | change
    with pytest.raises(ValueError, match=rf"shop\.json.*{message}"):
        fastsgs.read(saved(tmp_path, json.dumps(document), "shop.json"))


def test_a_json_schedule_against_a_shop(tmp_path):
    """New setups are checked; other work is no shop for it."""
    path = tmp_path / "plan.json"
    schedule_of(full_shop()).save(path)
    slower = full_shop().replace(setups=[[0, 99], [99, 0]])
    with pytest.raises(fastsgs.InfeasibleError, match="setup"):
        fastsgs.read_schedule(path, slower).validate()
    with pytest.raises(ValueError, match="another shop"):
        fastsgs.read_schedule(path, example_1())
    with pytest.raises(ValueError, match="no schedule"):
        fastsgs.read_schedule(DATA / "instance-v1.json")


def test_the_exported_plan(tmp_path):
    """It has names and each setup's start and length, by machine and in order."""
    schedule_of(full_shop()).save(tmp_path / "plan.csv")
    assert (tmp_path / "plan.csv").read_text() == PLAN
    with pytest.raises(ValueError, match="instance="):
        fastsgs.read_schedule(tmp_path / "plan.csv")


@pytest.mark.parametrize("zone", [None, ZoneInfo("Europe/Paris")])
def test_plans_in_dates(table, zone):
    """They come back exactly, also over the night when the clocks go back."""
    shop = full_shop().replace(
        plan_start=datetime(2027, 10, 31, 1, 45, tzinfo=zone), time_unit="minutes"
    )
    schedule = schedule_of(shop)
    for path in (table, table.with_name("plan.json")):
        schedule.save(path)
        assert fastsgs.read_schedule(path, shop) == schedule
    assert fastsgs.read(path).plan_start.tzinfo == zone
    if table.suffix == ".csv":
        end = "2027-10-31 03:00:30+01:00" if zone else "2027-10-31 04:00:30"
        assert table.read_text().endswith(f"{end},15\n")


def test_the_plan_as_a_frame():
    """Names are not escaped there, and dates are dates."""
    pytest.importorskip("pandas")
    start = datetime(2027, 3, 1)
    shop = full_shop().replace(job_names=["=1+1", "NA"], plan_start=start, time_unit="hours")
    frame = schedule_of(shop).to_frame()
    assert frame.job.tolist() == ["=1+1", "NA"] * 2
    assert frame.start[0] == datetime(2027, 3, 1, 5)
    assert fastsgs.read_schedule(frame.iloc[::-1], shop) == schedule_of(shop)


def test_names_are_no_formulas(table):
    """A spreadsheet shows them as text, and they read back as they were."""
    names = {"job_names": ["=1+1", "'@x"], "machine_names": ["<b>é", '-2,"3"\n4']}
    shop = orders_shop(**names)
    shop.save(table)
    assert fastsgs.read(table) == shop
    schedule_of(shop).save(table)
    assert fastsgs.read_schedule(table, shop) == schedule_of(shop)
    if table.suffix == ".xlsx":
        cell = sys.modules["openpyxl"].load_workbook(table).active["A2"]
        assert (cell.value, cell.data_type) == ("=1+1", "s")
    elif table.suffix == ".csv":
        with open(table, encoding="utf-8-sig", newline="") as file:
            assert not any(cell[0] in "=+-@" for row in csv.reader(file) for cell in row)


def test_zero_durations_keep_their_order(table):
    """Starts alone do not tell it, so the rows do."""
    shop = fastsgs.Instance([[(0, 0)], [(0, 0)]])
    fastsgs.Schedule(shop, [0, 0], sequences=[[1, 0]]).save(table)
    assert fastsgs.read_schedule(table, shop).sequences == [[1, 0]]


def test_a_plan_from_elsewhere(tmp_path):
    """Job, machine and start suffice, and reading does not judge feasibility."""
    shop = fastsgs.Instance([[(0, 2), (1, 1), (0, 3)]], job_names=["A"], machine_names=["x", "y"])
    path = saved(tmp_path, "Order;Resource;Start time\nA;x;9\nA;y;0,5\nA;x;0\n")
    schedule = fastsgs.read_schedule(path, shop)
    assert schedule.start.tolist() == [0, 0.5, 9]
    with pytest.raises(fastsgs.InfeasibleError):
        schedule.validate()
    path = saved(tmp_path, PLAN.replace(",10,M", ",10.0,M") + "Total,,,,,30,236,387,150\n")
    assert fastsgs.read_schedule(path, full_shop()) == schedule_of(full_shop())


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        (PLAN.replace("A-101,10", "A-1,10"), 'line 3: job is "A-1"; the shop has no such job'),
        (PLAN.replace("A-101,10", "A-101,30"), "line 3: step .* no such step"),
        (PLAN.replace("20,Filler,B", "20,Mixer,B"), 'line 5: .* must run on machine "Filler"'),
        (PLAN.replace("60.5,120.5", "61,120.5"), "line 3: end .* lasts 60"),
        (PLAN.replace("120.5,60", "120.5,59"), "line 3: duration .* lasts 60"),
        (PLAN + PLAN.splitlines()[1], "line 6: .* also stands in line 2"),
        (PLAN.rsplit("A-101", 1)[0], 'missing operation 3 .job "A-101", step 20'),
        (PLAN.splitlines()[0], "missing operation 0 .* and 3 more"),
    ],
)
def test_plans_that_do_not_fit_their_shop(tmp_path, plan, message):
    """An edit by hand must not pass for a plan of the whole shop."""
    with pytest.raises(ValueError, match=rf"plan\.csv.*{message}"):
        fastsgs.read_schedule(saved(tmp_path, plan, "plan.csv"), full_shop())


def test_a_shop_as_tables(table):
    """A workbook holds both tables; text needs a second file."""
    shop = full_shop().replace(plan_start=datetime(2027, 3, 1), time_unit="hours")
    second = None if table.suffix == ".xlsx" else table.with_name("setups.tsv")
    if second:
        with pytest.raises(ValueError, match="setups="):
            shop.save(table)
    save_instance(shop, table, setups=second)
    assert fastsgs.read(table, setups=second, plan_start="2027-03-01") == shop


@pytest.mark.parametrize(
    ("format", "changes", "lost"),
    [
        ("standard", {}, "setups, initial setups"),
        ("ssd", {}, "initial setups;"),
        ("brucker-thiele", {}, "differ between machines"),
        ("jsplib", {"due_dates": [1, 2], "weights": [1, 2]}, "due dates, weights"),
        ("taillard", {"jobs": [[(0, 1.5)], [(1, 1)]], "families": None}, "decimal times, jobs"),
        ("csv", {"machine_ready": [0, 1]}, "machine ready times"),
        ("ssd", {"jobs": [[{0: 1, 1: 2}], [(1, 1)]], "families": None}, "choice of machines"),
        ("flexible", {"lags": [1, 0, 0, 0]}, "lags, initial setups"),
        ("standard", {"calendars": fastsgs.Calendar(closed=[(1, 2)])}, "calendars, setups"),
        ("cicirello", {}, "does not write it"),
        ("csv", {"anticipatory": False}, "setups that wait"),
        ("csv", {"job_names": ["a", "a "]}, "look like another"),
        (
            "ssd",
            {"jobs": [[(0, 1), (0, 1)]], "families": [[0, 1]], "initial_setups": None}
            | {"release_dates": None, "weights": None},
            "in two families",
        ),
    ],
)
def test_formats_refuse_what_they_cannot_hold(tmp_path, format, changes, lost):
    """The file that was there stays, and nothing else is left behind."""
    path = saved(tmp_path, "precious")
    with pytest.raises(ValueError, match=lost):
        save_instance(example_1().replace(**changes), path, format=format)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "precious")


def test_an_interrupted_save_leaves_the_old_file(tmp_path, monkeypatch):
    """Even when part of the new one was written."""

    def interrupted(schedule):
        yield "{"
        raise KeyboardInterrupt

    monkeypatch.setattr("fastsgs._formats.json.output.schedule_text", interrupted)
    path = saved(tmp_path, "precious", "plan.json")
    with pytest.raises(KeyboardInterrupt):
        one_by_one(example_1()).save(path)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "precious")


def test_check_output(tmp_path, monkeypatch):
    """It finds before a long solve what would fail after it, and writes nothing."""
    assert check_output(tmp_path / "PLAN.CSV.gz") == "csv"
    assert check_output(tmp_path / "shop.txt", "instance") == "standard"
    with pytest.raises(ValueError, match=r"use \.json, \.csv"):
        check_output(tmp_path / "plan.txt")
    with pytest.raises(FileNotFoundError):
        check_output(tmp_path / "absent" / "plan.csv")
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ImportError, match="xlsx"):
        check_output(tmp_path / "plan.xlsx")
    assert not list(tmp_path.iterdir())
