"""Fills a shop's setup matrices from its tables, and finds the pairs that they leave out."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fastsgs._arrays import Array
from fastsgs._formats.source import listed, quoted
from fastsgs._formats.tables.plant.account import Account, nearest
from fastsgs._formats.tables.plant.hours.calendars import ALL_MACHINES
from fastsgs._formats.tables.plant.names import Names
from fastsgs._formats.tables.plant.setups.entries import Ban, SetupTable
from fastsgs._formats.tables.quantities import Times
from fastsgs._formats.tables.titles import folded
from fastsgs._model.intake import MAX_SETUPS

_ANY, _UNKNOWN = -1, -2  # _ANY is every machine; or, before a setup, none of the families.
_NEVER = -1  # The setup of a pair that cannot meet.
_INITIAL = (
    *("", "-", "initial", "(initial)", "initial setup", "start", "(start)", "none", "idle"),
    *("dummy", "empty", "-1"),
)


class Routing(NamedTuple):
    """Each operation on each of its machines, in job order, and the names that tables use."""

    job: Array
    machine: Array
    family: Array
    machines: Sequence[str]
    families: Sequence[str]
    known: Mapping[str, list[str]]  # The plant's machines and families, with work or not.
    members: Mapping[str, list[str]] = {}  # The machines of each group.
    free: int | None = None  # The family that needs no setup.


class _Entries(NamedTuple):
    layer: Array  # A machine, a group, or _ANY.
    before: Array
    after: Array
    value: Array
    row: Array


def setup_arrays(
    tables: list[SetupTable],
    routing: Routing,
    unit: str | None,
    account: Account,
    *,
    as_saved: bool = False,
) -> dict[str, Array]:
    """The `setups` and `initial_setups` of an `Instance`.

    Both go by machine if one does, unless each is to keep its shape `as_saved`.
    """
    default = account.options.default_setup
    if not tables and default is None:
        return {}
    layers = [*routing.machines, *routing.members]
    parts = [_entries(each, routing, layers, unit, len(tables) > 1, account) for each in tables]
    grid = _grid(tables, parts, routing, layers)
    setups, initial = grid[:, :-1], grid[:, -1]
    own = np.arange(len(routing.families))
    setups[:, own, own] = np.nan_to_num(setups[:, own, own], posinf=np.inf).clip(0)
    has_initial = not np.isnan(initial).all()
    if routing.free is not None:
        setups[:, routing.free] = setups[:, :, routing.free] = 0
    _refuse_nevers(tables, parts, setups == _NEVER, routing)
    arrays = {"initial_setups": np.nan_to_num(initial, posinf=np.inf)} if has_initial else {}
    if not as_saved or default is not None or any((part.before >= 0).any() for part in parts):
        if default is None:
            _refuse_gaps(tables[0], np.isnan(setups), routing)
        arrays["setups"] = np.nan_to_num(setups, nan=default or 0, posinf=np.inf).clip(0)
    for what, array in arrays.items():
        own_rows = ((part.before < 0) == (what == "initial_setups") for part in parts)
        used = (
            p.layer[rows] if as_saved else p.layer for p, rows in zip(parts, own_rows, strict=True)
        )
        if all((layer == _ANY).all() for layer in used):
            arrays[what] = array[0]
    return arrays


def _grid(
    tables: list[SetupTable], parts: list[_Entries], routing: Routing, layers: list[str]
) -> Array:
    """By machine, or one for all. The last row is for the initial setups; NaN is no entry.

    A machine's own entry goes before its smallest group's, and that before one for all.
    """
    size, machines = len(routing.families), len(routing.machines)
    named = {layer for part in parts for layer in np.unique(part.layer).tolist() if layer >= 0}
    groups = sorted(named - set(range(machines)), key=lambda g: len(routing.members[layers[g]]))
    depth = (machines + len(groups)) * bool(named)
    if (total := max(depth, 1) * size * size) > MAX_SETUPS:
        raise ValueError(
            f"{size:,} families would need {total:,} setups; the limit is "
            f"{MAX_SETUPS:,}. Put the jobs in fewer families, in a column called family"
        )
    slot = np.append(np.arange(len(layers)), depth)
    slot[groups] = machines + np.arange(len(groups))
    grid = np.full((depth + 1, size + 1, size), np.nan)
    for table, (layer, before, after, value, row) in zip(tables, parts, strict=True):
        cell = np.ravel_multi_index((slot[layer], before, after), grid.shape, mode="wrap")
        cells, first = np.unique(cell, return_index=True)
        grid.flat[cells] = np.where(np.isnan(grid.flat[cells]), value[first], grid.flat[cells])
        earlier = grid.flat[cell]
        if (clashes := np.flatnonzero(earlier != value)).size:
            at = clashes[0]
            pair = _pair(routing._replace(machines=layers), before[at], after[at], layer[at])
            raise table.table.error(
                f"the setup {pair} is {value[at]:.15g} here, but {earlier[at]:.15g} before; give "
                "it once, or add a column called machine",
                row[at],
            )
    if not named:
        return grid
    number = {name: index for index, name in enumerate(routing.machines)}
    for group in groups:
        own = [number[name] for name in routing.members[layers[group]] if name in number]
        grid[own] = np.where(np.isnan(grid[own]), grid[slot[group]], grid[own])
    return np.where(np.isnan(grid[:machines]), grid[-1], grid[:machines])


def _entries(
    setups: SetupTable,
    routing: Routing,
    layers: list[str],
    unit: str | None,
    is_one_of_many: bool,
    account: Account,
) -> _Entries:
    """Those that concern the shop."""
    table, families = setups.table, routing.families
    stated = unit and table.header.unit_above()
    value = np.stack([_values(times, stated, unit) for times in setups.times], axis=1)
    dummy = ("0",) * _has_dummy(setups, routing, value)
    before = _numbers(setups, setups.before, families, "family", _INITIAL + dummy, account)
    after = _numbers(setups, setups.after, families, "family", (), account)
    if len(table) and set(setups.after[0]).isdisjoint(routing.known["family"]):
        raise table.sheet.error(
            f"the setups are between {listed(dict.fromkeys(setups.after[0]), 5)}, but the shop's "
            f"families are {listed(families, 5)}; name each operation's family in a "
            "column called family. It has only one: for setups by mould and by colour, make a "
            "family of each pair, and add up their times"
        )
    after_names = [name for name in setups.after[0] if name not in dummy]
    before_names = [name for name in setups.before[0] if name.lower() not in _INITIAL + dummy]
    account.unmatched(table, "family", before_names + after_names, routing.known["family"])
    if setups.machine:
        layer = _numbers(setups, setups.machine, layers, "machine", ALL_MACHINES, account)
        names = [name for name in setups.machine[0] if name.lower() not in ALL_MACHINES]
        known = [*routing.known["machine"], *routing.members]
        if (layer == _UNKNOWN).all() and not set(names).intersection(known):
            close = nearest(names[0], known)
            raise table.sheet.error(
                f"the setups are on {listed(names, 5)}, but the shop's machines are "
                f"{listed(routing.machines, 5)}" + f"; is {quoted(close)} meant?" * bool(close)
            )
        account.unmatched(table, "machine", names, known)
    else:
        layer = np.full(len(table), _machine_of_sheet(setups, layers, is_one_of_many))
    if not table.is_matrix and (blank := np.isnan(value[:, 0]) & (before == _ANY)).any():
        raise table["setup"].error("an initial setup must be a number", int(blank.argmax()))
    if (
        table.is_matrix
        and (crossed := np.isinf(value) & (before[:, None] == after) & (after >= 0)).any()
    ):
        account.assume("an X on the diagonal of the setups means no setup")
        value[crossed] = 0
    row = np.arange(len(table))[:, None]
    columns = np.broadcast_arrays(
        layer[:, None], before[:, None], after if table.is_matrix else after[:, None], value, row
    )
    concerns = ~np.isnan(value) & (np.minimum.reduce(columns[:3]) != _UNKNOWN)
    entries = _Entries(*(column[concerns] for column in columns))
    if (never := (entries.value == _NEVER) & (entries.before == _ANY)).any():
        raise _never(setups, entries, int(never.argmax()), routing)
    return entries


def _values(times: Times, stated: str | None, unit: str | None) -> Array:
    is_never = np.array([str(c).strip() in ("-1", "-1.0", "−1") for c in times.column.cells], bool)
    values = times._replace(value=np.where(is_never, 0, times.value)).assuming(stated).held(unit)
    values[np.array([type(c) is Ban for c in times.column.cells], bool)[times.column.codes]] = (
        np.inf
    )
    return np.where(is_never[times.column.codes], _NEVER, values)


def _has_dummy(setups: SetupTable, routing: Routing, value: Array) -> bool:
    """Whether 0 is the empty machine, as in many papers, rather than a family without orders."""
    if "0" in routing.known["family"] or "0" not in setups.before[0]:
        return False
    if "0" not in setups.after[0] or np.array_equal(routing.family, routing.job):
        return True
    into = setups.after[1] == setups.after[0].index("0")
    return not ((value[:, into] if setups.table.is_matrix else value[into]) > 0).any()


def _numbers(
    setups: SetupTable,
    names: Names,
    known: Sequence[str],
    what: str,
    general: tuple[str, ...],
    account: Account,
) -> Array:
    """The shop's number for each name. A table may cover more than the shop, but not misspell."""
    number = {name: index for index, name in enumerate(known)}
    present = set(names[0])
    alike = {_loosely(name): name for name in known}
    numbers = []
    for code, name in enumerate(names[0]):
        numbers.append(number.get(name, _ANY if name.lower() in general else _UNKNOWN))
        meant = numbers[-1] == _UNKNOWN and _loosely(name) and alike.get(_loosely(name))
        if meant and meant not in present and not account.ignores(name, "setups"):
            table, is_title = setups.table, setups.table.is_matrix and names is setups.after
            raise table.sheet.error(
                f"{what} {quoted(name)} is not the operations' {quoted(meant)}; "
                "if they are one, spell them alike",
                table.header.row if is_title else int(table.rows[np.argmax(names[1] == code)]),
            )
    return np.array(numbers, int)[names[1]]


