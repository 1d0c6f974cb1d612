"""Names in columns: their numbering, their slips, and which column holds them."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable

import numpy as np

from fastsgs._arrays import Array
from fastsgs._formats.cells import CellError, name_of
from fastsgs._formats.source import quoted
from fastsgs._formats.tables.columns import Column, Table
from fastsgs._formats.tables.plant.account import Account
from fastsgs._formats.tables.titles import folded

_NUMBERED = re.compile(r"(\D*)(\d{1,18})", re.ASCII)
_SAMPLE = 20_000

Names = tuple[list[str], Array]  # Distinct names, and an index into them for each row.


def serial_numbers(names: Iterable[str]) -> Array | None:
    """The numbers of names that differ in nothing else, such as M1, M2 and M10."""
    numbers, prefix = [], None
    for name in names:
        if not (found := _NUMBERED.fullmatch(name)) or prefix not in (None, found[1]):
            return None
        prefix = found[1]
        numbers.append(int(found[2]))
    return np.array(numbers, np.int64)


def as_met(names: list[str], codes: Array) -> Array:
    """The names in use, as the jobs meet them, or by their own numbers."""
    used, firsts = np.unique(codes, return_index=True)
    used = used[np.argsort(firsts)]
    numbers = serial_numbers(names[index] for index in used.tolist())
    return used if numbers is None else used[np.argsort(numbers, kind="stable")]


def renumbered(names: list[str], codes: Array, first: Iterable[str] = ()) -> Names:
    """Numbers the names in `first`, and then the others that are in use."""
    order = dict.fromkeys([*first, *(names[index] for index in as_met(names, codes).tolist())])
    number = {name: index for index, name in enumerate(order)}
    return list(order), np.array([number.get(name, 0) for name in names], np.int32)[codes]


def indices_in(names: Names, known: list[str]) -> Array:
    """Each row's index among the `known` names, or -1."""
    number = {name: index for index, name in enumerate(known)}
    return np.array([number.get(name, -1) for name in names[0]], int)[names[1]]


def labels_of(cells: Iterable[object]) -> set[str]:
    """The cells as names; none if one is a spreadsheet's error."""
    try:
        return set(map(name_of, cells)) - {""}
    except CellError:
        return set()


def share_among(column: Column, known: Collection[str]) -> float:
    """The share of a column's names that are known; of the first, if there are very many."""
    names = labels_of(column.cells[:_SAMPLE])
    return len(names.intersection(known)) / max(len(names), 1)


def key_column(table: Table, role: str, known: set[str]) -> Column | None:
    """The column that ties a side table to the `known` names: the titled one, if it does."""
    titled = table.titled(role)
    fitting = [column for column in titled if share_among(column, known)]
    if not fitting and role not in table.header.given:
        # Only a product may stand in several rows.
        keys = (c for c in table.spare() if role == "product" or len(c.cells) == len(table))
        fitting = [column for column in keys if share_among(column, known) > 0.5]
    if fitting:
        return table.take(max(fitting, key=lambda column: share_among(column, known)), role)
    return table[role] if role in table.header.roles else None


def as_seen(name: str) -> str:
    """Without what the eye passes over: the case, and the kind and number of spaces."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def doubt_names(
    account: Account, column: Column, names: Names, loosely: Callable[[str], str] = folded
) -> None:
    """Tells of "Mixer" beside "mixer", which is more often a slip than a second machine."""
    seen: dict[str, str] = {}
    commonest_first = np.argsort(-np.bincount(names[1], minlength=len(names[0])), kind="stable")
    for code in commonest_first.tolist():
        name = names[0][code]
        if (key := loosely(name)) and seen.setdefault(key, name) != name:
            line = column.table.place(np.argmax(names[1] == code))
            account.doubt(
                f"{line}: {quoted(name)} and {quoted(seen[key])} were read as two; "
                f"if they are one {column.what}, spell them alike"
            )
            return


def one_each(column: Column, values: Array, owner: Array, size: int, whose: str) -> Array:
    """A value for each of `size` owners, or NaN. It may stand on any of its rows, but not differ.

    Rows whose owner is -1 do not count.
    """
    filled = np.flatnonzero(~np.isnan(values) & (owner >= 0))
    owners, firsts = np.unique(owner[filled], return_index=True)
    first = np.zeros(size, int)
    first[owners] = filled[firsts]
    if (clashes := filled[values[filled] != values[first[owner[filled]]]]).size:
        other = first[owner[clashes[0]]]
        raise column.error(
            f"{column.table.row_name(other)} says {column.shown(other)}, and {whose} has only one",
            clashes[0],
        )
    result = np.full(size, np.nan)
    result[owners] = values[first[owners]]
    return result


def varies(codes: Array, owner: Array) -> bool:
    """Whether the rows of some owner differ in their `codes`."""
    some_row = np.zeros(owner.max() + 1, int)
    some_row[owner] = np.arange(len(owner))
    return bool((codes != codes[some_row[owner]]).any())


def spans(first: Array, sizes: Array) -> Array:
    """The indices `first[i]` up to `first[i] + sizes[i]`, for each i in turn."""
    return np.repeat(first - (np.cumsum(sizes) - sizes), sizes) + np.arange(sizes.sum())
