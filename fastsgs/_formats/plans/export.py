"""A schedule as the tables that a planner hands on."""

import json
from collections.abc import Mapping
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from fastsgs._arrays import Array
from fastsgs._formats.mapping import ROLES
from fastsgs._formats.sheets.output import Alarming, Columns, Printing, Share, printable
from fastsgs._formats.tables.labels import labels, moments, step_labels
from fastsgs._formats.tables.titles import folded, rank
from fastsgs._model.clocks import worked
from fastsgs._model.core import core_of
from fastsgs._model.dates import SECONDS_PER_UNIT
from fastsgs._model.details import details_of
from fastsgs._model.floor.explanation import Delays, routing_setups
from fastsgs._model.floor.planned import LOCKED, locked_in, work_done
from fastsgs._model.floor.record import STATUSES, Record
from fastsgs._model.instance import Instance
from fastsgs._model.judges.limits import missed_by_operation
from fastsgs._model.schedule import Schedule, changes_of
from fastsgs._model.shop import NO_DUE
from fastsgs._model.times import from_ticks
from fastsgs._model.timing import Timing, timing_of

PLAN_SHEET = "Plan"

_LENGTHS = ("setup_duration", "duration", "paused", "routing_setup", "lag")
_FOR_THE_NEXT_PLAN = ("lag", "planned_at", "worked", "ready", "last_family")
_OWN_TITLES = frozenset(
    map(folded, (*_LENGTHS, *_FOR_THE_NEXT_PLAN, "family", "setup_start", "status", "change"))
) | {LOCKED, "lock", "misses"}


def plan_columns(schedule: Schedule) -> Columns:
    """A row an operation, by machine and then in the machine's order."""
    shop, timing = schedule.instance, timing_of(schedule)
    steps, order = step_labels(shop), timing.order
    columns = {
        "job": labels(shop, "job", shop.job[order]),
        "step": [steps[operation] for operation in order.tolist()],
        "machine": labels(shop, "machine", timing.machine[order]),
        "family": labels(shop, "family", shop.family[order]),
        "setup_start": moments(shop, timing.setup_start[order]),
        "setup_duration": _lengths(shop, timing.setup[order]),
        "start": moments(shop, timing.start[order]),
        "end": moments(shop, timing.end[order]),
        "duration": _lengths(shop, timing.duration[order]),
    }
    if shop.job_names and not shop.family_names and np.array_equal(shop.family, shop.job):
        columns["family"] = columns["job"]
    if (paused := timing.end - timing.start - timing.duration).any() or shop.calendars is not None:
        columns["paused"] = _lengths(shop, paused[order])
    if (in_routing := routing_setups(timing)).any():
        columns["routing_setup"] = _lengths(shop, in_routing[order])
    if core_of(shop).shop.has_lags:
        columns["lag"] = shop.lags[order].tolist()
    columns |= _export_columns(details_of(shop).columns, order, _OWN_TITLES)
    if misses := missed_by_operation(timing):
        columns["misses"] = [printable(misses.get(operation)) for operation in order.tolist()]
    if (is_locked := locked_in(schedule)).any():
        columns[LOCKED] = ["yes" if mark else None for mark in is_locked[order].tolist()]
    if (changes := changes_of(schedule)) is not None:
        columns["change"] = [changes[operation] or None for operation in order.tolist()]
    return columns | (_record_columns(timing, timing.record) if timing.record else {})


def _export_columns(
    cells: Mapping[str, Array], operations: Array, taken: frozenset[str]
) -> Columns:
    """Under their own titles, unless those would be taken for the plan's."""
    columns = {}
    for title, column in cells.items():
        is_role = any(rank(title, "plan", role) is not None for role in ROLES["plan"])
        shown = f"export {title}" if is_role or folded(title) in taken else title
        columns[printable(shown)] = list(map(printable, column[operations].tolist()))
    return columns


def _record_columns(timing: Timing, record: Record) -> Columns:
    """With what the next plan must inherit from operations that have no row any more."""
    shop, order = timing.instance, timing.order
    size, row = len(order), np.argsort(order)
    columns: Columns = {
        "status": np.array(STATUSES)[record.statuses(size)[order]].tolist(),
        "planned_at": moments(shop, np.array([record.now])) * size,
    }
    if not np.isnan(done := work_done(timing)[order]).all():
        columns["worked"] = [None if time != time else time for time in _lengths(shop, done)]
    if timing.awaited:
        columns["ready"] = [None] * size
        ready = moments(shop, np.array(list(timing.awaited.values())))
        for job, moment in zip(timing.awaited, ready, strict=True):
            columns["ready"][row[timing.job_next[job]]] = moment
    families: dict[int, dict[str, str]] = {}
    machines = np.array(list(record.left_in), int)
    lasts = (np.searchsorted(timing.machine[order], machines, "right") - 1).clip(0).tolist()
    for at, k, name in zip(
        lasts, machines.tolist(), labels(shop, "machine", machines), strict=True
    ):
        families.setdefault(at, {})[str(name)] = record.left_in[k]
    if families:
        columns["last_family"] = [None] * size
        for at, names in families.items():
            columns["last_family"][at] = json.dumps(names, ensure_ascii=False)
    return columns


