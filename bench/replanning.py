"""`replan`: how calm its default price keeps a plan, and how well it keeps its time limit.

    python -m bench.replanning calm     a rush order and a breakdown, against stability=0
    python -m bench.replanning large    100,000 operations, from a schedule and from a CSV file

Both use the plants of work_centres.py. The default price was chosen on those with seeds 0 to 15.
`calm` runs on work limits, so its figures repeat on any machine.
"""

import argparse
import tempfile
import time
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

import numpy as np

import fastsgs
from bench.work_centres import work_centres

OBJECTIVES = {
    "tardiness": "total_tardiness",
    "tardiness + setups": {"total_tardiness": 1, "total_setup_time": 1},
}
SHIFT = 480


def with_rush_order(shop: fastsgs.Instance, now: int) -> fastsgs.Instance:
    """A copy of the first job, of weight 8, that is due after 1.2 times its shortest work."""
    work = sum(min(options.values()) for options in shop.alternatives[: len(shop.jobs[0])])
    dates = {"release_date": now, "due_date": now + round(1.2 * work)}
    return shop.add_job(shop.jobs[0], int(shop.family[0]), weight=8, **dates)


def events(plan: fastsgs.Schedule, now: int) -> Iterator[tuple[str, fastsgs.Instance]]:
    yield "rush order", with_rush_order(plan.instance, now)
    busiest = int(np.bincount(plan.machine, plan.duration).argmax())
    closed = fastsgs.Calendar(closed=[(now, now + SHIFT)])
    yield "breakdown", plan.instance.replace(calendars={busiest: closed})


def calm(seeds: range, moves: int, objectives: list[str]) -> None:
    for name in objectives:
        rows: dict[str, list[tuple[float, ...]]] = {}
        options = {"objective": OBJECTIVES[name], "seed": 1, "threads": 1}
        for seed in seeds:
            shop = fastsgs.Instance(**work_centres(100, seed))
            plan = fastsgs.solve(shop, work_limit=2 * moves, **options).best
            now = round(0.15 * plan.makespan)
            for event, today in events(plan, now):
                free, priced = (
                    fastsgs.replan(today, plan, now, stability=price, work_limit=moves, **options)
                    for price in (0, None)
                )
                priced.best.validate()
                row = free.resequenced, priced.resequenced, free.value, priced.value
                rows.setdefault(event, []).append(row)
                print(f"  {name}, {event}, plant {seed}: {row}", flush=True)
        for event, found in rows.items():
            free_count, count, free_value, value = np.array(found).T
            meets = (3 * count <= free_count) & (value <= 1.05 * free_value)
            excess = value.sum() / max(free_value.sum(), 1) - 1
            print(
                f"| {name} | {event} | {free_count.mean():.0f} | {count.mean():.0f} | "
                f"{excess:+.1%} | {meets.sum()} of {len(meets)} |",
                flush=True,
            )


def large() -> None:
    data = work_centres(19_400, 1, load=0.55)
    shop = fastsgs.Instance(
        **data,
        job_names=[f"J{job}" for job in range(len(data["jobs"]))],
        calendars=fastsgs.Calendar.weekly({"Mon-Sun": "06:00-22:00"}),
        plan_start=datetime(2027, 3, 1),
        time_unit="minutes",
    )
    plan = fastsgs.dispatch(shop)
    today = with_rush_order(shop, now := round(0.4 * plan.makespan))
    fastsgs.replan(today, plan, now, objective="total_tardiness", time_limit=2)  # Compiles.
    with tempfile.TemporaryDirectory() as folder:
        plan.save(path := Path(folder) / "plan.csv")
        for source, given in (("a schedule", plan), ("a CSV file", path)):
            for limit in (0, 0.5, 2):
                began = time.perf_counter()
                result = fastsgs.replan(
                    today, given, now, objective="total_tardiness", time_limit=limit
                )
                print(
                    f"{today.n_operations:,} operations from {source}, limit {limit} s: "
                    f"{time.perf_counter() - began:.2f} s, reported as {result.seconds:.2f} s; "
                    f"value {result.value}, {result.resequenced} resequenced"
                )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("part", choices=("calm", "large"))
    parser.add_argument("--seeds", type=int, nargs=2, default=(20, 26), metavar=("FROM", "TO"))
    parser.add_argument("--moves", type=int, default=400_000)
    parser.add_argument("--objective", action="append", choices=OBJECTIVES)
    options = parser.parse_args()
    if options.part == "calm":
        calm(range(*options.seeds), options.moves, options.objective or list(OBJECTIVES))
    else:
        large()


if __name__ == "__main__":
    main()
