"""The search on a shop that is large for its time: windows sweep over one solution.

A move costs the same in a window however large the shop is. Each thread sweeps a part of the
solution. If the shop fills little more than one window, each improves all of it, and the best wins.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from fastsgs._arrays import Array
from fastsgs._search import parameters
from fastsgs._search.appraisal import WORTH, appraise
from fastsgs._search.costs import evaluate
from fastsgs._search.improvers import Improver, Repertoire
from fastsgs._search.layout import NO_CAP, Budget, Graph, Solutions, own_copy, vacant
from fastsgs._search.network import Network
from fastsgs._search.parameters import Tactics
from fastsgs._search.run import Round
from fastsgs._search.windows import Cutter
from fastsgs._search.workers import Search


@dataclass
class Part:
    """One thread's part of a sweep: the operations from one place in order of time to another."""

    places: slice
    solution: Solutions
    budget: Budget
    seed: int
    work: int = 0


class Sweeps(Search):
    """Improves the best of `starts`, by the costs of `graph`."""

    def __init__(
        self,
        network: Network,
        round_: Round,
        improver: Improver,
        tactics: Tactics,
        starts: Solutions,
        graph: Graph,
    ) -> None:
        self._network, self._round = network, round_
        self._improver, self._tactics = improver, tactics
        self._run, self._graph = network.run, own_copy(graph, 0)
        self._has_own_costs = graph is not network.graph
        self.width = parameters.REPEATABLE_PARTS if self._run.repeatable else self._run.threads
        self.reserve = 2 * network.reserve
        self._repertoire = Repertoire(graph, tactics, parameters.FADING_FOR_SWEEPS)
        self._current = self._best = starts.best()
        evaluate(self._graph, self._current)
        self._waiting: list[Part] = []
        self._done: list[Part] = []
        self._count = self._method = self._window = 0
        self._side = 1
        self._began, self._stakes = 0.0, np.arange(3.0)
        # This compiles each kernel here, where the clock stands still for it.
        budget = network.budget(0, tactics.methods[0], self._repertoire.temperatures[0])
        improver.improve(self._graph, vacant(graph, 0), budget)
        if graph.size >= 1.5 * tactics.window * min(method.reach for method in tactics.methods):
            self._pass_over(Part(slice(0, 2), self._in_order_of_time(), budget, 0), 2)

    def _in_order_of_time(self) -> Solutions:
        return self._current._replace(order=self._current.by_start()[None])

    def plan(self) -> Part | None:
        if not self._waiting and len(self._done) == self._count:
            self._merge()
            if not self._round.is_over() and self._round.seconds_left() > 1.5 * self.reserve:
                self._begin_sweep()
        return self._waiting.pop() if self._waiting else None

    def _begin_sweep(self) -> None:
        run, size, tactics = self._run, self._graph.size, self._tactics
        left, progress = self._round.work_left(self.reserve), self._round.progress()
        work = left if left < 1.5 * tactics.work else tactics.work
        self._method = self._repertoire.pick(run.random)
        method = tactics.methods[self._method]
        self._window = int(method.reach * tactics.window)
        self._current, spans = self._in_order_of_time(), [slice(0, size)] * self.width
        if size >= 1.5 * self._window:
            count, self._stakes = min(self.width, size // self._window + 1), self._weigh()
            self._side = -self._side
            shift = self._side * parameters.SWAY * run.random.uniform(0.5, 1)
            shares = (np.arange(1, count) + shift) / count
            cuts = np.searchsorted(self._stakes, shares * self._stakes[-1])
            band = min(parameters.BAND * self._graph.n_machines, self._window // 4)
            edges = pairwise([-band, *cuts.tolist(), size])
            spans = [slice(low + band, high) for low, high in edges if low + band + 1 < high]
        settings = work / self.width, method, self._repertoire.temperatures[self._method], progress
        self._count, self._began = len(spans), run.clock.seconds()
        for span in spans:
            budget = self._network.budget(*settings)
            if self._has_own_costs:
                budget = budget._replace(target=-math.inf)
            self._waiting.append(Part(span, self._current.rows([0]), budget, run.draw()))

    def _appraised(self, held: Array) -> tuple[Array, int]:
        graph, worths = self._graph, np.zeros(self._graph.size, WORTH)
        worths["held"][held] = True
        return worths, appraise(graph, min(2 * int(graph.nodes["ready"].max()), 2**62), worths)

    def _weigh(self) -> Array:
        """What is at stake up to each place in order of time. The work goes where delays cost."""
        order = self._current.order[0]
        worths = self._appraised(order[:0])[0][order]
        stakes = worths["job_price"] + worths["machine_price"] + self._graph.weights.setup
        stakes = stakes**parameters.FOCUS
        return np.append(0, (stakes + (parameters.LEAST_STAKE * stakes.mean() or 1)).cumsum())

    def do(self, part: Part) -> None:
        if self._graph.size >= 1.5 * self._window:
            self._pass_over(part, self._window)
        else:
            graph = own_copy(self._graph, part.seed)
            part.work = self._improver.improve(graph, part.solution, part.budget)
            evaluate(graph, part.solution)

    def _cutter(self, order: Array, places: slice) -> Cutter:
        """Later parts count on their operations' being no later, except on a longest path."""
        worths, peak = self._appraised(order[places.stop if self._tactics.holds else len(order) :])
        penalty = parameters.penalty(self._graph)
        return Cutter(self._graph, worths, penalty, peak, order[: places.start])

    def _pass_over(self, part: Part, window: int) -> None:
        """Each window shares half of its operations with the next."""
        order = part.solution.order[0]
        cutter, operations = self._cutter(order, part.places), order[part.places]
        count = max(1, round(2 * len(operations) / window - 1))
        edges = np.linspace(0, len(operations), count + 2).astype(int)
        stakes = self._stakes[part.places.start + edges]
        shares = (stakes[2:] - stakes[:-2]) / (stakes[2:] - stakes[:-2]).sum()
        hottest = self._repertoire.first * parameters.hottest(part.budget.progress)
        for index, share in enumerate(shares.tolist()):
            work = max(int(share * part.budget.work) - parameters.CUTTING, parameters.CUTTING)
            budget = part.budget._replace(work=work, target=-math.inf, cap=NO_CAP)
            budget.temperatures[0] = min(budget.temperatures[0], hottest)
            inside = operations[edges[index] : edges[index + 2]]
            graph, solution = cutter.cut(inside, part.seed + index)
            part.work += self._improver.improve(graph, solution, budget) + parameters.CUTTING
            evaluate(graph, solution)
            cutter.paste(inside, graph, solution, int(edges[index + 1] - edges[index]))
            if budget.stop[0]:
                break
        part.solution.option[0] = cutter.option

    def absorb(self, part: Part) -> None:
        self._done.append(part)

    def _merge(self) -> None:
        """Go on from the sweep's result, unless that is clearly worse than the best so far."""
        run, parts, before = self._run, self._done, self._current.value[0]
        if not parts:
            return
        self._done, self._count = [], 0
        self._current = self._combined(parts)
        if self._current.value[0] < self._best.value[0]:
            self._best = self._current
        found = self._current
        if self._has_own_costs:
            evaluate(self._network.graph, found := found.rows([0]))
        self._network.offer(found)
        work = max(part.work for part in parts) + parameters.MERGING * self._graph.size
        run.spent += work + sum(sorted(part.work for part in parts)[:-1])
        run.pace = (run.pace * work / max(run.clock.seconds() - self._began, 1e-6)) ** 0.5
        gain = max(before - self._current.value[0], 0) / work
        self._repertoire.learn(self._method, gain, parts[-1].budget.temperatures)

    def _combined(self, parts: list[Part]) -> Solutions:
        """Parts can get in each other's way where they meet, so each is then tried alone."""
        if self._graph.size < 1.5 * self._window:
            parts = [min(parts, key=lambda part: part.solution.value[0])]
        worst = self._best.value[0] + self._tactics.tolerance * abs(self._best.value[0])
        alone = [[part] for part in parts[: parameters.MOST_RETRIES * (len(parts) > 1)]]
        for chosen in [parts, *alone]:
            merged = self._current.rows([0])
            for part in chosen:
                operations = merged.order[0, part.places] = part.solution.order[0, part.places]
                merged.option[0, operations] = part.solution.option[0, operations]
            evaluate(self._graph, merged)
            if merged.value[0] <= worst:
                return merged
            if self._run.seconds_left() < self.reserve:
                break
        evaluate(self._graph, self._current)
        return self._current

    def result(self) -> Solutions:
        self._merge()
        return self._best
