"""What `sample` promises about its passes and its result."""

import random
import tracemalloc
from collections import Counter

import numpy as np
import pytest
from scipy import stats

import fastsgs
from tests.support import reference
from tests.support.reference import SCHEMES
from tests.support.shops import awkward_shop, example_1

TABLE_5 = (818, 829, 782, 745, 704, 1026, 1033, 1002, 1060, 1036, 1478, 1319, 1439, 1492, 1559)


@pytest.fixture(scope="module")
def shop():
    return fastsgs.load("t2-ps11")


def test_example_1():
    result = fastsgs.sample(example_1(), "serial", "minstart", 10_000, seed=1)
    assert (result.value, result.best.start.tolist(), result.passes) == (13, [10, 12, 0, 5], 10_000)


@pytest.mark.parametrize("sgs", SCHEMES)
@pytest.mark.parametrize(("rule", "alpha"), [("minstart", 0.2), ("moper", 0.0), ("sst", 0.8)])
def test_values_are_distributed_as_the_reference(sgs, rule, alpha):
    """A χ² test, on a shop whose small times make ties common."""
    shop = fastsgs.generate(5, 3, n_families=3, max_duration=3, max_setup=3, seed=4)
    options = {"alpha": alpha, "seed": 1, "objective": "total_flow_time", "record": True}
    ours = fastsgs.sample(shop, sgs, rule, 50_001, **options).values[1:]
    rng = random.Random(1)
    passes = (reference.build(shop, sgs, rule, alpha=alpha, rng=rng) for _ in range(1500))
    theirs = np.array([sum(state.end(job[-1]) for job in state.jobs) for state in passes])
    edges = np.unique(np.quantile(ours, np.linspace(0, 1, 13)[1:-1], method="lower"))
    table = np.array([np.bincount(np.searchsorted(edges, v), minlength=13) for v in (ours, theirs)])
    table = table[:, table.any(axis=0)]
    assert table.shape[1] > 1
    assert stats.chi2_contingency(table).pvalue > 1e-3


@pytest.mark.parametrize("sgs", ["serial", "nd1"])
def test_no_tied_job_is_favoured(sgs):
    """Jobs 0, 1 and 19 tie. A random rotation would hardly ever take job 1."""
    releases = [0, 0, *[50] * 17, 0]
    weights = [1, 2, *[0] * 17, 4]
    shop = fastsgs.Instance([[(0, 1)]] * 20, release_dates=releases, weights=weights)
    options = {"alpha": 0, "seed": 0, "objective": "total_flow_time", "record": True}
    orders = Counter(fastsgs.sample(shop, sgs, iters=60_000, **options).values.tolist())
    assert len(orders) == 6
    assert stats.chisquare(list(orders.values())).pvalue > 1e-3


def test_table_5():
    """The best of the six schemes at 10,000 passes averages within 0.5% of the paper's."""
    shops = [fastsgs.load(f"t2-ps{number:02}") for number in range(1, 16)]
    best = [min(fastsgs.sample(s, sgs, seed=1).value for sgs in SCHEMES[:6]) for s in shops]
    assert abs(np.mean(np.divide(best, TABLE_5)) - 1) < 0.005


def test_passes_depend_on_seed_and_index_alone(shop):
    def values(iters, seed=5, **options):
        return fastsgs.sample(shop, iters=iters, seed=seed, record=True, **options).values.tolist()

    long = values(50_000, threads=1)
    assert values(50_000, threads=2) == values(50_000, threads=5) == long
    assert values(37) == long[:37] != values(37, seed=6)
    assert values(1) == long[:1] == [fastsgs.dispatch(shop, "serial").makespan]


def test_seeds(shop):
    fresh = fastsgs.sample(shop, iters=99)
    assert fresh.seed != fastsgs.sample(shop, iters=99).seed
    assert fastsgs.sample(shop, iters=99, seed=fresh.seed).best == fresh.best
    drawn = {fastsgs.sample(shop, iters=2, seed=np.random.default_rng(3)).seed for _ in range(2)}
    assert len(drawn) == 1
    assert fastsgs.sample(shop, iters=2, seed=2**100).seed == 2**100


@pytest.mark.parametrize("seed", range(12))
def test_keep_gives_the_best_distinct_schedules(seed):
    """Against each pass taken on its own; among equal values the lowest pass comes first."""
    from fastsgs import compiled

    shop = awkward_shop(seed, anticipatory=True)
    packed = compiled.pack(shop)
    state, rule = compiled.new_state(packed), compiled.pack_rule(shop, packed, "minstart")
    passes = []
    for index in range(300):
        compiled.run_pass(packed, state, compiled.SERIAL, rule, 0.05, seed, index)
        passes.append(compiled.to_schedule(shop, packed, state))
    expected = sorted(dict.fromkeys(passes), key=lambda schedule: schedule.makespan)[:11]
    result = fastsgs.sample(shop, iters=300, seed=seed, keep=11)
    assert result.schedules == expected
    for schedule in result.schedules:
        schedule.validate()


