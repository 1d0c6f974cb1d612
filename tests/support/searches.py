"""The parts of a search, put together as `solve` does, for tests of each."""

import numpy as np

import fastsgs
from fastsgs._model.core import core_of
from fastsgs._model.objectives import goal_of
from fastsgs._model.pins import pin
from fastsgs._runtime.stopwatch import Clock
from fastsgs._search.costs import evaluate
from fastsgs._search.layout import NO_CAP, Method, own_copy
from fastsgs._search.network import Network
from fastsgs._search.run import Limits, Run
from tests.support.shops import awkward_plant
from tests.support.tiny_plants import Walk

JOBS, STRETCHES = Method(1.0, 0.3, 0.01), Method(0.0, 0.3, 0.01)
MIXED = {"total_tardiness": 1, "total_setup_time": 1}


def new_run(instance, objective="makespan", moves=10**6, stability=None):
    goal = goal_of(instance, objective)
    return Run(pin(instance), goal, Clock(), Limits(moves=moves), 1, stability)


def poor_schedule(instance, seed=0):
    """Step by step, with jobs in a random order on random machines."""
    rng, shop = np.random.default_rng(seed), core_of(instance).shop
    machine = shop.option_machine[rng.integers(shop.option_first[:-1], shop.option_first[1:])]
    order = np.argsort(instance.step + rng.random(instance.n_operations))
    sequences = [order[machine[order] == k] for k in range(instance.n_machines)]
    return fastsgs.Schedule.from_sequences(instance, sequences)


def started(instance, objective="makespan", seed=0, stability=None):
    """The network of a shop, and one poor solution in it."""
    network = Network(new_run(instance, objective, stability=stability))
    return network, network.adopt([poor_schedule(instance, seed)])


def longest_paths(objective, count, **options):
    """The `started` networks of those of so many awkward plants that the tabu search serves."""
    for seed in range(count):
        calendars = {"calendars": None} if seed % 2 else {"lags": None}
        plant = awkward_plant(seed, **({"max_jobs": 9, "max_steps": 7} | calendars | options))
        network, solution = started(plant, objective)
        if network.is_longest_path:
            yield seed, network, solution


def improve(improver, network, solutions, work, method=STRETCHES, seed=0, cap=NO_CAP, graph=None):
    """Returns the thread's graph as the improver left it, and the work done."""
    graph = own_copy(network.graph if graph is None else graph, seed)
    budget = network.budget(work, method, np.array([5.0, 5.0]))._replace(cap=cap)
    done = improver.improve(graph, solutions, budget)
    evaluate(own_copy(graph, 0), solutions)
    return graph, done


def assert_matches_reference(network, solutions, row=0):
    """The row's times are those of a walk through the calendars, and its value is theirs."""
    schedule, run = network.schedule(solutions, row), network.run
    schedule.validate()
    walk = Walk(run.problem.instance, run.problem.shop)
    state = walk.begin()
    for operation in network.operations[solutions.order[row]].tolist():
        wanted = operation, schedule.machine[operation]
        *_, start, state = next(move for move in walk.moves(state) if move[:2] == wanted)
        assert start == schedule.start[operation]
    if network.graph.clocks is not None or not run.problem.shop.has_calendars:
        assert solutions.value[row] == run.offer(schedule)
    for sequence in schedule.sequences:
        assert solutions.place[row, sequence].tolist() == list(range(len(sequence)))


def busy_plant(n_jobs, **options):
    features = {"max_alternatives": 3, "max_lag": 60, "calendars": "per_machine"} | options
    dates = {"due_factor": 2, "due_spread": 1.2, "max_weight": 5}
    return fastsgs.generate(n_jobs, 6, **features, **dates, seed=3)
