"""Formulas in plain Python, for the schemes of reference.py, and random ones to try."""

import ast
import math
import operator
from fractions import Fraction

import numpy as np

from fastsgs._model.core import core_of
from tests.support.reference import Construction, exact

LOADS = ("machine_free", "machine_work", "queue_work", "queue_length")
TERMS = (
    *("start", "setup", "duration", "ready", "now", "release", "due", "weight", "slack"),
    *("work_remaining", "operations_remaining", "total_work", "shortest_duration", "choices"),
    *(
        "next_duration",
        "second_duration",
        "makespan_estimate",
        "noise",
        "n_eligible",
        "family_work",
    ),
    "shortest_setup",
    *("mean_duration", "mean_setup", "mean_weight", "n_jobs", "n_machines", "n_operations"),
    *(prefix + load for prefix in ("", "next_", "second_") for load in LOADS),
)
_OPERATORS = {
    **{ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul},
    **{ast.Div: lambda a, b: a / b if b else 1, ast.USub: operator.neg, ast.UAdd: operator.pos},
    **{ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge},
    **{ast.Eq: operator.eq, ast.NotEq: operator.ne},
}
_FUNCTIONS = {
    **{"min": min, "max": max, "abs": abs},
    "sqrt": lambda x: math.sqrt(x) if x >= 0 else math.nan,
    "log": lambda x: math.log(x) if x > 0 else -math.inf if x == 0 else math.nan,
    "exp": lambda x: math.inf if x > 709.782712893384 else math.exp(x),
}


def value_of(node, term):
    """`term` gives the value of a name."""
    match node:
        case ast.Constant(number):
            return number
        case ast.Name(name):
            return term(name)
        case ast.BinOp(left, sign, right):
            return _OPERATORS[type(sign)](value_of(left, term), value_of(right, term))
        case ast.UnaryOp(sign, operand):
            return _OPERATORS[type(sign)](value_of(operand, term))
        case ast.Call(ast.Name(name), arguments):
            return _FUNCTIONS[name](*(value_of(each, term) for each in arguments))
        case ast.IfExp(test, yes, no):
            return value_of(yes if value_of(test, term) else no, term)
    values = [value_of(each, term) for each in (node.left, *node.comparators)]
    pairs = zip(node.ops, values, values[1:], strict=False)
    return int(all(_OPERATORS[type(sign)](a, b) for sign, a, b in pairs))


def _load(state, name, k):
    if name == "machine_free":
        ready = max(state.now, exact(state.shop.machine_ready[k]))
        return max([ready, *map(state.end, state.lines[k])])
    counted = [o for o, machine in state.available() if machine == k]
    if name == "queue_length":
        return len(counted)
    if name == "machine_work":
        counted = [o for o, each in enumerate(state.options) if k in each and o not in state.start]
    grid = 2**20 * core_of(state.shop).scale
    shares = (Fraction(state.options[o][k] * grid, len(state.options[o])) for o in counted)
    return Fraction(sum(map(round, shares)), grid)


def _work(state, operations):
    return sum(min(state.options[o].values()) for o in operations)


def _estimate(state):
    machines = range(state.shop.n_machines)
    ends = [_load(state, "machine_free", k) + _load(state, "machine_work", k) for k in machines]
    for job in state.jobs:
        if rest := [o for o in job if o not in state.start]:
            ends.append(state.arrival(rest[0]) + _work(state, rest))
        else:
            ends.append(state.end(job[-1]) + exact(state.shop.lags[job[-1]]))
    return max(ends)


def term_of(state, name, o, k, eligible=()):
    """Exactly, for operation o on machine k."""
    shop, j = state.shop, state.job[o]
    rest = [other for other in state.jobs[j] if other >= o]
    for ahead, prefix in ((1, "next_"), (2, "second_")):
        if name.startswith(prefix):
            options, name = (
                state.options[rest[ahead]] if ahead < len(rest) else {},
                name[len(prefix) :],
            )
            values = (
                options.values() if name == "duration" else (_load(state, name, m) for m in options)
            )
            return min(values, default=0)
    if name in LOADS:
        return _load(state, name, k)
    due = math.inf if shop.due_dates is None else shop.due_dates[j]
    due = exact(due) if due < math.inf else Fraction(core_of(shop).horizon, core_of(shop).scale)
    has_no_setups = shop.setups is None and shop.initial_setups is None
    return {
        "start": lambda: state.esa(o, k),
        "setup": lambda: state.appending_setup(o, k),
        "duration": lambda: state.options[o][k],
        "ready": lambda: state.arrival(o),
        "now": lambda: min(state.esa(*candidate) for candidate in eligible),
        "release": lambda: exact(shop.release_dates[j]),
        "due": lambda: due,
        "weight": lambda: exact(shop.weights[j]),
        "slack": lambda: due - state.esa(o, k) - _work(state, rest),
        "work_remaining": lambda: _work(state, rest),
        "operations_remaining": lambda: len(rest),
        "total_work": lambda: _work(state, state.jobs[j]),
        "shortest_duration": lambda: _work(state, [o]),
        "choices": lambda: len(state.options[o]),
        "makespan_estimate": lambda: _estimate(state),
        "n_eligible": lambda: len(eligible),
        "family_work": lambda: sum(
            state.options[other][k]
            for other, machine in eligible
            if machine == k and (has_no_setups or state.family[other] == state.family[o])
        ),
        "shortest_setup": lambda: min(state.appending_setup(o, m) for m in state.options[o]),
        "noise": lambda: 0,
        "mean_duration": lambda: np.mean([float(np.mean([*d.values()])) for d in state.options]),
        "mean_setup": lambda: 0 if shop.setups is None else shop.setups.mean(),
        "mean_weight": lambda: shop.weights.mean(),
        "n_jobs": lambda: shop.n_jobs,
        "n_machines": lambda: shop.n_machines,
        "n_operations": lambda: shop.n_operations,
    }[name]()


def build(shop, sgs, text, *, fixed=None, now=0, number=float):
    """The single pass under a formula, whose terms are taken as `number`."""
    state, tree = Construction(shop, fixed, now), ast.parse(text, mode="eval").body

    def rate(candidate):
        return value_of(tree, lambda name: number(term_of(state, name, *candidate, eligible)))

    while eligible := state.eligible(sgs):
        values = {candidate: rate(candidate) for candidate in eligible}
        least = min((value for value in values.values() if value == value), default=math.nan)
        bound = least + number(min(abs(least) * 1e-13, 0.25))
        losers = {candidate: not value <= bound for candidate, value in values.items()}
        state.place(sgs, *state.best(sgs, losers, min))
    return state


def random_formula(rng, size, terms=TERMS):
    """Of about `size` nodes, with every kind of them."""

    def parts(count):
        return [
            random_formula(rng, (size - 1) / count * rng.uniform(0.5, 1.5), terms)
            for _ in range(count)
        ]

    if size < 2:
        return str(rng.choice(terms) if rng.random() < 0.8 else rng.choice([0, 1, 2, 3, 0.5, 7.25]))
    forms = ["({} + {})", "({} - {})", "({} * {})", "({} / {})"] * 3 + [
        "min({}, {})",
        "max({}, {})",
    ]
    forms += ["max({}, {}, {})", "abs({})", "sqrt({})", "log({})", "exp({} / 64)", "-{}", "3 * {}"]
    forms += ["({} if {} > {} else {})", "({} <= {} != {})", "({} == {})", "({} if {} else {})"]
    form = rng.choice(forms)
    return form.format(*parts(form.count("{}")))
