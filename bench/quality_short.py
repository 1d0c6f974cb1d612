"""`solve` in a few milliseconds, beside `sample` with "auto", on two threads.

    python bench/quality_short.py

It takes the third of each ten of Taillard's shops, one of each size, and prints the mean distance
above the best known makespans and the mean time taken. `sample` gets the better of two schemes.
"""

from functools import partial
from statistics import fmean

import fastsgs

SHOPS = [f"ta{tens}3" for tens in range(8)]
SECONDS, SEEDS, THREADS = (0.002, 0.01, 0.1), (1, 2, 3), 2


def measure(name: str, seconds: float, sgs: str | None) -> tuple[float, float]:
    shop, best = fastsgs.load(name), fastsgs.known_bounds(name)[1]
    call = partial(fastsgs.sample, shop, sgs, "auto", None) if sgs else partial(fastsgs.solve, shop)
    _, *results = (call(time_limit=seconds, seed=seed, threads=THREADS) for seed in (0, *SEEDS))
    return fmean(r.value / best - 1 for r in results), fmean(r.seconds for r in results)


def main() -> None:
    print("| limit | `solve` | took | `sample` | took | sizes where `solve` is no worse |")
    print("| ---: | ---: | ---: | ---: | ---: | ---: |")
    for seconds in SECONDS:
        own = [measure(name, seconds, None) for name in SHOPS]
        by_scheme = [[measure(name, seconds, sgs) for name in SHOPS] for sgs in ("gt", "serial")]
        other = min(by_scheme, key=lambda rows: fmean(above for above, _ in rows))
        cells = [f"{1000 * seconds:.0f} ms"]
        for rows in (own, other):
            above, took = map(fmean, zip(*rows, strict=True))
            cells += [f"{above:.1%}", f"{1000 * took:.1f} ms"]
        wins = sum(a[0] <= b[0] for a, b in zip(own, other, strict=True))
        print("|", " | ".join(cells), f"| {wins} of {len(SHOPS)} |", flush=True)


if __name__ == "__main__":
    main()
