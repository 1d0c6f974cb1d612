"""A plan under other durations, and the columns of `objective=`."""

import numpy as np
import pytest

import fastsgs
from fastsgs._model.names import OBJECTIVES
from tests.support.reference import Construction
from tests.support.shops import awkward_plant, awkward_shop

ALL = [*OBJECTIVES, {"makespan": 0.5, "total_setup_time": 2}, "completion"]


def with_durations(plan, row):
    """The plan's shop, with its machines and these durations."""
    pairs = iter(zip(plan.machine.tolist(), row.tolist(), strict=True))
    return plan.instance.replace(jobs=[[next(pairs) for _ in job] for job in plan.instance.jobs])


def columns_of(schedule):
    return [*map(schedule.objective, ALL[:-1]), *schedule.completion]


@pytest.mark.parametrize("seed", range(40))
def test_each_row_is_the_earliest_schedule_of_the_same_orders(seed):
    shop = (awkward_plant if seed % 2 else awkward_shop)(seed)
    plan, rng = (
        fastsgs.dispatch(shop, "semi_active", "rand", seed=seed),
        np.random.default_rng(seed),
    )
    whole = rng.integers(0, 9, (19, shop.n_operations))
    for rows in (whole, whole / 8 if seed % 3 else whole[:3] / 10):
        values = fastsgs.simulate(plan, rows, objective=ALL)
        assert values[:, 0].tolist() == fastsgs.simulate(plan, rows).tolist()
        for row, found in zip(rows[::6], values[::6], strict=True):
            expected = fastsgs.Schedule.from_sequences(with_durations(plan, row), plan.sequences)
            expected.validate()
            assert found.tolist() == pytest.approx(columns_of(expected), rel=1e-14)
    replay = Construction(with_durations(plan, whole[0]))
    for o in plan.to_priorities().argsort().tolist():
        replay.place("semi_active", o, int(plan.machine[o]))
    ends = [replay.end(job[-1]) + shop.lags[job[-1]] for job in replay.jobs]
    assert fastsgs.simulate(plan, whole, objective="completion")[0].tolist() == ends


@pytest.mark.parametrize("count", [3, 20])
def test_floats_are_rounded_to_a_millionth(count):
    plan = fastsgs.dispatch(fastsgs.Instance([[(0, 1)]] * 8))
    rows = np.zeros((count, 8))
    rows[:3, 0] = 1.2345674, 1.2345676, -0.0
    assert fastsgs.simulate(plan, rows)[:3].tolist() == [1.234567, 1.234568, 0]


def test_long_times_get_a_coarser_grid():
    plan = fastsgs.dispatch(fastsgs.Instance([[(0, 4 * 10**12)], [(0, 1)]]))
    assert fastsgs.simulate(plan, [[4e12, 0.128]]).tolist() == [4e12 + 0.13]


def test_batches_threads_and_layouts_agree():
    plan = fastsgs.dispatch(fastsgs.load("t2-ps11"))
    rows = np.random.default_rng(1).integers(0, 99, (45_001, 100), np.int16)
    values = fastsgs.simulate(plan, rows, objective=["total_flow_time"], threads=2)
    some = fastsgs.simulate(
        plan, rows[::-1000].astype("f4"), objective="total_flow_time", threads=1
    )
    assert values[::-1000, 0].tolist() == some.tolist()
    assert fastsgs.simulate(plan, rows[:0], objective=ALL[-2:]).shape == (0, 21)


def test_a_cycle_holds_while_it_takes_no_time():
    shop = fastsgs.Instance([[(2, 1), (0, 0), (1, 0), (2, 1)], [(3, 1), (1, 0), (0, 0), (3, 1)]])
    plan = fastsgs.Schedule.from_sequences(shop, [[6, 1], [2, 5], [0, 3], [4, 7]])
    rows = np.tile([[7, 0, 0, 1, 2, 0, 0, 3], [2, 0, 0, 4, 9, 0, 0, 1]], (10, 1))
    assert fastsgs.simulate(plan, rows, objective="completion")[:2].tolist() == [[8, 10], [13, 10]]
    rows[3, 5] = 1
    with pytest.raises(fastsgs.InfeasibleError, match=r"row 3 .* cycle"):
        fastsgs.simulate(plan, rows)


@pytest.mark.parametrize("wrong", [-1, -1e-300, np.nan, -np.nan, np.inf, 1e300, 2**62])
@pytest.mark.parametrize("count", [3, 19])
def test_a_bad_duration_is_named(wrong, count):
    plan = fastsgs.dispatch(fastsgs.load("ft06"))
    rows = np.ones((count, 36), type(wrong))
    rows[-1, 35] = wrong
    with pytest.raises(ValueError, match=f"operation 35 .* in row {count - 1} is"):
        fastsgs.simulate(plan, rows)


def test_bad_arguments_are_named():
    shop = fastsgs.Instance([[(0, 1), (1, 2)]])
    plan = fastsgs.dispatch(shop)
    for message, rows, options in (
        (r"shape \(2,\)", [1, 2], {}),
        ("row 1 of durations", [[1, 2], [1]], {}),
        ("in row 1 is None", [[1, 2], [1, None]], {}),
        ("in row 0 is 'a'", [[1, "a"]], {}),
        ("empty list", [[1, 2]], {"objective": []}),
        ("needs due dates", [[1, 2]], {"objective": ["makespan", "tardy_jobs"]}),
    ):
        with pytest.raises(ValueError, match=message):
            fastsgs.simulate(plan, rows, **options)
    with pytest.raises(TypeError, match=r"must be a fastsgs\.Schedule"):
        fastsgs.simulate(shop, [[1, 2]])


@pytest.mark.parametrize("seed", range(12))
def test_evaluate_gives_a_column_for_each_objective(seed):
    shop = (awkward_plant if seed % 2 else awkward_shop)(seed)
    rows = np.random.default_rng(seed).random((5, shop.n_operations))
    options = {"fixed": fastsgs.dispatch(shop).started_before(6 * (seed % 3))}
    expected = np.array([columns_of(fastsgs.decode(shop, row, **options)) for row in rows])
    assert np.array_equal(fastsgs.evaluate(shop, rows, objective=ALL, **options), expected)
    ends = fastsgs.evaluate(shop, rows, objective="completion", **options)
    assert np.array_equal(ends, expected[:, len(ALL) - 1 :])
    assert fastsgs.evaluate(shop, rows[:0], objective=["makespan"]).shape == (0, 1)


@pytest.mark.parametrize("seed", range(8))
def test_the_past_of_a_new_plan_stands(seed):
    shop = (awkward_plant if seed % 2 else awkward_shop)(seed, min_jobs=4)
    plan = fastsgs.dispatch(shop, "semi_active")
    now = int(np.median(plan.start))
    plan = fastsgs.replan(shop, plan, now, time_limit=None, work_limit=50, seed=1).best
    rows = np.tile(np.where(plan.start < now, 99.0, plan.duration), (16, 1))
    for some in (rows, rows[:1]):
        assert fastsgs.simulate(plan, some, objective=ALL)[0].tolist() == columns_of(plan)
