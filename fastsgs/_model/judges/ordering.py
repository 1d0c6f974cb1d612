"""Recovers each machine's order of operations from start times.

Only operations of zero duration can share a start on one machine. Their order then decides the
setups, so it is searched for.
"""

from collections.abc import Iterator
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np

from fastsgs._arrays import Array

if TYPE_CHECKING:
    from fastsgs._model.timing import Timing

_SEARCH_EFFORT = 10**7  # The search holds the travelling salesman problem, so it is capped.


def families_before(timing: "Timing", order: Array) -> tuple[Array, Array]:
    """Along a machine order: the operation just before (or -1), and the machine's family then."""
    machine, family = timing.machine[order], timing.core.shop.family
    before = np.where(np.diff(machine, prepend=-1) == 0, np.roll(order, 1), -1)
    leads = before < 0
    if timing.record is not None:
        leads |= timing.record.holds(len(family))[before]
    return before, np.where(leads, timing.machine_family[machine], family[before])


def predecessors(timing: "Timing", order: Array) -> tuple[Array, Array]:
    """Along a machine order: the operation just before on the machine (or -1), and the setup."""
    core, (before, left_in) = timing.core, families_before(timing, order)
    return before, core.setup_ticks(timing.machine[order], left_in, core.shop.family[order])


def machine_order(timing: "Timing", operations: Array) -> Array:
    """`operations` by machine, then in an order that is feasible if any is: theirs, if that is."""
    start, end = timing.own_start, timing.own_end
    order = operations[np.lexsort([key[operations] for key in (end, start, timing.machine)])]
    machine = timing.machine[order]
    tied = (np.diff(machine) == 0) & (np.diff(start[order]) == 0) & (np.diff(end[order]) == 0)
    if not tied.any():
        return order
    before, setup = predecessors(timing, order)
    floor = np.zeros_like(end) if timing.core.shop.anticipatory else timing.own_arrival
    free = np.where(before < 0, timing.own_opening[order], end[before])
    cramped = (setup > 0) & (np.maximum(free, floor[order]) + setup > start[order])
    left_in = families_before(timing, order)[1]
    cramped |= timing.core.is_forbidden(machine, left_in, timing.core.shop.family[order])
    for k in np.intersect1d(machine[1:][tied], machine[cramped]).tolist():
        line = slice(*np.searchsorted(machine, [k, k + 1]))
        order[line] = _untie(timing, k, order[line].tolist(), floor)
    return order


def _untie(timing: "Timing", machine: int, line: list[int], floor: Array) -> list[int]:
    """Depth-first search over the orders within ties; `line` itself if none is feasible.

    No setup begins before its operation's `floor`. Tied operations of one family and floor are
    interchangeable, so a state only counts how many of each such kind are left.
    """
    core, start, end = timing.core, timing.own_start, timing.own_end
    shop, groups, riders = core.shop, [], {}
    for _, tie in groupby(line, lambda o: (start[o], end[o])):
        kinds: dict[tuple[int, int], list[int]] = {}
        for o in tie:
            kinds.setdefault((shop.family[o], floor[o]), []).append(o)
        # Operations of a kind with no setup among themselves can ride along with its first. An
        # order returns to that kind only after one that cannot, or after a new kind.
        riding = [
            ops
            for (f, _), ops in kinds.items()
            if not (core.setup_ticks(machine, f, f) or core.is_forbidden(machine, f, f))
        ]
        visits = len(riding) + sum(map(len, kinds.values())) - sum(map(len, riding))
        for ops in riding:
            if len(ops) > visits:
                riders[ops[0]] = ops[1 : len(ops) - visits + 1]
                del ops[1 : len(ops) - visits + 1]
        groups.append(list(kinds.values()))
    size = len(line) - sum(map(len, riders.values()))
    effort = _SEARCH_EFFORT + 100 * len(line)

    def moves(before: int | None, group: int, left: tuple[int, ...]) -> Iterator[tuple]:
        nonlocal effort
        if not any(left):
            group, left = group + 1, tuple(map(len, groups[group + 1]))
        free = timing.own_opening[line[0]] if before is None else end[before]
        family = timing.machine_family[machine] if before is None else shop.family[before]
        kinds = [i for i, count in enumerate(left) if count]
        heads = np.array([groups[group][i][-left[i]] for i in kinds])
        setup = core.setup_ticks(machine, family, shop.family[heads])
        fits = np.maximum(free, floor[heads]) + setup <= start[heads]
        for at in np.flatnonzero(fits & ~core.is_forbidden(machine, family, shop.family[heads])):
            i, effort = kinds[at], effort - 50 - len(left)
            yield int(heads[at]), group, (*left[:i], left[i] - 1, *left[i + 1 :])

    path: list[int] = []
    stack, seen = [moves(None, -1, ())], set()
    while stack and len(path) < size:
        move = next(stack[-1], None)
        if move is None:
            stack.pop()
            del path[-1:]
        elif (state := (shop.family[move[0]], move[1], move[2])) not in seen:
            seen.add(state)
            path.append(move[0])
            stack.append(moves(*move))
        if effort < 0:
            raise ValueError(
                f"too many operations of zero duration share a start on "
                f"{core.label('machine', machine)} to work out their order; "
                "give it with Schedule(instance, start, sequences=...)"
            )
    return [o for head in path for o in (head, *riders.get(head, ()))] or line
