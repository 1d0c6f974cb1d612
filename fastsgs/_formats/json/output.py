"""Writes fastsgs JSON, in the earliest version that holds the shop."""

import json
from collections.abc import Iterator
from datetime import datetime
from itertools import pairwise
from typing import Any

import numpy as np

from fastsgs._arrays import Array
from fastsgs._formats.json.native import ALWAYS, FORBIDDEN, INSTANCE, SCHEDULE
from fastsgs._formats.json.record import record_fields
from fastsgs._model.calendars.calendar import Calendar
from fastsgs._model.core import core_of
from fastsgs._model.dates import zone_name
from fastsgs._model.instance import Instance
from fastsgs._model.schedule import Schedule, changes_of
from fastsgs._model.times import from_ticks
from fastsgs._model.timing import timing_of

_dumps = json.JSONEncoder(ensure_ascii=True, allow_nan=False).encode


def instance_text(instance: Instance) -> Iterator[str]:
    """The file for an instance, in pieces."""
    return _file({"format": INSTANCE, "format_version": _version(instance)} | _fields(instance))


def schedule_text(schedule: Schedule) -> Iterator[str]:
    """The file for a schedule and its instance, in pieces."""
    starts = core_of(schedule.instance).by_job(schedule.start.tolist())
    record, changes = timing_of(schedule).record, changes_of(schedule)
    replanned = {"record": record and record_fields(record, schedule.instance), "changes": changes}
    return _file(
        {
            "format": SCHEDULE,
            "format_version": 3 if record or changes else _version(schedule.instance),
            "instance": _fields(schedule.instance),
            "start": iter(starts),
            "sequences": iter(schedule.sequences),
            **{key: value for key, value in replanned.items() if value},
        }
    )


def _version(shop: Instance) -> int:
    if core_of(shop).shop.limits or any(each and each.opened for each in shop.calendars or ()):
        return 3
    return 1 if core_of(shop).shop.is_plain and shop.calendars is None else 2


def _file(fields: dict[str, Any]) -> Iterator[str]:
    yield from _layout(fields, "")
    yield "\n"


def _layout(fields: dict[str, Any], indent: str) -> Iterator[str]:
    """A line for each key, and for each item of an iterator: files stay short, and diff well."""
    inner = indent + "  "
    for index, (key, value) in enumerate(fields.items()):
        yield f'{"," if index else "{"}\n{inner}"{key}": '
        if isinstance(value, dict):
            yield from _layout(value, inner)
        elif isinstance(value, Iterator):
            for number, item in enumerate(value):
                yield f"{',' if number else '['}\n{inner}  {_dumps(item)}"
            yield f"\n{inner}]"
        else:
            yield _dumps(value)
    yield f"\n{indent}}}"


def _objects(size: int, **columns: Any) -> Iterator[dict[str, Any]]:
    """`size` objects, with a key for each column that is not None."""
    given = {
        key: column.tolist() if isinstance(column, np.ndarray) else column
        for key, column in columns.items()
        if column is not None
    }
    return ({key: column[index] for key, column in given.items()} for index in range(size))


def _fields(shop: Instance) -> dict[str, Any]:
    def unless(default: int, values: Any) -> Any:
        return None if (values == default).all() else values

    operations = _operations(shop)
    distinct = dict.fromkeys(filter(None, shop.calendars or ()))
    calendars: dict[Any, int] = {calendar: index for index, calendar in enumerate(distinct)}
    jobs = _objects(
        shop.n_jobs,
        name=shop.job_names,
        release=unless(0, shop.release_dates),
        due=shop.due_dates,
        weight=unless(1, shop.weights),
    )
    lengths = np.bincount(shop.job).tolist()
    fields = {
        "name": shop.name,
        "time_unit": shop.time_unit,
        "plan_start": shop.plan_start and shop.plan_start.isoformat(),
        "time_zone": shop.plan_start and zone_name(shop.plan_start),
        "anticipatory": shop.anticipatory,
        "machines": _objects(
            shop.n_machines,
            name=shop.machine_names,
            ready=unless(0, shop.machine_ready),
            calendar=shop.calendars and list(map(calendars.get, shop.calendars)),
        ),
        "calendars": map(_calendar, calendars) if calendars else None,
        "families": shop.family_names and _objects(shop.n_families, name=shop.family_names),
        "jobs": (
            job | {"operations": [next(operations) for _ in range(length)]}
            for job, length in zip(jobs, lengths, strict=True)
        ),
        "setups": None if shop.setups is None else map(_setups, shop.setups),
        "initial_setups": None if shop.initial_setups is None else _setups(shop.initial_setups),
        "precedences": shop.precedences or None,
        "resources": (_given(vars(each)) for each in shop.resources) if shop.resources else None,
        "uninterrupted": shop.uninterrupted is True or None,
        "as_it_ran": shop._arguments().get("_as_it_ran") if shop.deadlines else None,
    }
    return _given(fields)


def _given(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value is not None}


def _setups(table: Array) -> list[Any]:
    if not (banned := np.isinf(table)).any():
        return table.tolist()
    return np.where(banned, np.array(FORBIDDEN, object), table).tolist()


def _operations(shop: Instance) -> Iterator[dict[str, Any]]:
    packed, scale = core_of(shop).shop, core_of(shop).scale
    own_families = shop.n_families == shop.n_jobs and np.array_equal(shop.family, shop.job)
    durations = from_ticks(packed.option_duration, scale)
    options = _objects(len(durations), machine=packed.option_machine, duration=durations)
    others = _objects(
        shop.n_operations,
        family=None if own_families else shop.family,
        lag=from_ticks(packed.lag, scale) if packed.has_lags else None,
    )
    names = _objects(shop.n_operations, name=shop.operation_names)
    whole = dict.fromkeys(() if shop.uninterrupted is True else shop.uninterrupted, True)
    limits = {"earliest_start": shop.earliest_starts, "deadline": shop.deadlines}
    limits = {key: given for key, given in (limits | {"uninterrupted": whole}).items() if given}
    for o, (first, last) in enumerate(pairwise(packed.option_first.tolist())):
        own = [next(options) for _ in range(last - first)]
        fields = next(names) | ({"alternatives": own} if len(own) > 1 else own[0]) | next(others)
        yield fields | {key: given[o] for key, given in limits.items() if o in given}


def _calendar(calendar: Calendar) -> dict[str, Any]:
    closed, opened = (
        [
            [time.isoformat() if isinstance(time, datetime) else time for time in pair]
            for pair in spans
        ]
        for spans in (calendar.closed, calendar.opened)
    )
    fields = {
        "week": calendar.week and (calendar.week_text() or ALWAYS),
        "shifts": calendar.shifts,
        "period": calendar.period,
        "closed": closed or None,
        "opened": opened or None,
    }
    return _given(fields)
