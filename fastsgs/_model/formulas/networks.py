"""Rules that can be learned: a small network over features that do not depend on the unit of time.

Its value is a weighted sum of the features and of its hidden units, each of which is
`max(bias + a weighted sum of the features, 0)`.
"""

import re
from functools import partial
from typing import NamedTuple

import numpy as np

from fastsgs._arrays import Array
from fastsgs._model.names import (
    MAKESPAN,
    MAX_LATENESS,
    TARDY_JOBS,
    TOTAL_FLOW_TIME,
    TOTAL_SETUP_TIME,
    TOTAL_TARDINESS,
)

_SHORTHAND = {
    "P": "mean_duration",
    "END": "(start + duration)",
    "REST": "((makespan_estimate - now + mean_duration) * 0.3)",  # So that features lie near 1.
}
_LATEST, _SUMS = (MAKESPAN,), (TOTAL_TARDINESS, TARDY_JOBS, TOTAL_FLOW_TIME)
_DATED = (TOTAL_TARDINESS, TARDY_JOBS, MAX_LATENESS)
_ANY = (*_LATEST, *_SUMS, MAX_LATENESS, TOTAL_SETUP_TIME)
_OTHERS = (*_SUMS, MAX_LATENESS, TOTAL_SETUP_TIME)


class Feature(NamedTuple):
    text: str
    objectives: tuple[int, ...]
    prior: float = 0  # Its weight before any learning.
    needs: str = ""  # Without "setups" or a "choice", it is left out.


# Those that no pass changes come first, so that their part of each sum is worked out once.
FEATURES = {
    "duration": Feature("duration / P", _ANY, 0.5),
    "log duration": Feature("log(duration / P + 0.05)", _SUMS, 0.5),
    "next duration": Feature("next_duration / P", _ANY),
    "last": Feature("(operations_remaining == 1)", _ANY),
    "second duration": Feature("second_duration / P", _LATEST),
    "log work": Feature("log(work_remaining / P + 0.1)", _OTHERS, 0.3),
    "log operations": Feature("log(operations_remaining)", _OTHERS),
    "log weight": Feature("log(weight / mean_weight + 0.01)", _SUMS, -1.5),
    "slower": Feature("(duration - shortest_duration) / P", _ANY, 1, "choice"),
    "choices": Feature("1 / choices", _ANY, 0, "choice"),
    "wait": Feature("(start - now) / P * 2", _ANY, 2),
    "idle": Feature("sqrt(max(start - setup - machine_free, 0) / P)", _ANY, 0.7),
    "setup": Feature("setup / P * 2", _ANY, 0, "setups"),
    "root setup": Feature("sqrt(setup / P)", _ANY, 0.5, "setups"),
    "log effort": Feature("log((duration + setup) / P + 0.05)", _SUMS, 1, "setups"),
    "next queue": Feature("sqrt((next_queue_work + max(next_machine_free - END, 0)) / P)", _LATEST),
    "next wait": Feature("sqrt(max(next_machine_free - END, 0) / P)", _OTHERS),
    "next length": Feature("1 - 3 / (3 + next_queue_length)", _OTHERS),
    "crowded setup": Feature("log(n_eligible) * sqrt(setup / P)", _OTHERS, 0, "setups"),
    "needless setup": Feature("sqrt((setup - shortest_setup) / P)", _ANY, 1.5, "setups choice"),
    "setup a family": Feature(
        "sqrt(setup / (family_work + setup + 0.1 * P)) * 2", _ANY, 1, "setups choice"
    ),
    "next idle": Feature("min(max(END - next_machine_free, 0) / P, 3)", _ANY),
    "second queue": Feature("sqrt(second_queue_work / P)", _LATEST),
    "work": Feature("work_remaining / REST", _LATEST, -2),
    "operations": Feature("operations_remaining * P / REST", _LATEST),
    "load": Feature("(machine_free + machine_work - now) / REST", (*_LATEST, MAX_LATENESS)),
    "next load": Feature(
        "max(next_machine_free + next_machine_work - now, 0) / REST", (*_LATEST, MAX_LATENESS)
    ),
    "second load": Feature(
        "max(second_machine_free + second_machine_work - now, 0) / REST", _LATEST
    ),
    "room": Feature("sqrt(max(makespan_estimate - start - work_remaining, 0) / P) / 2", _LATEST),
    "spare": Feature(
        "sqrt(max(makespan_estimate - machine_free - machine_work, 0) / P) / 2", _LATEST
    ),
    "root slack": Feature("sqrt(max(slack, 0) / P) / 2", _DATED, 1),
    "crowded slack": Feature(
        "log(n_eligible) * sqrt(max(slack, 0) / P) / 4", (TOTAL_TARDINESS,), 0, "setups choice"
    ),
    "plain slack": Feature("min(max(slack, 0) / P / 10, 10)", _DATED, 1),
    "near slack": Feature("2 - 6 / (3 + max(slack, 0) / P)", _DATED, 0.5),
    "slack a work": Feature("min(max(slack, 0) / (work_remaining + P), 3)", _DATED, 0.5),
    # A job will wait at its later machines too, so it is urgent before its slack is gone.
    "lead slack": Feature(
        "sqrt(max(slack - 1.5 * (work_remaining - shortest_duration), 0) / P) / 2", _DATED, 0.5
    ),
    "overdue": Feature("sqrt(max(-slack, 0) / P) / 2", _DATED),
    "late": Feature("(slack < 0)", (TARDY_JOBS,), 2),
    "slack": Feature("(due - work_remaining - now) / P / 4", (MAX_LATENESS,), 1),
}


class Network(NamedTuple):
    """`weights` has a row for the output, and then one a hidden unit.

    Its columns are the features, the unit's bias, and the unit's weight in the output.
    """

    features: tuple[str, ...]
    weights: Array
    temperature: float

    def over(self, features: tuple[str, ...]) -> "Network":
        """With other features. New ones start at their prior."""
        weights = np.zeros((len(self.weights), len(features) + 2))
        weights[0, :-2], weights[:, -2:] = (
            [FEATURES[f].prior for f in features],
            self.weights[:, -2:],
        )
        for column, name in enumerate(features):
            if name in self.features:
                weights[:, column] = self.weights[:, self.features.index(name)]
        return Network(features, weights, self.temperature)

    def text(self) -> str:
        """The formula."""
        spelled = partial(re.compile("[A-Z]+").sub, lambda short: _SHORTHAND[short[0]])
        texts = [f"({spelled(FEATURES[name].text)})" for name in self.features]
        output, *units = self.weights.tolist()
        terms = [f"{w!r} * {text}" for w, text in zip(output, texts, strict=False)]
        for *inner, bias, weight in units:
            total = " + ".join(f"{w!r} * {text}" for w, text in zip(inner, texts, strict=True))
            terms.append(f"{weight!r} * max({bias!r} + {total}, 0)")
        terms += [f"{self.temperature!r} * noise"] if self.temperature else []
        return " + ".join(terms).replace("+ -", "- ")


def features_for(objective: int, has_setups: bool, has_choice: bool) -> tuple[str, ...]:
    """Those that serve an objective in such shops."""
    present = {"setups"} if has_setups else set()
    present |= {"choice"} if has_choice else set()
    return tuple(
        name
        for name, feature in FEATURES.items()
        if objective in feature.objectives and present.issuperset(feature.needs.split())
    )


UNTRAINED = Network((), np.zeros((1, 2)), 0.2)
