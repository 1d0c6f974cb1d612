"""`solve`: the best schedule in the time given."""

import math
from collections.abc import Callable, Iterable

from fastsgs._api.result import Result, feasible, feasible_part
from fastsgs._arguments import Seed, count, number, seed_of
from fastsgs._model.instance import Instance
from fastsgs._model.objectives import Objective, goal_of
from fastsgs._model.pins import Fixed, Problem, Time, pin
from fastsgs._model.schedule import Schedule, require_instance
from fastsgs._runtime.progress import Progress
from fastsgs._runtime.stopwatch import Clock
from fastsgs._runtime.threads import thread_count
from fastsgs._schemes.layout import MISSED
from fastsgs._search.rounds import search
from fastsgs._search.run import Limits, Run
from fastsgs._search.stability import Stability
from fastsgs._search.starts.initial import check_initial, renumbered, starts_from

_CALLBACK_SECONDS = 0.2  # Between calls while nothing improves.


class _Default(float):
    """Tells the default time limit from the same number given by the caller."""


_FIVE_SECONDS = _Default(5.0)


def solve(
    instance: Instance,
    time_limit: float | None = _FIVE_SECONDS,
    *,
    seed: Seed = None,
    objective: Objective = "makespan",
    threads: int | None = None,
    initial: Schedule | None = None,
    fixed: Fixed = None,
    target: Time | None = None,
    progress: bool | None = None,
    now: Time | None = None,
    work_limit: int | None = None,
    keep: int = 1,
    callback: Callable[[Result], object] | None = None,
) -> Result:
    """The best schedule that fastsgs can find in the time given.

    It samples schedules with the rules that suit the objective, then improves them by local search
    on all threads. It ends early at `target` or at the lower bound, which proves the optimum.
    Ctrl-C ends it too, and the result then has `interrupted` set. If no schedule that it found
    meets all deadlines and bans, it raises `InfeasibleError`, whose `result` misses least.

    Parameters
    ----------
    instance
        The shop.
    time_limit
        Seconds; None or infinity lifts the limit. Compiling, on the first call, comes on top.
    seed
        An integer or a NumPy `Generator`. With None a fresh seed is drawn.
    objective
        "makespan", "total_tardiness", "max_lateness", "tardy_jobs", "total_flow_time" or
        "total_setup_time"; or a dict of weights for these, to minimise the weighted sum.
    threads
        By default, one for each core that the process may use.
    initial
        A feasible schedule to start from. If it keeps `fixed` and `now`, the result is no worse.
        It may be the plan of an earlier version of the shop, and then lends its order and machines.
    fixed
        `{operation: start}` for work that is done or promised: a prefix of each job. Where there
        is a choice of machines, `(start, machine)`. `initial.started_before(now)` always serves.
    target
        Stop at a value this good.
    progress
        Whether to show a bar. By default it appears in a terminal or notebook after a second.
    now
        No other operation or setup begins before this time or date.
    work_limit
        A number of moves of the local search. Given in place of `time_limit`, it makes a seeded
        run repeatable on any number of threads.
    keep
        How many distinct schedules to return: the best that the search came across.
    callback
        Called in this thread with a `Result` when the best has improved, and a few times a second
        besides. A true return ends the run. An exception ends it too, and gets the best so far as
        its `result` attribute.
    """
    clock = Clock()
    require_instance(instance)
    if initial is not None:
        check_initial(instance, initial)
        fixed = renumbered(fixed, initial, instance)
    problem = pin(instance, fixed, now)
    return solve_problem(
        problem,
        clock,
        () if initial is None else starts_from(problem, initial),
        pins=(None if fixed is None else dict(fixed), now),
        time_limit=time_limit,
        seed=seed,
        objective=objective,
        threads=threads,
        target=target,
        progress=progress,
        work_limit=work_limit,
        keep=keep,
        callback=callback,
    )


