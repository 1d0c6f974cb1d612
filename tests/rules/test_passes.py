"""Passes under formulas: equal to plain Python's, and the same on every kernel."""

import math

import numpy as np
import pytest

import fastsgs
from fastsgs import compiled
from fastsgs._model.formulas.terms import TERMS
from fastsgs._model.names import BASELINES, OBJECTIVES, SCHEMES
from fastsgs._model.pins import pin
from fastsgs._model.rules import checked_rule
from fastsgs._schemes.lanes import sizes as lane_sizes
from fastsgs._schemes.runner import keys_of
from tests.schemes.test_lanes import compare
from tests.support import formulas
from tests.support.shops import awkward_plant, awkward_shop

IN_LANES = [term for term in formulas.TERMS if term not in ("family_work", "shortest_setup")]
MIXED = "duration * queue_work / max(next_machine_work - start, 1) + min(second_queue_work, now)"


def check(shop, sgs, text, rule=None, number=float, **options):
    schedule = fastsgs.dispatch(shop, sgs, rule or text, **options)
    schedule.validate()
    expected = formulas.build(shop, sgs, text, number=number, **options).result()
    assert (schedule.start.tolist(), schedule.machine.tolist()) == expected, text


def pins(shop, seed):
    return {"fixed": fastsgs.dispatch(shop).started_before(6), "now": 6} if seed % 4 == 0 else {}


def test_the_reference_has_every_term():
    assert sorted(formulas.TERMS) == sorted(TERMS)


@pytest.mark.parametrize("make", [awkward_shop, awkward_plant])
@pytest.mark.parametrize("sgs", SCHEMES)
def test_random_formulas(sgs, make):
    rng = np.random.default_rng(SCHEMES.index(sgs))
    for seed in rng.integers(10**6, size=60):
        shop = make(seed, min_jobs=3)
        check(shop, sgs, formulas.random_formula(rng, rng.integers(1, 30)), **pins(shop, seed))


@pytest.mark.parametrize("term", formulas.TERMS)
def test_the_value_of_each_term_decides(term):
    """A term that is the same for all candidates counts too, by its distance from another."""
    for seed in range(8):
        shop = awkward_plant(seed, min_jobs=4) if seed % 2 else awkward_shop(seed, unit=0.25)
        check(shop, SCHEMES[seed % 3], f"abs({term} - 2 * duration - ready)", **pins(shop, seed))


@pytest.mark.parametrize("name", BASELINES)
def test_a_baseline_is_its_formula(name):
    for seed, sgs in enumerate(SCHEMES):
        check(awkward_plant(seed, min_jobs=4), sgs, BASELINES[name], name.upper())


@pytest.mark.parametrize("sgs", ["serial", "egt2", "nd2"])
def test_long_queues_and_jobs_far_off(sgs):
    """The kernel that lets jobs sleep gives the passes of `compiled`, which does not."""
    shop = fastsgs.generate(300, 2, n_families=3, max_release=15_000, due_factor=3, seed=1)
    packed = compiled.pack(shop)
    rule, state = compiled.pack_rule(shop, packed, MIXED), compiled.new_state(packed)
    values = [
        compiled.run_pass(packed, state, SCHEMES.index(sgs), rule, 0.05, 3, i) for i in (0, 1)
    ]
    assert [fastsgs.dispatch(shop, sgs, MIXED).makespan] == values[:1]
    assert fastsgs.sample(shop, sgs, MIXED, 2, seed=3, record=True).values.tolist() == values


