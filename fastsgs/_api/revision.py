"""One revision of a plan: where the search begins, what a change costs, and what has changed."""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np

from fastsgs._api.result import Result
from fastsgs._arrays import Array
from fastsgs._model.clocks import worked
from fastsgs._model.core import core_of
from fastsgs._model.details import Progress
from fastsgs._model.floor.future import Future, may_move, problem_of
from fastsgs._model.floor.matching import UNMATCHED
from fastsgs._model.floor.past import Past
from fastsgs._model.floor.planned import LOCKED, Planned, as_planned, by_operation, in_ticks
from fastsgs._model.formulas.terms import sum_remaining
from fastsgs._model.instance import Instance
from fastsgs._model.judges.feasibility import InfeasibleError
from fastsgs._model.judges.limits import first_fault
from fastsgs._model.judges.ordering import predecessors
from fastsgs._model.limits.reach import check_deadlines
from fastsgs._model.objectives import Objective, goal_of
from fastsgs._model.pins import pin
from fastsgs._model.schedule import Schedule, schedule_of
from fastsgs._model.timing import Timing, timing_of
from fastsgs._search.stability import Stability
from fastsgs._search.starts.initial import repairs

_LEAST_GAIN = 0.01  # Of the value. For less, a plan that still holds keeps its order by default.
_LEEWAY = 2  # A new job first gets this many times its own work, before its due date.
# The default price is so much of an operation's share of the value, up to a share of the whole.
_SHARES, _MOST_SHARE = 0.5, 0.0025


