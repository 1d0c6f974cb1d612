"""On any shop: an unchanged one loses nothing, and no edit rewrites the past."""

import pickle

import numpy as np
import pytest

import fastsgs
from tests.support.shops import awkward_plant

SHOPS = 48
GOALS = ("makespan", {"total_tardiness": 3, "total_setup_time": 1}, "total_flow_time")
TIMES = ("start", "end", "machine", "duration", "setup_duration", "setup_start")


def through(plan, form, folder):
    if form == "schedule":
        return plan
    plan.save(path := folder / f"plan.{form}")
    return path


def first_plan(seed, shop):
    return fastsgs.sample(shop, iters=4, alpha=0.5, seed=seed, threads=1).best


@pytest.mark.parametrize("seed", range(SHOPS))
def test_an_unchanged_shop_is_never_worse(tmp_path, seed):
    form = ("schedule", "csv", "json")[seed // 6 % 3]
    shop, goal = awkward_plant(seed, unit=[1, 0.25][seed % 2]), GOALS[seed % 3]
    plan = first_plan(seed, shop)
    for now in np.sort(np.random.default_rng(seed).integers(0, 2 * plan.makespan + 2, 4)) / 2:
        given = through(plan, form, tmp_path)
        limit = {"work_limit": 200} if seed % 5 == 0 else {"time_limit": 0}
        result = fastsgs.replan(shop, given, now, objective=goal, seed=seed, threads=1, **limit)
        best, before = result.best, plan.objective(goal)
        best.validate()
        assert result.lower_bound <= result.value <= before
        assert not result.resequenced or result.value <= 0.99 * before
        assert best.instance == shop
        assert (best.start >= now)[plan.start >= now].all()
        for name in TIMES:
            assert (getattr(best, name) == getattr(plan, name))[plan.start < now].all()
        plan = best


@pytest.mark.filterwarnings("ignore:operation .* is running")
@pytest.mark.parametrize("seed", range(SHOPS))
def test_no_edit_rewrites_the_past(tmp_path, seed):
    form = ("schedule", "csv")[seed // 4 % 2]
    old, rng = awkward_plant(seed), np.random.default_rng(seed)
    plan, size = first_plan(seed, old), old.n_families
    shop = old.replace(
        jobs=[[(rng.integers(old.n_machines), rng.integers(8)) for _ in job] for job in old.jobs],
        setups=rng.integers(0, 9, (size, size)),
        initial_setups=rng.integers(0, 9, size),
        release_dates=rng.integers(0, 30, old.n_jobs),
        lags=rng.integers(0, 6, old.n_operations),
        calendars=fastsgs.Calendar([(seed % 3, 5)], 7, [(9, 12)]) if seed % 4 else None,
    )
    now, goal = int(rng.integers(0, plan.makespan + 1)), GOALS[seed % 3]
    given = through(plan, form, tmp_path)
    result = fastsgs.replan(shop, given, now, objective=goal, work_limit=200, seed=seed, threads=1)
    best, begun = result.best, plan.start < now
    assert result.lower_bound <= result.value == result.improvements[-1][1]
    assert (best.start >= now)[~begun].all()
    for name in TIMES:
        same = getattr(best, name) == getattr(plan, name)
        assert same[begun & ((plan.end <= now) | (name != "end"))].all(), name
    copies = (
        best,
        pickle.loads(pickle.dumps(result)).best,
        fastsgs.read_schedule(through(best, "json", tmp_path)),
        fastsgs.read_schedule(through(best, "csv", tmp_path), shop),
        fastsgs.Schedule(best.instance, best.start, sequences=best.sequences),
    )
    for copy in copies:
        copy.validate()
        assert (copy.end.tolist(), copy.sequences) == (best.end.tolist(), best.sequences)
    for job in range(shop.n_jobs):
        told = best.explain(job)
        parts = told.work, told.setups, told.lags, told.closed, told.waiting
        assert sum(parts) == best.completion[job] - best.instance.release_dates[job]
        assert min(parts) >= 0


def instants():
    setups = (np.random.default_rng(3).random((40, 40)) < 0.8) * 5
    shop = fastsgs.Instance([[(0, 0), (1, 3)]] * 40, setups=[setups, 0 * setups])
    return fastsgs.dispatch(shop, "serial")


@pytest.mark.parametrize("form", ["schedule", "csv", "json", "xlsx"])
def test_a_plan_keeps_its_order_of_instants(tmp_path, form):
    pytest.importorskip("openpyxl" if form == "xlsx" else "csv")
    plan = instants()
    given = through(plan, form, tmp_path)
    if form != "schedule":
        assert fastsgs.read_schedule(given, plan.instance).sequences == plan.sequences
    for now in (None, 0, 1):
        assert (
            fastsgs.replan(plan.instance, given, now, time_limit=0).best.sequences == plan.sequences
        )


def test_pins_keep_their_order_of_instants():
    plan = instants()
    fixed = plan.started_before(1)
    pinned = [o for o in plan.sequences[0] if o in fixed]
    for schedule in (
        fastsgs.dispatch(plan.instance, fixed=fixed, now=1),
        fastsgs.sample(plan.instance, iters=64, seed=1, fixed=fixed, now=1).best,
    ):
        schedule.validate()
        assert len(pinned) > 10 and schedule.sequences[0][: len(pinned)] == pinned


def test_instants_may_return_to_a_family_again_and_again():
    setups = [[[0, 0], [0, 5]], [[0, 0], [0, 0]]]
    shop = fastsgs.Instance([[(0, 0), (1, 3)]] * 6, [1, 1, 1, 0, 0, 0], setups, [[0, 5], [0, 0]])
    fastsgs.Schedule(shop, fastsgs.dispatch(shop, "serial").start).validate()


@pytest.mark.parametrize("form", ["csv", "tsv", "xlsx"])
def test_a_plan_reads_back_whatever_its_names(tmp_path, form):
    pytest.importorskip("openpyxl" if form == "xlsx" else "csv")
    names = ["#N/A", "Two\r\nlines", "=1+1", "Total", "# note", "job", "-", " 007", 'a,"b";c\td']
    jobs = [[(k, 2)] for k in range(len(names))]
    shop = fastsgs.Instance(jobs, job_names=names, machine_names=names[1:] + names[:1])
    path = through(plan := fastsgs.dispatch(shop), form, tmp_path)
    assert fastsgs.read_schedule(path, shop) == plan
    assert fastsgs.replan(shop, path, 1, time_limit=0).started == len(names)
