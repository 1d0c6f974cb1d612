"""What the cells of a plan's table mean in a shop: names, times and operations."""

import re
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np

from fastsgs._arrays import Array
from fastsgs._formats.cells import CellError, name_of, plain
from fastsgs._formats.options import Options
from fastsgs._formats.plans.export import PLAN_SHEET
from fastsgs._formats.sheets.rows import sheets_of
from fastsgs._formats.source import Source, listed
from fastsgs._formats.tables.columns import Column, Table
from fastsgs._formats.tables.headers import PLAN, find_headers, folded, no_header
from fastsgs._formats.tables.labels import as_read, step_labels
from fastsgs._formats.tables.quantities import DATE, Notation, Times
from fastsgs._model.core import core_of
from fastsgs._model.dates import SECONDS_PER_UNIT
from fastsgs._model.floor.matching import UNMATCHED, ranks
from fastsgs._model.floor.planned import numbers
from fastsgs._model.instance import Instance
from fastsgs._model.judges.feasibility import InfeasibleError


def plan_table(source: Source, options: Options) -> Table:
    """The table of a file's planned operations."""
    sheets = sheets_of(source)
    headers = find_headers(sheets, PLAN, options.columns)
    if not headers:
        raise no_header(source, sheets, PLAN, options.columns)
    if len(headers) > 1:
        titles = listed(header.sheet.title for header in headers)
        headers = [each for each in headers if folded(each.sheet.title or "") == folded(PLAN_SHEET)]
        if not headers:
            raise source.error(
                f'the sheets {titles} each hold a plan; call one of them "{PLAN_SHEET}"'
            )
    return Table(headers[0])


def times_in(
    table: Table, shop: Instance, options: Options, *, in_full: bool = True
) -> dict[str, Array]:
    """Each row's start and, where the table has them, its end and duration; in the shop's unit."""
    columns = {role: column for role in ("end", "duration") if (column := table.get(role))}
    columns = {"start": table["start"]} | columns
    exact = {
        role: _own_dates(column, shop) for role, column in columns.items() if role != "duration"
    }
    others = [column for role, column in columns.items() if not exact.get(role)]
    notation = Notation(others or [table["job"].recoded([], table.rows)], options)
    return {
        role: _times(
            notation.lengths(column, required=in_full)
            if role == "duration"
            else exact[role]
            or notation.moments(column, shop.plan_start, required=in_full or role == "start"),
            shop,
        )
        for role, column in columns.items()
    }


def _own_dates(column: Column, shop: Instance) -> Times | None:
    """A column that holds only dates as fastsgs writes them, which are many and quick to read."""
    start, cells = shop.plan_start, column.cells
    with suppress(TypeError, ValueError):
        if start and all(cell[10:11] == " " for cell in cells):
            zero = start.astimezone(UTC) if start.tzinfo else start
            seconds = [
                (moment - zero).total_seconds() for moment in map(datetime.fromisoformat, cells)
            ]
            return Times(column, np.full(len(cells), DATE), np.array(seconds))
    return None


def own_column(table: Table, title: str) -> Column | None:
    """A further column of the plans that fastsgs writes, by its very title."""
    found = (each for each in table.columns() if each.name.replace(" ", "_") == title)
    column = next((each for each in found if not each.is_empty), None)
    return column and table.take(column, title)


def times_of(table: Table, title: str, shop: Instance, options: Options) -> Array:
    """An `own_column` of times, in the shop's unit; NaN where there is none."""
    if (column := own_column(table, title)) is None:
        return np.full(len(table), np.nan)
    if title in ("setup_start", "ready", "planned_at"):
        found = _own_dates(column, shop)
        return _times(
            found or Notation([column, table["start"]], options).moments(column, shop.plan_start),
            shop,
        )
    notation = Notation([column, *table.titled("duration")], options)
    return _times(notation.lengths(column, required=False), shop)


def _as_shown(name: object, escaped: bool = False) -> str:
    """What a table makes of a name. A job may be called "#N/A", and files differ in line ends."""
    try:
        return name_of(name, escaped).replace("\r\n", "\n").replace("\r", "\n")
    except CellError:
        return str(name).strip()


def names_in(column: Column, *, required: bool = True) -> tuple[list[str], Array]:
    """The name in each distinct cell, and each row's cell."""
    escaped = column.table.sheet.delimiter is not None
    names = column.parsed(lambda cell: _as_shown(cell, escaped))
    if required and "" in names:
        raise column.error("every row needs one", column.first_row(names.index("")))
    index: dict[str, int] = {}
    codes = np.array([index.setdefault(name, len(index)) for name in names], np.int32)
    return list(index), codes[column.codes]


def identified(column: Column, shop: Instance, owner: str, *, required: bool = True) -> Array:
    """The shop's number for the job or machine in each row, or UNMATCHED."""
    own = numbers(shop, owner)
    number = {_as_shown(name): index for name, index in own.items()}
    if len(number) < len(own):
        raise column.table.sheet.error(
            f"some of the shop's {owner}s have names that look alike in a table; "
            "save the schedule as .json instead"
        )
    names, codes = names_in(column, required=required and "" not in number)
    for code, name in enumerate(names):
        if name in number or not name:
            continue
        if not as_read(name):
            raise column.error(
                "that is a spreadsheet's error, not a name", int(np.argmax(codes == code))
            )
        if getattr(shop, f"{owner}_names") is None and not name.isdecimal():
            need = f"it must be a number, as the shop's {owner}s have no names"
            raise column.error(need, int(np.argmax(codes == code)))
    return np.array([number.get(name, UNMATCHED) for name in names], int)[codes]


