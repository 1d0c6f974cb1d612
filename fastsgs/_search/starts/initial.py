"""The caller's own schedule as a starting point."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from fastsgs._arrays import Array
from fastsgs._model.core import core_of
from fastsgs._model.floor.matching import (
    UNMATCHED,
    carried_pins,
    matched_machines,
    matched_operations,
)
from fastsgs._model.instance import Instance
from fastsgs._model.judges.feasibility import InfeasibleError
from fastsgs._model.names import SEMI_ACTIVE, SERIAL
from fastsgs._model.pins import Fixed, Problem
from fastsgs._model.schedule import Schedule
from fastsgs._model.timing import timing_of
from fastsgs._search.starts.limits import latest_starts
from fastsgs._search.starts.rules import decoded


def check_initial(instance: Instance, initial: Any) -> None:
    """Refuse what is neither a feasible schedule of `instance` nor a plan of an earlier version."""
    if not isinstance(initial, Schedule):
        raise ValueError(
            f"initial is {initial!r:.60}; it must be a fastsgs.Schedule, such as a Result's best"
        )
    if initial.instance != instance:
        if (matched_operations(initial.instance, instance) == UNMATCHED).all():
            raise ValueError(
                "initial is a schedule of another instance: none of its operations has the job "
                "name and step of one in this shop"
            )
        return
    try:
        initial.validate()
    except InfeasibleError as error:
        raise InfeasibleError(f"initial is infeasible: {error}") from None


def renumbered(fixed: Fixed, initial: Schedule, instance: Instance) -> Fixed:
    """`fixed` in the numbers of `instance`, if it is what `initial.started_before` gives."""
    if not isinstance(fixed, Mapping) or not fixed or initial.instance == instance:
        return fixed
    later = np.sort(initial.start)[len(fixed) :]
    begun = initial.started_before(later[0] if later.size else initial.start.max() + 1)
    return carried_pins(initial, instance, begun) if begun == fixed else fixed


def starts_from(problem: Problem, initial: Schedule) -> Iterator[Schedule]:
    """`initial` itself if the problem allows it, and otherwise its repairs."""
    if initial.instance == problem.instance and (kept := _on_ticks(problem, initial)) is not None:
        yield kept
        return
    timing, old = timing_of(initial), matched_operations(initial.instance, problem.instance)
    rank = np.full(len(timing.start) + 1, UNMATCHED)  # The further one is that of UNMATCHED.
    rank[timing.order[timing.start[timing.order].argsort(kind="stable")]] = np.arange(len(rank) - 1)
    machine = matched_machines(initial.instance, problem.instance)[timing.machine[old]]
    yield from repairs(problem, np.where(old == UNMATCHED, UNMATCHED, machine), rank[old])


def repairs(problem: Problem, machine: Array, rank: Array) -> Iterator[Schedule]:
    """Schedules from each operation's old machine and place in time, or UNMATCHED for none.

    The first keeps the order, with new jobs last. In the next they fill gaps, and then come first.
    """
    shop, last, machine = problem.shop, rank.max() + 1, machine.copy()
    first_of_job = np.minimum.reduceat(np.where(rank < 0, last, rank), shop.job_first[:-1])
    priority = np.where(rank < 0, first_of_job[shop.job], rank)
    lost = (machine < 0) | (core_of(problem.instance).options(np.arange(len(rank)), machine) < 0)
    if shop.has_choice and lost.any():
        machine[lost] = timing_of(decoded(problem, SERIAL, priority)).machine[lost]
    yield decoded(problem, SEMI_ACTIVE, priority, machine)
    yield decoded(problem, SERIAL, priority, machine)
    if (latest := latest_starts(problem)) is not None:
        urgent_first = np.lexsort((priority, latest)).argsort()
        yield decoded(problem, SERIAL, urgent_first, machine)
    if (priority == last).any():
        yield decoded(problem, SERIAL, np.where(priority == last, -1, priority), machine)


def _on_ticks(problem: Problem, initial: Schedule) -> Schedule | None:
    """`initial` on the problem's ticks, if it keeps the pins and all else comes after them.

    Starts that lie between two ticks move to the earlier one. That keeps them feasible, since all
    durations are whole ticks, and no objective gets worse.
    """
    shop, timing = problem.shop, timing_of(initial)
    own, scale = core_of(initial.instance).scale, core_of(problem.instance).scale
    start, machine = timing.start, timing.machine
    if own != scale:
        start = (start.astype(object) * scale // own).astype(np.int64)
    moved = start[problem.pinned] != problem.pinned_start
    if (moved | (machine[problem.pinned] != problem.pinned_machine)).any():
        return None
    rest = timing.order[timing.order >= shop.job_next[shop.job[timing.order]]]
    schedule = problem.schedule(start.copy(), rest, machine.copy())
    try:
        schedule.validate()
    except InfeasibleError:
        return None
    early = timing_of(schedule).setup_start[rest] < shop.machine_free[machine[rest]]
    return None if early.any() else schedule
