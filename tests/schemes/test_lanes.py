"""The lane kernels give the very passes of the queued kernel, whatever their shape."""

import numpy as np
import pytest

import fastsgs
from fastsgs._model.names import OBJECTIVES, RULES, SCHEMES
from fastsgs._model.objectives import goal_of
from fastsgs._model.pins import pin
from fastsgs._schemes.lanes import sizes as lane_sizes
from fastsgs._schemes.runner import Runner, keys_of
from tests.support.shops import awkward_shop


def compare(problem, sgs, rule, objective="makespan", alpha=0.2, passes=40):
    """Values and fingerprints, which cover every start time. Returns the lane size used."""
    goal = goal_of(problem.instance, objective)
    arguments = problem, SCHEMES.index(sgs), keys_of(problem, rule), goal, alpha, 7
    vector, scalar = Runner(*arguments), Runner(*arguments)
    vector._queued.cost, scalar._queued.cost = 1.0, 1e-12  # Each takes its kernel.
    np.testing.assert_array_equal(vector.run(0, passes, True), scalar.run(0, passes, True))
    assert vector._used_lanes and not scalar._used_lanes
    schedule = vector.schedule(passes - 1)
    schedule.validate()
    assert schedule == scalar.schedule(passes - 1)
    return vector._lanes.sizes[0]


def sweep(sgs, count, unit=1, **overrides):
    sizes = set()
    for seed in range(count):
        many = {"min_jobs": 66, "max_jobs": 70} if seed % 10 == 9 else {}
        many |= {"max_machines": 30} if seed % 3 == 0 else {}
        shop = awkward_shop(seed, unit=unit, **many, **overrides)
        fixed = fastsgs.dispatch(shop).started_before(9 * unit) if seed % 4 == 0 else None
        problem, static = pin(shop, fixed), np.arange(shop.n_operations) % 5 * unit
        own = [fastsgs.Rule(1, 0.37, static), fastsgs.Rule(-1, 2), fastsgs.Rule(static=static)]
        for i, rule in enumerate([*RULES, *own]):
            alpha = (0, 0.05, 0.5, 0.8, 1)[(seed + i) % 5]
            sizes.add(compare(problem, sgs, rule, OBJECTIVES[(seed + i // 2) % 6], alpha))
    return sizes


@pytest.mark.parametrize("sgs", SCHEMES)
def test_every_scheme(sgs):
    """All rules, objectives and ranges of α, with pins, on few jobs and on many."""
    assert sweep(sgs, 60, anticipatory=True) == {16}


@pytest.mark.parametrize("sgs", ["semi_active", "egt2", "nd2"])
def test_non_anticipatory(sgs):
    assert sweep(sgs, 30, anticipatory=False) == {16}


@pytest.mark.parametrize(
    ("sgs", "unit", "size"),
    [("serial", 30_011, 32), ("egt2", 30_011, 32), ("serial", 10**10, 64), ("egt1", 10**10, 64)],
)
def test_wider_lanes(sgs, unit, size):
    assert size in sweep(sgs, 20, unit, anticipatory=True)


@pytest.mark.parametrize(("sgs", "unit", "size"), [("egt2", 1, 16), ("serial", 30_011, 32)])
def test_other_widths(sgs, unit, size, monkeypatch):
    """Twice the lanes, as a CPU with AVX-512 runs."""
    monkeypatch.setattr(lane_sizes, "_has_avx512", lambda: True)
    assert size in sweep(sgs, 12, unit, anticipatory=True)


@pytest.mark.parametrize("rule", ["minstart", "minslack", "minend", "mwkr"])
def test_no_time_wraps_near_the_limit(rule):
    """Passes that outgrow 16 bits on the way are redone in wider lanes."""
    base, sizes = fastsgs.load("t2-ps01"), set()
    for unit in range(4, 50, 3):
        jobs = [[(k, p * unit) for k, p in job] for job in base.jobs]
        shop = base.replace(jobs=jobs, setups=base.setups * unit)
        sizes.add(compare(pin(shop), "serial", rule, passes=100))
    assert sizes == {16, 32}


@pytest.mark.parametrize(
    ("families", "longest"),
    [(15, 255), (15, 256), (16, 255), (31, 200), (32, 200), (63, 200), (64, 200)],
)
def test_setups_at_the_limits_of_a_piece(families, longest):
    shop = fastsgs.generate(64, 2, n_families=families, seed=1)
    setups = np.random.default_rng(1).integers(longest - 140, longest, (families, families))
    setups[-1, -1] = longest
    assert compare(pin(shop.replace(setups=setups)), "egt1", "minstart") == 16
    assert compare(pin(shop.replace(setups=999 * setups)), "egt2", "sst", "total_setup_time") == 32


def test_tags_that_outgrow_narrow_lanes():
    """One busy machine among many takes a tag's low bits, though times stay short."""
    jobs = [[(0, 1)] * 15 + [(k, 2) for k in range(1 + j, 100, 20)] for j in range(20)]
    assert compare(pin(fastsgs.Instance(jobs)), "serial", "mwkr") == 32


@pytest.mark.parametrize("threads", [1, 2])
def test_the_shortest_pass_is_held(threads):
    """So it need not be run again. Of several as short, it is the first."""
    problem = pin(fastsgs.load("t2-ps01"))
    arguments = problem, SCHEMES.index("serial"), keys_of(problem, "minstart"), None, 0.01, 3
    runner = Runner(*arguments, threads)
    for first in (0, 2000):
        best = first + int(runner.run(first, 2000)[0].argmin())
        assert runner.held(best) == Runner(*arguments).schedule(best)


def test_decimal_rules_stay_in_narrow_lanes():
    """A long schedule does not widen the keys, so such a rule needs no other kernel."""
    shop = fastsgs.generate(50, 10, seed=1)
    assert compare(pin(shop), "serial", fastsgs.Rule(1, 0.37, -0.05 * shop.duration)) == 16


@pytest.mark.parametrize("sgs", SCHEMES)
def test_evaluate_equals_decode(sgs):
    for seed in range(15):
        shop, objective = awkward_shop(seed, anticipatory=True), OBJECTIVES[seed % 6]
        rows = np.random.default_rng(seed).normal(size=(37, shop.n_operations)).round(seed % 3)
        rows[rows > 1.5] = np.inf
        fixed = fastsgs.dispatch(shop).started_before(9) if seed % 4 == 0 else None
        plans = [fastsgs.decode(shop, row, sgs, fixed=fixed) for row in rows]
        values = fastsgs.evaluate(shop, rows, sgs, objective=objective, fixed=fixed)
        assert values.tolist() == [plan.objective(objective) for plan in plans]


def test_evaluate_over_batches_and_threads():
    shop = fastsgs.load("t2-ps11")
    rows = np.random.default_rng(0).random((30_000, 100))
    values = fastsgs.evaluate(shop, rows, threads=2)
    assert values[::997].tolist() == [fastsgs.decode(shop, row).makespan for row in rows[::997]]
    assert fastsgs.evaluate(shop, rows[:0]).shape == (0,)
    assert rows.flags.writeable
