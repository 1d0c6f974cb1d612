"""The local searches, against plain Python."""

import math
from itertools import permutations

import numpy as np
import pytest

import fastsgs
from fastsgs._model.timing import timing_of
from fastsgs._runtime.jit import entry
from fastsgs._runtime.memory import unchecked
from fastsgs._search.costs import evaluate
from fastsgs._search.improvers import ANNEALING, BALANCING, TABU, improvers_for
from fastsgs._search.layout import own_copy
from fastsgs._search.network import Network
from fastsgs._search.tabu.paths import exchange
from fastsgs._search.tabu.search import new_paths
from tests.support.optima import optimum, some_objective
from tests.support.searches import (
    JOBS,
    STRETCHES,
    assert_matches_reference,
    improve,
    longest_paths,
    new_run,
    started,
)
from tests.support.shops import awkward_plant
from tests.support.tiny_plants import tiny_plant


def assert_times_are_fresh(graph, solution):
    """After many incremental updates, the graph's times are those of its sequences."""
    row, fresh = solution.rows([0]), own_copy(graph, 0)
    row.order[0], row.option[0] = graph.order[:-1], graph.option
    evaluate(fresh, row)
    for name in ("before", "setup", "end", "ready"):
        assert (fresh.nodes[name] == graph.nodes[name])[: graph.size].all()


@pytest.mark.parametrize("objective", ["makespan", "max_lateness"])
def test_tabu_search_keeps_its_times_right(objective):
    """It never returns worse, and mostly better."""
    gains = moved = 0
    for seed, network, solution in longest_paths(objective, 160):
        before, options = solution.value[0], solution.option.copy()
        graph, _ = improve(TABU, network, solution, 5e5, seed=seed)
        assert_times_are_fresh(graph, solution)
        assert_matches_reference(network, solution)
        assert solution.value[0] <= before
        gains += solution.value[0] < before
        moved += (solution.option != options).any()
    assert gains > 64 and moved > 24


@pytest.mark.parametrize("method", [JOBS, STRETCHES])
def test_an_annealing_times_and_values_its_solution_as_plain_python_does(method):
    gains = 0
    for seed in range(60):
        instance = awkward_plant(seed, max_jobs=9)
        instance = instance.replace(due_dates=5 * np.arange(instance.n_jobs))
        network, solution = started(instance, some_objective(seed))
        before = solution.value[0]
        graph, _ = improve(ANNEALING, network, solution, 2e5, method, seed)
        if method is STRETCHES:
            assert_times_are_fresh(graph, solution)
        assert_matches_reference(network, solution)
        assert solution.value[0] <= before
        gains += solution.value[0] < before
    assert gains > 35


def parallel_machines(seed, n_jobs=6, **options):
    rng = np.random.default_rng(seed)
    machines = [rng.permutation(3)[: rng.integers(2, 4)].tolist() for _ in range(n_jobs)]
    jobs = [[{k: int(rng.integers(30)) for k in own}] for own in machines]
    setups, initial = rng.integers(25, size=(3, n_jobs, n_jobs)), rng.integers(9, size=(3, n_jobs))
    ready = rng.choice([0, 10, 500], 3)
    return fastsgs.Instance(
        jobs, None, setups, initial, machine_ready=ready, n_machines=3, **options
    )


def test_balancing_reaches_the_optimum_of_parallel_machines():
    """Some become free too late to be of use, and some have calendars."""
    for seed in range(12):
        calendars = [fastsgs.Calendar([(0, 20 + 9 * k)], period=50) for k in range(3)]
        shop = parallel_machines(seed, 5, calendars=calendars if seed % 2 else None)
        network, solution = started(shop)
        assert improvers_for(network)[0] is BALANCING
        improve(BALANCING, network, solution, 3e6, seed=seed, cap=network.cap())
        assert_matches_reference(network, solution)
        assert solution.value[0] == optimum(shop, "makespan")


def test_balancing_is_left_out_where_a_load_is_not_an_end():
    late = parallel_machines(1, release_dates=[0, 0, 0, 0, 0, 20])
    for shop, objective in ((late, "makespan"), (parallel_machines(1), "total_flow_time")):
        assert BALANCING not in improvers_for(started(shop, objective)[0])


