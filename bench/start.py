"""How long a new process waits, alone or beside another checkout: python -m bench.start [OTHER]

Each case runs in turn in each checkout, in new processes. A cold one has an empty cache.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).parents[1]

IMPORTS = """
import fastsgs, numpy
from fastsgs import dispatch, evaluate, sample, solve
shop = fastsgs.load("t2-ps11")
"""
FIRST = "sample(shop, 'serial', 'minstart', 10_000, seed=1)"
START = "import fastsgs; fastsgs.sample(fastsgs.load('t2-ps11'), seed=1)"
TOUR = """
for sgs in ("semi_active", "serial", "egt1", "egt2", "nd1", "nd2", "gt"):
    sample(shop, sgs, seed=1)
dispatch(shop)
evaluate(shop, numpy.random.default_rng(1).random((1000, shop.n_operations)))
solve(shop, 0.2, seed=1)
"""
TIMED = """
import json, time
{before}
began = time.perf_counter(), time.process_time()
{timed}
print(json.dumps([time.perf_counter() - began[0], time.process_time() - began[1]]))
"""


class Case(NamedTuple):
    name: str
    before: str
    timed: str
    warm: bool = False


CASES = (
    Case("first `sample` call, cold", IMPORTS, FIRST),
    Case("each scheme, `dispatch`, `evaluate` and `solve`, cold", IMPORTS, TOUR),
    Case("import, load and `sample`, warm", "", START, warm=True),
)


def run(case: Case, checkout: Path, cache: str) -> list[float]:
    """Wall and CPU seconds."""
    environment = os.environ | {"PYTHONPATH": str(checkout), "NUMBA_CACHE_DIR": cache}
    command = [sys.executable, "-c", TIMED.format(**case._asdict())]
    return json.loads(subprocess.check_output(command, cwd=checkout, env=environment))


def measure(case: Case, checkout: Path) -> list[float]:
    """A warm case takes the best of five, which cost less than filling its cache."""
    with tempfile.TemporaryDirectory() as cache:
        cold = run(case, checkout, cache)
        return min(run(case, checkout, cache) for _ in range(5)) if case.warm else cold


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, nargs="?", help="a checkout of another version")
    parser.add_argument("--repeats", type=int, default=3, help="the table gives their median")
    options = parser.parse_args()
    if options.other and not (options.other / "fastsgs" / "__init__.py").is_file():
        parser.error(f"{options.other} is not a checkout of fastsgs")
    checkouts = [HERE, options.other.resolve()] if options.other else [HERE]
    for checkout in checkouts:  # Python's own compiling is not what is measured.
        subprocess.run([sys.executable, "-m", "compileall", "-q", checkout / "fastsgs"], check=True)
    titles = ["case", "time", *(["other", "ratio", "ratio of CPU time"] if options.other else [])]
    print(f"| {' | '.join(titles)} |\n|{' --- |' * len(titles)}")
    for case in CASES:
        runs = [[measure(case, each) for each in checkouts] for _ in range(options.repeats)]
        cells = [
            f"{statistics.median(t[0] for t in side):.2f} s" for side in zip(*runs, strict=True)
        ]
        for i in (0, 1) if options.other else ():
            cells.append(f"{statistics.median(this[i] / other[i] for this, other in runs):.2f}")
        print(f"| {case.name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
