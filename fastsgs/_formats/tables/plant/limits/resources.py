"""Operators, tools and crews: the columns that name them, and the table that counts them."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from fastsgs._formats.cells import CellError
from fastsgs._formats.source import listed, quoted
from fastsgs._formats.tables.columns import Column, Table
from fastsgs._formats.tables.plant.account import Account, nearest
from fastsgs._formats.tables.plant.limits.operations import NOTHING, Placing
from fastsgs._formats.tables.plant.names import doubt_names, labels_of, share_among
from fastsgs._formats.tables.quantities import Notation
from fastsgs._formats.tables.states import flag_of
from fastsgs._formats.tables.titles import folded
from fastsgs._model.core import core_of
from fastsgs._model.instance import Instance
from fastsgs._model.limits.layout import entries_of
from fastsgs._model.limits.resource import Resource

EVERY, NONE = "all", "none"  # In place of machines.
ONLY_ON = "on machines"  # A title that leaves no doubt what the machines mean.
_MOST_TOLD = 5
_MOST_HEADS = 20  # Up to this, a number under "Operators" is likelier a count than a name.
_DURING = {
    "run": "(run|running|processing|production|operation)?",
    "setup": "(setup|changeover|change)s?",
    "both": "both|always|setups?(and)?run|run(and)?setups?",
}


def resources_of(
    placing: Placing, tables: list[Table], machines: Mapping[str, list[str]], account: Account
) -> list[Resource]:
    """`machines` gives the shop's machines for each name that a table may use."""
    stated: dict[str, dict[str, Any]] = {}
    for table in tables:
        stated |= _stated(table, stated, machines, account)
    holders: dict[str, list[int]] = {}
    mounted: set[str] = set()  # Those that the setups are between.
    for column in _columns(placing, stated):
        needs = _needs(column, stated, account)
        for code, names in enumerate(needs):
            for name in (name for name in names if name not in holders):
                holders[name] = []
                if tables and name not in stated:
                    _doubt_unlisted(name, column, code, stated, account)
        for row, o in placing.spread(column, np.array(list(map(bool, needs)))[column.codes]):
            for name in needs[column.codes[row]]:
                holders[name].append(o)
        if column.table.used.setdefault(column.index, "resource") == "family":
            mounted.update(*needs)
    if unlisted := [name for name in holders if name not in stated]:
        account.assume(f"there is one each of {listed(unlisted, 5)}")
    found, idle = [], []
    for name in dict.fromkeys([*stated, *holders]):
        fields: dict[str, Any] = {"during": "both" if name in mounted else "run"}
        fields |= stated.get(name, {})
        if name in holders or name in account.skipped:
            fields["operations"] = holders.get(name, [])
        elif holders and "machines" not in fields and fields["during"] != "setup":
            fields["operations"] = []
            idle.append(name)
        found.append(Resource(name, **fields))
    if idle := [name for name in idle if not account.ignores(name, "resources")]:
        account.doubt(
            f"{tables[0].sheet.source.label}: no operation names {listed(idle, 5)}. For a crew "
            'that makes the setups, write "setup" in a column called during. For one that every '
            f'operation holds, write "{EVERY}" in a column called machines. If they are idle, '
            'give columns="resources.ignore=*"'
        )
    return found


def _doubt_unlisted(
    name: str, column: Column, code: int, stated: Mapping[str, Any], account: Account
) -> None:
    if any(account.is_first_time(("unlisted", count)) for count in range(_MOST_TOLD)):
        close = nearest(name, list(stated)[:5000])
        is_case = close and close.casefold() == name.casefold()
        how = "in another case there" if is_case else "the nearest"
        account.doubt(
            f"{column.table.place(column.first_row(code))}: {quoted(name)} is not among the listed "
            "resources" + f" ({how} is {quoted(close)})" * bool(close) + ", so it counts as one "
            "more; add a row, or spell them alike"
        )


def doubt_holders(shop: Instance, tables: list[Table], setups: bool, account: Account) -> None:
    """Where a resource would bind less than it seems to. `setups` says the routing has such."""
    if setups and (crews := [each.name for each in shop.resources if each.during == "setup"]):
        account.doubt(
            f"{tables[0].sheet.place()}: {listed(crews, 5)} is held only for the setups between "
            "families. The operations' own setup times are part of their durations, and may "
            "overlap; to hold it for those, give them as a table of setups instead"
        )
    core = core_of(shop).shop
    for column in (column for table in tables for column in table.titled("machine")):
        own = set() if _alike(column.name, ONLY_ON) else labels_of(column.table["resource"].cells)
        for each in (r for r in shop.resources if r.name in own and r.operations and r.machines):
            options = entries_of(core.option_first, np.array(each.operations))[1]
            if (others := np.setdiff1d(core.option_machine[options], np.array(each.machines))).size:
                account.doubt(
                    f"{column.table.sheet.place()}: work that names {quoted(each.name)} may also "
                    f"run on {core_of(shop).label('machine', others[0])}, and there runs without "
                    "it. If it fits only the listed machines, give its operations only those; if "
                    f'it is needed only there, call the column "{ONLY_ON}"'
                )
                break


