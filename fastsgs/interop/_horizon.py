"""How far another solver's model of a shop must reach."""

import numpy as np

from fastsgs._arguments import number
from fastsgs._arrays import Array
from fastsgs._model import times
from fastsgs._model.clocks import breaks, end_at, worked
from fastsgs._model.core import core_of
from fastsgs._model.limits.reach import Shifts
from fastsgs._model.pins import Problem, Time
from fastsgs._model.shop import Shop

_MOST_BREAKS = 10**5  # Of one calendar. The common working time is not followed further.


def horizon_of(problem: Problem, completion: Array, given: Time | None) -> int:
    """The caller's horizon in ticks, if each job's earliest `completion` fits; or room for all."""
    if given is None:
        return room_for_any_order(problem.shop)
    core = core_of(problem.instance)
    in_units = number(core.in_units([given], lambda _: "horizon")[0], "horizon", 0)
    if (horizon := int(in_units * core.scale + 1e-6)) < completion.max():
        raise ValueError(
            f"horizon is {given}, but {core.label('job', int(completion.argmax()))} cannot end "
            f"before {core.time_text(int(completion.max()))}"
        )
    return min(horizon, times.MAX_HORIZON)


def room_for_any_order(shop: Shop) -> int:
    """No schedule without needless waiting completes a job later.

    While all machines are open, its critical path is in an operation, a setup or a lag.
    """
    family, host = shop.family[shop.option_operation], shop.option_machine
    into = [shop.setups.max(axis=1, initial=0), shop.initial_setups]
    setup = np.max([0 * host, *(t[host % len(t), family] for t in into if t.size)], axis=0)
    work = np.maximum.reduceat(shop.option_duration + setup, shop.option_first[:-1])
    begin = int(max(shop.job_ready.max(), shop.machine_free.max()))
    if limits := shop.limits:
        begin = int(
            np.concatenate([[begin], limits.earliest, limits.ready, limits.unit_free]).max()
        )
    if shop.clocks is None:
        return begin + int(work.sum() + shop.lag.sum())
    machines = np.unique(host)
    machines = machines[np.unique(shop.clocks.calendars["first"][machines], return_index=True)[1]]
    # Calendars may have little time in common. No step of the path outlasts the slowest.
    loose, longest, lag = begin, int(work.max()) + 1, int(shop.lag.max())
    whole = np.zeros(len(shop.machine_free), np.int64)  # The longest work that must not pause.
    if limits:
        counts = limits.uninterrupted[shop.option_operation] & limits.fits
        np.maximum.at(whole, host, shop.option_duration * counts)
    waits, run = [(k, int(whole[k])) for k in np.flatnonzero(whole).tolist()], Shifts(shop).run
    for _ in work:
        ends = end_at(shop.clocks, machines, worked(shop.clocks, machines, loose) + longest)
        runs = [run(k, int(ends.max()), length, True)[1] for k, length in waits]
        loose = min(max([int(ends.max()), *runs]) + lag, times.MAX_HORIZON)
    if waits:
        return loose
    span = needed = int(work.sum() + shop.lag.sum()) + 1
    while span < 2 * (loose - begin):
        end = min(begin + span, loose)
        closed = [breaks(shop.clocks, k, begin, end, _MOST_BREAKS) for k in machines.tolist()]
        if max(map(len, closed)) == _MOST_BREAKS:
            break
        if (found := _after_open_time(np.concatenate(closed), begin, needed)) <= end:
            return found
        span *= 2
    return loose


def _after_open_time(closed: Array, begin: int, needed: int) -> int:
    """When `needed` ticks from `begin` have passed outside all the rows `(from, to)`."""
    closed = closed[np.argsort(closed[:, 0])]
    opens = np.maximum.accumulate(np.append(begin, closed[:, 1]))
    done = np.append(0, np.cumsum((closed[:, 0] - opens[:-1]).clip(0)))
    last = np.searchsorted(done, needed) - 1
    return int(opens[last] + needed - done[last])
