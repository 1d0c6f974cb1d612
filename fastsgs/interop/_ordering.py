"""The two ways to order a machine's operations in CP-SAT, on the machine's own clock."""

from itertools import combinations, permutations
from typing import Any

import numpy as np

from fastsgs._arrays import Array
from fastsgs._bounds.tours import closure
from fastsgs._model.timing import Timing
from fastsgs.interop._machines import Line
from fastsgs.interop._operations import Hints, Operations

_OUTSIDE = 0  # The circuit's node for the machine's start and end; operation i is node i + 1.


class Ordering:
    """The constraints of one machine, and the Booleans that order its line."""

    def __init__(self, operations: Operations, line: Line, circuit: bool) -> None:
        self.line, self._operations, self._model = line, operations, operations.model
        self._start = [operations.own_start[option] for option in line.options.tolist()]
        self._chosen = [operations.chosen[option] for option in line.options.tolist()]
        self.before: dict[tuple[int, int], Any] = {}  # i < j: whether i runs before j.
        self.arcs: dict[tuple[int, int], Any] = {}  # Whether one node directly follows another.
        self._add_no_overlap()
        if line.has_setups:
            self._add_pairs()
        if circuit:
            self._add_circuit()

    @property
    def always_works(self) -> bool:
        """Whether some operation has no other machine."""
        return not all(self._chosen)

    def _add_no_overlap(self) -> None:
        """Each interval takes in the setup that its operation cannot avoid."""
        model, relaxed, options = self._model, self._operations.relaxed, self.line.options
        blocks = zip(
            relaxed.setups.floor[options].tolist(), relaxed.work[options].tolist(), strict=True
        )
        model.add_no_overlap(
            model.new_optional_fixed_size_interval_var(start - floor, work, chosen[0], "")
            if chosen
            else model.new_fixed_size_interval_var(start - floor, work, "")
            for start, chosen, (floor, work) in zip(self._start, self._chosen, blocks, strict=True)
        )

    def _add_pairs(self) -> None:
        """One Boolean for each two operations, which keeps them the least possible time apart."""
        model, line, start, chosen = self._model, self.line, self._start, self._chosen
        lag = closure(line.setup + line.duration[:, None])
        for i, time in enumerate((line.opening[:, None] + lag).min(axis=0).tolist()):
            model.add(start[i] >= time).only_enforce_if(chosen[i])
        lags, job = lag.tolist(), line.shop.job[line.operations].tolist()
        for i, j in combinations(range(len(start)), 2):
            self.before[i, j] = literal = model.new_bool_var("")
            both = chosen[i] + chosen[j]
            model.add(start[j] - start[i] >= lags[i][j]).only_enforce_if([literal, *both])
            model.add(start[i] - start[j] >= lags[j][i]).only_enforce_if([~literal, *both])
            if job[i] == job[j] and lags[j][i] + line.duration[i] > 0:
                model.add_bool_or([literal])
            elif both:
                model.add_bool_and(both).only_enforce_if(~literal)

    def _add_circuit(self) -> None:
        """One Boolean for each direct successor, which charges exactly its setup.

        It builds on the pairs, which let the solver reason about order before adjacency.
        """
        model, line, start = self._model, self.line, self._start
        setup, duration = line.setup.tolist(), line.duration.tolist()
        for i, j in permutations(range(-1, len(start)), 2):
            self.arcs[i + 1, j + 1] = arc = model.new_bool_var("")
            if j < 0:
                continue
            if line.banned[i + 1, j]:
                model.add_bool_or([~arc])
            time = int(line.first[j]) if i < 0 else setup[i][j]
            ready = line.free if i < 0 else start[i] + duration[i]
            model.add(start[j] >= ready + time).only_enforce_if(arc)
            if time and not line.shop.anticipatory:
                arrival = self._operations.own_arrival(int(line.options[j]))
                model.add(start[j] >= arrival + time).only_enforce_if(arc)
            if i >= 0:
                model.add_implication(arc, self.before[i, j] if i < j else ~self.before[j, i])
        skips = [(i + 1, i + 1, ~chosen[0]) for i, chosen in enumerate(self._chosen) if chosen]
        if not self.always_works:
            self.arcs[_OUTSIDE, _OUTSIDE] = unused = model.new_bool_var("")
            model.add_bool_and([skip for *_, skip in skips]).only_enforce_if(unused)
        model.add_circuit([(i, j, arc) for (i, j), arc in self.arcs.items()] + skips)

    def _length(self, into: Array, out_of: Array | int) -> Any:
        cost = np.zeros((len(into) + 1,) * 2, np.int64)
        cost[1:, 1:], cost[1:, _OUTSIDE], cost[_OUTSIDE, 1:] = self.line.setup, out_of, into
        return sum(int(cost[pair]) * arc for pair, arc in self.arcs.items() if cost[pair])

    def setup_into(self, j: int) -> Any:
        """The setup before an operation of the line, in a circuit; 0 if it runs elsewhere."""
        times = [self.line.first[j], *self.line.setup[:, j]]
        return sum(int(time) * self.arcs[i, j + 1] for i, time in enumerate(times) if time)

    def setup_time(self) -> Any:
        """The circuit's setups."""
        return self._length(self.line.first, 0)

    def busy_time(self, tail: Array) -> Any:
        """The circuit's length, from time 0 to the tail of its last operation."""
        head = np.maximum(self._operations.own_head[self.line.options], self.line.opening)
        durations = zip(self.line.duration.tolist(), self._chosen, strict=True)
        return self._length(head, tail) + sum(d * on[0] if on else d for d, on in durations)

    def hints(self, timing: Timing, position: Array) -> Hints:
        """The Booleans' values, given each operation's position in the schedule's order."""
        operations = self.line.operations
        here = np.flatnonzero(timing.machine[operations] == self.line.machine)
        order = here[np.argsort(position[operations[here]])].tolist()
        rank = {i: place for place, i in enumerate(order)}
        nodes = [_OUTSIDE, *(i + 1 for i in order)]
        taken = set(zip(nodes, nodes[1:] + nodes[:1], strict=True))
        return [
            (literal, rank.get(i, -1) < rank.get(j, len(rank)))
            for (i, j), literal in self.before.items()
        ] + [(arc, pair in taken) for pair, arc in self.arcs.items()]

    def sequence(self, solver: Any, start: Array, machine: Array) -> Array:
        """The machine's operations in the solver's order."""
        operations = self.line.operations
        here = machine[operations] == self.line.machine
        place = np.zeros(len(operations), np.int64)
        if self.arcs:
            successor = {i: j for (i, j), arc in self.arcs.items() if solver.boolean_value(arc)}
            node = _OUTSIDE
            for rank in range(here.sum()):
                node = successor[node]
                place[node - 1] = rank
        else:
            # Pairs can form a cycle only at one instant and with no setups: any order of it fits.
            for (i, j), literal in self.before.items():
                place[j if solver.boolean_value(literal) else i] += here[i] and here[j]
        order = np.lexsort((place, self.line.duration, start[operations]))
        return operations[order[here[order]]]
