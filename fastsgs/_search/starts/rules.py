"""Good schedules to start from: passes of a scheme, under a rule that is fitted to the shop.

On a large shop the rule decides more than any local search can mend in seconds.
"""

import math
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from fastsgs._arrays import Array, frozen
from fastsgs._model.names import MAKESPAN, ND1, SERIAL
from fastsgs._model.pins import Problem
from fastsgs._model.rules import sum_remaining
from fastsgs._model.schedule import Schedule
from fastsgs._model.shop import NO_DUE, Shop
from fastsgs._schemes.layout import Keys
from fastsgs._schemes.runner import Runner
from fastsgs._schemes.tables import horizon
from fastsgs._search.run import Round, Run
from fastsgs._search.starts.flow import flow_of, machine_mean
from fastsgs._search.workers import WorkerPool

_MOVES_A_PASS = 50  # A pass costs about as much as so many moves.
_MOST_PASSES = 1000
_PATIENCE = 30  # Passes.
_KEPT = 4
_LONG_QUEUE = 500  # Operations a machine. Beyond, `serial` is slow, and only sums gain by it.
_FINE = 8  # Rule weights are multiples of 1 / _FINE.

# Weights of the setup and of the three `_features`, tried first and in this order.
_PRESETS = np.array(
    [[0, 0, 0, 0], [0, 0.3, 0, 0], [1, 1, 0, 0], [1, 1, 1, 0.3], [4, 1, 0, 0], [2, 4, 2, 0]]
)
# The same where jobs can be late. If most can be on time, the due date must lead.
_DATED_PRESETS = np.array(
    [
        [0, 0, 0, 0],
        [0.3, -0.12, 0.7, 0.12],
        [0.25, 0, 2, 0],
        [0.25, 0.15, 0.4, 0.15],
        [0, 0.3, 0, 0],
    ]
)


@dataclass(eq=False)
class Trial:
    """One pass under one rule."""

    weights: Array
    scheme: int
    schedule: Schedule | None = None
    value: float = 0
    runner: Runner | None = None


class RuleSearch:
    """A `Search` that climbs over rules of the form ESA + a × setup + Σ b × feature."""

    width = 4
    reserve = 0.0

    def __init__(self, run: Run) -> None:
        self._run, self._planned, self._last_gain = run, 0, 0
        self._presets = _DATED_PRESETS if _counts_late_jobs(run) else _PRESETS
        self._features: Array | None = None
        self._under_way: set[Trial] = set()
        self._cancelled = False
        self.kept: list[Trial] = []
        # The fewer moves there are for each operation, the less the local search can do.
        moves = run.work_left() / run.work_a_move
        self._share = min(0.9, max(0.04, 0.5 / math.sqrt(moves / max(run.size, 1))))
        self._passes = min(_MOST_PASSES, self._share * run.work / run.work_a_move / _MOVES_A_PASS)
        self._passes = min(self._passes, run.size) if horizon(run.problem) < 10**15 else 1
        self.pass_seconds = 0.0
        self._until: float | None = None  # The seconds that are left when this search ends.

    def first_pass(self) -> None:
        """Run MINSTART, whatever time is left."""
        began, trial = self._run.clock.seconds(), Trial(self._presets[0], ND1)
        self.do(trial)
        self.absorb(trial)
        self._planned, self.pass_seconds = 1, self._run.clock.seconds() - began

    def climb(self) -> None:
        if not self._run.is_over() and self.has_more():
            WorkerPool(self._run, Round(self._run, 1), self).work()

    def best(self) -> list[tuple[float, Schedule]]:
        """The best few, with their values."""
        return [(trial.value, trial.schedule) for trial in self.kept if trial.schedule is not None]

    def has_more(self) -> bool:
        run = self._run
        left = run.seconds_left()
        if self._until is None:
            rest = (1 - self._share) * left
            useful = rest > 2 * run.seconds_to_prepare()
            self._until = max(rest * useful, 1.1 * self.pass_seconds)
        stalled = self._planned > _PATIENCE + 2 * self._last_gain
        return (
            not stalled and self._planned < self._passes and (run.repeatable or left > self._until)
        )

    def plan(self) -> Trial | None:
        if not self.has_more():
            return None
        if self._features is None:
            self._features = _features(self._run)
        self._planned += 1
        self._under_way.add(trial := self._next_trial())
        return trial

    def _next_trial(self) -> Trial:
        if self._planned <= len(self._presets):
            run = self._run
            is_crowded = run.size > _LONG_QUEUE * run.problem.instance.n_machines
            scheme = ND1 if is_crowded and run.goal.code == MAKESPAN else SERIAL
            return Trial(self._presets[self._planned - 1], scheme)
        random = self._run.random
        parent = self.kept[int(len(self.kept) * random.random() ** 2)]
        step = random.normal(size=4) * (random.random(4) < 0.6) * random.choice([0.1, 0.3, 0.8])
        weights = np.sinh(np.arcsinh(4 * parent.weights) + step).clip(-400, 400) / 4
        return Trial(
            weights, parent.scheme if random.random() < 0.9 else ND1 + SERIAL - parent.scheme
        )

    def do(self, trial: Trial) -> None:
        problem = self._run.problem
        static = np.zeros(len(problem.shop.option_machine) + 1, np.int64)
        keys = Keys(1, 0, frozen(static.view()), 0, False)
        if self._features is not None:
            by_operation = (_FINE * trial.weights[1:, None] * self._features).sum(axis=0)
            static[:-1] = by_operation[problem.shop.option_operation]
            keys = keys._replace(start=_FINE, setup=round(_FINE * trial.weights[0]))
        with closing(Runner(problem, trial.scheme, keys)) as runner:
            trial.runner = runner
            if self._cancelled:
                runner.cancel()
            runner.run(0, 1)
            schedule, trial.runner = runner.held(0), None
        trial.schedule = schedule

    def cancel(self) -> None:
        self._cancelled = True
        for trial in self._under_way:
            if (runner := trial.runner) is not None:
                runner.cancel()

    def absorb(self, trial: Trial) -> None:
        run, schedule = self._run, trial.schedule
        self._under_way.discard(trial)
        if schedule is None:
            return
        run.passes += 1
        run.spent += _MOVES_A_PASS * run.work_a_move
        trial.value = run.offer(schedule)
        if self.kept and trial.value < self.kept[0].value:
            self._last_gain = run.passes
        others = [other for other in self.kept if other.value != trial.value]
        self.kept = sorted([trial, *others], key=lambda kept: kept.value)[:_KEPT]


