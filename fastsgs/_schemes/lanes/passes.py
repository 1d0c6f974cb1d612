"""Runs batches in the narrowest lanes that hold the shop's times."""

from typing import Any

import numpy as np

from fastsgs._arrays import Array
from fastsgs._model.core import core_of, derived
from fastsgs._model.instance import Instance
from fastsgs._model.pins import Problem
from fastsgs._model.schedule import Schedule
from fastsgs._schemes.lanes import tables
from fastsgs._schemes.lanes.layout import PASS, Task
from fastsgs._schemes.lanes.setups import layout_of
from fastsgs._schemes.lanes.sizes import MAX_STEPS, SIZES, limits_of, width_for
from fastsgs._schemes.layout import NEVER, OVERFLOWED, STOP, Batch
from fastsgs._schemes.passes import KEEP_STATE_UP_TO, Setting, launch


@derived
def least_makespan(instance: Instance) -> int:
    """The work of the busiest machine, or of the longest job."""
    shop = core_of(instance).shop
    busiest = np.bincount(shop.machine, shop.duration).max()
    return int(max(busiest, np.add.reduceat(shop.duration, shop.job_first[:-1]).max()))


@derived
def _spare(problem: Problem) -> dict[int, Any]:
    """What the latest run on this problem left for the next, under the key 0."""
    return {}


class LanePasses:
    """The lane kernel for one setting. `rival_cost` is the seconds of a pass without lanes."""

    def __init__(self, setting: Setting, rival_cost: float) -> None:
        self._setting, self.waited = setting, 0.0
        self._purpose = setting.scheme, setting.threads, rival_cost
        self._prepared: tuple[Any, Task] | None = None
        rule, purpose, *spare = _spare(setting.problem).pop(0, (None, None))
        if rule is setting.rule and purpose == self._purpose:
            self.sizes, self._prepared = spare
        else:
            self.sizes = self._sizes_that_pay(rival_cost)

    def _cost_in(self, size: int) -> float:
        instance = self._setting.problem.instance
        return instance.n_operations * (9 + 0.27 * instance.n_jobs) * 1e-9 * size / 16

    def _sizes_that_pay(self, rival_cost: float) -> list[int]:
        """In bits, narrowest first."""
        problem, _, rule, threads = self._setting
        shop = problem.shop
        if (len(shop.job) + len(shop.machine_free)) * max(threads, 5) > MAX_STEPS:
            return []
        opens = max(shop.job_ready.max(), shop.machine_free.max())
        least = max(1.2 * least_makespan(problem.instance), opens)
        sizes = [
            size
            for size in SIZES
            if self._cost_in(size) < rival_cost and limits_of(problem, rule, size)[1] >= least
        ]
        return sizes if sizes and layout_of(problem.instance) is not None else []

    @property
    def width(self) -> int:
        """How many passes run side by side; 0 once no lanes can serve."""
        return width_for(self.sizes[0]) if self.sizes else 0

    @property
    def cost(self) -> float:
        """About the seconds of a pass in a full block."""
        return self._cost_in(self.sizes[0])

    def _prepare(self, batch: Batch) -> tuple[Any, Task]:
        problem, _, rule, threads = self._setting
        return tables.prepare(problem, rule, batch, self.sizes[0], threads)

    def _schedule_of(self, log: Array) -> Schedule:
        return tables.schedule_of(self._setting.problem, log)

    def run(self, batch: Batch) -> bool:
        """False if the lanes were too narrow; the next call then takes wider ones."""
        setting, count = self._setting, len(batch.values)
        kernel, task = self._prepared or self._prepare(batch)
        self._prepared = None  # After Ctrl-C, workers may still use it.
        task = task._replace(batch=batch)
        task.scratch.record.fill(NEVER)  # No pass has this number, and none a makespan so long.
        workers = setting.workers(-(-count // self.width), count * self.cost)
        kind = self.sizes[0], setting.problem.shop.has_calendars
        self.waited += launch(kernel, task, workers, self.width * self.cost, kind)
        if batch.control[STOP] == OVERFLOWED:
            del self.sizes[0]
            return False
        self._prepared = kernel, task
        return True

    def held(self, index: int) -> Schedule | None:
        """The schedule of a pass, if it was a worker's shortest in the latest batch."""
        if self._prepared is None:
            return None
        room = self._prepared[1].scratch
        if index not in (held := room.record[:, PASS].tolist()):
            return None
        return self._schedule_of(room.best[held.index(index)])

    def close(self) -> None:
        """Leave the scratch space for the next call on this problem."""
        problem, _, rule, _ = self._setting
        if problem.instance.n_operations <= KEEP_STATE_UP_TO and not rule.stride:
            _spare(problem)[0] = rule, self._purpose, list(self.sizes), self._prepared
        self._prepared = None
