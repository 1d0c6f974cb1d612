"""A shop as the tables that `read` takes. A workbook holds all of it."""

from datetime import datetime, time, timedelta
from itertools import repeat
from typing import Any

import numpy as np

from fastsgs._formats.sheets.grid import MAX_ROWS
from fastsgs._formats.sheets.output import Columns
from fastsgs._formats.source import quoted
from fastsgs._formats.summary import implausibility
from fastsgs._formats.tables.labels import as_read, labels, moments
from fastsgs._formats.tables.plant.hours.calendars import ALL_MACHINES
from fastsgs._formats.tables.plant.hours.kinds import CLOSED, OPENED
from fastsgs._formats.tables.plant.jobs import MAX_WEIGHT
from fastsgs._formats.tables.plant.limits.export import limit_columns, resource_table
from fastsgs._formats.tables.plant.machines import ONE_NAME, may_be_list
from fastsgs._formats.tables.plant.names import as_met
from fastsgs._formats.tables.plant.setups.entries import FORBIDDEN
from fastsgs._model.calendars.calendar import Calendar
from fastsgs._model.core import core_of
from fastsgs._model.dates import zone_name
from fastsgs._model.instance import Instance
from fastsgs._model.intake import MAX_OPERATIONS
from fastsgs._model.shop import NO_FAMILY
from fastsgs._model.times import from_ticks

_MAX_UNUSED = 10_000  # Machines or families; beyond that, the unused ones are dropped.


def shop_tables(shop: Instance, with_setups: bool, workbook: bool) -> dict[str, Columns]:
    """By sheet. Outside a workbook: the operations and, if there are or shall be any, setups."""
    _refuse_losses(shop, workbook)
    has_setups = with_setups or shop.setups is not None or shop.initial_setups is not None
    tables = {"Operations": _operations(shop, has_setups, workbook)}
    if not workbook:
        return tables | ({"Setups": _setups(shop, False)} if has_setups else {})
    packed = core_of(shop).shop
    machines = _numbers(shop, "machine", packed.option_machine)
    if machines is not None or packed.machine_free.any():
        machines = np.arange(shop.n_machines) if machines is None else machines
        tables["Machines"] = {
            "machine": labels(shop, "machine", machines),
            "ready": moments(shop, packed.machine_free[machines]),
        }
    if shop.calendars:
        tables["Calendar"] = _calendar(shop, shop.calendars)
    if has_setups:
        tables["Setups"] = _setups(shop, True)
    if shop.resources:
        tables["Resources"] = resource_table(shop)
    if settings := _settings(shop, "family" in tables["Operations"]):
        tables["Settings"] = _columns(("setting", "value"), settings)
    return tables


def _refuse_losses(shop: Instance, workbook: bool) -> None:
    packed = core_of(shop).shop
    has_setups = packed.setups.any() or packed.initial_setups.any()
    features = {
        "setups that wait for the job": not shop.anticipatory and has_setups,
        "machine ready times": packed.machine_free.any(),
        "calendars": shop.calendars,
        "resources": shop.resources,
    }
    if not workbook and (lost := [what for what, has in features.items() if has]):
        raise ValueError(
            f"a CSV or TSV file cannot hold this shop's {', '.join(lost)}; "
            "save it as .xlsx or .json, which hold everything"
        )
    for owner in ("job", "machine", "family"):
        seen = {""}
        for name in getattr(shop, f"{owner}_names") or ():
            if as_read(name) in seen:
                raise ValueError(
                    f"in a table, the {owner} {quoted(name)} would look like another or like "
                    "none; rename it, or save the shop as .json"
                )
            seen.add(as_read(name))


def _columns(titles: tuple[str, ...], rows: list[tuple[Any, ...]]) -> Columns:
    return {title: [row[index] for row in rows] for index, title in enumerate(titles)}


def _timed(shop: Instance, title: str) -> str:
    return f"{title} ({shop.time_unit})" if shop.time_unit else title


