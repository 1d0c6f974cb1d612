"""An exact model for OR-Tools CP-SAT, which can start from a fastsgs schedule."""

from typing import TYPE_CHECKING, Any

import numpy as np

from fastsgs._arguments import choice
from fastsgs._bounds.relaxation import relax
from fastsgs._extras import require
from fastsgs._model.clocks import worked
from fastsgs._model.core import core_of
from fastsgs._model.instance import Instance
from fastsgs._model.objectives import Objective, goal_of
from fastsgs._model.pins import Fixed, Time, pin
from fastsgs._model.schedule import Schedule
from fastsgs._model.timing import Timing, timing_of
from fastsgs.interop._costs import Costs
from fastsgs.interop._horizon import horizon_of
from fastsgs.interop._limits import Holding
from fastsgs.interop._machines import Line, lines_of
from fastsgs.interop._operations import Operations
from fastsgs.interop._ordering import Ordering
from fastsgs.interop._shared import require_feasible

if TYPE_CHECKING:
    from ortools.sat.python import cp_model

__all__ = ["Model"]


class Model:
    """A CP-SAT model of a shop. Add constraints of your own to `model`, over `start`.

    Parameters
    ----------
    instance, objective, fixed, now
        As for `fastsgs.solve`.
    formulation
        "pairs" has one Boolean for each two operations of a machine. It is the stronger one, but
        needs anticipatory setups that obey the triangle inequality, and cannot add them up.
        "circuit" serves any shop and objective. By default each machine gets pairs where they are
        exact, and a circuit otherwise.
    horizon
        No job is complete later. The default leaves room for any order of the operations.

    Attributes
    ----------
    model
        The `cp_model.CpModel`.
    start, end
        For each operation, an integer variable and an expression, in elapsed ticks.
    runs_on
        For each operation, `{machine: literal}`, of which one holds. Without a choice it is True.
    scale, objective_scale
        How many ticks make a unit of time, and how many of the solver's units make one of the
        objective. Both are 1 unless the shop has decimals.
    formulation
        "circuit" if any machine has one, otherwise "pairs".
    """

    def __init__(
        self,
        instance: Instance,
        objective: Objective = "makespan",
        *,
        formulation: str | None = None,
        fixed: Fixed = None,
        now: Time | None = None,
        horizon: Time | None = None,
    ) -> None:
        self._cp = cp = require("ortools.sat.python.cp_model", "cpsat")
        if formulation is not None:
            formulation = choice(formulation, ("pairs", "circuit"), "formulation")
        self._problem = problem = pin(instance, fixed, now)
        self._goal = goal = goal_of(problem.instance, objective)
        relaxed = relax(problem.shop)
        self.scale: int = core_of(problem.instance).scale
        self.objective_scale: int = goal.unit.denominator
        self.model: cp_model.CpModel = cp.CpModel()
        self._operations = operations = Operations(
            self.model, problem, relaxed, horizon_of(problem, relaxed.completion, horizon)
        )
        self.start: list[cp_model.IntVar] = operations.start
        self.end: list[cp_model.LinearExpr] = operations.end
        self.runs_on: list[dict[int, Any]] = operations.runs_on
        self._orderings = [
            Ordering(operations, line, self._needs_circuit(line, formulation))
            for line in lines_of(problem.shop)
        ]
        circuit = any(ordering.arcs for ordering in self._orderings)
        self.formulation: str = formulation or ("circuit" if circuit else "pairs")
        limits = problem.shop.limits
        self._holding = limits and Holding(operations, self._orderings, limits)
        self._costs = Costs(operations, self._orderings, goal)
        # Earliest start first finds a first schedule at once, where the default search is slow to.
        self.model.add_decision_strategy(self.start, cp.CHOOSE_LOWEST_MIN, cp.SELECT_MIN_VALUE)
        if fault := self.model.validate():
            raise ValueError(
                f"this shop's numbers are too large for CP-SAT; use coarser units ({fault:.80})"
            )

    def _needs_circuit(self, line: Line, formulation: str | None) -> bool:
        if not line.has_setups or formulation == "circuit":
            return line.has_setups
        if self._goal.weights.total_setup_time:
            objection = "has setups, which pairs cannot add up for total_setup_time"
        elif objection := line.objection_to_pairs():
            objection += ", so pairs would rule out feasible schedules"
        if objection and formulation == "pairs":
            machine = core_of(self._problem.instance).label("machine", line.machine)
            raise ValueError(f'{machine} {objection}; use formulation="circuit"')
        return bool(objection)

    def hint(self, schedule: Schedule) -> None:
        """Hint every variable of the model with a feasible schedule, in place of earlier hints."""
        timing = self._admitted(schedule)
        hints = self._operations.hints(timing) + self._costs.hints(timing)
        hints += self._holding.hints(timing) if self._holding else []
        position = np.argsort(timing.order)
        for ordering in self._orderings:
            hints += ordering.hints(timing, position)
        self.model.clear_hints()
        for variable, value in hints:
            self.model.add_hint(variable, value)

    def _admitted(self, schedule: Schedule) -> Timing:
        """The schedule in the model's ticks, if the model admits it."""
        require_feasible(schedule)
        problem, given = self._problem, timing_of(schedule)
        if schedule.instance != problem.instance:
            raise ValueError("the schedule is for another instance than the model's")
        exact, scale = given.start.astype(object) * self.scale, given.core.scale
        timing = Timing(
            problem.instance, (exact // scale).astype(np.int64), given.order, given.machine
        )
        shop, machine = problem.shop, timing.machine.copy()
        machine[problem.pinned] = problem.pinned_machine
        # The first unpinned operation of a machine needs its setup after the starting point.
        rest = timing.order[~np.isin(timing.order, problem.pinned)]
        first = rest[np.diff(machine[rest], prepend=-1) != 0]
        hosts, early = machine[first], timing.start < self._operations.earliest
        setup = timing.core.setup_ticks(hosts, shop.machine_family[hosts], shop.family[first])
        opening = worked(shop.clocks, hosts, shop.machine_free[hosts]) + setup
        early[first] |= timing.own_start[first] < opening
        late = timing.end > self._operations.latest_end
        advice = "use Schedule.from_sequences to move it left"
        for wrong, cause in (
            (exact % scale != 0, f"between two of the model's ticks; {advice}"),
            (machine != timing.machine, "on another machine than `fixed` says"),
            (early, "earlier than `fixed` and `now` allow"),
            (late, "later than `fixed` and `horizon` allow"),
        ):
            if wrong.any():
                o = int(wrong.argmax())
                when = given.core.time_text(int(given.start[o]))
                raise ValueError(f"{given.core.describe(o)} starts at {when}, {cause}")
        return timing

    def schedule(self, solver: "cp_model.CpSolver | cp_model.CpSolverSolutionCallback") -> Schedule:
        """The solution in a `CpSolver` that has solved `model`, or in a solution callback."""
        if len(solver.response_proto.solution) < len(self.start):
            status = self._cp.CpSolver().status_name(solver.response_proto.status)
            raise ValueError(
                f"CP-SAT has found no schedule (status {status}); "
                "give it more time or a hint, or check the constraints that you added"
            )
        start = np.array([solver.value(variable) for variable in self.start], np.int64)
        machine = np.array(
            [next(k for k in on if solver.boolean_value(on[k])) for on in self.runs_on]
        )
        lines = [ordering.sequence(solver, start, machine) for ordering in self._orderings]
        schedule = self._problem.schedule(start, np.concatenate([start[:0], *lines]), machine)
        schedule.validate()
        return schedule
