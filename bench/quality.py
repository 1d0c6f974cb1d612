"""How far `fastsgs.solve` ends above the best known values, on two threads.

    python bench/quality.py FOLDER                  runs all that results/quality.csv lacks
    python bench/quality.py FOLDER --afresh         forgets the chosen sets' results first
    python bench/quality.py FOLDER --sets dmu t2-ps --seeds 1 --minutes 5

FOLDER holds the public instances, and values.csv with the columns `instance`, `objective`, `lower`,
`best_known` and those of PUBLISHED. All sets get their first seed before any gets its second. Each
run is validated and stored as it ends, and the tables of docs/solve.md are rewritten with it.

Runs have the defaults. To save time they stop at a published lower bound, which none can beat.
"""

import argparse
import csv
import io
import math
import platform
import re
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

import fastsgs
from fastsgs._formats.atomic import atomic_write

RESULTS = Path(__file__).parent / "results" / "quality.csv"
RIVALS = RESULTS.with_name("rivals.csv")
MANUAL = Path(__file__).parents[1] / "docs" / "solve.md"
BEGIN, END = "<!-- bench/quality.py writes from here -->", "<!-- to here -->"
COLUMNS = ("instance", "limit", "seed", "value", "best_known", "seconds", "cpu")
THREADS = 2
DUE = " with due dates"
_NEVER = 100_000


class Group(NamedTuple):
    title: str
    pattern: str  # Of its instances' names.
    seconds: int
    tuned: str = "some"  # Which of its shops the search was tuned on.


_PARALLEL = "parallel-machines/I_(50_10|100_25|150_15|200_10)_"
SETS = {
    "t2-ps": Group("Brucker and Thiele, with setups", "t2-ps", 1),
    "parallel-tuned": Group("Vallada and Ruiz, parallel machines", _PARALLEL, 5, "all"),
    "parallel": Group("The same set", f"(?!{_PARALLEL})parallel-machines/", 5, "none"),
    "tours": Group("TSPLIB's asymmetric tours, as one machine", "tours/", 3, "none"),
    "one-machine": Group("Cicirello, one machine, weighted tardiness", "one-machine/", 5),
    "lawrence": Group("Lawrence, weighted tardiness", rf"la\d+{DUE}", 5),
    "brandimarte": Group("Brandimarte, Hurink, Barnes, flexible", "flexible/(mk|.data|set)", 10),
    "dauzere": Group("Dauzère-Pérès and Paulli, flexible", "flexible/dauzere", 10),
    "behnke": Group("Behnke and Geiger, flexible", "flexible/behnke", 10),
    "dmu": Group("Demirkol, dmu41–80", "job-shop/dmu", 10),
    "taillard": Group("Taillard, ta01 to ta41 by tens", r"ta\d1$", 10),
    "square": Group("Da Col and Teppan, 100 × 100", "job-shop/tai_", 10),
    "long": Group("Da Col and Teppan, long jobs", "job-shop/dct-long", 10),
}
PUBLISHED = {
    "OptalCP": ("optalcp_600s", "optalcp_3600s"),
    "CP Optimizer": ("cp_optimizer_600s",),
    "CP-SAT": ("cpsat_600s", "cpsat_900s", "cpsat_10s"),
}

Row = dict[str, Any]


def cases(folder: Path) -> list[Row]:
    """The rows of values.csv, after such rows for some bundled shops."""
    bundled = [*fastsgs.list_instances("t2-ps"), *(f"ta{tens}1" for tens in range(5))]
    rows: list[Row] = []
    pairs = [row for row in _read(RIVALS) if row["solver"] == "pairs"]
    for name in bundled:
        lower, best = fastsgs.known_bounds(name)
        rows.append({"instance": name, "objective": "makespan", "lower": lower, "best_known": best})
        if values := [int(row["value"]) for row in pairs if row["case"] == name]:
            rows[-1]["cpsat_10s"] = fmean(values)
    return rows + _read(folder / "values.csv")


def cases_of(group: Group, rows: list[Row]) -> list[Row]:
    return [row for row in rows if re.match(group.pattern, row["instance"])]


