"""How far each operation can be pushed before each sink begins to pay.

An operation has one vector of slacks, with a lane for each sink and one for each peak. Where there
are too few lanes, sinks that lie near each other in the order share one.
"""

import math
from typing import Any

from llvmlite import ir
from numba import float32, types
from numba.extending import intrinsic

from fastsgs._runtime.jit import inline
from fastsgs._runtime.memory import Record, View, rows
from fastsgs._runtime.vectors import Vec, like, maximum, shuffle, where
from fastsgs._schemes.clocks import worked
from fastsgs._search.annealing.layout import LANES, Scratch
from fastsgs._search.costs import close_machines, nearness, peaks, slope_at
from fastsgs._search.graph import arrival
from fastsgs._search.layout import Graph

ENDLESS = math.inf
_LIMITS, _MAKESPAN, _LATENESS = LANES - 3, LANES - 2, LANES - 1
_SINK_LANES = LANES - 3


@intrinsic
def total(typing: Any, vector: Any) -> Any:
    """The sum of a vector of floats, in one fixed order."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value, width = values[0], vector.width
        while width := width // 2:
            halves = (list(range(at, at + width)) for at in (0, width))
            value = builder.fadd(*(shuffle(builder, value, value, half) for half in halves))
        return builder.extract_element(value, ir.IntType(32)(0))

    return types.float32(vector), lower


@inline
def delays_after(delays: Vec, slacks: Vec, push: int) -> Vec:
    """The sinks' delays, if an operation with these slacks is pushed as well."""
    caused = like(push, delays) - slacks
    return where(caused > delays, caused, delays)


@inline
def prices_of(g: Graph, slacks: View) -> Vec:
    """What a tick of delay costs in each lane. It stands in the row of the last node."""
    return slacks[len(g.nodes) - 1]


@inline
def _open_lane(g: Graph, slacks: View, sink: Record, seen: int) -> None:
    """Give a sink its lane, and that lane its price."""
    node, time, count = sink.node, g.nodes[sink.node].ready, len(g.sinks) - g.first_sink
    lane, prices = seen * _SINK_LANES // count if count > _SINK_LANES else seen, len(g.nodes) - 1
    slack, price = maximum(sink.due - time, 0), slope_at(sink, time, g.unit)
    slacks[node] = like(ENDLESS, slacks[node])
    slacks[node, lane] = 0.0 if sink.price > 0 or not sink.final else slack / g.dilation
    if not sink.final:
        price, slacks[node, _LIMITS] = sink.price, slack / g.dilation
        if sink.weight > slacks[prices, _LIMITS]:
            slacks[prices, _LIMITS] = sink.weight
    elif time <= sink.due:
        looming = sink.weight + sink.fine / (g.unit * g.dilation)
        is_shared = count > _SINK_LANES or price > 0
        price += looming * nearness(4 * slack, g.unit) if is_shared else looming
    slacks[prices, lane] += price * g.dilation


@inline
def update_slacks(g: Graph, s: Scratch, size: int) -> None:
    """For the first `size` operations of the order, which are all that have machines."""
    nodes, slacks, prices, seen = g.nodes, rows(s.slacks, LANES), len(g.nodes) - 1, 0
    makespan, lateness = peaks(g)
    slacks[prices] = like(0.0, slacks[prices])
    slacks[prices, _MAKESPAN] = g.weights.makespan * g.dilation
    slacks[prices, _LATENESS] = g.weights.lateness * g.dilation
    close_machines(g)
    for machine in range(g.n_machines):
        s.spans[g.size + machine].start = nodes[g.size + machine].ready
        slacks[g.size + machine] = like(ENDLESS, slacks[prices])
        if machine >= g.first_sink:
            _open_lane(g, slacks, g.sinks[machine], seen)
            seen += 1
    for rank in range(size - 1, -1, -1):
        node = g.order[rank]
        own, span = nodes[node], s.spans[node]
        span.start = own.end - own.duration
        span.arrival = worked(g.clocks, own.machine, arrival(g, node))
        if own.job_after >= g.size:
            sink = g.sinks[own.job_after - g.size]
            _open_lane(g, slacks, sink, seen)
            seen += 1
            if sink.final:
                slacks[node, _MAKESPAN] = (makespan - own.ready) / g.dilation
                slacks[node, _LATENESS] = (float32(lateness - own.ready) + sink.due) / g.dilation
            by_job = slacks[node]
        else:
            onward, attended = (
                s.spans[own.job_after],
                nodes[own.job_after].setup * (not g.anticipatory),
            )
            by_job = slacks[own.job_after] + (onward.start - onward.arrival - attended)
        idle = s.spans[own.after].start - nodes[own.after].setup - own.end
        by_machine = slacks[own.after] + idle * (own.after < g.size)
        slacks[node] = where(by_job < by_machine, by_job, by_machine)
