"""The schedules that a search begins with."""

import numpy as np

import fastsgs
from fastsgs._model.core import core_of
from fastsgs._model.names import SERIAL
from fastsgs._model.pins import pin
from fastsgs._schemes.layout import MISSED
from fastsgs._search.starts.fitting import RuleSearch, Trial, fitted_passes
from fastsgs._search.starts.flow import flow_of
from fastsgs._search.starts.limits import urgencies
from fastsgs._search.starts.pacing import paced_start
from tests.support.searches import MIXED, busy_plant, new_run


def test_a_cancelled_pass_leaves_no_schedule():
    """A pass can outlast the time limit, and half of one must not be taken for a result."""
    run = new_run(fastsgs.load("ft10"))
    rules = RuleSearch(run)
    trial = rules.plan()
    rules.cancel()
    rules.do(trial)
    rules.absorb(trial)
    assert trial.schedule is None and run.passes == 0


def test_a_full_shop_is_paced():
    """Jobs and machines of the hidden plan never wait. No rule comes near it; pacing does."""
    rng = np.random.default_rng(1)
    lengths = rng.integers(1, 100, 40).tolist()
    routes = np.array([rng.permutation(15) for _ in lengths]).T
    shop = fastsgs.Instance([list(zip(route, lengths, strict=True)) for route in routes])
    (paced,) = paced_start(new_run(shop))
    assert paced.makespan == sum(lengths)
    assert paced_start(new_run(fastsgs.load("ft10"))) == []


def test_jobs_that_flow_get_johnsons_order():
    """Short work on the first machine comes first, and short work on the second last."""
    shop = fastsgs.Instance(
        [[(0, a), (1, b)] for a, b in [(5, 2), (1, 6), (9, 7), (3, 8), (10, 4)]]
    )
    assert flow_of(core_of(shop).shop).places().argsort().tolist() == [1, 3, 2, 4, 0]
    assert flow_of(core_of(fastsgs.load("ta01")).shop) is None


def test_the_first_rules_meet_due_dates_that_can_be_met():
    """A large plant has time for a few passes only, so one of them must follow the due dates."""
    instance = fastsgs.generate(300, 10, max_alternatives=3, due_factor=2, due_spread=2, seed=4)
    by_start = fastsgs.dispatch(instance).objective("total_tardiness")
    result = fastsgs.solve(instance, objective="total_tardiness", work_limit=500, seed=1)
    assert result.passes < 10
    assert result.value < by_start / 20


def test_only_a_deadline_within_the_plan_is_urgent_at_first():
    shop = fastsgs.Instance([[(0, 5), (1, 5)]] * 3, deadlines={1: 20, 3: 500})
    within, any_, by_bans = urgencies(pin(shop), 100)
    assert within[0] < within[1] < 0 == within[2] == within[3] == within[4]
    assert any_[0] < any_[2] < 0 == any_[4] and not by_bans.any()
    assert not len(urgencies(pin(fastsgs.load("ft10")), 100))


def test_a_lead_puts_a_family_first():
    """No feature tells the two apart, but the changeover is long in one direction only."""
    shop = fastsgs.Instance([[(0, 3)]] * 40, [0, 1] * 20, [[0, 90], [4, 0]], [0, 1])
    rules = RuleSearch(new_run(shop))
    for leads, makespan in (((0, 0), 210), ((0, -1), 125)):
        rules.do(trial := Trial(SERIAL, np.r_[0, 0, 0, 0, 0, leads].astype(float)))
        assert trial.value == trial.schedule.makespan == makespan


def test_the_fit_values_its_passes_as_the_run_does():
    """It takes the kernels' values, and offers the run only those that it may keep."""
    for limits in (False, ["resources", "precedences", "deadlines"]):
        shop = busy_plant(12, limits=limits)
        rules, judge = RuleSearch(run := new_run(shop, MIXED)), new_run(shop, MIXED)
        while (trial := rules.plan()) is not None:
            rules.do(trial)
            rules.absorb(trial)
            exact = judge.offer(trial.schedule)
            assert trial.value == exact or exact > MISSED
        assert run.value == judge.value < MISSED and run.passes > 40


def test_the_fit_gives_up_far_behind_the_callers_schedule():
    shop, passes = busy_plant(30), []
    good = fastsgs.solve(shop, objective=MIXED, work_limit=300_000, seed=1).best
    for initial in (fastsgs.dispatch(shop), good):
        (run := new_run(shop, MIXED, 10**5)).offer(initial)
        fitted_passes(run)
        passes.append(run.passes)
    assert passes[0] > 60 and passes[1] < 20
