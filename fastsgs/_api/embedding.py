"""The functions of `fastsgs.compiled`: checks around the queued kernel's steps."""

from typing import Any

from numba import float64, int64

from fastsgs._api.packing import (
    ANY_INSTANCE,
    BOOKED,
    DEPTH,
    OWNER,
    UNDOABLE,
    PackedRule,
    Shop,
    State,
    empty_state,
)
from fastsgs._arrays import Array
from fastsgs._model.formulas.terms import ESTIMATE, FAMILY_WORK, N_ELIGIBLE, NOW, START
from fastsgs._model.names import (
    GT,
    MAKESPAN,
    SEMI_ACTIVE,
    SERIAL,
    TOTAL_FLOW_TIME,
    TOTAL_SETUP_TIME,
)
from fastsgs._model.rules import DEFAULT_ALPHA
from fastsgs._runtime.jit import entry, inline
from fastsgs._runtime.memory import advanced, unchecked
from fastsgs._schemes.episodes.terms import CODED, SLACK, least_start, place_in_parts
from fastsgs._schemes.formulas.interpreter import is_time
from fastsgs._schemes.layout import NOBODY, Keys
from fastsgs._schemes.measures import TOO_LARGE, objective_of
from fastsgs._schemes.priorities import order_key
from fastsgs._schemes.queued.kernel import run_pass as _run_pass
from fastsgs._schemes.queued.kernel import way_of
from fastsgs._schemes.queued.layout import Partial, Tables, Way
from fastsgs._schemes.queued.partial import (
    copy_cells,
    copy_schedule,
    machine_of,
    time_entry,
    walk_machines,
)
from fastsgs._schemes.queued.partial import reset as _reset
from fastsgs._schemes.queued.stepping import (
    TRAIL_CELLS,
    eligible_seats,
    seat_job,
    seat_of_scheme,
    step,
    step_back,
)
from fastsgs._schemes.queued.terms import book_placement, desk_of, elapsed_free, open_books, term_of

_FIRST_TERM, _N_TERMS = 100, len(CODED)  # No term's constant is that of an objective or a scheme.


def term_constant(name: str) -> int:
    """What `term` knows a term by."""
    return _FIRST_TERM + CODED.index(name)


def new_state(shop: Shop) -> State:
    """An empty schedule. Its public fields `start` and `machine` hold the placed operations'."""
    reset(shop, state := empty_state(shop))
    return state


@inline
def _open(shop: Shop, state: State, sgs: int) -> tuple[Tables, Partial]:
    if (
        shop.opaque.token != state.opaque.token
        or shop.opaque.problem != state.opaque.counters[OWNER]
    ):
        raise ValueError("the state was made for another shop")
    _check_scheme(sgs)
    return unchecked(shop.opaque.tables, 0), unchecked(state.opaque.partial, 0)


@inline
def _program(formulas: Any, sgs: int) -> int:
    if formulas is None:
        return 0
    return sgs if formulas.n_programs > 1 else 0


@inline
def _way(shop: Shop, state: State, sgs: int, rule: Keys) -> Way:
    tables, partial, keys = (
        unchecked(shop.opaque.tables, 0),
        unchecked(state.opaque.partial, 0),
        unchecked(rule, 0),
    )
    any_option, program = unchecked(shop.opaque.blank.static, 0), _program(rule.formulas, sgs)
    return way_of(tables, partial, sgs, keys, keys.static, any_option, program)


@entry
def reset(shop: Shop, state: State) -> None:
    """Take out all but the pinned operations."""
    if shop.opaque.token == state.opaque.token:
        state.opaque.counters[OWNER] = shop.opaque.problem
    _reset(*_open(shop, state, SERIAL))
    for i in range(len(shop.opaque.pinned)):
        state.start[shop.opaque.pinned[i]] = shop.opaque.pinned_start[i]
        state.machine[shop.opaque.pinned[i]] = shop.opaque.pinned_machine[i]
    state.opaque.counters[DEPTH] = state.opaque.counters[UNDOABLE] = 0
    state.opaque.counters[BOOKED] = False


