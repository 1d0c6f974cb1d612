"""A population of schedules, each child of which is improved by tabu search.

Members must keep a distance from each other that shrinks to nothing as the round is spent
(Constantino and Segura, 2022), so the search settles just when its time is up.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fastsgs._schemes.measures import TOO_LARGE
from fastsgs._search.graphs import best_of, empty_brood, own_copy, rows_of
from fastsgs._search.kernels.breeding import Recipe, breed
from fastsgs._search.kernels.layout import Brood, Effort
from fastsgs._search.kernels.selection import admit
from fastsgs._search.kernels.tabu import tabu_search
from fastsgs._search.network import Network
from fastsgs._search.run import Run, seconds_a_move
from fastsgs._search.tactics import FOUNDER, RADIUS, Tactics, effort_of

_MOVES_A_CHILD = 5  # About what it costs to breed and time one.
_TASK_SECONDS = 2e-3  # For each thread: long enough that they seldom wait for the interpreter.


@dataclass
class Task:
    """Schedules to improve, which are first bred from `parents` if there are any."""

    brood: Brood
    effort: Effort
    seed: int
    parents: Brood | None = None
    recipe: Recipe = FOUNDER
    moves: int = 0


class Evolution:
    """A `Search` that begins with the schedules in `starts`.

    It is one round of a run: so many `moves`, or all that the run has left if that is less.
    """

    def __init__(
        self, run: Run, network: Network, starts: Brood, tactics: Tactics, moves: float
    ) -> None:
        self._moves, self._moves_made = min(moves, run.moves - run.moves_made), 0
        self._seconds = run.seconds_left()
        self._run, self._network, self._graph = run, network, network.graph
        self._tactics, size = tactics, tactics.members
        self.width = min(8, max(2, size // 4))
        threads = self.width if run.repeatable else run.threads
        batch = _TASK_SECONDS * threads / (seconds_a_move(run.size) * tactics.patience)
        self._batch = max(1, int(min(batch, size / (2 * threads))))
        self._members, self._best = empty_brood(self._graph, size), empty_brood(self._graph, 1)
        self._distances = np.zeros(size, np.int64)
        self._spread: float | None = None
        self._planned = self._born = 0

        # This also compiles each kernel here, where the clock stands still for it.
        began, do = run.clock.seconds(), self.worker()
        do(Task(starts, effort_of(run, network, 0, 0), run.draw()))
        self._keep(starts, radius=0)
        # Starts are much alike, so most of the first members are founders.
        self._starts = rows_of(starts, starts.value.argsort(kind="stable")[: max(1, size // 4)])
        self.reserve = (run.clock.seconds() - began) / len(starts.value)
        do(self._bred(0, FOUNDER))

    def _task(self, brood: Brood) -> Task:
        patience = self._tactics.patience
        effort = effort_of(self._run, self._network, patience, 10 * patience)
        return Task(brood, effort._replace(cap=self._network.cap(self._run)), self._run.draw())

    def _bred(self, size: int, recipe: Recipe) -> Task:
        alive = np.flatnonzero(self._members.value < TOO_LARGE)
        task = self._task(empty_brood(self._graph, size))
        parents = alive[self._run.random.integers(len(alive), size=2 * size)]
        task.parents, task.recipe = rows_of(self._members, parents), recipe
        if recipe is FOUNDER and (flow := self._network.flow) is not None:
            for pair in task.parents.start.reshape(size, 2, self._graph.n_nodes):
                pair[:] = self._network.in_flow(flow, self._run.random)
            task.recipe = FOUNDER._replace(noise=1.0, scatter=0.0)
        return task

    def best(self) -> Brood:
        """The best schedule so far. If it is crowded, it may be no member."""
        return self._best

    def _share_left(self) -> float:
        share = 1 - self._moves_made / self._moves
        if not self._run.repeatable:
            share = min(share, self._run.seconds_left() / max(self._seconds, 1e-9))
        return max(share, 0.0)

    def plan(self) -> Task | None:
        if self._moves_made >= self._moves:
            return None
        if rows := list(range(len(self._starts.value))[self._planned :][: self._batch]):
            self._planned += len(rows)
            return self._task(rows_of(self._starts, rows))
        founder = self._planned < self._tactics.members + len(self._starts.value)
        self._planned += self._batch
        return self._bred(self._batch, FOUNDER if founder else self._tactics.recipe)

    def worker(self) -> Callable[[Task], None]:
        graph = own_copy(self._graph)
        wishes = np.zeros(graph.n_nodes)

        def do(task: Task) -> None:
            graph.random[0] = task.seed
            if task.parents is not None:
                breed(graph, task.parents, task.recipe, wishes, task.brood)
            task.moves = tabu_search(graph, task.brood, task.effort)

        return do

    def absorb(self, task: Task) -> None:
        run, born = self._run, len(task.brood.value)
        moves = task.moves + _MOVES_A_CHILD * born
        run.moves_made += moves
        self._moves_made += moves
        self._born += born
        if self._spread is None and self._born > self._tactics.members:
            alive = self._members.value < TOO_LARGE
            places, options = (
                self._members.place[alive].astype(np.int32),
                self._members.option[alive],
            )
            apart = np.abs(places - np.roll(places, 1, axis=0)).sum()
            self._spread = (apart + (options != np.roll(options, 1, axis=0)).sum()) / len(places)
        self._keep(task.brood, int(RADIUS * (self._spread or 0) * self._share_left()))

    def cancel(self) -> None:
        """Nothing to do: the kernels watch the run's flag."""

    def _keep(self, brood: Brood, radius: int) -> None:
        self._network.offer(self._run, brood)
        admit(self._members, brood, radius, self._network.cap(self._run), self._distances)
        if brood.value.min() < self._best.value[0]:
            self._best = best_of(brood)
