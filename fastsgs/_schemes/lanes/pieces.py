"""Lays small tables out for `look_up`, which reads them faster than tiles can."""

import numpy as np

from fastsgs._arrays import Array, frozen
from fastsgs._runtime.shuffles import piece_for
from fastsgs._schemes.lanes.layout import VISIT_CELLS, Pieces
from fastsgs._schemes.lanes.sizes import has_wide_permutes, width_for
from fastsgs._schemes.tables import scratch

_MOST_FOR_VISITS = 3  # Pieces. Each takes a permute and a blend for every cell.


def _in_pieces(rows: Array, size: int, pays: bool) -> Array:
    """Each row cut into pieces: the first of all rows, then the second; on cache lines."""
    kind, piece = piece_for(size)
    if not (pays and piece and rows.max() <= np.iinfo(kind).max):
        return frozen(np.zeros(0, kind))
    whole = np.pad(rows, [(0, 0), (0, -rows.shape[1] % piece)])
    table = scratch(1, whole.size, kind)[0, : whole.size]
    table[:] = whole.reshape(len(rows), -1, piece).swapaxes(0, 1).ravel()
    return frozen(table)


def visit_pieces(visits: Array) -> Array:
    """`Pieces.visits` of a `LaneTables.operations`."""
    size, by_tag = 8 * visits.itemsize, visits.reshape(-1, VISIT_CELLS)
    is_small = len(by_tag) <= _MOST_FOR_VISITS * piece_for(size)[1]
    return _in_pieces(by_tag.T, size, is_small and has_wide_permutes())


def pieces_of(visits: Array, setups: Array) -> Pieces:
    """For a `LaneTables.operations` and a matrix of setups."""
    size = 8 * visits.itemsize
    piece = piece_for(size)[1]
    return Pieces(
        visit_pieces(visits),
        _in_pieces(setups.T, size, len(setups) <= piece),
        _in_pieces(setups.reshape(1, -1), size, setups.size <= piece * _most_for_setups(size)),
    )


def _most_for_setups(size: int) -> int:
    """So many pieces take as long as a load in each lane."""
    return width_for(size) if piece_for(size)[0] == "uint8" else width_for(size) // 2
