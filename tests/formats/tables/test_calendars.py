"""Tables of shifts and closed times; and whole shops in a workbook."""

from datetime import date, datetime, time
from zoneinfo import ZoneInfo

import pytest

import fastsgs
from fastsgs import Calendar
from tests.support.files import full_shop, plant, workbook
from tests.support.shops import awkward_plant

pytestmark = pytest.mark.filterwarnings("error")

OPERATIONS = "job,machine,duration (h)\nA,Saw,1\nA,Oven,1\nA,Bench,1\n"
CALENDAR = """\
machine,days,from,to
,Mon-Fri,06:00,22:00
Oven,Mon-Sat,22:00,06:00
,,2027-03-26,2027-03-29
Saw,,2027-03-03 08:00,2027-03-03 12:00
"""
EASTER = date(2027, 3, 26), date(2027, 3, 29)
REPAIR = datetime(2027, 3, 3, 8), datetime(2027, 3, 3, 12)
CALENDARS = (
    Calendar.weekly({"Mon-Fri": "06:00-22:00"}, [EASTER, REPAIR]),
    Calendar.weekly({"Mon-Sat": "22:00-06:00"}, [EASTER]),
    Calendar.weekly({"Mon-Fri": "06:00-22:00"}, [EASTER]),
)


def calendars(text, **options):
    return plant(OPERATIONS, calendar=text, plan_start="2027-03-01", **options).instance.calendars


@pytest.mark.parametrize(
    "text",
    [
        CALENDAR,
        "Schichten\nMaschine;Gilt;Von;Bis\nall;Mo, Di, Mi-Fr;6.00;22.00\nOven;Mo bis Sa;22;6\n"
        ";;26.03.2027;29.03.2027\nSaw;;03.03.2027 08:00;12:00\n",
        "Resource,Weekdays,Start,End\n*,1-5,6am,10:00 PM\nOven,1-6,22:00:00,6:00\n"
        ",,3/26/2027,29 Mar 2027\nSaw,,3/3/2027 8:00 AM,2027-03-03T12:00\n",
    ],
)
def test_shifts_and_closed_times(text):
    assert calendars(text) == CALENDARS


def test_typed_cells_on_several_sheets(tmp_path):
    shifts = [["machine", "days", "from", "to"], [None, "Mon-Fri", time(6), time(22)]]
    book = workbook(
        tmp_path / "plant.xlsx",
        Settings=[["Setting", "Value"], ["Plan start", datetime(2027, 3, 1)]],
        Operations=OPERATIONS,
        Sheet3=[*shifts, ["Oven", "Mon-Sat", time(22), time(6)]],
        Holidays=[["From", "To", "Name"], [*EASTER, "Easter"]],
        Downtime=[["Machine", "Start", "End"], ["Saw", *REPAIR]],
    )
    assert fastsgs.read(book).calendars == CALENDARS


def test_a_machines_shifts_go_before_its_groups():
    text = "machine,from,to\nHot,06:00,14:00\nOven,14:00,24:00\nHot,2027-03-02,\n"
    found = calendars(text, machines="machine,group\nSaw,Hot\nOven,Hot\n")
    hours = ("06:00-14:00", "14:00-24:00")
    assert found == (*(Calendar.weekly({"Mon-Sun": h}, ["2027-03-02"]) for h in hours), None)


def test_a_benchmark_file_takes_a_calendar():
    shop = plant(
        "1 2\n0 5 1 5\n", calendar="machine,from,to,period\n1,8,16,24\n1,48,96,\n"
    ).instance
    assert shop.calendars == (None, Calendar([(8, 16)], 24, [(48, 96)]))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (",Mon-Fry,06:00,14:00", 'line 2: days is "Mon-Fry"; it must be like'),
        (",,06:00,", "line 2: from .* must end at a time of day"),
        (",,25:00,06:00", 'line 2: from is "25:00"'),
        (",,8,16", "Plain numbers need a column called period"),
        (",Mon,2027-03-01,2027-03-30", "closes all days"),
        (",,2027-03-05,2027-03-04", 'line 2: to .* from "2027-03-05" on'),
        (",,2027-03-05 08:00,", "the date at which the machine works again"),
        (",,04/03/2027,", "date_order="),
        (",Sat,,", "line 2: from is empty"),
    ],
)
def test_faults_are_named(row, message):
    with pytest.raises(ValueError, match=message):
        calendars(f"machine,days,from,to\n{row}\n")


def test_a_due_date_across_a_change_of_the_clocks_in_pytz():
    """Such a zone keeps the offset that it was made with."""
    start = pytest.importorskip("pytz").timezone("Europe/Paris").localize(datetime(2027, 3, 28))
    text = "job,machine,duration (h),due\nA,Saw,1,2027-03-29\n"
    assert plant(text, plan_start=start).instance.due_dates.tolist() == [23]


@pytest.mark.parametrize("seed", range(25))
def test_a_workbook_holds_the_whole_shop(tmp_path, seed):
    pytest.importorskip("openpyxl")
    shop = awkward_plant(seed, unit=[1, 0.125][seed % 2])
    shop.save(tmp_path / "plant.xlsx")
    own = [None if each == Calendar() else each for each in shop.calendars or ()]
    assert fastsgs.read(tmp_path / "plant.xlsx") == shop.replace(
        calendars=own if any(own) else None
    )


@pytest.mark.parametrize("zone", [None, ZoneInfo("Europe/Paris")])
def test_a_workbook_holds_dates_and_any_names(tmp_path, zone):
    pytest.importorskip("openpyxl")
    night = datetime(2027, 3, 4, 22), datetime(2027, 3, 5)
    shop = full_shop().replace(
        jobs=[[{2: 4, 1: 5}, (1, 3)], [(1, 6), (2, 1)]],
        machine_names=["=1+1", "Saw, Mill", "007"],
        operation_names=["cut", "cut", "", "=A1"],
        calendars=[Calendar.weekly(None, [night]), *CALENDARS[:2]],
        machine_ready=[0, 1.5, 0],
        n_machines=3,
        plan_start=datetime(2027, 3, 1, 6, tzinfo=zone),
        time_unit="hours",
    )
    shop.save(tmp_path / "plant.xlsx")
    again = fastsgs.read(tmp_path / "plant.xlsx")
    assert (again, again.plan_start.tzinfo) == (shop, zone)
    with pytest.raises(ValueError, match=r"ready times, calendars; save it as \.xlsx"):
        shop.save(tmp_path / "plant.csv")
