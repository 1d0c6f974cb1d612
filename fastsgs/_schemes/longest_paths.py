"""Longest paths in the graph of given machine sequences, which may have cycles."""

from typing import NamedTuple

from fastsgs._arrays import Array
from fastsgs._model.shop import Shop
from fastsgs._runtime.jit import entry
from fastsgs._runtime.memory import unchecked
from fastsgs._runtime.vectors import maximum
from fastsgs._schemes.clocks import start_at, worked
from fastsgs._schemes.operation import time_operation

NO_OPERATION = -1

_MOST_ROUNDS = 10_000  # Of looking for an instant at which all machines of a cycle work.


class Graph(NamedTuple):
    """Column 0 is the arc from an operation's job predecessor, column 1 from its machine's."""

    source: Array  # NO_OPERATION where there is none.
    lag: Array  # The least time from the source's start to this one's.


@entry
def longest_paths(graph: Graph, start: Array, group: Array, scratch: Array) -> None:
    """Raise `start` along the arcs, and number the strong components in topological order.

    Tarjan's algorithm, run against the arcs so that a component closes after all that precede it.
    The members of a component share one start. `group` must be all 0, and gets numbers from 1;
    `scratch` is 5 rows of zeros.
    """
    found, low, tried, path, pending = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    clock = groups = n_pending = 0
    for root in range(len(start)):
        path[0] = root
        depth = 0 if found[root] else 1
        while depth:
            o = path[depth - 1]
            if not found[o]:
                clock += 1
                found[o] = low[o] = clock
                pending[n_pending] = o
                n_pending += 1
            if tried[o] < 2:
                source = graph.source[o, tried[o]]
                if source != NO_OPERATION:
                    if not found[source]:
                        path[depth] = source
                        depth += 1
                        continue
                    if group[source]:
                        start[o] = max(start[o], start[source] + graph.lag[o, tried[o]])
                    else:
                        low[o] = min(low[o], low[source])
                tried[o] += 1
                continue
            depth -= 1
            if low[o] == found[o]:
                groups += 1
                top, latest = n_pending, start[o]
                while not group[o]:
                    n_pending -= 1
                    group[pending[n_pending]] = groups
                    latest = max(latest, start[pending[n_pending]])
                for member in range(n_pending, top):
                    start[pending[member]] = latest


class Nodes(NamedTuple):
    order: Array  # The operations by strong component.
    group: Array
    source: Array
    machine: Array
    duration: Array
    setup: Array


@entry
def time_on_clocks(shop: Shop, nodes: Nodes, start: Array, end: Array) -> int:
    """The earliest times under calendars. Returns an operation of a cycle that never settles."""
    clocks, first, size = unchecked(shop.clocks, 0), 0, len(nodes.order)
    rounds = 0
    while first < size:
        at, moved = first, False
        while at < size and nodes.group[nodes.order[at]] == nodes.group[nodes.order[first]]:
            o = nodes.order[at]
            k, before = nodes.machine[o], nodes.source[o, 1]
            opens_job = nodes.source[o, 0] == NO_OPERATION
            ready = shop.release[shop.job[o]] if opens_job else end[o - 1] + shop.lag[o - 1]
            free = shop.machine_free[k] if before == NO_OPERATION else end[before]
            free, duration = worked(clocks, k, free), nodes.duration[o]
            free, end[o] = time_operation(
                clocks, k, ready, free, nodes.setup[o], duration, 0, shop.anticipatory
            )
            begins = start_at(clocks, k, free - duration)
            moved |= begins > start[o]
            start[o] = maximum(start[o], begins)
            at += 1
        rounds += 1
        if not moved or at == first + 1:
            first, rounds = at, 0
        elif rounds > _MOST_ROUNDS:
            return nodes.order[first]
    return NO_OPERATION
