"""The past of a schedule. It stands as it is, whatever the shop says today."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fastsgs._arrays import Array

if TYPE_CHECKING:
    from fastsgs._model.instance import Instance

# A row's status in a plan. The work that is left of an operation that has stopped is a REST.
OPEN, RUNNING, DONE, REST = range(4)
STATUSES = ("open", "running", "done", "rest")


class Record(NamedTuple):
    """The operations that have begun by `now`, and what the future inherits. Times are ticks."""

    now: int
    operations: Array  # A prefix of each job; by machine, and in their order on it.
    machine: Array  # These six run along `operations`.
    start: Array
    end: Array
    duration: Array
    setup: Array
    setup_start: Array
    job_ready: Array  # For each job's first operation that has not begun.
    machine_free: Array
    machine_family: Array  # NO_FAMILY stands for the shop's initial setups.
    setup_begun: Array  # For each machine: a setup under way, into its family and until it is free.
    # For each machine, the name of the family that it was left in, where no operation tells that.
    left_in: dict[int, str]
    rests: Array  # The operations whose durations are only what is left of them.
    overdue: tuple[int, ...] = ()  # Still running, though they count as ending now.

    def holds(self, size: int) -> Array:
        """For each of `size` operations, whether it has begun."""
        begun = np.zeros(size, bool)
        begun[self.operations] = True
        return begun

    def statuses(self, size: int) -> Array:
        """One an operation."""
        status = np.full(size, OPEN)
        status[self.rests] = REST
        status[self.operations] = np.where(self.end > self.now, RUNNING, DONE)
        status[list(self.overdue)] = RUNNING
        return status


def with_record(instance: "Instance", record: Record, *, binding: bool) -> "Instance":
    """A twin of the shop that remembers its past.

    A `binding` record is part of every schedule of the twin, so kernels need only fill in the
    rest. Any other is part of those that a caller makes with the same starts and machines.
    """
    twin = object.__new__(type(instance))
    vars(twin).update(vars(instance), _record=record, _binding=record if binding else None)
    return twin


def binding_record(instance: "Instance") -> Record | None:
    """The past that every schedule of this shop has."""
    return vars(instance).get("_binding")


def matching_record(instance: "Instance", start: Array, machine: Array | None) -> Record | None:
    """The shop's record, if a schedule with these starts and machines repeats it."""
    if (record := vars(instance).get("_record")) is None:
        return None
    same = start[record.operations] == record.start
    if machine is not None:
        same &= machine[record.operations] == record.machine
    return record if same.all() else None
