"""The placement: the chosen operation gets its start, and its machine a new end."""

from numba import int64

from fastsgs._runtime.jit import inline
from fastsgs._runtime.transfers import by_lane
from fastsgs._runtime.vectors import Vec, bits, lane_numbers, like, lowest_bit, where
from fastsgs._schemes.equations import earliest_appending_start
from fastsgs._schemes.lanes.layout import Block, Choice, Placed
from fastsgs._schemes.lanes.lookups import machine_of, setup_between, visits_in_lanes
from fastsgs._schemes.lanes.machines import End, end_of, host_of, set_end, set_host
from fastsgs._schemes.lanes.needs import knows_start
from fastsgs._schemes.layout import NOBODY
from fastsgs._schemes.placing import Operation, append, insert, may_fit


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
    after = append(setups, host, block.gaps, step, operation, start, setup)
    lanes = bits(may_fit(host, operation.ready, operation.duration))
    if lanes:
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
def _added_setups(block: Block, lane: int, slot: int, taken: int, operation: Operation) -> int:
    """By an operation that has split a gap into `slot` and `taken`."""
    values, pitch = block.tables.setups.values, block.tables.setups.pitch
    before, after = block.gaps.row[slot, lane] * pitch, block.gaps.column[taken, lane]
    added = int64(values[before + operation.column]) + values[operation.row * pitch + after]
    return added - values[before + after]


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
        if block.counts_setups and taken != NOBODY:
            block.setup_time[0, lane] += _added_setups(block, lane, slot, taken, own)
        found = like(where(taken == NOBODY, NOBODY, start), early)
        early = where(lane_numbers(early) == lane, found, early)
    return early
