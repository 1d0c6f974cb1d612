"""The machines that a cell stands for: one, a list, a group, or several alike."""

import re
from collections import Counter

import numpy as np

from fastsgs._arrays import Array
from fastsgs._formats.source import listed, quoted
from fastsgs._formats.tables.columns import Column, Table
from fastsgs._formats.tables.plant.account import Account, nearest
from fastsgs._formats.tables.plant.names import (
    Names,
    doubt_names,
    key_column,
    one_each,
    share_among,
)
from fastsgs._formats.tables.quantities import Notation, Times
from fastsgs._formats.tables.titles import folded, parsed
from fastsgs._model.intake import MAX_MACHINES

ONE_NAME = "one name"  # In brackets after the title, it says that no cell is a list.
SEPARATOR = re.compile(r"[,;|/\n]| or ")
_MAX_COUNT = 10_000
_MAX_SPELLED = 20
_MAX_CAPACITY = 7  # A larger one is likelier hours a day.
_BACKUP = re.compile("(alt|alternat[a-z]+|backup|ausweich)(machine|maschine|work|resource|arbeit)")


class Park:
    """A plant's machines, from the operations' column and perhaps a table of their own.

    `members` gives the machines of each name that stands for others: a group, or a count.
    """

    def __init__(
        self, column: Column | None, cells: Names, table: Table | None, account: Account
    ) -> None:
        self._account = account
        self.members: dict[str, list[str]] = {}
        self.listed: list[str] = []  # The table's machines, if it settles their order.
        self.ready: Times | None = None
        self._ready_of: Names = [], np.zeros(0, int)
        own: Names = [], np.zeros(0, int)
        groups: dict[str, list[str]] = {}
        if table is not None:
            words = {part for cell in cells[0] for part in (cell, *_parts(cell))}
            own = (key_column(table, "machine", words) or table["machine"]).names()
            table.describe = lambda at: f" of {quoted(own[0][own[1][at]])}"
            groups = _groups(table, own, words, account)
        self._named = _lists(column, cells[0], {*own[0], *groups}, account)
        counts = {}
        if column is not None:
            counts = self._counts(column.table, cells)
            _doubt_other_machines(column, {n for names in self._named for n in names}, account)
        if table is not None:
            counts = self._merged_counts(table, own, counts)
        self._number_copies(counts, own[0])
        copies = dict(self.members)
        for group, names in groups.items():
            alike = [group] * (group in own[0] and group not in names) + names
            self.members[group] = [one for name in alike for one in copies.get(name, [name])]
        self._copies = copies
        if table is not None:
            self._take_table(table, own, groups)

    def _counts(self, table: Table, names: Names) -> dict[str, int]:
        column = table.get("count") or self._capacity(table)
        if column is None:
            return {}
        values = Notation([column], self._account.options).plain_numbers(column).checked(None)
        if (wrong := (values % 1 > 0) | (values < 1) | (values > _MAX_COUNT)).any():
            need = f"it must be a whole number of machines, from 1 to {_MAX_COUNT:,}"
            raise column.error(need, int(wrong.argmax()))
        each = one_each(column, values, names[1], len(names[0]), "a machine")
        counts = {n: int(c) for n, c in zip(names[0], each.tolist(), strict=True) if c == c}
        if table.header.layout.table == "operations":
            for name, parts in zip(names[0], self._named, strict=True):
                if len(parts) > 1 and counts.pop(name, 1) > 1:
                    at = int(np.argmax(names[1] == names[0].index(name)))
                    raise column.error("a list of machines has no count; use machines=", at)
        return counts

    def _capacity(self, table: Table) -> Column | None:
        for column in table.doubtful("count"):
            texts = {str(cell).strip().removesuffix(".0") for cell in column.cells} - {"", "None"}
            if all(text.isdecimal() and 0 < int(text[:9]) <= _MAX_CAPACITY for text in texts):
                if table.header.layout.table == "machines":
                    return table.take(column, "count")
                return self._account.guess(column, "count", "the count of such machines")
        return None

    def _merged_counts(self, table: Table, own: Names, counts: dict[str, int]) -> dict[str, int]:
        for name, count in self._counts(table, own).items():
            if counts.setdefault(name, count) != count:
                raise table.error(
                    f"the count of {quoted(name)} is {count}, but {counts[name]} in the operations",
                    np.argmax(own[1] == own[0].index(name)),
                )
        return counts

    def _number_copies(self, counts: dict[str, int], listed_names: list[str]) -> None:
        label = self._account.tables[0].sheet.source
        if (total := sum(counts.values())) > MAX_MACHINES:
            raise label.error(f"the counts add up to {total:,}; the limit is {MAX_MACHINES:,}")
        taken = set(listed_names)
        for name, count in counts.items():
            if count > 1:
                self.members[name] = [f"{name} {number + 1}" for number in range(count)]
                if clash := taken.intersection(self.members[name]):
                    raise label.error(
                        f"the {count} machines {quoted(name)} would be numbered, but "
                        f"{quoted(min(clash))} is listed too; rename one"
                    )

    def _take_table(self, table: Table, own: Names, groups: dict[str, list[str]]) -> None:
        options = self._account.options
        if column := table.get("ready"):
            self.ready = Notation([column], options).moments(column, options.plan_start)
            self._ready_of = own
        names = [one for name in own[0] for one in self._copies.get(name, [name])]
        named = {name for names in self._named for name in names}
        if self.ready or self._copies or named & set(groups) or options.machines is not None:
            self.listed = names
        used = {one for name in named for one in self.members.get(name, [name])}
        known = used | {name for name, ones in self._copies.items() if used.intersection(ones)}
        self._account.unmatched(table, "machine", own[0], {*known, *named, *self._account.idle})
        self._doubt_absent(table, named, [*own[0], *groups, *names])

    def _doubt_absent(self, table: Table, named: set[str], rows: list[str]) -> None:
        """The table need not list every machine, but one that it nearly lists is likely a slip."""
        absent = sorted(named.difference(rows))
        if absent:
            self._account.note(f"machines without a row in {table.sheet.place()}: {listed(absent)}")
        for name in absent[:_MAX_SPELLED]:
            close = nearest(name, rows[:_MAX_COUNT], 0.75)
            if close and not (_are_numbered([name, close]) or self._account.ignores(name)):
                self._account.doubt(
                    f"{table.sheet.place()}: the operations' machine {quoted(name)} has no row, "
                    f"and was read as another than {quoted(close)}; add it, or spell them alike"
                )

    def choices(self) -> tuple[list[str], Array, Array]:
        """All machines, how many each distinct cell names, and those of one cell after another."""
        number: dict[str, int] = {}
        found = [
            dict.fromkeys(
                number.setdefault(one, len(number))
                for name in names
                for one in self.members.get(name, [name])
            )
            for names in self._named
        ]
        sizes = np.array([len(each) for each in found])
        return list(number), sizes, np.array([one for each in found for one in each], np.int32)

    def ready_times(self, machines: list[str], unit: str | None) -> list[float] | None:
        """When each of the shop's machines becomes free."""
        if self.ready is None:
            return None
        names, codes = self._ready_of
        each = one_each(self.ready.column, self.ready.held(unit), codes, len(names), "a machine")
        ready = {
            one: time
            for name, time in zip(names, np.nan_to_num(each).tolist(), strict=True)
            for one in self._copies.get(name, [name])
        }
        return [ready.get(name, 0) for name in machines]


