"""What the rest of the package may know of an instance: its packed shop, ticks and labels."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, wraps
from itertools import pairwise
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from fastsgs._arrays import Array
from fastsgs._model.dates import SECONDS_PER_UNIT, moment_after, moment_text
from fastsgs._model.labels import Labels
from fastsgs._model.shop import NO_FAMILY, Shop
from fastsgs._model.times import from_ticks

if TYPE_CHECKING:
    from fastsgs._model.instance import Instance

T = TypeVar("T")


@dataclass(frozen=True, eq=False, repr=False)
class Core(Labels):
    """An instance in integers. `core_of` gives it."""

    shop: Shop
    scale: int  # Ticks a unit of time.
    weight_scale: int
    horizon: int  # In ticks: no scheme completes a job later.
    memo: dict[Any, Any] = field(default_factory=dict)  # For `derived` alone.

    def setup_ticks(self, machine: Any, before: Any, after: Any) -> Array:
        """The setups between families, elementwise; `before` may be NO_FAMILY."""
        return _look_up(self.shop.setups, self.shop.initial_setups, machine, before, after)

    def setup_times(self, machine: Any, before: Any, after: Any) -> Array:
        """The same as `Instance` takes them: in the shop's unit, and infinite where forbidden."""
        times = from_ticks(self.setup_ticks(machine, before, after), self.scale)
        banned = self.is_forbidden(machine, before, after)
        return np.where(banned, np.inf, times) if banned.any() else times

    def is_forbidden(self, machine: Any, before: Any, after: Any) -> Array:
        """Whether those changeovers are forbidden."""
        return is_forbidden(self.shop, machine, before, after)

    def options(self, operations: Array, machines: Array) -> Array:
        """The option of each operation on its machine, or -1 where that cannot run it."""
        if not self.shop.has_choice:
            return np.where(self.shop.machine[operations] == machines, operations, -1)
        wanted = operations.astype(np.int64) * len(self.shop.machine_free) + machines
        found = np.searchsorted(self._option_keys, wanted).clip(max=len(self._option_keys) - 1)
        return np.where(self._option_keys[found] == wanted, found, -1)

    @cached_property
    def _option_keys(self) -> Array:
        return self.shop.option_operation * len(self.shop.machine_free) + self.shop.option_machine

    def time_text(self, ticks: Any) -> str:
        """An instant for a message: a date where the shop has them."""
        if self.plan_start is not None and self.time_unit is not None:
            microseconds = int(ticks) * SECONDS_PER_UNIT[self.time_unit] * 10**6 // self.scale
            with suppress(OverflowError, ValueError):  # Past the year 9999.
                return moment_text(moment_after(self.plan_start, microseconds))
        return str(from_ticks(int(ticks), self.scale))

    def by_job(self, items: list[T]) -> list[list[T]]:
        """One item an operation, as a list a job."""
        return [items[a:b] for a, b in pairwise(self.shop.job_first.tolist())]


def is_forbidden(shop: Shop, machine: Any, before: Any, after: Any) -> Array:
    """For changeovers between families, elementwise; `before` may be NO_FAMILY."""
    if shop.limits is None:
        return np.zeros(np.broadcast(machine, before, after).shape, bool)
    return _look_up(shop.limits.forbidden, shop.limits.forbidden_first, machine, before, after)


def _look_up(table: Array, initial: Array, machine: Any, before: Any, after: Any) -> Array:
    zeros = np.zeros(np.broadcast(machine, before, after).shape, table.dtype)
    between = table[machine % len(table), before, after] if len(table) else zeros
    first = initial[machine % len(initial), after] if len(initial) else zeros
    return np.where(np.equal(before, NO_FAMILY), first, between)


def core_of(instance: "Instance") -> Core:
    """The one way from an instance to its insides."""
    return instance._core


def derived(make: Callable[..., T]) -> Callable[..., T]:
    """Makes a function of an `Instance` or a `Problem` keep its results, for as long as that lives.

    Any further arguments must be hashable.
    """

    @wraps(make)
    def remembered(owner: Any, *arguments: Any) -> T:
        memo = getattr(owner, "_core", owner).memo
        key = (make, *arguments) if arguments else make
        try:
            return memo[key]
        except KeyError:
            pass  # Outside this block, an error of `make` does not mention the miss.
        return memo.setdefault(key, make(owner, *arguments))

    return remembered
