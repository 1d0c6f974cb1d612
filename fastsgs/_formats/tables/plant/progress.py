"""What an export says of the work that is done or running, for planning again."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from fastsgs._arrays import Array
from fastsgs._formats.cells import name_of
from fastsgs._formats.mapping import PROGRESS
from fastsgs._formats.options import Options
from fastsgs._formats.source import quoted, warn
from fastsgs._formats.tables.columns import Column, Table
from fastsgs._formats.tables.plant.account import Account
from fastsgs._formats.tables.plant.steps import step_numbers
from fastsgs._formats.tables.plant.work import Work, notation_of
from fastsgs._formats.tables.states import DONE, DROPPED, OPEN, RUNNING, flag_of, state_of
from fastsgs._formats.tables.titles import rank, words_of
from fastsgs._model.details import Progress

_PLAIN = {"actual_start": "start", "actual_end": "end"}


def take_progress(table: Table, account: Account) -> None:
    """Only planning again heeds these columns; a first plan holds every row in full."""
    for role, plain in _PLAIN.items():
        if table.has("status") and account.options.columns.titles("operations", role) is None:
            fitting = [c.index for c in table.spare() if rank(c.title, "plan", plain) == 0]
            if fitting and role not in table.header.roles:
                table.header.roles[role] = fitting[:1]
    for role in PROGRESS:
        for column in table.titled(role)[:1]:
            table.take(column, role)
            is_quantity = role == "remaining_quantity" and not table.has("quantity")
            if role == "status" or is_quantity or role in table.header.given:
                continue
            if not (account.options.plans_again or account.ignores("*", "operations")):
                other = {"remaining": "duration", "remaining_quantity": "quantity"}.get(role)
                account.doubt(
                    f"{table.sheet.place()}: {quoted(column.name)} counts only when you plan "
                    "again, and a first plan holds all the work. Confirm that with "
                    f"{table.header.hint(role, column.name)}, or give "
                    + (table.header.hint(other, column.name) if other else account.ignoring(column))
                )


def tells_progress(table: Table) -> bool:
    """Whether `Export.progress` has anything to say."""
    return (
        table.was_cut
        or any(map(table.has, PROGRESS))
        or any(map(is_left, table.titled("quantity")))
    )


def is_left(column: Column) -> bool:
    """Whether the title speaks of what remains."""
    return not {"left", "remaining", "open", "rest", "restmenge"}.isdisjoint(words_of(column.title))


class Export(NamedTuple):
    """A table of jobs' operations, and what became of each row that the shop has."""

    table: Table
    orders: Table | None
    options: Options
    unit: str | None
    rows: Array  # Their numbers in the file.
    operation: Array
    run: Array  # The duration without the setup time.
    quantity: Array  # NaN where there is none.

    def progress(self) -> list[Progress]:
        """An entry for each operation that was skipped, or whose row tells of progress."""
        whole = self.table.whole()
        self._doubt_quantity()
        jobs = _texts(whole, "job")
        whole.keep(np.array(jobs, object) != "")
        jobs, machines = _texts(whole, "job"), _texts(whole, "machine")
        labels, steps = self._steps(whole)
        entry = dict(zip(self.rows.tolist(), range(len(self.rows)), strict=True))
        families, facts = self._families(whole, jobs), self._facts(whole)
        actual = _texts(whole, "actual_machine")
        lags = Work.lags_alone(whole, Account(self.options), self.unit).tolist()
        found: dict[Any, Progress] = {}
        positions: Counter[str] = Counter()
        for at in np.lexsort((steps, whole["job"].names()[1])).tolist():
            job, own = jobs[at], entry.get(int(whole.rows[at]))
            if own is None and not (whole.skipped is not None and whole.skipped[at]):
                continue  # A repeat.
            operation = None if own is None else int(self.operation[own])
            status, start, end, remaining, pieces = facts[at]
            if remaining is None and pieces is not None and own is not None:
                remaining = self._time_for(whole["remaining_quantity"], at, pieces, own, status)
            row = Progress(
                whole.place(at), job, labels[at], positions[job], operation, machines[at],
                families[at], lags[at], status, start, end, remaining, actual[at] or None,
            )  # fmt: skip
            key = (job, steps[at]) if operation is None else operation
            positions[job] += key not in found
            found[key] = _merged(found[key], row) if key in found else row
        return [row for row in found.values() if row.operation is None or _tells(row)]

    def _doubt_quantity(self) -> None:
        for column in self.table.titled("quantity"):
            if is_left(column):
                warn(
                    f"{self.table.sheet.place()}: {quoted(column.name)} was read as the whole "
                    "quantity, so the work that is done counts twice. If it is what is left, give "
                    + self.table.header.hint("remaining_quantity", column.name)
                )

    def _steps(self, whole: Table) -> tuple[list[Any], Array]:
        if (column := whole.read_as("step")) is None:
            return [None] * len(whole), np.arange(len(whole))
        job = whole["job"].names()[1]
        labels, steps = step_numbers(column, job, notation_of(whole, self.options))
        return [labels[code] for code in column.codes.tolist()], steps

    def _families(self, whole: Table, jobs: list[str]) -> list[str | None]:
        """A row's own, or else its job's. Without a column of families, each job is one."""
        orders = self.orders.whole() if self.orders else None
        if not any(table and table.read_as("family") for table in (whole, orders)):
            return list(jobs)
        own = _texts(whole, "family")
        stated = [(job, family) for job, family in zip(jobs, own, strict=True) if family]
        of_job = dict(stated) if len(dict(stated)) == len(stated) else {}
        if orders:
            of_job = (
                dict(zip(_texts(orders, "job"), _texts(orders, "family"), strict=True)) | of_job
            )
        return [family or of_job.get(job) or None for job, family in zip(jobs, own, strict=True)]

    def _facts(self, whole: Table) -> list[tuple[Any, ...]]:
        """Each row's status, start, end, remaining time and remaining quantity."""
        notation, facts = notation_of(whole, self.options), [_statuses(whole)]
        given = whole.header.given  # A plain "start" of open work is only a planned one.
        for role in ("actual_start", "actual_end", "remaining", "remaining_quantity"):
            values = np.full(len(whole), np.nan)
            if (column := whole.get(role)) and role == "remaining_quantity":
                values = notation.plain_numbers(column).checked(None, exact=False)
            elif column:
                is_length = role == "remaining"
                times = (
                    notation.lengths(column, required=False)
                    if is_length
                    else notation.moments(column, self.options.plan_start)
                )
                if self.unit is None:
                    times.refuse_units()
                values = times.rounded(self.unit).checked(self.unit, signed=not is_length)
                if rank(column.title, "operations", role) is None and role in _PLAIN.keys() - given:
                    values[[status not in (DONE, RUNNING) for status in facts[0]]] = np.nan
            facts.append([None if value != value else value for value in values.tolist()])
        return list(zip(*facts, strict=True))

    def _time_for(
        self, column: Column, at: int, pieces: float, own: int, status: str | None
    ) -> float | None:
        quantity = float(self.quantity[own])
        if pieces and not quantity > 0:
            raise column.error('that needs the whole quantity too: columns="quantity=TITLE"', at)
        if pieces == quantity and status != RUNNING and column.table.has("quantity"):
            return None  # Nothing shows that it has begun.
        return pieces and float(np.ceil(self.run[own] * pieces / quantity * 1000 - 1e-4) / 1000)