def _operations(shop: Instance, has_setups: bool, workbook: bool) -> Columns:
    """A row for each operation and each of its machines."""
    packed, scale = core_of(shop).shop, core_of(shop).scale
    operation = packed.option_operation
    job, steps = shop.job[operation], _numbered_steps(shop)
    names = shop.machine_names or ()
    may_split = any(map(may_be_list, names))
    columns = {
        "job": labels(shop, "job", job),
        "step": (shop.step if steps is None else steps)[operation].tolist(),
        "machine" + f" ({ONE_NAME})" * may_split: labels(shop, "machine", packed.option_machine),
        _timed(shop, "duration"): from_ticks(packed.option_duration, scale).tolist(),
    }
    if packed.lag.any():
        columns[_timed(shop, "lag")] = shop.lags[operation].tolist()
    if has_setups or shop.family_names or not np.array_equal(shop.family, shop.job):
        columns["family"] = labels(shop, "family", shop.family[operation])
    if packed.release.any():
        columns["release"] = moments(shop, packed.release[job])
    if shop.due_dates is not None:
        dated = np.not_equal(shop.due_dates, None)[job]  # type: ignore[call-overload]
        dates = moments(shop, np.where(dated, packed.due[job], 0))
        columns["due"] = [date if has else None for date, has in zip(dates, dated, strict=True)]
    if (shop.weights != 1).any():
        columns["job weight" if shop.weights.max() > MAX_WEIGHT else "weight"] = shop.weights[
            job
        ].tolist()
    if workbook and shop.operation_names and steps is None:
        columns["step label"] = labels(shop, "operation", operation)
    for title, cells in limit_columns(
        shop, (shop.step if steps is None else steps).tolist()
    ).items():
        columns[title] = [cells[o] for o in operation.tolist()]
    return columns


def _numbered_steps(shop: Instance) -> Any:
    """The operations' names, if those are numbers that rise within each job."""
    names = shop.operation_names
    if names and all(name.isascii() and name.isdigit() and len(name) < 16 for name in names):
        rises = np.diff([int(name) for name in names]) > 0
        if (rises | (np.diff(shop.job) > 0)).all():
            return np.array(names, object)
    return None


def _numbers(shop: Instance, owner: str, used: Any) -> Any:
    """The machines or families to list, unless the operations alone give their numbers."""
    size = shop.n_machines if owner == "machine" else shop.n_families
    if size - len(np.unique(used)) > _MAX_UNUSED:
        return None
    names = list(map(str, labels(shop, owner, np.arange(size))))
    return None if np.array_equal(as_met(names, used), np.arange(size)) else np.arange(size)


def _setups(shop: Instance, is_whole: bool) -> Columns:
    """A row for each pair of families, and for each machine if they differ by machine."""
    packed = core_of(shop).shop
    machines, families = np.unique(packed.option_machine), np.unique(shop.family)
    layers = max(len(packed.setups), len(packed.initial_setups), 1)
    fits = layers * (shop.n_families + 1) * shop.n_families < MAX_ROWS
    if is_whole and fits and shop.n_machines - len(machines) <= _MAX_UNUSED:
        machines, families = np.arange(shop.n_machines), np.arange(shop.n_families)
    tables = [(np.array([NO_FAMILY]), shop.initial_setups, 2), (families, shop.setups, 3)]
    parts = []
    for before, table, rank in tables:
        if table is None and (rank == 2 or (is_whole and shop.initial_setups is not None)):
            continue
        own = machines if table is not None and table.ndim == rank else np.array([-1])
        if (size := len(own) * len(before) * len(families)) > MAX_OPERATIONS:
            raise ValueError(f"the table would hold {size:,} setups; save the shop as .json")
        parts.append([axis.ravel() for axis in np.meshgrid(own, before, families, indexing="ij")])
    machine, before, after = map(np.concatenate, zip(*parts, strict=True))

    def named(owner: str, indices: Any) -> list[Any]:
        pairs = zip(labels(shop, owner, indices), indices.tolist(), strict=True)
        return [None if index < 0 else label for label, index in pairs]

    times = from_ticks(
        core_of(shop).setup_ticks(machine, before, after), core_of(shop).scale
    ).astype(object)
    times[core_of(shop).is_forbidden(machine, before, after)] = FORBIDDEN
    return ({"machine": named("machine", machine)} if machine.max() >= 0 else {}) | {
        "from": named("family", before),
        "to": labels(shop, "family", after),
        _timed(shop, "setup"): times.tolist(),
    }


