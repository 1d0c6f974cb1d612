"""Insertion for `serial` under rules that insert all the time: a vector holds one lane's gaps.

A walk along a list of gaps ends where no CPU can foresee. Here each machine of each lane keeps its
gaps side by side, in no order, and one pass of eq. 8 and 9 tries them all. As every operation takes
time, the first gap that fits is the one with the earliest start. `Machine.newest` counts them.
"""

from typing import Any

from numba import int64

from fastsgs._runtime.jit import inline
from fastsgs._runtime.memory import advanced, named
from fastsgs._runtime.shuffles import look_up, piece_of
from fastsgs._runtime.transfers import by_lane
from fastsgs._runtime.vectors import (
    Vec,
    bits,
    lane_numbers,
    like,
    lowest_bit,
    smallest,
    where,
    width_of,
)
from fastsgs._schemes.equations import earliest_insertion_start
from fastsgs._schemes.lanes.layout import Block
from fastsgs._schemes.layout import NOBODY
from fastsgs._schemes.placing import GAP_CELLS, Gaps, Machine, Operation, note_gap


@inline
def _gaps_of(block: Block, machine: int, lane: int) -> Any:
    width = width_of(block.never)
    first = (machine * width + lane) * block.gap_vectors * GAP_CELLS * width
    return named(advanced(block.gap_rows, first), block.never, Gaps)


@inline
def _place_of(block: Block, gap: int) -> tuple[int, int]:
    width = width_of(block.never)
    return gap >> lowest_bit(width), gap & (width - 1)


@inline
def _first_gap(block: Block, gaps: Any, newest: int, operation: Operation) -> tuple[int, int]:
    """ESI, and its gap; or `never`."""
    pieces, never, width = block.tables.pieces, block.never, width_of(block.never)
    ready, duration, row, column = operation
    earliest, which, numbers = never, never, lane_numbers(never)
    for at in range(1 + _place_of(block, newest)[0]):
        start, fits = earliest_insertion_start(
            like(ready, never),
            duration,
            gaps.open[at],
            look_up(pieces.columns, column * piece_of(never), gaps.row[at]),
            look_up(pieces.setups, row * block.tables.setups.pitch, gaps.column[at]),
            gaps.arrival[at],
            gaps.close[at],
            block.anticipatory,
        )
        better = fits & (numbers <= newest) & (start < earliest)
        earliest, which = where(better, start, earliest), where(better, numbers, which)
        numbers = numbers + width
    least = smallest(earliest)
    return int64(least), int64(by_lane(which)[lowest_bit(bits(earliest == least))])


@inline
def insert_in_rows(block: Block, lanes: int, k: Vec, newest_gap: Vec, operation: Operation) -> Vec:
    """ESI in the lanes whose bits are set; NOBODY where no gap fits, and in all other lanes."""
    ready, duration = by_lane(operation.ready), by_lane(operation.duration)
    row, column, machine = by_lane(operation.row), by_lane(operation.column), by_lane(k)
    newest, never = by_lane(newest_gap), by_lane(block.never)[0]
    early = like(NOBODY, k)
    while lanes:
        lane = lowest_bit(lanes)
        lanes &= lanes - 1
        own = Operation(ready[lane], duration[lane], row[lane], column[lane])
        gaps = _gaps_of(block, machine[lane], lane)
        start, gap = _first_gap(block, gaps, newest[lane], own)
        if start != never:
            old, new = _place_of(block, gap), _place_of(block, newest[lane] + 1)
            note_gap(gaps, new, gaps.open[old], gaps.row[old], start, own, 0)
            gaps.open[old], gaps.row[old] = start + own.duration, own.row
            count_insertion(block, lane, gaps.row[new], own, gaps.column[old])
            early = where(lane_numbers(k) == lane, start, early)
    return early


@inline
def count_insertion(block: Block, lane: int, row: int, operation: Operation, column: int) -> None:
    """Count the setup time that an operation adds between what gives `row` and `column`."""
    if block.counts_setups:
        values, pitch = block.tables.setups.values, block.tables.setups.pitch
        added = (
            int64(values[row * pitch + operation.column]) + values[operation.row * pitch + column]
        )
        block.setup_time[0, lane] += added - values[row * pitch + column]


@inline
def add_to_rows(
    block: Block, lanes: int, k: Vec, host: Machine, operation: Operation, start: Vec
) -> None:
    """Note the gap before an appended operation, in the lanes whose bits are set."""
    opens, row, newest, machine = (
        by_lane(host.free),
        by_lane(host.row),
        by_lane(host.newest),
        by_lane(k),
    )
    closes, ready, column = by_lane(start), by_lane(operation.ready), by_lane(operation.column)
    while lanes:
        lane = lowest_bit(lanes)
        lanes &= lanes - 1
        gaps, new = _gaps_of(block, machine[lane], lane), _place_of(block, newest[lane] + 1)
        closer = Operation(ready[lane], ready[lane], column[lane], column[lane])
        note_gap(gaps, new, opens[lane], row[lane], closes[lane], closer, 0)
