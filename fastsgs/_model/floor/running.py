"""The work that a plan has left on a running operation, though its calendar may have changed."""

from dataclasses import fields
from typing import Any

import numpy as np

from fastsgs._model.calendars.calendar import Calendar
from fastsgs._model.clocks import worked
from fastsgs._model.core import core_of
from fastsgs._model.floor.planned import Planned, conversion
from fastsgs._model.floor.record import RUNNING
from fastsgs._model.instance import Instance
from fastsgs._model.timing import timing_of


def work_left(instance: Instance, rows: Planned, row: int, now: int) -> float:
    """In ticks, like the `rows`. No work counts as done while the machine was closed by date."""
    k, duration = int(rows.machine[row]), rows.duration[row]
    start, end = int(rows.start[row]), int(rows.end[row])
    if rows.now is not None and 0 <= rows.worked[row] <= duration:  # That much is settled.
        start = min(round(rows.now * core_of(instance).scale), now)
        duration -= rows.worked[row]
    # A machine that is not ready has not worked.
    ready = core_of(instance).shop.machine_free[k]
    if rows.status[row] == RUNNING and start < ready <= end:
        start, now = ready, max(now, ready)
    calendar = instance.calendars[k] if instance.calendars else None

    def split(**changes: Any) -> tuple[int, int]:
        """The working time before and after now, on today's calendar with these changes."""
        clocks, machine = core_of(instance).shop.clocks, k
        if calendar and any(getattr(calendar, name) != value for name, value in changes.items()):
            clocks, machine = _clocks_with(instance, calendar, changes), 0
        before, after = np.diff(worked(clocks, machine, np.array([start, now, end]))).tolist()
        return before, after

    before, after = split()
    if rows.schedule is not None:
        left = min(_left_in_schedule(instance, rows, row, now), duration)
    elif before + after == duration:
        return after
    elif end - start == duration:
        left = end - now
    elif sum(usual := split(opened=())) == duration:
        left = usual[1]
    else:  # A table does not tell when it paused, so take the larger of two guesses.
        return min(duration, max(duration - before, split(closed=())[1]))
    if before < duration - left:
        closed = now - start - split(shifts=None, period=None, week=None)[0]
        left += min(closed, duration - left - before)
    return left


def _left_in_schedule(instance: Instance, rows: Planned, row: int, now: int) -> float:
    assert rows.schedule is not None
    timing, scale = timing_of(rows.schedule), core_of(instance).scale
    o, (factor, offset) = timing.order[row], conversion(timing.instance, instance)
    tick = factor * scale / timing.core.scale  # One of the plan's, in today's.
    whole, part = divmod(round((now - offset * scale) / tick, 6), 1)
    own = worked(timing.core.shop.clocks, timing.machine[o], int(whole) + np.arange(2))
    left = timing.own_end[o] - own[0] - part * (own[1] - own[0])
    return round(left * tick)


def _clocks_with(instance: Instance, calendar: Calendar, changes: dict[str, Any]) -> Any:
    other = Calendar()
    vars(other).update({each.name: getattr(calendar, each.name) for each in fields(calendar)})
    vars(other).update(changes)
    dates: Any = {"plan_start": instance.plan_start, "time_unit": instance.time_unit}
    alone = Instance([[(0, 0)]], calendars=other, _scale=core_of(instance).scale, **dates)
    return core_of(alone).shop.clocks
