"""Runs a formula's program on a row of candidates at once. See `_model/formulas/program.py`."""

from typing import NamedTuple

import numpy as np
from numba import float64, int32, int64, uint32, uint64

from fastsgs._arrays import Array
from fastsgs._model.formulas import graph as op
from fastsgs._model.formulas.terms import DRAW, FIRST_LOAD, LENGTH, N_ELIGIBLE, N_LOADS
from fastsgs._runtime.jit import entry, inline, kernel
from fastsgs._runtime.memory import Record, View, advanced, rows, unchecked
from fastsgs._runtime.transfers import fetch
from fastsgs._runtime.vectors import Vec, convert, like, where, width_of
from fastsgs._schemes.formulas.floats import absolute, exponential, logarithm, square_root

ROW = 8  # Candidates, outside the lanes.

# Values tie if they differ by no more than float noise, but whole numbers only if they are equal.
NOISE, MOST_NOISE = 1e-13, 0.25

# An input has the same form: its `operator` is a changing term, or a row of `Formulas.inputs`.
INSTRUCTION = np.dtype([("factor", float), ("operator", np.int32), ("register", np.int32)], True)


class Head(NamedTuple):
    """Where a program's four parts begin in `Formulas.code`, where they end, and its sizes."""

    static_inputs: int
    static_code: int
    inputs: int
    code: int
    end: int
    n_columns: int
    n_uniform: int
    n_inputs: int  # The registers that a step fills: the columns, and then the changing terms.
    loads: int  # Whether it needs the machines' loads.
    families: int  # Whether it has FAMILY_WORK or SHORTEST_SETUP, which lanes lack.


HEAD_CELLS = len(Head._fields)


class Away(NamedTuple):
    """Registers that are read where they lie already: `size` from `first`, `by` rows on."""

    first: int
    size: int
    by: int


class Formulas(NamedTuple):
    """Programs on one shop. With more than one, pass i runs program i."""

    n_programs: int
    heads: Array  # HEAD_CELLS each.
    code: Array
    inputs: Array  # Rows of `pitch` values, one an option.
    pitch: int
    columns: Array  # Likewise: `n_columns` for each program; or empty, for each pass to fill.
    n_registers: int
    n_columns: int  # Of the program with the most.
    scale: float  # Ticks a unit.
    shares: Array  # This and the next are by option, and in ticks.
    work_remaining: Array


@inline
def head_of(formulas: Formulas, program: int) -> Head:
    return Head(*fetch(formulas.heads, program, HEAD_CELLS, HEAD_CELLS, False))


@kernel
def _transcendental(cells: View, count: int, operator: int) -> None:
    """In place, and a few values at a time, since unrolled code would take long to compile."""
    pieces = rows(cells, ROW)
    for i in range(count // ROW):
        pieces[i] = logarithm(pieces[i]) if operator == op.LOG else exponential(pieces[i])


@inline
def _operand(registers: View, away: Away, instruction: Record) -> Vec:
    at = instruction.register
    return (
        registers[where(uint64(at - away.first) < uint64(away.size), at + away.by, at)]
        * instruction.factor
    )


@inline
def run(code: View, first: int, end: int, cells: View, away: Away, model: Vec) -> Vec:
    """The accumulator after some instructions. `cells` holds a spare row, then the registers."""
    spare, registers = rows(cells, model), rows(advanced(cells, width_of(model)), model)
    value = zero = like(0, model)
    for at in range(first, end):
        own = code[at]
        operator = own.operator
        if operator == op.ADD:
            value = value + _operand(registers, away, own)
        elif operator == op.LOAD:
            value = _operand(registers, away, own)
        elif operator == op.STORE:
            registers[own.register] = value
        elif operator == op.MULTIPLY:
            value = value * _operand(registers, away, own)
        elif operator == op.DIVIDE:
            other = _operand(registers, away, own)
            value = where(other == 0.0, 1.0, value / other)
        elif operator == op.MAX:
            other = _operand(registers, away, own)
            value = where(other > value, other, value)
        elif operator == op.MIN:
            other = _operand(registers, away, own)
            value = where(other < value, other, value)
        elif operator == op.LESS:
            value = where(value < _operand(registers, away, own), 1.0, zero)
        elif operator == op.AT_MOST:
            value = where(value <= _operand(registers, away, own), 1.0, zero)
        elif operator == op.EQUAL:
            value = where(value == _operand(registers, away, own), 1.0, zero)
        elif operator == op.UNEQUAL:
            value = where(value != _operand(registers, away, own), 1.0, zero)
        elif operator == op.IF:
            value = where(value != 0.0, _operand(registers, away, own), zero)
        elif operator == op.UNLESS:
            value = where(value != 0.0, zero, _operand(registers, away, own))
        elif operator == op.ABS:
            value = absolute(value)
        elif operator == op.SQRT:
            value = square_root(value)
        else:
            spare[0] = value
            _transcendental(cells, width_of(model), operator)
            value = spare[0]
    return value


@kernel
def run_row(code: View, first: int, end: int, cells: View) -> None:
    """`run` on registers of `ROW` values. The result is left in the spare row."""
    spare = rows(cells, ROW)
    spare[1] = 1.0
    spare[0] = run(code, first, end, cells, Away(int64(0), int64(0), int64(0)), spare[0])


@inline
def tie_bound(least: Vec) -> Vec:
    """The largest value that ties with `least`."""
    margin = absolute(least) * NOISE
    return least + where(margin < MOST_NOISE, margin, MOST_NOISE)


@inline
def is_time(term: int) -> bool:
    """Whether a changing term is kept in ticks."""
    is_number = (term == DRAW) | (term == N_ELIGIBLE)
    return (not is_number) & ((term < FIRST_LOAD) | ((term - FIRST_LOAD) % N_LOADS != LENGTH))


@inline
def uniform_draw(word: Vec) -> Vec:
    """Random bits as a number between 0 and 1."""
    return (convert(convert(convert(word, uint32) >> 1, int32), float64) + 0.5) * 2.0**-31


@kernel
def work_out(formulas: Formulas, head: Head, cells: View, columns: View) -> None:
    """Fill `columns` by the static stage of a program."""
    registers, code, pitch = rows(advanced(cells, ROW), ROW), formulas.code, formulas.pitch // ROW
    inputs, outputs = rows(formulas.inputs, ROW), rows(columns, ROW)
    for row in range(pitch):
        for at in range(head.static_inputs, head.static_code):
            registers[code[at].register] = inputs[code[at].operator * pitch + row]
        run_row(code, head.static_code, head.inputs, cells)
        for column in range(head.n_columns):
            outputs[column * pitch + row] = registers[1 + column]


@inline
def columns_of(formulas: Formulas, program: int) -> View:
    return advanced(formulas.columns, program * formulas.n_columns * formulas.pitch)


@entry
def fill_columns(formulas: Formulas, cells: Array) -> None:
    """Those of each program."""
    own = unchecked(formulas, 0)
    for program in range(own.n_programs):
        work_out(own, head_of(own, program), unchecked(cells, 0), columns_of(own, program))
