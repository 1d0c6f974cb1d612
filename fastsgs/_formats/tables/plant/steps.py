"""Puts each job's rows in order, and finds those that are one operation with a choice.

A column of steps is known by its title, or else by its cells: it counts within each job.
"""

import re
from datetime import datetime
from typing import NamedTuple

import numpy as np

from fastsgs._arrays import Array
from fastsgs._formats.cells import CellError, name_of
from fastsgs._formats.source import listed
from fastsgs._formats.tables.columns import Column, Table
from fastsgs._formats.tables.contents import TEXT, holding
from fastsgs._formats.tables.plant.account import Account
from fastsgs._formats.tables.plant.choices import Rows, doubt_route, within_steps
from fastsgs._formats.tables.plant.names import Names, labels_of, serial_numbers, varies
from fastsgs._formats.tables.quantities import Notation
from fastsgs._formats.tables.titles import folded, parsed, stem

_STEP_NUMBER = re.compile(r"(?i)\s*(op\W?)?[\d.,]+\s*")
_OPERATION = ("operation", "op", "task", "vorgang")
_NO_STEPS = re.compile(
    "cost|price|prio|operators|worker|crew|qty|quantity|time|weight"
    "|alternat|option|prefer|rank|choice"
)
_MAX_STEPS = 50_000  # Distinct ones, in a column that its title does not give away.
_STRIDES = (1, 5, 10, 100, 1000)


class Steps(NamedTuple):
    """The table's rows by job and step."""

    rows: Array
    is_first: Array  # Whether each opens an operation, or adds a machine to the one before.
    names: Array | None
    owner: Array  # The job or product of each.

    @property
    def size(self) -> int:
        """The count of operations."""
        return int(np.count_nonzero(self.is_first))

    @property
    def operation(self) -> Array:
        """The operation of each row, in the table's own order."""
        operation = np.empty(len(self.rows), int)
        operation[self.rows] = np.cumsum(self.is_first) - 1
        return operation


def steps_of(
    table: Table, job: Array, machines: Names, notation: Notation, account: Account
) -> Steps:
    """The order of a table of operations, or of routings with their products as `job`."""
    rows = Rows(job, machines[1], machines[0])
    column = table.get("step")
    if column is None and account.options.columns.titles("operations", "step") is None:
        column = _numbered_by_title(table, rows) or _naming_alternatives(table, rows, account)
        if column is None and account.said("rows") != "choice":
            column = _counting(table, rows, notation, account)
    if column is None:
        order, same_job = rows.by()
        is_choice = same_job & (account.said("rows") == "choice")
        return Steps(order, np.append(True, ~is_choice), None, job[order])
    labels, step = step_numbers(column, job, notation)
    naming, within = within_steps(table, rows, step, account)
    order, same_job = rows.by(step) if within is None else rows.by(step, within)
    if (np.diff(order) > 0)[same_job].all() and not any(map(str.isdigit, "".join(labels))):
        _doubt_order(table, rows, account)
    names = np.array(labels, object)[column.codes[order]]
    is_choice = same_step = same_job & (np.diff(step[order]) == 0)
    if within is not None:
        is_choice = same_step & (np.diff(within[order]) == 0)
    if account.said("repeats") == "all":
        is_choice = is_choice & (np.diff(rows.machine[order]) != 0)
    if naming:
        run = np.cumsum(np.append(True, ~same_step))
        shared = np.isin(run, run[1:][same_step & ~is_choice])
        names[shared] += " " + np.array(naming.parsed(name_of), object)[naming.codes[order[shared]]]
    steps = Steps(order, np.append(True, ~is_choice), names, job[order])
    if is_choice.any():
        _refuse_repeats(column, rows, steps.operation)
    return steps


