"""Tables of setups, and tables in workbooks and data frames."""

import io
from datetime import datetime, time, timedelta

import numpy as np
import pytest

import fastsgs
from tests.support.files import CHANGEOVERS, ORDERS, full_shop, orders_shop, read, workbook

pytestmark = pytest.mark.filterwarnings("error")

MATRIX = "from/to,White,Black\nWhite,0,10\nBlack,25,0\n,5,7\n"


@pytest.mark.parametrize(
    "setups",
    [
        CHANGEOVERS,
        "Changeovers\n\nTo family;From family;Changeover time\n"
        "Black;White;10,0\nWhite;Black;25\nWhite;;5\nBlack;;7\nRed;White;99\nBlack;White;10\n",
        MATRIX,
        "Changeovers, March\n\n,BLACK,Red,white,Note\nInitial,7,1,5,\n"
        "White,10,1,-,light\nRed,1,,1,\nBlack,,1,25,dark\n",
    ],
)
def test_long_tables_and_matrices(tmp_path, setups):
    """Row is from, the diagonal may be left out, and families without orders do no harm."""
    assert read(tmp_path, ORDERS, setups, columns="ignore=Red") == full_shop()


@pytest.mark.parametrize(
    "setups",
    [
        "machine,from,to,setup\n,White,Black,1\n,Black,White,2\nFiller,White,Black,3\n",
        "machine,from,White,Black\nMixer,White,0,1\nMixer,Black,2,0\n"
        "Filler,White,0,3\nFiller,Black,2,0\n",
    ],
)
def test_setups_by_machine(tmp_path, setups):
    """A machine's own row goes before one for all machines."""
    assert read(tmp_path, ORDERS, setups).setups.tolist() == [[[0, 1], [2, 0]], [[0, 3], [2, 0]]]


def test_names_that_look_like_remarks(tmp_path):
    """An initial setup has an empty cell, as a row of totals has, but it is data."""
    orders = "job,machine,duration\n1,Total,1\n1,# 2,1\n"
    shop = read(tmp_path, orders, "machine,from,to,setup\nTotal,,1,4\n# 2,,1,6\n# a, b\n")
    assert shop.initial_setups.tolist() == [[4], [6]]


def test_a_matrix_for_one_machine(tmp_path):
    """A machine's name in its corner keeps it from the others."""
    shop = read(tmp_path, ORDERS, MATRIX.replace("from/to", "Filler"), default_setup=1)
    assert shop.setups[:, 0, 1].tolist() == [1, 10]


def test_missing_pairs(tmp_path):
    """They are an error unless there is a default, which leaves a family's own setup at 0."""
    one_way = "from,to,setup\nWhite,Black,10\n"
    with pytest.raises(ValueError, match=r'from "Black" to "White" on "Mixer".*default_setup='):
        read(tmp_path, ORDERS, one_way)
    assert read(tmp_path, ORDERS, one_way, default_setup=4).setups.tolist() == [[0, 10], [4, 0]]
    assert read(tmp_path, ORDERS, default_setup=4).setups.tolist() == [[0, 4], [4, 0]]


def test_pairs_that_no_machine_meets_may_be_missing(tmp_path):
    """c shares no machine, and b cannot come before a, which is earlier in its job."""
    orders = "job,machine,duration,family\nA,Saw,1,a\nA,Saw,1,b\nB,Drill,1,c\n"
    assert read(tmp_path, orders, "from,to,setup\na,b,3\n").setups.sum() == 3
    with pytest.raises(ValueError, match='no setup from "b" to "a" on "Saw";'):
        read(tmp_path, orders + "C,Saw,1,a\n", "from,to,setup\na,b,3\n")


def test_families_without_their_column(tmp_path):
    """The setups' names show whether the jobs are the families, or a column such as Colour."""
    assert read(tmp_path, ORDERS.replace("family", "Colour"), CHANGEOVERS) == full_shop()
    shop = read(tmp_path, "job,machine,duration\n1,Saw,1\n2,Saw,1\n", ",1,2\n1,0,2\n2,1,0\n")
    assert shop.setups.tolist() == [[0, 2], [1, 0]]


