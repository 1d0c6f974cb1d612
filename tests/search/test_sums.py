"""The search for sums: its kernels against plain Python, its windows, and its results."""

import math
from itertools import permutations

import numpy as np
import pytest

import fastsgs
from fastsgs._model.objectives import goal_of
from fastsgs._model.pins import pin
from fastsgs._model.timing import timing_of
from fastsgs._runtime.stopwatch import Clock
from fastsgs._search.run import Run
from fastsgs._search.sums.methods import Method
from fastsgs._search.sums.network import CycleError, Plan
from fastsgs._search.sums.whole import Whole
from fastsgs._search.sums.windows import Cutter
from tests.support.optima import optimum, some_objective
from tests.support.shops import awkward_plant
from tests.support.tiny_plants import Walk, tiny_plant

JOBS, STRETCHES = Method(1.0, 0.3, 0.01), Method(0.0, 0.3, 0.01)
MIXED = {"total_tardiness": 1, "total_setup_time": 1}


def whole_of(instance, objective, fixed=None, now=None):
    problem = pin(instance, fixed, now)
    goal = goal_of(problem.instance, objective)
    limits = {"seconds": math.inf, "moves": math.inf, "target": goal.target(None)}
    return Whole(Run(problem, goal, Clock(), **limits, threads=1, seed=0, progress=False))


def job_by_job(whole):
    operations = whole.network.operations
    return Plan(operations, whole.shop.option_first[operations])


def walked_starts(whole, plan):
    """The starts of a plan's operations, by walking the calendars tick by tick."""
    walk, starts = Walk(whole.run.problem.instance, whole.shop), []
    state = walk.begin()
    for wanted in zip(plan.operations, whole.shop.option_machine[plan.options], strict=True):
        *_, start, state = next(move for move in walk.moves(state) if move[:2] == wanted)
        starts.append(start)
    return starts


def plant(n_jobs, **options):
    features = {"max_alternatives": 3, "max_lag": 60, "calendars": "per_machine"} | options
    dates = {"due_factor": 2, "due_spread": 1.2, "max_weight": 5}
    return fastsgs.generate(n_jobs, 6, **features, **dates, seed=3)


@pytest.mark.parametrize("method", [JOBS, STRETCHES])
def test_an_annealing_times_and_values_its_schedule_as_plain_python_does(method):
    gains = 0
    for seed in range(60):
        instance = awkward_plant(seed, max_jobs=9)
        instance = instance.replace(due_dates=5 * np.arange(instance.n_jobs))
        whole = whole_of(instance, objective := some_objective(seed))
        first = whole.timed(job_by_job(whole))
        effort = whole.effort(whole.graph, method, 2e5, [5.0, 5.0])
        timed = whole.network.anneal(whole.graph, first.plan, effort, seed)
        assert timed.start.tolist() == walked_starts(whole, timed.plan)
        whole.offer(timed)
        schedule = whole.run.best()
        schedule.validate()
        assert timed.value == whole.run.goal.of(timing_of(schedule)) <= first.value, objective
        gains += timed.value < first.value
    assert gains > 35


def test_a_cycle_is_refused():
    whole = whole_of(fastsgs.Instance([[(0, 1), (0, 1)]]), "total_flow_time")
    with pytest.raises(CycleError):
        whole.timed(Plan(np.array([1, 0]), np.array([1, 0])))


@pytest.mark.parametrize("objective", [MIXED, "total_flow_time", "tardy_jobs"])
def test_a_window_makes_no_later_job_cost_more(objective):
    instance = plant(40)
    whole, moved = whole_of(instance, objective), 0
    for low in range(0, 160, 20):
        before = whole.adopt(fastsgs.dispatch(instance, seed=1))
        completion = whole.graph.nodes["ready"][whole.graph.sinks["node"]]
        plan = Plan(before.operations.copy(), before.options.copy())
        part = Plan(plan.operations[low : low + 60], plan.options[low : low + 60])
        window = Cutter(whole, before, low, whole.run.size).window(part, low + 60)
        window.graph.sinks["weight"][window.graph.sinks["final"] == 0] *= 1e6
        timed = window.anneal(
            window.graph, part, whole.effort(window.graph, STRETCHES, 1e6, [9.0, 9.0]), low
        )
        moved += (timed.operations != part.operations).any()
        part.operations[:], part.options[:] = timed.plan
        after = whole.timed(plan)
        inside = np.isin(after.operations, part.operations)
        assert sorted(after.start[inside]) == timed.start.tolist()

        later = ~np.isin(whole.network.last, part.operations)
        due = whole.shop.due
        allowed = {
            "total_flow_time": completion,
            "tardy_jobs": np.where(completion > due, np.inf, due),
        }.get(str(objective), np.maximum(completion, due))
        assert (whole.graph.nodes["ready"][whole.graph.sinks["node"]] <= allowed)[later].all()
    assert moved > 4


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


@pytest.mark.parametrize("objective", [MIXED, "makespan", {"tardy_jobs": 9, "max_lateness": 1}])
def test_sweeps_improve_a_large_plant_and_repeat_on_any_threads(objective):
    instance = plant(150)
    old = fastsgs.dispatch(instance, seed=1)
    options = {"objective": objective, "fixed": old.started_before(900), "now": 900, "seed": 2}
    rules = fastsgs.solve(instance, work_limit=1, **options)
    one, two = (fastsgs.solve(instance, work_limit=25_000, threads=n, **options) for n in (1, 2))
    one.best.validate()
    assert one.best == two.best
    assert one.value == one.best.objective(objective) < rules.value


def test_the_first_rules_meet_due_dates_that_can_be_met():
    """A large plant has time for a few passes only, so one of them must follow the due dates."""
    instance = fastsgs.generate(300, 10, max_alternatives=3, due_factor=2, due_spread=2, seed=4)
    by_start = fastsgs.dispatch(instance).objective("total_tardiness")
    result = fastsgs.solve(instance, objective="total_tardiness", work_limit=500, seed=1)
    assert result.passes < 10
    assert result.value < by_start / 20
