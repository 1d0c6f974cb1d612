"""Rows that are not to be planned: finished operations, and rows that repeat another."""

import re
from collections import Counter

import numpy as np

from fastsgs._arrays import Array
from fastsgs._formats.cells import name_of
from fastsgs._formats.mapping import ANY_TABLE
from fastsgs._formats.sheets.rows import is_blank
from fastsgs._formats.source import listed, quoted
from fastsgs._formats.tables.columns import Column, Table
from fastsgs._formats.tables.headers import all_titles, printable
from fastsgs._formats.tables.plant.account import Account
from fastsgs._formats.tables.plant.finding import Tables
from fastsgs._formats.tables.plant.names import indices_in, key_column, labels_of
from fastsgs._formats.tables.states import DONE, DROPPED, state_of
from fastsgs._formats.tables.titles import folded, names_operation, stem

_MAX_STATES = 12  # A column with more distinct cells is no status, unless its title says so.
_MAX_TITLED_STATES = 200
_STATUS = re.compile(r".*statu[st]?.*|.*state|etat|estado|stato|stan|zustand|durum|статус|状态")
_UNDER_WAY = ("active", "available", "ok", "no", "n", "false", "0", "nein", "non")


def fill_down(table: Table, account: Account) -> None:
    """In the columns that the caller names, an empty cell means the same as the one above."""
    columns = {column.name.casefold(): column for column in table.columns()}
    for title in account.options.columns.said("fill"):
        if (column := columns.get(title)) is None:
            raise table.sheet.error(
                f"fill= in columns= is {quoted(title)}; the titles are {all_titles(table.header)}"
            )
        is_filled = _saying(column, "*")
        column.codes[:] = column.codes[np.maximum.accumulate(np.arange(len(table)) * is_filled)]
        account.assume(f"an empty {quoted(column.name)} is the same as the one above")
    if account.said("fill"):
        table.keep(np.ones(len(table), bool))


def skip_rows(operations: Table, beside: Tables, account: Account) -> None:
    """Takes out the rows that the caller names, and tells of others that look finished."""
    lists = [table for table in (operations, beside.orders, beside.machines) if table is not None]
    skipped = {table: _named_rows(table, account) for table in (*lists, *beside.calendars)}
    _check_found(list(skipped), account)
    if any(rows.any() for rows in skipped.values()):
        owner = operations["product" if "product" in operations.header.roles else "job"]
        if beside.orders is not None and owner.what == "job":
            _skip_whole_jobs(owner, beside.orders, skipped)
        for table, rows in skipped.items():
            table.remember(rows)
            for column in (
                c
                for r in ("family", "machine", "resource")
                for c in table.titled(r)
                if table in lists
            ):
                account.skipped |= labels_of(column.cells[i] for i in set(column.codes[rows]))
        _keep_job_data(owner, skipped[operations])
    for table, rows in skipped.items():
        if table.skips or rows.any():
            account.note(f"rows skipped in {table.sheet.place()}: {rows.sum():,} of {len(rows):,}")
        if rows.any():
            if rows.all() and table in lists:
                raise table.sheet.error("no row is left after skip= in columns=")
            table.keep(~rows)
        if table in lists and len(table):
            _list_statuses(table, account)
            for column in (*table.spare(), *table.titled("status")):
                _doubt_status(column, account)
    _drop_repeats(operations, account)


def _named_rows(table: Table, account: Account) -> Array:
    """The rows of each "TITLE:VALUE"."""
    rows, entries = np.zeros(len(table), bool), account.options.columns.entries
    for owner in (ANY_TABLE, table.header.layout.table):
        for pair in entries.get((owner, "skip"), ()):
            cuts = [(pair[:at], pair[at + 1 :]) for at, mark in enumerate(pair) if mark == ":"]
            for column in table.columns():
                for title, value in cuts:
                    if title.strip().casefold() == column.name.casefold():
                        table.skips[pair] = column.index
                        rows |= _saying(column, value.strip().casefold())
    return rows


def _saying(column: Column, value: str) -> Array:
    texts = np.array([text.casefold() for text in column.parsed(name_of)], object)
    return (texts != "" if value == "*" else texts == value)[column.codes]


def _check_found(tables: list[Table], account: Account) -> None:
    for (owner, role), pairs in account.options.columns.entries.items():
        meant = [table for table in tables if owner in (ANY_TABLE, table.header.layout.table)]
        for pair in pairs if role == "skip" and meant else ():
            if not any(pair in table.skips for table in meant):
                raise meant[0].sheet.error(
                    f"skip= in columns= is {quoted(pair)}; it must be a column's title and a "
                    f'value, as in "skip=Status:Done". The titles are {all_titles(meant[0].header)}'
                )


def _skip_whole_jobs(owner: Column, orders: Table, skipped: dict[Table, Array]) -> None:
    """A skipped order takes its operations along, and so does the last of them its order."""
    names, job = owner.names(required=False)
    ordered = key_column(orders, "job", set(names)) or orders["job"]
    order = indices_in(ordered.names(required=False), names)
    skipped[owner.table] |= np.isin(job, order[skipped[orders]]) & ~np.isin(
        job, order[~skipped[orders]]
    )
    skipped[orders] |= (order >= 0) & ~np.isin(order, job[~skipped[owner.table]])


