"""Good schedules to start from: a pass under "auto", and passes under a rule fitted to the shop.

On a large shop the rule decides more than any local search can mend in seconds.
"""

from contextlib import closing
from dataclasses import dataclass

import numpy as np

from fastsgs._arrays import Array, frozen
from fastsgs._library.rules import resolved
from fastsgs._model.formulas.formula import Formula
from fastsgs._model.names import AUTO, GT, MAKESPAN, ND1, ND2, SERIAL
from fastsgs._model.pins import Problem
from fastsgs._model.schedule import Schedule
from fastsgs._model.timing import timing_of
from fastsgs._schemes.formulas.tables import formula_keys
from fastsgs._schemes.layout import MISSED, Keys
from fastsgs._schemes.runner import Runner, keys_of
from fastsgs._schemes.tables import horizon
from fastsgs._search import parameters
from fastsgs._search.run import Round, Run
from fastsgs._search.starts.features import features_of, is_dated
from fastsgs._search.starts.limits import stranded
from fastsgs._search.workers import WorkerPool

_FINE = 16  # Rule weights are multiples of 1 / _FINE.
_PRESET = 5  # The weights that every shop has.
_LONGEST, _LARGEST = 10**14, 1e17  # Of the horizon and of a static term, so that keys fit.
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

    scheme: int
    weights: Array | None  # None for "auto", which has noise instead.
    seed: int = 0
    schedule: Schedule | None = None
    value: float = 0
    runner: Runner | None = None


class RuleSearch:
    """A `Search` that samples "auto", and climbs over the weights of two other kinds of rule.

    Under `serial` and `nd1` a rule is ESA + a × setup + Σ b × feature, which is quick on any
    shop. Under `nd2` and `gt` it is `_APPARENT_COST`. In a shop with limits, the first rules give
    way to those ever more, and may outlast the share of the run while none is feasible.
    """

    width = 4
    reserve = 0.0

    def __init__(self, run: Run, share: float = 1) -> None:
        self._run, self._round, self._planned, self._last_gain = run, Round(run, share), 0, 0
        self._presets, self._features = _presets(run), features_of(run)
        binds = self._features[_PRESET - 1 :].any(axis=1)
        heeds = {tuple(np.multiply(heed, binds)): 0 for heed in parameters.HEEDS if len(binds)}
        self._heeds = [Trial(SERIAL, np.r_[parameters.HEEDING_RULE, heed]) for heed in heeds]
        self._under_way: set[Trial] = set()
        self._cancelled = False
        self.kept: list[Trial] = []
        for scheme, weights in self._presets[:3]:  # Compiles here, where the clock stands still.
            self.do(Trial(scheme, self._extended(weights)), 0)

    def _extended(self, preset: tuple[float, ...] | None) -> Array | None:
        """With the weights of the limits' features that have done best."""
        if preset is None:
            return None
        found = [trial.weights[_PRESET:] for trial in self.kept if trial.weights is not None]
        return np.r_[preset, found[0] if found else np.zeros(len(self._features) + 1 - _PRESET)]

    def plan(self) -> Trial | None:
        is_urgent = self._heeds and self._run.value > MISSED
        stalled = self._planned > parameters.RULE_PATIENCE + 2 * self._last_gain
        is_spent = self._round.is_over() and self._planned >= parameters.LEAST_PASSES
        is_ample = self._planned >= min(self._run.size, parameters.MOST_PASSES)
        if (stalled or is_spent or is_ample) and not is_urgent:
            return None
        self._under_way.add(trial := self._next_trial())
        self._planned, trial.seed = self._planned + 1, self._run.draw()
        return trial

    def _next_trial(self) -> Trial:
        random = self._run.random
        if self._heeds:
            return self._heeds.pop(0)
        if self._presets or not self.kept:
            scheme, preset = self._presets.pop(0) if self._presets else (ND1, (0,) * _PRESET)
            return Trial(scheme, self._extended(preset))
        parent = self.kept[int(len(self.kept) * random.random() ** 2)]
        if parent.weights is None:
            return Trial(parent.scheme, None)
        count = len(parent.weights)
        step = random.normal(size=count) * (random.random(count) < 0.6)
        weights = np.sinh(np.arcsinh(4 * parent.weights) + step * random.choice([0.1, 0.3, 0.8]))
        weights[:_PRESET] = weights[:_PRESET].clip(-400, 400)
        scheme = parent.scheme if random.random() < 0.9 else _SIBLING[parent.scheme]
        return Trial(scheme, weights.clip(-1e6, 1e6) / 4)

    def _keys(self, trial: Trial) -> Keys:
        problem, weights = self._run.problem, trial.weights
        if weights is None:
            return keys_of(problem, resolved(AUTO, self._run.goal, trial.scheme))
        if trial.scheme in (ND2, GT):
            numbers = dict(zip("abcde", weights[:_PRESET].tolist(), strict=True))
            return formula_keys(problem, Formula(_APPARENT_COST, **numbers))
        static = (_FINE * weights[1:, None] * self._features).sum(axis=0).clip(-_LARGEST, _LARGEST)
        static = frozen(np.append(static, 0).astype(np.int64))
        return Keys(_FINE, round(_FINE * weights[0]), static, 0, False)

    def do(self, trial: Trial, count: int = 1) -> None:
        keys, index = self._keys(trial), int(trial.weights is None)
        with closing(Runner(self._run.problem, trial.scheme, keys, seed=trial.seed)) as runner:
            trial.runner = runner
            if self._cancelled:
                runner.cancel()
            runner.run(index, count)
            trial.schedule, trial.runner = runner.held(index) if count else None, None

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
        trial.value, timing = run.offer(trial.schedule), timing_of(trial.schedule)
        may_strand = run.problem.shop.limits is not None and run.stability is None
        if may_strand and trial.value > MISSED and (bans := stranded(timing)):
            plain = run.goal.of(timing)
            trial.value = plain + (abs(plain) + 1) * parameters.STRANDED * bans
        if self.kept and trial.value < self.kept[0].value:
            self._last_gain = run.passes
        others = [other for other in self.kept if other.value != trial.value]
        self.kept = sorted([trial, *others], key=lambda kept: kept.value)[: parameters.RULES_KEPT]


