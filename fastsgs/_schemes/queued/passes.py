"""Runs batches on the queued kernel."""

from functools import lru_cache

import numpy as np

from fastsgs._arrays import Array, frozen
from fastsgs._model.core import core_of, derived
from fastsgs._model.instance import Instance
from fastsgs._model.schedule import Schedule
from fastsgs._schemes.equations import has_pivot
from fastsgs._schemes.formulas.interpreter import ROW
from fastsgs._schemes.layout import NOBODY, STOP, Batch
from fastsgs._schemes.passes import KEEP_STATE_UP_TO, Setting, launch
from fastsgs._schemes.queued.kernel import Task, run_passes
from fastsgs._schemes.queued.layout import Partial, Tables
from fastsgs._schemes.queued.tables import (
    crowds_of,
    new_state,
    schedule_of,
    tables_of,
    with_desk,
    without_grouping,
)

ANY_OPTION = frozen(np.zeros(0, np.int64))


@lru_cache(maxsize=32)
def _spare_by_sizes(*sizes: int) -> dict[int, Partial]:
    """Plain shops without groups share it, so that a new one need not make its own, nor keep it."""
    return {}


@derived
def _cost_and_spare(instance: Instance) -> tuple[float, dict[int, Partial]]:
    """About the seconds of a pass, and the scratch space that the latest run left, under key 0."""
    crowds = crowds_of(instance)
    nanoseconds = 80 + 100 * bool(crowds.n_groups) + 4 * crowds.queue
    nanoseconds *= 1 if core_of(instance).shop.is_plain else 2
    return instance.n_operations * nanoseconds * 1e-9, {}


@derived
def _spare_for_formulas(instance: Instance, with_pivot: bool) -> dict[int, Partial]:
    return {}


def _rating_cost(setting: Setting) -> float:
    """About the seconds that a formula adds to a pass."""
    instance, formulas = setting.problem.instance, setting.rule.formulas
    rated = len(formulas.shares) * instance.n_jobs / instance.n_operations
    rated /= instance.n_machines if has_pivot(setting.scheme) else 1
    length = len(formulas.code) / formulas.n_programs
    return instance.n_operations * ((1 + rated / ROW) * length + 10 * rated) * 1e-9


class QueuedPasses:
    """The queued kernel for one setting. `cost` is about the seconds of a pass.

    `forced` holds the one option that each operation may take, or such a row for each pass.
    """

    def __init__(self, setting: Setting, forced: Array = ANY_OPTION) -> None:
        self._setting, self.waited = setting, 0.0
        self._forced = forced, 0
        if forced is not ANY_OPTION:
            self._forced = frozen(forced.ravel()), forced.shape[1] if forced.ndim == 2 else 0
        self._state: Partial | None = None
        self.cost, self._spare = _cost_and_spare(setting.problem.instance)
        if setting.rule.formulas is not None:
            self.cost += _rating_cost(setting)
            self._spare = _spare_for_formulas(setting.problem.instance, has_pivot(setting.scheme))

    @property
    def has_run(self) -> bool:
        return self._state is not None

    def _tables(self) -> Tables:
        problem, scheme, rule, _ = self._setting
        if rule.formulas is None:
            return tables_of(problem)
        return without_grouping(problem) if has_pivot(scheme) else tables_of(problem, False)

    def run(self, batch: Batch) -> Task:
        setting, count = self._setting, len(batch.values)
        tables, formulas = self._tables(), setting.rule.formulas
        workers = 1 if count == 1 else setting.workers(count, count * self.cost)
        if formulas is None and tables.plant is None and tables.groups is None:
            self._spare = _spare_by_sizes(
                len(tables.job_next), len(tables.machines), len(tables.options)
            )
        state = self._state or self._spare.pop(0, None)
        if state is None or len(state.held) < workers:
            state = new_state(tables, workers)
        elif state is not self._state and (count != 1 or len(state.held) > 1):
            state.held.fill(NOBODY)
        self._state = None  # A pass that is cut short leaves it unfit for another.
        if formulas is not None:
            state = with_desk(tables, state, formulas)
        task = Task(tables, setting.rule, batch, state, *self._forced)
        plain = tables.plant is None, tables.clocks is None, tables.groups is None
        kind = plain, tables.limits is None, formulas is None
        self.waited += launch(run_passes, task, workers, self.cost, kind)
        if not batch.control[STOP]:
            self._state = state
        return task

    def schedule(self, batch: Batch) -> Schedule:
        """That of a batch's only pass."""
        task = self.run(batch)
        assert self._state is not None, "the pass was cancelled"
        return schedule_of(self._setting.problem, task.tables, task.state, 0)

    def held(self, index: int) -> Schedule | None:
        """The schedule of a pass, if a worker still holds it."""
        if self._state is None or index not in (held := self._state.held[:, 0].tolist()):
            return None
        return schedule_of(self._setting.problem, self._tables(), self._state, held.index(index))

    def close(self) -> None:
        """Leave the scratch space for the next call on this instance."""
        if (
            self._state is not None
            and self._setting.problem.instance.n_operations <= KEEP_STATE_UP_TO
        ):
            self._spare[0], self._state = self._state, None
