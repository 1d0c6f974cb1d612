"""How far each operation can be pushed before each sink begins to pay.

An operation has one vector of slacks, with a lane for each sink and one for each peak. Where there
are too few lanes, sinks that lie near each other in the order share one.
"""

import math
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from fastsgs._runtime.jit import inline
from fastsgs._runtime.memory import View, rows
from fastsgs._runtime.vectors import Vec, like, maximum, minimum, shuffle, where
from fastsgs._schemes.clocks import worked
from fastsgs._search.annealing.layout import LANES, OUT, Scratch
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
def _open_lanes(g: Graph, s: Scratch, slacks: View, size: int) -> None:
    """Give each sink's border its slacks, and each lane its price."""
    (makespan, lateness), prices, working = peaks(g), len(g.nodes) - 1, 1 / g.dilation
    slacks[prices] = like(0.0, slacks[prices])
    slacks[prices, _MAKESPAN] = g.weights.makespan * g.dilation
    slacks[prices, _LATENESS] = g.weights.lateness * g.dilation
    is_shared = len(g.sinks) - g.first_sink > _SINK_LANES
    exits = 0 if g.first_sink else minimum(g.n_machines, _SINK_LANES // 2)
    spacing, by_machine = (_SINK_LANES - exits) / (size + 1), exits / g.n_machines
    for index in range(len(g.sinks)):
        sink, border = g.sinks[index], g.size + index
        own = g.nodes[sink.node]
        slacks[border] = like(ENDLESS, slacks[border])
        s.spans[border].start = own.ready * (index < g.n_machines)
        if index < g.first_sink or own.machine == OUT:
            continue
        lane = int(own.rank * spacing) if is_shared else index - g.first_sink
        if is_shared and not sink.final:
            lane = _SINK_LANES - 1 - int(own.machine * by_machine)
        slack, price = maximum(sink.due - own.ready, 0), slope_at(sink, own.ready, g.unit)
        slacks[border, lane] = 0.0 if sink.price > 0 or not sink.final else slack * working
        if sink.final:
            slacks[border, _MAKESPAN] = (makespan - own.ready) * working
            slacks[border, _LATENESS] = (float(lateness - own.ready) + sink.due) * working
            looming = (own.ready <= sink.due) * (sink.weight + sink.fine * (working / g.unit))
            price += looming * nearness(4 * slack, g.unit) if is_shared or price > 0 else looming
        else:
            price, slacks[border, _LIMITS] = sink.price, slack * working
            if sink.weight > slacks[prices, _LIMITS]:
                slacks[prices, _LIMITS] = sink.weight
        slacks[prices, lane] += price * g.dilation


@inline
def update_slacks(g: Graph, s: Scratch, size: int, since: int) -> None:
    """For the `size` operations that have machines, but not those that are done before `since`."""
    nodes, slacks = g.nodes, rows(s.slacks, LANES)
    close_machines(g)
    _open_lanes(g, s, slacks, size)
    for rank in range(size - 1, -1, -1):
        node = g.order[rank]
        own, span = nodes[node], s.spans[node]
        if own.ready < since:
            continue
        span.start = own.end - own.duration
        span.arrival = worked(g.clocks, own.machine, arrival(g, node))
        onward, attended = s.spans[own.job_after], nodes[own.job_after].setup * (not g.anticipatory)
        by_job = slacks[own.job_after] + (onward.start - onward.arrival - attended)
        idle = s.spans[own.after].start - nodes[own.after].setup - own.end
        by_machine = slacks[own.after] + idle * (own.after < g.size)
        slacks[node] = where(by_job < by_machine, by_job, by_machine)
