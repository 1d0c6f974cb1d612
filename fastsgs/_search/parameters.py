"""The search's tuned numbers, each with its reason. docs/solve.md lists the shops tuned on.

Work is counted in about nanoseconds of one core, and times in the graph's `unit`.
"""

from collections.abc import Sequence
from typing import NamedTuple

from fastsgs._model.names import GT, ND2, SERIAL
from fastsgs._model.shop import Shop
from fastsgs._search.layout import Graph, Method


class Recipe(NamedTuple):
    """How children differ from their parents. The chances are for one child."""

    noise: float = 0.0  # On each operation's time.
    splice: float = 0.0  # The chance of one parent's head or tail, and the other's rest.
    by_job: float = 0.0  # The chance of each job from one parent. Otherwise times are averaged.
    job_shift: float = 0.0  # The chance that one job moves on all machines.
    family_shift: float = 0.0
    band_shift: float = 0.0  # The chance that all jobs of one period move.
    scatter: float = 0.0  # The chance that all families move.
    rechoice: float = 0.0  # The share of operations that choose their machine afresh.
    stray: float = 0.0  # The chance that some operations go anywhere, and that none is inserted.


class Tactics(NamedTuple):
    """How a round divides its work."""

    members: int  # With one, there is no population: windows sweep over the best solution.
    work: float  # For a child, or for a sweep.
    methods: Sequence[Method]
    recipe: Recipe = Recipe()
    window: int = 2**40  # Its operations.
    holds: bool = True  # Whether one thread's part of a sweep must not delay the next one's.
    tolerance: float = 0.0  # The share of the best value that a sweep may lose.
    tried: int = 2**40  # So many of the methods, and one more after each that gains nothing.
    temperature: float | None = None  # The first, if it does not follow from the graph's costs.


# The run.

MOVE = 2000  # The work of one of `work_limit`'s moves, where that is no tabu move.
PACE, PACE_WITH_CALENDARS = 9e8, 5e8  # Work a second, until a sweep has measured it.
LARGE = 20_000  # Operations. Such a shop has no time for more than its best start.
# A round settles only at its end. A long run begins with shorter ones, so that it has a good
# schedule early, for a target or for Ctrl-C.
FIRST_ROUND, ROUND_GROWTH = 5e9, 8
RACE_SHARE, SHORTEST_RACE = 0.015, 3e6  # For each improver. Less work than that tells nothing.
LINE_WORK = 1e5  # For each job of one step: with less, the tabu search's descent gets further.
HEAD_START = 1.1  # The factor on the likeliest improver's gain, so that luck does not unseat it.
SPRINT_PACE = 1.4  # A lone thread is faster. On a slower CPU, a sprint overruns by milliseconds.
SPRINT = Method(job_share=0.5, job_uphill=0.03, stretch_uphill=0.0003)  # Nearly a descent.
# A method begins as if it had had so many usual outcomes, and its odds never fall below that share
# of a usual one's: what pays changes as the solution gets better.
PRIOR_TRIALS, LEAST_ODDS = 0.3, 0.05
FADING_FOR_CHILDREN, FADING_FOR_SWEEPS = 0.93, 0.6  # Children are many, and each says little.


def tabu_move(size: int) -> float:
    """The work of one, which retimes much of the graph."""
    return 2500 + 3 * size


def seconds_for_threads(size: int) -> float:
    """With less, starting them and sharing out the work would take much of the run."""
    return min(4e-3 + 5e-6 * size, 0.02)


def settling(size: int, work: float) -> float:
    """The part of a run's work that lets the jobs end sooner. A very short run has none."""
    share = min(0.025 * work, 3e5 * size, 5e8)
    return share if share > 1e6 + 2000 * size else 0.0


# The starts.

