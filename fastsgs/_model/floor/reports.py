"""What the floor reports of today's operations, checked for contradictions."""

from typing import NamedTuple

import numpy as np

from fastsgs._arrays import Array
from fastsgs._model.core import Core, core_of
from fastsgs._model.details import Progress
from fastsgs._model.floor.planned import numbers
from fastsgs._model.floor.record import DONE, OPEN, RUNNING, STATUSES
from fastsgs._model.instance import Instance

UNSAID = -1


class Reports(NamedTuple):
    """An entry an operation. Times are ticks, and NaN where none is reported."""

    status: Array  # Or UNSAID.
    machine: Array  # Or UNSAID.
    start: Array
    end: Array
    remaining: Array
    place: dict[int, str]  # Of each report's row.

    def error(self, core: Core, operation: int, cause: str) -> ValueError:
        """Names the row."""
        return ValueError(f"{self.place[int(operation)]}: {core.describe(int(operation))} {cause}")


def reports_of(instance: Instance, rows: list[Progress]) -> Reports:
    """Of two rows for one operation, the later counts."""
    told = {row.operation: row for row in rows if row.operation is not None}
    at, size = np.array(list(told), np.int64), instance.n_operations
    machines = numbers(instance, "machine") | {None: UNSAID}
    statuses = {word: code for code, word in enumerate(STATUSES)} | {None: UNSAID}
    for row in told.values():
        if row.actual_machine not in machines:
            raise ValueError(f'{row.place}: the shop has no machine "{row.actual_machine}"')
    codes, times = np.full((size, 2), UNSAID), np.full((size, 3), np.nan)
    if told:
        codes[at] = [(statuses[row.status], machines[row.actual_machine]) for row in told.values()]
        times[at] = np.array([(row.start, row.end, row.remaining) for row in told.values()], float)
    start, end, remaining = np.rint(times.T * core_of(instance).scale)
    place = {o: row.place for o, row in told.items()}
    return Reports(codes[:, 0], codes[:, 1], start, end, remaining, place)


def check_each(core: Core, reports: Reports, now: int) -> None:
    """Raise for a row that contradicts itself, or the clock."""
    status, start, end = reports.status, reports.start, reports.end
    is_told = ~np.isnan(np.fmin(start, end))
    for wrong, cause in (
        (start > end, "starts at {start}, after its end, {end}"),
        ((status == OPEN) & is_told, "is open, so it can have no actual start or end"),
        (start > now, "has begun at {start}, which is after now, {now}"),
        ((status == DONE) & (end > now), "is done, but ends at {end}, which is after now, {now}"),
        ((status == RUNNING) & (end < now), "is running, but ended at {end}, before now, {now}"),
        ((status == DONE) & (reports.remaining > 0), "is done, but has work remaining"),
    ):
        if wrong.any():
            o = int(wrong.argmax())
            ticks = {"start": start[o], "end": end[o], "now": now}
            texts = {name: core.time_text(np.nan_to_num(time)) for name, time in ticks.items()}
            raise reports.error(core, o, cause.format(**texts))


def check_together(core: Core, reports: Reports, machine: Array, now: int) -> None:
    """Raise for two rows that cannot both be true: in one job, or on one machine."""
    status = reports.status
    first = np.fmin(reports.start, np.where(status == RUNNING, now, reports.end))
    last = np.where(status == DONE, np.fmax(reports.start, reports.end), np.inf)
    told = np.flatnonzero(status != UNSAID)
    before, after = told[:-1], told[1:]
    begins_after = (core.job[before] == core.job[after]) & (status[after] != OPEN)
    if (wrong := begins_after & (status[before] != DONE)).any():
        o, other = after[wrong.argmax()], before[wrong.argmax()]
        state = "open" if status[other] == OPEN else "still running"
        cause = f"has begun, but {core.describe(other)} before it is {state}"
        raise reports.error(
            core, o, f"{cause} ({reports.place[other]}); correct the status of one of them"
        )
    timed = told[(status[told] != OPEN) & ~np.isnan(first[told])]
    before, after = timed[:-1], timed[1:]
    if (wrong := (core.job[before] == core.job[after]) & (first[after] < last[before])).any():
        raise _clash(core, reports, before[wrong.argmax()], after[wrong.argmax()], first, "")
    timed = timed[np.lexsort((last[timed], first[timed], machine[timed]))]
    before, after = timed[:-1], timed[1:]
    if (wrong := (machine[before] == machine[after]) & (first[after] < last[before])).any():
        other, o = before[wrong.argmax()], after[wrong.argmax()]
        where = f" on {core.label('machine', machine[o])}"
        if core.shop.has_choice and UNSAID in reports.machine[[o, other]]:
            where += "; if one of them ran elsewhere, give its machine"
        raise _clash(core, reports, other, o, first, where)


def _clash(
    core: Core, reports: Reports, other: int, o: int, first: Array, where: str
) -> ValueError:
    return reports.error(
        core,
        o,
        f"has begun by {core.time_text(first[o])}, while {core.describe(other)} "
        f"({reports.place[other]}) has not ended{where}",
    )
