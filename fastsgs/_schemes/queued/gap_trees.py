"""Long sequences: finds the first gap that fits without a walk over all later ones.

A rule that ignores the time leaves thousands of gaps, and sends operations far back. From its first
long walk on, a machine also keeps its gaps in a B-tree, in the order of time. An *entry* of a leaf
is a gap, and one of any other node is a subtree. It has a close and, for each family, a *room*: no
longer operation of that family fits, with its two setups. A subtree's room may be too large, until
a search fails there. The last entry of each tree is a stop, which closes NEVER and has no room.
"""

from typing import Any, NamedTuple

from fastsgs._runtime.jit import inline, kernel
from fastsgs._runtime.memory import View, advanced, prefetch, rows
from fastsgs._runtime.vectors import (
    Vec,
    bits,
    lane_numbers,
    lowest_bit,
    maximum,
    minimum,
    smallest,
    where,
)
from fastsgs._schemes.layout import NEVER, NOBODY, Setups
from fastsgs._schemes.placing import Gaps, Operation, room_in, start_in

_LONG_WALK = 32
_FAN = 16  # The entries of a node. Node n has the places from n × _FAN on.
_HALF = _FAN // 2
_NO_ROOM, _MOST_ROOM = -1, 2**15 - 1
_UNUSED = -NEVER  # The close of a place without an entry.
_MOST_FAMILIES, _MOST_ROOMS = 256, 2**27

_NODES_USED, _PATH, _HEADS = 0, 1, 16  # In `Partial.gap_trees`, which has the nodes after those.


class Rooms(NamedTuple):
    """How a shop's rooms are kept."""

    families: int  # 0 if they are too many: one room, from `room_in`, then serves all.
    row_step: int  # From the row of one family in a machine's setups to that of the next.
    shift: int  # Rooms drop so many low bits, to fit in 16.


class Tree(NamedTuple):
    """One machine's, with what all machines share."""

    head: View  # Its root, or 0 if it has none; and the level of its leaves.
    used: View  # How many nodes all trees have. Node 0 is spare.
    path: View  # The place on each level where the latest search ended.
    nodes: View  # For each, its closes and then its children: nodes, or the slots of gaps.
    rooms: View  # For each node and family.
    kept: Rooms
    setups: Setups
    gaps: Gaps
    anticipatory: bool


