"""Runs passes by index, on whichever kernel suits the shop. All kernels give the same passes."""

import hashlib
import time

import numpy as np

from fastsgs._arrays import Array
from fastsgs._model.clocks import end_at
from fastsgs._model.core import core_of, derived
from fastsgs._model.formulas.formula import Formula
from fastsgs._model.instance import Instance
from fastsgs._model.names import MAKESPAN
from fastsgs._model.objectives import Goal
from fastsgs._model.pins import Problem
from fastsgs._model.rules import AnyRule, integer_rule, spelled_out
from fastsgs._model.schedule import Schedule
from fastsgs._runtime import stopwatch
from fastsgs._schemes.formulas.tables import formula_keys
from fastsgs._schemes.lanes.formulas.passes import FormulaPasses
from fastsgs._schemes.lanes.passes import LanePasses
from fastsgs._schemes.lanes.plants.passes import PlantPasses
from fastsgs._schemes.layout import (
    A_START,
    AN_END,
    CANCELLED,
    MISSED,
    NO_INSTANT,
    STOP,
    Batch,
    Keys,
)
from fastsgs._schemes.measures import values_of
from fastsgs._schemes.one_clock import off_the_clock, on_one_clock
from fastsgs._schemes.passes import Setting, new_control
from fastsgs._schemes.queued.passes import ANY_OPTION, QueuedPasses
from fastsgs._schemes.queued.tables import order_is_open
from fastsgs._schemes.tables import horizon

BATCH_SECONDS = 0.04  # Ctrl-C, the time limit and the progress bar are served between batches.

_MAX_BATCH = 2**18
_TRIFLE = 2e-4  # Seconds.
_QUICK_BLOCK = 2e-3  # Seconds.
_MAX_COMPLETIONS = 2**18
_UNWANTED = np.zeros(0, np.int64)
_INSTANTS = {"minstart": A_START, "minststart": A_START, "minend": AN_END}


@derived
def _named_keys(instance: Instance, name: str) -> Keys:
    return Keys(
        *integer_rule(instance, name, 0), 0, name == "rand", _INSTANTS.get(name, NO_INSTANT)
    )


@derived
def _latest_formula(problem: Problem) -> dict[int, tuple[Formula, Keys]]:
    """Under the key 0. A search for rules would fill the memory if all were kept."""
    return {}


def keys_of(problem: Problem, rule: AnyRule) -> Keys:
    """A rule as the kernels take it. "auto" must be `resolved` first."""
    rule = spelled_out(problem.instance, rule)
    if isinstance(rule, Formula):
        formula, keys = _latest_formula(problem).get(0, (None, None))
        if keys is None or formula is not rule:
            _latest_formula(problem)[0] = rule, (keys := formula_keys(problem, rule))
        return keys
    if isinstance(rule, str):
        return _named_keys(problem.instance, rule)
    start, setup, static = integer_rule(problem.instance, rule, horizon(problem))
    return Keys(start, setup, static, 0, not (start or setup) and rule.static is None)


def kernel_seed(seed: int) -> int:
    """Any seed in 63 bits."""
    if seed < 2**63:
        return seed
    return int.from_bytes(hashlib.sha256(hex(seed).encode()).digest()[:8]) >> 1


