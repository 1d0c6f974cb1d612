"""From a formula's text to its graph. Python's parser reads the text, and nothing runs it."""

import ast
import difflib
from collections.abc import Collection, Mapping
from functools import cache, partial, reduce
from typing import Any, NoReturn

from fastsgs._model.formulas import graph as op
from fastsgs._model.formulas.graph import ONE, Graph, Value
from fastsgs._model.formulas.terms import CHANGING, DEFINED, DRAW, TERMS

MAX_CHARACTERS = 100_000
MAX_NODES = 10_000  # Numbers, names, operators and calls.
MAX_DEPTH = 700  # Each `+` of a long sum is a level. Python's own parser may stop soon after this.

FUNCTIONS = {
    "min": op.MIN,
    "max": op.MAX,
    "abs": op.ABS,
    "sqrt": op.SQRT,
    "log": op.LOG,
    "exp": op.EXP,
}
_OPERATORS = {ast.Add: op.ADD, ast.Sub: op.ADD, ast.Mult: op.MULTIPLY, ast.Div: op.DIVIDE}
_COMPARISONS = {
    **{ast.Lt: op.LESS, ast.Gt: op.LESS, ast.LtE: op.AT_MOST, ast.GtE: op.AT_MOST},
    **{ast.Eq: op.EQUAL, ast.NotEq: op.UNEQUAL},
}
_SYNTAX = f"numbers, terms, + - * /, comparisons, `a if c else b`, and {', '.join(FUNCTIONS)}"
_INSTEAD = {
    ast.Pow: "for a power, write x * x, sqrt(x) or exp(y * log(x))",
    ast.And: "for `and`, multiply the comparisons",
    ast.Or: "for `or`, take the max of the comparisons",
    ast.Not: "for `not x`, write x == 0",
}
_SHOWN = 36  # Characters on each side of a fault.
_TOO_DEEP = f"the formula is too deep; the limit is {MAX_DEPTH} levels, or 200 of brackets"


def one_line(text: str) -> str:
    """With single spaces, as messages show it and as `syntax_of` counts its columns."""
    if len(text) > MAX_CHARACTERS:
        raise ValueError(
            f"the formula has {len(text):,} characters; the limit is {MAX_CHARACTERS:,}"
        )
    return " ".join(" ".join(line.partition("#")[0] for line in text.splitlines()).split())


def _refuse(text: str, column: int, fault: str) -> NoReturn:
    first = max(0, column - _SHOWN)
    shown = "".join(c if c.isprintable() else "?" for c in text[first : column + _SHOWN])
    raise ValueError(
        f"formula, column {column + 1}: {fault}\n    {shown}\n    {' ' * (column - first)}^"
    ) from None


def syntax_of(text: str) -> ast.expr:
    """The tree of a formula in `one_line`."""
    if not text:
        raise ValueError("the rule is empty; give a rule's name or a formula")
    if not text.isprintable():
        _refuse(text, [c.isprintable() for c in text].index(False), "this is no character of one")
    try:
        return ast.parse(text, "<formula>", "eval").body
    except SyntaxError as error:
        if "too many nested" in error.msg:
            raise ValueError(_TOO_DEEP) from None
        _refuse(text, (error.offset or len(text) + 1) - 1, error.msg)
    except (RecursionError, MemoryError):
        raise ValueError(_TOO_DEEP) from None


_defined = cache(syntax_of)


