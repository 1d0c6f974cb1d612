"""Some operations that start one after another, cut out of a solution as a small graph.

What comes before a window is fixed. What comes after it is a sink for each job and machine that
leaves it: a price, and a latest time past which some later job would suffer. Those miss one case:
a setup that grows just after the window, and must wait for its job.
"""

from typing import NamedTuple

import numpy as np

from fastsgs._arrays import Array
from fastsgs._runtime.jit import entry, inline
from fastsgs._runtime.memory import Record, unchecked
from fastsgs._runtime.vectors import maximum
from fastsgs._search.layout import (
    NO_REFERENCE,
    NO_TAIL,
    OPTION,
    SINK,
    UNRANKED,
    Graph,
    Solutions,
    own_arrays,
    vacant,
)

_OUTSIDE = -1

# A machine's state before a window, and the first operation that it runs after it.
_EDGE = np.dtype([("end", np.int64), ("row", np.int32), ("following", np.int32)])


class Frontier(NamedTuple):
    """How far a sweep has come. The arrays are by the whole graph's numbers."""

    worths: Array  # See `appraisal.py`.
    penalty: float  # For each tick past a latest time.
    peak: int  # Where the objective is a longest path: its length.
    option: Array
    ready: Array
    inside: Array  # Each node's number in the window.
    taken: Array  # Whether an operation is in the window or before it.
    edges: Array


class Cutter:
    """Cuts windows from left to right out of the solution that `whole` holds.

    It begins after the operations `earlier`, which are in order of time.
    """

    def __init__(
        self, whole: Graph, worths: Array, penalty: float, peak: int, earlier: Array
    ) -> None:
        nodes, borders = whole.nodes, np.arange(whole.size, whole.size + whole.n_machines)
        last = borders.copy()
        last[nodes["machine"][earlier]] = earlier  # Of repeated indices, the last one counts.
        edges = np.zeros(whole.n_machines, _EDGE)
        edges["end"], edges["row"] = nodes["end"][last], nodes["row"][last]
        edges["following"] = nodes["after"][last]
        inside, taken = np.full(len(nodes), _OUTSIDE, np.int32), np.zeros(len(nodes), np.int8)
        state = whole.option.copy(), nodes["ready"].copy(), inside, taken, edges
        self._whole, self._frontier = whole, Frontier(worths, penalty, peak, *state)
        self.option = self._frontier.option

    def cut(self, operations: Array, seed: int) -> tuple[Graph, Solutions]:
        """The graph of the next operations, and their solution in it."""
        whole, size = self._whole, len(operations)
        n_sinks, first = whole.n_machines + size, whole.option_first
        n_options = int((first[operations + 1] - first[operations]).sum())
        graph = whole._replace(
            size=size,
            first_sink=0,
            option_first=np.zeros(size + 1, np.int32),
            options=np.zeros(n_options, OPTION),
            sinks=np.zeros(n_sinks, SINK),
            lag=np.zeros(size + n_sinks + 1, np.int64),
            reference=np.full(size + n_sinks + 1, NO_REFERENCE),
            **own_arrays(size, size + n_sinks + 1, n_options, seed),  # type: ignore[arg-type]
        )
        solution = vacant(graph, 1)
        n_sinks, makespan, lateness = _cut(whole, self._frontier, operations, graph, solution)
        weights = whole.weights._replace(makespan_floor=makespan, lateness_floor=lateness)
        nodes, sinks = graph.nodes[: size + n_sinks + 1], graph.sinks[:n_sinks]
        return graph._replace(weights=weights, nodes=nodes, sinks=sinks), solution

    def paste(self, operations: Array, graph: Graph, solution: Solutions, count: int) -> None:
        """Reorder `operations` as the solution that `graph` holds, and leave `count` behind."""
        order = solution.by_start()
        _paste(self._whole, self._frontier, operations, graph, order, count)
        operations[:] = operations[order]


@inline
def _price_exit(sink: Record, f: Frontier, price: float, latest: int, origin: int) -> None:
    sink.origin, sink.price, sink.due, sink.weight = origin, price, latest, f.penalty
    sink.tail = f.peak - latest


