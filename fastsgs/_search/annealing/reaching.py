"""Moves of any reach, which are built from neighbours that need little setup.

Nearly all of them fail, so they are drawn and screened in constant time.
"""

from numba import int64, uint64

from fastsgs._runtime.jit import inline, kernel
from fastsgs._runtime.vectors import minimum
from fastsgs._schemes.draws import scramble
from fastsgs._search.annealing.layout import Scratch
from fastsgs._search.annealing.moves import glance
from fastsgs._search.annealing.proposals import (
    NO_MOVE,
    Move,
    length,
    movable,
    move_of,
    option_on,
    step,
)
from fastsgs._search.chance import below, field
from fastsgs._search.layout import Graph
from fastsgs._search.parameters import MOST_CANDIDATES, NEIGHBOURS

_MOST_TRIES = 32


@kernel
def list_members(g: Graph, s: Scratch) -> None:
    """For each machine, the operations that it can run."""
    for option in range(len(g.options)):
        s.member_first[g.options[option].machine + 2] += 1
    for machine in range(g.n_machines):
        s.member_first[machine + 2] += s.member_first[machine + 1]
    for node in range(g.size):
        for option in range(g.option_first[node], g.option_first[node + 1]):
            s.members[s.member_first[g.options[option].machine + 1]] = node
            s.member_first[g.options[option].machine + 1] += 1


@kernel
def list_neighbours(g: Graph, s: Scratch) -> int:
    """For each option and border, list the successors that need least setup. Returns the work."""
    nodes, listed, work = g.nodes, s.neighbours, 0
    for machine in range(g.n_machines):
        low, count = s.member_first[machine], s.member_first[machine + 1] - s.member_first[machine]
        for source in range(-1, count if count else -1):
            node = s.members[low + source] if source >= 0 else g.size + machine
            option = option_on(g, node, machine) if source >= 0 else len(g.options) + machine
            row = g.options[option].row if source >= 0 else nodes[node].row
            at, first, filled = below(g.random, count), option * NEIGHBOURS, 0
            for _ in range(minimum(count, MOST_CANDIDATES)):
                at = at + 1 if at + 1 < count else 0
                other, place = s.members[low + at], filled
                setup = g.setups[row + nodes[other].column] + 2**61 * (other == node)
                while place and g.setups[row + nodes[listed[first + place - 1]].column] > setup:
                    place -= 1
                if place < NEIGHBOURS and other != node:
                    filled = minimum(filled + 1, NEIGHBOURS)
                    for later in range(filled - 1, place, -1):
                        listed[first + later] = listed[first + later - 1]
                    listed[first + place] = other
            for place in range(filled, NEIGHBOURS):
                listed[first + place] = s.members[low + below(g.random, count)]
            work += 5 * minimum(count, MOST_CANDIDATES)
    return work


@inline
def _neighbour(g: Graph, s: Scratch, node: int, bits: int) -> int:
    """From 10 random bits: mostly one of the first on the list."""
    place = field(bits, 0, 5) * (field(bits, 5, 5) + 17) * NEIGHBOURS // (32 * 48)
    option = g.option[node] if node < g.size else len(g.options) + node - g.size
    return s.neighbours[option * NEIGHBOURS + place]


@inline
def _reach(g: Graph, s: Scratch, node: int, bits: int) -> Move:
    """Give a node another successor, with some of that one's own, from 43 random bits."""
    nodes, machine, kind, steps = (
        g.nodes,
        g.nodes[node].machine,
        field(bits, 0, 4),
        length(bits >> 4),
    )
    if g.has_setups and field(bits, 12, 3):
        other = _neighbour(g, s, node, bits >> 16)
    else:
        low, high = s.member_first[machine], s.member_first[machine + 1]
        other = s.members[low + (field(bits, 16, 16) * (high - low) >> 16)]
    cut, runs = nodes[other].before, g.has_setups & (field(bits, 15, 1) > 0)
    if cut == node or other == node:
        return NO_MOVE
    if nodes[other].machine != machine:
        return move_of(cut, movable(g, other, steps, machine), node, node)
    if kind < 8 * g.has_setups:
        third = nodes[_neighbour(g, s, cut, bits >> 32)].before
    elif kind & 3 == 0 and node < g.size:
        third = nodes[step(g, node, steps, False, runs)].before
    else:
        third = step(g, other, steps, True, runs)
    x, y, z = nodes[node].rank, nodes[cut].rank, nodes[third].rank
    if nodes[third].machine != machine or (x < y) + (y < z) + (z < x) != 2:
        return NO_MOVE
    if kind >= 13 and nodes[node].after < g.size:
        end = step(g, nodes[node].after, length(bits >> 32), True, runs)
        if nodes[end].rank < y:
            return move_of(node, end, cut, third)
        if z < x:
            return move_of(cut, third, node, end)
    if x < y and y < z:
        return move_of(node, cut, third, third)
    return move_of(cut, third, node, node) if y < z else move_of(third, node, cut, cut)


@inline
def far(g: Graph, s: Scratch, delayed: int, temperature: float) -> tuple[Move, float, int]:
    """The first of some moves that passes a glance, the rise allowed it, and the tries made."""
    counter = below(g.random, 1 << 31) << 24
    for tries in range(1, _MOST_TRIES + 1):
        bits = int64(scramble(uint64(counter + tries)))
        pick, allowed = field(bits, 43, 11), temperature * s.luck[field(bits, 56, 8)]
        if delayed and field(bits, 54, 2):
            node = g.nodes[s.delayed[pick * delayed >> 11]].before
        else:
            node = g.order[pick * g.size >> 11]
            node = g.nodes[node].before if tries & 1 else node
        move = _reach(g, s, node, bits)
        if move[0] != move[1]:
            along = g.nodes[move[0]].machine == g.nodes[move[2]].machine
            if not along or glance(g, s, move) <= allowed:
                return move, allowed, tries
    return NO_MOVE, 0.0, _MOST_TRIES
