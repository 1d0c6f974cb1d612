"""The shop's jobs: from the operations, or from orders and their products' routings."""

import re
from itertools import product as pairs
from typing import Any, NamedTuple

import numpy as np

from fastsgs._arrays import Array
from fastsgs._formats.cells import Unreadable
from fastsgs._formats.sheets.rows import is_blank
from fastsgs._formats.source import listed, quoted
from fastsgs._formats.tables.columns import Column, Table
from fastsgs._formats.tables.headers import no_column, printable
from fastsgs._formats.tables.plant.account import Account, nearest
from fastsgs._formats.tables.plant.names import (
    Names,
    as_seen,
    doubt_names,
    indices_in,
    key_column,
    one_each,
    share_among,
    spans,
)
from fastsgs._formats.tables.plant.steps import Steps
from fastsgs._formats.tables.quantities import DATE, Notation, Times
from fastsgs._formats.tables.titles import folded, words_of
from fastsgs._formats.tables.week import clock_text
from fastsgs._model.intake import MAX_OPERATIONS, MAX_OPTIONS

_COMPARISONS = 200_000  # Of products that have orders with those that have none.
MAX_WEIGHT = 100  # A larger "Weight" is likelier a mass.
_RANK = re.compile(r"pri|prty|\w*prio\w*|rank\w*|rang\w*|urgen\w+|dringlich\w*")
_OF_A_JOB = ("release", "due", "weight")
_OF_A_STEP = ("earliest_start", "deadline")
_OF_STEPS_TOO = re.compile("earliest|notbefore")


class Jobs(NamedTuple):
    """The shop has an entry for each row of the table that it uses, a routing's once an order."""

    names: list[str]
    job: Array  # Of each entry.
    place: Array  # Each entry's index in `Steps`.
    of_row: dict[Table, Array]  # The job of each row, or -1, in the tables that name jobs.
    product: Column | None  # In the orders, if the operations are routings.


def jobs_of(
    table: Table,
    owners: Names,
    steps: Steps,
    choices: Array,
    orders: Table | None,
    account: Account,
) -> Jobs:
    """`owners` are the table's jobs or products, and `choices` counts each row's machines."""
    if orders is not None and "product" in table.header.roles:
        return _from_routings(table, owners, steps, choices, orders, account)
    _check_size(table, len(table), int(choices.sum()), "the table")
    of_row = {table: owners[1]}
    if orders is not None:
        named = (key_column(orders, "job", set(owners[0])) or orders["job"]).names()
        orders.describe = lambda at: f" of job {quoted(named[0][named[1][at]])}"
        of_row[orders] = indices_in(named, owners[0])
        account.unmatched(orders, "job", named[0], owners[0])
        listed_jobs = set(named[0])
        if lacking := [name for name in owners[0] if name not in listed_jobs]:
            account.note(f"jobs without a row in {orders.sheet.place()}: {listed(lacking, 5)}")
            if steps.names is not None and len(lacking) < len(owners[0]):
                wanted = np.array([name in listed_jobs for name in owners[0]])
                _doubt_strays(table, owners[0], wanted, steps, account)
    return Jobs(owners[0], steps.owner, np.arange(len(table)), of_row, None)


def _from_routings(
    table: Table, products: Names, steps: Steps, choices: Array, orders: Table, account: Account
) -> Jobs:
    if not len(orders):
        raise orders.sheet.error("there are no orders under the header", orders.header.row)
    names, job = orders["job"].names()
    if len(names) < len(job):
        at = int((job != np.arange(len(job))).argmax())
        raise orders["job"].error(f"so is that in {orders.row_name(job[at])}; give it once", at)
    doubt_names(account, orders["job"], (names, job), as_seen)
    orders.describe = lambda at: f" of job {quoted(names[at])}"
    for other in table.spare():
        if share_among(other, set(names)) == 1 and not str(other.cells[0])[:4].isdigit():
            raise table.sheet.error(
                f"the column {quoted(other.name)} names jobs, so this is no routing; give "
                f"{table.header.hint('job', other.name)}, or leave the column out",
                table.header.row,
            )
    if (column := key_column(orders, "product", set(products[0]))) is None:
        raise no_column(orders.header, ["product"], account.options.columns)
    ordered = column.names()
    product = indices_in(ordered, products[0])
    if (product < 0).any():
        at = int((product < 0).argmax())
        close = nearest(ordered[0][ordered[1][at]], products[0])
        hint = f"; the nearest is {quoted(close)}" if close else f", only {listed(products[0], 5)}"
        raise column.error(f"{table.sheet.place()} has no routing for that{hint}", at)
    is_open = "quantity" not in table.header.given
    if is_open and table.has("quantity") and orders.has("quantity") and not table.has("duration"):
        account.guess(table["quantity"], "quantity", "the pieces to make, whatever the order says")
    wanted = np.bincount(product, minlength=len(products[0]))
    operations = int(wanted[steps.owner[steps.is_first]].sum())
    _check_size(orders, operations, int(wanted[products[1]] @ choices), "with their routings, they")
    if unused := [products[0][index] for index in np.flatnonzero(wanted == 0).tolist()]:
        account.note(f"routings without an order: {listed(unused, 5)}")
        _doubt_strays(table, products[0], wanted, steps, account)
    sizes = np.bincount(products[1])
    place = spans((np.cumsum(sizes) - sizes)[product], sizes[product])
    return Jobs(names, np.repeat(job, sizes[product]), place, {orders: job}, column)


