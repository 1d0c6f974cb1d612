"""An operation's times: setup time + quantity × time a piece, and the lag after it."""

from collections.abc import Container, Iterable
from typing import NamedTuple

import numpy as np

from fastsgs._arrays import Array
from fastsgs._formats.cells import CellError, name_of
from fastsgs._formats.options import UNITS, Options
from fastsgs._formats.source import quoted
from fastsgs._formats.tables.columns import Column, Table
from fastsgs._formats.tables.contents import holding
from fastsgs._formats.tables.plant.account import Account
from fastsgs._formats.tables.quantities import FINEST, NOTHING, SECONDS, Notation, Times
from fastsgs._formats.tables.titles import folded, parsed, rank, rate_in
from fastsgs._model.dates import SECONDS_PER_UNIT

_ROUNDED = 1000
_RUNS = ("duration", "piece_time")
_UNIT_OF = {"setup": "setup", "lag": "lag", "run": "run", "duration": "run"}
_NOT_ONLY_TIME = ("m", "s", "d")  # Metres, small, and dozens too.
_NUMBERS = (
    *("duration", "piece_time", "per", "quantity", "setup", "lag", "release", "due", "weight"),
    *("step", "actual_start", "actual_end", "remaining", "remaining_quantity"),
)


def notation_of(table: Table, options: Options) -> Notation:
    """How a table of operations or orders writes numbers and dates."""
    columns = [column for role in _NUMBERS for column in table.titled(role)]
    return Notation(columns or [table.columns()[0].recoded([], table.rows)], options)


class Length(NamedTuple):
    """A column of times."""

    times: Times
    per: Array  # The pieces that each row's time is for; 0 if it is for the whole order.


class Work:
    """The columns of times in a table of operations."""

    def __init__(self, table: Table, notation: Notation, account: Account) -> None:
        self._table, self._notation, self._account = table, notation, account
        runs = [table["duration"]] if table.has("duration") or not table.has("piece_time") else []
        if not runs and "piece_time" in table.header.roles:
            runs = [table["piece_time"]]
        elif table.has("piece_time") and "" in runs[0].parsed(name_of):
            runs.append(table["piece_time"])
        for run in runs:
            _doubt_rate(run, account)
        setups = [table["setup"]] if table.has("setup") else []
        lags = [table.take(column, "lag") for column in table.titled("lag")]
        units = unit_columns(table, [*runs, *setups, *lags], account)
        required = len(runs) == 1 and not setups

        def length(column: Column, required: bool = False) -> Length:
            return _length(column, notation, units.get(column.index), required)

        self.runs = [length(column, required) for column in runs]
        self.setup = length(setups[0]).times if setups else None
        self.lags = [length(column).times for column in lags]

    @staticmethod
    def lags_alone(table: Table, account: Account, unit: str | None) -> Array:
        """Each row's lag, whatever its other times hold."""
        notation = notation_of(table, account.options)
        others = [c for role in (*_RUNS, "setup") for c in table.titled(role)]
        units = unit_columns(table, others + (lags := table.titled("lag")), account)
        parts = (_length(c, notation, units.get(c.index), False).times.held(unit) for c in lags)
        return sum(map(np.nan_to_num, parts), np.zeros(len(table)))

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
        return any(run.per.any() for run in self.runs)

    def lag(self, unit: str | None) -> Array | None:
        """Each row's move, wait and cooling times together; NaN where all are empty."""
        if not self.lags:
            return None
        parts = np.stack([lag.held(unit) for lag in self.lags])
        return np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))

    def durations(self, unit: str | None, rows: Array, quantity: Array | None) -> Array:
        """Of these rows of the table, each with its `quantity`."""
        total = np.full(len(rows), np.nan)
        for times, per in self.runs:
            time = (times.checked(unit, exact=False) if per.any() else times.held(unit))[rows]
            if per.any():
                pieces = per if rate_in(str(times.column.title)) else self._per(per)
                time = self._of_pieces(times.column, rows, time, pieces[rows], quantity)
            total = np.where(np.isnan(total), time, total)
        setup = self.setup.held(unit)[rows] if self.setup else np.full(len(rows), np.nan)
        if (empty := np.isnan(total) & np.isnan(setup)).any():
            raise self.runs[0].times.column.error("it must be a number", rows[empty.argmax()])
        if count := np.count_nonzero(np.isnan(total)):
            self._account.note(f"operations with a setup time, and no other: {count:,}")
        if self.setup and self._holds_setup(total, np.nan_to_num(setup), unit, rows):
            return total
        if self.setup or quantity is not None:
            run = "quantity x time a piece" if quantity is not None else "the time in the table"
            self._account.note(f"duration = {'setup time + ' * bool(self.setup)}{run}")
        return self._on_grid(np.nan_to_num(total) + np.nan_to_num(setup), unit)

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
            piece = _length(pieces[0], self._notation, None, True)
            quantity = self._notation.plain_numbers(quantities[0]).checked(None, exact=False)
            run = piece.times.checked(unit, exact=False) * quantity / piece.per
        except ValueError:
            return False
        if holds := bool(np.allclose(total, setup + run[rows], 1e-3, 0.006)):
            self._account.note("the durations already hold the setup times")
        return holds

    def _on_grid(self, values: Array, unit: str | None) -> Array:
        """A seventh of an hour cannot be held exactly, and is rounded up."""
        if not self.needs_quantity:
            return values
        nearest = np.rint(values * FINEST) / FINEST
        is_exact = np.abs(nearest - values) <= 1e-12 * np.maximum(values, 1)
        if not is_exact.all():
            count = np.count_nonzero(~is_exact)
            self._account.note(f"rounded up to 1/{_ROUNDED} {unit or 'units'}: {count:,} durations")
        return np.where(is_exact, nearest, np.ceil(values * _ROUNDED - 1e-4) / _ROUNDED)


