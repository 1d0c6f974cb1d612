"""Finds a table's header, and what each of its columns means."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from fastsgs._formats.mapping import PROGRESS, ROLES, ColumnMap
from fastsgs._formats.options import UNITS
from fastsgs._formats.sheets.rows import Sheet, is_blank
from fastsgs._formats.source import Source, listed, quoted
from fastsgs._formats.tables.contents import holding
from fastsgs._formats.tables.titles import folded as folded
from fastsgs._formats.tables.titles import may_be_rate, may_mean, parsed, rank
from fastsgs._formats.tables.week import weekday_columns

_TIMED = ("duration", "piece_time", "setup", "lag", "release", "due", "ready")
_SEVERAL = ("lag", "unit", "waits_for")  # All columns that fit count.
RECIPES = 'Tables of other shapes need a data frame first: see "Other shapes" in docs/files.md'
_MAX_TITLES = 500  # In a message.


class Layout(NamedTuple):
    """A kind of table."""

    table: str  # As `columns=` addresses it.
    what: str
    required: tuple[str, ...]
    without: tuple[str, ...] = ()  # Roles of the table that this kind lacks.

    @property
    def roles(self) -> tuple[str, ...]:
        """The required ones first."""
        others = (role for role in ROLES[self.table] if role not in self.required + self.without)
        return (*self.required, *others)


OPERATIONS = Layout("operations", "operations", ("job", "duration"), ("product",))
ROUTING = Layout(
    "operations",
    "routings",
    ("product", "duration"),
    ("job", "release", "due", "weight", *PROGRESS),
)
# With the machines' speeds, these need no times.
AMOUNTS = OPERATIONS._replace(required=("job", "quantity"))
ELIGIBLE = ROUTING._replace(required=("product", "machine"))
ORDERS = Layout("orders", "orders", ("job",))
MACHINES = Layout("machines", "machines", ("machine",))
CALENDAR = Layout("calendar", "shifts and closed times", ("from",))
SETUPS = Layout("setups", "setups", ("from", "to", "setup"))
RESOURCES = Layout("resources", "resources", ("resource",))
PLAN = Layout("plan", "planned operations", ("job", "start"))
ACTUALS = Layout("actuals", "actuals", ("job", "step"))


class Header(NamedTuple):
    """A row of titles, and for each role the columns that fit it best."""

    sheet: Sheet
    row: int
    titles: Sequence[Any]
    layout: Layout
    roles: dict[str, list[int]]
    given: frozenset[str] = frozenset()  # The roles whose titles the caller gave.
    ignored: frozenset[int] = frozenset()  # The columns that the caller left out.
    written: Sequence[Any] = ()  # The titles without a row of units under them.

    def column(self, role: str) -> int:
        """The one column of a role."""
        if len(self.roles[role]) > 1:
            titles = [self.titles[index] for index in self.roles[role]]
            fix = "rename one" if len(set(titles)) == 1 else f"say which: {self.hint(role, '...')}"
            raise self.sheet.error(
                f"the columns {listed(titles)} could each be the {role}; {fix}", self.row
            )
        return self.roles[role][0]

    def title(self, index: int) -> str:
        """A column's title as `columns=` takes it; "column 7" if it has none."""
        titles = self.written or self.titles
        is_titled = index < len(titles) and not is_blank(titles[index])
        return " ".join(str(titles[index]).split()) if is_titled else f"column {index + 1}"

    def hint(self, role: str, title: str) -> str:
        """The option that gives a column this role."""
        table = "" if self.layout.table in ("operations", "plan") else f"{self.layout.table}."
        return f'columns="{table}{role}={printable(title)}"'

    def unit(self, index: int) -> str | None:
        """The unit of time that a column's title states."""
        title = parsed(str(self.titles[index]))
        if re.fullmatch(r"w|wks?|weeks?|months?|shifts?|ms|millis\w*", title.remark):
            raise self.sheet.error(
                f"the column {quoted(self.titles[index])} must be in seconds, minutes, hours "
                "or days",
                self.row,
            )
        return title.unit

    def unit_above(self) -> str | None:
        """The unit of time in the sheet's name or a title line, as in "(min)" or "in hours"."""
        above = [cell for row, cells in self.sheet.head if row < self.row for cell in cells]
        text = " | ".join(str(cell) for cell in (self.sheet.title, *above)).casefold()
        words = re.findall(r"(?:\bin |[(\[]\s*)([^\W\d]+)\s*(?=[)\]|,.;]|$)", text)
        return next((UNITS[word] for word in words if word in UNITS), None)

    def first_cells(self, role: str) -> list[Any]:
        """The filled cells near the top of a role's column."""
        index = self.roles[role][0]
        rows = (cells for row, cells in self.sheet.head if row > self.row and len(cells) > index)
        return [cells[index] for cells in rows if not is_blank(cells[index])]


