"""The kernels behind `solve`, against plain Python."""

import math

import numpy as np
import pytest

import fastsgs
from fastsgs._model.core import core_of
from fastsgs._model.objectives import goal_of
from fastsgs._model.pins import pin
from fastsgs._model.timing import timing_of
from fastsgs._runtime.jit import entry
from fastsgs._runtime.memory import unchecked
from fastsgs._runtime.stopwatch import Clock
from fastsgs._schemes.measures import TOO_LARGE
from fastsgs._search import evolution, phases, tactics, windows
from fastsgs._search.flow import flow_of
from fastsgs._search.graphs import empty_brood, own_copy, rows_of
from fastsgs._search.kernels.breeding import Recipe, breed
from fastsgs._search.kernels.graph import exchange
from fastsgs._search.kernels.layout import NO_CAP, Effort
from fastsgs._search.kernels.selection import admit
from fastsgs._search.kernels.tabu import tabu_search
from fastsgs._search.network import Network, is_longest_path
from fastsgs._search.pacing import paced_start
from fastsgs._search.run import Run
from fastsgs._search.starts import RuleSearch
from tests.support.shops import awkward_plant

LONGEST_PATHS = ("makespan", "max_lateness")


def plants(objective, count, **options):
    """Those of so many awkward plants that the tabu search serves."""
    for seed in range(count):
        calendars = {"calendars": None} if seed % 2 else {"lags": None}
        plant = awkward_plant(seed, **({"max_jobs": 9, "max_steps": 7} | calendars | options))
        if is_longest_path(core_of(plant).shop, goal_of(plant, objective).code):
            yield seed, plant


def poor_schedule(instance, seed=0):
    """Step by step, with jobs in a random order on random machines."""
    rng, shop = np.random.default_rng(seed), core_of(instance).shop
    machine = shop.option_machine[rng.integers(shop.option_first[:-1], shop.option_first[1:])]
    order = np.argsort(instance.step + rng.random(instance.n_operations))
    sequences = [order[machine[order] == k] for k in range(instance.n_machines)]
    return fastsgs.Schedule.from_sequences(instance, sequences)


def new_run(instance, objective="makespan", moves=10**6):
    limits = {"seconds": math.inf, "moves": moves, "target": -(2**63), "threads": 1}
    goal = goal_of(instance, objective)
    return Run(pin(instance), goal, Clock(), seed=1, progress=False, **limits)


def improve(network, brood, moves, seed=0, stop=0, cap=NO_CAP):
    graph = own_copy(network.graph)
    graph.random[0] = seed
    return tabu_search(graph, brood, Effort(moves, moves, -(2**62), 5, np.array([stop]), cap))


def started(instance, objective="makespan", seed=0):
    """The network of a shop, and one poor schedule in it, timed."""
    network = Network(pin(instance), goal_of(instance, objective).code)
    brood = rows_of(network.brood([poor_schedule(instance, seed)]), [0])
    improve(network, brood, 0)
    return network, brood


def assert_matches_reference(network, brood, objective="makespan", row=0):
    """The row's times are the earliest of its sequences, and its value is theirs."""
    schedule = network.schedule(brood, row)
    schedule.validate()
    assert schedule == fastsgs.Schedule.from_sequences(schedule.instance, schedule.sequences)
    value = goal_of(schedule.instance, objective).of(timing_of(schedule))
    assert network.value(int(brood.value[row])) == value
    assert network.value(network.length(value)) <= value < network.value(network.length(value) + 1)
    for sequence in schedule.sequences:
        places = brood.place[row, network.graph.operations[sequence]]
        assert places.tolist() == list(range(1, len(sequence) + 1))


@pytest.mark.parametrize("objective", LONGEST_PATHS)
def test_tabu_search_keeps_its_times_right(objective):
    """After many incremental updates. It never returns worse, and mostly better."""
    gains = moved = 0
    for seed, plant in plants(objective, 200):
        network, brood = started(plant, objective)
        before, options = brood.value[0], brood.option.copy()
        improve(network, brood, 200, seed)
        assert_matches_reference(network, brood, objective)
        assert brood.value[0] <= before
        gains += brood.value[0] < before
        moved += (brood.option != options).any()
    assert gains > 80 and moved > 30


def busiest(schedule):
    """The greatest sum of durations and setups on a machine."""
    busy = schedule.end - schedule.start + timing_of(schedule).setup
    return max(busy[sequence].sum() for sequence in schedule.sequences)


