"""The tabu search's choice of a move.

A block is a stretch of the critical path on one machine. A move takes one of its operations, or a
run of one family, to another place in it. If the block keeps both its ends, the path can only get
shorter by saving setup time, so the other such moves are left out.

A move's score is the longest path through the operations moved, from the ends and tails around
them (Balas and Vazacopoulos, 1998). A bound on it, in constant time, rules out most moves first.
"""

from typing import NamedTuple

from fastsgs._arrays import Array
from fastsgs._runtime.jit import inline
from fastsgs._runtime.memory import peek
from fastsgs._runtime.vectors import maximum
from fastsgs._schemes.measures import TOO_LARGE
from fastsgs._search.kernels.chance import below
from fastsgs._search.kernels.crowding import fine
from fastsgs._search.kernels.graph import job_ready, job_tail, may_reach, setup_between, start_after
from fastsgs._search.kernels.layout import NO_MACHINE, TABU_SLOTS, Graph

_REACH = 64  # The most places that a scan tries.
_LONGEST_BLOCK = 256  # Longer ones are split, since a block's cost grows faster than its size.
ANY_TABU = TOO_LARGE - 1  # The score of a tabu move, so that it is made only for want of another.


class Choice(NamedTuple):
    """The best move so far, as the arguments of `exchange`. There is none while `ties` is 0."""

    score: int
    ties: int
    first: int
    middle: int
    last: int


class Standing(NamedTuple):
    """Where the search is."""

    clock: int
    length: int
    best: int  # What a tabu move must beat.
    cap: int
    thrift: int  # The quarters of a change in duration that count against a change of machine.


class Piece(NamedTuple):
    """Neighbours in a block."""

    first: int
    last: int
    length: int  # From the start of the first to the end of the last.
    freed: int  # The setup time that their machine saves without them,
    room: int  # and the time that it then has left below the cap.
    fined: int  # The machine's fine, with them.


@inline
def slot(first: int, second: int) -> int:
    """Where the ban on `first` before `second` is kept. A clash only bans one move too many."""
    return ((first * 2654435761 >> 12) + second) & (TABU_SLOTS - 1)


@inline
def ban(g: Graph, first: int, middle: int, last: int, until: int) -> None:
    """Forbid restoring the arcs that `exchange` is about to reverse."""
    early = first
    while early != g.after[middle]:
        late = middle
        while late != last:
            late = g.after[late]
            g.tabu[slot(early, late)] = until
        early = g.after[early]


@inline
def _may_cycle(g: Graph, early: int, late: int) -> bool:
    """False if the times rule out a path from `early` to `late` that leaves their machine."""
    return (early + 1 == late) | may_reach(g, early + 1, late - 1)


@inline
def _score(g: Graph, first: int, middle: int, last: int, limit: int) -> int:
    """The longest path through the operations that `exchange` moves; it gives up above `limit`."""
    previous, node, following = g.before[first], g.after[middle], g.after[last]
    free, longest = g.end[previous] + 0, 0
    while previous != middle and longest <= limit:
        free = start_after(g, node, free, setup_between(g, previous, node)) + g.duration[node]
        longest = maximum(longest, free + job_tail(g, node))
        previous, node = node, first if node == last else g.after[node]
    start = start_after(g, following, free, setup_between(g, previous, following))
    return maximum(longest, start + g.tail[following])


@inline
def _consider(
    g: Graph, now: Standing, choice: Choice, first: int, middle: int, last: int, extra: int
) -> Choice:
    """The better of `choice` and a move, if that is allowed; a random one among equals.

    The move changes its machine's fine by `extra`.
    """
    score, early = _score(g, first, middle, last, choice.score - extra) + extra, first
    if score > choice.score:
        return choice
    while early != g.after[middle]:
        late = middle
        while late != last:
            late = g.after[late]
            if g.tabu[slot(late, early)] > now.clock and score >= now.best:
                score = ANY_TABU
            if score > choice.score or _may_cycle(g, early, late):
                return choice
        early = g.after[early]
    ties = choice.ties + 1 if score == choice.score else 1
    if ties > 1 and below(g.random, ties):
        return Choice(score, ties, choice.first, choice.middle, choice.last)
    return Choice(score, ties, first, middle, last)