QUICK_PASS = 0.02  # Seconds. A pass that is shorter may overrun the time limit.
LEAST_PASSES = 4  # No one rule suits all plants, and a poor start costs far more than these.
RULES_KEPT, RULE_MEMORY = 4, 40  # The best of so many recent passes are parents.
BLEND, LEADING = 0.5, 0.4  # The chances of their mean, and of a change in the families' leads.
BEHIND = 0.15  # If the first rules are so far above the caller's schedule, no fit would catch up.
MOST_LEADS = 40  # With more families, each has too few operations to fit a lead to.
LONG_QUEUE = 500  # Operations a machine. Beyond, `serial` is slow, and only sums gain by it.
DUE_SPREAD = 40  # The least spread of due dates that counts as one unit of a rule's key.
# The schemes and weights that are tried first, with None for "auto": see `starts/fitting.py`.
RULES = (
    (SERIAL, (0, 0.3, 0, 0, 1)),
    (GT, None),
    (SERIAL, (1, 1, 0, 0, 1)),
    (SERIAL, (0, 0, 0, 0, 0)),
    (SERIAL, (1, 1, 1, 0.3, 2)),
    (SERIAL, (4, 1, 0, 0, 4)),
    (SERIAL, (2, 4, 2, 0, 1)),
)
# Where most jobs can be on time, a linear rule led by due dates wins. In an overloaded plant the
# apparent tardiness cost does, which lets long and light jobs wait for as long as it takes.
DATED_RULES = (
    (GT, (0.6, 0.11, 4.5, 1.5, 0.5)),
    (GT, None),
    (SERIAL, (0.2, -0.1, 0.85, 0.16, 0.3)),
    (SERIAL, (0.3, 0, 1.7, 0.05, 0.5)),
    (GT, (0.6, 0.25, 4.5, 1.2, 0.4)),
    *[(GT, None)] * 4,
    (SERIAL, (0.5, -0.12, 0.43, 0.22, 1)),
    (ND2, (0.6, 0.08, 2.2, 2.2, 1)),
    (SERIAL, (1.5, 0, 0.85, 0.25, 0.3)),
    (SERIAL, (0.25, 0.15, 0.4, 0.15, 0)),
)
# In a shop with limits, work goes ahead by so many operations if a deadline binds it, or a ban puts
# it first. A few already spare it all queues. The largest order it outright, and leave idle time.
HEEDS = (
    *((1, 0, 0), (0, 1, 0.5), (0, 0, 0), (1, 0, 0.5), (4, 0, 0), (3, 1, 2), (0, 16, 0), (0, 16, 8)),
    *((0, 1e4, 0), (0, 0, 1e4), (0, 1e4, 1e3)),
)
HEEDING_RULE = (1, 0.3, 0, 0, 1)
STRANDED = 0.005  # The share of its value that a forbidden changeover adds to a pass.
MENDING, MENDING_WORK = 0.3, 2e5  # For one such pass: of the run, and at most for each operation.
LEAST_FLOW = 0.4  # How much of the variance of a step its machines explain, where jobs flow.
FLOW_NOISE = 0.08  # On the jobs' work, so that founders differ in their order.
FULL = 0.9  # The share of the horizon that the mean job and machine fill, where pacing pays.
PACING_TURNS, PACING_REACH = 12, 6  # A median over so many steps either way ignores outliers.


def seconds_for_auto(shop: Shop) -> float:
    """A generous guess: each step works the formula out for one machine's queue."""
    queue = len(shop.due) * len(shop.option_machine) / len(shop.job) / len(shop.machine_free)
    return len(shop.job) * (1e-6 + 4e-8 * queue + 1e-9 * len(shop.due))


def rule_patience(size: int) -> int:
    """The passes without a gain that end the fit. A small shop is better left to a local search."""
    return 30 + size // 5


def pass_work(size: int) -> float:
    return 200_000 + 500 * size


def rule_share(shop: Shop, size: int, work: float, is_dated: bool) -> float:
    """Of a run. The fewer moves there are for each operation, the less a local search can do.

    Where due dates count in jobs of several steps, nearly all that the rule gains is still there at
    the end. With limits, a move times half of all operations, so a large shop gains little by them.
    """
    factor = 3 if is_dated and len(shop.job) >= 2 * len(shop.due) else 0.5
    least = 0.03 if shop.limits is None else min(0.03 + size / 1500, 0.75)
    return max(least, min(factor * (size * MOVE / work) ** 0.5, 0.6))


# The population.

RADIUS = 0.4  # The distance between members at first, as a share of that between founders.
TASK = 2e6  # For each thread: long enough that they seldom wait for the interpreter.
GAPS_TRIED = 256  # By an insertion, which keeps the breeding of a long queue linear.
FOUNDER = Recipe(noise=4.0, scatter=1.0, rechoice=1.0)
FOUNDER_IN_FLOW = Recipe(noise=1.0, rechoice=1.0)
_MOST_CELLS = 2 * 10**7  # Members times operations, which bounds the memory.


def child_work(size: int, batch: int) -> float:
    """To breed and admit one of a batch."""
    return 5 * tabu_move(size) + 50_000 / batch


def _stray(graph: Graph) -> float:
    """Only on the smallest shops can luck find what no move leads to."""
    return min(0.5, (12 / graph.size) ** 2)


# The sweeps.

REPEATABLE_PARTS = 4  # More would serve more threads, but parts lose where they meet.
SWAY = 0.3  # Of a part. Their borders move to and fro, so that no stretch of time is always split.
BAND = 3  # The operations a machine that stay as they are between two parts.
MOST_RETRIES = 4  # Each times the whole shop.
CUTTING, MERGING = 150_000, 300  # The work for a window, and for an operation of a sweep.
FOCUS = 0.6  # A window's work grows with this power of what a delay costs in it.
LEAST_STAKE = 0.15  # Of the mean, on top of each operation's own: calm periods have setups too.
LOOMING = 0.25  # The share of its weight that a job pays when it is only just on time.
SOFTNESS = 1.5  # A job and a machine that are ready within this time both count as critical.


