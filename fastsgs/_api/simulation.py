"""A plan under other durations than it was made for."""

import warnings

import numpy as np

from fastsgs._api.columns import Columns, Objectives
from fastsgs._api.scenarios import Scenarios, scenarios_of
from fastsgs._arrays import Array, filled, frozen
from fastsgs._model.core import core_of
from fastsgs._model.instance import Numbers
from fastsgs._model.judges.feasibility import InfeasibleError
from fastsgs._model.judges.ordering import predecessors
from fastsgs._model.names import MAKESPAN
from fastsgs._model.schedule import Schedule
from fastsgs._model.timing import timing_of
from fastsgs._runtime import threads as workers
from fastsgs._runtime.threads import thread_count
from fastsgs._schemes.limits.lists import time_list
from fastsgs._schemes.limits.plans import plan_as_list
from fastsgs._schemes.passes import new_control
from fastsgs._schemes.simulation import (
    INVALID,
    LANES,
    STEP,
    TILE,
    UNSETTLED,
    Durations,
    Plan,
    Task,
    simulate_in_lanes,
    simulate_singly,
)
from fastsgs._schemes.tables import scratch

_BATCH = 2**22  # Durations. Ctrl-C is served between batches.
_WORTH_A_THREAD = 2**19  # Durations.
_ROUNDS_FOR_CALENDARS = 1000  # Of looking for an instant at which all machines of a cycle work.


