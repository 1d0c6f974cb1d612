"""The cost of resequencing the operations of an earlier plan.

An operation is resequenced if it changes its machine, or must be taken out for the others on its
machine to keep their order. Those that stay are a longest rising subsequence of the old ranks.
"""

from bisect import bisect_right
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastsgs._arrays import Array
from fastsgs._model.pins import Problem
from fastsgs._model.schedule import Schedule
from fastsgs._model.timing import timing_of
from fastsgs._runtime.jit import inline, kernel
from fastsgs._runtime.memory import View
from fastsgs._search.layout import NO_REFERENCE, Graph

_RANK_BITS = 32  # `Graph.reference` holds an operation's old machine above its old rank.


class Stability(NamedTuple):
    """An earlier plan, with one entry for each operation of today's shop."""

    machine: Array  # Negative for an operation that may go anywhere for free.
    rank: Array  # Any numbers that rise along each machine's old sequence.
    price: float  # Of one resequenced operation, in the objective's units.
    follows: Callable[[float], float] | None = None  # The price for a value, if it falls with that.

    def resequenced(self, problem: Problem, schedule: Schedule) -> Array:
        """For each operation, whether the schedule resequences it. Pinned ones never count."""
        timing, shop = timing_of(schedule), problem.shop
        marks = (self.machine >= 0) & (np.arange(len(shop.job)) >= shop.job_next[shop.job])
        stayed = timing.order[(marks & (self.machine == timing.machine))[timing.order]]
        marks[stayed[_longest_rise(self.references(self.machine)[stayed])]] = False
        return marks

    def references(self, machine: Array) -> Array:
        """`Graph.reference`, given the old machines in the graph's numbers."""
        rank = np.empty(len(machine), np.int64)
        rank[self.rank.argsort(kind="stable")] = np.arange(len(machine))
        return np.where(machine >= 0, machine.astype(np.int64) << _RANK_BITS | rank, NO_REFERENCE)


def _longest_rise(keys: Array) -> Array:
    """Marks a longest rising subsequence. A key that is in order with all others is in it."""
    marks = np.maximum.accumulate(keys) == np.minimum.accumulate(keys[::-1])[::-1]
    doubtful = np.flatnonzero(~marks)
    piles: list[int] = []
    heights = []
    for key in keys[doubtful].tolist():
        heights.append(height := bisect_right(piles, key))
        piles[height : height + 1] = [key]
    wanted, chosen = len(piles) - 1, []
    for index in range(len(heights) - 1, -1, -1):
        if heights[index] == wanted:
            chosen.append(index)
            wanted -= 1
    marks[doubtful[chosen]] = True
    return marks


@inline
def piled(piles: View, longest: int, rank: int) -> int:
    """The length of a longest rising subsequence with one more rank, by patience sorting."""
    low, high = 0, longest
    if longest and piles[longest - 1] < rank:
        low = longest
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if piles[middle] < rank else (low, middle)
    piles[low] = rank
    return longest + (low == longest)


@kernel
def resequencing_cost(g: Graph, machine: int) -> float:
    """Of the operations that are on one machine now."""
    piles, node, count, longest = g.waits, g.nodes[g.size + machine].after, 0, 0
    while node < g.size:
        reference = g.reference[node]
        count += reference != NO_REFERENCE
        if reference >> _RANK_BITS == machine:
            longest = piled(piles, longest, reference - (machine << _RANK_BITS))
        node = g.nodes[node].after
    return g.weights.resequencing * (count - longest)


@inline
def is_misplaced(g: Graph, node: int, previous: int) -> bool:
    """Whether an operation would be resequenced after `previous`, judged by its neighbours."""
    own, machine = g.reference[node], g.nodes[previous].machine
    before, after = g.reference[previous], g.reference[g.nodes[previous].after]
    too_late = (before >> _RANK_BITS == machine) & (before > own)
    too_early = (after >> _RANK_BITS == machine) & (after < own)
    return (own != NO_REFERENCE) & ((own >> _RANK_BITS != machine) | too_late | too_early)
