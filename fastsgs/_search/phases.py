"""The course of a run: one pass, the lower bound, the search for a rule, then local search."""

import math

from fastsgs._bounds import weighted_bound
from fastsgs._model.schedule import Schedule
from fastsgs._model.timing import timing_of
from fastsgs._search import sums
from fastsgs._search.crew import Crew
from fastsgs._search.evolution import Evolution
from fastsgs._search.initial import starts_from
from fastsgs._search.instants import try_all_orders
from fastsgs._search.network import Network, is_longest_path
from fastsgs._search.pacing import paced_start
from fastsgs._search.run import Run, seconds_a_move
from fastsgs._search.starts import RuleSearch
from fastsgs._search.tactics import tactics_for
from fastsgs._search.windows import Sweeps

_LARGEST_VALUE = 8 * 10**18  # Kernels give up on a weighted sum a little above this.

# A round settles only at its end. A long run begins with shorter ones, so that it has a good
# schedule early, for a target or for Ctrl-C.
_FIRST_ROUND_SECONDS = 5.0  # Of one core.
_ROUND_GROWTH = 8


def search(run: Run, initial: Schedule | None) -> None:
    """Offer ever better schedules to `run`, until it is over."""
    starts = []
    for start in () if initial is None else starts_from(run.problem, initial):
        run.offer_schedule(start)
        starts.append(start)
        if run.is_over():
            break
    rules = RuleSearch(run)
    rules.first_pass()
    if run.is_over() or not run.size:
        return
    if run.seconds_left() > 4 * _seconds_to_bound(run):
        run.bound = weighted_bound(run.problem.shop, run.goal.weights)
    try_all_orders(run)
    starts = _by_value(run, starts)[:1] + paced_start(run)
    if not run.is_over() and rules.has_more():
        Crew(run, rules).work()
    if run.is_over() or run.seconds_left() < run.seconds_to_prepare():
        return
    if run.value > _LARGEST_VALUE:
        raise ValueError(
            f"{run.goal.label} is past the limit of {_LARGEST_VALUE:.0e} steps of time "
            "and weight; use smaller weights or a coarser unit of time"
        )
    starts = _by_value(run, starts + rules.schedules())
    if is_longest_path(run.problem.shop, run.goal.code):
        _shorten(run, starts)
    else:
        sums.improve(run, starts)


def _by_value(run: Run, schedules: list[Schedule]) -> list[Schedule]:
    return sorted(schedules, key=lambda schedule: run.goal.of(timing_of(schedule)))


def _shorten(run: Run, schedules: list[Schedule]) -> None:
    """Rounds of evolution, or sweeps over one schedule if there are too few moves for those."""
    network = Network(run.problem, run.goal.code)
    starts, moves = network.brood(schedules), _FIRST_ROUND_SECONDS / seconds_a_move(run.size)
    while moves < math.inf and not run.is_over():
        if run.moves_left() < _ROUND_GROWTH * moves:
            moves = math.inf
        tactics = tactics_for(network.graph, min(moves, run.moves_left()))
        round_ = (
            Sweeps(run, network, starts, moves)
            if tactics.members == 1
            else Evolution(run, network, starts, tactics, moves)
        )
        Crew(run, round_).work()
        starts, moves = round_.best(), moves * _ROUND_GROWTH


def _seconds_to_bound(run: Run) -> float:
    """A generous guess, since the bound cannot be cut short. It studies machines' setup tables."""
    shop = run.problem.shop
    table = min(shop.setups.shape[1], run.size) ** 2
    each = 1e-5 if shop.has_calendars else 1e-6
    return each * run.size + 2e-8 * min(table * len(shop.machine_free), table + 2 * 10**7)
