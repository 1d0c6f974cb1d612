"""What the rest of the package may know of a schedule: its times in ticks, and its order."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from fastsgs._arrays import Array, frozen
from fastsgs._model.clocks import end_at, start_at, worked
from fastsgs._model.core import core_of
from fastsgs._model.floor.record import Record, binding_record
from fastsgs._model.instance import Instance
from fastsgs._model.judges.ordering import machine_order, predecessors

if TYPE_CHECKING:
    from fastsgs._model.schedule import Schedule


class Timing:
    """A schedule in ticks, unchecked. It adopts its arrays. `timing_of` gives it.

    `listed` is any permutation that keeps each machine's operations in order. Without it, the
    order follows from the starts. `machine` is needed where there is a choice. Times are elapsed
    ones, but those called `own` are on the clock of the operation's machine.

    What a `record` says of the operations that have begun goes before what the shop says.
    """

    def __init__(
        self,
        instance: Instance,
        start: Array,
        listed: Array | None = None,
        machine: Array | None = None,
        record: Record | None = None,
    ) -> None:
        self.instance, self.listed = instance, listed
        self.core = core = core_of(instance)
        self.record = record or binding_record(instance)
        self.start = frozen(self._as_recorded(start, "start"))
        self.machine = core.shop.machine
        if core.shop.has_choice:
            assert machine is not None, "a shop with a choice needs the machines"
            self.machine = frozen(machine.astype(np.int32))
        self.machine = frozen(self._as_recorded(self.machine, "machine"))

    def _as_recorded(self, values: Array, field: str) -> Array:
        if self.record is not None:
            values = values.copy()
            values[self.record.operations] = getattr(self.record, field)
        return values

    def not_begun(self, operations: Array) -> Array:
        """Those of `operations` that the record does not hold."""
        if self.record is None:
            return operations
        return operations[~self.record.holds(len(self.start))[operations]]

    @cached_property
    def duration(self) -> Array:
        shop = self.core.shop
        if not shop.has_choice:
            return self._as_recorded(shop.duration, "duration")
        options = self.core.options(np.arange(len(self.start)), self.machine)
        return self._as_recorded(shop.option_duration[options], "duration")

    @cached_property
    def own_start(self) -> Array:
        return worked(self.core.shop.clocks, self.machine, self.start)

    @cached_property
    def own_end(self) -> Array:
        own = self.own_start + self.duration
        if record := self.record:
            own[record.operations] = worked(self.core.shop.clocks, record.machine, record.end)
        return own

    @cached_property
    def end(self) -> Array:
        """An operation of no duration ends when it starts."""
        end = np.maximum(self.start, end_at(self.core.shop.clocks, self.machine, self.own_end))
        return self._as_recorded(end, "end")

    @cached_property
    def job_next(self) -> Array:
        """Each job's first operation that has not begun; past its last if all have."""
        shop = self.core.shop
        begun = shop.job[self.record.operations] if self.record else shop.job[:0]
        return shop.job_next + np.bincount(begun, minlength=len(shop.job_next))

    @cached_property
    def arrival(self) -> Array:
        """When each operation's job is released, or is ready after all that it waits for."""
        shop = self.core.shop
        arrival = np.roll(self.end + shop.lag, 1)
        arrival[shop.job_first[:-1]] = shop.release
        for job, time in self.awaited.items():
            arrival[self.job_next[job]] = time
        if shop.limits:
            first, second = shop.limits.arcs
            np.maximum.at(arrival, second, self.end[first] + shop.lag[first])
        return arrival

    def last_part(self, operation: int) -> int | None:
        """The operation whose precedence sets this one's arrival, if one does."""
        if (limits := self.core.shop.limits) is None:
            return None
        parts = limits.before[slice(*limits.before_first[operation : operation + 2])]
        parts = parts[self.end[parts] + self.core.shop.lag[parts] == self.arrival[operation]]
        return int(parts[0]) if parts.size else None

    @cached_property
    def awaited(self) -> dict[int, int]:
        """The jobs that wait for the lag of an operation that is gone, and until when."""
        if self.record is None:
            return {}
        shop, ready, last = self.core.shop, self.record.job_ready, self.job_next - 1
        usual = np.where(last < shop.job_next, shop.release, self.end[last] + shop.lag[last])
        jobs = np.flatnonzero((ready > usual.clip(0)) & (self.job_next < shop.job_first[1:]))
        return dict(zip(jobs.tolist(), ready[jobs].tolist(), strict=True))

    @cached_property
    def own_arrival(self) -> Array:
        return worked(self.core.shop.clocks, self.machine, self.arrival)

    @cached_property
    def own_opening(self) -> Array:
        """When each operation's machine becomes ready."""
        return worked(self.core.shop.clocks, self.machine, self.machine_free[self.machine])

    @property
    def machine_free(self) -> Array:
        """When each machine is ready for the operations that have not begun."""
        return (self.record or self.core.shop).machine_free

    @property
    def machine_family(self) -> Array:
        """The family that it is in then."""
        return (self.record or self.core.shop).machine_family

    @cached_property
    def order(self) -> Array:
        """All operations by machine, then by position on it."""
        if (listed := self.listed) is None:
            listed = machine_order(self, self.not_begun(np.arange(len(self.start))))
        if self.record is not None:
            listed = np.concatenate([self.record.operations, self.not_begun(listed)])
        return frozen(listed[np.argsort(self.machine[listed], kind="stable")].astype(np.int64))

    @cached_property
    def setup(self) -> Array:
        """A setup that is under way counts for the next operation on its machine."""
        setup, order = np.zeros_like(self.start), self.not_begun(self.order)
        before, setup[order] = predecessors(self, order)
        if self.record is not None:
            setup[order[before < 0]] += self.record.setup_begun[self.machine[order[before < 0]]]
        return self._as_recorded(setup, "setup")

    @cached_property
    def total_setup(self) -> int:
        """With the setups under way that no operation follows."""
        if self.record is None:
            return int(self.setup.sum())
        idle = np.ones(len(self.machine_free), bool)
        idle[self.machine[self.not_begun(self.order)]] = False
        return int(self.setup.sum() + self.record.setup_begun[idle].sum())

    @cached_property
    def setup_start(self) -> Array:
        """If the setup ends just as its operation starts, on the machine's clock."""
        begins = start_at(self.core.shop.clocks, self.machine, self.own_start - self.setup)
        return self._as_recorded(np.minimum(begins, self.start), "setup_start")

    @cached_property
    def completion(self) -> Array:
        """A job that a record completes before time 0 counts as complete then."""
        shop = self.core.shop
        if self.record is not None:
            return (self.end + shop.lag)[shop.job_first[1:] - 1].clip(0)
        return np.maximum.reduceat(self.end + shop.lag, shop.job_first[:-1])


def timing_of(schedule: "Schedule") -> Timing:
    """The one way from a schedule to its insides."""
    return schedule._timing
