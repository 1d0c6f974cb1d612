"""Makes one `Calendar` a machine from its own rows, its groups' and those for all."""

from collections.abc import Collection, Iterable
from datetime import datetime, time, timedelta
from itertools import permutations
from typing import Any

from fastsgs._formats.source import quoted
from fastsgs._formats.summary import Roster
from fastsgs._formats.tables.columns import Table
from fastsgs._formats.tables.headers import printable
from fastsgs._formats.tables.plant.account import Account
from fastsgs._formats.tables.plant.hours.kinds import CLOSED, EXTRA, OPENED, WORK
from fastsgs._formats.tables.plant.hours.rows import LONGEST_BREAK, CalendarRows, Entry
from fastsgs._formats.tables.plant.machines import SEPARATOR
from fastsgs._formats.tables.week import DAY, EVERY_DAY, clock_text
from fastsgs._model.calendars.calendar import WEEK, Calendar
from fastsgs._model.dates import seconds_after

DAY_NAMES = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
ALL_MACHINES = ("", "*", "all", "any")
_SECOND = timedelta(seconds=1)
_MEANINGS = {"work": "working time", "closed": "closed time or breaks"}

Span = tuple[Any, Any]  # From and to: seconds since Monday, or dates.


def calendars_of(
    tables: list[Table],
    machines: list[str],
    members: dict[str, list[str]],
    known: Collection[str],
    unit: str | None,
    account: Account,
) -> list[Calendar | None]:
    """A machine has its own shifts, or else its smallest group's, or else those of all."""
    rows = [row for table in tables for row in _rows(table, {*known, *members}, unit, account)]
    if not rows and not account.ignores(tables[0].sheet.title or "*", "calendar"):
        account.doubt(
            f"{tables[0].sheet.place()}: the calendar has no rows, so all machines work around the "
            'clock. Add their shifts, or confirm that with columns="calendar.ignore=*"'
        )
    places: dict[str, list[int]] = {}
    for place, (name, _) in enumerate(rows):
        places.setdefault(name, []).append(place)
    names: dict[str, list[str]] = {machine: [] for machine in machines}
    for group in sorted(places.keys() & members.keys(), key=lambda group: len(members[group])):
        for machine in members[group]:
            names.get(machine, []).append(group)
    made: dict[tuple[str, ...], tuple[Calendar | None, Roster | None]] = {}
    calendars = []
    for machine, groups in names.items():
        key = tuple(dict.fromkeys(name for name in (machine, *groups, "") if name in places))
        if key not in made:
            own = [rows[place] for place in sorted(p for name in key for p in places[name])]
            try:
                hours = _Hours(key, own, account)
                made[key] = hours.calendar(), hours.roster
            except (ValueError, OverflowError) as error:
                raise tables[0].sheet.error(f"for {quoted(machine)}, {error}") from None
        calendars.append(made[key][0])
        if roster := made[key][1]:
            account.rosters[len(calendars) - 1] = roster
    return calendars


def _rows(
    table: Table, known: set[str], unit: str | None, account: Account
) -> list[tuple[str, Entry]]:
    """Each entry, with each of the machines or groups that it names."""
    column = table.get("machine")
    for other in table.spare() * (column is None):
        if known.intersection(map(str, other.cells)):
            raise table.sheet.error(
                f"the column {quoted(other.name)} names machines; if its rows are for "
                f"those alone, give {table.header.hint('machine', other.name)}",
                table.header.row,
            )
    cells, codes = column.names(required=False) if column else ([""], [0] * len(table))
    names = [_machines(cell, known) for cell in cells]
    account.unmatched(table, "machine", (n for ns in names for n in ns if n), known)
    rows = CalendarRows(table, unit, account)
    return [
        (n, entry) for at, c in enumerate(codes) for entry in rows.entries(at) for n in names[c]
    ]


def _machines(cell: str, known: set[str]) -> list[str]:
    if cell in known:
        return [cell]
    if cell.lower() in ALL_MACHINES:
        return [""]
    parts = [part.strip() for part in SEPARATOR.split(cell)]
    return list(filter(None, parts)) if known.intersection(parts) else [cell]