def _loosely(name: str) -> str:
    return folded(name).lstrip("0")


def _machine_of_sheet(setups: SetupTable, layers: list[str], is_one_of_many: bool) -> int:
    """A sheet called "Mixer" or "Setups Mixer", or a matrix with that corner, is the Mixer's."""
    header, title = setups.table.header, folded(setups.table.sheet.title or "")
    words = ("setups", "setup", "changeovers", "changeover")
    keys = {title, *(title.removeprefix(w) for w in words), *(title.removesuffix(w) for w in words)}
    keys = {""} if title in words else keys
    if setups.table.is_matrix and (
        corner := folded(str(header.titles[header.column("from")] or ""))
    ):
        keys.add(corner)
    for index, name in enumerate(layers):
        if folded(name) in keys - {""}:
            return index
    if is_one_of_many and "" not in keys:
        raise setups.table.sheet.error(
            "several sheets hold setups, so each must be named after its machine "
            f'({listed(layers, 5)}), or "Setups" for all'
        )
    return _ANY


def _pair(routing: Routing, before: int, after: int, machine: int) -> str:
    origin = f"from {quoted(routing.families[before])} " if before >= 0 else ""
    place = f" on {quoted(routing.machines[machine])}" if machine >= 0 else ""
    return f"{origin}to {quoted(routing.families[after])}{place}"


