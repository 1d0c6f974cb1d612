"""The paper's classes of schedules (Definitions 1 to 4).

Nothing here is shared with the schemes, so that it can judge them. A *slot* is the place directly
before an operation on its machine; slots and operations are both counted along `Timing.order`.
Each operation stays on its machine, and times are on that machine's own clock.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fastsgs._arrays import Array
from fastsgs._model.clocks import end_at, start_at, worked
from fastsgs._model.core import core_of
from fastsgs._model.judges.feasibility import InfeasibleError, check
from fastsgs._model.judges.ordering import machine_order, predecessors
from fastsgs._model.limits.intake import refuse_limits
from fastsgs._model.schedule import Schedule
from fastsgs._model.shop import NO_FAMILY
from fastsgs._model.timing import Timing, timing_of


def is_semi_active(schedule: Schedule) -> bool:
    """Definition 1: feasible, and no longer so if any one operation starts a tick earlier."""
    return _feasible(schedule) and not _Lines(schedule).can_shift(local=True)


def is_active(schedule: Schedule) -> bool:
    """Definition 2: feasible, and no longer so if any one operation starts at all earlier."""
    return _feasible(schedule) and not _Lines(schedule).can_shift(local=False)


def is_non_delay(schedule: Schedule, kind: Any) -> bool:
    """Definitions 3 and 4: active, and no machine waits while it could begin an operation.

    For kind 1 a machine begins when it processes, and for kind 2 when it sets up just in time.
    """
    if isinstance(kind, bool) or kind not in (1, 2):
        raise ValueError(f"kind is {kind!r}; it must be 1 or 2")
    return (
        _feasible(schedule)
        and not (lines := _Lines(schedule)).has_delay(setups_count=kind == 2)
        and not lines.can_shift(local=False)
    )


def _feasible(schedule: Schedule) -> bool:
    refuse_limits(schedule.instance, "the test for the paper's classes of schedules")
    try:
        schedule.validate()
    except InfeasibleError:
        return False
    return True


class _Lines:
    """A feasible schedule, laid out machine after machine."""

    def __init__(self, schedule: Schedule) -> None:
        self.timing = timing = timing_of(schedule)
        self.instance, shop, self.order = schedule.instance, timing.core.shop, timing.order
        self.machine, self.family = timing.machine[self.order], shop.family[self.order]
        self.job, self.duration = shop.job[self.order], timing.duration[self.order]
        self.start, self.arrival = timing.own_start[self.order], timing.own_arrival[self.order]
        before, self.setup = predecessors(timing, self.order)
        self.first = before < 0
        self.line_start = np.searchsorted(self.machine, self.machine)
        self.free = np.where(self.first, timing.own_opening[self.order], timing.own_end[before])
        self.family_before = np.where(self.first, NO_FAMILY, shop.family[before])

    def earliest(
        self, at: Array, arrival: Array, free: Array, family: Array
    ) -> tuple[Array, Array]:
        """When operations could start on machines left `free` in a `family`, and their setups."""
        setup = core_of(self.instance).setup_ticks(self.machine[at], family, self.family[at])
        if self.instance.anticipatory:
            return np.maximum(arrival, free + setup), setup
        return np.maximum(arrival, free) + setup, setup

    def slots(self, since: Array, ends: Array, floor: Array) -> Iterator[tuple[Array, ...]]:
        """Each operation in its own slot, then in the earlier ones, nearest first.

        Yields operations, slots, earliest starts and setups. An operation drops out below its
        `floor`, or at a slot that `ends` before its `since`. Slots of no length are passed over,
        except by operations of no length; that keeps long queues cheap.
        """
        at = slot = np.arange(len(self.order))
        last_open = np.maximum.accumulate(np.where(ends > self.free, slot, -1))
        open_before = np.append(-1, last_open[:-1])
        while at.size:
            timing = self.earliest(at, self.arrival[at], self.free[slot], self.family_before[slot])
            yield at, slot, *timing
            slot = np.where(self.duration[at] > 0, open_before[slot], slot - 1)
            goes_on = (slot >= floor[at]) & (ends[slot] >= since[at])
            at, slot = at[goes_on], slot[goes_on]

    def has_delay(self, *, setups_count: bool) -> bool:
        """Whether some slot's own operation begins later than another could have in its place."""
        shop = core_of(self.instance).shop
        begins, since = self.start, self.arrival
        if setups_count:
            begins = begins - self.setup
            since = since - max(shop.setups.max(initial=0), shop.initial_setups.max(initial=0))
        # No operation could have taken the place of an earlier one of its own job.
        floor, by_job = self.line_start.copy(), np.argsort(self.job, kind="stable")
        again = np.diff(self.job[by_job]) == 0
        earlier, later = by_job[:-1][again], by_job[1:][again]
        floor[later] = np.maximum(floor[later], earlier + 1)
        return any(
            (start - setup * setups_count < begins[slot]).any()
            for _, slot, start, setup in self.slots(since, self.start, floor)
        )

    def can_shift(self, *, local: bool) -> bool:
        """Whether some operation can start earlier, all others staying where they are."""
        # Operations of zero duration at one instant may stand in any order, which decides their
        # setups. A move that touches such a tie is judged by a search over those orders.
        joined = ~self.first & (self.duration == 0) & (np.roll(self.start, 1) == self.start)
        joined &= self.instance.setups is not None or self.instance.initial_setups is not None
        tied = joined | np.roll(joined, -1)
        loose = tied | (np.roll(tied, 1) & ~self.first)
        unsettled = loose | np.roll(loose, -1)
        group = np.cumsum(~joined)
        # The first operation that cannot be reordered to stand before the slot.
        wall = np.where(joined, np.searchsorted(group, group, "right"), np.arange(len(group)))
        ends = np.maximum(self.start, self.start.take(wall, mode="clip"))
        since = self.start - 1 if local else self.arrival
        for at, slot, earliest, _ in self.slots(since, ends, self.line_start):
            earlier = earliest < self.start[at]
            at, slot = at[earlier], slot[earlier]
            start = self.start[at] - 1 if local else earliest[earlier]
            if ((slot == at) | self._fits(at, slot, start)).any():
                return True
            limit = np.minimum(wall[slot], at)
            clear = (group[limit] == group[at]) | (start + self.duration[at] <= self.start[limit])
            doubtful = (loose[slot] | unsettled[at]) & clear
            if any(map(self._fits_in_some_order, at[doubtful], start[doubtful])):
                return True
        return False

    def _fits(self, at: Array, slot: Array, start: Array) -> Array:
        """Whether the operations after the new place and after the old one keep their starts."""
        shop, k, end = self.timing.core.shop, self.machine[at], start + self.duration[at]
        done = np.maximum(start_at(shop.clocks, k, start), end_at(shop.clocks, k, end))
        moves_on = worked(shop.clocks, k, done + shop.lag[self.order[at]])

        def holds(follower: Array, free: Array, family: Array) -> Array:
            next_in_job = (self.order[follower] == self.order[at] + 1) & (
                self.job[follower] == self.job[at]
            )
            arrival = np.where(next_in_job, moves_on, self.arrival[follower])
            return self.earliest(follower, arrival, free, family)[0] <= self.start[follower]

        # Without the triangle inequality, taking an operation out can lengthen the next setup.
        after = (at + 1) % len(self.order)
        leaves = self.first[after] | holds(after, self.free[at], self.family_before[at])
        return leaves & holds(slot, end, self.family[at])

    def _fits_in_some_order(self, at: int, start: int) -> bool:
        starts = self.timing.start.copy()
        starts[self.order[at]] = start_at(self.timing.core.shop.clocks, self.machine[at], start)
        moved = Timing(self.instance, starts, None, self.timing.machine)
        try:
            check(moved, machine_order(moved, self.order[self.machine == self.machine[at]]))
        except InfeasibleError:
            return False
        return True
