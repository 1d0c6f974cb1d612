"""Sets up the lane kernel for a plant, and reads schedules out of it."""

from typing import Any

import numpy as np

from fastsgs._arrays import Array, frozen
from fastsgs._model.clocks import start_at, worked
from fastsgs._model.core import core_of, derived
from fastsgs._model.instance import Instance
from fastsgs._model.intake import FlatJobs
from fastsgs._model.names import SERIAL
from fastsgs._model.pins import Problem, pin
from fastsgs._model.schedule import Schedule
from fastsgs._schemes.lanes import tables as plain
from fastsgs._schemes.lanes.layout import JOB_CELLS, VISIT_CELLS, LaneRule, LaneTables, Visit
from fastsgs._schemes.lanes.pieces import visit_pieces
from fastsgs._schemes.lanes.plants.layout import OFFER_CELLS, Offer, Plant
from fastsgs._schemes.lanes.plants.windows import calendars_of
from fastsgs._schemes.lanes.setups import layout_of
from fastsgs._schemes.lanes.sizes import limits_of, width_for
from fastsgs._schemes.lanes.tags import tags_of
from fastsgs._schemes.layout import AN_END, NO_INSTANT, Keys
from fastsgs._schemes.placing import MACHINE_CELLS, Machine
from fastsgs._schemes.tables import starting_point

_SLACK = 16  # Poor rules take many times the likely makespan.


@derived
def seats_of(instance: Instance) -> int:
    """How many each job has."""
    return int(np.diff(core_of(instance).shop.option_first).max())


@derived
def options_as_shop(instance: Instance) -> Problem:
    """The plain shop whose operations are the plant's options. It has their tags and setups."""
    shop = core_of(instance).shop
    lengths = np.diff(shop.option_first[shop.job_first])
    setups, initial = (
        None if not table.size else table[0] if len(table) == 1 else table
        for table in (shop.setups, shop.initial_setups)
    )
    jobs = FlatJobs(lengths, shop.option_machine, shop.option_duration)
    family = shop.family[shop.option_operation]
    return pin(Instance(jobs, family, setups, initial, n_machines=instance.n_machines))


