"""What an earlier plan says, in the numbers and the times of today's shop."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from fastsgs._arrays import Array
from fastsgs._model.clocks import worked
from fastsgs._model.core import core_of
from fastsgs._model.dates import SECONDS_PER_UNIT, seconds_after
from fastsgs._model.floor.matching import (
    UNMATCHED,
    matched_jobs,
    matched_machines,
    matched_operations,
)
from fastsgs._model.floor.record import OPEN, Record
from fastsgs._model.instance import Instance
from fastsgs._model.schedule import Schedule, changes_of
from fastsgs._model.timing import Timing, timing_of

LOCKED = "locked"  # Among a schedule's changes, and as a column of its plan.
TIMES = ("start", "end", "duration", "setup", "setup_start", "lag", "worked")


class Planned(NamedTuple):
    """An entry for each row of the plan. Rows that share an instant on a machine are in order.

    Times are in the unit of today's shop, and NaN where the plan does not say.
    """

    operation: Array  # UNMATCHED if it is gone from the shop; so too for the next two.
    job: Array
    machine: Array
    start: Array
    end: Array
    duration: Array
    setup: Array
    setup_start: Array
    lag: Array
    worked: Array  # Of a row that is marked as running: its work until the plan's own `now`.
    status: Array  # As the plan marks it.
    names: Callable[[int], tuple[str, str, str | None]]  # A row's job, step and family.
    has_new_steps: Array  # For each of today's jobs: whether its steps may be numbered anew.
    # What the plan had itself inherited from work that is gone.
    ready: dict[int, float]  # By job.
    left_in: dict[int, str]  # By machine.
    now: float | None
    schedule: Schedule | None = None  # Whose operations, in its machines' order, the rows are.
    locked: Sequence[int] = ()  # The rows that are marked so.


def in_ticks(rows: Planned, scale: int) -> Planned:
    """Still as floats, for the sake of NaN."""
    return rows._replace(**{name: np.rint(getattr(rows, name) * scale) for name in TIMES})


def by_operation(rows: Planned, size: int) -> Planned:
    """With an entry for each of today's operations; `operation` is then its row."""
    row = np.full(size, UNMATCHED)
    row[rows.operation[rows.operation != UNMATCHED]] = np.flatnonzero(rows.operation != UNMATCHED)
    absent = {"machine": UNMATCHED, "status": OPEN} | dict.fromkeys(TIMES, np.nan)
    columns = {name: np.append(getattr(rows, name), none)[row] for name, none in absent.items()}
    return rows._replace(operation=row, **columns)


def as_planned(instance: Instance, plan: Planned, record: Record | None = None) -> Timing:
    """A plan `by_operation` and `in_ticks`, feasible or not. New operations come last.

    They, and those that have lost their machines, get the first of their own.
    """
    core = core_of(instance)
    option = core.options(np.arange(instance.n_operations), plan.machine)
    is_lost = (plan.machine == UNMATCHED) | (option < 0)
    machine = core.shop.option_machine[np.where(is_lost, core.shop.option_first[:-1], option)]
    start = np.nan_to_num(plan.start, nan=np.nanmax(plan.start) + 1).astype(np.int64)
    listed = np.lexsort((plan.operation, np.nan_to_num(plan.end), start))
    return Timing(instance, start, listed, machine, record)


def numbers(instance: Instance, owner: str) -> dict[str, int]:
    """Each job's or machine's number, by its name or by that number as text."""
    names = getattr(instance, f"{owner}_names") or range(getattr(instance, f"n_{owner}s"))
    return {str(name): number for number, name in enumerate(names)}


def family_names(instance: Instance) -> tuple[str, ...] | range:
    """As a plan shows them. A shop whose jobs are its families calls them by their names."""
    if instance.job_names and not instance.family_names:
        is_own = instance.n_families == instance.n_jobs
        if is_own and np.array_equal(instance.family, instance.job):
            return instance.job_names
    return instance.family_names or range(instance.n_families)


