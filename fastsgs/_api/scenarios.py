"""Rows of durations: their checks, and the grid of ticks that they are rounded to."""

import math
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from fastsgs._arrays import Array, frozen
from fastsgs._model import times
from fastsgs._model.core import core_of, derived
from fastsgs._model.instance import Instance, in_ticks_of

_DECIMALS = 6


class Scenarios(NamedTuple):
    """`scenarios_of` checks the shape alone, so that a kernel may check the values as it reads."""

    instance: Instance  # Equal to the caller's, in the ticks of the grid.
    rows: Array  # In the shop's unit: float64 or int64, C-contiguous and read-only.
    longest: int  # In the shop's unit: with longer durations, times could overflow.

    def check(self) -> None:
        """Raise `ValueError` for the first duration that is negative, NaN or too long."""
        if not self.rows.size or 0 <= self.rows.min() <= self.rows.max() <= self.longest:
            return
        is_valid = (self.rows >= 0) & (self.rows <= self.longest)
        row, operation = divmod(int(is_valid.argmin()), self.rows.shape[1])
        raise ValueError(
            f"duration of {core_of(self.instance).describe(operation)} in row {row} is "
            f"{self.rows[row, operation]}; it must be a number from 0 to {self.longest:.3g}"
        )

    def ticks(self) -> Array:
        """The rows, checked, in the ticks of `instance`."""
        self.check()
        ticks = self.rows * core_of(self.instance).scale
        return ticks if ticks.dtype == np.int64 else np.rint(ticks, out=ticks).astype(np.int64)


def scenarios_of(instance: Instance, durations: Any) -> Scenarios:
    """A row a scenario, and a column an operation. Integers keep the shop's own ticks."""
    need = f"(rows, {instance.n_operations}), a row a scenario and a column an operation"
    try:
        rows = np.asarray(durations)
    except ValueError:
        raise ValueError(_ragged(durations, instance.n_operations, need)) from None
    if rows.ndim != 2 or rows.shape[1] != instance.n_operations:
        raise ValueError(f"durations has shape {rows.shape}; it must be {need}")
    if rows.dtype.kind not in "biuf":

        def place(index: int) -> str:
            row, operation = divmod(index, instance.n_operations)
            return f"duration of {core_of(instance).describe(operation)} in row {row}"

        rows = times.checked(durations, place)
    is_whole = np.can_cast(rows.dtype, np.int64) or (
        rows.dtype.kind == "u" and rows.max(initial=0) <= times.MAX_TICKS
    )
    rows = np.ascontiguousarray(rows, np.int64 if is_whole else np.float64)
    instance = instance if is_whole else _on_a_fine_grid(instance) or instance
    return Scenarios(instance, frozen(rows.view()), _longest(instance))


def _ragged(durations: Any, size: int, need: str) -> str:
    for index, row in enumerate(durations):
        if np.shape(np.array(row, object)) != (size,) or any(np.ndim(cell) for cell in row):
            return f"row {index} of durations is not {size} numbers; the shape must be {need}"
    return f"the shape of durations must be {need}"


@derived
def _on_a_fine_grid(instance: Instance) -> Instance | None:
    """A millionth of the unit, or as near as leaves room for weighted sums; None if it has that."""
    core = core_of(instance)
    room = times.MAX_TICKS / (max(core.horizon, 1) * max(core.shop.weight.sum(dtype=float), 1))
    for digits in range(_DECIMALS, 0, -1):
        scale = math.lcm(core.scale, 10**digits)
        if core.scale < scale <= min(room * core.scale, times.MAX_SCALE):
            with suppress(ValueError):  # A far-off date does not fit.
                return in_ticks_of(instance, scale)
    return None


@derived
def _longest(instance: Instance) -> int:
    """Such durations add at most a quarter of the limit to the horizon."""
    core, stretch = core_of(instance), 1.0
    if (clocks := core.shop.clocks) is not None:
        stretch = float((clocks.calendars["period"] / clocks.calendars["work"]).max())
    ticks = min(times.MAX_TICKS, times.MAX_HORIZON / (4 * stretch * instance.n_operations))
    return int(ticks // core.scale)
