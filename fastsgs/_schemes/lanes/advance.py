"""The advance: a job joins the queue of its next machine, and the one that it left waits on."""

from typing import NamedTuple

from fastsgs._runtime.hints import unroll
from fastsgs._runtime.jit import inline
from fastsgs._runtime.transfers import by_lane
from fastsgs._runtime.vectors import Vec, minimum, where
from fastsgs._schemes.equations import earliest_appending_start, measures_ends
from fastsgs._schemes.lanes.decoding import renew_priority
from fastsgs._schemes.lanes.eligible import measure
from fastsgs._schemes.lanes.layout import Available, Block, Placed
from fastsgs._schemes.lanes.lookups import (
    is_dummy,
    load_setups,
    machine_of,
    setup_between,
    setup_to,
    share_machine,
)
from fastsgs._schemes.lanes.machines import end_of
from fastsgs._schemes.lanes.needs import keeps_setups, tracks_esa


class Arrival(NamedTuple):
    """The cells of a `Job` for the operation that becomes available."""

    operation: Vec
    ready: Vec
    duration: Vec
    setup: Vec
    esa: Vec


@inline
def advance(block: Block, available: Available, placed: Placed) -> Available:
    """What is available once an operation has been placed."""
    visit, least = placed.visit, block.never
    finished = is_dummy(block, visit.successor)
    new = Arrival(visit.successor, placed.start + visit.duration, visit.next_duration, least, least)
    if tracks_esa(block):
        new = with_esa(block, new, visit.next_column, finished)
    moves_in_sweep = block.tables.few_jobs & tracks_esa(block)
    if not moves_in_sweep:
        _move(block, visit.job, new)
    if tracks_esa(block):
        load_setups(block, placed.row)
    if block.rule.stride:
        renew_priority(block, placed)
    elif not block.rule.plain:
        _renew_terms(block, placed, new)
    if moves_in_sweep:
        least = _renew(block, placed, new, True)
    elif tracks_esa(block):
        least = _renew(block, placed, new, False)
    return Available(available.count - finished, least)


@inline
def with_esa(block: Block, new: Arrival, column: Vec, finished: Vec) -> Arrival:
    """An arrival, with its setup and its ESA worked out."""
    free, row = end_of(block, machine_of(block, new.operation))
    setup = setup_between(block, where(finished, 0, row), column)
    esa = earliest_appending_start(new.ready, free, setup, block.anticipatory)
    setup, esa = where(finished, 0, setup), where(finished, block.never, esa)
    return Arrival(new.operation, new.ready, new.duration, setup, esa)


@inline
def _move(block: Block, job: Vec, new: Arrival) -> None:
    """Move each lane's `job` on, one lane at a time."""
    operation, ready, duration = by_lane(new.operation), by_lane(new.ready), by_lane(new.duration)
    jobs, own, setup, esa = block.jobs, by_lane(job), by_lane(new.setup), by_lane(new.esa)
    for lane in range(len(own)):
        unroll(4)
        at = own[lane], lane
        jobs.operation[at], jobs.ready[at] = operation[lane], ready[lane]
        if tracks_esa(block):
            jobs.esa[at] = esa[lane]
        if measures_ends(block.scheme):
            jobs.duration[at] = duration[lane]
        if keeps_setups(block):
            jobs.setup[at] = setup[lane]


@inline
def _renew(block: Block, placed: Placed, new: Arrival, moving: bool) -> Vec:
    """Renew the ESA of the jobs that wait for the machine, and return `Available.least`.

    If `moving`, which is a constant, the placed operation's job moves on in the same sweep.
    """
    jobs, least = block.jobs, block.never
    for j in range(block.n_jobs):
        unroll(2)
        operation, ready, duration = jobs.operation[j], jobs.ready[j], jobs.duration[j]
        waits, setup = share_machine(block, operation, placed.operation), setup_to(block, j)
        esa = earliest_appending_start(ready, placed.free, setup, block.anticipatory)
        setup, esa = where(waits, setup, jobs.setup[j]), where(waits, esa, jobs.esa[j])
        if moving:
            old = Arrival(operation, ready, duration, setup, esa)
            operation, ready, duration, setup, esa = where(operation == placed.operation, new, old)
            jobs.operation[j], jobs.ready[j] = operation, ready
            if measures_ends(block.scheme):
                jobs.duration[j] = duration
        if keeps_setups(block):
            jobs.setup[j] = setup
        jobs.esa[j] = esa
        least = minimum(least, measure(block, esa, setup, duration))
    return least


@inline
def _renew_terms(block: Block, placed: Placed, new: Arrival) -> None:
    """Renew the terms of the rule other than ESA."""
    jobs, rule = block.jobs, block.rule
    job, operation, setup = by_lane(placed.visit.job), by_lane(new.operation), by_lane(new.setup)
    if (rule.setup != 0) & (not keeps_setups(block)):
        for j in range(block.n_jobs):
            waits = share_machine(block, jobs.operation[j], placed.operation)
            jobs.setup[j] = where(waits, setup_to(block, j), jobs.setup[j])
        for lane in range(len(job)):
            jobs.setup[job[lane], lane] = setup[lane]
    for lane in range(len(job)):
        unroll(2)
        jobs.static[job[lane], lane] = rule.static[operation[lane]]
