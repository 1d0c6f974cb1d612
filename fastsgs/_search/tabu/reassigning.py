"""Moves of a critical operation to another of its machines (Mastrolilli and Gambardella, 2000).

A move's score is the longest path through the operation in its new place, from the ends and tails
around it. Without setups, the best place lies after all that ends before the job is ready, and
before all whose tail is shorter than the job's. A slower machine also takes time from all other
paths through it, so the score charges a part of the difference.
"""

from typing import NamedTuple

from numba import int64

from fastsgs._runtime.jit import inline
from fastsgs._runtime.vectors import maximum, minimum
from fastsgs._search.chance import below
from fastsgs._search.graph import (
    arrival,
    last_ended,
    put_after,
    setup_between,
    start_after,
    take_out,
)
from fastsgs._search.layout import Graph
from fastsgs._search.parameters import PLACES_ELSEWHERE
from fastsgs._search.tabu.moves import ANY_TABU, Standing, slot
from fastsgs._search.tabu.paths import Paths, job_tail, may_reach, postpone

NOBODY = -1


class Reassignment(NamedTuple):
    """The best move so far. While `node` is NOBODY, that is one within a machine."""

    score: int
    ties: int
    node: int
    option: int
    previous: int  # The node that it comes to follow.


@inline
def _scan_machine(
    g: Graph, p: Paths, now: Standing, best: Reassignment, node: int, option: int
) -> Reassignment:
    """Try a node in the places of one of its other machines."""
    border, duration = g.size + g.options[option].machine, g.options[option].duration
    own, ready, onward = g.nodes[node], arrival(g, node), job_tail(g, p, node)
    waste = (duration - own.duration) * now.thrift >> 2
    is_tabu = p.bans[slot(node, border)] > now.clock
    limit = best.score - waste if best.score < ANY_TABU else ANY_TABU
    if is_tabu and best.ties:
        limit = minimum(limit, now.best - 1)
    if ready + duration + onward > limit:
        return best
    previous, steps = last_ended(g, option, ready), PLACES_ELSEWHERE
    while g.has_setups and previous != border and steps < 2 * PLACES_ELSEWHERE:
        if ready + duration + p.tail[previous] > limit:
            break
        previous, steps = g.nodes[previous].before, steps + 1
    for _ in range(steps):
        following = g.nodes[previous].after
        end = (
            start_after(g, node, g.nodes[previous].end, setup_between(g, previous, node)) + duration
        )
        rest = g.setups[g.options[option].row + g.nodes[following].column] + p.tail[following]
        length = end + maximum(onward, rest)
        score = ANY_TABU if is_tabu and length >= now.best else length + waste
        if score <= best.score and not (
            may_reach(g, p, own.job_after, previous) | may_reach(g, p, following, own.job_before)
        ):
            ties = best.ties + 1 if score == best.score else 1
            if ties > 1 and below(g.random, ties):
                best = Reassignment(score, ties, best.node, best.option, best.previous)
            else:
                best = Reassignment(score, ties, node, option, int64(previous))
        too_late = g.nodes[following].end + duration + onward > limit
        if following == border or too_late or (rest <= onward and not g.has_setups):
            break
        previous = following
    return best


@inline
def choose_reassignment(
    g: Graph, p: Paths, now: Standing, best: Reassignment, count: int
) -> Reassignment:
    """The better of `best` and the moves of the first `count` nodes of `p.critical`."""
    for index in range(count * g.has_choice):
        node = p.critical[index]
        for option in range(g.option_first[node], g.option_first[node + 1]):
            if option != g.option[node]:
                best = _scan_machine(g, p, now, best, node, option)
    return best


@inline
def reassign(g: Graph, p: Paths, move: Reassignment, until: int) -> tuple[int, int]:
    """Make a move, and ban its reverse. Returns the range of ranks whose times may change."""
    nodes, node, previous = g.nodes, move.node, move.previous
    first_rank = last_rank = int64(nodes[node].rank)
    following, bereft = nodes[previous].after, nodes[node].after
    p.bans[slot(node, g.size + nodes[node].machine)] = until
    take_out(g, node)
    put_after(g, node, move.option, previous)
    if not g.anticipatory:  # The followers' new setups lie on their jobs' paths too.
        last_rank = maximum(last_rank, maximum(nodes[bereft].rank, nodes[following].rank))
    early, late = node, previous
    if following < g.size and nodes[following].rank < first_rank:
        early, late, first_rank = following, node, nodes[following].rank
    if nodes[late].rank > first_rank:
        last_rank = maximum(last_rank, nodes[late].rank)
        postpone(g, p, early, late)
    return first_rank, last_rank
