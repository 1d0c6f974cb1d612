"""The placement: the chosen operation gets its start, and its machine a new end."""

from fastsgs._model.names import SERIAL
from fastsgs._runtime.jit import inline
from fastsgs._runtime.transfers import by_lane
from fastsgs._runtime.vectors import Vec, bits, lane_numbers, like, lowest_bit, where
from fastsgs._schemes.equations import earliest_appending_start
from fastsgs._schemes.lanes.layout import Block, Choice, Placed
from fastsgs._schemes.lanes.lookups import machine_of, setup_between, visits_in_lanes
from fastsgs._schemes.lanes.machines import End, end_of, host_of, set_end, set_host
from fastsgs._schemes.lanes.needs import is_given, knows_start
from fastsgs._schemes.lanes.placement.gap_rows import add_to_rows, count_insertion, insert_in_rows
from fastsgs._schemes.layout import NOBODY
from fastsgs._schemes.placing import Machine, Operation, append, insert, may_fit, room_in


@inline
def append_only(block: Block, chosen: Choice, step: int) -> Placed:
    """Start the operation at its ESA."""
    visit, k = visits_in_lanes(block, chosen.operation), machine_of(block, chosen.operation)
    start = chosen.time
    if block.counts_setups or not knows_start(block):
        free, row = end_of(block, k)
        setup = setup_between(block, row, visit.column)
        if not knows_start(block):
            start = earliest_appending_start(chosen.time, free, setup, block.anticipatory)
        _count(block, setup)
    end = End(start + visit.duration, visit.row)
    set_end(block, k, end)
    return Placed(chosen.operation, visit, start, end.free, end.row)


@inline
def insert_or_append(block: Block, chosen: Choice, step: int) -> Placed:
    """Start the operation at its ESI. Only lanes that may have a gap search for one."""
    k, setups = machine_of(block, chosen.operation), block.tables.setups
    host = host_of(block, k)
    visit = visits_in_lanes(block, chosen.operation)
    operation = Operation(chosen.time, visit.duration, visit.row, visit.column)
    setup = setup_between(block, host.row, visit.column)
    start = earliest_appending_start(operation.ready, host.free, setup, block.anticipatory)
    in_rows = (
        (block.scheme == SERIAL) & (block.gap_vectors > 0) & (not is_given(block.tables.plant))
    )
    after = append(setups, host, block.gaps, where(in_rows, 0, step), operation, start, setup)
    lanes = bits(may_fit(host, operation.ready, operation.duration))
    if in_rows:
        early = insert_in_rows(block, lanes, k, host.newest, operation)
        appends, inserts = early == NOBODY, early != NOBODY
        leaves_gap = appends & (room_in(setups, start - host.free, setup) >= host.shortest)
        add_to_rows(block, bits(leaves_gap), k, host, operation, start)
        start, after = where(appends, start, early), where(appends, after, host)
        after = Machine(after.free, after.row, host.newest + (leaves_gap | inserts), *after[3:])
        setup = where(appends, setup, 0)
    elif lanes:
        early = _insert(block, lanes, host.newest, step, operation)
        start, after = where(early == NOBODY, start, early), where(early == NOBODY, after, host)
        setup = where(early == NOBODY, setup, 0)
    _count(block, setup)
    set_host(block, k, after)
    return Placed(chosen.operation, visit, start, after.free, after.row)


@inline
def _count(block: Block, setup: Vec) -> None:
    if block.counts_setups:
        block.setup_time[0] = block.setup_time[0] + setup


@inline
def _insert(block: Block, lanes: int, newest_gap: Vec, slot: int, operation: Operation) -> Vec:
    """ESI in the lanes whose bits are set; NOBODY where no gap fits, and in all other lanes."""
    ready, duration = by_lane(operation.ready), by_lane(operation.duration)
    row, column = by_lane(operation.row), by_lane(operation.column)
    newest, early = by_lane(newest_gap), like(NOBODY, newest_gap)
    setups, gaps = block.tables.setups, block.gaps
    while lanes:
        lane = lowest_bit(lanes)
        lanes &= lanes - 1
        own = Operation(ready[lane], duration[lane], row[lane], column[lane])
        start, taken = insert(setups, gaps, lane, newest[lane], slot, own, block.anticipatory)
        if taken != NOBODY:
            count_insertion(block, lane, gaps.row[slot, lane], own, gaps.column[taken, lane])
        found = like(where(taken == NOBODY, NOBODY, start), early)
        early = where(lane_numbers(early) == lane, found, early)
    return early
