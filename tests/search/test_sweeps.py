"""Windows, and the sweeps that move them over a large shop."""

import numpy as np
import pytest

import fastsgs
from fastsgs._model.timing import timing_of
from fastsgs._search import parameters, rounds, sweeps
from fastsgs._search.annealing import first_temperature
from fastsgs._search.appraisal import WORTH, appraise
from fastsgs._search.costs import evaluate
from fastsgs._search.improvers import ANNEALING, TABU, Improver, Repertoire
from fastsgs._search.layout import Method
from fastsgs._search.network import Network
from fastsgs._search.run import Round
from fastsgs._search.windows import Cutter
from tests.support.searches import MIXED, busy_plant, improve, longest_paths, new_run, started


def cut(network, solution, low, high):
    """A window as a sweep cuts it, and a function that gives the solution with it put back."""
    graph, whole = network.graph, solution._replace(order=solution.by_start()[None]).rows([0])
    worths = np.zeros(graph.size, WORTH)
    peak = appraise(graph, 2**40, worths)
    cutter = Cutter(graph, worths, parameters.penalty(graph), peak, whole.order[0, :low])
    operations = whole.order[0, low:high]
    window, part = cutter.cut(operations, 0)
    evaluate(window, part)

    def pasted():
        evaluate(window, part)
        cutter.paste(operations, window, part, 0)
        whole.option[0] = cutter.option
        evaluate(graph, whole)
        return whole

    return operations.copy(), window, part, pasted


def longest(window):
    """The longest path of a timed window."""
    return (window.nodes["ready"][window.sinks["node"]] + window.sinks["tail"]).max()


@pytest.mark.parametrize("objective", ["makespan", "max_lateness"])
def test_a_window_has_the_times_and_the_paths_of_the_whole(objective):
    """The tabu search shortens its longest path, which no path of the whole then passes."""
    critical = gains = 0
    for seed, network, solution in longest_paths(objective, 100, min_jobs=3):
        low, high = np.sort(np.random.default_rng(seed).choice(network.graph.size + 1, 2, False))
        operations, window, part, pasted = cut(network, solution, low, high)
        assert (part.start[0] == solution.start[0, operations]).all()
        assert longest(window) <= solution.value[0]
        critical += longest(window) == solution.value[0]
        improve(TABU, network, part, 2e5, seed=seed, graph=window)
        after = pasted()
        assert (part.start[0] == after.start[0, operations]).all()
        if window.anticipatory:
            assert longest(window) <= after.value[0] <= solution.value[0]
        gains += after.value[0] < solution.value[0]
    assert critical > 30 and gains > 15


@pytest.mark.parametrize("objective", [MIXED, "total_flow_time", "tardy_jobs"])
def test_a_window_makes_no_later_job_cost_more(objective):
    """If it keeps its latest times, as it mostly does: passing them costs a penalty."""
    instance, kept = busy_plant(40), 0
    network, _ = started(instance, objective)
    start, due = fastsgs.dispatch(instance), instance.due_dates
    for low in range(0, 160, 20):
        before = network.adopt([start])
        operations, window, part, pasted = cut(network, before, low, low + 60)
        improve(ANNEALING, network, part, 1e6, seed=low, graph=window)
        after = pasted()
        assert (part.start[0] == after.start[0, operations]).all()
        exits = window.sinks[(window.sinks["final"] == 0) & (window.sinks["weight"] > 0)]
        if (window.nodes["ready"][exits["node"]] > exits["due"]).any():
            continue
        kept += (after.place != before.place).any()
        old, new = (timing_of(network.schedule(each, 0)).completion for each in (before, after))
        allowed = {"total_flow_time": old, "tardy_jobs": np.where(old > due, np.inf, due)}
        is_later = ~np.isin(network.graph.sinks["node"][network.graph.n_machines :], operations)
        assert (new <= allowed.get(str(objective), np.maximum(old, due)))[is_later].all()
    assert kept > 4


@pytest.mark.parametrize("objective", [MIXED, "makespan", {"tardy_jobs": 9, "max_lateness": 1}])
def test_sweeps_improve_a_large_plant_and_repeat_on_any_threads(objective):
    instance = busy_plant(150)
    old = fastsgs.dispatch(instance, seed=1)
    options = {"objective": objective, "fixed": old.started_before(900), "now": 900, "seed": 2}
    rules = fastsgs.solve(instance, work_limit=1, **options)
    one, two = (fastsgs.solve(instance, work_limit=25_000, threads=n, **options) for n in (1, 2))
    one.best.validate()
    assert one.best == two.best
    assert one.value == one.best.objective(objective) < rules.value


def test_a_large_shop_gains_from_rules_and_from_moves(monkeypatch):
    """It has too few moves for a population, so its best schedule is swept."""
    instance = fastsgs.generate(150, 20, setups="euclidean", seed=1)
    searched = fastsgs.solve(instance, work_limit=20_000, seed=1, threads=1)
    searched.best.validate()
    assert fastsgs.solve(instance, work_limit=20_000, seed=1, threads=3).best == searched.best
    monkeypatch.setattr(sweeps.Sweeps, "plan", lambda self: None)
    ruled = fastsgs.solve(instance, work_limit=20_000, seed=1)
    assert searched.value < ruled.value < fastsgs.dispatch(instance).makespan


def test_a_window_is_never_annealed_hotter_than_the_limit():
    """Its latest times refuse moves at any temperature, so the uphill rate alone would soar."""
    seen, sweep = [], parameters.annealing_tactics

    def hot(graph, work):
        return sweep(graph, work)._replace(methods=[Method(1, 50, 0, 0.0)])

    def watched(graph, solutions, budget):
        seen.extend(budget.temperatures[:1].tolist() * (graph.first_sink == 0))
        return ANNEALING.improve(graph, solutions, budget)

    network = Network(run := new_run(busy_plant(150), MIXED, 40_000))
    start = network.adopt([fastsgs.dispatch(run.problem.instance)])
    rounds._improved(network, Round(run, 1), Improver(watched, hot), start)
    assert len(seen) > 20
    assert max(seen) <= parameters.hottest(0) * first_temperature(network.graph)


def test_a_short_round_tries_further_methods_only_when_one_gains_nothing():
    graph, random = started(busy_plant(4))[0].graph, np.random.default_rng(1)
    tactics = parameters.Tactics(1, 1e6, [Method()] * 3, tried=1)
    repertoire, picks = Repertoire(graph, tactics, 0.6), []
    for gain in (5, 3, 0, 0, 4):
        picks.append(repertoire.pick(random))
        repertoire.learn(picks[-1], gain, np.ones(2))
    assert picks == [0, 0, 0, 1, 2]