def match(sheet: Sheet, row: int, titles: Any, layout: Layout, given: ColumnMap) -> Header:
    """What `titles` would mean as a header."""
    header = Header(sheet, row, titles, layout, {})
    roles, table = header.roles, layout.table
    for role in layout.roles:
        if found := [i for title in given.titles(table, role) or () for i in _named(header, title)]:
            roles[role] = list(dict.fromkeys(found))
    own, taken = frozenset(roles), {index for indices in roles.values() for index in indices}
    for role in layout.without:  # A title that the caller gave one role cannot have another.
        taken.update(i for title in given.titles(table, role) or () for i in _named(header, title))
    unwanted = given.ignored(table)
    ignored = {i for i in range(len(titles)) if unwanted and header.title(i).casefold() in unwanted}
    for role in layout.roles:
        said = given.titles(table, role)
        # A title that is given for all tables need not be that of each.
        if role in own or (said and _is_binding(given, layout, role)):
            continue
        shared = roles.get("family", ()) if role == "resource" else ()  # As a mould is both.
        free = (
            i for i in range(len(titles)) if (i not in taken or i in shared) and i not in ignored
        )
        fits = {i: fit for i in free if (fit := rank(titles[i], table, role)) is not None}
        if said == () and (role not in layout.required or _is_binding(given, layout, role)):
            ignored |= {
                *(fits if role != "resource" else ()),
                *(i for i, title in enumerate(titles) if may_mean(title, role)),
            }
        elif fits:
            takes_all = role in _SEVERAL or (role == "resource" and layout is not RESOURCES)
            best = (max if takes_all else min)(fits.values())
            roles[role] = [index for index, fit in fits.items() if fit <= best]
            taken.update(roles[role])
    if layout is CALENDAR and given.titles(table, "weekday") is None and len(titles) < 100:
        days = [index for index in weekday_columns(titles) if index not in taken | ignored]
        roles.update({"weekday": days} if days else {})
    return header._replace(given=own, ignored=frozenset(ignored - taken))


def _is_binding(given: ColumnMap, layout: Layout, role: str) -> bool:
    return (layout.table, role) in given.entries or layout is PLAN


def _named(header: Header, title: str) -> list[int]:
    own = [header.title(index) for index in range(len(header.titles))]
    exact = [index for index, text in enumerate(own) if text == title]
    key = folded(title)
    return exact or [index for index, text in enumerate(own) if key and folded(text) == key]


def find_headers(sheets: list[Sheet], layout: Layout, given: ColumnMap) -> list[Header]:
    """The header of each sheet that has one; of a text, under the delimiter that fits best."""
    found = []
    for sheet in sheets:
        headers = (match(sheet, row, titles, layout, given) for row, titles in sheet.head)
        fitting = (header for header in headers if not _missing(header, given))
        if (best := next(fitting, None)) is None:
            continue
        if best.layout is not PLAN and len(best.roles) < 3:  # A title line may look like so little.
            best = max([best, *fitting], key=lambda header: len(header.roles))
        found.append(_with_row_of_units(best))
    if found and found[0].sheet.delimiter:
        return [max(found, key=lambda header: (len(header.roles), len(header.titles)))]
    return found


def _with_row_of_units(header: Header) -> Header:
    """Takes a row such as ",,min,,h" under the titles as a part of them."""
    row, cells = next(((n, cells) for n, cells in header.sheet.head if n > header.row), (0, ()))
    texts = ["" if is_blank(cell) else str(cell).strip() for cell in cells[: len(header.titles)]]
    timed = (i for role in _TIMED for i in header.roles.get(role, ()) if i < len(texts))
    if not any(parsed(texts[index].strip("()[]")).key in UNITS for index in timed):
        return header
    if any(map(str.isdigit, "".join(text for text in texts if not parsed(text).per))):
        return header
    titles = list(header.titles)
    for index, text in enumerate(texts):
        if folded(text):
            titles[index] = f"{titles[index]} ({text.strip('()[]')})"
    return header._replace(row=row, titles=titles, written=header.titles)


