"""Fits a rule to one shop, by evolving its weights over single passes.

On a large shop the rule decides more than any local search can mend in seconds.
"""

from collections import deque
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from fastsgs._arrays import Array, frozen
from fastsgs._library.rules import resolved
from fastsgs._model.formulas.formula import Formula
from fastsgs._model.names import AUTO, GT, MAKESPAN, ND1, ND2, SERIAL
from fastsgs._model.schedule import Schedule
from fastsgs._model.timing import timing_of
from fastsgs._schemes.formulas.tables import formula_keys
from fastsgs._schemes.layout import MISSED, Keys
from fastsgs._schemes.limits.tables import fine_of
from fastsgs._schemes.runner import Runner, keys_of
from fastsgs._schemes.tables import horizon
from fastsgs._search import parameters
from fastsgs._search.run import Round, Run
from fastsgs._search.starts.features import features_of, is_dated
from fastsgs._search.workers import Search, WorkerPool

_FINE = 16  # Rule weights are multiples of 1 / _FINE.
_PRESET = 5  # The weights that every shop has.
_LONGEST, _LARGEST = 10**14, 1e17  # Of the horizon, and of a static term or a value.
_SIBLING = {SERIAL: ND1, ND1: SERIAL, ND2: GT, GT: ND2}  # The other scheme of a kind of rule.
_APPARENT_COST = (
    "a * log(duration / mean_duration + 0.05) - log(weight / mean_weight + 0.01)"
    " + 0.1 * log(work_remaining / mean_duration + 0.1)"
    " + (b * max(slack, 0) + c * (start - now)"
    " + 0.4 * setup + 0.25 * (duration - shortest_duration)) / mean_duration"
    " + d * log(1 + setup / (family_work + 0.01 * mean_duration)) + e * (setup > 0)"
)


@dataclass(eq=False)
class Trial:
    """One pass under one rule."""

    scheme: int
    weights: Array | None  # None for "auto", which has noise instead.
    seed: int = 0
    schedule: Schedule | None = None
    value: float = 0
    runner: Runner | None = None


