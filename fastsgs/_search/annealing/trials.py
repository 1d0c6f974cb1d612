"""Timing a move exactly, and taking that back."""

from fastsgs._runtime.jit import inline
from fastsgs._runtime.memory import View
from fastsgs._search.annealing.layout import Scratch
from fastsgs._search.graph import time_node
from fastsgs._search.layout import Graph

_WAITING = 2**31 - 1  # The rank of an operation whose predecessors are not yet placed.


@inline
def retime(g: Graph, s: Scratch, first_rank: int) -> None:
    """Time the operations from this rank on, and save the times that they had."""
    for rank in range(first_rank, g.size):
        own, saved = g.nodes[g.order[rank]], s.saved[rank]
        saved.end, saved.ready = own.end, own.ready
        time_node(g, g.order[rank])


@inline
def restore_times(g: Graph, s: Scratch, first_rank: int) -> None:
    for rank in range(first_rank, g.size):
        own, saved = g.nodes[g.order[rank]], s.saved[rank]
        own.end, own.ready = saved.end, saved.ready


@inline
def _is_free(nodes: View, node: int, cursor: int) -> bool:
    own = nodes[node]
    return (nodes[own.job_before].rank <= cursor) & (nodes[own.before].rank <= cursor)


@inline
def reorder(g: Graph, s: Scratch, low: int, high: int) -> bool:
    """Make the order topological again, if only these ranks can be wrong. False for a cycle.

    The old order of those ranks is left in `spare`.
    """
    nodes, placed = g.nodes, low
    for cursor in range(low, high + 1):
        node = g.spare[cursor] = g.order[cursor]
        if not _is_free(nodes, node, cursor):
            nodes[node].rank = _WAITING
            continue
        depth = 0
        while True:
            g.order[placed], nodes[node].rank = node, placed
            placed += 1
            for side in range(2):
                follower = nodes[node].after if side else nodes[node].job_after
                if nodes[follower].rank == _WAITING and _is_free(nodes, follower, cursor):
                    nodes[follower].rank = _WAITING - 1  # It may follow on both sides.
                    s.stack[depth] = follower
                    depth += 1
            if not depth:
                break
            depth -= 1
            node = s.stack[depth]
    return placed > high


@inline
def restore_order(g: Graph, low: int, high: int) -> None:
    for rank in range(low, high + 1):
        g.order[rank] = g.spare[rank]
        g.nodes[g.spare[rank]].rank = rank
