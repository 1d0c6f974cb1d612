"""Judges a schedule by walking through it tick by tick, and makes tiny shops with every limit.

The judge reads only an instance's public attributes, and shares no code with the package.
"""

import math
from collections import Counter
from functools import cache

import numpy as np

import fastsgs
from tests.support.tiny_plants import tiny_plant, works


def setup_of(shop, machine, before, after):
    """`before` is None for a machine's first operation. Infinite if it is forbidden."""
    table, rank = (shop.initial_setups, 1) if before is None else (shop.setups, 2)
    if table is None:
        return 0
    table = table[machine] if table.ndim > rank else table
    return table[after] if before is None else table[before, after]


def _runs(shop, schedule):
    """For each operation: its machine, start and end, found by counting working ticks."""
    calendars, runs = shop.calendars or [None] * shop.n_machines, []
    for o, (k, start) in enumerate(zip(schedule.machine, schedule.start.tolist(), strict=True)):
        end, left = start, shop.alternatives[o][k]
        while left:
            end, left = end + 1, left - works(calendars[k], end)
        runs.append((k, start, end))
    return runs


def faults(schedule):
    """Each (kind, operation) that a schedule in whole units breaks; for a resource, its name.

    A forbidden changeover takes as long as the longest other setup in its table.
    """
    shop, found, used = schedule.instance, set(), Counter()
    calendars, runs = shop.calendars or [None] * shop.n_machines, _runs(shop, schedule)
    assert [end for *_, end in runs] == schedule.end.tolist()
    arcs = [*shop.precedences, *((o - 1, o) for o in np.flatnonzero(shop.step))]
    for k, line in enumerate(schedule.sequences):
        free, family = shop.machine_ready[k], None
        for o in line:
            _, start, end = runs[o]
            over = [runs[a][2] + shop.lags[a] for a, b in arcs if b == o]
            arrival = max([shop.release_dates[shop.job[o]], *over])
            left = setup = setup_of(shop, k, family, shop.family[o])
            if setup == math.inf:
                table = shop.initial_setups if family is None else shop.setups
                left = table[np.isfinite(table)].max(initial=0)
            begin = start
            while left:
                begin, left = begin - 1, left - (begin <= 0 or works(calendars[k], begin - 1))
            whole = shop.uninterrupted is True or o in shop.uninterrupted
            broken = {
                "arrival": (start if shop.anticipatory else begin) < arrival,
                "machine": begin < free,
                "calendar": not works(calendars[k], start),
                "earliest": start < shop.earliest_starts.get(o, 0),
                "deadline": end > shop.deadlines.get(o, end),
                "pause": whole and not all(works(calendars[k], t) for t in range(start, end)),
                "forbidden": setup == math.inf,
            }
            found |= {(kind, o) for kind, wrong in broken.items() if wrong}
            spans = {"run": (start, end), "setup": (begin, start), "both": (begin, end)}
            for r in shop.resources:
                if all(
                    among is None or x in among for x, among in [(o, r.operations), (k, r.machines)]
                ):
                    used.update((r, tick) for tick in range(*spans[r.during]))
            free, family = end, shop.family[o]
    return found | {("resource", r.name) for (r, _), units in used.items() if units > r.count}


def _limits(rng, shop):
    size, rank = shop.n_operations, rng.random(shop.n_operations)
    for job in range(shop.n_jobs):
        rank[shop.job == job] = np.sort(rank[shop.job == job])

    def some(among, chance):
        return np.flatnonzero(rng.random(among) < chance).tolist()

    def banned(table, chance):
        return None if table is None else np.where(rng.random(table.shape) < chance, np.inf, table)

    pairs = rng.integers(size, size=(rng.integers(1, 7), 2)).tolist()
    limits = {
        "precedences": [(a, b) for a, b in pairs if rank[a] < rank[b]],
        "resources": [
            fastsgs.Resource(
                f"R{r}",
                int(rng.choice([1, 1, 1, 2])),
                operations=some(size, 0.7) if rng.random() < 0.5 else None,
                machines=some(shop.n_machines, 0.8) if rng.random() < 0.3 else None,
                during=str(rng.choice(["run", "setup", "both"])),
            )
            for r in range(rng.integers(1, 4))
        ],
        "earliest_starts": {o: int(rng.integers(25)) for o in some(size, 0.3)},
        "deadlines": {o: int(rng.integers(5, 70)) for o in some(size, 0.3)},
        "uninterrupted": some(size, 0.4),
        "setups": banned(shop.setups, 0.2),
        "initial_setups": banned(shop.initial_setups, 0.1),
    }
    return {name: value for name, value in limits.items() if rng.random() < 0.7}


@cache
def tiny_limited(seed):
    """A tiny plant with due dates and some of each limit. Some have no feasible schedule."""
    rng, shop = np.random.default_rng([24, seed]), tiny_plant(seed)[0]
    while True:
        try:
            limited = shop.replace(**_limits(rng, shop))
        except fastsgs.InfeasibleError:  # A deadline out of reach, or work that fits no shift.
            continue
        if limited != shop:
            return limited
