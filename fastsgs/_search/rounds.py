"""The course of a run: starts, a race between the improvers, rounds of the winner, and settling."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from fastsgs._bounds import weighted_bound
from fastsgs._model.schedule import Schedule
from fastsgs._model.timing import timing_of
from fastsgs._search import parameters
from fastsgs._search.annealing import first_temperature
from fastsgs._search.costs import evaluate
from fastsgs._search.improvers import ANNEALING, Improver, improvers_for
from fastsgs._search.layout import Solutions, joined
from fastsgs._search.lists.chains import Chains
from fastsgs._search.network import Network
from fastsgs._search.population import Population
from fastsgs._search.run import Round, Run
from fastsgs._search.starts.fitting import fitted_passes
from fastsgs._search.starts.pacing import paced_start
from fastsgs._search.starts.rules import first_passes
from fastsgs._search.sweeps import Sweeps
from fastsgs._search.workers import WorkerPool

_LARGEST_VALUE = 8 * 10**18  # Kernels give up on a weighted sum a little above this.
_MOST_PRICES, _SHARE_A_PRICE = 6, 0.08


def search(run: Run, initial: Iterable[Schedule]) -> None:
    """Offer ever better schedules to `run`, until it is over."""
    starts = _starts(run, initial)
    if not run.size or run.is_spent() or run.value <= run.target:
        return
    if run.seconds_left() < run.seconds_to_prepare():
        return
    if run.goal.of(timing_of(run.kept[0].schedule)) > _LARGEST_VALUE:
        raise ValueError(
            f"{run.goal.label} is past the limit of {_LARGEST_VALUE:.0e} steps of time "
            "and weight; use smaller weights or a coarser unit of time"
        )
    if run.stability is not None and run.stability.follows is not None:
        starts = _lower_the_price(run)
    if run.problem.shop.limits is not None:
        for round_ in _rounds(run, 0):
            _anneal_list(run, round_, run.kept[0].schedule)
        return
    network = Network(run)
    solutions = network.adopt(starts)
    if run.seconds_left() < parameters.seconds_for_threads(run.size):
        _sprint(network, solutions.best())
        return
    settling = parameters.settling(run.size, run.work_left())
    improver, solutions = _race(network, solutions)
    for round_ in _rounds(run, settling):
        solutions = _improved(network, round_, improver, solutions)
    if settling and not run.is_spent() and run.value > run.target:
        _settle(network, Round(run, 1, settling if run.is_over() else math.inf, settles=True))


def _rounds(run: Run, spared: float) -> Iterator[Round]:
    """Ever longer ones. The last takes all the work that is left, but for what is `spared`."""
    work = parameters.FIRST_ROUND
    while work < math.inf and _may_go_on(run):
        left = run.work_left()
        work = math.inf if left < parameters.ROUND_GROWTH * work else work
        yield Round(run, max(0.5, 1 - spared / left), work)
        work *= parameters.ROUND_GROWTH


def _may_go_on(run: Run) -> bool:
    """A list takes long to set up: each unit of a crew gets its own holders."""
    has_list = run.problem.shop.limits is not None
    return not run.is_over() and run.seconds_left() > 3 * has_list * run.seconds_to_prepare()


def _anneal_list(run: Run, round_: Round, start: Schedule) -> None:
    WorkerPool(run, round_, Chains(run, round_, start)).work()


def _starts(run: Run, initial: Iterable[Schedule]) -> list[Schedule]:
    """Schedules to search from, best first. The run has been offered them, and has its bound."""
    starts = []
    for start in initial:
        starts.append((run.offer(start), start))
        if run.is_over():
            break
    starts = sorted(starts, key=lambda pair: pair[0])[:1]
    if not (starts and run.is_spent()):
        starts += [(run.offer(start), start) for start in first_passes(run)]
    run.report()
    has_time = run.seconds_left() > parameters.seconds_for_threads(run.size)
    if run.size and has_time and not run.is_over():
        if run.seconds_left() > 15 * _seconds_to_bound(run):
            run.bound = weighted_bound(run.problem.shop, run.goal.weights)
        starts += [(run.offer(start), start) for start in paced_start(run)]
        starts += (fitted := fitted_passes(run))
        for value, start in fitted:  # One that seems better than the run's has bans to mend.
            if run.problem.shop.limits is not None and value < run.value and _may_go_on(run):
                round_ = Round(run, parameters.MENDING, parameters.MENDING_WORK * run.size)
                _anneal_list(run, round_, start)
    starts = sorted(starts, key=lambda pair: pair[0])
    return [start for _, start in starts[: 1 if run.size > parameters.LARGE else None]]


def _lower_the_price(run: Run) -> list[Schedule]:
    """Short rounds, while the price of resequencing falls with the value.

    The first, at a high price, makes the few changes that gain most.
    """
    run.reprice()
    for _ in range(_MOST_PRICES):
        if run.is_over() or _SHARE_A_PRICE * run.seconds_left() < run.seconds_to_prepare():
            break
        network = Network(run) if run.problem.shop.limits is None else None
        round_, start = Round(run, _SHARE_A_PRICE, parameters.FIRST_ROUND), run.kept[0].schedule
        if network is None:
            _anneal_list(run, round_, start)
        else:
            _improved(network, round_, ANNEALING, network.adopt([start]))
        if run.reprice() > 0.8:
            break
    return [run.kept[0].schedule]


def _seconds_to_bound(run: Run) -> float:
    """A generous guess, since the bound cannot be cut short. It studies machines' setup tables."""
    shop = run.problem.shop
    table = min(shop.setups.shape[1], run.size) ** 2
    each = 1e-5 if shop.has_calendars or shop.has_choice else 1e-6
    return 2e-3 + each * run.size + 2e-8 * min(table * len(shop.machine_free), table + 2 * 10**7)


