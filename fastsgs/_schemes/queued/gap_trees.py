"""Long queues: finds the first gap that fits without a walk over all later ones.

A rule that ignores the time leaves thousands of gaps, and sends operations far back. From its first
long walk on, a machine also keeps its gaps in a treap (Seidel and Aragon, 1996), in the order of
time. A node is a gap's slot, and knows the most room below it. Machine k has a *head*, which stands
behind all its gaps and has the root as its left child.
"""

from typing import NamedTuple

from fastsgs._runtime.jit import inline, kernel
from fastsgs._runtime.memory import View, advanced, fields
from fastsgs._runtime.vectors import maximum, where
from fastsgs._schemes.draws import scramble
from fastsgs._schemes.layout import NOBODY, Setups
from fastsgs._schemes.placing import Gaps, Operation, room_in, start_in

_LONG_WALK = 128


class Trees(NamedTuple):
    """Indexed by (node, 0). NOBODY is a node without room, and the heads lie below it."""

    left: View
    right: View
    parent: View
    room: View
    most: View


TREE_CELLS = len(Trees._fields)


@inline
def trees_in(cells: View, n_machines: int) -> Trees:
    """`cells` has TREE_CELLS for each machine, for NOBODY, and for each slot."""
    return Trees(*fields(advanced(cells, (n_machines + 1) * TREE_CELLS), 1, TREE_CELLS))


@inline
def head_of(k: int) -> int:
    return NOBODY - 1 - k


@inline
def has_tree(trees: Trees, k: int) -> bool:
    return trees.left[head_of(k), 0] != NOBODY


@inline
def drop_tree(trees: Trees, k: int) -> None:
    trees.left[head_of(k), 0], trees.most[NOBODY, 0] = NOBODY, -1


@inline
def _sum_up(trees: Trees, node: int) -> bool:
    """Whether the most room below a node has changed."""
    below = maximum(trees.most[trees.left[node, 0], 0], trees.most[trees.right[node, 0], 0])
    before, trees.most[node, 0] = trees.most[node, 0], maximum(below, trees.room[node, 0])
    return trees.most[node, 0] != before


@kernel
def measure(trees: Trees, setups: Setups, gaps: Gaps, node: int) -> None:
    """Note a gap's room."""
    setup = setups.values[gaps.row[node, 0] * setups.pitch + gaps.column[node, 0]]
    trees.room[node, 0] = room_in(setups, gaps.close[node, 0] - gaps.open[node, 0], setup)
    while node > NOBODY and _sum_up(trees, node):
        node = trees.parent[node, 0]


@inline
def _hang(trees: Trees, node: int, parent: int, on_left: bool) -> None:
    trees.parent[node, 0] = parent
    if on_left:
        trees.left[parent, 0] = node
    else:
        trees.right[parent, 0] = node


@kernel
def add_gap(trees: Trees, setups: Setups, gaps: Gaps, node: int, later: int) -> None:
    """Put a gap right before the node `later`."""
    on_left = trees.left[later, 0] == NOBODY
    trees.left[node, 0], trees.right[node, 0], trees.most[node, 0] = NOBODY, NOBODY, -1
    _hang(trees, node, where(on_left, later, gaps.older[node, 0]), on_left)
    measure(trees, setups, gaps, node)
    parent = trees.parent[node, 0]
    while parent > NOBODY and scramble(node) > scramble(parent):
        above, on_left = trees.parent[parent, 0], trees.left[parent, 0] == node
        _hang(trees, node, above, trees.left[above, 0] == parent)
        _hang(trees, where(on_left, trees.right[node, 0], trees.left[node, 0]), parent, on_left)
        _hang(trees, parent, node, not on_left)
        _sum_up(trees, parent)
        _sum_up(trees, node)
        parent = above


@inline
def grow_if_far(trees: Trees, setups: Setups, gaps: Gaps, k: int, newest: int, end: int) -> None:
    """Give a machine its tree, if many of its gaps close at `end` or later."""
    node = newest
    for _ in range(_LONG_WALK):
        if node == NOBODY or gaps.close[node, 0] < end:
            return
        node = gaps.older[node, 0]
    node, later = newest, head_of(k)
    while node != NOBODY:
        add_gap(trees, setups, gaps, node, later)
        node, later = gaps.older[node, 0], node


@inline
def _next_roomy(trees: Trees, node: int, duration: int) -> int:
    """A later node, or the head. None between has room for `duration`."""
    if trees.most[trees.right[node, 0], 0] >= duration:
        node = trees.right[node, 0]
        while trees.most[trees.left[node, 0], 0] >= duration:
            node = trees.left[node, 0]
        return node
    while trees.left[trees.parent[node, 0], 0] != node:
        node = trees.parent[node, 0]
    return trees.parent[node, 0]


@kernel
def search_tree(
    trees: Trees, setups: Setups, gaps: Gaps, k: int, operation: Operation, anticipatory: bool
) -> tuple[int, int]:
    """As `first_gap`."""
    node, below = head_of(k), trees.left[head_of(k), 0]
    while below != NOBODY:
        is_late = gaps.close[below, 0] >= operation.ready + operation.duration
        node = where(is_late, below, node)
        below = where(is_late, trees.left[below, 0], trees.right[below, 0])
    while node > NOBODY:
        if trees.room[node, 0] >= operation.duration:
            start, fits = start_in(setups, gaps, node, 0, operation, anticipatory)
            if fits:
                return start, node
        node = _next_roomy(trees, node, operation.duration)
    return 0, NOBODY