@inline
def _scan_later(
    g: Graph, now: Standing, choice: Choice, piece: Piece, node: int, end: int, opens: bool
) -> Choice:
    """Try a piece behind each operation from `node` to its block's `end`."""
    first, last, length, freed, room, fined = piece
    previous, second = g.before[first], g.after[last]
    closing = setup_between(g, previous, second)
    shift = start_after(g, second, g.end[previous], closing) + g.duration[second] - g.end[second]
    onward, relief = job_tail(g, last), fined - fine(g, room)
    for _ in range(_REACH):
        earliest = g.end[node] + shift + length
        if earliest + onward - relief > choice.score:
            break
        following = g.after[node]
        entering, leaving = setup_between(g, node, first), setup_between(g, last, following)
        bound = earliest + entering + maximum(onward, leaving + g.tail[following])
        added = entering + leaving - g.setup[following]
        extra = fine(g, room - added) - fined
        if (bound + extra <= choice.score) & (opens | (node == end) | (added < freed)):
            choice = _consider(g, now, choice, first, last, node, extra)
        if node == end:
            break
        node = following
    return choice


@inline
def _scan_earlier(
    g: Graph, now: Standing, choice: Choice, piece: Piece, node: int, end: int, closes: bool
) -> Choice:
    """The mirror image of `_scan_later`. It may go on past the block's `end`."""
    first, last, length, freed, room, fined = piece
    middle, following = g.before[first], g.after[last]
    closing, relief = setup_between(g, middle, following), fined - fine(g, room)
    rest = length + maximum(job_tail(g, middle), closing + g.tail[following])
    rest += g.end[middle] - g.end[node]
    for _ in range(_REACH):
        rest += g.duration[node]
        if job_ready(g, first) + rest - relief > choice.score or g.machine[node] == NO_MACHINE:
            break
        previous = g.before[node]
        entering, leaving = setup_between(g, previous, first), setup_between(g, last, node)
        bound = start_after(g, first, g.end[previous], entering) + leaving + rest
        added = entering + leaving - g.setup[node]
        extra = fine(g, room - added) - fined
        if (bound + extra <= choice.score) & (closes | (node == end) | (added < freed)):
            choice = _consider(g, now, choice, node, middle, last, extra)
        if node == end:
            break
        node, rest = previous, rest + g.setup[node]
    return choice


@inline
def _scan_block(g: Graph, now: Standing, choice: Choice, head: int, foot: int) -> Choice:
    """Try the moves of the block from `head` to `foot`."""
    first, last, length = head, head, g.duration[head] + 0
    room = now.cap - g.busy[g.machine[head]]
    fined = fine(g, room)
    while True:
        previous, following = g.before[first], g.after[last]
        opens, closes = first == head, last == foot
        freed = g.setup[first] + g.setup[following] - setup_between(g, previous, following)
        piece = Piece(first + 0, last + 0, length, freed, room + freed, fined)
        anywhere = (freed > 0) & (now.length - freed - fined <= choice.score)
        if not closes:
            node = following if opens | anywhere else foot
            choice = _scan_later(g, now, choice, piece, node, foot, opens)
        # A setup that waits for its job is critical, even if the operation before it is not.
        waits = opens and not g.anticipatory and g.setup[first] > 0
        if waits or not (opens or (previous == head and first == last)):
            node = previous if closes | anywhere | waits else head
            choice = _scan_earlier(g, now, choice, piece, node, head, closes)
        family = g.column[first]
        begins_run = g.has_setups and (opens or g.column[previous] != family)
        if first == last and not closes and begins_run and g.column[following] == family:
            while last != foot and g.column[g.after[last]] == family:
                last = g.after[last]
                length += g.setup[last] + g.duration[last]
        elif first == foot:
            return choice
        else:
            first = last = g.after[first]
            length = g.duration[first] + 0


@inline
def choose(g: Graph, last: int, now: Standing, stop: Array) -> tuple[Choice, int]:
    """The best move on a random critical path that ends at `last`.

    Also lists that path in `g.path`, and counts its nodes.
    """
    choice = Choice(TOO_LARGE, 0, 0, 0, 0)
    node, foot, size, count = last, last, 1, 0
    while g.machine[node] != NO_MACHINE:
        g.path[count] = node
        count += 1
        previous = g.before[node]
        start = g.end[node] - g.duration[node]
        by_machine = g.end[previous] + g.setup[node] == start
        if by_machine and start_after(g, node, 0, g.setup[node]) == start:
            by_machine = g.end[previous] == 0 or below(g.random, 2) == 0
        if by_machine and g.machine[previous] != NO_MACHINE and size < _LONGEST_BLOCK:
            node, size = previous, size + 1
            continue
        if peek(stop, 0):
            break
        if node != foot or not g.anticipatory:
            choice = _scan_block(g, now, choice, node, foot)
        node = foot = previous if by_machine else node - 1
        size = 1
    return choice, count
