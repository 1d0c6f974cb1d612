"""Many shops that a policy schedules step by step."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from fastsgs._arguments import choice, count
from fastsgs._arrays import Array, frozen
from fastsgs._model.core import core_of
from fastsgs._model.formulas.terms import ESTIMATE
from fastsgs._model.instance import Instance, Numbers
from fastsgs._model.intake import length
from fastsgs._model.limits.intake import refuse_limits
from fastsgs._model.names import OBJECTIVES, SCHEMES, scheme_code
from fastsgs._model.objectives import Goal, Objective, goal_of, parsed
from fastsgs._model.pins import pin
from fastsgs._model.schedule import Schedule, require_instance
from fastsgs._runtime import threads
from fastsgs._schemes.episodes import kernel, stacks
from fastsgs._schemes.episodes.kernel import Board, Settings, Task
from fastsgs._schemes.episodes.terms import CODED, READABLE, SLACK
from fastsgs._schemes.layout import NO_INSTANT, Keys
from fastsgs._schemes.measures import require_fit
from fastsgs._schemes.queued.tables import schedule_of, tables_of

_BLANK = Keys(0, 0, frozen(np.zeros(0, np.int64)), 0, False, NO_INSTANT)


def _new_board(size: int, n_jobs: int, n_terms: int) -> Board:
    return Board(
        command=np.zeros(1, np.int64),
        faults=np.zeros(1, np.int64),
        weights=np.zeros(len(OBJECTIVES), np.int64),
        jobs=np.zeros(size, np.int64),
        machines=np.zeros(size, np.int64),
        answers=np.zeros(size, np.int64),
        left=np.zeros(size, np.int64),
        eligible=np.zeros(size * n_jobs, np.uint8),
        view=np.zeros(size * n_jobs * n_terms),
    )


class Environment:
    """Steps many shops at once under a scheme, for a policy that chooses one job in each.

    Arrays have a row for each shop, and a column for each job of the shop with the most. They
    are copies, so they may be kept. An environment serves one thread at a time, and starts reset.

    Parameters
    ----------
    shops
        Instances of any sizes and kinds. One may stand in the list many times.
    sgs
        The scheme that says which jobs are eligible, and where an operation is placed.
    terms
        The names of the terms of formulas that `observe` gives, such as "start" and "slack".
    """

    __module__ = "fastsgs"  # So that pickles name no private module.

    def __init__(
        self, shops: Sequence[Instance], sgs: str = "semi_active", terms: Iterable[str] = ()
    ) -> None:
        shops = [shops] if isinstance(shops, Instance) else shops
        if not length(shops, "shops", "a list of instances"):
            raise ValueError("shops is empty; it needs at least one instance")
        for row, shop in enumerate(shops):
            require_instance(shop)
            refuse_limits(shop, f"shops[{row}]: Environment")
        names = [terms] if isinstance(terms, str) else terms
        self._shops, self._scheme = tuple(shops), scheme_code(sgs)
        self._terms = tuple(choice(name, READABLE, "term") for name in names)
        self._shape = len(shops), max(shop.n_jobs for shop in shops), len(self._terms)
        self._steps = np.array([shop.n_operations for shop in shops], np.int64)
        self._board = _new_board(*self._shape)
        by_stack: dict[Hashable, list[int]] = {}
        for row, shop in enumerate(shops):
            by_stack.setdefault(stacks.stack_of(shop), []).append(row)
        self._tasks = [self._task(rows) for rows in by_stack.values()]
        self._undated = next((i for i, shop in enumerate(shops) if shop.due_dates is None), None)
        self.reset()

    def _task(self, rows: list[int]) -> Task:
        distinct = list({id(self._shops[row]): self._shops[row] for row in rows}.values())
        number = {id(shop): at for at, shop in enumerate(distinct)}
        codes = np.array([CODED.index(name) for name in self._terms], np.int64)
        keeps_books = bool(((codes >= ESTIMATE) & (codes < SLACK)).any())
        scale, n_jobs = float(core_of(distinct[0]).scale), self._shape[1]
        return Task(
            stacks.stacked(distinct, self._scheme, codes),
            Settings(self._scheme, codes, n_jobs, scale, keeps_books, _BLANK),
            self._board,
            stacks.room_for(distinct, len(rows)),
            np.zeros((len(rows), n_jobs), np.int32),
            np.zeros((len(rows), n_jobs), np.int32),
            np.array([(row, number[id(self._shops[row])]) for row in rows], np.int64),
        )

    def _run(self, command: int, tasks: Iterable[Task]) -> None:
        self._board.command[0] = command
        for task in tasks:
            tables = task.shops.tables
            kind = tables.plant is None, tables.clocks is None
            threads.run(kernel.run_command, task, 1, None, kind)

    @property
    def shops(self) -> tuple[Instance, ...]:
        """The shop of each row."""
        return self._shops

    @property
    def terms(self) -> tuple[str, ...]:
        """The names along the last axis of `observe`."""
        return self._terms

    @property
    def eligible(self) -> Array:
        """Booleans [shop, job]: whether `step` may take the job."""
        return self._board.eligible.reshape(self._shape[:2]).astype(bool)

    @property
    def done(self) -> Array:
        """A Boolean a shop: whether all its operations are placed."""
        return self._board.left == 0

    def observe(self) -> Array:
        """Floats [shop, job, term] for each job's next operation; 0 if it has none.

        With a choice of machines, they are for the one that `step` takes by default.
        """
        return self._board.view.reshape(self._shape).copy()

    def reset(self) -> None:
        """Empty every shop's schedule."""
        self._board.left[:] = self._steps
        self._run(kernel.RESET, self._tasks)

    def step(self, jobs: Numbers, machines: Numbers | None = None) -> None:
        """Place the next operation of one eligible job in each shop that is not done.

        `machines` may give one a shop, where -1 leaves the choice to the scheme. The entries of
        shops that are done do not count. After a `ValueError`, no shop has changed.
        """
        board = self._board
        board.jobs[:] = self._one_a_shop(jobs, "jobs")
        if machines is None:
            board.machines.fill(kernel.ANY_MACHINE)
        else:
            board.machines[:] = self._one_a_shop(machines, "machines")
        board.faults[0], others = 0, self._tasks[1:]
        self._run(kernel.CHECK, others)
        self._run(kernel.CHECK | kernel.STEP, self._tasks[:1])
        if board.faults[0]:
            raise ValueError(self._fault(int((board.answers < 0).argmax())))
        self._run(kernel.STEP, others)

    def _one_a_shop(self, values: Any, what: str) -> Array:
        try:
            array = np.asarray(values)
        except ValueError:
            array = np.array(values, object)
        if array.shape != self._shape[:1]:
            raise ValueError(
                f"{what} has shape {array.shape}; it must be ({self._shape[0]},), one a shop"
            )
        if array.dtype.kind not in "iu":
            raise ValueError(f"{what} holds {array.dtype} values; they must be integers")
        return array

    def _fault(self, row: int) -> str:
        shop, job = self._shops[row], int(self._board.jobs[row])
        if not 0 <= job < shop.n_jobs:
            return f"row {row}: the job is {job}; it must be from 0 to {shop.n_jobs - 1}"
        label = core_of(shop).label("job", job)
        if self._board.answers[row] == kernel.NOT_THERE:
            return f"row {row}: {label} is not eligible on machine {self._board.machines[row]}"
        others = np.flatnonzero(self.eligible[row]).tolist()
        return f"row {row}: {label} is not eligible; these jobs are: {others!r:.80}"

    def _goal(self, task: Task, objective: Objective) -> Goal:
        try:
            if self._undated is not None:
                goal_of(self._shops[self._undated], objective)
        except ValueError as error:
            raise ValueError(f"row {self._undated}: {error}") from None
        return goal_of(self._shops[task.places[0, 0]], objective)

    def objective(self, name: Objective = "makespan") -> Array:
        """For each shop, the objective of what is placed so far. It may be a dict of weights.

        A job counts as complete when it is ready for its next operation.
        """
        objective, parts = parsed(name), []
        for task in self._tasks:
            goal = self._goal(task, objective)
            self._board.weights[:] = goal.weights
            self._run(kernel.SCORE, [task])
            parts.append(goal.value(require_fit(goal, self._board.answers[task.places[:, 0]])))
        values = np.empty(self._shape[0], np.result_type(*parts))
        for task, part in zip(self._tasks, parts, strict=True):
            values[task.places[:, 0]] = part
        return values

    def schedule(self, i: int) -> Schedule:
        """The schedule of the shop in row i, which must be done."""
        if (row := count(i, "the row", 0)) >= self._shape[0]:
            raise IndexError(f"the row is {row}; it must be from 0 to {self._shape[0] - 1}")
        if left := self._board.left[row]:
            raise ValueError(f"row {row} is not done: {left} operations are still to place")
        task = next(task for task in self._tasks if row in task.places[:, 0])
        problem, member = pin(self._shops[row]), int((task.places[:, 0] == row).argmax())
        return schedule_of(problem, tables_of(problem, False), task.state, member)

    def __repr__(self) -> str:
        scheme, done = SCHEMES[self._scheme], np.count_nonzero(self.done)
        return f"<Environment: {self._shape[0]} shops under {scheme}, {done} done>"
