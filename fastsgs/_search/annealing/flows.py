"""What a delay would cost at each operation.

Each sink has a critical path, and together these form a forest. The slopes of the sinks' costs
flow back along it.
"""

from fastsgs._runtime.jit import inline
from fastsgs._search.annealing.layout import Scratch
from fastsgs._search.costs import peak_slope, peaks, slope_at
from fastsgs._search.layout import Graph


@inline
def flow_at(g: Graph, s: Scratch, node: int) -> float:
    """What it costs if a node is one tick later."""
    return s.flows[node].job + s.flows[node].machine * (node < g.size)


@inline
def update_flows(g: Graph, s: Scratch) -> int:
    """Also lists the `delayed` operations, and counts them."""
    peak, count = peaks(g), 0
    for index in range(g.first_sink, len(g.sinks)):
        sink = g.sinks[index]
        time = g.nodes[sink.node].ready
        s.flows[sink.node].job = slope_at(sink, time, g.unit) + peak_slope(g, sink, time, peak)
    for border in range(g.size, g.size + g.n_machines):
        s.flows[g.nodes[border].before].machine = s.flows[border].job
    for rank in range(g.size - 1, -1, -1):
        node = g.order[rank]
        own, flow = g.nodes[node], s.flows[node].job + s.flows[node].machine
        by_machine = g.nodes[own.before].end + own.setup + own.duration == own.end
        passed = flow * by_machine
        s.flows[own.before].machine, s.flows[own.job_before].job = passed, flow - passed
        waits = (flow > 0) & (by_machine | ((not g.anticipatory) & (own.setup > 0)))
        s.delayed[count] = node
        count += (waits | ((g.weights.setup > 0) & (own.setup > 0))) & (own.before < g.size)
    return count
