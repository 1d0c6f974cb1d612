"""Steps many shops at once, by the queued kernel's steps.

Shops are padded to one size (see stacks.py), and each has a row in every array, as a worker has.
"""

from typing import Any, NamedTuple

from numba import int64

from fastsgs._arrays import Array
from fastsgs._model.formulas.terms import ESTIMATE, NOW, READY, SETUP, START, Books
from fastsgs._model.names import TOTAL_SETUP_TIME
from fastsgs._runtime.jit import entry, inline
from fastsgs._runtime.memory import View, advanced, prefetch, unchecked
from fastsgs._runtime.vectors import where
from fastsgs._schemes.episodes.terms import SLACK, least_start
from fastsgs._schemes.equations import has_pivot, inserts
from fastsgs._schemes.formulas.interpreter import is_time
from fastsgs._schemes.layout import NOBODY, Keys
from fastsgs._schemes.measures import Targets, objective_of, plus_term
from fastsgs._schemes.placing import GAP_CELLS
from fastsgs._schemes.queued.choosing import ANY_KEY, first_to_end
from fastsgs._schemes.queued.kernel import way_of
from fastsgs._schemes.queued.layout import Partial, Tables, Way
from fastsgs._schemes.queued.partial import machine_of, place, reset, time_entry, walk_machines
from fastsgs._schemes.queued.plants import first_seat, job_of, open_options
from fastsgs._schemes.queued.stepping import eligible_seats, seat_job
from fastsgs._schemes.queued.terms import book_placement, desk_of, open_books, term_of

RESET, CHECK, STEP, SCORE = 1, 2, 4, 8  # Commands. One call can CHECK and STEP.
ANY_MACHINE = -1
_AHEAD = 3  # Shops.
_LINE, _FEW_LINES = 8, 24  # The cells of a cache line, and the lines of a short row.
NOT_ELIGIBLE, NOT_THERE = -1, -2  # What CHECK finds in place of a seat: of the job, or the machine.


class Shops(NamedTuple):
    """A row for each distinct shop."""

    tables: Tables
    books: Books
    targets: Targets
    fixed: Array  # For each option, the `fixed_part` of each observed term that has one.


class Board(NamedTuple):
    """What the caller reads and writes, with a row for each of its shops, end to end."""

    command: Array
    faults: Array  # One cell: how many CHECK has found. STEP does nothing unless it is 0.
    weights: Array  # For SCORE.
    jobs: Array
    machines: Array
    answers: Array  # The seat that CHECK finds, or the value that SCORE does.
    left: Array  # The operations still to place.
    eligible: Array  # By job.
    view: Array  # By job and term.


class Settings(NamedTuple):
    scheme: int
    terms: Array  # Their codes.
    n_jobs: int  # Of the board.
    scale: float
    keeps_books: bool
    blank: Keys  # A rule that tells nothing apart.


class Task(NamedTuple):
    """For shops that have one type of tables, and one scale."""

    shops: Shops
    settings: Settings
    board: Board
    state: Partial  # This and the rest have a row for each shop that is stepped…
    seats: Array  # …such as the one on which each job would be placed, or NOBODY;
    hosts: Array  # that seat's machine, in a plain shop;
    places: Array  # and its rows in the board and in `shops`.


class Episode(NamedTuple):
    """One shop's part of a task."""

    tables: Tables
    state: Partial
    way: Way
    seats: View
    hosts: View
    fixed: View
    eligible: View
    view: View


@inline
def _episode(task: Task, settings: Settings, board: Board, member: int) -> Episode:
    row, shop = unchecked(task.places, member)[0], unchecked(task.places, member)[1]
    tables, state = unchecked(task.shops.tables, shop), unchecked(task.state, member)
    blank = settings.blank
    return Episode(
        tables,
        state,
        way_of(tables, state, settings.scheme, blank, blank.static, blank.static, 0),
        unchecked(task.seats, member),
        unchecked(task.hosts, member),
        unchecked(task.shops.fixed, shop),
        advanced(board.eligible, row * settings.n_jobs),
        advanced(board.view, row * settings.n_jobs * len(settings.terms)),
    )


