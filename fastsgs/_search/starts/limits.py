"""What steers a start towards feasibility: the latest starts, and an order of the families."""

import numpy as np

from fastsgs._arrays import Array
from fastsgs._model.core import derived
from fastsgs._model.limits.arcs import arcs_of, in_order
from fastsgs._model.pins import Problem
from fastsgs._model.shop import NO_DUE


@derived
def latest_starts(problem: Problem) -> Array | None:
    """What the deadlines allow each operation in an empty shop, or NO_DUE. None without any."""
    shop = problem.shop
    if shop.limits is None or (shop.limits.deadline == NO_DUE).all():
        return None
    first, second = arcs_of(shop)
    rank = in_order(first, second, np.arange(len(shop.job))).argsort()
    backwards = (-rank[second]).argsort()
    latest, spans = (
        (shop.limits.deadline - shop.duration).tolist(),
        (shop.duration + shop.lag).tolist(),
    )
    for early, late in zip(first[backwards].tolist(), second[backwards].tolist(), strict=True):
        latest[early] = min(latest[early], latest[late] - spans[early])
    return np.where(np.array(latest) > NO_DUE // 2, NO_DUE, np.maximum(latest, 0))


def _family_levels(problem: Problem) -> Array | None:
    """From 0 to 1, and higher for a family that must not go before others. None without bans."""
    limits = problem.shop.limits
    if limits is None or not limits.forbidden.size:
        return None
    bans = limits.forbidden.any(axis=0) & ~np.eye(limits.forbidden.shape[1], dtype=bool)
    levels, left, count = np.zeros(len(bans)), np.ones(len(bans), bool), bans.sum(axis=1)
    while left.any():
        first = left & (count == count[left].min())
        left, count = left & ~first, count - bans[:, first].sum(axis=1)
        levels += left
    return levels / max(levels.max(), 1)


def urgencies(problem: Problem, horizon: int) -> Array:
    """Rows of operations, none for a shop without limits.

    The first is low for a deadline before the `horizon`, and the second for any. The third is high
    for a family that must not go before others.
    """
    shop = problem.shop
    rows = np.zeros((0 if shop.limits is None else 3, len(shop.job)))
    if (latest := latest_starts(problem)) is not None:
        bound = latest < NO_DUE
        rows[0] = 2 * np.minimum(latest / (horizon + 1) - 1, 0)
        rows[1, bound] = latest[bound] / (latest[bound].max(initial=0) + 1) - 2
    if (levels := _family_levels(problem)) is not None:
        rows[2] = levels[shop.family]
    return rows
