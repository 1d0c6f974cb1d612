"""Puts an operation on its machine: at the end, or in the first gap that fits.

A machine keeps the gaps that some operation could use in a list, newest first. An operation
that lands at the end makes at most one gap, and one that splits a gap makes one more, so each
placement brings its own slot. `may_fit` and `append` serve single integers and vectors alike.
"""

from typing import Any, NamedTuple

from fastsgs._runtime.jit import inline
from fastsgs._runtime.memory import View
from fastsgs._runtime.vectors import like, maximum, minimum, where
from fastsgs._schemes.equations import Time, earliest_insertion_start
from fastsgs._schemes.layout import NOBODY, Setups


class Machine(NamedTuple):
    """The end of a machine's sequence, and a summary of its gaps that rules out most searches."""

    free: Time
    row: Time
    newest: Time  # The slot of the newest gap, or NOBODY.
    room: Time  # The longest operation that could fit it.
    close: Time
    older_room: Time  # The most room in, and the latest close of, all other gaps.
    older_close: Time
    shortest: Time  # The machine's shortest operation: no smaller gap is kept.


class Operation(NamedTuple):
    ready: Time
    duration: Time
    row: Time
    column: Time


class Gaps(NamedTuple):
    """Idle time from the end of what gives `row` to the start of what gives `column`."""

    open: View
    close: View
    row: View
    column: View
    arrival: View  # When the job that closes the gap was ready.
    older: View


MACHINE_CELLS, GAP_CELLS = len(Machine._fields), len(Gaps._fields)


@inline
def room_in(setups: Setups, idle: Time, setup: Time) -> Time:
    """Under the triangle inequality (eq. 6), an insertion never saves setup time."""
    return idle - setup * setups.metric


@inline
def may_fit(machine: Machine, ready: Time, duration: Time) -> Time:
    """False if no gap can take the operation."""
    newest = minimum(machine.room, machine.close - ready)
    return maximum(newest, minimum(machine.older_room, machine.older_close - ready)) >= duration


@inline
def note_gap(
    gaps: Gaps, at: Any, opens: Time, row: Time, closes: Time, operation: Operation, older: Time
) -> None:
    """Write a gap, which `operation` closes."""
    gaps.open[at], gaps.row[at], gaps.close[at] = opens, row, closes
    gaps.column[at], gaps.arrival[at], gaps.older[at] = operation.column, operation.ready, older


@inline
def append(
    setups: Setups,
    machine: Machine,
    gaps: Gaps,
    slot: int,
    operation: Operation,
    start: Time,
    setup: Time,
) -> Machine:
    """The machine with the operation at its end. Notes the gap before it in `slot`."""
    note_gap(gaps, slot, machine.free, machine.row, start, operation, machine.newest)
    room = room_in(setups, start - machine.free, setup)
    usable = room >= machine.shortest
    return Machine(
        start + operation.duration,
        operation.row,
        where(usable, like(slot, start), machine.newest),
        where(usable, room, machine.room),
        where(usable, start, machine.close),
        where(usable, maximum(machine.room, machine.older_room), machine.older_room),
        where(usable, machine.close, machine.older_close),
        machine.shortest,
    )


@inline
def start_in(
    setups: Setups, gaps: Gaps, at: int, lane: int, operation: Operation, anticipatory: bool
) -> tuple[int, bool]:
    """When the operation would start in one gap of one lane, and whether it fits."""
    ready, duration, row, column = operation
    return earliest_insertion_start(
        ready,
        duration,
        gaps.open[at, lane],
        setups.values[gaps.row[at, lane] * setups.pitch + column],
        setups.values[row * setups.pitch + gaps.column[at, lane]],
        gaps.arrival[at, lane],
        gaps.close[at, lane],
        anticipatory,
    )


@inline
def first_gap(
    setups: Setups, gaps: Gaps, lane: int, newest: int, operation: Operation, anticipatory: bool
) -> tuple[int, int]:
    """ESI (eq. 8 to 10) in one lane: the start, and the slot of its gap or NOBODY."""
    at, taken, start = newest, NOBODY, 0
    while at != NOBODY and gaps.close[at, lane] >= operation.ready + operation.duration:
        time, fits = start_in(setups, gaps, at, lane, operation, anticipatory)
        taken, start = where(fits, at, taken), where(fits, time, start)
        at = gaps.older[at, lane]
    return start, taken


@inline
def split_gap(
    gaps: Gaps, lane: int, taken: int, slot: int, operation: Operation, start: int
) -> None:
    """The gap keeps the time after the operation, and `slot` gets the time before."""
    old = taken, lane
    note_gap(gaps, (slot, lane), gaps.open[old], gaps.row[old], start, operation, gaps.older[old])
    gaps.open[old], gaps.row[old], gaps.older[old] = start + operation.duration, operation.row, slot


@inline
def insert(
    setups: Setups,
    gaps: Gaps,
    lane: int,
    newest: int,
    slot: int,
    operation: Operation,
    anticipatory: bool,
) -> tuple[int, int]:
    """Take the first gap that fits, if any does."""
    start, taken = first_gap(setups, gaps, lane, newest, operation, anticipatory)
    if taken != NOBODY:
        split_gap(gaps, lane, taken, slot, operation, start)
    return start, taken
