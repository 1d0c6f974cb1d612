"""A solution as machine sequences on the graph: loading it, changing it and timing it."""

from fastsgs._runtime.hints import vectorize
from fastsgs._runtime.jit import inline, kernel
from fastsgs._runtime.memory import View
from fastsgs._schemes.clocks import worked
from fastsgs._schemes.equations import earliest_appending_start
from fastsgs._schemes.operation import time_operation
from fastsgs._search.layout import Graph, Solutions


@inline
def setup_between(g: Graph, first: int, second: int) -> int:
    return g.setups[g.nodes[first].row + g.nodes[second].column]


@inline
def link(g: Graph, first: int, second: int) -> int:
    """Make two nodes neighbours on their machine. Returns by how much the setups grow."""
    head, tail = g.nodes[first], g.nodes[second]
    setup = g.setups[head.row + tail.column]
    growth = setup - tail.setup
    head.after, tail.before, tail.setup = second, first, setup
    return growth


@inline
def assign(g: Graph, node: int, option: int) -> None:
    """Give an operation one of its machines. The caller links it there."""
    own, chosen = g.nodes[node], g.options[option]
    own.machine, own.row, own.duration = chosen.machine, chosen.row, chosen.duration
    g.option[node] = option


@inline
def put_after(g: Graph, node: int, option: int, place: int) -> int:
    """Put an operation on a machine, after a node. Returns by how much the setups grow."""
    following = g.nodes[place].after
    assign(g, node, option)
    g.nodes[node].setup = 0
    return link(g, place, node) + link(g, node, following)


@inline
def take_out(g: Graph, node: int) -> int:
    """The inverse of `put_after`."""
    own = g.nodes[node]
    return link(g, own.before, own.after) - own.setup


@inline
def arrival(g: Graph, node: int) -> int:
    """When all that an operation waits for, apart from its machine, lets it start."""
    return g.nodes[g.nodes[node].job_before].ready


@inline
def start_after(g: Graph, node: int, free: int, setup: int) -> int:
    """The earliest start of an operation on its machine's clock, given that machine's state."""
    own_arrival = worked(g.clocks, g.nodes[node].machine, arrival(g, node))
    return earliest_appending_start(own_arrival, free, setup, g.anticipatory)


@inline
def times_after(g: Graph, node: int, free: int, setup: int) -> tuple[int, int]:
    """An operation's `end` and `ready`, given its machine's state."""
    machine, duration = g.nodes[node].machine, g.nodes[node].duration
    return time_operation(
        g.clocks, machine, arrival(g, node), free, setup, duration, g.lag[node], g.anticipatory
    )


@inline
def time_node(g: Graph, node: int) -> None:
    own = g.nodes[node]
    own.end, own.ready = times_after(g, node, g.nodes[own.before].end, own.setup)


@inline
def last_ended(g: Graph, option: int, time: int) -> int:
    """The last operation on the option's machine that ends by `time`, or else the border."""
    border, node = g.size + g.options[option].machine, g.hints[option]
    if g.size + g.nodes[node].machine != border:
        node = border
    while node != border and g.nodes[node].end > time:
        node = g.nodes[node].before
    while g.nodes[node].after != border and g.nodes[g.nodes[node].after].end <= time:
        node = g.nodes[node].after
    g.hints[option] = node
    return node


@inline
def _release(g: Graph, node: int, queued: int) -> int:
    """Note that one of a node's predecessors is timed, and queue it after the last."""
    g.waits[node] -= 1
    g.order[queued] = node
    return queued + (g.waits[node] == 0)


@kernel
def time_all(g: Graph) -> int:
    """Order and time the operations that are on machines, and count them.

    Those that a cycle holds up are left out.
    """
    queued, rank = 0, 0
    for node in range(len(g.nodes)):
        vectorize()
        g.waits[node] = 2 * (node < g.size)
    for border in range(g.size, g.size + g.n_machines):
        queued = _release(g, g.nodes[border].after, queued)
    for border in range(g.size + g.n_machines, g.size + len(g.sinks)):
        queued = _release(g, g.nodes[border].job_after, queued)
    while rank < queued:
        node = g.order[rank]
        own = g.nodes[node]
        time_node(g, node)
        own.rank, rank = rank, rank + 1
        queued = _release(g, own.after, _release(g, own.job_after, queued))
    return rank


@inline
def clear(g: Graph) -> None:
    """Empty all machines."""
    for border in range(g.size, g.size + g.n_machines):
        link(g, border, border)


@kernel
def load(g: Graph, row: Solutions) -> bool:
    """Adopt and time a solution. False if its sequences hold a cycle."""
    clear(g)
    for rank in range(g.size):
        node = row.order[rank]
        border = g.size + g.options[row.option[node]].machine
        put_after(g, node, row.option[node], g.nodes[border].before)
    return time_all(g) == g.size


@kernel
def copy(source: View, destination: View, size: int) -> None:
    for index in range(size):
        vectorize()
        destination[index] = source[index]


@inline
def store(g: Graph, row: Solutions) -> None:
    """The inverse of `load`."""
    copy(g.order, row.order, g.size)
    copy(g.option, row.option, g.size)
