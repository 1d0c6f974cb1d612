"""What the tables of both pass kernels have in common."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from fastsgs._arrays import Array, filled, frozen
from fastsgs._model.clocks import worked
from fastsgs._model.core import core_of, derived
from fastsgs._model.instance import Instance
from fastsgs._model.pins import Problem
from fastsgs._model.shop import NO_FAMILY
from fastsgs._schemes.layout import NOBODY
from fastsgs._schemes.placing import MACHINE_CELLS, Machine

_WITHOUT_GAPS = np.array(Machine(0, 0, NOBODY, -1, -1, -1, -1, 0))
_FREE, _ROW, _SHORTEST = map(Machine._fields.index, ("free", "row", "shortest"))


class SetupTable(NamedTuple):
    """The values of `Setups`, with a row and a column for each option."""

    values: Array
    row: Array
    column: Array
    initial_row: Array  # One a machine.


@derived
def longest_setup(instance: Instance) -> int:
    """In ticks."""
    tables = core_of(instance).shop.setups, core_of(instance).shop.initial_setups
    return max(int(t.max()) if t.size else 0 for t in tables)


def horizon(problem: Problem) -> int:
    """No time in any pass is later than this."""
    if problem.shop is core_of(problem.instance).shop:
        return core_of(problem.instance).horizon
    shop = problem.shop
    begins = [shop.machine_free, shop.job_ready]
    begins += [shop.limits.ready, shop.limits.unit_free] if shop.limits else []
    return core_of(problem.instance).horizon + int(max(each.max(initial=0) for each in begins))


def _machines_to_check(instance: Instance) -> Iterator[tuple[int, Array]]:
    """Machines, with the families that can meet there, that between them cover every case."""
    shop, size = core_of(instance).shop, instance.n_families
    if max(len(shop.setups), len(shop.initial_setups)) == 1 and size**3 <= 50 * len(shop.job):
        yield 0, np.arange(size)
        return
    pairs = shop.option_machine.astype(np.int64) * size + shop.family[shop.option_operation]
    machine, family = np.divmod(np.unique(pairs), size)
    cuts = np.flatnonzero(np.diff(machine)) + 1
    yield from zip(machine[np.r_[0, cuts]].tolist(), np.split(family, cuts), strict=True)


@derived
def is_metric(instance: Instance, effort: int) -> bool:
    """Whether the triangle inequality (eq. 6) can be shown to hold in about `effort` additions."""
    longest = longest_setup(instance)
    for machine, families in _machines_to_check(instance) if longest else ():
        effort -= len(families) ** 3 + 5000
        if effort < 0:
            return False
        direct = core_of(instance).setup_ticks(
            machine, np.append(families, NO_FAMILY)[:, None], families
        )
        direct = direct.astype(np.int16 if longest < 2**14 else np.int64)
        if (direct > (direct[:, :, None] + direct[None, :-1]).min(axis=1)).any():
            return False
    return True


@derived
def _shortest(instance: Instance) -> Array:
    """The shortest operation of each machine."""
    shop = core_of(instance).shop
    least = filled(instance.n_machines, shop.option_duration.max())
    np.minimum.at(least, shop.option_machine, shop.option_duration)
    return least


def starting_point(problem: Problem, setups: SetupTable, dtype: Any) -> dict[str, Any]:
    """The fields of both kinds of tables that say where scheduling begins."""
    instance, shop, pinned = problem.instance, problem.shop, problem.pinned
    row, host, job_next = setups.initial_row.copy(), problem.pinned_machine, shop.job_next
    if len(pinned):
        last = (np.diff(host, append=-1) != 0) & (shop.machine_family[host] != NO_FAMILY)
        row[host[last]] = setups.row[core_of(instance).options(pinned[last], host[last])]
        job_next = np.where(job_next < shop.job_first[1:], job_next, len(shop.job))
    free = worked(shop.clocks, np.arange(instance.n_machines), shop.machine_free)
    machines = np.zeros((instance.n_machines + 1, MACHINE_CELLS), dtype)
    machines[:-1] = _WITHOUT_GAPS
    machines[:-1, _FREE], machines[:-1, _ROW] = free, row
    machines[:-1, _SHORTEST] = _shortest(instance)
    return {
        "machines": frozen(machines.ravel()),
        "job_next": frozen(shop.option_first[job_next]),
        "job_ready": shop.job_ready,
        "steps": instance.n_operations - len(pinned),
    }


def scratch(workers: int, size: int, dtype: Any) -> Array:
    """Zeros with a row of at least `size` for each worker; rows start on their own cache lines."""
    dtype = np.dtype(dtype)
    size = (size + 127) // 64 * 64
    memory = np.zeros(workers * size * dtype.itemsize + 64, np.uint8)
    offset = -memory.ctypes.data % 64
    return np.ndarray((workers, size), dtype, memory, offset)
