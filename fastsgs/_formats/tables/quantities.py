"""Columns of numbers and times, brought to the shop's one unit."""

from collections.abc import Callable
from datetime import datetime, time, timedelta
from typing import Any, NamedTuple

import numpy as np

from fastsgs._arrays import Array
from fastsgs._formats.cells import CellError, Measured, Numbers, decimal_mark, plain
from fastsgs._formats.options import Options
from fastsgs._formats.source import quoted
from fastsgs._formats.tables import dates
from fastsgs._formats.tables.columns import Column
from fastsgs._model import times
from fastsgs._model.dates import SECONDS_PER_UNIT, seconds_after

NOTHING, NUMBER, SECONDS, DATE = range(4)
FINEST = 27 * 10**6  # Parts of a unit: whole seconds of a day, and six decimals.
_DASHES = ("", "-", "--", "—")


class Times(NamedTuple):
    """A column's distinct cells: each one's kind, and its number or its seconds."""

    column: Column
    kind: Array
    value: Array
    stated: str | None = None  # The unit of a rate's title.

    def row_of(self, mask: Array) -> int:
        """The first row whose cell is among `mask`."""
        return self.column.first_row(int(mask.argmax()))

    def in_unit(self, unit: str | None) -> Array:
        """The distinct cells in `unit`; NaN where empty."""
        return np.where(
            self.kind >= SECONDS, self.value / SECONDS_PER_UNIT.get(unit or "", 1), self.value
        )

    def assuming(self, unit: str | None) -> "Times":
        """With the plain numbers taken to be in `unit`, if there is one."""
        if unit is None:
            return self
        plain = (self.kind != NOTHING) & (self.kind < SECONDS)
        value = np.where(plain, self.value * SECONDS_PER_UNIT[unit], self.value)
        return self._replace(kind=np.where(plain, SECONDS, self.kind), value=value)

    def refuse_units(self, whose: str = "the shop's plain numbers") -> None:
        """Raise if any cell brings a unit, as the shop has none to convert it to."""
        if (timed := self.kind >= SECONDS).any():
            raise self.column.error(
                f"that has a unit (in the column {quoted(self.column.title)}), but {whose} have "
                'none; give theirs, such as time_unit="minutes"',
                self.row_of(timed),
            )

    def in_units(self, seconds: Array) -> "Times":
        """With the plain numbers in each row's own unit, of so many `seconds`; 0 is none."""
        sizes, size = np.unique(seconds, return_inverse=True)
        pairs, codes = np.unique(self.column.codes * len(sizes) + size, return_inverse=True)
        cell, factor = pairs // len(sizes), sizes[pairs % len(sizes)]
        converts = (self.kind[cell] == NUMBER) & (factor > 0)
        return Times(
            self.column.recoded([self.column.cells[code] for code in cell.tolist()], codes),
            np.where(converts, SECONDS, self.kind[cell]),
            self.value[cell] * np.where(converts, factor, 1),
        )

    def rounded(self, unit: str | None) -> "Times":
        """With what the model cannot hold at the nearest second, or thousandth of a finer unit."""
        values = np.nan_to_num(self.in_unit(unit), posinf=0, neginf=0).clip(-1e15, 1e15)
        try:
            times.scale_of(values, str)
            return self
        except ValueError:
            seconds = SECONDS_PER_UNIT.get(unit or "", 1)
        digits = np.clip(
            3 - np.floor(np.log10(np.abs(values).max())), 3, 6
        )  # Small ones keep four.
        grid = seconds if seconds > 1000 else 10**digits
        is_off = np.abs(np.rint(values * FINEST) / FINEST - values) > 1e-15 * np.abs(values)
        self.column.table.rounded[self.column.name] = int(is_off[self.column.codes].sum())
        nearest = np.rint(values * grid) / grid * np.where(self.kind >= SECONDS, seconds, 1)
        return self._replace(value=np.where(is_off, nearest, self.value))

    def held(self, unit: str | None, *, signed: bool = False) -> Array:
        """One time a row, `rounded` and `checked`."""
        return self.rounded(unit).checked(unit, signed=signed)

    def checked(self, unit: str | None, *, signed: bool = False, exact: bool = True) -> Array:
        """One time a row, which the model can hold as it is if `exact`; NaN where empty."""
        values = self.in_unit(unit)
        if not signed:
            values[(self.kind == DATE) & (values < 0)] = 0  # Released before the plan starts.
        known = np.where(self.kind == NOTHING, 0, values)

        def place(code: int) -> str:
            return self.column.place(self.column.first_row(code))

        times.checked(known, place, signed=signed)
        if exact:
            times.scale_of(known, place)
        return values[self.column.codes]


