"""The candidates that a formula favours. Only eligible ones are rated, and a sole one is not."""

from typing import Any

from fastsgs._model.formulas.terms import DRAW, ESTIMATE, FAMILY_WORK, N_ELIGIBLE, NOW, START
from fastsgs._runtime.jit import inline, kernel
from fastsgs._runtime.memory import View, advanced, rows
from fastsgs._runtime.vectors import like, lowest_bit, minimum, where
from fastsgs._schemes.draws import seat_draw
from fastsgs._schemes.formulas.floats import INFINITY
from fastsgs._schemes.formulas.interpreter import (
    ROW,
    Formulas,
    columns_of,
    head_of,
    is_time,
    run_row,
    tie_bound,
    uniform_draw,
    work_out,
)
from fastsgs._schemes.queued.layout import Partial, Tables, Way
from fastsgs._schemes.queued.partial import machine_of, time_entry
from fastsgs._schemes.queued.seats import WORD_BITS
from fastsgs._schemes.queued.terms import (
    add_up_families,
    book_placement,
    desk_of,
    open_books,
    term_of,
)


@inline
def _columns(tables: Tables, state: Partial, formulas: Formulas, program: int) -> View:
    if len(formulas.columns):
        return columns_of(formulas, program)
    return advanced(desk_of(tables, state).registers, (formulas.n_registers + 1) * ROW)


@inline
def open_desk(formulas: Any, tables: Tables, state: Partial, program: int) -> None:
    """Before a pass under this program."""
    if formulas is not None:
        head, desk = head_of(formulas, program), desk_of(tables, state)
        if not len(formulas.columns):
            work_out(formulas, head, desk.registers, _columns(tables, state, formulas, program))
        if head.loads:
            open_books(tables, state, formulas)


@inline
def keep_books(formulas: Any, tables: Tables, state: Partial, program: int, seat: int) -> None:
    """After a placement."""
    if formulas is not None:  # noqa: SIM102 (only a test on its own is compiled away)
        if head_of(formulas, program).loads:
            book_placement(tables, state, formulas, seat)


@inline
def list_available(tables: Tables, state: Partial) -> int:
    """Put all taken seats into `state.members`, with their ESAs, and count them."""
    size = 0
    for word in range(1 + (tables.n_seats >> WORD_BITS)):
        taken = state.taken[word]
        while taken:
            state.members[size] = seat = (word << WORD_BITS) + lowest_bit(taken)
            own = state.entries[seat]
            time_entry(tables, machine_of(state, own.machine), own)
            size, taken = size + 1, taken & (taken - 1)
    return size


@inline
def _for_all(tables: Tables, state: Partial, term: int, size: int) -> float:
    """A term that is the same for all members."""
    desk, least = desk_of(tables, state), INFINITY
    for i in range(where(term == NOW, size, 1)):
        value = term_of(tables, state, desk, where(term == NOW, START, term), state.members[i])
        least = value if value < least else least
    return least


@kernel
def _rate(tables: Tables, state: Partial, way: Way, size: int, dice: Any) -> None:
    """Write the members' values to the desk."""
    formulas, desk = way.rule.formulas, desk_of(tables, state)
    head, code = head_of(formulas, way.program), formulas.code
    columns = _columns(tables, state, formulas, way.program)
    spare, registers = rows(desk.registers, ROW), rows(advanced(desk.registers, ROW), ROW)
    for first in range(0, size, ROW):
        seats, count = advanced(state.members, first), minimum(size - first, ROW)
        for i in range(count):
            option = state.entries[seats[i]].option
            for column in range(head.n_columns):
                registers[1 + column, i] = columns[column * formulas.pitch + option]
        for at in range(head.inputs, head.code):
            term, register = code[at].operator, code[at].register
            if (term == NOW) | (term == ESTIMATE):
                if first > 0:
                    continue
                registers[register] = _for_all(tables, state, term, size)
            elif term == N_ELIGIBLE:
                registers[register] = size
            elif term == FAMILY_WORK:
                if first == 0:
                    add_up_families(state, desk, size)
                registers[register] = rows(advanced(desk.family_work, first), ROW)[0]
            elif term == DRAW:
                for i in range(count):
                    draw = uniform_draw(seat_draw(dice.stream, seats[i]))
                    registers[register, i] = draw if dice.sampled else 0.0
            else:
                for i in range(count):
                    registers[register, i] = term_of(tables, state, desk, term, seats[i])
            if (formulas.scale != 1) & is_time(term):
                registers[register] = registers[register] / formulas.scale
        run_row(code, head.code, head.end, desk.registers)
        for i in range(count):
            desk.values[first + i] = spare[0, i]


@inline
def favoured(tables: Tables, state: Partial, way: Way, size: int, dice: Any) -> int:
    """Put those of `size` members that have the least value into `state.favourites`; count them."""
    if size == 1:
        state.favourites[0] = state.members[0]
        return 1
    _rate(tables, state, way, size, dice)
    desk, least, all_nan, ties = desk_of(tables, state), INFINITY, True, 0
    for i in range(size):
        value = desk.values[i]
        least, all_nan = value if value < least else least, all_nan & (value != value)
    spare = rows(desk.registers, ROW)
    spare[0] = tie_bound(like(least, spare[0]))
    for i in range(size):
        state.favourites[ties] = state.members[i]
        ties += all_nan | (desk.values[i] <= spare[0, 0])
    return ties