@derived
def likely_makespan(problem: Problem) -> int:
    """A guess, which is no earlier than any job or machine is ready."""
    shop, machines = problem.shop, np.arange(problem.instance.n_machines)
    longest = np.add.reduceat(shop.duration + shop.lag, shop.job_first[:-1]).max()
    work = max(longest, shop.duration.sum() // len(machines))
    ends = np.median(start_at(shop.clocks, machines, work))
    return int(1.2 * ends + max(shop.job_ready.max(), shop.machine_free.max()))


def _by_instants(rule: Keys) -> Keys:
    """A key that is an instant stands in a seat's `esa` as a whole."""
    if rule.instant == NO_INSTANT:
        return rule
    return rule._replace(setup=0, static=np.zeros_like(rule.static))


def limit_of(problem: Problem, rule: Keys, size: int) -> int:
    """That of a `LaneRule`, with room for a lag; below 0 if the lanes cannot serve."""
    instance, seats = problem.instance, seats_of(problem.instance)
    # A lane must hold the offsets of an offer and of a seat's cells, as `fetch` takes them.
    cells = instance.n_jobs * JOB_CELLS * width_for(size) // 8
    if max(instance.n_operations + instance.n_jobs, cells) * seats >= 2 ** (size - 1):
        return -1
    limit = limits_of(options_as_shop(instance), _by_instants(rule), size)[1]
    return limit - int(problem.shop.lag.max())


def rule_of(problem: Problem, rule: Keys, size: int) -> LaneRule:
    """`rule` for lanes of `size` bits."""
    lane_rule = plain.lane_rule(options_as_shop(problem.instance), _by_instants(rule), size)
    return lane_rule._replace(limit=limit_of(problem, rule, size))


@derived
def _seating(instance: Instance) -> Array:
    """The option in each seat, or -1: a row for each operation, and one after each job's last."""
    shop, seat = core_of(instance).shop, np.arange(seats_of(instance))
    options = shop.option_first[:-1, None] + seat
    options[options >= shop.option_first[1:, None]] = -1
    return np.insert(options, shop.job_first[1:], -1, axis=0)


@derived
def _whole_plant(instance: Instance, size: int) -> tuple[LaneTables, Array]:
    """The tables but for the starting point, and the offers."""
    shop, twin, seating = core_of(instance).shop, options_as_shop(instance), _seating(instance)
    tables, tags, seats = plain.tables_of(twin, size), tags_of(twin.instance), seats_of(instance)
    visits = tables.operations.reshape(-1, VISIT_CELLS).copy()
    visit, operation = Visit(*visits.T), shop.option_operation
    visit.job[tags[:-1]] = shop.job[operation] * seats
    visit.successor[tags[:-1]] = (operation + shop.job[operation] + 1) * seats
    revisits = tables.revisits.copy()
    option = visit.number[revisits["operation"]]
    revisits["job"] = revisits["job"] * seats + option - shop.option_first[operation[option]]
    offered, taken = tags[seating], (seating >= 0).astype(np.int64)
    cells = Offer(
        offered,
        visit.duration[offered],
        visit.column[offered],
        visit.row[offered],
        np.insert(shop.lag, shop.job_first[:-1], 0)[:, None],
        np.diff(taken, axis=0, prepend=0),
    )
    offers = np.zeros((*seating.shape, OFFER_CELLS), visits.dtype)
    for cell, values in enumerate(cells):
        offers[..., cell] = values
    return tables._replace(
        operations=frozen(visits.ravel()),
        pieces=tables.pieces._replace(visits=visit_pieces(visits)),
        columns=frozen(np.repeat(tables.columns, seats)),
        revisits=frozen(revisits),
    ), frozen(offers.ravel())


@derived
def _at_the_start(problem: Problem, scheme: int, size: int) -> LaneTables:
    instance, shop, twin = problem.instance, problem.shop, options_as_shop(problem.instance)
    layout: Any = layout_of(twin.instance)
    start = starting_point(problem, layout.setups, f"int{size}")
    machines = start["machines"].reshape(-1, MACHINE_CELLS).copy()
    if scheme != SERIAL:  # Where no gap is long enough to keep, ESI is ESA.
        Machine(*machines.T).shortest[:] = np.iinfo(machines.dtype).max
    option = _seating(instance)[shop.job_next + np.arange(instance.n_jobs)].ravel()
    ready = np.repeat(shop.job_ready, seats_of(instance))
    ready = np.where(option < 0, ready, worked(shop.clocks, shop.option_machine[option], ready))
    return _whole_plant(instance, size)[0]._replace(
        machines=frozen(machines.ravel()),
        job_next=frozen(tags_of(twin.instance)[option]),
        job_ready=frozen(ready),
        steps=start["steps"],
    )


@derived
def _calendars(problem: Problem, limit: int, size: int) -> Any:
    clocks, end = problem.shop.clocks, min(limit, _SLACK * likely_makespan(problem))
    return None if clocks is None else calendars_of(clocks, end, size)


def tables_of(problem: Problem, scheme: int, rule: Keys, lane_rule: LaneRule) -> LaneTables:
    """The problem for the lanes of `lane_rule`."""
    shop, size = problem.shop, 8 * lane_rule.static.itemsize
    setup, duration = rule.setup * (rule.instant != NO_INSTANT), int(rule.instant == AN_END)
    quick = lane_rule.plain and shop.anticipatory and not (setup or duration)
    plant = Plant(
        setup,
        duration,
        shop.clocks is not None and (quick or not shop.clocks.shared),
        quick,
        seats_of(problem.instance),
        _whole_plant(problem.instance, size)[1],
        _calendars(problem, lane_rule.limit, size),
    )
    return _at_the_start(problem, scheme, size)._replace(plant=plant)


def schedule_of(problem: Problem, log: Array) -> Schedule:
    """The schedule of a worker's `Scratch.best`."""
    shop, size = problem.shop, problem.instance.n_operations
    steps = log[: 2 * (size - len(problem.pinned))]
    visits = _whole_plant(problem.instance, 8 * log.itemsize)[0].operations
    option = Visit(*visits.reshape(-1, VISIT_CELLS).T).number[steps[::2]]
    start, machine = np.empty(size, np.int64), np.empty(size, np.int32)
    operation = shop.option_operation[option]
    start[operation], machine[operation] = steps[1::2], shop.option_machine[option]
    return problem.schedule(start, None, machine if shop.has_choice else None)
