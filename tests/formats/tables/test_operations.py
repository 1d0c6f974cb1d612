"""Tables of operations, as people really save them."""

import codecs
from datetime import date, datetime
from zoneinfo import ZoneInfo

import pytest

import fastsgs
from tests.support.files import ORDERS, ROOT, orders_shop, read

pytestmark = pytest.mark.filterwarnings("error")

HEADER, *ROWS = ORDERS.splitlines()
START = {"plan_start": "2027-03-01 06:00", "time_unit": "hours"}


def lines(*rows):
    return "\n".join(rows) + "\n"


def column(title, *cells, delimiter=";"):
    """A table with one job for each of these cells; `title` may be the duration's."""
    other = [] if "duration" in title.lower() else [("duration", "1")]
    header = ["job", "machine", *(name for name, _ in other), title]
    rows = [[f"J{j}", "Saw", *(value for _, value in other), c] for j, c in enumerate(cells)]
    return lines(*(delimiter.join(row) for row in [header, *rows]))


SAVED_AS = {
    "clean": ORDERS,
    "bom": ORDERS.encode("utf-8-sig"),
    "utf-16": ORDERS.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": ORDERS.encode("utf-16-be"),
    "utf-32": codecs.BOM_UTF32_LE + ORDERS.encode("utf-32-le"),
    "old Mac": ORDERS.replace("\n", "\r"),
    "no last line end": ORDERS.rstrip(),
    "semicolons": ORDERS.replace(",", ";").replace(".", ","),
    "quoted decimal comma": ORDERS.replace("45.5", '"45,5"'),
    "declared delimiter": "sep=|\n" + ORDERS.replace(",", "|"),
    "spaces": ORDERS.replace(",", " ,\xa0 "),
    "synonyms": lines("Order No., OP ,Work Center,ProcessingTime,SETUP_GROUP,Due Date", *ROWS),
    "title": lines('Plan "week 9"; by job, machine', "Printed,2027-03-01", "", HEADER, *ROWS),
    "empty rows": lines(HEADER, ",,,,,", ROWS[0], "", "  ", *ROWS[1:], ",,,,,"),
    "totals": lines(HEADER, *ROWS, "Total,,,150.5,,"),
    "header again": lines(HEADER, *ROWS[:2], HEADER, *ROWS[2:]),
    "dashes": lines(HEADER, ",-,,-,,-", *ROWS),
    "extra columns": lines(
        f",Customer,{HEADER},Operation,UoM,Note",
        *(f'{n},Acme,{row},Mix,PC,"a, b\nc"' for n, row in enumerate(ROWS)),
    ),
    "trailing delimiter": lines(HEADER, *(row + "," for row in ROWS)),
    "rows out of order": lines(HEADER, ROWS[1], ROWS[3], ROWS[2], ROWS[0]),
    "other spellings of numbers": ORDERS.replace(",10,", ",1e1,").replace(",30,", ",３0.0,"),
    "family and due once a job": ORDERS.replace("30,White,300", "30,,").replace("15,Black", "15,"),
}


@pytest.mark.parametrize("content", SAVED_AS.values(), ids=SAVED_AS)
def test_a_file_as_saved_is_the_clean_shop(tmp_path, content):
    """Names, numbering and all."""
    assert read(tmp_path, content) == orders_shop()


def test_the_example_reads_with_no_options():
    """The README and `make run` depend on it."""
    shop = fastsgs.read(ROOT / "examples/orders.csv", setups=ROOT / "examples/changeovers.csv")
    assert (shop.n_jobs, shop.n_machines, shop.n_families) == (14, 5, 5)


def test_code_pages(tmp_path):
    """A Western one is a guess that is told; others need the option."""
    with pytest.warns(UserWarning, match='line 2.*"Rührer".*encoding='):
        shop = read(tmp_path, ORDERS.replace("Mixer", "Rührer").encode("cp1252"))
    assert shop.machine_names[0] == "Rührer"
    russian = ORDERS.replace("Filler", "Розлив").encode("cp1251")
    with pytest.raises(ValueError, match=r"line 3.*encoding="):
        read(tmp_path, russian)
    assert read(tmp_path, russian, encoding="cp1251").machine_names[1] == "Розлив"


def test_names_stay_text(tmp_path):
    """Only padding and the Unicode form of accents do not count."""
    text = "job,machine,duration\n007,NA,1\n7,nan,2\n7.0,é,3\n#1,e\u0301,4\nTotal,NA,5\n"
    shop = read(tmp_path, text)
    assert shop.job_names == ("007", "7", "7.0", "#1", "Total")
    assert shop.machine_names == ("NA", "nan", "é")


