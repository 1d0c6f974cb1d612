"""The bundled rules that "auto" stands for. `python -m bench.fit_rules` writes rules.json."""

import json
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from fastsgs._model.core import core_of, derived
from fastsgs._model.formulas.formula import Formula
from fastsgs._model.formulas.networks import UNTRAINED, Network, features_for
from fastsgs._model.instance import Instance
from fastsgs._model.names import AUTO, OBJECTIVES, SCHEMES, WEIGHTED
from fastsgs._model.objectives import Goal, Weights
from fastsgs._model.rules import AnyRule

# A scheme without a rule of its own takes that of the next most like it.
_LIKE = {"egt1": "gt", "egt2": "egt1", "nd1": "nd2", "nd2": "gt", "serial": "semi_active"}


class Case(NamedTuple):
    """What decides which rule is best."""

    objective: int
    scheme: int
    has_setups: bool
    has_choice: bool

    @property
    def name(self) -> str:
        parts = ["setups"] * self.has_setups + ["choice"] * self.has_choice
        return ", ".join([OBJECTIVES[self.objective], SCHEMES[self.scheme], *parts])


@cache
def bundle() -> dict[str, Network]:
    """By the name of a `Case`."""
    stored = json.loads(files(__package__).joinpath("rules.json").read_text("utf-8"))
    return {
        name: Network(tuple(features), np.array(weights), temperature)
        for name, (features, weights, temperature) in stored.items()
    }


def network_for(case: Case) -> Network:
    """The bundled one that comes nearest. One that was fitted with setups serves without too."""
    features, found = features_for(case.objective, case.has_setups, case.has_choice), UNTRAINED
    sgs: str | None = SCHEMES[case.scheme]
    while sgs and found is UNTRAINED:
        own = case._replace(scheme=SCHEMES.index(sgs))
        near = own, own._replace(has_setups=True), own._replace(has_setups=True, has_choice=True)
        found = next((bundle()[each.name] for each in near if each.name in bundle()), UNTRAINED)
        sgs = _LIKE.get(sgs)
    return found.over(features)


@derived
def _has_setups(instance: Instance) -> bool:
    shop = core_of(instance).shop
    return bool(shop.setups.any() or shop.initial_setups.any())


def _leading_objective(goal: Goal) -> int:
    """Of a weighted sum, the one that would lose most if every machine lost one tick."""
    if goal.code != WEIGHTED:
        return goal.code
    shop, n_machines = core_of(goal.instance).shop, goal.instance.n_machines
    weight, length = float(shop.weight.sum()), 1 + shop.duration.sum(dtype=float) / n_machines
    effects = Weights(1, weight / 2, 1, weight / length, weight, n_machines)  # type: ignore[arg-type]
    return int(np.argmax([w * effect for w, effect in zip(goal.weights, effects, strict=True)]))


def case_of(goal: Goal, scheme: int) -> Case:
    has_choice = core_of(goal.instance).shop.has_choice
    return Case(_leading_objective(goal), scheme, _has_setups(goal.instance), has_choice)


@cache
def _formula(case: Case) -> Formula:
    return Formula(network_for(case).text())


def resolved(rule: AnyRule, goal: Goal, scheme: int) -> AnyRule:
    """A checked rule, or for "auto" the bundled formula that suits the goal's shop."""
    return _formula(case_of(goal, scheme)) if isinstance(rule, str) and rule == AUTO else rule
