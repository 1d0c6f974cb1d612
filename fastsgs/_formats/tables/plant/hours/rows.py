"""Reads each row of a calendar as hours that repeat, or as a time by date."""

import re
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import Any, NamedTuple

from fastsgs._formats.cells import CellError, name_of, plain
from fastsgs._formats.sheets.rows import is_blank
from fastsgs._formats.source import quoted
from fastsgs._formats.tables.columns import Column, Table
from fastsgs._formats.tables.contents import holding
from fastsgs._formats.tables.headers import RECIPES
from fastsgs._formats.tables.plant.account import Account
from fastsgs._formats.tables.plant.hours.kinds import CLOSED, WORK, Kind, Kinds
from fastsgs._formats.tables.quantities import Notation
from fastsgs._formats.tables.states import flag_of
from fastsgs._formats.tables.titles import parsed
from fastsgs._formats.tables.week import (
    DAY,
    EVERY_DAY,
    days_of,
    language_of,
    time_of_day,
    weekday_columns,
)
from fastsgs._model.calendars.calendar import Calendar
from fastsgs._model.dates import SECONDS_PER_UNIT

LONGEST_BREAK = 2 * 3600  # Seconds.
_NEED = "it must be a time of day such as 06:00, or a date such as 2027-03-26 or 2027-03-26 08:00"


class Clock(NamedTuple):
    """A time of day."""

    seconds: int


End = Clock | date | float | None


class Entry(NamedTuple):
    """Hours on `days` of the week, in seconds; a shift with a `period`; or else a time by date."""

    table: Table
    at: int
    begin: Any
    end: Any
    kind: Kind  # Its meaning is settled.
    is_assumed: bool = False  # Whether nothing but the layout gave that.
    days: tuple[int, ...] = ()
    period: float | None = None
    is_whole_days: bool = False

    @property
    def place(self) -> str:
        """'calendar.csv, line 3'."""
        return self.table.place(self.at)


