"""Tabu search for the longest path: the makespan, or the greatest lateness."""

from fastsgs._runtime.hints import vectorize
from fastsgs._runtime.jit import entry, inline
from fastsgs._runtime.memory import peek, unchecked
from fastsgs._runtime.vectors import maximum
from fastsgs._schemes.measures import TOO_LARGE
from fastsgs._search.kernels.chance import below
from fastsgs._search.kernels.crowding import busiest, fines
from fastsgs._search.kernels.graph import (
    copy,
    exchange,
    job_tail,
    load,
    record,
    save_options,
    update_ends,
    update_tails,
)
from fastsgs._search.kernels.layout import TABU_SLOTS, Brood, Effort, Graph
from fastsgs._search.kernels.moves import Standing, ban, choose
from fastsgs._search.kernels.reassigning import Reassignment, choose_reassignment, reassign

_REASSIGNED = 4  # So many times longer than an arc does a machine stay tabu.


@inline
def _longest_path(g: Graph) -> tuple[int, int]:
    """Its length and its last node."""
    length, last = -TOO_LARGE, 0
    turn = below(g.random, g.n_jobs)
    for job in range(g.n_jobs):
        node = g.last[job]
        through = g.end[node] + job_tail(g, node)
        if through + (job <= turn) > length:
            length, last = through, node
    for machine in range(g.n_exits):
        border = g.borders[machine]
        node = g.before[border]
        through = g.end[node] + g.setup[border] + g.tail[border]
        if through > length and node != border:
            length, last = through, node
    return length, last


@inline
def _search(g: Graph, row: Brood, effort: Effort) -> tuple[int, int]:
    """Improve the loaded schedule into `row`. Returns its length there and the moves made."""
    for slot in range(TABU_SLOTS):
        vectorize()
        g.tabu[slot] = 0
    best, kept, gained, clock, last_rank = TOO_LARGE, 0, 0, 0, g.n_operations - 1
    thrift = 4 >> below(g.random, 4)  # Some shops need much of it, and some none.
    while True:
        update_tails(g, last_rank)
        length, last = _longest_path(g)
        fined = fines(g, effort.cap)
        if length + fined < best:
            best, kept, gained = length + fined, length, clock
            copy(g.order, row.listed, g.n_operations)
            save_options(g.plant, row)
        spent = clock >= effort.moves or clock - gained >= effort.patience
        if spent or kept <= effort.target or peek(effort.stop, 0):
            break
        now = Standing(clock, length, best - fined, effort.cap, thrift)
        (score, ties, first, middle, last), count = choose(g, last, now, effort.stop)
        move = choose_reassignment(g, g.plant, now, Reassignment(score, ties, 0, 0, 0), count)
        if not move.ties:
            break
        clock += 1
        tenure = effort.tenure + below(g.random, effort.tenure + effort.tenure // 2)
        if move.node:
            first_rank, last_rank = reassign(g, g.plant, move, clock + _REASSIGNED * tenure)
        else:
            ban(g, first, middle, last, clock + tenure)
            first_rank, last_rank = g.rank[first] + 0, g.rank[last] + 0
            if not g.anticipatory:  # The follower's new setup lies on its job's paths too.
                last_rank = maximum(last_rank, g.rank[g.after[last]])
            exchange(g, first, middle, last)
        update_ends(g, first_rank)
    return kept, clock


@entry
def tabu_search(graph: Graph, brood: Brood, effort: Effort) -> int:
    """Improve each schedule of `brood` in place, and return the number of moves made.

    With no moves allowed, this only times the schedules, and `graph` keeps the last one's tails.
    """
    g = unchecked(graph, 0)
    limits, moves = unchecked(effort, 0), 0
    for child in range(len(brood.value)):
        row = unchecked(brood, child)
        if load(g, row):
            brood.value[child], made = _search(g, row, limits)
            if made:
                load(g, row)
            record(g, row)
            brood.busiest[child] = busiest(g)
            moves += made
    return moves
