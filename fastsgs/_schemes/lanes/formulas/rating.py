"""Rates the eligible jobs of every lane by a formula.

The interpreter takes a *chunk* of values at once. That is a few whole jobs in all their lanes or,
where few are eligible and the program is long, pairs of a job and a lane picked one by one.
"""

from typing import Any, NamedTuple

from numba import float64, int64

from fastsgs._model.formulas.terms import (
    DRAW,
    ESTIMATE,
    FIRST_LOAD,
    FREE,
    N_ELIGIBLE,
    N_LOADS,
    NOW,
    SETUP,
    START,
    WORK,
)
from fastsgs._runtime.hints import unroll
from fastsgs._runtime.jit import inline, kernel
from fastsgs._runtime.memory import View, advanced, cells_of, rows
from fastsgs._runtime.vectors import (
    Vec,
    bits,
    convert,
    count_bits,
    like,
    lowest_bit,
    minimum,
    where,
    width_of,
)
from fastsgs._runtime.words import in_order
from fastsgs._schemes.draws import seat_draw
from fastsgs._schemes.formulas.floats import INFINITY
from fastsgs._schemes.formulas.interpreter import (
    Away,
    Formulas,
    Head,
    is_time,
    run,
    tie_bound,
    uniform_draw,
)
from fastsgs._schemes.lanes.formulas.layout import Desk, column_row
from fastsgs._schemes.lanes.layout import JOB_CELLS, Block, Dice, Eligible

# Picking a pair's input, and filling it in with all the other lanes, cost about as much as running
# this many instructions on it.
_PICK, _FILL = 12, 3


class Contest(NamedTuple):
    """The jobs that are eligible in some lane which has a choice; they are in `listed`."""

    jobs: int
    pairs: int
    lanes: Vec


@inline
def _contest(block: Block, eligible: Eligible) -> Contest:
    listed, lanes, jobs, pairs = block.rule.formulas.listed, eligible.size > 1, 0, 0
    for j in range(block.n_jobs):
        block.jobs.key[j] = key = eligible.keys[j]
        found, listed[jobs] = count_bits(bits((key < block.never) & lanes)), j
        jobs, pairs = jobs + (found > 0), pairs + found
    return Contest(jobs, pairs, lanes)


@inline
def _estimate(block: Block, desk: Desk) -> Vec:
    loads, most = rows(desk.loads, block.never), convert(desk.longest_job[0], float64)
    for k in range(block.tables.n_machines):
        free, work = loads[k * N_LOADS + FREE], loads[k * N_LOADS + WORK]
        end = convert(free, float64) + convert(work, float64)
        most = where(end > most, end, most)
    return most


@inline
def _is_shared(term: int) -> bool:
    """Whether a term has one value for all jobs of a lane."""
    return (term == NOW) | (term == N_ELIGIBLE) | (term == ESTIMATE)


@inline
def _cells_of(block: Block, desk: Desk, term: int) -> tuple[View, int]:
    """Where a term that jobs keep in integers begins, and the rows from one job to the next."""
    if term >= FIRST_LOAD:
        return cells_of(desk.terms, (term - FIRST_LOAD) * block.n_jobs), int64(1)
    jobs = block.jobs
    return cells_of(
        jobs.esa if term == START else jobs.setup if term == SETUP else jobs.ready, 0
    ), int64(JOB_CELLS)


@inline
def _fill(
    block: Block, desk: Desk, step: Any, term: int, first: int, count: int, out: View
) -> None:
    """Write a term's values for `count` jobs to the rows of `out`."""
    eligible, dice = step
    if _is_shared(term):
        value = convert(eligible.least if term == NOW else eligible.size, float64)
        value = _estimate(block, desk) if term == ESTIMATE else value
        for i in range(count):
            out[i] = value
    elif term == DRAW:
        stream = in_order(dice.stream[0], block.never), in_order(dice.stream[1], block.never)
        sampled = in_order(dice.sampled, block.never) != 0
        for i in range(count):
            out[i] = where(sampled, uniform_draw(seat_draw(stream, first + i)), 0.0)
    else:
        cells, stride = _cells_of(block, desk, term)
        for i in range(count):
            unroll(2)
            job = minimum(first + i, block.n_jobs - 1)
            out[i] = convert(rows(cells, block.never)[job * stride], float64)


@kernel
def _run(formulas: Formulas, head: Head, registers: View, away: Away, out: View) -> None:
    out[0] = run(formulas.code, head.code, head.end, registers, away, out[0])


@inline
def _in_units(block: Block, term: int, chunks: View, register: int) -> None:
    scale = block.rule.formulas.formulas.scale
    if (scale != 1) & is_time(term):
        chunks[1 + register] = chunks[1 + register] / scale


