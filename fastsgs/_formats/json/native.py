"""Reads fastsgs JSON, which holds an instance or a schedule whole.

Unknown keys are refused, since to skip one could be to drop a constraint.
"""

from datetime import datetime
from itertools import chain
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from fastsgs._formats.json.documents import (
    FLAG,
    LIST,
    NUMBER,
    OBJECT,
    TEXT,
    WHOLE,
    Records,
    check_types,
)
from fastsgs._formats.json.record import as_replanned
from fastsgs._formats.source import Source, quoted
from fastsgs._model.calendars.calendar import Calendar
from fastsgs._model.core import core_of
from fastsgs._model.instance import Instance
from fastsgs._model.intake import FlatJobs
from fastsgs._model.limits.resource import Resource
from fastsgs._model.schedule import Schedule
from fastsgs._model.times import from_ticks

INSTANCE, SCHEDULE = "fastsgs-instance", "fastsgs-schedule"
ALWAYS = "always"  # The week of a calendar that has only closed dates.
FORBIDDEN = "forbidden"  # In place of a setup.

_LATEST = 3
_STAMP = ("format", "format_version")
_LIMITS = ("earliest_start", "deadline", "uninterrupted")
_KEYS = {
    "instance": (
        *("name", "time_unit", "plan_start", "time_zone", "anticipatory", "machines", "families"),
        *("jobs", "setups", "initial_setups", "calendars", "precedences", "resources"),
        *("uninterrupted", "as_it_ran"),
    ),
    "schedule": ("instance", "start", "sequences", "record", "changes"),
    "machines": ("name", "ready", "calendar"),
    "families": ("name",),
    "calendars": ("week", "shifts", "period", "closed", "opened"),
    "jobs": ("name", "release", "due", "weight", "operations"),
    "operations": ("name", "machine", "duration", "family", "alternatives", "lag", *_LIMITS),
    "resources": ("name", "count", "operations", "machines", "during"),
}
_SINCE_VERSION = dict.fromkeys(("calendars", "calendar", "alternatives", "lag"), 2) | dict.fromkeys(
    ("opened", "record", "changes", "precedences", "resources", "as_it_ran", *_LIMITS), 3
)


def _keys(owner: str, version: int) -> tuple[str, ...]:
    return tuple(key for key in _KEYS[owner] if version >= _SINCE_VERSION.get(key, 1))


def _kind(source: Source, document: dict[str, Any]) -> str:
    """Checks the version before all else, since a later one may differ in anything."""
    if "format_version" not in document:
        raise source.error(
            'this JSON has neither the "format_version" of fastsgs nor the "data" of JSPLib'
        )
    top = Records(source, [document], lambda _: "")
    version = top.one("format_version", WHOLE)
    if not 1 <= version <= _LATEST:
        advice = "; it was written by a later fastsgs, so upgrade" * (version > _LATEST)
        raise source.error(
            f"the file has format_version {version}, but this fastsgs reads 1 to {_LATEST}{advice}"
        )
    kind = top.one("format", TEXT)
    if kind not in (INSTANCE, SCHEDULE):
        raise source.error(f'"format" is {quoted(kind)}; it must be {INSTANCE} or {SCHEDULE}')
    return kind


def instance_of(source: Source, document: dict[str, Any]) -> Instance:
    """The instance in a parsed file, which may be a schedule's."""
    kind, version = _kind(source, document), document["format_version"]
    keys = _keys("instance", version)
    if kind == INSTANCE:
        return _instance(Records(source, [document], lambda _: "", _STAMP + keys), version)
    top = Records(source, [document], lambda _: "", _STAMP + _keys("schedule", version))
    return _instance(
        Records(source, [top.one("instance", OBJECT)], lambda _: "instance", keys), version
    )


