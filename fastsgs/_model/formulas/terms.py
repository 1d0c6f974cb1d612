"""The names that a formula may use, and the values of those that no pass changes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastsgs._arrays import Array, frozen
from fastsgs._model.core import Core, core_of, derived
from fastsgs._model.instance import Instance
from fastsgs._model.shop import NO_DUE, Shop

# What is known of a machine, and how many operations ahead of the candidate that machine is.
LOADS = ("machine_free", "machine_work", "queue_work", "queue_length")
FREE, WORK, QUEUE, LENGTH = range(N_LOADS := len(LOADS))
AHEAD = ("", "next_", "second_")

# The terms that change during a pass. Kernels know them by their places here. A formula cannot
# name the uniform draw, which is 0 in pass 0, but `noise` is made from it.
CHANGING = (
    *("start", "setup", "ready", "now", "n_eligible", "uniform draw"),
    *("family_work", "shortest_setup"),
    *("makespan_estimate", *(prefix + load for prefix in AHEAD for load in LOADS)),
)
START, SETUP, READY, NOW, N_ELIGIBLE, DRAW = range(6)
FAMILY_WORK, SHORTEST_SETUP, ESTIMATE, FIRST_LOAD = range(6, 10)

# Terms that stand for a formula of others.
DEFINED = {"slack": "due - work_remaining - start", "noise": "log(-log(u)) if u else 0"}

_SHARE_GRID = 2.0**20  # A tick's parts. Shares on this grid add up exactly, in any order.


def sum_remaining(shop: Shop, amount: Array) -> Array:
    """For each operation, the sum of `amount` from it to the end of its job."""
    total = np.cumsum(amount)
    return total[shop.job_first[1:] - 1][shop.job] - total + amount


def by_option(shop: Shop, values: Array) -> Array:
    """One value an operation, as one an option."""
    return values[shop.option_operation] if shop.has_choice else values


def _choices(shop: Shop) -> Array:
    return np.diff(shop.option_first)


class Books(NamedTuple):
    """What kernels keep the machines' loads from: by option, in ticks, with a dummy at the end."""

    shares: Array  # What it adds to its machine's work; an operation's machines are equally likely.
    work_remaining: Array


@derived
def books_of(instance: Instance) -> Books:
    shop = core_of(instance).shop
    share = shop.option_duration / by_option(shop, _choices(shop))
    remaining = by_option(shop, sum_remaining(shop, shop.duration))
    parts = np.rint(share * _SHARE_GRID) / _SHARE_GRID, remaining
    return Books(*(frozen(np.append(each, 0)) for each in parts))


def _duration_ahead(shop: Shop, steps: int) -> Array:
    later = np.arange(len(shop.job)) + steps
    return shop.duration.take(later, mode="clip") * (later < shop.job_first[shop.job + 1])


def _mean_duration(core: Core) -> float:
    shop = core.shop
    means = np.add.reduceat(shop.option_duration, shop.option_first[:-1]) / _choices(shop)
    return float(np.cumsum(means)[-1]) / len(means) / core.scale  # `sum` may differ by CPU.


def _mean_setup(core: Core) -> float:
    setups = core.shop.setups
    return float(setups.sum(dtype=float)) / max(setups.size, 1) / core.scale


_OF_SHOP: dict[str, Callable[[Core], float]] = {
    "mean_duration": _mean_duration,
    "mean_setup": _mean_setup,
    "mean_weight": lambda core: (
        int(core.shop.weight.sum()) / len(core.shop.due) / core.weight_scale
    ),
    "n_jobs": lambda core: len(core.shop.due),
    "n_machines": lambda core: len(core.shop.machine_free),
    "n_operations": lambda core: len(core.shop.job),
}
_COUNTS: dict[str, Callable[[Core], Array]] = {
    "weight": lambda core: core.shop.weight[core.shop.job] / core.weight_scale,
    "operations_remaining": lambda core: sum_remaining(core.shop, np.ones_like(core.shop.job)),
    "choices": lambda core: _choices(core.shop),
}
_TIMES: dict[str, Callable[[Core], Array]] = {
    "release": lambda core: core.shop.release[core.shop.job],
    "due": lambda core: np.where(core.shop.due < NO_DUE, core.shop.due, core.horizon)[
        core.shop.job
    ],
    "work_remaining": lambda core: sum_remaining(core.shop, core.shop.duration),
    "total_work": lambda core: np.add.reduceat(core.shop.duration, core.shop.job_first[:-1])[
        core.shop.job
    ],
    "shortest_duration": lambda core: core.shop.duration,
    "next_duration": lambda core: _duration_ahead(core.shop, 1),
    "second_duration": lambda core: _duration_ahead(core.shop, 2),
}

OF_SHOP = tuple(_OF_SHOP)  # The same for all candidates.
STATIC = ("duration", *_TIMES, *_COUNTS, *OF_SHOP)
TERMS = (*(name for name in CHANGING if name != CHANGING[DRAW]), *STATIC, *DEFINED)


@derived
def static_term(instance: Instance, name: str) -> Array:
    """One of `STATIC` for each option, in the shop's unit."""
    core = core_of(instance)
    if name in _OF_SHOP:
        return np.broadcast_to(float(_OF_SHOP[name](core)), len(core.shop.option_machine))
    if name in _COUNTS:
        return frozen(by_option(core.shop, _COUNTS[name](core)).astype(float))
    if name == "duration":
        return frozen(core.shop.option_duration / core.scale)
    return frozen(by_option(core.shop, _TIMES[name](core)) / core.scale)
