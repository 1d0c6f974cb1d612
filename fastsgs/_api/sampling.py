"""Single-pass and multi-pass heuristics (section 3.3 of the paper)."""

import math
import time
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import closing
from typing import TYPE_CHECKING, NamedTuple

from fastsgs._api.columns import or_infinite
from fastsgs._api.result import Result, bound_of, feasible, feasible_part, feasible_pass
from fastsgs._arguments import Seed, count, number, seed_of
from fastsgs._arrays import Array
from fastsgs._library.rules import resolved
from fastsgs._model.instance import Instance
from fastsgs._model.names import AUTO, scheme_code
from fastsgs._model.objectives import Goal, Objective, goal_of
from fastsgs._model.pins import Fixed, Problem, Time, pin
from fastsgs._model.rules import DEFAULT_ALPHA, AnyRule, checked_rule, departure_rate
from fastsgs._model.schedule import Schedule
from fastsgs._runtime.progress import Progress
from fastsgs._runtime.threads import thread_count
from fastsgs._schemes import batches
from fastsgs._schemes.layout import MISSED
from fastsgs._schemes.runner import Runner, keys_of
from fastsgs._schemes.tally import Tally

if TYPE_CHECKING:
    from distributed import Client

_ENDLESS = 2**62
_CALLBACK_SECONDS = 0.2  # Between calls while nothing improves.
_HELD = 8  # So many of the best schedules are taken from the workers after each batch.


def dispatch(
    instance: Instance,
    sgs: str = "nd1",
    rule: AnyRule = "minstart",
    *,
    seed: Seed = None,
    fixed: Fixed = None,
    now: Time | None = None,
    objective: Objective = "makespan",
) -> Schedule:
    """The single pass of a scheme under a rule; ties go to the lowest job.

    The parameters are those of `sample`. Only RAND uses `seed`, and only "auto" `objective`.
    """
    problem, scheme, rule = pin(instance, fixed, now), scheme_code(sgs), checked_rule(rule)
    if rule == AUTO or objective != "makespan":
        rule = resolved(rule, goal_of(problem.instance, objective), scheme)
    keys = keys_of(problem, rule)
    seed = seed_of(seed) if keys.always_random or seed is not None else 0
    runner = Runner(problem, scheme, keys, seed=seed)
    schedule = runner.schedule(0)
    runner.close()
    return feasible_pass(schedule, seed)


class _Passes(NamedTuple):
    """What decides the passes of a run. It is sent to other processes, as the caller gave it."""

    instance: Instance
    fixed: Fixed
    now: Time | None
    scheme: int
    rule: AnyRule
    objective: Objective
    alpha: float
    seed: int

    def __call__(self, threads: int, problem: Problem | None = None) -> Runner:
        problem = problem or pin(self.instance, self.fixed, self.now)
        goal = goal_of(problem.instance, self.objective)
        keys = keys_of(problem, resolved(self.rule, goal, self.scheme))
        return Runner(problem, self.scheme, keys, goal, self.alpha, self.seed, threads)


class _Findings:
    """The best passes of a run so far, and when they were found."""

    def __init__(
        self, passes: _Passes, runner: Runner, goal: Goal, tally: Tally, began: float
    ) -> None:
        self._passes, self._runner, self._goal = passes, runner, goal
        self._tally, self._began = tally, began
        self._known: dict[int, Schedule | None] = {}
        self._improvements: list[tuple[float, float]] = []
        self._added_at = self._told_at = self._seconds()
        self._gains_told = 0

    def _seconds(self) -> float:
        return time.perf_counter() - self._began - self._runner.waited

    def add(self, values: Array, fingerprints: Array) -> float:
        """Count the next passes. Returns the best value."""
        before, self._added_at = self._added_at, self._seconds()
        pace = (self._added_at - before) / len(values)  # The passes of a batch are not timed.
        for at in self._tally.add(values, fingerprints):
            if (value := int(values[at])) <= MISSED:
                self._improvements.append((before + (at + 1) * pace, self._goal.value(value)))
        self._known = {
            i: self._known.get(i) or (self._runner.held(i) if rank < _HELD else None)
            for rank, (_, i, _) in enumerate(self._tally.best)
        }
        return self._improvements[-1][1] if self._improvements else math.inf

    def tell(self, callback: Callable[[Result], object]) -> bool:
        """Call back if there is news, or it is time to. Returns whether the run is to end."""
        if not self._improvements:
            return False
        has_news = len(self._improvements) > self._gains_told
        if not has_news and self._seconds() < self._told_at + _CALLBACK_SECONDS:
            return False
        try:
            ends = bool(callback(self.result(False)))
        except (Exception, SystemExit) as error:
            vars(error)["result"] = self.result(False)
            raise
        self._gains_told = len(self._improvements)
        self._added_at = self._told_at = self._seconds()
        return ends

    def result(self, interrupted: bool) -> Result:
        tally, values = self._tally, self._tally.values
        schedules = {i: self._known.get(i) or self._runner.schedule(i) for _, i, _ in tally.best}
        self._known.update(schedules)
        result = Result(
            schedules=list(schedules.values()),
            objective=self._goal.given,
            passes=tally.passes,
            seed=self._passes.seed,
            values=None
            if values is None
            else or_infinite(self._goal.instance, self._goal.value(values), values),
            improvements=list(self._improvements),
            interrupted=interrupted,
            seconds=self._seconds(),
            _fixed=self._passes.fixed,
            _now=self._passes.now,
        )
        return feasible_part(result) or result


