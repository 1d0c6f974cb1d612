"""What a solution costs."""

import math

from fastsgs._runtime.jit import entry, inline, kernel
from fastsgs._runtime.memory import Record, unchecked
from fastsgs._runtime.vectors import maximum
from fastsgs._schemes.clocks import start_at
from fastsgs._search.graph import load, store
from fastsgs._search.layout import Graph, Solutions
from fastsgs._search.parameters import BLUR, NEAR
from fastsgs._search.stability import resequencing_cost


@inline
def cost_at(sink: Record, time: int) -> float:
    """The cost of a sink, but for its fine."""
    return sink.price * (time - sink.origin) + sink.weight * maximum(time - sink.due, 0)


@inline
def nearness(late: int, unit: float) -> float:
    """From 1 down to 0 as a job gets later."""
    return NEAR * unit / (late + NEAR * unit)


@inline
def energy_at(sink: Record, time: int, unit: float) -> float:
    """The cost of a sink, with its fine blurred."""
    if sink.fine > 0 and time > sink.due:
        return cost_at(sink, time) + sink.fine * (1 - BLUR * nearness(time - sink.due, unit))
    return cost_at(sink, time)


@inline
def slope_at(sink: Record, time: int, unit: float) -> float:
    slope = sink.price + sink.weight * (time > sink.due)
    if sink.fine > 0 and time > sink.due:
        near = nearness(time - sink.due, unit)
        slope += BLUR * sink.fine * near * near / (NEAR * unit)
    return slope


@inline
def has_peaks(g: Graph) -> bool:
    return g.weights.makespan + g.weights.lateness > 0


@kernel
def peaks(g: Graph) -> tuple[int, int]:
    """The makespan and the greatest lateness, if the objective has either."""
    makespan, lateness = g.weights.makespan_floor, g.weights.lateness_floor
    for index in range(g.n_machines, len(g.sinks) * has_peaks(g)):
        sink = g.sinks[index]
        if sink.final:
            makespan = maximum(makespan, g.nodes[sink.node].ready)
            lateness = maximum(lateness, g.nodes[sink.node].ready - sink.due)
    return makespan, lateness


@inline
def peak_slope(g: Graph, sink: Record, time: int, peak: tuple[int, int]) -> float:
    """What a sink's delay costs by raising the peaks."""
    slope = g.weights.makespan * (time == peak[0])
    return (slope + g.weights.lateness * (time - sink.due == peak[1])) * sink.final


@kernel
def total_setup(g: Graph) -> int:
    total = 0
    for node in range(g.size + g.n_machines):
        total += g.nodes[node].setup
    return total


@inline
def close_machines(g: Graph) -> None:
    """In a window, give each border the time at which its machine is set up for what follows."""
    for node in range(g.size + g.first_sink, g.size + g.n_machines):
        border = g.nodes[node]
        border.ready = g.nodes[border.before].end + border.setup


@inline
def measure(g: Graph, setups: int) -> tuple[float, float]:
    """The loaded solution's value, and its energy, in which the fines are blurred."""
    close_machines(g)
    value, waived = g.weights.setup * setups, 0.0
    for index in range(g.first_sink, len(g.sinks)):
        sink = g.sinks[index]
        time = g.nodes[sink.node].ready
        value += cost_at(sink, time)
        if sink.fine > 0 and time > sink.due:
            value += sink.fine
            waived += sink.fine * nearness(time - sink.due, g.unit)
    if has_peaks(g):
        makespan, lateness = peaks(g)
        value += g.weights.makespan * makespan + g.weights.lateness * lateness
    for machine in range(g.n_machines * (g.weights.resequencing > 0)):
        value += resequencing_cost(g, machine)
    return value, value - BLUR * waived


@inline
def _record(g: Graph, row: Solutions) -> int:
    """Write the loaded solution's starts and places. Returns when the busiest machine would end."""
    busiest = 0
    for machine in range(g.n_machines):
        border = g.nodes[g.size + machine]
        node, busy, place = border.after, border.end, 0
        while node < g.size:
            own = g.nodes[node]
            row.start[node] = start_at(g.clocks, machine, own.end - own.duration)
            row.place[node] = place
            node, busy, place = own.after, busy + own.setup + own.duration, place + 1
        busiest = maximum(busiest, busy)
    return busiest


@entry
def evaluate(graph: Graph, solutions: Solutions) -> None:
    """Fill in the rows, and make their orders topological. `graph` keeps the last one."""
    g = unchecked(graph, 0)
    for index in range(len(solutions.value)):
        row = unchecked(solutions, index)
        row.value[index], row.completions[index] = math.inf, 0.0
        if load(g, row):
            store(g, row)
            row.value[index], row.busiest[index] = measure(g, total_setup(g))[0], _record(g, row)
            for sink in range(g.n_machines, len(g.sinks)):
                row.completions[index] += g.nodes[g.sinks[sink].node].ready
