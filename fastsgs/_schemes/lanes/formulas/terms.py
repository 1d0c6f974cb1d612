"""Keeps each job's columns, and the loads of the machines ahead of it, in every lane."""

from numba import int32

from fastsgs._model.formulas.terms import FIRST_LOAD, N_LOADS
from fastsgs._runtime.hints import unroll
from fastsgs._runtime.jit import inline
from fastsgs._runtime.memory import advanced, named, rows
from fastsgs._runtime.transfers import by_lane, fetch
from fastsgs._runtime.vectors import (
    Vec,
    convert,
    lane_numbers,
    like,
    maximum,
    minimum,
    where,
    width_of,
)
from fastsgs._schemes.equations import inserts
from fastsgs._schemes.lanes.advance import Arrival, with_esa
from fastsgs._schemes.lanes.eligible import measure_of
from fastsgs._schemes.lanes.formulas.layout import (
    OUTLOOK_CELLS,
    Desk,
    Opening,
    Outlook,
    column_row,
    loads_of,
)
from fastsgs._schemes.lanes.layout import Available, Block, Placed
from fastsgs._schemes.lanes.lookups import is_dummy, machine_of, visit_of
from fastsgs._schemes.lanes.machines import End, host_of, reset_machines, set_end, set_host
from fastsgs._schemes.placing import Machine


@inline
def _outlook(block: Block, operation: Vec) -> Outlook:
    table = block.rule.formulas.outlooks
    return Outlook(*fetch(table, operation, OUTLOOK_CELLS, OUTLOOK_CELLS, False))


@inline
def _take_columns(block: Block, desk: Desk, job: Vec, number: Vec, first: int) -> None:
    """Give each lane's job the columns of the operation `number`, from the `first` on."""
    formulas, numbers, wide = block.rule.formulas.formulas, by_lane(number), convert(job, int32)
    targets = by_lane(column_row(desk, wide) * width_of(job) + lane_numbers(wide))
    for column in range(first, desk.head.n_columns):
        source = advanced(formulas.columns, column * formulas.pitch)
        cells = advanced(desk.columns, column * desk.together * len(targets))
        for lane in range(len(targets)):
            unroll(8)
            cells[targets[lane]] = source[numbers[lane]]


@inline
def _load_at(
    block: Block, desk: Desk, which: int, first: Vec, second: Vec, third: Vec
) -> tuple[Vec, ...]:
    """One of the loads, of three machines in each lane; 0 for the dummy."""
    loads, k = rows(desk.loads, block.never), like(0, block.never)
    a = b = c = k
    for machine in range(block.tables.n_machines):
        load = loads[machine * N_LOADS + which]
        a, b, c = (
            where(first == k, load, a),
            where(second == k, load, b),
            where(third == k, load, c),
        )
        k = k + 1
    return a, b, c


@inline
def _note_hosts(
    block: Block, desk: Desk, j: int, here: Vec, operation: Vec, ahead: Outlook
) -> None:
    hosts, n = desk.hosts, block.n_jobs
    hosts[j] = where(here, machine_of(block, operation), hosts[j])
    hosts[n + j] = where(here, ahead.next_machine, hosts[n + j])
    hosts[2 * n + j] = where(here, ahead.second_machine, hosts[2 * n + j])


@inline
def _open_machines(block: Block, desk: Desk, opening: Opening) -> None:
    loads, k = loads_of(block, desk), like(0, block.never)
    reset_machines(block)
    for i in range(block.tables.n_machines):
        free, row = opening.free[i], opening.row[i]
        if inserts(block.scheme):
            set_host(block, k, Machine(free, row, *host_of(block, k)[2:]))
        else:
            set_end(block, k, End(free, row))
        loads.free[i], loads.work[i], loads.queue[i], loads.length[i] = free, opening.work[i], 0, 0
        k = k + 1


