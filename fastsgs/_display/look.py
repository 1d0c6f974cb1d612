"""What all pictures share: colours, labels and the time axis. It needs no Matplotlib."""

from collections.abc import Mapping
from datetime import datetime

import numpy as np

from fastsgs._arrays import Array
from fastsgs._model.core import core_of
from fastsgs._model.dates import SECONDS_PER_UNIT, moment_after
from fastsgs._model.instance import Instance
from fastsgs._model.schedule import Schedule
from fastsgs._model.timing import timing_of

# Jobs take these in turn. All are light enough for dark text, and none is grey, as setups are.
JOB_COLOURS = (
    *("#7fb2e5", "#ffb266", "#86cf86", "#f28e8e", "#bda0e3", "#f2dc6b", "#6fd3cf"),
    *("#f5a9d5", "#c9a27e", "#bfd65f", "#c3ddf7", "#ffdab5", "#c6ecc0", "#e57cb0"),
    *("#949bf0", "#d9b23c", "#4fb89b", "#f08a5d", "#e3cdf5", "#52bde8"),
)
SETUP_COLOUR = "#8b9097"
INK = "#1c2127"
NOW_COLOUR = "#c62828"

_MOST_ROWS_WITH_IDLE = 50


def plain(text: str, longest: int | None = None) -> str:
    """`text` on one line, without the control characters that XML and terminals cannot take."""
    if longest is not None and len(text) > longest:
        # Order numbers differ at the end, so the middle goes.
        text = f"{text[: longest // 2]}…{text[-((longest - 1) // 2) :]}"
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def label(instance: Instance, owner: str, index: int, longest: int | None = None) -> str:
    """The name of a job, machine or family, or else "J3", "M3" or "F3"."""
    names = getattr(instance, f"{owner}_names")
    return plain(names[index], longest) if names else f"{owner[0].upper()}{index}"


def figure(value: float) -> str:
    """A time for reading: 1250 or 1.5. It has no commas, which many would take for decimals."""
    if value == int(value):
        return str(int(value))
    return f"{value:.4g}" if abs(value) < 1 else f"{value:.4f}".rstrip("0").rstrip(".")


def counted(number: int, noun: str) -> str:
    """'1 job', or '2,000 jobs'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def size_of(instance: Instance) -> str:
    """'10 jobs, 5 machines, 50 operations'."""
    return ", ".join(
        counted(getattr(instance, f"n_{noun}s"), noun) for noun in ("job", "machine", "operation")
    )


def with_unit(instance: Instance, time: float) -> str:
    """A length of time, with the shop's unit if it has one."""
    unit = instance.time_unit or ""
    return f"{figure(time)} {unit[:-1] if time == 1 else unit}".rstrip()


def objective_text(objective: str | Mapping[str, float]) -> str:
    """'makespan', or '10 × total tardiness + total setup time'."""
    weights = {objective: 1.0} if isinstance(objective, str) else objective
    return " + ".join(
        f"{figure(weight)} × " * (weight != 1) + name.replace("_", " ")
        for name, weight in weights.items()
        if weight
    )


def headline(schedule: Schedule) -> str:
    """'t2-ps01: makespan 798'."""
    instance = schedule.instance
    makespan = with_unit(instance, schedule.makespan)
    if instance.name:
        return f"{plain(instance.name, 60)}: makespan {makespan}"
    return f"Makespan {makespan}"


def date_at(instance: Instance, time: float) -> datetime | None:
    """The date and time on the shop's own clock; None without a calendar, or past its end."""
    if instance.plan_start is None or instance.time_unit is None:
        return None
    try:
        seconds = round(float(time) * SECONDS_PER_UNIT[instance.time_unit])
        return moment_after(instance.plan_start, seconds * 10**6).replace(tzinfo=None)
    except OverflowError:
        return None


def moment(instance: Instance, time: float) -> str:
    """A point in time: its date if it has one, or else the number."""
    date = date_at(instance, time)
    if date is None:
        return figure(time)
    return date.isoformat(" ", "seconds" if date.second else "minutes")


def time_span(schedule: Schedule) -> tuple[float, float]:
    """The stretch of time that a chart shows. It is never empty."""
    first = min(0.0, float(schedule.setup_start.min()))
    last = float(schedule.completion.max())
    return first, last if last > first else first + 1


def now_of(schedule: Schedule) -> float | None:
    """The time at which the schedule was planned again, if it was and its chart shows that time."""
    if (record := timing_of(schedule).record) is None:
        return None
    now = record.now / core_of(schedule.instance).scale
    return now if now <= time_span(schedule)[1] else None


def chart_rows(schedule: Schedule) -> tuple[Array, Array]:
    """The machine of each row, and the row of each operation. Large charts skip idle machines."""
    if (size := schedule.instance.n_machines) <= _MOST_ROWS_WITH_IDLE:
        return np.arange(size), schedule.machine
    return np.unique(schedule.machine, return_inverse=True)


def fault_of(schedule: Schedule) -> str | None:
    """Why the schedule is infeasible, or None."""
    try:
        schedule.validate()
    except ValueError as error:
        return plain(str(error), 500)
    return None


def late_jobs(schedule: Schedule) -> int:
    """How many jobs miss their due dates, whatever their weights."""
    return int((timing_of(schedule).completion > core_of(schedule.instance).shop.due).sum())


def measures(schedule: Schedule) -> list[str]:
    """The setup time, the end and the late jobs, as far as the shop has them."""
    instance = schedule.instance
    facts = []
    if schedule.total_setup_time:
        facts.append(f"setup time {with_unit(instance, schedule.total_setup_time)}")
    if date_at(instance, schedule.makespan):
        facts.append(f"ends {moment(instance, schedule.makespan)}")
    if instance.due_dates is not None:
        facts.append(counted(late_jobs(schedule), "late job"))
    return facts


def schedule_facts(schedule: Schedule) -> str:
    """The shop's size and the schedule's measures, in one line."""
    return "; ".join([size_of(schedule.instance), *measures(schedule)])