@entry
def copy(source: State, target: State) -> None:
    """Make `target` the same partial schedule as `source`, with the same steps to undo."""
    if source.opaque.token != target.opaque.token:
        raise ValueError("the target was made for another shop")
    old, new = unchecked(source.opaque, 0), unchecked(target.opaque, 0)
    copy_schedule(old.partial, new.partial)
    copy_cells(old.trail, new.trail, old.counters[UNDOABLE] * TRAIL_CELLS)
    copy_cells(old.counters, new.counters, len(old.counters))
    new.counters[BOOKED] = False


@inline
def _check_scheme(sgs: int) -> None:
    if not SEMI_ACTIVE <= sgs <= GT:
        raise ValueError("sgs must be SEMI_ACTIVE, SERIAL, EGT1, EGT2, ND1, ND2 or GT")


@inline
def _check_pass(
    shop: Shop, sgs: int, rule: PackedRule, alpha: float, seed: int, index: int
) -> float:
    """Returns the α to run with."""
    is_foreign = (
        rule.opaque.instance != ANY_INSTANCE and rule.opaque.instance != shop.opaque.instance
    )
    if is_foreign or len(rule.opaque.keys.static) != len(shop.opaque.tables.options):
        raise ValueError("the rule was packed for another shop")
    if not 0 <= alpha <= 1 or seed < 0 or index < 0:
        raise ValueError("alpha must be from 0 to 1, and seed and index 0 or more")
    if rule.opaque.has_noise and alpha != 0 and alpha != DEFAULT_ALPHA:
        raise ValueError("this rule samples by its own noise, so alpha must be 0")
    _check_scheme(sgs)
    return 0.0 if rule.opaque.has_noise else float64(alpha)


@inline
def _finish(
    shop: Shop, state: State, sgs: int, rule: Keys, alpha: float, seed: int, index: int
) -> int:
    tables, partial = _open(shop, state, sgs)
    counters, way = unchecked(state.opaque.counters, 0), _way(shop, state, sgs, rule)
    _run_pass(tables, partial, way, tables.steps - counters[DEPTH], alpha, seed, index, counters)
    counters[DEPTH], counters[UNDOABLE], counters[BOOKED] = tables.steps, 0, False
    return objective_of(shop.opaque.targets, MAKESPAN, partial.job_ready)


@entry
def complete(
    shop: Shop, state: State, sgs: int, rule: PackedRule, alpha: float, seed: int, index: int
) -> int:
    """As `run_pass`, but from the state as it stands: a rollout. It cannot be undone."""
    rate = _check_pass(shop, sgs, rule, alpha, seed, index)
    return _finish(shop, state, sgs, rule.opaque.keys, rate, seed, index)


@entry
def run_pass(
    shop: Shop, state: State, sgs: int, rule: PackedRule, alpha: float, seed: int, index: int
) -> int:
    """Make `state` pass `index` of `fastsgs.sample` with this seed. Returns its makespan."""
    rate = _check_pass(shop, sgs, rule, alpha, seed, index)
    reset(shop, state)
    return _finish(shop, state, sgs, rule.opaque.keys, rate, seed, index)


@entry
def decode(shop: Shop, state: State, sgs: int, priorities: Array) -> int:
    """Make `state` the schedule of `fastsgs.decode`. Returns its makespan."""
    keys, zero = state.opaque.keys, int64(0)
    if len(priorities) != shop.n_operations or len(keys) != shop.n_operations:
        raise ValueError("priorities and the state need one entry for each operation of the shop")
    for i in range(len(keys)):
        if priorities[i] != priorities[i]:
            raise ValueError("a priority is NaN")
        keys[i] = order_key(priorities[i])
        if keys[i] == TOO_LARGE or (keys[i] < 0) != (priorities[i] < 0):
            raise ValueError("an integer priority is 2**63 - 1 or more")
    _check_scheme(sgs)
    reset(shop, state)
    return _finish(
        shop, state, sgs, Keys(zero, zero, keys, len(keys), zero > 0, zero, None), 0.0, zero, zero
    )


