"""Annealing in which a move takes a few whole jobs out of the solution, and puts each back.

Which jobs must wait for which decides most of a sum, and no series of small moves changes that
without passing through much worse solutions.
"""

from fastsgs._runtime.jit import entry, inline
from fastsgs._runtime.memory import peek, unchecked
from fastsgs._search.annealing.insertion import insert_job
from fastsgs._search.annealing.layout import Phase, Scratch
from fastsgs._search.annealing.slack import update_slacks
from fastsgs._search.annealing.temperature import steered
from fastsgs._search.chance import below, uniform
from fastsgs._search.costs import measure, total_setup
from fastsgs._search.graph import load, put_after, store, take_out, time_all
from fastsgs._search.layout import Graph, Solutions
from fastsgs._search.parameters import RELATED, RUINED, SLIGHT, ZEAL_NOISE

_TIMING, _SLACK, _PLACE = 6, 6, 25  # The work of each part of a move.
_OUT = -1  # The option of an operation that is on no machine.


@inline
def _ruin(g: Graph, s: Scratch) -> tuple[int, int, int]:
    """Take out some jobs, some of them neighbours, and note in `gaps` where their operations were.

    Returns how many jobs there are, with their first nodes in `stack`, how many operations,
    and the growth of the setups.
    """
    nodes, jobs, taken, growth = g.nodes, 0, 0, 0
    for _ in range(1 + below(g.random, 4 if g.size <= RUINED else 1 + (g.size <= 2 * RUINED))):
        node = g.order[below(g.random, g.size)]
        if jobs and uniform(g.random) < RELATED:
            gap = s.gaps[below(g.random, taken)]
            node = nodes[gap.place].after if below(g.random, 2) else gap.place
        if node >= g.size or g.option[node] == _OUT:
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
            g.option[node], own.ready = _OUT, 0
            node, taken = own.job_after, taken + 1
    return jobs, taken, growth


@inline
def _undo(g: Graph, s: Scratch, taken: int) -> None:
    for index in range(taken):
        take_out(g, s.gaps[index].node)
    for index in range(taken - 1, -1, -1):
        put_after(g, s.gaps[index].node, s.gaps[index].option, s.gaps[index].place)


@inline
def _cool(g: Graph, s: Scratch, row: Solutions, phase: Phase) -> tuple[int, float]:
    """Anneal the loaded solution, and store the best that it passes through."""
    setups, work, tries = total_setup(g), 0, 0
    temperature = settled = phase.temperature
    best, energy = measure(g, setups)
    while best > phase.target and work < phase.work and not peek(phase.stop, 0):
        jobs, taken, growth = _ruin(g, s)
        for job in range(jobs):
            size = time_all(g)
            update_slacks(g, s, size)
            added, seen = insert_job(g, s, s.stack[job], 1 + ZEAL_NOISE * (uniform(g.random) - 0.4))
            growth, work = growth + added, work + (_TIMING + _SLACK) * size + _PLACE * seen
        work, tries = work + _TIMING * time_all(g), tries + 1
        value, reached = measure(g, setups + growth)
        if value < best:
            best = value
            store(g, row)
        refused = not reached - energy <= temperature * s.luck[below(g.random, len(s.luck))]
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