class Runner:
    """The passes of one problem, scheme, rule and seed.

    Without a `goal`, a pass's value is its makespan. `machines` holds the one that each operation
    must take, or such a row for each pass. One thread uses a runner at a time, but any other may
    `cancel` it.
    """

    def __init__(
        self,
        problem: Problem,
        scheme: int,
        rule: Keys,
        goal: Goal | None = None,
        alpha: float = 0.0,
        seed: int = 0,
        threads: int = 1,
        machines: Array | None = None,
    ) -> None:
        is_direct = goal is None or (goal.code == MAKESPAN and problem.shop.limits is None)
        self._problem, self._goal = problem, None if is_direct else goal
        # A formula's terms are in elapsed time.
        may_leave_breaks = problem.shop.has_calendars and rule.formulas is None
        may_leave_breaks &= problem.shop.limits is None
        self._twin = on_one_clock(problem) if may_leave_breaks else None
        self._setting = Setting(self._twin or problem, scheme, rule, threads)
        one_rule = not rule.stride and (rule.formulas is None or rule.formulas.n_programs == 1)
        self._options = scheme, one_rule, float(alpha), kernel_seed(seed)
        self._counts_setups = goal is not None and goal.weights.total_setup_time > 0
        forced = ANY_OPTION
        if machines is not None and problem.shop.has_choice:
            operations = np.broadcast_to(np.arange(machines.shape[-1]), machines.shape)
            forced = core_of(problem.instance).options(operations, machines)
        self._queued, self._is_forced = QueuedPasses(self._setting, forced), forced.size > 0
        self._lanes: LanePasses | None = None  # A single pass never sets them up.
        self._used_lanes = self.cancelled = False
        self._control: Array | None = None
        self._measured: float | None = None  # Seconds a pass, on all threads together.
        # With a goal other than the makespan: the jobs' ends and the setup times of the last batch.
        self.outcomes = _UNWANTED, _UNWANTED
        self.regardless = _UNWANTED  # With a goal and limits: the values, whatever they miss.

    @property
    def waited(self) -> float:
        """The seconds spent on compiling or loading kernels."""
        return self._queued.waited + (self._lanes.waited if self._lanes else 0.0)

    def cancel(self) -> None:
        """Stop the batch under way, and all later ones. Their values are void."""
        self.cancelled = True
        if self._control is not None:
            self._control[STOP] = CANCELLED

    def close(self) -> None:
        """Leave the scratch space for the next call on this instance."""
        self._queued.close()
        if self._lanes is not None:
            self._lanes.close()

    def batch_size(self, left: float, seconds: float = BATCH_SECONDS) -> int:
        """How many passes fill about `seconds`, and all lanes if the time `left` allows."""
        lanes, threads = self._usable_lanes(), self._setting.threads
        width, cost = (lanes.width, lanes.cost) if lanes else (1, self._queued.cost)
        if width * cost > max(left, _TRIFLE):
            return threads
        count = min(int(min(left, seconds) / (self._measured or 1.5 * cost / threads)), _MAX_BATCH)
        if self._goal is not None:
            count = min(count, _MAX_COMPLETIONS // self._problem.instance.n_jobs)
        return max(1, count // (threads * width)) * threads * width

    def _usable_lanes(self) -> LanePasses | None:
        if self._lanes is None:
            if self._is_forced or self._setting.problem.shop.limits is not None:
                return None
            formulas, is_plain = self._setting.rule.formulas, self._setting.problem.shop.is_plain
            if formulas is not None and not (is_plain and formulas.n_programs == 1):
                return None
            kind = FormulaPasses if formulas else LanePasses if is_plain else PlantPasses
            self._lanes = kind(self._setting, self._queued.cost)
        return self._lanes if self._lanes.width else None

    def _lanes_for(self, count: int) -> LanePasses | None:
        """A block takes as long for one pass as for all, which matters only when that is long."""
        lanes = self._usable_lanes() if count > 1 or self._used_lanes else None
        if lanes and count * self._queued.cost + _TRIFLE > lanes.width * lanes.cost:
            return lanes
        return None

    def _lanes_give_schedules(self) -> bool:
        """They keep starts, but no sequences."""
        return self._used_lanes and not order_is_open(self._setting.problem.instance)

    def _replaying_lanes(self) -> LanePasses | None:
        """They save compiling the queued kernel, which is worth a whole block for one pass."""
        lanes = self._usable_lanes() if self._lanes_give_schedules() else None
        return lanes if lanes and lanes.width * lanes.cost < _QUICK_BLOCK else None

    def _batch(self, first: int, count: int, fingerprints: bool) -> Batch:
        self._control = control = new_control()
        if self.cancelled:
            control[STOP] = CANCELLED
        ends = marks = setups = _UNWANTED
        if self._goal is not None:
            ends = np.empty(count * self._problem.instance.n_jobs, np.int64)
        if fingerprints:
            marks = np.empty(count, np.int64)
        if self._counts_setups:
            setups = np.empty(count, np.int64)
        return Batch(*self._options, first, np.empty(count, np.int64), marks, control, ends, setups)

    def run(self, first: int, count: int, fingerprints: bool = False) -> tuple[Array, Array]:
        """The values of `count` passes from `first` on, and their fingerprints if wanted."""
        began = time.perf_counter() - self.waited
        while lanes := self._lanes_for(count):
            if lanes.run(batch := self._batch(first, count, fingerprints)):
                self._used_lanes = True
                break
        else:
            self._queued.run(batch := self._batch(first, count, fingerprints))
        if first == 0 and batch.sampling and not (self._queued.has_run or self._replaying_lanes()):
            self._queued.run(self._batch(0, 0, False))  # Compiles now, not after a Ctrl-C.
        if not self.cancelled:
            self._score(batch)
        if count > 1:
            self._measured = (time.perf_counter() - self.waited - began) / count
        return batch.values, batch.fingerprints

    def _score(self, batch: Batch) -> None:
        """Turn the kernels' makespans into the goal's values."""
        shop, goal = self._problem.shop, self._goal
        clocks = None if self._twin is None else shop.clocks
        if goal is None:
            if clocks is not None:
                batch.values[:] = end_at(clocks, 0, batch.values)
            return
        before = stopwatch.waited()
        self.outcomes = batch.completions, batch.setup_times + shop.setup_done
        makespans = None if shop.limits is None else batch.values.copy()
        values_of(goal, clocks, *self.outcomes, batch.values)
        if makespans is not None:
            self.regardless = batch.values.copy()
            np.copyto(batch.values, makespans, where=makespans > MISSED)
        self._queued.waited += stopwatch.waited() - before

    def _elapsed(self, schedule: Schedule) -> Schedule:
        return schedule if self._twin is None else off_the_clock(self._problem, schedule)

    def held(self, index: int) -> Schedule | None:
        """The schedule of a pass, if a worker still holds it."""
        schedule = self._queued.held(index)
        if schedule is None and self._lanes is not None and self._lanes_give_schedules():
            schedule = self._lanes.held(index)
        return None if schedule is None else self._elapsed(schedule)

    def schedule(self, index: int) -> Schedule:
        """The schedule of a pass, which is run again for the purpose."""
        lanes = self._used_lanes and self._replaying_lanes()
        if not (lanes and lanes.run(self._batch(index, 1, False))):
            return self._elapsed(self._queued.schedule(self._batch(index, 1, False)))
        schedule = self.held(index)
        assert schedule is not None, "the runner was cancelled"
        return schedule
