"""The selection, in which a tie among a job's machines goes to the one that ends first."""

from fastsgs._runtime.jit import inline
from fastsgs._runtime.memory import View
from fastsgs._runtime.transfers import by_lane, fetch
from fastsgs._runtime.vectors import Vec, bits, lane_numbers, like, lowest_bit, minimum, where
from fastsgs._schemes.draws import ONE
from fastsgs._schemes.equations import earliest_appending_start
from fastsgs._schemes.lanes.layout import JOB_CELLS, Block, Choice, Dice, Eligible
from fastsgs._schemes.lanes.lookups import machine_of, setup_between, visit_of
from fastsgs._schemes.lanes.machines import host_of
from fastsgs._schemes.lanes.plants.clocks import finish
from fastsgs._schemes.lanes.plants.seats import offer_of
from fastsgs._schemes.lanes.selection import first_choice, or_another
from fastsgs._schemes.layout import NOBODY
from fastsgs._schemes.placing import Operation, first_gap, may_fit


@inline
def select(block: Block, eligible: Eligible, dice: Dice) -> Choice:
    """The option that each lane schedules."""
    chosen, exploring = first_choice(block, eligible, dice, block.jobs.ready)
    if block.tables.plant.seats > 1:
        chosen = _first_to_end(block, eligible, chosen, exploring)
    if dice.alpha > ONE // 2:
        chosen = or_another(block, eligible, dice, chosen, block.jobs.ready)
    return chosen


@inline
def _in_seat(cell: View, seat: Vec) -> Vec:
    return fetch(cell, seat * JOB_CELLS, 1, 1, True)[0]


@inline
def _first_to_end(block: Block, eligible: Eligible, chosen: Choice, exploring: Vec) -> Choice:
    """Of the chosen job's seats with the least key, the lowest that would end first."""
    visit, seats = visit_of(block, chosen.operation), block.tables.plant.seats
    ties, soonest = like(0, block.never), block.never
    for i in range(seats):
        ties = ties + (_in_seat(eligible.keys, visit.job + i) == eligible.least)
    contested = where(exploring, 0, ties) > 1
    for i in range(where(bits(contested) != 0, seats, 0)):
        tied = contested & (_in_seat(eligible.keys, visit.job + i) == eligible.least)
        offer = offer_of(block, visit.successor - seats + i)
        ready, k = _in_seat(block.jobs.ready, visit.job + i), machine_of(block, offer.operation)
        operation = Operation(ready, offer.duration, offer.row, offer.column)
        end = finish(block, k, _earliest_start(block, k, operation, tied), offer.duration)
        end = where(tied, end, block.never)
        chosen = where(end < soonest, Choice(offer.operation, ready), chosen)
        soonest = minimum(end, soonest)
    return chosen


@inline
def _earliest_start(block: Block, k: Vec, operation: Operation, wanted: Vec) -> Vec:
    """ESI in the `wanted` lanes, and ESA in the others."""
    host = host_of(block, k)
    setup = setup_between(block, host.row, operation.column)
    start = earliest_appending_start(operation.ready, host.free, setup, block.anticipatory)
    lanes = bits(wanted & may_fit(host, operation.ready, operation.duration))
    if not lanes:
        return start
    ready, duration = by_lane(operation.ready), by_lane(operation.duration)
    row, column, newest = by_lane(operation.row), by_lane(operation.column), by_lane(host.newest)
    while lanes:
        lane = lowest_bit(lanes)
        lanes &= lanes - 1
        own = Operation(ready[lane], duration[lane], row[lane], column[lane])
        early, gap = first_gap(
            block.tables.setups, block.gaps, lane, newest[lane], own, block.anticipatory
        )
        start = where(lane_numbers(start) == where(gap == NOBODY, NOBODY, lane), early, start)
    return start