def simulate(
    schedule: Schedule,
    durations: Numbers,
    *,
    objective: Objectives = "makespan",
    threads: int | None = None,
) -> Array:
    """The value of a plan in each of many scenarios of durations.

    Each operation keeps its machine and its place in that machine's order, and starts as soon as
    it can. Setups, lags, release dates and calendars are the shop's. In a plan from `replan`, what
    has begun stays as it is, whatever its durations, and the rest starts no earlier than `now`.
    Resources go to the operations in the order of their planned starts. A warning counts the
    scenarios that miss a deadline.

    Parameters
    ----------
    schedule
        The plan.
    durations
        A row a scenario, and a column an operation. Integers are exact. Floats are rounded to a
        millionth of the shop's unit, or to a coarser power of ten if the shop's horizon times the
        sum of its jobs' weights is past 10⁹.
    objective
        As in `sample`, for one value a scenario. A list gives a column for each of its
        objectives, and "completion" a column for each job.
    threads
        By default, as many as Numba is set to use.
    """
    if not isinstance(schedule, Schedule):
        raise TypeError(
            f"schedule is {schedule!r:.60}; it must be a fastsgs.Schedule, such as result.best"
        )
    scenarios, threads = scenarios_of(schedule.instance, durations), thread_count(threads)
    instance, parts = scenarios.instance, []
    if core_of(instance).shop.limits is not None:
        return _within_limits(schedule, scenarios, Columns(instance, objective))
    columns, plan = Columns(instance, objective), _plan_of(schedule, scenarios)
    goal = columns.only
    needs_ends = goal is None or goal.code != MAKESPAN
    size = max(_BATCH // instance.n_operations, LANES * threads)
    for first in range(0, len(scenarios.rows) or 1, size):
        task = _run(plan, scenarios, first, size, needs_ends, threads)
        if goal is not None and not needs_ends:
            parts.append(goal.value(task.makespans))
        else:
            setups = filled(len(task.makespans), plan.setup_time)
            parts.append(columns.of(len(setups), task.completions, setups))
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _within_limits(schedule: Schedule, scenarios: Scenarios, columns: Columns) -> Array:
    timing, core, parts, n_missed = timing_of(schedule), core_of(scenarios.instance), [], 0
    tables, options = plan_as_list(timing, scenarios.instance)
    finer, last = core.scale // timing.core.scale, core.shop.job_first[1:] - 1
    ticks, size = scenarios.ticks(), _BATCH // len(timing.start) + 1
    for first in range(0, len(ticks) or 1, size):
        ready, missed, _ = time_list(tables, options, rows := ticks[first : first + size])
        ends = np.where(
            timing.job_next > last, timing.completion * finer, ready.reshape(rows.shape)[:, last]
        )
        parts.append(
            columns.of(len(rows), ends.ravel(), filled(len(rows), timing.total_setup * finer))
        )
        n_missed += int(np.count_nonzero(missed))
    if n_missed:
        warnings.warn(
            f"in {n_missed:,} of {len(ticks):,} scenarios the plan misses a deadline or a ban, or "
            "must pause uninterrupted work; their values are those of the plan as it would run",
            stacklevel=3,
        )
    return np.concatenate(parts)


def _plan_of(schedule: Schedule, scenarios: Scenarios) -> Plan:
    """The operations that have not begun, from where the record leaves the jobs and machines."""
    timing, core = timing_of(schedule), core_of(scenarios.instance)
    shop, size, finer = core.shop, len(timing.start), core.scale // timing.core.scale
    line, steps = timing.not_begun(timing.order), np.zeros(size + 1, STEP)
    steps["operation"][:-1], steps["machine"][:-1] = np.arange(size), timing.machine
    before, setup = predecessors(timing, line)
    steps["on_machine"][line], steps["setup"][line] = (
        np.where(before < 0, size, before),
        setup * finer,
    )
    steps["opening"][line] = timing.machine_free[timing.machine[line]] * finer * (before < 0)
    steps["in_job"][1:], steps["lag"][1:] = np.arange(size), shop.lag
    is_open = timing.job_next < shop.job_first[1:]
    first, ready = timing.job_next[is_open], (timing.record or timing.core.shop).job_ready[is_open]
    steps["in_job"][first], steps["lag"][first] = size, ready * finer
    last = np.where(is_open, shop.job_first[1:] - 1, size)
    last_lag = np.where(is_open, shop.lag[shop.job_first[1:] - 1], timing.completion * finer)
    rank = np.append(schedule.to_priorities(), -1)
    steps = steps.take(line[rank[line].argsort()])
    own = rank[steps["operation"]]
    late = sum(np.count_nonzero(rank[steps[arc]] > own) for arc in ("in_job", "on_machine"))
    rounds = int(late) + 2 + _ROUNDS_FOR_CALENDARS * shop.has_calendars if late else 1
    setup_time = timing.total_setup * finer
    return Plan(steps, size, last, last_lag, setup_time, shop.anticipatory, rounds, shop.clocks)


def _run(
    plan: Plan, scenarios: Scenarios, first: int, size: int, needs_ends: bool, threads: int
) -> Task:
    """Up to `size` rows from `first` on."""
    rows, instance = scenarios.rows[first : first + size], scenarios.instance
    top = np.array(scenarios.longest, rows.dtype).view(np.int64).item()
    cells = frozen(rows.ravel().view(np.int64))
    durations = Durations(cells, rows.dtype.kind == "f", core_of(instance).scale, top)
    in_lanes = plan.clocks is None and plan.rounds == 1 and len(rows) >= LANES
    in_lanes &= instance.n_operations >= TILE
    room = (instance.n_operations + 1) * (LANES if in_lanes else 1)
    count = max(1, min(threads, rows.size * (1 if in_lanes else 20) // _WORTH_A_THREAD))
    task = Task(
        plan,
        durations,
        ticks=scratch(count, instance.n_operations, np.int64),
        ends=scratch(count, room, np.int64),
        control=new_control(),
        makespans=np.empty(len(rows), np.int64),
        completions=np.empty(len(rows) * instance.n_jobs * needs_ends, np.int64),
    )
    kernel = simulate_in_lanes if in_lanes else simulate_singly
    workers.run(kernel, task, count, kind=plan.clocks is None)
    if task.makespans.min(initial=0) < 0:
        if (task.makespans == INVALID).any():
            scenarios.check()
        row = first + (task.makespans == UNSETTLED).argmax()
        raise InfeasibleError(
            f"in row {row} of durations, operations wait for each other: the machines' orders and "
            "the jobs form a cycle, which can hold only if all of it happens in one instant"
        )
    return task