def test_setups_in_another_unit(tmp_path):
    """They convert to the shop's unit, which must then be known."""
    setups = "from,to,setup (h)\nWhite,Black,0.5\nBlack,White,1:15\n"
    assert read(tmp_path, ORDERS, setups, time_unit="minutes").setups.tolist() == [[0, 30], [75, 0]]
    with pytest.raises(ValueError, match=r"setups\.csv, line 2.*time_unit="):
        read(tmp_path, ORDERS, setups)


@pytest.mark.parametrize(
    ("setups", "message"),
    [
        (CHANGEOVERS + "White,Black,11\n", "line 6: .* is 11 here, but 10 before"),
        (CHANGEOVERS.replace("25", "-1"), 'line 3: setup from "Black" to "White" is -1'),
        (CHANGEOVERS.replace(",5", ","), "line 4: .*an initial setup"),
        (CHANGEOVERS.replace("White", "white"), 'line 2: family "white" is not .*"White"'),
        ("from,to,setup\nx,y,1\n", 'between "y", but the shop\'s families are "White"'),
        ("machine,from,to,setup\nOven,White,Black,1\n", 'on "Oven", but'),
        (MATRIX.replace("25", "?"), 'line 3: setup to "White" from "Black" is "."'),
        (MATRIX.replace("25,0", "25"), "line 3: the row has 2 cells"),
        (MATRIX.replace("from/to", "to\\from"), "line 1: the corner"),
        ("a,b,c\n1,2,10\n2,1,25\n", "line 1: found no column for from or to or setup"),
        ("0,10\n25,0\n", "from, to, setup.*matrix"),
    ],
)
def test_faults_in_setups_are_named(tmp_path, setups, message):
    """Even with a default, which must not hide them."""
    with pytest.raises(ValueError, match=rf"setups\.csv.*{message}"):
        read(tmp_path, ORDERS, setups, default_setup=0)


@pytest.fixture
def book(tmp_path):
    return tmp_path / "shop.xlsx"


@pytest.mark.parametrize("setups", [CHANGEOVERS, MATRIX])
def test_workbooks(book, setups):
    """Sheets are found by their content, in one file or in two."""
    shifts = "From,To,Hours\nMonday,Friday,8"
    workbook(
        book,
        Notes=[["Week 9"]],
        Shifts=shifts,
        Blank=[],
        Sheet2=setups,
        Sheet3="\nTitle\n" + ORDERS,
    )
    assert fastsgs.read(book, columns="ignore=Shifts") == full_shop()
    second = workbook(book.with_name("second.xlsx"), Sheet1=setups)
    assert fastsgs.read(workbook(book, Sheet1=ORDERS), setups=second) == full_shop()


def test_sheets_to_choose_from(book):
    """`name` picks the operations, and a sheet named after a machine holds its setups."""
    workbook(book, March=ORDERS, April=ORDERS.replace("45.5", "9"))
    with pytest.raises(ValueError, match=r'"March", "April".*name='):
        fastsgs.read(book)
    assert fastsgs.read(book, name="april").duration[0] == 9
    workbook(book, Orders=ORDERS, Setups=MATRIX, Filler=MATRIX.replace("25", "3"))
    assert fastsgs.read(book).setups[:, 1, 0].tolist() == [25, 3]


def test_unread_sheets_are_told(book):
    """A shop must not lose its setups in silence."""
    with pytest.raises(ValueError, match='sheet "Changeovers", row 1: found no column'):
        fastsgs.read(workbook(book, Orders=ORDERS, Changeovers="a,b,c\nWhite,Black,1"))
    with pytest.warns(UserWarning, match='sheet "Other" .* not read'):
        assert fastsgs.read(workbook(book, Orders=ORDERS, Other="a,b\nWhite,1")) == orders_shop()


