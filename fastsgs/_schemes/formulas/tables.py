"""Lays formulas out for the kernels; a linear one becomes the integer keys of a `Rule`."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fastsgs._arrays import Array, frozen
from fastsgs._model.core import Core, core_of, derived
from fastsgs._model.formulas.formula import Formula, input_key, input_values, program_in
from fastsgs._model.formulas.terms import (
    CHANGING,
    ESTIMATE,
    FAMILY_WORK,
    books_of,
)
from fastsgs._model.instance import Instance
from fastsgs._model.pins import Problem
from fastsgs._model.rules import KEY_LIMIT
from fastsgs._schemes.formulas.interpreter import (
    INSTRUCTION,
    MOST_NOISE,
    NOISE,
    ROW,
    Formulas,
    Head,
    fill_columns,
)
from fastsgs._schemes.layout import Keys
from fastsgs._schemes.tables import horizon

_EXACT = 2**53  # Floats hold all whole numbers up to this.


class Programs(NamedTuple):
    """Formulas end to end, for any shop."""

    heads: Array
    code: Array
    inputs: list[tuple[Formula, str]]
    n_registers: int
    n_columns: int


def programs_of(formulas: Sequence[Formula]) -> Programs:
    heads, code, rows, inputs = [], list[Any](), dict[Any, int](), list[Any]()
    programs = [program_in(formula) for formula in formulas]
    for formula, program in zip(formulas, programs, strict=True):
        for name in program.static.inputs:
            if rows.setdefault(input_key(formula, name), len(inputs)) == len(inputs):
                inputs.append((formula, name))
        static = [rows[input_key(formula, name)] for name in program.static.inputs]
        terms, parts = [CHANGING.index(name) for name in program.step.inputs], [len(code)]
        for sources, stage in ((static, program.static), (terms, program.step)):
            code += [(1.0, source, at) for at, source in enumerate(sources, 1 + program.n_columns)]
            parts.append(len(code))
            code += stage.code
            parts.append(len(code))
        counts = program.n_columns, program.n_uniform, program.n_columns + len(terms)
        needs = max(terms, default=0) >= ESTIMATE, any(FAMILY_WORK <= t < ESTIMATE for t in terms)
        heads.append(Head._make((*parts, *counts, *needs)))
    sizes = max(p.n_registers for p in programs), max(p.n_columns for p in programs)
    return Programs(np.array(heads, np.int64), np.array(code, INSTRUCTION), inputs, *sizes)


@derived
def _blank(instance: Instance) -> Array:
    """Static keys that tell nothing apart."""
    return frozen(np.zeros(len(books_of(instance).shares), np.int64))


def laid_out(shops: Sequence[Instance], programs: Programs, columns_for: int) -> Formulas:
    """The programs on shops of one scale, with room for the columns of `columns_for` of them."""
    books = books_of(shops[0])
    size = len(shops) * (len(books.shares) - 1)
    pitch = (size // ROW + 1) * ROW
    inputs = np.zeros((len(programs.inputs), pitch))
    for row, (formula, name) in zip(inputs, programs.inputs, strict=True):
        np.concatenate([input_values(formula, name, shop) for shop in shops], out=row[:size])
    return Formulas(
        len(programs.heads),
        programs.heads.ravel(),
        programs.code,
        inputs.ravel(),
        pitch,
        np.empty(columns_for * programs.n_columns * pitch),
        programs.n_registers,
        programs.n_columns,
        float(core_of(shops[0]).scale),
        *books,
    )


def interpreted(instance: Instance, programs: Programs, ahead: bool = False) -> Keys:
    """Keys under which a kernel interprets the programs.

    The columns of a sole program are worked out now, and those of several if `ahead`.
    """
    count = len(programs.heads) if ahead or len(programs.heads) == 1 else 0
    formulas = laid_out([instance], programs, count)
    if count:
        fill_columns(formulas, np.empty((programs.n_registers + 1) * ROW))
    return Keys(0, 0, _blank(instance), 0, False, formulas=formulas)


def rounds_like_a_rule(core: Core, linear: tuple[float, float, float]) -> bool:
    """Whether floats are as exact for a linear formula as the integers that it may become."""
    steepness = abs(linear[0]) + abs(linear[1])
    return not steepness or (core.scale == 1 and steepness * core.horizon < _EXACT / 1000)


def _ranks(values: Array) -> Array:
    """Equal for values that tie, and last for NaN."""
    distinct, place = np.unique(values, return_inverse=True)
    lower = distinct[:-1]
    ties = distinct[1:] <= lower + np.minimum(np.abs(lower) * NOISE, MOST_NOISE)
    return np.append(0, np.cumsum(~ties))[place]


def _as_rule(
    problem: Problem, keys: Keys, start: float, setup: float, weight: float
) -> Keys | None:
    """Integer keys of the same order as a linear formula's values, if there are any."""
    formulas, static = keys.formulas, keys.static.copy()
    values = weight * formulas.columns[: len(static) - 1] if formulas.n_columns else static[1:]
    if not (start or setup):
        static[:-1] = _ranks(values)
        return Keys(0, 0, frozen(static), 0, False)
    ticks = values * formulas.scale
    largest = (abs(start) + abs(setup)) * horizon(problem) + np.abs(ticks).max()
    if (start and problem.shop.has_calendars) or not largest < KEY_LIMIT:
        return None  # A `Rule` may count ESA in working time.
    if (np.abs(ticks - np.rint(ticks)) > (formulas.scale > 1) * NOISE * np.abs(ticks)).any():
        return None
    static[:-1] = np.rint(ticks)
    return Keys(int(start), int(setup), frozen(static), 0, False)


def formula_keys(problem: Problem, formula: Formula) -> Keys:
    """A formula as the kernels take it."""
    keys, linear = interpreted(problem.instance, programs_of([formula])), program_in(formula).linear
    with np.errstate(all="ignore"):
        return (linear and _as_rule(problem, keys, *linear)) or keys
