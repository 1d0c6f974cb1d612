"""The shop to schedule."""

import os
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from functools import cached_property
from itertools import pairwise
from typing import Any, Literal, NoReturn

import numpy as np

from fastsgs._arguments import choice
from fastsgs._arrays import Array, frozen
from fastsgs._model import counting, intake, times
from fastsgs._model.calendars.calendar import Calendar
from fastsgs._model.calendars.intervals import by_machine
from fastsgs._model.core import Core
from fastsgs._model.dates import SECONDS_PER_UNIT, standard_zone
from fastsgs._model.details import with_details_of
from fastsgs._model.labels import Labels
from fastsgs._model.limits import intake as limits
from fastsgs._model.limits.resource import Resource
from fastsgs._model.packing import Given, packed_times
from fastsgs._model.shop import ANY_MACHINE

Numbers = Sequence[Any] | Array  # Of any depth. Names and dates may stand for numbers.
Names = Sequence[Any] | Array

_PLAIN = (
    *("anticipatory", "n_machines", "name", "job_names", "machine_names", "family_names"),
    *("operation_names", "plan_start", "time_unit", "calendars", *limits.ARGUMENTS),
)
_COMPARED = [name for name in _PLAIN if name not in ("name", "uninterrupted")]
_ARRAYS = (
    "setups",
    "initial_setups",
    "release_dates",
    "due_dates",
    "weights",
    "machine_ready",
    "lags",
)