def conversion(old: Instance, new: Instance) -> tuple[float, float]:
    """The factor and the offset that turn a time of `old` into one of `new`."""
    if not (old.time_unit and new.time_unit):
        return 1.0, 0.0
    unit, both_dated = SECONDS_PER_UNIT[new.time_unit], old.plan_start and new.plan_start
    offset = seconds_after(new.plan_start, old.plan_start) / unit if both_dated else 0.0  # type: ignore[arg-type]
    return SECONDS_PER_UNIT[old.time_unit] / unit, offset


def has_new_steps(
    instance: Instance, job: Array, operation: Array, *, by_name: bool, finished: Array
) -> Array:
    """Whether a job has lost steps and gained others; if places match them, either will do."""
    kept = np.bincount(job[operation != UNMATCHED], minlength=instance.n_jobs)
    gained = np.bincount(instance.job) > kept
    lost = np.bincount(job[job != UNMATCHED], minlength=instance.n_jobs) > kept
    return (gained & lost) if by_name else (gained | lost) & ~finished


def work_done(timing: Timing) -> Array:
    """The work of each running operation until its record's `now`, in ticks; NaN for others."""
    done, shop = np.full(len(timing.start), np.nan), timing.core.shop
    if record := timing.record:
        running = record.operations[record.end > record.now]
        machine = timing.machine[running]
        resumes = worked(shop.clocks, machine, shop.machine_free[machine].clip(record.now))
        done[running] = timing.duration[running] - (timing.own_end[running] - resumes)
    return done


def locked_in(plan: Schedule) -> Array:
    """For each operation, whether it was locked when the plan was made."""
    if LOCKED not in (changes := changes_of(plan) or ()):
        return np.zeros(plan.instance.n_operations, bool)
    return np.array([change == LOCKED for change in changes])


def planned_in(plan: Schedule, instance: Instance, finished: Array) -> Planned:
    """The rows of a schedule. `finished` says which jobs have lost steps that are done."""
    old, timing = plan.instance, timing_of(plan)
    row, record, scale = timing.order, timing.record, core_of(old).scale
    earlier, operation = matched_operations(old, instance, finished), np.full(len(row), UNMATCHED)
    operation[earlier[earlier != UNMATCHED]] = np.flatnonzero(earlier != UNMATCHED)
    jobs, machines = matched_jobs(old, instance), matched_machines(old, instance)
    (factor, offset), families = conversion(old, instance), family_names(old)

    def names(at: int) -> tuple[str, str, str]:
        o = row[at]
        job = old.job_names[old.job[o]] if old.job_names else old.job[o]
        step = old.operation_names[o] if old.operation_names else old.step[o]
        return str(job), str(step), str(families[old.family[o]])

    ready = {jobs[j]: time / scale * factor + offset for j, time in timing.awaited.items()}
    left_in = {machines[k]: name for k, name in record.left_in.items()} if record else {}
    by_name = bool(old.operation_names and instance.operation_names)
    return Planned(
        operation=operation[row],
        job=jobs[old.job[row]],
        machine=machines[plan.machine[row]],
        start=plan.start[row] * factor + offset,
        end=plan.end[row] * factor + offset,
        duration=plan.duration[row] * factor,
        setup=plan.setup_duration[row] * factor,
        setup_start=plan.setup_start[row] * factor + offset,
        lag=old.lags[row] * factor,
        worked=work_done(timing)[row] / scale * factor,
        status=record.statuses(len(row))[row] if record else np.full(len(row), OPEN),
        names=names,
        has_new_steps=has_new_steps(
            instance, jobs[old.job], operation, by_name=by_name, finished=finished
        ),
        ready={int(job): time for job, time in ready.items() if job != UNMATCHED},
        left_in={int(k): name for k, name in left_in.items() if k != UNMATCHED},
        now=record and record.now / scale * factor + offset,
        schedule=plan,
        locked=np.flatnonzero(locked_in(plan)[row]).tolist(),
    )
