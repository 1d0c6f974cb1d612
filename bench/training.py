"""The generated shops that the bundled rules are fitted to. No public instance is among them."""

import numpy as np

import fastsgs
from bench.work_centres import work_centres

BLOCK = 32  # Shops of one size, which `score_rules` runs side by side.
SIZES = ((10, 10), (15, 15), (20, 5), (20, 15), (20, 20), (30, 10), (30, 15), (30, 20), (50, 15))
SMALL = ((10, 5), (10, 10), (20, 5), (20, 10), (30, 5), (30, 10), (40, 1), (40, 3), (60, 6))


def _routes(rng: np.random.Generator, n: int, m: int, stages: int) -> np.ndarray:
    """Each job visits the machines of one stage, in any order, before those of the next."""
    return np.argsort(rng.random((n, m)) + np.arange(m) * stages // m, axis=1)


def _setups(rng: np.random.Generator, n: int, mean: float, kind: int) -> dict:
    """Families that lie in a plane or on a cycle, or a random matrix between jobs."""
    size = (5, 10, n)[kind]
    if kind == 0:
        place = rng.random((size, 2))
        table = np.abs(place[:, None] - place).sum(axis=2) + 0.2
    elif kind == 1:
        table = (np.arange(size) - np.arange(size)[:, None]) % size / size
    else:
        table = rng.random((size, size))
    table = np.rint(table / table.mean() * mean * rng.choice([0.2, 0.5, 1])) * (1 - np.eye(size))
    return {"families": np.arange(n) % size, "setups": table, "initial_setups": table[0]}


def _dates(rng: np.random.Generator, work: np.ndarray, load: float) -> dict:
    """Jobs that are all there or that arrive over time, with due dates from tight to loose."""
    n = len(work)
    release = rng.uniform(0, load, n) * rng.choice([0, 0.6, 1.1])
    spread = (
        rng.uniform(0, load, n) * rng.choice([0, 0.4, 0.8]) * (1 if release.max() == 0 else 0.2)
    )
    weights = [np.ones(n), rng.choice([1, 2, 4], n, p=[0.2, 0.6, 0.2]), rng.integers(1, 11, n)]
    return {
        "release_dates": release.astype(int),
        "due_dates": (release + work * rng.uniform(1.2, 1.8) + spread).astype(int),
        "weights": weights[rng.integers(3)],
    }


def job_shops(blocks: int, seed: int, setups: float, dated: bool) -> list[fastsgs.Instance]:
    """`setups` is the share of the blocks that have them."""
    rng, shops = np.random.default_rng(seed), []
    sizes = SMALL if dated else SIZES if not setups else SMALL + SIZES[:6]
    for block in range(blocks):
        (n, m), kind = sizes[block % len(sizes)], rng.integers(3)
        has_setups = rng.random() < setups
        for _ in range(BLOCK):
            routes = _routes(rng, n, m, rng.choice([1, 2, m], p=[0.62, 0.35, 0.03]))
            durations = rng.integers(1, 100, (n, m))
            more = _setups(rng, n, 50, kind) if has_setups else {}
            load = 50 * n * (1.2 if has_setups else 1)
            more |= _dates(rng, durations.sum(axis=1), load) if dated else {}
            shops.append(fastsgs.Instance(np.stack([routes, durations], axis=2), **more))
    return shops


def _flexible_shop(rng: np.random.Generator, has_setups: bool, dated: bool) -> fastsgs.Instance:
    """Some machines suit more operations than others, and their times are alike or unrelated."""
    n, m, steps = rng.integers(10, 26), rng.integers(4, 16), rng.integers(4, 14)
    most, shortest = min(m, rng.integers(2, 7)), rng.choice([1, 1, 5])
    popular, related = rng.dirichlet(np.full(m, rng.choice([2, 10]))), rng.random() < 0.3

    def operation() -> dict[int, int]:
        machines = rng.choice(m, rng.integers(1, most + 1), replace=False, p=popular)
        times = rng.integers(shortest, 21, 1 if related else len(machines))
        return dict(zip(machines.tolist(), np.resize(times, len(machines)).tolist(), strict=True))

    jobs = [[operation() for _ in range(rng.integers(steps * 2 // 3, steps + 1))] for _ in range(n)]
    work = np.array([sum(min(each.values()) for each in job) for job in jobs])
    more = _setups(rng, n, 10, rng.integers(3)) if has_setups else {}
    more |= _dates(rng, work, 1.3 * work.sum() / m) if dated else {}
    return fastsgs.Instance(jobs, n_machines=int(m), **more)


def flexible_shops(
    count: int, seed: int, setups: float, dated: bool, large: bool = False
) -> list[fastsgs.Instance]:
    """Where there may be setups, half are plants of work centres; if `large`, most, and larger."""
    rng, shops = np.random.default_rng(seed), []
    for index in range(count):
        if setups and index % (6 if large else 2):
            sizes = {"centres": int(rng.integers(7, 10)), "families": int(rng.integers(4, 16))}
            pace = {"load": rng.uniform(0.7, 1.05), "slack": rng.uniform(1, 2.5)}
            own_seed = int(rng.integers(10**6, 10**9))
            jobs = rng.choice([100, 200, 300, 600, 900] if large else [60, 100, 200, 400])
            plant = work_centres(int(jobs), own_seed, **sizes, **pace)
            shops.append(fastsgs.Instance(**plant))
        else:
            shops.append(_flexible_shop(rng, rng.random() < setups, dated))
    return shops
