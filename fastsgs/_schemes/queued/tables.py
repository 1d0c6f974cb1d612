"""Sets up the kernel that runs one pass at a time, and reads schedules out of it."""

from typing import Any, NamedTuple

import numpy as np

from fastsgs._arrays import Array, filled, frozen
from fastsgs._model.core import core_of, derived
from fastsgs._model.instance import Instance
from fastsgs._model.pins import Problem
from fastsgs._model.schedule import Schedule
from fastsgs._schemes.formulas.interpreter import Formulas
from fastsgs._schemes.layout import NEVER, NOBODY, Setups
from fastsgs._schemes.limits.tables import always_open, constraints_of
from fastsgs._schemes.placing import GAP_CELLS
from fastsgs._schemes.queued.gap_trees import Rooms, rooms_for, tree_sizes
from fastsgs._schemes.queued.groups import FAN, shape_for
from fastsgs._schemes.queued.kernel import list_by_machine
from fastsgs._schemes.queued.layout import (
    ENTRY,
    NODE,
    OPTION,
    Groups,
    Ledger,
    Partial,
    Plant,
    Tables,
)
from fastsgs._schemes.queued.seats import ROW_BITS, WORD_BITS
from fastsgs._schemes.queued.terms import desk_size
from fastsgs._schemes.queued.tournament import BLOCK, leaves_for
from fastsgs._schemes.tables import SetupTable, is_metric, longest_setup, starting_point
from fastsgs._schemes.tables import scratch as aligned_rows

# Groups pay in a queue that is this long, plus so much for each family, in a shop of this size.
_CROWD, _CROWD_A_FAMILY, _CROWDED_SHOP = 6, 1.5, 200
_LONG_SEQUENCE = 2048  # Operations on a machine, from which on trees of gaps pay without groups.
_POOLED_MACHINES = 128  # A pooled step looks at every machine that ties.
_MOST_NODES = 2**22  # In all groups' trees, for each worker.


class Crowds(NamedTuple):
    """How the options of crowded machines fall into groups."""

    group: Array  # Of each option, or NOBODY.
    n_groups: int
    queue: float  # About how many entries a step meets in its machine's queue.


@derived
def _given_setups(instance: Instance) -> SetupTable:
    """The matrices as the user gave them, end to end, after one row of zeros; the pitch is 1."""
    shop, size = core_of(instance).shop, instance.n_families
    setups, initial = shop.setups, shop.initial_setups
    family = shop.family[shop.option_operation] if shop.has_choice else shop.family
    row, initial_row = np.zeros(len(family), np.int32), np.zeros(instance.n_machines, np.int32)
    if not (setups.size or initial.size):
        return SetupTable(np.zeros(1, np.int64), row, row, initial_row)
    if setups.size:
        row = size * (1 + shop.option_machine % len(setups) * size + family)
    if initial.size:
        initial_row[:] = size * (1 + np.arange(instance.n_machines) % len(initial)) + setups.size
    values = np.concatenate([np.zeros(size, np.int64), setups.ravel(), initial.ravel()])
    return SetupTable(values, row, family, initial_row)


@derived
def _first_seats(instance: Instance) -> Array:
    shop = core_of(instance).shop
    if not shop.has_choice:
        return frozen(np.arange(instance.n_jobs + 1))
    seats = np.maximum.reduceat(np.diff(shop.option_first), shop.job_first[:-1])
    return frozen(np.append(0, np.cumsum(seats)))


