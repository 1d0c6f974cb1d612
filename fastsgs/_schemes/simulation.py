"""Times a plan's orders under many rows of durations: a row in each SIMD lane, or one at a time.

A duration is read once, and is checked and rounded on its way into the lanes.
"""

from typing import Any, NamedTuple

import numpy as np

from fastsgs._arrays import Array
from fastsgs._model.times import MAX_HORIZON
from fastsgs._runtime.hints import unroll
from fastsgs._runtime.jit import entry, inline
from fastsgs._runtime.memory import Record, View, advanced, prefetch, rows, take_ticket, unchecked
from fastsgs._runtime.transfers import by_lane, fetch
from fastsgs._runtime.vectors import Vec, lane_numbers, like, maximum, minimum, where
from fastsgs._runtime.words import rounded_product
from fastsgs._schemes.clocks import span, worked
from fastsgs._schemes.equations import Time, earliest_appending_start
from fastsgs._schemes.layout import TICKET

LANES, TILE = 16, 4  # The rows, and the operations, that are read at once.
INVALID, UNSETTLED = -1, -2  # In place of a makespan.

_ROWS_A_TICKET = 8 * LANES
_RUNAWAY = MAX_HORIZON * 3 // 2  # Only the times of a cycle grow so far. It is short of overflow.
_MINUS_ZERO = -(2**63)

# The job is ready `lag` after the end of `in_job`, and the machine `opening` after that of
# `on_machine`. Where there is no such operation, they name one more, which ends at time 0.
STEP = np.dtype(
    [(name, np.int64) for name in ("lag", "opening", "setup")]
    + [(name, np.int32) for name in ("operation", "machine", "in_job", "on_machine")]
)


class Plan(NamedTuple):
    steps: Array  # Each after those that it waits for, unless they form a cycle.
    size: int  # The operations of the shop.
    last: Array  # A job is complete `last_lag` after the end of this operation.
    last_lag: Array
    setup_time: int
    anticipatory: bool
    rounds: int  # So many sweeps settle a cycle that takes no time; 1 without a cycle.
    clocks: Any


class Durations(NamedTuple):
    cells: Array  # The rows end to end: integers, or the bits of floats.
    are_floats: bool
    scale: int
    top: int  # The cell of the longest that is valid. Floats of one sign rise as their bits do.


class Task(NamedTuple):
    plan: Plan
    durations: Durations
    ticks: Array  # Scratch space for one row.
    ends: Array  # Likewise, for each operation and lane.
    control: Array
    makespans: Array
    completions: Array  # A row of jobs for each scenario, end to end; empty when unwanted.


@inline
def _in_ticks(durations: Durations, are_floats: bool, cell: Time) -> tuple[Time, Time]:
    """A duration, and a number that is negative if it is not valid."""
    if are_floats:
        cell = where(cell == _MINUS_ZERO, 0, cell)
        return rounded_product(cell, durations.scale), cell | (durations.top - cell)
    return cell * durations.scale, cell | (durations.top - cell)


@inline
def _end_of(plan: Plan, step: Record, ends: View, duration: Time) -> Time:
    ready = worked(plan.clocks, step.machine, ends[step.in_job] + step.lag)
    free = worked(plan.clocks, step.machine, ends[step.on_machine] + step.opening)
    start = earliest_appending_start(ready, free, step.setup, plan.anticipatory)
    return span(plan.clocks, step.machine, start, duration)[1]


@inline
def _makespan(plan: Plan, ends: View) -> Time:
    latest = ends[plan.size]
    for job in range(len(plan.last)):
        latest = maximum(latest, ends[plan.last[job]] + plan.last_lag[job])
    return latest


@inline
def _report(task: Task, row: int, ends: View, stride: int, makespan: int) -> None:
    task.makespans[row], n_jobs = makespan, len(task.plan.last)
    for job in range(where(len(task.completions) > 0, n_jobs, 0)):
        end = ends[task.plan.last[job] * stride]
        task.completions[row * n_jobs + job] = end + task.plan.last_lag[job]


@inline
def _load(task: Task, first: int, count: int, ticks: View, are_floats: bool) -> Vec:
    """Put rows into the lanes; a spare lane repeats the last. Negative where one is not valid."""
    size, faults = task.plan.size, like(0, ticks[0])
    cells = advanced(task.durations.cells, first * size)
    offsets = minimum(lane_numbers(faults), count - 1) * size
    for tile in range(0, size, TILE):
        at = minimum(tile, size - TILE)
        columns = fetch(advanced(cells, at), offsets, TILE, 1, False)
        for i in range(TILE):
            unroll(TILE)
            ticks[at + i], fault = _in_ticks(task.durations, are_floats, columns[i])
            faults = faults | fault
    return faults


@inline
def _run_block(task: Task, first: int) -> None:
    """Each operation's end takes the place of its duration."""
    plan, ends, count = (
        task.plan,
        rows(task.ends, LANES),
        minimum(LANES, len(task.makespans) - first),
    )
    if task.durations.are_floats:
        faults = _load(task, first, count, ends, True)
    else:
        faults = _load(task, first, count, ends, False)
    ahead = minimum(first + LANES, len(task.makespans) - LANES) * plan.size
    for i in range(len(plan.steps)):
        prefetch(task.durations.cells, ahead + i * LANES)  # Two cache lines of the next rows.
        prefetch(task.durations.cells, ahead + i * LANES + LANES // 2)
        step = plan.steps[i]
        ends[step.operation] = _end_of(plan, step, ends, ends[step.operation])
    makespans = by_lane(where(faults < 0, INVALID, _makespan(plan, ends)))
    for lane in range(count):
        _report(task, first + lane, advanced(task.ends, lane), LANES, makespans[lane])


@entry
def simulate_in_lanes(task: Task, worker: int) -> None:
    """For LANES rows and TILE operations, or more, without calendars or a cycle."""
    views = unchecked(task, worker)
    while True:
        first = take_ticket(views.control, TICKET) * _ROWS_A_TICKET
        if first >= len(views.makespans):
            return
        for row in range(first, minimum(first + _ROWS_A_TICKET, len(views.makespans)), LANES):
            _run_block(views, row)


@inline
def _run_row(task: Task, row: int) -> int:
    plan, durations, ends, size = task.plan, task.durations, task.ends, task.plan.size
    for o in range(size):
        task.ticks[o], fault = _in_ticks(
            durations, durations.are_floats, durations.cells[row * size + o]
        )
        ends[o] = 0
        if fault < 0:
            return INVALID
    for _ in range(plan.rounds):
        moved = False
        for i in range(len(plan.steps)):
            o = plan.steps[i].operation
            end = _end_of(plan, plan.steps[i], ends, task.ticks[o])
            if end > _RUNAWAY:
                return UNSETTLED
            moved, ends[o] = moved | (end > ends[o]), end
        if plan.rounds == 1 or not moved:
            return _makespan(plan, ends)
    return UNSETTLED


@entry
def simulate_singly(task: Task, worker: int) -> None:
    """For any plan."""
    views = unchecked(task, worker)
    while True:
        row = take_ticket(views.control, TICKET)
        if row >= len(views.makespans):
            return
        _report(views, row, views.ends, 1, _run_row(views, row))
