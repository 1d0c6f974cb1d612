"""The `objective=` of `evaluate` and `simulate`: one, a list of them, or the jobs' ends."""

from collections.abc import Sequence

import numpy as np

from fastsgs._arrays import Array
from fastsgs._model import times
from fastsgs._model.core import core_of
from fastsgs._model.instance import Instance
from fastsgs._model.objectives import Goal, Objective, goal_of
from fastsgs._schemes.layout import MISSED
from fastsgs._schemes.limits.tables import can_miss
from fastsgs._schemes.measures import values_of

Objectives = Objective | Sequence[Objective]


def _is_completion(objective: Objectives) -> bool:
    return isinstance(objective, str) and objective.lower() == "completion"


def or_infinite(instance: Instance, results: Array, values: Array) -> Array:
    """A result or a row of them for each pass, but infinity where its value tells of a miss."""
    if not can_miss(core_of(instance).shop):
        return results
    return np.where(values > MISSED, np.inf, results.T).T


class Columns:
    """Turns what kernels report of many schedules into a value, or a row of values, for each."""

    def __init__(self, instance: Instance, objective: Objectives) -> None:
        is_list = isinstance(objective, list | tuple)
        if is_list and not objective:
            raise ValueError("objective is an empty list; it needs at least one objective")
        self._instance = instance
        self._goals: list[Goal | None] = [  # None stands for a column a job.
            None if _is_completion(each) else goal_of(instance, each)  # type: ignore[arg-type]
            for each in (objective if is_list else [objective])
        ]
        self.only = None if is_list else self._goals[0]  # The goal, if the values have no columns.

    @property
    def need_setups(self) -> bool:
        return any(goal is not None and goal.weights.total_setup_time for goal in self._goals)

    def of(self, count: int, completions: Array, setups: Array) -> Array:
        """From `count` rows of the jobs' ends, end to end, and each one's setup time, in ticks."""
        core, columns = core_of(self._instance), []
        for goal in self._goals:
            if goal is None:
                ends = completions.reshape(count, self._instance.n_jobs)
                columns.append(times.from_ticks(ends, core.scale))
            else:
                values = np.empty(count, np.int64)
                columns.append(goal.value(values_of(goal, None, completions, setups, values)))
        return columns[0] if self.only else np.column_stack(columns)
