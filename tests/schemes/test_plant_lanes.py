"""In a plant, too, lanes give the very passes of the queued kernel."""

import numpy as np
import pytest

import fastsgs
from fastsgs._model.names import OBJECTIVES, RULES, SCHEMES
from fastsgs._model.objectives import goal_of
from fastsgs._model.pins import pin
from fastsgs._schemes.lanes.plants import passes, tables
from fastsgs._schemes.runner import Runner, keys_of
from tests.support.shops import awkward_plant


def compare(problem, sgs, rule, objective="makespan", alpha=0.2, count=40):
    """Values and fingerprints, which cover every start and machine. Returns the lane size, or 0."""
    goal = goal_of(problem.instance, objective)
    arguments = problem, SCHEMES.index(sgs), keys_of(problem, rule), goal, alpha, 7
    vector, scalar = Runner(*arguments), Runner(*arguments)
    vector._queued.cost, scalar._queued.cost = 1.0, 1e-12  # Each takes its kernel.
    np.testing.assert_array_equal(vector.run(0, count, True), scalar.run(0, count, True))
    assert not scalar._used_lanes
    schedule = vector.schedule(count - 1)
    schedule.validate()
    assert schedule == scalar.schedule(count - 1)
    return vector._lanes.sizes[0] if vector._used_lanes else 0


def sweep(seeds, unit=1, calendars=True, **overrides):
    """The lane sizes of all rules, objectives and ranges of α, with pins."""
    sizes = []
    for seed in seeds:
        many = {"min_jobs": 20, "max_jobs": 24} if seed % 10 == 9 else {}
        many |= {"max_machines": 20} if seed % 7 == 0 else {}
        shop = awkward_plant(seed, unit=unit, **many, **overrides)
        if not calendars:
            shop = shop.replace(calendars=None)
        elif shop.calendars is None:
            continue
        fixed = fastsgs.dispatch(shop).started_before(9 * unit) if seed % 4 == 0 else None
        problem, static = pin(shop, fixed), np.arange(shop.n_operations) % 5 * unit
        own = [fastsgs.Rule(1, 0.37, static), fastsgs.Rule(-1, 2), fastsgs.Rule(static=static)]
        for i, rule in enumerate([*RULES, *own]):
            sgs, alpha = SCHEMES[(seed + i) % 2], (0, 0.05, 0.5, 0.8, 1)[(seed + i) % 5]
            sizes.append(compare(problem, sgs, rule, OBJECTIVES[(seed + i // 2) % 6], alpha))
    return sizes


def test_awkward_plants():
    sizes = sweep(range(40), anticipatory=True)
    assert sizes.count(16) > 0.9 * len(sizes)


def test_without_calendars():
    sizes = sweep(range(12), calendars=False, anticipatory=True)
    assert sizes.count(16) > 0.9 * len(sizes)


def test_wider_lanes_and_setups_that_wait_for_the_job():
    sizes = sweep(range(20), 30_011, anticipatory=False)
    assert sizes.count(32) > 0.8 * len(sizes)


def generated(n_jobs=12):
    options = {"max_alternatives": 3, "max_lag": 60, "calendars": "per_machine"}
    return fastsgs.generate(n_jobs, 5, n_families=4, seed=1, **options)


@pytest.mark.parametrize("rule", ["minstart", "minend", "minslack", "lpt"])
def test_times_past_the_windows(rule, monkeypatch):
    """They are converted one lane at a time."""
    monkeypatch.setattr(tables, "_SLACK", 1)
    assert compare(pin(generated()), "semi_active", rule) == 16


@pytest.mark.parametrize("rule", ["minstart", "minend", "minslack", "sst"])
def test_no_time_wraps_in_a_long_break(rule, monkeypatch):
    """A break can end past what 16 bits hold. Such passes are redone, here without lanes."""
    monkeypatch.setattr(passes, "_SIZES", (16,))
    sizes = set()
    for closes in (100, 1000, 2000, 20_000):
        calendars = [fastsgs.Calendar(closed=[(closes, 40_000)])] + [None] * 4
        sizes.add(compare(pin(generated().replace(calendars=calendars)), "serial", rule))
    assert sizes == {0, 16}


def test_what_lanes_cannot_serve_falls_back():
    shop = generated()
    assert compare(pin(shop), "serial", "minstart") == 16
    assert compare(pin(shop), "egt1", "minstart") == 0
    assert compare(pin(shop, now=2**40), "serial", "minstart") == 0
    assert compare(pin(shop.replace(lags=[2**31] * shop.n_operations)), "serial", "spt") == 0


def test_sample_keeps_the_best_pass_on_any_threads():
    shop = generated(20)
    one, two = (fastsgs.sample(shop, "serial", "minstart", 500, seed=3, threads=n) for n in (1, 2))
    one.best.validate()
    assert one.best == two.best
    assert one.best.makespan == one.value