@inline
def _seat(episode: Episode, job: int) -> None:
    """Where the scheme would place a job, unless it is eligible on the pivot's machine."""
    tables, state, way = episode.tables, episode.state, episode.way
    first, end = seat_job(tables, state, way, job)
    episode.eligible[job], episode.seats[job], episode.hosts[job] = first < end, NOBODY, NOBODY
    if first < end:
        episode.seats[job] = seat = first_to_end(tables.plant, tables, state, way, first, ANY_KEY)
        episode.hosts[job] = state.entries[seat].machine


@inline
def _show_fixed(episode: Episode, width: int, job: int) -> None:
    """A finished job shows zeros."""
    seat, option = episode.seats[job], len(episode.tables.options) - 1
    if seat != NOBODY:
        option = int64(episode.state.entries[seat].option)
    for at in range(width):
        episode.view[job * width + at] = episode.fixed[option * width + at]


@inline
def _in_units(settings: Settings, term: int, value: float) -> float:
    return value if settings.scale == 1 or not is_time(term) else value / settings.scale


@inline
def _show_own(episode: Episode, settings: Settings, job: int) -> None:
    """The terms that change only with the job, or with the end of its machine."""
    tables, state, seat, width = (
        episode.tables,
        episode.state,
        episode.seats[job],
        len(settings.terms),
    )
    own, desk, view = (
        state.entries[seat],
        desk_of(tables, state),
        advanced(episode.view, job * width),
    )
    time_entry(tables, machine_of(state, own.machine), own)
    start = _in_units(settings, START, term_of(tables, state, desk, START, seat))
    for at in range(width):
        term = settings.terms[at]
        if term == START:
            view[at] = start
        elif term == SLACK:
            view[at] = episode.fixed[own.option * width + at] - start
        elif (term == SETUP) | (term == READY):
            view[at] = _in_units(settings, term, term_of(tables, state, desk, term, seat))


@inline
def _show_shared(episode: Episode, settings: Settings, at: int, term: int) -> None:
    """A term that any step can change for any job."""
    tables, state, width = episode.tables, episode.state, len(settings.terms)
    desk, value = desk_of(tables, state), 0.0
    if term == NOW:
        value = least_start(tables, state, eligible_seats(tables, state, episode.way))
    elif term == ESTIMATE:
        value = term_of(tables, state, desk, ESTIMATE, 0)
    for job in range(len(tables.job_next)):
        if episode.seats[job] != NOBODY:
            if (term != NOW) & (term != ESTIMATE):
                value = term_of(tables, state, desk, term, episode.seats[job])
            episode.view[job * width + at] = _in_units(settings, term, value)


@inline
def _look(episode: Episode, settings: Settings, first: int, end: int, host: int) -> None:
    """Bring the board up to date: the jobs from `first` up to `end` and `host` have changed."""
    tables, state, way, size = episode.tables, episode.state, episode.way, 0
    for job in range(first, end):
        _seat(episode, job)
    if has_pivot(way.scheme):
        for job in range(len(tables.job_next)):
            episode.eligible[job] = False
        for i in range(eligible_seats(tables, state, way)):
            job = job_of(tables.plant, state.members[i])
            episode.eligible[job], episode.seats[job] = True, state.members[i]
    for job in range(first, end):
        _show_fixed(episode, len(settings.terms), job)
    for job in range(len(tables.job_next)):
        state.favourites[size], k = job, episode.hosts[job]
        size += (k != NOBODY) & ((k == host) | ((first <= job) & (job < end)))
    for i in range(size):
        _show_own(episode, settings, state.favourites[i])
    for at in range(len(settings.terms)):
        if NOW <= settings.terms[at] < SLACK:
            _show_shared(episode, settings, at, settings.terms[at])


