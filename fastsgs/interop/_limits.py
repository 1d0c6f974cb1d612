"""Earliest starts, deadlines, work that must not pause, and resources in CP-SAT."""

from collections import defaultdict
from typing import Any

from fastsgs._model.limits.layout import RUN, SETUP, Limits
from fastsgs._model.shop import NO_DUE
from fastsgs._model.timing import Timing
from fastsgs.interop._operations import Hints, Operations
from fastsgs.interop._ordering import Ordering


class Holding:
    """Adds the limits to the model. Each resource is a cumulative constraint in elapsed time."""

    def __init__(self, operations: Operations, orderings: list[Ordering], limits: Limits) -> None:
        self._operations, self._model, self._limits = operations, operations.model, limits
        self._spans: list[tuple[int, int, Any, Any]] = []  # Option, `during`, size and end.
        holds = defaultdict(list)
        for ordering in orderings:
            for i, option in enumerate(ordering.line.options.tolist()):
                self._add_bounds(option)
                held = limits.held[slice(*limits.held_first[option : option + 2])].tolist()
                kinds = sorted(set(limits.during[held].tolist()))
                since = None
                if ordering.arcs and any(kind & SETUP for kind in kinds):
                    since = operations.setup_start(option, ordering.setup_into(i))
                spans = {kind: self._span(option, kind, since) for kind in kinds}
                for r in held:
                    holds[r].append(spans[limits.during[r]])
        for r, spans_of in holds.items():
            free = limits.unit_free[slice(*limits.unit_first[r : r + 2])].tolist()
            spans_of += [self._model.new_fixed_size_interval_var(0, t, "") for t in free if t]
            self._model.add_cumulative(spans_of, [1] * len(spans_of), len(free))

    def _add_bounds(self, option: int) -> None:
        operations, limits, model = self._operations, self._limits, self._model
        o, chosen = operations.relaxed.operation[option], operations.chosen[option]
        start, end = operations.start[o], operations.end[o]
        if limits.earliest[o]:
            model.add(start >= int(limits.earliest[o]))
        if limits.deadline[o] < NO_DUE:
            model.add(end <= int(limits.deadline[o]))
        if limits.uninterrupted[o]:
            duration = int(operations.relaxed.shop.option_duration[option])
            model.add(end <= start + duration).only_enforce_if(chosen)

    def _span(self, option: int, during: int, setup_start: Any) -> Any:
        """The interval in which the option holds a unit. One of no size holds none."""
        operations, model = self._operations, self._model
        o, (present,) = operations.relaxed.operation[option], operations.chosen[option] or [True]
        start, shop = operations.start[o], operations.relaxed.shop
        begin = setup_start if during & SETUP and setup_start is not None else start
        least = int(shop.option_duration[option]) if during & RUN else 0
        if begin is start and not (least and shop.has_calendars):
            return model.new_optional_fixed_size_interval_var(start, least, present, "")
        size = model.new_int_var(least, max(least, operations.horizon), "")
        end = model.new_int_var(0, operations.horizon, "")
        model.add(end == (operations.end[o] if during & RUN else start))
        self._spans.append((option, during, size, end))
        return model.new_optional_interval_var(begin, size, end, present, "")

    def hints(self, timing: Timing) -> Hints:
        """The variables' values in a schedule."""
        hints: Hints = []
        relaxed = self._operations.relaxed
        for option, during, size, end in self._spans:
            o = relaxed.operation[option]
            begin = (timing.setup_start if during & SETUP else timing.start)[o]
            until = int((timing.end if during & RUN else timing.start)[o])
            taken = timing.machine[o] == relaxed.shop.option_machine[option]
            unused = int(relaxed.shop.option_duration[option]) if during & RUN else 0
            hints += [(end, until), (size, until - int(begin) if taken else unused)]
        return hints
