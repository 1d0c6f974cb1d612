"""Good schedules to start from: a pass under "auto", and passes under a rule fitted to the shop.

On a large shop the rule decides more than any local search can mend in seconds.
"""

from contextlib import closing
from dataclasses import dataclass

import numpy as np

from fastsgs._arrays import Array, frozen
from fastsgs._library.rules import resolved
from fastsgs._model.formulas.formula import Formula
from fastsgs._model.formulas.terms import sum_remaining
from fastsgs._model.names import AUTO, GT, MAKESPAN, ND1, ND2, SERIAL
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
_WEIGHTS = 5
_SIBLING = {SERIAL: ND1, ND1: SERIAL, ND2: GT, GT: ND2}  # The other scheme of a kind of rule.
_APPARENT_COST = (
    "a * log(duration / mean_duration + 0.05) - log(weight / mean_weight + 0.01)"
    " + 0.1 * log(work_remaining / mean_duration + 0.1)"
    " + (b * max(slack, 0) + c * (start - now)"
    " + 0.4 * setup + 0.25 * (duration - shortest_duration)) / mean_duration"
    " + d * log(1 + setup / (family_work + 0.01 * mean_duration)) + e * (setup > 0)"
)


def first_passes(run: Run) -> list[Schedule]:
    """Under "auto" if that is quick, and otherwise under MINSTART, which is quick on any shop."""
    problem, seconds = run.problem, parameters.seconds_for_auto(run.problem.shop)
    rules = [(GT, AUTO)] * (seconds < max(parameters.QUICK_PASS, _seconds_left(run) / 4))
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

    weights: Array
    scheme: int
    schedule: Schedule | None = None
    value: float = 0
    runner: Runner | None = None


class RuleSearch:
    """A `Search` that climbs over the weights of two kinds of rule.

    Under `serial` and `nd1` a rule is ESA + a × setup + Σ b × feature, which is quick on any
    shop. Under `nd2` and `gt` it is `_APPARENT_COST`.
    """

    width = 4
    reserve = 0.0

    def __init__(self, run: Run, share: float = 1) -> None:
        self._run, self._round, self._planned, self._last_gain = run, Round(run, share), 0, 0
        self._presets, self._features = _presets(run), _features(run)
        self._under_way: set[Trial] = set()
        self._cancelled = False
        self.kept: list[Trial] = []
        for scheme, preset in self._presets[:2]:  # Compiles here, where the clock stands still.
            self.do(Trial(np.array(preset, float), scheme), 0)

    def plan(self) -> Trial | None:
        stalled = self._planned > parameters.RULE_PATIENCE + 2 * self._last_gain
        is_spent = self._round.is_over() and self._planned >= parameters.LEAST_PASSES
        if stalled or is_spent or self._planned >= min(self._run.size, parameters.MOST_PASSES):
            return None
        self._under_way.add(trial := self._next_trial())
        self._planned += 1
        return trial

    def _next_trial(self) -> Trial:
        random = self._run.random
        if self._planned < len(self._presets) or not self.kept:
            scheme, preset = self._presets[self._planned % len(self._presets)]
            return Trial(np.array(preset, float), scheme)
        parent = self.kept[int(len(self.kept) * random.random() ** 2)]
        step = random.normal(size=_WEIGHTS) * (random.random(_WEIGHTS) < 0.6)
        weights = np.sinh(np.arcsinh(4 * parent.weights) + step * random.choice([0.1, 0.3, 0.8]))
        scheme = parent.scheme if random.random() < 0.9 else _SIBLING[parent.scheme]
        return Trial(weights.clip(-400, 400) / 4, scheme)

    def _keys(self, trial: Trial) -> Keys:
        if trial.scheme in (ND2, GT):
            numbers = dict(zip("abcde", trial.weights.tolist(), strict=True))
            return keys_of(self._run.problem, Formula(_APPARENT_COST, **numbers))
        static = np.zeros(self._features.shape[1] + 1, np.int64)
        static[:-1] = (_FINE * trial.weights[1:, None] * self._features).sum(axis=0)
        return Keys(_FINE, round(_FINE * trial.weights[0]), frozen(static), 0, False)

    def do(self, trial: Trial, count: int = 1) -> None:
        with closing(Runner(self._run.problem, trial.scheme, self._keys(trial))) as runner:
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
    passes = run.work_left() / parameters.pass_work(run.size)
    # A few passes pay where due dates count, or where "auto" may have been too slow to run.
    is_quick = parameters.seconds_for_auto(run.problem.shop) < parameters.QUICK_PASS
    is_worth_it = share * passes > len(parameters.RULES) or (
        passes > 2 and (_is_dated(run) or not is_quick)
    )
    is_late = run.is_over() or run.seconds_left() < 2.5 * run.seconds_to_prepare()
    if is_late or not is_worth_it or horizon(run.problem) >= 10**14:
        return []
    rules = RuleSearch(run, share)
    # A pass that is under way may outlast the share, but must leave time for a local search.
    WorkerPool(run, Round(run, max(share, 0.6)), rules).work()
    return [(trial.value, trial.schedule) for trial in rules.kept if trial.schedule is not None]


def decoded(
    problem: Problem, scheme: int, priority: Array, machine: Array | None = None
) -> Schedule:
    """One pass by priorities. Without `machine`, the scheme chooses."""
    keys = Keys(0, 0, frozen(priority.astype(np.int64)), len(priority), False)
    with closing(Runner(problem, scheme, keys, machines=machine)) as runner:
        return runner.schedule(0)


def _seconds_left(run: Run) -> float:
    """Under a work limit, about what that takes."""
    return min(run.seconds_left(), (run.work - run.spent) / parameters.PACE)


def _presets(run: Run) -> list[tuple[int, tuple[float, ...]]]:
    """Without the schemes that would be slow on this shop."""
    presets = parameters.DATED_RULES if _is_dated(run) else parameters.RULES
    has_time = parameters.seconds_for_auto(run.problem.shop) < 4 * _seconds_left(run)
    is_crowded = run.size > parameters.LONG_QUEUE * run.problem.instance.n_machines
    if is_crowded and run.goal.code == MAKESPAN:
        return [(ND1, weights) for _, weights in presets]
    return [(scheme, weights) for scheme, weights in presets if has_time or scheme == SERIAL]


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
    # Only jobs that wait together compete, so releases over many weeks must not blur the due dates.
    spread = max((due - shop.release[shop.job]).std(), parameters.DUE_SPREAD * unit)
    if _is_dated(run) and due.std() > spread:
        scaled[1] = (due - due.mean()) * (unit / spread)
    operation = shop.option_operation
    return np.vstack([scaled[:, operation], shop.option_duration - duration[operation]])


def _next_load(shop: Shop) -> Array:
    """The work of the machines that each operation's job goes to next, if all share evenly."""
    shares = shop.option_duration / np.diff(shop.option_first)[shop.option_operation]
    return np.roll(machine_mean(shop, shares), -1) * (np.diff(shop.job, append=-1) == 0)
