"""What each operation's timing is worth to all that comes after it, for the edges of windows."""

import math

import numpy as np

from fastsgs._arrays import Array
from fastsgs._runtime.jit import entry, inline
from fastsgs._runtime.memory import Record, unchecked
from fastsgs._runtime.vectors import maximum, minimum
from fastsgs._schemes.clocks import start_at, worked
from fastsgs._search.costs import nearness, peak_slope, peaks, slope_at
from fastsgs._search.graph import arrival, start_after
from fastsgs._search.layout import Graph
from fastsgs._search.parameters import LOOMING, SOFTNESS

# One an operation. Up to the latest times, no job's cost rises.
WORTH = np.dtype(
    [
        ("held", np.int64),  # Given: whether its job and machine must come no later than they do.
        ("job_price", np.float64),  # Of a tick by which the job arrives later.
        ("machine_price", np.float64),  # Of a tick by which the machine is set up later.
        ("latest_arrival", np.int64),
        ("latest_setup", np.int64),  # When the setup ends, on the machine's clock.
    ]
)


@inline
def _completion(g: Graph, sink: Record, peak: tuple[int, int], far_off: int) -> tuple[float, int]:
    """The price of a job's completion, and the latest that costs no more."""
    time, latest, (makespan, lateness) = g.nodes[sink.node].ready, far_off, peak
    price = slope_at(sink, time, g.unit) + peak_slope(g, sink, time, peak)
    if time <= sink.due:
        unit = g.unit * g.dilation
        price += LOOMING * nearness(sink.due - time, unit) * (sink.weight + sink.fine / (8 * unit))
    if sink.price + sink.weight + sink.fine * (time <= sink.due) > 0:
        latest = time if sink.price > 0 else minimum(sink.due, far_off)
    if g.weights.makespan > 0:
        latest = minimum(latest, makespan)
    if g.weights.lateness > 0:
        latest = minimum(latest, minimum(sink.due, far_off - lateness) + lateness)
    return price, maximum(latest, time)


@entry
def appraise(graph: Graph, far_off: int, worths: Array) -> int:
    """Fill `worths` for the solution that the graph holds, up to the time `far_off`.

    These prices are flows that do not keep to the critical paths, which change with every move.
    Where the job and the machine are ready at nearly the same time, both get a share. Returns the
    peak that the objective counts.
    """
    g, worth = unchecked(graph, 0), unchecked(worths, 0)
    peak, has_breaks = peaks(g), g.dilation > 1
    for rank in range(g.size - 1, -1, -1):
        node = g.order[rank]
        own, mine = g.nodes[node], worth[node]
        if own.job_after < g.size:
            flow, ready = worth[own.job_after].job_price, worth[own.job_after].latest_arrival
        else:
            flow, ready = _completion(g, g.sinks[own.job_after - g.size], peak, far_off)
        end = worked(g.clocks, own.machine, ready - g.lag[node])
        if own.after < g.size:
            flow += worth[own.after].machine_price
            end = minimum(end, worth[own.after].latest_setup - g.nodes[own.after].setup)
        set_up = g.nodes[own.before].end + own.setup
        if mine.held:
            mine.latest_setup, mine.latest_arrival = set_up, arrival(g, node)
        else:
            # An operation of no duration must start before the end of a shift, not at it.
            end = maximum(end - (has_breaks & (own.duration == 0)), own.end)
            mine.latest_setup, attended = end - own.duration, own.setup * (not g.anticipatory)
            mine.latest_arrival = start_at(g.clocks, own.machine, mine.latest_setup - attended)
        lead = set_up - start_after(g, node, -own.setup, own.setup)
        mine.machine_price = flow * (0.5 + 0.5 * math.tanh(lead / (SOFTNESS * g.unit)))
        mine.job_price = flow - mine.machine_price
    return peak[1] if g.weights.lateness > 0 else peak[0]