def instance_of(folder: Path, name: str) -> fastsgs.Instance:
    """Due dates are Singer and Pinedo's: 1.3 times a job's work, with weights of 4, 2 and 1."""
    if name.startswith("tours/"):
        return _tour(folder / name)
    if "/" in name:
        return fastsgs.read(folder / name)
    shop = fastsgs.load(name.removesuffix(DUE))
    if not name.endswith(DUE):
        return shop
    work, fifth = np.bincount(shop.job, shop.duration).astype(int), shop.n_jobs // 5
    weights = [4] * fifth + [2] * (shop.n_jobs - 2 * fifth) + [1] * fifth
    return shop.replace(due_dates=13 * work // 10, weights=weights)


def _tour(path: Path) -> fastsgs.Instance:
    """A city is a job of duration 1. The tour begins at city 0, whose job must come last."""
    words = path.read_text().partition("EDGE_WEIGHT_SECTION")[2].replace("EOF", "").split()
    size = math.isqrt(len(words))
    setups = np.array(words, int).reshape(size, size) * (1 - np.eye(size, dtype=int))
    initial = np.append(_NEVER, setups[0, 1:])
    setups[0] = _NEVER
    return fastsgs.Instance([[(0, 1)]] * size, setups=setups, initial_setups=initial)


def run(folder: Path, case: Row, seconds: float, seed: int) -> Row:
    """One row of the results."""
    shop, is_tour = instance_of(folder, case["instance"]), case["objective"] == "tour"
    result = fastsgs.solve(
        shop,
        seconds,
        seed=seed,
        objective="makespan" if is_tour else case["objective"],
        threads=THREADS,
        target=int(case["lower"]) if case["lower"] else None,
        progress=False,
    )
    result.best.validate()
    value = result.value - is_tour * shop.n_jobs
    figures = value, case["best_known"], f"{result.seconds:.3f}", _cpu()
    return dict(zip(COLUMNS, (case["instance"], seconds, seed, *figures), strict=True))


def _cpu() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return named[1] if named else platform.processor() or "an unknown CPU"


def _read(path: Path) -> list[Row]:
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def _store(results: list[Row]) -> None:
    text = io.StringIO()
    writer = csv.DictWriter(text, COLUMNS, lineterminator="\n")
    writer.writeheader()
    writer.writerows(sorted(results, key=lambda row: (row["instance"], int(row["seed"]))))
    with atomic_write(RESULTS) as file:
        file.write(text.getvalue().encode())


def _above(pairs: Iterable[tuple[Any, Any]]) -> str:
    """The mean excess of values over best known ones. A best value of 0 has no percentage."""
    shares = [float(value) / int(best) - 1 for value, best in pairs if int(best)]
    return f"{fmean(shares):.2%}" if shares else ""


def _published(members: list[Row], columns: tuple[str, ...]) -> str:
    for column in columns:
        if pairs := [(case[column], case["best_known"]) for case in members if case.get(column)]:
            part = f", {len(pairs)} of them" if len(pairs) < len(members) else ""
            return f"{_above(pairs)} ({column.rpartition('_')[2][:-1]} s{part})"
    return ""


def report(rows: list[Row], results: list[Row]) -> Iterator[str]:
    """The lines between the markers."""
    values: dict[str, list[int]] = defaultdict(list)
    for result in results:
        values[result["instance"]].append(int(result["value"]))
    heading = ["set", "shops", "tuned on", "seconds", "seeds", "above the best", "best reached"]
    heading += PUBLISHED
    yield f"| {' | '.join(heading)} |"
    yield "| --- |" + " ---: |" * (len(heading) - 1)
    for group in SETS.values():
        if members := [case for case in cases_of(group, rows) if case["instance"] in values]:
            runs = [(values[case["instance"]], int(case["best_known"])) for case in members]
            seeds = sorted({len(own) for own, _ in runs})
            reached = sum(fmean(value <= best for value in own) for own, best in runs)
            cells = [
                *(
                    group.title,
                    len(members),
                    group.tuned,
                    group.seconds,
                    " or ".join(map(str, seeds)),
                ),
                f"**{_above((fmean(own), best) for own, best in runs)}**",
                f"{reached:.3g}",
                *(_published(members, columns) for columns in PUBLISHED.values()),
            ]
            yield f"| {' | '.join(map(str, cells))} |"
    zeros = [int(result["value"]) for result in results if not int(result["best_known"])]
    overrun = max(float(result["seconds"]) - float(result["limit"]) for result in results)
    cpus = " and ".join(sorted({result["cpu"] for result in results}))
    yield f"\nMeasured on {cpus}. No run passed its limit by more than {max(overrun, 0):.3f} s."
    if zeros:
        yield f"Shops whose optimum is 0 are not in the mean: {zeros.count(0)} of their"
        yield f"{len(zeros)} runs reached it."


def _publish(lines: Iterable[str]) -> None:
    before, _, rest = MANUAL.read_text(encoding="utf-8").partition(BEGIN)
    after = rest[rest.index(END) :]
    with atomic_write(MANUAL) as file:
        file.write("\n".join([before + BEGIN, "", *lines, "", after]).encode())


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3])
    parser.add_argument("--minutes", type=float, default=float("inf"), help="then stop")
    parser.add_argument("--afresh", action="store_true")
    options, began = parser.parse_args(), time.perf_counter()
    rows, results = cases(options.folder), _read(RESULTS) if RESULTS.exists() else []
    chosen = [(case, SETS[name]) for name in options.sets for case in cases_of(SETS[name], rows)]
    if options.afresh:
        names = {case["instance"] for case, _ in chosen}
        results = [result for result in results if result["instance"] not in names]
    done = {(result["instance"], int(result["seed"])) for result in results}
    for seed, (case, group) in ((seed, pair) for seed in options.seeds for pair in chosen):
        if (case["instance"], seed) in done:
            continue
        if time.perf_counter() - began + group.seconds > 60 * options.minutes:
            break
        results.append(run(options.folder, case, group.seconds, seed))
        print(*list(results[-1].values())[:-1], flush=True)
        _store(results)
        _publish(report(rows, results))
    if results:
        _publish(lines := list(report(rows, results)))
        print(*lines, sep="\n")


if __name__ == "__main__":
    main()