def step_numbers(column: Column, job: Array, notation: Notation) -> tuple[list[str], Array]:
    """The name of each distinct cell, and for each row a number to sort it by."""
    labels = column.parsed(name_of)
    numbers = serial_numbers(labels)
    if numbers is not None and labels[0][0] != "-":  # As in OP10, OP20.
        return labels, numbers[column.codes]
    if (instants := _instants(column, notation)) is not None:
        return labels, instants[column.codes]
    if not all(re.search(r"[^\W\deE]|\d[-_/]\d", label) or label in ("E", "e") for label in labels):
        values = notation.plain_numbers(column, required=True).value
        return [name_of(value) for value in values.tolist()], values[column.codes]
    if all(len(label) == 1 for label in labels):
        return labels, np.array([ord(label) for label in labels])[column.codes]
    parts = [re.fullmatch(r"(.*?)(\d{1,18})", label[-200:], re.DOTALL) for label in labels]
    if all(parts):  # As in, B-1.
        prefix = np.unique([part[1] for part in parts if part], return_inverse=True)[1]
        if not varies(prefix[column.codes], job):
            return labels, np.array([int(part[2]) for part in parts if part])[column.codes]
    pairs = job.astype(np.int64) * len(labels) + column.names()[1]
    _, first, pair = np.unique(pairs, return_index=True, return_inverse=True)
    return labels, first[pair]


def _refuse_repeats(column: Column, rows: Rows, operation: Array) -> None:
    order = np.lexsort((rows.machine, operation))
    if (same := (np.diff(operation[order]) == 0) & (np.diff(rows.machine[order]) == 0)).any():
        first, second = order[same.argmax() :][:2]
        raise column.error(
            f"so is that in {column.table.row_name(first)}, on the same machine. Give "
            'columns="repeats=once" if rows with equal times are one operation, as with a row a '
            'component, or columns="repeats=all" if each is work of its own',
            second,
        )


def _numbered_by_title(table: Table, rows: Rows) -> Column | None:
    """A column such as "Operation" that numbers the steps, rather than describes them."""
    for column in table.doubtful("step"):
        has_numbers = any(_STEP_NUMBER.fullmatch(str(cell)) for cell in column.cells)
        if has_numbers and varies(column.codes, rows.job):
            return table.take(column, "step")
    return None


def _naming_alternatives(table: Table, rows: Rows, account: Account) -> Column | None:
    """A column that gives neighbouring rows of a job one name, on different machines."""
    if not (spare := table.spare()) or account.said("rows") == "route":
        return None
    order, same_job = rows.by()
    machine, is_twin = rows.machine[order], rows.twins(order)
    for column in spare:
        repeats = same_job & (np.diff(column.codes[order]) == 0)
        if not repeats.any() or (np.diff(machine) == 0)[repeats].any():
            continue
        if len(labels_of(column.cells)) < len(column.cells):
            continue
        key, is_text = parsed(str(column.title)).key, holding(column.cells) == TEXT
        is_titled = key in _OPERATION or stem(column.title) in _OPERATION
        if is_titled and (not is_text or key.endswith(("id", "no", "nr", "number"))):
            return table.take(column, "step")
        reading = "the step, so that a job's rows with one value are a choice of machines"
        if is_titled and is_twin[repeats].all():
            return account.guess(column, "step", reading)
        if (is_titled or is_twin[repeats].all()) and is_text and (same_job & ~repeats).any():
            at = int(order[1:][repeats.argmax()])
            account.doubt(
                f"{table.place(at)}: {column.shown(at)} stands twice in one job, and was read as "
                "two operations. If that is a choice of machines, give "
                f"{table.header.hint('step', column.name)}; if not, {account.ignoring(column)}"
            )
    return None


def _sortable(column: Column, notation: Notation) -> Array | None:
    """A number for each row, if the cells are numbers, such as 10 or AG10, letters or dates."""
    texts = [str(cell).strip().removesuffix(".0") for cell in column.cells]
    numbers = serial_numbers(texts)
    if numbers is None and all(len(text) == 1 for text in texts):
        numbers = np.array([ord(text) for text in texts])
    if numbers is None and all(re.fullmatch(r"\d{1,9}([.,]\d{1,2})?", text) for text in texts):
        numbers = np.array([float(text.replace(",", ".")) for text in texts])
    if numbers is None:
        numbers = _instants(column, notation)
    return None if numbers is None else numbers[column.codes]


def _instants(column: Column, notation: Notation) -> Array | None:
    """For each distinct cell, if all are dates."""
    instants = []
    for cell in column.cells:
        try:
            moment = notation.date(cell)
        except CellError:
            moment = None
        if moment is None:
            return None
        instants.append((moment.replace(tzinfo=None) - datetime.min).total_seconds())
    return np.array(instants)