class Notation:
    """How one table writes numbers and dates: as the caller says, or as its cells prove."""

    def __init__(self, columns: list[Column], options: Options) -> None:
        """`columns` are those that hold numbers or dates: at least one."""
        self._options = options
        texts = [c for column in columns for c in column.cells if type(c) is str]
        marks = {decimal_mark(text) for text in texts if "." in text or "," in text} - {None}
        sheet = columns[0].table.sheet
        self.numbers = Numbers(
            options.decimal,
            next(iter(marks)) if len(marks) == 1 else None,
            not marks and (sheet.delimiter == "," or sheet.source.frame is not None),
        )
        self._order = dates.proved_order(t for t in texts if not t[:4].isdigit())

    def plain_numbers(self, column: Column, *, required: bool = False) -> Times:
        """A column that holds no times."""
        return self._parsed(column, required, "a number", None, None)

    def lengths(self, column: Column, *, required: bool = True) -> Times:
        """A column of durations."""
        header = column.table.header
        # A matrix's titles are names, so only its corner can state a unit.
        unit = header.unit(header.column("from") if column.table.is_matrix else column.index)
        need = "a number, or hours and minutes such as 1:30"
        return self._parsed(column, required, need, self._length, unit)

    def moments(self, column: Column, start: datetime | None, *, required: bool = False) -> Times:
        """A column of points in time: numbers, or dates if the plan has a `start`."""

        def moment(cell: Any) -> tuple[int, float] | None:
            found = self.date(cell)
            if found and start:
                try:
                    is_end = column.what in ("due", "deadline")
                    if is_end and self._options.due_time and self.is_midnight(cell):
                        found += timedelta(seconds=self._options.due_time)
                    return DATE, seconds_after(start, found)
                except (ValueError, OverflowError) as error:
                    raise CellError(str(error)) from None
            if found:
                raise CellError("a date needs the plan's start and unit: plan_start=, time_unit=")
            if start and ":" in str(cell) and not hasattr(cell, "days") and self._length(cell):
                raise CellError("a time of day needs its date")
            return self._length(cell)

        need = "a number, or a date such as 2027-03-04 14:00"
        found = self._parsed(column, required, need, moment, column.table.header.unit(column.index))
        numbers = (found.kind == NUMBER) & (found.value != 0)
        if numbers.any() and (found.kind == DATE).any():
            raise column.error(
                "it must be a date, like others in its column", found.row_of(numbers)
            )
        if start and numbers.any() and dates.disguised_dates(found.value[numbers].tolist(), start):
            raise column.error(
                "that may be a date or a length of time; write a date as in 2027-03-04, or give "
                f'the column a unit, as in "{column.what} (minutes)"',
                found.row_of(numbers),
            )
        return found

    def date(self, cell: Any) -> datetime | None:
        """The cell's date and time, or None if it is something else."""
        return dates.moment_of(cell, self._options.date_order, self._order)

    def is_midnight(self, cell: Any) -> bool:
        """Whether the cell is a date at 00:00, which is how most programs store a day."""
        moment = self.date(cell)
        return moment is not None and moment.time() == time() and "24:00" not in str(cell)

    def _length(self, cell: Any) -> tuple[int, float] | None:
        seconds = self.numbers.seconds(cell)
        return None if seconds is None else (SECONDS, seconds)

    def _parsed(
        self,
        column: Column,
        required: bool,
        need: str,
        other: Callable[[Any], tuple[int, float] | None] | None,
        unit: str | None,
    ) -> Times:
        def parse(cell: Any) -> tuple[int, float]:
            number = self.numbers.number(cell)
            if number is not None and number == number:
                own = cell.unit if other and isinstance(cell, Measured) else unit
                return (SECONDS, number * SECONDS_PER_UNIT[own]) if own else (NUMBER, number)
            if cell is None or number is not None or plain(str(cell)) in _DASHES:
                if not required:
                    return NOTHING, np.nan
            elif other and (found := other(cell)):
                return found
            raise CellError(f"it must be {need}" + ("" if required else ", or empty"))

        pairs = np.array(column.parsed(parse), float).reshape(-1, 2)
        return Times(column, pairs[:, 0].astype(int), pairs[:, 1])


def common_unit(columns: list[Times], given: str | None) -> str | None:
    """The unit to count in. Without the caller's, plain numbers must not meet other times."""
    timed = [each for each in columns if (each.kind >= SECONDS).any()]
    if given or not timed:
        return given
    first = columns[0].column
    if stated := columns[0].stated or first.table.header.unit(first.index):
        return stated
    shown = {getattr(cell, "unit", None) for cell in first.cells if cell}
    if len(shown) == 1 and all(isinstance(cell, Measured) for cell in first.cells if cell):
        return shown.pop()
    bare = [each for each in columns if ((each.kind == NUMBER) & (each.value != 0)).any()]
    if not bare:
        return "minutes"
    timed[0].refuse_units(f"the plain numbers in {quoted(bare[0].column.name)}")
    return None
