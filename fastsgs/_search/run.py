"""The state of one call of `solve`: its limits, what it has spent, and its best schedules."""

import math
import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastsgs._model.names import MAKESPAN, MAX_LATENESS
from fastsgs._model.objectives import Goal
from fastsgs._model.pins import Problem
from fastsgs._model.schedule import Schedule
from fastsgs._model.timing import timing_of
from fastsgs._runtime.stopwatch import Clock
from fastsgs._schemes.layout import MISSED
from fastsgs._schemes.limits.tables import missed_by
from fastsgs._search import parameters
from fastsgs._search.stability import Stability


class Limits(NamedTuple):
    seconds: float = math.inf
    moves: float = math.inf
    target: int = -(2**63)
    threads: int = 1
    keep: int = 1


class Kept(NamedTuple):
    value: float  # With the cost of resequencing.
    completions: float  # Their sum, which decides between equal values.
    schedule: Schedule


class Run:
    """Values are in the kernels' integers, and work is in about nanoseconds of one core.

    Attributes
    ----------
    report
        Called now and then in the caller's thread. It may set `is_ended`.
    pace
        The work that a thread does in a second. It only sizes plans; the clock ends the run.
    """

    def __init__(
        self,
        problem: Problem,
        goal: Goal,
        clock: Clock,
        limits: Limits,
        seed: int,
        stability: Stability | None = None,
    ) -> None:
        self.problem, self.goal, self.clock, self.seed = problem, goal, clock, seed
        self.seconds, _, self.target, self.threads, self.keep = limits
        self.stability = stability if stability is not None and stability.price else None
        self.resequencing_price = stability.price / float(goal.unit) if stability else 0.0
        self.size = problem.instance.n_operations - len(problem.pinned)
        is_peak = goal.code in (MAKESPAN, MAX_LATENESS) and not problem.shop.has_calendars
        self.work_a_move = parameters.tabu_move(self.size) if is_peak else parameters.MOVE
        self.work, self.spent = limits.moves * self.work_a_move, 0.0
        self.pace = (
            parameters.PACE_WITH_CALENDARS if problem.shop.has_calendars else parameters.PACE
        )
        self.repeatable, self.is_ended = self.seconds == math.inf, False
        self.random = np.random.default_rng(seed)
        self.stop = np.zeros(1, np.int64)
        self.passes = 0
        self.bound: int | None = None
        self.kept: list[Kept] = []
        self.improvements: list[tuple[float, float]] = []
        self.report: Callable[[], None] = lambda: None
        self.lock = threading.Lock()  # For reading the last two together.

    @property
    def value(self) -> float:
        return self.kept[0].value if self.kept else math.inf

    def worst_kept(self) -> float:
        """The value that a schedule must beat to be kept."""
        return self.kept[-1].value if len(self.kept) == self.keep else math.inf

    def offer(self, schedule: Schedule) -> float:
        """Keep a schedule on the problem's ticks, if it is among the best. Returns its value."""
        timing = timing_of(schedule)
        value = self._priced(schedule, plain := self.goal.of(timing))
        new = Kept(value, float(timing.completion.sum(dtype=float)), schedule)
        if not any(old[:2] == new[:2] and old.schedule == schedule for old in self.kept):
            with self.lock:
                if value < self.value and (value <= MISSED or self.problem.shop.limits is None):
                    self.improvements.append((self.clock.seconds(), self.goal.value(plain)))
                self.kept = sorted([*self.kept, new], key=lambda kept: kept[:2])[: self.keep]
        return value

    def _priced(self, schedule: Schedule, plain: int) -> float:
        if missed := missed_by(timing_of(schedule)):
            return MISSED + missed
        count = (
            int(self.stability.resequenced(self.problem, schedule).sum()) if self.stability else 0
        )
        return plain + self.resequencing_price * count if count else plain

    def reprice(self) -> float:
        """Lower the price of resequencing to what the best value asks. Returns the share left."""
        assert self.stability is not None and self.stability.follows is not None
        plain = [self.goal.of(timing_of(each.schedule)) for each in self.kept]
        price, before = self.stability.follows(self.goal.value(plain[0])), self.resequencing_price
        self.resequencing_price = price / float(self.goal.unit)
        pairs = zip(self.kept, plain, strict=True)
        kept = [each._replace(value=self._priced(each.schedule, value)) for each, value in pairs]
        with self.lock:
            self.kept = sorted(kept, key=lambda kept: kept[:2])
        return self.resequencing_price / before

    def draw(self) -> int:
        """A seed for a kernel."""
        return int(self.random.bit_generator.random_raw()) >> 1

    def enough(self) -> int:
        """The value that ends the run."""
        return self.target if self.bound is None else max(self.target, self.bound)

    def seconds_left(self) -> float:
        return self.seconds - self.clock.seconds()

    def seconds_allowed(self) -> float:
        """Those left or, under a work limit, about what that takes."""
        return min(self.seconds_left(), (self.work - self.spent) / parameters.PACE)

    def seconds_to_prepare(self) -> float:
        """A generous guess at what it takes to set up a local search and to wind it up."""
        shop, each = self.problem.shop, 1e-6 if self.size > parameters.LARGE else 2e-7
        return each * (1 + shop.has_calendars) * self.size + 5e-9 * shop.setups.size

    def is_spent(self) -> bool:
        return self.is_ended or self.spent >= self.work or self.seconds_left() <= 0

    def is_over(self) -> bool:
        return self.value <= self.enough() or self.is_spent()

    def work_left(self) -> float:
        """About how much all threads together can still do."""
        return max(1.0, min(self.seconds_left() * self.threads * self.pace, self.work - self.spent))


class Round:
    """A part of a run: so much `work`, but it ends when `share` of what the run has left is spent.

    With `settles`, it goes on after the run's value is good enough.
    """

    def __init__(
        self, run: Run, share: float, work: float = math.inf, settles: bool = False
    ) -> None:
        self._run, self._settles = run, settles
        self._began, self._spent = run.clock.seconds(), run.spent
        self._seconds = max(share * run.seconds_left(), 1e-9)
        self._work = max(min(work, share * (run.work - run.spent)), 1.0)
        self.work = min(work, share * run.work_left())  # What it may expect.

    def progress(self) -> float:
        """From 0 to 1."""
        by_time = (self._run.clock.seconds() - self._began) / self._seconds
        return min(1.0, max(by_time, (self._run.spent - self._spent) / self._work))

    def seconds_left(self) -> float:
        return self._began + self._seconds - self._run.clock.seconds()

    def work_left(self, reserve: float) -> float:
        """Until so many seconds before its end."""
        by_time = (self.seconds_left() - reserve) * self._run.threads * self._run.pace
        return max(1.0, min(by_time, self._work - self._run.spent + self._spent))

    def is_over(self) -> bool:
        return self.progress() == 1 or (
            self._run.is_spent() if self._settles else self._run.is_over()
        )
