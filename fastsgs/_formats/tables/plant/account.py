"""Accounts for all that the files hold: what was read as what, and what was left out."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches

import numpy as np

from fastsgs._formats.mapping import ANY_TABLE, PROGRESS, ROLES
from fastsgs._formats.options import Options
from fastsgs._formats.report import LeftOut, ReadReport, TableRead, plural
from fastsgs._formats.sheets.rows import Sheet
from fastsgs._formats.source import listed, quoted, warn
from fastsgs._formats.summary import Roster, implausibility, past_roster, summary_of
from fastsgs._formats.tables.columns import Column, Table
from fastsgs._formats.tables.contents import TEXT, holding
from fastsgs._formats.tables.headers import no_column, printable
from fastsgs._formats.tables.titles import folded
from fastsgs._model.instance import Instance

_NAMES_SHOWN = 20  # Of one table, in the warning; the report has them all.
_COMPARISONS = 100_000  # For the nearest matches of one table.
_COUNTERS = ("", "unnamed0", "index", "row")


class Account:
    """Gathers what the readers use and doubt, and ends in a report and at most one warning."""

    def __init__(self, options: Options) -> None:
        self.options = options
        self.tables: list[Table] = []
        self.idle: list[str] = []  # Machines that the workbook says have no work.
        self.skipped: set[str] = set()  # The names in rows that were skipped.
        self.assumed: dict[str, None] = {}
        self.statuses: list[str] = []  # A line for each column of them.
        self.rosters: dict[int, Roster] = {}  # By machine.
        self._asked: set[object] = set()
        self._left_out: list[LeftOut] = []
        self._told: set[LeftOut] = set()  # Those that have a warning of their own.
        self._notes: list[str] = []
        self._doubts: list[str] = []
        self._assignable: dict[str, None] = {}  # The tables with unread columns.

    def note(self, text: str) -> None:
        """For the report alone."""
        self._notes.append(text)

    def doubt(self, text: str) -> None:
        """For the warning: a reading that is likely, but not sure."""
        if text not in self._doubts:
            self._doubts.append(text)

    def assume(self, text: str) -> None:
        """For the report's line on what was assumed."""
        self.assumed[text] = None

    def said(self, reading: str) -> str | None:
        """The caller's word on a layout with two meanings."""
        return next(reversed(self.options.columns.said(reading)), None)

    def is_first_time(self, topic: object) -> bool:
        """So that a doubt is told once, and not for each row or machine."""
        is_new = topic not in self._asked
        self._asked.add(topic)
        return is_new

    def either(self, place: str, assumed: str, reading: str, meanings: dict[str, str]) -> None:
        """Tells which of two meanings was taken, and the option for each; unless one was given."""
        if self.said(reading) is None and self.is_first_time(reading):
            options = (f'columns="{reading}={value}" if {case}' for value, case in meanings.items())
            self.doubt(f"{place}: {assumed}. Give {', or '.join(options)}")

    def guess(self, column: Column, role: str, reading: str) -> Column:
        """Takes a column for what its cells suggest, and says so."""
        header = column.table.header
        self.assume(f"{quoted(column.name)} is the {role}")
        self.doubt(
            f"{header.sheet.place()}: the column {quoted(column.name)} was read as {reading}. "
            f"Confirm that with {header.hint(role, column.name)}, or leave it out with "
            f"{self.ignoring(column)}"
        )
        return column.table.take(column, role)

    def ignoring(self, column: Column) -> str:
        """The option that leaves a column out."""
        column.table.told.add(column.index)
        return f'columns="{self._ignore_pair(column.table.header.layout.table, column.name)}"'

    def _ignore_pair(self, table: str | None, name: str) -> str:
        """Names the table if a sheet, or another's column, has that title and must not go too."""
        others = (each for each in self.tables if each.header.layout.table != table)
        titles = [column.name for each in others for column in each.columns()]
        titles += [each.sheet.title or "" for each in self.tables]
        is_shared = table and name.casefold() in map(str.casefold, titles)
        return f"{table}." * bool(is_shared) + f"ignore={printable(name)}"

    def ignores(self, name: str, table: str = ANY_TABLE) -> bool:
        """Whether the caller leaves this column, sheet or name out on purpose."""
        return not self.options.columns.ignored(table).isdisjoint(("*", name.casefold()))

    def skip_sheet(self, sheet: Sheet, *, on_purpose: bool = False) -> None:
        """A sheet that holds none of the shop's tables."""
        title = sheet.title or ""
        ignored = on_purpose or self.ignores(title)
        if holds := holding((cell for _, row in sheet.head for cell in row), share=0):
            place = sheet.source.label
            if sheet.is_hidden:
                self.note(f"hidden, and so left out: {sheet.place()}")
                holds = holds if holds == TEXT else "hidden"
            self._left_out.append(LeftOut("sheet", title, place, None, holds, None, ignored))

    def unmatched(
        self, table: Table, kind: str, names: Iterable[str], known: Collection[str]
    ) -> None:
        """Those of a side table's `names` that the shop does not have."""
        names, own = dict.fromkeys(names), set(known)
        strangers = [name for name in names if name not in own and name not in self.skipped]
        if not strangers:
            return
        # What the table does not name is the likeliest to be meant.
        ranked = sorted(known, key=names.__contains__)
        ranked = ranked[: _COMPARISONS // _NAMES_SHOWN]
        place, owner = table.sheet.place(), table.header.layout.table
        unwanted = self.options.columns.ignored(owner)
        for number, name in enumerate(strangers):
            close = nearest(name, ranked) if number * len(ranked) < _COMPARISONS else None
            ignored = "*" in unwanted or name.casefold() in unwanted
            self._left_out.append(LeftOut(kind, name, place, owner, None, close, ignored))

    def close(self, instance: Instance) -> ReadReport:
        """The report, after the warning."""
        self._check_given_titles()
        read = [self._table_read(table) for table in self.tables]
        read.sort(key=lambda each: list(ROLES).index(each.table))
        summary = summary_of(instance, self.rosters) if read else []
        summary += self.statuses + [f"assumed: {text}" for text in self.assumed]
        if read and not self.said("plausible") and (cause := implausibility(instance)):
            self._doubts.insert(
                0,
                f"{self.tables[0].sheet.source.label}: {cause}. Check the units, the times a piece "
                'and the dates; if they are right, give columns="plausible=yes"',
            )
        if cause := past_roster(instance, self.rosters):
            self.doubt(f"{cause}; list more days in the calendar")
        self._left_out = list(dict.fromkeys(self._left_out))
        if warning := "\n".join([*self._doubts, *self._unread_lines()]):
            warn(warning)
        return ReadReport(instance, read, self._left_out, self._notes, _summary=summary)

    def _check_given_titles(self) -> None:
        """A title that the caller gives for all tables must stand in one of them."""
        given = self.options.columns
        for (table, role), titles in given.entries.items():
            headers = [each.header for each in self.tables if role in each.header.layout.roles]
            is_found = any(role in header.given for header in headers)
            if table == ANY_TABLE and titles and headers and not is_found:
                raise no_column(headers[0], [role], given)

    def _table_read(self, table: Table) -> TableRead:
        header, place = table.header, table.sheet.place()
        columns: dict[str, list[str]] = {}
        for index, role in sorted(table.used.items()):
            columns.setdefault(role, []).append(header.title(index))
        if table.skips:
            columns["skip"] = list(table.skips)
        read = {*table.used, *table.skips.values()}
        unread = {
            column.index: column.cells
            for column in table.columns()
            if column.index not in read and not _counts_rows(column)
        }
        for index, cells in (unread | table.beyond).items():
            if holds := holding(cells):
                name, kind = header.title(index), header.layout.table
                ignored = index in header.ignored or self.ignores(name, kind)
                self._left_out.append(LeftOut("column", name, place, kind, holds, None, ignored))
                if holds != TEXT and not ignored and index in table.told:
                    self._told.add(self._left_out[-1])
                elif holds != TEXT and not ignored:
                    self._assignable[kind] = None
        if table.rounded:
            count = sum(table.rounded.values())
            self.note(
                f"rounded, for too many decimals: {count:,} {plural('number', count)} in "
                f"{listed(table.rounded, 5)} of {place}"
            )
        if table.asides:
            more = f" and {len(table.asides) - 1:,} more" * (len(table.asides) > 1)
            self.note(f"left out as totals or remarks: {table.sheet.place(table.asides[0])}{more}")
        return TableRead(header.layout.table, place, len(table), {} if table.is_matrix else columns)

    def _unread_lines(self) -> list[str]:
        told = [each for each in self._left_out if not each.ignored and each.holds != TEXT]
        told = [each for each in told if each not in self._told]
        groups: dict[tuple[str, str], list[LeftOut]] = {}
        for each in told:
            groups.setdefault((each.place, each.kind), []).append(each)
        lines = [_unread_line(place, kind, group) for (place, kind), group in groups.items()]
        for table in self._assignable:
            prefix = "" if table == "operations" else f"{table}."
            roles = ", ".join(role for role in ROLES[table] if role not in PROGRESS)
            lines.append(
                f'To read a column of the {table}, give its role, as in columns="{prefix}ROLE='
                f'TITLE"; the roles are {roles}'
            )
        if any(each.kind == "sheet" for each in told):
            lines.append(
                'To read a sheet, say what it holds, as in columns="orders.sheet=TITLE"; so too '
                "for machines, calendar, setups and resources"
            )
        if told:
            pairs = ",".join(dict.fromkeys(self._ignore_pair(e.table, e.name) for e in told[:3]))
            lines.append(
                f'To leave these out on purpose, name each, as in columns="{pairs}", or all: '
                'columns="ignore=*"'
            )
        return lines


def nearest(name: str, known: Iterable[str], likeness: float = 0.5) -> str | None:
    """The known name that was likeliest meant, if any is close."""
    spelling = {each.casefold().lstrip("0"): each for each in known}
    close = get_close_matches(name.casefold().lstrip("0"), spelling, 1, likeness)
    return spelling[close[0]] if close else None


def _unread_line(place: str, kind: str, group: list[LeftOut]) -> str:
    what, verb = plural(kind, len(group)), "was" if len(group) == 1 else "were"
    if kind in ("column", "sheet"):
        names = ", ".join(f"{quoted(each.name)} ({each.holds})" for each in group)
        return f"{place}: the {what} {names} {verb} not read"
    group = sorted(group, key=lambda each: each.nearest is None)
    names = ", ".join(
        quoted(each.name) + (f" (nearest: {listed([each.nearest])})" if each.nearest else "")
        for each in group[:_NAMES_SHOWN]
    )
    more = f" and {len(group) - _NAMES_SHOWN:,} more" * (len(group) > _NAMES_SHOWN)
    return f"{place}: no operation has the {what} {names}{more}; mend any that is misspelled"


def _counts_rows(column: Column) -> bool:
    """Whether this is the index that pandas writes, or a like count of the rows."""
    size = len(column.table)
    if folded(str(column.title or "")) not in _COUNTERS or len(column.cells) != size:
        return False
    cells = [str(cell).removesuffix(".0") for cell in column.cells]
    return any(cells == np.arange(first, first + size).astype(str).tolist() for first in (0, 1))