def test_order_of_steps_and_machines(tmp_path):
    """Steps and numbered machines sort as numbers; without steps, the rows keep their order."""
    shop = read(tmp_path, "job,step,machine,duration\nA,OP100,M2,1\nA,OP20,M10,2\n")
    assert (shop.jobs, shop.machine_names) == ([[(1, 2), (0, 1)]], ("M2", "M10"))
    shop = read(tmp_path, "job,machine,duration\nA,Saw,1\nB,Saw,2\nA,Drill,3\n")
    assert shop.jobs == [[(0, 1), (1, 3)], [(0, 2)]]
    shop = read(tmp_path, "job,order,machine,duration\nA,2,Saw,1\nA,1,Drill,3\n")
    assert shop.duration.tolist() == [3, 1]


def test_doubts_are_told(tmp_path):
    """These readings are the likely ones, but not in silence."""
    with pytest.warns(UserWarning, match='line 4: "mixer" and "Mixer" were read as two'):
        read(tmp_path, ORDERS.replace("Mixer,60", "mixer,60"))


def test_columns_names_unknown_titles(tmp_path):
    """As a mapping or as text, and it can leave a column out."""
    text = ORDERS.replace("job", "Zlecenie").replace("due", "Termin")
    with pytest.raises(ValueError, match=r'line 1: found no column for job .*columns="job=\.\.\."'):
        read(tmp_path, text)
    assert read(tmp_path, text, columns="job=zlecenie,due=Termin") == orders_shop()
    assert read(tmp_path, ORDERS, columns={"due": None}) == orders_shop(due_dates=None)
    with pytest.raises(ValueError, match=r'no column for due \("Ship"\)'):
        read(tmp_path, ORDERS, columns={"due": "Ship"})


@pytest.mark.parametrize(
    ("cells", "options", "durations"),
    [
        (["1,234"], {"decimal": ","}, [1.234]),
        (["1,234", "1.234"], {"decimal": "."}, [1234, 1.234]),
        (["1.234", "2,5"], {}, [1234, 2.5]),
        (["0,125", "1 234,5", "1.234.567", "1'000"], {}, [0.125, 1234.5, 1234567, 1000]),
        (["3,141592653589793", "0,123456"], {}, [3.142, 0.123456]),
        (["0,0166666666667", "0,14285714285714"], {"time_unit": "h"}, [1 / 60, 514 / 3600]),
        (["1:30", "26:00", "0:00:30"], {}, [90, 1560, 0.5]),
        (["1:30", "0:20", "2"], {"time_unit": "hours"}, [1.5, 1 / 3, 2]),
        (["1h 30 min", "1,5 h", "45"], {"time_unit": "min"}, [90, 90, 45]),
    ],
)
def test_durations(tmp_path, cells, options, durations):
    """Decimal marks follow the option or the other cells, and h:mm follows the unit."""
    assert read(tmp_path, column("duration", *cells), **options).duration.tolist() == durations


def test_units_in_titles(tmp_path):
    """The duration's unit is the shop's unless the caller gives one, and others convert."""
    text = "job,machine,Duration (min),due [h]\nA,Saw,90,2\n"
    for table in (text, "job,machine,duration,due\n,,min,h\nA,Saw,90,2\n"):
        shop = read(tmp_path, table)
        assert (shop.time_unit, shop.duration[0], shop.due_dates[0]) == ("minutes", 90, 120)
    assert read(tmp_path, text, time_unit="hours").duration[0] == 1.5


@pytest.mark.parametrize(
    ("cells", "options", "hours"),
    [
        (["2027-03-02", "2027-03-02T07:30", "2027/3/1 24:00", ""], {}, [18, 25.5, 18, None]),
        (["03/04/2027"], {"date_order": "mdy"}, [66]),
        (["04/03/27 6:00 PM"], {"date_order": "dmy"}, [84]),
        (["02/03/2027", "13/03/2027"], {}, [18, 282]),
        (["02.03.2027", "2 Mar 2027", "Tue, March 2, 2027 1pm", "2-Mar-27"], {}, [18, 18, 31, 18]),
        (["2027-02-28"], {}, [-30]),
        (["2027-03-02"], {"plan_start": date(2027, 3, 1)}, [24]),
        (["2027-03-01T06:00Z"], {"plan_start": "2027-03-01T06:00+01:00"}, [1]),
        (
            ["2027-03-29"],  # The clocks go forward in between.
            {"plan_start": datetime(2027, 3, 28, tzinfo=ZoneInfo("Europe/Paris"))},
            [23],
        ),
    ],
)
def test_due_dates_in_the_calendar(tmp_path, cells, options, hours):
    """They count from the plan's start, and may lie before it."""
    assert read(tmp_path, column("due", *cells), **START | options).due_dates.tolist() == hours


