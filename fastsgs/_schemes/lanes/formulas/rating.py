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
    READY,
    SETUP,
    START,
    WORK,
)
from fastsgs._runtime.jit import inline, kernel
from fastsgs._runtime.memory import View, advanced, rows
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
from fastsgs._schemes.formulas.interpreter import is_time, run, tie_bound, uniform_draw
from fastsgs._schemes.lanes.formulas.layout import Desk
from fastsgs._schemes.lanes.layout import Block, Dice, Eligible

# Picking a pair's input costs about as much as running this many instructions on it.
_PICK = 16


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
def _is_shared(desk: Desk, code: View, register: int) -> bool:
    """Whether a register has one value for all jobs of a lane."""
    if register <= desk.head.n_columns:
        return register <= desk.head.n_uniform
    term = code[desk.head.inputs + register - desk.head.n_columns - 1].operator
    return (term == NOW) | (term == N_ELIGIBLE) | (term == ESTIMATE)


@inline
def _fill(
    block: Block, desk: Desk, step: Any, register: int, listed: View, count: int, out: View
) -> None:
    """Write a register's values for some `listed` jobs to the rows of `out`."""
    formulas, n, head = block.rule.formulas.formulas, block.n_jobs, desk.head
    if register <= head.n_columns:
        for i in range(count):
            out[i] = desk.columns[(register - 1) * n + listed[i] * (register > head.n_uniform)]
        return
    term, (eligible, dice) = (
        formulas.code[head.inputs + register - head.n_columns - 1].operator,
        step,
    )
    if term >= FIRST_LOAD:
        for i in range(count):
            out[i] = convert(desk.terms[(term - FIRST_LOAD) * n + listed[i]], float64)
    elif term == START:
        for i in range(count):
            out[i] = convert(block.jobs.esa[listed[i]], float64)
    elif term == SETUP:
        for i in range(count):
            out[i] = convert(block.jobs.setup[listed[i]], float64)
    elif term == READY:
        for i in range(count):
            out[i] = convert(block.jobs.ready[listed[i]], float64)
    elif term == DRAW:
        stream = in_order(dice.stream[0], block.never), in_order(dice.stream[1], block.never)
        sampled = in_order(dice.sampled, block.never) != 0
        for i in range(count):
            out[i] = where(sampled, uniform_draw(seat_draw(stream, listed[i])), 0.0)
    else:
        value = convert(eligible.least if term == NOW else eligible.size, float64)
        value = _estimate(block, desk) if term == ESTIMATE else value
        for i in range(count):
            out[i] = value
    if (formulas.scale != 1) & is_time(term):
        for i in range(count):
            out[i] = out[i] / formulas.scale


@kernel
def _run(code: View, first: int, end: int, registers: View, out: View) -> None:
    out[0] = run(code, first, end, registers, out[0])


@inline
def _rate_jobs(block: Block, desk: Desk, step: Any, contest: Contest, chunks: View) -> None:
    """`chunks` views the registers as the interpreter does."""
    own, head, never = block.rule.formulas, desk.head, block.never
    code, chunk, width = own.formulas.code, width_of(chunks[0]), width_of(never)
    for first in range(0, contest.jobs, chunk // width):
        for i in range(chunk // width):
            own.pairs[i] = own.listed[minimum(first + i, contest.jobs - 1)]
        for register in range(1, 1 + head.n_inputs):
            if first == 0 or not _is_shared(desk, code, register):
                out = rows(advanced(desk.registers, (1 + register) * chunk), never)
                _fill(block, desk, step, register, own.pairs, chunk // width, out)
        out = rows(advanced(desk.values, first * width), chunks[0])
        _run(code, head.code, head.end, desk.registers, out)


@inline
def _rate_pairs(block: Block, desk: Desk, step: Any, contest: Contest, chunks: View) -> None:
    own, head, never = block.rule.formulas, desk.head, block.never
    pairs, chunk, width, count = own.pairs, width_of(chunks[0]), width_of(never), 0
    for i in range(contest.jobs):
        lanes = bits((block.jobs.key[own.listed[i]] < never) & contest.lanes)
        while lanes:
            pairs[count] = i * width + lowest_bit(lanes)
            count, lanes = count + 1, lanes & (lanes - 1)
    values, pitch = desk.values, block.n_jobs * width + chunk
    for register in range(1, 1 + head.n_inputs):
        _fill(block, desk, step, register, own.listed, contest.jobs, rows(values, never))
        picked = advanced(values, register * pitch)
        for i in range(count):
            picked[i] = values[pairs[i]]
    for first in range(0, count, chunk):
        for register in range(1, 1 + head.n_inputs):
            chunks[1 + register] = rows(advanced(values, register * pitch + first), chunks[0])[0]
        _run(own.formulas.code, head.code, head.end, desk.registers, chunks)
        for i in range(minimum(chunk, count - first)):
            values[pairs[first + i]] = desk.registers[i]


@inline
def rated(block: Block, desk: Desk, eligible: Eligible, dice: Dice, chunks: View) -> Eligible:
    """The eligible set, whose keys were ESAs, with the key 0 for the formula's favourites."""
    own, head, never, keys = block.rule.formulas, desk.head, block.never, block.jobs.key
    contest, step = _contest(block, eligible), (eligible, dice)
    picks = _PICK * (3 + head.n_inputs)
    chunks[1], length = 1.0, int64(head.end - head.code)
    if contest.pairs * (picks + length) < contest.jobs * width_of(never) * length:
        _rate_pairs(block, desk, step, contest, chunks)
    else:
        _rate_jobs(block, desk, step, contest, chunks)
    values = rows(desk.values, never)
    least = like(INFINITY, values[0])
    for i in range(contest.jobs):
        least = where((keys[own.listed[i]] < never) & (values[i] < least), values[i], least)
    bound, best = tie_bound(least), where(contest.lanes, never, eligible.least)
    for i in range(contest.jobs):
        key = keys[own.listed[i]]
        key = where((key < never) & contest.lanes, like(1, key) - (values[i] <= bound), key)
        keys[own.listed[i]], best = key, minimum(best, key)
    return Eligible(keys, best, eligible.size)
