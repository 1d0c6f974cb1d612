"""The single passes of many formulas on many shops."""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import closing
from functools import partial

import numpy as np

from fastsgs._arrays import Array
from fastsgs._model.names import MAKESPAN
from fastsgs._model.objectives import Goal
from fastsgs._model.pins import pin
from fastsgs._runtime.aside import run_aside
from fastsgs._schemes import batches
from fastsgs._schemes.formulas.interpreter import Head
from fastsgs._schemes.formulas.tables import Programs, interpreted, laid_out
from fastsgs._schemes.lanes.formulas.shops import ShopsInLanes, company_of
from fastsgs._schemes.lanes.sizes import width_for
from fastsgs._schemes.layout import Keys
from fastsgs._schemes.measures import values_of
from fastsgs._schemes.runner import Runner

_FEWEST_IN_LANES = 6
_PROGRAMS_AT_ONCE = 256  # A thread's. Between those, Ctrl-C is served.


def single_passes(goal: Goal, scheme: int, keys: Keys, count: int = 1, threads: int = 1) -> Array:
    """The kernels' value of pass 0 under a rule, or under each of `count` programs."""
    with closing(Runner(pin(goal.instance), scheme, keys, goal, threads=threads)) as runner:
        return np.concatenate(
            [values for values, _ in batches.local(runner, 0, count, False, np.inf)]
        )


class Party:
    """Shops that run together: in the lanes of one block, or one alone."""

    def __init__(self, members: list[int], goals: Sequence[Goal], scheme: int, size: int) -> None:
        self.members, self._goals, self._scheme = members, [goals[i] for i in members], scheme
        self._shops = [goal.instance for goal in self._goals]
        self._size = size
        self._lanes: ShopsInLanes | None = None

    def _one_by_one(self, programs: Programs, threads: int) -> Array:
        count = len(programs.heads)
        columns = [
            single_passes(goal, self._scheme, interpreted(goal.instance, programs), count, threads)
            for goal in self._goals
        ]
        return np.stack(columns, axis=1)

    def values(self, programs: Programs, threads: int) -> Array:
        """The kernels' values, by program and shop."""
        values = np.empty((len(programs.heads), len(self._shops)), np.int64)
        done = np.equal(Head(*programs.heads.T).families, 0) & bool(self._size)
        if done.any():
            some = programs._replace(heads=programs.heads[done])
            values[done], done[done.nonzero()] = self._in_lanes(some, threads)
        if not done.all():
            values[~done] = self._one_by_one(
                programs._replace(heads=programs.heads[~done]), threads
            )
        return values

    def _in_lanes(self, programs: Programs, threads: int) -> tuple[Array, Array]:
        """The values, and for which programs the lanes were wide enough."""
        self._lanes = lanes = self._lanes or ShopsInLanes(self._shops, self._scheme, self._size)
        count, formulas = len(programs.heads), laid_out(self._shops, programs, 0)
        ends = np.empty((count, len(self._shops), self._shops[0].n_jobs), np.int64)
        setups, fitted = np.zeros(ends.shape[:2], np.int64), np.empty(count, bool)

        def run(part: slice) -> None:
            own = formulas._replace(
                n_programs=1, columns=np.empty(formulas.n_columns * formulas.pitch)
            )
            fitted[part] = lanes.run(own, programs.heads[part], ends[part], setups[part])

        run(slice(0, 1))  # Any compiling happens in this thread, whose clock then stands still.
        for first in range(1, count, _PROGRAMS_AT_ONCE * threads):
            end = min(count, first + _PROGRAMS_AT_ONCE * threads)
            calls = [partial(run, slice(at, end, threads)) for at in range(first, end)[:threads]]
            run_aside(calls) if len(calls) > 1 else calls[0]()
        ends[~fitted] = setups[~fitted] = 0
        values = ends.max(axis=2)
        for i, goal in enumerate(self._goals):
            if goal.code != MAKESPAN:
                outcomes = ends[:, i].ravel(), setups[:, i].copy()
                values[:, i] = values_of(goal, None, *outcomes, np.empty(count, np.int64))
        return values, fitted


def parties_of(goals: Sequence[Goal], scheme: int) -> Iterator[Party]:
    """Each goal's shop is a member of one."""
    companies: dict[Hashable, list[int]] = {}
    for i, goal in enumerate(goals):
        in_lanes = len(goals) >= _FEWEST_IN_LANES
        companies.setdefault(company_of(goal.instance) if in_lanes else None, []).append(i)
    for company, members in companies.items():
        size = company[0] if isinstance(company, tuple) else 0
        while size and len(members) >= _FEWEST_IN_LANES:
            yield Party(members[: width_for(size)], goals, scheme, size)
            members = members[width_for(size) :]
        yield from (Party([i], goals, scheme, 0) for i in members)
