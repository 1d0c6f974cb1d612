"""Whether a job's rows follow each other, or are a choice of machines. Exports mean both."""

import re
from typing import NamedTuple

import numpy as np

from fastsgs._arrays import Array
from fastsgs._formats.source import quoted
from fastsgs._formats.tables.columns import Column, Table
from fastsgs._formats.tables.contents import TEXT, holding
from fastsgs._formats.tables.plant.account import Account
from fastsgs._formats.tables.plant.names import labels_of, serial_numbers
from fastsgs._formats.tables.states import flag_of
from fastsgs._formats.tables.titles import names_operation, words_of

_OPTIONS = {"route": "they follow each other", "choice": "one of them is to be chosen"}
_DESCRIBING = frozenset(("description", "desc", "text", "bezeichnung", "kurztext", "beschreibung"))
_OF_MACHINES = frozenset(("machine", "center", "centre", "wc", "resource", "station", "tool"))
_NO_KIND = ("", "m", "mc", "machine", "maschine", "r", "wc")


class Rows(NamedTuple):
    """The job or product and the machine of each row."""

    job: Array
    machine: Array
    machine_names: list[str]

    def by(self, *keys: Array) -> tuple[Array, Array]:
        """The rows by job and `keys`, and whether each but the first is in the job before it."""
        order = np.lexsort((*reversed(keys), self.job))
        return order, np.diff(self.job[order]) == 0

    def kinds(self) -> list[str]:
        """Each machine's name without its number or letter."""
        return [
            re.sub(r"\d+|\b\w$", "", name.casefold()).strip(" -_#.") for name in self.machine_names
        ]

    def twins(self, order: Array) -> Array:
        """Whether each row's machine is like the one before, as "Saw 1" and "Saw 2" are."""
        kinds, machine = self.kinds(), self.machine[order]
        is_alike = np.diff(np.unique(kinds, return_inverse=True)[1][machine]) == 0
        is_named = np.array(list(map(bool, kinds)))[machine[1:]]
        is_telling = len(set(kinds)) > 1 or len(kinds) < 3  # "M1" to "M9" need not be alike.
        return is_alike & is_named & is_telling & (np.diff(machine) != 0)


def doubt_route(table: Table, rows: Rows, account: Account) -> None:
    """Without steps the rows are a route, though a table of who can make what looks the same."""
    order, same_job = rows.by()
    if not same_job.any():
        return
    account.assume("a job's rows are its steps, in their order")
    naming = [column for column in table.spare() if names_operation(column.title)]
    for column in naming:  # Rows with unlike operations are surely a route.
        same_job &= (np.diff(column.codes[order]) == 0) & (column.index not in table.told)
    machine, kinds = rows.machine[order], rows.kinds()
    numbers = serial_numbers(rows.machine_names)
    place = np.arange(len(kinds)) if numbers is None else numbers
    is_named = np.array([kind not in _NO_KIND for kind in kinds])[machine[1:]]
    alike = same_job & rows.twins(order) & is_named
    is_one_way = (np.diff(place[machine]) > 0)[same_job].all()
    is_one_way &= np.count_nonzero(np.bincount(rows.job) > 1) > 1
    is_list = (
        bool(naming)
        or "product" in table.header.roles
        or (is_one_way and (len(set(kinds)) == 1 or table.has("rate")))
    )
    if (found := alike if alike.any() else same_job & is_list & (np.diff(machine) != 0)).any():
        at = int(found.argmax())
        first, second = (quoted(rows.machine_names[m]) for m in machine[at : at + 2])
        account.either(
            table.place(order[at + 1]),
            f"no column gives steps, so the job goes to {first} and then to {second}",
            "rows",
            _OPTIONS,
        )


def within_steps(
    table: Table, rows: Rows, step: Array, account: Account
) -> tuple[Column | None, Array | None]:
    """What sets apart the operations that share a step: a column, and a number a row to sort by.

    Both are None if the rows of a step are a choice of machines.
    """
    order, same_job = rows.by(step)
    ties, said = same_job & (np.diff(step[order]) == 0), account.said("rows")
    if not ties.any() or said == "choice":
        return None, None
    if (column := _naming(table, order, ties, rows.twins(order))) is None:
        if said is None:
            account.assume("a job's rows with one step are a choice of machines")
        return None, np.arange(len(step)) if said else None
    unlike = np.flatnonzero(ties & (np.diff(column.codes[order]) != 0))
    pairs = column.codes[order[unlike]], column.codes[order[unlike + 1]]
    words = [set(words_of(cell)) for cell in column.cells]
    is_apart = np.array([not words[a] & words[b] for a, b in zip(*pairs, strict=True)])
    title = set(words_of(column.name))
    is_apart &= ~rows.twins(order)[unlike] & ("id" not in title)
    is_apart &= names_operation(column.title) or bool(title & _DESCRIBING)
    if said is None:
        at = unlike[is_apart.argmax()]
        reading = "two operations, in this order" if is_apart.any() else "a choice of machines"
        account.either(
            table.place(order[at + 1]),
            f"{column.shown(order[at])} and {column.shown(order[at + 1])} share a step, and were "
            f"read as {reading}",
            "rows",
            _OPTIONS,
        )
        if not is_apart.any():
            return None, None
    table.told.add(column.index)
    numbers = serial_numbers(str(cell).strip().removesuffix(".0") for cell in column.cells)
    if numbers is not None:
        return column, numbers[column.codes]
    keys = np.stack([rows.job, np.unique(step, return_inverse=True)[1], column.codes], axis=1)
    _, first, own = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    return column, first[own.ravel()]


def _naming(table: Table, order: Array, ties: Array, twins: Array) -> Column | None:
    """The likeliest column to name the operations, if it differs within a step."""
    for column in sorted(table.spare(), key=lambda column: not names_operation(column.title)):
        is_filled = np.array([bool(labels_of([cell])) for cell in column.cells])[
            column.codes[order]
        ]
        differs = ties & (np.diff(column.codes[order]) != 0) & is_filled[1:] & is_filled[:-1]
        if differs.any() and names_operation(column.title):
            return column
        is_words = holding(column.cells) == TEXT and None in map(flag_of, column.cells)
        if is_words and (differs & ~twins).any() and _OF_MACHINES.isdisjoint(words_of(column.name)):
            return column
    return None
