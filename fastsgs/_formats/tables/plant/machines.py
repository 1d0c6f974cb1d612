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
_EVERY = ("*", "any", "all")
_BRACKETS = re.compile(r"\[.+\]|\{.+\}|\([^()]+\)", re.DOTALL)
_LOOSELY = re.compile(r"\s*[+&]\s*|\s+and\s+")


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
        own: Names = [], np.zeros(0, int)
        groups: dict[str, list[str]] = {}
        if table is not None:
            words = {part for cell in cells[0] for part in (cell, *_parts(cell))}
            own = (key_column(table, "machine", words) or table["machine"]).names()
            table.describe = lambda at: f" of {quoted(own[0][own[1][at]])}"
            groups = _groups(table, own, words, account)
        self._named = _lists(column, cells[0], {*own[0], *groups}, account)
        is_literal = column and parsed(str(column.title)).remark == folded(ONE_NAME)
        for names in self._named if table is not None and not is_literal else ():
            if (
                len(names) == 1
                and names[0].lower() in _EVERY
                and names[0] not in {*own[0], *groups}
            ):
                names[:] = [name for name in own[0] if name not in groups or name in groups[name]]
        counts = {}
        if column is not None:
            counts = self._counts(column.table, cells)
        if table is not None:
            counts = self._merged_counts(table, own, counts)
        self._number_copies(counts, own[0])
        copies = dict(self.members)
        for group, names in groups.items():
            alike = [group] * (group in own[0] and group not in names) + names
            self.members[group] = [one for name in alike for one in copies.get(name, [name])]
        self._copies, self._own = copies, own
        if table is not None:
            self._take_table(table, own, groups)

    def _counts(self, table: Table, names: Names) -> dict[str, int]:
        column = table.get("count") or self._capacity(table)
        if column is None:
            return {}
        is_unsure = "capacity" in folded(column.name) or "kapazitat" in folded(column.name)
        is_unsure &= table.header.layout.table == "machines" or not table.has("count")
        if is_unsure and "count" not in table.header.given:
            reading = "the count of such machines, though it may mean pieces at once, or hours"
            self._account.guess(column, "count", reading)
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
                return table.take(column, "count")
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
        is_a_list = len(table.header.titles) == 1  # It can only be meant to list them all.
        for name in absent[:_MAX_SPELLED]:
            close = nearest(name, rows[:_MAX_COUNT], 0 if is_a_list else 0.75)
            is_slip = close and (is_a_list or not _are_numbered([name, close]))
            if is_slip and not self._account.ignores(name):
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
        return np.nan_to_num(self.of_each(self.ready, self.ready.held(unit), machines)).tolist()

    def of_each(self, times: Times, values: Array, machines: list[str]) -> Array:
        """The `values` of a column in the table of machines, for each of these; or NaN."""
        names, codes = self._own
        each = one_each(times.column, values, codes, len(names), "a machine")
        found = {
            one: value
            for name, value in zip(names, each.tolist(), strict=True)
            for one in self._copies.get(name, [name])
        }
        return np.array([found.get(name, np.nan) for name in machines])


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
    if _BRACKETS.fullmatch(cell):
        inner = cell[1:-1].replace("' '", ",").replace("'", "").replace('"', "")
        if _are_numbered(inner.split()):  # As NumPy prints [1 2].
            return inner.split()
        cell = inner if cell[0] != "(" or SEPARATOR.search(inner) else cell
    return [part for part in map(str.strip, SEPARATOR.split(cell)) if part]


def may_be_list(name: str) -> bool:
    """Whether a machine's name could be taken for several."""
    is_marked = SEPARATOR.search(name) or _BRACKETS.fullmatch(name) or _LOOSELY.search(name)
    return bool(is_marked) or _are_numbered(name.split()) or name.lower() in _EVERY


def _lists(
    column: Column | None, cells: list[str], declared: set[str], account: Account
) -> list[list[str]]:
    """The names in each cell. "Saw, large" is one, unless its parts are machines elsewhere."""
    said = account.said("lists")
    is_whole = column is None or parsed(str(column.title)).remark == folded(ONE_NAME)
    if column is None or said == "whole" or (is_whole and not said):
        return [[cell] for cell in cells]
    parts = [[cell] if cell in declared else _parts(cell) or [cell] for cell in cells]
    alone = declared | {names[0] for names in parts if len(names) == 1}
    uses = Counter(name for names in parts for name in set(names))
    has_lists = any(
        _BRACKETS.fullmatch(c) and len(p) > 1 for c, p in zip(cells, parts, strict=True)
    )
    found: list[list[str]] = []
    unsure: dict[bool, list[str]] = {True: [], False: []}  # By whether they were split.
    for cell, names in zip(cells, parts, strict=True):
        is_loose = "/" in cell or "\n" in cell  # As in "Cut/Weld", or a name on two lines.
        is_sure = bool(_BRACKETS.fullmatch(cell)) and (has_lists or "'" in cell)
        is_likely = may_be = False
        if len(names) > 1:
            is_sure |= alone.issuperset(names) or (not is_loose and all(uses[n] > 1 for n in names))
            is_sure |= _are_numbered(names) and not (is_loose and names[0].isdigit())
            is_likely = not is_loose and _look_like_names(cell, names, alone)
            may_be = is_loose and (not alone.isdisjoint(names) or any(uses[n] > 1 for n in names))
            may_be |= _are_numbered(names)
        elif not is_sure and cell not in declared:
            names = _LOOSELY.split(cell) if _LOOSELY.search(cell) else cell.split()
            may_be = len(names) > 1 and (alone.issuperset(names) or _are_numbered(names))
            names = names if may_be else [cell]
        is_kept = cell.casefold() in account.options.columns.ignored("operations")
        is_split = bool(is_sure or is_likely or said) and not is_kept
        found.append(names if is_split else [cell])
        if (is_likely or may_be) and not (is_sure or is_kept):
            unsure[is_split].append(cell)
    readings = [
        f"read as {'a choice of machines' if is_split else 'one machine'}: {listed(own, 5)}"
        for is_split, own in unsure.items()
        if own
    ]
    if readings:
        meanings = {"split": "such cells list a choice", "whole": "each is one name"}
        account.either(column.table.sheet.place(), "; ".join(readings), "lists", meanings)
    return found


def _are_numbered(names: list[str]) -> bool:
    stems = {re.sub(r"\d+$|(?<= )[A-Z]$", "\0", name) for name in names}
    return len(stems) == 1 and len(set(names)) > 1


def _look_like_names(cell: str, names: list[str], alone: set[str]) -> bool:
    if re.search(r"\([^)]*[,;|]|\d,\d", cell):  # As in "Oven (gas, old)" and "Press 2,5 t".
        return False
    is_alike = all(name[0].isupper() for name in names) or all(name[0].islower() for name in names)
    return "," not in cell or is_alike or alone.issuperset(names[1:])
