"""Sets up the kernel that runs passes in SIMD lanes, and reads schedules out of it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fastsgs._arrays import Array, frozen
from fastsgs._model.core import core_of, derived
from fastsgs._model.instance import Instance
from fastsgs._model.names import SERIAL
from fastsgs._model.pins import Problem
from fastsgs._model.schedule import Schedule
from fastsgs._runtime.shuffles import piece_for
from fastsgs._runtime.transfers import TILE_BYTES
from fastsgs._schemes.lanes.kernel import lane_kernel
from fastsgs._schemes.lanes.layout import (
    JOB_CELLS,
    RIVAL,
    VISIT_CELLS,
    LaneRule,
    LaneTables,
    Pieces,
    Scratch,
    Task,
    Visit,
)
from fastsgs._schemes.lanes.pieces import pieces_of
from fastsgs._schemes.lanes.setups import layout_of
from fastsgs._schemes.lanes.sizes import has_wide_permutes, limits_of, sweep_pays, width_for
from fastsgs._schemes.lanes.tags import dummy_of, shift_of, tags_of
from fastsgs._schemes.layout import Batch, Keys, Setups
from fastsgs._schemes.placing import GAP_CELLS
from fastsgs._schemes.queued.tables import order_is_open
from fastsgs._schemes.tables import (
    SetupTable,
    is_metric,
    scratch,
    starting_point,
)

_kernels: dict[Any, Any] = {}
_FEW_HOSTS = 6
_EMPTIEST_ROWS = 16  # Places for gaps, for each operation.
_NO_PRIORITIES = frozen(np.zeros(0, np.int64))


def lane_rule(problem: Problem, rule: Keys, size: int) -> LaneRule:
    """A rule for lanes of `size` bits, which `limits_of` must allow."""
    instance = problem.instance
    terms = 0 if rule.stride else rule.static[:-1]
    static = np.full(dummy_of(instance) + 1, 2 ** (size - 1) - 1, f"int{size}")
    static[tags_of(instance)[:-1]] = terms
    plain = (rule.start, rule.setup) == (1, 0) and not np.any(terms)
    return LaneRule(
        rule.start,
        rule.setup,
        frozen(static),
        rule.always_random,
        plain,
        *limits_of(problem, rule, size),
        rule.static if rule.stride else _NO_PRIORITIES,
        rule.stride,
    )


def visits_of(instance: Instance, table: SetupTable, size: int) -> Array:
    """`LaneTables.operations`."""
    shop, tags = core_of(instance).shop, tags_of(instance)
    number = np.arange(instance.n_operations)
    following = number + 1
    following[shop.job_first[1:] - 1] = instance.n_operations
    column, duration = np.r_[table.column, 0][following], np.r_[shop.duration, 0][following]
    cells = Visit(
        shop.duration, table.row, tags[following], column, duration, table.column, shop.job, number
    )
    visits = np.zeros((dummy_of(instance) + 1, VISIT_CELLS), f"int{size}")
    visits[tags[:-1]] = np.stack(cells, axis=1)
    return frozen(visits.ravel())


@derived
def _whole_shop(instance: Instance, size: int) -> tuple[Array, int, Setups, Pieces]:
    layout: Any = layout_of(instance)
    values, metric = layout.setups.values, is_metric(instance, 3 * 10**7)
    matrix = values[:-TILE_BYTES].reshape(-1, layout.pitch)
    visits = visits_of(instance, layout.setups, size)
    return (
        visits,
        shift_of(instance),
        Setups(frozen(values.astype(f"int{size}")), layout.pitch, metric),
        pieces_of(visits, matrix),
    )


@derived
def tables_of(problem: Problem, size: int) -> LaneTables:
    """The problem for lanes of `size` bits; it must have a layout."""
    instance = problem.instance
    layout: Any = layout_of(instance)
    shop, row = problem.shop, layout.setups.row
    start = starting_point(problem, layout.setups, f"int{size}")
    return LaneTables(
        *_whole_shop(instance, size),
        layout.of_job,
        layout.revisits,
        start["machines"],
        instance.n_machines,
        frozen(tags_of(instance)[start["job_next"]]),
        start["job_ready"],
        start["steps"],
        bool((row == row[shop.job_first[shop.job]]).all()),
        sweep_pays(instance.n_jobs, size, 46),
        sweep_pays(instance.n_machines, size, 12),
        instance.n_machines <= _FEW_HOSTS and has_wide_permutes(),
    )


def new_scratch(tables: LaneTables, width: int, workers: int, gaps: int = 0) -> Scratch:
    """Room for one block of passes a worker, with `gaps` a machine in rows."""
    n_jobs, lane, gap_vectors = len(tables.job_next), tables.operations.dtype, -(-gaps // width)
    return Scratch(
        jobs=scratch(workers, n_jobs * JOB_CELLS * width, lane),
        machines=scratch(workers, len(tables.machines) * width, lane),
        setups=scratch(workers, (tables.setups.pitch + TILE_BYTES) * width, lane),
        gaps=scratch(workers, tables.steps * GAP_CELLS * width, lane),
        log=scratch(workers, 2 * tables.steps * width, lane),
        best=scratch(workers, 2 * tables.steps, lane),
        record=scratch(workers, 2, np.int64),
        priorities=scratch(workers, n_jobs * width, np.int64),
        rivals=scratch(workers, n_jobs, RIVAL),
        setup_time=scratch(workers, width, np.int64),
        gap_rows=scratch(workers, tables.n_machines * gap_vectors * GAP_CELLS * width**2, lane),
        gap_vectors=gap_vectors,
    )


def gaps_in_rows(shops: Sequence[Instance], tables: LaneTables, scheme: int) -> int:
    """The most gaps that a machine can have, if they can be kept in rows; otherwise 0."""
    pieces, size = tables.pieces, 8 * tables.operations.itemsize
    if scheme != SERIAL or not (len(pieces.columns) and len(pieces.setups)):
        return 0
    if tables.setups.pitch > piece_for(size)[1] or any(map(order_is_open, shops)):
        return 0
    most = max(int(np.bincount(core_of(shop).shop.machine).max()) for shop in shops)
    room = tables.n_machines * max(most, width_for(size))
    return most if room <= _EMPTIEST_ROWS * max(tables.steps, width_for(size)) else 0


def prepare(
    problem: Problem, rule: Keys, batch: Batch, size: int, workers: int
) -> tuple[Any, Task]:
    """The kernel for lanes of `size` bits, and its task."""
    tables, width = tables_of(problem, size), width_for(size)
    variant = batch.scheme, width, problem.shop.anticipatory
    # Threads that ask at once must all get the same kernel, or each would compile its own.
    kernel = _kernels.get(variant) or _kernels.setdefault(variant, lane_kernel(*variant))
    # A rule that favours early starts seldom inserts, and lists cost it less.
    gaps = gaps_in_rows([problem.instance], tables, batch.scheme) if rule.start <= 0 else 0
    room = new_scratch(tables, width, workers, gaps)
    return kernel, Task(tables, lane_rule(problem, rule, size), batch, room)


def schedule_of(problem: Problem, log: Array) -> Schedule:
    """The schedule of a worker's `Scratch.best`."""
    size = problem.instance.n_operations
    steps = log[: 2 * (size - len(problem.pinned))]
    start = np.empty(size, np.int64)
    number = _whole_shop(problem.instance, 8 * steps.itemsize)[0].reshape(-1, VISIT_CELLS).T
    start[Visit(*number).number[steps[::2]]] = steps[1::2]
    return problem.schedule(start, None)
