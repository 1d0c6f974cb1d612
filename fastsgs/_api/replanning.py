"""`replan`: the next plan from the last, after the shop has changed."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, fields
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np

from fastsgs._api.result import Result, bound_of
from fastsgs._api.revision import Revision
from fastsgs._api.solving import solve_problem
from fastsgs._arguments import number
from fastsgs._formats.cells import CellError
from fastsgs._formats.json import native
from fastsgs._formats.json.documents import parse
from fastsgs._formats.options import Options, Readable
from fastsgs._formats.plans.actuals import read_actuals
from fastsgs._formats.plans.cells import plan_table
from fastsgs._formats.plans.earlier import planned_rows
from fastsgs._formats.source import Source, warn
from fastsgs._formats.tables.dates import moment_of
from fastsgs._model.core import core_of
from fastsgs._model.details import Progress, details_of
from fastsgs._model.floor.future import problem_of
from fastsgs._model.floor.locks import locks_of, with_locks
from fastsgs._model.floor.matching import UNMATCHED
from fastsgs._model.floor.past import Past
from fastsgs._model.floor.planned import Planned, numbers, planned_in
from fastsgs._model.instance import Instance
from fastsgs._model.objectives import goal_of
from fastsgs._model.schedule import Schedule, require_instance
from fastsgs._model.timing import timing_of
from fastsgs._runtime.stopwatch import Clock

_READING = ("date_order", "decimal", "encoding", "columns")
# For each operation: a start that is under way when the time is up, and then the marks.
_SECONDS_TO_FINISH = 1.5e-6


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Replanned(Result):
    """A `Result` that also counts how its best schedule differs from the earlier plan.

    Attributes
    ----------
    started
        Operations that had begun, and were kept.
    moved
        Other operations of the earlier plan that have a new start or machine.
    resequenced
        Those of them that change their machine, or that must be taken out for the others on their
        machine to keep their order.
    added, dropped
        Operations that only the new plan has, and that only the earlier one had.
    stability
        The price of one resequenced operation, in the objective's units.
    """

    __module__ = "fastsgs"  # So that pickles name no private module.

    started: int
    moved: int
    added: int
    dropped: int
    resequenced: int = 0  # The defaults serve pickles that lack these.
    stability: float = 0
    _committed: tuple[int, ...] = ()  # Kept for a setup under way, though they have not begun.

    @cached_property
    def lower_bound(self) -> float:
        """No schedule that keeps what has begun is better. Found on first use."""
        timing = timing_of(self.best)
        if timing.record is None or self._bound is not None:
            return min(super().lower_bound, self.value)
        problem = problem_of(timing, np.array(self._committed, np.int64))
        goal = goal_of(problem.instance, self.objective)
        return goal.value(bound_of(problem, goal))

    def summary(self) -> str:
        """The line of a `Result`, and one for the changes."""
        stayed = self.best.instance.n_operations - self.started - self.moved - self.added
        return (
            f"{super().summary()}\n{self.resequenced:,} resequenced, at a price of "
            f"{self.stability:g} each; operations: {self.started:,} started, {stayed:,} unchanged, "
            f"{self.moved:,} moved, {self.added:,} added, {self.dropped:,} dropped"
        )


def replan(
    instance: Instance,
    plan: Schedule | Readable,
    now: float | datetime | str | None = None,
    *,
    actuals: Readable | None = None,
    stability: float | None = None,
    locked: Mapping[Any, Any] | None = None,
    **options: Any,
) -> Replanned:
    """Solve a shop that has changed since `plan` was made: the past stays, and the rest stays calm.

    Operations are matched by job name and step. New ones are inserted, and those that are gone
    dropped. For a breakdown, close the machine in its calendar: an operation that is running on
    it pauses. Where the past differs from the shop, `best.instance` is the shop as it ran.

    Parameters
    ----------
    instance
        The shop as it is now.
    plan
        The earlier plan: a `Schedule`, or a file or data frame as `read_schedule` takes them.
    now
        A time, a `datetime`, or text such as "2027-03-03 10:00". What `plan` begins before it
        stays as it stands, and nothing else begins before it. Without it, everything may move.
    actuals
        What really happened, which goes before the plan: a file or data frame with the columns
        `job`, `step` and any of `status` (done, running or open), `machine`, `start`, `end`,
        `remaining` and `remaining quantity`.
    stability
        The price of one resequenced operation, in the objective's units; 0 prices nothing. The
        default suits the shop, and leaves a plan that still holds in its order for a gain of
        under 1%.
    locked
        `{operation: start}`, or `(start, machine)` where it has a choice: it runs just then, and
        other work may go before it. The plan's own locks stay, unless given as None here.
    **options
        Those of `solve`, but `initial` and `fixed`; and for files, those of `read_schedule`.
    """
    return plan_again(instance, plan, now, actuals, stability, options | {"locked": locked})


def plan_again(
    instance: Instance,
    plan: Schedule | Readable,
    now: float | datetime | str | None,
    actuals: Readable | None,
    stability: float | None,
    options: dict[str, Any],
    while_reading: Callable[[], AbstractContextManager[Any]] = nullcontext,
) -> Replanned:
    """`replan`, which reads its files within `while_reading`."""
    clock = Clock()
    require_instance(instance)
    if given := {"initial", "fixed"}.intersection(options):
        raise TypeError(f"replan() takes no {min(given)}=, which follows from the plan and now")
    if actuals is not None and now is None:
        raise ValueError("actuals= tell what has happened until some time; give that as now=")
    price = None if stability is None else number(stability, "stability", 0)
    time = None if now is None else _time_of(now, instance)
    export = [] if time is None else details_of(instance).progress()
    with while_reading():
        reading = Options.checked(**{key: options.pop(key, None) for key in _READING})
        planned = _planned(plan, instance, export, reading)
        source = None if actuals is None else Source(actuals, reading.encoding, "actuals")
        told = read_actuals(source, instance, planned, export, reading) if source else []
    past = None if time is None else Past(instance, planned, time, export, told)
    if locks := locks_of(instance, planned, options.pop("locked", None), past):
        instance = with_locks(instance, locks, past.share_left() if past else None)
        past = None if time is None else Past(instance, planned, time, export, told)
    revision = Revision(instance, planned, past, export + told, list(locks))
    for doubt in revision.doubts:
        warn(doubt)
    starts, prices = revision.begin(options.get("objective", "makespan"), price)

    def replanned(result: Result) -> Replanned:
        values = {field.name: getattr(result, field.name) for field in fields(result)}
        values |= revision.outcome(result)
        values["seconds"] = clock.seconds()
        return Replanned(**values)

    limit = options.get("time_limit")
    if isinstance(limit, int | float) and limit > 0:
        options["time_limit"] = max(0, limit - _SECONDS_TO_FINISH * instance.n_operations)
    if callable(callback := options.get("callback")):
        options["callback"] = lambda result: callback(replanned(result))
    try:
        return replanned(solve_problem(revision.problem, clock, starts, prices, **options))
    except (Exception, SystemExit) as error:
        if isinstance(so_far := getattr(error, "result", None), Result):
            vars(error)["result"] = replanned(so_far)
        raise


def _planned(
    plan: Schedule | Readable, instance: Instance, export: list[Progress], reading: Options
) -> Planned:
    finished, jobs = np.zeros(instance.n_jobs, bool), numbers(instance, "job") if export else {}
    finished[[jobs[row.job] for row in export if row.operation is None and row.job in jobs]] = True
    if isinstance(plan, Schedule):
        planned = planned_in(plan, instance, finished)
    elif (source := Source(plan, reading.encoding, "plan")).is_json:
        planned = planned_in(native.schedule_of(source, parse(source), None), instance, finished)
    else:
        planned = planned_rows(plan_table(source, reading), instance, reading, finished)
    if (planned.operation == UNMATCHED).all():
        raise ValueError(
            "the plan is for another shop: none of its operations has the job and step of one here"
        )
    return planned


def _time_of(now: float | datetime | str, instance: Instance) -> float:
    """`now` in the shop's unit."""
    if isinstance(now, str):
        with suppress(CellError):
            now = moment_of(now, None, None) or now
    if isinstance(now, str):
        raise ValueError(
            f'now is {now!r}; it must be a number, or a date such as "2027-03-03 10:00"'
        )
    if isinstance(now, datetime) and instance.plan_start is None:
        raise ValueError(f"now is {now}, but the shop has no dates; give plan_start=, or a number")
    time = number(core_of(instance).in_units([now], lambda _: "now", past=True)[0], "now")
    if time < 0:
        raise ValueError(f"now is {now}, before the shop's start, {core_of(instance).time_text(0)}")
    return time
