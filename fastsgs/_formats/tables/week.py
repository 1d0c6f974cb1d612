"""Days of the week and times of day in cells."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import time, timedelta
from itertools import pairwise

from fastsgs._formats.cells import CellError, name_of, plain, undated
from fastsgs._formats.tables.titles import folded

DAY = 86400
EVERY_DAY = tuple(range(7))

_LANGUAGES = [
    [day.split("/") for day in week.split()]
    for week in (
        "monday tuesday/tues wednesday/weds thursday friday saturday sunday",
        "montag dienstag mittwoch donnerstag freitag samstag/sonnabend sonntag",
        "lundi mardi mercredi jeudi vendredi samedi dimanche",
        "lunes martes miercoles jueves viernes sabado domingo",
        "lunedi martedi mercoledi giovedi venerdi sabato domenica",
        "segunda terca quarta quinta sexta sabado domingo",
        "maandag dinsdag woensdag donderdag vrijdag zaterdag zondag",
        "poniedziałek/pn wtorek sroda czwartek piatek/pt sobota/sb niedziela/nd",
        "1 2 3 4 5 6 7",
    )
]
_SPANS = {
    **dict.fromkeys(("", "all", "daily", "everyday", "taglich"), EVERY_DAY),
    **dict.fromkeys(("weekdays", "workdays"), EVERY_DAY[:5]),
    **dict.fromkeys(("weekend", "weekends"), EVERY_DAY[5:]),
}
_INITIALS = ("m t w t f s s", "s m t w t f s", "m d m d f s s", "m t w th f sa su", "m t w t f")
_THROUGH = re.compile(r"\s*(?:-|\.\.|\b(?:to|through|bis|au|a|t/m)\b)\s*")
_CLOCK = re.compile(
    r"(?P<hour>\d{1,2})(?:[:.h](?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d))?|h|(?= ?[ap]))"
    r" ?(?:(?P<half>[ap])\.?m\.?|h|uhr)?",
    re.ASCII,
)

Language = list[list[str]]


def language_of(cells: Iterable[object]) -> Language:
    """The one that reads most cells. "Di" is Tuesday beside "Mo", and Sunday beside "Lu"."""
    words = {word for cell in cells for word in re.findall(r"[^\W_]+", str(cell))}
    return max(_LANGUAGES, key=lambda week: sum(_day(word, week) is not None for word in words))


def _day(word: str, week: Language) -> int | None:
    key = folded(word)
    fits = [day for day, names in enumerate(week) if any(name.startswith(key) for name in names)]
    if len(fits) > 1:  # "So" is Sonntag, and not Sonnabend, which is only a second name.
        fits = [day for day in fits if week[day][0].startswith(key)]
    return fits[0] if len(fits) == 1 else None


def weekday_columns(titles: Sequence[object]) -> dict[int, int]:
    """The day of each column that is titled as one. Short titles count only as a working week."""
    keys = [folded(title) if isinstance(title, str) else "" for title in titles]
    for first in range(len(keys) - 4):  # Initials are known by their order.
        for initials in _INITIALS:
            if keys[first : first + len(days := initials.split())] == days:
                return {first + at: (at - (days[0] == "s")) % 7 for at in range(len(days))}
    words = {index: key for index, key in enumerate(keys) if len(key) > 1 and key.isalpha()}
    week = language_of(words.values())
    found = {index: day for index, key in words.items() if (day := _day(key, week)) is not None}
    is_sure = len(found) >= (2 if all(len(words[index]) > 2 for index in found) else 5)
    return found if is_sure and len(set(found.values())) == len(found) else {}


def days_of(cell: object, week: Language) -> tuple[int, ...]:
    """The days in a cell such as "Mon-Wed, Fri"; Monday is 0. An empty cell is every day.

    Several days may be in another language than `week`, if they have only one meaning.
    """
    try:
        return _days_in(cell, week)
    except CellError:
        meanings = set()
        for other in _LANGUAGES[:-1]:
            with suppress(CellError):
                meanings.add(_days_in(cell, other))
        if len(meanings) == 1 and len(days := meanings.pop()) > 1:
            return days
        raise


def _days_in(cell: object, week: Language) -> tuple[int, ...]:
    text = plain(name_of(cell)).casefold()
    if folded(text) in _SPANS:
        return _SPANS[folded(text)]
    days: list[int] = []
    for part in filter(None, re.split(r"[,;/+& ]+", _THROUGH.sub("-", text).replace(" and ", ","))):
        ends = [day for word in part.split("-") if (day := _day(word, week)) is not None]
        if not len(ends) == part.count("-") + 1 <= 2:
            raise CellError('it must be like "Mon-Fri", "Sat" or "Mon, Wed"; or 1-5, from Monday')
        days += ends[:1]
        for first, last in pairwise(ends):
            days += [(first + step + 1) % 7 for step in range((last - first) % 7)]
    return tuple(sorted(set(days)))


def time_of_day(cell: object) -> int | None:
    """The seconds since midnight of a cell such as 06:00, 2pm or 24:00; else None."""
    if isinstance(cell := undated(cell), time):
        cell = timedelta(0, cell.second, cell.microsecond, 0, cell.minute, cell.hour)
    if isinstance(cell, timedelta):
        seconds = round(cell.total_seconds())
    elif isinstance(cell, str) and (found := _CLOCK.fullmatch(plain(cell).lower())):
        hour, minute, second = (int(found[part] or 0) for part in ("hour", "minute", "second"))
        if found["half"] and 1 <= hour <= 12:
            hour = hour % 12 + 12 * (found["half"] == "p")
        seconds = 3600 * hour + 60 * minute + second
    else:
        return None
    return seconds if 0 <= seconds <= DAY else None


def clock_text(seconds: int) -> str:
    """'06:00', with seconds only where there are any."""
    text = f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return text if seconds % 60 else text[:5]
