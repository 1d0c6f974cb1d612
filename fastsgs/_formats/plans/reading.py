"""A plan's table, read back against its shop."""

import numpy as np

from fastsgs._arrays import Array
from fastsgs._formats.options import Options
from fastsgs._formats.plans.cells import (
    broken,
    numbers_in,
    operations_in,
    own_column,
    plan_table,
    times_in,
)
from fastsgs._formats.plans.earlier import planned_rows
from fastsgs._formats.source import Source
from fastsgs._formats.tables.columns import Table
from fastsgs._model.core import core_of
from fastsgs._model.floor.future import Future
from fastsgs._model.floor.past import Past
from fastsgs._model.instance import Instance
from fastsgs._model.judges.feasibility import InfeasibleError
from fastsgs._model.schedule import Schedule, schedule_of
from fastsgs._model.timing import Timing, timing_of


def read_plan(source: Source, shop: Instance, options: Options) -> Schedule:
    """The schedule in a file. If it was made at some `now`, its rows before that are its record."""
    table = plan_table(source, options)
    if own_column(table, "planned_at"):
        rows = planned_rows(table, shop, options, np.zeros(shop.n_jobs, bool))
        if rows.now is not None and (rows.operation >= 0).any():
            shop = Future(Past(shop, rows, rows.now, [], []), [], setups_go_on=False).as_it_ran()
    return _schedule_in(table, shop, options)


def _schedule_in(table: Table, shop: Instance, options: Options) -> Schedule:
    """The schedule in a table. Setups and pauses follow from the shop, so they are not read."""
    core = core_of(shop)
    job = numbers_in(table["job"], shop, "job")
    table.describe = lambda at: f" of {core.label('job', job[at])}"
    given = times_in(table, shop, options)
    start = given.pop("start")
    operation, machine = operations_in(table, shop, start)
    table.describe = lambda at: f" of {core.describe(operation[at])}"
    row = np.argsort(operation)
    try:
        schedule = _in_listed_order(Schedule(shop, start[row], machine=machine[row]), row)
    except ValueError as error:
        raise table.sheet.source.error(str(error)) from None
    for role, found in given.items():
        expected = getattr(schedule, role)[operation]
        slack = 1e-3 / core.scale + 1e-15 * np.abs(expected)
        if (wrong := np.abs(found - expected) > slack).any():
            at = int(wrong.argmax())
            cause = f"in the shop, it lasts {schedule.duration[operation[at]]}"
            if role == "end":
                timing = timing_of(schedule)
                end = timing.core.time_text(timing.end[operation[at]])
                cause += f" from its start, {table['start'].shown(at)}, and ends at {end}"
            raise broken(table[role], cause, at)
    return schedule


def _in_listed_order(schedule: Schedule, row: Array) -> Schedule:
    """Operations of zero duration at one instant keep their rows' order, if that is feasible."""
    timing = timing_of(schedule)
    if timing.duration.all():
        return schedule
    order = np.lexsort((row, timing.end, timing.start))
    as_listed = schedule_of(
        Timing(timing.instance, timing.start, order, timing.machine, timing.record)
    )
    try:
        as_listed.validate()
    except InfeasibleError:
        return schedule
    return as_listed
