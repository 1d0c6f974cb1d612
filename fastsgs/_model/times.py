"""Checks users' numbers, and converts them exactly to integer ticks and back."""

import math
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from fastsgs._arrays import Array
from fastsgs._model.labels import Place

MAX_TICKS = 10**15  # Exact as a float, so decimal times convert without loss.
MAX_HORIZON = 4 * 10**18  # Twice this still fits 64 bits.
MAX_SCALE = 10**9

# Powers of three admit whole seconds and minutes that are given in hours or days.
_SCALES = sorted(
    scale for ten in range(10) for three in range(4) if (scale := 10**ten * 3**three) <= MAX_SCALE
)


def _are_counts(array: Array, most: int) -> bool:
    """Whether these are integers from 0 to `most`, as most input is, which spares other checks."""
    if array.dtype.kind not in "iu" or not array.size:
        return False
    if array.dtype == np.int64:
        return array.view(np.uint64).max() <= most  # Negative ones look large.
    return array.min() >= 0 and array.max() <= most


def checked(values: Any, place: Place, *, signed: bool = False) -> Array:
    """`values` as numbers, each finite, within the limit and, unless `signed`, 0 or more."""
    array = _floats(values, place)
    lowest = -MAX_TICKS if signed else 0
    if array.size and not (array.min() >= lowest and array.max() <= MAX_TICKS):
        index = int(np.argmin((array >= lowest) & (array <= MAX_TICKS)))
        value = array.flat[index]
        if not np.isfinite(value):
            need = "a finite number"
        elif value < 0 and not signed:
            need = "0 or more"
        else:
            need = f"within the limit of {MAX_TICKS:.0e}"
        raise ValueError(f"{place(index)} is {value:.16g}; it must be {need}")
    return array


def _as_array(values: Any) -> Array:
    try:
        return np.asarray(values)
    except ValueError:
        return np.fromiter(values, object)


def exact(values: Any, place: Place, *, signed: bool = False) -> Array:
    """As `checked`, but integers may stay integers."""
    array = _as_array(values)
    if _are_counts(array, MAX_TICKS):
        return array
    return checked(array if array.dtype.kind in "biuf" else values, place, signed=signed)


def _floats(values: Any, place: Place) -> Array:
    array = _as_array(values)
    if array.dtype.kind == "f" and array.itemsize < 8:
        return array.astype(str).astype(np.float64)  # float32(0.1) means 0.1.
    if array.dtype.kind in "iu" and array.ndim > 1:
        return array  # A setup table can be too large to copy.
    if array.dtype.kind in "biuf":
        return array.astype(np.float64, copy=False)
    items = array if array.dtype.kind in "OmM" else np.asarray(values, object)
    for index, item in enumerate(items.flat):
        if not isinstance(item, Real | Decimal) or isinstance(item, np.timedelta64):
            raise ValueError(f"{place(index)} is {item!r}; it must be a number")
        if isinstance(item, int) and abs(item) > MAX_TICKS:
            raise ValueError(f"{place(index)} is past the limit of {MAX_TICKS:.0e}")
    return items.astype(np.float64)


def whole(values: Any, place: Place, limit: int) -> Array:
    """`values` as int32 indices below `limit`."""
    if _are_counts(array := _as_array(values), limit - 1):
        return array.astype(np.int32)
    array = checked(values, place)
    wrong = (array != np.rint(array)) | (array >= limit)
    if wrong.any():
        index = int(wrong.argmax())
        raise ValueError(
            f"{place(index)} is {array[index]:.16g}; "
            f"it must be a whole number from 0 to {limit - 1}"
        )
    return array.astype(np.int32)


def _off_grid(values: Array, scale: Any) -> Array:
    """Allows for the noise of float arithmetic, as in 0.1 + 0.2."""
    size = np.abs(values)
    noise = np.minimum(1e-11, 1e-9 * size) + 4.5e-16 * size
    return np.abs(np.rint(values * scale) / scale - values) > noise


def scale_of(values: Array, place: Place, scale: int = 1) -> int:
    """The least multiple of `scale` that makes every one of `values` a whole number."""
    if values.dtype.kind in "iu":
        return scale
    flat = values.ravel()
    pending = np.flatnonzero(flat != np.rint(flat))
    while pending.size and (pending := pending[_off_grid(flat[pending], scale)]).size:
        value = flat[pending[0]]
        fits = np.flatnonzero(~_off_grid(value, np.array(_SCALES)))
        if fits.size:
            own = _SCALES[fits[0]]
            scale = math.lcm(scale, own // math.gcd(own, round(value * own)))
        if not fits.size or scale > MAX_SCALE:
            raise ValueError(
                f"{place(int(pending[0]))} is {value}, which cannot be held exactly; "
                "round it to 9 decimals or fewer"
            )
        pending = pending[1:]
    return scale


def to_ticks(values: Array, scale: int, place: Place) -> Array:
    """`values`, which are `checked` and lie on the grid of `scale` ticks a unit, as int64."""
    if values.dtype.kind in "iu" and scale == 1:
        return values.astype(np.int64, order="C")
    if _are_counts(values, MAX_TICKS // scale):
        return np.multiply(values, scale, dtype=np.int64, order="C", casting="unsafe")
    ticks = np.rint(values * float(scale))
    if ticks.size and np.abs(ticks).max() > MAX_TICKS:
        index = int(np.abs(ticks).argmax())
        raise ValueError(
            f"{place(index)} is {values.flat[index]:.16g}; counted in steps of 1/{scale}, as the "
            f"decimals in this shop need, it is past the limit of {MAX_TICKS:.0e}"
        )
    return ticks.astype(np.int64, order="C")


def from_ticks(ticks: Any, scale: int) -> Any:
    """A tick count, or an array of them, in the user's unit; whole units stay integers."""
    return ticks if scale == 1 else ticks / scale
