"""Writes tables so that a spreadsheet shows each cell as it is meant."""

import csv
import io
import re
import tempfile
import textwrap
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from datetime import datetime, time
from functools import partial
from itertools import pairwise
from types import MappingProxyType
from typing import Any, BinaryIO, NamedTuple

from fastsgs._extras import require
from fastsgs._formats.cells import FORMULA
from fastsgs._formats.sheets.grid import MAX_ROWS
from fastsgs._formats.source import quoted

Columns = dict[str, list[Any]]

_MAX_LETTERS = 32_767  # Excel's limit.
_MAX_WIDTH = 110  # Letters.
_WRAPPED_WIDTH = 48
_MAX_BREAKS = 1026  # Excel's limit.
_GREY, _RED, _YELLOW, _FADED = "FFE4E8EE", "FFC00000", "FFFFF2B3", "FF8B9097"
_DATE, _SHORT_DATE = "ddd yyyy-mm-dd hh:mm", "ddd dd mmm hh:mm"
_LINE = 15  # Points.
_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
_NEEDS_ESCAPE = re.compile(r"\r|_(?=x[0-9A-Fa-f]{4})")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Share(float):
    """A number that a workbook shows as a percentage."""


class Alarming(float):
    """A number that a workbook shows in red."""


class Printing(NamedTuple):
    """How a sheet is shown and printed. Its cells keep their exact values."""

    heading: str = ""
    page_for_each: str | None = None  # A new page begins where this column changes.
    hidden: Collection[str] = ()
    wrapped: Collection[str] = ()
    formats: Mapping[str, str] = MappingProxyType({})  # For the fractions in each column.
    shows_seconds: bool = True
    is_tight: bool = False  # Narrow columns, and dates without their years.
    # A column, and the beginnings of its cells that make a row stand out, or fade.
    marked: tuple[str, Collection[str]] | None = None
    faded: tuple[str, Collection[str]] | None = None


def printable(cell: Any) -> Any:
    """A label that any workbook can hold."""
    return _NOT_IN_XML.sub(" ", cell[:_MAX_LETTERS]) if isinstance(cell, str) else cell


def write_delimited(file: BinaryIO, columns: Columns, delimiter: str) -> None:
    """CSV or TSV in UTF-8, with the byte-order mark that Excel needs if a name is not ASCII."""

    def shown(value: Any) -> Any:
        if isinstance(value, str):
            return "'" + value if FORMULA.match(value) else value
        if isinstance(value, float):
            text = repr(value).removesuffix(".0")  # Between tabs, 1.234 could be read as 1234.
            return text + "0" if delimiter != "," and _THOUSANDS.fullmatch(text) else text
        return value.isoformat(" ") if isinstance(value, datetime) else value

    cells = [list(map(shown, column)) for column in columns.values()]
    plain = all(
        cell.isascii() for column in (columns, *cells) for cell in column if isinstance(cell, str)
    )
    text = io.StringIO(newline="")
    writer = csv.writer(text, delimiter=delimiter)
    writer.writerow(map(shown, columns))
    writer.writerows(zip(*cells, strict=True))
    file.write(text.getvalue().encode("utf-8" if plain else "utf-8-sig"))


def write_workbook(
    file: BinaryIO, tables: dict[str, Columns], printing: Mapping[str, Printing] | None = None
) -> None:
    """A sheet for each table, with a frozen header, filters and columns wide enough."""
    openpyxl = require("openpyxl", "xlsx")
    for columns in tables.values():
        _check_fit(columns)
    book = openpyxl.Workbook(write_only=True)
    try:
        for title, columns in tables.items():
            _write_sheet(
                openpyxl, book.create_sheet(title), columns, (printing or {}).get(title, Printing())
            )
        packed = io.BytesIO()  # A zip archive seeks, which a gzip stream cannot.
        book.save(packed)
    except OSError as error:  # openpyxl builds each sheet in a temporary file.
        for sheet in book.worksheets * 2:  # Else each would fail again, aloud, when it is freed.
            with suppress(Exception):
                sheet.close()
        raise OSError(
            error.errno,
            f"{error.strerror} in the temporary folder {tempfile.tempdir or ''}, where workbooks "
            "are built; make room there, or name another folder in TMPDIR",
        ) from None
    file.write(packed.getvalue())


def _check_fit(columns: Columns) -> None:
    for title, column in columns.items():
        if len(column) >= MAX_ROWS:
            raise ValueError(f"a sheet holds {MAX_ROWS - 1:,} rows, not {len(column):,}; use .csv")
        for name in {cell for cell in column if isinstance(cell, str)}:
            if len(name) > _MAX_LETTERS or _NOT_IN_XML.search(name):
                raise ValueError(
                    f"a workbook cannot hold the {title} {quoted(name)}, which is too long or has "
                    "a control character; use .csv or .json"
                )