@entry
def objective(shop: Shop, state: State, which: int) -> int:
    """An objective of what is placed so far.

    It can only grow as more is placed, unless an insertion saves setup time.
    """
    tables, partial = _open(shop, state, SERIAL)
    if not MAKESPAN <= which <= TOTAL_SETUP_TIME:
        raise ValueError("the objective must be one of this module's constants, such as MAKESPAN")
    if MAKESPAN < which < TOTAL_FLOW_TIME and not shop.opaque.dated:
        raise ValueError("this objective needs due dates, and the instance has none")
    if which == TOTAL_SETUP_TIME:
        return shop.opaque.setup_done + walk_machines(tables, partial)[0]
    value = objective_of(shop.opaque.targets, which, partial.job_ready)
    if value == TOO_LARGE:
        raise ValueError("the objective is past the limit of 9e18")
    return value


@entry
def eligible(shop: Shop, state: State, sgs: int, out: Array) -> int:
    """Write the eligible operations to `out`, in job order, and count them; 0 when finished."""
    tables, partial = _open(shop, state, sgs)
    if len(out) < shop.n_jobs:
        raise ValueError("out needs room for one operation a job")
    size, latest = 0, NOBODY
    for i in range(eligible_seats(tables, partial, _way(shop, state, sgs, shop.opaque.blank))):
        operation = tables.options[partial.entries[partial.members[i]].option].operation
        if operation != latest:
            out[size] = latest = operation
            size += 1
    return size


@entry
def candidates(shop: Shop, state: State, sgs: int, operations: Array, machines: Array) -> int:
    """As `eligible`, but with an entry for each machine on which an operation is eligible."""
    tables, partial = _open(shop, state, sgs)
    if len(operations) < shop.n_candidates or len(machines) < shop.n_candidates:
        raise ValueError("operations and machines need room for shop.n_candidates entries")
    size = eligible_seats(tables, partial, _way(shop, state, sgs, shop.opaque.blank))
    for i in range(size):
        option = tables.options[partial.entries[partial.members[i]].option]
        operations[i], machines[i] = option.operation, option.machine
    return size


@inline
def _trail(state: State) -> Any:
    return advanced(unchecked(state.opaque.trail, 0), state.opaque.counters[UNDOABLE] * TRAIL_CELLS)


@inline
def _job_of_next(shop: Shop, state: State, sgs: int, operation: int) -> int:
    tables, partial = _open(shop, state, sgs)
    if 0 <= operation < shop.n_operations:
        option = partial.job_next[shop.job[operation]]
        if option < len(tables.options) - 1 and tables.options[option].operation == operation:
            return int64(shop.job[operation])
    raise ValueError("the operation is not the next one of its job")


@inline
def _step(shop: Shop, state: State, sgs: int, seat: int) -> None:
    tables, partial = _open(shop, state, sgs)
    step(tables, partial, sgs, seat, _trail(state))
    if state.opaque.counters[BOOKED]:
        book_placement(tables, partial, unchecked(shop.opaque.books, 0), seat)
    state.opaque.counters[DEPTH] += 1
    state.opaque.counters[UNDOABLE] += 1


@inline
def _seat(shop: Shop, state: State, sgs: int, operation: int) -> int:
    tables, partial = _open(shop, state, sgs)
    job, way = _job_of_next(shop, state, sgs, operation), _way(shop, state, sgs, shop.opaque.blank)
    return seat_of_scheme(tables.plant, tables, partial, way, job)


@entry
def place(shop: Shop, state: State, sgs: int, operation: int) -> int:
    """Place a job's next operation as the scheme does, by ESA or ESI. Returns its start.

    Of several machines, it takes the one that `decode` would.
    """
    _step(shop, state, sgs, _seat(shop, state, sgs, operation))
    return state.start[operation]


