"""Puts a whole job back into a schedule, where it and those that it pushes cost least.

A beam search places one operation after another. It leaves out that a push may come round to
delay the job's own later operations; counting that made the search timid and much worse.
"""

from fastsgs._runtime.jit import inline
from fastsgs._runtime.memory import Record, rows
from fastsgs._runtime.vectors import like, maximum
from fastsgs._schemes.clocks import worked
from fastsgs._schemes.equations import earliest_appending_start
from fastsgs._schemes.operation import time_operation
from fastsgs._search.annealing.layout import LANES, Scratch
from fastsgs._search.annealing.slack import ENDLESS, delays_after, prices_of, total
from fastsgs._search.costs import energy_at, has_peaks, peaks
from fastsgs._search.graph import arrival, last_ended, put_after
from fastsgs._search.layout import Graph
from fastsgs._search.parameters import BEAM
from fastsgs._search.stability import is_misplaced

_DEAREST = 1e300  # Stands in for a cost that overflows, so that there is always some state.

# The job's sink, how much it counts, the job's work after this operation, the peaks, and how much
# the other jobs count.
Outlook = tuple[Record, float, int, int, int, float]


@inline
def _own_cost(g: Graph, outlook: Outlook, ready: int) -> float:
    """What the job costs if it never waits again. Of equal costs, the earlier is a little less."""
    sink, zeal, rest, makespan, lateness, _ = outlook
    time = ready + rest
    cost = energy_at(sink, time, g.unit) + 1e-7 * time * (sink.price == 0)
    if has_peaks(g) and sink.final:
        cost += g.weights.makespan * maximum(time - makespan, 0)
        cost += g.weights.lateness * maximum(time - sink.due - lateness, 0)
    return zeal * cost


@inline
def _slot_for(s: Scratch, level: int, ready: int, cost: float) -> int:
    """Which of a level's states a new one replaces: one that it dominates, or the worst.

    -1 if it is dominated itself.
    """
    slot, dominates = level, False
    for index in range(level, level + BEAM):
        state = s.beam[index]
        if state.score < ENDLESS:
            if state.ready <= ready and state.cost <= cost:
                return -1
            if state.ready >= ready and state.cost >= cost:
                state.score, slot, dominates = ENDLESS, index, True
        if not dominates and state.score > s.beam[slot].score:
            slot = index
    return slot


@inline
def _worst_score(s: Scratch, level: int) -> float:
    worst = s.beam[level].score
    for index in range(level + 1, level + BEAM):
        worst = s.beam[index].score if s.beam[index].score > worst else worst
    return worst


@inline
def _extend(
    g: Graph, s: Scratch, node: int, option: int, parent: int, level: int, outlook: Outlook
) -> int:
    """Try an operation in each place on one machine, after one state. Returns the places seen."""
    nodes, state, slacks = g.nodes, s.beam[parent], rows(s.slacks, LANES)
    machine, duration, row = (
        g.options[option].machine,
        g.options[option].duration,
        g.options[option].row,
    )
    all_delays, column, lag = rows(s.delays, LANES), nodes[node].column, g.lag[node]
    delays, prices = all_delays[parent % (2 * BEAM)], prices_of(g, slacks)
    own_arrival, seen = worked(g.clocks, machine, state.ready), 0
    # Before an operation that has ended when the job arrives, a cycle could close.
    place = last_ended(g, option, own_arrival)
    worst, delayed = _worst_score(s, level), state.cost - state.paid
    while True:
        previous, other = nodes[place], nodes[place].after
        setup, onward = g.setups[previous.row + column], g.setups[row + nodes[other].column]
        end, ready = time_operation(
            g.clocks, machine, state.ready, previous.end, setup, duration, lag, g.anticipatory
        )
        own_cost, seen = _own_cost(g, outlook, ready), seen + 1
        paid = state.paid + g.weights.setup * (setup + onward - nodes[other].setup)
        if delayed + paid + own_cost < worst:
            if g.weights.resequencing > 0 and is_misplaced(g, node, place):
                paid += g.weights.resequencing
            span = s.spans[other]
            push = earliest_appending_start(span.arrival, end, onward, g.anticipatory) - span.start
            pushed = delays_after(delays, slacks[other], push)
            cost = outlook[-1] * total(pushed * prices) + paid
            cost = cost if cost < _DEAREST else _DEAREST
            slot = _slot_for(s, level, ready, cost) if cost + own_cost < worst else -1
            if slot >= 0:
                new = s.beam[slot]
                new.ready, new.paid, new.cost, new.score = ready, paid, cost, cost + own_cost
                new.parent, new.place, new.option = parent, place, option
                all_delays[slot % (2 * BEAM)] = pushed
                worst = _worst_score(s, level)
            if cost <= state.cost:
                break
        is_far = not g.has_setups or previous.end >= own_arrival + 2 * g.unit
        if other >= g.size or (is_far and state.cost + own_cost >= worst):
            break
        place = other
    return seen


@inline
def work_from(g: Graph, node: int) -> int:
    """The durations and lags of an operation and of its job's later ones."""
    work = 0
    while node < g.size:
        node, work = g.nodes[node].job_after, work + g.nodes[node].duration + g.lag[node]
    return work


@inline
def insert_job(g: Graph, s: Scratch, first: int, zeal: float, regard: float) -> tuple[int, int]:
    """Link a job in, by slacks that are up to date. Returns the setups' growth and places seen."""
    nodes, node, rest, level, seen = g.nodes, first, work_from(g, first), 0, 0
    sink, (makespan, lateness) = g.sinks[nodes[first].job_before - g.size], peaks(g)
    for index in range(BEAM):
        s.beam[index].score = ENDLESS
    root = s.beam[0]
    root.ready, root.paid, root.cost, root.score = arrival(g, first), 0.0, 0.0, 0.0
    rows(s.delays, LANES)[0] = like(0.0, rows(s.delays, LANES)[0])
    while node < g.size:
        rest, level = rest - nodes[node].duration - g.lag[node], level + BEAM
        for index in range(level, level + BEAM):
            s.beam[index].score = ENDLESS
        outlook = sink, zeal, rest, makespan, lateness, regard
        for parent in range(level - BEAM, level):
            if s.beam[parent].score < ENDLESS:
                for option in range(g.option_first[node], g.option_first[node + 1]):
                    seen += _extend(g, s, node, option, parent, level, outlook)
        node = nodes[node].job_after
    best, growth, node = level, 0, sink.node
    for index in range(level + 1, level + BEAM):
        best = index if s.beam[index].score < s.beam[best].score else best
    while node < g.size:
        growth += put_after(g, node, s.beam[best].option, s.beam[best].place)
        best, node = s.beam[best].parent, nodes[node].job_before
    return growth, seen
