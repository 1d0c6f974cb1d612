"""The terms of a formula that change during a pass, and the books that they are read from."""

from typing import Any, NamedTuple

from numba import float64, int64

from fastsgs._model.formulas.terms import (
    ESTIMATE,
    FIRST_LOAD,
    FREE,
    LENGTH,
    N_LOADS,
    QUEUE,
    READY,
    SETUP,
    SHORTEST_SETUP,
    START,
    WORK,
)
from fastsgs._runtime.jit import inline
from fastsgs._runtime.memory import View, advanced
from fastsgs._runtime.vectors import minimum
from fastsgs._schemes.clocks import finish, start_at, worked
from fastsgs._schemes.draws import scramble
from fastsgs._schemes.formulas.floats import INFINITY
from fastsgs._schemes.formulas.interpreter import ROW, Formulas
from fastsgs._schemes.layout import NEVER, NOBODY
from fastsgs._schemes.queued.layout import Partial, Tables
from fastsgs._schemes.queued.partial import machine_of
from fastsgs._schemes.queued.plants import job_of, lag_after


class Desk(NamedTuple):
    """The parts of `Partial.desk`. Times are in elapsed ticks."""

    longest_job: View  # One number: the most that a job's ready time and work remaining add up to.
    loads: View  # N_LOADS for each machine.
    values: View  # The formula's, one a member.
    family_work: View  # Likewise.
    tallies: View  # A hash table for the latter: a key and a sum in up to four places a member.
    registers: View  # With the columns behind them, where each pass has a program of its own.


def desk_size(tables: Tables, n_registers: int) -> int:
    """Without any columns."""
    return ROW + N_LOADS * len(tables.queue_first) + 10 * tables.n_seats + (n_registers + 2) * ROW


