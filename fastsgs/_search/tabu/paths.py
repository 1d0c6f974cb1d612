"""The longest paths to and from each operation, kept up to date as the search moves."""

from typing import NamedTuple

from fastsgs._arrays import Array
from fastsgs._runtime.hints import unroll
from fastsgs._runtime.jit import inline
from fastsgs._runtime.vectors import maximum
from fastsgs._search.graph import link, time_node
from fastsgs._search.layout import Graph

BAN_SLOTS = 4096


class Paths(NamedTuple):
    """What the tabu search keeps beside the graph."""

    tail: Array  # One a node: the longest path from its start onwards.
    mark: Array  # One a node, and all 0 between uses.
    critical: Array  # The operations of one longest path.
    busy: Array  # One a machine: when it would end if it never waited.
    bans: Array  # Until which move something is tabu.


@inline
def job_tail(g: Graph, p: Paths, node: int) -> int:
    """The longest path from the node's end that goes on with its job."""
    onward = g.nodes[node].job_after
    return g.lag[node] + p.tail[onward] + (0 if g.anticipatory else g.nodes[onward].setup)


@inline
def update_ends(g: Graph, first_rank: int) -> None:
    """Time the operations from this rank on."""
    for rank in range(first_rank, g.size):
        unroll(2)
        time_node(g, g.order[rank])


@inline
def update_tails(g: Graph, p: Paths, last_rank: int) -> None:
    """The mirror image of `update_ends`."""
    for rank in range(last_rank, -1, -1):
        unroll(2)
        node = g.order[rank]
        own = g.nodes[node]
        machine_tail = p.tail[own.after] + g.nodes[own.after].setup
        p.tail[node] = maximum(job_tail(g, p, node), machine_tail) + own.duration


@inline
def may_reach(g: Graph, p: Paths, early: int, late: int) -> bool:
    """False if ranks or times rule out that two operations are one, or that a path joins them."""
    first, second = g.nodes[early], g.nodes[late]
    in_time = (first.end <= second.end - second.duration) & (first.rank < second.rank)
    longer = p.tail[early] - first.duration >= p.tail[late]
    return (early < g.size) & (late < g.size) & ((early == late) | (in_time & longer))


@inline
def exchange(g: Graph, p: Paths, first: int, middle: int, last: int) -> None:
    """Move the operations from `first` to `middle` behind those that follow them up to `last`.

    This must not close a cycle. Ranks change only from that of `first` to that of `last`.
    """
    previous, second, following = g.nodes[first].before, g.nodes[middle].after, g.nodes[last].after
    growth = link(g, previous, second) + link(g, last, first) + link(g, middle, following)
    p.busy[g.nodes[first].machine] += growth
    postpone(g, p, first, last)


@inline
def postpone(g: Graph, p: Paths, first: int, last: int) -> None:
    """Mend the order for a new arc from `last` to `first`, which has the lower rank."""
    kept, delayed = g.nodes[first].rank, 1
    p.mark[first], g.spare[0] = 1, first
    for rank in range(kept + 1, g.nodes[last].rank + 1):
        node = g.order[rank]
        own = g.nodes[node]
        waits = p.mark[node] = p.mark[own.job_before] | p.mark[own.before]
        g.spare[delayed], g.order[kept], own.rank = node, node, kept
        delayed, kept = delayed + waits, kept + 1 - waits
    for index in range(delayed):
        node = g.order[kept + index] = g.spare[index]
        p.mark[node], g.nodes[node].rank = 0, kept + index
