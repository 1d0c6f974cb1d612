"""The pyperf suite: python -m bench.speed [GROUP ...] [--rounds N]

Each round is a fresh process that times every case right beside its baseline, so that both meet
the same load on the machine. Afterwards the tables and the chart in docs/ are made again.
"""

import argparse
import csv
import os
import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import pyperf

from bench import cases

RESULTS = Path(__file__).parent / "results" / "speed.csv"
COLUMNS = ("group", "row", "column", "seconds", "baseline_seconds", "ratio", "cpu")

# The main group again, with Numba and the yardstick built for a lesser CPU.
TARGETS = {
    "avx2": ("haswell", "+avx2,+bmi,+bmi2,+fma,+lzcnt,+popcnt", "haswell"),
    "generic": ("generic", "", "x86-64"),
}
# Timings a round, where not three. Two cores are seldom both undisturbed.
_VALUES = {"large": 1, "growth": 1, "calls": 20}


def _time(work: cases.Work, loops: int) -> float:
    began = time.perf_counter()
    for _ in range(loops):
        work.call()
    return time.perf_counter() - began


def run_round(group: str, output: str) -> None:
    """Time a group once with pyperf, in this process."""
    runner = pyperf.Runner()
    values = str(_VALUES.get(group, 3))
    runner.parse_args(["--worker", "--quiet", "--loops=1", "--warmups=0", "--values", values])
    timed = []
    for case in cases.GROUPS[group]():
        case.ours.call()
        if group in ("growth", "plants"):  # Their baselines are fastsgs too.
            case.baseline.call()
        for side, work in (("ours", case.ours), ("baseline", case.baseline)):
            name = f"{case.row}|{case.column}|{side}"
            timed.append(
                runner.bench_time_func(name, partial(_time, work), inner_loops=work.passes)
            )
    pyperf.BenchmarkSuite(timed).dump(output, replace=True)


def measure(group: str, rounds: int, python: str) -> list[dict[str, str]]:
    """Medians over the rounds of each round's best times, and of their ratio."""
    names = ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "YARDSTICK_MARCH")
    environment = os.environ | dict(zip(names, TARGETS.get(group, ()), strict=False))
    pairs: dict[tuple[str, ...], list[tuple[float, float]]] = {}
    with tempfile.TemporaryDirectory() as folder:
        output, inner = f"{folder}/round.json", "schemes" if group in TARGETS else group
        for _ in range(rounds):
            command = [python, "-m", "bench.speed", inner, "--round", output]
            subprocess.run(command, check=True, env=environment, stdout=subprocess.DEVNULL)
            timed = pyperf.BenchmarkSuite.load(output).get_benchmarks()
            for ours, baseline in zip(timed[::2], timed[1::2], strict=True):
                key = tuple(ours.get_name().split("|")[:2])
                pairs.setdefault(key, []).append(
                    (min(ours.get_values()), min(baseline.get_values()))
                )
    cpu = timed[0].get_metadata().get("cpu_model_name", "unknown CPU")
    rows = []
    for key, times in pairs.items():
        series = *zip(*times, strict=True), [baseline / ours for ours, baseline in times]
        figures = (f"{statistics.median(values):.4g}" for values in series)
        rows.append(dict(zip(COLUMNS, (group, *key, *figures, cpu), strict=True)))
    return rows


def stored() -> list[dict[str, str]]:
    """The latest figures of each group."""
    if not RESULTS.exists():
        return []
    with RESULTS.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", help=", ".join([*cases.GROUPS, *TARGETS]))
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--job-shop-lib-python", default=sys.executable, metavar="PYTHON")
    parser.add_argument("--round", metavar="JSON", help="time one group once, into a pyperf file")
    options = parser.parse_args()
    if options.round:
        run_round(options.groups[0], options.round)
        return
    for group in options.groups or [*cases.GROUPS, *TARGETS]:
        if group == "queues" and not os.environ.get(cases.INDUSTRIAL):
            print(f"queues: left as it is, since {cases.INDUSTRIAL} names no files")
            continue
        python = options.job_shop_lib_python if group == "job_shop_lib" else sys.executable
        fresh = measure(group, options.rounds, python)
        rows = [row for row in stored() if row["group"] != group] + fresh
        with RESULTS.open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, COLUMNS, lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)
        mean = statistics.geometric_mean(float(row["ratio"]) for row in fresh)
        print(f"{group}: {mean:.2f} times its baseline, as a geometric mean")

    from bench.speed_report import report

    report(stored())


if __name__ == "__main__":
    main()
