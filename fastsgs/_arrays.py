"""NumPy arrays, as all parts pass them around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def frozen(array: Array) -> Array:
    """The same array, made read-only."""
    array.setflags(False)  # type: ignore[call-arg]  # The keyword would double its time.
    return array


def filled(size: int, value: int) -> Array:
    """As `np.full` for int64, in a third of its time on a small array."""
    array = np.empty(size, np.int64)
    array.fill(value)
    return array
