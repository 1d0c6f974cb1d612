"""The objectives, in kernels."""

from typing import Any, NamedTuple

import numpy as np
from numba import int64, uint64

from fastsgs._arrays import Array
from fastsgs._model.core import core_of
from fastsgs._model.names import (
    MAKESPAN,
    MAX_LATENESS,
    TARDY_JOBS,
    TOTAL_FLOW_TIME,
    TOTAL_SETUP_TIME,
    TOTAL_TARDINESS,
)
from fastsgs._model.objectives import Goal
from fastsgs._model.shop import Shop
from fastsgs._runtime.jit import entry, inline
from fastsgs._runtime.memory import advanced, unchecked
from fastsgs._runtime.vectors import maximum, minimum
from fastsgs._schemes.clocks import end_at

TOO_LARGE = 2**63 - 1  # A weighted sum stops here instead of wrapping around.


class Targets(NamedTuple):
    """What the objectives need of a `Shop`."""

    release: Array
    due: Array
    weight: Array


@inline
def _term(shop: Shop | Targets, objective: int, completion: Array, job: int) -> int:
    """What a job adds to a sum, before its weight."""
    if objective == TOTAL_FLOW_TIME:
        return completion[job] - shop.release[job]
    tardiness = maximum(completion[job] - shop.due[job], 0)
    return minimum(tardiness, 1) if objective == TARDY_JOBS else tardiness


@inline
def _weighted_sum(shop: Shop | Targets, objective: int, completion: Array) -> int:
    """Unsigned arithmetic may wrap. Only where the terms' bits allow that is it summed again."""
    value, terms, weights, rough = uint64(0), 0, 0, 0.0
    for job in range(len(shop.due)):
        term = _term(shop, objective, completion, job)
        value += uint64(shop.weight[job]) * uint64(term)
        terms, weights = terms | term, weights | shop.weight[job]
    if terms < 0 or 1.0 * terms * weights * len(shop.due) > 9e18:
        for job in range(len(shop.due)):
            rough += 1.0 * shop.weight[job] * _term(shop, objective, completion, job)
    return TOO_LARGE if rough > 9e18 else int64(value)


@inline
def objective_of(shop: Shop | Targets, objective: int, completion: Array) -> int:
    """The objective of the jobs' completion times. Each gets a loop of its own."""
    if objective == TOTAL_TARDINESS:
        return _weighted_sum(shop, TOTAL_TARDINESS, completion)
    if objective == TARDY_JOBS:
        return _weighted_sum(shop, TARDY_JOBS, completion)
    if objective == TOTAL_FLOW_TIME:
        return _weighted_sum(shop, TOTAL_FLOW_TIME, completion)
    value = -TOO_LARGE if objective == MAX_LATENESS else 0
    for job in range(len(shop.due)):
        value = maximum(value, completion[job] - (0 if objective == MAKESPAN else shop.due[job]))
    return value


@inline
def plus_term(total: int, weight: int, term: int) -> int:
    """One step of a weighted sum."""
    fits = total != TOO_LARGE and -9e18 <= total + 1.0 * weight * term <= 9e18
    return total + weight * term if fits else TOO_LARGE


@entry
def score(
    targets: Targets, clocks: Any, weights: Array, completions: Array, setups: Array, values: Array
) -> None:
    """The weighted objectives of passes, from a row of completions and a setup time each.

    With `clocks`, the completions are on machine 0's clock, and are overwritten.
    """
    shop, all_ends = unchecked(targets, 0), unchecked(completions, 0)
    if clocks is not None:
        for i in range(len(completions)):
            all_ends[i] = end_at(unchecked(clocks, 0), 0, all_ends[i])
    totals, setup_times = unchecked(values, 0), unchecked(setups, 0)
    for at in range(len(totals)):
        totals[at] = 0
    for code in range(len(weights)):
        weight = weights[code]
        for at in range(len(totals) if weight else 0):
            ends = advanced(all_ends, at * len(shop.due))
            term = setup_times[at] if code == TOTAL_SETUP_TIME else objective_of(shop, code, ends)
            totals[at] = plus_term(totals[at], weight, term)


def values_of(goal: Goal, clocks: Any, completions: Array, setups: Array, values: Array) -> Array:
    """`score` for a goal, which refuses a value that does not fit. Returns `values`."""
    shop = core_of(goal.instance).shop
    targets = Targets(shop.release, shop.due, shop.weight)
    score(targets, clocks, np.array(goal.weights), completions, setups, values)
    return require_fit(goal, values)


def require_fit(goal: Goal, values: Array) -> Array:
    """`values`, if none is TOO_LARGE."""
    if values.max(initial=0) == TOO_LARGE:
        raise ValueError(
            f"{goal.label} is past the limit of 9e18 steps of time and weight; "
            "use smaller weights or a coarser unit of time"
        )
    return values
