"""Single passes to start from."""

from contextlib import closing

import numpy as np

from fastsgs._arrays import Array, frozen
from fastsgs._library.rules import resolved
from fastsgs._model.names import AUTO, GT, ND1
from fastsgs._model.pins import Problem
from fastsgs._model.schedule import Schedule
from fastsgs._schemes.layout import Keys
from fastsgs._schemes.runner import Runner, keys_of
from fastsgs._search import parameters
from fastsgs._search.run import Run


def first_passes(run: Run) -> list[Schedule]:
    """Under "auto" if that is quick, and otherwise under MINSTART, which is quick on any shop."""
    problem, seconds = run.problem, parameters.seconds_for_auto(run.problem.shop)
    rules = [(GT, AUTO)] * (seconds < max(parameters.QUICK_PASS, run.seconds_allowed() / 4))
    rules = [(ND1, "minstart")] * (seconds >= parameters.QUICK_PASS) + rules
    schedules = []
    for scheme, rule in rules:
        keys = keys_of(problem, resolved(rule, run.goal, scheme))
        with closing(Runner(problem, scheme, keys)) as runner:
            schedules.append(runner.schedule(0))
        run.passes += 1
    return schedules


def decoded(
    problem: Problem, scheme: int, priority: Array, machine: Array | None = None
) -> Schedule:
    """One pass by priorities. Without `machine`, the scheme chooses."""
    keys = Keys(0, 0, frozen(priority.astype(np.int64)), len(priority), False)
    with closing(Runner(problem, scheme, keys, machines=machine)) as runner:
        return runner.schedule(0)
