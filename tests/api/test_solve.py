"""`solve` as users call it."""

import math
import multiprocessing
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import fastsgs
from fastsgs._model.names import OBJECTIVES
from fastsgs._model.objectives import goal_of
from fastsgs._search import population, workers
from tests.support.optima import optima, tiny_problem
from tests.support.shops import awkward_shop, example_1


def busy_shop(**options):
    """Far from its lower bound, so that no run ends early."""
    return fastsgs.generate(12, 6, due_factor=1.5, max_weight=4, seed=3, **options)


def first_pass():
    return fastsgs.dispatch(busy_shop(), "gt", "auto")


def test_the_papers_example():
    """The optimum needs idle time, which no non-delay pass leaves."""
    assert fastsgs.solve(example_1(), work_limit=2000, seed=1).value == 13


@pytest.mark.parametrize("seed", range(50))
def test_tiny_shops_reach_their_optimum(seed):
    """All objectives over the whole model, with pins, against trying every order.

    Only an order in which operations of no duration form a cycle may be missed.
    """
    instance, fixed, now = tiny_problem(seed)
    least = [
        goal_of(instance, o).value(v)
        for o, v in zip(OBJECTIVES, optima(instance, fixed, now), strict=True)
    ]
    for code, optimum in enumerate(optima(instance, fixed, now, cycles=False)):
        optimum = goal_of(instance, OBJECTIVES[code]).value(optimum)
        options = {"fixed": fixed, "now": now, "objective": OBJECTIVES[code], "threads": 1}
        result = fastsgs.solve(instance, work_limit=50_000, seed=seed, target=optimum, **options)
        result.best.validate()
        assert least[code] <= result.value == result.improvements[-1][1] <= optimum
        assert all(result.best.start[o] == start for o, start in (fixed or {}).items())


@pytest.mark.parametrize("unit", [1, 0.25, 10**11])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_awkward_shops_get_feasible_schedules(objective, unit):
    """Zeros, revisits and decimals, in 32 and 64 bits; the search's value is the schedule's."""
    for seed in range(25):
        instance = awkward_shop(seed, max_jobs=10, max_steps=7, unit=unit)
        result = fastsgs.solve(instance, work_limit=3000, seed=seed, objective=objective, threads=1)
        result.best.validate()
        assert result.lower_bound <= result.value == result.improvements[-1][1]


@pytest.mark.parametrize(("name", "optimum"), [("ft10", 930), ("t2-ps01", 798), ("t2-ps03", 749)])
def test_known_optima_are_reached(name, optimum):
    """Sampling alone ends some percent above these."""
    result = fastsgs.solve(fastsgs.load(name), work_limit=2_000_000, seed=1, target=optimum)
    assert result.value == optimum


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_work_limit_repeats_on_any_thread_count(objective):
    """The schedule and the whole course of the run agree."""

    def course(threads):
        options = {"seed": 1, "threads": threads, "objective": objective}
        result = fastsgs.solve(busy_shop(), work_limit=20_000, **options)
        return result.best.start.tolist(), [value for _, value in result.improvements]

    assert course(1) == course(2) == course(7)


def test_the_seed_of_a_result_repeats_it():
    """A fresh seed is reported, and other seeds give other runs."""
    first = fastsgs.solve(busy_shop(), work_limit=5000)
    assert fastsgs.solve(busy_shop(), None, work_limit=5000, seed=first.seed).best == first.best
    assert len({repeatable_value(seed) for seed in range(6)}) > 1


def test_improvements_fall_over_time():
    """They begin with the first pass and end with the result."""
    result = fastsgs.solve(busy_shop(), 0.1, seed=1)
    seconds, values = zip(*result.improvements, strict=True)
    assert list(seconds) == sorted(seconds) and seconds[-1] <= result.seconds
    assert values[0] == first_pass().makespan > values[-1] == result.value
    assert (np.diff(values) < 0).all()
    assert result.seconds >= 0.1


def test_no_time_still_gives_the_first_pass():
    """There is always a schedule."""
    assert fastsgs.solve(busy_shop(), 0).best == first_pass()


