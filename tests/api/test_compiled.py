"""The schemes from a user's own compiled code."""

import copy
import pickle
import random

import numpy as np
import pytest
from numba import njit

import fastsgs
from fastsgs import compiled
from fastsgs._model.core import core_of
from tests.support.reference import SCHEMES, Construction
from tests.support.shops import awkward_plant, awkward_shop, example_1


@pytest.mark.parametrize("sgs", SCHEMES)
def test_stepping_with_undo_equals_the_reference(sgs):
    """A random walk down and up the tree, compared with a fresh replay at each node."""
    code = SCHEMES.index(sgs)
    for seed in range(40):
        instance = awkward_plant(seed, max_jobs=4) if seed % 2 else awkward_shop(seed)
        if seed % 2 and core_of(instance).shop.clocks is None:
            continue  # Plants without calendars would compile all of this a third time.
        shop, rng, path = compiled.pack(instance), random.Random(seed), []
        state, out = compiled.new_state(shop), np.empty((2, shop.n_candidates), np.int64)
        while True:
            replay = Construction(instance)
            for candidate in path:
                replay.place(sgs, *candidate)
            eligible = list(
                map(tuple, out.T[: compiled.candidates(shop, state, code, *out)].tolist())
            )
            assert eligible == replay.eligible(sgs)
            operations = out[0, : compiled.eligible(shop, state, code, out[0])].tolist()
            assert operations == sorted({operation for operation, _ in eligible})
            assert {o: state.start[o] for o, _ in path} == replay.start
            if not eligible:
                break
            if path and rng.random() < 0.35:
                assert compiled.undo(shop, state) == path.pop()[0]
                continue
            o, k = rng.choice(eligible)
            if rng.random() < 0.5:
                compiled.place_on(shop, state, code, o, k)
            else:
                k = replay.best(sgs, {each: 0 for each in eligible if each[0] == o}, min)[1]
                compiled.place(shop, state, code, o)
            path.append((o, k))
        schedule = compiled.to_schedule(instance, shop, state)
        assert schedule.sequences == replay.lines
        assert (
            compiled.objective(shop, state, compiled.TOTAL_SETUP_TIME) == schedule.total_setup_time
        )
        for k, line in enumerate(replay.lines):
            free = replay.end(line[-1]) if line else instance.machine_ready[k]
            assert compiled.machine_free(shop, state, k) == free


def test_passes_and_decoding_inside_njit_without_allocation():
    """Without Numba's run time, code that allocates does not compile."""

    @njit(_nrt=False)
    def run(shop, state, spare, rule, priorities, values):
        for index in range(len(values)):
            values[index] = compiled.run_pass(shop, state, compiled.EGT2, rule, 0.05, 9, index)
        compiled.reset(shop, spare)
        compiled.copy(spare, state)
        values[7] = compiled.complete(shop, state, compiled.EGT2, rule, 0.05, 9, 7)
        compiled.decode(shop, state, compiled.SERIAL, priorities)
        return compiled.objective(shop, state, compiled.TOTAL_FLOW_TIME)

    instance = fastsgs.load("t2-ps01")
    fixed = fastsgs.dispatch(instance).started_before(100)
    shop = compiled.pack(instance, fixed=fixed, now=100.5)
    state, rule = compiled.new_state(shop), compiled.pack_rule(instance, shop, "minend")
    priorities, values = np.random.default_rng(0).normal(size=50), np.empty(20, np.int64)
    flow = run(shop, state, compiled.new_state(shop), rule, priorities, values)

    options = {"fixed": fixed, "now": 100.5}
    sampled = fastsgs.sample(instance, "egt2", "minend", 20, seed=9, record=True, **options)
    decoded = fastsgs.decode(instance, priorities, **options)
    assert (values / shop.scale).tolist() == sampled.values.tolist()
    assert compiled.to_schedule(instance, shop, state) == decoded
    assert flow / shop.scale == decoded.total_flow_time


def test_questions_about_a_node():
    shop = compiled.pack(example_1())
    state = compiled.new_state(shop)
    assert [compiled.place(shop, state, compiled.SERIAL, o) for o in (2, 3)] == [0, 5]
    assert [compiled.next_operation(shop, state, job) for job in (0, 1)] == [0, -1]
    assert [compiled.job_ready(shop, state, job) for job in (0, 1)] == [0, 7]
    assert [compiled.machine_free(shop, state, k) for k in (0, 1)] == [7, 5]
    compiled.reset(shop, state)
    assert compiled.next_operation(shop, state, 1) == 2


