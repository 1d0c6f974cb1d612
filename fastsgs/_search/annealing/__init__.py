"""Simulated annealing for any objective on any plant: whole jobs move first, and then stretches."""

from fastsgs._runtime.jit import entry
from fastsgs._runtime.memory import unchecked
from fastsgs._search import parameters
from fastsgs._search.annealing.layout import Phase, Scratch, new_scratch
from fastsgs._search.annealing.reaching import list_members
from fastsgs._search.annealing.rebuilding import anneal_jobs
from fastsgs._search.annealing.stretches import anneal_stretches
from fastsgs._search.graph import load
from fastsgs._search.layout import Budget, Graph, Solutions


def improve(graph: Graph, solutions: Solutions, budget: Budget) -> int:
    """Improve each row in place, and return the work done."""
    method, scratch, done = budget.method, new_scratch(graph), 0
    phases = (method.job_share, method.job_uphill), (1 - method.job_share, method.stretch_uphill)
    for index, (share, uphill) in enumerate(phases):
        if share:
            uphill *= parameters.ROUND_COOLING**budget.progress
            settings = float(budget.temperatures[index]), uphill, method.regard
            work = int(share * budget.work)
            phase = Phase(not index, work, *settings, budget.target, budget.stop)
            work, budget.temperatures[index] = _anneal(graph, scratch, solutions, phase)
            done += work
    return done


@entry
def _anneal(
    graph: Graph, scratch: Scratch, solutions: Solutions, phase: Phase
) -> tuple[int, float]:
    """Returns the work done, and the temperature once it was under way."""
    g, s, work, settled = unchecked(graph, 0), unchecked(scratch, 0), 0, phase.temperature
    if not phase.moves_jobs:
        list_members(g, s)
    for index in range(len(solutions.value)):
        row = unchecked(solutions, index)
        if not load(g, row):
            continue
        if phase.moves_jobs:
            done, settled = anneal_jobs(g, s, row, unchecked(phase, 0))
        else:
            done, settled = anneal_stretches(g, s, row, unchecked(phase, 0))
        work += done
    return work, settled


def first_temperature(graph: Graph) -> float:
    """About what it costs to delay one job by one operation."""
    jobs, weights = graph.sinks[graph.n_machines :], graph.weights
    slope = (jobs["price"] + jobs["weight"]).mean() + weights.setup + weights.makespan
    cost = (slope + weights.lateness) * graph.unit + jobs["fine"].mean() / 8
    return float(cost) or 1.0
