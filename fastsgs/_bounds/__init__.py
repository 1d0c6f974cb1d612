"""Lower bounds: each job on its own, and each machine or pool of machines on its own.

They use NumPy alone, so that printing a result compiles nothing.
"""

from collections.abc import Sequence

from fastsgs._bounds.changeovers import setup_bound
from fastsgs._bounds.latest import latest_bound
from fastsgs._bounds.limits import limits_bound
from fastsgs._bounds.pools import pools_of
from fastsgs._bounds.relaxation import relax
from fastsgs._bounds.sums import sum_bound
from fastsgs._model.names import MAKESPAN, MAX_LATENESS, OBJECTIVES, TOTAL_SETUP_TIME
from fastsgs._model.shop import Shop

_LARGEST = 9 * 10**18  # A weighted sum can pass 64 bits, which kernels cannot take.


def lower_bound(shop: Shop, objective: int) -> int:
    """No schedule from the shop's starting point has a lower value, in the kernels' integers."""
    return weighted_bound(shop, [int(code == objective) for code in range(len(OBJECTIVES))])


def weighted_bound(shop: Shop, weights: Sequence[int]) -> int:
    """The same for a sum of the objectives, with a weight for each."""
    relaxed = relax(shop)
    timed = any(weight for code, weight in enumerate(weights) if code != TOTAL_SETUP_TIME)
    pools = pools_of(relaxed) if timed else []

    def term(code: int) -> int:
        if code == TOTAL_SETUP_TIME:
            return setup_bound(relaxed)
        if code == MAKESPAN and shop.limits:
            return max(latest_bound(relaxed, pools, 0 * shop.due), limits_bound(relaxed))
        if code in (MAKESPAN, MAX_LATENESS):
            return latest_bound(relaxed, pools, shop.due * (code == MAX_LATENESS))
        return sum_bound(relaxed, pools, code)

    total = sum(int(weight) * term(code) for code, weight in enumerate(weights) if weight)
    return max(-_LARGEST, min(total, _LARGEST))
