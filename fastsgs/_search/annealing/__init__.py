"""Simulated annealing for any objective on any plant: whole jobs move first, and then stretches."""

from fastsgs._search.annealing.layout import Phase, new_scratch
from fastsgs._search.annealing.rebuilding import rebuild
from fastsgs._search.annealing.stretches import anneal
from fastsgs._search.layout import Budget, Graph, Solutions


def improve(graph: Graph, solutions: Solutions, budget: Budget) -> int:
    """Improve each row in place, and return the work done."""
    method, scratch, done = budget.method, new_scratch(graph), 0
    phases = (
        (rebuild, method.job_share, method.job_uphill),
        (anneal, 1 - method.job_share, method.stretch_uphill),
    )
    for index, (kernel, share, uphill) in enumerate(phases):
        if share:
            settings = float(budget.temperatures[index]), uphill, method.regard
            phase = Phase(int(share * budget.work), *settings, budget.target, budget.stop)
            work, budget.temperatures[index] = kernel(graph, scratch, solutions, phase)
            done += work
    return done


def first_temperature(graph: Graph) -> float:
    """About what it costs to delay one job by one operation."""
    jobs, weights = graph.sinks[graph.n_machines :], graph.weights
    slope = (jobs["price"] + jobs["weight"]).mean() + weights.setup + weights.makespan
    cost = (slope + weights.lateness) * graph.unit + jobs["fine"].mean() / 8
    return float(cost) or 1.0
