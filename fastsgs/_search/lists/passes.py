"""Starts for a shop with limits: passes under a rule that is fitted to give way to those."""

from contextlib import closing

import numpy as np

from fastsgs._arrays import Array, frozen
from fastsgs._model.names import ND1, SERIAL
from fastsgs._model.shop import NO_DUE
from fastsgs._schemes.layout import MISSED, Keys
from fastsgs._schemes.runner import Runner
from fastsgs._schemes.tables import horizon
from fastsgs._search.lists import parameters
from fastsgs._search.parameters import pass_work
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
    """Its first rules give way ever more, until one is feasible. It ends with its share of time."""

    def __init__(self, run: Run, share: float) -> None:
        self._more, self._share = _urgencies(run), Round(run, share)
        super().__init__(run)
        heeds = {tuple(np.multiply(heed, self._more.any(axis=1))): 0 for heed in parameters.HEEDS}
        self._heeds = [Trial(np.r_[parameters.RULES[0], heed], SERIAL) for heed in heeds]
        self._rules = list(parameters.RULES[1:])

    def plan(self) -> Trial | None:
        run, random, is_feasible = self._run, self._run.random, self._run.value <= MISSED
        if self._heeds and not (is_feasible and self.kept and self.kept[0].value <= MISSED):
            trial = self._heeds.pop(0)
        elif self._share.is_over() or self._planned >= run.size:
            return None
        elif not self.kept:
            trial = Trial(np.r_[parameters.RULES[0], 0, 0], ND1)
        elif self._rules:
            trial = Trial(np.r_[self._rules.pop(0), self.kept[0].weights[-2:]], SERIAL)
        else:
            parent = self.kept[int(len(self.kept) * random.random() ** 2)]
            step = random.normal(size=len(parent.weights)) * random.choice([0.1, 0.3, 0.8])
            weights = np.sinh(np.arcsinh(4 * parent.weights) + step * (random.random(len(step)) < 0.6))
            scheme = parent.scheme if random.random() < 0.9 else ND1 + SERIAL - parent.scheme
            trial = Trial(weights.clip(-1e6, 1e6) / 4, scheme)
        self._planned += 1
        self._under_way.add(trial)
        return trial

    def do(self, trial: Trial, count: int = 1) -> None:
        weights = np.r_[trial.weights, 0, 0][:7]
        static = _FINE * (weights[1:, None] * np.vstack([self._features, self._more])).sum(axis=0)
        static = frozen(np.append(static.clip(-_LARGEST, _LARGEST), 0).astype(np.int64))
        keys = Keys(_FINE, round(_FINE * np.clip(weights[0], -100, 100)), static, 0, False)
        with closing(Runner(self._run.problem, trial.scheme, keys)) as runner:
            trial.runner = runner
            if self._cancelled:
                runner.cancel()
            runner.run(0, count)
            trial.schedule, trial.runner = runner.held(0) if count else None, None


def heeding_passes(run: Run) -> None:
    """Offer the run ever better passes, for a share of its time that grows with the shop."""
    work = run.work_left()
    if not run.is_over() and horizon(run.problem) < _LONGEST and work > 2 * pass_work(run.size):
        search = HeedingSearch(run, parameters.share_of_passes(run.size, work))
        WorkerPool(run, Round(run, 1), search).work()
