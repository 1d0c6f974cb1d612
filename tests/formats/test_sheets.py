"""Cells of workbooks and data frames, and the files around them."""

import bz2
import errno
import io
import os
import zipfile
from datetime import datetime

import pytest

import fastsgs
from fastsgs._formats import source
from tests.support.files import ORDERS, orders_shop, saved, workbook

TRANSITIONAL = (
    "http://schemas.openxmlformats.org/spreadsheetml/2006/main",
    "http://schemas.openxmlformats.org/officeDocument/2006/relationships",
)
STRICT = (
    "http://purl.oclc.org/ooxml/spreadsheetml/main",
    "http://purl.oclc.org/ooxml/officeDocument/relationships",
)
MIME = "application/vnd.openxmlformats-officedocument.spreadsheetml"
AWAITS_CALCULATION = '<calcPr fullCalcOnLoad="1"/>'


def text(value):
    return f'<c t="inlineStr"><is><t>{value}</t></is></c>'


def number(value, style=0):
    return f'<c s="{style}"><v>{value}</v></c>'


JOB, ONE = text("A"), number(1)


def row(job=JOB, duration=ONE, due="", attributes=""):
    return f"<row {attributes}>{job}{text('Saw')}{duration}{due}</row>"


def book(*rows, spaces=TRANSITIONAL, settings="", format=0, strings="", prefix="", padding=0):
    """A workbook whose XML is as given. Style 1 has the number `format`."""
    main, links = spaces
    header = "".join(map(text, ("job", "machine", "duration", "due")))
    sheet = f"<worksheet><sheetData><row>{header}</row>{''.join(rows)}</sheetData></worksheet>"
    if prefix:
        sheet = sheet.replace("<", f"<{prefix}:").replace(f"<{prefix}:/", f"</{prefix}:")

    def related(**targets):
        items = (
            f'<Relationship Id="{kind}" Type="{links}/{kind}" Target="{path}.xml"/>'
            for kind, path in targets.items()
        )
        return f"<Relationships>{''.join(items)}</Relationships>"

    parts = {
        "[Content_Types].xml": f'<Types><Override PartName="/xl/workbook.xml" ContentType="{MIME}.'
        f'sheet.main+xml"/><Override PartName="/xl/strings.xml" ContentType="{MIME}.'
        'sharedStrings+xml"/></Types>',
        "_rels/.rels": related(officeDocument="xl/workbook"),
        "xl/_rels/workbook.xml.rels": related(
            worksheet="sheet", styles="styles", sharedStrings="strings"
        ),
        "xl/workbook.xml": f'<workbook xmlns="{main}" xmlns:r="{links}">{settings}<sheets>'
        '<sheet name="Sheet" sheetId="1" r:id="worksheet"/></sheets></workbook>',
        "xl/sheet.xml": sheet.replace(
            ">", f' xmlns{":" * bool(prefix)}{prefix}="{main}">{" " * padding}', 1
        ),
        "xl/styles.xml": f'<styleSheet xmlns="{main}"><numFmts><numFmt numFmtId="164" '
        'formatCode="[Red]0.0&quot; hours&quot;"/></numFmts><cellXfs><xf numFmtId="0"/>'
        f'<xf numFmtId="{format}"/></cellXfs></styleSheet>',
        "xl/strings.xml": f'<sst xmlns="{main}">{strings}</sst>',
    }
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, xml in parts.items():
            archive.writestr(name, xml)
    return io.BytesIO(file.getvalue())


@pytest.mark.parametrize("padding", [0, 2**21])
@pytest.mark.parametrize("spaces", [TRANSITIONAL, STRICT])
def test_one_shop_at_any_size_and_in_either_dialect(spaces, padding):
    """Long numbers stay apart, escapes are undone, and a built-in time format counts."""
    file = book(
        row(number(12345678901234567), number(1.5, 1)),
        row(number(12345678901234568), '<c t="d"><v>1900-01-01T06:00:00</v></c>'),
        row(text("a_x000D_b"), '<c t="d"><v>PT2H30M</v></c>', '<c t="d"><v>2027-03-02</v></c>'),
        row('<c t="s"><v>0</v></c>', '<c t="d"><v>00:30:00</v></c>'),
        strings="<si><r><t>P_x005F_</t></r><r><t>x0041_</t></r><rPh><t>pi</t></rPh></si>",
        spaces=spaces,
        format=32,
        padding=padding,
    )
    shop = fastsgs.read(file, time_unit="hours", plan_start="2027-03-01")
    assert shop.job_names == ("12345678901234567", "12345678901234568", "a\rb", "P_x0041_")
    assert shop.duration.tolist() == [36, 30, 2.5, 0.5]
    assert shop.due_dates.tolist() == [None, None, 24, None]


