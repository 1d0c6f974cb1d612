"""Breeding, admission and rounds."""

import math

import numpy as np
import pytest

import fastsgs
from fastsgs._search import parameters, rounds
from fastsgs._search.breeding import DIGITS, breed
from fastsgs._search.costs import evaluate
from fastsgs._search.layout import NO_CAP, own_copy, vacant
from fastsgs._search.parameters import Recipe
from fastsgs._search.selection import admit
from tests.support.searches import assert_matches_reference, poor_schedule, started
from tests.support.shops import awkward_plant


def children_of(network, parents, recipe, size):
    graph, children = own_copy(network.graph, 0), vacant(network.graph, size)
    pairs = parents.rows([0, len(parents.value) - 1] * size)
    breed(graph, pairs, recipe, np.zeros(graph.size), np.zeros(DIGITS + 1, np.int32), children)
    evaluate(graph, children)
    return children


@pytest.mark.parametrize("recipe", [parameters.FOUNDER, Recipe(1.0, *[0.4] * 8)])
def test_children_are_schedules(recipe):
    """However they are disturbed, they hold no cycle."""
    for seed in range(50):
        plant = awkward_plant(seed, max_jobs=9, max_steps=7)
        network, _ = started(plant)
        parents = network.adopt([poor_schedule(plant, seed) for seed in (0, 1)])
        children = children_of(network, parents, recipe, 3)
        for row in range(3):
            assert_matches_reference(network, children, row)


def test_an_undisturbed_child_is_the_serial_schedule_of_its_parent():
    """Breeding decodes as the serial scheme does. Equal durations keep all starts far apart."""
    for seed in range(10):
        instance = fastsgs.generate(8, 5, max_duration=1, max_setup=3, n_families=3, seed=seed)
        network, parent = started(instance)
        child = children_of(network, parent, Recipe(), 1)
        expected = fastsgs.decode(instance, network.schedule(parent, 0).start, "serial")
        assert network.schedule(child, 0) == expected


def test_admission_follows_its_rule():
    """Close solutions compete with each other, and distant ones with the worst."""
    graph, rng = started(fastsgs.load("ft06"))[0].graph, np.random.default_rng(1)
    members, expected = vacant(graph, 6), {}
    for value in rng.permutation(300).tolist():
        child, radius, spot = vacant(graph, 1), int(rng.integers(6)), int(rng.integers(60))
        child.value[0], child.place[0, 1], child.start[0] = value, spot, value
        admit(members, child, radius, NO_CAP, np.zeros(6, np.int64))
        rivals = [other for other, at in expected.items() if abs(at - spot) <= radius]
        if value < min(rivals, default=math.inf):
            expected = {k: at for k, at in expected.items() if k not in rivals} | {value: spot}
            expected = dict(sorted(expected.items())[:6])
        alive = members.value < math.inf
        assert dict(zip(members.value[alive], members.place[alive, 1], strict=True)) == expected
        assert (members.value[alive] == members.start[alive].T).all()


def test_a_crowded_solution_ranks_behind_all_others():
    """It fills a vacant row, and is the first to go."""
    graph = started(fastsgs.load("ft06"))[0].graph
    members, new = vacant(graph, 2), vacant(graph, 3)
    new.value[:], new.busiest[:], new.place[:, 1] = [60, 70, 80], [60, 59, 59], [1, 5, 9]
    admit(members, new.rows([0, 1]), 0, 59, np.zeros(2, np.int64))
    assert sorted(members.value) == [60, 70]
    admit(members, new.rows([2]), 0, 59, np.zeros(2, np.int64))
    assert sorted(members.value) == [70, 80]


def test_a_long_run_goes_in_growing_rounds(monkeypatch):
    """Each begins with the best so far, and the last takes nearly all that is left."""
    works = []

    class Noted(rounds.Population):
        def __init__(self, network, round_, improver, tactics, starts):
            works.append(round_.work)
            assert starts.value.min() == network.run.value
            super().__init__(network, round_, improver, tactics, starts)

    monkeypatch.setattr(rounds, "Population", Noted)
    monkeypatch.setattr(parameters, "FIRST_ROUND", 1.5e6)
    shop = fastsgs.load("t2-ps11")
    alone = fastsgs.solve(shop, work_limit=60_000, seed=1, threads=1)
    assert works == [1.5e6, 12e6, pytest.approx(1.5e8, rel=0.1)]
    assert fastsgs.solve(shop, work_limit=60_000, seed=1, threads=3).best == alone.best
