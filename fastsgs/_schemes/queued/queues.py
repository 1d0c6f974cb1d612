"""Keeps the keys of the machines' queues up to date.

A step changes one machine's end and one job's place, so only those get new keys. In a *pooled*
pass a machine plays in the tournament with its least key; otherwise each seat plays. Functions
take and return the number of the tournament's stale leaves.
"""

from typing import Any

from fastsgs._runtime.jit import inline
from fastsgs._runtime.memory import Record
from fastsgs._runtime.vectors import maximum, minimum, where
from fastsgs._schemes.equations import has_pivot, pivot_measure, rule_key
from fastsgs._schemes.layout import NEVER, NO_INSTANT, NOBODY
from fastsgs._schemes.placing import Machine
from fastsgs._schemes.queued.gap_trees import drop_tree, tree_of
from fastsgs._schemes.queued.layout import Partial, Tables, Way
from fastsgs._schemes.queued.partial import gaps_of, machine_of, take_seat, time_entry
from fastsgs._schemes.queued.plants import (
    count_options,
    elapsed,
    first_seat,
    job_of,
    open_options,
    pauses_before,
)
from fastsgs._schemes.queued.seats import count_seat
from fastsgs._schemes.queued.tournament import BLOCK, mend, set_key
from fastsgs._schemes.queued.waiting import (
    enqueue,
    gather_arrived,
    leave_queue,
    put_to_sleep,
    wake_next,
)


@inline
def key_of(tables: Tables, way: Way, machine: Machine, own: Record) -> int:
    """An entry's pivot measure or, in a scheme without a pivot, its rule key.

    An instant is left on the machine's clock, for `elapsed`.
    """
    time_entry(tables, machine, own)
    if has_pivot(way.scheme):
        return pivot_measure(way.scheme, own.esa, own.setup, own.duration)
    esa = own.esa
    if way.instant == NO_INSTANT:
        esa += pauses_before(tables.clocks, own.machine, esa)
    return rule_key(way.rule, esa, own.setup, own.static)


@inline
def _enter(tables: Tables, way: Way, player: int, k: int, key: int, stale: int) -> int:
    """Put a key from machine k into the tournament."""
    if key != NEVER:
        key = elapsed(tables.clocks, k, key, way.instant)
    return set_key(way.tournament, player, key, stale)


@inline
def _may_arrive(limits: Any, state: Partial, job: int, option: int) -> bool:
    """Whether all is placed that a job's next operation waits for. If so, it has arrived then."""
    if limits is None:
        return True
    if option == len(limits.steps) or state.ledger.waits[limits.steps[option].operation]:
        return False
    state.job_ready[job] = state.ledger.arrival[limits.steps[option].operation]
    return True


@inline
def _hold_back(limits: Any, own: Record) -> None:
    if limits is not None:
        own.ready = maximum(own.ready, limits.steps[own.option].earliest)


@inline
def arrive(tables: Tables, state: Partial, way: Way, job: int, stale: int) -> int:
    """Seat a job for its next operation, in the queue of each machine that may run it."""
    first, count = open_options(tables.plant, tables, way, state.job_next[job])
    for i in range(where(_may_arrive(tables.limits, state, job, first), count, 0)):
        seat = first_seat(tables.plant, job) + i
        own = take_seat(tables, state, seat, first + i, state.job_ready[job])
        _hold_back(tables.limits, own)
        own.static = way.static[
            where(way.rule.stride > 0, tables.options[first].operation, first + i)
        ]
        if way.queues:
            enqueue(state, seat)
        count_seat(state.taken, state.counts, seat, 1)
        k = own.machine
        own.key = key = key_of(tables, way, machine_of(state, k), own)
        if way.pooled:
            state.least[k] = key = minimum(state.least[k], key)
        stale = _enter(tables, way, where(way.pooled, k, seat), k, key, stale)
    return stale


@inline
def _renew(tables: Tables, state: Partial, way: Way, k: int, stale: int) -> int:
    """Give a machine's queue new keys."""
    gather_arrived(tables.groups, tables, state, way, k)
    machine, least, at = machine_of(state, k), NEVER, tables.queue_first[k]
    while at < state.queue_end[k] or wake_next(tables.groups, state, k, least):
        own = state.entries[state.queues[at]]
        own.key = key = key_of(tables, way, machine, own)
        least = minimum(least, key)
        if not way.pooled:
            stale = _enter(tables, way, state.queues[at], k, key, stale)
        at += 1
    state.least[k] = least
    return _enter(tables, way, k, k, least, stale) if way.pooled else stale


@inline
def open_queues(groups: Any, tables: Tables, state: Partial, way: Way) -> None:
    """Seat every job that has work left. A whole pass leaves no seat taken, and no group."""
    stale, n_machines = 0, len(tables.queue_first) - 1
    for player in range(way.tournament.leaves * BLOCK):
        stale = set_key(way.tournament, player, NEVER, stale)
    for k in range(n_machines):
        state.queue_end[k], state.least[k], state.sleeper[k] = tables.queue_first[k], NEVER, NOBODY
    for i in range(len(tables.job_next)):
        stale = arrive(tables, state, way, i if groups is None else groups.latest_first[i], stale)
    if groups is not None:
        for k in range(n_machines):
            drop_tree(tree_of(tables, state, gaps_of(state), k))
        for k in range(where(way.queues, n_machines, 0)):
            put_to_sleep(tables, state, way, k)
            stale = _renew(tables, state, way, k, stale)
    mend(way.tournament, stale)


@inline
def leave(tables: Tables, state: Partial, way: Way, placed: int) -> int:
    """A job leaves its seats, and the queues move up."""
    job, host, stale = job_of(tables.plant, placed), state.entries[placed].machine, 0
    operation = tables.options[state.entries[placed].option].operation
    for i in range(count_options(tables.plant, way, operation)):
        seat = first_seat(tables.plant, job) + i
        k = state.entries[seat].machine
        count_seat(state.taken, state.counts, seat, -1)
        if not way.pooled:
            stale = set_key(way.tournament, seat, NEVER, stale)
        if way.queues and (leave_queue(tables.groups, tables, state, way, seat) & way.pooled) | (
            k == host
        ):
            stale = _renew(tables, state, way, k, stale)
    return stale


@inline
def advance(tables: Tables, state: Partial, way: Way, placed: int) -> None:
    """After a placement, the job goes on."""
    stale = leave(tables, state, way, placed)
    mend(way.tournament, arrive(tables, state, way, job_of(tables.plant, placed), stale))
