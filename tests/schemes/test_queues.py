"""Groups and a shared clock change the speed of a pass, and nothing else."""

import numpy as np
import pytest

import fastsgs
from fastsgs._model.names import RULES, SCHEMES
from fastsgs._model.pins import pin
from fastsgs._schemes import runner
from fastsgs._schemes.queued import gap_trees, tables
from fastsgs._schemes.queued import passes as queued
from tests.support.shops import awkward_calendar, awkward_plant, awkward_shop


@pytest.fixture
def without_lanes(monkeypatch):
    monkeypatch.setattr(runner.Runner, "_usable_lanes", lambda self: None)


def passes(shop, seed, sgs, **options):
    """Values and schedules under each rule, over the ranges of α, on a shop with no memory."""
    shop, found = shop.replace(), []
    own = fastsgs.Rule(1, -0.5, np.arange(shop.n_operations) % 3)
    for i, rule in enumerate([*RULES, own]):
        alpha = (0, 0.05, 0.5, 0.8)[(seed + i) % 4]
        result = fastsgs.sample(shop, sgs, rule, alpha=alpha, seed=seed, record=True, **options)
        found.append((result.values.tolist(), result.schedules))
    result.best.validate()
    return found, shop


@pytest.mark.parametrize("sgs", SCHEMES)
def test_groups_give_the_same_passes(sgs, monkeypatch, without_lanes):
    options = {"iters": 3, "keep": 3, "objective": {"total_flow_time": 1, "total_setup_time": 3}}
    grouped = 0
    for seed in range(12):
        sizes = {"min_jobs": 100, "max_jobs": 150, "max_steps": 3} if seed % 3 == 0 else {}
        shop = awkward_shop(seed, **sizes)
        if seed % 2:
            rng = np.random.default_rng(seed)
            shop = awkward_plant(seed, **sizes)
            calendars = [awkward_calendar(rng) for _ in range(shop.n_machines)]
            shop = shop.replace(calendars=calendars, lags=np.arange(shop.n_operations) % 2 + 1)
        if seed % 4 < 2:
            shop = shop.replace(release_dates=np.arange(shop.n_jobs) * 37 % (5 * shop.n_jobs))
        expected, _ = passes(shop, seed, sgs, **options)
        with monkeypatch.context() as patch:
            for name in ("_CROWD", "_CROWD_A_FAMILY", "_CROWDED_SHOP"):
                patch.setattr(tables, name, 0)
            found, used = passes(shop, seed, sgs, **options)
        assert found == expected
        grouped += tables.crowds_of(used).n_groups > 0
    assert grouped == 12


@pytest.mark.parametrize("seed", range(8))
def test_trees_find_the_gaps_that_a_walk_finds(seed, monkeypatch, without_lanes):
    """Odd seeds break the triangle inequality. Some shops have zero durations, some are plants."""
    rng, plant = np.random.default_rng(seed), {"max_alternatives": 2, "calendars": "per_machine"}
    shop = fastsgs.generate(
        900, 3, n_families=4, due_factor=2, seed=seed, **plant if seed > 5 else {}
    )
    shop = shop.replace(anticipatory=seed % 4 < 2)
    if seed % 2:
        shop = shop.replace(setups=rng.integers(40, size=(4, 4)))
    if seed == 2:  # Rooms lose their low bits.
        shop = shop.replace(
            jobs=[[(k, 3001 * p) for k, p in job] for job in shop.jobs], setups=999 * shop.setups
        )
    if seed == 5:  # One room serves all families.
        monkeypatch.setattr(gap_trees, "_MOST_FAMILIES", 3)
    if seed in (3, 4):
        shop = shop.replace(jobs=[[(k, p * (p % 5 > 0)) for k, p in job] for job in shop.jobs])
    options = {"iters": 3, "keep": 3, "objective": {"total_flow_time": 1, "total_setup_time": 3}}
    states, new_state = [], tables.new_state
    monkeypatch.setattr(queued, "new_state", lambda *a: states.append(new_state(*a)) or states[-1])
    found, _ = passes(shop, seed, "serial", **options)
    assert max(np.count_nonzero(state.gap_trees) for state in states) > 2000
    monkeypatch.setattr(tables, "_CROWDED_SHOP", 10**6)
    assert passes(shop, seed, "serial", **options)[0] == found


@pytest.mark.parametrize("sgs", ["serial", "egt1", "egt2", "gt"])
def test_groups_without_duration_give_the_same_passes(sgs, monkeypatch, without_lanes):
    """Such operations delay each other only by their family's setup to itself."""
    rng, options = np.random.default_rng(1), {"iters": 2, "objective": "total_flow_time"}
    for seed in range(3):
        jobs = rng.integers(0, (3, 4), (250, 3, 2)) * rng.integers((1, 0), 2, (250, 3, 2))
        shop = fastsgs.Instance(jobs, np.arange(250) % 3, rng.integers(0, 1 + seed, (3, 3)))
        shop = shop.replace(due_dates=np.arange(250) % 7)
        found, used = passes(shop, seed, sgs, **options)
        assert (tables.crowds_of(used).group >= 0).all()
        with monkeypatch.context() as patch:
            patch.setattr(tables, "_CROWDED_SHOP", 10**6)
            assert passes(shop, seed, sgs, **options)[0] == found


def test_few_long_jobs_get_trees(monkeypatch):
    jobs = np.random.default_rng(1).integers(0, (2, 50), (5, 900, 2))
    shop, keys = fastsgs.Instance(jobs, setups=jobs[:, :5, 1] // 4), np.arange(4500)
    found = fastsgs.decode(shop, keys)
    assert tables.tables_of(pin(shop)).groups is not None
    monkeypatch.setattr(tables, "_LONG_SEQUENCE", 10**6)
    assert fastsgs.decode(shop.replace(), keys).sequences == found.sequences


@pytest.mark.parametrize("sgs", ["serial", "egt1"])
def test_one_clock_gives_the_same_passes(sgs, monkeypatch):
    """In lanes on the calendar's clock, against the queued kernel that converts as it goes."""
    for seed in range(10):
        calendar = awkward_calendar(np.random.default_rng(seed))
        shop = awkward_shop(seed, anticipatory=True).replace(calendars=calendar)
        shop = shop.replace(jobs=[[(k, p + 1) for k, p in job] for job in shop.jobs])
        options = {"iters": 40, "objective": ("makespan", "total_tardiness")[seed % 2]}
        if seed % 3 == 0:
            options |= {"fixed": fastsgs.dispatch(shop).started_before(12), "now": 12}
        found, _ = passes(shop, seed, sgs, **options)
        with monkeypatch.context() as patch:
            patch.setattr(runner, "on_one_clock", lambda problem: None)
            assert passes(shop, seed, sgs, **options)[0] == found
