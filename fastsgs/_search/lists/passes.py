"""Starts for a shop with limits: passes under a rule that is fitted to give way to those."""

import numpy as np

from fastsgs._arrays import Array, frozen
from fastsgs._model.judges.limits import misses
from fastsgs._model.names import ND1, SERIAL
from fastsgs._model.shop import NO_DUE
from fastsgs._model.timing import timing_of
from fastsgs._schemes.layout import MISSED, Keys
from fastsgs._schemes.tables import horizon
from fastsgs._search.lists import parameters
from fastsgs._search.lists.chains import Chains
from fastsgs._search.parameters import RULES_KEPT, pass_work
from fastsgs._search.run import Round, Run
from fastsgs._search.starts.limits import family_levels, latest_starts
from fastsgs._search.starts.rules import RuleSearch, Trial
from fastsgs._search.workers import WorkerPool

_FINE = 16  # Rule weights are multiples of 1 / _FINE.
_LONGEST, _LARGEST = 10**14, 1e17  # Of the horizon and of a static term, so that keys fit.


def _urgencies(run: Run) -> Array:
    """Two more features of each option: low if a deadline binds it, high for a late family."""
    shop, rows = run.problem.shop, np.zeros((2, len(run.problem.shop.job)))
    if (latest := latest_starts(run.problem)) is not None:
        bound = latest < NO_DUE
        rows[0, bound] = latest[bound] / (latest[bound].max(initial=0) + 1) - 2
    if (levels := family_levels(run.problem)) is not None:
        rows[1] = levels[shop.family]
    return max(1.0, shop.duration.mean()) * rows[:, shop.option_operation]


class HeedingSearch(RuleSearch):
    """Its first rules give way ever more, and may outlast its share while none is feasible."""

    def __init__(self, run: Run, share: float) -> None:
        self._more = _urgencies(run)
        super().__init__(run, share)
        heeds = {tuple(np.multiply(heed, self._more.any(axis=1))): 0 for heed in parameters.HEEDS}
        self._heeds = [Trial(np.r_[parameters.RULES[0], heed], SERIAL) for heed in heeds]
        self._rules = list(parameters.RULES[1:])

    def plan(self) -> Trial | None:
        run, random, is_feasible = self._run, self._run.random, self._run.value <= MISSED
        is_urgent = not is_feasible or not self._round.is_over()
        if self._heeds and is_urgent:
            trial = self._heeds.pop(0)
        elif self._round.is_over() or self._planned >= run.size:
            return None
        elif not self.kept:
            trial = Trial(np.r_[parameters.RULES[0], 0, 0], ND1)
        elif self._rules:
            trial = Trial(np.r_[self._rules.pop(0), self.kept[0].weights[-2:]], SERIAL)
        else:
            parent = self.kept[int(len(self.kept) * random.random() ** 2)]
            step = random.normal(size=len(parent.weights)) * random.choice([0.1, 0.3, 0.8])
            weights = np.sinh(
                np.arcsinh(4 * parent.weights) + step * (random.random(len(step)) < 0.6)
            )
            scheme = parent.scheme if random.random() < 0.9 else ND1 + SERIAL - parent.scheme
            trial = Trial(weights.clip(-1e6, 1e6) / 4, scheme)
        self._planned += 1
        self._under_way.add(trial)
        return trial

    def _keys(self, trial: Trial) -> Keys:
        weights = np.r_[trial.weights, 0, 0][:7]
        static = _FINE * (weights[1:, None] * np.vstack([self._features, self._more])).sum(axis=0)
        static = frozen(np.append(static.clip(-_LARGEST, _LARGEST), 0).astype(np.int64))
        return Keys(_FINE, round(_FINE * np.clip(weights[0], -100, 100)), static, 0, False)

    def absorb(self, trial: Trial) -> None:
        """A pass may strand a few operations behind bans, since the annealing mends that."""
        run = self._run
        self._under_way.discard(trial)
        if trial.schedule is None:
            return
        run.passes, run.spent = run.passes + 1, run.spent + pass_work(run.size)
        trial.value, timing = run.offer(trial.schedule), timing_of(trial.schedule)
        if trial.value > MISSED and run.stability is None:
            wrong = misses(timing, timing.not_begun(timing.order))
            if (bans := wrong.pop("forbidden").sum()) and not any(map(np.any, wrong.values())):
                plain = run.goal.of(timing)
                trial.value = plain + (abs(plain) + 1) * parameters.STRANDED * bans
        others = [other for other in self.kept if other.value != trial.value]
        self.kept = sorted([trial, *others], key=lambda kept: kept.value)[:RULES_KEPT]


def heeding_passes(run: Run) -> None:
    """Offer the run ever better passes, for a share of its time that grows with the shop."""
    work = run.work_left()
    if run.is_over() or horizon(run.problem) >= _LONGEST or work < 2 * pass_work(run.size):
        return
    search = HeedingSearch(run, parameters.share_of_passes(run.size, work))
    WorkerPool(run, Round(run, 1), search).work()
    for trial in search.kept:
        if trial.value < run.value and trial.schedule is not None and not run.is_over():
            round_ = Round(run, parameters.MENDING, parameters.MENDING_WORK * run.size)
            WorkerPool(run, round_, Chains(run, round_, trial.schedule)).work()
