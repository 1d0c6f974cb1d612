"""What limits add to the timing of one operation. `clocks` is as in `clocks.py`."""

from typing import Any

from fastsgs._model.limits.layout import RUN, SETUP
from fastsgs._runtime.jit import inline
from fastsgs._runtime.memory import Record
from fastsgs._runtime.vectors import maximum, minimum, where
from fastsgs._schemes.clocks import start_at, stretch_at, worked
from fastsgs._schemes.layout import MOST_MISSED
from fastsgs._schemes.limits.tables import Constraints


@inline
def unpaused(clocks: Any, step: Record, own: int) -> int:
    """The first own start from `own` on that needs no forbidden pause; `own` if there is none."""
    if clocks is None:
        return own
    calendar, later = clocks.calendars[step.machine], own
    while step.uninterrupted and later - maximum(own, clocks.done[calendar.last]) <= calendar.work:
        until = stretch_at(clocks, step.machine, later)[1]
        if later + step.duration <= until:
            return later
        later = until
    return own


@inline
def held_for(hold: Record, step: Record, setup: int) -> int:
    """In working time. A hold of no length takes no unit."""
    return where((hold.during & SETUP) > 0, setup, 0) + where(hold.during >= RUN, step.duration, 0)


@inline
def held_span(
    clocks: Any, hold: Record, step: Record, own: int, setup: int, start: int, end: int
) -> tuple[int, int]:
    """From when until when an operation holds a unit."""
    begin = start_at(clocks, step.machine, own - setup) if hold.during & SETUP else start
    return begin, where(hold.during >= RUN, end, start)


@inline
def start_with_unit(clocks: Any, hold: Record, step: Record, setup: int, free: int) -> int:
    """The first own start with a unit that is `free` from this time on."""
    return worked(clocks, step.machine, free) + where((hold.during & SETUP) > 0, setup, 0)


@inline
def missed_with(
    limits: Constraints, missed: int, step: Record, bans: int, start: int, end: int
) -> int:
    """`missed_by` with one more operation, which adds so many forbidden changeovers."""
    fined = bans + (step.uninterrupted & (end - start > step.duration))
    return minimum(missed + maximum(end - step.deadline, 0) + fined * limits.fine, MOST_MISSED)