def test_misuse_raises():
    """No call can write out of bounds."""
    instance, larger = example_1(), compiled.pack(fastsgs.load("ft06"))
    shop = compiled.pack(instance)
    state, rule = compiled.new_state(shop), compiled.pack_rule(instance, shop, "spt")
    for message, call in {
        "next one": lambda: compiled.place(shop, state, 0, 1),
        "next one of": lambda: compiled.place(shop, state, 0, 99),
        "sgs must be": lambda: compiled.place(shop, state, 7, 0),
        "no place": lambda: compiled.undo(shop, state),
        "another shop": lambda: compiled.reset(larger, state),
        "rule was packed": lambda: compiled.run_pass(larger, state, 0, rule, 0.1, 0, 0),
        "target was made": lambda: compiled.copy(state, compiled.new_state(larger)),
        "alpha": lambda: compiled.run_pass(shop, state, 0, rule, 1.5, 0, 0),
        "room": lambda: compiled.eligible(shop, state, 0, np.empty(1, np.int64)),
        "NaN": lambda: compiled.decode(shop, state, 0, np.full(4, np.nan)),
        "one entry": lambda: compiled.decode(shop, state, 0, np.zeros(3)),
        "due dates": lambda: compiled.objective(shop, state, compiled.TARDY_JOBS),
        "not finished": lambda: compiled.to_schedule(instance, shop, state),
        "not made from": lambda: compiled.pack_rule(instance, larger, "spt"),
        "no job": lambda: compiled.job_ready(shop, state, 2),
    }.items():
        with pytest.raises((ValueError, IndexError), match=message):
            call()


@pytest.mark.parametrize("sgs", SCHEMES)
def test_a_rollout_from_a_copy_equals_the_reference(sgs):
    """The copy goes over an earlier rollout, and can still undo."""
    code = SCHEMES.index(sgs)
    for seed in range(40):
        instance = awkward_plant(seed, max_jobs=4) if seed % 2 else awkward_shop(seed)
        if seed % 2 and core_of(instance).shop.clocks is None:
            continue
        shop, rng, replay = compiled.pack(instance), random.Random(seed), Construction(instance)
        state, spare = compiled.new_state(shop), compiled.new_state(shop)
        rule = compiled.pack_rule(instance, shop, "mwkr")
        for _ in range(instance.n_operations // 2):
            replay.place(sgs, *(candidate := rng.choice(replay.eligible(sgs))))
            compiled.place_on(shop, state, code, *candidate)
        extra, machine = rng.choice(replay.eligible(sgs))
        compiled.place_on(shop, state, code, extra, machine)
        compiled.run_pass(shop, spare, code, rule, 0.5, seed, 1)
        compiled.copy(state, spare)
        assert compiled.undo(shop, spare) == extra
        makespan = compiled.complete(shop, spare, code, rule, 0.5, seed, 0)
        while eligible := replay.eligible(sgs):
            replay.place(
                sgs, *replay.best(sgs, {c: replay.priority(sgs, "mwkr", *c) for c in eligible}, min)
            )
        schedule = compiled.to_schedule(instance, shop, spare)
        assert (schedule.sequences, schedule.makespan) == (replay.lines, makespan)
        assert dict(enumerate(schedule.start)) == replay.start
        assert compiled.undo(shop, state) == extra


def test_pins_close_the_gaps_that_a_rollout_still_uses():
    instance = fastsgs.Instance([[(0, 5), (1, 5)], [(1, 5)]])
    shop = compiled.pack(instance)
    state, rule = compiled.new_state(shop), compiled.pack_rule(instance, shop, "spt")
    fixed = {o: compiled.place(shop, state, compiled.SERIAL, o) for o in (0, 1)}
    assert compiled.complete(shop, state, compiled.SERIAL, rule, 0.0, 0, 0) == 10
    assert fastsgs.sample(instance, iters=1, fixed=fixed).lower_bound == 15


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda state: pickle.loads(pickle.dumps(state))])
def test_a_deep_copy_of_a_state_works(clone):
    shop = compiled.pack(fastsgs.load("t2-ps01"))
    state = clone(compiled.new_state(shop))
    assert [compiled.place(shop, state, compiled.SERIAL, o) for o in range(3)] == [10, 31, 84]


def test_the_rule_and_the_state_of_a_like_shop_are_refused():
    one, two = fastsgs.load("la16"), fastsgs.load("la17")
    first, other, pinned = compiled.pack(one), compiled.pack(two), compiled.pack(one, now=5)
    rule, state = compiled.pack_rule(one, first, "mwkr"), compiled.new_state(first)
    with pytest.raises(ValueError, match="rule was packed for another"):
        compiled.run_pass(other, state, compiled.SERIAL, rule, 0.0, 0, 0)
    for shop in (other, pinned):
        with pytest.raises(ValueError, match="state was made for another"):
            compiled.place(shop, state, compiled.SERIAL, 0)
    later = fastsgs.dispatch(one, "nd1", "mwkr", now=5).makespan
    assert compiled.run_pass(pinned, state, compiled.ND1, rule, 0.0, 0, 0) == later
    general, plain = compiled.pack_rule(one, first, "minstart"), fastsgs.dispatch(two).makespan
    assert compiled.run_pass(other, state, compiled.ND1, general, 0.0, 0, 0) == plain