def test_fines_lead_away_from_crowded_machines():
    """Under a cap of 0, every setup is fined. No length that is returned includes a fine."""
    freed = 0
    for seed in range(40):
        shop = fastsgs.generate(8, 6, n_families=4, max_setup=80, seed=seed)
        (network, free), (_, fined) = started(shop), started(shop)
        improve(network, free, 300, seed)
        improve(network, fined, 300, seed, cap=0)
        for brood in (free, fined):
            assert_matches_reference(network, brood)
            assert brood.busiest[0] == busiest(network.schedule(brood, 0))
        freed += fined.busiest[0] < free.busiest[0]
    assert freed > 25


def test_moves_keep_the_machines_loads_right():
    """The search loads its best schedule when it ends, so this one makes the moves itself."""

    @entry
    def swap(graph, first, second):
        exchange(unchecked(graph, 0), first, first, second)

    for seed in range(10):
        network, brood = started(fastsgs.generate(8, 1, n_families=4, seed=seed))
        graph, rng = own_copy(network.graph), np.random.default_rng(seed)
        tabu_search(graph, brood, Effort(0, 0, 0, 5, np.zeros(1, np.int64)))
        order = network.schedule(brood, 0).sequences[0]
        for at in rng.integers(7, size=20):
            swap(graph, *graph.operations[order[at : at + 2]].tolist())
            order[at : at + 2] = order[at + 1], order[at]
            schedule = fastsgs.Schedule.from_sequences(network.problem.instance, [order])
            assert graph.busy[graph.borders[0]] == schedule.makespan


def test_the_stop_flag_ends_a_search():
    """It is how the time limit and Ctrl-C reach a kernel."""
    network, brood = started(fastsgs.generate(8, 4, seed=1))
    assert improve(network, brood, 1000, stop=1) == 0 < improve(network, brood, 1000)


def test_a_cycle_is_refused():
    """Operations of zero duration can be feasible in a cycle. A spare start then serves."""
    instance = fastsgs.Instance([[(0, 0), (1, 0)], [(1, 0), (0, 0)]])
    cyclic = fastsgs.Schedule(instance, [0] * 4, sequences=[[3, 0], [1, 2]])
    network = Network(pin(instance), 0)
    brood = network.brood([cyclic])
    improve(network, brood, 10)
    assert brood.value.tolist() == [TOO_LARGE, 0]
    assert fastsgs.solve(instance, work_limit=100, initial=cyclic).value == 0


def children_of(network, parents, recipe, size):
    graph, children = own_copy(network.graph), empty_brood(network.graph, size)
    pairs = rows_of(parents, [0, len(parents.value) - 1] * size)
    breed(graph, pairs, recipe, np.zeros(graph.n_nodes), children)
    improve(network, children, 0)
    return children


@pytest.mark.parametrize("founders", [True, False])
def test_children_are_schedules(founders):
    """However they are disturbed, they hold no cycle."""
    for _, plant in plants("makespan", 80):
        network = Network(pin(plant), 0)
        parents = rows_of(network.brood([poor_schedule(plant, seed) for seed in (0, 1)]), [0, 1])
        improve(network, parents, 0)
        recipe = tactics.FOUNDER if founders else tactics.tactics_for(network.graph, 1e6).recipe
        children = children_of(network, parents, recipe, 3)
        for row in range(3):
            assert_matches_reference(network, children, row=row)


def test_an_undisturbed_child_is_the_serial_schedule_of_its_parent():
    """Breeding decodes as the serial scheme does. Equal durations keep all starts far apart."""
    for seed in range(10):
        instance = fastsgs.generate(8, 5, max_duration=1, max_setup=3, n_families=3, seed=seed)
        network, parent = started(instance)
        child = children_of(network, parent, Recipe(), 1)
        expected = fastsgs.decode(instance, network.schedule(parent, 0).start, "serial")
        assert network.schedule(child, 0) == expected


@pytest.mark.parametrize("objective", LONGEST_PATHS)
def test_a_window_has_the_times_of_the_whole(objective):
    """Its operations start as they do there, and its longest path is the longest through them."""
    for seed, plant in plants(objective, 80, min_jobs=3):
        network, brood = started(plant, objective)
        whole, still = own_copy(network.graph), Effort(0, 0, 0, 5, np.zeros(1, np.int64))
        tabu_search(whole, brood, still)
        low, high = np.sort(np.random.default_rng(seed).choice(plant.n_operations + 1, 2, False))
        window = windows.window_of(whole, brood.listed[0], slice(low, high))
        tabu_search(window.graph, window.brood, still)
        start = brood.start[0, window.nodes]
        assert (window.brood.start[0, window.graph.operations] == start).all()
        assert window.brood.value[0] == (start + whole.tail[window.nodes]).max()


