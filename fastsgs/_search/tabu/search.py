"""The tabu search's loop."""

from typing import NamedTuple

import numpy as np
from numba import int64

from fastsgs._arrays import Array
from fastsgs._runtime.hints import vectorize
from fastsgs._runtime.jit import entry, inline
from fastsgs._runtime.memory import peek, unchecked
from fastsgs._runtime.vectors import maximum
from fastsgs._schemes.measures import TOO_LARGE
from fastsgs._search import parameters
from fastsgs._search.chance import below
from fastsgs._search.graph import load, store
from fastsgs._search.layout import NO_CAP, Budget, Graph, Solutions
from fastsgs._search.parameters import MACHINE_TENURE
from fastsgs._search.tabu.crowding import fines, is_fined
from fastsgs._search.tabu.moves import Standing, ban, choose
from fastsgs._search.tabu.paths import (
    BAN_SLOTS,
    Paths,
    exchange,
    job_tail,
    update_ends,
    update_tails,
)
from fastsgs._search.tabu.reassigning import NOBODY, Reassignment, choose_reassignment, reassign

_MOST_MOVES = 10**9  # The bans count them in 32 bits.


class Limits(NamedTuple):
    moves: int
    patience: int  # Moves without a gain.
    tenure: int  # A move stays tabu for at least so many others.
    target: int
    cap: int
    stop: Array


def improve(graph: Graph, solutions: Solutions, budget: Budget) -> int:
    """Improve each row in place, and return the work done."""
    each = parameters.tabu_move(graph.size)
    moves = min(int(budget.work // each), _MOST_MOVES)
    limits = Limits(
        moves,
        int(moves * budget.method.patience) + 1,
        parameters.tenure(graph),
        int(min(max(budget.target, -NO_CAP), NO_CAP)),
        budget.cap if is_fined(graph) else NO_CAP,
        budget.stop,
    )
    return int(each * _search_all(graph, new_paths(graph), solutions, limits))


def new_paths(graph: Graph) -> Paths:
    tail = np.zeros(len(graph.nodes), np.int64)
    tail[graph.size : -1] = graph.sinks["tail"]
    sizes = len(tail), graph.size, BAN_SLOTS
    mark, critical, bans = (np.zeros(size, np.int32) for size in sizes)
    return Paths(tail, mark, critical, np.zeros(graph.n_machines, np.int64), bans)


@inline
def _longest_path(g: Graph, p: Paths) -> tuple[int, int]:
    """Its length and its last node."""
    length, last = -TOO_LARGE, 0
    turn = g.n_machines + below(g.random, len(g.sinks) - g.n_machines)
    for job in range(g.n_machines, len(g.sinks)):
        node = g.sinks[job].node
        through = g.nodes[node].end + job_tail(g, p, node)
        if through + (job <= turn) > length:
            length, last = through, node
    for border in range(g.size + g.first_sink, g.size + g.n_machines):
        node = g.nodes[border].before
        through = g.nodes[node].end + g.nodes[border].setup + p.tail[border]
        if through > length and node != border:
            length, last = through, node
    return length, last


@inline
def _begin(g: Graph, p: Paths) -> None:
    for slot in range(BAN_SLOTS):
        vectorize()
        p.bans[slot] = 0
    for machine in range(g.n_machines):
        p.busy[machine] = g.nodes[g.size + machine].end
    for node in range(g.size):
        p.busy[g.nodes[node].machine] += g.nodes[node].setup + g.nodes[node].duration


@inline
def _search(g: Graph, p: Paths, row: Solutions, limits: Limits) -> int:
    """Improve the loaded solution into `row`. Returns the moves made."""
    _begin(g, p)
    best, kept, gained, clock, last_rank = TOO_LARGE, 0, 0, 0, g.size - 1
    thrift = 4 >> below(g.random, 4)  # Some shops need much of it, and some none.
    while True:
        update_tails(g, p, last_rank)
        length, last = _longest_path(g, p)
        fined = fines(g, p, limits.cap)
        if length + fined < best:
            best, kept, gained = length + fined, length, clock
            store(g, row)
        spent = clock >= limits.moves or clock - gained >= limits.patience
        if spent or kept <= limits.target or peek(limits.stop, 0):
            return clock
        now = Standing(clock, length, best - fined, limits.cap, thrift)
        (score, ties, first, middle, last), count = choose(g, p, last, now, limits.stop)
        move = choose_reassignment(g, p, now, Reassignment(score, ties, int64(NOBODY), 0, 0), count)
        if not move.ties:
            return clock
        clock += 1
        tenure = limits.tenure + below(g.random, limits.tenure + limits.tenure // 2)
        if move.node != NOBODY:
            first_rank, last_rank = reassign(g, p, move, clock + MACHINE_TENURE * tenure)
        else:
            ban(g, p, first, middle, last, clock + tenure)
            first_rank, last_rank = g.nodes[first].rank, g.nodes[last].rank
            if not g.anticipatory:  # The follower's new setup lies on its job's paths too.
                last_rank = maximum(last_rank, g.nodes[g.nodes[last].after].rank)
            exchange(g, p, first, middle, last)
        update_ends(g, first_rank)


@entry
def _search_all(graph: Graph, paths: Paths, solutions: Solutions, limits: Limits) -> int:
    g, p, moves = unchecked(graph, 0), unchecked(paths, 0), 0
    for index in range(len(solutions.value)):
        row = unchecked(solutions, index)
        if load(g, row):
            moves += _search(g, p, row, unchecked(limits, 0))
    return moves
