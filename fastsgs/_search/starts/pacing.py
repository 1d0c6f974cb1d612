"""A start for a shop in which neither the jobs nor the machines have time to spare.

A rule that fills each idle machine holds up jobs that cannot afford it, and no local move makes
that good. But a job that must never wait says nearly when each of its operations runs, and a
machine that must never idle turns an order into times. Taking turns, each corrects the other.
"""

import numpy as np

from fastsgs._arrays import Array
from fastsgs._model.names import SEMI_ACTIVE
from fastsgs._model.schedule import Schedule
from fastsgs._search.parameters import FULL, PACING_REACH, PACING_TURNS
from fastsgs._search.run import Run
from fastsgs._search.starts.rules import decoded


def paced_start(run: Run) -> list[Schedule]:
    """One schedule, or none if the shop is not of that kind."""
    shop = run.problem.shop
    if shop.has_choice:
        return []
    duration = shop.duration.astype(float)
    work, load = np.bincount(shop.job, duration), np.bincount(shop.machine, duration)
    horizon = max(work.max(), load.max())
    if min(work.mean(), load.mean()) <= FULL * horizon or not work.all():
        return []
    done = np.cumsum(duration) - duration
    unhindered = done - done[shop.job_first[shop.job]] + duration / 2
    slack = (horizon - work)[shop.job]
    middle = unhindered * horizon / work[shop.job]
    for _ in range(PACING_TURNS):
        if run.seconds_left() < 3 * run.seconds_to_prepare():
            return []
        waited = _packed(middle, shop.machine, duration) - unhindered
        middle = unhindered + _along_jobs(waited, shop.job, slack).clip(0, slack)
    return [decoded(run.problem, SEMI_ACTIVE, middle.astype(np.int64))]


def _packed(middle: Array, machine: Array, duration: Array) -> Array:
    """The operations' middles, if each machine runs them in that order without a pause."""
    order = np.lexsort((middle, machine))
    start = np.cumsum(duration[order]) - duration[order]
    packed = np.empty_like(middle)
    packed[order] = start - start[np.searchsorted(machine[order], machine[order])]
    return packed + duration / 2


def _along_jobs(waited: Array, job: Array, slack: Array) -> Array:
    """Running medians. A job has waited nothing before it begins, and its slack when it ends."""
    rows = [
        np.where(np.roll(job, -step) == job, np.roll(waited, -step), slack * (step > 0))
        for step in range(-PACING_REACH, PACING_REACH + 1)
    ]
    return np.sort(np.stack(rows, axis=1))[:, PACING_REACH]
