"""The local searches, which shops each serves, and a record of which methods pay."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastsgs._arrays import Array
from fastsgs._search import annealing, parameters, tabu
from fastsgs._search.annealing import balancing
from fastsgs._search.layout import NO_CAP, Budget, Graph, Solutions
from fastsgs._search.network import Network
from fastsgs._search.parameters import Tactics


class Improver(NamedTuple):
    improve: Callable[[Graph, Solutions, Budget], int]  # In place. Returns the work done.
    tactics: Callable[[Graph, float], Tactics]  # For a round of so much work.


TABU = Improver(tabu.improve, parameters.tabu_tactics)
ANNEALING = Improver(annealing.improve, parameters.annealing_tactics)
BALANCING = Improver(balancing.improve, parameters.balancing_tactics)


def improvers_for(network: Network) -> list[Improver]:
    """Those that may be the best for a shop, the likeliest first."""
    graph = network.graph
    if network.cap() < NO_CAP and balancing.serves(graph):
        return [BALANCING, ANNEALING]
    if not network.is_longest_path:
        return [ANNEALING]
    if not graph.has_setups:
        return [TABU]
    is_one_stage = len(graph.sinks) - graph.n_machines == graph.size
    is_ample = network.run.work_left() > parameters.LINE_WORK * graph.size
    return [ANNEALING, TABU] if is_one_stage and is_ample else [TABU, ANNEALING]


class Repertoire:
    """Picks methods by their recent merit, and remembers the temperatures that they settle on.

    Each outcome of a method counts its earlier ones down by the factor `fading`.
    """

    def __init__(self, graph: Graph, tactics: Tactics, fading: float) -> None:
        self.methods, self._fading = tactics.methods, fading
        self._open, self._untried = tactics.tried, 0
        self.first = first = tactics.temperature or annealing.first_temperature(graph)
        self.temperatures = np.tile([first, first / 4], (len(self.methods), 1))
        self._merit, self._trials = np.zeros((2, len(self.methods)))

    def pick(self, random: np.random.Generator) -> int:
        """Each in turn at first."""
        if self._untried < (count := min(self._open, len(self.methods))):
            self._untried += 1
            return self._untried - 1
        if count == 1:
            return 0
        merit, trials, prior = self._merit[:count], self._trials[:count], parameters.PRIOR_TRIALS
        usual = merit.sum() / max(trials.sum(), 1)
        odds = ((merit / (usual + 1e-300) + prior) / (trials + prior)) ** 2
        odds += parameters.LEAST_ODDS
        return int(np.searchsorted(odds.cumsum(), random.random() * odds.sum()))

    def learn(self, index: int, merit: float, temperatures: Array) -> None:
        """`merit` is 0 or more."""
        self._merit[index] = self._fading * self._merit[index] + merit
        self._trials[index] = self._fading * self._trials[index] + 1
        self._open += merit == 0
        self.temperatures[index] = temperatures