def rooms_for(n_families: int, has_matrix: bool, longest: int, n_operations: int) -> Rooms:
    """For the setups of queued/tables.py, and operations up to `longest`."""
    are_few = n_families <= min(_MOST_FAMILIES, _MOST_ROOMS // n_operations)
    return Rooms(n_families * are_few, n_families * has_matrix, max(longest.bit_length() - 15, 0))


def tree_sizes(kept: Rooms, n_machines: int, n_gaps: int) -> tuple[int, int]:
    """The cells of `Partial.gap_trees` and of `Partial.gap_rooms`. Nodes are half full at least."""
    nodes = n_gaps // (_HALF - 1) + 2 * min(n_machines, n_gaps // _LONG_WALK) + 2
    return _HEADS + 2 * n_machines + _FAN + 2 * _FAN * nodes, _FAN * max(kept.families, 1) * nodes


@inline
def tree_of(tables: Any, state: Any, gaps: Gaps, k: int) -> Tree:
    """Machine k's."""
    cells, heads = state.gap_trees, 2 * (len(tables.queue_first) - 1)
    return Tree(
        advanced(cells, _HEADS + 2 * k),
        advanced(cells, _NODES_USED),
        advanced(cells, _PATH),
        advanced(cells, _HEADS + (heads + _FAN - 1) // _FAN * _FAN),
        state.gap_rooms,
        tables.groups.rooms,
        tables.setups,
        gaps,
        tables.anticipatory,
    )


@inline
def has_tree(tree: Tree) -> bool:
    return tree.head[0] != 0


@inline
def drop_tree(tree: Tree) -> None:
    """All machines' must go at once."""
    tree.head[0] = tree.used[0] = 0


@inline
def _n_rooms(tree: Tree) -> int:
    return maximum(tree.kept.families, 1)


@inline
def _closes(tree: Tree, place: int) -> View:
    """From this place on, as are the next two."""
    return advanced(tree.nodes, place + (place & -_FAN))


@inline
def _children(tree: Tree, place: int) -> View:
    return advanced(_closes(tree, place), _FAN)


@inline
def _rooms(tree: Tree, place: int, family: int) -> View:
    return advanced(
        tree.rooms, (place & -_FAN) * _n_rooms(tree) + family * _FAN + (place & (_FAN - 1))
    )


@inline
def _vector(cells: View) -> Vec:
    return rows(cells, _FAN)[0]


@inline
def _as_room(tree: Tree, time: int) -> int:
    return minimum(maximum(time >> tree.kept.shift, _NO_ROOM), _MOST_ROOM)


@inline
def _new_node(tree: Tree, child: int, room: int) -> int:
    """One with a single entry, which closes NEVER. Returns its first place."""
    tree.used[0] += 1
    first = tree.used[0] * _FAN
    rows(_closes(tree, first), _FAN)[0] = _UNUSED
    _closes(tree, first)[0], _children(tree, first)[0] = NEVER, child
    for family in range(_n_rooms(tree)):
        rows(_rooms(tree, first, family), _FAN)[0] = _NO_ROOM
        _rooms(tree, first, family)[0] = room
    return first


@inline
def _move_up(cells: View, index: int) -> None:
    old = _vector(cells)
    rows(cells, _FAN)[0] = where(lane_numbers(old) > index, _vector(advanced(cells, -1)), old)


@inline
def _double(tree: Tree, place: int) -> None:
    """Put a copy of an entry right after it, in a node that is not full."""
    first, index = place & -_FAN, place & (_FAN - 1)
    _move_up(_closes(tree, first), index)
    _move_up(_children(tree, first), index)
    for family in range(_n_rooms(tree)):
        _move_up(_rooms(tree, first, family), index)


@inline
def _move_half(source: View, target: View, blank: int) -> None:
    rows(target, _HALF)[0], rows(source, _HALF)[1] = rows(source, _HALF)[1], blank


@inline
def _is_full(tree: Tree, place: int) -> bool:
    return _closes(tree, place | (_FAN - 1))[0] != _UNUSED


@inline
def _split_full_nodes(tree: Tree) -> None:
    """Those on the path, which keeps leading to the same gap."""
    head, path = tree.head, tree.path
    if _is_full(tree, head[0]):
        head[0], head[1] = _new_node(tree, head[0], _MOST_ROOM), head[1] + 1
        for level in range(head[1]):
            path[head[1] - level] = path[head[1] - level - 1]
        path[0] = head[0]
    for level in range(1, head[1] + 1):
        if _is_full(tree, path[level]):
            old, new, above = (
                path[level] & -_FAN,
                _new_node(tree, NOBODY, _NO_ROOM),
                path[level - 1],
            )
            _move_half(_closes(tree, old), _closes(tree, new), _UNUSED)
            _move_half(_children(tree, old), _children(tree, new), NOBODY)
            for family in range(_n_rooms(tree)):
                _move_half(_rooms(tree, old, family), _rooms(tree, new, family), _NO_ROOM)
            _double(tree, above)
            _closes(tree, above)[0], _children(tree, above)[1] = _closes(tree, old)[_HALF - 1], new
            if path[level] >= old + _HALF:
                path[level - 1], path[level] = above + 1, path[level] - old - _HALF + new


@inline
def _room_for(tree: Tree, slot: int, row: int, column: int) -> int:
    """Eq. 8 for a job that is ready when the gap opens."""
    gaps, values = tree.gaps, tree.setups.values
    idle, before, after = (
        gaps.close[slot, 0] - gaps.open[slot, 0],
        gaps.row[slot, 0],
        gaps.column[slot, 0],
    )
    if tree.kept.families == 0:
        return room_in(tree.setups, idle, values[before + after])
    is_late = gaps.arrival[slot, 0] + values[row + after] > gaps.close[slot, 0]
    room = idle - values[before + column] - values[row + after]
    return where(is_late & (not tree.anticipatory), _NO_ROOM, room)


@kernel
def _enter(tree: Tree, slot: int, operation: Operation) -> None:
    """Make the entry at the path's end stand for a gap. Any operation of the machine will do."""
    leaves, place = tree.head[1], tree.path[tree.head[1]]
    _closes(tree, place)[0], _children(tree, place)[0] = tree.gaps.close[slot, 0], slot
    for family in range(_n_rooms(tree)):
        row = operation.row + (family - operation.column) * tree.kept.row_step
        _rooms(tree, place, family)[0] = room = _as_room(tree, _room_for(tree, slot, row, family))
        level = leaves - 1
        while level >= 0 and _rooms(tree, tree.path[level], family)[0] < room:
            _rooms(tree, tree.path[level], family)[0] = room
            level -= 1


@kernel
def note_gap(tree: Tree, slot: int, taken: int, operation: Operation, shortest: int) -> None:
    """After a placement that left a gap in `slot`: at the end, or in the gap last searched out."""
    if taken == NOBODY:
        node = tree.head[0]
        for level in range(tree.head[1] + 1):
            tree.path[level] = node + lowest_bit(bits(_vector(_closes(tree, node)) == NEVER))
            node = _children(tree, tree.path[level])[0]
    else:
        _enter(tree, taken, operation)
    gaps = tree.gaps
    setup = tree.setups.values[gaps.row[slot, 0] + gaps.column[slot, 0]]
    if room_in(tree.setups, gaps.close[slot, 0] - gaps.open[slot, 0], setup) >= shortest:
        _split_full_nodes(tree)
        _double(tree, tree.path[tree.head[1]])
        _enter(tree, slot, operation)


@inline
def _reversed(gaps: Gaps, slot: int) -> int:
    """Turn a list of gaps around, and return its new first."""
    first = NOBODY
    while slot != NOBODY:
        following = gaps.older[slot, 0]
        gaps.older[slot, 0] = first
        first, slot = slot, following
    return first


@inline
def grow_if_far(tree: Tree, newest: int, operation: Operation, shortest: int) -> None:
    """Give a machine its tree, if many of its gaps close late enough for the operation."""
    gaps, slot = tree.gaps, newest
    for _ in range(_LONG_WALK):
        if slot == NOBODY or gaps.close[slot, 0] < operation.ready + operation.duration:
            return
        slot = gaps.older[slot, 0]
    tree.head[0], tree.head[1] = _new_node(tree, NOBODY, _NO_ROOM), 0
    slot = oldest = _reversed(gaps, newest)
    while slot != NOBODY:
        note_gap(tree, slot, NOBODY, operation, shortest)
        slot = gaps.older[slot, 0]
    _reversed(gaps, oldest)


@kernel
def search_tree(tree: Tree, operation: Operation) -> tuple[int, int]:
    """As `first_gap`."""
    family, need = (
        where(tree.kept.families > 0, operation.column, 0),
        _as_room(tree, operation.duration),
    )
    level, node, tried = 0, tree.head[0], 0
    while True:
        prefetch(_children(tree, node), 0)
        prefetch(_children(tree, node), _HALF)
        rooms = _vector(_rooms(tree, node, family))
        are_late = _vector(_closes(tree, node)) >= operation.ready + operation.duration
        hopeful = bits(rooms >= need) & bits(are_late) & (-1 << tried)
        if hopeful:
            tree.path[level] = place = node + lowest_bit(hopeful)
            child, tried = _children(tree, place)[0], lowest_bit(hopeful) + 1
            if level < tree.head[1]:
                level, node, tried = level + 1, child, 0
                continue
            start, fits = start_in(tree.setups, tree.gaps, child, 0, operation, tree.anticipatory)
            if fits:
                return start, child
        elif level == 0:
            return 0, NOBODY
        else:
            level, place = level - 1, tree.path[level - 1]
            _rooms(tree, place, family)[0] = -smallest(0 - rooms)
            node, tried = place & -_FAN, (place & (_FAN - 1)) + 1
