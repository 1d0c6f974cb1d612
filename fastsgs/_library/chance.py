"""Random numbers that are the same on any platform and NumPy version."""

from enum import IntEnum

import numpy as np

from fastsgs._arguments import count
from fastsgs._arrays import Array

MAX_DRAW = 10**12


class Stream(IntEnum):
    """Each quantity has its own, so that changing one option leaves the others' data alone."""

    ROUTES, DURATIONS, SETUPS, RELEASES, WEIGHTS = 0, 1, 2, 3, 4
    ALTERNATIVES, SPEEDS, LAGS, SHIFTS, DOWNTIME, DUE_DATES = 5, 6, 7, 8, 9, 10
    LIMITS, PAUSES, BANS, TOOLS = 11, 12, 13, 14


def _bits(seed: int, stream: Stream, *shape: int) -> Array:
    """Raw PCG64 output, which NumPy keeps stable; the methods of `Generator` may change."""
    return np.random.PCG64([int(stream), seed]).random_raw(shape)


def integers(seed: int, stream: Stream, lowest: int, highest: int, *shape: int) -> Array:
    draws = _bits(seed, stream, *shape) % np.uint64(highest - lowest + 1)
    return lowest + draws.astype(np.int64)


def permutations(seed: int, stream: Stream, rows: int, size: int) -> Array:
    return np.argsort(_bits(seed, stream, rows, size), axis=1, kind="stable")


def shares(seed: int, stream: Stream, *shape: int) -> Array:
    """Uniform from 0 up to 1."""
    return integers(seed, stream, 0, 2**32 - 1, *shape) / 2**32


def at_most(value: object, what: str, lowest: int, highest: int) -> int:
    """An option as a whole number within its limits."""
    if (whole := count(value, what, lowest)) > highest:
        raise ValueError(f"{what} is {whole:,}; the limit is {highest:,}")
    return whole
