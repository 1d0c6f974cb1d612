"""Reads the shop's tables, with another operation or row of setups in each lane."""

from numba import int32

from fastsgs._runtime.hints import unroll
from fastsgs._runtime.jit import inline
from fastsgs._runtime.memory import View, advanced
from fastsgs._runtime.shuffles import look_up, piece_of
from fastsgs._runtime.transfers import fetch, fetch_tile
from fastsgs._runtime.vectors import Vec, convert, where
from fastsgs._schemes.equations import Time
from fastsgs._schemes.lanes.layout import VISIT_CELLS, Block, Visit


@inline
def visit_of(block: Block, operation: Time) -> Visit:
    """Cells that the caller leaves unused cost nothing."""
    return Visit(*fetch(block.tables.operations, operation, VISIT_CELLS, VISIT_CELLS, False))


@inline
def _in_piece(pieces: View, index: Vec) -> Visit:
    n = piece_of(index)
    return Visit(
        look_up(pieces, 0, index),
        look_up(pieces, n, index),
        look_up(pieces, 2 * n, index),
        look_up(pieces, 3 * n, index),
        look_up(pieces, 4 * n, index),
        look_up(pieces, 5 * n, index),
        look_up(pieces, 6 * n, index),
        look_up(pieces, 7 * n, index),
    )


@inline
def visits_in_lanes(block: Block, operation: Vec) -> Visit:
    """As `visit_of`, but faster in a small shop."""
    pieces, piece = block.tables.pieces.visits, piece_of(operation)
    if not len(pieces):
        return visit_of(block, operation)
    within = operation & (piece - 1)
    visit, rest = _in_piece(pieces, within), operation
    for first in range(piece * VISIT_CELLS, len(pieces), piece * VISIT_CELLS):
        rest = rest - piece
        visit = where(rest >= 0, _in_piece(advanced(pieces, first), within), visit)
    return visit


@inline
def machine_of(block: Block, operation: Time) -> Time:
    return operation >> block.tables.shift


@inline
def is_dummy(block: Block, operation: Time) -> Time:
    return machine_of(block, operation) == block.tables.n_machines


@inline
def share_machine(block: Block, operation: Time, other: Time) -> Time:
    return (operation ^ other) < (1 << block.tables.shift)


@inline
def setup_between(block: Block, row: Vec, column: Vec) -> Vec:
    """One setup a lane."""
    setups, table, piece = block.tables.setups, block.tables.pieces.setups, piece_of(row)
    if not len(table):
        return fetch(setups.values, convert(row, int32) * setups.pitch + column, 1, 1, False)[0]
    rest = row * setups.pitch + column
    within = rest & (piece - 1)
    setup = look_up(table, 0, within)
    for first in range(piece, len(table), piece):
        rest = rest - piece
        setup = where(rest >= 0, look_up(table, first, within), setup)
    return setup


@inline
def load_setups(block: Block, row: Vec) -> None:
    """Make `block.setups` hold the setups from `row` to each job's next operation."""
    tables, setups, column = block.tables, block.setups, 0
    if len(tables.pieces.columns):
        for column in range(tables.setups.pitch):
            unroll(2)
            setups[column] = look_up(tables.pieces.columns, column * piece_of(row), row)
    else:
        first = convert(row, int32) * tables.setups.pitch
        while column < tables.setups.pitch:
            setups[column] = tile = fetch_tile(advanced(tables.setups.values, column), first)
            column += len(tile)
    for i in range(len(tables.revisits)):
        visit = tables.revisits[i]
        own, here = tables.columns[visit.job], block.jobs.operation[visit.job] == visit.operation
        setups[own] = where(here, setups[visit.column], setups[own])


@inline
def setup_to(block: Block, j: int) -> Vec:
    """The setup to job j's next operation, from the row of the latest `load_setups`."""
    return block.setups[block.tables.columns[j]]
