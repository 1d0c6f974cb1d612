"""Shops with a choice of machines, lags and calendars in JSON, and their plans as tables."""

import io
import json
from datetime import date, datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo

import pytest

import fastsgs
from fastsgs import Calendar
from tests.support.files import DATA, full_shop, saved

PARIS = ZoneInfo("Europe/Paris")
PLAN = """\
job,step,machine,family,setup_start,setup_duration,start,end,duration,paused,lag
B,0,Saw,B,2027-03-05 08:00:00,0,2027-03-05 08:00:00,2027-03-05 10:00:00,2,0,0
A,0,Laser,A,2027-03-05 08:00:00,0,2027-03-05 08:00:00,2027-03-05 14:00:00,6,0,1
A,1,Laser,A,2027-03-05 15:00:00,0,2027-03-05 15:00:00,2027-03-08 10:00:00,3,64,0
"""


def version_2_plan():
    shop = fastsgs.Instance(
        [[{0: 4, 1: 6.5}, (2, 3)], [(2, 5), {0: 2, 3: 2}]],
        lags=[[0.5, 0], [0, 1]],
        calendars=[
            None,
            Calendar.weekly({"Mon-Fri": "06:00-14:00, 22:00-02:00"}, closed=[date(2027, 3, 3)]),
            Calendar([(8, 16)], 24, [(48, 96)]),
            Calendar.weekly(None, [(datetime(2027, 3, 9, 8, tzinfo=PARIS), 500)]),
        ],
        plan_start=datetime(2027, 3, 1, 6, tzinfo=PARIS),
        time_unit="hours",
    )
    return fastsgs.Schedule(shop, [0, 13, 8, 13], machine=[1, 2, 2, 3])


def friday_plan():
    shop = fastsgs.Instance(
        [[{0: 4, 1: 6}, (1, 3)], [{0: 2, 1: 2}]],
        lags=[[1, 0], [0]],
        calendars=Calendar.weekly({"Mon-Fri": "08:00-16:00"}),
        due_dates=[72, None],
        job_names=["A", "B"],
        machine_names=["Saw", "Laser"],
        plan_start=datetime(2027, 3, 5, 8),
        time_unit="hours",
    )
    return fastsgs.Schedule(shop, [0, 7, 0], machine=[1, 1, 0])


def test_version_2_files_stay_readable():
    """Every release must read these two files as they are. Never write them anew."""
    plan = version_2_plan()
    assert fastsgs.read(DATA / "instance-v2.json") == plan.instance
    again = fastsgs.read_schedule(DATA / "schedule-v2.json")
    assert (again, again.machine.tolist()) == (plan, [1, 2, 2, 3])
    again.validate()


@pytest.mark.parametrize(
    ("changes", "version"),
    [
        ({}, 1),
        ({"lags": [0, 0, 0, 0]}, 1),
        ({"lags": [0, 1, 0, 0]}, 2),
        ({"calendars": Calendar(closed=[(1, 2)])}, 2),
        ({"jobs": [[{0: 1, 1: 2}, (1, 1)], [(0, 1), (1, 1)]]}, 2),
    ],
)
def test_version_2_is_written_only_where_it_is_needed(tmp_path, changes, version):
    shop = full_shop().replace(**changes)
    shop.save(path := tmp_path / "shop.json")
    assert json.loads(path.read_text())["format_version"] == version
    assert fastsgs.read(path) == shop


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format_version": 2', '"format_version": 1', 'unknown key "calendars"'),
        ('"calendar": 2', '"calendar": 3', r"machines\[3\].calendar is 3, but the file has 3"),
        ('"period": 24', '"period": 2', r"calendars\[1\]: .*longer than its period"),
        ('"week": "always"', '"week": "always", "period": 1', "cannot have shifts or a period"),
        ('{"alternatives"', '{"machine": 0, "alternatives"', r"operations\[0\] needs either"),
        ('3, "duration": 2.0', "3", r"jobs\[1\].operations\[1\].alternatives\[1\].duration is m"),
    ],
)
def test_faults_in_version_2_are_named(old, new, message):
    text = (DATA / "instance-v2.json").read_text().replace(old, new)
    with pytest.raises(ValueError, match=message):
        fastsgs.read(io.StringIO(text))


class Pytz(tzinfo):
    """Like a zone of pytz, it has a name and is stuck at one offset."""

    zone = "Europe/Paris"

    def utcoffset(self, _):
        return timedelta(hours=1)

    def dst(self, _):
        return timedelta(0)


def test_json_keeps_a_zone_of_pytz(tmp_path):
    start = datetime(2027, 3, 1, tzinfo=Pytz())
    full_shop().replace(plan_start=start, time_unit="days").save(tmp_path / "shop.json")
    again = fastsgs.read(tmp_path / "shop.json").plan_start
    assert (again, again.tzinfo) == (start, PARIS)


def test_a_plan_has_the_chosen_machines_and_paused_ends(tmp_path):
    plan = friday_plan()
    plan.save(tmp_path / "plan.csv")
    assert (tmp_path / "plan.csv").read_text() == PLAN
    for text in (PLAN, PLAN.replace("step", "note")):
        again = fastsgs.read_schedule(io.StringIO(text), plan.instance)
        assert (again, again.machine.tolist()) == (plan, [1, 1, 0])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("03-08 10", "03-05 18", "line 4: end .* lasts 3 .* ends at 2027-03-08 10:00"),
        ("A,0,Laser", "A,0,Saw", "line 3: end .* lasts 4"),
        ("A,1,Laser", "A,1,Saw", 'line 4: .* must run on machine "Laser"'),
        ("machine", "note", "needs a column for the machine"),
    ],
)
def test_plans_that_do_not_fit_their_plant(tmp_path, old, new, message):
    with pytest.raises(ValueError, match=message):
        fastsgs.read_schedule(saved(tmp_path, PLAN.replace(old, new)), friday_plan().instance)


@pytest.mark.parametrize("zone", [None, PARIS])
def test_the_workbook_has_jobs_and_machines(tmp_path, zone):
    """Lateness counts the weekend, and idle time does not. Dates are on the shop's clock."""
    openpyxl = pytest.importorskip("openpyxl")
    plan = friday_plan()
    shop = plan.instance.replace(plan_start=plan.instance.plan_start.replace(tzinfo=zone))
    fastsgs.Schedule(shop, plan.start, machine=plan.machine).save(tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert book.sheetnames == ["Plan", "Jobs", "Machines"]
    assert list(book["Jobs"].values) == [
        ("job", "completion", "due", "lateness (hours)", "held up by"),
        ("A", datetime(2027, 3, 8, 10), datetime(2027, 3, 8, 8), 2, "64 hours of closed time"),
        ("B", datetime(2027, 3, 5, 10), None, None, None),
    ]
    assert list(book["Machines"].values) == [
        ("machine", "operations", "work (hours)", "setups (hours)", "idle (hours)", "load"),
        ("Saw", 1, 2, 0, 8, 0.2),
        ("Laser", 2, 9, 0, 1, 0.9),
    ]
