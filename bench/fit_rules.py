"""Fits the rules of "auto" to generated shops, and writes fastsgs/_library/rules.json.

    python -m bench.fit_rules               all of them, from untrained weights
    python -m bench.fit_rules "makespan, gt" --go-on --times 2

It runs `learn_rule`'s learner on one thread, and counts processor time. A case begins from the
nearest one that is fitted already.
"""

import argparse
import json
import re
import time
from collections.abc import Iterator
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np

import fastsgs
from bench import training
from fastsgs._api.learning import learner_for
from fastsgs._library import rules
from fastsgs._library.rules import Case
from fastsgs._model.names import MAKESPAN, OBJECTIVES, SCHEMES, TOTAL_SETUP_TIME, TOTAL_TARDINESS

BUNDLE = Path(rules.__file__).with_suffix(".json")
# The cases that most people meet, by objective, scheme, choice and setups.
_SECONDS = {
    (MAKESPAN, "gt", False, False): 240,
    (TOTAL_TARDINESS, "gt", True, True): 120,
    (TOTAL_TARDINESS, "egt1", True, True): 60,
    (TOTAL_TARDINESS, "nd2", True, True): 20,
}


def cases() -> Iterator[tuple[Case, int, float]]:
    """Each with its hidden units and its seconds. Schemes that rate every job get few units."""
    for objective, choice, setups in product(range(len(OBJECTIVES)), (False, True), (False, True)):
        if not setups and objective != MAKESPAN:
            continue  # Its shops are with setups and without.
        leading = objective in (MAKESPAN, TOTAL_TARDINESS)
        for sgs in ("gt", "nd2", "semi_active", "serial", *["nd1", "egt1"] * setups):
            if not leading and sgs in ("serial", "nd1", "egt1"):
                continue
            deep = leading and (sgs == "gt" or (sgs == "serial" and choice and not setups))
            deep &= (
                objective == MAKESPAN or not choice
            )  # Passes on plants are too dear to fit units.
            seconds = _SECONDS.get((objective, sgs, choice, setups), 40 if deep else 8)
            yield Case(objective, SCHEMES.index(sgs), setups, choice), 6 * deep, seconds


@cache
def shops_for(choice: bool, setups: float, dated: bool, large: bool) -> list[fastsgs.Instance]:
    if choice:
        return training.flexible_shops(120 if large else 400, 1, setups, dated, large)
    return training.job_shops(45, 1, setups, dated)


def fit(case: Case, units: int, seconds: float) -> None:
    start, rng = rules.network_for(case), np.random.default_rng(1)
    fresh = rng.normal(0, 0.25, (max(0, 1 + units - len(start.weights)), start.weights.shape[1]))
    fresh[:, -1] = 0.3 * (-1) ** np.arange(len(fresh))
    weights = np.vstack([start.weights, fresh])[: 1 + units]
    rules.bundle()[case.name] = start._replace(weights=weights)
    share = case.has_setups * (1 if case.objective in (MAKESPAN, TOTAL_SETUP_TIME) else 0.6)
    sgs, objective = SCHEMES[case.scheme], OBJECTIVES[case.objective]
    dated = case.objective not in (MAKESPAN, TOTAL_SETUP_TIME)
    large = case.objective == TOTAL_TARDINESS and case.has_choice and sgs in ("gt", "egt1", "nd2")
    shops = shops_for(case.has_choice, share, dated, large)
    if sgs in ("semi_active", "serial"):  # Their passes rate every job at every step.
        shops = [shop for shop in shops if shop.n_jobs <= 60]
    fastsgs.score_rules(shops[:32], "now * start", sgs, objective=objective, threads=1)  # Compiles.
    learner, began = learner_for(shops, sgs, objective, seed=1, threads=1), time.process_time()
    learner.run(lambda: (time.process_time() - began) / seconds)
    rules.bundle()[case.name] = learner.network


def save() -> None:
    entries = (
        f"{json.dumps(name)}: {json.dumps([features, weights.round(3).tolist(), temperature])}"
        for name, (features, weights, temperature) in sorted(rules.bundle().items())
    )
    BUNDLE.write_text("{\n" + ",\n".join(entries) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pattern", nargs="?", default="", help="only the cases whose names match")
    parser.add_argument("--go-on", action="store_true", help="begin from the bundled weights")
    parser.add_argument("--times", type=float, default=1, help="a factor on each case's seconds")
    arguments = parser.parse_args()
    chosen = [each for each in cases() if re.search(arguments.pattern, each[0].name)]
    for case, _, _ in () if arguments.go_on else chosen:
        rules.bundle().pop(case.name, None)
    for case, units, seconds in chosen:
        fit(case, units, seconds * arguments.times)
        save()
        print(case.name, flush=True)
