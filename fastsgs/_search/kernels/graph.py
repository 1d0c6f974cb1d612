"""A schedule as machine sequences on the graph: loading it, timing it and changing it."""

from fastsgs._arrays import Array
from fastsgs._runtime.hints import unroll, vectorize
from fastsgs._runtime.jit import inline, kernel
from fastsgs._runtime.vectors import maximum
from fastsgs._schemes.equations import earliest_appending_start
from fastsgs._search.kernels.layout import NO_MACHINE, Brood, Graph, Plant


@inline
def setup_between(g: Graph, first: int, second: int) -> int:
    return g.setups[g.row[first] + g.column[second]]


@inline
def link(g: Graph, first: int, second: int) -> None:
    """Make two nodes neighbours on their machine."""
    g.after[first] = second
    g.before[second] = first
    g.setup[second] = setup_between(g, first, second)


@inline
def _lag(plant: Plant | None, node: int) -> int:
    if plant is None:
        return 0
    return plant.lag[node]


@inline
def job_ready(g: Graph, node: int) -> int:
    return g.end[node - 1] + _lag(g.plant, node - 1)


@inline
def job_tail(g: Graph, node: int) -> int:
    """The longest path from the node's end that goes on with its job."""
    return _lag(g.plant, node) + g.tail[node + 1] + (0 if g.anticipatory else g.setup[node + 1])


@inline
def start_after(g: Graph, node: int, machine_free: int, setup: int) -> int:
    """The earliest start of a node, given its machine's state."""
    return earliest_appending_start(job_ready(g, node), machine_free, setup, g.anticipatory)


@inline
def update_ends(g: Graph, first_rank: int) -> None:
    """Time the operations from this rank on."""
    for rank in range(first_rank, g.n_operations):
        unroll(2)
        node = g.order[rank]
        g.end[node] = start_after(g, node, g.end[g.before[node]], g.setup[node]) + g.duration[node]


@inline
def update_tails(g: Graph, last_rank: int) -> None:
    """The mirror image of `update_ends`."""
    for rank in range(last_rank, -1, -1):
        unroll(2)
        node = g.order[rank]
        following = g.after[node]
        machine_tail = g.tail[following] + g.setup[following]
        g.tail[node] = maximum(job_tail(g, node), machine_tail) + g.duration[node]


@inline
def assign(g: Graph, plant: Plant, node: int, option: int) -> None:
    """Give a node one of its machines. The caller links it there."""
    plant.option[node] = option
    g.machine[node] = plant.machine[option]
    g.duration[node] = plant.duration[option]
    g.row[node] = plant.row[option]


@inline
def _assign_all(g: Graph, plant: Plant | None, options: Array) -> None:
    if plant is not None:
        for index in range(g.n_operations):
            assign(g, plant, g.operations[index], options[g.operations[index]])


@kernel
def clear(g: Graph) -> None:
    """Empty all machines."""
    for machine in range(g.n_machines):
        border = g.borders[machine]
        link(g, border, border)
        g.busy[border] = g.end[border]


@kernel
def load(g: Graph, row: Brood) -> bool:
    """Adopt a row's machines and sequences, and time them. False if they hold a cycle."""
    _assign_all(g, g.plant, row.option)
    clear(g)
    ready = 0
    for index in range(g.n_operations):
        node = row.listed[index]
        border = g.machine[node]
        waits = (g.before[border] != border) + (g.machine[node - 1] != NO_MACHINE)
        link(g, g.before[border], node)
        g.before[border] = node
        g.busy[border] += g.setup[node] + g.duration[node]
        g.spare[node] = waits
        g.order[ready] = node
        ready += waits == 0
    for machine in range(g.n_machines):
        link(g, g.before[g.borders[machine]], g.borders[machine])
    for rank in range(g.n_operations):
        if rank == ready:
            return False
        node = g.order[rank]
        g.rank[node] = rank
        for side in range(2):
            follower = g.after[node] if side else node + 1
            g.spare[follower] -= 1
            g.order[ready] = follower
            ready += (g.spare[follower] == 0) & (g.machine[follower] != NO_MACHINE)
    update_ends(g, 0)
    return True


@kernel
def copy(source: Array, destination: Array, size: int) -> None:
    for index in range(size):
        vectorize()
        destination[index] = source[index]


@inline
def save_options(plant: Plant | None, row: Brood) -> None:
    if plant is not None:
        copy(plant.option, row.option, len(row.option))


@inline
def record(g: Graph, row: Brood) -> None:
    """Write what the population needs to know of the loaded schedule."""
    for rank in range(g.n_operations):
        node = g.order[rank]
        row.start[node] = g.end[node] - g.duration[node]
        row.place[node] = row.place[g.before[node]] + 1


@inline
def may_reach(g: Graph, early: int, late: int) -> bool:
    """False if ranks or times rule out that two operations are one, or that a path joins them."""
    inside = (g.machine[early] != NO_MACHINE) & (g.machine[late] != NO_MACHINE)
    in_time = g.end[early] <= g.end[late] - g.duration[late]
    longer = g.tail[early] - g.duration[early] >= g.tail[late]
    return inside & ((early == late) | (in_time & longer & (g.rank[early] < g.rank[late])))


@inline
def exchange(g: Graph, first: int, middle: int, last: int) -> None:
    """Move the operations from `first` to `middle` behind those that follow them up to `last`.

    This must not close a cycle. Ranks change only from that of `first` to that of `last`.
    """
    previous, second, following = g.before[first], g.after[middle], g.after[last]
    freed = g.setup[first] + g.setup[second] + g.setup[following]
    link(g, previous, second)
    link(g, last, first)
    link(g, middle, following)
    g.busy[g.machine[first]] += g.setup[first] + g.setup[second] + g.setup[following] - freed
    postpone(g, first, last)


@inline
def postpone(g: Graph, first: int, last: int) -> None:
    """Mend the order for a new arc from `last` to `first`, which has the lower rank."""
    kept = g.rank[first]
    g.mark[first] = 1
    g.spare[0] = first
    delayed = 1
    for rank in range(kept + 1, g.rank[last] + 1):
        node = g.order[rank]
        waits = g.mark[node - 1] | g.mark[g.before[node]]
        g.mark[node] = waits
        g.spare[delayed] = node
        g.order[kept] = node
        g.rank[node] = kept
        delayed += waits
        kept += 1 - waits
    for index in range(delayed):
        node = g.spare[index]
        g.mark[node] = 0
        g.order[kept + index] = node
        g.rank[node] = kept + index