def solve_problem(
    problem: Problem,
    clock: Clock,
    starts: Iterable[Schedule] = (),
    stability: Stability | None = None,
    *,
    pins: tuple[Fixed, Time | None] = (None, None),
    time_limit: float | None = _FIVE_SECONDS,
    seed: Seed = None,
    objective: Objective = "makespan",
    threads: int | None = None,
    target: Time | None = None,
    progress: bool | None = None,
    work_limit: int | None = None,
    keep: int = 1,
    callback: Callable[[Result], object] | None = None,
) -> Result:
    """`solve`, on a clock that is running already.

    `starts` are feasible schedules of the problem. The first is always tried, and the others while
    there is time. `pins` are the `fixed` and `now` from which a `Result` works out its bound.
    """
    goal = goal_of(problem.instance, objective)
    if callback is not None and not callable(callback):
        raise ValueError(f"callback is {callback!r:.60}; it must be a function of a Result")
    if time_limit is None and work_limit is None and target is None and callback is None:
        raise ValueError(
            "time_limit is None, so the run needs a work_limit or a target, or a callback, to end"
        )
    seconds, moves = _limits(time_limit, work_limit)
    limits = Limits(
        seconds, moves, min(goal.target(target), MISSED), thread_count(threads), count(keep, "keep")
    )
    run = Run(problem, goal, clock, limits, seed_of(seed), stability)
    total, unit = (moves, " moves") if run.repeatable else (seconds, "s")
    with Progress(progress, total if total < math.inf else None, unit) as bar:
        run.report = reporter = _Reporter(run, bar, callback, pins)
        try:
            search(run, starts)
            reporter()
        except KeyboardInterrupt:
            if not run.kept:
                raise
            return feasible(reporter.result(True))
        except (Exception, SystemExit) as error:
            if error is reporter.error:
                vars(error)["result"] = reporter.result(False)
            raise
    return feasible(reporter.result(False))


class _Reporter:
    """Tells the bar and the callback how a run stands."""

    def __init__(
        self,
        run: Run,
        bar: Progress,
        callback: Callable[[Result], object] | None,
        pins: tuple[Fixed, Time | None],
    ) -> None:
        self._run, self._bar, self._callback, self._pins = run, bar, callback, pins
        self._told_at, self._gains_told = 0.0, 0
        self.error: BaseException | None = None

    def __call__(self) -> None:
        run = self._run
        done = int(run.spent / run.work_a_move) if run.repeatable else run.clock.seconds()
        self._bar.update(done, run.improvements[-1][1] if run.improvements else math.inf)
        if self._callback is None or run.is_ended or not run.improvements:
            return
        has_news = len(run.improvements) > self._gains_told
        if has_news or run.clock.seconds() >= self._told_at + _CALLBACK_SECONDS:
            result = self.result(False)
            try:
                run.is_ended = bool(self._callback(result))
            except BaseException as error:
                self.error = error
                raise
            self._told_at, self._gains_told = run.clock.seconds(), len(result.improvements)

    def result(self, interrupted: bool) -> Result:
        run = self._run
        with run.lock:
            schedules, improvements = [kept.schedule for kept in run.kept], list(run.improvements)
        result = Result(
            schedules=schedules,
            objective=run.goal.given,
            passes=run.passes,
            seed=run.seed,
            seconds=run.clock.seconds(),
            improvements=improvements,
            interrupted=interrupted,
            _fixed=self._pins[0],
            _now=self._pins[1],
            _bound=run.bound,
        )
        return feasible_part(result) or result


def _limits(time_limit: float | None, work_limit: int | None) -> tuple[float, float]:
    """The seconds and the moves that a run may spend."""
    moves = math.inf if work_limit is None else min(count(work_limit, "work_limit"), 2**63)
    replaced = work_limit is not None and time_limit is _FIVE_SECONDS
    if replaced or time_limit is None or (isinstance(time_limit, float) and time_limit == math.inf):
        return math.inf, moves
    return number(time_limit, "time_limit", 0), moves
