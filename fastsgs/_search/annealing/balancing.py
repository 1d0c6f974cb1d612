"""The makespan of parallel machines at which no job is waited for, by ruin and recreate.

A machine then ends when its load is done, so nothing needs timing. The makespan alone is a plateau,
on which all machines but one may waste time. The energy is therefore the total load, plus a fine on
each load past the cap. A move takes out a few short stretches, and puts each operation back where
it costs least (Christiaens and Vanden Berghe, 2020).
"""

import math
from typing import NamedTuple

import numpy as np

from fastsgs._arrays import Array
from fastsgs._model.clocks import worked as own_clock
from fastsgs._runtime.jit import entry, inline
from fastsgs._runtime.memory import peek, unchecked
from fastsgs._runtime.vectors import maximum, minimum
from fastsgs._schemes.clocks import end_at, worked
from fastsgs._schemes.measures import TOO_LARGE
from fastsgs._search.annealing.layout import GAP, LUCK
from fastsgs._search.chance import below
from fastsgs._search.graph import load, put_after, take_out
from fastsgs._search.layout import Budget, Graph, Solutions
from fastsgs._search.parameters import BLINK, COLDEST, HOTTEST, OVERLOAD, RAMP, STRETCH, STRETCHES

_MOVE, _OPERATION, _PLACE = 100, 60, 4  # The work of each part of a move.

_MACHINE = np.dtype([("load", np.int64), ("cap", np.int64)])  # On its own clock.


class Loads(NamedTuple):
    ramp: float  # The ticks below the cap over which the fine sets in.
    temperature: float  # In mean wasted times.
    luck: Array
    by_duration: Array  # Each operation's options, the shortest first.
    machines: Array
    gaps: Array  # Where the operations that are out were.


def serves(graph: Graph) -> bool:
    """Whether each job is one operation that is ready at once, and only the makespan counts."""
    jobs, weights = graph.sinks[graph.n_machines :], graph.weights
    others = weights.setup or weights.lateness or weights.resequencing
    if len(jobs) < graph.size or not graph.has_choice or others or graph.lag.any():
        return False
    machines, ready = np.arange(graph.n_machines), graph.nodes["ready"][-1 - len(jobs) :].max()
    waits = own_clock(graph.clocks, machines, ready) > graph.nodes["end"][graph.size + machines]
    return not (waits.any() or (jobs["price"] + jobs["weight"] + jobs["fine"]).any())


def improve(graph: Graph, solutions: Solutions, budget: Budget) -> int:
    """Anneal each row in place, and return the work done. A row may come back worse."""
    operation = np.repeat(np.arange(graph.size), np.diff(graph.option_first))
    loads = Loads(
        1 + RAMP * budget.cap,
        HOTTEST * (COLDEST / HOTTEST) ** budget.progress,
        LUCK,
        np.lexsort((graph.options["duration"], operation)),
        np.zeros(graph.n_machines, _MACHINE),
        np.zeros(STRETCH * STRETCHES, GAP),
    )
    return _balance(graph, loads, solutions, budget.work, budget.target, budget.cap, budget.stop)


@inline
def _fine(s: Loads, over: int) -> float:
    """For a load that is so far past the cap."""
    ramp = min(max(over + s.ramp, 0.0), s.ramp)
    return OVERLOAD * (maximum(over, 0) + ramp * ramp * (0.5 / s.ramp))


@inline
def _fine_on(g: Graph, s: Loads, machine: int) -> float:
    """An idle machine has none, however late it becomes free."""
    is_used = g.nodes[g.size + machine].after < g.size
    return is_used * _fine(s, s.machines[machine].load - s.machines[machine].cap)


@inline
def _put(g: Graph, s: Loads, node: int, option: int, place: int) -> float:
    """Returns by how much the energy rises, like `_take`."""
    machine = g.options[option].machine
    before = _fine_on(g, s, machine)
    growth = put_after(g, node, option, place) + g.nodes[node].duration
    s.machines[machine].load += growth
    return growth + _fine_on(g, s, machine) - before


@inline
def _take(g: Graph, s: Loads, node: int) -> float:
    machine = g.nodes[node].machine
    before = _fine_on(g, s, machine)
    growth = take_out(g, node) - g.nodes[node].duration
    s.machines[machine].load += growth
    return growth + _fine_on(g, s, machine) - before


