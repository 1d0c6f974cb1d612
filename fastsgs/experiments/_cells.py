"""Checks the axes of a grid and lays out its cells."""

import hashlib
from collections.abc import Iterable, Mapping
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from fastsgs._arguments import count, number
from fastsgs._library.catalog import load
from fastsgs._library.rules import resolved
from fastsgs._model.core import core_of
from fastsgs._model.formulas.formula import Formula, input_values, program_in
from fastsgs._model.instance import Instance
from fastsgs._model.names import SCHEMES, scheme_code
from fastsgs._model.objectives import Goal, goal_of, label_of, parsed
from fastsgs._model.rules import AnyRule, checked_rule, departure_rate, integer_rule, spelled_out
from fastsgs._model.schedule import require_instance
from fastsgs.experiments._table import KEY_LENGTH, Row

# Stored grids are matched by their keys, so what goes into a key never changes.
_PASSES_SINCE = "0.1.0"
_KEYED_FIELDS = (
    *("job", "machine", "family", "duration", "job_first", "setups", "initial_setups", "release"),
    *("due", "weight", "job_next", "job_ready", "machine_free", "machine_family", "anticipatory"),
)
_LONGEST_LABEL = 100  # A formula up to this long is its own label.


class Cell(NamedTuple):
    """A call of `sample`, with its row still lacking `value` and `seconds`."""

    instance: Instance
    rule: AnyRule
    row: Row

    @property
    def work(self) -> int:
        """How many operations the call places."""
        return self.instance.n_operations * self.row.iters


def _axis(values: Any, what: str) -> list[Any]:
    """One value stands for a list of it."""
    several = isinstance(values, Iterable) and not isinstance(values, str)
    if not (listed := list(values) if several else [values]):
        raise ValueError(f"{what} is empty; it needs at least one entry")
    return listed


def _labelled(values: Any, what: str) -> list[tuple[str | None, Any]]:
    if isinstance(values, Mapping):
        return [(str(label), value) for label, value in _axis(values.items(), what)]
    return [(None, value) for value in _axis(values, what)]


def _by_label(pairs: Iterable[tuple[str, Any]], what: str) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for label, value in pairs:
        if not label.isprintable():
            raise ValueError(f"the label {label!r} must be one line of printable text")
        if found.setdefault(label, value) != value:
            raise ValueError(
                f"two {what} are labelled {label!r}; pass a dict that gives each its own label"
            )
    return found


def _instances(given: Any) -> dict[str, Instance]:
    pairs = []
    for index, (label, value) in enumerate(_labelled(given, "instances")):
        instance = load(value) if isinstance(value, str) else value
        require_instance(instance)
        pairs.append((label or instance.name or f"instance-{index}", instance))
    return _by_label(pairs, "instances")


def _rules(given: Any) -> dict[str, Any]:
    pairs = []
    for index, (label, rule) in enumerate(_labelled(given, "rules")):
        rule = rule if callable(rule) else checked_rule(rule)
        text = str(rule) if isinstance(rule, str | Formula) else ""
        pairs.append(
            (label or (text if 0 < len(text) <= _LONGEST_LABEL else f"rule-{index}"), rule)
        )
    return _by_label(pairs, "rules")


def _rule_digest(goal: Goal, sgs: str, rule: AnyRule) -> str:
    instance = goal.instance
    rule = spelled_out(instance, resolved(rule, goal, scheme_code(sgs)))
    if not isinstance(rule, Formula):
        return _digest(*integer_rule(instance, rule, core_of(instance).horizon))
    names = sorted(program_in(rule).static.inputs)
    return _digest(str(rule), *(input_values(rule, name, instance) for name in names))


def _digest(*parts: Any) -> str:
    digest = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            digest.update(repr(part.shape).encode())
            digest.update(np.ascontiguousarray(part).data if part.size else b"")
        else:
            digest.update(repr(part).encode() + b"\0")
    return digest.hexdigest()


def _shop_digest(instance: Instance) -> str:
    core = core_of(instance)
    shop = core.shop
    fields = [getattr(shop, name) for name in _KEYED_FIELDS]
    if not shop.is_plain:
        fields += [shop.option_first, shop.option_machine, shop.option_duration, shop.lag]
        for k, calendar in enumerate(instance.calendars or ()):
            fields += [k, calendar, instance.plan_start, instance.time_unit]
    fields += shop.limits or ()
    return _digest(_PASSES_SINCE, core.scale, core.weight_scale, *fields)


def lay_out(
    instances: Any, schemes: Any, rules: Any, iters: Any, alphas: Any, seeds: Any, objective: Any
) -> list[Cell]:
    """The distinct cells of a grid, the last axis varying fastest. Any bad entry raises here."""
    objective = label_of(parsed(objective))
    names = [SCHEMES[scheme_code(sgs)] for sgs in _axis(schemes, "schemes")]
    runs = list(
        product(
            [count(value, "an entry of iters") for value in _axis(iters, "iters")],
            [number(value, "an entry of alphas", 0, 1) for value in _axis(alphas, "alphas")],
            [count(value, "an entry of seeds", 0) for value in _axis(seeds, "seeds")],
        )
    )
    makers = _rules(rules)
    cells: dict[str, Cell] = {}
    for label, instance in _instances(instances).items():
        try:
            goal = goal_of(instance, objective)
            own = {
                name: checked_rule(rule(instance)) if callable(rule) else rule
                for name, rule in makers.items()
            }
            data = {
                (sgs, name): _rule_digest(goal, sgs, own[name]) for sgs in names for name in own
            }
            for rule, (_, alpha, _) in product(own.values(), runs):
                departure_rate(rule, alpha)
        except ValueError as error:
            raise ValueError(f"{label}: {error}") from error
        shop = _shop_digest(instance)
        for sgs, name, (passes, alpha, seed) in product(names, own, runs):
            arguments = (label, sgs, name, passes, alpha, seed, objective)
            # The letter keeps spreadsheets from reading a key as a number.
            key = f"k{_digest(shop, data[sgs, name], arguments)}"[:KEY_LENGTH]
            cells[key] = Cell(instance, own[name], Row(*arguments, 0, 0.0, key))
    return list(cells.values())
