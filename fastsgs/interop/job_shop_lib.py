"""Instances and schedules to and from job-shop-lib.

There, setups and lags belong not to an instance but to a dispatcher's start time calculator.
"""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fastsgs._extras import require
from fastsgs._model.core import core_of
from fastsgs._model.instance import Instance
from fastsgs._model.schedule import Schedule
from fastsgs._model.shop import NO_DUE, NO_FAMILY
from fastsgs._runtime.jit import entry
from fastsgs._schemes.equations import earliest_appending_start
from fastsgs.interop._shared import (
    in_whole_units,
    refuse_last_lags,
    require_same_jobs,
    require_type,
    whole_times,
)

if TYPE_CHECKING:
    import job_shop_lib
    from job_shop_lib import JobShopInstance
    from job_shop_lib.dispatching import Dispatcher

__all__ = ["from_instance", "from_schedule", "to_dispatcher", "to_instance", "to_schedule"]

# Kept in the metadata of a JobShopInstance, for the way back.
_LABELS = ("n_machines", "job_names", "machine_names", "operation_names", "time_unit")
_NO_CALENDARS = "job-shop-lib has no calendars: an operation there cannot pause"

_esa = entry(earliest_appending_start)


def _library(module: str = "") -> Any:
    return require(f"job_shop_lib{module}", "job-shop-lib")


def to_instance(instance: Instance) -> "JobShopInstance":
    """The shop as a `JobShopInstance`. With setups, lags or ready times, use `to_dispatcher`."""
    theirs = _jobs_alone(instance := in_whole_units(instance, "job-shop-lib"))
    for what in ("setups", "initial_setups", "machine_ready", "lags"):
        if np.any(getattr(instance, what)):
            raise ValueError(
                f"a JobShopInstance cannot hold {what}; to_dispatcher(instance) carries them in a "
                "start time calculator"
            )
    return theirs


def _jobs_alone(instance: Instance) -> Any:
    jsl, shop = _library(), core_of(instance).shop
    if (weighted := np.flatnonzero(shop.weight != 1)).size:
        raise ValueError(
            f"job-shop-lib has no weights, and {core_of(instance).label('job', weighted[0])} has "
            f"{shop.weight[weighted[0]]}; drop them with instance.replace(weights=None)"
        )
    if shop.has_calendars:
        raise ValueError(_NO_CALENDARS)
    refuse_last_lags(instance, "job-shop-lib")
    if (slower := shop.option_duration > shop.duration[shop.option_operation]).any():
        raise ValueError(
            f"{core_of(instance).describe(int(shop.option_operation[slower.argmax()]))} takes "
            "different times on its machines; job-shop-lib has one duration an operation"
        )
    jobs = core_of(instance).by_job(
        [jsl.Operation(list(options), min(options.values())) for options in instance.alternatives]
    )
    for job, release, due in zip(jobs, shop.release.tolist(), shop.due.tolist(), strict=True):
        job[0].release_date, job[-1].due_date = release, None if due == NO_DUE else due
    labels = {label: getattr(instance, label) for label in _LABELS}
    return jsl.JobShopInstance(jobs, instance.name or "JobShopInstance", fastsgs=labels)


def to_dispatcher(instance: Instance, **options: Any) -> "Dispatcher":
    """A `Dispatcher` that keeps the shop's setups, of either kind, its lags and its ready times.

    `options` go to `Dispatcher`. Its `instance` alone has no setups, so a solver honours them
    only if it is given this dispatcher.
    """
    instance = in_whole_units(instance, "job-shop-lib")
    shop = core_of(instance).shop

    def start_time(dispatcher: Any, operation: Any, machine: int) -> int:
        done = dispatcher.schedule.schedule[machine]
        before = shop.family[done[-1].operation.operation_id] if done else NO_FAMILY
        setup = int(
            core_of(instance).setup_ticks(machine, before, shop.family[operation.operation_id])
        )
        free = done[-1].end_time if done else int(shop.machine_free[machine])
        lag = shop.lag[operation.operation_id - 1]  # That of a job's last operation is 0.
        ready = dispatcher.job_next_available_time[operation.job_id] + lag
        ready = max(ready, operation.release_date)
        return _esa(int(ready), int(free), setup, shop.anticipatory)

    dispatching = _library(".dispatching")
    return dispatching.Dispatcher(
        _jobs_alone(instance), start_time_calculator=start_time, **options
    )