def _counting(table: Table, rows: Rows, notation: Notation, account: Account) -> Column | None:
    """A column of any title that counts within each job, and says more than the rows' order."""
    counting, others = [], []
    for column in table.spare() if len(table) > rows.job.max() + 1 else ():
        title = parsed(str(column.title))
        if title.unit or title.per or _NO_STEPS.search(title.key) or len(column.cells) > _MAX_STEPS:
            continue
        if (step := _sortable(column, notation)) is None:
            continue
        order, same_job = rows.by(step)
        has_ties = (np.diff(step[order]) == 0)[same_job].any()
        is_news = has_ties or (np.diff(order) < 0)[same_job].any()
        if _counts(step, rows):
            counting.append((len(column.cells), not is_news, column.index, column))
        elif is_news and not has_ties and not account.ignores(column.name, "operations"):
            others.append(column.name)
    if counting:  # A count of all rows fits too, but the steps come again in every job.
        _, is_as_listed, _, column = min(counting)
        reading = "the step, since it counts within each job"
        if not is_as_listed:
            return account.guess(column, "step", reading)
        account.note(
            "steps go by their place in the job; for names that last from plan to plan, give "
            + table.header.hint("step", column.name)
        )
        return None
    doubt_route(table, rows, account)
    if others:
        account.doubt(
            f"{table.sheet.place()}: each job's steps were taken in the order of the rows, though "
            f"{listed(others)} would order them otherwise. If that is right, give "
            f'{table.header.hint("step", others[0])}; if not, columns="step="'
        )
    else:
        _doubt_order(table, rows, account)
    return None


def _counts(step: Array, rows: Rows) -> bool:
    """Whether these numbers go 1, 2, 3 or 10, 20, 30 in most jobs, or never meet within one."""
    order, same_job = rows.by(step)
    gaps = np.diff(step[order])[same_job]
    ties = gaps == 0
    if (np.diff(rows.machine[order])[same_job] == 0)[ties].any() or (~ties).sum() < 2:
        return False
    is_alone = not rows.job.any()
    if not (varies(step, rows.machine) or _is_by_machine(rows) or is_alone):
        return False  # It numbers the machines.
    share = max(np.mean(gaps[~ties] == stride) for stride in _STRIDES)
    if ties.any():  # Several rows a step need more proof: that all jobs count, and begin alike.
        begins = step[order][np.append(True, ~same_job)]
        is_even = np.unique(begins, return_counts=True)[1].max() >= 0.9 * len(begins)
        is_as_listed = (np.diff(order) > 0)[same_job].all()
        return bool(share >= 0.9 and is_even and (is_as_listed or (~ties).sum() >= 8))
    sizes, counts = np.bincount(rows.job), np.unique(step, return_counts=True)[1]
    chance = (counts * (counts - 1.0)).sum() / (len(step) * (len(step) - 1.0))
    expected_ties = (sizes * (sizes - 1.0)).sum() / 2 * chance
    return bool(share >= 0.6 or (expected_ties >= 10 and step.dtype.kind == "i"))


def _is_by_machine(rows: Rows) -> bool:
    """Whether the rows of each machine stand together, or each job's are sorted by its name."""
    if np.count_nonzero(np.bincount(rows.job) > 1) < 2:
        return False  # In one job, that may be chance.
    if np.count_nonzero(np.diff(rows.machine)) + 1 == len(rows.machine_names):
        return True
    rank = np.argsort(np.argsort([folded(name) for name in rows.machine_names]))
    order = np.argsort(rows.job, kind="stable")
    return bool((np.diff(rank[rows.machine[order]]) >= 0)[np.diff(rows.job[order]) == 0].all())


def _doubt_order(table: Table, rows: Rows, account: Account) -> None:
    """Rows that a sort by machine has shuffled no longer tell the routes."""
    names = [folded(name) for name in rows.machine_names]
    is_shuffled = np.count_nonzero(np.diff(rows.job)) > rows.job.max()
    is_sorted = (np.diff(rows.machine) >= 0).all() and names == sorted(names)
    if len(names) > 2 and is_shuffled and is_sorted:
        account.doubt(
            f"{table.sheet.place()}: the rows are sorted by machine and no column orders the "
            "steps, so each job visits its machines in that order. Name such a column with "
            'columns="step=TITLE", or accept the order with columns="step="'
        )
