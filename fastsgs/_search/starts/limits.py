"""What steers a start towards feasibility: the latest starts, and an order of the families."""

from typing import NamedTuple

import numpy as np

from fastsgs._arrays import Array
from fastsgs._model.core import derived
from fastsgs._model.pins import Problem
from fastsgs._model.shop import NO_DUE
from fastsgs._schemes.limits.lists import arcs_of, in_order
from fastsgs._schemes.queued.tables import tables_of
from fastsgs._schemes.tables import horizon


@derived
def latest_starts(problem: Problem) -> Array | None:
    """What the deadlines allow each operation in an empty shop, or NO_DUE. None without any."""
    shop = problem.shop
    if shop.limits is None or (shop.limits.deadline == NO_DUE).all():
        return None
    size, nothing = len(shop.job), np.zeros(0, np.int64)
    first, second = arcs_of(tables_of(problem), nothing, nothing)
    rank = in_order(size, first, second, np.arange(size)).argsort()
    backwards = (-rank[second]).argsort()
    latest, spans = (
        (shop.limits.deadline - shop.duration).tolist(),
        (shop.duration + shop.lag).tolist(),
    )
    for early, late in zip(first[backwards].tolist(), second[backwards].tolist(), strict=True):
        latest[early] = min(latest[early], latest[late] - spans[early])
    return np.where(np.array(latest) > NO_DUE // 2, NO_DUE, np.maximum(latest, 0))


@derived
def family_levels(problem: Problem) -> Array | None:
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


class Heed(NamedTuple):
    """How far a rule gives way to the limits."""

    deadlines: float = 0  # What they bind goes first, by its ESA and so many times its latest start.
    bans: float = 0  # The last family counts as later by this share of a machine's work.


def heeds(problem: Problem) -> list[Heed]:
    """Those that differ in this shop, from the mildest on. The first heeds nothing."""
    deadlines = (0,) if latest_starts(problem) is None else (0, 1, 16)
    bans = (0,) if family_levels(problem) is None else (0, 0.05, 0.3, 8)
    return [Heed(weight, share) for share in bans for weight in deadlines]


def static_of(problem: Problem, heed: Heed) -> Array:
    """The rule's term for each option, in ticks."""
    shop, far = problem.shop, horizon(problem)
    term = np.zeros(len(shop.job))
    if heed.bans:
        load = shop.duration.sum(dtype=float) / len(shop.machine_free)
        term += heed.bans * load * family_levels(problem)[shop.family]  # type: ignore[index]
    if heed.deadlines and (latest := latest_starts(problem)) is not None:
        term += np.where(latest < far, float(heed.deadlines) * (latest - far) - 10.0 * far, 0)
    return term[shop.option_operation]