@inline
def desk_of(tables: Tables, state: Partial) -> Desk:
    loads = advanced(state.desk, ROW)
    values = advanced(loads, N_LOADS * len(tables.queue_first))
    end = ROW + N_LOADS * len(tables.queue_first) + 10 * tables.n_seats
    work, tallies = advanced(values, tables.n_seats), advanced(values, 2 * tables.n_seats)
    registers = advanced(state.desk, (end + ROW - 1) // ROW * ROW)
    return Desk(state.desk, loads, values, work, tallies, registers)


@inline
def elapsed_free(plant: Any, tables: Tables, state: Partial, k: int) -> int:
    """The end of machine k's last operation, or when it becomes ready."""
    if plant is None:
        return machine_of(state, k).free
    if state.last[k] == NOBODY:
        return plant.machine_ready[k]
    last = tables.options[state.last[k]]
    own_start = worked(tables.clocks, k, state.start[last.operation])
    return finish(tables.clocks, k, own_start, last.duration)


@inline
def _siblings(plant: Any, tables: Tables, option: int) -> tuple[int, int]:
    """The first and the end of the options of this one's operation; none for the dummy."""
    if option == len(tables.options) - 1:
        return option, option
    if plant is None:
        return option, option + 1
    operation = tables.options[option].operation
    return plant.option_first[operation], plant.option_first[operation + 1]


@inline
def _book(
    tables: Tables, formulas: Formulas, desk: Desk, option: int, work: int, queue: int
) -> None:
    """Add an operation to its machines' work and queues, or with −1 take it out."""
    first, end = _siblings(tables.plant, tables, option)
    for each in range(first, end):
        load = advanced(desk.loads, N_LOADS * tables.options[each].machine)
        load[WORK] += work * formulas.shares[each]
        load[QUEUE] += queue * formulas.shares[each]
        load[LENGTH] += queue


@inline
def _book_arrival(tables: Tables, state: Partial, formulas: Formulas, desk: Desk, job: int) -> None:
    _book(tables, formulas, desk, state.job_next[job], 0, 1)
    end = float64(state.job_ready[job] + formulas.work_remaining[state.job_next[job]])
    desk.longest_job[0] = end if end > desk.longest_job[0] else desk.longest_job[0]


@inline
def open_books(tables: Tables, state: Partial, formulas: Formulas) -> None:
    """For the schedule as it stands."""
    desk = desk_of(tables, state)
    desk.longest_job[0] = 0.0
    for k in range(len(tables.queue_first) - 1):
        desk.loads[N_LOADS * k] = elapsed_free(tables.plant, tables, state, k), 0.0, 0.0, 0.0
    for job in range(len(tables.job_next)):
        option = int64(state.job_next[job])
        while option != len(tables.options) - 1:
            _book(tables, formulas, desk, option, 1, 0)
            option = int64(tables.options[option].successor)
        _book_arrival(tables, state, formulas, desk, job)


@inline
def book_placement(tables: Tables, state: Partial, formulas: Formulas, seat: int) -> None:
    """After `place`, while the seat still describes what was placed."""
    desk, own, job = desk_of(tables, state), state.entries[seat], job_of(tables.plant, seat)
    _book(tables, formulas, desk, own.option, -1, -1)
    _book_arrival(tables, state, formulas, desk, job)
    if state.last[own.machine] == own.option:
        lag = lag_after(tables.plant, tables.options[own.option].operation)
        desk.loads[N_LOADS * own.machine + FREE] = state.job_ready[job] - lag


@inline
def _load(tables: Tables, desk: Desk, option: int, ahead: int, which: int) -> float:
    """Of the option's machine, or the least among those of a later operation of its job."""
    if ahead == 0:
        return desk.loads[N_LOADS * tables.options[option].machine + which]
    later = int64(tables.options[option].successor)
    if (ahead > 1) & (later != len(tables.options) - 1):
        later = int64(tables.options[later].successor)
    first, end = _siblings(tables.plant, tables, later)
    least = INFINITY if first < end else 0.0
    for each in range(first, end):
        load = desk.loads[N_LOADS * tables.options[each].machine + which]
        least = load if load < least else least
    return least


@inline
def _least_setup(tables: Tables, state: Partial, option: int) -> float:
    """Before this option's operation, if it came next on any of its machines."""
    first, end = _siblings(tables.plant, tables, option)
    least = int64(NEVER)
    for each in range(first, end):
        own = tables.options[each]
        least = minimum(
            least, tables.setups.values[machine_of(state, own.machine).row + own.column]
        )
    return float64(least)


@inline
def _estimate(tables: Tables, desk: Desk) -> float:
    most = desk.longest_job[0]
    for k in range(len(tables.queue_first) - 1):
        end = desk.loads[N_LOADS * k + FREE] + desk.loads[N_LOADS * k + WORK]
        most = end if end > most else most
    return most


@inline
def add_up_families(state: Partial, desk: Desk, size: int) -> None:
    """For each of `size` members, the durations of those with its machine and family."""
    places = 2
    while places < 2 * size:
        places *= 2
    for at in range(places):
        desk.tallies[2 * at] = 0.0, 0.0
    for i in range(size):
        own = state.entries[state.members[i]]
        key = 1 + own.column + (int64(own.machine) << 24)
        at = int64(scramble(key)) & (places - 1)
        while desk.tallies[2 * at] != 0 and desk.tallies[2 * at] != key:
            at = (at + 1) & (places - 1)
        desk.tallies[2 * at] = float64(key), desk.tallies[2 * at + 1] + own.duration
        desk.family_work[i] = at
    for i in range(size):
        desk.family_work[i] = desk.tallies[2 * int64(desk.family_work[i]) + 1]


@inline
def term_of(tables: Tables, state: Partial, desk: Desk, term: int, seat: int) -> float:
    """A changing term that does not depend on the eligible set, for a seat whose ESA is known."""
    own = state.entries[seat]
    if term == START:
        return float64(start_at(tables.clocks, own.machine, own.esa))
    if term == SETUP:
        return float64(own.setup)
    if term == READY:
        return float64(state.job_ready[job_of(tables.plant, seat)])
    if term == SHORTEST_SETUP:
        return _least_setup(tables, state, own.option)
    if term == ESTIMATE:
        return _estimate(tables, desk)
    load = term - FIRST_LOAD
    return _load(tables, desk, own.option, load // N_LOADS, load % N_LOADS)
