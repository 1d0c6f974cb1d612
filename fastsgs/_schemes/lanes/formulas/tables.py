"""Sets up the lane kernel for a formula."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fastsgs._arrays import Array, frozen
from fastsgs._model.core import core_of, derived
from fastsgs._model.formulas.terms import sum_remaining
from fastsgs._model.instance import Instance
from fastsgs._model.pins import Problem
from fastsgs._runtime.transfers import TILE_BYTES
from fastsgs._schemes.formulas.interpreter import Formulas
from fastsgs._schemes.lanes.formulas.kernel import formula_kernel
from fastsgs._schemes.lanes.formulas.layout import (
    OPENING_CELLS,
    OUTLOOK_CELLS,
    LaneFormulas,
    Opening,
    Outlook,
    scratch_rows,
)
from fastsgs._schemes.lanes.layout import LaneRule, LaneTables
from fastsgs._schemes.lanes.sizes import limits_of, width_for
from fastsgs._schemes.lanes.tables import tables_of
from fastsgs._schemes.lanes.tags import dummy_of, tags_of
from fastsgs._schemes.layout import Keys
from fastsgs._schemes.placing import MACHINE_CELLS
from fastsgs._schemes.tables import scratch

_kernels: dict[Any, Any] = {}


def _chunk() -> int:
    """How many values the interpreter takes at once: as many as fill eight SIMD registers."""
    return width_for(8)


def kernel_for(scheme: int, size: int) -> Any:
    variant = scheme, width_for(size), _chunk()
    return _kernels.get(variant) or _kernels.setdefault(variant, formula_kernel(*variant))


@derived
def outlooks_of(instance: Instance, size: int) -> Array:
    shop, number = core_of(instance).shop, np.arange(instance.n_operations)
    end = shop.job_first[shop.job + 1]
    ahead = [
        np.where(number + i < end, shop.machine.take(number + i, mode="clip"), instance.n_machines)
        for i in (1, 2)
    ]
    table = np.zeros((dummy_of(instance) + TILE_BYTES, OUTLOOK_CELLS), f"int{size}")
    table[dummy_of(instance)] = Outlook(instance.n_machines, instance.n_machines, 0, 0)
    cells = Outlook(ahead[0], ahead[1], sum_remaining(shop, shop.duration), number)
    table[tags_of(instance)[:-1]] = np.stack(cells, axis=1)
    return frozen(table.ravel())


def openings_of(shops: Opening, size: int) -> Array:
    """From arrays with a row for each shop. Spare lanes take the shops again."""
    width, longest = width_for(size), max(part.shape[1] for part in shops)
    table = np.zeros((longest, OPENING_CELLS, width), f"int{size}")
    for cell, part in enumerate(shops):
        table[: part.shape[1], cell] = part[np.arange(width) % len(part)].T
    return frozen(table.ravel())


@derived
def _openings(problem: Problem, size: int) -> Array:
    shop, tables = problem.shop, tables_of(problem, size)
    free, row = tables.machines.reshape(-1, MACHINE_CELLS)[:-1].T[:2]
    unplaced = np.arange(len(shop.job)) >= shop.job_next[shop.job]
    work = np.bincount(shop.machine, shop.duration * unplaced, tables.n_machines)
    parts: Sequence[Array] = tables.job_next, tables.job_ready, free, row, work
    return openings_of(Opening(*(part[None] for part in parts)), size)


def lane_formulas(
    tables: LaneTables, formulas: Formulas, shops: tuple[bool, Array, Array], workers: int
) -> LaneFormulas:
    """`shops` holds the fields from `anticipatory` to `openings`."""
    n_jobs, lane = len(tables.job_next), tables.operations.dtype
    width = width_for(8 * lane.itemsize)
    cells, floats = scratch_rows(n_jobs, tables.n_machines, formulas, _chunk() // width)
    return LaneFormulas(
        formulas,
        *shops,
        cells=scratch(workers, cells * width, lane),
        floats=scratch(workers, floats * width, float),
        listed=scratch(workers, n_jobs, np.int32),
        pairs=scratch(workers, 2 * n_jobs * width, np.int32),
    )


def by_esa(limit: int, formulas: LaneFormulas) -> LaneRule:
    """The rule under which the eligible set comes with the keys that `rated` takes."""
    none = frozen(np.zeros(0, formulas.cells.dtype)), frozen(np.zeros(0, np.int64))
    return LaneRule(1, 0, none[0], False, True, 0, limit, none[1], 0, formulas)


def lane_rule(problem: Problem, rule: Keys, size: int, workers: int) -> LaneRule:
    shops = problem.shop.anticipatory, outlooks_of(problem.instance, size), _openings(problem, size)
    formulas = lane_formulas(tables_of(problem, size), rule.formulas, shops, workers)
    return by_esa(limits_of(problem, rule, size)[1], formulas)
