"""Pinned work: checks it, and moves the shop's starting point past it."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from fastsgs._arrays import Array, frozen
from fastsgs._model import times
from fastsgs._model.core import core_of
from fastsgs._model.floor.record import binding_record
from fastsgs._model.instance import Instance, on_grid
from fastsgs._model.judges.choices import chosen_machines
from fastsgs._model.judges.feasibility import InfeasibleError, check
from fastsgs._model.judges.limits import holds_of
from fastsgs._model.judges.ordering import machine_order, predecessors
from fastsgs._model.limits.layout import Limits, arc_fields
from fastsgs._model.schedule import Schedule, require_instance, schedule_of
from fastsgs._model.shop import NO_DUE, Shop
from fastsgs._model.timing import Timing

Time = float | datetime
Fixed = Mapping[int, Time | tuple[Time, int | str]] | None

_NOTHING = frozen(np.zeros(0, np.int64))


class Problem(NamedTuple):
    """What is left to schedule."""

    instance: Instance  # Equal to the caller's; its ticks are finer if the pins need that.
    shop: Shop
    pinned: Array  # The pinned operations, by machine and in their order on it.
    pinned_start: Array  # Their starts, in ticks.
    pinned_machine: Array
    memo: dict[Any, Any]  # For `derived` alone.

    def schedule(
        self, start: Array, listed: Array | None, machine: Array | None = None
    ) -> Schedule:
        """Completes a kernel's output with the pins.

        `start` and `machine` have room for all operations, and are adopted. `listed` holds the
        unpinned ones, with those of each machine in order; None leaves their order to the starts.
        """
        if len(self.pinned):
            start[self.pinned] = self.pinned_start
            if machine is not None:
                machine[self.pinned] = self.pinned_machine
            if listed is not None:
                listed = np.concatenate([self.pinned, listed])
            elif not self.shop.duration.all() and binding_record(self.instance) is None:
                rest = np.setdiff1d(np.arange(len(start)), self.pinned)
                draft = Timing(self.instance, start, None, machine)
                listed = machine_order(draft, np.concatenate([self.pinned, rest]))
        return schedule_of(Timing(self.instance, start, listed, machine))


def pin(instance: Instance, fixed: Fixed = None, now: Time | None = None) -> Problem:
    """The rest of `instance` after `fixed`, with no work or setup before `now`."""
    require_instance(instance)
    core = core_of(instance)
    if fixed is None and now is None:
        return Problem(instance, core.shop, _NOTHING, _NOTHING, _NOTHING, core.memo)
    pinned, starts, machines = _entries(instance, {} if fixed is None else fixed)

    def place(index: int) -> str:
        return "now" if index == len(pinned) else f"fixed start of {core.describe(pinned[index])}"

    given = times.checked(core.in_units([*starts, 0 if now is None else now], place), place)
    instance, ticks = on_grid(instance, given, place)
    start = np.zeros(instance.n_operations, np.int64)
    machine = core.shop.option_machine[core.shop.option_first[:-1]]
    start[pinned] = ticks[:-1]
    machine[pinned] = chosen_machines(core, pinned, machines, "fixed", "(start, machine)")
    if (loose := pinned[(instance.step[pinned] > 0) & ~np.isin(pinned - 1, pinned)]).size:
        raise InfeasibleError(
            f"fixed pins {core.describe(int(loose[0]))} but not "
            f"{core.describe(int(loose[0]) - 1)} before it; pin a prefix of each job"
        )
    if core.shop.limits:
        first, second = core.shop.limits.arcs
        for at in np.flatnonzero(np.isin(second, pinned) & ~np.isin(first, pinned))[:1]:
            raise InfeasibleError(
                f"fixed pins {core.describe(second[at])} but not {core.describe(first[at])}, "
                "which it waits for; pin that too"
            )
    timing = Timing(instance, start, None, machine)
    order = machine_order(timing, pinned)
    try:
        check(timing, order)
    except InfeasibleError as error:
        raise InfeasibleError(f"the pins in fixed cannot hold: {error}") from None
    return problem_after(timing, order, ticks[-1])


def _entries(instance: Instance, fixed: Any) -> tuple[Array, list[Any], list[Any]]:
    """The operations of `fixed`, their starts, and their machines or None."""
    if not isinstance(fixed, Mapping):
        raise ValueError(f"fixed is {fixed!r:.60}; it must be a dict of {{operation: start}}")
    pairs = [pin if isinstance(pin, tuple | list) else (pin, None) for pin in fixed.values()]
    wrong = [key for key in fixed if hasattr(key, "__len__")]
    if wrong := wrong + [pair for pair in pairs if len(pair) != 2 or np.ndim(pair[0])]:
        raise ValueError(
            f"fixed holds {wrong[0]!r:.60}; it must map each operation's number, counted from 0 "
            "in job order, to a start time or to (start, machine)"
        )
    pinned = times.whole(list(fixed), lambda _: "an operation in fixed", instance.n_operations)
    return pinned.astype(np.int64), [pair[0] for pair in pairs], [pair[1] for pair in pairs]


def problem_after(timing: Timing, order: Array, now: int) -> Problem:
    """What is left after the timing's record, if it has one, and the operations in `order`."""
    shop, end, machine = timing.core.shop, timing.end[order], timing.machine[order]
    pinned, setup_done = order, predecessors(timing, order)[1].sum()
    if record := timing.record:
        pinned = np.concatenate([record.operations, order])
        pinned = pinned[np.argsort(timing.machine[pinned], kind="stable")]
        setup_done += record.setup.sum() + record.setup_begun.sum()
    job_ready, machine_free = (record or shop).job_ready.copy(), timing.machine_free.clip(now)
    np.maximum.at(job_ready, shop.job[order], end + shop.lag[order])
    np.maximum.at(machine_free, machine, end)
    last = np.diff(machine, append=-1) != 0
    machine_family = timing.machine_family.copy()
    machine_family[machine[last]] = shop.family[order[last]]
    rest = shop._replace(
        job_next=frozen(shop.job_next + np.bincount(shop.job[pinned], minlength=len(job_ready))),
        job_ready=frozen(job_ready),
        machine_free=frozen(machine_free),
        machine_family=frozen(machine_family),
        setup_done=int(setup_done),
        limits=shop.limits and _limits_after(timing, order, pinned),
    )
    machine = timing.machine[pinned].astype(np.int64)
    return Problem(timing.instance, rest, pinned, timing.start[pinned], machine, {})