class Revision:
    """Without a `past`, everything may move. `told` are the rows of the export and the actuals."""

    def __init__(
        self,
        instance: Instance,
        rows: Planned,
        past: Past | None,
        told: list[Progress],
        locked: list[int],
    ) -> None:
        self._past, self._told = past, told
        self._dropped = int((rows.operation == UNMATCHED).sum())
        self._future = future = Future(past, told, may_move(past)) if past else None
        if past and future:
            self._plan, self._old = past.plan, future.as_planned()
            self.problem = problem_of(self._old, future.committed)
            self.doubts = past.doubts + future.doubts
        else:
            self._plan = by_operation(
                in_ticks(rows, core_of(instance).scale), instance.n_operations
            )
            self._old = as_planned(instance, self._plan)
            self.problem, self.doubts = pin(instance), []
        self._locked = locked
        if locked:
            shop = self.problem.instance
            check_deadlines(shop, core_of(shop), self.problem.shop, locked)
        self._is_new = self._plan.operation == UNMATCHED
        self._is_free = np.ones(instance.n_operations, bool)
        self._is_free[self.problem.pinned] = False

    def begin(
        self, objective: Objective, price: float | None
    ) -> tuple[Iterator[Schedule], Stability]:
        """The schedules to start from, and the cost of leaving the plan."""
        plan, old = self._plan, self._old
        self._goal, self._is_default = goal_of(self.problem.instance, objective), price is None
        stays = (old.machine == plan.machine) & ~self._is_new
        stays[self._future.stopped if self._future else []] = True
        assert old.listed is not None
        machine, place = np.where(stays, old.machine, UNMATCHED), np.argsort(old.listed)
        # Operations of no duration at one instant must follow their jobs and their machines.
        rank = place if self.problem.shop.duration.all() else schedule_of(old).to_priorities()
        starts = self._starts(machine, rank)
        self._first = min([next(starts), *self._unmoved()], key=self._value)
        self._price = math.inf if price is None else price
        if price is None:
            self._follow(self._goal.value(self._value(self._first)))
        follows = self._follow if price is None else None
        self._stability = Stability(machine, place, self._price, follows)
        return chain([self._first], starts), self._stability

    def _starts(self, machine: Array, rank: Array) -> Iterator[Schedule]:
        """The first keeps the old order, and puts new work in where its due dates ask."""
        problem, shop, is_new = self.problem, self.problem.shop, self._is_new & self._is_free
        if not is_new.any():
            yield from repairs(problem, machine, rank)
            return
        left = sum_remaining(shop, (shop.duration + shop.lag) * self._is_free)
        ready = np.maximum(shop.job_ready, shop.machine_free.min())
        soonest = (ready + left[shop.job_first[:-1]])[shop.job] - left
        for time in (np.maximum(soonest, shop.due[shop.job] - _LEEWAY * left), soonest):
            order = np.lexsort((rank, np.where(is_new, time, self._old.start)))
            yield next(repairs(problem, machine, np.argsort(order)))
        yield from repairs(problem, machine, np.where(is_new, UNMATCHED, rank))

    def _unmoved(self) -> Iterator[Schedule]:
        """The plan itself, if it holds. No pass builds every order of instant or limited work."""
        problem, old = self.problem, self._old
        if (problem.shop.duration.all() and not problem.shop.limits) or self._is_new[
            self._is_free
        ].any():
            return
        rest = old.order[self._is_free[old.order]]
        schedule = problem.schedule(old.start.copy(), rest, old.machine.copy())
        timing = timing_of(schedule)
        order = timing.not_begun(timing.order)
        begins = timing.own_start[order] - predecessors(timing, order)[1]
        machine = timing.machine[order]
        opens = worked(problem.shop.clocks, machine, problem.shop.machine_free[machine])
        with suppress(InfeasibleError):
            schedule.validate()
            if (begins >= opens)[self._is_free[order]].all():
                yield schedule

    def _value(self, schedule: Schedule) -> int:
        return self._goal.of(timing_of(schedule))

    def _follow(self, value: float) -> float:
        """The default price, which never rises. At a value of 0 it only breaks ties."""
        share = min(_SHARES / self.problem.instance.n_operations, _MOST_SHARE)
        self._price = min(
            self._price, float(f"{share * max(abs(value), float(self._goal.unit)):.2g}")
        )
        return self._price

    def outcome(self, result: Result) -> dict[str, Any]:
        """The fields of a `Replanned` that differ from those of the search's result."""
        schedules, improvements = result.schedules, result.improvements
        marks = [self._stability.resequenced(self.problem, each) for each in schedules]
        if self._is_default and marks[0].any() and self._gains_too_little(result.best):
            schedules = [self._first, *(each for each in schedules if each != self._first)]
            schedules, improvements = schedules[: len(marks)], improvements[:1]
            marks = [self._stability.resequenced(self.problem, each) for each in schedules]
        timings = [self._as_it_ran(timing_of(each)) for each in schedules]
        best, is_free = timings[0], self._is_free.copy()
        is_free[best.record.operations if best.record else []] = False
        is_same = (best.start == self._plan.start) & (best.machine == self._plan.machine)
        return {
            "schedules": [
                schedule_of(t, self._changes(t, m)) for t, m in zip(timings, marks, strict=True)
            ],
            "improvements": improvements,
            "started": int((~is_free).sum()),
            "moved": int((is_free & ~self._is_new & ~is_same).sum()),
            "resequenced": int(marks[0].sum()),
            "added": int((is_free & self._is_new).sum()),
            "dropped": self._dropped,
            "stability": self._price,
            "_committed": tuple(self._future.committed.tolist()) if self._future else (),
        }

    def _gains_too_little(self, best: Schedule) -> bool:
        """Whether the plan still holds, and `best` is hardly better."""
        first, before = timing_of(self._first), self._value(self._first)
        if first.core.shop.limits and first_fault(first, first.not_begun(first.order)):
            return False
        holds = (first.start <= self._plan.start) & (first.machine == self._plan.machine)
        return holds[self._is_free].all() and before - self._value(best) < _LEAST_GAIN * abs(before)

    def _as_it_ran(self, timing: Timing) -> Timing:
        """A stopped operation that is still the first on its machine has merely paused."""
        if (future := self._future) is None or self._past is None:
            return timing
        order = timing.not_begun(timing.order)
        firsts = order[np.diff(timing.machine[order], prepend=-1) != 0]
        moves = np.setdiff1d(future.stopped, firsts[(timing.machine == self._past.machine)[firsts]])
        if len(moves) < len(future.stopped):
            paused = Future(self._past, self._told, moves).completed(timing)
            with suppress(InfeasibleError):
                schedule_of(paused).validate()
                return paused
        return future.completed(timing)

    def _changes(self, timing: Timing, resequenced: Array) -> list[str]:
        plan, names = self._plan, timing.instance.machine_names
        origins = [
            f"from {name}"
            for name in names or map("machine {}".format, range(timing.instance.n_machines))
        ]
        words = np.array(
            ["", "new", "resequenced", "earlier", "later", *origins, "other machine"], object
        )
        is_free = np.zeros(len(resequenced), bool)
        is_free[timing.not_begun(timing.order)] = True
        cases = {
            0: ~is_free,
            1: self._is_new,
            -1: timing.machine != plan.machine,
            2: resequenced,
            3: timing.start < plan.start,
            4: timing.start > plan.start,
        }
        code = np.select(list(cases.values()), list(cases))
        changes = words[np.where((code == -1) & (plan.machine >= 0), 5 + plan.machine, code)]
        changes[self._locked] = LOCKED
        return changes.tolist()
