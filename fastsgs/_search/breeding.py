"""Children of two solutions: a blend of their times, disturbed, and decoded by insertion."""

import math

from numba import int64

from fastsgs._arrays import Array
from fastsgs._runtime.jit import entry, inline, kernel
from fastsgs._runtime.memory import View, unchecked
from fastsgs._search.chance import below, random_bits, uniform
from fastsgs._search.graph import (
    assign,
    clear,
    copy,
    put_after,
    setup_between,
    start_after,
    time_node,
    times_after,
)
from fastsgs._search.layout import Graph, Solutions
from fastsgs._search.parameters import GAPS_TRIED, Recipe

DIGITS = 256  # Of the radix sort.

_ANY_OPTION = -1
_GRAIN = 64  # The sort tells apart times that differ by this fraction of `unit`.


@inline
def _chance(g: Graph, probability: float) -> bool:
    return uniform(g.random) < probability


@kernel
def _blend(
    g: Graph, mother: Solutions, father: Solutions, recipe: Recipe, time: View, child: Solutions
) -> None:
    """Write a wished start for each operation, and the machine that it inherits."""
    earliest, latest = float(mother.start[0]), 0.0
    for node in range(g.size):
        earliest = min(earliest, float(mother.start[node]))
        latest = max(latest, float(mother.start[node]))
    span = latest - earliest + g.unit
    splices, by_job = _chance(g, recipe.splice), _chance(g, recipe.by_job)
    share, cut = 0.25 + 0.5 * uniform(g.random), earliest + span * uniform(g.random)
    shift, width = span * (uniform(g.random) - uniform(g.random)), span * uniform(g.random) / 4
    chosen_job, chosen = (
        g.n_machines + below(g.random, len(g.sinks) - g.n_machines),
        below(g.random, g.size),
    )
    one_job, scatters = not splices and _chance(g, recipe.job_shift), _chance(g, recipe.scatter)
    one_family = not (splices or one_job) and g.has_setups and _chance(g, recipe.family_shift)
    band = not (splices or one_job or one_family) and _chance(g, recipe.band_shift)
    salt = below(g.random, 2**30) << 32
    for job in range(g.n_machines, len(g.sinks)):
        node = g.nodes[g.size + job].job_after
        centre = 0.5 * (float(mother.start[node]) + float(mother.start[g.sinks[job].node]))
        moves = (one_job and job == chosen_job) or (band and -width < centre - cut < width)
        if by_job:
            share = float(below(g.random, 2))
        while node < g.size:
            family = g.nodes[node].column
            if splices:  # The mother's head goes before the father's rest, or her tail after it.
                share = 1.0 if (mother.start[node] < cut) == (shift < 0) else 0.0
            wish = share * mother.start[node] + (1 - share) * father.start[node]
            if splices:
                wish += share * math.copysign(2 * span, shift)
            if moves or (one_family and family == g.nodes[chosen].column):
                wish += shift
            if scatters:
                wish += (
                    span * random_bits(salt + (family if g.has_setups else job)) / 2**32 - centre
                )
            time[node] = wish + recipe.noise * g.unit * (uniform(g.random) - 0.5)
            child.option[node] = mother.option[node]
            if g.has_choice and _chance(g, recipe.rechoice):
                child.option[node] = _ANY_OPTION
            elif g.has_choice and not _chance(g, share):
                child.option[node] = father.option[node]
            node = g.nodes[node].job_after


@inline
def _stray(g: Graph, time: View, child: Solutions) -> None:
    """Send some operations to any machine, and next to any other operation.

    Without the triangle inequality, an operation can be worth holding back as a bridge between
    two families. Insertion never does that, and it is no move on a critical path.
    """
    for _ in range(1 + below(g.random, g.size)):
        node = below(g.random, g.size)
        time[node] = time[below(g.random, g.size)] + g.unit * (4 * uniform(g.random) - 2)
        first = g.option_first[node]
        child.option[node] = first + below(g.random, g.option_first[node + 1] - first)


