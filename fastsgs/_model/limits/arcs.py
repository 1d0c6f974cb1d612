"""What waits for what, as two arrays: each of `first` comes before its `second`."""

from collections import defaultdict
from collections.abc import Callable
from heapq import heappop, heappush

import numpy as np

from fastsgs._arrays import Array
from fastsgs._model.shop import Shop

_NAMED = 30  # The most operations of a cycle that an error lists.


def arcs_of(shop: Shop) -> tuple[Array, Array]:
    """Between a job's open operations, and then the precedences."""
    follows = np.flatnonzero(np.arange(len(shop.job)) > shop.job_next[shop.job])
    first, second = shop.limits.arcs if shop.limits else (follows[:0], follows[:0])
    return np.append(follows - 1, first), np.append(follows, second)


def waited_for(shop: Shop) -> list[list[int]]:
    """`arcs_of`, by their second operations."""
    waits: list[list[int]] = [[] for _ in shop.job]
    for first, second in zip(*(ends.tolist() for ends in arcs_of(shop)), strict=True):
        waits[second].append(first)
    return waits


def in_order(first: Array, second: Array, keys: Array) -> Array:
    """Operations by their keys, but each `first` before its `second`; none on or past a cycle."""
    size, order = len(keys), keys.argsort(kind="stable")
    rank = np.empty(size, np.int64)
    rank[order] = np.arange(size)
    if (rank[first] < rank[second]).all():
        return order
    waits, followers = np.bincount(rank[second], minlength=size).tolist(), defaultdict(list)
    for early, late in zip(rank[first].tolist(), rank[second].tolist(), strict=True):
        followers[early].append(late)
    heap, listed = [at for at in range(size) if not waits[at]], []
    while heap:
        listed.append(heappop(heap))
        for late in followers[listed[-1]]:
            waits[late] -= 1
            if not waits[late]:
                heappush(heap, late)
    return order[listed]


def cycle_text(first: Array, second: Array, order: Array, describe: Callable[[int], str]) -> str:
    """Lists a cycle among the operations that `in_order` left out of `order`."""
    stuck = ~np.isin(first, order)
    waits_for = dict(zip(second[stuck].tolist(), first[stuck].tolist(), strict=True))
    path, o = dict[int, int](), min(waits_for)
    while o not in path:
        path[o], o = len(path), waits_for[o]
    cycle = [o, *list(path)[path[o] :][::-1]]
    more = f", and {len(cycle) - _NAMED:,} more" * (len(cycle) > _NAMED)
    return ", then ".join(map(describe, cycle[:_NAMED])) + more