def test_sweeps_keep_a_right_schedule():
    """Each window's result is merged into the whole, machines and all."""
    gains = 0
    for _, plant in plants("makespan", 30, min_jobs=5):
        (network, brood), run = started(plant), new_run(plant, moves=2000)
        phases.Crew(run, windows.Sweeps(run, network, brood, math.inf)).work()
        run.best().validate()
        assert timing_of(run.best()).completion.max() == run.value
        gains += run.value < network.value(int(brood.value[0]))
    assert gains > 12


def test_admission_follows_its_rule():
    """Close schedules compete with each other, and distant ones with the worst."""
    graph, rng = Network(pin(fastsgs.load("ft06")), 0).graph, np.random.default_rng(1)
    members, expected = empty_brood(graph, 6), {}
    for value in rng.permutation(300).tolist():
        child, radius, spot = empty_brood(graph, 1), int(rng.integers(6)), int(rng.integers(60))
        child.value[0], child.place[0, 1], child.listed[0], child.start[0] = (
            value,
            spot,
            value,
            value,
        )
        admit(members, child, radius, NO_CAP, np.zeros(6, np.int64))
        rivals = [other for other, at in expected.items() if abs(at - spot) <= radius]
        if value < min(rivals, default=math.inf):
            expected = {k: at for k, at in expected.items() if k not in rivals} | {value: spot}
            expected = dict(sorted(expected.items())[:6])
        alive = members.value < TOO_LARGE
        assert dict(zip(members.value[alive], members.place[alive, 1], strict=True)) == expected
        assert (members.value[alive] == members.listed[alive].T).all()
        assert (members.value[alive] == members.start[alive].T).all()


def test_a_crowded_schedule_ranks_behind_all_others():
    """It fills a vacant row, and is the first to go."""
    graph = Network(pin(fastsgs.load("ft06")), 0).graph
    members, brood = empty_brood(graph, 2), empty_brood(graph, 3)
    brood.value[:], brood.busiest[:], brood.place[:, 1] = [60, 70, 80], [60, 59, 59], [1, 5, 9]
    admit(members, rows_of(brood, [0, 1]), 0, 59, np.zeros(2, np.int64))
    assert sorted(members.value) == [60, 70]
    admit(members, rows_of(brood, [2]), 0, 59, np.zeros(2, np.int64))
    assert sorted(members.value) == [70, 80]


def test_a_long_run_goes_in_growing_rounds(monkeypatch):
    """Each begins with the best so far, and the last takes all that is left."""
    rounds = []

    class Noted(evolution.Evolution):
        def __init__(self, run, network, starts, tactics, moves):
            before = run.value
            super().__init__(run, network, starts, tactics, moves)
            rounds.append(moves)
            assert self.best().value[0] == before

    monkeypatch.setattr(phases, "Evolution", Noted)
    monkeypatch.setattr(phases, "seconds_a_move", lambda size: phases._FIRST_ROUND_SECONDS / 512)
    shop = fastsgs.load("t2-ps11")
    alone = fastsgs.solve(shop, work_limit=60_000, seed=1, threads=1)
    assert rounds == [512, 4096, math.inf]
    assert fastsgs.solve(shop, work_limit=60_000, seed=1, threads=3).best == alone.best


def test_a_large_shop_gains_from_rules_and_from_moves(monkeypatch):
    """It has too few moves for a population, so its best schedule is swept."""
    instance = fastsgs.generate(150, 20, setups="euclidean", seed=1)
    searched = fastsgs.solve(instance, work_limit=20_000, seed=1, threads=1)
    searched.best.validate()
    assert fastsgs.solve(instance, work_limit=20_000, seed=1, threads=3).best == searched.best
    monkeypatch.setattr(windows.Sweeps, "plan", lambda self: None)
    ruled = fastsgs.solve(instance, work_limit=20_000, seed=1)
    assert searched.value < ruled.value < fastsgs.dispatch(instance).makespan


def test_a_cancelled_pass_leaves_no_schedule():
    """A pass can outlast the time limit, and half of one must not be taken for a result."""
    run = new_run(fastsgs.load("ft10"))
    rules = RuleSearch(run)
    rules.first_pass()
    trial = rules.plan()
    rules.cancel()
    rules.worker()(trial)
    rules.absorb(trial)
    assert trial.schedule is None and run.passes == 1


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