@inline
def _rate_jobs(block: Block, desk: Desk, step: Any, contest: Contest, chunks: View) -> None:
    """`chunks` views the spare row and the registers as the interpreter does."""
    own, head, never, done = block.rule.formulas, desk.head, block.never, -1
    code, chunk, width = own.formulas.code, width_of(chunks[0]), width_of(never)
    for i in range(contest.jobs):
        first = own.listed[i] & -desk.together
        if first == done:
            continue
        for at in range(head.inputs, head.code):
            term, register = code[at].operator, code[at].register
            if done < 0 or not _is_shared(term):
                out = rows(advanced(desk.registers, (1 + register) * chunk), never)
                _fill(block, desk, step, term, first, desk.together, out)
                _in_units(block, term, chunks, register)
        # The first column, which the program expects in register 1, follows all the registers.
        by = own.formulas.n_registers + first // desk.together * head.n_columns
        out, done = rows(advanced(desk.values, first * width), chunks[0]), first
        _run(own.formulas, head, desk.registers, Away(int64(1), head.n_columns, by), out)


@inline
def _pick(
    block: Block, desk: Desk, step: Any, term: int, pairs: View, count: int, out: View
) -> None:
    """Write a term's values for some pairs to `out`. A pair is a job × the width + a lane."""
    width, staged = (
        width_of(block.never),
        advanced(desk.values, block.n_jobs * width_of(block.never)),
    )
    if _is_shared(term):
        _fill(block, desk, step, term, 0, 1, rows(staged, block.never))
        for i in range(count):
            out[i] = staged[pairs[i] & (width - 1)]
    elif term == DRAW:
        first, last = pairs[0] // width, pairs[count - 1] // width
        _fill(block, desk, step, term, first, last + 1 - first, rows(staged, block.never))
        for i in range(count):
            out[i] = staged[pairs[i] - first * width]
    else:
        cells, stride = _cells_of(block, desk, term)
        for i in range(count):
            unroll(4)
            out[i] = cells[pairs[i] + (pairs[i] & -width) * (stride - 1)]


@inline
def _rate_pairs(block: Block, desk: Desk, step: Any, contest: Contest, chunks: View) -> None:
    own, head, code = block.rule.formulas, desk.head, block.rule.formulas.formulas.code
    chunk, width, total = width_of(chunks[0]), width_of(block.never), 0
    places = advanced(own.pairs, block.n_jobs * width)  # Of the pairs' first columns.
    for i in range(contest.jobs):
        job = own.listed[i]
        lanes = bits((block.jobs.key[job] < block.never) & contest.lanes)
        while lanes:
            own.pairs[total] = job * width + lowest_bit(lanes)
            places[total] = column_row(desk, job) * width + lowest_bit(lanes)
            total, lanes = total + 1, lanes & (lanes - 1)
    for first in range(0, total, chunk):
        pairs, count = advanced(own.pairs, first), minimum(chunk, total - first)
        for column in range(head.n_columns):
            out, cells = (
                advanced(desk.registers, (2 + column) * chunk),
                advanced(desk.columns, column * chunk),
            )
            for i in range(count):
                unroll(4)
                out[i] = cells[places[first + i]]
        for at in range(head.inputs, head.code):
            term, register = code[at].operator, code[at].register
            _pick(
                block,
                desk,
                step,
                term,
                pairs,
                count,
                advanced(desk.registers, (1 + register) * chunk),
            )
            _in_units(block, term, chunks, register)
        _run(own.formulas, head, desk.registers, Away(int64(0), int64(0), int64(0)), chunks)
        for i in range(count):
            desk.values[pairs[i]] = desk.registers[i]


@inline
def rated(block: Block, desk: Desk, eligible: Eligible, dice: Dice, chunks: View) -> Eligible:
    """The eligible set, whose keys were ESAs, with the key 0 for the formula's favourites."""
    own, head, never, keys = block.rule.formulas, desk.head, block.never, block.jobs.key
    contest, step = _contest(block, eligible), (eligible, dice)
    chunks[1], length = 1.0, head.end - head.code + _FILL * (head.code - head.inputs)
    picks = _PICK * (3 + head.n_inputs) + head.end - head.code
    if contest.pairs * picks < contest.jobs * width_of(never) * length:
        _rate_pairs(block, desk, step, contest, chunks)
    else:
        _rate_jobs(block, desk, step, contest, chunks)
    values = rows(desk.values, never)
    least = like(INFINITY, values[0])
    for i in range(contest.jobs):
        job = own.listed[i]
        least = where((keys[job] < never) & (values[job] < least), values[job], least)
    bound, best = tie_bound(least), where(contest.lanes, never, eligible.least)
    for i in range(contest.jobs):
        job = own.listed[i]
        key = keys[job]
        key = where((key < never) & contest.lanes, like(1, key) - (values[job] <= bound), key)
        keys[job], best = key, minimum(best, key)
    return Eligible(keys, best, eligible.size)