@inline
def _seat_on(shop: Shop, state: State, sgs: int, operation: int, machine: int) -> int:
    tables, partial = _open(shop, state, sgs)
    job, way = _job_of_next(shop, state, sgs, operation), _way(shop, state, sgs, shop.opaque.blank)
    first, end = seat_job(tables, partial, way, job)
    for seat in range(first, end):
        if partial.entries[seat].machine == machine:
            return seat
    raise ValueError("this machine cannot run the operation")


@entry
def place_on(shop: Shop, state: State, sgs: int, operation: int, machine: int) -> int:
    """As `place`, on this machine."""
    _step(shop, state, sgs, _seat_on(shop, state, sgs, operation, machine))
    return state.start[operation]


@entry
def undo(shop: Shop, state: State) -> int:
    """Take back the latest `place`. Returns its operation."""
    tables, partial = _open(shop, state, SERIAL)
    counters = state.opaque.counters
    if counters[UNDOABLE] == 0:
        raise ValueError("there is no place() to undo")
    counters[DEPTH] -= 1
    counters[UNDOABLE] -= 1
    counters[BOOKED] = False
    return int64(tables.options[step_back(tables, partial, _trail(state))].operation)


@inline
def _at(shop: Shop, state: State, index: int, size: int) -> tuple[Tables, Partial]:
    if not 0 <= index < size:
        raise IndexError("the shop has no job or machine of this number")
    return _open(shop, state, SERIAL)


@entry
def next_operation(shop: Shop, state: State, job: int) -> int:
    """The job's first unplaced operation, or -1 if it is finished."""
    tables, partial = _at(shop, state, job, shop.n_jobs)
    option = partial.job_next[job]
    return tables.options[option].operation if option < len(tables.options) - 1 else NOBODY


@entry
def job_ready(shop: Shop, state: State, job: int) -> int:
    """The end of the job's last placed operation and of its lag, or its release date."""
    return _at(shop, state, job, shop.n_jobs)[1].job_ready[job]


@entry
def machine_free(shop: Shop, state: State, machine: int) -> int:
    """The end of the machine's last operation, or when it becomes ready."""
    tables, partial = _at(shop, state, machine, shop.n_machines)
    return elapsed_free(tables.plant, tables, partial, machine)


@inline
def _term(shop: Shop, state: State, which: int, seat: int) -> float:
    tables, partial = _open(shop, state, SEMI_ACTIVE)
    code, own, desk = which - _FIRST_TERM, partial.entries[seat], desk_of(tables, partial)
    if not 0 <= code < _N_TERMS or N_ELIGIBLE <= code <= FAMILY_WORK:
        raise ValueError("the term must be one of this module's constants, such as SLACK")
    time_entry(tables, machine_of(partial, own.machine), own)
    if code >= SLACK:
        fixed = shop.opaque.fixed_parts[place_in_parts(code, own.option, len(tables.options) - 1)]
        start = term_of(tables, partial, desk, START, seat) / shop.scale if code == SLACK else 0.0
        return fixed - start
    if code == NOW:
        size = eligible_seats(tables, partial, _way(shop, state, SEMI_ACTIVE, shop.opaque.blank))
        return least_start(tables, partial, size) / shop.scale
    if code >= ESTIMATE and not state.opaque.counters[BOOKED]:
        open_books(tables, partial, unchecked(shop.opaque.books, 0))
        state.opaque.counters[BOOKED] = True
    return term_of(tables, partial, desk, code, seat) / (shop.scale if is_time(code) else 1)


@entry
def term(shop: Shop, state: State, which: int, operation: int) -> float:
    """A formula's term for a job's next operation: a float in the shop's unit, not in ticks.

    Of several machines, it is for the one on which appending ends the operation first.
    """
    return _term(shop, state, which, _seat(shop, state, SEMI_ACTIVE, operation))


@entry
def term_on(shop: Shop, state: State, which: int, operation: int, machine: int) -> float:
    """As `term`, on this machine."""
    return _term(shop, state, which, _seat_on(shop, state, SEMI_ACTIVE, operation, machine))
