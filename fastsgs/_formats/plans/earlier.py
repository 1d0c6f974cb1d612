"""A plan's table, read row by row for a shop that may have changed since."""

import json
import re
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np

from fastsgs._arrays import Array
from fastsgs._formats.cells import CellError, name_of
from fastsgs._formats.options import Options
from fastsgs._formats.plans.cells import (
    identified,
    names_in,
    operations_in,
    own_column,
    step_of,
    times_in,
    times_of,
)
from fastsgs._formats.source import quoted, warn
from fastsgs._formats.tables.columns import Table
from fastsgs._formats.tables.labels import as_read, step_labels
from fastsgs._formats.tables.states import flag_of
from fastsgs._model.clocks import end_at, worked
from fastsgs._model.core import core_of
from fastsgs._model.floor.matching import UNMATCHED, by_name, by_place, ranks
from fastsgs._model.floor.planned import LOCKED, Planned, has_new_steps, numbers
from fastsgs._model.floor.record import OPEN, STATUSES
from fastsgs._model.instance import Instance

_LIKE_A_LOCK = r"\b(frozen|freeze|fix(ed)?|pin(ned)?|firm(ed)?|hold)\b|\w.*\block|\block(ed)?\W"


def planned_rows(table: Table, shop: Instance, options: Options, finished: Array) -> Planned:
    """`finished` says which jobs have lost steps that are done."""
    times = times_in(table, shop, options, in_full=False)
    job, machine = identified(table["job"], shop, "job"), None
    if column := table.get("machine"):
        machine = identified(column, shop, "machine")
    operation, is_by_name = _operations(table, shop, job, times["start"], finished)
    if machine is None and core_of(shop).shop.has_choice and len(table):
        cause = "the shop has a choice of machines, so its plan needs a column for the machine"
        raise table.sheet.error(cause, table.header.row)
    if machine is None:
        machine = np.where(operation == UNMATCHED, UNMATCHED, core_of(shop).shop.machine[operation])
    for title in (
        "setup_start",
        "setup_duration",
        "paused",
        "lag",
        "worked",
        "ready",
        "planned_at",
    ):
        times[title] = times_of(table, title, shop, options)
    end, duration = _ends_and_durations(shop, operation, machine, times)
    texts = [table.get("job"), table.get("step"), own_column(table, "family")]
    cells = cache(lambda: [column and names_in(column, required=False) for column in texts])

    def names(at: int) -> Any:
        job, step, family = (each[0][each[1][at]] if each else "" for each in cells())
        return job, step_of(step), family or None

    waits = np.flatnonzero(~np.isnan(times["ready"]) & (job != UNMATCHED))
    is_ours = not np.isnan(times["planned_at"]).all()
    return Planned(
        *(operation, job, machine, times["start"], end, duration),
        *(times["setup_duration"], times["setup_start"], times["lag"], times["worked"]),
        status=_statuses(table) if is_ours else np.full(len(table), OPEN),
        names=names,
        has_new_steps=has_new_steps(shop, job, operation, by_name=is_by_name, finished=finished),
        ready=dict(zip(job[waits].tolist(), times["ready"][waits].tolist(), strict=True)),
        left_in=_left_in(table, shop),
        now=float(np.nanmax(times["planned_at"])) if is_ours else None,
        locked=_locked(table),
    )  # fmt: skip


def _operations(
    table: Table, shop: Instance, job: Array, start: Array, finished: Array
) -> tuple[Array, bool]:
    """Each row's operation, and whether the steps' names tell that."""
    if not (column := table.get("step")):
        with suppress(ValueError):
            return operations_in(table, shop, start)[0], True
        return by_place(job, ranks(job, start), shop, finished), False
    names, codes = column.names()
    key = np.where(job == UNMATCHED, -1 - table["job"].codes, job) * len(names) + codes
    if (again := ranks(key, np.arange(len(key))) > 0).any():
        first = table.row_name(np.argmax(key == key[again.argmax()]))
        raise column.error(f"the job has that step in {first} too", int(again.argmax()))
    if (own := step_labels(shop)) == shop.step.tolist():
        place = np.array(
            [int(name) if name.isdecimal() else 0 for name in map(step_of, names)], float
        )[codes]
        if not (place.min() == 0 < place.max() <= shop.n_operations + len(table)):
            place = ranks(job, ranks(job, start) + place * len(table))
        return by_place(job, place.astype(np.int64), shop, finished), False
    exact = {name: code for code, name in enumerate(names)}
    alike = {step_of(name): code for name, code in exact.items()}
    code = {
        label: exact.get(as_read(label), alike.get(step_of(as_read(label)), len(names)))
        for label in set(own)
    }
    return by_name(job, codes, shop.job, np.array([code[label] for label in own])), True


