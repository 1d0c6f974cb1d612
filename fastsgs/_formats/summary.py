"""Reads a shop back in a planner's words, so that a misreading shows at a glance."""

from datetime import date, datetime, time, timedelta
from typing import Any, NamedTuple

import numpy as np

from fastsgs._arrays import Array
from fastsgs._formats.report import plural
from fastsgs._formats.source import quoted
from fastsgs._formats.tables.labels import labels
from fastsgs._formats.tables.week import DAY
from fastsgs._model.calendars.calendar import WEEK, Calendar
from fastsgs._model.core import core_of
from fastsgs._model.dates import SECONDS_PER_UNIT, moment_text
from fastsgs._model.details import details_of
from fastsgs._model.instance import Instance
from fastsgs._model.limits.resource import Resource
from fastsgs._model.shop import NO_DUE

_STEPS_SHOWN, _NAMES_SHOWN, _CALENDARS_SHOWN = 8, 3, 4
_YEAR = 365 * DAY


class Roster(NamedTuple):
    """Working time that is listed day by day. After its last day, its last week repeats."""

    seconds: float
    last: date


def summary_of(shop: Instance, rosters: dict[int, Roster]) -> list[str]:
    """One job, the work in all, and the calendars."""
    return [_job_line(shop), _work_line(shop), *_calendar_lines(shop, rosters), *_limit_lines(shop)]


def _limit_lines(shop: Instance) -> list[str]:
    core, limits = core_of(shop), core_of(shop).shop.limits
    if limits is None:
        return []

    def told(resource: Resource) -> str:
        size = None if resource.operations is None else len(tuple(resource.operations))
        who = "every operation" if size is None else f"{size:,} {plural('operation', size)}"
        if resource.machines is not None:
            names = labels(shop, "machine", np.array(resource.machines, int))
            who += f" on {_some(names) or 'no machine'}"
        when = {"run": "", "setup": "the setups of ", "both": "the setups and runs of "}
        return f"{resource.name} ({resource.count:,}, for {when[resource.during]}{who})"

    counts = {
        "earliest start": len(shop.earliest_starts),
        "hard deadline": len(shop.deadlines),
        "uninterrupted operation": int(limits.uninterrupted.sum()),
        "forbidden changeover": int(limits.forbidden.sum() + limits.forbidden_first.sum()),
        "precedence": len(shop.precedences),
    }
    facts = [f"{count:,} {plural(what, count)}" for what, count in counts.items() if count]
    for pair in shop.precedences[:1]:
        first, second = (core.describe(o).partition(" (")[2][:-1] for o in pair)
        facts[-1] += f", such as {first} before {second}"
    lines = {
        "resources": _some(list(map(told, shop.resources)), "; ", 6),
        "limits": ", ".join(facts),
    }
    return [f"{title}: {text}" for title, text in lines.items() if text]


def _some(items: list[Any], mark: str = ", ", limit: int = _NAMES_SHOWN) -> str:
    shown = items if len(items) <= limit + 1 else [*items[:limit], f"{len(items) - limit:,} more"]
    return mark.join(text if len(text) < 200 else text[:197] + "..." for text in map(str, shown))


def _seconds(shop: Instance) -> float:
    """In a tick; 0 if the shop has no unit."""
    return SECONDS_PER_UNIT.get(shop.time_unit or "", 0) / core_of(shop).scale


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _length(shop: Instance, ticks: float) -> str:
    """'7.5 min' or '1,250 h'."""
    if not (seconds := ticks * _seconds(shop)):
        return f"{round(ticks / core_of(shop).scale, 3) or ticks / core_of(shop).scale:,.15g}"
    unit, size = ("h", 3600) if seconds >= 7200 else ("min", 60) if seconds >= 60 else ("s", 1)
    return f"{_number(seconds / size)} {unit}"


def _moment(shop: Instance, ticks: int) -> str:
    if shop.plan_start:
        return core_of(shop).time_text(ticks)
    return f"at {_length(shop, ticks)}"


