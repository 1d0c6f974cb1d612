"""The figures of docs/solve.md for shops with limits.

python -m bench.limits tiny [COUNT]            solve against CP-SAT's proofs
python -m bench.limits public FOLDER REGEX     10 s on two threads, against the best known
python -m bench.limits plant [SEED]            a plant of 3,000 operations, over time
python -m bench.limits passes                  a pass's cost, and its growth
"""

import csv
import re
import sys
import time
import tracemalloc
from collections import Counter
from pathlib import Path
from statistics import fmean, median

import fastsgs
from fastsgs._model.names import OBJECTIVES, scheme_code
from fastsgs._model.pins import pin
from fastsgs._schemes.runner import Runner, keys_of
from tests.support.ticks import faults, tiny_limited


def plant(n_jobs: int, limits: bool, seed: int = 1) -> fastsgs.Instance:
    options = {"max_alternatives": 2, "max_lag": 20, "calendars": "per_machine"}
    return fastsgs.generate(
        n_jobs, 20, due_factor=1.5, due_spread=1, limits=limits, seed=seed, **options
    )


def tiny(count: str = "300", first: str = "0") -> None:
    from ortools.sat.python import cp_model

    tally: Counter[str] = Counter()
    for seed in range(int(first), int(first) + int(count)):
        shop, objective = tiny_limited(seed), OBJECTIVES[seed % len(OBJECTIVES)]
        model = fastsgs.interop.cpsat.Model(shop, objective=objective, horizon=250)
        solver = cp_model.CpSolver()
        solver.parameters.num_workers, solver.parameters.max_time_in_seconds = 1, 5
        status = solver.solve(model.model)
        if status not in (cp_model.OPTIMAL, cp_model.INFEASIBLE):
            tally["not proved"] += 1
            continue
        best = model.schedule(solver).objective(objective) if status == cp_model.OPTIMAL else None
        options = {"objective": objective, "seed": 1, "threads": 1, "target": best}
        try:
            result = fastsgs.solve(shop, None, work_limit=40_000, progress=False, **options)
            assert not faults(result.best), seed
            found = result.value
        except fastsgs.InfeasibleError:
            found = None
        tally["different" if found != best else "none" if best is None else "optimal"] += 1
        if found != best:
            print(f"shop {seed}, {objective}: {found}, but CP-SAT has {best}", flush=True)
    print(dict(tally))


def public(folder: str, pattern: str, seconds: str = "10") -> None:
    gaps = []
    for row in csv.DictReader((Path(folder) / "values.csv").read_text().splitlines()):
        name, crew = row["instance"], re.fullmatch(r"(\w+) with (\d+) operators", row["instance"])
        if not ((crew or name.startswith("precedences/")) and re.search(pattern, name)):
            continue
        shop = fastsgs.load(crew[1]) if crew else fastsgs.read(Path(folder) / name)
        if crew:
            shop = shop.replace(resources=[fastsgs.Resource("Operators", int(crew[2]))])
        lower = int(row["lower"] or 0)  # None can beat it, so stopping there only saves time.
        result = fastsgs.solve(
            shop, float(seconds), seed=1, threads=2, target=lower, progress=False
        )
        result.best.validate()
        gaps.append(100 * (result.value / int(row["best_known"]) - 1))
        print(f"{name:30} {result.value:6} {gaps[-1]:+.2f}% {result.seconds:.1f} s", flush=True)
    print(f"mean of {len(gaps)}: {fmean(gaps):+.2f}%")


def over_time(seed: str = "1", limits: str = "1,10") -> None:
    shop = plant(150, True, int(seed))
    for objective in ("makespan", "total_tardiness"):
        for seconds in map(float, limits.split(",")):
            result = fastsgs.solve(shop, seconds, objective=objective, seed=1, progress=False)
            result.best.validate()
            when, first = result.improvements[0]
            print(
                f"{objective}, {seconds} s: {result.value}; first {first} after {when:.2f} s; "
                f"bound {result.lower_bound}; {result.passes} passes",
                flush=True,
            )


def _pass_seconds(shop: fastsgs.Instance, sgs: str, rule: str) -> float:
    """One pass at a time, which keeps the plant without limits out of lanes."""
    problem, times = pin(shop), []
    runner = Runner(problem, scheme_code(sgs), keys_of(problem, rule), alpha=0.05, seed=1)
    for index in range(3 + 60_000 // shop.n_operations):
        began = time.process_time()
        runner.run(index + 1, 1)
        times.append(time.process_time() - began)
    return median(times[1:])


def passes(sizes: str = "150,500,5000") -> None:
    for n_jobs in map(int, sizes.split(",")):
        shops = plant(n_jobs, False), plant(n_jobs, True)
        for sgs, rule in (
            ("serial", "minstart"),
            ("nd1", "minstart"),
            ("gt", "mwkr"),
            ("serial", "spt"),
        ):
            plain, limited = (1e9 * _pass_seconds(s, sgs, rule) / s.n_operations for s in shops)
            print(
                f"{shops[0].n_operations:7,} {sgs:7} {rule:9} {plain:5.0f} and {limited:5.0f} ns "
                f"an operation: {limited / plain:.1f} times",
                flush=True,
            )
        shop = shops[1].replace()
        tracemalloc.start()
        fastsgs.score_rules(shop, "minstart", threads=1)
        print(f"{tracemalloc.get_traced_memory()[1] / shop.n_operations:.0f} bytes an operation")
        tracemalloc.stop()


if __name__ == "__main__":
    {"tiny": tiny, "public": public, "plant": over_time, "passes": passes}[sys.argv[1]](
        *sys.argv[2:]
    )
