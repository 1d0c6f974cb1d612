"""The sheets of an xlsx workbook, with each cell as its author sees it.

This reads the XML itself, as neither usual library shows all that decides a shop: openpyxl refuses
strict OOXML and misses built-in time formats, and calamine hides errors and rounds long integers.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from typing import Any
from xml.etree.ElementTree import Element

from fastsgs._formats.cells import Unreadable
from fastsgs._formats.sheets.grid import Grid, Row, local, put
from fastsgs._formats.sheets.package import Package, elements
from fastsgs._formats.sheets.rows import Doubts, Rows, Sheet, is_blank
from fastsgs._formats.sheets.styles import epoch_of, formats_of, of_iso
from fastsgs._formats.source import Source

_TRUE = ("1", "true")
_MAY_HOLD_FORMULAS = re.compile(rb"f(?<=[/:]f)\s*>")
# Only what XML cannot carry, and the underscore: many writers leave a name like P_x0041_ as it is.
_ESCAPED = re.compile(r"_x(00[01][0-9A-Fa-f]|005[Ff])_")
_RECALCULATE = "open the workbook, recalculate it and save it again"
_UNCOMPUTED = Unreadable(f"a formula that was never computed; {_RECALCULATE}")
_DOUBTFUL_ZERO = object()
_STAND_IN = f"a formula gives 0, but may never have been computed; {_RECALCULATE}"
_HIDDEN = "hidden rows are read like the others; delete those that should not count"


def workbook_sheets(source: Source) -> list[Sheet]:
    """The sheets, hidden ones too."""
    with _guarded(source):
        book = _Book(source)
    sheets = []
    for title, path, is_hidden in book.sheets:
        doubts: Doubts = defaultdict(set)
        rows = partial(book.rows, path, doubts)
        sheets.append(Sheet(source, rows, title, doubts=doubts, is_hidden=is_hidden))
    return sheets


@contextmanager
def _guarded(source: Source) -> Iterator[None]:
    """A damaged archive or part raises errors of any kind."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        cause = str(error).partition("\n")[0]
        raise source.error(f"this is not a sound .xlsx workbook ({cause:.100})") from None


class _Book:
    def __init__(self, source: Source) -> None:
        self._source, self._package = source, Package(source.data)
        path = dict(self._package.links("").values()).get("officeDocument", "xl/workbook.xml")
        if path.endswith(".bin"):
            raise ValueError("it is a binary .xlsb; save it as .xlsx")
        root, links = self._package.tree(path), self._package.links(path)
        if not root.tag.endswith("workbook"):
            raise ValueError("it is another kind of Office document")
        self._parts = {kind: part for kind, part in links.values() if part in self._package}
        self.sheets = []
        for sheet in root.iterfind("{*}sheets/{*}sheet"):
            link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
            if link and links[link][0] == "worksheet":
                is_hidden = sheet.get("state", "visible") != "visible"
                self.sheets.append((_unescaped(sheet.get("name", "")), links[link][1], is_hidden))
        self._begun: dict[str, bytes] = {}  # A sheet's head is read first, and all of it later.
        self._whole: dict[str, list[Row]] = {}
        self._has_computed = False  # Whether a formula of the sheet in hand has a true value.

        def is_set(tag: str, flag: str) -> bool:
            return any(each.get(flag) in _TRUE for each in root.iterfind("{*}" + tag))

        self._epoch = epoch_of(is_set("workbookPr", "date1904"))
        self._awaits_calculation = is_set("calcPr", "fullCalcOnLoad")
        styles = self._parts.get("styles")
        self._formats = formats_of(self._package.tree(styles), self._epoch) if styles else {}

    @cached_property
    def _strings(self) -> list[str]:
        return list(map(_text, elements(self._package.xml(self._parts["sharedStrings"]))))

    def rows(self, path: str, doubts: Doubts) -> Rows:
        """The rows of a sheet. It adds to `doubts` on the way."""
        with _guarded(self._source):
            rows: Iterable[Row] | None = self._whole.get(path)
            if rows is None:
                xml = self._begun[path] = self._begun.get(path) or self._package.xml(path)
                rows = (grid := Grid(xml)).rows(self._value)
                has_formulas = self._awaits_calculation and _MAY_HOLD_FORMULAS.search(xml)
                if has_formulas or b"mergeCell" in xml:  # Then only its end settles the first row.
                    rows = self._whole[path] = self._settled(grid, doubts)
            for number, is_hidden, row in rows:
                if is_hidden and not all(map(is_blank, row)):
                    doubts[_HIDDEN].add(number)
                yield number, row
            self._begun.pop(path, None)

    def _settled(self, grid: Grid, doubts: Doubts) -> list[Row]:
        """A merged block's value stands in its first column, on each of its rows."""
        self._has_computed = False
        rows = list(grid.rows(self._value))
        spans: dict[int, tuple[int, Any]] = {}
        for number, _, row in rows:
            if _DOUBTFUL_ZERO in row:
                zero = 0 if self._has_computed else _UNCOMPUTED
                row[:] = [zero if cell is _DOUBTFUL_ZERO else cell for cell in row]
                if self._has_computed:
                    doubts[_STAND_IN].add(number)
            for column, bottom in grid.merged.get(number, ()):
                spans[column] = bottom, row[column] if column < len(row) else None
            for column, (bottom, value) in spans.items():
                if number <= bottom:
                    put(row, column, value)
        return rows

    def _value(self, cell: Element) -> Any:
        """What a cell shows."""
        kind, text, inline, is_formula = cell.get("t", "n"), None, None, False
        for part in cell:
            if (tag := local(part.tag)) == "v":
                text = part.text or ""
            elif tag == "is":
                inline = part
            elif tag == "f":
                is_formula = True
        if inline is not None and (kind == "inlineStr" or not text):
            return _text(inline)
        if is_formula:
            if text is None or (text == "" and kind != "str"):  # Empty text is a value.
                return _UNCOMPUTED
            # Writers that cannot calculate store 0 for each formula, and ask Excel to do it.
            if text == "0" and kind == "n" and self._awaits_calculation:
                return _DOUBTFUL_ZERO
            self._has_computed |= text not in ("", "0")
        if not text:
            return None
        if kind == "s":
            return self._strings[int(text)]
        if kind == "n":
            number = int(text) if text.removeprefix("-").isdigit() else float(text)
            shown = self._formats.get(cell.get("s", "0"))
            return shown(number) if shown else number
        if kind == "b":
            return "TRUE" if text in _TRUE else "FALSE"
        if kind == "e":
            return Unreadable(f"the spreadsheet error {text}")
        return of_iso(text, self._epoch) if kind == "d" else _unescaped(text)


def _text(string: Element) -> str:
    """Plain or in runs of several fonts, without the reading aids of Japanese text."""
    if len(string) == 1 and not len(string[0]):
        return _unescaped(string[0].text or "")
    runs = (*string.iterfind("{*}t"), *string.iterfind("{*}r/{*}t"))
    return _unescaped("".join(run.text or "" for run in runs))


def _unescaped(text: str) -> str:
    return _ESCAPED.sub(lambda code: chr(int(code[1], 16)), text) if "_x" in text else text
