"""Reads tables of setups, long or as matrices, into one list of entries."""

import re
from typing import Any, NamedTuple

import numpy as np

from fastsgs._formats.cells import CellError, name_of
from fastsgs._formats.sheets.rows import Sheet
from fastsgs._formats.source import quoted
from fastsgs._formats.tables.columns import Column, Table
from fastsgs._formats.tables.headers import SETUPS, Header, find_headers, match, no_header
from fastsgs._formats.tables.plant.account import Account
from fastsgs._formats.tables.plant.lengths import by_clock, with_units
from fastsgs._formats.tables.plant.names import Names
from fastsgs._formats.tables.quantities import Notation, Times
from fastsgs._formats.tables.titles import folded

FORBIDDEN = "X"
_BANS = ("x", "forbidden", "never", "inf", "∞")


class Ban(int):
    """Stands in for the cell of a forbidden changeover, which parses as 0."""


def _lengths(notation: Notation, column: Column) -> Times:
    cells = [Ban() if str(cell).strip().lower() in _BANS else cell for cell in column.cells]
    return notation.lengths(column.recoded(cells, column.codes), required=False)


class SetupTable(NamedTuple):
    """A long table has one column of `times`; a matrix has one for each of its `after` names."""

    table: Table
    machine: Names | None
    before: Names
    after: Names
    times: list[Times]

    @property
    def families(self) -> list[str]:
        """Every family that the table names."""
        return [*self.before[0], *self.after[0]]


def setups_in(sheets: list[Sheet], account: Account, names: set[str] | None) -> SetupTable | None:
    """The table on one sheet, or in one text under any of its delimiters.

    Other tables have a "from" and a "to" as well, so it must share some of the folded `names`.
    """
    if headers := find_headers(sheets, SETUPS, account.options.columns):
        header, read = headers[0], _long
        index = header.roles["to"][0]
        after = (row[index] for _, row in header.sheet.rows() if len(row) > index)
    elif headers := [found for sheet in sheets if (found := _matrix_header(sheet, account))]:
        header, read = max(headers, key=lambda header: len(header.titles)), _matrix
        after = (title for title in header.titles[header.column("from") + 1 :])
    else:
        return None
    if names is None or any(folded(_label(cell, header.sheet)) in names for cell in after):
        return read(header, account)
    return None


def no_setups(sheets: list[Sheet], account: Account) -> ValueError:
    """The error for sheets that should hold setups."""
    return ValueError(
        f"{no_header(sheets[0].source, sheets, SETUPS, account.options.columns)}. Setups may also "
        "be a matrix, with the same families down the side and across the top"
    )


def _machines(table: Table) -> Names | None:
    column = table.get("machine")
    return column.names(required=False) if column else None


def _long(header: Header, account: Account) -> SetupTable:
    table = Table(header)
    before, after = table["from"].names(required=False), table["to"].names()

    def describe(at: int) -> str:
        origin = before[0][before[1][at]]
        return f"{origin and ' from ' + quoted(origin)} to {quoted(after[0][after[1][at]])}"

    machines = _machines(table)
    table.describe = describe
    times = _lengths(Notation([table["setup"]], account.options), table["setup"])
    return SetupTable(table, machines, before, after, [with_units(times, account)])


def _label(cell: Any, sheet: Sheet) -> str:
    try:
        return name_of(cell, sheet.delimiter is not None)
    except CellError:
        return ""


def _matrix_header(sheet: Sheet, account: Account) -> Header | None:
    """The first row whose labels mostly come again down a column to the left of them."""
    rows = [[_label(cell, sheet).casefold() for cell in cells[:2000]] for _, cells in sheet.head]
    for at, (number, titles) in enumerate(sheet.head[:20]):
        for side in range(min(len(titles) - 1, 4)):
            top = set(rows[at][side + 1 :]) - {""}
            down = {row[side] for row in rows[at + 1 :] if len(row) > side + 1} - {""}
            corner, shared = rows[at][side], len(top & down)
            is_data = corner in top | down or corner.replace(".", "").isdigit()
            is_data |= _is_entry(rows[at][side + 1 :], down)
            if not is_data and (2 * shared >= max(len(top), len(down)) > 0 or shared > 40):
                found = match(sheet, number, titles[:side], SETUPS, account.options.columns)
                roles = {"from": [side]} | {r: i for r, i in found.roles.items() if r == "machine"}
                return Header(sheet, number, titles, SETUPS, roles, found.given & {"machine"})
    return None


def _is_entry(cells: list[str], down: set[str]) -> bool:
    """Whether these end a row of a long table: a name, and then a time that is no family."""
    has_time = any(re.fullmatch(r"[\d.,:]+", cell) and cell not in down for cell in cells[1:])
    return has_time and not cells[0][:1].isdigit() and len(down.intersection(cells)) < 2


def _matrix(header: Header, account: Account) -> SetupTable:
    table, side = Table(header, is_matrix=True), header.column("from")
    corner = folded(str(header.titles[side] or ""))
    if corner == "to" or corner.startswith("tofrom"):
        raise table.sheet.error(
            f"the corner says {quoted(header.titles[side])}, but a matrix must have the family "
            "before the setup down the side, and the one after it across the top",
            header.row,
        )
    before, machines = table["from"].names(required=False), _machines(table)
    spelling = {name.casefold(): name for name in before[0]} | {name: name for name in before[0]}
    columns, after = [], []
    for column in table.columns():
        title = _label(column.title, table.sheet)
        family = spelling.get(title) or spelling.get(title.casefold())
        has_numbers = any(re.match(r"\s*[\d.]", str(cell)) for cell in column.cells)
        if column.index > side and title and (family or has_numbers):
            table.take(column, "setup").what = f"setup to {quoted(title)}"
            columns.append(column)
            after.append(family or title)
        elif column.index > side and has_numbers:
            raise table.sheet.error(f"column {column.index + 1} names no family", header.row)
        elif column.index < side and not machines and not (column.is_empty or has_numbers):
            account.doubt(
                f"{table.sheet.place()}: column {column.index + 1} of the matrix was not read; if "
                "it names machines, title it machine"
            )
    if not columns:
        raise table.sheet.error("the matrix holds no setups", header.row)
    table.describe = lambda at: f" from {quoted(before[0][before[1][at]])}"
    notation = Notation(columns, account.options)
    times = [by_clock(_lengths(notation, column), account) for column in columns]
    return SetupTable(table, machines, before, (after, np.arange(len(after))), times)
