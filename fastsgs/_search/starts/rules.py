"""Good schedules to start from: a pass under "auto", and passes under a rule fitted to the shop.

On a large shop the rule decides more than any local search can mend in seconds.
"""

from contextlib import closing
from dataclasses import dataclass

import numpy as np

from fastsgs._arrays import Array, frozen
from fastsgs._library.rules import resolved
from fastsgs._model.formulas.terms import sum_remaining
from fastsgs._model.names import AUTO, GT, MAKESPAN, ND1, SERIAL
from fastsgs._model.pins import Problem
from fastsgs._model.schedule import Schedule
from fastsgs._model.shop import NO_DUE, Shop
from fastsgs._schemes.layout import Keys
from fastsgs._schemes.runner import Runner, keys_of
from fastsgs._schemes.tables import horizon
from fastsgs._search import parameters
from fastsgs._search.run import Round, Run
from fastsgs._search.starts.flow import flow_of, machine_mean
from fastsgs._search.workers import WorkerPool

_FINE = 16  # Rule weights are multiples of 1 / _FINE.


def first_passes(run: Run) -> list[Schedule]:
    """Under "auto" if that is quick, and otherwise under MINSTART, which is quick on any shop."""
    problem, seconds = run.problem, parameters.seconds_for_auto(run.problem.shop)
    rules = [(GT, AUTO)] * (seconds < max(parameters.QUICK_PASS, run.seconds_left() / 4))
    rules = [(ND1, "minstart")] * (seconds >= parameters.QUICK_PASS) + rules
    schedules = []
    for scheme, rule in rules:
        keys = keys_of(problem, resolved(rule, run.goal, scheme))
        with closing(Runner(problem, scheme, keys)) as runner:
            schedules.append(runner.schedule(0))
        run.passes += 1
    return schedules


@dataclass(eq=False)
class Trial:
    """One pass under one rule."""

    weights: Array  # Of the setup, and of the `_features`.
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
        self._presets = np.array(parameters.DATED_RULES if _is_dated(run) else parameters.RULES)
        self._features = _features(run)
        self._under_way: set[Trial] = set()
        self._cancelled = False
        self.kept: list[Trial] = []
        self.do(Trial(self._presets[0], ND1), 0)  # Compiles here, where the clock stands still.

    def plan(self) -> Trial | None:
        stalled = self._planned > parameters.RULE_PATIENCE + 2 * self._last_gain
        if stalled or self._planned >= min(self._run.size, parameters.MOST_PASSES):
            return None
        self._under_way.add(trial := self._next_trial())
        self._planned += 1
        return trial

    def _next_trial(self) -> Trial:
        run, random = self._run, self._run.random
        if self._planned < len(self._presets) or not self.kept:
            is_crowded = run.size > parameters.LONG_QUEUE * run.problem.instance.n_machines
            scheme = ND1 if is_crowded and run.goal.code == MAKESPAN else SERIAL
            return Trial(self._presets[self._planned % len(self._presets)], scheme)
        parent, count = self.kept[int(len(self.kept) * random.random() ** 2)], len(self._presets.T)
        step = random.normal(size=count) * (random.random(count) < 0.6)
        weights = np.sinh(np.arcsinh(4 * parent.weights) + step * random.choice([0.1, 0.3, 0.8]))
        scheme = parent.scheme if random.random() < 0.9 else ND1 + SERIAL - parent.scheme
        return Trial(weights.clip(-400, 400) / 4, scheme)

    def do(self, trial: Trial, count: int = 1) -> None:
        static = np.zeros(self._features.shape[1] + 1, np.int64)
        static[:-1] = (_FINE * trial.weights[1:, None] * self._features).sum(axis=0)
        keys = Keys(_FINE, round(_FINE * trial.weights[0]), frozen(static), 0, False)
        with closing(Runner(self._run.problem, trial.scheme, keys)) as runner:
            trial.runner = runner
            if self._cancelled:
                runner.cancel()
            runner.run(0, count)
            trial.schedule, trial.runner = runner.held(0) if count else None, None

    def cancel(self) -> None:
        self._cancelled = True
        for trial in self._under_way:
            if (runner := trial.runner) is not None:
                runner.cancel()

    def absorb(self, trial: Trial) -> None:
        run = self._run
        self._under_way.discard(trial)
        if trial.schedule is None:
            return
        run.passes += 1
        run.spent += parameters.pass_work(run.size)
        trial.value = run.offer(trial.schedule)
        if self.kept and trial.value < self.kept[0].value:
            self._last_gain = run.passes
        others = [other for other in self.kept if other.value != trial.value]
        self.kept = sorted([trial, *others], key=lambda kept: kept.value)[: parameters.RULES_KEPT]