def decoded(
    problem: Problem, scheme: int, priority: Array, machine: Array | None = None
) -> Schedule:
    """One pass by priorities. Without `machine`, the scheme chooses."""
    keys = Keys(0, 0, frozen(priority.astype(np.int64)), len(priority), False)
    with closing(Runner(problem, scheme, keys, machines=machine)) as runner:
        return runner.schedule(0)


def _counts_late_jobs(run: Run) -> bool:
    return bool(run.goal.weights.total_tardiness or run.goal.weights.tardy_jobs)


def _features(run: Run) -> Array:
    """Three measures of each operation, low where it should go first.

    Each is scaled so that its spread is the mean duration.
    """
    shop, weights = run.problem.shop, run.goal.weights
    duration = shop.duration.astype(float)
    unit = duration.mean() or 1.0
    remaining = sum_remaining(shop, duration + shop.lag)
    dated = shop.due != NO_DUE
    due = np.where(dated, shop.due, shop.due[dated].max(initial=0) + remaining.max())[shop.job]
    lightness = -np.log(shop.weight + 0.01 * shop.weight.mean() + 1e-9)[shop.job]
    if _counts_late_jobs(run) or weights.total_flow_time:
        ratio = np.log(remaining + unit) + lightness
        second = due if _counts_late_jobs(run) else lightness
        features = [ratio, second, np.log(duration + 0.1 * unit) + lightness]
    elif weights.max_lateness:
        features = [due - remaining, -remaining, duration]
    else:
        flow = flow_of(shop)
        second = -_next_load(shop) if flow is None else flow.places()[shop.job]
        features = [-remaining, second, duration]
    scaled = [(f - f.mean()) * (unit / (f.std() + 1e-9)) for f in features]
    return np.array(scaled).clip(-4 * unit, 4 * unit)


def _next_load(shop: Shop) -> Array:
    """The work of the machines that each operation's job goes to next, if all share evenly."""
    shares = shop.option_duration / np.diff(shop.option_first)[shop.option_operation]
    return np.roll(machine_mean(shop, shares), -1) * (np.diff(shop.job, append=-1) == 0)
