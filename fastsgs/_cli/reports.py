"""What the commands print: lines for people, or JSON for programs."""

import json
from typing import Any

from fastsgs._api.result import Result
from fastsgs._cli.parser import WEIGHED
from fastsgs._display import look
from fastsgs._formats.report import ReadReport
from fastsgs._model.core import core_of
from fastsgs._model.instance import Instance
from fastsgs._model.limits.intake import limits_in
from fastsgs._model.names import OBJECTIVES
from fastsgs._model.schedule import Schedule

_RESULT_FIELDS = (
    *("objective", "value", "lower_bound", "gap", "optimal"),
    *("passes", "seconds", "seed", "interrupted"),
    *("started", "moved", "resequenced", "added", "dropped", "stability"),  # After planning again.
)


def print_json(data: Any) -> None:
    """One line of JSON."""
    print(json.dumps(data, default=lambda scalar: scalar.item()))


def shop_data(instance: Instance) -> dict[str, Any]:
    """The shop's name and size."""
    sizes = {f"{of}s": getattr(instance, f"n_{of}s") for of in ("job", "machine", "operation")}
    return {"name": instance.name, **sizes}


def plan_data(schedule: Schedule) -> dict[str, Any]:
    """The shop, each objective that it has the data for, and when and where operations run."""
    instance = schedule.instance
    names = ("makespan", "total_flow_time") if instance.due_dates is None else OBJECTIVES
    measures = {name: getattr(schedule, name) for name in (*names, "total_setup_time")}
    operations = {name: getattr(schedule, name).tolist() for name in ("start", "end", "machine")}
    return shop_data(instance) | measures | operations


def result_data(result: Result) -> dict[str, Any]:
    """The run, and its best plan."""
    fields = (name for name in _RESULT_FIELDS if hasattr(result, name))
    return {name: getattr(result, name) for name in fields} | plan_data(result.best)


def shop_lines(report: ReadReport) -> str:
    """'ft06: 6 jobs, 6 machines, 36 operations, no setups', and under it how tables were read.

    What the shop has and lacks shows a forgotten --setups or --calendar.
    """
    instance, packed = report.instance, core_of(report.instance).shop
    name = f"{look.plain(instance.name, 60)}: " if instance.name else ""
    features = {
        "setups": has_setups(instance),
        "a choice of machines": packed.has_choice,
        "lags": packed.has_lags,
        "calendars": packed.has_calendars,
    } | dict.fromkeys(limits_in(instance), True)
    facts = [look.size_of(instance)] + ["no setups"] * (not features["setups"])
    if present := [feature for feature, has in features.items() if has]:
        facts.append(f"with {', '.join(present)}")
    lines = (f"  {look.plain(line)}" for line in str(report).splitlines())
    return "\n".join([name + ", ".join(facts), *lines])


def has_setups(instance: Instance) -> bool:
    """Whether any setup takes time."""
    return bool(core_of(instance).shop.setups.any() or core_of(instance).shop.initial_setups.any())


def plan_line(schedule: Schedule, *, with_makespan: bool) -> str:
    """The plan's measures; empty if the shop has none but the makespan, and that is not wanted."""
    makespan = f"makespan {look.with_unit(schedule.instance, schedule.makespan)}"
    return "; ".join([makespan] * with_makespan + look.measures(schedule))


def lateness_hint(schedule: Schedule) -> str:
    """For a plan that was made for its makespan alone: how to mind the jobs that it leaves late."""
    if schedule.instance.due_dates is None or not look.late_jobs(schedule):
        return ""
    objective = WEIGHED if has_setups(schedule.instance) else "total_tardiness"
    return f"the makespan ignores due dates; to mind them, give --objective {objective}"


def print_lines(*lines: str, written: list[str]) -> None:
    """A summary, and the files that were written."""
    print("\n".join(filter(None, [*lines, f"wrote {', '.join(written)}" if written else ""])))


def print_instances(rows: list[dict[str, Any]]) -> None:
    """The table of bundled instances."""
    layout = "{:<12} {:>4} {:>9} {:>7} {:>12} {:>11}".format
    print(layout("name", "jobs", "machines", "setups", "lower bound", "best known"))
    for row in rows:
        size = row["name"], row["jobs"], row["machines"], "yes" if row["setups"] else "no"
        print(layout(*size, row["lower_bound"], row["best_known"] or "-"))
