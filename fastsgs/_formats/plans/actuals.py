"""The floor's table of actuals: what is done, what is running, and what has not begun."""

import math
from typing import Any

import numpy as np

from fastsgs._arrays import Array
from fastsgs._formats.cells import CellError, name_of
from fastsgs._formats.options import Options
from fastsgs._formats.plans.cells import identified, names_in, step_of
from fastsgs._formats.sheets.rows import sheets_of
from fastsgs._formats.source import Source, listed, warn
from fastsgs._formats.tables.columns import Table
from fastsgs._formats.tables.headers import ACTUALS, find_headers, folded, no_header
from fastsgs._formats.tables.labels import as_read, step_labels
from fastsgs._formats.tables.plant.progress import is_left
from fastsgs._formats.tables.quantities import Notation
from fastsgs._formats.tables.states import DONE, OPEN, RUNNING, state_of
from fastsgs._formats.tables.titles import words_of
from fastsgs._model.core import core_of
from fastsgs._model.details import Progress, details_of
from fastsgs._model.floor.matching import UNMATCHED
from fastsgs._model.floor.planned import Planned
from fastsgs._model.instance import Instance

_NUMBERS = ("start", "end", "remaining", "remaining_quantity")


def read_actuals(
    source: Source, shop: Instance, plan: Planned, export: list[Progress], options: Options
) -> list[Progress]:
    """An entry a row. It may name an operation that only the plan has, or that was skipped."""
    table = _table(source, options)
    if not len(table):
        return []
    keys = list(zip(_texts(table, "job"), map(step_of, _texts(table, "step")), strict=True))
    known = _known_steps(shop, plan, export, {job for job, _ in keys})
    machine = _machines(table, shop)
    *facts, pieces = _statuses(table), *_numbers(table, shop, options)
    planned = dict(zip(plan.operation.tolist(), plan.machine.tolist(), strict=True))
    found: dict[tuple[str, str], Progress] = {}
    for at, (key, status, start, end, left) in enumerate(zip(keys, *facts, strict=True)):
        if (row := known.get(key)) is None:
            raise _unknown(table, at, key[0], known)
        if left is None and pieces[at] is not None and row.operation is not None:
            k = planned.get(row.operation, UNMATCHED) if machine[at] is None else machine[at]
            left = _time_for(table, at, pieces[at], shop, row.operation, k)
        if status is None and row.operation is None:
            status = DONE
        names = shop.machine_names or range(shop.n_machines)
        row = row._replace(
            **{"status": status, "start": start, "end": end, "remaining": left},
            actual_machine=None if machine[at] is None else str(names[machine[at]]),
            place=table.sheet.place(int(table.rows[at])),
        )
        if found.setdefault(key, row)[8:] != row[8:]:
            raise table.error(f"{found[key].place} says otherwise of the same step", at)
    return list(found.values())


def _table(source: Source, options: Options) -> Table:
    sheets = sheets_of(source)
    if not (headers := find_headers(sheets, ACTUALS, options.columns)):
        raise no_header(source, sheets, ACTUALS, options.columns)
    named = [each for each in headers if folded(each.sheet.title or "") == "actuals"]
    if len(headers) > 1 and not named:
        titles = listed(header.sheet.title for header in headers)
        raise source.error(f'the sheets {titles} could each hold the actuals; call one "Actuals"')
    table = Table((named or headers)[0])
    if not set(table.header.roles) - {"job", "step"}:
        raise table.sheet.error(
            "actuals need one of the columns status, machine, start, end, remaining and remaining "
            f"quantity; rename one, or give its title, as in {table.header.hint('status', '...')}",
            table.header.row,
        )
    if "*" not in options.columns.ignored("actuals") and (spare := table.spare()):
        column = next(filter(is_left, spare), spare[0])
        counts = {"qty", "quantity", "pcs", "pieces", "restmenge"} & {*words_of(column.name)}
        role = "remaining" + "_quantity" * bool(counts) if is_left(column) else "ROLE"
        free = ", ".join(each for each in ACTUALS.roles if each not in table.header.roles)
        warn(
            f"{table.sheet.place()}: not read: {listed(column.name for column in spare)}. Give a "
            f"column's role, as in {table.header.hint(role, column.name)}, or leave them out "
            f'with columns="actuals.ignore=*". The roles without a column are: {free or "none"}'
        )
    return table


