"""Annealing in which a move takes a stretch of operations to another place or machine.

The flows screen each move, and only the promising ones are timed.
"""

from fastsgs._runtime.jit import inline, kernel
from fastsgs._runtime.memory import peek
from fastsgs._search.annealing.flows import update_flows
from fastsgs._search.annealing.layout import Phase, Scratch
from fastsgs._search.annealing.moves import make, ranks_touched, walk
from fastsgs._search.annealing.proposals import Move, across, near
from fastsgs._search.annealing.reaching import far, list_neighbours
from fastsgs._search.annealing.temperature import steered
from fastsgs._search.annealing.trials import reorder, restore_order, restore_times, retime
from fastsgs._search.chance import below, field
from fastsgs._search.costs import close_machines, measure, total_setup
from fastsgs._search.graph import store
from fastsgs._search.layout import Graph, Solutions
from fastsgs._search.parameters import (
    ACROSS,
    FAR,
    FAR_WITHOUT_SETUPS,
    FLOWS_SERVE,
    SLIGHT,
    TRIES_A_TEMPERATURE,
)
from fastsgs._search.stability import resequencing_cost

_TRY, _WALK, _STEP, _TIMING, _FLOW = 25, 60, 6, 3, 3  # The work of each part of a try.


@inline
def _propose(
    g: Graph, s: Scratch, delayed: int, temperature: float, bits: int
) -> tuple[Move, float, int]:
    """A move that is likely to matter, the rise allowed it, and the tries that it took."""
    kind, allowed = field(bits, 0, 8), temperature * s.luck[field(bits, 16, 8)]
    if kind < (FAR if g.has_setups else FAR_WITHOUT_SETUPS):
        return far(g, s, delayed, temperature)
    crosses = g.has_choice & (255 - kind < ACROSS)
    if not delayed or field(bits, 8, 4) < 1 + 3 * crosses:
        node = g.order[below(g.random, g.size)]
    else:
        node = s.delayed[below(g.random, delayed)]
        if crosses and field(bits, 12, 1) and g.nodes[node].before < g.size:
            node = g.nodes[node].before
    return across(g, node) if crosses else near(g, node), allowed, 1


@inline
def _resequencing(g: Graph, move: Move) -> float:
    """Its cost on the machines that a move touches."""
    if g.weights.resequencing == 0:
        return 0.0
    here, there = g.nodes[move[0]].machine, g.nodes[move[2]].machine
    return resequencing_cost(g, here) + (resequencing_cost(g, there) if there != here else 0.0)


@inline
def _attempt(g: Graph, s: Scratch, move: Move) -> tuple[int, Move, float, int]:
    """As `make`. Also returns the move's cost to first order, and the work of finding that out."""
    a, b, c, d = move
    rest, other_rest, before = g.nodes[b].after, g.nodes[d].after, _resequencing(g, move)
    growth, undo = make(g, move)
    change = g.weights.setup * growth + _resequencing(g, move) - before
    work = _WALK + (g.weights.resequencing > 0) * _STEP * g.size // g.n_machines
    two_machines = g.nodes[a].machine != g.nodes[c].machine
    for side in range(1 + two_machines):
        part, steps = walk(g, s, c if side else a, other_rest if side == two_machines else rest)
        change, work = change + part, work + _STEP * steps
    return growth, undo, change, work


@kernel
def anneal_stretches(g: Graph, s: Scratch, row: Solutions, phase: Phase) -> tuple[int, float]:
    """Anneal the loaded solution, and store the best that it passes through."""
    setups, work = total_setup(g), list_neighbours(g, s) if g.has_setups else 0
    best, energy = measure(g, setups)
    least, delayed, refresh_at, stale = energy, 0, 0, True
    temperature = settled = phase.temperature
    tries, refused, climbs, steer_at = 0, 0, 0, TRIES_A_TEMPERATURE
    while best > phase.target and work < phase.work:
        if tries >= steer_at:
            if peek(phase.stop, 0):
                break
            temperature = steered(temperature, phase, work, tries, refused, climbs)
            steer_at, refused, climbs = tries + TRIES_A_TEMPERATURE, 0, 0
            settled = temperature if 4 * work < phase.work else settled
        if stale and work >= refresh_at:
            delayed, stale, work = update_flows(g, s), False, work + _FLOW * g.size
            refresh_at = work + FLOWS_SERVE * g.size
        bits = below(g.random, 1 << 31)
        move, allowed, drawn = _propose(g, s, delayed, temperature, bits)
        work, tries, refused = work + _TRY * drawn, tries + drawn, refused + drawn
        if move[0] == move[1]:
            continue
        is_screened = field(bits, 24, 7) > 0  # Estimates can err, so no move is barred for good.
        low, high = ranks_touched(g, move)
        growth, undo, change, walked = _attempt(g, s, move)
        work += walked
        is_timed = change <= allowed or not is_screened
        if is_timed:
            work += _WALK + _TIMING * (high - low)
            if reorder(g, s, low, high):
                retime(g, s, low)
                work += _TIMING * (g.size - low) + len(g.sinks) - g.first_sink
                value, reached = measure(g, setups + growth)
                if value < best or (value == best and reached < least):
                    best, least = value, reached
                    store(g, row)
                if reached - energy <= allowed:
                    climbs, refused = (
                        climbs + (reached - energy > SLIGHT * temperature),
                        refused - 1,
                    )
                    energy, setups, stale = reached, setups + growth, True
                    continue
                restore_times(g, s, low)
            restore_order(g, low, high)
        make(g, undo)
        if is_timed:
            close_machines(g)
    return work, settled
