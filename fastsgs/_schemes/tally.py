"""Keeps the best passes of a run, in memory that does not grow with their number."""

import numpy as np

from fastsgs._arrays import Array


class Tally:
    """Takes the passes in order. Among equal values the lowest pass wins.

    Attributes
    ----------
    best
        `(value, pass, fingerprint)` of the best distinct schedules, best first.
    passes
        How many passes count: none after the first that meets the target.
    """

    def __init__(self, keep: int, target: int, record: bool) -> None:
        self._keep, self._target = keep, target
        self._recorded: list[Array] | None = [] if record else None
        self.best: list[tuple[int, int, int]] = []
        self.passes = 0

    @property
    def on_target(self) -> bool:
        return bool(self.best) and self.best[0][0] <= self._target

    @property
    def values(self) -> Array | None:
        return None if self._recorded is None else np.concatenate(self._recorded)[: self.passes]

    def add(self, values: Array, fingerprints: Array) -> list[int]:
        """Count the next passes. Returns the places of those that beat all before them."""
        least = int(values.argmin())
        if values[least] <= self._target:
            least = int((values <= self._target).argmax())
            values = values[: least + 1]
        gains = self._gains(values, least)
        if self._keep == 1:
            entries = [(int(values[least]), self.passes + least, 0)]
        else:
            entries = self._contenders(values, fingerprints)
        distinct: dict[int, tuple[int, int, int]] = {}
        for entry in sorted(self.best + entries):
            distinct.setdefault(entry[2], entry)
        if self._recorded is not None:
            self._recorded.append(values)
        self.best, self.passes = list(distinct.values())[: self._keep], self.passes + len(values)
        return gains

    def _gains(self, values: Array, least: int) -> list[int]:
        places: list[int] = []
        while not self.best or values[least] < self.best[0][0]:
            places.insert(0, least)
            if least == 0:
                break
            least = int(values[:least].argmin())
        return places

    def _contenders(self, values: Array, fingerprints: Array) -> list[tuple[int, int, int]]:
        full = len(self.best) == self._keep
        at = np.flatnonzero(values < self.best[-1][0]) if full else np.arange(len(values))
        at = np.sort(at[np.unique(fingerprints[at], return_index=True)[1]])
        at = at[np.argsort(values[at], kind="stable")[: self._keep]]
        passes = (at + self.passes).tolist()
        return list(zip(values[at].tolist(), passes, fingerprints[at].tolist(), strict=True))
