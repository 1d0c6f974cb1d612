"""The data that all parts of the search share."""

from typing import NamedTuple

import numpy as np

from fastsgs._arrays import Array
from fastsgs._model.clocks import Clocks
from fastsgs._schemes.tables import scratch

UNRANKED = -1  # The rank of a border.
NO_REFERENCE = -1
NO_CAP = 2**62
NO_TAIL = -(2**62)  # It puts a path out of the running.

# An operation or a border. It fills one cache line.
NODE = np.dtype(
    [
        ("end", np.int64),  # On its machine's own clock.
        ("ready", np.int64),  # When the job can go on, in elapsed time.
        ("duration", np.int64),
        ("setup", np.int64),
        ("job_before", np.int32),  # The arcs of its job.
        ("job_after", np.int32),
        ("before", np.int32),  # The arcs of its machine.
        ("after", np.int32),
        ("rank", np.int32),  # Its place in `Graph.order`.
        ("machine", np.int32),
        ("row", np.int32),  # The setup between two nodes is setups[first.row + second.column].
        ("column", np.int32),
    ]
)

# An operation on one of its machines.
OPTION = np.dtype([("duration", np.int64), ("machine", np.int32), ("row", np.int32)])

# A time that costs: when a machine is set up for what follows the graph, or a job leaves it.
SINK = np.dtype(
    [
        ("origin", np.int64),
        ("price", np.float64),  # For each tick after `origin`.
        ("due", np.int64),
        ("weight", np.float64),  # For each tick after `due`.
        ("fine", np.float64),  # For passing `due` at all.
        ("tail", np.int64),  # Where the objective is a longest path: the rest of that path.
        ("node", np.int32),  # Whose `ready` is that time.
        ("final", np.int32),  # Whether it completes a job, and so counts for the peaks.
    ]
)


class CostWeights(NamedTuple):
    """The costs that belong to no one sink. A peak is never below its floor."""

    setup: float
    resequencing: float
    makespan: float
    lateness: float
    makespan_floor: int
    lateness_floor: int


class Graph(NamedTuple):
    """Some or all operations of a shop, and one thread's current solution on them.

    The nodes are the operations, each after its job's earlier ones; then a border for each machine;
    one for each job; and a last node, whose times are 0, for arcs that come from nowhere. A border
    closes its operations into a ring. It holds the state in which they find their job or machine,
    and border `size + i` has the costs of `sinks[i]`. In a window, a machine's border has the
    `column` of the operation that follows.
    """

    size: int  # The number of operations.
    n_machines: int
    first_sink: int  # The first that counts: 0 in a window, and otherwise the first job's.
    anticipatory: bool
    has_setups: bool
    has_choice: bool
    unit: float  # The mean time of an operation, which scales noise and temperatures.
    dilation: float  # The elapsed time that a tick of work takes, on average.
    weights: CostWeights
    clocks: Clocks | None
    setups: Array
    option_first: Array  # An operation's options reach up to the next one's first.
    options: Array
    sinks: Array
    lag: Array  # One a node, like the next.
    reference: Array  # See `stability.py`.
    # From here on, each thread has its own arrays.
    nodes: Array
    option: Array  # The one that each operation has now.
    order: Array  # The operations in a topological order.
    spare: Array  # One a node, like the next.
    waits: Array
    hints: Array  # One an option: a node that stood near its place, when that was last sought.
    random: Array


class Solutions(NamedTuple):
    """One a row. The first two fields are the solution, and `evaluate` derives the others."""

    order: Array  # The operations, with those of each machine in sequence.
    option: Array  # One an operation, like the next two.
    start: Array
    place: Array  # On its machine. It only measures variety, so it may wrap around.
    value: Array  # It may lack a constant. It is infinite for a cycle or a vacant row.
    completions: Array  # Their sum, which decides between equal values.
    busiest: Array  # When the busiest machine would end if it never waited.

    def rows(self, rows: Array | list[int]) -> "Solutions":
        """A copy of some."""
        return Solutions(*[array.take(rows, axis=0) for array in self])

    def ranking(self) -> Array:
        """The rows, best first."""
        return np.lexsort((self.completions, self.value))

    def best(self) -> "Solutions":
        return self.rows(self.ranking()[:1])

    def by_start(self) -> Array:
        """The first row's operations in order of time, which is a topological order too."""
        return self.order[0][self.start[0][self.order[0]].argsort(kind="stable")]


class Method(NamedTuple):
    """How to improve. An uphill rate is the moves that go uphill at first, for each refused one."""

    job_share: float = 0.0  # Of the work, for moves of whole jobs. The rest moves stretches.
    job_uphill: float = 0.1
    stretch_uphill: float = 0.003
    regard: float = 1.0  # The least share that an inserted job counts of the delays it causes.
    patience: float = 1.0  # The share of a tabu search's moves that may pass without a gain.
    reach: float = 1.0  # The size of its windows, as a multiple of the usual.


class Budget(NamedTuple):
    """What an improver may spend on each solution. Work is counted in about nanoseconds."""

    work: int
    target: float  # A value that ends the search.
    cap: int  # How long a machine may be busy in a solution that beats the best so far.
    stop: Array  # Another thread may set stop[0].
    method: Method
    temperatures: Array  # For jobs and for stretches. An annealing leaves those that it found.
    progress: float  # The share of the round that is over.


def vacant(graph: Graph, count: int) -> Solutions:
    """Rows for so many solutions."""
    shape = count, graph.size
    by_operation = [np.zeros(shape, kind) for kind in (np.int32, np.int32, np.int64, np.int16)]
    by_row = [np.full(count, np.inf), np.zeros(count), np.zeros(count, np.int64)]
    return Solutions._make(by_operation + by_row)


def joined(parts: list[Solutions]) -> Solutions:
    return Solutions(*map(np.concatenate, zip(*parts, strict=True)))


def own_arrays(size: int, n_nodes: int, n_options: int, seed: int) -> dict[str, Array]:
    """The fields of a `Graph` that change, all 0."""
    random = np.zeros(16, np.int64)  # Padded: a cache line that two threads write is slow.
    random[0] = seed
    return {
        "nodes": scratch(1, n_nodes, NODE)[0, :n_nodes],
        "option": np.zeros(size, np.int32),
        "order": np.zeros(size + 1, np.int32),
        "spare": np.zeros(n_nodes, np.int32),
        "waits": np.zeros(n_nodes, np.int32),
        "hints": np.zeros(n_options, np.int32),
        "random": random,
    }


def own_copy(graph: Graph, seed: int) -> Graph:
    """The same graph for another thread."""
    own = own_arrays(graph.size, len(graph.nodes), len(graph.options), seed)
    own["nodes"].view(np.int64)[:] = graph.nodes.view(np.int64)
    return graph._replace(**own)  # type: ignore[arg-type]