def _texts(table: Table, role: str) -> list[str]:
    if (column := table.read_as(role)) is None:
        return [""] * len(table)
    names, codes = column.names(required=False)
    return [names[code] for code in codes.tolist()]


def _statuses(whole: Table) -> list[Any]:
    """By the column of states. A skipped row is done, unless a cell says otherwise."""
    found: list[Any] = [None] * len(whole)
    for column in whole.titled("status")[:1]:
        is_flag = state_of(column.title) == DONE  # As "Done?", or "Finished" with a date.
        states = [
            (OPEN if flag_of(text) is False else DONE) if is_flag else state_of(text)
            for text in column.parsed(name_of)
        ]
        found = [states[code] for code in column.codes.tolist()]
    skips = [whole.columns()[index] for index in whole.skips.values()]
    for at in np.flatnonzero(whole.skipped).tolist() if whole.skipped is not None else ():
        said = {found[at], *(state_of(column.cells[column.codes[at]]) for column in skips)}
        found[at] = DONE if said <= {DONE, None} else None
    return [None if state == DROPPED else state for state in found]


def _tells(row: Progress) -> int:
    facts = sum(fact is not None for fact in (row.start, row.end, row.remaining, row.status))
    return facts + (row.status in (DONE, RUNNING))


def _merged(first: Progress, other: Progress) -> Progress:
    """Of an operation's rows, the one that tells most; or else any of their machines."""
    if _tells(first) == _tells(other) and first.machine != other.machine:
        return first._replace(machine=f"{first.machine}|{other.machine}")
    return max(first, other, key=_tells)._replace(position=first.position)
