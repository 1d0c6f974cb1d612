"""What finished operations leave behind when they are gone from the shop: families and lags."""

from typing import Any, NamedTuple

import numpy as np

from fastsgs._arrays import Array
from fastsgs._model.details import Progress
from fastsgs._model.floor.matching import UNMATCHED
from fastsgs._model.floor.past import Past
from fastsgs._model.floor.planned import numbers
from fastsgs._model.floor.record import DONE, OPEN, RUNNING


class Gone(NamedTuple):
    """In ticks. Of two that end together, the one with the higher `rank` is the later."""

    end: float
    rank: float
    job: int
    machine: int
    lag: float
    family: str | int | None  # A name, or the plan's row that has it.


def rank_of(past: Past, start: Any, row: Any) -> Any:
    """Orders by start, and then by the plan's rows."""
    return start + row / len(past.rows.start)


def _step_key(job: str, step: str) -> tuple[str, str]:
    """A spreadsheet may drop the zeros before a step."""
    return job, step.lstrip("0")


def gone_work(past: Past, told: list[Progress]) -> list[Gone]:
    """The plan's finished rows that match no operation, and such rows of the reports."""
    rows, now, instance, scale = past.rows, past.now, past.instance, past.core.scale
    lost = np.flatnonzero(rows.operation == UNMATCHED)
    first_kept = np.fmin.reduceat(past.plan.start, past.core.shop.job_first[:-1])
    first_kept[past.core.shop.release > now] = np.nan
    # Rows are deleted when they are finished, so a job's first ones have ended even if early.
    leads = rows.start[lost] <= np.append(first_kept, np.nan)[rows.job[lost]]
    done = lost[(rows.start[lost] < now) | (rows.status[lost] == DONE) | leads]
    ends = np.minimum(rows.end, now)

    def planned(at: Array) -> list[Gone]:
        columns = ends[at], rank_of(past, rows.start[at], at), rows.job[at], rows.machine[at]
        lists = (each.tolist() for each in (*columns, np.nan_to_num(rows.lag[at]), at))
        return list(map(Gone, *lists))

    found = dict(zip(done.tolist(), planned(done), strict=True))
    jobs, machines = numbers(instance, "job"), numbers(instance, "machine")
    reports = _with_rows(past, lost, [each for each in told if each.operation is None])
    for number, (report, row) in enumerate(reports, len(ends)):
        key = number if row is None else row
        if report.status != "done" or (row is None and report.end is None):
            if report.status is not None or row is None or rows.start[row] >= now:
                found.pop(key, None)
            continue
        job, machine = jobs.get(report.job, UNMATCHED), machines.get(report.machine, UNMATCHED)
        gone = (
            Gone(now, -np.inf, job, machine, 0, None)
            if row is None
            else planned(np.array([row]))[0]
        )
        if report.end is not None and round(report.end * scale) > now:
            raise ValueError(
                f'{report.place}: job "{report.job}" has a step that is done, but ends after now, '
                f"{past.core.time_text(now)}"
            )
        found[key] = gone._replace(
            end=gone.end if report.end is None else round(report.end * scale),
            machine=machines.get(report.actual_machine or "", gone.machine),
            lag=gone.lag if np.isnan(report.lag) else round(report.lag * scale),
            family=gone.family if report.family is None else report.family,
        )
    return [*found.values(), *_inherited(past)]


def _with_rows(past: Past, lost: Array, told: list[Progress]) -> list[tuple[Progress, int | None]]:
    """Each report with its row of the plan. Without steps, a job's rows match from the last."""
    by_step, by_job = {}, dict[str, list[Any]]()
    for row in lost[np.argsort(past.rows.start[lost], kind="stable")].tolist() if told else ():
        job, step, _ = past.rows.names(row)
        by_step[_step_key(job, step)] = row
        by_job.setdefault(job, []).append(row)
    bare = [
        (each, (by_job.get(each.job) or [None]).pop()) for each in told[::-1] if each.step is None
    ]
    named = (each for each in told if each.step is not None)
    return bare + [(each, by_step.get(_step_key(each.job, each.step or ""))) for each in named]


def _inherited(past: Past) -> list[Gone]:
    """The families that the plan had from work that was gone already, after all it marks done."""
    rows = past.rows
    is_marked = (rows.status == DONE) | (rows.status == RUNNING)
    marked = past.plan.status == DONE
    since = np.full(past.instance.n_machines + 1, -np.inf)
    np.maximum.at(since, rows.machine[is_marked], np.minimum(rows.end[is_marked], past.now))
    np.fmax.at(since, past.machine[marked], past.end[marked])
    return [
        Gone(since[k], since[k] + 1, UNMATCHED, k, 0, family) for k, family in rows.left_in.items()
    ]


def awaited(past: Past, gone: list[Gone]) -> Array:
    """For each job, when it is back from the lags of its gone steps; minus infinity if at once."""
    shop = past.core.shop
    ready = np.full(past.instance.n_jobs + 1, -np.inf)
    latest = np.append(np.where(past.status == OPEN, -np.inf, past.start), -np.inf)
    latest = np.maximum.reduceat(latest, shop.job_first).tolist()
    for each in gone:
        if each.end > latest[each.job]:
            ready[each.job] = max(ready[each.job], each.end + each.lag)
    for job, time in past.rows.ready.items():
        ready[job] = max(ready[job], round(time * past.core.scale))
    return ready[:-1]
