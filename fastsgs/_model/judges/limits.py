"""Where a schedule breaks its shop's earliest starts, deadlines, bans and resources."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastsgs._arrays import Array
from fastsgs._model.clocks import start_at
from fastsgs._model.judges.ordering import families_before, predecessors
from fastsgs._model.limits.layout import RUN, SETUP, entries_of
from fastsgs._model.limits.reach import first_crowd
from fastsgs._model.timing import Timing


class Holds(NamedTuple):
    """Each time that a unit of a resource is held, from `begin` up to `end`. None is empty."""

    operation: Array  # -1 for a setup that was under way when the plan was made.
    resource: Array
    begin: Array
    end: Array


def holds_of(timing: Timing, order: Array) -> Holds:
    """Those of the timing's record, and then those of the other operations in `order`."""
    core, record, order = timing.core, timing.record, timing.not_begun(order)
    shop, limits = core.shop, core.shop.limits
    assert limits is not None
    own = timing.own_start[order] - predecessors(timing, order)[1]
    since = np.minimum(start_at(shop.clocks, timing.machine[order], own), timing.start[order])
    if record:
        order, since = np.append(record.operations, order), np.append(record.setup_start, since)
    options = core.options(order, timing.machine[order])
    options = np.where(options < 0, shop.option_first[order], options)  # It ran on another machine.
    place, entry = entries_of(limits.held_first, options)
    operation, resource = order[place], limits.held[entry]
    during, start = limits.during[resource], timing.start[operation]
    begin = np.where(during & SETUP, since[place], start)
    columns = np.stack(
        [operation, resource, begin, np.where(during & RUN, timing.end[operation], start)]
    )
    if record and (begun := list(_setups_under_way(timing))):
        columns = np.hstack([np.array(begun).T, columns])
    return Holds(*columns[:, columns[2] < columns[3]])


def _setups_under_way(timing: Timing) -> Iterator[tuple[int, int, int, int]]:
    """Each holds what the first operation of its family that is to come would hold for it."""
    record, shop, limits = timing.record, timing.core.shop, timing.core.shop.limits
    assert record is not None and limits is not None
    for k in np.flatnonzero((record.setup_begun > 0) & (record.machine_free > record.now)).tolist():
        alike = timing.not_begun(np.flatnonzero(shop.family == record.machine_family[k]))
        options = timing.core.options(alike, np.full(len(alike), k))
        for r in limits.held[entries_of(limits.held_first, options[options >= 0][:1])[1]].tolist():
            if limits.during[r] & SETUP:
                yield -1, r, record.now, int(record.machine_free[k])


def misses(timing: Timing, order: Array) -> dict[str, Array]:
    """For each limit on single operations, which of those in `order` break it."""
    core, limits = timing.core, timing.core.shop.limits
    assert limits is not None
    start, end, left_in = timing.start[order], timing.end[order], families_before(timing, order)[1]
    return {
        "earliest": start < limits.earliest[order],
        "pause": limits.uninterrupted[order] & (end - start > timing.duration[order]),
        "forbidden": core.is_forbidden(timing.machine[order], left_in, core.shop.family[order]),
        "deadline": end > limits.deadline[order],
    }


def missed(timing: Timing, order: Array) -> Iterator[tuple[int, str]]:
    """Each operation in `order` that breaks such a limit, and the rest of a sentence about it."""
    core, limits, order = timing.core, timing.core.shop.limits, timing.not_begun(order)
    if limits is None:
        return
    text, left_in = core.time_text, families_before(timing, order)[1]
    for limit, wrong in misses(timing, order).items():
        for o, family in zip(order[wrong].tolist(), left_in[wrong].tolist(), strict=True):
            start, end = text(timing.start[o]), text(timing.end[o])
            machine = core.label("machine", timing.machine[o])
            if limit == "earliest":
                yield o, f"starts at {start}, before its earliest start, {text(limits.earliest[o])}"
            elif limit == "pause":
                yield o, f"must not pause, but {machine} has a break between {start} and {end}"
            elif limit == "deadline":
                yield o, f"ends at {end}, after its deadline, {text(limits.deadline[o])}"
            else:
                source = "its start" if family < 0 else core.label("family", family)
                target = core.label("family", core.shop.family[o])
                yield o, f"needs a forbidden changeover of {machine}, from {source} to {target}"


def missed_by_operation(timing: Timing) -> dict[int, str]:
    """All that `missed` says of each operation, in one text."""
    found: dict[int, str] = {}
    for o, cause in missed(timing, timing.order):
        found[o] = f"{found[o]}; {cause}" if o in found else cause
    return found


def first_fault(timing: Timing, order: Array) -> str | None:
    """What the operations in `order`, which have not begun, break first."""
    core, limits = timing.core, timing.core.shop.limits
    assert limits is not None
    operation, resource, begin, end = holds_of(timing, order)
    judged = np.isin(operation, order)
    if (crowd := first_crowd(resource, begin, end, limits.count, judged)).size:
        wanted = timing.instance.resources[resource[crowd[0]]]
        names = [core.describe(o) if o >= 0 else "a setup" for o in operation[crowd][:6].tolist()]
        return (
            f'resource "{wanted.name}" has {wanted.count} unit{"s" * (wanted.count > 1)}, but at '
            f"{core.time_text(begin[crowd].max())} it is held by {len(crowd)}: {', '.join(names)}"
        )
    return next((f"{core.describe(o)} {cause}" for o, cause in missed(timing, order)), None)
