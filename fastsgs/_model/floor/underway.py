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
from fastsgs._model.judges.limits import first_fault, holds_of
from fastsgs._model.timing import Timing


class UnderWay(NamedTuple):
    record: Record  # With the setups that machines merely end.
    committed: Array  # The operations that keep their starts, in their machines' order.
    usual: Array  # Those whose setups the record holds, and which are just as the shop says.


def setups_under_way(past: Past, timing: Timing, record: Record, stopped: Array) -> UnderWay:
    """`timing` is the plan after the `record`.

    An operation keeps its start if it can run just as planned. Otherwise the machine merely ends
    the setup, unless it would then need another within the family: in that case the work that
    leads up to the operation keeps its starts too. So it does in a shop with limits, while
    those hold.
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
    before[order[~leads]] = np.roll(order, 1)[~leads]
    committed: set[int] = set()
    others_first = _by_limits(timing, order)
    for o in begun:
        again = timing.core.setup_ticks(timing.machine[o], shop.family[o], shop.family[o])
        needed = _leading_up_to(
            o, timing, before, others_first, len(order) if again or shop.limits else 1
        )
        committed |= needed if holds[list(needed)].all() else set()
    if shop.limits and not _is_within_limits(timing, order, holds, [*committed, *begun]):
        committed = set()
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


def _by_limits(timing: Timing, order: Array) -> dict[int, list[int]]:
    """What else goes before each operation: its parts, and the last to take its resources."""
    found: dict[int, list[int]] = {}
    if limits := timing.core.shop.limits:
        operation, resource, begin, _ = holds_of(timing, order)
        turn = np.lexsort((begin, resource))
        turn = turn[np.isin(operation[turn], order)]
        follows = np.diff(resource[turn]) == 0
        first, second = np.hstack(
            [limits.arcs, [operation[turn[:-1]][follows], operation[turn[1:]][follows]]]
        )
        is_to_come = np.isin(first, timing.not_begun(first))
        for a, b in zip(first[is_to_come].tolist(), second[is_to_come].tolist(), strict=True):
            found.setdefault(b, []).append(a)
    return found


def _is_within_limits(timing: Timing, order: Array, holds: Array, kept: list[int]) -> bool:
    """Whether these may keep their starts. They must not stand in the way of a deadline."""
    dated = timing.not_begun(np.array(list(timing.instance.deadlines), np.int64))
    judged = order if dated.size else order[np.isin(order, kept)]
    return bool(holds[dated].all()) and first_fault(timing, judged) is None


def _leading_up_to(
    o: int, timing: Timing, before: Array, others: dict[int, list[int]], most: int
) -> set[int]:
    """The operation, and all that have not begun and precede it; none if they are over `most`."""
    found, stack = {o}, [o]
    while stack and len(found) <= most:
        o = stack.pop()
        in_job = o - 1 if o > timing.job_next[timing.core.job[o]] else UNMATCHED
        stack += (new := {in_job, int(before[o]), *others.get(o, ())} - found - {UNMATCHED})
        found |= new
    return set() if len(found) > most else found