def test_a_unit_in_a_number_format():
    """It is the cell's unit, and the shop's if all durations show it."""
    shop = fastsgs.read(book(row(JOB, number(1.5, 1), number(9)), format=164))
    assert (shop.duration[0], shop.due_dates[0], shop.time_unit) == (1.5, 9, "hours")
    file = book(row(JOB, number(2, 1)), row(JOB, number(2)), format=164)
    assert fastsgs.read(file, time_unit="minutes").duration.tolist() == [120, 2]


@pytest.mark.parametrize("format", [14, 22])
def test_a_date_in_the_first_year_is_long_past_but_serves_as_a_length(format):
    file = book(row(JOB, number(1.25, 1), number(1, 1)), format=format)
    options = {"time_unit": "days", "plan_start": "1900-01-11"}
    shop = fastsgs.read(file, **options)
    assert (shop.duration[0], shop.due_dates[0]) == (1.25, -10)


def test_any_element_may_name_its_namespace():
    main = TRANSITIONAL[0]
    other = row(text("B"), number(7)).replace("<", "<é:").replace("<é:/", "</é:")
    file = book(
        row(due=f'<c><v xmlns="{main}">20</v></c>'),
        other.replace("<é:row ", f'<é:row xmlns:é="{main}"'),
        row('<c t="inlineStr"><v>7</v><is><t>007</t></is></c>'),
    )
    shop = fastsgs.read(file)
    assert (shop.job_names, shop.due_dates.tolist()) == (("A", "B", "007"), [20, None, None])


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_counts_only_if_it_is_named(tmp_path, state):
    path = workbook(tmp_path / "shop.xlsx", Work=ORDERS, Orders="job,weight\nA-100,5")
    sheets = pytest.importorskip("openpyxl").load_workbook(path)
    sheets["Orders"].sheet_state = state
    sheets.save(path)
    with pytest.warns(UserWarning, match=r'"Orders" \(hidden\) was not read'):
        assert fastsgs.read(path) == orders_shop()
    assert fastsgs.read(path, columns="orders.sheet=Orders").weights.tolist() == [5, 1]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    ("content", "kind"),
    [("\n<TABLE><TR><TD>job", "HTML"), ('<?xml version="1.0"?><Workbook><Table><Row>', "XML")],
)
def test_markup_that_is_called_a_workbook(content, kind, encoding):
    with pytest.raises(ValueError, match=rf"this is {kind}, .* save it as \.xlsx"):
        fastsgs.read(io.BytesIO(content.encode(encoding)))


def test_a_file_past_the_limit_is_refused_unread(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "MAX_BYTES", 10)
    with saved(tmp_path, ORDERS).open("rb") as file:
        with pytest.raises(ValueError, match="larger than the limit"):
            fastsgs.read(file)
        assert file.tell() == 0


def test_a_full_temporary_folder_is_named(tmp_path, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(
        pytest.importorskip("openpyxl.worksheet._writer"), "NamedTemporaryFile", full
    )
    with pytest.raises(OSError, match="No space left on device in the temporary folder"):
        orders_shop().save(tmp_path / "shop.xlsx")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["S", "Setups", "Setup"])
def test_a_machine_whose_name_is_in_that_of_the_setups_sheet(tmp_path, name):
    pytest.importorskip("openpyxl")
    shop = orders_shop(setups=[[0, 10], [20, 0]], machine_names=[name, "L"])
    shop.save(tmp_path / "shop.xlsx")
    assert fastsgs.read(tmp_path / "shop.xlsx") == shop


def test_rows_across_the_pieces_of_a_long_sheet():
    shop = fastsgs.read(book(*(row(text(f"J{n}"), number(n)) for n in range(1000))))
    assert shop.duration.tolist() == list(range(1000))


