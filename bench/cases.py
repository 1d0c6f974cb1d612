"""What the speed benchmark measures: pairs of a fastsgs call and its baseline."""

import ctypes
import os
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import fastsgs

SCHEMES = ("semi_active", "serial", "egt1", "egt2", "nd1", "nd2")
RULES = ("sst", "moper", "sstpt", "minslack", "mwkr", "rand", "minststart", "minend")
RULES += ("spt", "lpt", "edd")
SIZES = ("10×5", "20×5", "30×20", "100×20")
PLANT = {"n_families": 10, "max_alternatives": 3, "max_lag": 60, "calendars": "per_machine"}
INDUSTRIAL = "FASTSGS_BENCH_SHOPS"  # Files of further large shops, separated as in PATH.


class Work(NamedTuple):
    """A call, and how many passes it makes."""

    call: Callable[[], Any]
    passes: int


class Case(NamedTuple):
    row: str
    column: str
    ours: Work
    baseline: Work


class Group(NamedTuple):
    cases: Callable[[], Iterator[Case]]
    values: int  # Timings of each side in a round.
    warm: bool  # Whether the baseline needs a call before it is timed, as fastsgs does.


GROUPS: dict[str, Group] = {}


def group(values: int = 3, warm: bool = True) -> Callable[..., Any]:
    """Adds a generator of cases to the suite. `<!-- its name -->` in the docs gets its table."""

    def add(cases: Callable[[], Iterator[Case]]) -> Any:
        GROUPS[cases.__name__] = Group(cases, values, warm)
        return cases

    return add


@cache
def _library() -> Any:
    with tempfile.TemporaryDirectory() as folder:
        target, source = f"{folder}/yardstick.so", Path(__file__).with_name("yardstick.c")
        march = os.environ.get("YARDSTICK_MARCH", "native")
        flags = ["-O3", f"-march={march}", "-shared", "-fPIC"]
        subprocess.run([os.environ.get("CC", "cc"), *flags, source, "-o", target], check=True)
        return ctypes.CDLL(target)


def yardstick(shop: fastsgs.Instance, sgs: str, passes: int | None = None) -> Work:
    """The scalar C baseline; its call returns the makespans."""
    passes = passes or _passes(shop) // 6
    setups = np.vstack([shop.initial_setups, shop.setups])
    arrays = [a.astype(np.int32) for a in (shop.machine, shop.duration, shop.family, setups)]
    sizes = SCHEMES.index(sgs), shop.n_jobs, shop.n_machines, shop.n_families
    sample = _library().sample

    def call() -> Any:
        out = np.empty(passes, np.int32)
        *data, result = (array.ctypes.data_as(ctypes.c_void_p) for array in (*arrays, out))
        sample(*sizes, *data, passes, ctypes.c_double(0.05), ctypes.c_uint64(1), result)
        return out

    return Work(call, passes)


