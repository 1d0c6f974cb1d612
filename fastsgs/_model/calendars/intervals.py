"""Lays calendars out as tables of working intervals, in memory that does not grow with time."""

from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from fastsgs._arrays import Array, frozen
from fastsgs._model import intake
from fastsgs._model.calendars.calendar import DAY, WEEK, Calendar
from fastsgs._model.clocks import CALENDAR, Clocks
from fastsgs._model.dates import SECONDS_PER_UNIT, clock_changes
from fastsgs._model.labels import Labels

MAX_INTERVALS = 2 * 10**7  # Of all distinct calendars together.
MAX_INTERVALS_EACH = 2 * 10**6
YEARS_OF_CLOCK_CHANGES = 20

_FOREVER = 2**62
_UNROLLED = 256  # Intervals. Kernels divide by the period only past the table.
_HINTED = 4096


class Pattern(NamedTuple):
    """A calendar in numbers: flat arrays of times, in the shop's unit or in ticks."""

    shifts: Array  # from, to, from, to, …
    period: Array  # One number, or none without shifts.
    closed: Array
    opened: Array
    turns: Array  # From each of these times on…
    phases: Array  # …the shifts are read at the time plus this.


class Table(NamedTuple):
    """One calendar, as `Clocks` holds it."""

    opens: Array
    done: Array
    period: int
    work: int
    settled: int  # From this time on, every period is alike.

    @property
    def longest(self) -> int:
        """The longest working interval that comes back in every period."""
        if self.period == _FOREVER:
            return _FOREVER
        return int(np.diff(self.done)[self.opens[:-1] >= self.opens[-1] - self.period].max())


def by_machine(calendars: Any, n_machines: int, labels: Labels) -> tuple[Any, ...] | None:
    """The `calendars` argument of `Instance` as one entry a machine, or None if none has one."""
    if calendars is None or isinstance(calendars, Calendar):
        return None if calendars is None else (calendars,) * n_machines
    if isinstance(calendars, dict):
        machines = intake.indices(
            labels, "machine", list(calendars), "a key of calendars", n_machines
        )
        given = dict(zip(machines.tolist(), calendars.values(), strict=True))
        calendars = [given.get(k) for k in range(n_machines)]
    for k, calendar in enumerate(intake.one_each(calendars, "calendars", n_machines, "machine")):
        if not isinstance(calendar, Calendar | None):
            raise ValueError(
                f"the calendar of {labels.label('machine', k)} is {calendar!r:.60}; "
                "it must be a fastsgs.Calendar or None"
            )
    return tuple(calendars) if any(calendars) else None


def pattern_of(calendar: Calendar, labels: Labels, where: str) -> Pattern:
    """In the shop's unit."""
    ends = [time for pair in calendar.closed + calendar.opened for time in pair]
    start, unit = labels.plan_start, SECONDS_PER_UNIT.get(labels.time_unit or "", 1)
    if start is None and (calendar.week or any(isinstance(end, datetime) for end in ends)):
        raise ValueError(f"{where} has days or dates, so the shop needs plan_start and time_unit")
    dated = [_dated(calendar, what, labels, where) for what in ("closed", "opened")]
    if start is None or calendar.week is None:
        shifts = np.array(calendar.shifts or (), float).ravel()
        period = np.array([calendar.period] if calendar.shifts else [], float)
        return Pattern(shifts, period, dated[0], dated[1], np.zeros(1), np.zeros(1))
    now = start.weekday() * DAY + 3600 * start.hour + 60 * start.minute + start.second
    changes = clock_changes(start.replace(microsecond=0), YEARS_OF_CLOCK_CHANGES * 366 * DAY)
    turns, ahead = np.array([(0, 0), *changes]).T
    shifts, period = np.array(calendar.week).ravel(), np.array([WEEK])
    # Counted from the plan's start, which may lie between two ticks of the local clock.
    shifts += np.repeat((shifts[::2] - now) % WEEK - shifts[::2], 2)
    phases = ahead % WEEK / unit
    return Pattern(shifts / unit, period / unit, dated[0], dated[1], turns / unit, phases)


def _dated(calendar: Calendar, what: str, labels: Labels, where: str) -> Array:
    """The calendar's closed or opened times: from, to, from, to, …"""
    given = [time for pair in getattr(calendar, what) for time in pair]
    ends = np.array(
        labels.in_units(given, lambda i: f"{what}[{i // 2}] in {where}", past=True), float
    )
    if (wrong := np.flatnonzero(ends[::2] > ends[1::2])).size:
        raise ValueError(f"{what}[{wrong[0]}] in {where} ends before it begins")
    return ends.clip(0)


def _merged(begin: Array, end: Array) -> tuple[Array, Array]:
    """The union of intervals, as few as hold it."""
    order = np.argsort(begin, kind="stable")
    order = order[begin[order] < end[order]]
    begin, reach = begin[order], np.maximum.accumulate(end[order])
    new = begin > np.append(-_FOREVER, reach[:-1])
    return begin[new], reach[np.roll(new, -1)]


def _is_within(spans: Array, time: Array) -> Array:
    begin, end = _merged(spans[::2], spans[1::2])
    return np.searchsorted(begin, time, "right") > np.searchsorted(end, time, "right")


