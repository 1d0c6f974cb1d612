"""What a run of `sample` or `solve` found."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

from fastsgs._arrays import Array
from fastsgs._model.judges.feasibility import InfeasibleError
from fastsgs._model.judges.limits import missed
from fastsgs._model.objectives import Goal, goal_of
from fastsgs._model.pins import Fixed, Problem, Time, pin
from fastsgs._model.schedule import Schedule
from fastsgs._model.timing import timing_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NONE_FOUND = "no schedule was found that meets all limits. In the one that misses least,"
_NAMED = 5  # The most misses that an error lists.


def bound_of(problem: Problem, goal: Goal) -> int:
    """A lower bound in the kernels' integers."""
    from fastsgs._bounds import weighted_bound

    return weighted_bound(problem.shop, goal.weights)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Result:
    """The best schedules of a run.

    Attributes
    ----------
    schedules
        Distinct schedules, best first.
    objective
        What was minimised: a name, or a dict of weights.
    passes
        How many passes of a scheme ran.
    seed
        The seed that repeats the run.
    seconds
        The time that the run took, without compiling.
    values
        The objective of each pass, with `record=True`; otherwise None.
    improvements
        `(seconds, value)` for each time that the best value fell.
    interrupted
        Whether Ctrl-C ended the run.
    """

    __module__ = "fastsgs"  # So that pickles name no private module.

    schedules: list[Schedule]
    objective: str | dict[str, float]
    passes: int
    seed: int
    seconds: float
    values: Array | None = None
    improvements: list[tuple[float, float]] = field(default_factory=list)
    interrupted: bool = False
    _fixed: Fixed = None
    _now: Time | None = None
    _bound: int | None = None  # In the kernels' integers, if the run has one already.

    @property
    def best(self) -> Schedule:
        """The best schedule."""
        return self.schedules[0]

    @cached_property
    def value(self) -> float:
        """The objective of the best schedule."""
        return self.best.objective(self.objective)

    @cached_property
    def lower_bound(self) -> float:
        """No schedule that follows the run's pins on each machine is better. Found on first use."""
        goal, bound = goal_of(self.best.instance, self.objective), self._bound
        if bound is None:
            bound = bound_of(pin(goal.instance, self._fixed, self._now), goal)
        return goal.value(bound)

    @property
    def gap(self) -> float:
        """The distance from the lower bound as a share of the value: the most left to gain."""
        if self.value <= self.lower_bound:
            return 0.0
        return (self.value - self.lower_bound) / max(abs(self.value), abs(self.lower_bound))

    @property
    def optimal(self) -> bool:
        """Whether the value meets the lower bound, which proves that none is better."""
        return self.value <= self.lower_bound and not _misses(self.best)

    def summary(self) -> str:
        """The value, the gap to the lower bound and the effort, in one line."""
        quality = (
            "proved optimal"
            if self.optimal
            else f"lower bound {self.lower_bound}, gap {self.gap:.1%}"
        )
        quality = "infeasible" if _misses(self.best) else quality
        label = goal_of(self.best.instance, self.objective).label
        return (
            f"{label}{':' * ('=' in label)} {self.value} ({quality}); {self.passes:,} "
            f"{'pass' if self.passes == 1 else 'passes'} in {self.seconds:.3g} s"
            f"{', interrupted' if self.interrupted else ''}; seed {self.seed}"
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the best value over time, and return the Matplotlib axes."""
        from fastsgs._display.convergence import plot_improvements

        return plot_improvements(self, ax)

    def __repr__(self) -> str:
        return f"<Result: {self.summary()}>"

    def _repr_html_(self) -> str:
        from fastsgs._display.notebook import result_html

        return result_html(self)


def _misses(schedule: Schedule) -> bool:
    if (timing := timing_of(schedule)).core.shop.limits is None:
        return False
    from fastsgs._schemes.limits.tables import missed_by  # Listing shops need not wait for Numba.

    return missed_by(timing) > 0


def feasible_part(result: Result) -> Result | None:
    """The result without the schedules that miss a limit, if that leaves any."""
    schedules = [each for each in result.schedules if not _misses(each)]
    if len(schedules) == len(result.schedules):
        return result
    return replace(result, schedules=schedules) if schedules else None


def feasible(result: Result, opening: str = _NONE_FOUND) -> Result:
    """`feasible_part`, or an `InfeasibleError` that holds the result."""
    if (part := feasible_part(result)) is not None:
        return part
    timing = timing_of(result.best)
    found = list(missed(timing, timing.order))
    told = [f"{timing.core.describe(o)} {cause}" for o, cause in found[:_NAMED]]
    told += [f"and {len(found) - _NAMED:,} more"] * (len(found) > _NAMED)
    error = InfeasibleError(f"{opening} {'; '.join(told)}")
    error.result = result
    raise error


def feasible_pass(schedule: Schedule, seed: int = 0) -> Schedule:
    """`feasible` for a call that makes one schedule."""
    if _misses(schedule):
        result = Result(schedules=[schedule], objective="makespan", passes=1, seed=seed, seconds=0)
        feasible(result, "the schedule does not meet all limits:")
    return schedule