def _ends_and_durations(
    shop: Instance, operation: Array, machine: Array, times: dict[str, Array]
) -> tuple[Array, Array]:
    """Where a row was edited, its start and end count. What it lacks follows from the shop."""
    core, start = core_of(shop), times["start"]
    end, duration = (times.get(role, np.full(len(start), np.nan)) for role in ("end", "duration"))
    end = np.where(end >= start, end, np.nan)
    agrees = np.abs(end - start - duration - np.nan_to_num(times["paused"])) < 1e-3 / core.scale
    at = np.flatnonzero(~agrees)
    k, clocks = machine[at].clip(0), core.shop.clocks
    first, last = (
        np.rint(np.nan_to_num(t[at]) * core.scale).astype(np.int64) for t in (start, end)
    )
    option = core.options(operation[at].clip(0), k)
    usual = np.where(
        option < 0, core.shop.duration[operation[at]], core.shop.option_duration[option]
    )
    usual = np.where(
        np.isnan(duration[at]), usual * (operation[at] >= 0), duration[at] * core.scale
    )
    own, lacks = worked(clocks, k, first), np.isnan(end[at])
    usual_end = np.maximum(end_at(clocks, k, own + np.rint(usual).astype(np.int64)), first)
    end[at] = np.where(lacks, start[at] + (usual_end - first) / core.scale, end[at])
    closed = last - first - (worked(clocks, k, last) - own)
    duration = duration.copy()
    duration[at] = np.where(lacks, usual / core.scale, (end - start)[at] - closed / core.scale)
    return end, duration


def _statuses(table: Table) -> Array:
    def status(cell: Any) -> int:
        if (word := name_of(cell).lower() or STATUSES[OPEN]) not in STATUSES:
            raise CellError(f"it must be one of {', '.join(STATUSES)}")
        return STATUSES.index(word)

    if not (column := own_column(table, "status")):
        return np.full(len(table), OPEN)
    return np.array(column.parsed(status))[column.codes]


def _locked(table: Table) -> list[int]:
    def mark(cell: Any) -> bool:
        if (flag := flag_of(cell)) is None and name_of(cell).lower() != LOCKED:
            raise CellError("it must be yes, x or 1 for a row that is to stay, or else empty")
        return flag is not False

    for column in table.columns():
        if re.search(_LIKE_A_LOCK, column.name.casefold()) and any(map(flag_of, column.cells)):
            warn(
                f"{table.sheet.place()}: the column {quoted(column.name)} holds no row in its "
                f'place; to lock those that it marks, call it "{LOCKED}"'
            )
    titled = (each for each in table.columns() if each.name.casefold() in (LOCKED, "lock"))
    marks = [np.array(table.take(each, LOCKED).parsed(mark), bool)[each.codes] for each in titled]
    return np.flatnonzero(np.any(marks, axis=0)).tolist()


def _left_in(table: Table, shop: Instance) -> dict[int, str]:
    def families(cell: Any) -> dict[str, str]:
        with suppress(ValueError, RecursionError):
            found = json.loads(name_of(cell) or "{}")
            if isinstance(found, dict) and all(isinstance(name, str) for name in found.values()):
                return found
        raise CellError('it must give machines their families, as in {"Mixer": "White"}')

    column, machines = own_column(table, "last_family"), numbers(shop, "machine")
    pairs = (pair for cell in (column.parsed(families) if column else ()) for pair in cell.items())
    return {machines[name]: family for name, family in pairs if name in machines}
