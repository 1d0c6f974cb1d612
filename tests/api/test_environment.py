"""Many shops, stepped at once, and the terms that a policy sees of them."""

import copy
import pickle
import random

import numpy as np
import pytest

import fastsgs
from fastsgs import compiled
from fastsgs._model.core import core_of
from fastsgs._model.formulas.terms import TERMS as ALL_TERMS
from fastsgs._model.names import OBJECTIVES
from tests.support.formulas import term_of
from tests.support.reference import SCHEMES, Construction
from tests.support.shops import awkward_plant, awkward_shop, example_1

TERMS = [name for name in ALL_TERMS if name not in ("noise", "n_eligible", "family_work")]


def mixed_shops(first):
    """Of unlike sizes, kinds and scales; one stands there twice."""
    seeds = range(first, first + 5)
    shops = [
        make(s, max_jobs=4, max_steps=3) for s in seeds for make in (awkward_shop, awkward_plant)
    ]
    return [*shops, awkward_shop(first, unit=0.25), shops[0]]


def default_machine(replay, sgs, o, eligible):
    open_to = [each for each in eligible if each[0] == o] or [(o, k) for k in replay.options[o]]
    return replay.best(sgs, dict.fromkeys(sorted(open_to), 0), min)[1]


@pytest.mark.parametrize("sgs", SCHEMES)
def test_an_episode_equals_the_reference(sgs):
    shops, rng = mixed_shops(5 * SCHEMES.index(sgs)), random.Random(1)
    env = fastsgs.Environment(shops, sgs, TERMS)
    env.step(env.eligible.argmax(axis=1))
    env.reset()
    replays = [Construction(shop) for shop in shops]
    while not env.done.all():
        masks, views, actions = env.eligible, env.observe(), []
        for replay, mask, view, done in zip(replays, masks, views, env.done, strict=True):
            eligible, expected = replay.eligible(sgs), np.zeros_like(view)
            assert np.flatnonzero(mask).tolist() == sorted({replay.job[o] for o, _ in eligible})
            assert done == (not eligible)
            for o in {o for o, _ in replay.available()}:
                k = default_machine(replay, sgs, o, eligible)
                expected[replay.job[o]] = [term_of(replay, name, o, k, eligible) for name in TERMS]
            np.testing.assert_allclose(view, expected, rtol=1e-13)
            actions.append((99, 99))
            if eligible:
                (o, k), is_free = rng.choice(eligible), rng.random() < 0.5
                replay.place(sgs, o, default_machine(replay, sgs, o, eligible) if is_free else k)
                actions[-1] = replay.job[o], -1 if is_free else k
        env.step(*zip(*actions, strict=True))
    plans = [env.schedule(row) for row in range(len(shops))]
    for plan, replay in zip(plans, replays, strict=True):
        plan.validate()
        assert (plan.start.tolist(), plan.sequences) == (replay.result()[0], replay.lines)
    for name in (*OBJECTIVES, {"makespan": 0.5, "total_setup_time": 3}):
        assert env.objective(name).tolist() == [plan.objective(name) for plan in plans]


@pytest.mark.parametrize("term", ["slack", "now", "next_queue_work", "duration"])
def test_a_term_alone_is_the_same(term):
    shops = mixed_shops(0)
    alone, whole = (fastsgs.Environment(shops, terms=terms) for terms in ([term], TERMS))
    for _ in range(3):
        for env in (alone, whole):
            env.step(env.eligible.argmax(axis=1))
        assert np.array_equal(alone.observe()[..., 0], whole.observe()[..., TERMS.index(term)])


def test_a_greedy_policy_is_the_rule():
    shops = [fastsgs.generate(n, 4, seed=n) for n in (3, 9, 20)]
    env = fastsgs.Environment(shops, "egt1", ["work_remaining"])
    while not env.done.all():
        env.step(np.where(env.eligible, env.observe()[..., 0], -1).argmax(axis=1))
    assert [env.schedule(i) for i in range(3)] == [
        fastsgs.dispatch(s, "egt1", "mwkr") for s in shops
    ]


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_its_own_way(clone):
    env = fastsgs.Environment([example_1()] * 2, terms=["start"])
    env.step([0, 1])
    other, before = clone(env), env.observe()
    other.step([0, 1])
    assert np.array_equal(env.observe(), before)
    env.step([0, 1])
    assert np.array_equal(env.observe(), other.observe())
    assert other.objective().tolist() == [4, 7]


def test_a_bad_step_names_its_row_and_changes_nothing():
    plant = fastsgs.Instance([[{0: 1, 1: 2}], [(1, 1)], [(1, 3)]], release_dates=[0, 0, 5])
    env = fastsgs.Environment([example_1(), plant], "nd1", ["start", "machine_work"])
    before = env.observe(), env.eligible
    for message, arguments in {
        "row 1: job 2 is not eligible": ([1, 2],),
        "row 0: the job is 2; it must be from 0 to 1": ([2, 0],),
        "row 1: the job is -1": ([1, -1],),
        "row 1: job 0 is not eligible on machine 1": ([1, 0], [1, 1]),
        r"jobs has shape \(1,\)": ([1],),
        "jobs holds float64": ([1.0, 0.0],),
        "machines has shape": ([1, 0], 0),
    }.items():
        with pytest.raises(ValueError, match=message):
            env.step(*arguments)
    assert np.array_equal(env.observe(), before[0]) and np.array_equal(env.eligible, before[1])
    for message, call in {
        "row 1 is not done: 3 operations": lambda: env.schedule(1),
        "the row is 2": lambda: env.schedule(2),
        "row 0: tardy_jobs needs due dates": lambda: env.objective("tardy_jobs"),
        "unknown term 'noise'": lambda: fastsgs.Environment([plant], terms=["noise"]),
        "shops is empty": lambda: fastsgs.Environment([]),
        "must be a fastsgs.Instance": lambda: fastsgs.Environment(["ft06"]),
    }.items():
        with pytest.raises((ValueError, IndexError, TypeError), match=message):
            call()


@pytest.mark.parametrize("seed", range(16))
def test_compiled_terms_equal_the_reference(seed):
    """Along a walk that also undoes and copies, after which the books are made anew."""
    instance = (awkward_plant if seed % 2 else awkward_shop)(seed, max_jobs=4, max_steps=3)
    if seed % 2 and core_of(instance).shop.clocks is None:
        instance = awkward_shop(seed, unit=0.25)  # A third type of shop would compile again.
    shop, rng, replay = compiled.pack(instance), random.Random(seed), Construction(instance)
    state, spare = compiled.new_state(shop), compiled.new_state(shop)
    while eligible := replay.available():
        o, k = rng.choice(eligible)
        for name in TERMS:
            found = compiled.term_on(shop, state, getattr(compiled, name.upper()), o, k)
            assert found == pytest.approx(float(term_of(replay, name, o, k, eligible)), rel=1e-13)
        best = default_machine(replay, "semi_active", o, eligible)
        assert compiled.term(shop, state, compiled.DURATION, o) == replay.options[o][best]
        if rng.random() < 0.3:
            compiled.place_on(shop, state, compiled.SERIAL, *rng.choice(eligible))
            compiled.undo(shop, state)
        compiled.place_on(shop, state, compiled.SERIAL, o, k)
        replay.place("serial", o, k)
        if rng.random() < 0.3:
            compiled.copy(state, spare)
            state, spare = spare, state
    compiled.reset(shop, state)
    with pytest.raises(ValueError, match="such as SLACK"):
        compiled.term(shop, state, compiled.MAKESPAN, 0)