@inline
def _seat_for(episode: Episode, job: int, machine: int) -> int:
    tables, state = episode.tables, episode.state
    if not (0 <= job < len(tables.job_next) and episode.eligible[job]):
        return NOT_ELIGIBLE
    if machine == ANY_MACHINE:
        return episode.seats[job]
    first = int64(first_seat(tables.plant, job))
    for seat in range(
        first, first + open_options(tables.plant, tables, episode.way, state.job_next[job])[1]
    ):
        is_open = (seat == episode.seats[job]) | (not has_pivot(episode.way.scheme))
        if is_open and state.entries[seat].machine == machine:
            return seat
    return NOT_THERE


@inline
def _fetch_if_short(cells: View, a_line: int) -> None:
    for at in range(0, where(len(cells) <= _FEW_LINES * a_line, len(cells), 0), a_line):
        prefetch(cells, at)


@inline
def _fetch_ahead(task: Task, settings: Settings, board: Board, member: int) -> None:
    """What a shop's step will read. Many shops together outgrow the cache."""
    row, episode = unchecked(task.places, member)[0], _episode(task, settings, board, member)
    if board.left[row] > 0:
        job, width = board.jobs[row], len(settings.terms)
        option = episode.state.job_next[job]
        _fetch_if_short(episode.state.entries, 1)
        _fetch_if_short(episode.state.machines, _LINE)
        _fetch_if_short(episode.tables.setups.values, _LINE)
        _fetch_if_short(episode.view, _LINE)
        prefetch(episode.tables.options, option)
        prefetch(episode.tables.options, option + 1)
        prefetch(episode.fixed, (option + 1) * width)
        prefetch(episode.fixed, (option + 2) * width - 1)
        prefetch(episode.state.start, option)
        prefetch(episode.state.previous, option)
        prefetch(episode.state.gaps, episode.state.slots[0] * GAP_CELLS)


@inline
def _is_plain(plant: Any) -> bool:
    return plant is None


@inline
def _value(episode: Episode, targets: Targets, weights: View) -> int:
    total = 0
    for code in range(len(weights)):
        if weights[code] and code == TOTAL_SETUP_TIME:
            total = plus_term(total, weights[code], walk_machines(episode.tables, episode.state)[0])
        elif weights[code]:
            term = objective_of(targets, code, episode.state.job_ready)
            total = plus_term(total, weights[code], term)
    return total


@entry
def run_command(task: Task, worker: int) -> None:
    """All tasks of a board must CHECK before any may STEP."""
    settings, board = unchecked(task.settings, 0), unchecked(task.board, 0)
    command, n_members = board.command[0], task.places.shape[0]
    for member in range(where((command & CHECK) != 0, n_members, 0)):
        row, episode = unchecked(task.places, member)[0], _episode(task, settings, board, member)
        seat = _seat_for(episode, board.jobs[row], board.machines[row])
        board.answers[row] = where(board.left[row] > 0, seat, 0)
        board.faults[0] += board.answers[row] < 0
    moves = (command == RESET) | (((command & STEP) != 0) & (board.faults[0] == 0))
    for member in range(where(command == SCORE, n_members, 0)):
        places, episode = unchecked(task.places, member), _episode(task, settings, board, member)
        targets = unchecked(task.shops.targets, places[1])
        board.answers[places[0]] = _value(episode, targets, board.weights)
    for member in range(where(moves, n_members, 0)):
        places, episode = unchecked(task.places, member), _episode(task, settings, board, member)
        tables, state, row = episode.tables, episode.state, places[0]
        books, first, end = unchecked(task.shops.books, places[1]), 0, len(tables.job_next)
        host = NOBODY
        if command != RESET and member + _AHEAD < n_members:
            _fetch_ahead(task, settings, board, member + _AHEAD)
        if command == RESET:
            reset(tables, state)
            if settings.keeps_books:
                open_books(tables, state, books)
        elif board.left[row] > 0:
            place(tables, state, board.answers[row], inserts(settings.scheme))
            board.left[row] -= 1
            if settings.keeps_books:
                book_placement(tables, state, books, board.answers[row])
            if _is_plain(tables.plant):  # Otherwise, any job may now prefer another machine.
                first, end = board.jobs[row], board.jobs[row] + 1
                host = int64(episode.hosts[first])
        else:
            continue
        _look(episode, settings, first, end, host)
