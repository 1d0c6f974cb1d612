"""Random moves of short reach.

A move cuts the machines' sequences after four nodes, `(a, b, c, d)`. The stretch after `a` up to
`b` changes places with the one after `c` up to `d`, which is empty if those two are the same.
On one machine, `a` comes first.
"""

from numba import int64

from fastsgs._runtime.jit import inline
from fastsgs._schemes.clocks import worked
from fastsgs._search.chance import below, field
from fastsgs._search.graph import arrival, last_ended
from fastsgs._search.layout import Graph
from fastsgs._search.parameters import LONGEST_RUN

Move = tuple[int, int, int, int]

NO_MOVE = (0, 0, 0, 0)


@inline
def move_of(a: int, b: int, c: int, d: int) -> Move:
    """In one type for the compiler, whatever the widths of the four."""
    return a, b, c, d


@inline
def length(bits: int) -> int:
    """From 8 random bits: 0 more often than not, and at most 18."""
    return field(bits, 0, 3) * field(bits, 3, 3) * field(bits, 6, 2) >> 3


@inline
def step(g: Graph, node: int, steps: int, forwards: bool, to_run_end: bool) -> int:
    """The operation so many steps away, or the last before the border.

    `to_run_end` goes on for as long as the family stays the same.
    """
    for taken in range(steps + LONGEST_RUN * to_run_end):
        other = g.nodes[node].after if forwards else g.nodes[node].before
        if other >= g.size or (taken >= steps and g.nodes[other].column != g.nodes[node].column):
            break
        node = other
    return node


@inline
def option_on(g: Graph, node: int, machine: int) -> int:
    """The operation's option on a machine. -1 if it has none, or is a border."""
    if node < g.size:
        for option in range(g.option_first[node], g.option_first[node + 1]):
            if g.options[option].machine == machine:
                return option
    return -1


@inline
def movable(g: Graph, node: int, steps: int, machine: int) -> int:
    """The end of a stretch that goes on from `node`, as far as another machine can run it."""
    for _ in range(steps):
        if option_on(g, g.nodes[node].after, machine) < 0:
            break
        node = g.nodes[node].after
    return node


@inline
def near(g: Graph, second: int) -> Move:
    """Exchange two short stretches that meet just before `second`."""
    middle, bits = g.nodes[second].before, below(g.random, 1 << 16)
    if middle >= g.size:
        return NO_MOVE
    steps, backwards, runs = length(bits), field(bits, 8, 1), g.has_setups & (field(bits, 9, 1) > 0)
    first = step(g, middle, steps * backwards, False, runs)
    last = step(g, second, steps * (1 - backwards), True, runs)
    if not field(bits, 10, 3) and first != middle:
        return move_of(g.nodes[first].before, first, middle, last)
    return move_of(g.nodes[first].before, middle, last, last)


@inline
def across(g: Graph, node: int) -> Move:
    """Move a short stretch to another of its machines at about its time, perhaps in exchange."""
    nodes, own, bits = g.nodes, g.nodes[node], below(g.random, 1 << 28)
    others = g.option_first[node + 1] - g.option_first[node] - 1
    if not others:
        return NO_MOVE
    option = g.option_first[node] + below(g.random, others)
    option += option >= g.option[node]
    machine = g.options[option].machine
    reach = own.ready - arrival(g, node) + 2 * g.unit
    time = own.ready + int64(g.unit - reach * (field(bits, 20, 8) / 256) ** 2)
    place = last_ended(g, option, worked(g.clocks, machine, time))
    last, other = movable(g, node, length(bits) >> 1, machine), nodes[place].after
    if field(bits, 16, 1) and option_on(g, other, own.machine) >= 0:
        other = movable(g, other, length(bits >> 8) >> 1, own.machine)
        return move_of(own.before, last, place, other)
    return move_of(own.before, last, place, place)
