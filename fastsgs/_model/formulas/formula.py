"""`Formula`: a priority rule as text."""

import ast
import keyword
from functools import lru_cache
from typing import Any

import numpy as np

from fastsgs._arguments import number
from fastsgs._arrays import Array, frozen
from fastsgs._model.core import core_of
from fastsgs._model.formulas.parsing import FUNCTIONS, one_line, parse, syntax_of
from fastsgs._model.formulas.program import Program, program_of
from fastsgs._model.formulas.terms import TERMS, by_option, static_term
from fastsgs._model.instance import Instance
from fastsgs._model.names import ALL_RULES


class Formula:
    """A priority rule as a formula: the eligible candidate with the least value wins.

    Wherever a rule is taken, plain text serves as well. This class adds names of your own.

    Parameters
    ----------
    text
        Terms such as `start`, `setup`, `duration` and `slack`, joined by `+ - * /`, comparisons,
        `a if c else b`, `min`, `max`, `abs`, `sqrt`, `log` and `exp`. It is never run as code.
    **data
        For each further name, a number, or an array with one entry a job or one an operation.

    Examples
    --------
    >>> str(Formula("start - k * work_remaining", k=0.5))
    'start - 0.5 * work_remaining'
    """

    __module__ = "fastsgs"  # So that pickles name no private module.

    def __init__(self, text: str, /, **data: Any) -> None:
        if not isinstance(text, str):
            raise ValueError(f"the formula is {text!r:.60}; it must be text")
        self._text = one_line(text)
        self._data = {name: _checked(name, value) for name, value in data.items()}
        self._arrays = {n: v for n, v in self._data.items() if isinstance(v, np.ndarray)}
        self._program = program_of(*parse(self._text, self._data, ALL_RULES))

    def __str__(self) -> str:
        """Text that gives the same rule, with its numbers written in. Arrays keep their names."""
        if len(self._data) == len(self._arrays):
            return self._text
        text = bytearray(self._text.encode())
        names = [node for node in ast.walk(syntax_of(self._text)) if isinstance(node, ast.Name)]
        for node in sorted(names, key=lambda node: -node.col_offset):
            if node.id in self._data and node.id not in self._arrays:
                written = f" {self._data[node.id]!r} "  # Apart from an `if` that follows directly.
                text[node.col_offset : node.end_col_offset] = written.encode()
        return one_line(text.decode()).replace("( ", "(").replace(" )", ")").replace(" ,", ",")

    def __repr__(self) -> str:
        arrays = "".join(f", {name}=<{len(array)} values>" for name, array in self._arrays.items())
        return f"Formula({str(self)!r}{arrays})"

    def _identity(self) -> tuple[Any, ...]:
        return str(self), *sorted((name, array.tobytes()) for name, array in self._arrays.items())

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Formula):
            return NotImplemented
        return self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __getstate__(self) -> dict[str, Any]:
        return {"text": self._text, "data": self._data}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Formula.__init__(self, state["text"], **state["data"])


def _checked(name: str, value: Any) -> float | Array:
    if name in TERMS or name in FUNCTIONS or keyword.iskeyword(name) or not name.isidentifier():
        raise ValueError(f"{name!r} cannot name a formula's data; choose a word that is no term")
    try:
        array = np.array(value, ndmin=0)
    except ValueError:
        array = np.array([None])
    if array.ndim == 0:
        plain = number(array.item(), f"the formula's {name}")
        return int(plain) if plain % 1 == 0 and abs(plain) < 1e15 else plain
    if array.ndim > 1 or array.dtype.kind not in "biuf":
        raise ValueError(
            f"the formula's {name} is {value!r:.60}; it must be a number, or a flat array of "
            "numbers with one a job or one an operation"
        )
    if (wrong := np.flatnonzero(~np.isfinite(array))).size:
        raise ValueError(f"{name}[{wrong[0]}] is {array[wrong[0]]}; it must be a finite number")
    return frozen(array.astype(float))


formula_of = lru_cache(maxsize=256)(Formula)


def program_in(formula: Formula) -> Program:
    """The one way from a formula to its program."""
    return formula._program


def input_key(formula: Formula, name: str) -> Any:
    """Equal for inputs of the static stage that have the same values."""
    return (id(formula), name) if name in formula._arrays else name


def input_values(formula: Formula, name: str, instance: Instance) -> Array:
    """An input of the static stage, for each option."""
    if name not in formula._arrays:
        return static_term(instance, name)
    array, shop = formula._arrays[name], core_of(instance).shop
    if len(array) not in (instance.n_jobs, instance.n_operations):
        raise ValueError(
            f"the formula's {name} has {len(array):,} entries; it needs one a job "
            f"({instance.n_jobs:,}) or one an operation ({instance.n_operations:,})"
        )
    return by_option(shop, array if len(array) == instance.n_operations else array[shop.job])
