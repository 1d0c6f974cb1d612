"""Finds the n-th player with the least key, in logarithmic time.

The leaves of a binary tree each cover a block of consecutive players, which one vector scans.
Node 1 is the root.
"""

from typing import NamedTuple

from fastsgs._runtime.hints import unroll
from fastsgs._runtime.jit import inline
from fastsgs._runtime.memory import Record, View, prefetch, rows
from fastsgs._runtime.vectors import bits, count_bits, lowest_bit, minimum, smallest, where

BLOCK_BITS = 4
BLOCK = 1 << BLOCK_BITS


class Tournament(NamedTuple):
    keys: View
    tree: View
    leaves: int
    stale: View  # The leaves whose keys have changed…
    listed: View  # …and whether each leaf is among them.


def leaves_for(size: int) -> int:
    """The number of blocks, a power of two."""
    return 1 << ((size - 1) >> BLOCK_BITS).bit_length()


@inline
def ties_in(node: Record, least: int) -> int:
    """How many below a node have the key `least`."""
    return where(node.key == least, node.ties, 0)


@inline
def play(tree: View, at: int) -> bool:
    """Work out a node from its two children. Returns whether it has changed."""
    left, right, node = tree[2 * at], tree[2 * at + 1], tree[at]
    least = minimum(left.key, right.key)
    ties = ties_in(left, least) + ties_in(right, least)
    changed = (node.key != least) | (node.ties != ties)
    node.key, node.ties = least, ties
    return changed


@inline
def nth_bit(mask: int, rank: int) -> int:
    while rank:
        mask &= mask - 1
        rank -= 1
    return lowest_bit(mask)


@inline
def set_key(tournament: Tournament, player: int, key: int, stale: int) -> int:
    """Change a key. `stale` leaves wait for `mend`; returns how many do now."""
    tournament.keys[player] = key
    if tournament.leaves == 1:
        return stale
    tournament.stale[stale] = block = player >> BLOCK_BITS
    stale += 1 - tournament.listed[block]
    tournament.listed[block] = 1
    return stale


@inline
def _scan(tournament: Tournament, block: int) -> None:
    leaf, vector = tournament.tree[tournament.leaves + block], rows(tournament.keys, BLOCK)[block]
    least = smallest(vector)
    tied = bits(vector == least)
    leaf.key, leaf.tied, leaf.ties = least, tied, count_bits(tied)


@inline
def mend(tournament: Tournament, stale: int) -> None:
    """Bring the tree up to date with the keys."""
    tree, leaves = tournament.tree, tournament.leaves
    for i in range(where(leaves == 1, 1, stale)):
        block = where(leaves == 1, 0, tournament.stale[i])
        _scan(tournament, block)
        tournament.listed[block] = 0
    if stale == leaves:  # As when a pass opens, and no node's old value means anything.
        for i in range(1, leaves):
            play(tree, leaves - i)
        return
    # A node that is played too early is played again on the way up from its other child.
    for i in range(stale):
        at = (leaves + tournament.stale[i]) >> 1
        while at and play(tree, at):
            at >>= 1


@inline
def nth_winner(tournament: Tournament, rank: int) -> int:
    """In order, number `rank` of the players with the least key."""
    tree, at = tournament.tree, 1
    while at < tournament.leaves:
        for node in range(8 * at, 8 * at + 8, 2):  # In a large tree, low levels leave the cache.
            unroll(4)
            prefetch(tree, node)
        ahead = ties_in(tree[2 * at], tree[1].key)
        rightwards = rank >= ahead
        rank -= where(rightwards, ahead, 0)
        at = 2 * at + rightwards
    return (at - tournament.leaves) * BLOCK + nth_bit(tree[at].tied, rank)