def _write_sheet(openpyxl: Any, sheet: Any, columns: Columns, printing: Printing) -> None:
    styles = openpyxl.styles
    bold, red = (styles.Font(name="Calibri", size=11, bold=True, color=c) for c in (None, _RED))
    new_cell = partial(openpyxl.cell.WriteOnlyCell, sheet)
    header, formats = [], []
    for number, (title, column) in enumerate(columns.items(), 1):
        letter = openpyxl.utils.get_column_letter(number)
        has_seconds = printing.shows_seconds and any(getattr(c, "second", 0) for c in column)
        wrap = styles.Alignment(wrap_text=True) if title in printing.wrapped else None
        dates = (_SHORT_DATE if printing.is_tight else _DATE) + ":ss" * has_seconds
        formats.append(_Format(dates, printing.formats.get(title), wrap))
        widest = max((_width(cell, formats[-1]) for cell in column[:1000]), default=0)
        width = (
            max(widest + 1.5, len(title) + 1)
            if printing.is_tight
            else max(widest, len(title) + 3) + 2
        )
        sheet.column_dimensions[letter].width = min(width, _WRAPPED_WIDTH if wrap else _MAX_WIDTH)
        sheet.column_dimensions[letter].hidden = title in printing.hidden
        sheet.auto_filter.ref = f"A1:{letter}{len(column) + 1}"
        header.append(new_cell(title))
        header[-1].data_type = "s"  # Never a formula.
        header[-1].font, header[-1].fill = bold, styles.PatternFill("solid", fgColor=_GREY)
        is_text = isinstance(next((cell for cell in column if cell is not None), ""), str)
        if printing.is_tight:
            header[-1].alignment = styles.Alignment("left" if is_text else "right", "top")
        elif not is_text:
            # Above its numbers, but clear of the filter's button.
            header[-1].alignment = styles.Alignment(horizontal="right", indent=2)
    sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
    sheet.print_options.gridLines = True
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr = openpyxl.worksheet.properties.PageSetupProperties(
        fitToPage=True
    )
    _lay_out(openpyxl, sheet, columns, printing)
    sheet.append(header)
    cell_of = partial(_cell, new_cell, red)
    for row in zip(*columns.values(), strict=True):
        sheet.append(list(map(cell_of, row, formats)))


def _lay_out(openpyxl: Any, sheet: Any, columns: Columns, printing: Printing) -> None:
    """The pages, and the rows that stand out."""
    styles, letter = openpyxl.styles, openpyxl.utils.get_column_letter
    if printing.is_tight:
        sheet.row_dimensions[1].height = 2 * _LINE  # The filters' buttons go under the titles.
    for title in set(printing.wrapped) & set(columns):
        for row, cell in enumerate(columns[title], 2):
            if (lines := len(textwrap.wrap(cell or "", _WRAPPED_WIDTH))) > 1:
                sheet.row_dimensions[row].height = lines * _LINE
    if printing.heading:
        sheet.oddHeader.left.text = printing.heading[:200].replace("&", "&&")
        sheet.oddHeader.right.text = "Page &P of &N"
        sheet.page_margins.left = sheet.page_margins.right = 0.4  # Inches.
    if printing.page_for_each:
        pairs = enumerate(pairwise(columns[printing.page_for_each]), 2)
        lasts = [row for row, (above, below) in pairs if above != below]
        for row in lasts if len(lasts) <= _MAX_BREAKS else ():
            sheet.row_breaks.append(openpyxl.worksheet.pagebreak.Break(id=row))
    for rule, style in (
        (printing.marked, {"fill": styles.PatternFill("solid", bgColor=_YELLOW)}),
        (printing.faded, {"font": styles.Font(color=_FADED)}),
    ):
        if rule and rule[0] in columns:
            cell = f"${letter(list(columns).index(rule[0]) + 1)}2"
            tests = ",".join(f'LEFT({cell},{len(word)})="{word}"' for word in rule[1])
            sheet.conditional_formatting.add(
                f"A2:{letter(len(columns))}{len(columns[rule[0]]) + 1}",
                openpyxl.formatting.rule.FormulaRule([f"OR({tests})"], **style),
            )


class _Format(NamedTuple):
    """Of a column."""

    date: str
    fraction: str | None
    alignment: Any


def _width(value: Any, format: _Format) -> int:
    if isinstance(value, float):
        return len(f"{value:.2f}" if format.fraction else f"{value:.8g}")
    return len(format.date if isinstance(value, datetime) else str(value))


def _cell(new_cell: Callable[[Any], Any], red: Any, value: Any, format: _Format) -> Any:
    """The value, or a cell for it where openpyxl would not show it as it is meant."""
    if isinstance(value, str):
        value = _NEEDS_ESCAPE.sub(lambda letter: f"_x{ord(letter[0]):04X}_", value)
        if not ((is_odd := value.startswith(("=", "#"))) or format.alignment):
            return value
        cell = new_cell(value)
        cell.data_type, cell.quotePrefix = "s", is_odd  # Neither a formula nor an error.
        if format.alignment:
            cell.alignment = format.alignment
    elif isinstance(value, datetime):
        if value.tzinfo or value.microsecond % 1000:
            return value.isoformat(" ")  # Excel's dates have no zones, and end at milliseconds.
        cell = new_cell(value)
        cell.number_format = format.date
    elif isinstance(value, time):
        cell = new_cell(value)
        cell.number_format = "hh:mm" + ":ss" * bool(value.second)
    elif isinstance(value, Share):
        cell = new_cell(float(value))
        cell.number_format = "0%"
    elif isinstance(value, Alarming):
        cell = new_cell(float(value))
        cell.font = red
    elif isinstance(value, int | float) and float(f"{value:.16g}") != value:
        cell = new_cell(repr(value))  # openpyxl would round it.
        cell.data_type = "n"
    elif isinstance(value, float) and format.fraction:
        cell = new_cell(value)
    else:
        return value
    if isinstance(value, float) and format.fraction:
        cell.number_format = format.fraction
    return cell
