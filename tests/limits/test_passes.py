"""The passes, and the calls that time given orders, on shops with limits."""

import math
from collections import Counter
from itertools import count

import numpy as np
import pytest

import fastsgs
from fastsgs import InfeasibleError, Instance, Resource, Schedule, compiled
from fastsgs._model.names import SCHEMES
from tests.support.ticks import faults, setup_of, tiny_limited
from tests.support.tiny_plants import works

MAY_MISS = {"deadline", "forbidden", "pause"}


def outcome(call, *arguments, **options):
    """The schedules of a call, checked tick by tick, and whether they are feasible."""
    try:
        found = call(*arguments, **options)
    except InfeasibleError as error:
        for schedule in error.result.schedules:
            assert set() < {kind for kind, _ in faults(schedule)} <= MAY_MISS
        return error.result.schedules, False
    schedules = getattr(found, "schedules", [found])
    assert not any(map(faults, schedules))
    return schedules, True


def plant(n_jobs, n_machines, seed=1, limits=True):
    options = {"max_alternatives": 2, "max_lag": 9, "calendars": "per_machine", "due_factor": 2}
    return fastsgs.generate(n_jobs, n_machines, limits=limits, seed=seed, **options)


@pytest.mark.parametrize("sgs", SCHEMES)
def test_every_pass_keeps_the_limits_or_says_what_it_misses(sgs):
    feasible = 0
    for seed in range(60):
        rule = ("minstart", "rand", "spt", "auto")[seed % 4]
        feasible += outcome(fastsgs.sample, tiny_limited(seed), sgs, rule, 8, seed=1, keep=3)[1]
    assert 30 < feasible < 60


def appended(shop, priorities, machines):
    """The semi-active pass, in which each operation tries one tick after the other."""
    calendars, used = shop.calendars or [None] * shop.n_machines, Counter()
    arcs = [*shop.precedences, *((o - 1, o) for o in np.flatnonzero(shop.step))]
    starts, ends, free, family = {}, {}, list(shop.machine_ready), [None] * shop.n_machines
    while left := set(range(shop.n_operations)) - set(ends):
        o = min(left - {b for a, b in arcs if a in left}, key=priorities.__getitem__)
        k, over = machines[o], [ends[a] + shop.lags[a] for a, b in arcs if b == o]
        arrival = max([shop.release_dates[shop.job[o]], *over])
        whole, duration = o in shop.uninterrupted, shop.alternatives[o][k]
        for start in count(max(arrival, shop.earliest_starts.get(o, 0))):
            begin, end, setup, work = (
                start,
                start,
                setup_of(shop, k, family[k], shop.family[o]),
                duration,
            )
            while setup:
                begin, setup = begin - 1, setup - (begin <= 0 or works(calendars[k], begin - 1))
            while work:
                end, work = end + 1, work - works(calendars[k], end)
            spans = {"run": (start, end), "setup": (begin, start), "both": (begin, end)}
            held = [
                (r, tick)
                for r in shop.resources
                if r.operations is None or o in r.operations
                if r.machines is None or k in r.machines
                for tick in range(*spans[r.during])
            ]
            may_begin = begin >= max(free[k], 0 if shop.anticipatory else arrival)
            is_whole = works(calendars[k], start) and (end - start == duration or not whole)
            if may_begin and is_whole and all(used[each] < each[0].count for each in held):
                break
        used.update(held)
        starts[o], ends[o], free[k], family[k] = start, end, end, shop.family[o]
    return [starts[o] for o in sorted(starts)]


def test_an_appended_operation_starts_at_the_first_tick_that_all_limits_allow():
    compared = 0
    for seed in range(120):
        shop, rng = tiny_limited(seed), np.random.default_rng(seed)
        if any(t is not None and np.isinf(t).any() for t in (shop.setups, shop.initial_setups)):
            continue
        priorities = rng.permutation(shop.n_operations)
        (schedule,), _ = outcome(fastsgs.decode, shop, priorities, "semi_active")
        assert schedule.start.tolist() == appended(shop, priorities, schedule.machine)
        compared += 1
    assert compared > 40


