"""Tells which file or sheet holds which of a plant's tables."""

import re
from collections.abc import Callable
from typing import NamedTuple

from fastsgs._formats.cells import CellError
from fastsgs._formats.mapping import ColumnMap
from fastsgs._formats.options import SIDE_TABLES
from fastsgs._formats.sheets.rows import Sheet, sheets_of
from fastsgs._formats.source import Source, listed, quoted
from fastsgs._formats.tables.columns import Table
from fastsgs._formats.tables.dates import moment_of
from fastsgs._formats.tables.headers import (
    AMOUNTS,
    CALENDAR,
    ELIGIBLE,
    MACHINES,
    OPERATIONS,
    ORDERS,
    PLAN,
    RESOURCES,
    ROUTING,
    Header,
    Layout,
    find_headers,
    likeliest_header,
    match,
    no_column,
    no_header,
    other_titles,
)
from fastsgs._formats.tables.plant.account import Account
from fastsgs._formats.tables.plant.matrices import two_matrices
from fastsgs._formats.tables.plant.names import labels_of
from fastsgs._formats.tables.plant.setups.entries import SetupTable, no_setups, setups_in
from fastsgs._formats.tables.titles import folded
from fastsgs._formats.tables.week import time_of_day

_SHEETS = {
    "setups": re.compile("setup|changeover|rust(zeit|matrix)"),
    "calendar": re.compile(
        "[ck]alend[ae]r|shift|schicht|roster|overtime|workinghours|workingtime|downtime|holiday"
        "|maintenance|closed|break|feiertag|wartung"
    ),
    "machines": re.compile("machine|maschine|resource|workcent|arbeitspl|equipment"),
    "resources": re.compile("res+ource|tool|operator|worker|staff|crew|mou?ld|fixture|werkzeug"),
    "orders": re.compile("order|job|auftr|demand"),
}
_LAYOUTS = {"orders": ORDERS, "machines": MACHINES, "calendar": CALENDAR, "resources": RESOURCES}


class Tables(NamedTuple):
    """The tables beside the operations."""

    orders: Table | None
    machines: Table | None
    calendars: list[Table]
    setups: list[SetupTable]
    resources: list[Table]


