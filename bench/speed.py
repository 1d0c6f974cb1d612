"""The pyperf suite: python -m bench.speed [GROUP ...] [--only REGEX] [--output JSON] [--docs]

Each round is a fresh process that times every case right beside its baseline, so that both meet
the same load on the machine. The output is pyperf's JSON, for `pyperf compare_to`: a benchmark for
each side of each case, with a run for each round.
"""

import argparse
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

import pyperf

from bench import cases

STORED = Path(__file__).parent / "results" / "speed.json"  # The timings that the docs show.

# The main group again, with Numba and the yardstick built for a lesser CPU.
TARGETS = {
    "avx2": ("haswell", "+avx2,+bmi,+bmi2,+fma,+lzcnt,+popcnt", "haswell"),
    "generic": ("generic", "", "x86-64"),
}
_METADATA = ("name", "unit", "inner_loops", "cpu_model_name", "cpu_count", "python_version")

Benchmarks = dict[str, pyperf.Benchmark]  # By "group|row|column|side".


def _time(work: cases.Work, loops: int) -> float:
    began = time.perf_counter()
    for _ in range(loops):
        work.call()
    return time.perf_counter() - began


def run_round(name: str, only: str, output: str) -> None:
    """Time a group once with pyperf, in this process."""
    group, runner, timed = cases.GROUPS["schemes" if name in TARGETS else name], pyperf.Runner(), []
    runner.parse_args(["--worker", "--quiet", "--loops=1", "--warmups=0", f"-n{group.values}"])
    for case in group.cases():
        if not re.search(only, f"{case.row}, {case.column}"):
            continue
        case.ours.call()
        if group.warm:
            case.baseline.call()
        for side, work in (("ours", case.ours), ("baseline", case.baseline)):
            label = f"{name}|{case.row}|{case.column}|{side}"
            timed.append(
                runner.bench_time_func(label, partial(_time, work), inner_loops=work.passes)
            )
    if timed:
        pyperf.BenchmarkSuite(timed).dump(output)


def _load(path: Path) -> Benchmarks:
    suite = pyperf.BenchmarkSuite.load(str(path)) if path.exists() else []
    return {benchmark.get_name(): benchmark for benchmark in suite}


def _dump(benchmarks: Benchmarks, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    pyperf.BenchmarkSuite(list(benchmarks.values())).dump(str(path), replace=True)


def _brief(benchmark: pyperf.Benchmark) -> pyperf.Run:
    """A round's timings, without the host's name and paths."""
    metadata = {key: value for key, value in benchmark.get_metadata().items() if key in _METADATA}
    values = [float(f"{value:.4g}") for value in benchmark.get_values()]
    return pyperf.Run(values, metadata=metadata, collect_metadata=False)


def measure(group: str, only: str, rounds: int, python: str) -> Benchmarks:
    """The cases of a group that match `only`."""
    names = ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "YARDSTICK_MARCH")
    environment = os.environ | dict(zip(names, TARGETS.get(group, ()), strict=False))
    runs: dict[str, list[pyperf.Run]] = {}
    for _ in range(rounds):
        with tempfile.TemporaryDirectory() as folder:
            output = Path(folder, "round.json")
            command = [python, "-m", "bench.speed", group, f"--only={only}", f"--round={output}"]
            subprocess.run(command, check=True, env=environment, stdout=subprocess.DEVNULL)
            for name, benchmark in _load(output).items():
                runs.setdefault(name, []).append(_brief(benchmark))
    return {name: pyperf.Benchmark(each) for name, each in runs.items()}


def figures(benchmarks: Benchmarks) -> list[dict[str, Any]]:
    """For each case, the medians over the rounds of each round's best times, and of their ratio."""
    rows = []
    for case in (name.removesuffix("|ours") for name in benchmarks if name.endswith("|ours")):
        ours, baseline = (
            [min(run.values) for run in benchmarks[f"{case}|{side}"].get_runs()]
            for side in ("ours", "baseline")
        )
        ratios = [theirs / own for own, theirs in zip(ours, baseline, strict=True)]
        cells = *case.split("|"), *map(statistics.median, (ours, baseline, ratios))
        titles = "group", "row", "column", "seconds", "baseline_seconds", "ratio"
        rows.append(dict(zip(titles, cells, strict=True)))
    return rows


def _show(group: str, rows: list[dict[str, Any]]) -> None:
    for row in rows:
        times = f"{row['seconds'] * 1e6:12.3f} µs / {row['baseline_seconds'] * 1e6:12.3f} µs"
        print(f"  {row['row'] + ', ' + row['column']:48}{times}{row['ratio']:10.3f}×")
    if rows:
        mean = statistics.geometric_mean(row["ratio"] for row in rows)
        print(f"{group}: {mean:.2f} times its baseline, as a geometric mean", flush=True)
    else:
        print(f"{group}: no case to run")


def _renew_docs(fresh: Benchmarks, replaced: Iterable[str]) -> None:
    """The stored cases of the groups `replaced` go, since some may no longer exist."""
    from bench.speed_report import report

    stored = {name: b for name, b in _load(STORED).items() if name.split("|")[0] not in replaced}
    _dump(stored | fresh, STORED)
    report(figures(stored | fresh))


def main() -> None:
    known = [*cases.GROUPS, *TARGETS]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", help=", ".join(known))
    parser.add_argument("--only", default="", metavar="REGEX", help='to find in "row, column"')
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--output", type=Path, default=Path("build/speed.json"), metavar="JSON")
    parser.add_argument("--docs", action="store_true", help="store the timings, and renew the docs")
    parser.add_argument("--job-shop-lib-python", default=sys.executable, metavar="PYTHON")
    parser.add_argument("--round", metavar="JSON", help="time one group once, in this process")
    options = parser.parse_args()
    if unknown := [group for group in options.groups if group not in known]:
        parser.error(f"unknown group {unknown[0]}; choose from {', '.join(known)}")
    if options.round:
        run_round(options.groups[0], options.only, options.round)
        return
    fresh: Benchmarks = {}
    for group in options.groups or known:
        python = options.job_shop_lib_python if group == "job_shop_lib" else sys.executable
        timed = measure(group, options.only, options.rounds, python)
        _show(group, figures(timed))
        if timed:
            _dump(fresh := fresh | timed, options.output)
    if options.docs and fresh:
        _renew_docs(fresh, () if options.only else {name.split("|")[0] for name in fresh})


if __name__ == "__main__":
    main()
