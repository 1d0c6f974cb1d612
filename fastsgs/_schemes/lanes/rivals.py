"""The eligible set of EGT 2, in which each member conflicts with all its rivals (eq. 14).

That test is quadratic in the queue, so a lane makes it only if the selection depends on it.
"""

from fastsgs._runtime.hints import unroll
from fastsgs._runtime.jit import inline
from fastsgs._runtime.memory import advanced
from fastsgs._runtime.transfers import by_lane
from fastsgs._runtime.vectors import (
    bits,
    lane_numbers,
    like,
    lowest_bit,
    maximum,
    minimum,
    where,
)
from fastsgs._schemes.equations import conflicts
from fastsgs._schemes.lanes.eligible import Pivot, find_pivot, joins, rule_keys
from fastsgs._schemes.lanes.layout import Available, Block, Dice, Eligible
from fastsgs._schemes.lanes.lookups import share_machine, visit_of
from fastsgs._schemes.lanes.needs import is_given
from fastsgs._schemes.lanes.selection import may_explore


@inline
def against_all_rivals(block: Block, available: Available, dice: Dice) -> Eligible:
    """The set of eq. 13, cut to that of eq. 14 wherever a doubtful member could be chosen."""
    pivot, jobs, never = find_pivot(block, available, dice), block.jobs, block.never
    keys, least, least_doubtful = rule_keys(block, pivot), never, never
    size = sure = like(0, never)
    for j in range(block.n_jobs):
        # No rival ends before the pivot, so all of them delay what starts before that.
        member, early = joins(block, pivot, j), jobs.esa[j] < pivot.measure
        jobs.key[j] = key = where(member, keys[j], never)
        least, size = minimum(least, key), size + member
        least_doubtful = minimum(least_doubtful, where(early, never, key))
        sure = sure + (member & early)
    matters = may_explore(dice, maximum(sure, 2)) | (least_doubtful == least)
    matters = matters | is_given(block.rule.formulas)
    lanes = bits((maximum(sure, 1) < size) & matters)
    operation, end, top = by_lane(pivot.operation), by_lane(pivot.measure), by_lane(never)
    while lanes:
        lane = lowest_bit(lanes)
        lanes &= lanes - 1
        own_least, own_size = _cut(block, lane, Pivot(operation[lane], end[lane]), top[lane])
        here = lane_numbers(never) == lane
        least, size = where(here, own_least, least), where(here, own_size, size)
    return Eligible(jobs.key, least, size)


@inline
def _cut(block: Block, lane: int, pivot: Pivot, never: int) -> tuple[int, int]:
    """Drop a lane's members that some rival does not delay. Returns the least key and the size."""
    jobs, setups, queue, length = block.jobs, block.tables.setups, block.rivals, 0
    for j in range(block.n_jobs):
        unroll(2)
        queue[length].job = j
        length += share_machine(block, jobs.operation[j, lane], pivot.operation)
    least, size, doubts = never, 0, 0
    for i in range(length):
        at = queue[i].job, lane
        key, esa, operation = jobs.key[at], jobs.esa[at], jobs.operation[at]
        queue[i].end = esa + jobs.duration[at]
        queue[i].setups = visit_of(block, operation).row * setups.pitch
        sure = (esa < pivot.measure) | (operation == pivot.operation)
        least, size = minimum(least, where(sure, key, never)), size + (sure & (key != never))
        queue[doubts].doubtful = i
        doubts += (not sure) & (key != never)
    for doubt in range(doubts):
        i, stays = queue[doubt].doubtful, True
        at = queue[i].job, lane
        esa, column = jobs.esa[at], visit_of(block, jobs.operation[at]).column
        to_it = advanced(setups.values, column)
        for r in range(length):
            stays &= (r == i) | conflicts(queue[r].end, to_it[queue[r].setups], esa)
        jobs.key[at] = key = where(stays, jobs.key[at], never)
        least, size = minimum(least, key), size + stays
    return least, size