def busiest(schedule):
    """The greatest sum of durations and setups on a machine."""
    busy = schedule.end - schedule.start + timing_of(schedule).setup
    return max(busy[sequence].sum() for sequence in schedule.sequences)


def test_fines_lead_away_from_crowded_machines():
    """Under a cap of 0, every setup is fined. No value includes a fine."""
    freed = 0
    for seed in range(40):
        shop = fastsgs.generate(8, 6, n_families=4, max_setup=80, seed=seed)
        (network, free), (_, fined) = started(shop), started(shop)
        improve(TABU, network, free, 8e5, seed=seed)
        improve(TABU, network, fined, 8e5, seed=seed, cap=0)
        for solution in (free, fined):
            assert_matches_reference(network, solution)
            assert solution.busiest[0] == busiest(network.schedule(solution, 0))
        freed += fined.busiest[0] < free.busiest[0]
    assert freed > 25


def test_tabu_moves_keep_the_machines_loads_right():
    @entry
    def swap(graph, paths, first, second):
        exchange(unchecked(graph, 0), unchecked(paths, 0), first, first, second)

    for seed in range(10):
        network, solution = started(fastsgs.generate(8, 1, n_families=4, seed=seed))
        paths, order = new_paths(network.graph), solution.order[0].tolist()
        paths.busy[0] = solution.busiest[0]
        for at in np.random.default_rng(seed).integers(7, size=20):
            swap(network.graph, paths, *order[at : at + 2])
            order[at : at + 2] = order[at + 1], order[at]
            schedule = fastsgs.Schedule.from_sequences(network.run.problem.instance, [order])
            assert paths.busy[0] == schedule.makespan


@pytest.mark.parametrize(
    ("improver", "method"), [(TABU, STRETCHES), (ANNEALING, JOBS), (ANNEALING, STRETCHES)]
)
def test_the_stop_flag_ends_a_search(improver, method):
    """It is how the time limit and Ctrl-C reach a kernel."""
    network, solution = started(fastsgs.generate(8, 4, seed=1))
    network.run.stop[0] = 1
    assert improve(improver, network, solution, 1e15, method)[1] < 1e6


def test_a_cycle_has_no_value():
    """Operations of zero duration can be feasible in a cycle. Another order then serves."""
    instance = fastsgs.Instance([[(0, 0), (1, 0)], [(1, 0), (0, 0)]])
    cyclic = fastsgs.Schedule(instance, [0] * 4, sequences=[[3, 0], [1, 2]])
    network = Network(new_run(instance))
    solution = network.adopt([cyclic])
    assert solution.value[0] == 0
    solution.order[0] = 3, 0, 1, 2
    evaluate(network.graph, solution)
    assert solution.value[0] == math.inf
    assert fastsgs.solve(instance, work_limit=100, initial=cyclic).value == 0


def test_tiny_plants_reach_their_optimum():
    for seed in range(5000, 5080):
        instance, fixed, now = tiny_plant(seed)
        objective = some_objective(seed)
        best = optimum(instance, objective, fixed, now)
        options = {"fixed": fixed, "now": now, "target": float(best), "seed": seed}
        result = fastsgs.solve(instance, objective=objective, work_limit=200_000, **options)
        result.best.validate()
        assert result.value == best, seed


def test_one_machine_with_setups_reaches_its_optimum():
    rng = np.random.default_rng(1)
    duration, due, weight = rng.integers(1, [[40], [200], [9]], (3, 8))
    setups = rng.integers(0, 50, (8, 8))
    orders = np.array(list(permutations(range(8))))
    spent = duration[orders]
    spent[:, 1:] += setups[orders[:, :-1], orders[:, 1:]]
    best = ((spent.cumsum(axis=1) - due[orders]).clip(0) * weight[orders]).sum(axis=1).min()
    jobs = [[(0, time)] for time in duration.tolist()]
    instance = fastsgs.Instance(jobs, setups=setups, due_dates=due, weights=weight)
    assert (
        fastsgs.solve(instance, objective="total_tardiness", work_limit=5000, seed=1).value == best
    )