def _calendar(shop: Instance, calendars: tuple[Calendar | None, ...]) -> Columns:
    names = labels(shop, "machine", np.arange(shop.n_machines))
    is_shared = len(set(calendars)) == 1 and not set(names) & set(ALL_MACHINES)
    rows = [
        (name, *row)
        for name, calendar in zip([None] if is_shared else names, calendars, strict=False)
        if calendar
        for row in _calendar_rows(calendar)
    ]
    columns = _columns(("machine", "days", "from", "to", "period", "kind"), rows)
    if not any(isinstance(end, int | float) for end in columns["from"] + columns["to"]):
        del columns["period"]
    return columns


def _calendar_rows(calendar: Calendar) -> list[tuple[Any, ...]]:
    rows: list[tuple[Any, ...]] = [
        (None, *shift, calendar.period, "shift") for shift in calendar.shifts or ()
    ]
    if calendar.week is not None:
        for days, hours in (calendar.week_text() or {"Mon-Sun": "00:00-24:00"}).items():
            rows += [(days, *shift.split("-"), None, "shift") for shift in hours.split(", ")]
    for kind, ends in [
        *zip(repeat(CLOSED), calendar.closed),
        *zip(repeat(OPENED), calendar.opened),
    ]:
        at_midnight = [isinstance(end, datetime) and end.timetz() == time() for end in ends]
        is_days = kind == CLOSED and all(at_midnight) and not (ends[0].tzinfo or ends[1].tzinfo)
        if is_days and ends[0] < ends[1]:
            ends = ends[0].date(), ends[1].date() - timedelta(days=1)
        else:  # A spreadsheet's midnight would be read as a whole day.
            ends = _as_text(ends[0], at_midnight[0]), _as_text(ends[1], at_midnight[1])
        rows.append((None, *ends, None, kind))
    return rows


def _as_text(end: Any, is_wanted: bool) -> Any:
    return end.isoformat(" ") if is_wanted else end


def _settings(shop: Instance, has_families: bool) -> list[tuple[str, Any]]:
    rows: list[tuple[str, Any]] = []
    if start := shop.plan_start:
        rows.append(("plan start", start))
        if zone := zone_name(start):
            rows.append(("time zone", zone))
    if implausibility(shop):
        rows.append(("columns", "plausible=yes"))
    if not shop.anticipatory:
        rows.append(("anticipatory", "no"))
    owners = ("job", "machine", *["family"] * has_families, "operation")
    if unnamed := [owner for owner in owners if getattr(shop, f"{owner}_names") is None]:
        rows.append(("unnamed", ", ".join(unnamed)))
    setups, initial = shop.setups, shop.initial_setups
    if initial is not None and (setups is None or setups.ndim != initial.ndim + 1):
        rows.append(("shapes", "as listed"))
    idle = np.setdiff1d(np.arange(shop.n_machines), core_of(shop).shop.option_machine)
    if len(idle) <= _MAX_UNUSED:
        rows += [("idle machine", str(name)) for name in labels(shop, "machine", idle)]
    if has_families and (families := _numbers(shop, "family", shop.family)) is not None:
        rows += [("family", str(name)) for name in labels(shop, "family", families)]
    return rows