def test_work_released_before_the_start_is_ready(tmp_path):
    """Time 0 is the earliest that anything can start."""
    shop = read(tmp_path, column("release", "2027-02-01", "2027-03-01 07:00", ""), **START)
    assert shop.release_dates.tolist() == [0, 1, 0]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (
            ORDERS.replace(",60,", ",-5,"),
            {},
            'line 4: duration of job "A-101" on "Mixer" is -5; it must be 0 or more',
        ),
        (ORDERS.replace(",60,", ",,"), {}, "line 4: duration .* is empty"),
        (ORDERS.replace(",60,", ",nan,"), {}, 'line 4: duration .* is "nan"'),
        (ORDERS.replace(",60,", ",1e999,"), {}, "line 4: duration .* finite"),
        (ORDERS.replace("45.5", "45,5"), {}, "line 2: the row has 7 cells.*quotation marks"),
        (ORDERS.replace("60,Black,", "60,"), {}, "line 4: the row has 5 cells"),
        (ORDERS[:-12], {}, "line 5: .*cut short"),
        (ORDERS[:-2], {}, "line 5: due .* is 24; line 4 says 240"),
        (ORDERS.replace("Mixer,60", '"Mixer,60'), {}, "line 4: a quotation mark"),
        (ORDERS.replace("Filler", '"Filler'), {}, "line 3: a quotation mark"),
        (ORDERS.replace("A-100,20", ",20"), {}, "line 3: job is empty"),
        (ORDERS.replace("Filler,30", "#REF!,30"), {}, "line 3: machine .*spreadsheet's error"),
        (ORDERS.replace("A-100,20", "A-100,x"), {}, 'line 3: step .* is "x"'),
        (ORDERS + ROWS[0], {}, "line 6: step .* line 2"),
        (ORDERS.replace("due", "Duration"), {}, "line 1: the columns .* could each be"),
        (HEADER, {}, "line 1: there are no operations"),
        (column("duration", "5", "1,234"), {}, 'line 3: .*ambiguous.*decimal=","'),
        (column("duration", "1.234"), {}, "line 2: .*ambiguous.*decimal="),
        (column("duration", '"1,234"', delimiter=","), {}, "line 2: .*ambiguous"),
        (column("duration", "1.5"), {"decimal": ","}, 'line 2: .*no number with decimal=","'),
        (column("duration", "1:30", "45"), {}, "line 2: .*time_unit="),
        (column("duration", "1:75"), {}, "line 2: .*hours and minutes"),
        (column("duration (weeks)", "1"), {}, "line 1: .*must be in seconds"),
        (column("due", "-1"), {}, "line 2: due .* 0 or more"),
        (column("weight", "-1"), {}, "line 2: weight .* 0 or more"),
        (column("due", "2027-03-04"), {}, "line 2: .*plan_start="),
        (column("due", "2027-03-04"), {"plan_start": "2027-03-01"}, "time_unit="),
        (column("due", "03/04/2027"), START, "line 2: .*ambiguous.*date_order="),
        (column("due", "13/04/27"), START, "line 2: .*ambiguous.*date_order="),
        (column("due", "13/04/2027", "04/13/2027"), START, "line 2: .*other way round"),
        (column("due", "2027-02-30"), START, "line 2: .*no such date"),
        (column("due", "2027-03-04", "12"), START, "line 3: .*must be a date"),
        (column("due", "46450"), START, "line 2: .*may be a date"),
        (column("due", "20270304"), START, "line 2: .*may be a date"),
        (column("due", "14:00"), START, "line 2: .*needs its date"),
        (column("due", "2027-03-04T10:00Z"), START, "line 2: .*time zone"),
    ],
)
def test_faults_are_named(tmp_path, text, options, message):
    """Each error names the file, the line, the cause and any option that settles it."""
    with pytest.raises(ValueError, match=rf"shop\.csv.*{message}"):
        read(tmp_path, text, **options)


@pytest.mark.parametrize(
    ("option", "value"),
    [
        *[("time_unit", "weeks"), ("plan_start", "03/04/2027"), ("date_order", "dym")],
        *[("decimal", ";"), ("encoding", "hex"), ("default_setup", -1), ("columns", "job")],
    ],
)
def test_wrong_options_are_named(tmp_path, option, value):
    """Always as `option=`, which the command line turns into its flag."""
    with pytest.raises(ValueError, match=f"^{option}= is "):
        read(tmp_path, ORDERS, **{option: value})
