"""Given machine sequences as lists, for `Schedule.from_sequences` and `simulate`."""

from heapq import heapreplace
from itertools import pairwise

import numpy as np

from fastsgs._arrays import Array, frozen
from fastsgs._model.core import core_of
from fastsgs._model.instance import Instance
from fastsgs._model.judges.feasibility import InfeasibleError
from fastsgs._model.judges.limits import holds_of
from fastsgs._model.limits.arcs import cycle_text, in_order
from fastsgs._model.limits.layout import SETUP, Limits, owners
from fastsgs._model.pins import Problem, pin, problem_after
from fastsgs._model.schedule import Schedule
from fastsgs._model.timing import Timing
from fastsgs._schemes.limits.lists import arcs_along, list_of, time_list
from fastsgs._schemes.queued.layout import Tables
from fastsgs._schemes.queued.tables import tables_of


def _listed(tables: Tables, timing: Timing, line: Array) -> Array:
    """All operations, each after those that it waits for. Raises for a cycle."""
    arcs = arcs_along(tables, line, timing.machine)
    if len(order := in_order(*arcs, timing.start)) < len(timing.start):
        raise InfeasibleError(
            "the sequences, the jobs and the precedences form a cycle: "
            + cycle_text(*arcs, order, timing.core.describe)
        )
    return order


def timed_sequences(instance: Instance, line: Array, machine: Array) -> Schedule:
    """Resources go to the operations in the order in which these could start without them."""
    problem = pin(instance)
    tables, draft = (
        tables_of(problem),
        Timing(instance, np.zeros(len(line), np.int64), line, machine),
    )
    order = _listed(tables, draft, line)
    options, steps = draft.core.options(order, draft.machine[order]), tables.limits.steps.copy()
    steps["holds_end"] = steps["holds"]
    unhindered = tables._replace(limits=tables.limits._replace(steps=frozen(steps)))
    options = options[time_list(unhindered, options).start[order].argsort(kind="stable")]
    return problem.schedule(time_list(tables, options).start, line, draft.machine.copy())


def with_own_units(timing: Timing, line: Array, limits: Limits) -> Limits:
    """Each unit of a resource for setups becomes a resource, with the holders that the plan allows.

    Otherwise an operation that starts sooner than planned could take the unit that a longer setup,
    later in the list, has to begin with. `line` holds the open operations.
    """
    apart = (limits.during & SETUP > 0)[owners(limits.unit_first)]
    unit_first = np.union1d(limits.unit_first, np.flatnonzero(apart))
    held, free = unit_first.searchsorted(limits.unit_first[limits.held]), limits.unit_free.tolist()
    machine = timing.core.shop.option_machine[owners(limits.held_first)]
    held += machine % np.where(limits.during & SETUP, limits.count, 1)[limits.held]
    heaps = [sorted((free[u], u) for u in range(*ends)) for ends in pairwise(limits.unit_first)]
    holds = np.stack(holds_of(timing, timing.order))
    holds = holds[:, (limits.during[holds[1]] & SETUP > 0) & (holds[0] >= 0)]
    holds = holds[:, np.isin(holds[0], line)]
    holds = holds[:, holds[2].argsort(kind="stable")]
    options = timing.core.options(holds[0], timing.machine[holds[0]])
    for option, (_, resource, _, end) in zip(options.tolist(), holds.T.tolist(), strict=True):
        unit, first = heaps[resource][0][1], limits.held_first[option]
        heapreplace(heaps[resource], (end, unit))
        at = first + limits.held[first : limits.held_first[option + 1]].searchsorted(resource)
        held[at] = unit_first.searchsorted(unit)
    during = limits.during[owners(limits.unit_first)[unit_first[:-1]]]
    return limits._replace(held=frozen(held), during=frozen(during), unit_first=frozen(unit_first))


def _after_the_record(timing: Timing, line: Array, limits: Limits) -> Limits:
    """When each unit for setups is free, if a setup under way keeps the unit that it has."""
    holds, free = np.stack(holds_of(timing, timing.order)), limits.unit_free.copy()
    holds = holds[:, holds[2].argsort(kind="stable")]
    for resource in np.flatnonzero(limits.during & SETUP).tolist():
        units = range(*limits.unit_first[resource : resource + 2])
        own, heap = holds[:, holds[1] == resource], [(0, unit) for unit in units]
        free[units] = 0
        for is_open, end in zip(np.isin(own[0], line).tolist(), own[3].tolist(), strict=True):
            until, unit = heap[0]
            heapreplace(heap, (max(until, end), unit))
            free[unit] = free[unit] if is_open else max(free[unit], end)
    return limits._replace(unit_free=free)


def plan_as_list(timing: Timing, instance: Instance) -> tuple[Tables, Array]:
    """What has not begun, in the ticks of an equal instance, which may be finer."""
    line, finer = timing.not_begun(timing.order), core_of(instance).scale // timing.core.scale
    rest, shop = problem_after(timing, line[:0], 0), core_of(instance).shop
    assert rest.shop.limits is not None and shop.limits is not None
    limits = with_own_units(timing, line, _after_the_record(timing, line, rest.shop.limits))
    shop = shop._replace(
        job_next=rest.shop.job_next,
        job_ready=frozen(rest.shop.job_ready * finer),
        machine_free=frozen(rest.shop.machine_free * finer),
        machine_family=rest.shop.machine_family,
        limits=limits._replace(
            ready=limits.ready * finer,
            unit_free=frozen(limits.unit_free * finer),
            earliest=shop.limits.earliest,
            deadline=shop.limits.deadline,
        ),
    )
    starts = rest.pinned_start * finer
    tables = tables_of(Problem(instance, shop, rest.pinned, starts, rest.pinned_machine, {}))
    _listed(tables, timing, line)
    return tables, list_of(tables, timing, line)
