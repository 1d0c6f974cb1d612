"""HTML displays for Jupyter. They need no Matplotlib, and their size is bounded for any shop."""

from collections.abc import Iterable, Sequence
from html import escape

import numpy as np

from fastsgs._api.result import Result
from fastsgs._display import look
from fastsgs._display.sketch import fits_a_sketch, sketch
from fastsgs._model.clocks import worked
from fastsgs._model.core import core_of
from fastsgs._model.instance import Instance
from fastsgs._model.limits.intake import limits_in
from fastsgs._model.schedule import Schedule

_MOST_ROWS, _MOST_STEPS, _MOST_OPTIONS = 10, 8, 3


def _display(title: str, facts: Iterable[str], body: str) -> str:
    # The classes keep MathJax 2 and 3 from typesetting a name such as $x$.
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"<div><strong>{escape(title)}</strong></div>"
        f"{''.join(_note(fact) for fact in facts if fact)}{body}</div>"
    )


def _note(text: str) -> str:
    return f'<div style="opacity:.75">{escape(text)}</div>'


def _table(header: Sequence[str], rows: Sequence[Sequence[str]], total: int, noun: str) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        opening = f'<{tag} style="text-align:left">'
        return f"<tr>{''.join(f'{opening}{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    body = "".join(line("td", row) for row in rows)
    rest = _note(f"and {look.counted(total - len(rows), f'more {noun}')}") * (total > len(rows))
    return f"<table><thead>{line('th', header)}</thead><tbody>{body}</tbody></table>{rest}"


def _step(instance: Instance, operation: int) -> str:
    """'Saw (5) or Laser (3), lag 10'."""
    shop, scale = core_of(instance).shop, core_of(instance).scale
    options = range(*shop.option_first[operation : operation + 2])
    texts = [
        f"{look.label(instance, 'machine', shop.option_machine[option], 24)} "
        f"({look.figure(shop.option_duration[option] / scale)})"
        for option in options[:_MOST_OPTIONS]
    ]
    if len(options) > len(texts):
        texts.append(f"{len(options) - len(texts):,} more")
    lag = shop.lag[operation] / scale
    return " or ".join(texts) + (f", lag {look.figure(lag)}" if lag else "")


def _route(instance: Instance, job: int) -> str:
    first, last = core_of(instance).shop.job_first[job : job + 2].tolist()
    steps = [_step(instance, o) for o in range(first, min(last, first + _MOST_STEPS))]
    if (hidden := last - first - len(steps)) > 0:
        steps.append(f"{hidden:,} more")
    return " → ".join(steps)


def _families(instance: Instance, job: int) -> str:
    families = np.unique(instance.family[slice(*core_of(instance).shop.job_first[job : job + 2])])
    return "several" if len(families) > 1 else look.label(instance, "family", families[0], 24)


def instance_html(instance: Instance) -> str:
    """The shop's size and setups, and its first jobs."""
    jobs = range(min(instance.n_jobs, _MOST_ROWS))
    columns = {"job": [look.label(instance, "job", j, 40) for j in jobs]}
    facts = [look.size_of(instance)]
    tables = [table for table in (instance.setups, instance.initial_setups) if table is not None]
    if tables:
        columns["family"] = [_families(instance, j) for j in jobs]
        longest = look.with_unit(
            instance, max(table[np.isfinite(table)].max(initial=0) for table in tables)
        )
        waiting = "" if instance.anticipatory else ", which wait for their job"
        facts.append(f"setups of up to {longest}{waiting}")
    if instance.calendars is not None:
        working = [calendar for calendar in instance.calendars if calendar is not None]
        calendars = look.counted(len(set(working)), "calendar")
        facts.append(f"{calendars} on {look.counted(len(working), 'machine')}")
    facts += [", ".join(limits_in(instance))] * bool(core_of(instance).shop.limits)
    if instance.release_dates.any():
        columns["release"] = [look.moment(instance, instance.release_dates[j]) for j in jobs]
    if instance.due_dates is not None:
        dates = instance.due_dates[: len(jobs)]
        columns["due"] = ["" if due is None else look.moment(instance, due) for due in dates]
    if (instance.weights != 1).any():
        columns["weight"] = [look.figure(instance.weights[j]) for j in jobs]
    columns[f"machine ({instance.time_unit or 'duration'})"] = [_route(instance, j) for j in jobs]
    table = _table(list(columns), list(zip(*columns.values(), strict=True)), instance.n_jobs, "job")
    return _display(look.plain(instance.name or "Instance", 60), ["; ".join(facts)], table)


def _busiest_machines(schedule: Schedule) -> str:
    """By the load of their open time. The columns are shares of the whole plan."""
    instance, core = schedule.instance, core_of(schedule.instance)
    size, span = instance.n_machines, look.time_span(schedule)[1]
    work = np.bincount(schedule.machine, schedule.duration, size)
    setups = np.bincount(schedule.machine, schedule.setup_duration, size)
    closed = np.zeros(size)
    if core.shop.has_calendars:
        closed = (
            span - worked(core.shop.clocks, np.arange(size), round(span * core.scale)) / core.scale
        )
    idle = span - closed - work - setups
    columns = {"working": work, "setup": setups, "idle": idle}
    columns |= {"closed": closed} if closed.any() else {}
    load = np.divide(work + setups, span - closed, out=np.zeros(size), where=closed < span)
    rows = [
        [
            look.label(instance, "machine", k, 40),
            *(f"{time[k] / span:.1%}" for time in columns.values()),
        ]
        for k in np.argsort(-load, kind="stable")[:_MOST_ROWS]
    ]
    return _table(["busiest machines", *columns], rows, size, "machine")


def overview(schedule: Schedule) -> str:
    """A small Gantt chart or, for a shop too large for one, the load of the busiest machines."""
    return sketch(schedule) if fits_a_sketch(schedule) else _busiest_machines(schedule)


def schedule_html(schedule: Schedule) -> str:
    """The schedule's measures and its overview. An infeasible one says why it is."""
    fault = look.fault_of(schedule)
    facts = [look.schedule_facts(schedule), f"Infeasible: {fault}" if fault else ""]
    return _display(look.headline(schedule), facts, overview(schedule))


def result_html(result: Result) -> str:
    """The run's summary, above the overview of its best schedule."""
    kept = len(result.schedules)
    facts = [result.summary(), f"the best of {kept:,} schedules kept" if kept > 1 else ""]
    return _display(look.headline(result.best), facts, overview(result.best))
