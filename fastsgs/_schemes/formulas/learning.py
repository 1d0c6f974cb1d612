"""Fits a network's weights to shops, by an evolution strategy (Salimans et al., 2017).

Each generation tries mirrored random changes of the weights on a few shops. Their effects, in
standard deviations of each shop's values, estimate a gradient, which Adam follows.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from itertools import count

import numpy as np

from fastsgs._arrays import Array
from fastsgs._model.formulas.formula import Formula
from fastsgs._model.formulas.networks import Network
from fastsgs._model.objectives import Goal
from fastsgs._model.pins import pin
from fastsgs._schemes import batches
from fastsgs._schemes.formulas.interpreter import Head
from fastsgs._schemes.formulas.scoring import Party, parties_of
from fastsgs._schemes.formulas.tables import Programs, programs_of
from fastsgs._schemes.layout import NEVER
from fastsgs._schemes.runner import Runner, keys_of

_PAIRS = 8  # Mirrored changes on each party of shops.
_GENERATIONS = 500  # At most; a generation takes parties until its share of the time is used.
_SPREAD = 0.18  # Of a change, in each weight.
_RATE = 0.06  # Adam's first step; it falls to nothing by the end.
_MOMENTUM, _MEMORY = 0.9, 0.99
_DECAY = 0.02  # Weights that do not matter shrink by this share of a step.
_DECIMALS = 3

# The shares of the time by which the descent, the comparison with the start and the choice of a
# temperature end.
_DESCENT, _COMPARISON, _END = 0.88, 0.91, 0.99
_TEMPERATURES = np.array([0.25, 0.5, 1, 2, 4])  # Times the present one.
_PASSES, _FEWEST_SHOPS = 128, 12  # For a temperature.

Elapsed = Callable[[], float]  # The share of the time that is used.


class _Template:
    """A network's program, in which other weights can be written without parsing."""

    def __init__(self, network: Network) -> None:
        marks = np.pi + np.arange(network.weights.size)  # No feature holds such a number.
        marked = network._replace(weights=marks.reshape(network.weights.shape), temperature=0)
        self._one = programs_of([Formula(marked.text())])
        self._places, self._weights = np.nonzero(self._one.code["factor"][:, None] == marks)

    def programs(self, weights: Array) -> Programs:
        """One for each row."""
        one, size = self._one, len(weights)
        code, heads = np.tile(one.code, (size, 1)), np.repeat(one.heads, size, axis=0)
        code["factor"][:, self._places] = weights[:, self._weights]
        heads[:, : Head._fields.index("end") + 1] += len(one.code) * np.arange(size)[:, None]
        return one._replace(heads=heads, code=code.ravel())


def _standardised(values: Array) -> Array:
    """By column."""
    return (values - values.mean(axis=0)) / np.maximum(values.std(axis=0), 1e-9)


class Learner:
    """Improves `network` as time passes."""

    def __init__(
        self, network: Network, goals: Sequence[Goal], scheme: int, seed: int, threads: int
    ) -> None:
        self.network, self._goals, self._scheme, self._threads = network, goals, scheme, threads
        self._template, self._parties = _Template(network), list(parties_of(goals, scheme))
        self._random = np.random.default_rng(seed)

    def _shuffled(self) -> Iterator[Party]:
        return (self._parties[i] for i in self._random.permutation(len(self._parties)))

    def _slope(self, party: Party, weights: Array) -> Array:
        changes = self._random.normal(size=(_PAIRS, weights.size))
        tried = weights + _SPREAD * np.concatenate([changes, -changes])
        values = party.values(self._template.programs(tried), self._threads)
        effects = _standardised(values).sum(axis=1)
        return (effects[:_PAIRS] - effects[_PAIRS:]) @ changes

    def _descend(self, elapsed: Elapsed) -> None:
        shape, weights = self.network.weights.shape, self.network.weights.ravel().copy()
        parties = (party for _ in count() for party in self._shuffled())
        mean, square, generation = np.zeros_like(weights), 0.0, 0
        while (began := elapsed()) < _DESCENT:
            slope = self._slope(next(parties), weights)
            while elapsed() < began + _DESCENT / _GENERATIONS:
                slope += self._slope(next(parties), weights)
            generation += 1
            mean += (1 - _MOMENTUM) * (slope - mean)
            square += (1 - _MEMORY) * (slope**2 - square)
            size = np.sqrt(square / (1 - _MEMORY**generation)) + 1e-9
            weights -= _RATE * (1 - began / _DESCENT) * (mean / size + _DECAY * weights)
            self.network = self.network._replace(weights=weights.round(_DECIMALS).reshape(shape))

    def _keep_the_better(self, start: Network, elapsed: Elapsed) -> None:
        both = self._template.programs(
            np.stack([start.weights, self.network.weights]).reshape(2, -1)
        )
        gain = 0.0
        for party in self._shuffled():
            old, new = party.values(both, self._threads).astype(float)
            gain += ((old - new) / np.maximum(np.abs(old) + np.abs(new), 1)).sum()
            if elapsed() > (_COMPARISON if gain > 0 else _END):
                break
        self.network = self.network if gain > 0 else start

    def _samples(self, formulas: list[Formula], elapsed: Elapsed) -> Iterator[int]:
        """The best of some passes under each formula in turn, on random shops, while time lasts."""
        while True:
            goal = self._goals[int(self._random.integers(len(self._goals)))]
            problem, seed = pin(goal.instance), int(self._random.integers(2**62))
            for formula in formulas:
                options = keys_of(problem, formula), goal, 0, seed, self._threads
                with closing(Runner(problem, self._scheme, *options)) as runner:
                    best = NEVER
                    for values, _ in batches.local(runner, 1, 1 + _PASSES, False, np.inf):
                        best = min(best, values.min())
                        if elapsed() > _END:
                            return
                yield best

    def _choose_temperature(self, elapsed: Elapsed) -> None:
        """It stays as it is unless the time allows a trial on enough shops."""
        if elapsed() > _END:
            return
        tried = (self.network.temperature * _TEMPERATURES).round(_DECIMALS).tolist()
        formulas = [Formula(self.network._replace(temperature=t).text()) for t in tried]
        rows = list(zip(*[self._samples(formulas, elapsed)] * len(formulas), strict=False))
        if len(rows) >= _FEWEST_SHOPS:
            effects = _standardised(np.array(rows, float).T).mean(axis=1)
            steps = np.log2(_TEMPERATURES)
            fine = np.linspace(steps[0], steps[-1], 33)
            best = fine[np.polyval(np.polyfit(steps, effects, 2), fine).argmin()]
            temperature = round(
                float(np.clip(self.network.temperature * 2**best, 0.01, 5)), _DECIMALS
            )
            self.network = self.network._replace(temperature=temperature)

    def run(self, elapsed: Elapsed) -> None:
        start = self.network
        self._descend(elapsed)
        if self.network is not start:
            self._keep_the_better(start, elapsed)
        self._choose_temperature(elapsed)
