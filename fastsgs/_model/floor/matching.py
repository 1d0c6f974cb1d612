"""Which operations and machines of an earlier version of a shop are which of today's."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fastsgs._arrays import Array
from fastsgs._model.core import core_of
from fastsgs._model.dates import SECONDS_PER_UNIT, moment_after
from fastsgs._model.instance import Instance
from fastsgs._model.judges.feasibility import InfeasibleError
from fastsgs._model.pins import Time
from fastsgs._model.schedule import Schedule

UNMATCHED = -1


def matched_operations(old: Instance, new: Instance, finished: Array | None = None) -> Array:
    """For each operation of `new`, its number in `old`, or UNMATCHED.

    Jobs and steps are matched by name if both shops name them, and otherwise by number.
    """
    job = matched_jobs(old, new)[old.job]
    if not (old.operation_names and new.operation_names):
        today = by_place(job, old.step, new, finished)
    elif _begins_alike(old, new, job):
        today = np.arange(len(job))
    else:
        code = {
            name: code for code, name in enumerate({*old.operation_names, *new.operation_names})
        }
        steps = (
            np.fromiter(map(code.__getitem__, each.operation_names or ()), int)
            for each in (old, new)
        )
        today = by_name(job, next(steps), new.job, next(steps))
    earlier = np.full(new.n_operations, UNMATCHED)
    earlier[today[today != UNMATCHED]] = np.flatnonzero(today != UNMATCHED)
    return earlier


def _begins_alike(old: Instance, new: Instance, job: Array) -> bool:
    """Whether `new` is `old`, perhaps with further operations at the end."""
    names = (new.operation_names or ())[: len(job)]
    return old.operation_names == names and np.array_equal(job, new.job[: len(job)])


def by_place(job: Array, place: Array, new: Instance, finished: Array | None) -> Array:
    """The operation of `new` at each place of a job, or UNMATCHED.

    Jobs that have lost `finished` steps are matched from their ends.
    """
    first, lengths = core_of(new).shop.job_first, np.bincount(new.job)
    if finished is not None:
        had = np.zeros(new.n_jobs + 1, np.int64)
        np.maximum.at(had, job, place + 1)
        place = place - np.where(finished, had[:-1] - lengths, 0).clip(0)[job]
    is_there = (job != UNMATCHED) & (place >= 0) & (place < lengths[job])
    return np.where(is_there, first[job] + place, UNMATCHED)


def by_name(job: Array, step: Array, new_job: Array, new_step: Array) -> Array:
    """Where each job's step, a code from 0, stands among the new ones. Repeats match in turn."""
    size = int(max(step.max(initial=0), new_step.max())) + 1
    wanted, keys = job.astype(np.int64) * size + step, new_job.astype(np.int64) * size + new_step
    order = np.argsort(keys, kind="stable")
    place = np.searchsorted(keys[order], wanted) + ranks(wanted, np.arange(len(wanted)))
    found = order[place.clip(max=len(keys) - 1)]
    return np.where((place < len(keys)) & (keys[found] == wanted), found, UNMATCHED)


def ranks(group: Array, key: Array) -> Array:
    """For each entry, how many of its group come before it by `key`."""
    rows = np.lexsort((key, group))
    rank = np.empty(len(rows), int)
    rank[rows] = np.arange(len(rows)) - np.searchsorted(group[rows], group[rows])
    return rank


def matched_jobs(old: Instance, new: Instance) -> Array:
    """For each job of `old`, its number in `new`, or UNMATCHED."""
    return _found(old.job_names, old.n_jobs, new.job_names, new.n_jobs)


def matched_machines(old: Instance, new: Instance) -> Array:
    """For each machine of `old`, its number in `new`, or UNMATCHED."""
    return _found(old.machine_names, old.n_machines, new.machine_names, new.n_machines)


def carried_pins(plan: Schedule, new: Instance, fixed: Mapping[int, Any]) -> dict[int, Any]:
    """The plan's starts and machines for its operations in `fixed`, as pins of `new`."""
    old, shop = plan.instance, core_of(new).shop
    earlier, machines = matched_operations(old, new), matched_machines(old, new)
    pins = {}
    for operation in np.flatnonzero(np.isin(earlier, list(fixed))).tolist():
        was = int(plan.machine[earlier[operation]])
        options = shop.option_machine[slice(*shop.option_first[operation : operation + 2])]
        if machines[was] not in options:
            raise InfeasibleError(
                f"{core_of(new).describe(operation)} has begun on "
                f"{core_of(old).label('machine', was)}, which is no longer one of its machines"
            )
        start = _carried_time(plan.start[earlier[operation]].item(), old, new)
        pins[operation] = start if len(options) == 1 else (start, int(machines[was]))
    return pins


def _carried_time(time: float, old: Instance, new: Instance) -> Time:
    if not (old.time_unit and new.time_unit):
        return time
    seconds = time * SECONDS_PER_UNIT[old.time_unit]
    if old.plan_start and new.plan_start and old.plan_start != new.plan_start:
        return moment_after(old.plan_start, round(seconds * 10**6))
    return time if old.time_unit == new.time_unit else seconds / SECONDS_PER_UNIT[new.time_unit]


def _found(
    names: Sequence[str] | None, count: int, among: Sequence[str] | None, size: int
) -> Array:
    """Where each of `count` things stands among `size` others."""
    if names and among and names[:size] != among[:count]:
        place = {name: number for number, name in enumerate(among)}
        return np.array([place.get(name, UNMATCHED) for name in names], np.int64)
    return np.where(np.arange(count) < size, np.arange(count), UNMATCHED)
