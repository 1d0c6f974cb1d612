"""Finds each operation's setup family."""

from typing import NamedTuple

import numpy as np

from fastsgs._arrays import Array
from fastsgs._formats.tables.columns import Column, Table
from fastsgs._formats.tables.contents import TEXT, holding
from fastsgs._formats.tables.plant.account import Account
from fastsgs._formats.tables.plant.jobs import Jobs
from fastsgs._formats.tables.plant.names import doubt_names, one_each, renumbered, share_among
from fastsgs._formats.tables.plant.setups.entries import SetupTable
from fastsgs._formats.tables.plant.steps import Steps

_NO_FAMILY = "(none)"


class Families(NamedTuple):
    """`names` is None if each job is a family."""

    names: list[str] | None
    family: Array  # Of each entry of `Jobs`.
    known: list[str]  # Those of routings without an order too.
    free: int | None = None  # The family of the operations that have none.


def families_of(
    table: Table,
    steps: Steps,
    jobs: Jobs,
    setups: list[SetupTable],
    first: list[str],
    account: Account,
) -> Families:
    """An operation's own family goes before its order's. Those in `first` are numbered first."""
    columns = _columns(table, jobs, setups)
    if not columns:
        if setups or account.options.default_setup is not None:
            account.assume("no column gives families, so setups are between jobs")
        return Families(jobs.names if setups else None, jobs.job, jobs.names)
    number: dict[str, int] = {}
    family = np.full(len(jobs.job), np.nan)
    for column in columns:
        names, codes = column.names(required=False)
        doubt_names(account, column, (names, codes))
        values = np.array([number.setdefault(n, len(number)) if n else np.nan for n in names])[
            codes
        ]
        if column.table is table:
            own = _of_steps(column, values, steps, len(columns) == 1, account)[jobs.place]
        else:
            job = jobs.of_row[column.table]
            own = one_each(column, values, job, len(jobs.names), "a job")[jobs.job]
        family = np.where(np.isnan(family), own, family)
    none = _NO_FAMILY
    while none in number:
        none += "'"
    is_free = np.isnan(family)
    codes = np.where(is_free, len(number), family).astype(np.int32)
    names, codes = renumbered([*number, none], codes, first)
    return Families(names, codes, [*number, *first], names.index(none) if is_free.any() else None)


def _of_steps(column: Column, values: Array, steps: Steps, fills: bool, account: Account) -> Array:
    """A table may give each job's family only once, at its first step."""
    family = one_each(column, values, steps.operation, steps.size, "an operation")
    job = steps.owner[steps.is_first]
    first, is_blank = np.searchsorted(job, job), np.isnan(family)
    if fills and is_blank.any() and np.array_equal(is_blank, first != np.arange(len(job))):
        account.assume("each job's family stands at its first step, and holds for all its steps")
        family = family[first]
    elif fills and is_blank.any():
        account.note(f"operations without a family, which need no setup: {is_blank.sum():,}")
    return family[steps.operation[steps.rows]]


def _columns(table: Table, jobs: Jobs, setups: list[SetupTable]) -> list[Column]:
    """Without a column of families, the setups' names show whether another one holds them."""
    tables = list(dict.fromkeys([table, *jobs.of_row]))
    if titled := [column for each in tables if (column := each.get("family"))]:
        return titled
    known = {name for each in setups for name in each.families}
    if not known:
        return [jobs.product] if jobs.product else []
    likely = [column for each in tables for column in each.doubtful("family")]
    likely += [column for each in jobs.of_row for column in each.titled("product")]
    likely += [column for each in tables for column in each.titled("resource")]
    likely += [jobs.product] if jobs.product else []
    others = [c for each in tables for c in each.spare() if holding(c.cells) == TEXT]
    share = len(known.intersection(jobs.names)) / len(jobs.names)
    for columns in (likely, others * (not share)):
        best = max(columns, key=lambda column: share_among(column, known), default=None)
        if best and share_among(best, known) > share:
            return [best if best.index in best.table.used else best.table.take(best, "family")]
    return []
