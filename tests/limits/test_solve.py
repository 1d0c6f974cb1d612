"""`solve` on shops with limits."""

import pytest

import fastsgs
from fastsgs import InfeasibleError, Instance, Resource
from fastsgs._model.names import OBJECTIVES
from fastsgs._model.timing import timing_of
from fastsgs._schemes.limits.lists import time_list
from fastsgs._schemes.limits.plans import plan_as_list
from tests.limits.test_passes import outcome, plant
from tests.support.ticks import faults, tiny_limited


@pytest.mark.parametrize("seed", [0, *range(2, 11), 13, *range(15, 29)])  # Those quick to prove.
def test_it_finds_the_optimum_or_none_as_cp_sat_does(seed):
    cp_model = pytest.importorskip("ortools.sat.python.cp_model")
    shop, objective = tiny_limited(seed), OBJECTIVES[seed % len(OBJECTIVES)]
    model = fastsgs.interop.cpsat.Model(shop, objective, horizon=250)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    status = solver.solve(model.model)
    best = model.schedule(solver).objective(objective) if status == cp_model.OPTIMAL else None
    options = {"objective": objective, "target": best, "work_limit": 20_000, "seed": 1}
    (found,), is_feasible = outcome(fastsgs.solve, shop, **options)
    assert (found.objective(objective) if is_feasible else None) == best


def test_a_seeded_run_is_the_same_on_any_threads_and_improves_on_its_passes():
    shop = plant(12, 5)
    one, two = (fastsgs.solve(shop, work_limit=30_000, seed=1, threads=n, keep=3) for n in (1, 2))
    assert one.schedules == two.schedules and len(set(one.schedules)) == 3
    assert one.value < one.improvements[0][1]
    for schedule in one.schedules:
        schedule.validate()


def test_pins_keep_their_places_and_their_resources():
    shop = plant(12, 5)
    first = fastsgs.solve(shop, work_limit=2000, seed=1).best
    fixed = first.started_before(now := first.makespan // 3)
    best = fastsgs.solve(shop, work_limit=10_000, seed=2, initial=first, fixed=fixed, now=now).best
    best.validate()
    assert best.makespan <= first.makespan and best.started_before(now) == fixed


def test_other_work_goes_before_and_after_a_lock():
    jobs = [[(0, 4)], [(0, 3)], [(0, 5)], [(1, 6)]]
    limits = {"earliest_starts": {0: 3}, "deadlines": {0: 7}, "resources": [Resource("Operator")]}
    best = fastsgs.solve(Instance(jobs, **limits), work_limit=2000, seed=1).best
    assert (best.start[:2].tolist(), best.makespan) == ([3, 0], 18)


def test_without_a_feasible_schedule_the_error_holds_the_one_that_misses_least():
    shop, calls = Instance([[(0, 5)], [(0, 5)], [(0, 1)]], deadlines={0: 8, 1: 6}), []
    with pytest.raises(InfeasibleError, match="ends at 10, after its deadline, 8") as caught:
        fastsgs.solve(shop, work_limit=2000, seed=1, callback=calls.append)
    assert (caught.value.result.best.start.tolist(), calls) == ([5, 0, 10], [])


@pytest.mark.filterwarnings("ignore:in . of . scenarios")
def test_a_replanned_plan_is_simulated_from_its_record():
    shop = plant(12, 5)
    first = fastsgs.solve(shop, work_limit=2000, seed=1).best
    for now in (first.makespan // 3, first.makespan + 1):
        plan = fastsgs.replan(shop, first, now, work_limit=2000, seed=1).best
        plan.validate()
        own, longer = fastsgs.simulate(plan, [plan.duration, 2.5 * plan.duration])
        # A plan may leave a unit of a resource idle, so work can start sooner, but never later.
        timing, start = timing_of(plan), plan.start.copy()
        rest = timing.not_begun(timing.order)
        start[rest] = time_list(*plan_as_list(timing, plan.instance)).start[rest]
        simulated = fastsgs.Schedule(plan.instance, start, sequences=plan.sequences)
        assert (start <= plan.start).all() and not faults(simulated)
        assert own == simulated.makespan
        assert longer > own if now < own else longer == own