def _sprint(network: Network, solution: Solutions) -> None:
    """One local search in the caller's thread, for a run that is too short to start others."""
    run, graph, improver = network.run, network.graph, improvers_for(network)[0]
    work = max(run.seconds_left(), 0) * run.pace * parameters.SPRINT_PACE
    temperatures = np.full(2, first_temperature(graph) / 16)
    graph.random[0] = run.draw()
    budget = network.budget(min(work, run.work - run.spent), parameters.SPRINT, temperatures, 1.0)
    improver.improve(graph, solution, budget)
    evaluate(graph, solution)
    network.offer(solution)


def _race(network: Network, starts: Solutions) -> tuple[Improver, Solutions]:
    """The improver that gains most in a short round, and the starts with what the race found."""
    run, improvers = network.run, improvers_for(network)
    work = min(parameters.RACE_SHARE * run.work_left(), parameters.FIRST_ROUND / 8)
    if len(improvers) == 1 or work < parameters.SHORTEST_RACE or run.is_over():
        return improvers[0], starts
    found = [_improved(network, Round(run, 0.25, work), each, starts) for each in improvers]
    gains = starts.value.min() - np.array([best.value[0] for best in found])
    gains[0] *= parameters.HEAD_START
    return improvers[int(gains.argmax())], joined([found[int(gains.argmax())], starts])


def _improved(network: Network, round_: Round, improver: Improver, starts: Solutions) -> Solutions:
    """The best solution of a round: of a population if it can afford one, or else of sweeps."""
    if round_.is_over():
        return starts.best()
    tactics = improver.tactics(network.graph, round_.work)
    if tactics.members > 1:
        return _run(network.run, round_, Population(network, round_, improver, tactics, starts))
    sweeps = Sweeps(network, round_, improver, tactics, starts, network.graph)
    return _run(network.run, round_, sweeps)


def _run(run: Run, round_: Round, search: Population | Sweeps) -> Solutions:
    try:
        WorkerPool(run, round_, search).work()
    finally:
        best = search.result()  # After Ctrl-C too, since it ends a sweep that is under way.
    run.report()
    return best


def _settle(network: Network, round_: Round) -> None:
    """Let the jobs end sooner, where that costs nothing."""
    start = network.adopt([network.run.kept[0].schedule])
    haste = 0.5 / (start.completions[0] + 1)  # Too little to outweigh one step of the objective.
    graph = network.graph._replace(sinks=network.graph.sinks.copy())
    graph.sinks["price"][graph.n_machines :] += haste
    tactics = parameters.settling_tactics(graph, round_.work, haste)
    _run(network.run, round_, Sweeps(network, round_, ANNEALING, tactics, start, graph))