def _groups(table: Table, own: Names, named: set[str], account: Account) -> dict[str, list[str]]:
    """From a column titled so, or else from one that holds names which the operations use."""
    groups: dict[str, dict[str, None]] = {}
    others = {name for name in named.difference(own[0]) if not name.isdigit()}
    untitled = (column for column in table.spare() if share_among(column, others))
    if column := table.get("group") or next(untitled, None):
        table.take(column, "group")
        cells, codes = column.names(required=False)
        doubt_names(account, column, (cells, codes))
        for machine, code in zip(own[1].tolist(), codes.tolist(), strict=True):
            for group in filter(None, (cells[code], *_parts(cells[code]))):
                groups.setdefault(group, {})[own[0][machine]] = None
    return {group: list(names) for group, names in groups.items()}


def _parts(cell: str) -> list[str]:
    """The names in "Saw, Laser", or in a list as Python prints it."""
    if re.fullmatch(r"\[.+\]", cell, re.DOTALL):
        cell = cell[1:-1].replace("' '", ",").replace("'", "").replace('"', "")
    return [part for part in map(str.strip, SEPARATOR.split(cell)) if part]


def _lists(
    column: Column | None, cells: list[str], declared: set[str], account: Account
) -> list[list[str]]:
    """The names in each cell. "Saw, large" is one, unless its parts are machines elsewhere."""
    if column is None or parsed(str(column.title)).remark == folded(ONE_NAME):
        return [[cell] for cell in cells]
    parts = [[cell] if cell in declared else _parts(cell) or [cell] for cell in cells]
    alone = declared | {names[0] for names in parts if len(names) == 1}
    uses = Counter(name for names in parts for name in set(names))
    found, guessed = [], []
    for cell, names in zip(cells, parts, strict=True):
        is_bracketed = cell[0] + cell[-1] == "[]" and (len(names) > 1 or "'" in cell)
        is_loose = "/" in cell or "\n" in cell  # As in "Cut/Weld", or a name on two lines.
        is_sure = (
            is_bracketed
            or (len(names) > 1 and alone.issuperset(names))
            or (len(names) > 1 and _are_numbered(names) and not (is_loose and names[0].isdigit()))
            or (len(names) > 1 and not is_loose and all(uses[name] > 1 for name in names))
        )
        is_likely = len(names) > 1 and not is_loose and _look_like_names(cell, names, alone)
        if cell.casefold() in account.options.columns.ignored("operations"):
            is_sure = is_likely = False
        found.append(names if is_sure or is_likely else [cell])
        if is_likely and not is_sure:
            guessed.append(cell)
    if guessed and not account.ignores("*", "operations"):
        account.doubt(
            f"{column.table.sheet.place()}: read as a choice of machines: {listed(guessed, 5)}. To "
            "confirm that, or to keep such a name whole, list the machines in a table, as machines="
        )
    return found