class Finder:
    """Hands out the sheets of a shop's files, each once, and accounts for those that remain."""

    def __init__(self, source: Source, sheets: list[Sheet], account: Account) -> None:
        self._source, self._account = source, account
        self._given = account.options.columns
        self._files: dict[str, list[Sheet]] = {}
        self._seen: list[Sheet] = []
        self._taken: set[tuple[str, str | None]] = set()
        self._passed: set[tuple[str, str | None]] = set()  # Over, for what the caller chose.
        self._own = self._wanted(sheets)

    def _wanted(self, sheets: list[Sheet]) -> list[Sheet]:
        self._seen += [sheet for sheet in sheets if sheet.title is not None]
        unwanted, entries = self._given.ignored(), self._given.entries.items()
        named = {
            folded(title) for (_, role), titles in entries if role == "sheet" for title in titles
        }
        unwanted = {title for title in unwanted if folded(title) not in named}
        named.add(folded(self._account.options.name or ""))
        sheets = [s for s in sheets if not s.is_hidden or folded(s.title or "") in named]
        return [s for s in sheets if s.title is None or s.title.casefold() not in unwanted]

    def _open(self, header: Header) -> Table:
        self._taken.add(_key(header.sheet))
        self._account.tables.append(table := Table(header))
        return table

    def _pinned(self, table: str, sheets: list[Sheet]) -> list[Sheet]:
        """The sheets that the caller says hold this table."""
        titles = self._given.titles(table, "sheet") or ()
        if not sheets or sheets[0].title is None:
            return []
        by_title = {folded(sheet.title or ""): sheet for sheet in sheets}
        for title in titles:
            if folded(title) not in by_title:
                raise sheets[0].source.error(
                    f"columns= gives the {table} the sheet {quoted(title)}, but there are only "
                    f"{listed((sheet.title for sheet in sheets), 100)}"
                )
        return [by_title[folded(title)] for title in titles]

    def _free(self) -> list[Sheet]:
        own = (table for table in SIDE_TABLES if getattr(self._account.options, table) is None)
        pinned = {_key(sheet) for table in own for sheet in self._pinned(table, self._own)}
        return [sheet for sheet in self._own if _key(sheet) not in self._taken | pinned]

    def operations(self) -> Table:
        """The table of operations, or of routings."""
        sheets = self._pinned("operations", self._own) or self._free()
        jobs, products = (find_headers(sheets, each, self._given) for each in (OPERATIONS, ROUTING))
        has_orders = self._account.options.orders is not None or len(self._seen) > 1
        if has_orders and ("operations", "product") in self._given.entries and products:
            jobs = [header for header in jobs if "job" in header.given]
        products = [h for h in products if all(h.sheet is not j.sheet for j in jobs)] * has_orders
        headers = _with_machine(jobs) or _with_machine(products)
        if not headers and len(self._seen) > 1 and (found := two_matrices(sheets, self._account)):
            self._taken.update(map(_key, found[1]))
            return self._open(found[0])
        if not (headers := headers or products or jobs or self._by_speed(sheets, has_orders)):
            raise self._no_operations(sheets, has_orders)
        most = max(len(header.given) for header in headers)
        chosen = self._one_of([header for header in headers if len(header.given) == most])
        if self._account.options.name or self._given.titles("operations", "sheet"):
            self._passed.update(_key(header.sheet) for header in headers)
        return self._open(chosen)

    def _no_operations(self, sheets: list[Sheet], has_orders: bool) -> ValueError:
        best = likeliest_header(sheets, ROUTING, self._given) if has_orders else None
        is_routing = best and {"product", "machine"} <= best.roles.keys()
        own = best and match(best.sheet, best.row, best.titles, OPERATIONS, self._given)
        layout = ROUTING if is_routing and own and "job" not in own.roles else OPERATIONS
        error = no_header(self._source, sheets, layout, self._given)
        if hidden := [sheet.title for sheet in self._seen if sheet.is_hidden]:
            error = ValueError(
                f"{error}. Hidden sheets, here {listed(hidden)}, count only if they are named, "
                'as in columns="operations.sheet=TITLE"'
            )
        if find_headers(sheets, ROUTING, self._given):
            return ValueError(f"{error}. A routing needs orders=")
        if self._account.options.orders is not None and layout is OPERATIONS:
            return ValueError(f"{error}. A routing has a product in place of the job")
        return error

    def _by_speed(self, sheets: list[Sheet], has_orders: bool) -> list[Header]:
        """Tables without times, if the machines have speeds."""
        headers = find_headers(self._candidates("machines")[0], MACHINES, self._given)
        if not (parks := [header.sheet for header in headers if "speed" in header.roles]):
            return []
        others = [sheet for sheet in sheets if all(sheet is not park for park in parks)]
        routings = find_headers(others, ELIGIBLE, self._given) * has_orders
        jobs = find_headers(others, AMOUNTS, self._given)
        if not (found := _with_machine(jobs) or routings or jobs):
            raise no_header(self._source, others, AMOUNTS, self._given)
        return found

    def _one_of(self, headers: list[Header]) -> Header:
        name = folded(self._account.options.name or "operations")
        named = [header for header in headers if folded(header.sheet.title or "") == name]
        if len(headers) > 1 and not named:
            titles = listed(header.sheet.title for header in headers)
            raise self._source.error(
                f"the sheets {titles} each hold operations; pick one with name="
            )
        return (named or headers)[0]

    def beside(self, operations: Table) -> Tables:
        """From the caller's files, or else from the workbook's other sheets."""
        calendars = self.calendars()
        resources = self._tables("resources", lambda h: _is_resources(h, operations, self._given))
        machines = self._tables("machines", lambda h: _is_machines(h, operations))
        orders = self._tables("orders", lambda h: _is_orders(h, operations))
        if "product" in operations.header.roles and not orders:
            error = no_column(operations.header._replace(layout=OPERATIONS), ["job"], self._given)
            others = other_titles(self._own, operations.sheet, ORDERS, self._given)
            raise ValueError(
                f"{error}. If this is a routing, its orders need the columns job and product, on a "
                f'sheet or as orders=; give their titles as in columns="orders.job=..."{others}'
            )
        setups = self.setups([operations, *orders])
        order, park = (next(iter(each), None) for each in (orders, machines))
        return Tables(order, park, calendars, setups, resources)

    def calendars(self) -> list[Table]:
        """Shifts and holidays may each have a sheet."""
        return self._tables("calendar", _is_calendar)

    def _candidates(self, table: str) -> tuple[list[Sheet], bool]:
        """The sheets that may hold a table, and whether one of them must."""
        given = getattr(self._account.options, table)
        others = [sheet for sheet in self._free() if sheet.title is not None and sheet.head]
        if given is None and self._given.titles(table, "sheet") != ():
            pinned = self._pinned(table, self._own)
            return pinned or others, bool(pinned)
        self._passed.update(_key(sheet) for sheet in others if _is_titled(sheet, table))
        if given is None:
            return [], False
        if table not in self._files:
            source = Source(given, self._account.options.encoding, table)
            self._files[table] = self._wanted(sheets_of(source, hidden=True))
            if not self._files[table]:
                raise source.error(f"found no table of {table}: there are no rows to read")
        return self._pinned(table, self._files[table]) or self._files[table], True

    def _tables(self, table: str, fits: Callable[[Header], bool]) -> list[Table]:
        layout, (sheets, must) = _LAYOUTS[table], self._candidates(table)
        is_pinned = must and self._given.titles(table, "sheet")
        headers = find_headers(sheets, layout, self._given)
        if must and len(headers) < (len(sheets) if is_pinned and sheets[0].title else 1):
            lacking = [s for s in sheets if all(s is not header.sheet for header in headers)]
            raise no_header(sheets[0].source, lacking, layout, self._given)
        if not must or (len(headers) > 1 and not is_pinned):
            fitting = [h for h in headers if not self._is_other(h.sheet, layout) and fits(h)]
            headers = fitting or headers * must
        if table not in ("calendar", "resources") and len(headers) > 1:
            titled = [header for header in headers if _is_titled(header.sheet, table)] or headers
            exact = [header for header in titled if folded(header.sheet.title or "") == table]
            if len(headers := exact or titled) > 1:
                raise headers[0].sheet.source.error(
                    f"the sheets {listed(h.sheet.title for h in headers)} could each hold the "
                    f'{table}; say which: columns="{table}.sheet=...", with no title for none'
                )
        return [self._open(header) for header in headers]

    def _is_other(self, sheet: Sheet, layout: Layout) -> bool:
        """Whether the sheet holds setups, other operations or a plan, and not this table."""
        if _is_titled(sheet, "setups") and not _is_titled(sheet, "calendar"):
            return True
        if layout is ORDERS and _is_titled(sheet, "orders"):
            return bool(_with_machine(find_headers([sheet], OPERATIONS, self._given)))
        others = (OPERATIONS, ROUTING, PLAN)
        return any(_with_machine(find_headers([sheet], each, self._given)) for each in others)

    def setups(self, tables: list[Table]) -> list[SetupTable]:
        """Of a workbook's other sheets, those that are titled so or share names with `tables`."""
        sheets, must = self._candidates("setups")
        if not must:
            sheets = [
                sheet
                for sheet in sheets
                if not _with_machine(find_headers([sheet], OPERATIONS, self._given))
            ]
        is_pinned = must and self._given.titles("setups", "sheet")
        found: list[SetupTable] = []
        names = _names_in(tables) if sheets and not must else set()
        for group in [sheets] if sheets and sheets[0].delimiter else [[s] for s in sheets]:
            is_sure = bool(is_pinned) or _is_titled(group[0], "setups")
            setups = setups_in(group, self._account, None if must or is_sure else names)
            if setups:
                self._taken.add(_key(setups.table.sheet))
                self._account.tables.append(setups.table)
                found.append(setups)
            elif is_sure and group[0].head:
                raise no_setups(group, self._account)
        if must and not found:
            raise no_setups(sheets, self._account)
        return found

    def skip_the_rest(self) -> None:
        """Accounts for the sheets that hold none of the tables."""
        for sheet in self._seen:
            if _key(sheet) not in self._taken:
                self._account.skip_sheet(sheet, on_purpose=_key(sheet) in self._passed)


