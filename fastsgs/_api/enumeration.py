"""The schemes as branching schemes: a node has one child for each eligible candidate."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastsgs._api.embedding import candidates, new_state, place_on, undo
from fastsgs._api.packing import Shop, State, pack, to_schedule
from fastsgs._arrays import Array
from fastsgs._model.instance import Instance
from fastsgs._model.limits.intake import refuse_limits
from fastsgs._model.names import scheme_code
from fastsgs._model.schedule import Schedule, require_instance
from fastsgs._model.times import from_ticks
from fastsgs._runtime.jit import entry

_JOBS_A_CALL = 10**6  # A step looks at every job. Ctrl-C is heard between calls.


class Node(NamedTuple):
    depth: int  # From 1.
    operation: int
    machine: int
    start: float
    schedule: Schedule | None  # Of a leaf.


def enumerate_schedules(instance: Instance, sgs: str) -> Iterator[Schedule]:
    """One schedule for each leaf of the scheme's tree, lazily, depth first and lowest job first.

    Leaves may hold equal schedules; a `set` of them keeps the distinct ones. Ties for the pivot go
    to the lowest job. The trees grow exponentially, so only small shops can be run to the end.
    """
    shop = _packed(instance)
    nodes = _nodes(instance, shop, scheme_code(sgs), max(1, _JOBS_A_CALL // shop.n_candidates))
    return (schedule for *_, schedule in nodes if schedule is not None)


def _packed(instance: Instance) -> Shop:
    require_instance(instance)
    refuse_limits(instance, "enumerate_schedules")
    return pack(instance)


def walk(instance: Instance, sgs: str) -> Iterator[Node]:
    """Each node below the root."""
    return _nodes(instance, _packed(instance), scheme_code(sgs), 1)


def _nodes(instance: Instance, shop: Shop, scheme: int, stride: int) -> Iterator[Node]:
    state, scratch, depth = new_state(shop), np.empty((2, shop.n_candidates), np.int64), 0
    while True:
        depth, operation = _move_on(shop, state, scheme, *scratch, depth, stride)
        if depth == 0:
            return
        leaf = to_schedule(instance, shop, state) if depth == shop.n_operations else None
        start = from_ticks(int(state.start[operation]), shop.scale)
        yield Node(depth, operation, int(state.machine[operation]), start, leaf)


@entry
def _move_on(
    shop: Shop,
    state: State,
    scheme: int,
    operations: Array,
    machines: Array,
    depth: int,
    stride: int,
) -> tuple[int, int]:
    """Go `stride` nodes on, or to the next leaf. Returns the depth, 0 at the end, and operation.

    Children come in rising order, so the one just undone tells which is next, and no stack is kept.
    """
    visited = -1
    while True:
        size, i = candidates(shop, state, scheme, operations, machines), 0
        while i < size and operations[i] * shop.n_machines + machines[i] <= visited:
            i += 1
        if i < size:
            place_on(shop, state, scheme, operations[i], machines[i])
            depth, stride, visited = depth + 1, stride - 1, -1
            if stride == 0 or depth == shop.n_operations:
                return depth, operations[i]
        elif depth == 0:
            return 0, -1
        else:
            undone = undo(shop, state)
            depth, visited = depth - 1, undone * shop.n_machines + state.machine[undone]
