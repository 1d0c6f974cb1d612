"""The eligible set of each scheme, and the rule's selection from it."""

from typing import Any, NamedTuple

from numba import int64

from fastsgs._model.names import EGT2
from fastsgs._runtime.jit import inline, kernel
from fastsgs._runtime.memory import View, advanced
from fastsgs._runtime.vectors import minimum, where
from fastsgs._schemes.clocks import finish
from fastsgs._schemes.draws import CHOICE, EXPLORE, ONE, OTHER, PIVOT, below, draw, explores
from fastsgs._schemes.equations import (
    conflicts,
    has_pivot,
    inserts,
    joins_pivot,
    measures_ends,
    pivot_measure,
    rule_key,
)
from fastsgs._schemes.layout import NEVER, NOBODY
from fastsgs._schemes.queued.groups import BY_DURATION, BY_STATIC, EVERYONE, count_seats, nth_seat
from fastsgs._schemes.queued.layout import Partial, Tables, Way
from fastsgs._schemes.queued.partial import earliest_start, machine_of
from fastsgs._schemes.queued.plants import elapsed, first_seat, job_of, open_options
from fastsgs._schemes.queued.queues import key_of
from fastsgs._schemes.queued.rating import favoured, list_available
from fastsgs._schemes.queued.seats import ALL_ROWS, nth_taken
from fastsgs._schemes.queued.tournament import nth_winner

ANY_KEY = NEVER
_FAVOURED = -1


class Dice(NamedTuple):
    """A step's random numbers. In the single pass, ties go to the lowest seat."""

    stream: Any
    sampled: bool
    alpha: int  # As a fraction of ONE.


class Eligible(NamedTuple):
    entries: int  # In `state.members`; NOBODY stands for all taken seats.
    size: int  # The seats that they stand for.


@inline
def _entry_of(groups: Any, state: Partial, seat: int) -> int:
    if groups is None:
        return seat
    own = state.entries[seat]
    return where(own.place == NOBODY, own.group, seat)


@inline
def _is_seat(groups: Any, entry: int) -> bool:
    if groups is None:
        return True
    return entry < groups.first


@inline
def _least_entries(tables: Tables, state: Partial, way: Way, random: int) -> int:
    """List entries with the least key in `state.favourites`, and count them.

    That is all of them in a pooled pass, and otherwise a uniformly chosen one.
    """
    winners, size = way.tournament.tree[1].ties, 0
    if not way.pooled:
        state.favourites[0] = nth_winner(way.tournament, below(random, winners))
        return 1
    for rank in range(winners):
        k = nth_winner(way.tournament, rank)
        for at in range(tables.queue_first[k], state.queue_end[k]):
            state.favourites[size] = entry = state.queues[at]
            size += state.entries[entry].key == state.least[k]
    return size


@inline
def _any_of(tables: Tables, way: Way, entries: View, size: int, term: int, random: int) -> int:
    """A uniformly chosen seat of those that some entries stand for."""
    if (size == 1) & _is_seat(tables.groups, entries[0]):
        return int64(entries[0])
    count = count_seats(tables.groups, way.forest, entries, size, term)
    rank = int64(below(random, count))
    return nth_seat(way.forest, entries, size, term, rank)


@inline
def _key_now(groups: Any, tables: Tables, state: Partial, way: Way, seat: int) -> int:
    own = state.entries[seat]
    if groups is not None:
        own.key = key_of(tables, way, machine_of(state, own.machine), own)
    return elapsed(tables.clocks, own.machine, own.key, way.instant)


@inline
def first_to_end(
    plant: Any, tables: Tables, state: Partial, way: Way, seat: int, least: int
) -> int:
    """Of the job's seats with the key `least`, the one that the scheme would end first."""
    if plant is None:
        return seat
    job, soonest = job_of(plant, seat), NEVER
    first = int64(first_seat(plant, job))
    seats = open_options(plant, tables, way, state.job_next[job])[1]
    for other in range(first, first + where(seats > 1, seats, 0)):
        if least == ANY_KEY or _key_now(tables.groups, tables, state, way, other) == least:
            own = state.entries[other]
            start = earliest_start(tables, state, own, inserts(way.scheme))[0]
            end = finish(tables.clocks, own.machine, start, own.duration)
            seat, soonest = where(end < soonest, other, seat), minimum(end, soonest)
    return seat


@inline
def _winning_seat(
    tables: Tables, state: Partial, way: Way, size: int, term: int, random: int
) -> int:
    """A uniformly chosen seat of the `size` least entries, or a better machine for its job."""
    seat, root = (
        _any_of(tables, way, state.favourites, size, term, random),
        way.tournament.tree[1],
    )
    return first_to_end(tables.plant, tables, state, way, seat, root.key) if root.ties > 1 else seat


@inline
def _delayed_by_all(
    tables: Tables, state: Partial, way: Way, queue: View, length: int, at: int
) -> bool:
    """Eq. 14 for `queue[at]`. The members of a group are rivals of each other too."""
    own = state.entries[queue[at]]
    is_alone = count_seats(tables.groups, way.forest, advanced(queue, at), 1, EVERYONE) == 1
    for i in range(length):
        rival = state.entries[queue[i]]
        setup = tables.setups.values[rival.row + own.column]
        if ((i != at) | (not is_alone)) & (
            not conflicts(rival.esa + rival.duration, setup, own.esa)
        ):
            return False
    return True


