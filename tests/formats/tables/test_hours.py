"""Calendar rows that may be shifts, breaks, overtime or closed time."""

from datetime import date, datetime, time

import pytest

import fastsgs
from fastsgs import Calendar
from tests.support.files import full_shop, plant, workbook

pytestmark = pytest.mark.filterwarnings("error")

OPERATIONS = "job,machine,duration (h)\nA,Saw,1\n"
WEEK = {"Mon-Fri": "06:00-14:00"}
SHIFTS = "machine,days,from,to,{}\n,Mon-Fri,06:00,14:00,\n"
SATURDAY = datetime(2027, 3, 6, 6), datetime(2027, 3, 6, 12)
TUESDAY = datetime(2027, 3, 2, 8), datetime(2027, 3, 2, 10)


def report(text, operations=OPERATIONS, **options):
    return plant(operations, calendar=text, plan_start="2027-03-01", **options)


def calendar(text, **options):
    return report(text, **options).instance.calendars[0]


def starts(text, hours, **options):
    """When each of so many hours of work begins, in hours from Monday, 00:00."""
    work = "job,machine,duration (h)\n" + "".join(f"{job},Saw,1\n" for job in range(hours))
    shop = report(text, work, **options).instance
    return fastsgs.Schedule.from_sequences(shop, [range(hours)]).start.tolist()


@pytest.mark.parametrize(
    "text",
    [
        "from,to,Mon,Tue,Wed,Thu,Fri,Sat,Sun\n06:00,14:00,x,x,x,x,x,,\n",
        "Sun,Mon,Tue,Wed,Thu,Fri,Sat,Start,End\n0,1,1,1,1,1,0,6,14\n",
        "Schicht;Mo;Di;Mi;Do;Fr;Von;Bis\nFrüh;ja;ja;ja;ja;ja;6:00;14:00\n",
        "from,to,S,M,T,W,T,F,S\n06:00,14:00,N,Y,Y,Y,Y,Y,N\n",
        "from,to,M,T,W,T,F,S,S\n06:00,14:00,Y,Y,Y,Y,Y,N,N\n",
        "machine,Monday,Tuesday,Wednesday,Thursday,Friday,Saturday\nSaw" + ",6-14" * 5 + ",off\n",
    ],
)
def test_a_column_for_each_weekday(text):
    assert calendar(text) == Calendar.weekly(WEEK)


def test_hours_under_the_days_may_differ():
    text = 'Mon,Tue,Wed\n"06:00-10:00, 11:00-15:00",-,22:00 - 06:00\n'
    assert calendar(text) == Calendar.weekly({"Mon": "6-10, 11-15", "Wed": "22-6"})
    with pytest.raises(ValueError, match="line 2: Tue is 8; it must be yes or no, or hours"):
        calendar("from,Mon,Tue\n06:00,,8\n")


@pytest.mark.parametrize(
    ("title", "cell"),
    [("type", "Overtime"), ("Note", "Extra shift for Acme"), ("Art", "Sonderschicht"), ("OT", "x")],
)
def test_overtime_by_date(title, cell):
    text = SHIFTS.format(title) + f"Saw,,2027-03-06 06:00,2027-03-06 12:00,{cell}\n"
    assert calendar(text) == Calendar.weekly(WEEK, opened=[SATURDAY])


@pytest.mark.parametrize(
    "cell", ["", "Repair", "No overtime", "Electrical work", "Shift cancelled"]
)
def test_other_words_leave_a_date_closed(cell):
    text = SHIFTS.format("note") + f"Saw,,2027-03-02 08:00,2027-03-02 10:00,{cell}\n"
    assert calendar(text) == Calendar.weekly(WEEK, [TUESDAY])


def test_a_rows_own_word_goes_before_the_option_for_all_dates():
    rows = "Saw,,2027-03-02 08:00,10:00,Audit\nSaw,,2027-03-06 06:00,12:00,Overtime\n"
    found = calendar(SHIFTS.format("note") + rows, columns="closed=dates")
    assert found == Calendar.weekly(WEEK, [TUESDAY], [SATURDAY])


def test_overtime_in_every_week_comes_on_top():
    text = SHIFTS.format("kind") + "Saw,Sat,06:00,12:00,Overtime\n"
    assert calendar(text) == Calendar.weekly(WEEK | {"Sat": "06:00-12:00"})


def test_sheets_say_what_their_rows_are(tmp_path):
    day = ["machine", "date", "from", "to"]
    book = workbook(
        tmp_path / "plant.xlsx",
        Settings=[
            ["setting", "value"],
            ["plan start", datetime(2027, 3, 1)],
            ["due time", time(17)],
        ],
        Operations="job,machine,duration (h),due\nA,Saw,1,2027-03-02",
        Shifts="days,from,to\nMon-Fri,06:00,14:00",
        Breaks="from,to\n10:00,10:30",
        Overtime=[day, ["Saw", date(2027, 3, 6), time(6), time(12)]],
        Downtime=[day, ["Saw", date(2027, 3, 2), time(8), time(10)]],
    )
    shop = fastsgs.read(book)
    pause = datetime(2027, 3, 6, 10), datetime(2027, 3, 6, 10, 30)
    week = {"Mon-Fri": "06:00-10:00, 10:30-14:00"}
    assert shop.calendars == (Calendar.weekly(week, [TUESDAY, pause], [SATURDAY]),)
    assert shop.due_dates.tolist() == [41]


