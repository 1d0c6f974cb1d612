"""What a shop's limits rule out before any search."""

from bisect import bisect_right
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from fastsgs._arrays import Array
from fastsgs._model.core import Core
from fastsgs._model.judges.error import InfeasibleError
from fastsgs._model.limits.arcs import arcs_of, cycle_text, in_order, waited_for
from fastsgs._model.limits.layout import RUN, entries_of
from fastsgs._model.shop import NO_DUE, Shop
from fastsgs._model.times import from_ticks

if TYPE_CHECKING:
    from fastsgs._model.instance import Instance


class Shifts:
    """The working intervals of a shop's machines, for one operation at a time."""

    def __init__(self, shop: Shop) -> None:
        self.clocks, self.table = shop.clocks, cache(self._table)
        self.calendar = [] if shop.clocks is None else shop.clocks.calendars.tolist()

    def _table(self, first: int, last: int) -> tuple[list[int], list[int]]:
        assert self.clocks is not None
        span = slice(first, last + 1)
        return self.clocks.opens[span].tolist(), self.clocks.done[span].tolist()

    def run(self, machine: int, time: int, work: int, whole: bool) -> tuple[int, int]:
        """The first start from `time` on, and its end. NO_DUE if no interval holds it `whole`."""
        if self.clocks is None:
            return time, time + work
        first, last, period, each, *_ = self.calendar[machine]
        opens, done = self.table(first, last)

        def at(own: int) -> tuple[int, int]:
            """When the machine's clock shows this, and how long it then runs on."""
            rounds = max(0, (own - done[-1]) // each + 1)
            i = bisect_right(done, own := own - rounds * each) - 1
            return opens[i] + own - done[i] + rounds * period, done[i + 1] - own

        rounds = max(0, (time - opens[-1]) // period + 1)
        i = bisect_right(opens, time - rounds * period) - 1
        own = min(done[i] + time - rounds * period - opens[i], done[i + 1]) + rounds * each
        enough = max(own, done[-1]) + 2 * each
        while whole and (left := at(own)[1]) < work:
            if (own := own + left) > enough:
                return NO_DUE, NO_DUE
        return at(own)[0], at(own + work - 1)[0] + 1 if work else at(own)[0]


def earliest_runs(shop: Shop) -> tuple[Array, Array]:
    """The least start and end of each operation, if it had only its predecessors to wait for."""
    limits, order = shop.limits, in_order(*arcs_of(shop), np.arange(len(shop.job))).tolist()
    assert limits is not None
    waits, run = waited_for(shop), Shifts(shop).run
    floor = np.max([limits.earliest, limits.ready, shop.job_ready[shop.job]], axis=0).tolist()
    first, lag, whole = shop.option_first.tolist(), shop.lag.tolist(), limits.uninterrupted.tolist()
    columns = shop.option_machine, shop.machine_free[shop.option_machine], shop.option_duration
    options = list(zip(*(column.tolist() for column in columns), strict=True))
    start, end = [0] * len(order), [0] * len(order)
    for o in order:
        time = max([floor[o], *(end[other] + lag[other] for other in waits[o])])
        own = options[first[o] : first[o + 1]]
        runs = [run(k, max(time, free), work, whole[o]) for k, free, work in own]
        start[o], end[o] = min(runs)[0], min(NO_DUE, *(done for _, done in runs))
    return np.array(start), np.array(end)


def check_structure(core: Core, shift: Array) -> None:
    """Refuses a cycle, and work that fits no shift."""
    shop, limits = core.shop, core.shop.limits
    assert limits is not None
    if not (fits := np.logical_or.reduceat(limits.fits, shop.option_first[:-1])).all():
        option = shop.option_first[o := int(fits.argmin())]
        k = shop.option_machine[option]
        unit = f" {core.time_unit}" * bool(core.time_unit)
        others = "; nor does it fit its other machines" if shop.machine[o] < 0 else ""
        raise InfeasibleError(
            f"{core.describe(o)} must not pause, but it takes "
            f"{from_ticks(int(shop.option_duration[option]), core.scale)}{unit} on "
            f"{core.label('machine', k)}, whose longest regular shift is "
            f"{from_ticks(int(shift[k]), core.scale)}{others}"
        )
    arcs = arcs_of(shop)
    if len(order := in_order(*arcs, np.arange(len(shop.job)))) < len(shop.job):
        raise ValueError(f"the precedences form a cycle: {cycle_text(*arcs, order, core.describe)}")


def check_deadlines(
    instance: "Instance", core: Core, shop: Shop, locked: list[int] | None = None
) -> None:
    """Refuses a deadline that is out of reach in an empty `shop`, and locks that collide.

    With `locked`, only the deadlines of those operations must be within reach.
    """
    limits = shop.limits
    assert limits is not None
    start, end = earliest_runs(shop)
    late = np.flatnonzero(end > limits.deadline)
    if (late := late if locked is None else np.intersect1d(late, locked)).size:
        o = int(late[end[late].argmin()])
        if locked:
            raise InfeasibleError(
                f"{core.describe(o)} is locked at {core.time_text(limits.earliest[o])}, but its "
                f"job and its machine are not ready before {core.time_text(start[o])}"
            )
        raise InfeasibleError(
            f"the deadline of {core.describe(o)} is {core.time_text(limits.deadline[o])}, but even "
            f"with no other work in its way it cannot end before {core.time_text(end[o])}"
        )
    locks = np.flatnonzero((end == limits.deadline) & (shop.machine >= 0) & (end > start))
    place, entry = entries_of(limits.held_first, shop.option_first[locks])
    runs = limits.during[limits.held[entry]] & RUN > 0
    holders = np.append(locks, locks[place[runs]])
    what = np.append(len(limits.count) + shop.machine[locks], limits.held[entry[runs]])
    count = np.append(limits.count, np.ones(len(shop.machine_free), np.int64))
    if (crowd := first_crowd(what, start[holders], end[holders], count)).size:
        r = int(what[crowd[0]])
        name = (
            f'resource "{instance.resources[r].name}", which has {count[r]},'
            if r < len(limits.count)
            else core.label("machine", r - len(limits.count))
        )
        raise InfeasibleError(
            f"locks collide: {' and '.join(map(core.describe, holders[crowd][:6].tolist()))} must "
            f"each hold {name} at {core.time_text(start[holders[crowd]].max())}"
        )


def units_taken(what: Array, begin: Array, end: Array) -> Array:
    """For each hold, which is not empty: the units in use once it has taken its own."""
    change = np.repeat([1, -1], len(what))
    order = np.lexsort((change, np.append(begin, end), np.tile(what, 2)))
    level = np.empty(len(order), np.int64)
    level[order] = change[order].cumsum()
    return level[: len(what)]


def first_crowd(
    what: Array, begin: Array, end: Array, count: Array, judged: Array | bool = True
) -> Array:
    """The holds that first want more units than there are, as one of the `judged` begins."""
    over = np.flatnonzero((units_taken(what, begin, end) > count[what]) & judged)
    if not over.size:
        return over
    at = over[begin[over].argmin()]
    return np.flatnonzero((what == what[at]) & (begin <= begin[at]) & (end > begin[at]))
