"""A start time for each operation, and what follows from those."""

import os
from collections.abc import Sequence
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from fastsgs._arguments import number
from fastsgs._arrays import Array, frozen
from fastsgs._model import intake, times
from fastsgs._model.core import core_of
from fastsgs._model.floor.record import Record, matching_record, with_record
from fastsgs._model.instance import Instance, Numbers, on_grid
from fastsgs._model.judges.choices import chosen_machines, of_sequences
from fastsgs._model.judges.feasibility import check
from fastsgs._model.objectives import Objective, goal_of
from fastsgs._model.shop import ANY_MACHINE
from fastsgs._model.timing import Timing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

    from fastsgs._model.floor.explanation import Explanation


def require_instance(instance: Any) -> None:
    """Refuse what is not an `Instance`, with a hint at how to get one."""
    if not isinstance(instance, Instance):
        raise TypeError(
            f"instance is {instance!r:.60}; it must be a fastsgs.Instance, "
            "such as fastsgs.load(name) and fastsgs.read(path) return"
        )


class Schedule:
    """A start time for each operation of an instance. It may be infeasible: see `validate`.

    Parameters
    ----------
    instance
        The shop.
    start
        One time an operation, in the instance's unit, or a `datetime` if it has a `plan_start`.
    machine
        One number or name an operation. A shop with a choice needs this or `sequences`.
    sequences
        The operations of each machine in order. It follows from `start`, except where operations
        of zero duration share a start; a feasible order of those is searched for by default.
    """

    __module__ = "fastsgs"  # So that pickles name no private module.

    instance: Instance
    _timing: Timing
    _changes: list[str] | None = None  # How each operation differs from the plan before.

    def __init__(
        self,
        instance: Instance,
        start: Numbers,
        *,
        sequences: Numbers | None = None,
        machine: Numbers | None = None,
    ) -> None:
        require_instance(instance)

        def place(operation: int) -> str:
            return f"start of {core_of(instance).describe(operation)}"

        size = instance.n_operations
        start = core_of(instance).in_units(
            intake.one_each(start, "start", size, "operation"), place, past=True
        )
        ticks = np.asarray(start) if isinstance(start, np.ndarray) else np.array(start, object)
        if core_of(instance).scale == 1 and _within_horizon(ticks):
            ticks = ticks.astype(np.int64)
        else:
            values = intake.one_each(
                times.checked(start, place, signed=True), "start", size, "operation"
            )
            instance, ticks = on_grid(instance, values, place)
        listed, chosen = _listed_and_chosen(instance, sequences, machine)
        timing = Timing(instance, ticks, listed, chosen, matching_record(instance, ticks, chosen))
        vars(self).update(instance=instance, _timing=timing)

    @classmethod
    def from_sequences(cls, instance: Instance, sequences: Sequence[Any]) -> "Schedule":
        """The earliest schedule with these operations on each machine, in this order."""
        from fastsgs._api.decoding import from_sequences

        require_instance(instance)
        return from_sequences(instance, *of_sequences(core_of(instance), sequences))

    def _in_units(self, ticks: Array) -> Array:
        return frozen(times.from_ticks(ticks, core_of(self.instance).scale))

    @cached_property
    def start(self) -> Array:
        """When each operation starts."""
        return self._in_units(self._timing.start)

    @cached_property
    def end(self) -> Array:
        """When each operation ends."""
        return self._in_units(self._timing.end)

    @property
    def machine(self) -> Array:
        """The machine of each operation."""
        return self._timing.machine

    @cached_property
    def duration(self) -> Array:
        """The working time of each operation on its machine, without its pauses."""
        return self._in_units(self._timing.duration)

    @cached_property
    def setup_duration(self) -> Array:
        """The setup before each operation."""
        return self._in_units(self._timing.setup)

    @cached_property
    def setup_start(self) -> Array:
        """When each setup starts, if it ends just as its operation starts."""
        return self._in_units(self._timing.setup_start)

    @cached_property
    def completion(self) -> Array:
        """When each job is complete: after its last operation and that one's lag."""
        return self._in_units(self._timing.completion)

    @property
    def sequences(self) -> list[list[int]]:
        """The operations of each machine, in order."""
        cuts = np.cumsum(np.bincount(self.machine, minlength=self.instance.n_machines))[:-1]
        return [line.tolist() for line in np.split(self._timing.order, cuts)]

    def objective(self, name: Objective) -> float:
        """The value of the objective of this name, or of a dict of weights by name."""
        goal = goal_of(self.instance, name)
        return goal.value(goal.of(self._timing))

    @property
    def makespan(self) -> float:
        """When the last job is complete."""
        return self.objective("makespan")

    @property
    def total_tardiness(self) -> float:
        """The weighted sum of the time by which jobs miss their due dates."""
        return self.objective("total_tardiness")

    @property
    def max_lateness(self) -> float:
        """The largest completion time less due date; negative if all jobs are early."""
        return self.objective("max_lateness")

    @property
    def tardy_jobs(self) -> float:
        """The weighted number of jobs that miss their due dates."""
        return self.objective("tardy_jobs")

    @property
    def total_flow_time(self) -> float:
        """The weighted sum of the time from each job's release to its completion."""
        return self.objective("total_flow_time")

    @property
    def total_setup_time(self) -> float:
        """The sum of all setups, initial ones included."""
        return self.objective("total_setup_time")

    def validate(self) -> None:
        """Raise `InfeasibleError`, a `ValueError`, that names the first broken constraint."""
        check(self._timing, self._timing.order)

    def is_semi_active(self) -> bool:
        """Whether no operation can start earlier in its place (the paper's Definition 1)."""
        from fastsgs._model.judges.classes import is_semi_active

        return is_semi_active(self)

    def is_active(self) -> bool:
        """Whether no operation can start earlier anywhere, delaying none (Definition 2)."""
        from fastsgs._model.judges.classes import is_active

        return is_active(self)

    def is_non_delay(self, kind: int = 1) -> bool:
        """Whether the schedule is non-delay of type 1 or 2 (Definitions 3 and 4)."""
        from fastsgs._model.judges.classes import is_non_delay

        return is_non_delay(self, kind)

    def to_priorities(self) -> Array:
        """One priority an operation, which `decode` turns back into these machine sequences."""
        from fastsgs._schemes.sequences import priorities_of

        return priorities_of(self)

    def started_before(self, now: float | datetime) -> dict[int, Any]:
        """`{operation: start}` of all that starts before `now`: the `fixed=` of a new plan.

        An operation with a choice of machines gets `(start, machine)`. Operations of zero duration
        that share an instant stand in their order, which `fixed=` keeps.
        """
        core = core_of(self.instance)
        begun = np.flatnonzero(
            self.start < number(core.in_units([now], lambda _: "now", past=True)[0], "now")
        )
        if not self._timing.duration.all():
            begun = self._timing.order[np.isin(self._timing.order, begun)]
        columns = begun, self.start[begun], self.machine[begun], core.shop.machine[begun]
        return {
            operation: (start, machine) if only == ANY_MACHINE else start
            for operation, start, machine, only in zip(*(c.tolist() for c in columns), strict=True)
        }

    def explain(self, job: int | str) -> "Explanation":
        """Where a job's time went, from its release to its completion. Print it to read it.

        `job` is its number or its name.
        """
        from fastsgs._model.floor.explanation import Delays

        core = core_of(self.instance)
        (index,) = intake.indices(core, "job", [job], "job", self.instance.n_jobs).tolist()
        return Delays(self._timing).of(index)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw a Gantt chart with its setups, and return the Matplotlib axes."""
        from fastsgs._display.gantt import plot_schedule

        return plot_schedule(self, ax)

    def save_gantt(self, path: str | os.PathLike[str]) -> None:
        """Write a Gantt chart: .png, .svg, .pdf, or a self-contained .html page."""
        from fastsgs._display.saving import save_gantt

        save_gantt(self, path)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the schedule: .json (lossless, with its instance), .csv, .tsv or .xlsx."""
        from fastsgs._formats.writing import save_schedule

        save_schedule(self, path)

    def to_frame(self) -> "DataFrame":
        """The plan as a pandas frame, one row an operation."""
        from fastsgs._formats.writing import plan_frame

        return plan_frame(self)

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError(
            "a Schedule is immutable; make a new one with Schedule(instance, start)"
        )

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Schedule):
            return NotImplemented
        same = np.array_equal(self.start, other.start) and np.array_equal(
            self.machine, other.machine
        )
        return same and self.instance == other.instance

    def __hash__(self) -> int:
        return hash(self.start.astype(float).tobytes())

    def __getstate__(self) -> dict[str, Any]:
        return {
            "instance": self.instance,
            "ticks": self._timing.start,
            "order": self._timing.listed,
            "machine": self.machine if self._timing.core.shop.has_choice else None,
            "record": self._timing.record and self._timing.record._asdict(),
            "changes": self._changes,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        instance, record = state["instance"], state.get("record") and Record(**state["record"])
        if record:
            instance = with_record(instance, record, binding=False)
        timing = Timing(instance, state["ticks"], state["order"], state.get("machine"), record)
        vars(self).update(vars(schedule_of(timing, state.get("changes"))))

    def __repr__(self) -> str:
        return f"<Schedule: {self.instance.n_operations} operations, makespan {self.makespan}>"

    def _repr_html_(self) -> str:
        from fastsgs._display.notebook import schedule_html

        return schedule_html(self)


def _listed_and_chosen(instance: Instance, sequences: Any, machine: Any) -> tuple[Any, Any]:
    core, size = core_of(instance), instance.n_operations
    listed, implied = (None, None) if sequences is None else of_sequences(core, sequences)
    if machine is None and (sequences is not None or not core.shop.has_choice):
        return listed, implied
    given = (
        [None] * size if machine is None else intake.one_each(machine, "machine", size, "operation")
    )
    chosen = chosen_machines(core, np.arange(size), given, "the schedule", "machine= or sequences=")
    if implied is not None and (wrong := np.flatnonzero(chosen != implied)).size:
        raise ValueError(f"machine and sequences disagree on {core.describe(int(wrong[0]))}")
    return listed, chosen


def schedule_of(timing: Timing, changes: list[str] | None = None) -> Schedule:
    """The schedule with this timing."""
    schedule = object.__new__(Schedule)
    vars(schedule).update(instance=timing.instance, _timing=timing, _changes=changes)
    return schedule


def changes_of(schedule: Schedule) -> list[str] | None:
    """A few words for each operation that differs from the plan before; None in a first plan."""
    return schedule._changes


def _within_horizon(start: Array) -> bool:
    """Whether these are integers, which stay exact past the range of floats."""
    integers = start.dtype.kind in "iu" or all(type(time) is int for time in start)
    return integers and max(int(start.max()), -int(start.min())) <= times.MAX_HORIZON