class _Reader:
    """Walks a tree without recursion, since a long sum is a deep one."""

    def __init__(self, text: str, data: Mapping[str, Any], rules: Collection[str]) -> None:
        self.graph, self._text, self._data, self._rules = Graph(), text, data, rules
        self._names: dict[str, Value] = {}

    def _refuse(self, node: ast.expr, fault: str) -> NoReturn:
        _refuse(self._text, len(self._text.encode()[: node.col_offset].decode()), fault)

    def _parts(self, node: Any) -> list[Any]:
        kind = type(node)
        if kind is ast.Name or (kind is ast.Constant and type(node.value) in (int, float)):
            return []
        if kind is ast.BinOp and type(node.op) in _OPERATORS:
            return [node.left, node.right]
        if kind is ast.UnaryOp and type(node.op) in (ast.UAdd, ast.USub):
            return [node.operand]
        if kind is ast.Call and type(node.func) is ast.Name and not node.keywords:
            return self._arguments(node.func.id, node)
        if kind is ast.Compare and all(type(each) in _COMPARISONS for each in node.ops):
            return [node.left, *node.comparators]
        if kind is ast.IfExp:
            return [node.test, node.body, node.orelse]
        part = self._text.encode()[node.col_offset : node.end_col_offset].decode()
        advice = _INSTEAD.get(type(getattr(node, "op", None)), f"a formula has {_SYNTAX}")  # type: ignore[arg-type]
        self._refuse(node, f"`{part:.40}` is not allowed; {advice}")

    def _arguments(self, name: str, call: ast.Call) -> list[ast.expr]:
        if name not in FUNCTIONS:
            self._refuse(call, f"unknown function {name!r}; choose from {', '.join(FUNCTIONS)}")
        several = name in ("min", "max")
        if len(call.args) < 2 if several else len(call.args) != 1:
            self._refuse(call, f"{name} takes {'two or more values' if several else 'one value'}")
        return call.args

    def _name(self, node: ast.Name) -> Value:
        name = node.id
        if name in self._data:
            given = self._data[name]
            return (ONE, float(given)) if isinstance(given, int | float) else self.graph.name(name)
        if name in DEFINED:
            inner = _Reader(DEFINED[name], {}, ())
            inner.graph = self.graph
            if name == "noise":
                inner._names["u"] = self.graph.name(CHANGING[DRAW])
            return inner.value_of(_defined(DEFINED[name]))
        if name in TERMS:
            return self.graph.name(name)
        if name in FUNCTIONS:
            self._refuse(node, f"{name} is a function, so it needs values in brackets")
        alone = name == self._text
        known = [*TERMS, *self._data, *(self._rules if alone else ())]
        nearest = difflib.get_close_matches(name.lower()[:40], known, 1, 0)[0]
        if alone:
            raise ValueError(
                f"unknown rule {name!r:.60}; the nearest name is {nearest!r}. "
                f"Write a formula, or choose from {', '.join(self._rules)}"
            )
        if name in self._rules:
            self._refuse(node, f"{name} is a rule, which cannot be part of a formula")
        self._refuse(node, f"unknown term {name!r:.60}; the nearest is {nearest!r}")

    def _number(self, node: Any) -> Value:
        if node.value >= 1e308:
            self._refuse(node, "this number is too large")
        return ONE, float(node.value)

    def _joined(self, node: Any, parts: list[Value]) -> Value:
        kind, apply = type(node), self.graph.apply
        if kind is ast.BinOp:
            a, b = parts
            return apply(
                _OPERATORS[type(node.op)], a, _negated(b) if type(node.op) is ast.Sub else b
            )
        if kind is ast.UnaryOp:
            return _negated(parts[0]) if type(node.op) is ast.USub else parts[0]
        if kind is ast.Call:
            function = partial(apply, FUNCTIONS[node.func.id])
            return reduce(function, parts) if len(parts) > 1 else function(parts[0])
        if kind is ast.IfExp:
            test, yes, no = parts
            chosen = apply(op.IF, test, yes)
            return chosen if no == (ONE, 0) else apply(op.ADD, chosen, apply(op.UNLESS, test, no))
        tests = [
            apply(
                _COMPARISONS[type(sign)], *((b, a) if type(sign) in (ast.Gt, ast.GtE) else (a, b))
            )
            for sign, a, b in zip(node.ops, parts, parts[1:], strict=False)
        ]
        return reduce(partial(apply, op.MULTIPLY), tests)

    def value_of(self, tree: ast.expr) -> Value:
        order, waiting = list[Any](), [(tree, 1)]
        while waiting:
            node, depth = waiting.pop()
            order.append((node, len(parts := self._parts(node))))
            if depth > MAX_DEPTH:
                raise ValueError(_TOO_DEEP)
            if len(order) > MAX_NODES:
                raise ValueError(
                    f"the formula has more than {MAX_NODES:,} numbers, names and operators, "
                    "which is the limit"
                )
            for part in parts:
                waiting.append((part, depth + 1))
        values: list[Value] = []
        for node, count in reversed(order):
            if count:
                values[-count:] = [self._joined(node, values[-count:])]
            elif type(node) is ast.Constant:
                values.append(self._number(node))
            else:
                if node.id not in self._names:
                    self._names[node.id] = self._name(node)
                values.append(self._names[node.id])
        return values[0]


def _negated(value: Value) -> Value:
    return value[0], -value[1]


def parse(text: str, data: Mapping[str, Any], rules: Collection[str]) -> tuple[Graph, Value]:
    """The graph of a formula in `one_line`, and its value. `rules` serve for advice."""
    reader = _Reader(text, data, rules)
    root = reader.value_of(syntax_of(text))
    if unused := [name for name in data if name not in reader._names]:
        raise ValueError(f"the formula does not use {unused[0]!r}, which it is given")
    return reader.graph, root
