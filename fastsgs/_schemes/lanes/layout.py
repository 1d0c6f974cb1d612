"""The data of the lane kernel. Operations are known by the tags of tags.py."""

from typing import Any, NamedTuple

import numpy as np

from fastsgs._arrays import Array
from fastsgs._runtime.memory import View
from fastsgs._runtime.vectors import Vec
from fastsgs._schemes.equations import Time
from fastsgs._schemes.layout import Batch, Setups

# An operation whose family differs from that of another visit of its job to its machine.
REVISIT = np.dtype([(name, np.int32) for name in ("job", "operation", "column")], align=True)
# A job in one lane's queue, its end, and where its row of setups begins. `doubtful` is a list of
# its own: the places in the queue of those that eq. 14 may drop.
RIVAL = np.dtype([(name, np.int64) for name in ("job", "end", "setups", "doubtful")], align=True)


class Visit(NamedTuple):
    """The cells of an operation in `LaneTables.operations`, and of the next one of its job."""

    duration: Time
    row: Time
    successor: Time
    next_column: Time
    next_duration: Time
    column: Time
    job: Time
    number: Time  # The shop's own.


class Job(NamedTuple):
    """A job's next operation. Cells that a sweep uses together share a cache line."""

    operation: View
    ready: View
    esa: View
    rank: View  # How many jobs before this one take part in a draw.
    duration: View  # Kept only where the scheme needs it.
    key: View
    setup: View  # The one in `esa`; kept only where the scheme or the rule needs it.
    static: View
    row: View  # Only if each job has one throughout.
    spare: View  # With a power of two, all jobs would compete for half of the cache.


MAKESPAN, PASS = range(2)  # The cells of `Scratch.record`.
VISIT_CELLS, JOB_CELLS = len(Visit._fields), len(Job._fields)


class Pieces(NamedTuple):
    """Tables again, for `look_up`. Each is empty where it would not fit, or not pay."""

    visits: Array  # A piece for each cell of the first tags, then for each of the next.
    columns: Array  # A piece for each column of the setups.
    setups: Array  # All of them, row after row.


class LaneTables(NamedTuple):
    """A shop from its starting point on. A job keeps its column of the setups on all machines."""

    operations: Array  # By tag.
    shift: int  # From a tag to its machine.
    setups: Setups
    pieces: Pieces
    columns: Array  # Each job's.
    revisits: Array
    machines: Array  # The cells of a `Machine` for each, and for the dummy.
    n_machines: int
    job_next: Array
    job_ready: Array
    steps: int  # The operations left to schedule.
    fixed_rows: bool  # Whether all operations of a job have one row.
    few_jobs: bool  # Whether a blend over all of them is faster than a look-up in each lane.
    few_machines: bool
    few_hosts: bool  # The same for machines with all their cells.
    plant: Any = None  # See plants/layout.py.


class LaneRule(NamedTuple):
    """`Keys`, in the size of the lanes."""

    start: int
    setup: int
    static: Array  # By tag. The dummy has the largest key.
    always_random: bool
    plain: bool  # Whether the key is just ESA.
    reach: int  # See `_rate` in eligible.py.
    limit: int  # Past this time, a key could overflow its lane.
    priorities: Array  # For decoding, the rows of 64-bit keys that take the rule's place.
    stride: int  # The length of such a row, or 0.
    formulas: Any = None  # See formulas/layout.py.


class Scratch(NamedTuple):
    """One worker's; sizes are in vectors, except where they are said to be numbers."""

    jobs: Array  # JOB_CELLS a job.
    machines: Array  # MACHINE_CELLS a machine; a lane's cells lie together.
    setups: Array  # One a column, and a tile more.
    gaps: Array  # GAP_CELLS a step.
    log: Array  # The operation and the start of each step.
    best: Array  # The same, in numbers, for the batch's first pass with the least makespan.
    record: Array  # Two numbers: that makespan and that pass.
    priorities: Array  # One a job, of 64 bits.
    rivals: Array  # A `RIVAL` a job.
    setup_time: Array  # One, of 64 bits.
    gap_rows: Array  # For each machine and lane, GAP_CELLS times `gap_vectors`; see placement/.
    gap_vectors: int  # 0 where the gaps are kept in lists.


class Task(NamedTuple):
    tables: LaneTables
    rule: LaneRule
    batch: Batch
    scratch: Scratch


class Block(NamedTuple):
    """The partial schedules of the passes that run side by side."""

    scheme: int
    anticipatory: bool
    tables: LaneTables
    rule: LaneRule
    first: int  # The pass in lane 0.
    passes: int  # How many lanes count; the others' results are dropped.
    n_jobs: int
    jobs: Any  # The cells of `Job`, by name: `jobs.esa[j]` is a vector.
    machines: View
    setups: View  # By column: the setups from one row in each lane.
    gaps: Any  # The cells of `Gaps`, likewise.
    gap_rows: View
    gap_vectors: int
    priorities: View
    log: View
    rivals: View
    control: View  # The batch's.
    counts_setups: bool
    setup_time: View  # One row: the sum of each lane's setups so far, if they are counted.
    never: Vec  # The ESA of a finished job, and the key of one that is not eligible.


class Dice(NamedTuple):
    """What the lanes draw from, in 32-bit words and in the order of `widen`."""

    stream: Any
    sampled: Vec  # All ones, or 0 in a pass that takes the lowest job at each tie.
    alpha: int  # In units of 1 / ONE.


class Available(NamedTuple):
    """The next operations of the unfinished jobs."""

    count: Vec
    least: Vec  # Of their ESAs or, in a scheme with a pivot, of its measure.


class Choice(NamedTuple):
    operation: Vec
    time: Vec  # See `knows_start`.


class Eligible(NamedTuple):
    """The jobs whose keys are below `never`."""

    keys: View
    least: Vec
    size: Vec


class Placed(NamedTuple):
    """What a step did."""

    operation: Vec
    visit: Visit
    start: Vec
    free: Vec  # Its machine's, afterwards, as is `row`.
    row: Vec
