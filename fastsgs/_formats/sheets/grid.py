"""The rows and cells of a sheet's XML."""

import re
from collections.abc import Callable, Iterator
from functools import cache, lru_cache
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from fastsgs._formats.sheets.package import elements

MAX_ROWS, _MAX_COLUMNS = 2**20, 2**14  # Excel's own limits.
_REMEMBERED = 2**18  # Cells.
_DIGITS = "0123456789"
_RANGE = re.compile(r"\$?([A-Za-z]+)\$?(\d+):\$?[A-Za-z]+\$?(\d+)")


class Row(NamedTuple):
    number: int
    is_hidden: bool
    cells: list[Any]


@lru_cache(maxsize=256)
def local(tag: str) -> str:
    """Without its namespace, in which strict and transitional OOXML differ."""
    return tag.rpartition("}")[2]


class Grid:
    """A sheet. `merged` is known only once its `rows` have been read, as it follows them."""

    def __init__(self, xml: bytes) -> None:
        self._xml = xml
        self.merged: dict[int, list[tuple[int, int]]] = {}  # By top row: column, and bottom row.

    def rows(self, value_of: Callable[[Element], Any]) -> Iterator[Row]:
        """The rows that have cells, with the `value_of` each."""
        number = 0
        known: dict[Any, Any] = {}
        for element in elements(self._xml, depth=2):
            if (tag := local(element.tag)) == "row":
                number = int(element.get("r") or number + 1)
                if number > MAX_ROWS:
                    raise ValueError(f"it has more than {MAX_ROWS:,} rows")
                if len(known) > _REMEMBERED:
                    known = {}
                if cells := _cells(element, value_of, known):
                    yield Row(number, element.get("hidden") in ("1", "true"), cells)
            elif tag == "mergeCell" and (found := _RANGE.fullmatch(element.get("ref", ""))):
                self.merged.setdefault(int(found[2]), []).append((_column(found[1]), int(found[3])))


def _cells(row: Element, value_of: Callable[[Element], Any], known: dict[Any, Any]) -> list[Any]:
    """Each in its column; one that states none follows the one before."""
    values = []
    for cell in row:
        inner = cell
        while len(inner) == 1:
            inner = inner[0]
        if inner is cell or len(inner):
            value = value_of(cell) if len(cell) else None
        else:  # Most cells hold just one text, and many are alike.
            key = inner.text, inner.tag, cell.get("t"), cell.get("s")
            if (value := known.get(key)) is None:
                value = known[key] = value_of(cell)
        values.append(value)
    last = row[-1].get("r") if values else None
    if last and _column(last.rstrip(_DIGITS)) == len(values) - 1:  # Cells rise, so none is missing.
        return values
    cells: list[Any] = []
    column = -1
    for cell, value in zip(row, values, strict=True):
        if local(cell.tag) == "c":
            column = _column(place.rstrip(_DIGITS)) if (place := cell.get("r")) else column + 1
            if value is not None:
                put(cells, column, value)
    return cells or [None] * bool(values)


def put(row: list[Any], column: int, value: Any) -> None:
    """Set a cell, which may lie past the row's end."""
    row += [None] * (column + 1 - len(row))
    row[column] = value


@cache
def _column(letters: str) -> int:
    """0 for "A"."""
    number = 0
    for letter in letters[:4].upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    if not (letters.isascii() and letters.isalpha() and number <= _MAX_COLUMNS):
        raise ValueError(f"it has a column {letters}")
    return number - 1
