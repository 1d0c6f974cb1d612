"""The Gantt chart as one self-contained HTML page."""

import json
from base64 import b64encode
from bisect import bisect_left
from datetime import datetime
from hashlib import sha256
from html import escape
from importlib.resources import files
from itertools import pairwise
from string import Template
from typing import Any

import numpy as np

from fastsgs._arrays import Array
from fastsgs._display import look
from fastsgs._display.closures import SHADE, VEIL
from fastsgs._display.limits import MISS_COLOUR, USE_COLOUR, uses
from fastsgs._display.notebook import overview
from fastsgs._display.ticks import CALENDAR_STEPS
from fastsgs._model.core import core_of
from fastsgs._model.dates import SECONDS_PER_UNIT
from fastsgs._model.judges.limits import holds_of, missed_by_operation
from fastsgs._model.schedule import Schedule
from fastsgs._model.timing import timing_of

_MOST_RESOURCES = 200
_TEN_DAYS = 10 * SECONDS_PER_UNIT["days"]  # No zone changes its clocks twice in that time.


def _calendar(schedule: Schedule) -> dict[str, Any] | None:
    """The shop's own clock, as if it were UTC: the reader's time zone must not shift it.

    `origins` says, from each second on, what that clock showed at time 0. Summer time changes it.
    """
    instance, span = schedule.instance, look.time_span(schedule)
    if not (instance.time_unit and all(look.date_at(instance, time) for time in span)):
        return None
    unit = SECONDS_PER_UNIT[instance.time_unit]

    def origin(second: int) -> int:
        date = look.date_at(instance, second / unit)
        assert date is not None
        return round((date - datetime(1970, 1, 1)).total_seconds()) - second

    first, last = (round(time * unit) for time in span)
    origins = [(first, origin(first))]
    for low, high in pairwise([*range(first, last, _TEN_DAYS), last]):
        if (now := origin(high)) != origins[-1][1]:
            change = bisect_left(range(low, high), True, key=lambda s: origin(s) != origins[-1][1])
            origins.append((low + change, now))
    return {"origins": origins, "unit": unit, "steps": CALENDAR_STEPS}


def _clocks(schedule: Schedule, machines: Array) -> dict[str, Any] | None:
    """Each distinct calendar once, in ticks: by turns how long it is open and closed.

    The last `period` of these repeats, so the page does not grow with a regular horizon.
    """
    core = core_of(schedule.instance)
    if (clocks := core.shop.clocks) is None:
        return None
    own = clocks.calendars[machines]
    _, index, of_row = np.unique(own["first"], return_index=True, return_inverse=True)
    horizon, tables = timing_of(schedule).completion.max(), []
    for first, last, period, *_ in own[index].tolist():
        needed = np.searchsorted(clocks.opens[first:last], horizon, "right") + 1
        opens, done = (edges[first : last + 1][:needed] for edges in (clocks.opens, clocks.done))
        lengths = np.c_[np.diff(done), np.diff(opens) - np.diff(done)]
        tables.append({"lengths": lengths.ravel().tolist(), "period": period})
    return {"tables": tables, "ofRow": of_row.tolist(), "scale": core.scale}


def _limits(schedule: Schedule, order: Array) -> dict[str, Any]:
    """The links, and by operation its limits, in the numbering of `order`."""
    shop, timing, place = schedule.instance, timing_of(schedule), np.argsort(order)
    holds: dict[int, list[str]] = {}
    if shop.resources:
        for o, r in zip(
            *(each.tolist() for each in holds_of(timing, timing.order)[:2]), strict=True
        ):
            holds.setdefault(o, []).append(look.plain(shop.resources[r].name))
    given: dict[str, Any] = {
        "holds": holds,
        "earliest": shop.earliest_starts,
        "deadline": shop.deadlines,
    }
    given["misses"] = missed_by_operation(timing)
    return {"links": place[np.array(shop.precedences, int)].tolist()} | {
        key: {int(place[o]): value for o, value in values.items() if o >= 0}
        for key, values in given.items()
    }


def _plan(schedule: Schedule) -> dict[str, Any]:
    """What page.js draws. Operations stand row by row, each row in the order of time."""
    instance = schedule.instance
    machines, row = look.chart_rows(schedule)
    order = timing_of(schedule).order
    order = order[np.lexsort((schedule.start[order], row[order]))]
    shop = core_of(instance).shop
    families, family = np.unique(instance.family, return_inverse=True)
    has_families = instance.family_names or not np.array_equal(instance.family, instance.job)
    steps = instance.operation_names
    may_pause = shop.has_calendars or timing_of(schedule).record is not None
    used = uses(schedule, _MOST_RESOURCES)
    return {
        "machines": [look.label(instance, "machine", k) for k in machines]
        + [u.label for u in used],
        "uses": [[use.size, use.times.tolist(), use.units.tolist()] for use in used],
        **_limits(schedule, order),
        "jobs": [look.label(instance, "job", j) for j in range(instance.n_jobs)],
        "families": [look.label(instance, "family", f) for f in families] if has_families else None,
        "due": None if instance.due_dates is None else instance.due_dates.tolist(),
        "completion": schedule.completion.tolist(),
        "rowFirst": np.searchsorted(row[order], np.arange(len(machines) + len(used) + 1)).tolist(),
        "job": instance.job[order].tolist(),
        "family": family[order].tolist() if has_families else None,
        "step": [steps[o] for o in order] if steps else instance.step[order].tolist(),
        "start": schedule.start[order].tolist(),
        "duration": schedule.duration[order].tolist(),
        "setup": schedule.setup_duration[order].tolist(),
        "end": schedule.end[order].tolist() if may_pause else None,
        "setupStart": schedule.setup_start[order].tolist() if may_pause else None,
        "lag": (shop.lag[order] / core_of(instance).scale).tolist() if shop.has_lags else None,
        "choices": np.diff(shop.option_first)[order].tolist() if shop.has_choice else None,
        "clocks": _clocks(schedule, machines),
        "span": look.time_span(schedule),
        "now": look.now_of(schedule),
        "unit": instance.time_unit,
        "calendar": _calendar(schedule),
        "colours": {
            "jobs": look.JOB_COLOURS,
            "setup": look.SETUP_COLOUR,
            "ink": look.INK,
            "closed": SHADE,
            "now": look.NOW_COLOUR,
            "use": USE_COLOUR,
            "miss": MISS_COLOUR,
        },
        "veil": VEIL,
    }


def gantt_page(schedule: Schedule) -> str:
    """The page. Its policy lets it run its own script only, and load nothing."""
    template, *scripts = (
        files("fastsgs._display").joinpath(name).read_text("utf-8")
        for name in ("page.html", "page.js", "controls.js")
    )
    script = "\n".join(scripts)
    fault = look.fault_of(schedule)
    return Template(template).substitute(
        title=escape(look.headline(schedule)),
        facts=escape(look.schedule_facts(schedule)),
        fault=escape(f"Infeasible: {fault}" if fault else ""),
        setup_colour=look.SETUP_COLOUR,
        closed_colour=SHADE,
        overview=overview(schedule),
        # With no "<" in it, no name can end the script element.
        plan=json.dumps(_plan(schedule), separators=(",", ":")).replace("<", "\\u003c"),
        script=script,
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
    )