def _passes(shop: fastsgs.Instance) -> int:
    """Enough for some 15 ms."""
    return max(64, 3 * 10**7 // (shop.n_operations * (shop.n_jobs + 20)) // 32 * 32)


def sampled(
    shop: fastsgs.Instance, sgs: str, rule: Any = "minstart", passes: int = 0, **options: Any
) -> Work:
    """Whole passes through the public API."""
    passes = passes or _passes(shop)
    options = {"alpha": 0.05, "seed": 1, "record": True, "threads": 1, "progress": False} | options
    return Work(partial(fastsgs.sample, shop, sgs, rule, passes, **options), passes)


@cache
def shop_of(size: str, **options: Any) -> fastsgs.Instance:
    """Brucker and Thiele's shops where they have the size, otherwise a generated one."""
    bundled = {"10×5": "t2-ps01", "20×5": "t2-ps11"}
    if size in bundled and not options:
        return fastsgs.load(bundled[size])
    jobs, machines = map(int, size.split("×"))
    return fastsgs.generate(jobs, machines, **(options or {"n_families": 10}), seed=1)


def _against_yardstick(make: Callable[[str], fastsgs.Instance]) -> Iterator[Case]:
    for sgs in SCHEMES:
        for size in SIZES:
            yield Case(sgs, size, sampled(make(size), sgs), yardstick(shop_of(size), sgs))


@group(warm=False)
def schemes() -> Iterator[Case]:
    return _against_yardstick(shop_of)


@group(warm=False)
def operation_families() -> Iterator[Case]:
    """Job j has family j, with a random matrix a machine: a setup for each pair of operations."""

    @cache
    def make(size: str) -> fastsgs.Instance:
        shop, rng = shop_of(size), np.random.default_rng(1)
        n, m = shop.n_jobs, shop.n_machines
        family = np.array([rng.permutation(n) for _ in range(m)])[shop.machine, shop.job]
        setups, initial = rng.integers(0, 100, (m, n, n)), rng.integers(0, 100, (m, n))
        return fastsgs.Instance(shop.jobs, family, setups, initial)

    return _against_yardstick(make)


@group(warm=False)
def wide_times() -> Iterator[Case]:
    @cache
    def make(size: str) -> fastsgs.Instance:
        shop = shop_of(size)
        jobs = [[(k, 1000 * p + 1) for k, p in job] for job in shop.jobs]
        return shop.replace(jobs=jobs, setups=1000 * shop.setups)

    return _against_yardstick(make)


@group()
def rules() -> Iterator[Case]:
    """Against MINSTART under the same scheme."""
    for size in ("20×5", "100×20"):
        shop = shop_of(size)
        shop = shop.replace(due_dates=np.arange(shop.n_jobs) * 37 % 101)
        own = {"own": fastsgs.Rule(1, 0.37, -0.05 * shop.duration)}
        for sgs in (*SCHEMES, "gt"):
            passes = _passes(shop) // 64 * 32
            for name in (*RULES, *own):
                ours = sampled(shop, sgs, own.get(name, name), passes)
                yield Case(sgs, f"{name} {size}", ours, sampled(shop, sgs, passes=passes))


def _evolved(count: int) -> list[str]:
    """Random trees of 25 nodes as genetic programming makes them, each with both queue terms."""
    rng = np.random.default_rng(1)
    forms = ["({} + {})", "({} - {})", "({} * {})", "({} / {})", "min({}, {})", "max({}, {})"]
    terms = ["start", "setup", "duration", "ready", "slack", "weight", "work_remaining"]
    terms += ["operations_remaining", "next_duration", "queue_work", "next_queue_work"]

    def tree(leaves: list[str]) -> str:
        if len(leaves) == 1:
            return leaves[0]
        cut = rng.integers(1, len(leaves))
        return rng.choice(forms).format(tree(leaves[:cut]), tree(leaves[cut:]))

    draws = ([*rng.choice(terms, 11), *terms[-2:]] for _ in range(count))
    return [tree(list(rng.permutation(leaves))) for leaves in draws]


def _with_due_dates(shop: fastsgs.Instance) -> fastsgs.Instance:
    work, weights = np.bincount(shop.job, shop.duration), 1 + np.arange(shop.n_jobs) % 3
    return shop.replace(due_dates=(1.5 * work).astype(int), weights=weights)


@group(values=5)
def formulas() -> Iterator[Case]:
    """Against MINSTART under the same scheme."""
    queue_terms = (
        "start + (duration + setup) / weight + max(slack, setup) * duration / work_remaining"
        " + min(next_queue_work, queue_work - duration) - next_duration - ready"
    )
    for size, sgs in product(("20×5", "30×20"), ("serial", "nd1", "egt1")):
        shop = _with_due_dates(shop_of(size))
        for name, rule in (("`atcs`", "atcs"), ("25 nodes", queue_terms), ("`auto`", "auto")):
            ours = sampled(shop, sgs, rule, _passes(shop) // 128 * 32)
            yield Case(name, f"{sgs} {size}", ours, sampled(shop, sgs))


@group(warm=False)
def scoring() -> Iterator[Case]:
    """200 formulas on 64 shops against the yardstick. Every call reads the formulas' text anew."""
    shops = [_with_due_dates(fastsgs.generate(20, 5, seed=seed)) for seed in range(64)]
    texts, options = _evolved(200), {"objective": "total_tardiness", "threads": 1}

    def score(sgs: str) -> Any:
        return fastsgs.score_rules(shops, map(fastsgs.Formula, texts), sgs, **options)

    for sgs in ("serial", "nd1", "egt1"):
        work = Work(partial(score, sgs), len(shops) * len(texts))
        yield Case("`score_rules`", sgs, work, yardstick(shops[0], sgs))
    first = Work(
        lambda: [fastsgs.dispatch(shops[0], "nd1", fastsgs.Formula(t)) for t in texts], 200
    )
    yield Case("a new formula and `dispatch`", "nd1", first, yardstick(shops[0], "nd1"))


@group(values=1, warm=False)
def large() -> Iterator[Case]:
    for size in ("1000×100", "1000×1000", "6000×3"):
        shop = shop_of(size)
        baseline = yardstick(shop, "serial", 1)
        yield Case(size, "one pass", sampled(shop, "serial", passes=1), baseline)


def _by_operation(work: Work, shop: fastsgs.Instance) -> Work:
    return work._replace(passes=work.passes * shop.n_operations)


@group(warm=False)
def queues() -> Iterator[Case]:
    """An operation of an industrial shop, against one of the yardstick's on 30×20."""
    small, kinds = shop_of("30×20"), np.arange(12)
    for path in filter(None, os.environ.get(INDUSTRIAL, "").split(os.pathsep)):
        plain = fastsgs.read(path)
        setups = 10 * ((kinds - kinds[:, None]) % 12)
        twelve = plain.replace(
            families=np.arange(plain.n_jobs) % 12, setups=setups, initial_setups=10 * (kinds + 1)
        )
        for name, shop in ((Path(path).stem, plain), (f"{Path(path).stem}, 12 families", twelve)):
            for sgs, rule in (("serial", "minstart"), ("egt1", "minstart"), ("nd1", "mwkr")):
                ours = _by_operation(sampled(shop, sgs, rule, 32), shop)
                yield Case(name, f"{sgs} {rule}", ours, _by_operation(yardstick(small, sgs), small))


def _half_without_duration(shop: fastsgs.Instance) -> fastsgs.Instance:
    jobs = np.stack([shop.machine, shop.duration], axis=1)
    jobs[np.random.default_rng(1).random(len(jobs)) < 0.5, 1] = 0
    return shop.replace(jobs=jobs.reshape(shop.n_jobs, -1, 2))


def _decoded(shop: fastsgs.Instance) -> Work:
    return Work(partial(fastsgs.decode, shop, np.random.default_rng(1).random(len(shop.job))), 1)


@group(values=2)
def growth() -> Iterator[Case]:
    """One pass, against one on a shop with a tenth of the jobs."""
    large = shop_of("60000×3"), shop_of("6000×3")
    steps = {
        "6000×3": (shop_of("6000×3"), shop_of("600×3")),
        "60000×3": large,
        "60000×3, half the durations 0": list(map(_half_without_duration, large)),
        "10000×10 plant": [shop_of(f"{n}×10", **PLANT) for n in (10_000, 1000)],
        "2000×3, a family a job": [shop_of(f"{n}×3", n_families=n) for n in (2000, 200)],
    }
    passes = {sgs: partial(sampled, sgs=sgs, passes=1) for sgs in (*SCHEMES, "gt")}
    for rule in ("mwkr", "rand", "sst"):
        passes[f"serial, {rule}"] = partial(sampled, sgs="serial", rule=rule, passes=1)
    for row, work in (passes | {"serial, `decode`": _decoded}).items():
        for name, shops in steps.items():
            yield Case(row, name, *map(work, shops))


@group()
def plants() -> Iterator[Case]:
    for size in SIZES:
        plain = shop_of(size)
        shifts = fastsgs.Calendar([(360, 840), (870, 1320)], 1440, closed=[(2880, 5760)])
        ours = sampled(plain.replace(calendars=shifts), "serial")
        yield Case("one calendar", size, ours, sampled(plain, "serial"))
    baseline = yardstick(shop_of("30×10"), "serial")
    yield Case("all features", "30×10", sampled(shop_of("30×10", **PLANT), "serial"), baseline)


@group(values=20)
def calls() -> Iterator[Case]:
    """With many timings, since two cores are seldom both undisturbed."""
    shop = shop_of("20×5")
    loop = Work(lambda: [fastsgs.dispatch(shop) for _ in range(300)], 300)
    yield Case("dispatch", "20×5", loop, yardstick(shop, "nd1"))
    rows = np.random.default_rng(1).random((10_000, shop.n_operations))
    scoring = Work(partial(fastsgs.evaluate, shop, rows, "semi_active", threads=1), len(rows))
    yield Case("evaluate", "20×5", scoring, yardstick(shop, "semi_active"))
    two, one = (sampled(shop, "serial", passes=100_000 * n, threads=n) for n in (2, 1))
    yield Case("two threads", "fastsgs", two, one)
    alone, pool = yardstick(shop, "serial", 10_000), ThreadPoolExecutor(2)
    both = Work(lambda: list(pool.map(lambda work: work.call(), [alone] * 2)), 20_000)
    yield Case("two threads", "yardstick", both, alone)


def _new_shops() -> Iterator[Case]:
    rng = np.random.default_rng(1)
    routes = rng.permuted(np.tile(np.arange(10), (100, 10, 1)), axis=2)
    arrays = np.stack([routes, rng.integers(1, 100, routes.shape)], axis=3)
    fresh = Work(lambda: [fastsgs.dispatch(fastsgs.Instance(jobs)) for jobs in arrays], len(arrays))
    yield Case(
        "a new `Instance` and `dispatch`",
        "a yardstick pass",
        fresh,
        yardstick(shop_of("10×10"), "nd1"),
    )


def _numpy_makespans(plan: fastsgs.Schedule, by_operation: Any) -> Any:
    shop = plan.instance
    ready, free = [0] * shop.n_jobs, [0] * shop.n_machines
    for o in plan.start.argsort().tolist():
        j, k = shop.job[o], shop.machine[o]
        ready[j] = free[k] = (
            np.maximum(ready[j], free[k] + plan.setup_duration[o]) + by_operation[o]
        )
    return np.max(free, axis=0)


def _scenarios() -> Iterator[Case]:
    """Against NumPy on the same array, and on a copy that has a row an operation."""
    plan = fastsgs.dispatch(shop_of("20×5"))
    rows = plan.duration * np.random.default_rng(1).lognormal(0, 0.2, (20_000, len(plan.start)))
    ours = Work(partial(fastsgs.simulate, plan, rows, threads=1), len(rows))
    assert np.allclose(ours.call(), _numpy_makespans(plan, rows.T))
    for name, columns in (("NumPy", rows.T), ("NumPy on a transposed copy", rows.T.copy())):
        theirs = Work(partial(_numpy_makespans, plan, columns), len(rows))
        yield Case("a scenario of `simulate`", name, ours, theirs)


def _rollouts() -> Iterator[Case]:
    from numba import njit

    from fastsgs import compiled

    @njit
    def repeat(shop: Any, half: Any, state: Any, rule: Any, whole: bool) -> None:
        for index in range(1000):
            if whole:
                compiled.run_pass(shop, state, compiled.SERIAL, rule, 0.05, 1, index)
            else:
                compiled.copy(half, state)
                compiled.complete(shop, state, compiled.SERIAL, rule, 0.05, 1, index)

    instance = shop_of("20×5")
    shop = compiled.pack(instance)
    half, rule = compiled.new_state(shop), compiled.pack_rule(instance, shop, "minstart")
    for operation in fastsgs.dispatch(instance).start.argsort()[: shop.n_operations // 2]:
        compiled.place(shop, half, compiled.SERIAL, operation)
    call = partial(repeat, shop, half, compiled.new_state(shop), rule)
    works = (Work(partial(call, whole), 1000) for whole in (False, True))
    yield Case("`copy` and `complete`", "a whole `run_pass`", *works)


def _episodes() -> Iterator[Case]:
    """The policy takes each shop's first eligible job, and its time counts."""
    shops = [fastsgs.generate(10, 10, n_families=10, due_factor=1.5, seed=s) for s in range(256)]
    for sgs, terms in (
        ("semi_active", ("start", "setup", "duration", "work_remaining")),
        ("semi_active", ("start", "slack", "queue_work", "next_machine_work")),
        ("nd1", ("start", "setup", "duration", "work_remaining")),
    ):

        def episode(env: fastsgs.Environment) -> None:
            env.reset()
            while not env.done.all():
                env.observe()
                env.step(env.eligible.argmax(axis=1))

        ours = Work(partial(episode, fastsgs.Environment(shops, sgs, terms)), len(shops))
        row = f"an episode under `{sgs}`: {', '.join(terms)}"
        yield Case(row, "a yardstick pass", ours, yardstick(shop_of("10×10"), sgs))


@group()
def setup_weight() -> Iterator[Case]:
    """Against the makespan."""
    objective = {"total_tardiness": 10, "total_setup_time": 1}
    for sgs in SCHEMES:
        for size in SIZES:
            shop = shop_of(size)
            shop = shop.replace(due_dates=np.arange(shop.n_jobs) * 37)
            yield Case(sgs, size, sampled(shop, sgs, objective=objective), sampled(shop, sgs))


@group(values=20)
def embedding() -> Iterator[Case]:
    """With many timings, since these cases suffer most from others' use of the cache."""
    yield from _episodes()
    yield from _scenarios()
    yield from _rollouts()
    yield from _new_shops()


@group(warm=False)
def job_shop_lib() -> Iterator[Case]:
    """Its dispatcher has no MINSTART rule with setups, so both run MWKR without setups."""
    from job_shop_lib.dispatching.rules import DispatchingRuleSolver

    from fastsgs.interop.job_shop_lib import to_instance

    solver = DispatchingRuleSolver("most_work_remaining")
    for size in SIZES[:3]:
        shop = fastsgs.Instance(shop_of(size).jobs)
        theirs = Work(partial(solver.solve, to_instance(shop)), 1)
        yield Case("mwkr", size, sampled(shop, "nd1", "mwkr"), theirs)
