"""`score_rules`: the single passes of many rules on many shops."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from fastsgs._api.columns import or_infinite
from fastsgs._api.scenarios import scenarios_of
from fastsgs._arrays import Array
from fastsgs._library.rules import resolved
from fastsgs._model.core import core_of
from fastsgs._model.formulas.formula import Formula, program_in
from fastsgs._model.formulas.terms import by_option
from fastsgs._model.instance import Instance
from fastsgs._model.intake import FlatJobs
from fastsgs._model.names import scheme_code
from fastsgs._model.objectives import Goal, Objective, goal_of, parsed
from fastsgs._model.pins import pin
from fastsgs._model.rules import AnyRule, Rule, checked_rule, spelled_out
from fastsgs._model.schedule import require_instance
from fastsgs._runtime.threads import thread_count
from fastsgs._schemes.formulas.scoring import parties_of, single_passes
from fastsgs._schemes.formulas.tables import programs_of, rounds_like_a_rule
from fastsgs._schemes.runner import keys_of

_RULES_AT_ONCE = 4096  # Bounds the memory for the jobs' ends.


@contextmanager
def _at(what: str, index: int) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{what}[{index}]: {error}") from None


def _listed(given: Any, one: Any, what: str) -> list[Any]:
    if isinstance(given, one):
        return [given]
    if not isinstance(given, Iterable) or isinstance(given, str | dict):
        raise ValueError(f"{what} is {given!r:.60}; it must be one of them, or a list")
    return list(given)


def goals_of(shops: Instance | Iterable[Instance], objective: Objective) -> list[Goal]:
    """The objective in each of one or more shops."""
    goals, given = [], parsed(objective)
    for i, shop in enumerate(_listed(shops, Instance, "shops")):
        with _at("shops", i):
            require_instance(shop)
            goals.append(goal_of(shop, given))
    return goals


def _in_scenarios(shops: list[Any], durations: Any) -> Iterator[Instance]:
    if len(shops) != 1:
        raise ValueError(f"durations holds scenarios of one shop, but shops has {len(shops)}")
    require_instance(shops[0])
    scenarios = scenarios_of(shops[0], durations)
    core, rows = core_of(scenarios.instance), scenarios.ticks()
    shop = core.shop
    shortest = by_option(shop, shop.duration)
    slower = np.divide(shop.option_duration, shortest, np.ones(len(shortest)), where=shortest > 0)
    lengths, choices = np.diff(shop.job_first), np.diff(shop.option_first)
    for row in rows:
        ticks = np.rint(by_option(shop, row) * slower)
        yield shops[0].replace(
            jobs=FlatJobs(lengths, shop.option_machine, ticks / core.scale, choices)
        )


def _own_rule(rule: AnyRule, goal: Goal, scheme: int) -> AnyRule:
    return spelled_out(goal.instance, resolved(rule, goal, scheme))


def _scores(goals: list[Goal], rules: list[AnyRule], scheme: int, threads: int) -> Array:
    """The kernels' values. Formulas run together, and the other rules one by one."""
    values, alone = np.zeros((len(rules), len(goals)), np.int64), list[tuple[int, int]]()
    together: dict[int, Formula] = {}
    for r, rule in enumerate(rules):
        if isinstance(rule, str):
            own = []
            for s, goal in enumerate(goals):
                with _at("shops", s):
                    own.append(_own_rule(rule, goal, scheme))
            rule = own[0] if all(each is own[0] for each in own) else rule
        if not isinstance(rule, Formula):
            alone += [(r, s) for s in range(len(goals))]
            continue
        together[r] = rule
        if linear := program_in(rule).linear:
            cores = (core_of(goal.instance) for goal in goals)
            alone += [
                (r, s) for s, core in enumerate(cores) if not rounds_like_a_rule(core, linear)
            ]
    parties, rows = list(parties_of(goals, scheme)) if together else [], list(together)
    for first in range(0, len(rows), _RULES_AT_ONCE):
        some = rows[first : first + _RULES_AT_ONCE]
        programs = programs_of([together[r] for r in some])
        for party in parties:
            values[np.ix_(some, party.members)] = party.values(programs, threads)
    for r, s in alone:
        with _at("shops", s):
            keys = keys_of(pin(goals[s].instance), _own_rule(rules[r], goals[s], scheme))
        values[r, s] = single_passes(goals[s], scheme, keys)[0]
    return values


def score_rules(
    shops: Instance | Iterable[Instance],
    rules: AnyRule | Iterable[AnyRule],
    sgs: str = "nd1",
    *,
    objective: Objective = "makespan",
    threads: int | None = None,
    durations: Any = None,
) -> Array:
    """The objective of each rule's single pass on each shop, as an array [rule, shop].

    An entry is that of `dispatch(shop, sgs, rule, objective=objective)`; "rand" has the seed 0.
    It is infinite where that pass misses a deadline or a ban.
    It is fastest with many formulas in one call, and with shops of equal sizes.

    Parameters
    ----------
    shops
        An `Instance`, or a list of them.
    rules
        Names, formulas and `Rule` objects.
    sgs, objective, threads
        As in `sample`.
    durations
        Scenarios of one shop, as in `simulate`: a row each, with a column an operation. The result
        is then [rule, scenario]. An operation with a choice takes its column on its fastest
        machine, and its other machines keep their ratios to that.
    """
    if durations is not None:
        shops = _in_scenarios(_listed(shops, Instance, "shops"), durations)
    goals, scheme, checked = goals_of(shops, objective), scheme_code(sgs), []
    for i, rule in enumerate(_listed(rules, str | Rule | Formula, "rules")):
        with _at("rules", i):
            checked.append(checked_rule(rule))
    threads = thread_count(threads)
    if not goals:
        return np.zeros((len(checked), 0), np.int64)
    values = _scores(goals, checked, scheme, threads)
    return np.column_stack(
        [
            or_infinite(goal.instance, goal.value(v), v)
            for goal, v in zip(goals, values.T, strict=True)
        ]
    )
