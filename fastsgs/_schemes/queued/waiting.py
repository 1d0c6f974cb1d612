"""Where a seat waits: in its machine's queue, in a group, or asleep until its release is near.

The last two keep queues short, and exist only in shops with `groups`.
"""

from typing import Any

from fastsgs._runtime.jit import inline
from fastsgs._runtime.memory import Record
from fastsgs._runtime.vectors import where
from fastsgs._schemes.equations import has_pivot, measures_ends
from fastsgs._schemes.layout import NEVER, NO_INSTANT, NOBODY
from fastsgs._schemes.queued.groups import BY_DURATION, BY_STATIC, add_member, drop_member, tree_of
from fastsgs._schemes.queued.layout import ASLEEP, Partial, Tables, Way
from fastsgs._schemes.queued.partial import machine_of


@inline
def enqueue(state: Partial, entry: int) -> None:
    own = state.entries[entry]
    own.place = end = state.queue_end[own.machine]
    state.queues[end], state.queue_end[own.machine] = entry, end + 1


@inline
def dequeue(state: Partial, own: Record) -> None:
    state.queue_end[own.machine] = end = state.queue_end[own.machine] - 1
    state.queues[own.place] = moved = state.queues[end]
    state.entries[moved].place = own.place
    own.place = NOBODY


@inline
def _regroup(state: Partial, way: Way, seat: int, joins: bool) -> None:
    """Put a seat into its group or take it out, and make the group's entry stand for its seats."""
    own, forest = state.entries[seat], way.forest
    for term in range(1 + where(measures_ends(way.scheme), BY_DURATION, BY_STATIC)):
        tree = tree_of(forest, own.group, term)
        if joins:
            add_member(tree, forest.shape, state.entries, seat, term)
        else:
            drop_member(tree, forest.shape, state.entries, seat, term)
    group, root = state.entries[own.group], tree_of(forest, own.group, BY_STATIC)[0]
    group.static, group.duration = root.key, tree_of(forest, own.group, BY_DURATION)[0].key
    if joins and root.live == 1:
        group.row, group.column, group.machine = own.row, own.column, own.machine
        enqueue(state, own.group)
    elif root.live == 0:
        dequeue(state, group)


@inline
def leave_queue(groups: Any, tables: Tables, state: Partial, way: Way, seat: int) -> bool:
    """Returns whether the machine's least key may have gone with the seat."""
    own = state.entries[seat]
    if groups is not None:
        if own.place == NOBODY:
            _regroup(state, way, seat, False)
            return True
        if own.place == ASLEEP:
            own.place = NOBODY
            return False
    dequeue(state, own)
    return own.key == state.least[own.machine]


@inline
def gather_arrived(groups: Any, tables: Tables, state: Partial, way: Way, k: int) -> None:
    """A job that is there when the machine becomes free joins its group for good.

    So does any other, if its key does not depend on when it arrives.
    """
    if groups is None:
        return
    if tables.n_entries == groups.first:
        return
    free, at = machine_of(state, k).free, state.queue_end[k]
    if not has_pivot(way.scheme) and way.rule.start == 0:
        free = NEVER
    while at > tables.queue_first[k]:
        at -= 1
        entry = state.queues[at]
        own = state.entries[entry]
        if (entry < groups.first) & (own.group != NOBODY) & (own.ready <= free):
            dequeue(state, own)
            _regroup(state, way, entry, True)


@inline
def put_to_sleep(tables: Tables, state: Partial, way: Way, k: int) -> None:
    """Take the jobs that are still to come out of a queue that holds the latest first."""
    end, state.queue_end[k] = state.queue_end[k], tables.queue_first[k]
    for at in range(tables.queue_first[k], end):
        seat = state.queues[at]
        own = state.entries[seat]
        if way.instant != NO_INSTANT and own.ready > machine_of(state, k).free:
            own.place, own.later, state.sleeper[k] = ASLEEP, state.sleeper[k], seat
        else:
            enqueue(state, seat)


@inline
def wake_next(groups: Any, state: Partial, k: int, least: int) -> bool:
    """Queue a machine's next sleeper, if it might beat or conflict with the key `least`.

    A key that is an instant lies at most a setup before the job's arrival.
    """
    if groups is None:
        return False
    while state.sleeper[k] != NOBODY:
        seat = state.sleeper[k]
        own = state.entries[seat]
        if own.place == ASLEEP and own.ready - groups.longest_setup > least:
            return False
        state.sleeper[k] = own.later
        if own.place == ASLEEP:
            enqueue(state, seat)
            return True
    return False