def plan_sheets(schedule: Schedule) -> tuple[dict[str, Columns], dict[str, Printing]]:
    """The plan's workbook: its operations, its jobs and its machines; and how each is shown."""
    timing = timing_of(schedule)
    sheets = {
        PLAN_SHEET: plan_columns(schedule),
        "Jobs": _jobs(timing),
        "Machines": _machines(timing),
    }
    if isinstance(getattr(schedule.instance.plan_start, "tzinfo", None), ZoneInfo):
        for columns in sheets.values():
            columns.update({title: list(map(_local, cells)) for title, cells in columns.items()})
    return sheets, _printing(timing)


def _printing(timing: Timing) -> dict[str, Printing]:
    """Times show whole minutes, unless the typical operation is too short for that."""
    shop, core = timing.instance, timing.core
    typical = np.median(timing.duration) / core.scale
    fraction = "0" if typical >= 10 else "0.00" if typical >= 0.1 else "0.0000"
    totals = (_timed(shop, title) for title in ("lateness", "work", "setups", "idle"))
    planned_at = f", as of {core.time_text(timing.record.now)}" if timing.record else ""
    shared = Printing(
        is_tight=True,
        formats=dict.fromkeys((*_LENGTHS, *totals), fraction) if core.scale > 1 else {},
        shows_seconds=bool(typical * SECONDS_PER_UNIT.get(shop.time_unit or "", 0) < 300),
    )
    misses = missed_by_operation(timing)
    own: dict[str, Any] = {
        PLAN_SHEET: {
            "page_for_each": "machine",
            "hidden": ("paused", *_FOR_THE_NEXT_PLAN),
            "marked": ("misses", ("ends", "needs", "starts", "must"))
            if misses
            else ("change", ("new", "resequenced", "from ", "other machine")),
            "faded": ("status", ("done",)),
        },
        "Jobs": {"wrapped": ("held up by",)},
        "Machines": {},
    }
    name = printable(f"{shop.name}: " if shop.name else "")
    return {
        sheet: shared._replace(heading=f"{name}{sheet}{planned_at}", **changes)
        for sheet, changes in own.items()
    }


def _local(cell: Any) -> Any:
    """A date as the shop's clock shows it, but for the hour that this clock shows twice."""
    if (
        isinstance(cell, datetime)
        and cell.utcoffset() == cell.replace(fold=1 - cell.fold).utcoffset()
    ):
        return cell.replace(tzinfo=None)
    return cell


def _lengths(shop: Instance, ticks: Array) -> list[Any]:
    return from_ticks(ticks, core_of(shop).scale).tolist()


def _timed(shop: Instance, title: str) -> str:
    return f"{title} ({shop.time_unit})" if shop.time_unit else title


def _jobs(timing: Timing) -> Columns:
    shop = timing.instance
    packed = core_of(shop).shop
    columns = {"job": labels(shop, "job", np.arange(shop.n_jobs))}
    if packed.release.any():
        columns["release"] = moments(shop, packed.release)
    columns["completion"] = moments(shop, timing.completion)
    if shop.due_dates is not None:
        is_due = packed.due != NO_DUE
        due = np.where(is_due, packed.due, timing.completion)
        lateness = [Alarming(t) if t > 0 else t for t in _lengths(shop, timing.completion - due)]
        for title, cells in {"due": moments(shop, due), _timed(shop, "lateness"): lateness}.items():
            columns[title] = [c if has else None for c, has in zip(cells, is_due, strict=True)]
    if (shop.weights != 1).any():
        columns["weight"] = shop.weights.tolist()
    first = packed.job_first[:-1]
    of_jobs = {
        title: cells
        for title, cells in details_of(shop).columns.items()
        if (cells == cells[first][shop.job]).all()
    }
    columns |= _export_columns(of_jobs, first, frozenset(map(folded, (*columns, "held up by"))))
    if (is_late := timing.completion > packed.due).any():
        delays = Delays(timing)
        columns["held up by"] = [
            printable(delays.cause(job)) if late else None
            for job, late in enumerate(is_late.tolist())
        ]
    return columns


def _machines(timing: Timing) -> Columns:
    """Idle time and load count a machine's working time, until the last operation of all ends."""
    shop = timing.instance
    packed, machines = core_of(shop).shop, np.arange(shop.n_machines)
    work, setups = np.zeros((2, shop.n_machines), np.int64)
    in_routing = routing_setups(timing)
    np.add.at(work, timing.machine, timing.duration - in_routing)
    np.add.at(setups, timing.machine, timing.setup + in_routing)
    until = worked(packed.clocks, machines, np.maximum(packed.machine_free, timing.end.max()))
    available = until - worked(packed.clocks, machines, packed.machine_free)
    if timing.record:  # Its work may lie before time 0, or in closed time.
        available = np.maximum(available, work + setups)
    return {
        "machine": labels(shop, "machine", machines),
        "operations": np.bincount(timing.machine, minlength=shop.n_machines).tolist(),
        _timed(shop, "work"): _lengths(shop, work),
        _timed(shop, "setups"): _lengths(shop, setups),
        _timed(shop, "idle"): _lengths(shop, available - work - setups),
        "load": list(map(Share, (work + setups) / available.clip(1))),
    }
