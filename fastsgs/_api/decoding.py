"""From priority vectors to schedules and their values."""

from contextlib import closing
from typing import Any

import numpy as np

from fastsgs._api.columns import Columns, Objectives, or_infinite
from fastsgs._api.result import feasible_pass
from fastsgs._arrays import Array, frozen
from fastsgs._model.core import core_of
from fastsgs._model.instance import Instance, Numbers
from fastsgs._model.intake import length
from fastsgs._model.judges.choices import chosen_machines
from fastsgs._model.names import WEIGHTED, scheme_code
from fastsgs._model.objectives import Goal, goal_of
from fastsgs._model.pins import Fixed, Time, pin
from fastsgs._model.schedule import Schedule
from fastsgs._runtime.threads import thread_count
from fastsgs._schemes import batches
from fastsgs._schemes.layout import Keys
from fastsgs._schemes.limits.plans import timed_sequences
from fastsgs._schemes.priorities import float_keys
from fastsgs._schemes.runner import Runner
from fastsgs._schemes.sequences import schedule_of_sequences

_INFINITY = 0x7FF << 52


def _keys(instance: Instance, priorities: Any, rank: int) -> Keys:
    """Priorities of `rank` dimensions as integer keys in the same order."""
    size = instance.n_operations
    need = f"({size},), one an operation" if rank == 1 else f"(rows, {size}), a column an operation"
    try:
        array = np.asarray(priorities)
    except ValueError:
        raise ValueError(
            f"priorities has rows of unequal length; its shape must be {need}"
        ) from None
    if array.ndim != rank or array.shape[-1] != size:
        raise ValueError(f"priorities has shape {array.shape}; it must be {need}")
    if array.dtype.kind not in "biuf":
        raise ValueError(f"priorities holds {array.dtype} values; they must be floats or integers")
    flat = array.ravel()
    if flat.dtype.kind == "f" and flat.itemsize <= 8:
        floats = frozen(flat.astype(np.float64, copy=False).view())
        keys, valid = floats.view(np.int64), True
        if floats.view(np.uint64).max(initial=0) > _INFINITY:  # Otherwise, the bits are in order.
            keys = np.empty(flat.size, np.int64)
            valid = float_keys(floats, keys)
    elif flat.dtype.kind != "f" and flat.max(initial=0) < 2**62:
        keys, valid = flat.astype(np.int64), True
    else:
        keys = np.unique(flat, return_inverse=True)[1].astype(np.int64)
        valid = not np.isnan(flat).any()
    if not valid:
        row, operation = divmod(int(np.isnan(flat).argmax()), size)
        where = f" in row {row}" if rank == 2 else ""
        raise ValueError(f"priority of {core_of(instance).describe(operation)}{where} is NaN")
    return Keys(0, 0, frozen(keys), size, False)


def _machines(instance: Instance, machines: Any, rows: int | None = None) -> Array | None:
    """One machine an operation or, given `rows`, that many rows of them too."""
    if machines is None:
        return None
    size = instance.n_operations
    length(machines, "machines", "a list with one machine an operation")
    given = machines if isinstance(machines, np.ndarray) else np.array(machines, object)
    if given.shape not in ((size,), (rows, size)):
        also = "" if rows is None else f", or ({rows}, {size}), like the priorities"
        raise ValueError(
            f"machines has shape {given.shape}; it must be ({size},), one an operation{also}"
        )
    operations = np.arange(given.size) % size
    chosen = chosen_machines(core_of(instance), operations, given.ravel(), "machines")
    return chosen.reshape(-1, size) if given.ndim == 2 else chosen


def decode(
    instance: Instance,
    priorities: Numbers,
    sgs: str = "serial",
    *,
    fixed: Fixed = None,
    now: Time | None = None,
    machines: Numbers | None = None,
) -> Schedule:
    """The schedule that a scheme builds from one priority an operation, smallest first.

    Priorities are compared exactly, and ties go to the lowest job. `fixed` and `now` are as in
    `sample`. `machines` gives one an operation; without it the scheme takes the machine that ends
    the operation first. Pinned operations keep their places, whatever their entries say.
    """
    problem, keys = pin(instance, fixed, now), _keys(instance, priorities, 1)
    runner = Runner(problem, scheme_code(sgs), keys, machines=_machines(instance, machines))
    with closing(runner):
        return feasible_pass(runner.schedule(0))


def from_sequences(instance: Instance, order: Array, machine: Array) -> Schedule:
    """The earliest schedule for `order`: all operations by machine, then by position on it."""
    if core_of(instance).shop.limits is None:
        return schedule_of_sequences(instance, order, machine)
    return feasible_pass(timed_sequences(instance, order, machine))


def evaluate(
    instance: Instance,
    priorities: Numbers,
    sgs: str = "serial",
    *,
    objective: Objectives = "makespan",
    threads: int | None = None,
    fixed: Fixed = None,
    now: Time | None = None,
    machines: Numbers | None = None,
) -> Array:
    """The objective of `decode` for each row of a 2-D array, without building the schedules.

    A list as `objective` gives a column for each of its objectives, from one pass, and
    "completion" a column for each job. `machines` is one row for all, or has the shape of
    `priorities`. A row whose schedule misses a deadline or a ban gets infinity.
    """
    problem = pin(instance, fixed, now)
    columns, keys = Columns(problem.instance, objective), _keys(instance, priorities, 2)
    goal = columns.only or _reporting(problem.instance, columns.need_setups)
    rows = len(keys.static) // keys.stride
    chosen, threads = _machines(instance, machines, rows), thread_count(threads)
    runner = Runner(problem, scheme_code(sgs), keys, goal, threads=threads, machines=chosen)
    with closing(runner):
        passes, nothing = batches.local(runner, 0, rows, False, np.inf), np.zeros(0, np.int64)
        if columns.only:
            values = np.concatenate([nothing, *(values for values, _ in passes)])
            return or_infinite(instance, goal.value(values), values)
        parts = [or_infinite(instance, columns.of(len(v), *runner.outcomes), v) for v, _ in passes]
    return np.concatenate(parts or [columns.of(0, nothing, nothing)])


def _reporting(instance: Instance, with_setups: bool) -> Goal:
    """A goal for which kernels report the jobs' ends, and the setup time if that is wanted."""
    return goal_of(instance, {"makespan": 1, "total_setup_time": with_setups})._replace(
        code=WEIGHTED
    )
