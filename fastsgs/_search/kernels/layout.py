"""The data that the search kernels share."""

from typing import NamedTuple

from fastsgs._arrays import Array

NO_MACHINE = -1
ANY_OPTION = -1
TABU_SLOTS = 4096
RADIX_BITS = 8
NO_CAP = 2**62


class Plant(NamedTuple):
    """What a shop with lags or a choice of machines adds to its `Graph`."""

    lag: Array  # One a node.
    first: Array  # A node's options are first[node] up to first[node + 1].
    machine: Array  # These three are an option's values for the arrays of the same name.
    duration: Array
    row: Array
    # From here on, each thread has its own arrays.
    option: Array  # One a node.
    hint: Array  # One an option: a node that stood near its place, when that was last sought.


class Graph(NamedTuple):
    """The disjunctive graph of a shop, and one thread's current schedule on it.

    Nodes are numbered so that a job's operations are consecutive, with a border node between
    jobs: `node - 1` and `node + 1` are always the job's neighbours. A border's `end` is when the
    next job is ready, and its `tail` is what follows the previous one. After the jobs come two
    nodes a machine: a spacer, and a border that closes the machine's sequence into a ring.

    If the graph is a window of a larger one, a machine's border stands for the operations on
    either side: its `end` and `row` are those of the one before, its `tail` and `column` those of
    the one after.

    Times are int32 where the horizon allows it, otherwise int64.
    """

    n_operations: int
    n_nodes: int
    n_jobs: int
    n_machines: int
    n_exits: int  # The machines on which paths leave a window: all or none.
    anticipatory: bool
    has_setups: bool
    unit: float  # The mean time of an operation, which scales noise and temperatures.
    operations: Array  # The nodes that are operations, ascending.
    last: Array  # Each job's last node.
    borders: Array  # Each machine's border.
    column: Array  # The setup between two nodes is setups[row[first] + column[second]].
    setups: Array
    # From here on, each thread has its own arrays.
    plant: Plant | None  # With None, the code that serves it compiles away.
    machine: Array  # The border of a node's machine; NO_MACHINE except for operations.
    duration: Array
    row: Array
    end: Array
    tail: Array  # The longest path from the node's start onwards.
    setup: Array
    busy: Array  # At a machine's border: when it would end if it never waited. Not with a `Plant`.
    before: Array  # The neighbours on the machine.
    after: Array
    order: Array  # The operations in a topological order.
    rank: Array  # The inverse of `order`.
    mark: Array  # All zero between uses.
    spare: Array
    path: Array
    tabu: Array
    random: Array


class Brood(NamedTuple):
    """Schedules, one a row."""

    listed: Array  # The operations' nodes, with those of each machine in order.
    option: Array  # One a node, or none without a `Plant`.
    start: Array  # One a node.
    place: Array  # One a node: its position on its machine.
    busiest: Array  # The greatest `Graph.busy`.
    value: Array


class Effort(NamedTuple):
    """When the search from one schedule ends."""

    patience: int  # Moves without a gain.
    moves: int
    target: int
    tenure: int  # A move stays tabu for at least so many others.
    stop: Array  # Another thread may set stop[0].
    cap: int = NO_CAP  # A machine that is busy for longer is crowded: see `crowding`.