def from_instance(instance: "JobShopInstance", setups: ArrayLike | None = None) -> Instance:
    """A `JobShopInstance` as an `Instance`. What fastsgs cannot represent raises `ValueError`.

    `setups` is the matrix of `get_matrix_setup_time_calculator`, from operation to operation.
    As there, these setups wait for the job.
    """
    require_type(instance, _library().JobShopInstance, "instance")
    for key in ("arrival_times", "release_dates", "deadlines", "due_dates"):
        if f"{key}_matrix" in instance.metadata:
            raise ValueError(f"the metadata holds {key}_matrix; set such dates on the operations")
    routes = _routes(instance)
    for j, job in enumerate(instance.jobs):
        arrival = job[0].release_date if job else 0
        for step, operation in enumerate(job):
            for fault, what in (
                (operation.deadline is not None, "a deadline"),
                (operation.release_date > arrival, "a release date of its own"),
                (operation.due_date not in (None, job[-1].due_date), "a due date of its own"),
            ):
                if fault:
                    raise ValueError(
                        f"job {j}, step {step} has {what}; fastsgs has only a release date and a "
                        "due date for each job"
                    )
            arrival += operation.duration
    ours = Instance(routes, name=instance.name, **instance.metadata.get("fastsgs", {})).replace(
        release_dates=[job[0].release_date for job in instance.jobs],
        due_dates=[job[-1].due_date for job in instance.jobs],
        _overdue=True,
    )
    if setups is None:
        return ours
    if (shape := np.shape(setups)) != (ours.n_operations,) * 2:
        raise ValueError(
            f"setups has shape {shape}; it needs a row and a column for each of the "
            f"{ours.n_operations} operations"
        )
    return ours.replace(families=range(ours.n_operations), setups=setups, anticipatory=False)


def _routes(instance: "JobShopInstance") -> list[list[dict[int, int]]]:
    return [[dict.fromkeys(o.machines, o.duration) for o in job] for job in instance.jobs]


def to_schedule(
    schedule: Schedule, instance: "JobShopInstance | None" = None
) -> "job_shop_lib.Schedule":
    """The same starts as a job-shop-lib `Schedule` of `instance`, a `JobShopInstance`.

    By default that is `to_instance(schedule.instance)`. For a shop with setups, give the one that
    it came from, or a dispatcher's.
    """
    jsl, (start, _) = _library(), whole_times(schedule, "job-shop-lib")
    if core_of(schedule.instance).shop.has_calendars:
        raise ValueError(_NO_CALENDARS)
    instance = to_instance(schedule.instance) if instance is None else instance
    require_type(instance, jsl.JobShopInstance, "instance")
    require_same_jobs(schedule.instance, _routes(instance), "the JobShopInstance")
    operations = [operation for job in instance.jobs for operation in job]
    lines = [
        [jsl.ScheduledOperation(operations[o], start[o], machine) for o in sequence]
        for machine, sequence in enumerate(schedule.sequences[: instance.num_machines])
    ]
    return jsl.Schedule(instance, lines)


def from_schedule(schedule: "job_shop_lib.Schedule", instance: Instance | None = None) -> Schedule:
    """A complete job-shop-lib `Schedule` as a validated schedule of `instance`.

    By default that is `from_instance(schedule.instance)`, which has no setups.
    """
    require_type(schedule, _library().Schedule, "schedule")
    instance = from_instance(schedule.instance) if instance is None else instance
    require_same_jobs(instance, _routes(schedule.instance), "the schedule")
    start = np.zeros(instance.n_operations, object)
    sequences: list[list[int]] = [[] for _ in range(instance.n_machines)]
    for machine, line in enumerate(schedule.schedule):
        for placed in line:
            start[placed.operation.operation_id] = placed.start_time
            sequences[machine].append(placed.operation.operation_id)
    ours = Schedule(instance, start.tolist(), sequences=sequences)
    ours.validate()
    return ours