def _job_line(shop: Instance) -> str:
    """The first of those with the most operations, since a wrong route is mostly too long."""
    core, details = core_of(shop), details_of(shop)
    packed = core.shop
    job = int(np.diff(packed.job_first).argmax())
    first, end = packed.job_first[job : job + 2].tolist()
    steps = []
    for operation in range(first, min(end, first + _STEPS_SHOWN + 1)):
        options = slice(*packed.option_first[operation : operation + 2])
        ticks = packed.option_duration[options]
        lengths = dict.fromkeys(_length(shop, each) for each in (ticks.min(), ticks.max()))
        machines = _some(labels(shop, "machine", packed.option_machine[options]), " or ")
        wait = f" and a wait of {_length(shop, packed.lag[operation])}" * bool(
            packed.lag[operation]
        )
        steps.append(f"{machines} for {' to '.join(lengths)}{wait}")
    route = _some(steps + [""] * (end - first - len(steps)), ", then ", _STEPS_SHOWN)
    facts = []
    if details.quantity is not None and (pieces := details.quantity[first]) == pieces:
        facts.append(f"quantity {pieces:,.10g}")
    if packed.release[job]:
        facts.append(f"released {_moment(shop, packed.release[job])}")
    if packed.due[job] != NO_DUE:
        facts.append(f"due {_moment(shop, packed.due[job])}")
    if shop.weights is not None and (shop.weights != 1).any():
        low, high = shop.weights.min(), shop.weights.max()
        facts.append(
            f"weight {shop.weights[job]:g}" + f" where {high:g} counts most" * bool(low < high)
        )
    name = quoted(labels(shop, "job", np.array([job]))[0])
    return f"job {name}{f' ({_some(facts)})' * bool(facts)}: {route}"


def _loads(shop: Instance) -> Array:
    """Each machine's ticks of work. One with a choice is shared by the machines' speeds."""
    packed = core_of(shop).shop
    operation = packed.option_operation
    speed = np.bincount(operation, 1 / np.maximum(packed.option_duration, 1e-9))
    return np.bincount(packed.option_machine, np.round(1 / speed[operation], 6), shop.n_machines)


def _work_line(shop: Instance) -> str:
    core, loads = core_of(shop), _loads(shop)
    busiest = int(loads.argmax())
    about = "about " * core.shop.has_choice
    parts = [
        f"work: {about}{_length(shop, loads.sum())} in all, and {about}"
        f"{_length(shop, loads[busiest])} on the busiest machine, "
        f"{labels(shop, 'machine', np.array([busiest]))[0]}"
    ]
    if core.shop.setups.any():
        parts.append(f"changeovers take up to {_length(shop, core.shop.setups.max())}")
    if (due := core.shop.due[core.shop.due != NO_DUE]).size:
        ends = " to ".join(dict.fromkeys(_moment(shop, end) for end in (due.min(), due.max())))
        ends = ends.replace(" to at ", " to ")
        lacking = shop.n_jobs - due.size
        parts.append(f"due {ends}" + f", and {lacking:,} with no due date" * bool(lacking))
    else:
        parts.append("no due dates")
    return "; ".join(parts)


def _share(calendar: Calendar | None) -> float:
    """Of all time, the part that its shifts cover."""
    if calendar is None or not (shifts := calendar.week or calendar.shifts):
        return 1
    period, covered, reach = calendar.period or WEEK, 0.0, 0.0
    turned = [(begin % period, begin % period + end - begin) for begin, end in shifts]
    for begin, end in sorted([*turned, *((0, end - period) for _, end in turned)]):
        covered += max(min(end, period) - max(begin, reach), 0)
        reach = max(reach, min(end, period))
    return covered / period


def _span(begin: Any, end: Any) -> str:
    if not (isinstance(begin, datetime) and isinstance(end, datetime)):
        return f"{begin} to {end}"
    if begin.time() == end.time() == time() and end > begin:
        return " to ".join(dict.fromkeys(str(day.date()) for day in (begin, end - timedelta(1))))
    return f"{moment_text(begin)} to {moment_text(end).removeprefix(f'{begin.date()} ')}"