def _are_numbered(names: list[str]) -> bool:
    stems = {re.sub(r"\d+$|(?<= )[A-Z]$", "#", name) for name in names}
    return len(stems) == 1 and len(set(names)) > 1


def _look_like_names(cell: str, names: list[str], alone: set[str]) -> bool:
    if re.search(r"\([^)]*[,;|]|\d,\d", cell):  # As in "Oven (gas, old)" and "Press 2,5 t".
        return False
    is_alike = all(name[0].isupper() for name in names) or all(name[0].islower() for name in names)
    return "," not in cell or is_alike or alone.issuperset(names[1:])


def _doubt_other_machines(own: Column, machines: set[str], account: Account) -> None:
    """A column such as "Alternative" names machines, and not the row's own."""
    table = own.table
    for column in table.spare():
        share = share_among(column, machines)
        is_backup = _BACKUP.match(folded(str(column.title)))
        if account.ignores(column.name, "operations") or not (share > 0.5 or is_backup):
            continue
        cells = [
            np.array([str(c or "").strip() for c in one.cells], object) for one in (own, column)
        ]
        mine, other = cells[0][own.codes], cells[1][column.codes]
        is_text = not all(cell.isdigit() for cell in cells[1] if cell)
        if is_text and ((other != mine) & (other != "")).any():
            account.doubt(
                f"{table.sheet.place()}: the column {quoted(column.name)} names machines, and was "
                f"not read. List a choice of machines in the column {quoted(own.name)}, or leave "
                f"it out with {account.ignoring(column)}"
            )
