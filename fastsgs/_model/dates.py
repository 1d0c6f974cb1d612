"""Dates, and their distance from the plan's start. All arithmetic goes through UTC."""

from datetime import UTC, date, datetime, time, timedelta, timezone
from functools import lru_cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

SECONDS_PER_UNIT = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400}

_PROBE = 3 * 86400  # Seconds. No zone changes its clocks twice within this.


def plain_datetime(moment: date) -> datetime:
    """The standard library's own type; a date stands for its midnight."""
    if isinstance(moment, datetime):
        return datetime.combine(moment.date(), moment.timetz())
    return datetime.combine(moment, time())


def standard_zone(moment: datetime) -> datetime:
    """The same instant, with a zone of pytz or dateutil replaced by that of `zoneinfo`.

    A pytz zone is stuck at one offset, and only `zoneinfo`'s can be saved by name.
    """
    moment, zone = plain_datetime(moment), moment.tzinfo
    if zone is None or isinstance(zone, ZoneInfo | timezone):
        return moment
    name = getattr(zone, "zone", None) or getattr(zone, "_filename", "")
    try:
        return moment.astimezone(ZoneInfo(name.rpartition("zoneinfo/")[2]))
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return moment


def zone_name(moment: datetime) -> str | None:
    """The name to save a date's zone by; None if its offset from UTC says all."""
    name = getattr(moment.tzinfo, "key", None)
    if name is None and clock_changes(moment.replace(microsecond=0), 366 * 86400):
        raise ValueError(
            "the time zone of plan_start has no name, so a file cannot hold its changes of the "
            'clocks; give one such as zoneinfo.ZoneInfo("Europe/Paris")'
        )
    return name


def seconds_after(start: datetime, moment: datetime) -> float:
    """The time that passes from `start` to `moment`. Without a zone, that is in `start`'s."""
    if start.tzinfo is None and moment.tzinfo is not None:
        raise ValueError('it has a time zone, so plan_start= needs one too, as in "...06:00+01:00"')
    if start.tzinfo is None:
        return (moment - start).total_seconds()
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=standard_zone(start).tzinfo)
    return (moment.astimezone(UTC) - start.astimezone(UTC)).total_seconds()


def moment_after(start: datetime, microseconds: int) -> datetime:
    """The inverse of `seconds_after`."""
    if start.tzinfo is None:
        return start + timedelta(microseconds=microseconds)
    return (start.astimezone(UTC) + timedelta(microseconds=microseconds)).astimezone(start.tzinfo)


def moment_text(moment: datetime) -> str:
    """'2027-03-05 08:00', with seconds and their parts only where there are any."""
    shown = "auto" if moment.second or moment.microsecond else "minutes"
    return moment.replace(tzinfo=None).isoformat(" ", shown)


def clock_changes(start: datetime, seconds: int) -> tuple[tuple[int, int], ...]:
    """Within `seconds` of `start`: when the local clock is set, and how far ahead it is then."""
    if start.tzinfo is None or isinstance(start.tzinfo, timezone):
        return ()
    # Equal instants in two zones are equal keys, and so are the two rounds of a repeated hour.
    # Not every zone can be hashed.
    return _clock_changes(start, repr(start), seconds)


@lru_cache(maxsize=8)
def _clock_changes(start: datetime, key: str, seconds: int) -> tuple[tuple[int, int], ...]:
    def ahead(second: int) -> int:
        offset = moment_after(start, second * 10**6).utcoffset()
        return round((offset - start.utcoffset()).total_seconds())  # type: ignore[operator]

    changes, before = [], 0
    for low in range(0, seconds, _PROBE):
        if ahead(high := low + _PROBE) != before:
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (middle, high) if ahead(middle) == before else (low, middle)
            changes.append((high, before := ahead(high)))
    return tuple(changes)
