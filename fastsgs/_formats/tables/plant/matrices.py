"""Routes and times as two matrices with a row a job, seen as one table of operations."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from fastsgs._formats.cells import CellError, name_of
from fastsgs._formats.sheets.rows import Rows, Sheet, is_blank
from fastsgs._formats.source import quoted
from fastsgs._formats.tables.contents import TEXT, holding
from fastsgs._formats.tables.headers import OPERATIONS, ORDERS, Header, match
from fastsgs._formats.tables.plant.account import Account
from fastsgs._formats.tables.titles import folded

_ROUTES = re.compile("rout|machine|sequence|maschine")
_TIMES = re.compile("(?<!setup)time|duration|processing|zeit|dauer")
_OF_JOBS = ("family", "release", "due", "weight")


class Matrix(NamedTuple):
    """A sheet with the jobs down its first column."""

    header: Header
    steps: list[int]  # The columns.
    jobs: dict[str, tuple[int, Sequence[Any]]]
    repeat: tuple[str, int] | None  # The first job with a second row, and that row.

    def cells(self, job: str) -> list[Any]:
        """A job's row, a cell a step."""
        row = self.jobs[job][1]
        return [_cell(row, index) for index in self.steps]


def _cell(row: Sequence[Any], index: int) -> Any:
    return None if index >= len(row) or is_blank(row[index]) or row[index] == "-" else row[index]


def _label(cell: Any) -> str:
    try:
        return name_of(cell)
    except CellError:
        return str(cell)


def _matrix(sheet: Sheet, account: Account) -> Matrix | None:
    number, titles = next((each for each in sheet.head if any(each[1][1:])), (0, ()))
    header = match(sheet, number, titles, ORDERS, account.options.columns)
    if not titles or holding(titles[:1]) not in (None, TEXT):
        return None
    taken = {index for role in _OF_JOBS for index in header.roles.get(role, ())} | header.ignored
    steps = [i for i, title in enumerate(titles) if i and i not in taken and not is_blank(title)]
    jobs: dict[str, tuple[int, Sequence[Any]]] = {}
    repeat = None
    for row, cells in sheet.rows():
        if row > number and not all(map(is_blank, cells)):
            job = _label(cells[0])
            if not job or not all(map(is_blank, cells[len(titles) :])):
                return None
            if jobs.setdefault(job, (row, cells))[0] != row:
                repeat = repeat or (job, row)
    return Matrix(header, steps, jobs, repeat) if jobs and steps else None


def two_matrices(sheets: list[Sheet], account: Account) -> tuple[Header, list[Sheet]] | None:
    """The operations in two of a workbook's sheets, and those sheets."""
    found = [each for sheet in sheets if (each := _matrix(sheet, account))]

    def titled(table: str, pattern: re.Pattern[str]) -> list[Matrix]:
        pinned = account.options.columns.titles(table, "sheet")
        titles = [folded(each.header.sheet.title or "") for each in found]
        return [
            each
            for each, title in zip(found, titles, strict=True)
            if (title == folded(pinned[0]) if pinned else pattern.search(title))
        ]

    times = titled("times", _TIMES)
    routes = [each for each in titled("routes", _ROUTES) if all(each is not t for t in times)]
    pairs = [(a, b) for a in routes for b in times if a.jobs.keys() & b.jobs.keys()]
    for a, b in pairs or [
        (a, b) for a in found for b in found if a is not b and _holds_routes(a, b)
    ]:
        if (one := a if a.repeat else b).repeat and len(a.steps) == len(b.steps):
            job, row = one.repeat
            raise one.header.sheet.error(
                f"{quoted(job)} also stands in row {one.jobs[job][0]}, but in a matrix each "
                "job needs a name of its own; number them, or list the orders beside routings",
                row,
            )
    pairs = [(a, b) for a, b in pairs if not (a.repeat or b.repeat)]
    if not pairs:
        found = [each for each in found if not each.repeat]
        pairs = [(a, b) for a in found for b in found if _holds_routes(a, b)]
        if len(pairs) == 1:
            first, second = (quoted(each.header.sheet.title) for each in pairs[0])
            account.doubt(
                f"{sheets[0].source.label}: the sheet {first} was read as each job's machines, and "
                f'{second} as its times. Confirm that, or turn it round, with columns="routes.sheet'
                '=TITLE,times.sheet=TITLE"'
            )
    if len(pairs) != 1:
        return None
    return _as_table(*pairs[0], account), [each.header.sheet for each in pairs[0]]