def _columns(placing: Placing, stated: Mapping[str, Any]) -> list[Column]:
    """Those with such a title, and any other whose names are mostly in the table of resources."""
    found = []
    for table in placing.tables:
        for column in table.titled("resource"):
            names = labels_of(column.cells)
            is_count = all(name.isdigit() and int(name[:9]) <= _MOST_HEADS for name in names)
            is_count &= not re.search("tool|mou?ld|die|fixture|jig", column.name.casefold())
            is_sure = "resource" in table.header.given or names <= {"0", "1"} or names & set(stated)
            found += [column] * bool(is_sure or not is_count)
        if stated and "resource" not in table.header.given:
            others = [*table.spare(), *table.titled("family")]
            taken = {column.index for column in found if column.table is table}
            found += [c for c in others if c.index not in taken and share_among(c, stated) > 0.5]
    return found


def _needs(column: Column, stated: Mapping[str, Any], account: Account) -> list[list[str]]:
    """For each distinct cell, the resources that it names. A mark stands for the title."""
    column.what = "resource"
    names, codes = column.names(required=False)
    cells = [names[codes[row]] for row in np.unique(column.codes, return_index=True)[1].tolist()]
    if all(flag_of(cell) is not None and cell not in stated for cell in cells):
        title = next((name for name in stated if _alike(name, column.name)), column.name)
        return [[title] * bool(flag_of(cell)) for cell in cells]
    doubt_names(account, column, (names, codes))
    known = {*stated, *names}

    def parts(cell: str) -> list[str]:
        """ "Smith, Jo" is one name, unless a part of it is known."""
        pieces = [cell] if cell in stated else [part.strip() for part in re.split("[;\n]", cell)]
        for piece in list(pieces):
            smaller = [part.strip() for part in re.split("[,+&]", piece)]
            if piece not in stated and smaller[1:] and known.intersection(smaller):
                pieces[pieces.index(piece) : pieces.index(piece) + 1] = smaller
        return [
            f"{column.name} {piece}" if piece.isdigit() and piece not in stated else piece
            for piece in pieces
            if piece in stated or piece.lower() not in NOTHING
        ]

    return list(map(parts, cells))


def _alike(name: str, title: str) -> bool:
    return folded(name).removesuffix("s") == folded(title).removesuffix("s")


def _stated(
    table: Table, earlier: Mapping[str, Any], machines: Mapping[str, list[str]], account: Account
) -> dict[str, dict[str, Any]]:
    """For each listed resource, the arguments of `Resource` that its row fills."""
    names, owner = table["resource"].names()
    if len(names) < len(owner):
        at = int((owner != np.arange(len(owner))).argmax())
        raise table["resource"].error(
            f"so is that in {table.row_name(owner[at])}; give it once", at
        )
    for at in (at for at, name in enumerate(names) if name in earlier):
        raise table["resource"].error("another sheet lists it too; give it once", at)
    table.describe = lambda at: f" of {quoted(names[at])}"
    rows: list[dict[str, Any]] = [{} for _ in names]

    def during(cell: Any) -> str | None:
        text = folded(str(cell or ""))
        for kind, pattern in _DURING.items():
            if re.fullmatch(pattern, text):
                return kind if text else None
        raise CellError("it must be run, setup or both")

    def hosts(cell: str, at: int) -> list[str] | None:
        pieces = [cell] if cell in machines else [part.strip() for part in cell.split(";")]
        parts = [
            p.strip() for each in pieces for p in ([each] if each in machines else each.split(","))
        ]
        if cell not in machines and cell.lower() in (EVERY, "any", "*", NONE):
            return [] if cell.lower() == NONE else None
        account.unmatched(table, "machine", filter(None, parts), machines)
        if not any(part in machines for part in parts) and not account.ignores(cell, "resources"):
            raise table["machine"].error(f"the machines are {listed(machines, 5)}", at)
        return [name for part in parts for name in machines.get(part, ())]

    if column := table.get("count"):
        counts = Notation([column], account.options).plain_numbers(column).checked(None)
        if (wrong := (counts % 1 > 0) | (counts < 1)).any():
            raise column.error("it must be a whole number of units, 1 or more", int(wrong.argmax()))
        for row, count in zip(rows, counts.tolist(), strict=True):
            row |= {"count": count} if count == count else {}
    if column := table.get("during"):
        for row, kind in zip(
            rows, np.array(column.parsed(during))[column.codes].tolist(), strict=True
        ):
            row |= {"during": kind} if kind else {}
    if column := table.get("machine"):
        cells, codes = column.names(required=False)
        for at, row in enumerate(rows):
            row |= {"machines": hosts(cells[codes[at]], at)} if cells[codes[at]] else {}
    return dict(zip(names, rows, strict=True))
