"""Lays the setups out so that a sweep finds each job's in one vector."""

from typing import NamedTuple

import numpy as np

from fastsgs._arrays import Array, frozen
from fastsgs._model.core import core_of, derived
from fastsgs._model.instance import Instance
from fastsgs._model.shop import NO_FAMILY
from fastsgs._runtime.transfers import TILE_BYTES
from fastsgs._schemes.lanes.layout import (
    REVISIT,
)
from fastsgs._schemes.lanes.tags import tags_of
from fastsgs._schemes.tables import (
    SetupTable,
)

_MAX_TABLE = 2**23


class Layout(NamedTuple):
    """A setup table in which a job keeps its column, and the look-up by job that it allows."""

    setups: SetupTable
    of_job: Array
    pitch: int
    revisits: Array


def _family_by_machine(instance: Instance) -> tuple[Array, Array, Array, Array]:
    """For each column the family on each machine; the columns of jobs and operations; revisits.

    Jobs of one family share a column. A job that meets a machine in two families needs a spare.
    """
    shop, n_machines = core_of(instance).shop, instance.n_machines
    of_first = shop.family[shop.job_first[:-1]]
    if not (shop.setups.size or shop.initial_setups.size):
        of_first = np.zeros_like(of_first)
    elif (shop.family != of_first[shop.job]).any():
        family = np.zeros((instance.n_jobs, n_machines), np.int32)
        family[shop.job, shop.machine] = shop.family
        odd = np.flatnonzero(family[shop.job, shop.machine] != shop.family)
        spare, which = np.unique(shop.family[odd], return_inverse=True)
        column = shop.job.copy()
        column[odd] = instance.n_jobs + which
        family = np.concatenate([family, np.repeat(spare[:, None], n_machines, axis=1)])
        return family, np.arange(instance.n_jobs), column, odd
    used, of_job = np.unique(of_first, return_inverse=True)
    return np.repeat(used[:, None], n_machines, axis=1), of_job, of_job[shop.job], of_job[:0]


@derived
def layout_of(instance: Instance) -> Layout | None:
    """None if the table would be too large to pay."""
    shop, n_machines = core_of(instance).shop, instance.n_machines
    if instance.n_jobs * n_machines > _MAX_TABLE:
        return None
    family, of_job, column, odd = _family_by_machine(instance)
    alike = max(len(shop.setups), len(shop.initial_setups)) <= 1 and (family == family[:, :1]).all()
    machine = np.r_[shop.machine, np.arange(n_machines)] * (not alike)
    before = np.r_[shop.family * bool(shop.setups.size), np.full(n_machines, NO_FAMILY)]
    kinds, row = np.unique(machine * (instance.n_families + 1) + before + 1, return_inverse=True)
    count = len(family)
    if len(kinds) * count > _MAX_TABLE:
        return None
    machine, before = np.divmod(kinds[:, None], instance.n_families + 1)
    values = core_of(instance).setup_ticks(machine, before - 1, family.T[machine[:, 0]])
    values = np.r_[values.ravel(), np.zeros(TILE_BYTES, np.int64)]  # The last tile reads on.
    revisits = np.zeros(len(odd), REVISIT)
    revisits["job"], revisits["column"] = shop.job[odd], column[odd]
    revisits["operation"] = tags_of(instance)[odd]
    setups = SetupTable(values, row[:-n_machines], column, row[-n_machines:])
    return Layout(setups, frozen(of_job.astype(np.int32)), count, frozen(revisits))