def _holds_routes(routes: Matrix, times: Matrix) -> bool:
    if routes.jobs.keys() != times.jobs.keys() or len(routes.steps) != len(times.steps):
        return False
    machines, lengths = (
        {cell for job in each.jobs for cell in each.cells(job)} - {None} for each in (routes, times)
    )
    if holding(lengths) == TEXT or len(routes.steps) < 2:
        return False
    return holding(machines) == TEXT or len(machines) <= len(routes.steps) < len(lengths)


def _as_table(routes: Matrix, times: Matrix, account: Account) -> Header:
    for one, other in ((routes, times), (times, routes)):
        for job in one.jobs.keys() - other.jobs.keys():
            cause = f"job {quoted(job)} has no row on the sheet {quoted(other.header.sheet.title)}"
            raise one.header.sheet.error(cause, one.jobs[job][0])
    column_of = _columns_by_machine(routes, times, account)
    extras = {
        role: (each, each.header.column(role))
        for each in (routes, times)
        for role in _OF_JOBS
        if role in each.header.roles
    }
    unit = times.header.unit_above() or times.header.unit(times.steps[0])
    titles = ["job", "machine", f"duration ({unit})" if unit else "duration"]
    titles += [each.header.titles[index] for each, index in extras.values()]

    def rows() -> Rows:
        yield times.header.row, titles
        for job in routes.jobs:
            number, machines, lengths = times.jobs[job][0], routes.cells(job), times.cells(job)
            own = [_cell(each.jobs[job][1], index) for each, index in extras.values()]
            if column_of:
                lengths = [lengths[column_of[_label(m)]] if m is not None else m for m in machines]
            elif len(machines) != len(lengths):
                cause = f"it has {len(lengths)} times a job, but the routes have {len(machines)}"
                raise times.header.sheet.error(cause, times.header.row)
            for machine, length in zip(machines, lengths, strict=True):
                if machine is not None or length not in (None, 0):
                    yield number, [job, machine, length, *own]

    # So that a message names both: sheet "Routes" and "Times".
    title = f'{routes.header.sheet.title}" and "{times.header.sheet.title}'
    sheet = Sheet(times.header.sheet.source, rows, title)
    header = match(sheet, times.header.row, titles, OPERATIONS, account.options.columns)
    roles = {role: [index] for index, role in enumerate(["job", "machine", "duration", *extras])}
    return header._replace(roles=roles, given=times.header.given, written=[""] * len(titles))


def _columns_by_machine(routes: Matrix, times: Matrix, account: Account) -> dict[str, int] | None:
    """Where the times have a column a machine, rather than a column a step."""
    steps, titles = ([_label(m.header.titles[i]) for i in m.steps] for m in (routes, times))
    machines = {_label(cell) for job in routes.jobs for cell in routes.cells(job)} - {""}
    column_of = {title: index for index, title in enumerate(titles)}
    numbered = [re.fullmatch(r"(?i)(?:m|machine) ?(\d+)", title) for title in titles]
    column_of |= {found[1]: index for index, found in enumerate(numbered) if found}
    if not machines <= column_of.keys():
        return None
    if steps != titles:
        return column_of
    if all(numbered) and not account.ignores("*"):
        account.doubt(
            f"{times.header.sheet.place()}: the titles name machines, but each time was read as "
            "that of the same cell of the routes. If the times go by machine, title the routes' "
            "columns O1, O2 and so on; if they go by step, title both so"
        )
    return None
