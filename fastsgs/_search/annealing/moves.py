"""Making and unmaking a move of `proposals.py`, and guessing what it costs before it is timed."""

from fastsgs._runtime.jit import inline
from fastsgs._runtime.vectors import maximum, minimum
from fastsgs._search.annealing.flows import flow_at
from fastsgs._search.annealing.layout import Scratch
from fastsgs._search.annealing.proposals import Move, option_on
from fastsgs._search.costs import cost_at, energy_at
from fastsgs._search.graph import assign, link, setup_between, start_after, times_after
from fastsgs._search.layout import Graph


@inline
def _surprise(g: Graph, node: int, shift: int) -> float:
    """What the flow misses if a shift takes a job past its due date, in either direction."""
    own = g.nodes[node]
    if own.job_after < g.size:
        return 0.0
    sink = g.sinks[own.job_after - g.size]
    late = own.ready - sink.due
    return sink.weight * maximum(-late - shift if late > 0 else late + shift, 0)


@inline
def glance(g: Graph, s: Scratch, move: Move) -> float:
    """The cost of a move on one machine, in constant time: each stretch shifts as a whole."""
    a, b, c, d = move
    nodes = g.nodes
    if c == d:
        c = b
    x, m, y, rest = nodes[a].after, nodes[b].after, nodes[c].after, nodes[d].after
    setups = setup_between(g, a, y) - nodes[y].setup
    before_x, shift_y = d, nodes[a].end + setups - nodes[c].end
    setups, shift_m = setups + setup_between(g, b, rest) - nodes[rest].setup, shift_y
    if b != c:
        growth = setup_between(g, d, m) - nodes[m].setup
        shift_m = nodes[d].end + shift_y + growth - nodes[b].end
        before_x, setups = c, setups + growth
    growth = setup_between(g, before_x, x) - nodes[x].setup
    shift_x = nodes[before_x].end + shift_m + growth - nodes[a].end
    setups += growth
    return (
        flow_at(g, s, x) * shift_x
        + flow_at(g, s, m) * (shift_m - shift_x)
        + flow_at(g, s, y) * (shift_y - shift_m)
        + flow_at(g, s, rest) * (setups - shift_y)
        + g.weights.setup * setups
        + _surprise(g, x, shift_x)
        + _surprise(g, b, shift_x)
        + _surprise(g, d, shift_y)
    )


@inline
def _cross(g: Graph, first: int, second: int) -> int:
    """Exchange the successors of two nodes."""
    one, other = g.nodes[first].after, g.nodes[second].after
    return link(g, first, other) + link(g, second, one)


@inline
def _transfer(g: Graph, cut: int, last: int, machine: int) -> int:
    """Give the stretch after `cut` up to `last` to another machine."""
    node, growth = cut, 0
    while node != last:
        previous, node = node, g.nodes[node].after
        assign(g, node, option_on(g, node, machine))
        growth += link(g, previous, node)
    return growth


@inline
def make(g: Graph, move: Move) -> tuple[int, Move]:
    """Link the nodes anew. Returns by how much the setups grow, and the move that undoes it."""
    a, b, c, d = move
    here, there, growth = g.nodes[a].machine, g.nodes[c].machine, 0
    if here != there:
        growth = _transfer(g, a, b, there) + _transfer(g, c, d, here)
    partner = a if c == d else d
    growth += _cross(g, a, c) + _cross(g, b, partner)
    return growth, (c, b, a, partner)


@inline
def _cost_of_leaving(g: Graph, s: Scratch, node: int, ready: int) -> float:
    """What it costs, to first order, if an operation's job is `ready` at another time."""
    own = g.nodes[node]
    if own.job_after >= g.size:
        sink = g.sinks[own.job_after - g.size]
        return energy_at(sink, ready, g.unit) - energy_at(sink, own.ready, g.unit)
    if ready <= own.ready:
        return s.flows[node].job * (ready - own.ready)
    onward, kept = g.nodes[own.job_after], own.ready
    own.ready = ready
    start = start_after(g, own.job_after, -onward.setup, onward.setup)
    own.ready = kept
    return flow_at(g, s, own.job_after) * maximum(start + onward.duration - onward.end, 0)


@inline
def walk(g: Graph, s: Scratch, cut: int, rest: int) -> tuple[float, int]:
    """The cost of a machine's new sequence between two nodes, to first order, and its length."""
    node, free, change, steps = g.nodes[cut].after, g.nodes[cut].end, 0.0, 0
    while node != rest:
        free, ready = times_after(g, node, free, g.nodes[node].setup)
        change += _cost_of_leaving(g, s, node, ready)
        node, steps = g.nodes[node].after, steps + 1
    own = g.nodes[rest]
    if rest < g.size:
        end = start_after(g, rest, free, own.setup) + own.duration
        change += flow_at(g, s, rest) * (end - own.end)
    else:
        sink = g.sinks[rest - g.size]
        change += cost_at(sink, free + own.setup) - cost_at(sink, own.ready)
    return change, steps


@inline
def ranks_touched(g: Graph, move: Move) -> tuple[int, int]:
    """The first rank that a move will retime, and the last that it may reorder."""
    a, b, c, d = move
    nodes = g.nodes
    low = nodes[nodes[a].after].rank
    if nodes[c].after < g.size:
        low = minimum(low, nodes[nodes[c].after].rank)
    return low, maximum(nodes[b].rank, nodes[d].rank)