class Instance:
    """A job shop with sequence-dependent setup times: immutable, and validated once.

    Operations are numbered from 0 in job order. The flat arrays `job`, `machine`, `duration` and
    `family` describe them, and every argument can be read back under its own name. A shop with
    names takes them for machines and families, and one with `plan_start` takes a `datetime` for
    any instant.

    Parameters
    ----------
    jobs
        For each job, its operations in order: a `(machine, duration)` pair, or a dict
        `{machine: duration}` of the machines that can run it.
    families
        One setup family a job, or one an operation, nested like `jobs`. By default job j is
        family j.
    setups
        Shape `(F, F)` for all machines or `(machines, F, F)`; row = from, column = to. `math.inf`
        forbids a changeover.
    initial_setups
        The setup before a machine's first operation. Shape `(F,)` or `(machines, F)`.
    release_dates, due_dates, weights
        One a job. A due date of None means that the job has none.
    machine_ready
        When each machine becomes free.
    anticipatory
        Whether a setup may run before its job arrives at the machine.
    lags
        One time an operation, nested like `jobs` or flat. The job is ready for its next
        operation, or complete, that long after the operation ends.
    calendars
        One `Calendar` for all machines, or a list with one, or None, a machine.
    precedences
        Pairs of operations: the second starts no earlier than the first's end and lag. Here and
        below, an operation is its number or `(job, step)`.
    resources
        Each `Resource` that operations share, such as operators or a mould.
    earliest_starts, deadlines
        `{operation: time}`: it starts no sooner than the one, and ends no later than the other.
    uninterrupted
        The operations that never pause over a break, or True for all.
    n_machines
        Needed only when the last machines are unused and no other argument counts them.
    name, job_names, machine_names, family_names, operation_names
        Labels for messages, files and charts. Operation names need not be unique.
    plan_start, time_unit
        The date of time 0, and one of "seconds", "minutes", "hours" and "days". With both,
        exported plans are in calendar dates, and a due date may lie before time 0.
    """

    __module__ = "fastsgs"  # So that pickles name no private module.

    n_jobs: int
    n_machines: int
    n_operations: int
    n_families: int
    job: Array
    family: Array
    setups: Array | None
    initial_setups: Array | None
    release_dates: Array
    due_dates: Array | None
    weights: Array
    machine_ready: Array
    anticipatory: bool
    lags: Array
    calendars: tuple[Calendar | None, ...] | None
    precedences: tuple[tuple[int, int], ...]
    resources: tuple[Resource, ...]
    earliest_starts: Mapping[int, float]
    deadlines: Mapping[int, float]
    uninterrupted: tuple[int, ...] | Literal[True]
    name: str | None
    job_names: tuple[str, ...] | None
    machine_names: tuple[str, ...] | None
    family_names: tuple[str, ...] | None
    operation_names: tuple[str, ...] | None
    plan_start: datetime | None
    time_unit: str | None

    _core: Core
    _as_it_ran: bool

    def __init__(
        self,
        jobs: intake.Jobs,
        families: Numbers | None = None,
        setups: Numbers | None = None,
        initial_setups: Numbers | None = None,
        release_dates: Numbers | None = None,
        due_dates: Numbers | None = None,
        weights: Numbers | None = None,
        machine_ready: Numbers | None = None,
        anticipatory: bool = True,
        *,
        lags: Numbers | None = None,
        calendars: Calendar | Sequence[Calendar | None] | Mapping[Any, Calendar] | None = None,
        precedences: Iterable[Sequence[Any]] | None = None,
        resources: Iterable[Resource] | None = None,
        earliest_starts: Mapping[Any, float | datetime] | None = None,
        deadlines: Mapping[Any, float | datetime] | None = None,
        uninterrupted: Iterable[Any] | bool | None = None,
        n_machines: int | None = None,
        name: str | None = None,
        job_names: Names | None = None,
        machine_names: Names | None = None,
        family_names: Names | None = None,
        operation_names: Names | None = None,
        plan_start: datetime | None = None,
        time_unit: str | None = None,
        _scale: int = 1,
        _overdue: bool = False,  # Lets a due date lie before time 0 without a `plan_start`.
        _as_it_ran: bool = False,  # Lets deadlines be out of reach, as the past may leave them.
    ) -> None:
        if not isinstance(anticipatory, bool | np.bool_):
            raise ValueError(f"anticipatory is {anticipatory!r}; it must be True or False")
        if plan_start is not None and not (isinstance(plan_start, datetime) and time_unit):
            raise ValueError(f"plan_start is {plan_start!r}; it must be a datetime, with time_unit")
        flat = intake.flatten_jobs(jobs)
        lengths = flat.lengths
        job = frozen(np.arange(len(lengths), dtype=np.int32).repeat(lengths))
        n_jobs, size = len(lengths), len(job)
        assign = vars(self).update
        assign(
            _as_it_ran=_as_it_ran,
            n_jobs=n_jobs,
            n_operations=size,
            job=job,
            anticipatory=bool(anticipatory),
            name=None if name is None else str(name),
            job_names=intake.names(job_names, "job", n_jobs),
            operation_names=intake.names(operation_names, "operation", size, unique=False),
            plan_start=plan_start and standard_zone(plan_start),
            time_unit=time_unit and choice(time_unit, SECONDS_PER_UNIT, "time unit"),
            setups=intake.table(setups, "setups", 2),
            initial_setups=intake.table(initial_setups, "initial_setups", 1),
        )
        tables = {"setups": self.setups, "initial_setups": self.initial_setups}
        machine_counts = counting.machine_counts(
            n_machines,
            tables,
            machine_ready=machine_ready,
            machine_names=machine_names,
            calendars=calendars,
        )
        family_counts = counting.family_counts(tables, family_names)
        assign(
            machine_names=intake.names(
                machine_names, "machine", machine_counts.get("machine_names", 0)
            ),
            family_names=intake.names(family_names, "family", family_counts.get("family_names", 0)),
        )
        owners = ("job", "machine", "family", "operation")
        names = {owner: getattr(self, f"{owner}_names") for owner in owners}
        labels = Labels(self.job, names, self.plan_start, self.time_unit)
        options = intake.options_of(flat, labels)
        assign(n_machines=counting.n_machines(machine_counts, options, labels))
        family, n_families = counting.families(family_counts, families, lengths, labels)
        calendars = by_machine(calendars, self.n_machines, labels)
        assign(family=frozen(family), n_families=n_families, calendars=calendars)
        if lags is not None:
            lags = intake.per_operation(lags, "lags", lengths, per_job=False)
        asked = precedences, resources, earliest_starts, deadlines, uninterrupted
        assign(limits.checked(labels, self.n_machines, *asked))
        given = Given(options, lags, release_dates, due_dates, weights, machine_ready, _as_it_ran)
        assign(packed_times(self, labels, given, _scale, _overdue or plan_start is not None))

    @property
    def machine(self) -> Array:
        """The machine of each operation, in a shop without a choice of machines."""
        self._require_no_choice("machine")
        return self._core.shop.machine

    @property
    def duration(self) -> Array:
        """The duration of each operation, in a shop without a choice of machines."""
        self._require_no_choice("duration")
        return self._durations

    def _require_no_choice(self, what: str) -> None:
        if (shop := self._core.shop).has_choice:
            raise ValueError(
                f"{self._core.describe(int((shop.machine == ANY_MACHINE).argmax()))} has a choice "
                f"of machines, so it has no one {what}; see Instance.alternatives, or "
                f"Schedule.{what} for a schedule's choice"
            )

    @cached_property
    def _durations(self) -> Array:
        """One an option."""
        return frozen(times.from_ticks(self._core.shop.option_duration, self._core.scale))

    def _options(self) -> list[list[tuple[int, float]]]:
        shop = self._core.shop
        pairs = list(zip(shop.option_machine.tolist(), self._durations.tolist(), strict=True))
        return [pairs[a:b] for a, b in pairwise(shop.option_first.tolist())]

    @cached_property
    def alternatives(self) -> list[dict[int, float]]:
        """For each operation, `{machine: duration}` of the machines that can run it."""
        return list(map(dict, self._options()))

    @property
    def jobs(self) -> list[list[Any]]:
        """For each job, its `(machine, duration)` pairs, and a dict where there is a choice."""
        return self._core.by_job([dict(o) if len(o) > 1 else o[0] for o in self._options()])

    @property
    def families(self) -> list[list[int]]:
        """For each job, the family of each operation."""
        return self._core.by_job(self.family.tolist())

    @cached_property
    def step(self) -> Array:
        """Each operation's position in its job, from 0."""
        return frozen(np.arange(self.n_operations) - self._core.shop.job_first[self.job])

    def replace(self, **changes: Any) -> "Instance":
        """A copy with some of the constructor's arguments changed."""
        copy = Instance(**(self._arguments() | changes))
        if "_details" in vars(self) and "jobs" not in changes:
            vars(copy)["_details"] = vars(self)["_details"]  # See details.py.
        return copy

    def add_job(
        self,
        operations: Sequence[intake.Operation],
        family: int | str | Sequence[int | str] | None = None,
        *,
        release_date: float | datetime = 0,
        due_date: float | datetime | None = None,
        weight: float = 1,
        name: str | None = None,
        lags: Sequence[float | timedelta] | None = None,
    ) -> "Instance":
        """A copy with one more job, at the end: all other operations keep their numbers.

        `family` is one of the shop's families, or one for each operation. A shop with setups
        needs it.
        """
        has_setups = self.setups is not None or self.initial_setups is not None
        if family is None and (has_setups or self.family_names):
            named = f', or by name, such as "{self.family_names[0]}"' if self.family_names else ""
            raise ValueError(f"the new job needs a family, from 0 to {self.n_families - 1}{named}")
        dates = [None] * self.n_jobs if self.due_dates is None else self.due_dates
        job_names = self.job_names or (name and range(self.n_jobs))
        steps = range(intake.length(operations, "operations", "a list of pairs"))
        longer = self.replace(
            jobs=[*self.jobs, operations],
            families=[*self.families, self.n_families if family is None else family],
            release_dates=[*self.release_dates, release_date],
            due_dates=[*dates, due_date],
            weights=[*self.weights, weight],
            lags=[
                *self._core.by_job(self.lags.tolist()),
                [0] * len(steps) if lags is None else lags,
            ],
            job_names=[*job_names, name or self.n_jobs] if job_names else None,
            operation_names=self.operation_names and [*self.operation_names, *steps],
        )
        return with_details_of(self, longer)

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        format: str | None = None,
        setups: str | os.PathLike[str] | None = None,
    ) -> None:
        """Write the instance in a format that `fastsgs.read` opens; .json is lossless.

        `format` overrides the extension. `setups` names the second file of a CSV or TSV table.
        """
        from fastsgs._formats.writing import save_instance

        save_instance(self, path, format=format, setups=setups)

    def _arguments(self) -> dict[str, Any]:
        shop = self._core.shop
        choices = np.diff(shop.option_first) if shop.has_choice else None
        jobs = intake.FlatJobs(
            np.diff(shop.job_first), shop.option_machine, self._durations, choices
        )
        others = {name: getattr(self, name) for name in _PLAIN + _ARRAYS}
        for name in limits.ARGUMENTS:
            if not (value := others.pop(name)):
                continue
            others[name] = dict(value) if name in limits.WINDOWS else value
        windows = [*self.earliest_starts.values(), *self.deadlines.values()]
        if self.plan_start is None and min([shop.due.min(), *windows]) < 0:
            others["_overdue"] = True
        if self._as_it_ran and self.deadlines:
            others["_as_it_ran"] = True
        return {"jobs": jobs, "families": self.family, **others} | (
            {} if shop.has_lags else {"lags": None}
        )

    def __setattr__(self, name: str, value: Any = None) -> NoReturn:
        raise AttributeError(f"an Instance is immutable; use replace({name}=...) for a copy")

    __delattr__ = __setattr__

    def __eq__(self, other: object) -> bool:
        """The same data and labels; `name` does not count."""
        if not isinstance(other, Instance):
            return NotImplemented
        return self is other or (
            all(getattr(self, a) == getattr(other, a) for a in _COMPARED)
            and self._whole() == other._whole()
            and all(
                np.array_equal(getattr(self, a), getattr(other, a))
                for a in ("job", "family", "_durations", *_ARRAYS)
            )
            and np.array_equal(self._core.shop.option_first, other._core.shop.option_first)
            and np.array_equal(self._core.shop.option_machine, other._core.shop.option_machine)
        )

    def _whole(self) -> tuple[int, ...]:
        return tuple(range(self.n_operations)) if self.uninterrupted is True else self.uninterrupted

    def __hash__(self) -> int:
        return hash((self.n_jobs, self.n_operations, self._core.shop.option_machine[:64].tobytes()))

    def __getstate__(self) -> dict[str, Any]:
        """Constructor arguments in plain types, so that a pickle outlives changes of layout."""
        state = self._arguments()
        return state | {"jobs": tuple(state["jobs"]), "_scale": self._core.scale}

    def __setstate__(self, state: dict[str, Any]) -> None:
        arguments: dict[str, Any] = state | {"jobs": intake.FlatJobs(*state["jobs"])}
        Instance.__init__(self, **arguments)

    def __repr__(self) -> str:
        name = f" {self.name!r}" if self.name else ""
        return (
            f"<Instance{name}: {self.n_jobs} jobs, {self.n_machines} machines, "
            f"{self.n_operations} operations>"
        )

    def _repr_html_(self) -> str:
        from fastsgs._display.notebook import instance_html

        return instance_html(self)


def on_grid(instance: Instance, values: Array, place: times.Place) -> tuple[Instance, Array]:
    """An equal instance whose ticks are fine enough for `values`, and those in ticks."""
    scale = times.scale_of(values, place, instance._core.scale)
    return in_ticks_of(instance, scale), times.to_ticks(values, scale, place)


def in_ticks_of(instance: Instance, scale: int) -> Instance:
    """An equal instance with `scale` ticks a unit, which is a multiple of its own."""
    return instance if scale == instance._core.scale else instance.replace(_scale=scale)