def _texts(table: Table, role: str) -> list[str]:
    names, codes = names_in(table[role])
    return [names[code] for code in codes.tolist()]


def _known_steps(
    shop: Instance, plan: Planned, export: list[Progress], jobs: set[str]
) -> dict[tuple[str, str], Progress]:
    """A blank report for each step of these jobs: in the plan, the skipped rows or the shop."""

    def blank(job: str, step: str, operation: int | None) -> Progress:
        return Progress("", job, step, 0, operation, "", None, math.nan, *[None] * 5)

    gone = (plan.names(at) for at in np.flatnonzero(plan.operation == UNMATCHED).tolist())
    rows = [blank(job, step, None) for job, step, _ in gone]
    rows += [row for row in export if row.operation is None and row.step is not None]
    names = [str(name) for name in shop.job_names or range(shop.n_jobs)]
    steps = step_labels(shop)
    for o in np.flatnonzero(
        np.array([(as_read(name) or name) in jobs for name in names])[shop.job]
    ):
        rows.append(blank(names[shop.job[o]], str(steps[o]), int(o)))
    return {(as_read(row.job) or row.job, step_of(row.step or "")): row for row in rows}


def _unknown(table: Table, at: int, job: str, known: dict[tuple[str, str], Any]) -> ValueError:
    if steps := [step for name, step in known if name == job]:
        return table["step"].error(f'job "{job}" has no such step, only {listed(steps)}', at)
    return table["job"].error("neither the shop nor the plan has that job", at)


def _machines(table: Table, shop: Instance) -> list[Any]:
    if not (column := table.get("machine")):
        return [None] * len(table)
    machine = identified(column, shop, "machine", required=False)
    names, codes = names_in(column, required=False)
    is_blank = np.array([not name for name in names])[codes]
    if (wrong := (machine == UNMATCHED) & ~is_blank).any():
        own = listed(shop.machine_names or range(shop.n_machines), 5)
        raise column.error(f"the shop has no such machine, only {own}", int(wrong.argmax()))
    return np.where(is_blank, None, machine).tolist()  # type: ignore[call-overload]


def _statuses(table: Table) -> list[str | None]:
    def status(cell: Any) -> str | None:
        if (text := name_of(cell)) and state_of(text) not in (DONE, RUNNING, OPEN):
            raise CellError("it must be done, running or open")
        return state_of(text) if text else None

    if not (column := table.get("status")):
        return [None] * len(table)
    return np.array(column.parsed(status), object)[column.codes].tolist()


def _numbers(table: Table, shop: Instance, options: Options) -> list[list[Any]]:
    """Each of `_NUMBERS` for each row, or None."""
    columns = {role: column for role in _NUMBERS if (column := table.get(role))}
    values: dict[str, Array] = dict.fromkeys(_NUMBERS, np.full(len(table), np.nan))
    notation = Notation([*columns.values()] or [table["job"]], options)
    for role, column in columns.items():
        if role == "remaining_quantity":
            values[role] = notation.plain_numbers(column).checked(None, exact=False)
            continue
        times = (
            notation.lengths(column, required=False)
            if role == "remaining"
            else notation.moments(column, shop.plan_start)
        )
        if shop.time_unit is None:
            times.refuse_units()
        values[role] = times.held(shop.time_unit, signed=role != "remaining")
    return [[None if t != t else t for t in each.tolist()] for each in values.values()]


def _time_for(table: Table, at: int, pieces: float, shop: Instance, o: int, k: int) -> float:
    """What so many pieces take on machine `k`, without the routing's setup time."""
    core, details = core_of(shop), details_of(shop)
    if pieces == 0:
        return 0
    if details.quantity is None or not details.quantity[o] > 0:
        need = "that needs the whole quantity in the shop's table; or give remaining as a time"
        raise table["remaining_quantity"].error(need, at)
    option = max(core.options(np.array([o]), np.array([max(k, 0)]))[0], core.shop.option_first[o])
    run = core.shop.option_duration[option] / core.scale
    run -= 0 if details.setup is None else details.setup[option]
    return math.ceil(run * pieces / details.quantity[o] * 1000 - 1e-4) / 1000
