"""Runs a grid of `sample` calls."""

import os
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import closing
from typing import TYPE_CHECKING, Any

from fastsgs._api.sampling import sample
from fastsgs._model.instance import Instance
from fastsgs._model.objectives import Objective
from fastsgs._model.rules import AnyRule
from fastsgs._runtime.executors import completed, worker_count
from fastsgs._runtime.parcels import Parcel
from fastsgs._runtime.progress import Progress
from fastsgs._runtime.threads import thread_count
from fastsgs.experiments._cells import Cell, lay_out
from fastsgs.experiments._table import Journal, Row, Table

if TYPE_CHECKING:
    from distributed import Client

_Entry = AnyRule | Callable[[Instance], AnyRule]

# Work is counted in operations placed, of which a thread does some tens of millions a second.
_CALL_WORK = 20_000  # What a call costs before its first pass.
_BATCH_WORK = 4_000_000  # A task of this size hides an executor's overhead, yet ends quickly.


def run_grid(
    instances: Instance | str | Iterable[Instance | str] | Mapping[str, Instance | str],
    schemes: str | Iterable[str] = "serial",
    rules: _Entry | Iterable[_Entry] | Mapping[str, _Entry] = "minstart",
    iters: int | Iterable[int] = 10_000,
    alphas: float | Iterable[float] = 0.05,
    seeds: int | Iterable[int] = 0,
    *,
    objective: Objective = "makespan",
    path: str | os.PathLike[str] | None = None,
    threads: int | None = None,
    executor: "Executor | Client | None" = None,
    progress: bool | None = None,
) -> Table:
    """Call `sample` for every combination, and return one row for each, in the arguments' order.

    Each axis takes one value or several. A row's value is that of the same `sample` call made
    alone. On Ctrl-C the `KeyboardInterrupt` holds the finished rows in its `result` attribute.

    Parameters
    ----------
    instances
        Instances or names for `load`. A dict gives them labels.
    rules
        Names, formulas, `Rule` objects, or functions that make one of those for an instance. A
        dict gives them labels.
    path
        A CSV file to which each row is appended when it is finished. Cells that the file holds
        already are not run again, unless their shop or rule has changed. No row is ever removed.
    threads
        How many threads of this process to use; all cores by default.
    executor
        A `concurrent.futures.Executor` or a Dask `Client` to run the cells instead, each on one
        thread.
    progress
        Whether to show a bar. By default a long run does, in a terminal or a notebook.
    """
    cells = lay_out(instances, schemes, rules, iters, alphas, seeds, objective)
    workers = thread_count(threads) if executor is None else worker_count(executor)
    bar = Progress(progress, len(cells), "cell")
    journal = Journal(path)
    waiting = [cell for cell in cells if cell.row.key not in journal.rows]

    def table() -> Table:
        return Table(journal.rows[cell.row.key] for cell in cells if cell.row.key in journal.rows)

    results = _here(waiting, workers) if executor is None else _on(executor, waiting, workers)
    done = len(cells) - len(waiting)
    try:
        with bar, closing(results):
            for rows in results:
                journal.add(rows)
                done += len(rows)
                bar.update(done)
    except KeyboardInterrupt as interrupt:
        vars(interrupt)["result"] = table()
        raise
    return table()


def _run(instance: Instance, rule: AnyRule, row: Row, threads: int = 1) -> Row:
    result = sample(
        instance,
        row.sgs,
        rule,
        row.iters,
        alpha=row.alpha,
        seed=row.seed,
        objective=row.objective,
        threads=threads,
        progress=False,
    )
    return row._replace(value=result.value, seconds=round(result.seconds, 6))


def _run_task(calls: list[tuple[int, AnyRule, Row]], *instances: Instance) -> list[Row]:
    return [_run(instances[number], rule, row) for number, rule, row in calls]


def _tasks(batches: Iterable[list[Cell]]) -> Iterator[tuple[Any, ...]]:
    """The arguments of `_run_task`. An instance of the task before keeps its parcel."""
    parcels: dict[int, Parcel] = {}
    for batch in batches:
        parcels = {id(shop): parcels.get(id(shop)) or Parcel(shop) for shop, _, _ in batch}
        numbers = {key: number for number, key in enumerate(parcels)}
        yield [(numbers[id(shop)], rule, row) for shop, rule, row in batch], *parcels.values()


def _batches(cells: list[Cell], workers: int) -> Iterator[list[Cell]]:
    """Neighbouring cells, which mostly share their instance, in tasks of about equal work."""
    total = sum(cell.work + _CALL_WORK for cell in cells)
    size = min(_BATCH_WORK, total / (4 * workers))
    begin = work = 0
    for end, cell in enumerate(cells, 1):
        work += cell.work + _CALL_WORK
        if work >= size or end == len(cells):
            yield cells[begin:end]
            begin, work = end, 0


def _on(executor: Any, cells: list[Cell], workers: int) -> Generator[list[Row], None, None]:
    with closing(completed(executor, _run_task, _tasks(_batches(cells, workers)))) as results:
        for _, rows in results:
            yield rows


def _here(cells: list[Cell], threads: int) -> Generator[list[Row], None, None]:
    """Small cells run side by side, since kernels release the GIL.

    A large one takes all threads, and is called from this thread, where Ctrl-C reaches it.
    """
    pool = ThreadPoolExecutor(threads, "fastsgs-grid")
    try:
        yield from _on(pool, [cell for cell in cells if cell.work <= _BATCH_WORK], threads)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
    for cell in cells:
        if cell.work > _BATCH_WORK:
            yield [_run(*cell, threads)]
