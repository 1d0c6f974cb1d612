"""Single passes of formulas, with another shop in each lane.

The shops are joined into one set of tables, in which they share the machines' numbers. A lane
begins at the jobs of its own shop, and so never meets another's operations.
"""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from fastsgs._arrays import Array, frozen
from fastsgs._model.core import core_of
from fastsgs._model.instance import Instance
from fastsgs._model.intake import FlatJobs
from fastsgs._model.pins import pin
from fastsgs._runtime import threads
from fastsgs._runtime.transfers import TILE_BYTES
from fastsgs._schemes.formulas.interpreter import ROW, Formulas, fill_columns
from fastsgs._schemes.lanes.formulas import tables as for_formulas
from fastsgs._schemes.lanes.formulas.layout import Opening
from fastsgs._schemes.lanes.layout import VISIT_CELLS, LaneTables, Task, Visit
from fastsgs._schemes.lanes.passes import least_makespan
from fastsgs._schemes.lanes.pieces import pieces_of
from fastsgs._schemes.lanes.setups import layout_of
from fastsgs._schemes.lanes.sizes import latest_time, width_for
from fastsgs._schemes.lanes.tables import gaps_in_rows, new_scratch, tables_of, visits_of
from fastsgs._schemes.lanes.tags import tags_of
from fastsgs._schemes.layout import STOP, Batch, Setups
from fastsgs._schemes.passes import new_control
from fastsgs._schemes.tables import SetupTable, is_metric

_MOST_JOBS, _MOST_OPERATIONS = 150, 4000  # Of a shop. Past these, lanes no longer pay.
_PROOF = 10**5  # Additions, to show the triangle inequality in one shop.


def company_of(instance: Instance) -> Hashable | None:
    """Equal for shops that can share a block, and first the bits of its lanes; None if none can."""
    core, n_machines = core_of(instance), instance.n_machines
    shop = core.shop
    if not shop.is_plain or instance.n_jobs > _MOST_JOBS or len(shop.job) > _MOST_OPERATIONS:
        return None
    if (layout := layout_of(instance)) is None or len(layout.revisits):
        return None
    least = max(shop.release.max(), shop.machine_free.max()) + 2 * least_makespan(instance)
    for size in (16, 32):
        places = 1 << (int(np.bincount(shop.machine).max()) * width_for(size) - 1).bit_length()
        most_tag = min(2 ** (size - 1), 2**21) - 3
        if (n_machines + 1) * max(places, 64) < most_tag and least < latest_time(instance, size):
            return size, instance.n_jobs, n_machines, len(shop.job), core.scale, shop.anticipatory
    return None


def _joined_setups(shops: Sequence[Instance]) -> tuple[SetupTable, Array]:
    """With `values` as a matrix, and initial rows by shop; and each job's column."""
    layouts: list[Any] = [layout_of(shop) for shop in shops]
    matrices = [each.setups.values[:-TILE_BYTES].reshape(-1, each.pitch) for each in layouts]
    columns = layouts[0].of_job
    if any((each.of_job != columns).any() for each in layouts):
        matrices = [matrix[:, each.of_job] for matrix, each in zip(matrices, layouts, strict=True)]
        columns = frozen(np.arange(len(columns), dtype=np.int32))
    shared = all(np.array_equal(matrix, matrices[0]) for matrix in matrices)
    firsts = np.cumsum([0] + [len(matrix) * (not shared) for matrix in matrices[:-1]])[:, None]
    table = SetupTable(
        matrices[0] if shared else np.concatenate(matrices),
        ([each.setups.row for each in layouts] + firsts).ravel(),
        np.concatenate([columns[core_of(shop).shop.job] for shop in shops]),
        [each.setups.initial_row for each in layouts] + firsts,
    )
    return table, columns


class ShopsInLanes:
    """Shops of one `company_of`, as many as a block holds."""

    def __init__(self, shops: Sequence[Instance], scheme: int, size: int) -> None:
        own, first = [core_of(shop).shop for shop in shops], shops[0]
        parts = zip(*((np.diff(s.job_first), s.machine, s.duration) for s in own), strict=True)
        union = Instance(FlatJobs(*map(np.concatenate, parts)), n_machines=first.n_machines)
        self._tables, initial_rows = self._joined(shops, union, size)
        opening = Opening(
            tags_of(union)[core_of(union).shop.job_first[:-1]].reshape(len(shops), -1),
            np.array([shop.release for shop in own]),
            np.array([shop.machine_free for shop in own]),
            initial_rows,
            np.array([np.bincount(s.machine, s.duration, first.n_machines) for s in own]),
        )
        outlooks = for_formulas.outlooks_of(union, size)
        self._shops = own[0].anticipatory, outlooks, for_formulas.openings_of(opening, size)
        self._count, self._scheme, self._size = len(shops), scheme, size
        self._gaps = gaps_in_rows(shops, self._tables, scheme)
        self._limit = min(latest_time(shop, size) for shop in shops)

    @staticmethod
    def _joined(shops: Sequence[Instance], union: Instance, size: int) -> tuple[LaneTables, Array]:
        setups, columns = _joined_setups(shops)
        n_jobs, matrix = len(columns), setups.values
        visits = visits_of(union, setups, size).reshape(-1, VISIT_CELLS).copy()
        Visit(*visits.T).job[:] %= n_jobs
        values = np.append(matrix, np.zeros(TILE_BYTES, np.int64)).astype(f"int{size}")
        whole, alone = tables_of(pin(union), size), tables_of(pin(shops[0]), size)
        metric = all(is_metric(shop, _PROOF) for shop in shops)
        tables = alone._replace(
            operations=frozen(visits.ravel()),
            shift=whole.shift,
            setups=Setups(frozen(values), matrix.shape[1], metric),
            pieces=pieces_of(visits, matrix),
            columns=columns,
            machines=whole.machines,  # For the shortest operation of each.
            fixed_rows=False,
        )
        return tables, setups.initial_row

    def run(self, formulas: Formulas, heads: Array, ends: Array, setups: Array) -> Array:
        """Write the jobs' `ends` and the `setups` by program and shop. Returns which ones fitted.

        `formulas` has the shops' inputs end to end, and room for one program's columns.
        """
        room = new_scratch(self._tables, width_for(self._size), 1, self._gaps)
        sized = formulas._replace(heads=heads.max(axis=0))
        own = for_formulas.lane_formulas(self._tables, sized, self._shops, 1)
        kernel = for_formulas.kernel_for(self._scheme, self._size)
        sizes = self._count, 0, ends[0].size, setups.shape[1]
        makespans, marks, jobs, setup_times = (np.empty(size, np.int64) for size in sizes)
        batch = Batch(
            self._scheme, False, 0.0, 0, 0, makespans, marks, new_control(), jobs, setup_times
        )
        task = Task(self._tables, for_formulas.by_esa(self._limit, own), batch, room)
        cells, fitted = np.empty((formulas.n_registers + 1) * ROW), np.ones(len(heads), bool)
        for program, head in enumerate(heads):
            sized.heads[:], batch.control[:] = head, 0
            fill_columns(sized, cells)
            threads.run(kernel, task, 1, None, (self._size, False))
            ends[program], setups[program] = jobs.reshape(self._count, -1), setup_times
            fitted[program] = not batch.control[STOP]
        return fitted
