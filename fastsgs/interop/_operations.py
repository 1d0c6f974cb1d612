"""CP-SAT's variables for operations: their machines, and their times on two clocks."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fastsgs._arrays import Array
from fastsgs._bounds.relaxation import Relaxation
from fastsgs._model.clocks import breaks, start_at, worked
from fastsgs._model.pins import Problem
from fastsgs._model.timing import Timing

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpModel

Hints = list[tuple[Any, Any]]

_ARRIVAL, _SETUP = "arrival", "setup"
_MOST_BREAKS = 10**6  # Each is a Boolean for every operation that could meet it.


class _Reading(NamedTuple):
    """The elapsed time at which a machine's clock shows an option's own time + `shift`."""

    option: int
    shift: int | str  # Or _ARRIVAL or _SETUP, for the own time of its job's arrival or its setup.
    elapsed: Any
    edges: Array  # The own time of each break.
    passed: list[Any]


class Operations:
    """Starts and ends in elapsed time, and for each option its start on its machine's clock.

    The variables of an option that is not chosen mean nothing, and bind nothing else.
    """

    def __init__(
        self, model: "CpModel", problem: Problem, relaxed: Relaxation, horizon: int
    ) -> None:
        self.model, self.relaxed, self.horizon = model, relaxed, horizon
        self._problem, self._shop = problem, problem.shop
        self._set_windows()
        self.chosen: dict[int, list[Any]] = {}  # For each option its literal, if it needs one.
        self.own_start: dict[int, Any] = {}
        self._own: dict[str, dict[int, Any]] = {_ARRIVAL: {}, _SETUP: {}}
        self._arrivals: dict[int, Any] = {}  # Of the operations that have precedences.
        self._readings: list[_Reading] = []
        self._ends: dict[int, Any] = {}  # Those that are variables.
        self._room = _MOST_BREAKS
        windows = enumerate(zip(self.earliest.tolist(), self._latest.tolist(), strict=True))
        self.start = [model.new_int_var(*window, f"start {o}") for o, window in windows]
        self.end: list[Any] = []
        self.runs_on: list[dict[int, Any]] = []
        pins = dict(zip(problem.pinned.tolist(), problem.pinned_machine.tolist(), strict=True))
        for o, start in enumerate(self.start):
            if o in pins:
                self.runs_on.append({k: k == pins[o] for k in self._machines(o)})
                self.end.append(start + int(self.latest_end[o] - self.earliest[o]))
            else:
                self._add_operation(o)
        for o, arrival in self._arrivals.items():
            model.add_max_equality(arrival, self._awaited(o))

    def _set_windows(self) -> None:
        problem, shop, relaxed = self._problem, self._shop, self.relaxed
        first, host = shop.option_first[:-1], shop.option_machine
        self.own_head = relaxed.head + relaxed.setups.floor
        self._head = start_at(shop.clocks, host, self.own_head)
        self.earliest = np.minimum.reduceat(self._head, first)
        self.earliest[problem.pinned] = problem.pinned_start
        machine = host[first]
        machine[problem.pinned] = problem.pinned_machine
        self.latest_end = self.horizon - relaxed.tail[first]
        pinned = Timing(problem.instance, self.earliest.copy(), None, machine)
        self.latest_end[problem.pinned] = pinned.end[problem.pinned]
        self._latest = self.latest_end - shop.duration
        self._latest[problem.pinned] = problem.pinned_start
        latest = worked(shop.clocks, host, self.latest_end[relaxed.operation])
        self._own_latest = np.maximum(latest - shop.option_duration, self.own_head)

    def _options(self, operation: int) -> range:
        return range(*self._shop.option_first[operation : operation + 2])

    def _machines(self, operation: int) -> list[int]:
        return self._shop.option_machine[self._options(operation)].tolist()

    def arrival(self, operation: int) -> Any:
        """When the job, and all else that it waits for, is ready for an unpinned operation."""
        limits = self._shop.limits
        if not (limits and (limits.ready[operation] or self._parts(operation))):
            return self._after(int(self._shop.job[operation]), operation)
        if operation not in self._arrivals:
            self._arrivals[operation] = self.model.new_int_var(0, self.horizon, "")
        return self._arrivals[operation]

    def _parts(self, operation: int) -> list[int]:
        limits = self._shop.limits
        assert limits is not None
        return limits.before[slice(*limits.before_first[operation : operation + 2])].tolist()

    def _awaited(self, operation: int) -> list[Any]:
        shop = self._shop
        assert shop.limits is not None
        parts = [self.end[o] + int(shop.lag[o]) for o in self._parts(operation)]
        job = self._after(int(shop.job[operation]), operation)
        return [job, int(shop.limits.ready[operation]), *parts]

    def completion(self, job: int) -> Any:
        """When the job is complete."""
        return self._after(job, int(self._shop.job_first[job + 1]))

    def _after(self, job: int, operation: int) -> Any:
        if operation == self._shop.job_next[job]:
            return int(self._shop.job_ready[job])
        return self.end[operation - 1] + int(self._shop.lag[operation - 1])

    def _add_operation(self, o: int) -> None:
        model, shop, options, start = self.model, self._shop, self._options(o), self.start[o]
        literals: list[Any] = [model.new_bool_var("") for _ in options] if len(options) > 1 else []
        self.runs_on.append(dict(zip(self._machines(o), literals or [True], strict=True)))
        model.add(start >= self.arrival(o))
        ends = []
        for n, option in enumerate(options):
            self.chosen[option] = literals[n : n + 1]
            ends.append(self._add_option(o, option))
        if not literals:
            self.end.append(ends[0])
            if shop.has_calendars:
                model.add(ends[0] <= int(self.latest_end[o]))
            return
        model.add_exactly_one(literals)
        self._ends[o] = end = model.new_int_var(0, int(self.latest_end[o]), f"end {o}")
        self.end.append(end)
        durations = shop.option_duration[options].tolist()
        model.add(end >= start + sum(d * on for d, on in zip(durations, literals, strict=True)))
        for own_end, literal in zip(ends, literals, strict=True):
            model.add(end == own_end).only_enforce_if(literal)

    def _add_option(self, o: int, option: int) -> Any:
        """Its end, if it is chosen."""
        model, chosen, start = self.model, self.chosen[option], self.start[o]
        duration = int(self._shop.option_duration[option])
        if not self._meets_breaks(option):
            self.own_start[option] = start
            if chosen:
                model.add(start >= int(self._head[option])).only_enforce_if(chosen)
            return start + duration
        window = int(self.own_head[option]), int(self._own_latest[option])
        self.own_start[option] = own = model.new_int_var(*window, "")
        model.add(start == self._read(option, 0, own, *window)).only_enforce_if(chosen)
        if duration <= 1:
            return start + duration
        # The work is done one tick after its last tick begins.
        return self._read(option, duration - 1, own, *window) + 1

    def _meets_breaks(self, option: int) -> bool:
        machine = self._shop.option_machine[option]
        return worked(self._shop.clocks, machine, self.horizon + 1) <= self.horizon

    def own_arrival(self, option: int) -> Any:
        """What the option's machine shows when its job arrives, or more."""
        arrival = self.arrival(int(self.relaxed.operation[option]))
        machine = self._shop.option_machine[option]
        if isinstance(arrival, int):
            return int(worked(self._shop.clocks, machine, arrival))
        if not self._meets_breaks(option):
            return arrival
        if option not in self._own[_ARRIVAL]:
            o = self.relaxed.operation[option]
            lowest = 0 if o in self._arrivals else int(self.earliest[o - 1])
            window = int(worked(self._shop.clocks, machine, lowest)), int(self._own_latest[option])
            self._own[_ARRIVAL][option] = own = self.model.new_int_var(*window, "")
            elapsed = self._read(option, _ARRIVAL, own, *window)
            self.model.add(elapsed >= arrival).only_enforce_if(self.chosen[option])
        return self._own[_ARRIVAL][option]

    def setup_start(self, option: int, setup: Any) -> Any:
        """When the option's setup of this length begins, in elapsed time."""
        latest = int(self._own_latest[option])
        self._own[_SETUP][option] = own = self.model.new_int_var(0, latest, "")
        self.model.add(own == self.own_start[option] - setup).only_enforce_if(self.chosen[option])
        return self._read(option, _SETUP, own, 0, latest) if self._meets_breaks(option) else own

    def _read(self, option: int, shift: int | str, own: Any, low: int, high: int) -> Any:
        """`start_at` for `own` + `shift`: a Boolean for each break adds its length once passed."""
        model, clocks = self.model, self._shop.clocks
        machine = int(self._shop.option_machine[option])
        own, low, high = (
            time + (0 if isinstance(shift, str) else shift) for time in (own, low, high)
        )
        begin, end = start_at(clocks, machine, [low, high]).tolist()
        closed = breaks(clocks, machine, begin, end, self._room + 1)
        if len(closed) > self._room:
            raise ValueError(
                f"the operations can meet more than {_MOST_BREAKS:,} breaks in all, too many for "
                "CP-SAT; give a horizon, such as the end of a schedule that you have"
            )
        self._room -= len(closed)
        elapsed, edges = model.new_int_var(begin, end, ""), worked(clocks, machine, closed[:, 0])
        passed = [model.new_bool_var("") for _ in closed]
        for literal, edge, closes in zip(
            passed, edges.tolist(), closed[:, 0].tolist(), strict=True
        ):
            model.add(own >= edge).only_enforce_if(literal)
            model.add(own < edge).only_enforce_if(~literal)
            model.add(elapsed < closes).only_enforce_if(~literal)
        lengths = (closed[:, 1] - closed[:, 0]).tolist()
        pauses = sum(length * literal for length, literal in zip(lengths, passed, strict=True))
        model.add(elapsed == own + (begin - low) + pauses)
        self._readings.append(_Reading(option, shift, elapsed, edges, passed))
        return elapsed

    def hints(self, timing: Timing) -> Hints:
        """The variables' values in a schedule."""
        shop, operation = self._shop, self.relaxed.operation
        taken = timing.machine[operation] == shop.option_machine
        start = np.where(taken, timing.own_start[operation], self.own_head)
        named = {_ARRIVAL: timing.own_arrival, _SETUP: timing.own_start - timing.setup}
        named = {
            what: np.where(taken, own[operation], self.own_head) for what, own in named.items()
        }
        hints: Hints = list(zip(self.start, timing.start.tolist(), strict=True))
        hints += [(end, int(timing.end[o])) for o, end in self._ends.items()]
        hints += [(on[0], bool(taken[option])) for option, on in self.chosen.items() if on]
        hints += [(arrival, int(timing.arrival[o])) for o, arrival in self._arrivals.items()]
        for what, variables in self._own.items():
            hints += [(own, int(named[what][option])) for option, own in variables.items()]
        for option, shift, elapsed, edges, passed in self._readings:
            own = int(named[shift][option] if isinstance(shift, str) else start[option] + shift)
            if not shift:
                hints.append((self.own_start[option], own))
            hints.append((elapsed, int(start_at(shop.clocks, shop.option_machine[option], own))))
            hints += zip(passed, (own >= edges).tolist(), strict=True)
        return hints