def hottest(progress: float) -> float:
    """For moves of jobs in a window, in first temperatures.

    No temperature lets a move pass the latest times, so one that follows the uphill rate may soar.
    """
    return 1.2 * 0.15**progress


def penalty(graph: Graph) -> float:
    """For each tick past a window's latest times: as if it delayed every job."""
    slopes = graph.sinks["price"] + graph.sinks["weight"] + graph.sinks["fine"] / graph.unit
    return float(slopes.sum()) + graph.weights.makespan + graph.weights.lateness


# Tabu search.

MACHINE_TENURE = 4  # So many times longer than an arc does a machine stay tabu.
PLACES_IN_BLOCK, PLACES_ELSEWHERE = 64, 16  # The most that a scan tries; further ones seldom win.
LONGEST_BLOCK = 256  # Longer ones are split, since a block's cost grows faster than its size.
CROWDING_STEP, CROWDING_SLOPE = 2, 3  # Enough to outweigh what one move can gain on the path.


def _is_small_with_setups(graph: Graph) -> bool:
    """Such a shop does better with short bans, and with children that inherit whole jobs."""
    return graph.has_setups and graph.size <= 300


def tenure(graph: Graph) -> int:
    return 4 if _is_small_with_setups(graph) else 7


def tabu_tactics(graph: Graph, work: float) -> Tactics:
    """Small shops do best with many members and short searches, and large ones the other way."""
    size, moves = graph.size, work / tabu_move(graph.size)
    hundreds, ample = max(size / 100, 1), (moves / 1e6) ** 0.25
    patience = min(max(10, 18 * hundreds**2.85 * ample), moves / 60)
    children = moves / (2 * patience + 15)
    too_short = size > 300 and patience < size and children < 100  # For a child to recover.
    if too_short or (size > 1200 and children < 40):
        methods = [Method(patience=0.5, reach=reach) for reach in (1, 2.5, 6)]
        window = max(15 * min(graph.n_machines, 100), 200)
        sweep = max(min(work / 6, 2e9), 5000 * size)  # Long searches leave deeper hollows.
        return Tactics(1, min(sweep, work), methods, window=window, holds=False, tolerance=0.0005)
    recipe = Recipe(
        noise=max(0.3, (0.6 if graph.has_setups else 2) / hundreds**1.5),  # It splits families.
        by_job=0.5 if _is_small_with_setups(graph) else 0.2,
        job_shift=0.4,
        family_shift=0.5,
        band_shift=0.5,
        stray=_stray(graph),
    )
    members = max(3, min(0.7 * children**0.41, 400, _MOST_CELLS / size))
    return Tactics(
        int(members), 10 * (patience + 1) * tabu_move(size), [Method(patience=0.1)], recipe
    )


# Annealing.

# A count of late jobs has no slope. So in the energy, up to BLUR of a fine is waived as the job
# gets nearly on time: half of that when it is NEAR late.
BLUR, NEAR = 2 / 3, 4.0
SLIGHT = 0.1  # A rise of fewer temperatures than this is no climb.
ROUND_COOLING = 0.3  # The share of a sweep's uphill rate that is left at the end of the round.
COOLING = 0.1  # The share of the uphill rate that is left at the end.
# A temperature that follows too closely freezes wherever a few cheap moves fill the quota. It takes
# 1 / HASTE of the annealing to answer, or 1 / GAIN climbs if that is longer.
STEERING_HASTE, STEERING_GAIN = 15.0, 0.02
TRIES_A_TEMPERATURE = 1024  # Enough to count a few climbs.
FLOWS_SERVE = 15  # For each operation, the work until the next update: five times what that takes.
FAR, FAR_WITHOUT_SETUPS, ACROSS = 120, 8, 100  # Of 256 moves. Far ones mostly pay by their setups.
NEIGHBOURS, MOST_CANDIDATES = 12, 128  # Good sequences hardly use other successors than the first.
LONGEST_RUN = 16  # Of one family, to move as a whole.
BEAM = 2  # The states that the insertion of a job keeps. More cost more than they find.
SMALL = 200  # Operations. A move takes out up to four jobs of such a shop, and otherwise three.
LONGEST_FIRST = 0.8  # The chance that they go back in that order. Otherwise it is random.
# The spread of the factor on a job's own cost, which makes insertions differ. Where delays are
# fully regarded, the spread is less, and the share MEEK of it lies below 1.
ZEAL, ZEAL_WITH_REGARD, MEEK = 1.3, 0.8, 0.4

