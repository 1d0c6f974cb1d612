"""Setups that are under way. They go on, though their operations have not begun."""

from typing import NamedTuple

import numpy as np

from fastsgs._arrays import Array
from fastsgs._model.clocks import end_at, worked
from fastsgs._model.floor.matching import UNMATCHED
from fastsgs._model.floor.past import Past
from fastsgs._model.floor.planned import family_names
from fastsgs._model.floor.record import OPEN, Record
from fastsgs._model.judges.feasibility import breaches
from fastsgs._model.judges.limits import misses
from fastsgs._model.limits.layout import owners
from fastsgs._model.timing import Timing


class UnderWay(NamedTuple):
    record: Record  # With the setups that machines merely end.
    committed: Array  # The operations that keep their starts, in their machines' order.
    usual: Array  # Those whose setups the record holds, and which are just as the shop says.


def setups_under_way(past: Past, timing: Timing, record: Record, stopped: Array) -> UnderWay:
    """`timing` is the plan after the `record`.

    An operation keeps its start if it can run just as planned. Otherwise the machine merely ends
    the setup, unless it would then need another within the family: in that case the work that
    leads up to the operation keeps its starts too.
    """
    plan, shop = past.plan, past.core.shop
    order = timing.not_begun(timing.order)
    order = order[(timing.machine == plan.machine)[order] | np.isin(order, stopped)]
    since = np.where(np.isnan(plan.setup_start), timing.setup_start, plan.setup_start)
    setup = np.where(np.isnan(plan.setup), timing.setup, plan.setup)
    leads = np.diff(timing.machine[order], prepend=-1) != 0
    has_begun = (setup > 0) & (since < past.now) & (plan.start >= past.now)
    has_begun &= (record.machine_free[timing.machine] <= since) & (past.reports.status != OPEN)
    if not (begun := order[leads & has_begun[order]].tolist()):
        return UnderWay(record, order[:0], order[:0])
    holds, before = np.zeros(len(since), bool), np.full(len(since), UNMATCHED)
    holds[order] = ~np.any(list(breaches(timing, order)[0].values()), axis=0)
    holds &= timing.setup_start >= np.minimum(since, past.now)
    holds &= (timing.end == plan.end) & (plan.start >= past.now)
    if limits := timing.core.shop.limits:  # What else depends on others is planned anew.
        holds[order] &= ~np.any(list(misses(timing, order).values()), axis=0)
        holds[limits.arcs[1][past.status[limits.before] == OPEN]] = False
        holds[shop.option_operation[owners(limits.held_first)]] = False
    before[order[~leads]] = np.roll(order, 1)[~leads]
    committed: set[int] = set()
    for o in begun:
        again = timing.core.setup_ticks(timing.machine[o], shop.family[o], shop.family[o])
        needed = _leading_up_to(o, timing, before, most=len(order) if again else 1)
        committed |= needed if holds[list(needed)].all() else set()
    others = np.setdiff1d(begun, list(committed)).astype(np.int64)
    k, names = timing.machine[others], family_names(past.instance)
    own_end = worked(shop.clocks, k, since[others].astype(np.int64)) + setup[others].astype(
        np.int64
    )
    free, family, done = (
        a.copy() for a in (record.machine_free, record.machine_family, record.setup_begun)
    )
    free[k], family[k] = end_at(shop.clocks, k, own_end).clip(past.now), shop.family[others]
    done[k] = setup[others]
    left_in = record.left_in | {each: str(names[family[each]]) for each in k.tolist()}
    is_usual = (holds & (setup == timing.setup))[others] & ~np.isin(k, list(record.left_in))
    return UnderWay(
        record._replace(
            machine_free=free, machine_family=family, setup_begun=done, left_in=left_in
        ),
        order[np.isin(order, list(committed))],
        others[is_usual],
    )


def _leading_up_to(o: int, timing: Timing, before: Array, most: int) -> set[int]:
    """The operation, and all that have not begun and precede it; none if they are over `most`."""
    found, stack = {o}, [o]
    while stack and len(found) <= most:
        o = stack.pop()
        in_job = o - 1 if o > timing.job_next[timing.core.job[o]] else UNMATCHED
        stack += (new := {in_job, int(before[o])} - found - {UNMATCHED})
        found |= new
    return set() if len(found) > most else found