def test_keep_over_many_batches(shop):
    result = fastsgs.sample(shop, "nd1", iters=200_000, seed=1, keep=5, record=True)
    assert len(set(result.schedules)) == 5
    assert result.value == result.values.min()
    assert [s.makespan for s in result.schedules] == sorted(s.makespan for s in result.schedules)


def test_target_ends_at_the_first_pass_that_meets_it(shop):
    values = fastsgs.sample(shop, seed=2, record=True).values
    result = fastsgs.sample(shop, iters=None, seed=2, target=values.min() + 0.5, record=True)
    assert result.passes == len(result.values) == values.argmin() + 1


def test_time_limit(shop):
    assert fastsgs.sample(shop, iters=None, time_limit=0).passes == 1
    assert 1 < fastsgs.sample(shop, iters=10**15, time_limit=0.05).passes < 10**15


def test_decimal_values_come_back_in_the_users_unit():
    shop = fastsgs.Instance([[(0, 0.1)], [(0, 0.2)]], weights=[0.5, 3], due_dates=[0, 0])
    result = fastsgs.sample(shop, iters=50, seed=0, objective="total_tardiness", record=True)
    assert set(result.values.tolist()) == {0.95, 0.75}
    assert (result.value, result.best.makespan) == (0.75, 0.3)


def test_pins_hold_in_every_schedule(shop):
    fixed = fastsgs.dispatch(shop).started_before(600)
    rushed = shop.add_job([(0, 40), (3, 25)], family=2)
    for schedule in fastsgs.sample(rushed, seed=1, keep=5, fixed=fixed, now=600).schedules:
        schedule.validate()
        assert schedule.started_before(600) == fixed


def test_everything_pinned(shop):
    whole = fastsgs.dispatch(shop)
    result = fastsgs.sample(shop, iters=100, keep=2, fixed=whole.started_before(10**6))
    assert result.schedules == [whole]


def test_memory_does_not_grow_with_iters():
    def peak(iters):
        tracemalloc.start()
        fastsgs.sample(example_1(), iters=iters, keep=2)
        return (tracemalloc.get_traced_memory()[1], tracemalloc.stop())[0]

    fastsgs.sample(example_1())
    assert peak(10**7) < 30 * 2**20  # The values alone would take 76 MiB.


def test_progress_bar(shop, capsys):
    fastsgs.sample(shop, seed=1)
    assert capsys.readouterr().err == ""
    result = fastsgs.sample(shop, seed=1, progress=True)
    bar = capsys.readouterr().err
    assert "100%" in bar
    assert f"best {result.value}" in bar


@pytest.mark.parametrize("options", [{}, {"keep": 3}, {"target": 1530}, {"iters": 200_000}])
def test_improvements_hold_each_gain(shop, options):
    result = fastsgs.sample(shop, **{"iters": 5000} | options, seed=1, record=True)
    seconds, values = zip(*result.improvements, strict=True)
    assert list(values) == sorted(set(np.minimum.accumulate(result.values)), reverse=True)
    assert [0, *seconds, result.seconds] == sorted([0, *seconds, result.seconds])


def test_a_callback_watches_and_ends_the_run(shop):
    """Each result that it gets is that of a run with so many passes, and stays so."""
    seen = []

    def watch(result):
        seen.append(result)
        return len(seen) == 3

    options = {"seed": 1, "keep": 10, "record": True}
    last = fastsgs.sample(shop, iters=None, callback=watch, **options)
    assert (len(seen), last.passes, last.interrupted) == (3, seen[-1].passes, False)
    for result in (seen[0], last):
        alone = fastsgs.sample(shop, iters=result.passes, **options)
        assert result.schedules == alone.schedules
        assert np.array_equal(result.values, alone.values)
        assert [v for _, v in result.improvements] == [v for _, v in alone.improvements]


def test_a_callback_is_called_without_a_gain():
    calls = []
    only = fastsgs.Instance([[(0, 1)]])
    fastsgs.sample(only, iters=None, callback=lambda result: calls.append(result) or len(calls) > 1)
    assert len(calls[1].improvements) == 1


def test_an_error_in_a_callback_carries_the_best_so_far(shop):
    with pytest.raises(ZeroDivisionError) as caught:
        fastsgs.sample(shop, iters=None, seed=1, callback=lambda result: 1 / 0)
    result = caught.value.result
    assert result.best == fastsgs.sample(shop, iters=result.passes, seed=1).best
    with pytest.raises(ValueError, match="callback is 5"):
        fastsgs.sample(shop, callback=5)
