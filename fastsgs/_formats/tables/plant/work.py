"""An operation's times: setup time + quantity × time a piece, and the lag after it."""

from collections.abc import Iterable

import numpy as np

from fastsgs._arrays import Array
from fastsgs._formats.cells import name_of
from fastsgs._formats.options import Options
from fastsgs._formats.source import quoted
from fastsgs._formats.tables.columns import Column, Table
from fastsgs._formats.tables.plant.account import Account
from fastsgs._formats.tables.plant.lengths import RUNS, Length, holds_rates, length_of, unit_columns
from fastsgs._formats.tables.quantities import FINEST, NOTHING, Notation, Times

_ROUNDED = 1000
_NUMBERS = (
    *(*RUNS, "per", "quantity", "setup", "lag", "release", "due", "weight", "step"),
    *(
        "actual_start",
        "actual_end",
        "remaining",
        "remaining_quantity",
        "earliest_start",
        "deadline",
    ),
)


def notation_of(table: Table, options: Options) -> Notation:
    """How a table of operations or orders writes numbers and dates."""
    columns = [column for role in _NUMBERS for column in table.titled(role)]
    return Notation(columns or [table.columns()[0].recoded([], table.rows)], options)


class Work:
    """The columns of times in a table of operations."""

    def __init__(
        self, table: Table, notation: Notation, account: Account, has_speeds: bool
    ) -> None:
        self._table, self._notation, self._account = table, notation, account
        runs = _runs(table, has_speeds)
        setups = [table["setup"]] if table.has("setup") else []
        lags = [table.take(column, "lag") for column in table.titled("lag")]
        units = unit_columns(table, [*runs, *setups, *lags], account)
        required = len(runs) == 1 and not setups and not has_speeds

        def length(column: Column, required: bool = False) -> Length:
            return length_of(column, notation, units.get(column.index), required, account)

        self.runs = [length(column, required) for column in runs]
        self.setup = length(setups[0]).times if setups else None
        self.lags = [length(column).times for column in lags]
        self.goes_by_speed = has_speeds and bool(
            np.all([(times.kind == NOTHING)[times.column.codes] for times, _ in self.runs], 0).any()
        )

    @staticmethod
    def lags_alone(table: Table, account: Account, unit: str | None) -> Array:
        """Each row's lag, whatever its other times hold."""
        notation = notation_of(table, account.options)
        others = [c for role in (*RUNS, "setup") for c in table.titled(role)]
        units = unit_columns(table, others + (lags := table.titled("lag")), account)
        parts = (length_of(c, notation, units.get(c.index), False, account) for c in lags)
        return sum((np.nan_to_num(part.times.held(unit)) for part in parts), np.zeros(len(table)))

    def doubt_quantities(self, tables: Iterable[Table]) -> None:
        """Tells of a quantity that multiplies nothing."""
        run = self.runs[0].times.column
        for column in (column for table in tables for column in table.titled("quantity")):
            if not self._account.ignores(column.name, column.table.header.layout.table):
                self._account.doubt(
                    f"{self._table.sheet.place()}: {quoted(run.name)} was read as the time of the "
                    f"whole order, whatever {quoted(column.name)} says. If it is a time a piece, "
                    f"give {self._table.header.hint('piece_time', run.name)}"
                )
                return

    @property
    def times(self) -> list[Times]:
        """The duration's first."""
        return [*(run.times for run in self.runs), *filter(None, [self.setup]), *self.lags]

    @property
    def needs_quantity(self) -> bool:
        """Whether some time is for so many pieces."""
        return self.goes_by_speed or any(run.per.any() for run in self.runs)

    def lag(self, unit: str | None) -> Array | None:
        """Each row's move, wait and cooling times together; NaN where all are empty."""
        if not self.lags:
            return None
        parts = np.stack([lag.held(unit) for lag in self.lags])
        return np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))

    def durations(
        self, unit: str | None, rows: Array, quantity: Array | None, pace: Array | None
    ) -> Array:
        """Of these rows of the table, each with its `quantity` and one over its machine's speed."""
        total, formulas = np.full(len(rows), np.nan), []
        for times, per in self.runs:
            time = (times.checked(unit, exact=False) if per.any() else times.held(unit))[rows]
            formulas.append(quoted(times.column.name))
            if per.any():
                is_rate = holds_rates(times.column)
                pieces = per if is_rate else self._per(per)
                time = self._of_pieces(times.column, rows, time, pieces[rows], quantity)
                base = f" / {pieces.max():g}" if pieces.min() == pieces.max() > 1 else ""
                if not is_rate and (bases := self._table.read_as("per")):
                    base = f" / {quoted(bases.name)}"
                formulas[-1] = f"quantity {'/' if is_rate else 'x'} {formulas[-1]}{base}"
            total = np.where(np.isnan(total), time, total)
        if pace is not None and self.goes_by_speed:
            total = np.where(np.isnan(total), self._by_speed(rows, total, pace, quantity), total)
            formulas.append("quantity / the machine's speed")
        elif pace is not None:
            total = total * np.where(np.isnan(pace), 1, pace)
            formulas = [f"{formula} / the machine's speed" for formula in formulas]
        setup = self.setup.held(unit)[rows] if self.setup else np.full(len(rows), np.nan)
        if (empty := np.isnan(total)).any():
            column = self.runs[0].times.column
            if (empty & np.isnan(setup)).any():
                raise column.error("it must be a number", rows[(empty & np.isnan(setup)).argmax()])
            more = len(np.unique(rows[empty])) - 1
            self._account.either(
                self._table.place(rows[empty.argmax()]) + f" and {more:,} more" * bool(more),
                f"{quoted(column.name)} is empty, so only the setup time was planned",
                "empty",
                {"0": "that is right; else fill it in"},
            )
        if self.setup and self._holds_setup(total, np.nan_to_num(setup), unit, rows):
            return total
        if self.setup or quantity is not None or pace is not None:
            first = f"{quoted(self.setup.column.name)} + " if self.setup else ""
            self._account.assume(f"duration = {first}{', or else '.join(formulas)}")
        total = np.nan_to_num(total) + np.nan_to_num(setup)
        return self._on_grid(total, unit) if self.needs_quantity or pace is not None else total

    def _by_speed(self, rows: Array, total: Array, pace: Array, quantity: Array | None) -> Array:
        time = pace * (np.nan if quantity is None else quantity)
        if (lacks := np.isnan(total) & np.isnan(time)).any():
            at = int(lacks.argmax())
            what = "a speed for each of its machines" if np.isnan(pace[at]) else "a quantity"
            raise self._table.error(f"the row has no time, so it needs {what}", rows[at])
        return time

    def setup_times(self, unit: str | None, rows: Array) -> Array:
        """The part of these rows' durations that is a setup time."""
        return np.nan_to_num(self.setup.held(unit))[rows] if self.setup else np.zeros(len(rows))

    def _per(self, per: Array) -> Array:
        if not (column := self._table.get("per")):
            return per
        own = self._notation.plain_numbers(column).checked(None)
        if (own == 0).any():
            raise column.error("it must be more than 0", int((own == 0).argmax()))
        return np.where(np.isnan(own) | (per == 0), per, own)

    def _of_pieces(
        self, column: Column, rows: Array, time: Array, per: Array, quantity: Array | None
    ) -> Array:
        if quantity is None:
            self._account.doubt(
                f"{self._table.sheet.place()}: {quoted(column.name)} is a time a piece, but no "
                'column gives the quantity, so each job is one piece. Name it: columns="quantity='
                'TITLE"'
            )
            quantity = np.ones(len(rows))
        if (lacks := np.isnan(quantity) & (per > 0) & (time > 0)).any():
            raise column.error("that is a time a piece, but no quantity", rows[lacks.argmax()])
        return np.where(per > 0, time * np.nan_to_num(quantity) / np.where(per > 0, per, 1), time)

    def _holds_setup(self, total: Array, setup: Array, unit: str | None, rows: Array) -> bool:
        """Whether the table's own durations are already setup time + quantity × time a piece."""
        pieces, quantities = self._table.titled("piece_time"), self._table.titled("quantity")
        if self.needs_quantity or len(pieces) != 1 or len(quantities) != 1 or not setup.any():
            return False
        try:
            piece = length_of(pieces[0], self._notation, None, True, Account(self._account.options))
            quantity = self._notation.plain_numbers(quantities[0]).checked(None, exact=False)
            run = piece.times.checked(unit, exact=False) * quantity / piece.per
        except ValueError:
            return False
        if holds := bool(np.allclose(total, setup + run[rows], 1e-3, 0.006)):
            self._account.assume("the durations already hold the setup times")
        return holds

    def _on_grid(self, values: Array, unit: str | None) -> Array:
        """A seventh of an hour cannot be held exactly, and is rounded up."""
        nearest = np.rint(values * FINEST) / FINEST
        is_exact = np.abs(nearest - values) <= 1e-12 * np.maximum(values, 1)
        if not is_exact.all():
            count = np.count_nonzero(~is_exact)
            self._account.note(f"rounded up to 1/{_ROUNDED} {unit or 'units'}: {count:,} durations")
        return np.where(is_exact, nearest, np.ceil(values * _ROUNDED - 1e-4) / _ROUNDED)


def _runs(table: Table, has_speeds: bool) -> list[Column]:
    """Each serves the rows that those before it leave empty. The caller's is never idle."""
    roles = [role for role in RUNS if table.has(role)]
    if not (roles or has_speeds):
        roles = [role for role in RUNS if role in table.header.roles][:1]
    while len(roles) > 1 and roles[0] not in table.header.given and table.header.given & {*roles}:
        if "" in table.titled(roles[0])[0].parsed(name_of):
            break
        del roles[0]
    runs: list[Column] = []
    for role in roles:
        if not runs or "" in runs[-1].parsed(name_of):
            runs.append(table[role])
    return runs