def test_it_stops_at_the_bound_or_the_target():
    """Either ends a run whose limit no test could wait for."""
    proved = fastsgs.solve(fastsgs.load("la01"), math.inf, seed=1)
    assert proved.value == 666 and proved.optimal and "proved optimal" in proved.summary()
    assert fastsgs.solve(fastsgs.load("ft10"), None, seed=1, target=1000).value <= 1000


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_initial_is_never_made_worse(objective):
    """Even with no time at all."""
    good = fastsgs.solve(busy_shop(), work_limit=30_000, seed=1, objective=objective)
    for limits in ({"time_limit": 0}, {"work_limit": 500}):
        again = fastsgs.solve(busy_shop(), seed=2, objective=objective, initial=good.best, **limits)
        assert again.value <= good.value


def test_initial_on_finer_ticks_is_kept():
    """A plan that starts half a tick late is as good a start as any."""
    good = fastsgs.solve(busy_shop(), work_limit=30_000, seed=1).best
    late = fastsgs.Schedule(busy_shop(), good.start + 0.5)
    result = fastsgs.solve(busy_shop(), 0, initial=late)
    result.best.validate()
    assert result.value == good.makespan


def test_pins_and_now_win_over_initial():
    """The old plan is better than any that waits until `now`, and must not come back."""
    old = fastsgs.solve(busy_shop(), work_limit=30_000, seed=1).best
    fixed = old.started_before(100)
    result = fastsgs.solve(
        busy_shop(), work_limit=3000, initial=old, fixed=fixed, now=400.5, seed=1
    )
    result.best.validate()
    for operation, start in enumerate(result.best.start):
        if operation in fixed:
            assert start == fixed[operation]
        else:
            assert result.best.setup_start[operation] >= 400.5


def test_a_fully_pinned_plan_comes_back():
    """Nothing is left to search."""
    plan = fastsgs.dispatch(busy_shop(), "serial", "spt")
    result = fastsgs.solve(busy_shop(), 1e6, fixed=plan.started_before(1e9))
    assert result.best == plan and result.optimal


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time_limit": -1}, "time_limit is -1"),
        ({"time_limit": math.nan}, "time_limit is nan"),
        ({"time_limit": None}, "needs a work_limit or a target"),
        ({"work_limit": 0}, "work_limit is 0"),
        ({"keep": 0}, "keep is 0"),
        ({"callback": 3}, "callback is 3"),
        ({"threads": 0}, "threads is 0"),
        ({"objective": "speed"}, "unknown objective"),
        ({"objective": "tardy_jobs"}, "needs due dates"),
        ({"initial": [0, 1]}, "must be a fastsgs.Schedule"),
        ({"initial": fastsgs.Schedule(example_1(), [0] * 4)}, "initial is infeasible"),
    ],
)
def test_bad_options_are_named(options, message):
    """Before any work is done."""
    with pytest.raises(ValueError, match=message):
        fastsgs.solve(example_1(), **options)


def test_a_sum_past_64_bits_is_refused():
    """It would wrap around in the kernels."""
    jobs = [[(0, 10**14), (1, 10**14)], [(1, 10**14), (0, 3 * 10**14)], [(0, 10**14), (1, 1)]]
    instance = fastsgs.Instance(jobs, weights=[10**9] * 3)
    with pytest.raises(ValueError, match="use smaller weights"):
        fastsgs.solve(instance, work_limit=5000, objective="total_flow_time")


def test_one_machine_with_a_very_long_block():
    """The critical path is the whole shop, and every gain is a saved setup."""
    instance = fastsgs.generate(700, 1, setups="euclidean", seed=1)
    result = fastsgs.solve(instance, work_limit=3000, seed=1)
    result.best.validate()
    assert result.best.total_setup_time < 0.95 * fastsgs.dispatch(instance).total_setup_time


def searching_threads():
    return [thread for thread in threading.enumerate() if thread.name == workers.THREAD_NAME]


