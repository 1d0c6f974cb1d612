"""`solve` from the plan of an earlier version of the shop."""

from datetime import datetime, timedelta

import numpy as np
import pytest

import fastsgs
from fastsgs._model.floor.matching import matched_operations
from tests.support.shops import awkward_plant

MONDAY = datetime(2027, 3, 1, 6)
ROUTES = {
    "A": [{"Saw": 3, "Laser": 4}, {"Oven": 5}],
    "B": [{"Oven": 2}, {"Saw": 4, "Laser": 4}],
    "C": [{"Saw": 6}, {"Oven": 1}],
}


def named(routes, machines=("Saw", "Laser", "Oven"), **options):
    jobs = [
        [{machines.index(name): time for name, time in step.items()} for step in route]
        for route in routes.values()
    ]
    options = {"plan_start": MONDAY, "time_unit": "hours"} | options
    return fastsgs.Instance(jobs, job_names=list(routes), machine_names=machines, **options)


def by_name(plan):
    """`{(job, step): (start, machine)}`."""
    shop = plan.instance
    return {
        (shop.job_names[job], step): (start, shop.machine_names[machine])
        for job, step, start, machine in zip(
            shop.job, shop.step, plan.start, plan.machine, strict=True
        )
    }


@pytest.fixture
def old():
    """An optimal plan, which no rule would give."""
    return fastsgs.Schedule(named(ROUTES), [0, 4, 0, 4, 0, 9], machine=[1, 2, 2, 1, 0, 2])


def test_a_reordered_shop_keeps_its_plan(old):
    """Jobs and machines have other numbers, and nothing moves."""
    new = named(dict(reversed(ROUTES.items())), machines=("Oven", "Laser", "Saw"))
    assert by_name(fastsgs.solve(new, 0, initial=old).best) == by_name(old)


def test_begun_work_is_carried_over(old):
    """`started_before` counts the old shop's operations; a job comes and another goes."""
    new = named({"Rush": [{"Laser": 1}], "C": ROUTES["C"], "A": ROUTES["A"]})
    now = MONDAY + timedelta(hours=1)
    result = fastsgs.solve(new, work_limit=500, initial=old, fixed=old.started_before(now), now=now)
    result.best.validate()
    plan = by_name(result.best)
    assert (plan["A", 0], plan["C", 0]) == ((0, "Laser"), (0, "Saw"))
    assert plan["Rush", 0][0] >= 4 and result.value == result.lower_bound == 10


def test_begun_work_keeps_its_date(old):
    """Though the new plan counts minutes from an earlier start."""
    minutes = {
        job: [{name: 60 * time for name, time in step.items()} for step in route]
        for job, route in ROUTES.items()
    }
    new = named(minutes, plan_start=MONDAY - timedelta(hours=1), time_unit="minutes")
    plan = fastsgs.solve(new, 0, initial=old, fixed=old.started_before(5)).best
    assert by_name(plan)["A", 1] == (300, "Oven")


def test_a_lost_machine(old):
    """Work that has not begun goes elsewhere, and work that has is refused by name."""
    routes = ROUTES | {"A": [{"Saw": 3}, {"Oven": 5}], "B": [{"Oven": 2}, {"Saw": 4}]}
    new = named(routes, machines=("Oven", "Saw"))
    fastsgs.solve(new, 0, initial=old).best.validate()
    with pytest.raises(ValueError, match=r'job "A".* has begun on machine "Laser"'):
        fastsgs.solve(new, 0, initial=old, fixed=old.started_before(1))


def test_a_plan_with_nothing_in_common_is_refused(old):
    """It is more likely the wrong file than an earlier version."""
    with pytest.raises(ValueError, match="another instance: none of its operations"):
        fastsgs.solve(named({"Z": ROUTES["A"]}), 0, initial=old)


def test_any_plant_may_follow_any_other():
    """Without names, numbers match: routes, machines, durations and calendars all change."""
    for seed in range(40):
        old, new = fastsgs.dispatch(awkward_plant(seed)), awkward_plant(seed + 1)
        result = fastsgs.solve(new, work_limit=200, seed=1, threads=1, initial=old, now=seed % 3)
        result.best.validate()
        assert result.best.start.min() >= seed % 3


def test_a_good_plan_outlives_a_small_change():
    """With no time to search, a new short job costs little, and the old order holds."""
    shop = fastsgs.load("t2-ps06")
    old = fastsgs.solve(shop, work_limit=30_000, seed=1).best
    new = shop.add_job([(1, 1)], family=0)
    plan = fastsgs.solve(new, 0, initial=old).best
    assert plan.makespan <= old.makespan + 51 < fastsgs.dispatch(new).makespan
    assert (plan.start[matched_operations(shop, new) >= 0] <= old.start).all()
    assert np.isin(plan.sequences[1], old.sequences[1], invert=True).sum() == 1
