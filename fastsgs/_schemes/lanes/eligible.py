"""The eligible set, found by sweeps over all jobs in every lane at once."""

from typing import NamedTuple

from fastsgs._model.names import EGT1, EGT2
from fastsgs._runtime.hints import unroll
from fastsgs._runtime.jit import inline
from fastsgs._runtime.memory import View
from fastsgs._runtime.vectors import Vec, like, minimum, where
from fastsgs._schemes.draws import PIVOT, draw
from fastsgs._schemes.equations import (
    has_pivot,
    joins_pivot,
    measures_ends,
    pivot_measure,
    rule_key,
)
from fastsgs._schemes.lanes.layout import Available, Block, Dice, Eligible
from fastsgs._schemes.lanes.lookups import load_setups, setup_to, share_machine, visits_in_lanes
from fastsgs._schemes.lanes.needs import is_static
from fastsgs._schemes.lanes.selection import drawn


class Pivot(NamedTuple):
    operation: Vec
    measure: Vec


@inline
def all_available(block: Block, available: Available, dice: Dice) -> Eligible:
    """Every job's next operation."""
    rule, jobs = block.rule, block.jobs
    keys, least = jobs.esa, available.least
    if rule.stride:
        return Eligible(keys, least, available.count)  # Decoding looks at no keys here.
    if is_static(block):
        keys, least = jobs.static, block.never
        for j in range(block.n_jobs):
            unroll(2)
            least = minimum(least, keys[j])
    elif not rule.plain:
        keys, least = jobs.key, _rate(block, least * (rule.start > 0), rule.reach)
    return Eligible(keys, least, available.count)


@inline
def around_pivot(block: Block, available: Available, dice: Dice) -> Eligible:
    """The operations that compete with the pivot for its machine."""
    pivot = find_pivot(block, available, dice)
    keys, least, size = rule_keys(block, pivot), block.never, like(0, block.never)
    for j in range(block.n_jobs):
        unroll(2)
        member = joins(block, pivot, j)
        block.jobs.key[j] = key = where(member, keys[j], block.never)
        least, size = minimum(least, key), size + member
    return Eligible(block.jobs.key, least, size)


@inline
def measure(block: Block, esa: Vec, setup: Vec, duration: Vec) -> Vec:
    """What `Available.least` is the least of."""
    return pivot_measure(block.scheme, esa, setup, duration) if has_pivot(block.scheme) else esa


@inline
def measure_of(block: Block, j: int) -> Vec:
    return measure(block, block.jobs.esa[j], block.jobs.setup[j], block.jobs.duration[j])


@inline
def find_pivot(block: Block, available: Available, dice: Dice) -> Pivot:
    """One of the operations with the least measure. For EGT, it also loads the setups after it."""
    jobs, count = block.jobs, like(0, block.never)
    for j in range(block.n_jobs):
        unroll(2)
        jobs.rank[j], count = count, count + (measure_of(block, j) == available.least)
    operation, row = drawn(block, draw(dice.stream, PIVOT) & dice.sampled, count, jobs.row)
    if (block.scheme == EGT1) | (block.scheme == EGT2):
        load_setups(
            block, row if block.tables.fixed_rows else visits_in_lanes(block, operation).row
        )
    return Pivot(operation, available.least)


@inline
def joins(block: Block, pivot: Pivot, j: int) -> Vec:
    """Whether job j is eligible; for EGT 2, by eq. 13 alone."""
    jobs, operation = block.jobs, block.jobs.operation[j]
    member = joins_pivot(
        block.scheme, pivot.measure, jobs.esa[j], jobs.setup[j], setup_to(block, j)
    )
    if measures_ends(block.scheme):
        # Without a duration, the pivot is in no conflict with itself.
        member = member | (operation == pivot.operation)
    return member & share_machine(block, operation, pivot.operation)


@inline
def rule_keys(block: Block, pivot: Pivot) -> View:
    """Keys that order the operations around a pivot as the rule does."""
    if block.rule.plain:
        return block.jobs.esa
    if is_static(block):
        return block.jobs.static
    _rate(block, pivot.measure, block.never)
    return block.jobs.key


@inline
def _rate(block: Block, origin: Vec, reach: Vec) -> Vec:
    """Write each job's key under the rule, and return the least.

    ESA is counted from `origin` and only up to `reach`, past which a job cannot have the least
    key. That keeps the keys within narrow lanes, however long the schedule grows.
    """
    jobs, never, least = block.jobs, block.never, block.never
    for j in range(block.n_jobs):
        esa = jobs.esa[j]
        key = rule_key(block.rule, minimum(esa - origin, reach), jobs.setup[j], jobs.static[j])
        jobs.key[j] = key = where(esa == never, never, key)
        least = minimum(least, key)
    return least