@pytest.mark.parametrize("limit", [{"time_limit": 1e4}, {"work_limit": 10**10}])
def test_ctrl_c_keeps_the_best_so_far(monkeypatch, limit):
    """A real SIGINT, in the middle of the search."""
    absorb, calls = population.Population.absorb, []

    def absorb_then_interrupt(self, task):
        absorb(self, task)
        calls.append(task)
        if len(calls) == 5:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    monkeypatch.setattr(population.Population, "absorb", absorb_then_interrupt)
    result = fastsgs.solve(busy_shop(), seed=1, threads=2, **limit)
    result.best.validate()
    assert result.interrupted and result.value < fastsgs.dispatch(busy_shop()).makespan
    assert not searching_threads()


def test_an_error_in_a_thread_reaches_the_caller(monkeypatch):
    """And the other threads end."""

    def fail(self, task):
        raise MemoryError

    monkeypatch.setattr(population.Population, "absorb", fail)
    with pytest.raises(MemoryError):
        fastsgs.solve(busy_shop(), 1e4, threads=3)
    assert not searching_threads()


def repeatable_value(seed):
    return fastsgs.solve(busy_shop(), work_limit=5000, seed=seed, threads=2).value


def test_callers_in_threads_do_not_disturb_each_other():
    """They get what they would get alone."""
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(repeatable_value, range(8))) == list(map(repeatable_value, range(8)))


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork")
def test_a_forked_child_can_solve():
    """After its parent has."""
    expected = repeatable_value(1)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(repeatable_value, (1,)).get(60) == expected


def test_an_operation_is_held_back_to_avoid_a_never_setup():
    """Job 1 must wait, to run between job 0's two visits to machine 1."""
    jobs = [[(0, 2), (1, 2), (1, 1)], [(1, 1)]]
    shop = fastsgs.Instance(jobs, setups=[[10**9, 3], [1, 0]], initial_setups=[7, 0])
    assert fastsgs.solve(shop, work_limit=2000, seed=1).value == 17


def test_keep_gives_distinct_schedules_best_first():
    """The first is what the run finds without it."""
    for objective in ("makespan", "total_tardiness"):
        options = {"work_limit": 20_000, "seed": 1, "objective": objective}
        result = fastsgs.solve(busy_shop(), keep=7, **options)
        values = [schedule.objective(objective) for schedule in result.schedules]
        assert len(set(result.schedules)) == 7 and values == sorted(values)
        assert result.value == fastsgs.solve(busy_shop(), **options).value
        for schedule in result.schedules:
            schedule.validate()


def test_a_callback_follows_the_run_and_can_end_it():
    """In the caller's thread. It is called again when nothing has improved."""
    seen = []

    def watch(result):
        assert threading.current_thread() is threading.main_thread()
        assert result.value == result.improvements[-1][1]
        seen.append(result.value)
        return seen.count(result.value) == 2

    result = fastsgs.solve(busy_shop(), None, seed=1, callback=watch)
    assert seen[0] == first_pass().makespan > seen[-1] >= result.value
    assert not result.interrupted and not searching_threads()


def test_a_callback_hears_of_the_last_gain_and_changes_nothing():
    seen = []
    result = fastsgs.solve(busy_shop(), work_limit=5000, seed=1, callback=seen.append)
    assert seen[-1].value == result.value == repeatable_value(1)


@pytest.mark.parametrize("calls", [1, 3])
def test_an_error_in_a_callback_carries_the_best_so_far(calls):
    seen = []

    def fail(result):
        seen.append(result.value)
        if len(seen) == calls:
            raise KeyError("mine")

    with pytest.raises(KeyError, match="mine") as caught:
        fastsgs.solve(busy_shop(), 1e4, seed=1, callback=fail)
    caught.value.result.best.validate()
    assert caught.value.result.value <= seen[-1] and len(seen) == calls
    assert not searching_threads()


def test_of_equal_plans_the_one_whose_jobs_end_sooner_wins():
    """All orders meet these due dates, with one makespan. Shortest first ends jobs soonest."""
    durations = [9, 2, 7, 4, 8, 1, 6, 3, 5]
    shop = fastsgs.Instance([[(0, time)] for time in durations], due_dates=[99] * 9)
    for objective in ("total_tardiness", "makespan"):
        best = fastsgs.solve(shop, objective=objective, work_limit=10**5, seed=1).best
        assert best.sequences == [np.argsort(durations).tolist()]
