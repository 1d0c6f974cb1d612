"""What precedences, earliest starts and resources add to the bound on the makespan."""

import numpy as np

from fastsgs._bounds.relaxation import Relaxation
from fastsgs._model.limits.layout import RUN, owners
from fastsgs._model.limits.reach import earliest_runs

_MOST_OPTIONS = 20_000  # Paths are followed in Python.


def limits_bound(relaxed: Relaxation) -> int:
    """The longest path, and for each resource the work that needs it, shared among its units."""
    shop, limits = relaxed.shop, relaxed.shop.limits
    assert limits is not None
    left, bound = np.arange(len(shop.job)) >= shop.job_next[shop.job], 0
    if len(shop.option_machine) <= _MOST_OPTIONS and left.any():
        bound = int((earliest_runs(shop)[1] + shop.lag)[left].max())
    # An operation needs a resource if all its options do.
    pairs = limits.held * len(left) + relaxed.operation[owners(limits.held_first)]
    pairs, options = np.unique(pairs, return_counts=True)
    resource, o = np.divmod(pairs, len(left))
    needs = (
        (options == np.diff(shop.option_first)[o]) & left[o] & (limits.during[resource] & RUN > 0)
    )
    work = np.zeros(len(limits.count), np.int64)
    np.add.at(work, resource[needs], shop.duration[o[needs]])
    return max(bound, int((-(-work // limits.count)).max(initial=0)))
