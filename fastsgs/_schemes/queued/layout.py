"""The data of the queued kernel.

An *option* is an operation on one of its machines. A job has a *seat* for each option of its next
operation, and seats are numbered in job order; without a choice of machines, seat j is job j. An
*entry* of a machine's queue is a seat, or a *group* that stands for many (see groups.py).

`plant`, `clocks`, `groups` and `limits` are None in a shop that needs none, and their code is then
not compiled. That takes a test `is None` on a function's own argument. A shop with limits has all
four, so that one kernel serves every such shop.
"""

from typing import Any, NamedTuple

import numpy as np

from fastsgs._arrays import Array
from fastsgs._schemes.layout import Keys, Setups


def _record(times: str, indices: str) -> Any:
    fields = [(name, np.int64) for name in times.split()]
    return np.dtype(fields + [(name, np.int32) for name in indices.split()], align=True)


# `successor` is the first option of the job's next operation, or a dummy after the last one.
OPTION = _record("duration", "machine row column successor operation group")
# What an entry's key needs, kept here because its option's record is seldom in cache. Times are on
# the machine's own clock. `place` is its index in the queues; or NOBODY in a group; or ASLEEP.
ENTRY = _record(
    "ready duration static esa setup key", "row column machine option group place later"
)
ASLEEP = -2
# A node of a tree: the least key below it, how many have that key and, in a group, how many there
# are. A leaf tells which, in two masks.
NODE = _record("key tied present", "ties live")


class Plant(NamedTuple):
    """What a choice of machines, lags and calendars add to the tables."""

    first_seat: Array  # Job j has seats first_seat[j] up to first_seat[j + 1].
    job_of_seat: Array
    option_first: Array
    lag: Array
    machine_ready: Array  # In elapsed time, at the starting point.


class Groups(NamedTuple):
    """What long queues or sequences add to the tables."""

    first: int  # The entry of group 0; seats lie below it.
    longest_setup: int
    latest_first: Array  # The jobs, by falling `job_ready`.
    rooms: Any  # See gap_trees.py.


class Tables(NamedTuple):
    """A shop from its starting point on."""

    options: Array
    setups: Setups
    machines: Array  # The cells of a `Machine` for each, on its own clock.
    job_next: Array  # The first option of each job's next operation.
    job_ready: Array
    steps: int  # The operations left to schedule.
    queue_first: Array  # Where each machine's queue begins; one more marks the end.
    anticipatory: bool
    n_seats: int
    n_entries: int
    pools: bool  # Whether machines are so few, or so crowded, that pooling them pays.
    shape: Any  # Of the groups' trees.
    seat_leaves: int  # Of the tournament, when seats play…
    machine_leaves: int  # …and when machines do.
    plant: Any
    clocks: Any
    groups: Any
    limits: Any = None


class Ledger(NamedTuple):
    """What limits add to a schedule under construction. See limited.py."""

    waits: Array  # For each operation, how many of those that it waits for are still to place…
    arrival: Array  # …and when the placed ones let it go on.
    times: Array  # These two hold each resource's `Profile`.
    levels: Array
    parked: Array  # Each machine's first parked seat, or NOBODY.
    next_parked: Array
    missed: Array


class Partial(NamedTuple):
    """One schedule under construction. `start` and `job_ready` are in elapsed time."""

    job_next: Array
    job_ready: Array
    machines: Array
    gaps: Array
    gap_trees: Array  # This and the next only in a shop with `groups`.
    gap_rooms: Array
    closers: Array  # The option that ends each gap.
    slots: Array  # How many gaps are in use.
    start: Array
    machine: Array
    previous: Array  # For each placed option, the one before on its machine, or NOBODY.
    last: Array  # Each machine's last option, or NOBODY.
    entries: Array
    queues: Array  # The entries that wait for each machine, in no order.
    queue_end: Array
    sleeper: Array  # Each machine's earliest seat that is ASLEEP, which links to `later` ones.
    least: Array  # The least key in each queue.
    taken: Array  # See seats.py.
    counts: Array
    keys: Array  # This and the next three make the `Tournament`.
    tree: Array
    stale: Array
    listed: Array
    forest: Array  # The groups' own trees.
    tallies: Array
    members: Array  # The eligible entries.
    favourites: Array  # Those of them with the least rule key.
    held: Array  # The pass that this is the finished schedule of, or NOBODY.
    desk: Any = None  # Floats, for a formula; see terms.py.
    ledger: Any = None


class Way(NamedTuple):
    """How one pass decides."""

    scheme: int
    rule: Keys
    static: Any  # This pass's row of the rule's.
    forced: Any  # The one option that each operation may take; empty if it may take any.
    instant: int  # Whether the keys in the queues are instants.
    queues: bool  # Whether keys change; otherwise no queue is kept.
    pooled: bool
    tournament: Any
    forest: Any
    program: int  # Which of the rule's formulas.