@inline
def _ruin(g: Graph, s: Loads) -> tuple[int, float]:
    """Each further stretch is on a machine that suits an operation that is out.

    Returns how many operations are out, and the rise in energy.
    """
    node, taken, rise = below(g.random, g.size), 0, 0.0
    for _ in range(1 + below(g.random, STRETCHES)):
        for _ in range(1 + below(g.random, STRETCH)):
            if node >= g.size:
                break
            gap, own = s.gaps[taken], g.nodes[node]
            gap.node, gap.option, gap.place = node, g.option[node], own.before
            node, taken, rise = own.after, taken + 1, rise + _take(g, s, node)
        out = s.gaps[below(g.random, taken)].node
        first, count = g.option_first[out], g.option_first[out + 1] - g.option_first[out]
        pick = minimum(
            below(g.random, count), minimum(below(g.random, count), below(g.random, count))
        )
        node = g.nodes[g.size + g.options[s.by_duration[first + pick]].machine].after
        for _ in range(below(g.random, g.size // g.n_machines + 1)):
            node = g.nodes[node].after
    return taken, rise


@inline
def _recreate(g: Graph, s: Loads, node: int) -> tuple[float, int]:
    """Put an operation in its best place, but overlook a few. Returns the rise and places seen."""
    least, best_option, best_place, seen, column = math.inf, 0, 0, 0, g.nodes[node].column
    for index in range(g.option_first[node], g.option_first[node + 1]):
        option = g.options[s.by_duration[index]]
        if option.duration >= least:
            break
        state, border = s.machines[option.machine], g.size + option.machine
        over, excess = state.load - state.cap, _fine_on(g, s, option.machine)
        if option.duration + _fine(s, over + option.duration) - excess >= least:
            continue
        place, chosen, smallest = border, border, TOO_LARGE
        while True:
            previous = g.nodes[place]
            following = g.nodes[previous.after]
            growth = g.setups[previous.row + column] + g.setups[option.row + following.column]
            growth += option.duration - following.setup
            if growth < smallest and (smallest == TOO_LARGE or below(g.random, BLINK)):
                smallest, chosen = growth, place
            place, seen = previous.after, seen + 1
            if place == border:
                break
        cost = smallest + _fine(s, over + smallest) - excess
        if cost < least and (least == math.inf or below(g.random, BLINK)):
            least, best_option, best_place = cost, s.by_duration[index], chosen
    return _put(g, s, node, best_option, best_place), seen


@inline
def _makespan(g: Graph, s: Loads) -> int:
    latest = 0
    for machine in range(g.n_machines):
        if g.nodes[g.size + machine].after < g.size:
            latest = maximum(latest, end_at(g.clocks, machine, s.machines[machine].load))
    return latest


@inline
def _store(g: Graph, row: Solutions) -> None:
    rank = 0
    for border in range(g.size, g.size + g.n_machines):
        node = g.nodes[border].after
        while node < g.size:
            row.order[rank], row.option[node] = node, g.option[node]
            node, rank = g.nodes[node].after, rank + 1


@inline
def _move(g: Graph, s: Loads, allowed: float) -> tuple[bool, float, int]:
    """Returns whether it was made, its rise in energy, and its work."""
    (taken, rise), work = _ruin(g, s), _MOVE
    for index in range(taken):
        other = below(g.random, index + 1)
        g.spare[index] = g.spare[other]
        g.spare[other] = s.gaps[index].node
    placed = 0
    while placed < taken and rise <= allowed:  # Putting one back hardly ever lowers the energy.
        growth, seen = _recreate(g, s, g.spare[placed])
        placed, rise, work = placed + 1, rise + growth, work + _OPERATION + _PLACE * seen
    if placed == taken and rise <= allowed:
        return True, rise, work
    for index in range(placed):
        _take(g, s, g.spare[index])
    for index in range(taken - 1, -1, -1):
        _put(g, s, s.gaps[index].node, s.gaps[index].option, s.gaps[index].place)
    return False, rise, work


@inline
def _set_cap(g: Graph, s: Loads, cap: int) -> None:
    for machine in range(g.n_machines):
        s.machines[machine].cap = worked(g.clocks, machine, cap)


@inline
def _weigh(g: Graph, s: Loads) -> float:
    """Add up the loads. Returns the mean setup, with the time lost to a slower machine."""
    waste = 0.0
    for machine in range(g.n_machines):
        s.machines[machine].load = g.nodes[g.size + machine].end
    for node in range(g.size):
        own = g.nodes[node]
        s.machines[own.machine].load += own.setup + own.duration
        waste += own.setup + own.duration - g.options[s.by_duration[g.option_first[node]]].duration
    return waste / g.size


@entry
def _balance(
    graph: Graph,
    loads: Loads,
    solutions: Solutions,
    budget: int,
    target: float,
    cap: int,
    stop: Array,
) -> int:
    """Each row gets the best solution within the cap, or else that of the work's later part."""
    g, s, total = unchecked(graph, 0), unchecked(loads, 0), 0
    for index in range(len(solutions.value)):
        row = unchecked(solutions, index)
        load(g, row)
        _set_cap(g, s, cap)
        temperature = s.temperature * (_weigh(g, s) + 0.01 * g.unit)
        best, least, energy, work = TOO_LARGE, 0.0, 0.0, 0
        while best > target and work < budget and not peek(unchecked(stop, 0), 0):
            is_made, rise, done = _move(g, s, temperature * s.luck[below(g.random, len(s.luck))])
            work += done
            if is_made and abs(rise) > 1e-6:
                energy, makespan = energy + rise, _makespan(g, s)
                is_better = makespan < best or (makespan == best and energy < least)
                if is_better and (makespan <= cap or 4 * work > budget):
                    best, least, cap = makespan, energy, minimum(cap, makespan - 1)
                    _store(g, row)
                    _set_cap(g, s, cap)
        total += work
    return total
