"""The readers' options, checked once."""

import codecs
import os
import re
from datetime import date, datetime
from typing import IO, Any, NamedTuple, Protocol

from fastsgs._arguments import number
from fastsgs._formats.mapping import ColumnMap, column_map
from fastsgs._model.dates import SECONDS_PER_UNIT, plain_datetime, standard_zone

FORMATS = (
    *("standard", "taillard", "brucker-thiele", "ssd", "flexible", "cicirello", "parallel"),
    *("precedences", "jsplib", "json", "table", "csv", "tsv", "xlsx"),
)
SIDE_TABLES = ("orders", "machines", "calendar", "setups", "resources")
DATE_ORDERS = ("dmy", "mdy", "ymd")
UNITS = {
    word: unit
    for unit, words in {
        "seconds": "s sec secs second seconds sek sekunden secondes segundos",
        "minutes": "m min mins minute minutes minuten minutos minuti minut мин",
        "hours": "h hr hrs hour hours std stunde stunden heure heures hora horas ore uur godz ч",
        "days": "d day days tage jours dias",
    }.items()
    for word in words.split()
}
_OTHER_FORMAT_NAMES = {
    "orlib": "standard",
    "or-library": "standard",
    "fastsgs": "json",
    "fjs": "flexible",
}


class Frame(Protocol):
    """A data frame of pandas, Polars or PyArrow."""

    @property
    def columns(self) -> Any: ...


Readable = str | os.PathLike[str] | IO[str] | IO[bytes] | Frame


class Options(NamedTuple):
    """See `fastsgs.read`."""

    name: str | None = None
    orders: Readable | None = None
    machines: Readable | None = None
    calendar: Readable | None = None
    setups: Readable | None = None
    resources: Readable | None = None
    anticipatory: bool | None = None
    default_setup: float | None = None
    time_unit: str | None = None
    plan_start: datetime | None = None
    due_time: int | None = None  # Seconds since midnight.
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    columns: ColumnMap = ColumnMap()
    plans_again: bool = False  # No option of `read`: the command knows that progress will count.

    @classmethod
    def checked(cls, **given: Any) -> "Options":
        """The options in one spelling each; None stands for the default."""
        checks: dict[str, Any] = {
            "name": str,
            **dict.fromkeys((*SIDE_TABLES, "anticipatory"), lambda value: value),
            "default_setup": lambda value: number(value, "default_setup=", 0),
            "time_unit": lambda unit: _one_of(
                UNITS.get(str(unit).lower(), unit), SECONDS_PER_UNIT, "time_unit"
            ),
            "plan_start": _moment,
            "due_time": _time_of_day,
            "date_order": lambda order: _one_of(order, DATE_ORDERS, "date_order"),
            "decimal": lambda mark: _one_of(mark, (".", ","), "decimal"),
            "encoding": _encoding,
            "columns": column_map,
        }
        return cls(**{key: checks[key](value) for key, value in given.items() if value is not None})


def format_name(format: Any) -> str | None:
    """One of `FORMATS`, or None."""
    if format is None:
        return None
    spelled = str(format).lower().replace("_", "-")
    return _one_of(_OTHER_FORMAT_NAMES.get(spelled, spelled), FORMATS, "format")


def _one_of(value: Any, valid: Any, option: str) -> str:
    if isinstance(value, str) and value.lower() in valid:
        return value.lower()
    raise ValueError(f"{option}= is {value!r}; choose from {', '.join(map(repr, valid))}")


def _moment(value: Any) -> datetime:
    if isinstance(value, date) and value == value:  # pandas' NaT differs from itself.
        return standard_zone(plain_datetime(value))
    try:
        return datetime.fromisoformat(str(value).strip())
    except ValueError:
        raise ValueError(
            f'plan_start= is {value!r}; it must be a date and time such as "2027-03-01 06:00"'
        ) from None


def _time_of_day(value: Any) -> int:
    found = re.fullmatch(r"([0-9]{1,2}):([0-5][0-9])(?::([0-5][0-9]))?", str(value).strip())
    hours, minutes, seconds = map(int, found.groups("0")) if found else (25, 0, 0)
    if (total := 3600 * hours + 60 * minutes + seconds) > SECONDS_PER_UNIT["days"]:
        raise ValueError(f'due_time= is {value!r}; it must be a time of day such as "17:00"')
    return total


def _encoding(name: Any) -> str:
    try:
        "".encode(name)
        return codecs.lookup(name).name
    except (LookupError, TypeError, ValueError):
        raise ValueError(
            f'encoding= is {name!r}; it must name an encoding, such as "utf-8" or "cp1250"'
        ) from None
