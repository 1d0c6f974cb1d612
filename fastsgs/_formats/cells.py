"""What one cell says: a name, a number or a length of time."""

import math
import re
import unicodedata
from datetime import datetime, time, timedelta
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, NamedTuple

from fastsgs._formats.options import UNITS
from fastsgs._model.instance import SECONDS_PER_UNIT

# A spreadsheet takes these for formulas, so CSV files put an apostrophe before them.
FORMULA = re.compile(r"'*\s*[=+\-@]")

_INVISIBLE = "\0\u200b\u200e\u200f\u2060\ufeff"
_PADDING = _INVISIBLE + " \t\n\r\v\f\xa0\u2007\u2009\u202f\u3000"
_ERRORS = frozenset(("#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!"))
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_NUMBERS = {
    mark: re.compile(
        rf"[-+]?(?=[{mark}]?\d)(\d*|[1-9]\d{{0,2}}([{other} '’])\d{{3}}(\2\d{{3}})*)"
        rf"([{mark}]\d*)?([eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_CLOCK = re.compile(
    r"(?:(\d{1,9}) days?,? )?(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(?: ?h)?", re.ASCII
)
_AMOUNT = re.compile(r"(\d[\d.,]*) ?([a-z]+)\.? ?", re.ASCII)


class CellError(Exception):
    """Says what a cell must be; the column adds where it stands."""


class Unreadable(NamedTuple):
    """Stands for a workbook's cell that has no value."""

    cause: str


class Measured(float):
    """A workbook's number whose format shows a unit of time after it, as in 1.5 h."""

    unit: str

    def __new__(cls, number: float, unit: str) -> "Measured":
        self = super().__new__(cls, number)
        self.unit = unit
        return self

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Measured) and (float(self), self.unit) == (
            float(other),
            other.unit,
        )

    def __hash__(self) -> int:
        return hash((float(self), self.unit))


def undated(cell: Any) -> Any:
    """Programs store 30 hours as a date in the spreadsheet's first year; here is that length."""
    if not (isinstance(cell, datetime) and cell.year in (1900, 1904)):
        return cell
    length = cell.replace(tzinfo=None) - datetime(cell.year, 1, 1)
    return length + timedelta((cell.year == 1900) * (1 + (cell.month > 2)))


def name_of(cell: Any, escaped: bool = False) -> str:
    """A cell as text. `escaped` says that it may carry an apostrophe against formulas."""
    if isinstance(cell, str):
        text = cell.strip(_PADDING)
        if escaped and text[:1] == "'" and FORMULA.match(text):
            text = text[1:].strip(_PADDING)
        if text in _ERRORS:
            raise CellError("that is a spreadsheet's error, not a name")
        return text if text.isascii() else unicodedata.normalize("NFC", text)
    if cell is None or cell != cell:
        return ""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, datetime) and cell.time() == time():
        return cell.date().isoformat()
    return str(cell)


def plain(text: str) -> str:
    """`text` without padding, and with ordinary digits, spaces and minus signs."""
    if not text.isascii():
        text = re.sub("[\u2212\u2013]", "-", text)
        if not re.search("[²³¹¼½¾]", text):  # These would turn into more digits.
            text = unicodedata.normalize("NFKC", text)
    return text.strip(_PADDING)


def decimal_mark(cell: Any) -> str | None:
    """The decimal mark that a cell proves its file to use, if it proves one."""
    if not isinstance(cell, str) or cell.isdigit() or len(cell) > 100:
        return None
    fits = [mark for mark, pattern in _NUMBERS.items() if pattern.fullmatch(plain(cell))]
    return fits[0] if len(fits) == 1 else None


class Numbers(NamedTuple):
    """How a table writes its numbers."""

    given: str | None  # The caller's decimal mark.
    proved: str | None  # The only one that the table's cells prove.
    point_is_safe: bool  # Whether 1.234 has no other reading, as between commas.

    def number(self, cell: Any) -> float | None:
        """The cell's number, or None if it is something else."""
        if not isinstance(cell, str):
            if isinstance(cell, Integral):
                return float(max(min(int(cell), 10**300), -(10**300)))
            return float(cell) if isinstance(cell, Real | Decimal) else None
        if cell.isascii() and cell.isdigit():
            return float(cell)
        text = plain(cell)
        if len(text) > 100:
            return None
        fits = [mark for mark, pattern in _NUMBERS.items() if pattern.fullmatch(text)]
        if not fits:
            return None
        mark = fits[0]
        if self.given and self.given not in fits:
            raise CellError(f'that is no number with decimal="{self.given}"')
        if self.given or _EITHER.fullmatch(text):
            mark = self.given or self.proved or self._unproved(text)
        return float(re.sub(rf"[^-+\deE{mark}]", "", text).replace(",", "."))

    def _unproved(self, text: str) -> str:
        if "." in text and self.point_is_safe:
            return "."
        mark, other = ".," if "." in text else ",."
        raise CellError(
            f'that is ambiguous: give decimal="{mark}" if it is about '
            f'{round(float(text.replace(",", ".")))}, or decimal="{other}" if it is '
            f"{text.replace(mark, '')}"
        )

    def seconds(self, cell: Any) -> float | None:
        """The length of a cell that brings its unit, such as 1:30 or "45 min"; else None."""
        if isinstance(cell := undated(cell), timedelta):
            return cell.total_seconds()
        if isinstance(cell, time):
            return cell.hour * 3600 + cell.minute * 60 + cell.second + cell.microsecond / 1e6
        if not isinstance(cell, str) or len(cell) > 100:
            return None
        text = plain(cell).lower()
        if clock := _CLOCK.fullmatch(text):
            parts = (float((part or "0").replace(",", ".")) for part in clock.groups())
            return math.fsum(p * s for p, s in zip(parts, (86400, 3600, 60, 1), strict=True))
        if not text or _AMOUNT.sub("", text):
            return None
        total = 0.0
        for amount, word in _AMOUNT.findall(text):
            if word not in UNITS or (number := self.number(amount)) is None:
                return None
            total += number * SECONDS_PER_UNIT[UNITS[word]]
        return total