def numbers_in(column: Column, shop: Instance, owner: str) -> Array:
    """As `identified`, where the shop must have each."""
    found = identified(column, shop, owner)
    if (wrong := found == UNMATCHED).any():
        own = listed(numbers(shop, owner), 5)
        raise column.error(f"the shop has no such {owner}, only {own}", int(wrong.argmax()))
    return found


def broken(column: Column, cause: str, at: int) -> InfeasibleError:
    return InfeasibleError(*column.error(cause, at).args)


def _times(found: Times, shop: Instance) -> Array:
    """One time a row. A date is only good to a microsecond, so it snaps to the shop's ticks."""
    if shop.time_unit is None:
        found.refuse_units()
    else:
        tick = SECONDS_PER_UNIT[shop.time_unit] / core_of(shop).scale
        nearest = np.rint(found.value / tick) * tick
        snaps = (found.kind == DATE) & (np.abs(nearest - found.value) <= 1e-6)
        found = found._replace(value=np.where(snaps, nearest, found.value))
    return found.checked(shop.time_unit, signed=True)


def operations_in(table: Table, shop: Instance, start: Array) -> tuple[Array, Array]:
    """The operation and the machine of each row, if each of the shop's operations stands once."""
    job, machines = numbers_in(table["job"], shop, "job"), table.get("machine")
    machine = numbers_in(machines, shop, "machine") if machines else None
    if machine is None and core_of(shop).shop.has_choice and len(table):
        raise table.sheet.error(
            "the shop has a choice of machines, so its plan needs a column for the machine",
            table.header.row,
        )
    if steps := table.get("step"):
        operation = _by_step(steps, shop, job)
    elif core_of(shop).shop.has_choice:
        operation = _by_start(table["job"], shop, job, start)
    elif machine is not None:
        operation = _by_visit(table["machine"], shop, job, machine, start)
    elif len(table):
        raise table.sheet.error(
            "a plan needs a column for the step or the machine", table.header.row
        )
    else:
        operation = job
    order = np.argsort(operation, kind="stable")
    if (twice := np.diff(operation[order]) == 0).any():
        first, second = order[twice.argmax() :][:2]
        cause = f"{core_of(shop).describe(operation[first])} also stands in {table.row_name(first)}"
        raise table.error(cause, second)
    if len(operation) < shop.n_operations:
        missing = np.setdiff1d(np.arange(shop.n_operations), operation)
        more = f", and {len(missing) - 1} more" if len(missing) > 1 else ""
        raise table.sheet.error(f"the plan is missing {core_of(shop).describe(missing[0])}{more}")
    if machine is None:
        return operation, core_of(shop).shop.machine[operation]
    _check_machines(table["machine"], shop, operation, machine)
    return operation, machine


def _check_machines(column: Column, shop: Instance, operation: Array, machine: Array) -> None:
    core = core_of(shop)
    if (wrong := core.options(operation, machine) < 0).any():
        at = int(wrong.argmax())
        own = core.shop.option_machine[core.shop.option_operation == operation[at]]
        names = " or ".join(core.label("machine", each) for each in own[:5]) + " ..." * (
            len(own) > 5
        )
        raise broken(column, f"{core.describe(operation[at])} must run on {names}", at)


def step_of(cell: str) -> str:
    """A step's label without the zeros that a spreadsheet adds or drops: 10 for 010 or 10.0."""
    return re.sub(r"^0*(\d+?)([.,]0+)?$", r"\1", plain(cell))


def _by_step(column: Column, shop: Instance, job: Array) -> Array:
    found, codes = column.names()
    own = step_labels(shop)
    code_of = {name: code for code, name in enumerate(found)}
    whole = {step_of(name): code for name, code in code_of.items()}
    code = {
        label: code_of.get(as_read(label), whole.get(step_of(as_read(label)), len(found)))
        for label in set(own)
    }
    keys = shop.job.astype(int) * (len(found) + 1) + np.array([code[label] for label in own])
    order = np.argsort(keys)
    wanted = job * (len(found) + 1) + codes
    operation = order[np.searchsorted(keys[order], wanted).clip(max=len(keys) - 1)]
    if (wrong := keys[operation] != wanted).any():
        at = int(wrong.argmax())
        steps = [own[o] for o in np.flatnonzero(shop.job == job[at])]
        raise column.error(f"the job has no such step, only {listed(steps)}", at)
    return operation


def _by_start(column: Column, shop: Instance, job: Array, start: Array) -> Array:
    """Without steps, and where a machine does not tell the operation, the starts do."""
    first = core_of(shop).shop.job_first
    operation = first[job] + ranks(job, start)
    if (wrong := operation >= first[job + 1]).any():
        raise broken(column, "the job has no further step", int(wrong.argmax()))
    return operation


def _by_visit(column: Column, shop: Instance, job: Array, machine: Array, start: Array) -> Array:
    """Without steps, a job's visits to one machine go by their starts."""
    keys = shop.job.astype(int) * shop.n_machines + shop.machine
    order = np.argsort(keys, kind="stable")
    wanted = job * shop.n_machines + machine
    visit = ranks(wanted, start)
    place = np.searchsorted(keys[order], wanted) + visit
    operation = order[place.clip(max=len(keys) - 1)]
    if (wrong := (place >= len(keys)) | (keys[operation] != wanted)).any():
        at = int(wrong.argmax())
        raise broken(column, f"the job has no {'further ' * bool(visit[at])}step there", at)
    return operation
