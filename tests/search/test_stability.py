"""The cost of resequencing, against trying every subset."""

from itertools import combinations

import numpy as np
import pytest

import fastsgs
from fastsgs._api.solving import solve_problem
from fastsgs._model.pins import pin
from fastsgs._runtime.stopwatch import Clock
from fastsgs._search.improvers import ANNEALING
from fastsgs._search.stability import Stability
from tests.support.searches import (
    JOBS,
    MIXED,
    STRETCHES,
    assert_matches_reference,
    busy_plant,
    improve,
    poor_schedule,
    started,
)
from tests.support.shops import awkward_plant


def stability_of(plan, price):
    rank = np.zeros(plan.instance.n_operations, int)
    for sequence in plan.sequences:
        rank[sequence] = np.arange(len(sequence))
    return Stability(plan.machine.astype(int), rank, price)


def fewest_resequenced(old, schedule):
    count = (old.machine >= 0).sum()
    for machine, sequence in enumerate(schedule.sequences):
        ranks = [old.rank[o] for o in sequence if old.machine[o] == machine]
        subsets = (part for size in range(len(ranks) + 1) for part in combinations(ranks, size))
        count -= max(len(part) for part in subsets if list(part) == sorted(part))
    return count


@pytest.mark.parametrize("method", [JOBS, STRETCHES])
def test_the_search_counts_the_fewest_operations_that_must_move(method):
    counts = []
    for seed in range(40):
        plant = awkward_plant(seed, max_jobs=4, max_steps=3)
        old = stability_of(poor_schedule(plant, 1), 3.0)
        old.machine[::5] = -1
        network, solution = started(plant, "total_flow_time", 2, old)
        for _ in range(2):
            schedule = network.schedule(solution, 0)
            counts.append(old.resequenced(network.run.problem, schedule).sum())
            assert counts[-1] == fewest_resequenced(old, schedule)
            assert_matches_reference(network, solution)
            improve(ANNEALING, network, solution, 1e5, method, seed)
    assert sum(counts[1::2]) < sum(counts[::2]) > 40


@pytest.mark.parametrize("objective", [MIXED, "makespan"])
def test_a_higher_price_moves_less_and_gains_less(objective):
    plant = busy_plant(60)
    plan, problem, outcomes = fastsgs.dispatch(plant), pin(plant), []
    for share in (1e-7, 5e-3, 1):
        old = stability_of(plan, share * plan.objective(objective))
        options = {"objective": objective, "work_limit": 20_000, "seed": 1}
        result = solve_problem(problem, Clock(), [plan], old, **options)
        result.best.validate()
        outcomes.append((old.resequenced(problem, result.best).sum(), result.value))
    (many, low), (some, middle), (none, high) = outcomes
    assert many > 1.5 * some > none == 0
    assert low < middle < high == plan.objective(objective)
