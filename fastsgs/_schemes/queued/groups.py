"""Long queues: the jobs of one family that have arrived at a machine stand in it as one entry.

They share their ESA and setup, and differ only in duration and static key. So a group has two
trees over all seats, which hold the least of each. A node has 64 children, numbered from
64 × node + 1; those of the lowest nodes are seats. All trees have one shape, so one descent
through several picks the n-th seat in job order from any mix of groups and single seats.
"""

from typing import Any, NamedTuple

from fastsgs._runtime.jit import inline
from fastsgs._runtime.memory import Record, View, advanced
from fastsgs._runtime.vectors import lowest_bit, minimum, where
from fastsgs._schemes.layout import NEVER, NOBODY
from fastsgs._schemes.queued.tournament import nth_bit

FAN_BITS = 6
FAN = 1 << FAN_BITS

# Which seats of a group are meant: those with the least static key or duration, or all.
BY_STATIC, BY_DURATION, EVERYONE = range(3)


class Shape(NamedTuple):
    levels: int
    seat_0: int  # The number that seat 0 would have as a node.
    nodes: int


class Forest(NamedTuple):
    """`groups` is None in a shop that has none."""

    groups: Any
    shape: Shape
    nodes: View
    counts: View  # One for each child of a node; zeros between calls.


def shape_for(n_seats: int) -> Shape:
    levels = max(1, -(-(n_seats - 1).bit_length() // FAN_BITS))
    seat_0 = (FAN**levels - 1) // (FAN - 1)
    return Shape(levels, seat_0, ((seat_0 + n_seats - 2) >> FAN_BITS) + 1)


@inline
def tree_of(forest: Forest, entry: int, term: int) -> View:
    """EVERYONE is read from the tree of BY_STATIC."""
    tree = 2 * (entry - forest.groups.first) + (term == BY_DURATION)
    return advanced(forest.nodes, tree * forest.shape.nodes)


@inline
def _term_of(own: Record, term: int) -> int:
    return where(term == BY_DURATION, own.duration, own.static)


@inline
def _seats_in(node: Record, term: int) -> int:
    return where(term == EVERYONE, node.live, node.ties)


@inline
def _count_in(node: Record, bit: int, key: int, ties: int) -> None:
    """Let a node know of a child with `ties` seats of this key."""
    kept, counts = key >= node.key, key <= node.key
    node.tied = where(kept, node.tied, 0) | where(counts, bit, 0)
    node.ties = where(kept, node.ties, 0) + where(counts, ties, 0)
    node.key = minimum(node.key, key)


@inline
def add_member(tree: View, shape: Shape, entries: View, seat: int, term: int) -> None:
    at, key = shape.seat_0 + seat, _term_of(entries[seat], term)
    while at:
        bit, at = 1 << ((at - 1) & (FAN - 1)), (at - 1) >> FAN_BITS
        node = tree[at]
        node.present, node.live = node.present | bit, node.live + 1
        _count_in(node, bit, key, 1)


@inline
def drop_member(tree: View, shape: Shape, entries: View, seat: int, term: int) -> None:
    at, key = shape.seat_0 + seat, _term_of(entries[seat], term)
    child_is_empty = child_lost_key = True
    while at:
        bit, at = 1 << ((at - 1) & (FAN - 1)), (at - 1) >> FAN_BITS
        node = tree[at]
        node.present &= ~where(child_is_empty, bit, 0)
        node.tied &= ~where(child_lost_key & (key == node.key), bit, 0)
        node.live, node.ties = node.live - 1, node.ties - (key == node.key)
        child_is_empty, child_lost_key = node.live == 0, node.ties == 0
        node.key = where(child_lost_key, NEVER, node.key)
        unseen = where(child_lost_key, node.present, 0)
        while unseen:
            child = FAN * at + 1 + lowest_bit(unseen)
            if child >= shape.seat_0:
                _count_in(node, unseen & -unseen, _term_of(entries[child - shape.seat_0], term), 1)
            else:
                _count_in(node, unseen & -unseen, tree[child].key, tree[child].ties)
            unseen &= unseen - 1


@inline
def count_seats(groups: Any, forest: Forest, entries: View, size: int, term: int) -> int:
    """How many seats the first `size` of `entries` stand for."""
    if groups is None:
        return size
    total = size
    for i in range(size):
        if entries[i] >= groups.first:
            total += _seats_in(tree_of(forest, entries[i], term)[0], term) - 1
    return total


@inline
def _children(groups: Any, forest: Forest, entry: int, term: int, at: int, level: int) -> int:
    """The children of node `at` that hold seats of an entry. Above level 1, they are counted."""
    if groups is not None:  # noqa: SIM102 (only a test on its own is compiled away)
        if entry >= groups.first:
            tree = tree_of(forest, entry, term)
            tied = where(tree[at].key == tree[0].key, tree[at].tied, 0)
            found = where(term == EVERYONE, tree[at].present, tied)
            unseen = where(level > 1, found, 0)
            while unseen:
                child = tree[FAN * at + 1 + lowest_bit(unseen)]
                forest.counts[lowest_bit(unseen)] += _seats_in(child, term)
                unseen &= unseen - 1
            return found
    row = entry >> (FAN_BITS * (level - 1))
    below = ((forest.shape.seat_0 - 1) >> (FAN_BITS * level)) + (row >> FAN_BITS) == at
    if level > 1:
        forest.counts[row & (FAN - 1)] += below
    return where(below, 1 << (row & (FAN - 1)), 0)


@inline
def _lowest_node(groups: Any, forest: Forest, entry: int, term: int, rank: int) -> tuple[int, ...]:
    """The short way down for one group alone, which reads no child past the one that it takes."""
    at, level = 0, forest.shape.levels
    if groups is None:
        return at, level, rank
    while (level > 1) & (entry >= groups.first):
        tree = tree_of(forest, entry, term)
        unseen = where(term == EVERYONE, tree[at].present, tree[at].tied)
        while rank >= _seats_in(tree[FAN * at + 1 + lowest_bit(unseen)], term):
            rank -= _seats_in(tree[FAN * at + 1 + lowest_bit(unseen)], term)
            unseen &= unseen - 1
        at, level = FAN * at + 1 + lowest_bit(unseen), level - 1
    return at, level, rank


@inline
def nth_seat(forest: Forest, entries: View, size: int, term: int, rank: int) -> int:
    """In job order, number `rank` of the seats that the first `size` of `entries` stand for."""
    only = where(size == 1, entries[0], NOBODY)
    at, level, rank = _lowest_node(forest.groups, forest, only, term, rank)
    while True:
        found = 0
        for i in range(size):
            found |= _children(forest.groups, forest, entries[i], term, at, level)
        if level == 1:
            return FAN * at + 1 + nth_bit(found, rank) - forest.shape.seat_0
        chosen, rest = 0, rank
        while found:
            child = lowest_bit(found)
            chosen, rank = where(rest >= 0, child, chosen), where(rest >= 0, rest, rank)
            rest -= forest.counts[child]
            forest.counts[child] = 0
            found &= found - 1
        at, level = FAN * at + 1 + chosen, level - 1