class _Hours:
    """The rows of one machine, in the order of the file. `owners` goes from itself to all."""

    def __init__(
        self, owners: Iterable[str], rows: list[tuple[str, Entry]], account: Account
    ) -> None:
        self._account, self._entries = account, [entry for _, entry in rows]
        self._levels = [[entry for name, entry in rows if name == owner] for owner in owners]
        self._start: Any = account.options.plan_start
        self.roster: Roster | None = None

    def calendar(self) -> Calendar | None:
        """None if the machine always works."""
        shifts = self._shifts()
        weekly = [entry for entry in self._entries if entry.days]
        dated = [entry for entry in self._entries if not (entry.days or entry.period)]
        closed = [entry[2:4] for entry in dated if entry.kind.meaning == CLOSED]
        work = [entry for entry in dated if entry.kind.meaning != CLOSED]
        if periods := {entry.period for entry in shifts} - {None}:
            if len({entry.period for entry in shifts}) > 1:
                raise ValueError("all shifts must have times of day, or all the same period")
            spans = [entry[2:4] for entry in shifts]
            return Calendar(spans, periods.pop(), closed, [entry[2:4] for entry in work])
        week = self._week(shifts + [e for e in weekly if e.kind.meaning == EXTRA] * bool(shifts))
        breaks = _spans(entry for entry in weekly if entry.kind.meaning == CLOSED)
        self._doubt_kinds(shifts, week, dated)
        if not week and any(e.kind.meaning == WORK and isinstance(e.begin, datetime) for e in work):
            week, gaps = self._rostered(work)
            closed += gaps
        else:
            work = [e for e in work if not (e.is_whole_days and self._is_no_news(e, week))]
            closed += self._replaced_days(work, week)
        opened = [entry[2:4] for entry in work]
        if breaks:
            week = _without(week or _whole_week(), _around(breaks))
            closed += [span for entry in work for span in _on_dates(breaks, entry)]
        if not (week or breaks):
            return Calendar(closed=closed, opened=opened) if closed or opened else None
        if set(week) == set(_whole_week()):
            return Calendar.weekly(None, closed, opened)
        days: dict[str, list[str]] = {}
        for begin, end in week:
            hours = f"{clock_text(begin % DAY)}-{clock_text((end - 1) % DAY + 1)}"
            days.setdefault(DAY_NAMES[begin // DAY % 7], []).append(hours)
        return Calendar.weekly({day: ", ".join(own) for day, own in days.items()}, closed, opened)

    def _shifts(self) -> list[Entry]:
        """Its own replace those that it shares, unless the caller adds them."""
        levels = [
            shifts
            for level in self._levels
            if (shifts := [e for e in level if (e.days or e.period) and e.kind.meaning == WORK])
        ]
        if len(levels) < 2 or self._account.said("own_shifts") == "add":
            extra = [e for e in self._entries if e.days and e.kind.meaning == EXTRA]
            return [entry for level in levels for entry in level] or extra
        own, shared = map(_spans, levels[:2])
        days, usual = ({begin // DAY for begin, _ in spans} for spans in (own, shared))
        is_apart = _without(own, shared) == own and 2 * _seconds(own) < _seconds(shared)
        loses_days = usual - days and (days - usual or len(usual - days) > len(usual & days))
        if own and (is_apart or loses_days):
            names = ", ".join(DAY_NAMES[day] for day in sorted(days))
            self._account.either(
                levels[0][0].place,
                f"a machine's own shifts replace the common ones, so it works only "
                f"{_seconds(own) / 3600:g} h a week, on {names}",
                "own_shifts",
                {"add": "they come on top", "replace": "that is right"},
            )
        return levels[0]

    def _week(self, shifts: list[Entry]) -> list[Span]:
        """Rows add up, though one for fewer days may be meant as an exception."""
        spans = {entry: set(_spans([entry])) for entry in shifts}
        for entry, other in permutations(shifts if len(shifts) < 200 else (), 2):
            shared = min(entry.end, other.end) - max(entry.begin, other.begin)
            if 2 * shared <= min(entry.end - entry.begin, other.end - other.begin):
                continue  # At most a handover.
            if set(entry.days).isdisjoint(other.days) or entry.kind.meaning != WORK:
                continue
            is_within = other.begin < entry.begin and entry.end < other.end
            if len(entry.days) < len(other.days):
                self._doubt_overlap(entry, f"those of {other.table.row_name(other.at)}")
                for each in shifts if self._account.said("overlap") == "replace" else ():
                    if len(each.days) > len(entry.days):
                        spans[each] = {s for s in spans[each] if s[0] // DAY not in entry.days}
            elif is_within and not entry.kind.is_stated:
                self._account.doubt(
                    f"{entry.place}: this shift lies within another, and adds nothing. If it is a "
                    'break, say "break" in a column called kind, or split the other'
                )
        return sorted(set().union(*spans.values()))

    def _doubt_overlap(self, entry: Entry, others: str) -> None:
        self._account.either(
            entry.place,
            f"these hours overlap {others} and were added to them, so no day gets shorter",
            "overlap",
            {"replace": "they are the only hours of their days", "add": "that is right"},
        )

    def _doubt_kinds(self, shifts: list[Entry], week: list[Span], dated: list[Entry]) -> None:
        """Tells of the first row whose meaning is only the usual one, where it does not fit."""
        count = sum(isinstance(e.begin, datetime) and not e.is_whole_days for e in dated)
        are_short = all(entry.end - entry.begin <= LONGEST_BREAK for entry in shifts)
        for entry in (*shifts, *dated):
            if entry.days:
                is_odd = entry.kind.puzzle is not None or (entry.is_assumed and are_short)
            else:
                is_odd = _is_odd(entry, week, count)
            if is_odd and self._account.is_first_time(("kind", entry.table, bool(entry.days))):
                which = printable(entry.kind.puzzle or ("*" if entry.days else "dates"))
                taken, other = (
                    ("closed", "work") if entry.kind.meaning == CLOSED else ("work", "closed")
                )
                self._account.doubt(
                    f"{entry.place}: this row and its like were read as {_MEANINGS[taken]}. "
                    f'Confirm that with columns="{taken}={which}", or give '
                    f'columns="{other}={which}" for {_MEANINGS[other]}; or say which in a column '
                    "called kind"
                )

    def _is_no_news(self, entry: Entry, week: list[Span]) -> bool:
        """A working day without hours has the usual ones; a day of overtime has no usual ones."""
        if entry.kind.meaning == WORK and _overlaps(week, entry):
            return True
        if self._account.is_first_time(("whole day", entry.table)):
            self._account.doubt(
                f"{entry.place}: this working time has no hours, and was read as 00:00 to 24:00"
            )
        return False

    def _replaced_days(self, work: list[Entry], week: list[Span]) -> list[Span]:
        """The rest of the days whose rows give their only hours."""
        dated = [e for e in work if isinstance(e.begin, datetime) and e.kind.meaning != OPENED]
        if dated and not week and self._account.is_first_time("no shifts"):
            self._account.doubt(
                f"{dated[0].place}: this overtime adds nothing, since a machine without shifts "
                "works around the clock; add its shifts"
            )
        usual = [entry for entry in dated if entry.kind.meaning == WORK]
        for entry in (entry for entry in usual if not entry.is_assumed and _overlaps(week, entry)):
            self._doubt_overlap(entry, "the weekly shifts")
        if self._account.said("overlap") != "replace":
            return []
        days = {_midnight(self._local(entry.begin)) for entry in usual}
        return _without([(day, day + timedelta(1)) for day in sorted(days)], self._windows(dated))

    def _local(self, moment: datetime) -> datetime:
        """On the clock of the plan's start, without its zone."""
        seconds_after(self._start, moment)  # Refuses a zone that the start lacks.
        return (moment.astimezone(self._start.tzinfo) if moment.tzinfo else moment).replace(
            tzinfo=None
        )

    def _windows(self, entries: list[Entry]) -> list[Span]:
        return [
            (self._local(e.begin), self._local(e.end))
            for e in entries
            if isinstance(e.begin, datetime)
        ]

    def _rostered(self, work: list[Entry]) -> tuple[list[Span], list[Span]]:
        """The week that follows a list of working days, which is its last; and the time between."""
        own = next(
            shifts
            for level in self._levels
            if (shifts := [e for e in level if e.kind.meaning == WORK and self._windows([e])])
        )
        work[:] = own + [entry for entry in work if entry.kind.meaning != WORK]
        start, listed = self._local(self._start), self._windows(own)
        last = _midnight(max(begin for begin, _ in listed))
        until = max(last + timedelta(1), *(end for _, end in listed))
        gaps = _without([(start, until)], self._windows(work)) if start < until else []
        idle = sum((end - begin for begin, end in gaps), timedelta())
        self.roster = Roster(max(until - start - idle, timedelta()).total_seconds(), last.date())
        week = []
        for begin, end in listed:
            if begin >= last - timedelta(6):
                first = _in_week(begin)
                length = min(round((end - begin).total_seconds()), WEEK)
                week += [
                    (at, min(at + DAY, first + length)) for at in range(first, first + length, DAY)
                ]
        return week, gaps


def _midnight(moment: datetime) -> datetime:
    return datetime.combine(moment, time())


def _in_week(moment: datetime) -> int:
    return moment.weekday() * DAY + 3600 * moment.hour + 60 * moment.minute + moment.second


def _whole_week() -> list[Span]:
    return [(day * DAY, (day + 1) * DAY) for day in EVERY_DAY]


def _spans(entries: Iterable[Entry]) -> list[Span]:
    return [(day * DAY + e.begin, day * DAY + e.end) for e in entries for day in e.days]


def _seconds(week: list[Span]) -> int:
    return sum(end - begin for begin, end in week)


def _around(week: list[Span]) -> list[Span]:
    """With the weeks before and after, for hours that run past Sunday."""
    return [(begin + turn, end + turn) for turn in (-WEEK, 0, WEEK) for begin, end in week]


def _overlaps(week: list[Span], entry: Entry) -> bool:
    first = _in_week(entry.begin)
    last = (
        first + (entry.end.replace(tzinfo=None) - entry.begin.replace(tzinfo=None)).total_seconds()
    )
    return any(begin < last and first < end for begin, end in _around(week))


def _is_odd(entry: Entry, week: list[Span], count: int) -> bool:
    """Whether a row with dates may mean the opposite. The machine has `count` with times."""
    if entry.is_whole_days or not (entry.is_assumed and isinstance(entry.begin, datetime)):
        return False
    if entry.kind.meaning == WORK:
        return bool(week) or count < 3
    if not week:
        is_like_a_shift = 7 <= (entry.end.hour - entry.begin.hour) % 24 <= 12
        return count > 1 or bool(entry.kind.puzzle) or (is_like_a_shift and len(entry.table) > 1)
    # To close what is closed anyway may have been meant as overtime.
    ends = (entry._replace(begin=at - _SECOND, end=at) for at in (entry.begin + _SECOND, entry.end))
    if entry.kind.puzzle:
        return not all(_overlaps(week, end) for end in ends)
    return not _overlaps(week, entry)


def _on_dates(breaks: list[Span], entry: Entry) -> list[Span]:
    """The breaks within working time by date."""
    if not isinstance(entry.begin, datetime):
        return []
    monday = entry.begin - timedelta(seconds=_in_week(entry.begin))
    spans = ((monday + timedelta(0, b), monday + timedelta(0, e)) for b, e in _around(breaks))
    return [(begin, end) for begin, end in spans if begin < entry.end and entry.begin < end]


def _without(spans: list[Span], holes: list[Span]) -> list[Span]:
    left, holes = [], sorted(holes)
    for begin, end in spans:
        for first, last in holes:
            if begin < first < end:
                left.append((begin, first))
            if first < end:
                begin = max(begin, last)
        if begin < end:
            left.append((begin, end))
    return left
