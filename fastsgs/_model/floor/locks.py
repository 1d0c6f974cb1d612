"""Locks: operations that must run at a given time, while other work may go before them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fastsgs._arrays import Array
from fastsgs._model import times
from fastsgs._model.core import core_of
from fastsgs._model.details import details_of, with_details
from fastsgs._model.floor.matching import UNMATCHED
from fastsgs._model.floor.past import Past
from fastsgs._model.floor.planned import Planned
from fastsgs._model.floor.record import OPEN
from fastsgs._model.instance import Instance, on_grid
from fastsgs._model.intake import FlatJobs
from fastsgs._model.judges.choices import chosen_machines
from fastsgs._model.judges.error import InfeasibleError
from fastsgs._model.limits.intake import operations_of
from fastsgs._model.limits.reach import Shifts

Locks = dict[int, tuple[float, int]]  # By operation: its start in the shop's unit, and machine.


def locks_of(instance: Instance, rows: Planned, given: Any, past: Past | None) -> Locks:
    """Those that the plan marks and that are still to come; the `given` ones go before them."""
    core, locks = core_of(instance), dict[int, Any]()
    if not isinstance(given, Mapping | None):
        raise ValueError(f"locked is {given!r:.60}; it must be a dict of {{operation: start}}")
    for row in rows.locked:
        o, k = int(rows.operation[row]), int(rows.machine[row])
        if o != UNMATCHED and (past is None or past.status[o] == OPEN):
            locks[o] = rows.start[row], None if k == UNMATCHED else k
    named = operations_of(core, list(given or ()), lambda _: "a key of locked").tolist()
    for o, lock in zip(named, (given or {}).values(), strict=True):
        locks[o] = lock if isinstance(lock, tuple | list) else (lock, None)
        if len(locks[o]) != 2:
            raise ValueError(f"locked holds {lock!r:.60}; give a start, or (start, machine)")
    operations = [o for o, (start, _) in locks.items() if start is not None]

    def place(index: int) -> str:
        return f"locked start of {core.describe(operations[index])}"

    starts = core.in_units([locks[o][0] for o in operations], place, past=True)
    hosts = [locks[o][1] for o in operations]
    machines = chosen_machines(core, np.array(operations, int), hosts, "locked", "(start, machine)")
    pairs = zip(times.checked(starts, place, signed=True).tolist(), machines.tolist(), strict=True)
    return {
        o: lock for o, lock in zip(operations, pairs, strict=True) if _is_to_come(o, *lock, past)
    }


def _is_to_come(o: int, start: float, machine: int, past: Past | None) -> bool:
    if past is None:
        return True
    core, tick = past.core, round(start * past.core.scale)
    locked = f"{core.describe(o)} is locked at {core.time_text(tick)}"
    if past.status[o] != OPEN and (past.start[o], past.machine[o]) != (tick, machine):
        raise InfeasibleError(f"{locked}, but it has begun, at {core.time_text(past.start[o])}")
    if past.status[o] == OPEN and start * core.scale < past.now - 1e-6:
        raise InfeasibleError(
            f"{locked}, which is past, but it has not begun; move or lift the lock"
        )
    return past.status[o] == OPEN


def with_locks(instance: Instance, locks: Locks, left: Array | None) -> Instance:
    """Each has one machine, and an earliest start and a deadline that leave it no room.

    `left` is the share of each operation that is still to be done.
    """
    starts = np.array([start for start, _ in locks.values()])
    instance, ticks = on_grid(instance, starts, lambda _: "a locked start")
    core, details = core_of(instance), details_of(instance)
    shop, limits, run = core.shop, core.shop.limits, Shifts(core.shop).run
    earliest, deadlines = dict(instance.earliest_starts), dict(instance.deadlines)
    kept = ~np.isin(shop.option_operation, list(locks))
    for (o, (_, k)), start in zip(locks.items(), ticks.tolist(), strict=True):
        kept[option := core.options(np.array([o]), np.array([k]))[0]] = True
        work = int(np.ceil(shop.option_duration[option] * (1 if left is None else left[o]) - 1e-6))
        begins, end = run(k, max(start, 0), work, False)
        faults = {f"{core.label('machine', k)} does not work then": begins != start}
        if limits:
            faults |= {
                "its earliest start is later": start < limits.earliest[o],
                "it would end after its deadline": end > limits.deadline[o],
                "it would have to pause": limits.uninterrupted[o] and end - start > work,
            }
        for cause in filter(faults.get, faults):
            raise InfeasibleError(
                f"{core.describe(o)} is locked at {core.time_text(start)}, but {cause}"
            )
        earliest[o], deadlines[o] = (times.from_ticks(time, core.scale) for time in (start, end))
    durations = times.from_ticks(shop.option_duration[kept], core.scale)
    choices = np.bincount(shop.option_operation[kept])
    locked = instance.replace(
        jobs=FlatJobs(np.diff(shop.job_first), shop.option_machine[kept], durations, choices),
        earliest_starts=earliest,
        deadlines=deadlines,
        _as_it_ran=True,  # They are checked against the past.
    )
    return with_details(
        locked, details, setup=None if details.setup is None else details.setup[kept]
    )
