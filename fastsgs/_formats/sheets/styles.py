"""What a workbook's number formats make of a cell's number."""

import re
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from functools import partial
from typing import Any
from xml.etree.ElementTree import Element

from fastsgs._formats.cells import Measured, Unreadable
from fastsgs._formats.options import UNITS

Shown = Callable[[float], Any]

# The built-in formats of ECMA-376, 18.8.30, with those of East Asian and Thai editions.
_BUILT_IN = (
    dict.fromkeys((*range(18, 22), *range(32, 36), 45, 47, 55, 56, 75, 76, 78, 80), "h")
    | dict.fromkeys((*range(14, 18), 22, *range(27, 32), 36, *range(50, 55), 57, 58), "y")
    | dict.fromkeys((*range(71, 75), 77, 81), "y")
    | dict.fromkeys((46, 79), "[h]")
)
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]')
_ISO_LENGTH = re.compile(r"P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_FIRST_YEAR = 367  # Days. Nobody plans in a calendar's first year, so a clock there is a length.


def epoch_of(is_1904: bool) -> datetime:
    """Day 0, for dates past the 29 February 1900 that spreadsheets believe in."""
    return datetime(1904, 1, 1) if is_1904 else datetime(1899, 12, 30)


def formats_of(styles: Element, epoch: datetime) -> dict[str, Shown]:
    """By the index of a style, how it shows a number; but not the styles that show it plainly."""
    codes = _BUILT_IN | {
        int(each.attrib["numFmtId"]): each.get("formatCode", "")
        for each in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    return {
        str(index): shown
        for index, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        if (shown := _shown_by(codes.get(int(style.get("numFmtId", 0)), ""), epoch))
    }


def _shown_by(code: str, epoch: datetime) -> Shown | None:
    if re.fullmatch("00+", code):
        return partial(_padded, len(code))
    fields = _LITERALS.sub("", code.lower()).partition(";")[0]
    if not re.search("[dmyhs]", fields):
        label = re.sub(r'\[[^\]]*\]|[_*].|general|["\\]', "", code.lower().partition(";")[0])
        unit = UNITS.get(label.strip("0#?.,() "))
        return partial(Measured, unit=unit) if unit else None
    is_date = "y" in fields or "mmm" in fields or not re.search("[hs]", fields)
    return partial(_of_days, None if "[" in fields else epoch, is_date=is_date)


def _padded(width: int, number: float) -> Any:
    return str(int(number)).zfill(width) if number >= 0 and number % 1 == 0 else number


def _of_days(epoch: datetime | None, days: float, *, is_date: bool = False) -> Any:
    """A date, a time of day, or a length of time, which it always is without an `epoch`."""
    try:
        length = timedelta(milliseconds=round(days * 86_400_000))
        if epoch and length.days == 0:
            return (epoch + length).time()
        if epoch and (days >= _FIRST_YEAR or (is_date and days > 0)):
            return epoch + length + timedelta(epoch.year < 1900 and days < 60)
        return length
    except (OverflowError, ValueError):
        return Unreadable(f"{days}, which is formatted as a date or time but is none")


def of_iso(text: str, epoch: datetime) -> date | time | timedelta:
    """A date or time that is stored as text, as in strict OOXML."""
    if length := _ISO_LENGTH.fullmatch(text):
        days, hours, minutes, seconds = (float(part or 0) for part in length.groups())
        return timedelta(days, hours=hours, minutes=minutes, seconds=seconds)
    text = text.removesuffix("Z")
    if "-" not in text:
        days = (datetime.combine(epoch, time.fromisoformat(text)) - epoch) / timedelta(1)
        return _of_days(epoch, days)
    moment = datetime.fromisoformat(text).replace(tzinfo=None)
    before_leap_day = datetime(1899, 12, 31) <= moment < datetime(1900, 3, 1)
    days = (moment - epoch) / timedelta(1) - before_leap_day
    return _of_days(epoch, days, is_date=True) if days >= 0 else moment