def _instance(top: Records, version: int) -> Instance:
    source = top.source

    def records(key: str, *default: Any) -> Records:
        items = top.one(key, LIST, *default)
        return Records(source, items, f"{key}[{{}}]".format, _keys(key, version))

    machines, families, jobs = records("machines"), records("families", []), records("jobs")
    routes = jobs.each("operations", LIST)
    lengths = np.array([len(route) for route in routes], int)
    operations = jobs.within("operations", routes, _keys("operations", version))
    return source.shop(
        _flat_jobs(lengths, operations),
        lags=operations.each("lag", NUMBER, 0) if "lag" in operations.keys else None,
        calendars=_calendars(records("calendars", []), machines),
        families=operations.all_or_none("family", WHOLE),
        setups=_array(top, "setups"),
        initial_setups=_array(top, "initial_setups"),
        release_dates=jobs.each("release", NUMBER, 0),
        due_dates=jobs.each("due", NUMBER, None),
        _overdue=True,  # As in shops from other libraries, which have no plan_start.
        weights=jobs.each("weight", NUMBER, 1),
        machine_ready=machines.each("ready", NUMBER, 0),
        anticipatory=top.one("anticipatory", FLAG, True),
        n_machines=len(machines.items),
        name=top.one("name", TEXT, None),
        job_names=jobs.all_or_none("name", TEXT),
        machine_names=machines.all_or_none("name", TEXT),
        family_names=families.all_or_none("name", TEXT),
        operation_names=operations.all_or_none("name", TEXT),
        plan_start=_plan_start(top),
        time_unit=top.one("time_unit", TEXT, None),
        **_limits(top, records("resources", []), operations),
    )


def _limits(top: Records, resources: Records, operations: Records) -> dict[str, Any]:
    """The model checks the operations' numbers."""

    def by_operation(key: str, kind: tuple[type, ...]) -> dict[int, Any]:
        values = operations.each(key, kind, None) if key in operations.keys else ()
        return {o: value for o, value in enumerate(values) if value is not None}

    kinds: dict[str, Any] = {"name": (TEXT,), "count": (WHOLE, 1), "during": (TEXT, "run")}
    kinds |= dict.fromkeys(("operations", "machines"), (LIST, None))
    columns = [resources.each(key, *kind) for key, kind in kinds.items()]
    try:
        shared = [
            Resource(**dict(zip(kinds, row, strict=True))) for row in zip(*columns, strict=True)
        ]
    except ValueError as error:
        raise top.source.error(str(error)) from None
    whole = [o for o, flag in by_operation("uninterrupted", FLAG).items() if flag]
    return {
        "precedences": top.one("precedences", LIST, None),
        "resources": shared,
        "earliest_starts": by_operation("earliest_start", NUMBER),
        "deadlines": by_operation("deadline", NUMBER),
        "uninterrupted": top.one("uninterrupted", FLAG, False) or whole,
        "_as_it_ran": top.one("as_it_ran", FLAG, False),
    }


def _flat_jobs(lengths: Any, operations: Records) -> FlatJobs:
    options, choices = operations, None
    if "alternatives" in operations.keys:
        lists = operations.each("alternatives", LIST, None)
        for index, item in enumerate(operations.items):
            own = {key: item[key] for key in ("machine", "duration") if key in item}
            if (lists[index] is None) != (len(own) == 2) or len(own) == 1:
                raise operations.source.error(
                    f"{operations.place(index)} needs either a machine and a duration, "
                    "or alternatives"
                )
            lists[index] = [own] if own else lists[index]
        options = operations.within("alternatives", lists, ("machine", "duration"))
        choices = np.array([len(each) for each in lists], int)
    return FlatJobs(
        lengths, options.each("machine", WHOLE), options.each("duration", NUMBER), choices
    )


