"""The flat form of a shop's precedences, resources and hard limits."""

from typing import NamedTuple

import numpy as np

from fastsgs._arrays import Array, frozen

SETUP, RUN = 1, 2  # The bits of `Limits.during`.
DURING = {"run": RUN, "setup": SETUP, "both": SETUP | RUN}


class Limits(NamedTuple):
    """Read-only arrays, int64 or Boolean; times are elapsed ticks.

    Each `x_first` cuts `x` into rows: row i is `x[x_first[i] : x_first[i + 1]]`.
    """

    before_first: Array
    before: Array  # For each operation, those that it waits for, besides its job's order.
    after_first: Array
    after: Array  # For each operation, those that wait for it.
    ready: Array  # When the pinned operations that it waits for are over, with their lags.
    earliest: Array  # For its start; 0 if it has none.
    deadline: Array  # For its end; NO_DUE if it has none.
    uninterrupted: Array
    fits: Array  # One an option: False if it must not pause, and no repeating shift holds it.
    held_first: Array
    held: Array  # For each option, the resources of which it holds a unit.
    during: Array  # One a resource.
    unit_first: Array
    unit_free: Array  # For each resource, when the pinned work lets go of each unit.
    forbidden: Array  # Shaped like `Shop.setups`, or (0, 0, 0) if none is.
    forbidden_first: Array  # The same for `Shop.initial_setups`.

    @property
    def arcs(self) -> tuple[Array, Array]:
        """The first and the second operation of each precedence."""
        return self.before, owners(self.before_first)

    @property
    def count(self) -> Array:  # type: ignore[override]
        """Each resource's units, but for those that no schedule could use."""
        return np.diff(self.unit_first)


def owners(first: Array) -> Array:
    """The row of each entry."""
    return np.arange(len(first) - 1).repeat(np.diff(first))


def rows(owner: Array, entries: Array, size: int) -> tuple[Array, Array]:
    """`x_first` and `x`, for entries that each belong to one of `size` rows."""
    first = np.append(0, np.cumsum(np.bincount(owner, minlength=size)))
    return frozen(first), frozen(entries[np.argsort(owner, kind="stable")].astype(np.int64))


def entries_of(first: Array, chosen: Array) -> tuple[Array, Array]:
    """For all entries of the chosen rows: the row's place in `chosen`, and the entry's index."""
    sizes = first[chosen + 1] - first[chosen]
    place = np.arange(len(chosen)).repeat(sizes)
    return place, np.arange(len(place)) + (first[chosen] - sizes.cumsum() + sizes)[place]


def arc_fields(first: Array, second: Array, size: int) -> dict[str, Array]:
    """The four fields of `Limits` that hold these precedences."""
    arrays = *rows(second, first, size), *rows(first, second, size)
    return dict(zip(Limits._fields, arrays, strict=False))