@derived
def crowds_of(instance: Instance) -> Crowds:
    """Only the speed depends on which machines count as crowded."""
    shop = core_of(instance).shop
    machine, load = shop.option_machine, np.bincount(shop.option_machine)
    queue, group = load * (instance.n_jobs / instance.n_operations), filled(len(machine), NOBODY)
    if instance.n_jobs < _CROWDED_SHOP or queue.max() < _CROWD:
        return Crowds(group, 0, float(queue.dot(load)) / len(machine))
    # Operations of no duration need not delay each other (eq. 12 to 14), so they stay apart.
    pair = machine.astype(np.int64) * instance.n_families + _given_setups(instance).column
    pair = 2 * pair + (shop.option_duration > 0)
    families = np.bincount(np.unique(pair) // (2 * instance.n_families))
    busiest = np.argsort(-queue, kind="stable")
    busiest = busiest[(queue >= _CROWD + _CROWD_A_FAMILY * families)[busiest]]
    nodes = 2 * shape_for(int(_first_seats(instance)[-1])).nodes
    crowded = busiest[np.cumsum(families[busiest]) * nodes <= _MOST_NODES]
    grouped = np.isin(machine, crowded)
    pairs, group[grouped] = np.unique(pair[grouped], return_inverse=True)
    queue[crowded] = families[crowded] + _CROWD
    return Crowds(group, len(pairs), float(queue @ load / len(machine)))


@derived
def _whole_shop(instance: Instance, grouping: bool) -> dict[str, Any]:
    shop, table = core_of(instance).shop, _given_setups(instance)
    size, n_seats = len(shop.option_machine), int(_first_seats(instance)[-1])
    options = np.zeros(size + 1, OPTION)
    real, successor = options[:-1], shop.option_first[1:].copy()
    successor[shop.job_first[1:] - 1] = size
    real["duration"], real["machine"] = shop.option_duration, shop.option_machine
    real["row"], real["column"], real["operation"] = table.row, table.column, shop.option_operation
    real["successor"] = successor[real["operation"]] if shop.has_choice else successor
    real["group"] = NOBODY
    n_entries = n_seats
    if grouping and (crowds := crowds_of(instance)).n_groups:
        real["group"] = np.where(crowds.group == NOBODY, NOBODY, n_seats + crowds.group)
        n_entries = n_seats + crowds.n_groups
    load = np.bincount(shop.option_machine + 1, minlength=instance.n_machines + 1)
    return {
        "options": frozen(options),
        "setups": Setups(frozen(table.values), 1, is_metric(instance, 10**5 + 50 * size)),
        "queue_first": frozen(np.minimum(load, instance.n_jobs).cumsum()),
        "anticipatory": shop.anticipatory,
        "n_seats": n_seats,
        "n_entries": n_entries,
        "shape": shape_for(n_seats),
        "pools": n_entries > n_seats or instance.n_machines <= _POOLED_MACHINES,
        "seat_leaves": leaves_for(n_seats),
        "machine_leaves": leaves_for(instance.n_machines),
        "clocks": shop.clocks,
    }


def _has_long_sequences(instance: Instance) -> bool:
    machine = core_of(instance).shop.option_machine
    return len(machine) >= _LONG_SEQUENCE and np.bincount(machine).max() >= _LONG_SEQUENCE


@derived
def _rooms(instance: Instance) -> Rooms:
    shop = core_of(instance).shop
    families = instance.n_families if shop.setups.size or shop.initial_setups.size else 1
    return rooms_for(families, shop.setups.size > 0, int(shop.option_duration.max()), len(shop.job))


@derived
def tables_of(problem: Problem, grouping: bool = True) -> Tables:
    """The problem in 64 bits, with its setup matrices as given."""
    instance, shop, plant = problem.instance, problem.shop, None
    start = starting_point(problem, _given_setups(instance), np.int64)
    if not shop.is_plain:
        first_seat = _first_seats(instance)
        job_of_seat = frozen(np.repeat(np.arange(instance.n_jobs), np.diff(first_seat)))
        plant = Plant(first_seat, job_of_seat, shop.option_first, shop.lag, shop.machine_free)
    whole, groups = _whole_shop(instance, grouping), None
    ready, is_crowded = shop.job_ready, whole["n_entries"] > whole["n_seats"]
    if shop.limits is not None:
        limits = constraints_of(problem, _given_setups(instance))
        whole = whole | {
            "limits": limits,
            "clocks": shop.clocks or always_open(instance.n_machines),
        }
        waited = np.maximum(shop.limits.ready, shop.limits.earliest)
        ready = np.maximum(ready, waited.take(shop.job_next, mode="clip"))
    if is_crowded or shop.limits is not None or (grouping and _has_long_sequences(instance)):
        latest_first = frozen(np.argsort(-ready, kind="stable"))
        groups = Groups(whole["n_seats"], longest_setup(instance), latest_first, _rooms(instance))
    return Tables(**whole, **start, plant=plant, groups=groups)


@derived
def without_grouping(problem: Problem) -> Tables:
    """For a formula, which rates each seat: none joins a group, but those far off still sleep."""
    tables = tables_of(problem)
    if tables.groups is None:
        return tables
    return tables._replace(options=_whole_shop(problem.instance, False)["options"])


def with_desk(tables: Tables, state: Partial, formulas: Formulas) -> Partial:
    """The state with room for these formulas."""
    size = desk_size(tables, formulas.n_registers)
    size += formulas.n_columns * formulas.pitch * (not len(formulas.columns))
    if state.desk is not None and state.desk.shape[1] >= size:
        return state
    return state._replace(desk=aligned_rows(len(state.held), size, float))


def _one_row(workers: int, size: int, dtype: Any) -> Array:
    """A lone worker shares no cache line, and aligning its rows would take longer than a pass."""
    return np.zeros((workers, size + 64), dtype)


def new_state(tables: Tables, workers: int, scratch: Any = None) -> Partial:
    """Room for one schedule a worker. `scratch(workers, size, dtype)` makes each array."""
    scratch = scratch or (aligned_rows if workers > 1 or tables.groups else _one_row)
    n_jobs, n_machines = len(tables.job_next), len(tables.queue_first) - 1
    size = int(tables.options["operation"][-2]) + 2
    leaves = max(tables.seat_leaves, tables.machine_leaves * tables.pools)
    n_groups = 0 if tables.groups is None else tables.n_entries - tables.groups.first
    trees, rooms = tree_sizes(tables.groups.rooms, n_machines, size) if tables.groups else (0, 0)
    state = Partial(
        job_next=scratch(workers, n_jobs, np.int64),
        job_ready=scratch(workers, n_jobs, np.int64),
        machines=scratch(workers, len(tables.machines), np.int64),
        gaps=scratch(workers, size * GAP_CELLS, np.int64),
        gap_trees=scratch(workers, trees, np.int64),
        gap_rooms=scratch(workers, rooms, np.int16),
        closers=scratch(workers, size, np.int32),
        slots=scratch(workers, 1, np.int64),
        start=scratch(workers, size, np.int64),
        machine=scratch(workers, size, np.int32),
        previous=scratch(workers, len(tables.options), np.int32),
        last=scratch(workers, n_machines, np.int32),
        entries=scratch(workers, tables.n_entries, ENTRY),
        queues=scratch(workers, len(tables.options), np.int32),
        queue_end=scratch(workers, n_machines, np.int64),
        sleeper=scratch(workers, n_machines, np.int32),
        least=scratch(workers, n_machines, np.int64),
        taken=scratch(workers, 1 + (tables.n_seats >> WORD_BITS), np.int64),
        counts=scratch(workers, 2 + (tables.n_seats >> ROW_BITS), np.int64),
        keys=scratch(workers, leaves * BLOCK, np.int64),
        tree=scratch(workers, 2 * leaves, NODE),
        stale=scratch(workers, leaves + 1, np.int64),
        listed=scratch(workers, leaves + 1, np.int32),
        forest=scratch(workers, n_groups * 2 * tables.shape.nodes, NODE),
        tallies=scratch(workers, FAN, np.int64),
        members=scratch(workers, tables.n_entries, np.int32),
        favourites=scratch(workers, tables.n_entries, np.int32),
        held=scratch(workers, 1, np.int64),
    )
    state.forest["key"], state.held[:] = NEVER, NOBODY
    if tables.limits is None:
        return state
    room = tables.limits.profile_first
    sizes = size, size, room[-1], room[-1], n_machines, tables.n_seats, 1
    return state._replace(ledger=Ledger(*(scratch(workers, int(n), np.int64) for n in sizes)))


@derived
def order_is_open(instance: Instance) -> bool:
    """Whether start times can leave a machine's order undecided."""
    return int(np.count_nonzero(core_of(instance).shop.duration)) < instance.n_operations


def schedule_of(problem: Problem, tables: Tables, state: Partial, worker: int) -> Schedule:
    """A copy of a worker's finished schedule."""
    instance, size, listed = problem.instance, problem.instance.n_operations, None
    if order_is_open(instance):
        listed = np.empty(tables.steps, np.int64)
        list_by_machine(state.previous[worker], state.last[worker, : instance.n_machines], listed)
        listed = tables.options["operation"][listed].astype(np.int64)
    machine = state.machine[worker, :size].copy() if tables.plant is not None else None
    return problem.schedule(state.start[worker, :size].copy(), listed, machine)