@inline
def _copy_operation(whole: Graph, f: Frontier, old: int, g: Graph, node: int) -> None:
    """With its options, and with those arcs of its job that lie in the window."""
    own, model, first = g.nodes[node], whole.nodes[old], whole.option_first[old]
    own.job_before, own.job_after = f.inside[model.job_before], f.inside[model.job_after]
    own.column, g.lag[node], g.reference[node] = model.column, whole.lag[old], whole.reference[old]
    g.option_first[node + 1] = g.option_first[node] + whole.option_first[old + 1] - first
    for option in range(first, whole.option_first[old + 1]):
        g.options[g.option_first[node] + option - first] = whole.options[option]


@inline
def _close_job(
    whole: Graph, f: Frontier, operations: Array, g: Graph, first: int, job: int
) -> None:
    """Give the job that enters the window at `first` its border and its sink."""
    border, last = g.nodes[g.size + job], first
    while g.nodes[last].job_after != _OUTSIDE:
        last = g.nodes[last].job_after
    g.nodes[first].job_before = g.nodes[last].job_after = g.size + job
    border.job_after, border.rank = first, UNRANKED
    border.ready = f.ready[whole.nodes[operations[first]].job_before]
    onward = whole.nodes[operations[last]].job_after
    if onward < whole.size:
        worth = f.worths[onward]
        _price_exit(g.sinks[job], f, worth.job_price, worth.latest_arrival, border.ready)
    else:
        g.sinks[job] = whole.sinks[onward - whole.size]
    g.sinks[job].node = last


@inline
def _close_machine(whole: Graph, f: Frontier, g: Graph, machine: int, nowhere: int) -> None:
    border, sink, edge = g.nodes[g.size + machine], g.sinks[machine], f.edges[machine]
    border.end, border.row, border.machine = edge.end, edge.row, machine
    border.job_before, border.rank, sink.node, sink.tail = (
        nowhere,
        UNRANKED,
        g.size + machine,
        NO_TAIL,
    )
    while f.taken[edge.following]:
        edge.following = whole.nodes[edge.following].after
    if edge.following < whole.size:
        worth, border.column = f.worths[edge.following], whole.nodes[edge.following].column
        _price_exit(sink, f, worth.machine_price, worth.latest_setup, edge.end)


@entry
def _cut(
    graph: Graph, frontier: Frontier, listed: Array, window: Graph, solution: Solutions
) -> tuple[int, int, int]:
    """Fill the window. Returns its count of sinks, and the peaks of jobs that end elsewhere."""
    whole, f, g = unchecked(graph, 0), unchecked(frontier, 0), unchecked(window, 0)
    operations, row, n_sinks = unchecked(listed, 0), unchecked(solution, 0), g.n_machines
    for node in range(g.size):
        f.inside[operations[node]], f.taken[operations[node]] = node, True
    for node in range(g.size):
        old = operations[node]
        _copy_operation(whole, f, old, g, node)
        row.order[node] = node
        row.option[node] = g.option_first[node] + f.option[old] - whole.option_first[old]
    for node in range(g.size):
        if g.nodes[node].job_before == _OUTSIDE:
            _close_job(whole, f, operations, g, node, n_sinks)
            n_sinks += 1
    for machine in range(g.n_machines):
        _close_machine(whole, f, g, machine, g.size + n_sinks)
    makespan, lateness = g.weights.makespan_floor, g.weights.lateness_floor
    for job in range(
        g.n_machines, len(whole.sinks) * (g.weights.makespan + g.weights.lateness > 0)
    ):
        sink = whole.sinks[job]
        if f.inside[sink.node] == _OUTSIDE:
            makespan = maximum(makespan, f.ready[sink.node])
            lateness = maximum(lateness, f.ready[sink.node] - sink.due)
    return n_sinks, makespan, lateness


@entry
def _paste(
    graph: Graph, frontier: Frontier, operations: Array, window: Graph, order: Array, count: int
) -> None:
    whole, f, g = unchecked(graph, 0), unchecked(frontier, 0), unchecked(window, 0)
    for rank in range(g.size):
        node = order[rank]
        old, own = operations[node], g.nodes[node]
        f.option[old] = whole.option_first[old] + g.option[node] - g.option_first[node]
        f.inside[old], f.ready[old] = _OUTSIDE, own.ready
        if rank < count:
            f.edges[own.machine].end, f.edges[own.machine].row = own.end, own.row
