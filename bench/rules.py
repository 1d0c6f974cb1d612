"""How good the bundled rules are, on shops that they were not fitted to.

    python -m bench.rules FOLDER [makespan] [plants] [learning]

FOLDER holds the public instances and values.csv, as for bench/quality.py. It prints the tables of
docs/rules.md.
"""

import argparse
import csv
import time
from pathlib import Path

import numpy as np

import fastsgs
from bench.work_centres import atcs, work_centres

TARDINESS = "total_tardiness"


def _public(folder: Path, pattern: str) -> list[tuple[fastsgs.Instance, float]]:
    with (folder / "values.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if pattern in row["instance"]]
    return [(fastsgs.read(folder / row["instance"]), float(row["best_known"])) for row in rows]


def _row(shops: list[tuple[fastsgs.Instance, float]], sgs: str, rule: str) -> str:
    fastsgs.sample(shops[0][0], sgs, rule, 64)
    runs = [fastsgs.sample(shop, sgs, rule, 512, seed=1, record=True) for shop, _ in shops]
    best = np.array([value for _, value in shops])
    first, last = (np.mean([run.values[:n].min() for run in runs] / best) - 1 for n in (1, 512))
    seconds = np.mean([run.seconds for run in runs])
    return f"`{sgs}`, `{rule}` | {first:.1%} | {last:.1%} | {1000 * seconds:.0f} ms"


def makespan(folder: Path) -> None:
    """The mean above the best known, after pass 0 and after 512 passes."""
    names = fastsgs.list_instances("ta")
    taillard = [(fastsgs.load(name), fastsgs.known_bounds(name)[1]) for name in names]
    names = fastsgs.list_instances("t2-ps")
    with_setups = [(fastsgs.load(name), fastsgs.known_bounds(name)[1]) for name in names]
    for title, shops, ways in (
        ("Taillard", taillard, [("gt", "auto"), ("nd1", "mwkr")]),
        ("Demirkol", _public(folder, "demirkol/"), [("gt", "auto"), ("nd1", "mwkr")]),
        (
            "Brandimarte",
            _public(folder, "/mk"),
            [("serial", "auto"), ("gt", "auto"), ("serial", "mwkr")],
        ),
        ("Brucker and Thiele", with_setups, [("egt1", "auto"), ("serial", "minstart")]),
    ):
        for way in ways:
            print(f"| {title}, {len(shops)} shops | {_row(shops, *way)} |")


def plants(folder: Path) -> None:
    """Weighted tardiness of one pass on 24 plants, against ATCS with the best of 27 settings."""
    for n in (100, 300, 1000):
        data = [work_centres(n, seed) for seed in range(24)]
        shops, tuned = [fastsgs.Instance(**each) for each in data], sum(map(atcs, data))
        shares = (
            fastsgs.score_rules(shops, "auto", sgs, objective=TARDINESS).sum() / tuned - 1
            for sgs in ("nd1", "nd2", "gt", "egt1")
        )
        print(f"| {n:,} jobs |", *(f"{share:+.0%} |" for share in shares))


def learning(folder: Path) -> None:
    """The same after 30 s of `learn_rule` on 24 other plants of 300 jobs."""
    data = [work_centres(300, seed) for seed in range(48)]
    shops, tuned = [fastsgs.Instance(**each) for each in data], sum(map(atcs, data[:24]))
    for sgs in ("gt", "egt1"):
        began = time.perf_counter()
        rule = fastsgs.learn_rule(shops[24:], 30, sgs=sgs, objective=TARDINESS, seed=1)
        share = fastsgs.score_rules(shops[:24], rule, sgs, objective=TARDINESS).sum() / tuned - 1
        print(f"{sgs}: {share:+.0%} after {time.perf_counter() - began:.1f} s")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (makespan, plants, learning)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("parts", nargs="*", default=list(parts))
    arguments = parser.parse_args()
    for name in arguments.parts:
        parts[name](arguments.folder)