def fitted_passes(run: Run) -> list[tuple[float, Schedule]]:
    """The best few of a `RuleSearch`, with their values; none if there is no time for one."""
    shop, passes = run.problem.shop, run.work_left() / parameters.pass_work(run.size)
    decides = is_dated(run) or shop.limits is not None
    is_line = len(shop.job) < 2 * len(shop.due) and shop.limits is None
    share = parameters.rule_share(run.size, run.work_left(), decides and not is_line)
    # A few passes pay where due dates or limits count, or where "auto" may have been too slow.
    is_quick = parameters.seconds_for_auto(shop) < parameters.QUICK_PASS
    is_worth_it = share * passes > len(parameters.RULES) or (
        passes > 2 and (decides or not is_quick)
    )
    is_late = run.is_over() or run.seconds_left() < 2.5 * run.seconds_to_prepare()
    if is_late or not is_worth_it or horizon(run.problem) >= _LONGEST:
        return []
    rules = RuleSearch(run, share)
    # A pass that is under way may outlast the share, but must leave time for a local search.
    WorkerPool(run, Round(run, 1 if run.value > MISSED else max(share, 0.6)), rules).work()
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


def _presets(run: Run) -> list[tuple[int, tuple[float, ...] | None]]:
    """Without the schemes that would be slow on this shop."""
    presets = parameters.DATED_RULES if is_dated(run) else parameters.RULES
    has_time = parameters.seconds_for_auto(run.problem.shop) < 4 * _seconds_left(run)
    is_crowded = run.size > parameters.LONG_QUEUE * run.problem.instance.n_machines
    if is_crowded and run.goal.code == MAKESPAN:
        return [(ND1, weights) for scheme, weights in presets if scheme == SERIAL]
    return [(scheme, weights) for scheme, weights in presets if has_time or scheme == SERIAL]
