"""A population of solutions, each child of which goes through a local search.

Members must keep a distance from each other that shrinks to nothing as the round is spent
(Constantino and Segura, 2022), so the search settles just when its time is up.
"""

from dataclasses import dataclass

import numpy as np

from fastsgs._search import parameters
from fastsgs._search.breeding import DIGITS, breed
from fastsgs._search.costs import evaluate
from fastsgs._search.improvers import Improver, Repertoire
from fastsgs._search.layout import NO_CAP, Budget, Solutions, own_copy, vacant
from fastsgs._search.network import Network
from fastsgs._search.parameters import Recipe, Tactics
from fastsgs._search.run import Round
from fastsgs._search.selection import admit
from fastsgs._search.starts.flow import flow_of
from fastsgs._search.tabu.crowding import is_fined
from fastsgs._search.workers import Search


@dataclass
class Task:
    """Solutions to improve, which are first bred from `parents` if there are any."""

    solutions: Solutions
    method: int
    budget: Budget
    seed: int
    parents: Solutions | None = None
    recipe: Recipe | None = None
    work: int = 0


class Population(Search):
    """It begins with `starts`, which are in order of value."""

    def __init__(
        self,
        network: Network,
        round_: Round,
        improver: Improver,
        tactics: Tactics,
        starts: Solutions,
    ) -> None:
        self._network, self._round = network, round_
        self._improver, self._tactics = improver, tactics
        self._run, graph, size = network.run, network.graph, tactics.members
        self.width, self.reserve = min(8, max(2, size // 4)), network.reserve
        threads = self.width if self._run.repeatable else self._run.threads
        batch = parameters.TASK * threads / (tactics.work * tactics.methods[0].patience)
        self._batch = max(1, int(min(batch, size / (2 * threads))))
        self._repertoire = Repertoire(graph, tactics, parameters.FADING_FOR_CHILDREN)
        self._flow = flow_of(self._run.problem.shop)
        self._members, self._distances = vacant(graph, size), np.zeros(size, np.int64)
        self._spread: float | None = None
        self._planned = self._born = 0
        self._best = starts.best()
        admit(self._members, starts, 0, NO_CAP, self._distances)
        # Starts are much alike, so most of the first members are founders.
        self._starts = starts.rows(starts.ranking()[: max(1, size // 4)])
        # This compiles each kernel here, where the clock stands still for it.
        nothing = vacant(graph, 0)
        self.do(Task(nothing, 0, self._budget(0), 0, nothing, tactics.recipe))

    def _budget(self, method: int) -> Budget:
        methods, temperatures = self._repertoire.methods, self._repertoire.temperatures
        return self._network.budget(self._tactics.work, methods[method], temperatures[method])

    def plan(self) -> Task:
        run, graph, count = self._run, self._network.graph, self._batch
        method = self._repertoire.pick(run.random)
        task = Task(vacant(graph, count), method, self._budget(method), run.draw())
        if rows := list(range(len(self._starts.value))[self._planned :][:count]):
            task.solutions = self._starts.rows(rows)
        else:
            alive = np.flatnonzero(self._members.value < np.inf)
            task.parents = self._members.rows(
                alive[run.random.integers(len(alive), size=2 * count)]
            )
            task.recipe = self._tactics.recipe
            if self._planned < self._tactics.members + len(self._starts.value):
                task.recipe = self._founding(task.parents)
        self._planned += len(task.solutions.value)
        return task

    def _founding(self, parents: Solutions) -> Recipe:
        """For children that owe little to their parents, whose starts this may overwrite."""
        if self._flow is None or not self._network.is_longest_path:
            return parameters.FOUNDER
        graph, operations = self._network.graph, self._network.operations
        for pair in parents.start.reshape(-1, 2, graph.size):
            pair[:] = self._flow.starts(graph.unit, graph.n_machines, self._run.random)[operations]
        return parameters.FOUNDER_IN_FLOW

    def do(self, task: Task) -> None:
        graph = own_copy(self._network.graph, task.seed)
        if task.parents is not None:
            scratch = np.zeros(graph.size), np.zeros(DIGITS + 1, np.int32)
            breed(graph, task.parents, task.recipe, *scratch, task.solutions)
        task.work = self._improver.improve(graph, task.solutions, task.budget)
        evaluate(graph, task.solutions)

    def absorb(self, task: Task) -> None:
        network, children, members = self._network, task.solutions, self._members
        born = len(children.value)
        self._run.spent += task.work + born * parameters.child_work(network.graph.size, self._batch)
        self._born += born
        if self._spread is None and self._born > self._tactics.members:
            alive = members.rows(np.flatnonzero(members.value < np.inf))
            apart = np.abs(alive.place.astype(np.int32) - np.roll(alive.place, 1, axis=0)).sum()
            apart += (alive.option != np.roll(alive.option, 1, axis=0)).sum()
            self._spread = apart / len(alive.value)
        network.offer(children)
        if children.value.min() < self._best.value[0]:
            self._best = children.best()
        radius = parameters.RADIUS * (self._spread or 0) * (1 - self._round.progress())
        cap = network.cap() if network.is_longest_path and is_fined(network.graph) else NO_CAP
        merit = admit(members, children, int(radius), cap, self._distances)
        self._repertoire.learn(task.method, merit / born, task.budget.temperatures)

    def result(self) -> Solutions:
        """The best so far. If it is crowded, it may be no member."""
        return self._best
