"""One schedule under construction: start it, extend it, and walk along its machines."""

from typing import Any

from numba import int64, uint64

from fastsgs._runtime.hints import vectorize
from fastsgs._runtime.jit import inline
from fastsgs._runtime.memory import Record, View, fields
from fastsgs._runtime.transfers import deposit, fetch
from fastsgs._schemes.clocks import span, worked
from fastsgs._schemes.draws import fingerprint
from fastsgs._schemes.equations import earliest_appending_start
from fastsgs._schemes.layout import NOBODY
from fastsgs._schemes.placing import (
    GAP_CELLS,
    MACHINE_CELLS,
    Gaps,
    Machine,
    Operation,
    append,
    first_gap,
    may_fit,
    split_gap,
)
from fastsgs._schemes.queued.gap_trees import grow_if_far, has_tree, note_gap, search_tree, tree_of
from fastsgs._schemes.queued.layout import Partial, Tables
from fastsgs._schemes.queued.plants import job_of, lag_after


@inline
def reset(tables: Tables, state: Partial) -> None:
    """Go back to the shop's starting point."""
    for job in range(len(tables.job_next)):
        state.job_next[job], state.job_ready[job] = tables.job_next[job], tables.job_ready[job]
    for cell in range(len(tables.machines)):
        state.machines[cell], state.last[cell // MACHINE_CELLS] = tables.machines[cell], NOBODY
    state.slots[0] = 0


@inline
def copy_cells(source: View, target: View, count: int) -> None:
    """The first `count` of them."""
    for i in range(count):
        vectorize()
        target[i] = source[i]


@inline
def copy_schedule(source: Partial, target: Partial) -> None:
    """What is placed, in a shop without groups. The queues are made anew for each pass."""
    copy_cells(source.job_next, target.job_next, len(source.job_next))
    copy_cells(source.job_ready, target.job_ready, len(source.job_ready))
    copy_cells(source.machines, target.machines, len(source.machines))
    copy_cells(source.gaps, target.gaps, source.slots[0] * GAP_CELLS)
    copy_cells(source.closers, target.closers, source.slots[0])
    copy_cells(source.start, target.start, len(source.start))
    copy_cells(source.machine, target.machine, len(source.machine))
    copy_cells(source.previous, target.previous, len(source.previous))
    copy_cells(source.last, target.last, len(source.last))
    target.slots[0] = source.slots[0]


@inline
def machine_of(state: Partial, k: int) -> Machine:
    """Machine k as it stands."""
    return Machine(*fetch(state.machines, k, MACHINE_CELLS, MACHINE_CELLS, False))


@inline
def gaps_of(state: Partial) -> Gaps:
    """The gaps, as a single lane."""
    return Gaps(*fields(state.gaps, 1, GAP_CELLS))


@inline
def take_seat(tables: Tables, state: Partial, seat: int, index: int, ready: int) -> Record:
    """Describe an option in a seat, with the job's arrival on that machine's clock."""
    option, own = tables.options[index], state.entries[seat]
    own.ready, own.duration = worked(tables.clocks, option.machine, ready), option.duration
    own.row, own.column, own.machine = option.row, option.column, option.machine
    own.option, own.group = index, option.group
    return own


@inline
def time_entry(tables: Tables, machine: Machine, own: Record) -> None:
    """Note an entry's ESA, and the setup in it."""
    own.setup = setup = tables.setups.values[machine.row + own.column]
    own.esa = earliest_appending_start(own.ready, machine.free, setup, tables.anticipatory)


@inline
def _operation(own: Record) -> Operation:
    return Operation(own.ready, own.duration, int64(own.row), int64(own.column))


@inline
def _first_gap(
    groups: Any, tables: Tables, state: Partial, own: Record, machine: Machine
) -> tuple[int, int]:
    gaps, operation = gaps_of(state), _operation(own)
    if groups is not None:
        tree = tree_of(tables, state, gaps, own.machine)
        if not has_tree(tree):
            grow_if_far(tree, machine.newest, operation, machine.shortest)
        if has_tree(tree):
            return search_tree(tree, operation)
    return first_gap(tables.setups, gaps, 0, machine.newest, operation, tables.anticipatory)


@inline
def _tend_tree(
    groups: Any, tables: Tables, state: Partial, own: Record, slot: int, taken: int
) -> None:
    """After a placement, which may have left a gap in `slot`."""
    if groups is not None:
        tree = tree_of(tables, state, gaps_of(state), own.machine)
        if has_tree(tree) and state.slots[0] > slot:
            note_gap(tree, slot, taken, _operation(own), machine_of(state, own.machine).shortest)


@inline
def earliest_start(tables: Tables, state: Partial, own: Record, inserting: bool) -> tuple[int, int]:
    """A seat's ESI or ESA, and the slot of the gap that it would take, or NOBODY."""
    machine = machine_of(state, own.machine)
    time_entry(tables, machine, own)
    if inserting and may_fit(machine, own.ready, own.duration):
        start, taken = _first_gap(tables.groups, tables, state, own, machine)
        if taken != NOBODY:
            return start, taken
    return own.esa, NOBODY


@inline
def place(tables: Tables, state: Partial, seat: int, inserting: bool) -> int:
    """Put a seat's operation on its machine. Returns the slot of the gap taken, or NOBODY."""
    start, taken = earliest_start(tables, state, state.entries[seat], inserting)
    put(tables, state, seat, start, taken)
    return taken


@inline
def put(tables: Tables, state: Partial, seat: int, start: int, taken: int) -> None:
    """`place`, at this start on the machine's clock, and in this gap or at the end."""
    own, slot, gaps = state.entries[seat], state.slots[0], gaps_of(state)
    k, index = own.machine, own.option
    state.closers[slot] = index
    if taken == NOBODY:
        before = machine_of(state, k)
        machine = append(tables.setups, before, gaps, slot, _operation(own), start, own.setup)
        deposit(state.machines, k, machine, MACHINE_CELLS, False)
        state.slots[0] = slot + (machine.newest == slot)
        state.previous[index], state.last[k] = state.last[k], index
    else:
        split_gap(gaps, 0, taken, slot, _operation(own), start)
        state.slots[0], closer = slot + 1, state.closers[taken]
        state.previous[index], state.previous[closer] = state.previous[closer], index
    _tend_tree(tables.groups, tables, state, own, slot, taken)
    option, job = tables.options[index], job_of(tables.plant, seat)
    state.start[option.operation], end = span(tables.clocks, k, start, own.duration)
    state.machine[option.operation], state.job_next[job] = k, option.successor
    state.job_ready[job] = end + lag_after(tables.plant, option.operation)


@inline
def walk_machines(tables: Tables, state: Partial) -> tuple[int, int]:
    """The sum of the placed operations' setups, and of their fingerprints."""
    setups, marks = 0, uint64(0)
    for k in range(len(tables.queue_first) - 1):
        index = int64(state.last[k])
        first_row = Machine(*fetch(tables.machines, k, MACHINE_CELLS, MACHINE_CELLS, False)).row
        while index != NOBODY:
            option, before = tables.options[index], int64(state.previous[index])
            row = first_row if before == NOBODY else tables.options[before].row
            setups += tables.setups.values[row + option.column]
            marks += fingerprint(index, state.start[option.operation])
            index = before
    return setups, int64(marks)