# Moves of whole jobs suit long routings, and moves of stretches suit long queues with setups.
_FOR_CHILDREN = (
    Method(job_share=0.9, job_uphill=0.5),
    Method(stretch_uphill=0.015),
    Method(job_share=0.9, job_uphill=0.2),
    Method(stretch_uphill=0.0025),
)
# Where few jobs are late, only cold runs find the last setups to save. Elsewhere hot ones pay.
_FOR_CHILDREN_OF_LINES = tuple(Method(stretch_uphill=rate) for rate in (0.002, 0.012, 0.001))
# Where jobs have one step, a stretch's cost is known at a glance, so wide windows cost little.
_FOR_SWEEPS_OF_LINES = (
    Method(stretch_uphill=0.002, reach=2),
    Method(stretch_uphill=0.0002, reach=12),
    Method(job_share=0.5, stretch_uphill=0.007, reach=3),
)


def _for_sweeps(work: float, n_jobs: int) -> Sequence[Method]:
    """For so much `work` an operation. More allows wider windows, and more moves uphill.

    Where many jobs share a lane of slacks, their delays are overrated, and so are regarded less.
    """
    ample, regard = min(work / 2e5, 30) ** 0.35, min((40 / n_jobs) ** 2, 0.6)
    jobs = Method(job_share=1, job_uphill=0.1 * ample, regard=regard, reach=max(1.7 * ample, 1))
    wide = jobs._replace(job_share=0.85, reach=2 * jobs.reach)
    # The later ones need more sweeps to pay. The last is for queues in which no job can move alone.
    return jobs, Method(stretch_uphill=0.003), wide, Method(stretch_uphill=0.0001, reach=12)


def annealing_tactics(graph: Graph, work: float) -> Tactics:
    """A population needs work that grows with the square of the options."""
    size, squared = graph.size, len(graph.options) ** 2
    is_line = size < 2 * (n_jobs := len(graph.sinks) - graph.n_machines)
    if size > 2000 or work < 3e4 * squared or graph.weights.resequencing:
        # A sweep that loses a little has often won time that later ones can use.
        count = min(max(4, (work / size / 4000) ** 0.5), 32)
        methods = _FOR_SWEEPS_OF_LINES if is_line else _for_sweeps(work / size, n_jobs)
        sweep = max(min(work / count, 4e9), 10_000 * size)
        tried = max(1, int(count / 8))
        return Tactics(1, sweep, methods, window=_window(graph), tolerance=0.003, tried=tried)
    # Sequences with setups are so rugged that even small shops need long annealings.
    usual = min(max(2e7 if is_line else 6e7, 700 * squared), 2e4 * squared) * (work / 1e10) ** 0.5
    child = max(min(usual, work / 12), min(3e5, work / 4))
    members = int(min(max(2, 0.55 * (work / (child + 150_000)) ** 0.5), 100))
    recipe = Recipe(
        splice=1 / 3, by_job=0.5, job_shift=0.45, family_shift=0.27, stray=_stray(graph)
    )
    if not is_line:
        return Tactics(members, child, _FOR_CHILDREN, recipe)
    # Here a splice keeps most setups, and moves of jobs only pay by their choice of a machine.
    methods = _FOR_CHILDREN_OF_LINES + _FOR_CHILDREN[2:3] * graph.has_choice
    return Tactics(members, child, methods, recipe._replace(splice=0.6, job_shift=0.2))


def settling_tactics(graph: Graph, work: float, haste: float) -> Tactics:
    """So cold that only `haste`, the price of a tick of completion, can go uphill."""
    sweep = max(work / 3, 10_000 * graph.size)
    methods, window = [Method(0.5, 0.2, 0.003)], 2 * _window(graph)
    return Tactics(1, sweep, methods, window=window, temperature=haste * graph.unit)


def _window(graph: Graph) -> int:
    """About 15 operations a machine leave room to regroup them, and keep a timing short."""
    return 15 * min(max(graph.n_machines, 10), 100)


# Balancing.

STRETCHES, STRETCH = 3, 3  # The most that a move takes out, and their greatest length.
BLINK = 50  # One better place in so many is overlooked, so that insertions differ.
OVERLOAD = 5.0  # What a tick past the cap costs. Much less lets a few machines stay past it.
RAMP = 0.04  # The share of the cap over which that cost sets in, so that near machines make room.
HOTTEST, COLDEST = 3.0, 0.5  # In mean wasted times: from all machines in flux to nearly none.


def balancing_tactics(graph: Graph, work: float) -> Tactics:
    """One long annealing, in stages after which all threads go on from the best."""
    return Tactics(1, max(work / 24, 4e6), [Method()], tolerance=1.0)
