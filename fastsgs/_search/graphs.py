"""Makes the arrays that the search kernels work on."""

from typing import Any

import numpy as np

from fastsgs._arrays import Array
from fastsgs._schemes.measures import TOO_LARGE
from fastsgs._search.kernels.layout import NO_MACHINE, TABU_SLOTS, Brood, Graph, Plant


def blank_graph(lengths: Array, n_machines: int, time: type) -> Graph:
    """Jobs of these lengths. No operation has a machine yet, and all times are 0."""
    size, n_jobs = int(lengths.sum()), len(lengths)
    borders = (size + n_jobs + 2 + 2 * np.arange(n_machines)).astype(np.int32)
    n_nodes = int(borders[-1]) + 2
    operations = np.arange(size) + np.repeat(np.arange(1, n_jobs + 1), lengths)
    return Graph(
        n_operations=size,
        n_nodes=n_nodes,
        n_jobs=n_jobs,
        n_machines=n_machines,
        n_exits=0,
        anticipatory=True,
        has_setups=False,
        unit=1.0,
        operations=operations.astype(np.int32),
        last=(np.cumsum(lengths) + np.arange(n_jobs)).astype(np.int32),
        borders=borders,
        column=np.zeros(n_nodes, np.int32),
        setups=np.zeros(1, time),
        plant=None,
        machine=np.full(n_nodes, NO_MACHINE, np.int32),
        duration=np.zeros(n_nodes, time),
        row=np.zeros(n_nodes, np.int64),
        end=np.zeros(n_nodes, time),
        tail=np.zeros(n_nodes, time),
        **_scratch(n_nodes, time),
    )


def _scratch(n_nodes: int, time: type) -> dict[str, Any]:
    indices = ("before", "after", "order", "rank", "mark", "spare", "path")
    return {name: np.zeros(n_nodes, np.int32) for name in indices} | {
        "setup": np.zeros(n_nodes, time),
        "busy": np.zeros(n_nodes, np.int64),
        "tabu": np.zeros(TABU_SLOTS, np.int32),
        "random": np.zeros(16, np.int64),  # Padded: a cache line that two threads write is slow.
    }


def as_plant(
    graph: Graph, lag: Array, counts: Array, machine: Array, duration: Array, row: Array
) -> Graph:
    """The graph with a lag and so many options for each operation, and the options' values."""
    time = graph.end.dtype
    lags, first = np.zeros(graph.n_nodes, time), np.zeros(graph.n_nodes + 1, np.int64)
    lags[graph.operations], first[graph.operations + 1] = lag, counts
    graph.machine[graph.operations] = machine[np.cumsum(counts) - counts]  # Until one is chosen.
    options = machine.astype(np.int32), duration.astype(time), row.astype(np.int64)
    own = np.zeros(graph.n_nodes, np.int32), np.zeros(len(machine), np.int32)
    return graph._replace(plant=Plant(lags, np.cumsum(first), *options, *own))


def own_copy(graph: Graph) -> Graph:
    """The same graph, with changing arrays that no other thread has."""
    own = _scratch(graph.n_nodes, graph.end.dtype.type)
    own |= {"end": graph.end.copy(), "tail": graph.tail.copy()}
    if (plant := graph.plant) is not None:
        own |= {name: getattr(graph, name).copy() for name in ("machine", "duration", "row")}
        own["plant"] = plant._replace(option=plant.option.copy(), hint=plant.hint.copy())
    return graph._replace(**own)


def empty_brood(graph: Graph, size: int) -> Brood:
    """Vacant rows for `size` schedules."""
    return Brood(
        listed=np.zeros((size, graph.n_operations), np.int32),
        option=np.zeros((size, 0 if graph.plant is None else graph.n_nodes), np.int32),
        start=np.zeros((size, graph.n_nodes), graph.end.dtype),
        place=np.zeros((size, graph.n_nodes), np.int16),  # It only measures variety, so may wrap.
        busiest=np.zeros(size, np.int64),
        value=np.full(size, TOO_LARGE),
    )


def rows_of(brood: Brood, rows: Array | list[int]) -> Brood:
    """A copy of some rows."""
    return Brood(*[array.take(rows, axis=0) for array in brood])


def best_of(brood: Brood) -> Brood:
    """A copy of the best row."""
    return rows_of(brood, [int(brood.value.argmin())])