class CalendarRows:
    """The rows of one table."""

    def __init__(self, table: Table, unit: str | None, account: Account) -> None:
        self._table, self._unit, self._account = table, unit, account
        self._has_period = "period" in table.header.roles
        columns = [c for role in ("from", "to", "period", "date") for c in table.titled(role)]
        self._notation = Notation(columns or table.columns()[:1], account.options)
        self._begins, self._ends, self._periods = map(self._each, ("from", "to", "period"))
        days = table.get("days") or next(filter(_names_days, table.spare()), None)
        if days and not table.has("date") and holding(days.cells, 0.9) == "dates":
            table.header.roles["date"], days = [days.index], None
        self._dates = self._each("date")
        self._days: list[tuple[int, ...] | None] = [None] * len(table)
        if days:
            table.take(days, "days")
            week = language_of(days.cells)
            found = days.parsed(lambda cell: None if is_blank(cell) else days_of(cell, week))
            self._days = [found[code] for code in days.codes.tolist()]
        self._weekdays = self._read_weekdays()
        self._has_week = bool(self._weekdays) or any(
            isinstance(begin, Clock) and not day
            for begin, day in zip(self._begins, self._dates, strict=True)
        )
        self._timed_rows = sum(isinstance(begin, datetime) for begin in self._begins)
        self._kinds = Kinds(table, account)
        self._refuse_other_columns()

    def _column(self, role: str) -> Column:
        """For a message."""
        roles = self._table.header.roles
        own = next(
            own
            for own in (role, "from", "date", "weekday")
            if own in roles and (own != "to" or self._table.has("to"))
        )
        return Column(self._table, roles[own][0], own)

    def _each(self, role: str) -> list[End]:
        if not (column := self._table.get(role)):
            return [None] * len(self._table)
        unit = self._table.header.unit(column.index) if self._has_period else None
        factor = SECONDS_PER_UNIT[unit] / SECONDS_PER_UNIT[self._unit or unit] if unit else 1
        ends = column.parsed(lambda cell: self._end(cell, factor))
        return [ends[code] for code in column.codes.tolist()]

    def _end(self, cell: Any, factor: float) -> End:
        if is_blank(cell) or cell != cell or cell == "-":
            return None
        seconds = time_of_day(cell)
        if seconds is not None and not (self._has_period and "." in str(cell)):
            return Clock(seconds)
        if moment := self._notation.date(cell):
            is_day = moment.time() == time() and not (isinstance(cell, str) and _has_time(cell))
            return moment.date() if is_day and not moment.tzinfo else moment
        if (number := self._notation.numbers.number(cell)) is None:
            raise CellError(_NEED)
        return number * factor

    def _read_weekdays(self) -> dict[int, list[Any]]:
        """By day, for each row: whether it holds on that day, or the day's own hours."""
        table, found = self._table, {}
        indices = table.header.roles.get("weekday", [])
        days = weekday_columns([table.header.titles[index] for index in indices])
        if len(days) < len(indices) != 7:
            raise table.sheet.error("weekday= in columns= needs seven titles, from Monday on")
        for place, index in enumerate(indices):
            column = table.take(table.columns()[index], "weekday")
            column.what = column.name
            cells = column.parsed(_day_cell)
            day = days[place] if len(days) == len(indices) else place
            found[day] = [cells[code] for code in column.codes.tolist()]
        return found

    def _refuse_other_columns(self) -> None:
        table = self._table
        for other in table.spare():
            is_dated = holding(other.cells) == "dates" and not any(map(time_of_day, other.cells))
            is_hours = parsed(other.name).unit == "hours" and not table.has("to")
            if is_dated and self._has_week:
                cause = (
                    "holds dates, but a shift holds in every week. If a row is for one day, give "
                )
                cause += table.header.hint("date", other.name)
            elif is_hours and self._kinds.of_row(0, is_dated=True).meaning != CLOSED:
                cause = f"gives hours, but working time needs a from and a to. {RECIPES}"
            else:
                continue
            raise table.sheet.error(
                f"the column {quoted(other.name)} {cause}; or leave it out with "
                f"{self._account.ignoring(other)}",
                table.header.row,
            )

    def entries(self, at: int) -> Iterator[Entry]:
        """One, unless the row has a column for each day."""
        begin, end, days, day = self._begins[at], self._ends[at], self._days[at], self._dates[at]
        cells = {weekday: cells[at] for weekday, cells in self._weekdays.items()}
        if not self._account.options.plan_start and (
            cells or day or isinstance(begin, Clock | date)
        ):
            raise self._column("from").error("a calendar needs the plan's start: plan_start=", at)
        if any(isinstance(cell, list) for cell in cells.values()):
            if True in cells.values() or begin is not None:
                raise self._table.error(
                    "give the hours either under the days, or as from and to", at
                )
            for shift in dict.fromkeys(shift for cell in cells.values() for shift in cell or ()):
                own = tuple(weekday for weekday, cell in cells.items() if shift in (cell or ()))
                yield self._weekly(at, shift[0], shift[1], own)
            return
        if cells and not (day or isinstance(begin, date)):
            days = tuple(weekday for weekday, cell in cells.items() if cell)
            if not days:
                self._account.doubt(
                    f"{self._table.place(at)}: no day is marked, so the row was left out"
                )
                return
        if (days or day) and isinstance(begin, float) and isinstance(end, float):
            begin, end = self._hour("from", begin, at), self._hour("to", end, at)
        if isinstance(begin, Clock) and not isinstance(end, Clock):
            raise self._column("to").error("a shift must end at a time of day, such as 14:00", at)
        if day is not None and not isinstance(begin, date):
            yield self._on_a_day(at, day, begin, end)
        elif begin is None:
            raise self._column("from").error(_NEED, at)
        elif isinstance(begin, Clock) and isinstance(end, Clock):
            yield self._weekly(at, begin.seconds, end.seconds, days or EVERY_DAY)
        elif period := self._periods[at]:
            if not all(isinstance(number, float) for number in (begin, end, period)):
                raise self._table["period"].error("with a period, all three must be numbers", at)
            yield Entry(self._table, at, begin, end, Kind(WORK), period=period)  # type: ignore[arg-type]
        else:
            entry = self._dated(at, begin, end, CLOSED)
            is_own_day = isinstance(begin, date) and days == (begin.weekday(),)
            if (
                days
                and days != EVERY_DAY
                and not (is_own_day and entry.end - entry.begin <= timedelta(1))
            ):
                raise self._table["days"].error("a row with dates closes all days between them", at)
            yield entry

    def _hour(self, role: str, number: float, at: int) -> Clock:
        if number not in range(25):
            raise self._column(role).error("it must be a time of day, such as 06:30", at)
        return Clock(3600 * int(number))

    def _weekly(self, at: int, begin: int, end: int, days: tuple[int, ...]) -> Entry:
        begin %= DAY
        end = begin + (end - begin - 1) % DAY + 1
        kind = self._kinds.of_row(at, is_dated=False)
        if kind.meaning == CLOSED and not kind.is_stated and end - begin > LONGEST_BREAK:
            kind = Kind(puzzle="*")  # A shift with a column on its break, or downtime every week.
        settled = kind._replace(meaning=kind.meaning or WORK)
        return Entry(self._table, at, begin, end, settled, not kind.meaning, days)

    def _on_a_day(self, at: int, day: End, begin: End, end: End) -> Entry:
        """A row a day: its hours of work, or none."""
        if not isinstance(day, date):
            raise self._table["date"].error("it must be a date such as 2027-03-26", at)
        if begin is None and end is None:
            entry = self._dated(at, day, None, CLOSED)
            return entry._replace(kind=Kind(CLOSED)) if self._table.has("to") else entry
        if not isinstance(begin, Clock):
            raise self._column("from").error("it must be a time of day, such as 06:30", at)
        return self._dated(
            at, datetime.combine(day, time()) + timedelta(0, begin.seconds), end, WORK
        )

    def _dated(self, at: int, begin: Any, end: End, usual: str) -> Entry:
        if isinstance(begin, float) and not self._has_period:
            raise self._column("from").error(
                f"{_NEED}. Plain numbers need a column called period", at
            )
        if end is None and type(begin) is date:
            end = begin
        is_whole_days = type(begin) is date and type(end) is date
        try:
            if isinstance(end, Clock) and isinstance(begin, datetime):
                ends = datetime.combine(begin, time(), begin.tzinfo) + timedelta(
                    seconds=end.seconds
                )
                end = ends if ends > begin else ends + timedelta(days=1)
            elif (
                type(end) is date
                and isinstance(begin, datetime)
                and end == begin.date() + timedelta(1)
            ):
                is_work = self._kinds.of_row(at, is_dated=True).meaning not in (None, CLOSED)
                end = datetime.combine(end, time()) if is_work else end  # A shift until midnight.
            is_sound = not (end is None or isinstance(end, Clock))
            is_sound &= type(end) is not float or self._has_period
            first, last = Calendar(closed=[(begin, end)]).closed[0] if is_sound else (0, 1)  # type: ignore[list-item]
            is_backwards = first == last and type(end) is date
        except (ValueError, OverflowError):
            is_sound = is_backwards = True
        if not is_sound:
            raise self._column("to").error(
                "it must be the date at which the machine works again", at
            )
        if is_backwards:
            raise self._column("to").error(
                f"it must be a date from {self._column('from').shown(at)} on", at
            )
        kind = self._kinds.of_row(at, is_dated=True)
        if kind.meaning == WORK and not kind.is_stated:
            if self._has_week or is_whole_days:
                kind = kind._replace(meaning=None)  # A sheet of shifts lists its holidays too.
            elif self._timed_rows < 2 and usual == CLOSED:
                kind = Kind(puzzle=kind.puzzle or "dates")  # One shift is no roster.
        settled = kind._replace(meaning=kind.meaning or usual)
        return Entry(
            self._table, at, first, last, settled, not kind.meaning, is_whole_days=is_whole_days
        )


def _day_cell(cell: object) -> bool | list[tuple[int, int]]:
    """Yes or no, or hours such as "06:00-12:00, 13:00-17:00"."""
    text = plain(name_of(cell)).lower()
    if (flag := flag_of(text)) is not None or text in ("closed", "off"):
        return bool(flag)
    shifts = []
    for part in re.split("[,;/&+\n]", text):
        ends = [end.strip() for end in re.split("-| to ", part)]
        seconds = [time_of_day(end + ":00" * end.isdigit()) for end in ends]
        if len(ends) != 2 or seconds[0] is None or seconds[1] is None:
            raise CellError('it must be yes or no, or hours such as "06:00-14:00"')
        shifts.append((seconds[0], seconds[1]))
    return shifts


def _names_days(column: Column) -> bool:
    week = language_of(column.cells)
    try:
        days = [name_of(cell) for cell in column.cells if days_of(cell, week)]
    except CellError:
        return False
    return any(len(text) > 1 for text in days)  # "1" and "F" may be a shift's name.


def _has_time(text: str) -> bool:
    return ":" in text or plain(text).lower().rstrip(".").endswith("m")