def _length(column: Column, notation: Notation, units: Column | None, required: bool) -> Length:
    table, is_run = column.table, column.what in _RUNS
    if is_run and (rate := rate_in(str(column.title))):
        return _of_rates(notation.plain_numbers(column, required=required), rate.unit)
    times = notation.lengths(column, required=required)
    pieces = parsed(str(column.title)).per or (column.what == "piece_time" or table.has("per"))
    per = np.full(len(table), float(pieces) * is_run)
    if units is None:
        return Length(times, per)
    seconds, own = np.array(units.parsed(_unit), float).reshape(-1, 2)[units.codes].T
    return Length(times.in_units(seconds), np.where(np.isnan(own), per, own * is_run))


def _doubt_rate(column: Column, account: Account) -> None:
    """In an unknown word, "Bottles/h" cannot be told from "Duration/h"."""
    title = str(column.title)
    is_known = any(rank(title, "operations", role) is not None for role in _RUNS)
    is_per_time = "/" in title and folded(title.rpartition("/")[2]) in UNITS
    if is_per_time and not (is_known or rate_in(title) or parsed(title).per):
        account.doubt(
            f"{column.table.sheet.place()}: {quoted(column.name)} was read as a time. If it is a "
            'rate, end its title as in "(pcs/h)"'
        )


def _of_rates(rates: Times, unit: str) -> Length:
    """Pieces an hour, as a time a piece."""
    if (wrong := rates.value <= 0).any():
        raise rates.column.error("that is a rate, so it must be more than 0", rates.row_of(wrong))
    kind = np.where(rates.kind == NOTHING, NOTHING, SECONDS)
    times = Times(rates.column, kind, SECONDS_PER_UNIT[unit] / rates.value)
    return Length(times, np.ones(len(rates.column.table)))


def with_units(times: Times, account: Account) -> Times:
    """A table's one column of times, in the units that a column beside it gives."""
    column = times.column
    if units := unit_columns(column.table, [column], account).get(column.index):
        return times.in_units(np.array([unit[0] for unit in units.parsed(_unit)])[units.codes])
    return times


def _unit(cell: object) -> tuple[float, float]:
    """The seconds in a unit such as "min" or "h/100", and its pieces; NaN if it names none."""
    text = name_of(cell)
    if text in ("", "-"):
        return 0, np.nan
    word, _, rest = text.casefold().partition("/")
    title = parsed(text.casefold())
    if not (unit := _unit_in(text) or (rest and UNITS.get(word.strip()))):
        raise CellError("it must be a unit of time: s, min, h or d")
    return SECONDS_PER_UNIT[unit], title.per or (0 if rest else np.nan)


def _unit_in(cell: object) -> str | None:
    return UNITS.get(parsed(str(cell).casefold()).key)


def unit_columns(table: Table, lengths: list[Column], account: Account) -> dict[int, Column]:
    """For each column of times without a unit in its title, the column that gives its units.

    One such column serves all. Of several, each serves the one that it names or follows.
    """
    bare = {column.index: column for column in lengths if not table.header.unit(column.index)}
    units = [column for column in table.titled("unit") if _is_of_time(column, bare)]
    for column in table.spare():
        if (
            column.index - 1 in bare
            and holding(column.cells) == "units"
            and _is_of_time(column, ())
        ):
            units.append(account.guess(column, "unit", "the unit of the times before it"))
    found: dict[int, Column] = {}
    for column in units:
        key = parsed(str(column.title)).key
        named = next((kind for word, kind in _UNIT_OF.items() if key.startswith(word)), None)
        for index, length in bare.items():
            kind = length.what if length.what in ("setup", "lag") else "run"
            if named == kind or (not named and (len(units) == 1 or index == column.index - 1)):
                found[index] = table.take(column, "unit")
    return found


def _is_of_time(column: Column, lengths: Container[int]) -> bool:
    """A column called "UoM" may give the quantity's unit instead."""
    table = column.table
    if "unit" in table.header.given and column.index in table.header.roles["unit"]:
        return True
    words = {parsed(str(cell).casefold()).key for cell in column.cells if _unit_in(cell)}
    is_sure = "time" in parsed(str(column.title)).key or not table.has("quantity")
    return bool(
        words if is_sure or column.index - 1 in lengths else words.difference(_NOT_ONLY_TIME)
    )