def _open_stretches(pattern: Pattern, until: int) -> tuple[Array, Array, Array]:
    """From, to and phase of each stretch before `until` that is not closed.

    None holds a turn, or an end of an opened time.
    """
    cuts = np.unique(np.concatenate([pattern.closed, pattern.opened, pattern.turns, [until]]))
    begin, end = cuts[:-1], cuts[1:]
    works = ~_is_within(pattern.closed, begin)
    phase = pattern.phases[np.searchsorted(pattern.turns, begin, "right") - 1]
    return begin[works], end[works], phase[works]


def _one_period(pattern: Pattern) -> tuple[Array, Array, int]:
    """The working intervals within a period, and its length."""
    if not pattern.period.size:
        return np.array([0]), np.array([_FOREVER]), _FOREVER
    period = int(pattern.period[0])
    begin = pattern.shifts[::2] % period
    end = begin + pattern.shifts[1::2] - pattern.shifts[::2]
    begin, end = _merged(np.append(begin, 0 * begin), np.append(end, end - period).clip(0, period))
    if (end - begin).sum() == period:
        return np.array([0]), np.array([_FOREVER]), _FOREVER
    return begin, end, period


def table_of(pattern: Pattern, where: str) -> Table:
    """From a pattern in ticks."""
    shift_begin, shift_end, period = _one_period(pattern)
    if not (size := len(shift_begin)):
        raise ValueError(f"{where} never works: its shifts are too short to hold a tick")
    if period == _FOREVER:
        pattern = pattern._replace(turns=np.zeros(1, np.int64), phases=np.zeros(1, np.int64))
    settled = int(np.concatenate([pattern.closed, pattern.opened, pattern.turns]).max())
    rounds = 1 if period == _FOREVER else max(2, min(_UNROLLED // size, 10**15 // period))
    until = settled + rounds * period
    begin, end, phase = _open_stretches(pattern, until)

    def intervals_before(time: Array, edges: Array, side: Any) -> Array:
        return time // period * size + np.searchsorted(edges, time % period, side)

    lowest = intervals_before(begin + phase, shift_end, "right")
    count = intervals_before(end + phase, shift_begin, "left") - lowest
    if (total := count.sum(dtype=float)) > MAX_INTERVALS_EACH:
        raise ValueError(
            f"{where} has {total:,.0f} working intervals up to its last date or change of "
            f"the clocks; the limit is {MAX_INTERVALS_EACH:,}"
        )
    stretch = np.repeat(np.arange(len(count)), count)
    cycle, shift = np.divmod(
        np.arange(int(total)) + (lowest - count.cumsum() + count)[stretch], size
    )
    origin = cycle * period - phase[stretch]
    opens = np.maximum(origin + shift_begin[shift], begin[stretch])
    closes = origin + np.minimum(shift_end[shift], end[stretch] - origin)
    whole = _is_within(pattern.opened, begin)
    opens, closes = _merged(np.append(opens, begin[whole]), np.append(closes, end[whole]))
    if period != _FOREVER:  # End on an opening, so that no break is cut in two.
        until, opens, closes = opens[-1], opens[:-1], closes[:-1]
    if opens[0] > 0:
        opens, closes = np.append(0, opens), np.append(0, closes)
    done = np.append(0, np.cumsum(closes - opens))
    return Table(
        np.append(opens, until), done, period, int((shift_end - shift_begin).sum()), settled
    )


def _hints(edges: Array, count: int) -> tuple[int, Array]:
    """A shift, and for each of `count` times i << shift the interval that holds it."""
    reach = int(edges[min(len(edges) - 2, _HINTED)])
    shift = (reach // count).bit_length()
    return shift, np.searchsorted(edges[:-1], np.arange(count) << shift, "right") - 1


def clocks_of(tables: list[Table], of_machine: Array) -> Clocks | None:
    """None if every machine always works."""
    if all(len(table.opens) == 2 and table.period == _FOREVER for table in tables):
        return None
    records, hints, first, n_hints = np.zeros(len(tables), CALENDAR), [], 0, 0
    for index, (opens, done, period, work, _) in enumerate(tables):
        count, last = 4 * min(len(opens), _HINTED), first + len(opens) - 1
        (opens_shift, by_opens), (done_shift, by_done) = _hints(opens, count), _hints(done, count)
        look_up = count - 1, n_hints, opens_shift, n_hints + count, done_shift
        records[index] = first, last, period, work, *look_up
        hints += [first + by_opens, first + by_done]
        first, n_hints = last + 1, n_hints + 2 * count
    return Clocks(
        calendars=frozen(records[of_machine]),
        opens=frozen(np.concatenate([table.opens for table in tables])),
        done=frozen(np.concatenate([table.done for table in tables])),
        hints=frozen(np.concatenate(hints).astype(np.int32)),
        shared=len(tables) == 1,
    )


def distinct_tables(patterns: dict[str, Pattern]) -> tuple[list[Table], Array]:
    """The tables of patterns in ticks, which are keyed by their places, and the table of each."""
    tables: list[Table] = []
    known: dict[Any, int] = {}
    which, total = [], 0
    for where, pattern in patterns.items():
        table = table_of(pattern, where)
        key = table.opens.tobytes(), table.done.tobytes(), table.period
        which.append(known.setdefault(key, len(tables)))
        if which[-1] == len(tables):
            tables.append(table)
        if (total := total + len(table.opens)) > MAX_INTERVALS:
            raise ValueError(
                f"with {where}, the calendars have {total:,} working intervals; "
                f"the limit is {MAX_INTERVALS:,}"
            )
    return tables, np.array(which)