def _met(pairs: Array, routing: Routing) -> Iterator[tuple[int, Array, Array]]:
    """For each machine that could meet some of these pairs, the families before and after."""
    if not pairs.any():
        return
    size = len(routing.families)
    key = routing.machine.astype(np.int64) * size + routing.family
    keys, first = np.unique(key, return_index=True)
    last = len(key) - 1 - np.unique(key[::-1], return_index=True)[1]
    for group in np.split(np.arange(len(keys)), np.flatnonzero(np.diff(keys // size)) + 1):
        machine, family = int(keys[group[0]] // size), keys[group] % size
        met = pairs[machine % len(pairs)][np.ix_(family, family)]
        # No operation comes before an earlier one of its own job.
        job = np.where(
            routing.job[first[group]] == routing.job[last[group]], routing.job[first[group]], -1
        )
        met &= ~((job[:, None] == job) & (job >= 0) & (first[group][:, None] > last[group]))
        if met.any():
            before, after = np.nonzero(met)
            yield machine, family[before], family[after]


def _never(setups: SetupTable, entries: _Entries, at: int, routing: Routing) -> ValueError:
    pair = _pair(routing, entries.before[at], entries.after[at], _ANY)
    cause = f"setup {pair} is -1, but a machine could meet that pair; it must be 0 or more"
    return setups.table.error(cause, entries.row[at])


def _refuse_nevers(
    tables: list[SetupTable], parts: list[_Entries], nevers: Array, routing: Routing
) -> None:
    for _, before, after in _met(nevers, routing):
        for table, part in zip(tables, parts, strict=True):
            found = (part.before == before[0]) & (part.after == after[0]) & (part.value == _NEVER)
            if found.any():
                raise _never(table, part, int(found.argmax()), routing)


def _refuse_gaps(setups: SetupTable, missing: Array, routing: Routing) -> None:
    """Raise if some machine could meet a pair of families that has no setup."""
    gaps: list[str] = []
    count = 0
    for machine, before, after in _met(missing, routing):
        count += len(before)
        pairs = zip(before[: 3 - len(gaps)], after, strict=False)
        gaps += [_pair(routing, *pair, machine) for pair in pairs]
    if gaps:
        more = f", and {count - 3} more" if count > 3 else ""
        raise setups.table.sheet.error(
            f"there is no setup {', nor '.join(gaps[:3])}{more}; add "
            f"{'them' if count > 1 else 'it'}, or give default_setup="
        )