def test_typed_cells(book):
    """Times and dates come as Excel holds them, and 1.234 is no text to be doubted."""
    rows = [
        ["job", "machine", "duration", "due"],
        [7, "Saw", time(1, 30), datetime(2027, 3, 2, 6)],
        ["007", "Saw", timedelta(hours=26), None],
        [True, "Saw", 1.234, datetime(2027, 3, 2)],
        ["D", "Saw", datetime(1900, 1, 1, 3), None],
    ]
    shop = fastsgs.read(workbook(book, Sheet=rows), plan_start="2027-03-01", time_unit="hours")
    assert shop.job_names == ("7", "007", "TRUE", "D")
    assert shop.duration.tolist() == [1.5, 26, 1.234, 27]
    assert shop.due_dates.tolist() == [30, None, 24, None]


@pytest.mark.parametrize(
    ("cell", "message"),
    [("=1+1", "never computed"), ("#N/A", "spreadsheet error #N/A"), (-3, "0 or more")],
)
def test_cells_without_a_value(book, cell, message):
    """They would otherwise pass for a job without a release date."""
    rows = [[], [None, "job", "machine", "duration", "release"], [None, "A", "Saw", 1, cell]]
    with pytest.raises(ValueError, match=f'sheet "Sheet", row 3: release .*{message}'):
        fastsgs.read(workbook(book, Sheet=rows))


@pytest.mark.parametrize("change", ["merge", "zeros", "far cell"])
def test_cells_read_as_they_look(book, change):
    """A merged cell fills its rows, 007 keeps its zeros, and a stray cell costs no memory."""
    import openpyxl

    rows = [["job", "machine", "duration"], ["007", "Saw", 1], ["007", "Drill", 2]]
    content = openpyxl.load_workbook(workbook(book, Sheet=rows))
    sheet = content.active
    if change == "merge":
        sheet.merge_cells("A2:A3")
    elif change == "zeros":
        sheet["A2"], sheet["A2"].number_format = 7, "000"
    else:
        sheet["XFD1000000"] = " "
    content.save(book)
    shop = fastsgs.read(book)
    assert (shop.job_names, shop.jobs) == (("007",), [[(0, 1), (1, 2)]])


def test_data_frames():
    """Labels in the index count, and pandas' missing values are empty cells."""
    pd = pytest.importorskip("pandas")
    orders, long = pd.read_csv(io.StringIO(ORDERS)), pd.read_csv(io.StringIO(CHANGEOVERS))
    matrix = pd.read_csv(io.StringIO(MATRIX), index_col=0)
    for frame in (orders, orders.set_index(["job", "step"]), orders.convert_dtypes()):
        assert fastsgs.read(frame, setups=long) == full_shop()
    assert fastsgs.read(orders.iloc[[1, 0, 3, 2]], setups=matrix) == full_shop()
    numbered = fastsgs.read(
        orders.assign(family=[0, 0, 1, 1]), setups=pd.DataFrame([[0, 1], [2, 0]])
    )
    assert numbered.setups.tolist() == [[0, 1], [2, 0]]
    assert fastsgs.read(orders.assign(duration=np.float32(0.1))).duration[0] == 0.1
    timed = orders.assign(
        duration=pd.to_timedelta(orders.duration, "min"),
        due=pd.to_datetime(["2027-03-02", None, None, None]),
    )
    shop = fastsgs.read(timed, plan_start=pd.Timestamp("2027-03-01"), time_unit="minutes")
    assert (shop.duration[0], shop.due_dates.tolist()) == (45.5, [1440, None])
    with pytest.raises(ValueError, match=r"frame, row 1: machine .*keep_default_na"):
        fastsgs.read(pd.read_csv(io.StringIO(ORDERS.replace("Filler", "NA"))))


@pytest.mark.parametrize("title", ["Changeovers in minutes", "Changeovers (min), March"])
def test_unit_in_a_title_line(tmp_path, title):
    """It converts to the shop's unit, and changes nothing where the shop has none."""
    setups = f"{title}\n{MATRIX}"
    hours = read(tmp_path, ORDERS, setups, time_unit="hours")
    assert hours.setups.tolist() == (full_shop().setups / 60).tolist()
    assert read(tmp_path, ORDERS, setups) == full_shop()
