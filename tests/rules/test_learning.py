"""`score_rules`, `learn_rule`, and the bundled rules."""

from itertools import product

import numpy as np
import pytest

import fastsgs
from fastsgs._library.rules import Case, bundle, network_for
from fastsgs._model.formulas.networks import FEATURES
from fastsgs._model.names import OBJECTIVES, SCHEMES
from fastsgs._model.objectives import goal_of
from fastsgs._schemes.formulas.scoring import parties_of
from tests.support.formulas import random_formula
from tests.support.shops import awkward_plant, awkward_shop

GOAL = {"total_tardiness": 2, "total_setup_time": 0.5}


def dispatched(shops, rules, sgs, objective):
    options = {"objective": objective, "seed": 0}
    plans = [[fastsgs.dispatch(shop, sgs, rule, **options) for shop in shops] for rule in rules]
    return [[plan.objective(objective) for plan in row] for row in plans]


def alike(count, **options):
    options = {"due_factor": 1.5, "max_weight": 3, "max_release": 40} | options
    return [fastsgs.generate(7, 3, seed=seed, **options) for seed in range(count)]


@pytest.mark.parametrize(
    ("sgs", "objective"), [("serial", GOAL), ("gt", "makespan"), ("egt2", "max_lateness")]
)
def test_scores_are_single_passes(sgs, objective):
    """Shops that share lanes, with setups of each layout, among others that run alone."""
    rng = np.random.default_rng(1)
    mixed = [shop.replace(families=rng.integers(0, 5, 7)) for shop in alike(4)]
    shops = [*alike(34), *mixed, *alike(4, setups="euclidean"), *alike(3, setups=None)]
    shops += [
        *map(awkward_plant, range(4)),
        awkward_shop(1, unit=0.1),
        awkward_shop(2, unit=10**13),
    ]
    rules = ["atcs", "auto", "mwkr", "rand", fastsgs.Rule(1, 2), "start - 0.1 * work_remaining"]
    rules += [random_formula(rng, 20) for _ in range(12)]
    sizes = [len(party.members) for party in parties_of([goal_of(s, objective) for s in shops], 1)]
    assert max(sizes) >= 16 and min(sizes) == 1
    scores = fastsgs.score_rules(shops, rules, sgs, objective=objective, threads=2)
    assert scores.tolist() == dispatched(shops, rules, sgs, objective)


def test_a_schedule_that_outgrows_its_lanes():
    shops = [fastsgs.generate(10, 10, setups=None, max_duration=900, seed=s) for s in range(12)]
    rules = ["-ready - now", "start * now"]
    scores = fastsgs.score_rules(shops, rules, "sa")
    assert scores.tolist() == dispatched(shops, rules, "sa", "makespan")
    assert scores[0].max() > 2**15 > scores[1].max()


@pytest.mark.parametrize("decimals", [0, 2])
def test_scenarios(decimals):
    shop, rules = alike(1)[0], ["atcs", "spt"]
    rows = (shop.duration * np.random.default_rng(1).lognormal(0, 0.3, (9, 21))).round(decimals)
    shops = [shop.replace(jobs=np.c_[shop.machine, row].reshape(7, 3, 2)) for row in rows]
    scores = fastsgs.score_rules(shop, rules, "gt", objective=GOAL, durations=rows)
    assert scores.tolist() == dispatched(shops, rules, "gt", GOAL)


def test_a_scenario_keeps_the_ratios_of_a_choice():
    shop = fastsgs.Instance([[{0: 2, 1: 3}], [(0, 100)]])
    assert fastsgs.score_rules(shop, "-duration", "gt", durations=[[100, 10], [2, 1]]).tolist() == [
        [110, 3]
    ]
    assert fastsgs.score_rules(shop, "-duration", "sa", durations=[[100, 10]]).tolist() == [[150]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rules": ["spt", "start +"]}, r"rules\[1\]: formula, column"),
        ({"rules": 3}, "rules is 3"),
        ({"shops": [*alike(1), fastsgs.load("la01")], "rules": "edd"}, r"shops\[1\]: the rule edd"),
        ({"durations": [[1] * 20]}, r"durations has shape \(1, 20\)"),
        ({"durations": [[1] * 21, [-1] * 21]}, "in row 1 is -1"),
        ({"shops": alike(2), "durations": [[1] * 21]}, "scenarios of one shop"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        fastsgs.score_rules(**{"shops": alike(1), "rules": "spt"} | options)


def test_nothing_to_score():
    assert fastsgs.score_rules([], ["spt"]).shape == (1, 0)
    assert fastsgs.score_rules(alike(2), []).shape == (0, 2)


def test_every_case_has_a_fitted_rule():
    for case in product(range(len(OBJECTIVES)), range(len(SCHEMES)), (False, True), (False, True)):
        network = network_for(Case(*case))
        assert network.weights[0, :-2].tolist() != [FEATURES[f].prior for f in network.features]
    assert all(set(network.features) <= set(FEATURES) for network in bundle().values())


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("choice", [1, 3])
def test_auto_beats_the_named_rules_in_any_unit(objective, choice):
    options = {"due_factor": 1.6, "due_spread": 0.7, "max_weight": 3, "max_alternatives": choice}
    shops = [fastsgs.generate(15, 6, max_setup=40, seed=seed, **options) for seed in range(20)]
    rules = ["auto", "atcs", "mwkr", "spt", "edd", "minstart", "sst", "mod"]
    totals = fastsgs.score_rules(shops, rules, "gt", objective=objective).sum(axis=1)
    assert totals[0] < totals[1:].min()
    for shop, unit in zip(shops, (60, 0.125), strict=False):
        other = shop.replace(
            jobs=[
                [{k: p * unit for k, p in shop.alternatives[6 * j + i].items()} for i in range(6)]
                for j in range(15)
            ],
            **{
                name: getattr(shop, name) * unit
                for name in ("setups", "initial_setups", "due_dates")
            },
        )
        plans = [
            fastsgs.dispatch(each, "gt", "auto", objective=objective) for each in (shop, other)
        ]
        assert (plans[0].start * unit).tolist() == plans[1].start.tolist()


def test_learning_finds_what_auto_does_not_know(monkeypatch):
    """With a clock that counts its readings, so that no machine is too slow."""
    readings = iter(range(10**9))
    monkeypatch.setattr("fastsgs._runtime.stopwatch.Clock.seconds", lambda _: next(readings))
    monkeypatch.setattr("fastsgs._library.rules.bundle", dict)
    shops = [fastsgs.generate(10, 6, setups=None, seed=seed) for seed in range(256)]
    start = fastsgs.learn_rule(shops, 0, sgs="gt")
    rule = fastsgs.learn_rule(shops[:128], 500, sgs="gt", seed=1)
    scores = fastsgs.score_rules(shops[128:], [start, rule, str(rule)], "gt").mean(axis=1)
    assert scores[2] == scores[1] < 0.99 * scores[0]


def test_ctrl_c_keeps_the_rule_so_far(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("fastsgs._schemes.formulas.scoring.Party.values", interrupt)
    with pytest.raises(KeyboardInterrupt) as caught:
        fastsgs.learn_rule(alike(2), 60)
    assert fastsgs.dispatch(alike(1)[0], rule=caught.value.result) == fastsgs.dispatch(
        alike(1)[0], rule="auto"
    )


def test_learning_needs_shops():
    with pytest.raises(ValueError, match="shops is empty"):
        fastsgs.learn_rule([], 1)
