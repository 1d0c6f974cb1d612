"""The tabu search's choice of a move.

A block is a stretch of the critical path on one machine. A move takes one of its operations, or a
run of one family, to another place in it. If the block keeps both its ends, the path can only get
shorter by saving setup time, so the other such moves are left out.

A move's score is the longest path through the operations moved, from the ends and tails around
them (Balas and Vazacopoulos, 1998). A bound on it, in constant time, rules out most moves first.
"""

from typing import NamedTuple

from numba import int64

from fastsgs._arrays import Array
from fastsgs._runtime.jit import inline
from fastsgs._runtime.memory import peek
from fastsgs._runtime.vectors import maximum
from fastsgs._schemes.measures import TOO_LARGE
from fastsgs._search.chance import below
from fastsgs._search.graph import arrival, setup_between, start_after
from fastsgs._search.layout import Graph
from fastsgs._search.parameters import LONGEST_BLOCK, PLACES_IN_BLOCK
from fastsgs._search.tabu.crowding import fine
from fastsgs._search.tabu.paths import BAN_SLOTS, Paths, job_tail, may_reach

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
    return ((first * 2654435761 >> 12) + second) & (BAN_SLOTS - 1)


@inline
def ban(g: Graph, p: Paths, first: int, middle: int, last: int, until: int) -> None:
    """Forbid restoring the arcs that `exchange` is about to reverse."""
    early = first
    while early != g.nodes[middle].after:
        late = middle
        while late != last:
            late = g.nodes[late].after
            p.bans[slot(early, late)] = until
        early = g.nodes[early].after


@inline
def _may_cycle(g: Graph, p: Paths, early: int, late: int) -> bool:
    """False if the times rule out a path from `early` to `late` that leaves their machine."""
    onward = g.nodes[early].job_after
    return (onward == late) | may_reach(g, p, onward, g.nodes[late].job_before)


@inline
def _score(g: Graph, p: Paths, first: int, middle: int, last: int, limit: int) -> int:
    """The longest path through the operations that `exchange` moves; it gives up above `limit`."""
    previous, node, following = g.nodes[first].before, g.nodes[middle].after, g.nodes[last].after
    free, longest = g.nodes[previous].end, -TOO_LARGE
    while previous != middle and longest <= limit:
        free = start_after(g, node, free, setup_between(g, previous, node)) + g.nodes[node].duration
        longest = maximum(longest, free + job_tail(g, p, node))
        previous, node = node, first if node == last else g.nodes[node].after
    start = start_after(g, following, free, setup_between(g, previous, following))
    return maximum(longest, start + p.tail[following])


@inline
def _consider(
    g: Graph,
    p: Paths,
    now: Standing,
    choice: Choice,
    first: int,
    middle: int,
    last: int,
    extra: int,
) -> Choice:
    """The better of `choice` and a move, if that is allowed; a random one among equals.

    The move changes its machine's fine by `extra`.
    """
    score, early = _score(g, p, first, middle, last, choice.score - extra) + extra, first
    if score > choice.score:
        return choice
    while early != g.nodes[middle].after:
        late = middle
        while late != last:
            late = g.nodes[late].after
            if p.bans[slot(late, early)] > now.clock and score >= now.best:
                score = ANY_TABU
            if score > choice.score or _may_cycle(g, p, early, late):
                return choice
        early = g.nodes[early].after
    ties = choice.ties + 1 if score == choice.score else 1
    if ties > 1 and below(g.random, ties):
        return Choice(score, ties, choice.first, choice.middle, choice.last)
    return Choice(score, ties, first, middle, last)


@inline
def _scan_later(
    g: Graph,
    p: Paths,
    now: Standing,
    choice: Choice,
    piece: Piece,
    node: int,
    end: int,
    opens: bool,
) -> Choice:
    """Try a piece behind each operation from `node` to its block's `end`."""
    first, last, length, freed, room, fined = piece
    previous, second = g.nodes[first].before, g.nodes[last].after
    closing = setup_between(g, previous, second)
    shift = (
        start_after(g, second, g.nodes[previous].end, closing)
        + g.nodes[second].duration
        - g.nodes[second].end
    )
    onward, relief = job_tail(g, p, last), fined - fine(g, room)
    for _ in range(PLACES_IN_BLOCK):
        earliest = g.nodes[node].end + shift + length
        if earliest + onward - relief > choice.score:
            break
        following = g.nodes[node].after
        entering, leaving = setup_between(g, node, first), setup_between(g, last, following)
        bound = earliest + entering + maximum(onward, leaving + p.tail[following])
        added = entering + leaving - g.nodes[following].setup
        extra = fine(g, room - added) - fined
        if (bound + extra <= choice.score) & (opens | (node == end) | (added < freed)):
            choice = _consider(g, p, now, choice, first, last, node, extra)
        if node == end:
            break
        node = following
    return choice


