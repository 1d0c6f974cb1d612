"""The columns that bind single operations: what they wait for, their times, and their pauses."""

import re
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from fastsgs._arrays import Array
from fastsgs._formats.cells import CellError, name_of
from fastsgs._formats.source import quoted
from fastsgs._formats.tables.columns import Column, Table
from fastsgs._formats.tables.headers import printable
from fastsgs._formats.tables.plant.account import Account, nearest
from fastsgs._formats.tables.plant.jobs import Jobs
from fastsgs._formats.tables.plant.names import one_each
from fastsgs._formats.tables.plant.steps import Steps
from fastsgs._formats.tables.states import flag_of

NOTHING = ("", "-", "--", "—", "none", "n/a")
_BETWEEN_JOB_AND_STEP = re.compile(r"\s*(?:\bstep\b|[/:.#\s-])\s*")


class Placing:
    """Brings what the rows of the operations or of the orders say to the shop's operations."""

    def __init__(self, table: Table, steps: Steps, jobs: Jobs) -> None:
        self.table, self.steps, self.jobs = table, steps, jobs
        self.tables = list(dict.fromkeys([table, *jobs.of_row]))
        is_first = steps.is_first[jobs.place]
        self.rows = steps.rows[jobs.place]  # Of each entry, as is `operation`.
        self.operation = np.cumsum(is_first) - 1
        self.job, self.place = jobs.job[is_first], jobs.place[is_first]
        self.first = np.searchsorted(self.job, np.arange(len(jobs.names) + 1))

    def columns(self, role: str) -> list[Column]:
        """All of this role, which then count as read."""
        return [table.take(column, role) for table in self.tables for column in table.titled(role)]

    def spread(
        self, column: Column, filled: Array, which: str = "all"
    ) -> Iterator[tuple[int, int]]:
        """Each row among the `filled` with each of its operations.

        An order's row stands for the "first", the "last" or "all" of its job's.
        """
        if column.table is self.table:
            entries = np.flatnonzero(filled[self.rows])
            yield from zip(
                self.rows[entries].tolist(), self.operation[entries].tolist(), strict=True
            )
            return
        job = self.jobs.of_row[column.table]
        for row in np.flatnonzero(filled & (job >= 0)).tolist():
            own = range(*self.first[job[row] : job[row] + 2])
            yield from ((row, o) for o in {"first": own[:1], "last": own[-1:], "all": own}[which])

    def times(self, given: list[tuple[Column, Array]], which: str) -> dict[int, float]:
        """By operation, from a time a row. The "first" takes the latest, and else the soonest."""
        found: dict[int, float] = {}
        for column, values in given:
            if column.table is self.table:
                one_each(column, values, self.steps.operation, self.steps.size, "an operation")
            for row, o in self.spread(column, ~np.isnan(values), which):
                found[o] = (max if which == "first" else min)(
                    values[row], found.get(o, values[row])
                )
        return found

    def uninterrupted(self) -> list[int]:
        def mark(cell: Any) -> bool:
            if (flag := flag_of(cell)) is None:
                raise CellError(
                    "it must be yes, x or 1 for work that must not pause, or else empty"
                )
            return flag

        marks = [
            (each, np.array(each.parsed(mark))[each.codes])
            for each in self.columns("uninterrupted")
        ]
        return [o for column, marked in marks for _, o in self.spread(column, marked)]


class Waits:
    """Reads cells such as "A-100; A-101/20; 30": a whole job, a job's step, or an own step."""

    def __init__(self, placing: Placing, account: Account) -> None:
        self._placing, self._account = placing, account
        self._jobs = {name: job for job, name in enumerate(placing.jobs.names)}

    def precedences(self) -> list[tuple[int, int]]:
        pairs = []
        for column in self._placing.columns("waits_for"):
            column.what = "predecessor"
            cells, codes = column.names(required=False)
            filled = np.array([cell.lower() not in NOTHING for cell in cells])[codes]
            for row, o in self._placing.spread(column, filled, "first"):
                for piece in filter(None, map(str.strip, re.split("[;\n]", cells[codes[row]]))):
                    is_whole = "," not in piece or self._meanings(piece, o, column)
                    for item in (
                        [piece] if is_whole else filter(None, map(str.strip, piece.split(",")))
                    ):
                        pairs += [(first, o) for first in self._one(item, o, column, row)]
        return pairs

    @cached_property
    def _steps(self) -> dict[tuple[int, str], int]:
        """Without a column of steps, they count from 1."""
        placing, names = self._placing, self._placing.steps.names
        places = np.arange(len(placing.job)) - placing.first[placing.job] + 1
        own = places.astype(str) if names is None else names[placing.place]
        return {
            key: o for o, key in enumerate(zip(placing.job.tolist(), own.tolist(), strict=True))
        }

    @cached_property
    def _skipped(self) -> set[tuple[str, str | None]]:
        """The jobs or products, and their steps, in the rows that were left out."""
        found: set[tuple[str, str | None]] = set()
        for table in (each.whole() for each in self._placing.tables if each.was_cut):
            owners, steps = table.titled("job") or table.titled("product"), table.read_as("step")
            for row in np.flatnonzero(table.skipped).tolist() if table.skipped is not None else ():
                owner = name_of(owners[0].cells[owners[0].codes[row]])
                step = name_of(steps.cells[steps.codes[row]]) if steps else None
                found |= {(owner, None), (owner, step)}
        return found

    def _splits(self, item: str, o: int, column: Column) -> list[tuple[str, str]]:
        """Each way to take the item for a job and a step."""
        splits = [
            (item[: cut.start()], item[cut.end() :])
            for cut in _BETWEEN_JOB_AND_STEP.finditer(item[:200])
        ]
        own = self._placing.jobs.names[self._placing.job[o]]
        return splits + [(own, item)] * (column.table is self._placing.table)

    def _meanings(self, item: str, o: int, column: Column) -> set[int]:
        found = {
            self._steps.get((self._jobs.get(job, -1), step), -1)
            for job, step in self._splits(item, o, column)
        }
        if item in self._jobs:  # The job "A-10" goes before step 10 of "A", but not an own step.
            own = self._steps.get((int(self._placing.job[o]), item), -1)
            is_open = own < o and column.table is self._placing.table
            found = {int(self._placing.first[self._jobs[item] + 1]) - 1, own if is_open else -1}
        return found - {-1}

    def _one(self, item: str, o: int, column: Column, row: int) -> set[int]:
        """The operation that an item names; none if that is not planned, on purpose."""
        found, table = self._meanings(item, o, column), column.table.header.layout.table
        if len(found) > 1:
            raise column.error(
                f'{quoted(item)} could name several; write a step as "JOB/STEP"', row
            )
        if found or item.casefold() in self._account.options.columns.ignored(table):
            return found
        if self._skipped.isdisjoint([(item, None), *self._splits(item, o, column)]):
            close = nearest(item, list(self._jobs)[:5000])
            raise column.error(
                f'{quoted(item)} names no job, "JOB/STEP" or step of its own job'
                + f" (the nearest job is {quoted(close)})" * bool(close)
                + f'. If it is finished, give columns="ignore={printable(item)}"',
                row,
            )
        if self._account.is_first_time("waits for a skipped row"):
            self._account.assume("nothing waits for the rows that were skipped")
        return found
