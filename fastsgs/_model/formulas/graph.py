"""A formula as a graph in which equal parts are one node.

A *value* is a node and a factor. Factors cost nothing at run time, so a number is the node ONE
with its factor, and `-x` and `2 * x` need no node of their own.
"""

import math
from fractions import Fraction
from typing import Any

from fastsgs._model.formulas.terms import CHANGING, OF_SHOP

# What a node does to its first value, and with its second. IF gives the second where the first is
# true and UNLESS where it is not; otherwise they give 0.
LOAD, ADD, MULTIPLY, DIVIDE, MIN, MAX, LESS, AT_MOST, EQUAL, UNEQUAL, IF, UNLESS = range(12)
ABS, SQRT, LOG, EXP, STORE, NAME = range(12, 18)

# How often a node's value changes.
BY_SHOP, BY_OPTION, BY_STEP = range(3)

Value = tuple[int, float]

ONE = 0
UNUSED: Value = (ONE, 1.0)

_FINEST = 10**9  # The largest denominator of a linear formula's weights.


class Graph:
    """Node i is `nodes[i]`: an operator and two values, or NAME and a name. Parts come first."""

    def __init__(self) -> None:
        self.nodes: list[tuple[int, Any, Value]] = [(NAME, "1", UNUSED)]
        self.pace = [BY_SHOP]
        self._known: dict[Any, int] = {}

    def _node(self, node: tuple[int, Any, Value], pace: int) -> Value:
        index = self._known.setdefault(node, len(self.nodes))
        if index == len(self.nodes):
            self.nodes.append(node)
            self.pace.append(pace)
        return index, 1.0

    def name(self, name: str) -> Value:
        """A term, or an array of the user's."""
        pace = BY_STEP if name in CHANGING else BY_SHOP if name in OF_SHOP else BY_OPTION
        return self._node((NAME, name, UNUSED), pace)

    def apply(self, operator: int, a: Value, b: Value = UNUSED) -> Value:
        """The value is, to the last bit, that of the operator on 64-bit floats."""
        if operator == MULTIPLY and ONE in (a[0], b[0]):
            (node, factor), (_, number) = (b, a) if a[0] == ONE else (a, b)
            if node != ONE and abs(factor) != 1 and abs(number) != 1:
                node, factor = self.apply(LOAD, (node, factor))
            return node, factor * number
        if operator == DIVIDE and b[0] == ONE and abs(math.frexp(b[1])[0]) == 0.5:
            return self.apply(MULTIPLY, a, (ONE, 1 / b[1]))
        if a[0] == b[0] == ONE and (operator == ADD or (operator == DIVIDE and b[1])):
            return ONE, a[1] + b[1] if operator == ADD else a[1] / b[1]
        return self._node((operator, a, b), max(self.pace[a[0]], self.pace[b[0]]))

    def _weights(self, root: Value) -> dict[int, Fraction] | None:
        """`root` as a weighted sum of nodes that are no sums; None if a weight is not short."""
        weights: dict[int, Fraction] = {}

        def add(value: Value, times: Fraction) -> None:
            if value[0] != ONE:
                weights[value[0]] = weights.get(value[0], 0) + times * _short(value[1])

        try:
            add(root, Fraction(1))
            for index in range(root[0], ONE, -1):
                operator, a, b = self.nodes[index]
                if index in weights and operator in (LOAD, ADD):
                    add(a, weights[index])
                    add(b, weights.pop(index))
                elif index in weights and operator == DIVIDE and b[0] == ONE and b[1]:
                    add(a, weights.pop(index) / _short(b[1]))
        except ArithmeticError:
            return None
        return weights

    def linear(self, root: Value) -> tuple[Value, Value, Value] | None:
        """Multiples of `start`, of `setup` and of a static value, whose sum orders as `root` does.

        Their weights are whole, so that 0.1 × 3 ties with 0.3. None if there are no such values.
        """
        ends = [self._known.get((NAME, name, UNUSED)) for name in ("start", "setup")]
        for index, (operator, _, b) in enumerate(self.nodes):
            is_sum = operator in (LOAD, ADD) or (operator == DIVIDE and b[0] == ONE and b[1] != 0)
            if self.pace[index] == BY_STEP and not is_sum and index not in ends:
                return None
        weights = self._weights(root)
        if (
            weights is None
            or (unit := math.lcm(*(w.denominator for w in weights.values()))) > _FINEST
        ):
            return None
        start, setup = ((end or ONE, float(weights.pop(end or ONE, 0) * unit)) for end in ends)
        parts = [(node, float(weight * unit)) for node, weight in weights.items()] or [(ONE, 0.0)]
        static = parts.pop()
        while parts:
            static = self.apply(ADD, static, parts.pop())
        return start, setup, static


def _short(number: float) -> Fraction:
    if not 1 / _FINEST <= abs(number) <= _FINEST:
        raise ArithmeticError
    if number % 1 == 0:
        return Fraction(int(number))
    if len(text := repr(number)) > 12:
        raise ArithmeticError
    return Fraction(text)