def _limits_after(timing: Timing, order: Array, pinned: Array) -> Limits:
    """Pinned operations keep no precedence or deadline."""
    shop, limits = timing.core.shop, timing.core.shop.limits
    assert limits is not None
    first, second = limits.arcs
    over, stays = np.isin(first, pinned), ~np.isin(first, pinned) & ~np.isin(second, pinned)
    ready, deadline = limits.ready.copy(), limits.deadline.copy()
    np.maximum.at(ready, second[over], (timing.end + shop.lag)[first[over]])
    deadline[pinned] = NO_DUE
    return limits._replace(
        **arc_fields(first[stays], second[stays], len(ready)),
        ready=frozen(ready),
        deadline=frozen(deadline),
        unit_free=units_free(timing, order),
    )


def units_free(timing: Timing, order: Array) -> Array:
    """`Limits.unit_free` after the timing's record and the operations in `order`."""
    limits = timing.core.shop.limits
    assert limits is not None
    holds, free = holds_of(timing, order), limits.unit_free.copy()
    latest = np.lexsort((-holds.end, holds.resource))
    resource, end = holds.resource[latest], holds.end[latest]
    unit = np.arange(len(end)) - resource.searchsorted(resource)
    exists = unit < limits.count[resource]
    free[(limits.unit_first[resource] + unit)[exists]] = end[exists].clip(0)
    return frozen(free)
