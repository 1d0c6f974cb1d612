"""What a run minimises: one objective or a weighted sum of them, in exact integers."""

import math
from collections.abc import Mapping
from datetime import date
from fractions import Fraction
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fastsgs._arguments import choice, number
from fastsgs._arrays import Array
from fastsgs._model import times
from fastsgs._model.core import core_of
from fastsgs._model.names import (
    MAKESPAN,
    MAX_LATENESS,
    OBJECTIVES,
    TARDY_JOBS,
    TOTAL_FLOW_TIME,
    TOTAL_SETUP_TIME,
    TOTAL_TARDINESS,
    WEIGHTED,
)

if TYPE_CHECKING:
    from fastsgs._model.instance import Instance
    from fastsgs._model.timing import Timing

Objective = str | Mapping[str, float]

_LARGEST = 9 * 10**18


class Weights(NamedTuple):
    """A kernel's value is the sum of each weight times its objective in ticks."""

    makespan: int
    total_tardiness: int
    max_lateness: int
    tardy_jobs: int
    total_flow_time: int
    total_setup_time: int


class Goal(NamedTuple):
    """An objective for one instance. `goal_of` makes it."""

    instance: "Instance"
    given: str | dict[str, float]
    code: int  # Of the only objective, whose weight is then 1; otherwise WEIGHTED.
    weights: Weights
    unit: Fraction  # The user's value of a kernel's 1.

    @property
    def label(self) -> str:
        return label_of(self.given)

    def of(self, timing: "Timing") -> int:
        """The kernels' value of a schedule."""
        return sum(
            weight * timing.total_setup
            if code == TOTAL_SETUP_TIME
            else weight * objective_ticks(self.instance, code, timing.completion)
            for code, weight in enumerate(self.weights)
            if weight
        )

    def value(self, ticks: Any) -> Any:
        """A kernel's value, or an array of them, in the user's unit."""
        factor: float = self.unit.numerator
        if factor > 1:
            if isinstance(ticks, np.ndarray) and np.abs(ticks).max(initial=0) > _LARGEST // factor:
                factor = float(factor)
            ticks = ticks * factor
        return times.from_ticks(ticks, self.unit.denominator)

    def target(self, target: Any) -> int:
        """The largest kernel value that meets `target`; out of reach for None."""
        if target is None:
            return -(2**63)
        if isinstance(target, date | str) and self.given == OBJECTIVES[MAKESPAN]:
            target = core_of(self.instance).in_units([target], lambda _: "target")[0]
        limit = number(target, "target")
        ticks = math.floor(Fraction(target if isinstance(target, int) else limit) / self.unit)
        ticks += self.unit.denominator > 1 and self.value(ticks + 1) <= limit
        return max(-(2**63), min(ticks, 2**63 - 2))


def parsed(objective: Any) -> str | dict[str, float]:
    """A valid name, or valid weights by name, from either or from text such as "a=10,b=1"."""
    if isinstance(objective, str) and not set(objective) & set("=,"):
        return choice(objective, OBJECTIVES, "objective")
    if isinstance(objective, str):
        parts = [part.partition("=") for part in objective.split(",")]
        pairs = [(name.strip(), _read(text) if mark else 1) for name, mark, text in parts]
    elif isinstance(objective, Mapping):
        pairs = list(objective.items())
    else:
        return choice(objective, OBJECTIVES, "objective")
    weights: dict[str, float] = {}
    for given, weight in pairs:
        if (name := choice(given, OBJECTIVES, "objective")) in weights:
            raise ValueError(f"the objective names {name} twice")
        weight = number(weight, f"the weight of {name} in the objective", 0)
        weights[name] = int(weight) if weight % 1 == 0 else weight
    if not any(weights.values()):
        raise ValueError(f"objective is {objective!r}; it needs a weight that is more than 0")
    return weights


def label_of(given: str | dict[str, float]) -> str:
    """A `parsed` objective as the command line takes it."""
    if isinstance(given, str):
        return given
    return ",".join(f"{name}={weight}" for name, weight in given.items())


def _read(text: str) -> Any:
    try:
        return float(text)
    except ValueError:
        return text


def goal_of(instance: "Instance", objective: Objective) -> Goal:
    """The objective, checked, if `instance` has the data for it."""
    given = parsed(objective)
    terms = ((given, 1),) if isinstance(given, str) else tuple(given.items())
    for name, weight in terms if instance.due_dates is None else ():
        if weight and OBJECTIVES.index(name) in (TOTAL_TARDINESS, MAX_LATENESS, TARDY_JOBS):
            raise ValueError(f"{name} needs due dates, and this instance has none")
    core = core_of(instance)
    return Goal(instance, given, *_in_integers(terms, core.scale, core.weight_scale))


@lru_cache(maxsize=256)
def _in_integers(terms: Any, time_scale: int, weight_scale: int) -> tuple[int, Weights, Fraction]:
    def place(index: int) -> str:
        return f"the weight of {terms[index][0]} in the objective"

    values = times.checked([weight for _, weight in terms], place)
    scale = times.scale_of(values, place)
    exact = [Fraction(0)] * len(OBJECTIVES)
    for (name, _), weight in zip(terms, times.to_ticks(values, scale, place).tolist(), strict=True):
        code = OBJECTIVES.index(name)
        exact[code] = Fraction(weight, scale * _scale_of(code, time_scale, weight_scale))
    unit = Fraction(
        math.gcd(*(w.numerator for w in exact)), math.lcm(*(w.denominator for w in exact))
    )
    weights = Weights(*(int(weight / unit) for weight in exact))
    if max(weights) > _LARGEST:
        raise ValueError("the objective's weights differ too much in size to add up in 64 bits")
    return weights.index(1) if sum(weights) == 1 else WEIGHTED, weights, unit


def objective_ticks(instance: "Instance", code: int, completion: Array) -> int:
    """An objective of the jobs' completion times, in the integers that kernels use."""
    shop = core_of(instance).shop
    if code == MAKESPAN:
        return int(completion.max())
    lateness = completion - shop.due
    if code == MAX_LATENESS:
        return int(lateness.max())
    terms = {
        TOTAL_TARDINESS: lateness.clip(0),
        TARDY_JOBS: lateness > 0,
        TOTAL_FLOW_TIME: completion - shop.release,
    }[code]
    return sum(w * term for w, term in zip(shop.weight.tolist(), terms.tolist(), strict=True))


def _scale_of(code: int, time_scale: int, weight_scale: int) -> int:
    """How many of the kernels' integers make one unit of the objective."""
    time = 1 if code == TARDY_JOBS else time_scale
    return time if code in (MAKESPAN, MAX_LATENESS, TOTAL_SETUP_TIME) else time * weight_scale
