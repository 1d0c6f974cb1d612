"""When a machine works, as the user says it."""

import math
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from itertools import groupby, islice
from numbers import Real
from typing import Any

import numpy as np

from fastsgs._model.dates import plain_datetime, standard_zone

MAX_PAIRS = 10**5  # Of shifts, of closed times, and of opened ones.
DAY = 86400
WEEK = 7 * DAY

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_TIME = r"(\d{1,2})(?:[:.]([0-5]\d)(?::([0-5]\d))?)?"
_SHIFT = re.compile(rf"\s*{_TIME}\s*[-–]\s*{_TIME}\s*", re.ASCII)

Moment = float | date
Spans = Iterable[tuple[Moment, Moment] | date]


@dataclass(frozen=True, init=False, repr=False)
class Calendar:
    """When a machine works. Operations and setups take working time, and pause over its breaks.

    Parameters
    ----------
    shifts
        `(from, to)` pairs that repeat every `period`. A night shift may run past the period's
        end, and then covers time 0 too. Without shifts, the machine always works.
    period
        In the shop's unit of time, like the shifts.
    closed
        `(from, to)` pairs in which the machine never works. A shop with a `plan_start` also
        takes pairs of datetimes, single dates, and pairs of dates with both days included.
    opened
        Further working time, such as overtime, given like `closed`. Where both hold, `closed` wins.
    """

    __module__ = "fastsgs"  # So that pickles name no private module.

    shifts: tuple[tuple[float, float], ...] | None
    period: float | None
    closed: tuple[tuple[Any, Any], ...]
    week: tuple[tuple[int, int], ...] | None  # Of `weekly`: seconds since Monday, 00:00.
    opened: tuple[tuple[Any, Any], ...] = ()  # The default serves pickles that lack it.

    def __init__(
        self,
        shifts: Iterable[tuple[float, float]] | None = None,
        period: float | None = None,
        closed: Spans = (),
        opened: Spans = (),
    ) -> None:
        vars(self).update(closed=_spans(closed, "closed"), opened=_spans(opened, "opened"))
        period = None if period is None else _number(period, "period")
        vars(self).update(shifts=_shifts(shifts, period), period=period, week=None)

    @classmethod
    def weekly(
        cls, shifts: Mapping[str, str] | None, closed: Spans = (), opened: Spans = ()
    ) -> "Calendar":
        """Shifts on the local clock of the shop's `plan_start`, changes of the clocks included.

        `shifts` is like `{"Mon-Fri": "06:00-14:00, 14:30-22:00", "Sat": "06:00-12:00"}`. A shift
        that ends no later than it begins runs into the next day. None means all week.
        """
        calendar = cls(closed=closed, opened=opened)
        vars(calendar).update(week=((0, WEEK),) if shifts is None else _week(shifts))
        return calendar

    def week_text(self) -> dict[str, str] | None:
        """The `shifts` of `weekly` that make this calendar; None if it is not weekly."""
        if self.week in (None, ((0, WEEK),)):
            return None
        hours = [
            ", ".join(
                f"{_clock(begin % DAY)}-{_clock((end - 1) % DAY + 1)}"
                for begin, end in self.week or ()
                if begin // DAY == day
            )
            for day in range(7)
        ]
        found = {}
        for text, run in groupby(range(7), hours.__getitem__):
            first, *others = (_DAYS[day][:3].title() for day in run)
            if text:
                found["-".join([first, *others[-1:]])] = text
        return found

    def __repr__(self) -> str:
        if self.week is not None:
            call, arguments = "Calendar.weekly", [repr(self.week_text())]
        else:
            call = "Calendar"
            arguments = [f"shifts={self.shifts}, period={self.period}"] if self.shifts else []
        dated = {"closed": self.closed, "opened": self.opened}
        arguments += [f"{what}={spans}" for what, spans in dated.items() if spans]
        return f"{call}({', '.join(arguments)})"


def _entries(values: Any, what: str) -> list[Any]:
    if values is None:
        return []
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        hint = "; Calendar.weekly takes days and hours" * isinstance(values, Mapping)
        raise ValueError(f"{what} is {values!r:.60}; it must be a list of (from, to) pairs{hint}")
    if len(entries := list(islice(values, MAX_PAIRS + 1))) > MAX_PAIRS:
        raise ValueError(f"{what} has too many entries; the limit is {MAX_PAIRS:,}")
    return entries


def _pair(entry: Any, where: str) -> tuple[Any, Any]:
    if isinstance(entry, tuple | list | np.ndarray) and len(entry) == 2:
        return entry[0], entry[1]
    raise ValueError(f"{where} is {entry!r:.60}; it must be a (from, to) pair")


def _number(value: Any, where: str) -> Any:
    if not isinstance(value, Real | Decimal) or not abs(value) < math.inf:  # type: ignore[operator]
        raise ValueError(f"{where} is {value!r:.60}; it must be a finite number")
    whole = int(value)  # type: ignore[arg-type]
    return whole if value == whole else float(str(value) if type(value) is np.float32 else value)