def _key(sheet: Sheet) -> tuple[str, str | None]:
    return sheet.source.label, sheet.title


def _is_titled(sheet: Sheet, table: str) -> bool:
    return bool(_SHEETS[table].search(folded(sheet.title or "")))


def _with_machine(headers: list[Header]) -> list[Header]:
    return [header for header in headers if "machine" in header.roles]


def _names_in(tables: list[Table]) -> set[str]:
    """What could be a family there."""
    columns = [column for table in tables for column in table.doubtful("family")]
    columns += [
        c
        for t in tables
        for role in ("job", "product", "family", "resource")
        for c in t.titled(role)
    ]
    spare = (name for table in tables for c in table.spare() for name in labels_of(c.cells[:1000]))
    names = {name for column in columns for name in labels_of(column.cells)}
    return set(map(folded, names | {name for name in spare if not name.isdigit()}))


def _is_calendar(header: Header) -> bool:
    """Times of day prove one. Dates or numbers alone could be anything, so the title must."""
    cells = [c for role in ("from", "to") if role in header.roles for c in header.first_cells(role)]
    clocks = [cell for cell in cells if time_of_day(cell) is not None and "." not in str(cell)]
    if _is_titled(header.sheet, "calendar"):
        return not cells or any(re.search(r"\d", str(cell)) for cell in cells)
    if "weekday" in header.roles:
        hours = header.first_cells("weekday")
        return bool(clocks) or any(re.search(r"\d:\d\d ?-", str(cell)) for cell in hours)
    is_bare = sum(title not in (None, "") for title in header.titles) <= len(header.roles) + 1
    is_bare &= len(header.roles) > 2
    has_times = bool(clocks) and all(cell in clocks or _is_date(cell) for cell in cells)
    return is_bare and "to" in header.roles and (has_times or "days" in header.roles)