def _doubt_strays(
    table: Table, products: list[str], wanted: Array, steps: Steps, account: Account
) -> None:
    """A product or job that is misspelled on one row takes that step out of its route."""
    own: list[set[str]] = [set() for _ in products]
    if steps.names is not None:
        for owner, name in zip(steps.owner.tolist(), steps.names.tolist(), strict=True):
            own[owner].add(name)
    ordered = np.flatnonzero(wanted).tolist()
    share_steps = sum(map(len, own)) > len(set().union(*own))
    go_by_steps = steps.names is not None and (share_steps or len(ordered) == 1)
    unused, told = np.flatnonzero(wanted == 0), 0
    unused = unused[np.argsort(np.bincount(steps.owner)[unused], kind="stable")]
    for stray in unused[: max(_COMPARISONS // len(ordered), 1)].tolist():
        name = products[stray]
        # Another product's routing would have some of the same steps, or else other digits.
        fitting = [products[p] for p in ordered if own[p].isdisjoint(own[stray])]
        if not go_by_steps:
            fitting = [
                each for each in fitting if re.findall(r"\d+", each) == re.findall(r"\d+", name)
            ]
        close = nearest(name, fitting, 0.6 if go_by_steps else 0.75)
        if close and name.casefold() not in account.options.columns.ignored("operations"):
            if (told := told + 1) > 5:
                return
            account.doubt(
                f"{table.place(steps.rows[np.argmax(steps.owner == stray)])}: no order is for "
                f"{quoted(name)}, so this step stands apart. If it is one of {quoted(close)}, "
                f'spell them alike; if not, give columns="ignore={printable(name)}"'
            )


def _check_size(table: Table, operations: int, options: int, subject: str) -> None:
    for size, limit, what in (
        (operations, MAX_OPERATIONS, "operations"),
        (options, MAX_OPTIONS, "pairs of an operation and a machine"),
    ):
        if size > limit:
            raise table.sheet.error(f"{subject} would make {size:,} {what}; the limit is {limit:,}")


class JobData:
    """Release dates, due dates, weights and quantities, from the operations and the orders."""

    def __init__(
        self, jobs: Jobs, steps: Steps, notations: dict[Table, Notation], account: Account
    ) -> None:
        self._steps = steps
        self._jobs, self._notations, self._account = jobs, notations, account
        self._start = account.options.plan_start
        self._given: dict[str, list[Times]] = {role: [] for role in _OF_A_JOB + _OF_A_STEP}
        self._later_releases: list[tuple[Column, Array]] = []
        for table in jobs.of_row:
            for role in _OF_A_JOB:
                if column := table.get(role):
                    self._given[role].append(self._parsed(column, notations[table]))
        for table, role in pairs(notations, _OF_A_STEP):
            if column := table.get(role):
                self._given[role].append(self._parsed(column, notations[table]))

    def _parsed(self, column: Column, notation: Notation) -> Times:
        if column.what == "weight":
            weights = notation.plain_numbers(column)
            is_bare = folded(column.name) == "weight" and "weight" not in column.table.header.given
            if is_bare and (weights.value > MAX_WEIGHT).any():
                self._account.guess(
                    column, "weight", "how much a job's lateness counts, not a mass"
                )
            words = words_of(column.name)
            if any(map(_RANK.fullmatch, words)) and "weight" not in words:
                self._account.either(
                    column.table.sheet.place(),
                    f"{quoted(column.name)} is the weight, so a larger number is more important. "
                    'If 1 is the most urgent, turn it round first: see "Other shapes" in '
                    "docs/files.md",
                    "important",
                    {"larger": "it is right as it is"},
                )
            return weights
        times = notation.moments(column, self._start)
        is_dated = column.what in ("due", "deadline") and (times.kind == DATE).any()
        if is_dated and any(map(notation.is_midnight, column.cells)):
            hour = self._account.options.due_time
            self._account.assume(
                f"a due date without a time is due at {clock_text(hour or 0)}"
                + ', so work that ends on that day is late; the setting "due time" (--due-time, '
                "due_time=) moves it" * (hour is None)
            )
        return times

    @property
    def times(self) -> list[Times]:
        """The columns that are in a unit of time."""
        return [each for role in ("release", "due", *_OF_A_STEP) for each in self._given[role]]

    def of_steps(self, role: str, unit: str | None) -> list[tuple[Column, Array]]:
        """The columns of earliest starts or of deadlines, with a time a row. After `arguments`."""
        given = [
            (each.column, each.held(unit, signed=role == "deadline")) for each in self._given[role]
        ]
        return given + self._later_releases * (role == "earliest_start")

    def arguments(self, unit: str | None) -> dict[str, Array]:
        """For `Instance`."""
        found = {}
        for role, argument, default in (
            ("release", "release_dates", 0),
            ("due", "due_dates", None),
            ("weight", "weights", 1),
        ):
            if self._given[role]:
                values = self._merged(self._given[role], unit, role == "due" and bool(self._start))
                found[argument] = np.where(np.isnan(values), default, values)  # type: ignore[arg-type]
        return found

    def _merged(self, given: list[Times], unit: str | None, signed: bool) -> Array:
        merged = np.full(len(self._jobs.names), np.nan)
        for times in given:
            column, job = times.column, self._jobs.of_row[times.column.table]
            values = times.held(unit, signed=signed)
            if column.what == "release" and column.table.header.layout.table == "operations":
                values = self._of_first_steps(column, values)
            values = one_each(column, values, job, len(merged), "a job")
            if (clashes := np.abs(values - merged) > 0).any():
                raise column.error(
                    f"{given[0].column.table.sheet.place()} says otherwise, and a job has only one",
                    int(np.argmax(job == clashes.argmax())),
                )
            merged = np.where(np.isnan(merged), values, merged)
        return merged

    def _of_first_steps(self, column: Column, release: Array) -> Array:
        """A job has one release. One that is later is its step's earliest start."""
        rows, job = self._steps.rows, self._steps.owner
        filled = np.flatnonzero(~np.isnan(release[rows]))
        first = release[rows[filled[np.searchsorted(job[filled], job[filled])]]]
        opening = np.nan_to_num(release[rows[np.searchsorted(job, job[filled])]])
        own = release[rows[filled]]
        if _OF_STEPS_TOO.search(folded(column.name)):
            first = opening
        elif (own > opening)[own == first].any() and "release" not in column.table.header.given:
            at = rows[filled[((own > opening) & (own == first)).argmax()]]
            self._account.doubt(
                f"{column.place(at)} is {column.shown(at)}, which holds back the steps before it. "
                f"Confirm that with {column.table.header.hint('release', column.name)}, or for "
                f"this step alone give {column.table.header.hint('earliest_start', column.name)}"
            )
        if (own > first).any():
            later = np.full(len(release), np.nan)
            later[rows[filled[own > first]]] = own[own > first]
            self._later_releases.append((column, later))
        release = release.copy()
        release[rows[filled]] = first
        return release

    def quantities(self, table: Table, rows: Array) -> Array | None:
        """For each entry: its own row's, or else the first of its job's, or else its order's."""
        found = None
        sources = [each for each in self._jobs.of_row if each.has("quantity")]
        columns = [each["quantity"] for each in sources or [table] * table.has("quantity")]
        for column in columns or table.titled("remaining_quantity")[:1]:
            source = column.table
            values = self._notations[source].plain_numbers(column).checked(None, exact=False)
            each = np.full(len(self._jobs.names), np.nan)
            if source is table:
                own, job = values[rows], self._jobs.job
                filled = np.flatnonzero(~np.isnan(own))[::-1]
                each[job[filled]] = own[filled]
                own = np.where(np.isnan(own), each[job], own)
            else:
                each = one_each(column, values, self._jobs.of_row[source], len(each), "a job")
                own = each[self._jobs.job]
            found = own if found is None else np.where(np.isnan(found), own, found)
        return found

    def stated_quantities(self, table: Table, rows: Array) -> Array | None:
        """Those that multiply nothing. They count as unread, and may be anything."""
        used = {each: dict(each.used) for each in (table, *self._jobs.of_row)}
        try:
            return self.quantities(table, rows)
        except ValueError:
            return None
        finally:
            for each, before in used.items():
                each.used = before


def other_columns(
    table: Table, rows: Array, jobs: Jobs, is_first: Array, quantity: Array | None
) -> dict[str, Array]:
    """What the floor knows an operation by: its product, its quantity, and the unread columns."""
    found: dict[str, Array] = {}
    for each in dict.fromkeys([*reversed(jobs.of_row), table]):
        at = rows
        if each is not table:
            row_of, named = np.full(len(jobs.names), -1), np.flatnonzero(jobs.of_row[each] >= 0)
            row_of[jobs.of_row[each][named]] = named
            at = row_of[jobs.job[is_first]]
        quantities = each.titled("quantity")
        columns = (*each.titled("product"), *quantities, *each.titled("resource"), *each.spare())
        for column in sorted(columns, key=lambda column: column.index):
            if not is_blank(column.title) and column.name not in found:
                cells = np.fromiter([*map(_carried, column.cells), None], object)
                found[column.name] = cells[np.append(column.codes, -1)[at]]
                if column in quantities and quantity is not None:
                    values, codes = np.unique(quantity[is_first], return_inverse=True)
                    found[column.name] = np.fromiter(map(_carried, values.tolist()), object)[codes]
    return found


def _carried(cell: Any) -> Any:
    if is_blank(cell) or cell != cell or isinstance(cell, Unreadable):
        return None
    if isinstance(cell, float):
        return int(cell) if cell.is_integer() else float(cell)
    return cell.strip() if isinstance(cell, str) else cell
