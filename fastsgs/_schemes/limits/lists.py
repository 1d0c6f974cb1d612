"""Times a *list*: one option of each open operation, after those of all that it waits for.

Each goes to the end of its machine, and takes the unit of each resource that has been idle the
shortest. `cells` is the state on the way: each machine's end and row, and then for each resource
the times at which its units are free, rising, with NEVER behind them. `ready` holds, for each timed
operation, when what waits for it may go on.
"""

from typing import Any, NamedTuple

import numpy as np

from fastsgs._arrays import Array, frozen
from fastsgs._model.limits.arcs import in_order
from fastsgs._model.limits.layout import owners
from fastsgs._model.timing import Timing
from fastsgs._runtime.jit import entry, inline
from fastsgs._runtime.memory import Record, View, advanced, unchecked
from fastsgs._runtime.vectors import maximum, minimum, where
from fastsgs._schemes.clocks import span, worked
from fastsgs._schemes.equations import earliest_appending_start
from fastsgs._schemes.layout import NEVER
from fastsgs._schemes.limits.timing import (
    held_for,
    held_span,
    missed_with,
    start_with_unit,
    unpaused,
)
from fastsgs._schemes.placing import MACHINE_CELLS
from fastsgs._schemes.queued.layout import Tables
from fastsgs._schemes.queued.partial import copy_cells


def first_cells(tables: Tables) -> Array:
    """The state at the starting point."""
    first, free = tables.limits.unit_first, tables.limits.unit_free
    units = np.insert(free[np.lexsort((free, owners(first)))], first[1:], NEVER)
    return frozen(np.append(tables.machines.reshape(-1, MACHINE_CELLS)[:-1, :2], units))


@inline
def time_step(
    clocks: Any, tables: Tables, cells: View, ready: View, step: Record, missed: int
) -> tuple[int, int, int]:
    """Append an option. Returns its start, its setup, and what is missed with it."""
    limits, k, arrival = tables.limits, step.machine, step.ready
    for at in range(step.arcs, step.arcs_end):
        arrival = maximum(arrival, ready[limits.before[at]])
    changeover = cells[2 * k + 1] + step.column
    setup, arrival = tables.setups.values[changeover], worked(clocks, k, arrival)
    own = earliest_appending_start(arrival, cells[2 * k], setup, tables.anticipatory)
    own = maximum(own, step.earliest)
    for at in range(step.holds, step.holds_end):
        hold = limits.holds[at]
        if held_for(hold, step, setup):
            own = maximum(own, start_with_unit(clocks, hold, step, setup, cells[hold.units]))
    own = unpaused(clocks, step, own)
    start, end = span(clocks, k, own, step.duration)
    for at in range(step.holds, step.holds_end):
        hold = limits.holds[at]
        if held_for(hold, step, setup):
            begin, until = held_span(clocks, hold, step, own, setup, start, end)
            units = advanced(cells, hold.units)
            for i in range(hold.count):
                mine, following = units[i], units[i + 1]
                units[i] = where(following <= begin, mine, minimum(following, maximum(mine, until)))
    cells[2 * k], cells[2 * k + 1] = own + step.duration, step.row
    ready[step.operation] = end + step.lag
    return start, setup, missed_with(limits, missed, step, limits.forbidden[changeover], start, end)


class Timed(NamedTuple):
    """A list's times under each row of durations."""

    ready: Array  # A row of operations for each, end to end.
    missed: Array
    start: Array  # Under the last row.


@entry
def _time_rows(
    tables: Tables, steps: Array, first: Array, cells: Array, durations: Array, timed: Timed
) -> None:
    views, state, out = unchecked(tables, 0), unchecked(cells, 0), unchecked(timed, 0)
    for row in range(len(out.missed)):
        ready, missed = advanced(out.ready, row * len(out.start)), 0
        copy_cells(unchecked(first, 0), state, len(state))
        for at in range(len(steps)):
            step = unchecked(steps, 0)[at]
            if len(durations):
                step.duration = durations[row * len(out.start) + step.operation]
            times = time_step(views.clocks, views, state, ready, step, missed)
            out.start[step.operation], _, missed = times
        out.missed[row] = missed


def time_list(tables: Tables, options: Array, durations: Array | None = None) -> Timed:
    """Under the shop's durations, or under rows of others."""
    size, first = len(tables.plant.lag), first_cells(tables)
    rows = np.zeros((1, 0), np.int64) if durations is None else durations
    timed = Timed(*(np.zeros(n, np.int64) for n in (len(rows) * size, len(rows), size)))
    _time_rows(tables, tables.limits.steps[options], first, first.copy(), rows.flatten(), timed)
    return timed


def arcs_along(tables: Tables, line: Array, machine: Array) -> tuple[Array, Array]:
    """The shop's arcs, and those of `line`, which has operations by machine and in order on it."""
    linked = np.flatnonzero(np.diff(machine[line]) == 0)
    first, second = tables.limits.before, owners(tables.limits.before_first)
    return np.append(first, line[linked]), np.append(second, line[linked + 1])


def list_of(tables: Tables, timing: Timing, line: Array) -> Array:
    """The options of a schedule's open operations, by time. `line` is as in `arcs_along`."""
    size, keys = len(timing.start), np.lexsort((timing.end, timing.start)).argsort()
    order = in_order(*arcs_along(tables, line, timing.machine), keys)
    if len(order) < size:  # Operations of no duration, at one instant, may stand in a cycle.
        order = in_order(*arcs_along(tables, line[:0], timing.machine), keys)
    order = order[np.isin(order, line)]
    return timing.core.options(order, timing.machine[order])