def test_a_break_in_a_night_that_runs_past_sunday():
    text = "days,from,to,what\nSun,22:00,06:00,Night\n,02:00,02:30,Meal break\n"
    assert calendar(text) == Calendar.weekly({"Sun": "22:00-02:00", "Mon": "02:30-06:00"})


def test_a_shift_that_mentions_its_break_stays_a_shift():
    with pytest.warns(UserWarning, match="read as working time"):
        assert calendar("days,from,to,break\nMon-Fri,06:00,14:00,yes\n") == Calendar.weekly(WEEK)


ROSTER = (
    "{},from,to\n2027-03-01,06:00,08:00\n2027-03-02,,\n2027-03-03,23:00,01:00\n2027-03-05,7,8\n"
)


@pytest.mark.parametrize("title", ["date", "day", "Datum"])
def test_a_row_a_day(title):
    assert starts(ROSTER.format(title), 5) == [6, 7, 71, 72, 103]


def test_after_the_listed_days_the_last_week_repeats():
    with pytest.warns(
        UserWarning, match='"Saw" has more work than the 5 h listed until 2027-03-05'
    ):
        assert starts(ROSTER.format("date"), 8)[5:] == [174, 175, 239]


def test_a_day_may_have_other_hours_than_the_week():
    text = "days,date,from,to,kind\nMon-Fri,,06:00,08:00,Shift\n,2027-03-02,07:00,10:00,Shift\n"
    with pytest.warns(UserWarning, match="line 3: these hours overlap the weekly shifts"):
        assert starts(text, 4) == [6, 7, 30, 31]
    assert starts(text, 6, columns="overlap=replace") == [6, 7, 31, 32, 33, 54]


@pytest.mark.parametrize(
    ("text", "option", "expected"),
    [
        (
            "Przerwa,from,to\nKawa,09:00,09:15\n",
            "closed=*",
            Calendar.weekly({"Mon-Sun": "00:00-09:00, 09:15-24:00"}),
        ),
        (
            SHIFTS.format("") + "Saw,,2027-03-06 06:00,2027-03-06 12:00,\n",
            "work=dates",
            Calendar.weekly(WEEK, opened=[SATURDAY]),
        ),
        (
            SHIFTS.format("type") + "Saw,,2027-03-06 06:00,2027-03-06 12:00,Ylityö\n",
            "work=Ylityö",
            Calendar.weekly(WEEK, opened=[SATURDAY]),
        ),
        (
            "days,from,to,Active\nMon-Fri,06:00,14:00,Y\nSat,06:00,12:00,N\n",
            "skip=Active:N",
            Calendar.weekly(WEEK),
        ),
        (
            "days,from,to\nMon-Fri,08:00,12:00\nMon-Fri,13:00,17:00\nFri,08:00,12:00\n",
            "overlap=replace",
            Calendar.weekly({"Mon-Thu": "8-12, 13-17", "Fri": "8-12"}),
        ),
        (
            SHIFTS.format("") + "Saw,Mon-Fri,14:00,17:00,\n",
            "own_shifts=add",
            Calendar.weekly({"Mon-Fri": "6-14, 14-17"}),
        ),
        ("date,from,to\n2027-03-02,08:00,10:00\n", "closed=dates", Calendar(closed=[TUESDAY])),
    ],
)
def test_rows_that_do_not_fit_their_usual_meaning(text, option, expected):
    with pytest.warns(UserWarning) as told:
        assert calendar(text) != expected
    assert f'columns="{option}"' in str(told[0].message)
    assert calendar(text, columns=option) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to\n06:00,14:00\n10:00,10:30\n", "line 3: this shift lies within another"),
        ("from,to\n2027-03-01 06:00,14:00\n2027-03-02 06:00,14:00\n", "read as closed time"),
        ("from,to,kind\n2027-03-06 06:00,14:00,Overtime\n", "this overtime adds nothing"),
        (SHIFTS.format("kind") + ",,2027-03-06,,Overtime\n", "read as 00:00 to 24:00"),
        ("from,to,Mon,Tue\n06:00,14:00,x,\n14:00,22:00,,\n", "line 3: no day is marked"),
    ],
)
def test_what_else_is_told(text, message):
    with pytest.warns(UserWarning, match=message):
        report(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,hours\n2027-03-01,8\n", '"hours" gives hours, but working time needs a from'),
        ("from,to,valid until\n06:00,14:00,2027-03-05\n", '"valid until" holds dates'),
    ],
)
def test_what_cannot_be_read(text, message):
    with pytest.raises(ValueError, match=message):
        report(text)


def test_a_workbook_holds_opened_times(tmp_path):
    pytest.importorskip("openpyxl")
    opened = [SATURDAY, date(2027, 3, 7), (datetime(2027, 3, 2, 7), datetime(2027, 3, 3))]
    for calendars in (
        [Calendar.weekly(WEEK, [SATURDAY], opened), Calendar(opened=opened)],
        [Calendar([(8, 9)], 24, [(1, 2)], [(30, 31.5)]), Calendar.weekly({"Mon": "6-7"})],
    ):
        start = datetime(2027, 3, 1)
        shop = full_shop().replace(calendars=calendars, plan_start=start, time_unit="hours")
        shop.save(tmp_path / "shop.xlsx")
        assert fastsgs.read(tmp_path / "shop.xlsx") == shop