def _is_date(cell: object) -> bool:
    try:
        return moment_of(cell, None, None) is not None
    except CellError:
        return True


def _shares(header: Header, role: str, table: Table) -> bool:
    own = labels_of(header.first_cells(role)) if role in header.roles else set()
    return any(own & labels_of(column.cells) for column in table.titled(role))


def _is_machines(header: Header, operations: Table) -> bool:
    names = header.first_cells("machine")
    is_list = len(set(names)) == len(names) or "group" in header.roles
    if _is_titled(header.sheet, "machines"):
        return is_list
    is_telling = len(header.roles) > 1 and is_list
    if "speed" in header.roles and "machine" not in operations.header.roles:
        return is_telling
    return is_telling and ("group" in header.roles or _shares(header, "machine", operations))


def _is_resources(header: Header, operations: Table, given: ColumnMap) -> bool:
    """A sheet called "Resources" may just as well list the machines."""
    names = labels_of(header.first_cells("resource"))
    cells = (cell for c in operations.titled("machine") for cell in labels_of(c.cells))
    if not names or any(
        names & {cell, *map(str.strip, re.split("[,;|/]", cell))} for cell in cells
    ):
        return False
    if _shares(header, "resource", operations):
        return len(header.roles) > 1 or _is_titled(header.sheet, "resources")
    park = match(header.sheet, header.row, header.titles, MACHINES, given).roles
    may_be_park = "machine" in park and (
        park.keys() - {"machine", "count"} or not operations.has("machine")
    )
    is_telling = len(header.roles) > 1 and not may_be_park
    return _is_titled(header.sheet, "resources") and (is_telling or "during" in header.roles)


def _is_orders(header: Header, operations: Table) -> bool:
    is_titled, jobs = _is_titled(header.sheet, "orders"), header.first_cells("job")
    if "product" in operations.header.roles:
        return is_titled or _shares(header, "product", operations)
    is_list = len(set(jobs)) == len(jobs) and _shares(header, "job", operations)
    return len(header.roles) > 1 and (is_titled or is_list)