def test_evaluate_gives_the_value_of_decode_or_infinity():
    seen = set()
    for seed in range(40):
        shop = tiny_limited(seed)
        rows, names = (
            np.random.default_rng(seed).random((3, shop.n_operations)),
            ["makespan", "total_setup_time"],
        )
        table = fastsgs.evaluate(shop, rows, objective=names)
        assert table[:, 0].tolist() == fastsgs.evaluate(shop, rows).tolist()
        for row, values in zip(rows, table.tolist(), strict=True):
            (schedule,), is_feasible = outcome(fastsgs.decode, shop, row)
            assert values == [schedule.objective(n) if is_feasible else math.inf for n in names]
            seen.add(is_feasible)
    assert seen == {True, False}


@pytest.mark.parametrize(("sgs", "rule"), [("serial", "spt"), ("egt1", "rand"), ("nd2", "atcs")])
def test_long_queues_and_many_gaps_keep_the_limits(sgs, rule):
    shop = plant(400, 4, limits=["precedences", "resources", "earliest_starts", "uninterrupted"])
    for each in (shop, shop.replace(anticipatory=False)):
        fastsgs.sample(each, sgs, rule, 3, seed=1).best.validate()


def test_a_job_waits_until_its_changeover_is_allowed():
    setups = [[0, math.inf, 1], [1, 0, 1], [1, 1, 0]]
    shop = Instance([[(0, 2)]] * 3, [0, 1, 2], setups)
    assert fastsgs.decode(shop, [0, 1, 2], "semi_active").sequences[0] == [0, 2, 1]


def test_a_miss_is_named_and_its_schedule_kept():
    shop = Instance([[(0, 5)], [(0, 5)]], deadlines={0: 6, 1: 8})
    with pytest.raises(InfeasibleError, match="ends at 10, after its deadline, 8") as caught:
        fastsgs.sample(shop, iters=50, alpha=0.5, seed=1, record=True)
    result = caught.value.result
    assert (result.best.start.tolist(), result.improvements) == ([0, 5], [])
    assert np.isinf(result.values).all() and not result.optimal and "infeasible" in result.summary()
    assert fastsgs.score_rules(shop, ["spt"]).tolist() == [[math.inf]]


def test_a_plan_keeps_its_orders_and_is_no_later_under_its_own_durations():
    for seed in range(100):
        (plan,), is_feasible = outcome(
            fastsgs.dispatch, shop := tiny_limited(seed), "serial", "spt"
        )
        if is_feasible and plan.duration.all():
            (again,), _ = outcome(Schedule.from_sequences, shop, plan.sequences)
            assert again.sequences == plan.sequences
            for durations in (plan.duration, plan.duration * 1.0):
                ends = fastsgs.simulate(plan, [durations], objective="completion")
                assert (ends <= plan.completion).all()
    plan = fastsgs.dispatch(plant(40, 9, limits=["resources", "precedences"]), "serial", "spt")
    assert fastsgs.simulate(plan, [plan.duration]) <= plan.makespan


def test_a_longer_operation_delays_those_that_wait_for_it_or_for_its_resource():
    tool = Resource("Tool", operations=[0, 1])
    jobs = [[(0, 2)], [(1, 2)], [(2, 2)]]
    shop = Instance(jobs, precedences=[(1, 2)], resources=[tool], deadlines={2: 7})
    with pytest.warns(UserWarning, match="in 1 of 2 scenarios"):
        ends = fastsgs.simulate(
            fastsgs.dispatch(shop), [[1, 1, 1], [4.5, 2, 2]], objective="completion"
        )
    assert ends.tolist() == [[1, 2, 3], [4.5, 6.5, 8.5]]


def test_sequences_against_a_precedence_are_a_cycle():
    shop = Instance([[(0, 2)], [(0, 2)]], precedences=[(0, 1)])
    with pytest.raises(InfeasibleError, match="form a cycle"):
        Schedule.from_sequences(shop, [[1, 0]])


@pytest.mark.parametrize(
    "call",
    [
        compiled.pack,
        fastsgs.Environment,
        lambda shop: fastsgs.enumerate_schedules(shop, "gt"),
        lambda shop: fastsgs.learn_rule(shop, 0.1),
    ],
)
def test_other_calls_refuse_by_name(call):
    with pytest.raises(ValueError, match="deadlines"):
        call(Instance([[(0, 5)]], deadlines={0: 6}))