@inline
def conflict_set(
    tables: Tables, state: Partial, way: Way, pivot: int, queue: View, length: int, whole: bool
) -> int:
    """Put the eligible entries of the pivot's queue into `state.members`, and count them.

    A pivot of no duration is given as its seat, since the rest of its group may not be eligible.
    Unless the `whole` set is wanted, eq. 14 leaves out those that the rule cannot favour.
    """
    first, scheme, size = state.entries[pivot], way.scheme, 0
    home = _entry_of(tables.groups, state, pivot)
    if home != pivot:
        first.esa, first.setup = state.entries[home].esa, state.entries[home].setup
    measure = pivot_measure(scheme, first.esa, first.setup, first.duration)
    least = rule_key(way.rule, first.esa, first.setup, first.static)
    for i in range(length):
        entry = queue[i]
        own = state.entries[entry]
        from_pivot = tables.setups.values[first.row + own.column]
        eligible = joins_pivot(scheme, measure, own.esa, own.setup, from_pivot)
        if (scheme == EGT2) & eligible & (own.esa >= measure):  # No rival ends before the pivot.
            key = rule_key(way.rule, own.esa, own.setup, own.static)
            eligible = (whole | (key <= least)) and _delayed_by_all(
                tables, state, way, queue, length, i
            )
            least = where(eligible, minimum(least, key), least)
        state.members[size] = where(eligible | (home == pivot), entry, pivot)
        size += eligible | (entry == home)
    return size


@inline
def _pivot(tables: Tables, state: Partial, way: Way, dice: Dice) -> int:
    """The seat of the pivot õ, or a group whose members would all do alike."""
    random = where(dice.sampled, draw(dice.stream, PIVOT), 0)
    size = _least_entries(tables, state, way, random)
    # Under ND, only the pivot's machine matters.
    first = int64(state.favourites[0])
    will_do = _is_seat(tables.groups, first) or state.entries[first].duration > 0
    if way.tournament.tree[1].ties == 1 and (
        (size == 1 and will_do) or not measures_ends(way.scheme)
    ):
        return first
    term = where(measures_ends(way.scheme), BY_DURATION, EVERYONE)
    return _winning_seat(tables, state, way, size, term, random)


@inline
def eligible_set(tables: Tables, state: Partial, way: Way, dice: Dice) -> Eligible:
    """All available operations, or those that conflict with the pivot on its machine."""
    if not has_pivot(way.scheme):
        return Eligible(int64(NOBODY), state.counts[ALL_ROWS])
    pivot = _pivot(tables, state, way, dice)
    k = state.entries[pivot].machine
    first = tables.queue_first[k]
    queue, length = advanced(state.queues, first), state.queue_end[k] - first
    # No larger set is as likely to be explored as one of two.
    whole = (dice.alpha > ONE // 2) or explores(draw(dice.stream, EXPLORE), dice.alpha, 2)
    entries = conflict_set(tables, state, way, pivot, queue, length, whole)
    size = count_seats(tables.groups, way.forest, state.members, entries, EVERYONE)
    return Eligible(entries, size)


@inline
def _favourite(tables: Tables, state: Partial, way: Way, eligible: Eligible, random: int) -> int:
    """A uniformly chosen eligible seat with the least rule key."""
    if eligible.entries == NOBODY:
        size = _least_entries(tables, state, way, random)
        return _winning_seat(tables, state, way, size, BY_STATIC, random)
    least, ties = NEVER, 0
    for i in range(eligible.entries):
        own = state.entries[state.members[i]]
        key = rule_key(way.rule, own.esa, own.setup, own.static)
        ties, least = where(key < least, 0, ties), minimum(least, key)
        state.favourites[ties] = state.members[i]
        ties += key == least
    return _any_of(tables, way, state.favourites, ties, BY_STATIC, random)


@inline
def _choice(
    formulas: Any,
    tables: Tables,
    state: Partial,
    way: Way,
    eligible: Eligible,
    dice: Dice,
    random: int,
) -> int:
    """The favourite of the rule's keys, or of its formula."""
    if formulas is None:
        return _favourite(tables, state, way, eligible, random)
    size = list_available(tables, state) if eligible.entries == NOBODY else eligible.entries
    ties = favoured(tables, state, way, size, dice)
    seat = _any_of(tables, way, state.favourites, ties, EVERYONE, random)
    if (eligible.entries != NOBODY) | (ties == 1):
        return seat
    for i in range(ties):  # All keys are 0, and this tells the job's other favourites.
        state.entries[state.favourites[i]].key = _FAVOURED
    seat = first_to_end(tables.plant, tables, state, way, seat, _FAVOURED)
    for i in range(ties):
        state.entries[state.favourites[i]].key = 0
    return seat


@kernel
def _nth_eligible(state: Partial, way: Way, eligible: Eligible, rank: int, skipped: int) -> int:
    """In job order, without the seat `skipped`."""
    while True:
        if eligible.entries == NOBODY:
            seat = nth_taken(state.taken, state.counts, rank)
        else:
            seat = nth_seat(way.forest, state.members, eligible.entries, EVERYONE, rank)
        if seat < skipped:
            return seat
        rank, skipped = rank + 1, NEVER


@inline
def select(tables: Tables, state: Partial, way: Way, eligible: Eligible, dice: Dice) -> int:
    """The rule's seat or, with probability α, any other eligible one."""
    roll, size = draw(dice.stream, EXPLORE), eligible.size
    random = where(dice.sampled | way.rule.always_random, draw(dice.stream, CHOICE), 0)
    if dice.alpha <= ONE // 2 and explores(roll, dice.alpha, size):
        return _nth_eligible(state, way, eligible, int64(below(random, size)), NEVER)
    favourite = _choice(way.rule.formulas, tables, state, way, eligible, dice, random)
    if dice.alpha <= ONE // 2 or roll >= dice.alpha or size == 1:
        return favourite
    rank = int64(below(draw(dice.stream, OTHER), size - 1))
    return _nth_eligible(state, way, eligible, rank, favourite)