@inline
def _scan_earlier(
    g: Graph,
    p: Paths,
    now: Standing,
    choice: Choice,
    piece: Piece,
    node: int,
    end: int,
    closes: bool,
) -> Choice:
    """The mirror image of `_scan_later`. It may go on past the block's `end`."""
    first, last, length, freed, room, fined = piece
    middle, following = g.nodes[first].before, g.nodes[last].after
    closing, relief = setup_between(g, middle, following), fined - fine(g, room)
    rest = length + maximum(job_tail(g, p, middle), closing + p.tail[following])
    rest += g.nodes[middle].end - g.nodes[node].end
    for _ in range(PLACES_IN_BLOCK):
        rest += g.nodes[node].duration
        if arrival(g, first) + rest - relief > choice.score or node >= g.size:
            break
        previous = g.nodes[node].before
        entering, leaving = setup_between(g, previous, first), setup_between(g, last, node)
        bound = start_after(g, first, g.nodes[previous].end, entering) + leaving + rest
        added = entering + leaving - g.nodes[node].setup
        extra = fine(g, room - added) - fined
        if (bound + extra <= choice.score) & (closes | (node == end) | (added < freed)):
            choice = _consider(g, p, now, choice, node, middle, last, extra)
        if node == end:
            break
        node, rest = previous, rest + g.nodes[node].setup
    return choice


@inline
def _scan_block(g: Graph, p: Paths, now: Standing, choice: Choice, head: int, foot: int) -> Choice:
    """Try the moves of the block from `head` to `foot`."""
    first, last, length = head, head, g.nodes[head].duration
    room = now.cap - p.busy[g.nodes[head].machine]
    fined = fine(g, room)
    while True:
        previous, following = g.nodes[first].before, g.nodes[last].after
        opens, closes = first == head, last == foot
        freed = (
            g.nodes[first].setup + g.nodes[following].setup - setup_between(g, previous, following)
        )
        piece = Piece(int64(first), int64(last), length, freed, room + freed, fined)
        anywhere = (freed > 0) & (now.length - freed - fined <= choice.score)
        if not closes:
            node = following if opens | anywhere else foot
            choice = _scan_later(g, p, now, choice, piece, node, foot, opens)
        # A setup that waits for its job is critical, even if the operation before it is not.
        waits = opens and not g.anticipatory and g.nodes[first].setup > 0
        if waits or not (opens or (previous == head and first == last)):
            node = previous if closes | anywhere | waits else head
            choice = _scan_earlier(g, p, now, choice, piece, node, head, closes)
        family = g.nodes[first].column
        begins_run = g.has_setups and (opens or g.nodes[previous].column != family)
        if first == last and not closes and begins_run and g.nodes[following].column == family:
            while last != foot and g.nodes[g.nodes[last].after].column == family:
                last = g.nodes[last].after
                length += g.nodes[last].setup + g.nodes[last].duration
        elif first == foot:
            return choice
        else:
            first = last = g.nodes[first].after
            length = g.nodes[first].duration


@inline
def choose(g: Graph, p: Paths, last: int, now: Standing, stop: Array) -> tuple[Choice, int]:
    """The best move on a random critical path that ends at `last`.

    Also lists that path in `p.critical`, and counts its nodes.
    """
    choice = Choice(TOO_LARGE, 0, 0, 0, 0)
    node, foot, size, count = last, last, 1, 0
    while node < g.size:
        p.critical[count] = node
        count += 1
        previous = g.nodes[node].before
        start = g.nodes[node].end - g.nodes[node].duration
        by_machine = g.nodes[previous].end + g.nodes[node].setup == start
        if by_machine and start_after(g, node, 0, g.nodes[node].setup) == start:
            by_machine = g.nodes[previous].end == 0 or below(g.random, 2) == 0
        if by_machine and previous < g.size and size < LONGEST_BLOCK:
            node, size = previous, size + 1
            continue
        if peek(stop, 0):
            break
        if node != foot or not g.anticipatory:
            choice = _scan_block(g, p, now, choice, node, foot)
        node = foot = previous if by_machine else g.nodes[node].job_before
        size = 1
    return choice, count
