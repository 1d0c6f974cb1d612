"""The data that the pass kernels read and write.

A setup is always `values[row * pitch + column]`: the row belongs to what ran last on the machine,
and the column to the operation that follows. Scratch arrays have one row a worker.
"""

from typing import Any, NamedTuple

import numpy as np

from fastsgs._arrays import Array

NEVER = 2**63 - 1  # The key of a job that is finished or not eligible.
NOBODY = -1
# The value of a schedule that misses a limit is MISSED plus how much, which is above any other.
MISSED, MOST_MISSED = 9 * 10**18, 10**17

# Whether a key is an instant, which a machine's calendar then moves as a whole.
NO_INSTANT, A_START, AN_END = range(3)

# Batch.control holds the next pass or block to take and, in another cache line, why to stop.
TICKET, STOP = 0, 16
RUNNING, CANCELLED, OVERFLOWED = range(3)


class Setups(NamedTuple):
    values: Array
    pitch: int
    metric: bool  # Whether they are known to obey the triangle inequality.


class Keys(NamedTuple):
    """A rule in integers, or as a program."""

    start: int
    setup: int
    static: Array  # One an option; for decoding, a row of one an operation for each pass.
    stride: int  # From one pass's row of `static` to the next.
    always_random: bool  # Whether pass 0, too, breaks the selection's ties at random.
    instant: int = NO_INSTANT
    formulas: Any = None  # `Formulas` that decide among the eligible; the other fields are then 0.


class Batch(NamedTuple):
    """Consecutive passes to run, one for each of `values`."""

    scheme: int
    sampling: bool  # Otherwise every pass is decided as pass 0 is.
    alpha: float
    seed: int
    first: int
    values: Array
    fingerprints: Array  # Tell distinct schedules apart; empty when not wanted.
    control: Array
    # Lanes write each job's end here, a row of jobs for each pass, end to end; empty when unwanted.
    completions: Array = np.zeros(0, np.int64)
    setup_times: Array = np.zeros(0, np.int64)  # One a pass; likewise.