def sweep(sgs, count, unit=1):
    rng, sizes = np.random.default_rng(count), set()
    for seed in range(count):
        many = {"min_jobs": 30, "max_jobs": 40, "max_machines": 20} if seed % 5 == 4 else {}
        shop = awkward_shop(seed, unit=unit, **many)
        text = formulas.random_formula(rng, (8, 25, 300)[seed % 3], IN_LANES)
        rule = checked_rule(f"{text} + {rng.choice(IN_LANES)} * start")
        problem, alpha = pin(shop, **pins(shop, seed)), (0, 0.05, 0.8)[seed // 3 % 3]
        if keys_of(problem, rule).formulas is not None:
            sizes.add(compare(problem, sgs, rule, OBJECTIVES[seed % 6], alpha))
    return sizes


@pytest.mark.parametrize("sgs", SCHEMES)
def test_lanes_give_the_passes_of_the_queued_kernel(sgs):
    assert sweep(sgs, 90) == {16}


def test_wide_lanes():
    assert 32 in sweep("egt1", 40, unit=30_011)


def test_lanes_of_another_cpu(monkeypatch):
    other = not lane_sizes._has_avx512()
    monkeypatch.setattr(lane_sizes, "_has_avx512", lambda: other)
    monkeypatch.setattr("fastsgs._runtime.threads._calls", {})
    assert sweep("gt", 40) == {16}


@pytest.mark.parametrize("unit", [1, 0.1])
@pytest.mark.parametrize("sgs", ["semi_active", "gt"])
def test_a_linear_formula_is_a_rule(sgs, unit):
    """Also where 0.1 × 3 is not 0.3 in floats."""
    text = "start + setup / 2 - 0.1 * (work_remaining - duration) + 7"
    for seed in range(20):
        shop = awkward_shop(seed, unit=unit, min_jobs=5, release_dates=None)
        rest = [
            shop.duration[o + 1 :][shop.job[o + 1 :] == j].sum() for o, j in enumerate(shop.job)
        ]
        rule = fastsgs.Rule(10, 5, -np.round(rest, 6))
        ours, its = (fastsgs.sample(shop, sgs, r, 20, seed=1, record=True) for r in (text, rule))
        assert ours.values.tolist() == its.values.tolist()
        assert keys_of(pin(shop), checked_rule(text)).formulas is None


@pytest.mark.parametrize("text", ["start + duration", "max(start, due) - queue_work", "-slack"])
@pytest.mark.parametrize("offset", [10**8, 10**14])
def test_whole_numbers_compare_exactly(text, offset):
    for seed in range(6):
        shop = awkward_shop(seed, min_jobs=5)
        jobs = [[(k, offset + p) for k, p in job] for job in shop.jobs]
        check(shop.replace(jobs=jobs), SCHEMES[seed], text, number=int)


def first_job(text, **data):
    """Of jobs with the durations 1 to 4 on one machine; `0 * now` has the formula interpreted."""
    shop = fastsgs.Instance([[(0, p)] for p in (1, 2, 3, 4)])
    rules = (fastsgs.Formula(each, **data) for each in (text, f"({text}) + 0 * now"))
    (job,) = {int(fastsgs.dispatch(shop, "sa", rule).start.argmin()) for rule in rules}
    return job


def test_odd_values():
    assert first_job("-(duration / (duration - 3) == 1)") == 2
    assert first_job("sqrt(duration - 4) + exp(1000)") == 3  # NaN goes after infinity.
    assert first_job("log(-duration)") == 0
    assert first_job("log(abs(duration - 2))") == 1
    assert first_job("x", x=[0.1 + 0.2, 0.3, 1, 1]) == 0
    assert first_job("1e15 - duration") == 3


@pytest.mark.parametrize("function", [math.log, math.exp])
def test_our_own_log_and_exp(function):
    from fastsgs._schemes.formulas.tables import interpreted, programs_of

    rng = np.random.default_rng(1)
    x = np.r_[np.exp(rng.uniform(-744, 709, 500)), rng.uniform(0.5, 2, 500)]
    x = x if function is math.log else np.log(x)
    formula, shop = (
        fastsgs.Formula(f"{function.__name__}(x)", x=x),
        fastsgs.generate(1000, 1, setups=None),
    )
    values = interpreted(shop, programs_of([formula])).formulas.columns[: len(x)]
    expected = np.array([function(each) for each in x])
    assert (np.abs(values - expected) <= 2 * np.spacing(np.abs(expected))).all()


def test_noise_samples_by_softmax():
    """The job that goes first ends the schedule's flow time in a way that tells it."""
    shop, passes = fastsgs.Instance([[(0, 1)]] * 3, weights=[1, 10, 100]), 20_000
    rule = fastsgs.Formula("score + 2 * noise", score=[0, 1, 3])
    result = fastsgs.sample(
        shop, "sa", rule, passes, seed=1, objective="total_flow_time", record=True
    )
    places = result.values[:, None] // [1, 10, 100] % 10
    chances = np.exp(-np.array([0, 1, 3]) / 2)
    assert places[0].tolist() == [1, 2, 3]
    np.testing.assert_allclose((places == 1).mean(axis=0), chances / chances.sum(), atol=0.012)


@pytest.mark.parametrize("rule", ["auto", "start + noise"])
def test_noise_takes_the_place_of_alpha(rule):
    with pytest.raises(ValueError, match=r"alpha is 0\.2, but this rule samples by its own"):
        fastsgs.sample(fastsgs.load("t2-ps01"), "gt", rule, alpha=0.2)


def test_noise_without_weight_departs_from_nothing():
    shop = fastsgs.load("t2-ps11")
    quiet = fastsgs.sample(shop, "gt", "setup * now + 0 * noise", 50, seed=1, record=True)
    plain = fastsgs.sample(shop, "gt", "setup * now", 50, alpha=0, seed=1, record=True)
    assert quiet.values.tolist() == plain.values.tolist()


@pytest.mark.parametrize("rule", ["auto", "atcs", MIXED, "start + 2 * setup"])
def test_compiled_code_gives_the_same_passes(rule):
    shop = fastsgs.generate(8, 4, due_factor=1.5, seed=2)
    packed = compiled.pack(shop)
    state = compiled.new_state(packed)
    own = compiled.pack_rule(shop, packed, rule, objective="total_tardiness")
    for code, sgs in enumerate(SCHEMES):
        values = []
        for index in range(5):
            compiled.run_pass(packed, state, code, own, 0.05, 7, index)
            values.append(compiled.objective(packed, state, compiled.TOTAL_TARDINESS))
        options = {"seed": 7, "objective": "total_tardiness", "record": True}
        assert fastsgs.sample(shop, sgs, rule, 5, **options).values.tolist() == values