def _calendar_lines(shop: Instance, rosters: dict[int, Roster]) -> list[str]:
    if not shop.calendars:
        return ["no calendar: all machines work around the clock"] * bool(shop.time_unit)
    owners: dict[Calendar | None, list[Any]] = {}
    for name, own in zip(
        labels(shop, "machine", np.arange(shop.n_machines)), shop.calendars, strict=True
    ):
        owners.setdefault(own, []).append(name)
    lines, listed = [], {shop.calendars[machine]: roster for machine, roster in rosters.items()}
    by_hours = sorted(owners, key=_share)  # The fewest and the most are the likeliest slips.
    for calendar in by_hours[:-1][: _CALENDARS_SHOWN - 1] + by_hours[-1:]:
        shifts = [
            f"{d} {hours}" for d, hours in ((calendar and calendar.week_text()) or {}).items()
        ]
        if calendar and calendar.shifts:
            shifts = [f"{_some([_span(*s) for s in calendar.shifts])} of every {calendar.period}"]
        parts = ["; ".join(shifts) or "around the clock"]
        parts[0] += f" ({_number(_share(calendar) * 168)} h a week)" * bool(shop.time_unit)
        for what, word in (("opened", "also"), ("closed", "closed")):
            if spans := getattr(calendar, what, ()):
                parts.append(f"{word} {_some([_span(*span) for span in spans], limit=2)}")
        if roster := listed.get(calendar):
            hours = _number(roster.seconds / 3600)
            parts = [f"{hours} h on the listed days, until {roster.last}; after that, {parts[0]}"]
        whose = "all machines" if len(owners) == 1 else _some(owners[calendar])
        lines.append(f"hours of {whose}: {'; '.join(parts)}")
    if (more := len(owners) - len(lines)) > 0:
        lines.append(f"and {more:,} more {plural('calendar', more)}, with hours between those")
    return lines


def _time_span(seconds: float) -> str:
    for unit, size in (("years", _YEAR), ("weeks", WEEK), ("days", DAY), ("hours", 3600)):
        if seconds >= 2 * size:
            return f"{_number(seconds / size)} {unit}"
    return f"{_number(seconds / 60)} minutes"


def _least_seconds(shop: Instance) -> float:
    """Roughly, the time that the busiest machine or the longest job needs."""
    packed = core_of(shop).shop
    shares = {calendar: _share(calendar) for calendar in set(shop.calendars or ())}
    share = np.array([shares[calendar] for calendar in shop.calendars or ()] or [1])
    longest = np.bincount(packed.job, packed.duration + packed.lag).max()
    return float(max((_loads(shop) / share).max(), longest)) * _seconds(shop)


def implausibility(shop: Instance) -> str | None:
    """What no plant would mean; a wrong unit or rate mostly errs by a factor of 60 or more."""
    if not (tick := _seconds(shop)):
        return None
    core, need = core_of(shop), _least_seconds(shop)
    ticks = core.shop.due[core.shop.due != NO_DUE]
    due, work = np.sort(ticks) * tick, f"the work takes at least {_time_span(need)}"
    due = due[due < 50 * _YEAR]  # Later ones stand for none.
    if due.size and due[0] < -2 * _YEAR:
        return f"a job has been due since {_moment(shop, ticks.min())}"
    if core.shop.release.max() * tick > 2 * _YEAR:
        return f"a job is released only {_moment(shop, core.shop.release.max())}"
    if due.size and need > max(10 * due[-1], 30 * DAY):
        return f"{work}, but the last job is due {_moment(shop, round(due[-1] / tick))}"
    if need > 2 * _YEAR and not (due.size and due[-1] > _YEAR):
        return work
    if due.size and shop.n_operations >= 10 and 0 < 300 * need < np.median(due):
        return (
            f"all the work takes about {_time_span(need)}, with {_time_span(due[-1])} to do it in"
        )
    return None


def past_roster(shop: Instance, rosters: dict[int, Roster]) -> str | None:
    """Tells of a machine with more work than its listed days hold."""
    loads = _loads(shop) * _seconds(shop) if rosters else np.zeros(0)
    for machine, (seconds, last) in rosters.items():
        if loads[machine] > seconds:
            return (
                f"{quoted(labels(shop, 'machine', np.array([machine]))[0])} has more work than the "
                f"{_number(seconds / 3600)} h listed until {last}, and after that its last week of "
                "shifts was taken to repeat"
            )
    return None
