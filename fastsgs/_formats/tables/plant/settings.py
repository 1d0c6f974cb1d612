"""A workbook's sheet "Settings": the options that it needs to be read as it was meant."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from fastsgs._formats.cells import CellError, Numbers, Unreadable, name_of
from fastsgs._formats.mapping import column_map
from fastsgs._formats.options import Options
from fastsgs._formats.sheets.rows import Sheet, is_blank
from fastsgs._formats.source import listed, quoted
from fastsgs._formats.tables.dates import moment_of
from fastsgs._formats.tables.titles import folded
from fastsgs._formats.tables.week import clock_text, time_of_day

_OPTIONS = (
    *("plan start", "time unit", "due time", "default setup", "anticipatory"),
    *("date order", "decimal"),
)
_LISTS = ("columns", "ignore", "unnamed", "family", "idle machine", "shapes")
_KEYS = {folded(key): key for key in (*_OPTIONS, "time zone", *_LISTS)}
_YES_OR_NO = {"yes": True, "true": True, "1": True, "no": False, "false": False, "0": False}


@dataclass
class Settings:
    """Beside the options, what only a saved shop needs in order to come back the same."""

    options: Options
    sheet: Sheet | None = None
    lists: dict[str, list[str]] = field(default_factory=lambda: {key: [] for key in _LISTS})
    doubts: list[str] = field(default_factory=list)


def settings_among(sheets: list[Sheet], options: Options) -> Settings:
    """The caller's options go before the sheet's."""
    for sheet in sheets:
        titles = [folded(str(cell)) for cell in sheet.head[0][1][:2]] if sheet.head else []
        unwanted = sheet.title is None or sheet.title.casefold() in options.columns.ignored()
        if unwanted or sheet.is_hidden:
            continue
        if titles == ["setting", "value"] and any(_key(row) for _, row in sheet.head):
            return _read(sheet, options)
    return Settings(options)


def _key(row: Any) -> str | None:
    return _KEYS.get(folded(str(row[0])))


def _read(sheet: Sheet, options: Options) -> Settings:
    settings = Settings(options, sheet)
    cells: dict[str, tuple[int, Any]] = {}
    for number, row in sheet.rows():
        if number <= sheet.head[0][0] or len(row) < 2 or is_blank(row[1]):
            continue
        if isinstance(row[1], Unreadable):
            raise sheet.error(f"the value is {row[1].cause}", number)
        if (key := _key(row)) is None:
            settings.doubts.append(
                f"{sheet.place(number)}: the setting {quoted(row[0])} was not read; there are "
                f"{listed([*_OPTIONS, 'time zone', 'columns', 'ignore'])}"
            )
        elif key in _LISTS:
            settings.lists[key].append(str(row[1]).strip())
        elif cells.setdefault(key, (number, row[1]))[1] != row[1]:
            raise sheet.error(f"the {key} also stands in row {cells[key][0]}", number)

    def value(key: str, parse: Callable[[Any], Any]) -> Any:
        try:
            return parse(cells[key][1]) if key in cells else None
        except (CellError, ValueError) as error:
            cause = str(error).partition("; ")[2] or error
            raise sheet.error(
                f"the {key} is {quoted(cells[key][1])}; {cause}", cells[key][0]
            ) from None

    def option(key: str, parse: Callable[[Any], Any] = name_of) -> None:
        name = key.replace(" ", "_")
        if getattr(settings.options, name) is None:
            own = value(key, lambda cell: getattr(Options.checked(**{name: parse(cell)}), name))
            settings.options = settings.options._replace(**{name: own})

    for key in ("time unit", "date order", "decimal"):
        option(key)
    zone = value("time zone", _zone)
    option("plan start", lambda cell: moment_of(cell, settings.options.date_order, None) or cell)
    option("default setup", _number)
    option("due time", lambda cell: cell if (at := time_of_day(cell)) is None else clock_text(at))
    own_unit, unit = value("time unit", _unit), settings.options.time_unit
    if own_unit and own_unit != unit:
        raise sheet.error(
            f"the time unit is {own_unit}, but time_unit= is {unit}", cells["time unit"][0]
        )
    option("anticipatory", _yes_or_no)
    try:
        columns = column_map({"ignore": settings.lists["ignore"]})
        for text in settings.lists["columns"]:
            columns = columns.over(column_map(text if "=" in text else {text: None}))
    except ValueError as error:
        raise sheet.error(str(error)) from None
    settings.options = settings.options._replace(
        columns=options.columns.over(columns),
        plan_start=_in_zone(settings.options.plan_start, zone),
    )
    return settings


def _unit(cell: Any) -> str | None:
    return Options.checked(time_unit=name_of(cell)).time_unit


def _number(cell: Any) -> float:
    if (number := Numbers(None, None, False).number(cell)) is None:
        raise CellError("it must be a number, in the shop's unit")
    return number


def _yes_or_no(cell: Any) -> bool:
    if (answer := _YES_OR_NO.get(name_of(cell).lower())) is None:
        raise CellError("it must be yes or no")
    return answer


def _zone(cell: Any) -> ZoneInfo:
    try:
        return ZoneInfo(name_of(cell))
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise CellError('it must be a name such as "Europe/Paris"') from None


def _in_zone(start: datetime | None, zone: ZoneInfo | None) -> datetime | None:
    if start is None or zone is None or isinstance(start.tzinfo, ZoneInfo):
        return start
    return start.astimezone(zone) if start.tzinfo else start.replace(tzinfo=zone)