class RuleSearch(Search):
    """Samples "auto", and evolves the weights of two other kinds of rule.

    Under `serial` and `nd1` a rule is ESA + a × setup + Σ b × feature + its family's lead, which is
    quick on any shop. Under `nd2` and `gt` it is `_APPARENT_COST`. In a shop with limits, the first
    rules give way to those ever more, and may outlast the share of the run while none is feasible.
    """

    width = 4
    reserve = 0.0

    def __init__(self, run: Run, share: float = 1) -> None:
        self._run, self._round, self._planned, self._last_gain = run, Round(run, share), 0, 0
        self._presets, self._features, shop = _presets(run), features_of(run), run.problem.shop
        n_families = run.problem.instance.n_families
        self._leads = np.zeros(n_families if 1 < n_families <= parameters.MOST_LEADS else 1)
        self._family = shop.family[shop.option_operation] % len(self._leads)
        binds = [row.any() for row in self._features[_PRESET - 1 :]]
        heeds = {tuple(np.multiply(heed, binds)): 0 for heed in parameters.HEEDS if binds}
        self._heeds = [np.r_[parameters.HEEDING_RULE, heed, self._leads] for heed in heeds]
        self._under_way: set[Trial] = set()
        self._recent: deque[Trial] = deque(maxlen=parameters.RULE_MEMORY)
        self._cancelled = False
        self.kept: list[Trial] = []
        for scheme, weights in self._presets[:3]:  # Compiles here, where the clock stands still.
            self.do(Trial(scheme, self._extended(weights)), 0)

    def _extended(self, preset: tuple[float, ...] | None) -> Array | None:
        """With the further weights that have done best."""
        none = np.r_[0, np.zeros(len(self._features)), self._leads]
        found = next((trial.weights for trial in self.kept if trial.weights is not None), none)
        return None if preset is None else np.r_[preset, found[_PRESET:]]

    def plan(self) -> Trial | None:
        run, is_urgent = self._run, self._heeds and self._run.value > MISSED
        patience = parameters.rule_patience(run.size) + 2 * self._last_gain
        is_spent = self._round.is_over() and self._planned >= parameters.LEAST_PASSES
        is_spent |= self._planned >= min(patience, 4 * run.size)
        if not self._presets and self.kept and run.value <= MISSED:
            is_spent |= self.kept[0].value - run.value > parameters.BEHIND * abs(run.value)
        if is_spent and not is_urgent:
            return None
        if self._heeds:
            trial = Trial(SERIAL, self._heeds.pop(0))
        elif self._presets or not self.kept:
            scheme, preset = self._presets.pop(0) if self._presets else (ND1, (0,) * _PRESET)
            trial = Trial(scheme, self._extended(preset))
        else:
            trial = self._child()
        self._under_way.add(trial)
        self._planned, trial.seed = self._planned + 1, run.draw()
        return trial

    def _child(self) -> Trial:
        """One pass is partly luck, so only recent ones are parents, and often their mean."""
        random, own = self._run.random, len(self._features) + 1
        best = sorted(self._recent, key=lambda trial: trial.value)[: parameters.RULES_KEPT]
        parent = best[int(len(best) * random.random() ** 2)]
        if parent.weights is None:
            return Trial(parent.scheme, None)
        parents = best if random.random() < parameters.BLEND else [parent]
        alike = [t.weights for t in parents if t.scheme == parent.scheme and t.weights is not None]
        step = random.normal(size=len(parent.weights)) * random.choice([0.1, 0.3, 0.8])
        has_leads = parent.scheme in (SERIAL, ND1) and len(self._leads) > 1
        moves_leads = has_leads and random.random() < parameters.LEADING
        step *= (random.random(len(step)) < 0.6) & ((np.arange(len(step)) >= own) == moves_leads)
        weights = np.sinh(np.arcsinh(4 * np.array(alike)).mean(axis=0) + step).clip(-1e6, 1e6) / 4
        weights[:_PRESET] = weights[:_PRESET].clip(-100, 100)
        return Trial(parent.scheme if random.random() < 0.9 else _SIBLING[parent.scheme], weights)

    def _keys(self, trial: Trial) -> Keys:
        problem, weights, own = self._run.problem, trial.weights, len(self._features) + 1
        if weights is None:
            return keys_of(problem, resolved(AUTO, self._run.goal, trial.scheme))
        if trial.scheme in (ND2, GT):
            numbers = dict(zip("abcde", weights[:_PRESET].tolist(), strict=True))
            return formula_keys(problem, Formula(_APPARENT_COST, **numbers))
        static = (weights[1:own, None] * self._features).sum(axis=0)
        static += problem.shop.duration.mean() * weights[own:][self._family]
        static = np.append((_FINE * static).clip(-_LARGEST, _LARGEST), 0).astype(np.int64)
        return Keys(_FINE, round(_FINE * weights[0]), frozen(static), 0, False)

    def do(self, trial: Trial, count: int = 1) -> None:
        run, index = self._run, int(trial.weights is None)  # Pass 0 has no noise.
        keys = self._keys(trial)
        with closing(Runner(run.problem, trial.scheme, keys, run.goal, seed=trial.seed)) as runner:
            trial.runner = runner
            if self._cancelled:
                runner.cancel()
            values = runner.run(index, count)[0]
            trial.runner = None
            if count and not runner.cancelled:
                trial.schedule, trial.value = runner.held(index), int(values[0])
        if trial.value > MISSED and run.problem.shop.limits is not None:
            bans, late = divmod(trial.value - MISSED, fine_of(run.problem.shop))
            if not late and run.stability is None:  # An annealing soon mends a few bans.
                value = int(runner.regardless[0])
                trial.value = value + (abs(value) + 1) * parameters.STRANDED * bans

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
        run.passes, run.spent = run.passes + 1, run.spent + parameters.pass_work(run.size)
        if trial.value <= run.worst_kept() or run.stability:
            exact = run.offer(trial.schedule)
            trial.value = exact if run.stability else trial.value
        if self.kept and trial.value < self.kept[0].value:
            self._last_gain = run.passes
        self._recent.append(Trial(trial.scheme, trial.weights, value=trial.value))
        others = [other for other in self.kept if other.value != trial.value]
        self.kept = sorted([trial, *others], key=lambda kept: kept.value)[: parameters.RULES_KEPT]


def fitted_passes(run: Run) -> list[tuple[float, Schedule]]:
    """The best few of a `RuleSearch`, with their values; none if there is no time for one."""
    shop, passes = run.problem.shop, run.work_left() / parameters.pass_work(run.size)
    share = parameters.rule_share(shop, run.size, run.work_left(), is_dated(run))
    # A few passes pay where due dates or limits count, or where "auto" may have been too slow.
    is_quick = parameters.seconds_for_auto(shop) < parameters.QUICK_PASS
    is_worth_it = share * passes > len(parameters.RULES) or (
        passes > 2 and (is_dated(run) or shop.limits is not None or not is_quick)
    )
    is_late = run.is_over() or run.seconds_left() < 2.5 * run.seconds_to_prepare()
    if is_late or not is_worth_it or horizon(run.problem) >= _LONGEST:
        return []
    if run.goal.of(timing_of(run.kept[0].schedule)) > _LARGEST:  # A poor rule's might not fit.
        return []
    rules = RuleSearch(run, share)
    # A pass that is under way may outlast the share, but must leave time for a local search.
    WorkerPool(run, Round(run, 1 if run.value > MISSED else max(share + 0.1, 0.6)), rules).work()
    return [(trial.value, trial.schedule) for trial in rules.kept if trial.schedule is not None]


def _presets(run: Run) -> list[tuple[int, tuple[float, ...] | None]]:
    """Without the schemes that would be slow on this shop."""
    presets = parameters.DATED_RULES if is_dated(run) else parameters.RULES
    has_time = parameters.seconds_for_auto(run.problem.shop) < 4 * run.seconds_allowed()
    is_crowded = run.size > parameters.LONG_QUEUE * run.problem.instance.n_machines
    if is_crowded and run.goal.code == MAKESPAN:
        return [(ND1, weights) for scheme, weights in presets if scheme == SERIAL]
    return [(scheme, weights) for scheme, weights in presets if has_time or scheme == SERIAL]