def _missing(header: Header, given: ColumnMap) -> list[str]:
    layout = header.layout
    found = {*header.roles, *["duration"] * bool({"piece_time", "rate"} & header.roles.keys())}
    found |= {"from"} if {"weekday", "date"} & found else set()
    named = (r for r in layout.roles if given.titles(layout.table, r))
    wanted = (*layout.required, *(role for role in named if _is_binding(given, layout, role)))
    return [role for role in dict.fromkeys(wanted) if role not in found]


def printable(title: str) -> str:
    """A title in full, to be copied from a message."""
    return "".join(letter for letter in title[:200] if letter.isprintable())


def all_titles(header: Header) -> str:
    """Every title, for a message."""
    return listed((title for title in header.titles if not is_blank(title)), _MAX_TITLES)


def likeliest_header(sheets: list[Sheet], layout: Layout, given: ColumnMap) -> Header | None:
    """The row with the most roles, and then the most words."""

    def likelihood(header: Header) -> tuple[int, int]:
        words = sum(isinstance(t, str) and any(map(str.isalpha, t)) for t in header.titles)
        return len(header.roles) * (words > 1), words

    rows = (match(s, row, titles, layout, given) for s in sheets for row, titles in s.head)
    return max(rows, key=likelihood, default=None)


def no_header(source: Source, sheets: list[Sheet], layout: Layout, given: ColumnMap) -> ValueError:
    """The error for sheets without a header: what the likeliest row lacks."""
    if (best := likeliest_header(sheets, layout, given)) is None:
        return source.error(f"found no table of {layout.what}: there are no rows to read")
    missing = _missing(best, given)
    if layout is OPERATIONS and "machine" not in best.roles and "machine" not in missing:
        missing.insert("job" in missing, "machine")  # Seldom is there only one.
    error = no_column(best, missing or layout.required, given)
    advice = _without_times(best) if layout.table == "operations" and "duration" in missing else ""
    return ValueError(f"{error}{advice}{other_titles(sheets, best.sheet, layout, given)}")


def _without_times(header: Header) -> str:
    rows = [cells for row, cells in header.sheet.head if row > header.row]
    free = set(range(1, len(header.titles))).difference(*header.roles.values())
    numbers = [i for i in sorted(free) if holding(r[i] for r in rows if len(r) > i) == "numbers"]
    advice = '. A time a piece has the role "piece_time", and pieces an hour have "rate"'
    if rates := [header.title(index) for index in numbers if may_be_rate(header.title(index))]:
        advice += f", as in {header.hint('rate', rates[0])}"
    if len(numbers) > max(1, 0.7 * len(free)) and "machine" not in header.roles:
        advice += (
            f". If {listed(map(header.title, numbers), 3)} are machines or steps, this is a matrix "
            "with a row a job, and fastsgs needs a row an operation"
        )
    return f"{advice}. {RECIPES}"


def other_titles(sheets: list[Sheet], but: Sheet, layout: Layout, given: ColumnMap) -> str:
    """The titles on a workbook's other sheets, to end a message with."""
    return "".join(
        f". The sheet {quoted(sheet.title)} has {all_titles(header)}"
        for sheet in sheets[:20]
        if sheet.title is not None and sheet is not but
        if (header := likeliest_header([sheet], layout, given))
    )


def no_column(header: Header, roles: Sequence[str], given: ColumnMap) -> ValueError:
    """The error for a header that lacks these roles."""
    said = {role: given.titles(header.layout.table, role) for role in roles}
    lacks = " or ".join(f"{role} ({listed(own)})" if own else role for role, own in said.items())
    needs = ", ".join(header.layout.required)
    is_basic = any(role in header.layout.required for role in roles)
    needs += ", and machine unless there is only one" * (header.layout is OPERATIONS)
    why = f"; a table of {header.layout.what} needs a header with {needs}" * is_basic
    return header.sheet.error(
        f"found no column for {lacks} among {all_titles(header)}{why}. Rename the columns, or "
        f"give their titles, as in {header.hint(roles[0], '...')}",
        header.row,
    )
