"""The selection: the rule's choice, or with probability α another eligible operation."""

from numba import int64, uint32

from fastsgs._runtime.hints import unroll
from fastsgs._runtime.jit import inline
from fastsgs._runtime.memory import View, rows
from fastsgs._runtime.transfers import by_lane
from fastsgs._runtime.vectors import Vec, convert, lane_numbers, like, where
from fastsgs._runtime.words import narrow, widen
from fastsgs._schemes.draws import (
    CHOICE,
    EXPLORE,
    ONE,
    OTHER,
    below,
    draw,
    explores,
    next_step,
    stream_of,
)
from fastsgs._schemes.lanes.decoding import by_priority
from fastsgs._schemes.lanes.layout import Block, Choice, Dice, Eligible
from fastsgs._schemes.lanes.needs import knows_start
from fastsgs._schemes.layout import Batch


@inline
def dice_of(block: Block, batch: Batch) -> Dice:
    """The dice of a block's first step."""
    zero = convert(like(0, block.never), uint32)
    origin, stride, sampled = by_lane(zero), by_lane(zero), by_lane(zero)
    lanes = by_lane(widen(lane_numbers(block.never)))
    for i in range(len(lanes)):
        index = where(batch.sampling, block.first + lanes[i], 0)
        origin[i], stride[i] = stream_of(batch.seed, index)
        sampled[i] = -int64(index > 0)
    stream = rows(origin, zero)[0], rows(stride, zero)[0]
    return Dice(stream, rows(sampled, zero)[0], int64(batch.alpha * ONE))


@inline
def rolled(dice: Dice) -> Dice:
    """The dice of the next step."""
    return Dice(next_step(dice.stream), dice.sampled, dice.alpha)


@inline
def select(block: Block, eligible: Eligible, dice: Dice) -> Choice:
    """The operation that each lane schedules."""
    times = block.jobs.esa if knows_start(block) else block.jobs.ready
    if block.rule.stride:
        return by_priority(block, eligible.keys, times)
    chosen = first_choice(block, eligible, dice, times)[0]
    if dice.alpha > ONE // 2:
        chosen = or_another(block, eligible, dice, chosen, times)
    return chosen


@inline
def first_choice(block: Block, eligible: Eligible, dice: Dice, times: View) -> tuple[Choice, Vec]:
    """A job with the least key or, for α up to 1/2, any eligible one; and where it is any."""
    random = draw(dice.stream, CHOICE) & (dice.sampled | -int64(block.rule.always_random))
    exploring = _explores(dice, eligible.size)
    bound = where(exploring, block.never, eligible.least + 1)
    jobs, count = block.jobs, like(0, bound)
    for j in range(block.n_jobs):
        unroll(2)
        jobs.rank[j], count = count, count + (eligible.keys[j] < bound)
    return drawn(block, random, count, times), exploring


@inline
def drawn(block: Block, random: Vec, count: Vec, times: View) -> Choice:
    """One of the `count` jobs that take part, by their ranks; the lowest where `random` is 0."""
    jobs, nth = block.jobs, below(random, count) + 1
    choice = Choice(jobs.operation[0], times[0])
    # In pairs, or each job would wait for the one before. Job 0 has rank 0.
    for j in range(block.n_jobs & 1, block.n_jobs, 2):
        pair = Choice(jobs.operation[j], times[j])
        pair = where(jobs.rank[j + 1] < nth, Choice(jobs.operation[j + 1], times[j + 1]), pair)
        choice = where(jobs.rank[j] < nth, pair, choice)
    return choice


@inline
def may_explore(dice: Dice, least_size: Vec) -> Vec:
    """False where the rule's choice stands, for eligible sets of any size from `least_size` up."""
    return _explores(dice, least_size) | (dice.alpha > ONE // 2)


@inline
def _explores(dice: Dice, size: Vec) -> Vec:
    alpha = dice.sampled & where(dice.alpha > ONE // 2, 0, dice.alpha)
    return narrow(explores(draw(dice.stream, EXPLORE), alpha, widen(size)), size)


@inline
def or_another(block: Block, eligible: Eligible, dice: Dice, chosen: Choice, times: View) -> Choice:
    """With probability α, another eligible operation."""
    jobs, count = block.jobs, like(0, block.never)
    for j in range(block.n_jobs):
        is_other = (eligible.keys[j] < block.never) & (jobs.operation[j] != chosen.operation)
        jobs.rank[j], count = count, count + is_other
    other = drawn(block, draw(dice.stream, OTHER), count, times)
    swaps = (draw(dice.stream, EXPLORE) <= dice.alpha - 1) & (dice.sampled != 0)
    return where(narrow(swaps, count) & (count > 0), other, chosen)
