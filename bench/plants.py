"""`solve` on generated plants: against CP-SAT, brute force, and an earlier release.

    python -m bench.plants            the next two; about 7 minutes, and 3 once CP-SAT is stored
    python -m bench.plants large      tardiness plus setup time, in 1 s and 10 s
    python -m bench.plants tiny       2,000 tiny plants and all objectives, in 1 s each
    python -m bench.plants centres --release FOLDER
                                      work centres, against the fastsgs there with 5 times the time

CP-SAT gets 60 s on two workers, no hint, and its model built for free, over a horizon of 1.5 times
the makespan of `dispatch`. Its results are kept in results/plants.csv, so it runs once. It is left
out where its model has more than --most-arcs. Every schedule is validated.
"""

import argparse
import csv
import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np

import fastsgs
from bench.rivals import FOR_SCHEDULES, NONE_FOUND
from bench.work_centres import work_centres
from fastsgs._formats.atomic import atomic_write
from fastsgs._model.core import core_of
from tests.support.optima import optimum, some_objective
from tests.support.tiny_plants import tiny_plant

RESULTS = Path(__file__).parent / "results" / "plants.csv"
OBJECTIVE = {"total_tardiness": 1, "total_setup_time": 1}
SIZES = ((30, 10), (150, 20), (1500, 20))
CENTRES = {300: (0.2, 12), 1000: (2, 4), 4000: (10, 2)}  # Seconds and plants.
FIRST_SEED = 11  # The search was tuned on lower ones.
THREADS, RIVAL_SECONDS = 2, 60.0
MOST_ARCS = 3 * 10**6  # A larger model takes many minutes to build.


def plant(n_jobs: int, n_machines: int) -> fastsgs.Instance:
    """With a choice of machines, setups, lags, a calendar a machine, and weighted due dates."""
    return fastsgs.generate(
        n_jobs,
        n_machines,
        max_alternatives=3,
        max_lag=60,
        calendars="per_machine",
        max_release=500,
        due_factor=2,
        due_spread=1.2,
        max_weight=5,
        seed=7,
    )


def run_cpsat(instance: fastsgs.Instance) -> str:
    """Its value, if it finds a schedule."""
    from ortools.sat.python import cp_model

    from fastsgs.interop import cpsat

    horizon = int(1.5 * fastsgs.dispatch(instance).makespan)  # It keeps the calendars short.
    model, solver = cpsat.Model(instance, OBJECTIVE, horizon=horizon), cp_model.CpSolver()
    solver.parameters.merge_text_format(FOR_SCHEDULES)
    solver.parameters.max_time_in_seconds = RIVAL_SECONDS
    solver.parameters.num_workers = THREADS
    if solver.solve(model.model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return NONE_FOUND
    schedule = model.schedule(solver)
    schedule.validate()
    return f"{schedule.objective(OBJECTIVE):.0f}"


def stored_cpsat(instance: fastsgs.Instance, most_arcs: float) -> str:
    lines = RESULTS.read_text().splitlines() if RESULTS.exists() else ["plant,cpsat_60s"]
    rows, name = dict(csv.reader(lines)), str(instance.name)
    if name not in rows:
        arcs = int((np.bincount(core_of(instance).shop.option_machine) ** 2).sum())
        if arcs > most_arcs:
            return f"not run: its circuits have {arcs:,} arcs"
        rows[name] = run_cpsat(instance)
        with atomic_write(RESULTS) as file:
            file.write("".join(f"{key},{value}\n" for key, value in rows.items()).encode())
    return rows[name]


def solved(instance: fastsgs.Instance, seconds: float, seeds: int) -> float:
    """The mean value."""
    results = [
        fastsgs.solve(instance, seconds, objective=OBJECTIVE, seed=seed, threads=THREADS)
        for seed in range(1, seeds + 1)
    ]
    for result in results:
        result.best.validate()
    return float(np.mean([result.value for result in results]))


def large(seeds: int, most_arcs: float) -> None:
    print("| operations | `solve` 1 s | `solve` 10 s | gain | CP-SAT 60 s |")
    print("| ---: | ---: | ---: | ---: | ---: |")
    for size in SIZES:
        instance = plant(*size)
        short, long = solved(instance, 1, seeds), solved(instance, 10, seeds)
        other = stored_cpsat(instance, most_arcs)
        cells = f"{instance.n_operations:,}", f"{short:,.0f}", f"{long:,.0f}"
        other = f"{int(other):,}" if other.isdigit() else other
        print("|", " | ".join([*cells, f"{1 - long / short:.1%}", other]), "|", flush=True)


_IN_RELEASE = """
import pickle, sys, fastsgs
data, seconds, options = pickle.load(sys.stdin.buffer)
print(fastsgs.solve(fastsgs.Instance(**data), seconds, **options).value)
"""


def centres(release: Path) -> None:
    """Each run of the other release has a process of its own."""
    print("| jobs | plants | seconds | value | the release, 5 times as long | ratio | range |")
    print("| ---: | ---: | ---: | ---: | ---: | ---: | ---: |")
    options = {"objective": OBJECTIVE, "seed": 1, "threads": THREADS, "progress": False}
    for n_jobs, (seconds, count) in CENTRES.items():
        pairs = []
        for data in (work_centres(n_jobs, FIRST_SEED + at) for at in range(count)):
            other = subprocess.run(
                [sys.executable, "-c", _IN_RELEASE],
                input=pickle.dumps((data, 5 * seconds, options)),
                cwd=release,
                env=os.environ | {"PYTHONPATH": "."},
                stdout=subprocess.PIPE,
                check=True,
            )
            pairs.append((solved(fastsgs.Instance(**data), seconds, 1), float(other.stdout)))
        own, theirs = np.exp(np.log(pairs).mean(axis=0))
        cells = f"{n_jobs:,} | {len(pairs)} | {seconds} | {own:,.0f} | {theirs:,.0f}"
        low, *_, high = sorted(mine / other for mine, other in pairs)
        print(f"| {cells} | {own / theirs:.2f} | {low:.2f} to {high:.2f} |", flush=True)


def tiny(count: int) -> None:
    missed, slowest = [], 0.0
    for seed in range(count):
        instance, fixed, now = tiny_plant(seed)
        objective = some_objective(seed)
        best = optimum(instance, objective, fixed, now, cycles=False)
        result = fastsgs.solve(
            instance,
            1,
            objective=objective,
            fixed=fixed,
            now=now,
            target=float(best),
            seed=seed,
            threads=THREADS,
        )
        result.best.validate()
        slowest = max(slowest, result.seconds)
        if result.value > best:
            missed.append(seed)
            print(f"seed {seed}, {objective}: {result.value}, and the optimum is {best}")
    print(f"{len(missed)} of {count:,} tiny plants missed; the slowest took {slowest:.3f} s")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", nargs="?", choices=["large", "tiny", "centres"])
    parser.add_argument("--release", type=Path, help="a checkout of another release")
    parser.add_argument("--seeds", type=int, default=3, help="for each large plant")
    parser.add_argument("--count", type=int, default=2000, help="of tiny plants")
    parser.add_argument("--most-arcs", type=float, default=MOST_ARCS, help="in a CP-SAT model")
    options = parser.parse_args()
    if options.part == "centres":
        centres(options.release or parser.error("centres needs --release"))
        return
    if options.part != "large":
        tiny(options.count)
    if options.part != "tiny":
        large(options.seeds, options.most_arcs)


if __name__ == "__main__":
    main()