@inline
def _open_books(block: Block, desk: Desk) -> None:
    jobs, loads, code = block.jobs, loads_of(block, desk), block.rule.formulas.formulas.code
    for j in range(block.n_jobs):
        k = like(0, block.never)
        for i in range(block.tables.n_machines):
            waits = desk.hosts[j] == k
            loads.queue[i] = loads.queue[i] + where(waits, jobs.duration[j], 0)
            loads.length[i], k = loads.length[i] + waits, k + 1
    for at in range(desk.head.inputs, desk.head.code):
        term = code[at].operator - FIRST_LOAD
        for j in range(where(term < 0, 0, block.n_jobs)):
            host = desk.hosts[term // N_LOADS * block.n_jobs + j]
            load = _load_at(block, desk, term % N_LOADS, host, host, host)[0]
            desk.terms[term * block.n_jobs + j] = load


@inline
def open_shops(block: Block, desk: Desk) -> Available:
    """Take every lane to the starting point of its own shop."""
    own, jobs, least = block.rule.formulas, block.jobs, block.never
    opening = named(own.openings, least, Opening)
    count = longest = like(0, least)
    _open_machines(block, desk, opening)
    for j in range(block.n_jobs):
        operation, ready = opening.operation[j], opening.ready[j]
        visit, ahead = visit_of(block, operation), _outlook(block, operation)
        finished = is_dummy(block, operation)
        new = Arrival(operation, ready, visit.duration, least, least)
        new = with_esa(block, new, visit.column, finished)
        jobs.operation[j], jobs.ready[j], jobs.duration[j] = operation, ready, visit.duration
        jobs.setup[j], jobs.esa[j], jobs.row[j] = new.setup, new.esa, visit.row
        least, count = minimum(least, measure_of(block, j)), count + 1 - finished
        longest = maximum(longest, ready + ahead.work_remaining)
        _note_hosts(block, desk, j, operation == operation, operation, ahead)
        _take_columns(block, desk, like(j, least), ahead.number, 0)
    desk.longest_job[0] = longest
    if desk.head.loads:
        _open_books(block, desk)
    return Available(count, least)


@inline
def _book(block: Block, desk: Desk, placed: Placed, left: Vec, joined: Vec) -> None:
    """The placed operation has `left` one machine's queue, and its successor `joined` another."""
    loads, visit, k = loads_of(block, desk), placed.visit, like(0, left)
    for i in range(block.tables.n_machines):
        leaves, joins = left == k, joined == k
        done = where(leaves, visit.duration, 0)
        loads.free[i], loads.work[i] = (
            where(leaves, placed.free, loads.free[i]),
            loads.work[i] - done,
        )
        loads.queue[i] = loads.queue[i] - done + where(joins, visit.next_duration, 0)
        loads.length[i], k = loads.length[i] - leaves + joins, k + 1


@inline
def renew_terms(block: Block, desk: Desk, placed: Placed) -> None:
    """After a placement."""
    visit, n, code = placed.visit, block.n_jobs, block.rule.formulas.formulas.code
    _take_columns(block, desk, visit.job, visit.number + 1, desk.head.n_uniform)
    if not desk.head.loads:
        return
    left, joined = machine_of(block, placed.operation), machine_of(block, visit.successor)
    ahead, job = _outlook(block, visit.successor), like(0, left)
    end = placed.start + visit.duration + ahead.work_remaining
    desk.longest_job[0] = maximum(desk.longest_job[0], end)
    _book(block, desk, placed, left, joined)
    for j in range(n):
        _note_hosts(block, desk, j, visit.job == job, visit.successor, ahead)
        job = job + 1
    for at in range(desk.head.inputs, desk.head.code):
        term = code[at].operator - FIRST_LOAD
        if term >= 0:
            depth = term // N_LOADS
            new = where(
                depth == 0, joined, where(depth == 1, ahead.next_machine, ahead.second_machine)
            )
            at_left, at_joined, at_new = _load_at(block, desk, term % N_LOADS, left, joined, new)
            for j in range(n):
                unroll(2)
                host, load = desk.hosts[depth * n + j], desk.terms[term * n + j]
                load = where(host == left, at_left, where(host == joined, at_joined, load))
                desk.terms[term * n + j] = where(host == new, at_new, load)