def fitted_passes(run: Run) -> list[tuple[float, Schedule]]:
    """The best few of a `RuleSearch`, with their values; none if there is no time for one."""
    share = parameters.rule_share(run.size, run.work_left())
    least = 1 if _is_dated(run) else len(parameters.RULES)  # The first dated rule is a good one.
    is_worth_it = share * run.work_left() > least * parameters.pass_work(run.size)
    if run.is_over() or not is_worth_it or horizon(run.problem) >= 10**14:
        return []
    rules = RuleSearch(run)
    WorkerPool(run, Round(run, share), rules).work()
    return [(trial.value, trial.schedule) for trial in rules.kept if trial.schedule is not None]


def decoded(
    problem: Problem, scheme: int, priority: Array, machine: Array | None = None
) -> Schedule:
    """One pass by priorities. Without `machine`, the scheme chooses."""
    keys = Keys(0, 0, frozen(priority.astype(np.int64)), len(priority), False)
    with closing(Runner(problem, scheme, keys, machines=machine)) as runner:
        return runner.schedule(0)


def _is_dated(run: Run) -> bool:
    return bool(run.goal.weights.total_tardiness or run.goal.weights.tardy_jobs)


def _features(run: Run) -> Array:
    """Four measures of each option, low where it should go first.

    The last is the time lost to a slower machine. The others have the mean duration for a spread.
    """
    shop, weights = run.problem.shop, run.goal.weights
    duration = shop.duration.astype(float)
    unit = duration.mean() or 1.0
    remaining = sum_remaining(shop, duration + shop.lag)
    dated = shop.due != NO_DUE
    due = np.where(dated, shop.due, shop.due[dated].max(initial=0) + remaining.max())[shop.job]
    lightness = -np.log(shop.weight + 0.01 * shop.weight.mean() + 1e-9)[shop.job]
    if _is_dated(run) or weights.total_flow_time:
        ratio = np.log(remaining + unit) + lightness
        second = due if _is_dated(run) else lightness
        features = [ratio, second, np.log(duration + 0.1 * unit) + lightness]
    elif weights.max_lateness:
        features = [due - remaining, -remaining, duration]
    else:
        flow = flow_of(shop)
        second = -_next_load(shop) if flow is None else flow.places()[shop.job]
        features = [-remaining, second, duration]
    scaled = np.array([(f - f.mean()) * (unit / (f.std() + 1e-9)) for f in features])
    scaled = scaled.clip(-4 * unit, 4 * unit)
    if _is_dated(run) and (due.std() > parameters.DUE_SPREAD * unit):
        scaled[1] = (due - due.mean()) / parameters.DUE_SPREAD
    operation = shop.option_operation
    return np.vstack([scaled[:, operation], shop.option_duration - duration[operation]])


def _next_load(shop: Shop) -> Array:
    """The work of the machines that each operation's job goes to next, if all share evenly."""
    shares = shop.option_duration / np.diff(shop.option_first)[shop.option_operation]
    return np.roll(machine_mean(shop, shares), -1) * (np.diff(shop.job, append=-1) == 0)
