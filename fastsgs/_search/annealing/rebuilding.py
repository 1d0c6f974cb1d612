"""Annealing in which a move takes a few whole jobs out of the solution, and puts each back.

Which jobs must wait for which decides most of a sum, and no series of small moves changes that
without passing through much worse solutions.
"""

from fastsgs._runtime.jit import entry, inline
from fastsgs._runtime.memory import peek, unchecked
from fastsgs._search.annealing.insertion import insert_job
from fastsgs._search.annealing.layout import OUT, Phase, Scratch
from fastsgs._search.annealing.slack import update_slacks
from fastsgs._search.annealing.temperature import steered
from fastsgs._search.chance import below, uniform
from fastsgs._search.costs import measure, total_setup
from fastsgs._search.graph import arrival, load, put_after, store, take_out, time_all
from fastsgs._search.layout import Graph, Solutions
from fastsgs._search.parameters import RELATED, RUINED, SLIGHT, ZEAL_NOISE

_TIMING, _SLACK, _PLACE = 6, 7, 25  # The work of each part of a move.


@inline
def _ruin(g: Graph, s: Scratch) -> tuple[int, int, int]:
    """Take out some jobs, some of them neighbours, and note in `gaps` where their operations were.

    Returns how many jobs there are, with their first nodes in `stack`, how many operations,
    and the growth of the setups.
    """
    nodes, jobs, taken, growth = g.nodes, 0, 0, 0
    for _ in range(1 + below(g.random, 4 if g.size <= RUINED else 1 + (g.size <= 4 * RUINED))):
        node = g.order[below(g.random, g.size)]
        if jobs and uniform(g.random) < RELATED:
            gap = s.gaps[below(g.random, taken)]
            node = nodes[gap.place].after if below(g.random, 2) else gap.place
        if node >= g.size or g.option[node] == OUT:
            continue
        while nodes[node].job_before < g.size:
            node = nodes[node].job_before
        slot = below(g.random, jobs + 1)
        s.stack[jobs] = s.stack[slot]
        s.stack[slot], jobs = node, jobs + 1
        while node < g.size:
            gap, own = s.gaps[taken], nodes[node]
            gap.node, gap.option, gap.place = node, g.option[node], own.before
            growth += take_out(g, node)
            g.option[node], own.ready = OUT, arrival(g, node) + g.lag[node]
            node, taken = own.job_after, taken + 1
    return jobs, taken, growth


@inline
def _undo(g: Graph, s: Scratch, taken: int) -> None:
    for index in range(taken):
        if g.option[s.gaps[index].node] != OUT:
            take_out(g, s.gaps[index].node)
    for index in range(taken - 1, -1, -1):
        put_after(g, s.gaps[index].node, s.gaps[index].option, s.gaps[index].place)


@inline
def _cool(g: Graph, s: Scratch, row: Solutions, phase: Phase) -> tuple[int, float]:
    """Anneal the loaded solution, and store the best that it passes through."""
    setups, work, tries = total_setup(g), 0, 0
    temperature = settled = phase.temperature
    value, reached = measure(g, setups)
    best, energy = value, reached
    while best > phase.target and work < phase.work and not peek(phase.stop, 0):
        allowed = energy + temperature * s.luck[below(g.random, len(s.luck))]
        (jobs, taken, growth), tries, refused = _ruin(g, s), tries + 1, False
        for job in range(jobs + 1):
            size = time_all(g)
            work += _TIMING * size
            if job:  # The jobs that are still out could hardly lower the cost.
                value, reached = measure(g, setups + growth)
                refused = not reached <= allowed
            if refused or job == jobs:
                break
            update_slacks(g, s, size)
            zeal = 1 + ZEAL_NOISE * (uniform(g.random) - 0.4)
            regard = 1 - (1 - phase.regard) * uniform(g.random)
            added, seen = insert_job(g, s, s.stack[job], zeal, regard)
            growth, work = growth + added, work + _SLACK * size + _PLACE * seen
        if not refused and value < best:
            best = value
            store(g, row)
        climbs = not refused and reached - energy > SLIGHT * temperature
        if refused:
            _undo(g, s, taken)
        else:
            energy, setups = reached, setups + growth
        temperature = steered(temperature, phase, work, tries, int(refused), int(climbs))
        settled = temperature if 4 * work < phase.work else settled
    return work, settled


@entry
def rebuild(
    graph: Graph, scratch: Scratch, solutions: Solutions, phase: Phase
) -> tuple[int, float]:
    """Improve each row. Returns the work done, and the temperature once it was under way."""
    g, s, work, settled = unchecked(graph, 0), unchecked(scratch, 0), 0, phase.temperature
    for index in range(len(solutions.value)):
        row = unchecked(solutions, index)
        if load(g, row):
            done, settled = _cool(g, s, row, unchecked(phase, 0))
            work += done
    return work, settled