def _shifts(shifts: Any, period: float | None) -> tuple[tuple[float, float], ...] | None:
    entries = _entries(shifts, "shifts")
    if period is None:
        if entries:
            raise ValueError("shifts need a period, after which they repeat, such as period=24")
        return None
    if period <= 0:
        raise ValueError(f"period is {period}; it must be more than 0")
    pairs = []
    for index, entry in enumerate(entries):
        where = f"shifts[{index}]"
        begin, end = (_number(time, f"a time in {where}") for time in _pair(entry, where))
        if not 0 <= begin <= end:
            raise ValueError(
                f"{where} is ({begin}, {end}); it must begin at 0 or later, and end after that. "
                "A night shift runs past the period's end, as in (22, 30)"
            )
        if end - begin > period * (1 + 1e-12):
            raise ValueError(f"{where} is ({begin}, {end}), longer than its period of {period}")
        pairs.append((begin, end))
    if not any(begin < end for begin, end in pairs):
        raise ValueError(f"this calendar never works: its shifts {pairs!r:.60} hold no time")
    return tuple(pairs)


def _moment(value: Any) -> Any:
    """NumPy's dates and ISO text as the standard library's."""
    if isinstance(value, np.datetime64):
        return (value if value.dtype == "M8[D]" else value.astype("M8[us]")).item()
    if isinstance(value, str):
        with suppress(ValueError):
            return (date if len(value) <= 10 else datetime).fromisoformat(value)
    return value


def _spans(entries: Any, what: str) -> tuple[tuple[Any, Any], ...]:
    return tuple(_span(entry, what, index) for index, entry in enumerate(_entries(entries, what)))


def _span(entry: Any, what: str, index: int) -> tuple[Any, Any]:
    where, day = f"{what}[{index}]", _moment(entry)
    if isinstance(day, datetime) and day == day and day.time() == datetime.min.time():
        day = day.date()
    whole_day = isinstance(day, date) and not isinstance(day, datetime)
    begin, end = (day, day) if whole_day else map(_moment, _pair(entry, where))
    if end == math.inf or end == date.max:
        cause = ", so the calendar never works again" if what == "closed" else "; give it one"
        raise ValueError(f"{where} has no end{cause}")
    if isinstance(end, date) and not isinstance(end, datetime):
        end += timedelta(days=1)
    begin, end = (
        standard_zone(plain_datetime(time))
        if isinstance(time, date) and time == time
        else _number(time, f"a time in {where}")
        for time in (begin, end)
    )
    with suppress(TypeError):  # Unlike ends are compared once the plan's start is known.
        if end < begin:
            raise ValueError(f"{where} ends at {end}, before it begins at {begin}")
    return begin, end


def _days(text: Any) -> list[int]:
    def day(word: str) -> int:
        word = word.strip().lower().rstrip(".")
        if len(word) < 2 or not (fits := [d for d in range(7) if _DAYS[d].startswith(word)]):
            raise ValueError(f'the days {text!r} must be like "Mon-Fri", "Sat" or "Mon, Wed"')
        return fits[0]

    days = []
    for part in str(text).split(","):
        first, _, last = part.replace("–", "-").partition("-")
        begin, end = day(first), day(last or first)
        days += [(begin + step) % 7 for step in range((end - begin) % 7 + 1)]
    return days


def _hours(text: Any, days: str) -> list[tuple[int, int]]:
    parts = re.split("[,;]", text) if isinstance(text, str) else text
    pairs = []
    for part in parts if isinstance(parts, list | tuple) else [parts]:
        if part is None or (isinstance(part, str) and not part.strip()):
            continue
        found = _SHIFT.fullmatch(part) if isinstance(part, str) else None
        fields = [int(field or 0) for field in found.groups()] if found else [24] * 6
        begin, end = (3600 * h + 60 * m + s for h, m, s in (fields[:3], fields[3:]))
        if begin >= DAY or end > DAY:
            raise ValueError(f'the shift {part!r} on {days} must be like "06:00-14:00"')
        pairs.append((begin, end if end > begin else end + DAY))
    return pairs


def _week(shifts: Any) -> tuple[tuple[int, int], ...]:
    if not isinstance(shifts, Mapping):
        raise ValueError(
            f'shifts is {shifts!r:.60}; it must be a dict such as {{"Mon-Fri": "06:00-22:00"}}'
        )
    pairs = {
        (day * DAY + begin, day * DAY + end)
        for days, hours in shifts.items()
        for day in _days(days)
        for begin, end in _hours(hours, days)
    }
    if not pairs:
        raise ValueError("this calendar never works: it has no shift on any day")
    if len(pairs) > MAX_PAIRS:
        raise ValueError(f"the week has too many shifts; the limit is {MAX_PAIRS:,}")
    return tuple(sorted(pairs))


def _clock(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}" + f":{seconds % 60:02}" * bool(
        seconds % 60
    )