def test_xml_of_unusual_writers():
    """Attributes in any order and quotes, gaps, comments and CDATA."""
    rows = """<row r="2"/><!-- <row> --><row spans='1:9' r='7' >
        <c t="inlineStr" r="A7"><is><t><![CDATA[<c>&]]></t></is></c>
        <c r='B7' t="str"><v>Saw</v></c> <c><v>2</v></c><c r="D7" s="0"/><c r="XFD7"/>
    </row >"""
    shop = fastsgs.read(book(rows))
    assert (shop.job_names, shop.jobs, shop.due_dates) == (("<c>&",), [[(0, 2)]], None)
    with pytest.raises(ValueError, match="row 7: duration"):
        fastsgs.read(book(rows.replace("<v>2", "<v>-2")))


def test_the_1904_system():
    """Dates count from 1904, and a day or more is still a length of time."""
    due = number((datetime(2027, 3, 3) - datetime(1904, 1, 1)).days, 1)
    file = book(row(JOB, number(1.25, 1), due), settings='<workbookPr date1904="1"/>', format=20)
    shop = fastsgs.read(file, time_unit="hours", plan_start="2027-03-01")
    assert (shop.duration[0], shop.due_dates[0]) == (30, 48)


@pytest.mark.parametrize("prefix", ["", "x"])
@pytest.mark.parametrize(
    ("cell", "settings"),
    [
        ("<c><f>3*15</f><v>0</v></c>", AWAITS_CALCULATION),
        ("<c><f>3*15</f><v/></c>", ""),
        ('<c t="str"><f>3*15</f></c>', ""),
    ],
)
def test_formulas_that_were_never_computed(cell, settings, prefix):
    with pytest.raises(ValueError, match=r"row 2: due .* never computed"):
        fastsgs.read(book(row(due=cell), settings=settings, prefix=prefix))


def test_formulas_that_were_computed():
    """Empty text and 0 are values. Where only some may be stand-ins, those get a warning."""
    rows = (
        row(JOB, "<c><f>3*15</f><v>45</v></c>", '<c t="str"><f>""</f><v></v></c>'),
        row(JOB, "<c><f>1-1</f><v>0</v></c>"),
    )
    assert fastsgs.read(book(*rows)).duration.tolist() == [45, 0]
    with pytest.warns(UserWarning, match="row 3: a formula gives 0"):
        fastsgs.read(book(*rows, settings=AWAITS_CALCULATION))


def test_hidden_rows_are_read_and_told():
    hidden = row(attributes='hidden="1"')
    with pytest.warns(UserWarning, match='"Sheet", row 3 and 1 more: hidden rows'):
        assert fastsgs.read(book(row(), hidden, hidden), columns="repeats=all").n_operations == 3


def test_saved_names_that_look_like_escapes(tmp_path):
    pytest.importorskip("openpyxl")
    shop = orders_shop(job_names=["P_x0041_", "a\rb"], machine_names=["_x000D_", "_x005F_"])
    shop.save(tmp_path / "shop.xlsx")
    assert fastsgs.read(tmp_path / "shop.xlsx") == shop


COLUMNS = {"job": ["A", "B"], "machine": ["Saw", "Saw"], "duration": [0.1, 0], "due": [0.3, None]}


def narrow_frame(library):
    module = pytest.importorskip(library)
    if library == "polars":
        return module.DataFrame(COLUMNS, strict=False).cast({module.Float64: module.Float32})
    if library == "pyarrow":
        kinds = [module.string()] * 2 + [module.float32()] * 2
        return module.table(COLUMNS, module.schema(zip(COLUMNS, kinds, strict=True)))
    sparse = {"duration": module.SparseDtype("float32", 0), "due": module.SparseDtype(float)}
    return module.DataFrame(COLUMNS).astype(sparse)


@pytest.mark.parametrize("library", ["pandas", "polars", "pyarrow"])
def test_narrow_and_sparse_columns(library):
    shop = fastsgs.read(narrow_frame(library))
    assert (shop.duration.tolist(), shop.due_dates.tolist()) == ([0.1, 0], [0.3, None])


@pytest.mark.parametrize("level", [1, 9])
def test_bzip2_of_any_level(level):
    assert fastsgs.read(io.BytesIO(bz2.compress(ORDERS.encode(), level))) == orders_shop()


def test_the_longest_names_can_be_saved(tmp_path):
    path = tmp_path / ("計" * 83 + ".json")
    orders_shop().save(path)
    assert fastsgs.read(path) == orders_shop()


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="this system has no named pipes")
def test_a_pipe_is_not_replaced(tmp_path):
    os.mkfifo(path := tmp_path / "shop.json")
    with pytest.raises(OSError, match="pipe"):
        orders_shop().save(path)
    assert path.is_fifo()