def _calendars(records: Records, machines: Records) -> list[Calendar | None] | None:
    """Each machine's calendar. The model checks what a calendar holds."""
    known: dict[int | None, Calendar | None] = {None: None}
    for index, item in enumerate(records.items):
        week, shifts, period, *dated = map(item.get, _KEYS["calendars"])
        try:
            if week is None:
                known[index] = Calendar(shifts, period, *dated)
            elif shifts is None and period is None:
                known[index] = Calendar.weekly(None if week == ALWAYS else week, *dated)
            else:
                raise ValueError("it has a week, so it cannot have shifts or a period too")
        except (ValueError, OverflowError) as error:
            raise records.source.error(f"{records.place(index)}: {error}") from None
    chosen = machines.each("calendar", WHOLE, None)
    for machine, number in enumerate(chosen):
        if number not in known:
            raise machines.source.error(
                f"{machines.place(machine)}.calendar is {number}, but the file has "
                f"{len(records.items)} calendars, which count from 0"
            )
    return [known[number] for number in chosen] if records.items else None


def _array(top: Records, key: str) -> list[Any] | None:
    """Nested lists of numbers, three deep at most; the model checks their shape."""
    nested = top.one(key, LIST, None)
    rows = [nested or []]
    for _ in range(2):
        if all(type(item) is list for row in rows for item in row):
            rows = list(chain.from_iterable(rows))
    for row in rows:
        if FORBIDDEN in row:
            row[:] = [np.inf if entry == FORBIDDEN else entry for entry in row]
        check_types(top.source, row, NUMBER, lambda _: f"an entry of {key}")
    return nested


def _plan_start(top: Records) -> datetime | None:
    text, zone = top.one("plan_start", TEXT, None), top.one("time_zone", TEXT, None)
    if text is None:
        return None
    try:
        start = datetime.fromisoformat(text)
    except ValueError:
        raise top.source.error(f"plan_start is {quoted(text)}; it must be an ISO date") from None
    try:
        if zone is None:
            return start
        return (
            start.astimezone(ZoneInfo(zone))
            if start.tzinfo
            else start.replace(tzinfo=ZoneInfo(zone))
        )
    except (KeyError, ValueError, OSError, OverflowError):
        raise top.source.error(f"time_zone is {quoted(zone)}, which is not known here") from None


def schedule_of(source: Source, document: dict[str, Any], shop: Instance | None) -> Schedule:
    """The schedule in a parsed file; for `shop`, if that is given."""
    if "data" in document or _kind(source, document) != SCHEDULE:
        raise source.error("the file holds a shop, but no schedule")
    own = instance_of(source, document)
    if shop is not None:
        _check_same_work(source, own, shop)
    top = Records(source, [document], lambda _: "")
    starts, sequences = top.one("start", LIST), top.one("sequences", LIST, None)
    for key, rows, kind in (("start", starts, NUMBER), ("sequences", sequences or [], WHOLE)):
        check_types(source, rows, LIST, f"{key}[{{}}]".format)
        for index, row in enumerate(rows):
            check_types(source, row, kind, f"{key}[{index}][{{}}]".format)
    if [len(row) for row in starts] != np.bincount(own.job).tolist():
        raise source.error("start must have a list for each job, with a time for each operation")
    try:
        schedule = Schedule(shop or own, list(chain.from_iterable(starts)), sequences=sequences)
    except ValueError as error:
        raise source.error(str(error)) from None
    return as_replanned(schedule, top)


def _work(shop: Instance) -> dict[str, Any]:
    """What a schedule cannot outlive a change of, under the names that a message gives it."""
    packed = core_of(shop).shop
    return {
        "number of jobs or of their operations": shop.job,
        "machines": np.concatenate([packed.option_first, packed.option_machine]),
        "number of machines": shop.n_machines,
        "durations": from_ticks(packed.option_duration, core_of(shop).scale),
        "jobs' names": shop.job_names,
        "machines' names": shop.machine_names,
        "unit of time": shop.time_unit,
        "start": shop.plan_start,
    }


def _check_same_work(source: Source, own: Instance, shop: Instance) -> None:
    """Setups and dates may have changed since the plan was made; that is what a check is for."""
    for (label, ours), theirs in zip(_work(own).items(), _work(shop).values(), strict=True):
        if ours is None or theirs is None:
            continue
        if not (np.array_equal(ours, theirs) if isinstance(ours, np.ndarray) else ours == theirs):
            raise source.error(f"the schedule is for another shop, which differs in the {label}")
