"""Annealing in which a move takes a few whole jobs out of the solution, and puts each back.

Which jobs must wait for which decides most of a sum, and no series of small moves changes that
without passing through much worse solutions.
"""

from fastsgs._runtime.jit import inline, kernel
from fastsgs._runtime.memory import peek
from fastsgs._search.annealing.insertion import insert_job, work_from
from fastsgs._search.annealing.layout import OUT, Phase, Scratch
from fastsgs._search.annealing.slack import update_slacks
from fastsgs._search.annealing.temperature import steered
from fastsgs._search.chance import below, uniform
from fastsgs._search.costs import measure, total_setup
from fastsgs._search.graph import arrival, put_after, store, take_out, time_all
from fastsgs._search.layout import Graph, Solutions
from fastsgs._search.parameters import LONGEST_FIRST, MEEK, SLIGHT, SMALL, ZEAL, ZEAL_WITH_REGARD

_TIMING, _SLACK, _PLACE = 6, 4, 22  # The work of each part of a move.


@inline
def _ruin(g: Graph, s: Scratch) -> tuple[int, int, int]:
    """Take out a job and some of its neighbours, and note in `gaps` where their operations were.

    Returns how many jobs there are, with their first nodes in `stack`, how many operations,
    and the growth of the setups. Long jobs are the hardest to fit, so those mostly come first.
    """
    nodes, jobs, taken, growth = g.nodes, 0, 0, 0
    node, is_sorted = g.order[below(g.random, g.size)], uniform(g.random) < LONGEST_FIRST
    fewest = 1 if g.weights.resequencing > 0 else 2  # Otherwise one alone mostly goes back.
    for _ in range(fewest + below(g.random, 2 if g.size > SMALL else 3)):
        if jobs:
            gap = s.gaps[below(g.random, taken)]
            node = nodes[gap.place].after if below(g.random, 2) else gap.place
        if node >= g.size or nodes[node].machine == OUT:
            continue
        while nodes[node].job_before < g.size:
            node = nodes[node].job_before
        slot, work = jobs, work_from(g, node)
        while slot and (
            work_from(g, s.stack[slot - 1]) < work if is_sorted else below(g.random, 2)
        ):
            s.stack[slot], slot = s.stack[slot - 1], slot - 1
        s.stack[slot], jobs = node, jobs + 1
        while node < g.size:
            gap, own = s.gaps[taken], nodes[node]
            gap.node, gap.option, gap.place = node, g.option[node], own.before
            growth += take_out(g, node)
            own.machine, own.ready = OUT, arrival(g, node) + g.lag[node]
            node, taken = own.job_after, taken + 1
    return jobs, taken, growth


@inline
def _undo(g: Graph, s: Scratch, taken: int) -> None:
    for index in range(taken):
        if g.nodes[s.gaps[index].node].machine != OUT:
            take_out(g, s.gaps[index].node)
    for index in range(taken - 1, -1, -1):
        put_after(g, s.gaps[index].node, s.gaps[index].option, s.gaps[index].place)


@kernel
def anneal_jobs(g: Graph, s: Scratch, row: Solutions, phase: Phase) -> tuple[int, float]:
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
            update_slacks(g, s, size, arrival(g, s.stack[job]))
            luck = uniform(g.random)
            zeal = 1 + (ZEAL * luck if phase.regard < 1 else ZEAL_WITH_REGARD * (luck - MEEK))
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