def _keep_job_data(owner: Column, skipped: Array) -> None:
    """What a job states only on a skipped row moves to the first of its rows that stay."""
    table, (names, job) = owner.table, owner.names(required=False)

    def first_among(rows: Array) -> Array:
        first, at = np.full(len(names), -1), np.flatnonzero(rows)[::-1]
        first[job[at]] = at
        return first

    heir, opening = first_among(~skipped), np.sort(first_among(np.ones(len(job), bool)))
    for role in ("release", "due", "weight", "quantity", "family"):
        for column in table.titled(role):
            filled = ~np.array(list(map(is_blank, column.cells)))[column.codes]
            if role == "family" and not np.array_equal(np.flatnonzero(filled), opening):
                continue  # It is the operation's own.
            giver = first_among(filled)
            moves = (heir >= 0) & (giver >= 0) & (first_among(filled & ~skipped) < 0)
            column.codes[heir[moves]] = column.codes[giver[moves]]


def _is_status(column: Column) -> bool:
    is_titled = column.what == "status" or _STATUS.fullmatch(stem(column.title))
    return bool(is_titled) and len(column.cells) <= _MAX_TITLED_STATES


def _list_statuses(table: Table, account: Account) -> None:
    """Also those of a column that is ignored, if it decides which rows are skipped."""
    skipping = (table.columns()[index] for index in table.skips.values())
    columns = {c.index: c for c in (*skipping, *table.spare(), *table.titled("status"))}
    for column in filter(_is_status, columns.values()):
        counts: Counter[str] = Counter()
        for cell, rows in zip(column.cells, np.bincount(column.codes).tolist(), strict=False):
            counts["empty" if is_blank(cell) else quoted(str(cell).strip())] += rows
        kept = [f"{rows:,} {text}" for text, rows in counts.most_common()]
        if kept[_MAX_STATES:]:
            kept[_MAX_STATES:] = [f"and {len(kept) - _MAX_STATES} more values"]
        account.statuses.append(
            f"rows kept of the {table.header.layout.table}, by {quoted(column.name)}: "
            + ", ".join(kept)
        )


def _doubt_status(column: Column, account: Account) -> None:
    """Even under "ignore=*", which may date from a week when nothing was finished."""
    table, is_titled = column.table, _is_status(column)
    if len(column.cells) > _MAX_STATES and not is_titled:
        return
    texts = [text for cell in column.cells if (text := str(cell or "").strip())]
    is_read = column.what == "status" and (
        account.options.plans_again or "status" in table.header.given
    )
    over = (DROPPED,) if is_read else (DONE, DROPPED)
    found = [text for text in texts if state_of(text, by_words=is_titled) in over]
    known = found[:1]
    is_flag = state_of(stem(column.title).removeprefix("is")) in over
    if is_flag or (is_titled and state_of(column.title) != DONE):
        found += [text for text in texts if not (state_of(text) or folded(text) in _UNDER_WAY)]
    if found:
        value = known[0] if known else "VALUE" if is_titled and found[1:] else found[0]
        account.doubt(
            f"{table.sheet.place()}: all rows count, also those where {quoted(column.name)} says "
            f'{listed(found)}. Leave such rows out as in columns="skip={printable(column.name)}:'
            f'{printable(value)}", or keep them with {account.ignoring(column)}'
        )


def _drop_repeats(table: Table, account: Account) -> None:
    """An export that joins operations to their components or tools has each several times."""
    owner = table["product" if "product" in table.header.roles else "job"]
    roles = ["step", "label", "machine", "duration", "piece_time", "rate", "setup"]
    roles += ["quantity"] * (not table.has("duration"))
    roles += ["family"] * all(not any(map(is_blank, c.cells)) for c in table.titled("family"))
    said, has_steps = account.said("repeats"), table.has("step")
    if said == "all" or (has_steps and not said):  # Then the steps refuse a repeat.
        return
    named = (column for column in table.spare() if names_operation(column.title))
    key = owner.codes.astype(np.int64)
    for column in (*(c for role in roles for c in table.titled(role)), *named):
        key = np.unique(key * len(column.cells) + column.codes, return_inverse=True)[1]
    _, first, key, counts = np.unique(key, True, True, True)
    repeats = first[key] != np.arange(len(key))
    if not has_steps:  # A route may come back to a machine, but not at once, nor to all of them.
        order = np.argsort(owner.codes, kind="stable")
        follows = np.zeros(len(key), bool)
        follows[order[1:]] = np.diff(key[order]) == 0
        repeats &= follows | ~np.isin(owner.codes, owner.codes[counts[key] == 1])
    if repeats.any() and said:
        account.note(f"rows left out as repeats in {table.sheet.place()}: {repeats.sum():,}")
        _keep_job_data(owner, repeats)
        table.keep(~repeats)
    elif repeats.any() and account.said("rows") != "route":
        at, more = int(repeats.argmax()), int(repeats.sum()) - 1
        account.either(
            table.place(at) + f" and {more:,} more" * bool(more),
            f"the {owner.what}, machine and times are those of {table.row_name(first[key[at]])}, "
            "and were planned again",
            "repeats",
            {"once": "that is one operation, as with a row a component", "all": "each is work"},
        )
