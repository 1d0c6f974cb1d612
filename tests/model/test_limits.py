"""Precedences, resources and hard limits: the arguments, the validator, and what refuses them."""

import math
import pickle

import numpy as np
import pytest

import fastsgs
from fastsgs import Calendar, InfeasibleError, Instance, Resource, Schedule
from fastsgs._bounds import lower_bound
from fastsgs._library.limits import KINDS
from fastsgs._model.core import core_of
from fastsgs._model.pins import pin
from tests.support.ticks import faults, tiny_limited
from tests.support.tiny_plants import Walk

JOBS = [[(0, 4), (1, 3)], [(1, 2), (0, 5)]]
NAMES = {"job_names": ["A", "B"], "operation_names": ["10", "20", "10", "20"]}


def random_schedules(shop, seed, count):
    """They heed none of the limits."""
    rng, walk = np.random.default_rng(seed), Walk(shop, core_of(shop).shop)
    for _ in range(count):
        state, start = walk.begin(), [0] * shop.n_operations
        lines = [[] for _ in range(shop.n_machines)]
        while moves := list(walk.moves(state)):
            o, k, start[o], state = moves[rng.integers(len(moves))]
            lines[k].append(o)
        yield Schedule(shop, start, sequences=lines)


def test_validate_agrees_with_the_walk_tick_by_tick_and_bounds_hold():
    seen = set()
    for seed in range(150):
        shop = tiny_limited(seed)
        for schedule in random_schedules(shop, seed, 4):
            seen |= {kind for kind, _ in faults(schedule)} or {"none"}
            if faults(schedule):
                with pytest.raises(InfeasibleError):
                    schedule.validate()
                continue
            schedule.validate()
            rest = pin(shop, schedule.started_before(9)).shop
            assert lower_bound(core_of(shop).shop, 0) <= schedule.makespan
            assert lower_bound(rest, 0) <= schedule.makespan
    assert seen == {"none", "arrival", "earliest", "deadline", "pause", "forbidden", "resource"}


@pytest.mark.parametrize("seed", range(25))
def test_limits_outlive_a_pickle_and_json(seed, tmp_path):
    shop = tiny_limited(seed)
    shop.save(tmp_path / "shop.json")
    assert fastsgs.read(tmp_path / "shop.json") == pickle.loads(pickle.dumps(shop)) == shop


def test_operations_go_by_job_and_step():
    shop = Instance(
        JOBS,
        precedences=[(("A", 20), ("B", "20"))],
        resources=[Resource("Jig", operations=[("B", 10), 0])],
        deadlines={("B", 20): 30.5},
        **NAMES,
    )
    assert (shop.precedences, shop.deadlines) == (((1, 3),), {3: 30.5})
    assert shop.resources == (Resource("Jig", operations=[0, 2]),)
    assert shop.add_job([(0, 1)], name="C").deadlines == {3: 30.5}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"precedences": [(1, 2), (3, 0)]}, "cycle: operation 0 .* 1 .* 2 .* 3 .*operation 0"),
        ({"precedences": [(1, 1)]}, "cycle"),
        ({"precedences": [(1, 4)]}, r"precedences\[0\]\[1\] is 4"),
        ({"precedences": [1, 2]}, "must be a pair"),
        ({"precedences": [(("A", 1), 2)]}, 'job "A" has no step 1; its steps are 10, 20'),
        ({"resources": [Resource("Jig"), Resource("Jig")]}, "twice"),
        ({"resources": [Resource("Jig", machines=[2])]}, 'a machine of resource "Jig"'),
        ({"uninterrupted": True, "calendars": Calendar([(0, 4)], 9)}, "operation 3 .* shift is 4"),
        ({"deadlines": {1: 6}}, "deadline of operation 1 .* cannot end before 7"),
        ({"deadlines": {3: 11}, "precedences": [(1, 3)]}, "cannot end before 12"),
        ({"earliest_starts": {0: math.nan}}, "earliest start of operation 0"),
        ({"earliest_starts": {0: 5, 3: 7}, "deadlines": {0: 9, 3: 12}}, "collide.*machine 0 at 7"),
        ({"deadlines": {0: 4, 2: 2}, "resources": [Resource("Jig")]}, 'collide.*"Jig"'),
    ],
)
def test_bad_limits(arguments, message):
    with pytest.raises(ValueError, match=message):
        Instance(JOBS, **NAMES, **arguments)


def test_a_resource_needs_a_unit():
    with pytest.raises(ValueError, match='count of resource "Jig" is 0'):
        Resource("Jig", 0)


def test_pins_need_what_they_wait_for():
    with pytest.raises(InfeasibleError, match=r"pins operation 2 .* but not operation 0"):
        pin(Instance(JOBS, precedences=[(0, 2)]), {2: 9})


def test_what_cannot_hold_limits_refuses_them_by_name(tmp_path):
    shop = Instance(JOBS, resources=[Resource("Jig")], setups=[[0, math.inf], [1, 0]])
    with pytest.raises(ValueError, match="resources, forbidden changeovers"):
        shop.save(tmp_path / "shop.fjs")
    with pytest.raises(ValueError, match="resources, forbidden changeovers"):
        Schedule(shop, [0] * 4).is_active()


@pytest.mark.parametrize("kind", KINDS)
def test_generated_limits_leave_the_rest_of_the_shop_alone(kind):
    options = {"calendars": "shared", "max_alternatives": 2, "seed": 3}
    shop, bare = fastsgs.generate(20, 4, limits=kind, **options), fastsgs.generate(20, 4, **options)
    assert shop != bare
    assert shop.replace(**{"setups": bare.setups} if kind == "forbidden" else {kind: None}) == bare


def test_a_file_of_arcs(tmp_path):
    (tmp_path / "shop.txt").write_text("3 2 2\n0 2\n1 2\n2 0 4 1 5\n1 1 3\n2 0 2 1 2\n")
    jobs = [[{0: 4, 1: 5}], [(1, 3), {0: 2, 1: 2}]]
    assert fastsgs.read(tmp_path / "shop.txt") == Instance(jobs, precedences=[(0, 2)])
