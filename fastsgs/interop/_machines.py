"""Each machine's operations and setups, as other solvers need them."""

from functools import cached_property

import numpy as np

from fastsgs._arrays import Array
from fastsgs._bounds.machines import machine_queues, setups_among
from fastsgs._model.clocks import worked
from fastsgs._model.core import is_forbidden
from fastsgs._model.limits.layout import SETUP, entries_of
from fastsgs._model.shop import Shop


class Line:
    """The unpinned operations that one machine may run, numbered from 0."""

    def __init__(self, shop: Shop, options: Array) -> None:
        self.shop, self.options = shop, options
        self.operations = np.searchsorted(shop.option_first, options, "right") - 1
        self.machine = int(shop.option_machine[options[0]])
        self.duration = shop.option_duration[options]
        self.free = int(worked(shop.clocks, self.machine, shop.machine_free[self.machine]))
        self.first = np.zeros_like(self.duration)
        self.has_setups = bool(shop.setups.size or shop.initial_setups.size)
        if self.has_setups:
            self.first, self.setup = setups_among(shop, self.machine, shop.family[self.operations])
            np.fill_diagonal(self.setup, 0)
            self.has_setups = bool(self.first.any() or self.setup.any() or self.banned.any())

    @cached_property
    def banned(self) -> Array:
        """The forbidden changeovers: row i + 1 is from operation i, and row 0 from the start."""
        shop, family = self.shop, self.shop.family[self.operations]
        before = np.append(shop.machine_family[self.machine], family)[:, None]
        return is_forbidden(shop, self.machine, before, family)

    @property
    def opening(self) -> Array:
        """When each operation can start if it is the machine's first, on the machine's clock."""
        return self.first + self.free

    def objection_to_pairs(self) -> str:
        """Why pairs would charge a setup that a schedule can avoid, if they would."""
        if not self.shop.anticipatory:
            return "has setups that wait for the job"
        if limits := self.shop.limits:
            held = limits.held[entries_of(limits.held_first, self.options)[1]]
            if self.banned.any() or (limits.during[held] & SETUP).any():
                return "has changeovers that are forbidden or hold a resource"
        direct = np.vstack([self.setup, self.first])
        for via, duration in enumerate(self.duration):
            if (direct[:, via, None] + duration + self.setup[via] < direct).any():
                return "has setups that break the triangle inequality"
        return ""

    def opens_by_detour(self) -> bool:
        """Whether an operation can start sooner after another than as the machine's first."""
        return bool(((self.first + self.duration)[:, None] + self.setup < self.first).any())


def lines_of(shop: Shop) -> list[Line]:
    """One for each machine that may have work."""
    return [Line(shop, options) for options in np.split(*machine_queues(shop))[1:]]
