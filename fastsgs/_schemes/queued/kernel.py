"""Passes one at a time, in 64 bits, for any shop."""

from typing import Any, NamedTuple

from numba import int64

from fastsgs._arrays import Array
from fastsgs._runtime.jit import entry, inline
from fastsgs._runtime.memory import View, advanced, peek, prefetch, take_ticket, unchecked
from fastsgs._runtime.vectors import maximum, where
from fastsgs._schemes.draws import ONE, next_step, stream_of
from fastsgs._schemes.equations import has_pivot, inserts, measures_ends
from fastsgs._schemes.layout import A_START, AN_END, MISSED, NOBODY, STOP, TICKET, Batch, Keys
from fastsgs._schemes.queued.choosing import Dice, eligible_set, select
from fastsgs._schemes.queued.groups import Forest
from fastsgs._schemes.queued.layout import Partial, Tables, Way
from fastsgs._schemes.queued.limited import (
    admitted,
    advance_within,
    last_resort,
    open_ledger,
    place_within,
)
from fastsgs._schemes.queued.partial import reset, walk_machines
from fastsgs._schemes.queued.plants import job_of
from fastsgs._schemes.queued.queues import open_queues
from fastsgs._schemes.queued.rating import keep_books, open_desk
from fastsgs._schemes.queued.tournament import BLOCK, Tournament


class Task(NamedTuple):
    tables: Tables
    rule: Keys
    batch: Batch
    state: Partial
    forced: Array  # See `Way`.
    forced_stride: int  # From one pass's row of it to the next.


@inline
def way_of(
    tables: Tables,
    state: Partial,
    scheme: int,
    rule: Keys,
    static: View,
    forced: View,
    program: int,
) -> Way:
    """What follows from a scheme and a rule."""
    queues = has_pivot(scheme) | (rule.start != 0) | (rule.setup != 0)
    instant = where(has_pivot(scheme), where(measures_ends(scheme), AN_END, A_START), rule.instant)
    pooled = queues & tables.pools
    leaves = where(pooled, tables.machine_leaves, tables.seat_leaves)
    tournament = Tournament(state.keys, state.tree, leaves, state.stale, state.listed)
    forest = Forest(tables.groups, tables.shape, state.forest, state.tallies)
    return Way(scheme, rule, static, forced, instant, queues, pooled, tournament, forest, program)


@inline
def _fetch_ahead(tables: Tables, state: Partial, way: Way, seat: int) -> None:
    """In a large shop, what a job's step needs has left the cache since its last one."""
    option = state.job_next[job_of(tables.plant, seat)]  # Sooner there than the seat's entry.
    prefetch(state.entries, seat)
    prefetch(state.entries, seat + 1)
    prefetch(tables.options, option)
    prefetch(tables.options, option + 1)
    prefetch(tables.options, option + 2)
    prefetch(way.static, option + 1)
    if not way.pooled:
        prefetch(state.keys, seat & -BLOCK)
        prefetch(state.keys, seat | (BLOCK - 1))


@inline
def _chosen(limits: Any, tables: Tables, state: Partial, way: Way, dice: Dice) -> int:
    """The seat to place. Only a forbidden changeover makes the scheme choose again."""
    while True:
        must = last_resort(limits, tables, state, way)
        eligible = eligible_set(tables, state, way, dice)
        chosen = select(tables, state, way, eligible, dice)
        chosen = admitted(limits, tables, state, way, chosen, must)
        if limits is None or chosen != NOBODY:
            return chosen


@inline
def _value(limits: Any, state: Partial, makespan: int) -> int:
    if limits is None:
        return makespan
    return where(state.ledger.missed[0] > 0, MISSED + state.ledger.missed[0], makespan)


@inline
def run_pass(
    tables: Tables,
    state: Partial,
    way: Way,
    steps: int,
    alpha: float,
    seed: int,
    index: int,
    control: View,
) -> bool:
    """The `steps` that are left, as pass `index` of the paper's Figure 2. False if cancelled."""
    open_ledger(tables.limits, tables, state)
    open_queues(tables.groups, tables, state, way)
    open_desk(way.rule.formulas, tables, state, way.program)
    dice = Dice(stream_of(seed, index), index > 0, where(index > 0, int64(alpha * ONE), 0))
    for _ in range(steps):
        if peek(control, STOP):
            return False
        chosen = _chosen(tables.limits, tables, state, way, dice)
        _fetch_ahead(tables, state, way, chosen)
        place_within(tables.limits, tables, state, chosen, inserts(way.scheme))
        keep_books(way.rule.formulas, tables, state, way.program, chosen)
        advance_within(tables.limits, tables, state, way, chosen)
        dice = Dice(next_step(dice.stream), dice.sampled, dice.alpha)
    return True


@inline
def _report(tables: Tables, state: Partial, batch: Batch, at: int) -> None:
    n_jobs, makespan = len(tables.job_next), 0
    for job in range(n_jobs):
        makespan = maximum(makespan, state.job_ready[job])
        if len(batch.completions):
            batch.completions[at * n_jobs + job] = state.job_ready[job]
    batch.values[at] = _value(tables.limits, state, makespan)
    if len(batch.setup_times) | len(batch.fingerprints):
        setup_time, mark = walk_machines(tables, state)
        if len(batch.setup_times):
            batch.setup_times[at] = setup_time
        if len(batch.fingerprints):
            batch.fingerprints[at] = mark


@entry
def run_passes(task: Task, worker: int) -> None:
    """Run passes of the batch until none is left."""
    tables, rule, batch, state, forced, forced_stride = unchecked(task, worker)
    while True:
        at = take_ticket(batch.control, TICKET)
        if at >= len(batch.values):
            return
        index, state.held[0] = batch.first + at, NOBODY
        static = advanced(rule.static, index * rule.stride)
        own_forced, program = (
            advanced(forced, index * forced_stride),
            where(batch.sampling, 0, index),
        )
        way = way_of(tables, state, batch.scheme, rule, static, own_forced, program)
        reset(tables, state)
        dealt = where(batch.sampling, index, 0)
        steps, control = tables.steps, batch.control
        if not run_pass(tables, state, way, steps, batch.alpha, batch.seed, dealt, control):
            return
        state.held[0] = index
        _report(tables, state, batch, at)


@entry
def list_by_machine(previous: Array, last: Array, listed: Array) -> None:
    """Fill `listed` with the placed options, each machine's in order."""
    at = len(listed)
    for option in last:
        while option != NOBODY:
            at -= 1
            listed[at] = option
            option = previous[option]