@kernel
def _sort(g: Graph, time: View, counts: View) -> None:
    """Put the operations into `order` by time, but each job's in their own order."""
    lowest, highest = time[0], 0.0
    for node in range(g.size):
        lowest = min(lowest, time[node])
    for node in range(g.size):
        previous = g.nodes[node].job_before
        floor = time[previous] if previous < g.size else 0.0
        time[node] = max(floor, min((time[node] - lowest) * _GRAIN / g.unit, 2.0**52))
        highest, g.order[node] = max(highest, time[node]), node
    shift = 0
    while int64(highest) >> shift:
        for digit in range(DIGITS + 1):
            counts[digit] = 0
        for node in range(g.size):
            counts[(int64(time[node]) >> shift & (DIGITS - 1)) + 1] += 1
        for digit in range(DIGITS):
            counts[digit + 1] += counts[digit]
        for rank in range(g.size):
            digit = int64(time[g.order[rank]]) >> shift & (DIGITS - 1)
            g.spare[counts[digit]] = g.order[rank]
            counts[digit] += 1
        copy(g.spare, g.order, g.size)
        shift += 8


@inline
def _place(g: Graph, node: int, gaps: int) -> int:
    """The node after which lies the earliest of so many gaps that holds an operation."""
    place = other = g.nodes[g.size + g.nodes[node].machine].before
    own_arrival = start_after(g, node, 0, 0)
    for _ in range(gaps):
        rival = g.nodes[other]
        # Before an operation that starts no later than the job is ready, a cycle could close.
        if other >= g.size or rival.end - rival.duration <= own_arrival:
            break
        free, setup = g.nodes[rival.before].end, setup_between(g, rival.before, node)
        end = start_after(g, node, free, setup) + g.nodes[node].duration
        if start_after(g, other, end, setup_between(g, node, other)) + rival.duration <= rival.end:
            place = rival.before
        other = rival.before
    return place


@inline
def _best_option(g: Graph, node: int, thrift: float) -> int:
    """That with the least end + `thrift` × the time spent on its machine."""
    least, best = math.inf, 0
    for option in range(g.option_first[node], g.option_first[node + 1]):
        assign(g, node, option)
        place = _place(g, node, GAPS_TRIED)
        setup = setup_between(g, place, node)
        ready = times_after(g, node, g.nodes[place].end, setup)[1]
        cost = ready + thrift * (setup + g.nodes[node].duration) + 0.5 * uniform(g.random)
        if cost < least:
            least, best = cost, option
    return best


@entry
def breed(
    graph: Graph,
    parents: Solutions,
    recipe: Recipe,
    time: Array,
    counts: Array,
    children: Solutions,
) -> None:
    """Fill row i of `children` from rows 2i and 2i + 1 of `parents`.

    `time` is scratch space with a float an operation, and `counts` with DIGITS + 1 integers.
    """
    g, wishes = unchecked(graph, 0), unchecked(time, 0)
    for row in range(len(children.value)):
        child, mother = unchecked(children, row), unchecked(parents, 2 * row)
        _blend(g, mother, unchecked(parents, 2 * row + 1), recipe, wishes, child)
        strays = _chance(g, recipe.stray)
        if strays:
            _stray(g, wishes, child)
        _sort(g, wishes, unchecked(counts, 0))
        clear(g)
        thrift = 0.25 * 64.0 ** uniform(g.random)
        for rank in range(g.size):
            node = g.order[rank]
            if child.option[node] == _ANY_OPTION:
                child.option[node] = _best_option(g, node, thrift)
            assign(g, node, child.option[node])
            put_after(g, node, child.option[node], _place(g, node, 0 if strays else GAPS_TRIED))
            time_node(g, node)
        rank = 0
        for border in range(g.size, g.size + g.n_machines):
            node = g.nodes[border].after
            while node < g.size:
                child.order[rank] = node
                node, rank = g.nodes[node].after, rank + 1