def _require_an_end(problem: Problem, goal: Goal, target: Time | None) -> None:
    if target is None:
        raise ValueError(
            "iters is None, so the run needs a time_limit or a target to end, or a callback"
        )
    if goal.target(target) < (bound := bound_of(problem, goal)):
        raise ValueError(
            f"target is {target}, below the lower bound of {goal.value(bound)}, "
            "so the run would never end"
        )


def sample(
    instance: Instance,
    sgs: str = "serial",
    rule: AnyRule = "minstart",
    iters: int | None = 10_000,
    *,
    alpha: float = DEFAULT_ALPHA,
    seed: Seed = None,
    keep: int = 1,
    objective: Objective = "makespan",
    time_limit: float | None = None,
    target: Time | None = None,
    threads: int | None = None,
    record: bool = False,
    fixed: Fixed = None,
    progress: bool | None = None,
    executor: "Executor | Client | None" = None,
    now: Time | None = None,
    callback: Callable[[Result], object] | None = None,
) -> Result:
    """Run many randomised passes of a scheme, and return the best schedules.

    Pass 0 is the single pass of `dispatch`. Pass i depends only on the instance, the options,
    the seed and i: not on threads, CPU or executor. The run ends at the first of `iters`,
    `time_limit` and `target`. Ctrl-C raises `KeyboardInterrupt`, whose `result` attribute
    holds the best so far. If every pass misses a deadline or a ban, it raises `InfeasibleError`.

    Parameters
    ----------
    instance
        The shop.
    sgs
        "semi_active", "serial", "egt1", "egt2", "nd1", "nd2" or "gt".
    rule
        The name of a priority rule, a formula, or a `Rule`. "auto" is the best bundled one.
    iters
        The number of passes; None lifts the count.
    alpha
        The probability, at each step, of choosing another operation than the rule's. "auto"
        and formulas with `noise` sample by that instead, and refuse another alpha.
    seed
        An integer or a NumPy `Generator`; None draws a fresh one.
    keep
        How many distinct schedules to return.
    objective
        "makespan", "total_tardiness", "max_lateness", "tardy_jobs", "total_flow_time" or
        "total_setup_time"; or a dict of weights by name, for their weighted sum.
    time_limit
        In seconds. Pass 0 always runs, and time spent compiling does not count.
    target
        Stop at the first pass whose value is this or less.
    threads
        By default, as many as Numba is set to use.
    record
        Whether to return the value of every pass; infinite for one that misses a limit.
    fixed
        `{operation: start}` for a prefix of each job, or `(start, machine)` where there is a
        choice. The rest follows it on each machine.
    progress
        Whether to show a bar. By default it shows after a second, in terminals and notebooks.
    executor
        A `concurrent.futures.Executor` or a Dask `Client` to run the passes on.
    now
        No operation or setup outside `fixed` starts before this time.
    callback
        Called in this thread with the `Result` so far: when the best has improved, and a few
        times a second besides. A true return ends the run. So does an exception, which gets the
        best so far as its `result` attribute.
    """
    began = time.perf_counter()
    problem = pin(instance, fixed, now)
    goal = goal_of(problem.instance, objective)
    end = _ENDLESS if iters is None else min(count(iters, "iters"), _ENDLESS)
    seconds = math.inf if time_limit in (None, math.inf) else number(time_limit, "time_limit", 0)
    keep, seed, fixed = count(keep, "keep"), seed_of(seed), None if fixed is None else dict(fixed)
    if not (callback is None or callable(callback)):
        raise ValueError(f"callback is {callback!r:.60}; it must be a function that takes a Result")
    if iters is None and seconds == math.inf and callback is None:
        _require_an_end(problem, goal, target)
    scheme, rule = scheme_code(sgs), checked_rule(rule)
    options = scheme, rule, goal.given, departure_rate(rule, alpha), seed
    passes = _Passes(problem.instance, fixed, now, *options)
    tally, runner = (
        Tally(keep, min(goal.target(target), MISSED), record),
        passes(thread_count(threads), problem),
    )
    findings = _Findings(passes, runner, goal, tally, began)
    try:
        with Progress(progress, None if end == _ENDLESS else end, " passes") as bar:
            deadline = time.perf_counter() + seconds
            if executor is None:
                source = batches.local(runner, 0, end, keep > 1, deadline)
            else:
                source = batches.remote(executor, passes, runner, end, keep > 1, deadline)
            with closing(source):
                while not tally.on_target and (batch := next(source, None)):
                    best = findings.add(*batch)
                    bar.update(tally.passes, best)
                    if callback is not None and findings.tell(callback):
                        break
    except KeyboardInterrupt as interrupt:
        vars(interrupt)["result"] = findings.result(True) if tally.best else None
        raise
    with closing(runner):
        return feasible(findings.result(False))
