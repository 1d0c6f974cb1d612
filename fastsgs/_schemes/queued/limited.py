"""What limits add to a pass. Without them `limits` is None, and none of this is compiled.

A job is seated only when all that its operation waits for is placed. The scheme and the rule choose
by the machines, the arrivals and the earliest starts. The placement then waits for resources, and
for a shift that is long enough. A job that would need a forbidden changeover is *parked*: it leaves
its seats until that machine's family allows it, or until no other job is left.
"""

from typing import Any

from numba import int64

from fastsgs._model.limits.layout import SETUP
from fastsgs._runtime.jit import inline, kernel
from fastsgs._runtime.memory import Record, advanced
from fastsgs._runtime.vectors import maximum, minimum, where
from fastsgs._schemes.clocks import span, start_at, worked
from fastsgs._schemes.equations import earliest_appending_start, inserts
from fastsgs._schemes.layout import NEVER, NOBODY
from fastsgs._schemes.limits.profiles import Profile, book, clear, first_room
from fastsgs._schemes.limits.timing import (
    held_for,
    held_span,
    missed_with,
    start_with_unit,
    unpaused,
)
from fastsgs._schemes.queued.layout import Partial, Tables, Way
from fastsgs._schemes.queued.partial import earliest_start, gaps_of, machine_of, place, put
from fastsgs._schemes.queued.plants import count_options
from fastsgs._schemes.queued.queues import advance, arrive, leave
from fastsgs._schemes.queued.seats import ALL_ROWS
from fastsgs._schemes.queued.tournament import mend


@inline
def _profile(tables: Tables, state: Partial, resource: int) -> Profile:
    """The first cells of its room hold its two numbers."""
    ledger, first = state.ledger, tables.limits.profile_first[resource]
    times, levels = advanced(ledger.times, first), advanced(ledger.levels, first)
    return Profile(advanced(times, 1), advanced(levels, 1), times, levels)


@inline
def open_ledger(limits: Any, tables: Tables, state: Partial) -> None:
    """Before a pass."""
    if limits is not None:
        ledger = state.ledger
        ledger.missed[0] = 0
        for option in range(len(limits.steps)):
            step = limits.steps[option]
            ledger.waits[step.operation] = step.arcs_end - step.arcs
            ledger.arrival[step.operation] = step.ready
        for k in range(len(tables.queue_first) - 1):
            ledger.parked[k] = NOBODY
        for resource in range(len(limits.unit_first) - 1):
            profile = _profile(tables, state, resource)
            clear(profile)
            for unit in range(limits.unit_first[resource], limits.unit_first[resource + 1]):
                if limits.unit_free[unit] > 0:
                    book(profile, 0, limits.unit_free[unit], 1)


@inline
def _cleared(tables: Tables, state: Partial, step: Record, own: int, setup: int) -> int:
    """The first own start from `own` on at which the operation has its resources and its shift."""
    clocks, tried = tables.clocks, -1
    while own != tried:
        own = tried = unpaused(clocks, step, own)
        start, end = span(clocks, step.machine, own, step.duration)
        for at in range(step.holds, step.holds_end):
            hold = tables.limits.holds[at]
            length = held_for(hold, step, setup)
            if length:
                begin, until = held_span(clocks, hold, step, own, setup, start, end)
                profile = _profile(tables, state, hold.resource)
                free = first_room(profile, hold.count, begin, until, length)
                if free > begin:
                    own = start_with_unit(clocks, hold, step, setup, free)
                    break
    return own


@kernel
def _set_up_anew(tables: Tables, state: Partial, gap: int, row: int, for_good: bool) -> bool:
    """Whether the operation that ends a gap finds the resources for its setup from `row`."""
    gaps, values = gaps_of(state), tables.setups.values
    step, close = tables.limits.steps[state.closers[gap]], gaps.close[gap, 0]
    old, new = values[gaps.row[gap, 0] + step.column], values[row + step.column]
    for at in range(step.holds, where(old == new, step.holds, step.holds_end)):
        hold = tables.limits.holds[at]
        if hold.during & SETUP:
            begin = start_at(tables.clocks, step.machine, close - maximum(old, new))
            end = start_at(tables.clocks, step.machine, close - minimum(old, new))
            profile = _profile(tables, state, hold.resource)
            if for_good:
                book(profile, begin, end, where(new > old, 1, -1))
            elif new > old and first_room(profile, hold.count, begin, end, 0) > begin:
                return False
    return True


@kernel
def _settle(tables: Tables, state: Partial, seat: int, inserting: bool) -> tuple[int, int, int]:
    """A seat's own start, its gap or NOBODY, and the place of its changeover among the setups."""
    limits, gaps, values, own = (
        tables.limits,
        gaps_of(state),
        tables.setups.values,
        state.entries[seat],
    )
    step, anticipatory, seated = limits.steps[own.option], tables.anticipatory, own.ready
    own.ready = arrival = worked(tables.clocks, own.machine, state.job_ready[step.job])
    while True:  # `own.ready` moves on, past the gaps that do not serve.
        gap, machine = (
            earliest_start(tables, state, own, inserting)[1],
            machine_of(state, own.machine),
        )
        free, row = machine.free, machine.row
        if gap != NOBODY:
            free, row = gaps.open[gap, 0], gaps.row[gap, 0]
        setup = values[row + own.column]
        start = maximum(earliest_appending_start(arrival, free, setup, anticipatory), step.earliest)
        if gap == NOBODY or not limits.forbidden[row + own.column]:
            start = _cleared(tables, state, step, start, setup)
        if gap == NOBODY:
            break
        onward, end = own.row + gaps.column[gap, 0], start + own.duration
        pushed = earliest_appending_start(gaps.arrival[gap, 0], end, values[onward], anticipatory)
        is_banned = limits.forbidden[row + own.column] | limits.forbidden[onward]
        fits = pushed <= gaps.close[gap, 0] and not is_banned
        if fits and _set_up_anew(tables, state, gap, int64(own.row), False):
            break
        own.ready = maximum(gaps.close[gap, 0] - own.duration + 1, start - setup)
    own.ready = seated
    return start, gap, row + own.column


@inline
def place_within(limits: Any, tables: Tables, state: Partial, seat: int, inserting: bool) -> None:
    """`place`, with the books of the resources and of what is missed."""
    if limits is None:
        place(tables, state, seat, inserting)
        return
    own, gaps, clocks = state.entries[seat], gaps_of(state), tables.clocks
    own_start, gap, changeover = _settle(tables, state, seat, inserting)
    step, bans = limits.steps[own.option], int64(limits.forbidden[changeover])
    own.setup = setup = tables.setups.values[changeover]
    own.ready = worked(clocks, own.machine, state.job_ready[step.job])
    if gap != NOBODY:
        _set_up_anew(tables, state, gap, int64(own.row), True)
        bans -= limits.forbidden[gaps.row[gap, 0] + gaps.column[gap, 0]]
    put(tables, state, seat, own_start, gap)
    start, end = state.start[step.operation], state.job_ready[step.job] - step.lag
    for at in range(step.holds, step.holds_end):
        hold = limits.holds[at]
        if held_for(hold, step, setup):
            begin, until = held_span(clocks, hold, step, own_start, setup, start, end)
            book(_profile(tables, state, hold.resource), begin, until, 1)
    state.ledger.missed[0] = missed_with(limits, state.ledger.missed[0], step, bans, start, end)


@kernel
def _seat(tables: Tables, state: Partial, way: Way, job: int) -> None:
    mend(way.tournament, arrive(tables, state, way, job, 0))


@inline
def _unpark(tables: Tables, state: Partial, way: Way, k: int, forced: bool) -> bool:
    """Seat the jobs that may now follow on a machine, or else any one, if `forced`."""
    ledger, link, row = state.ledger, advanced(state.ledger.parked, k), machine_of(state, k).row
    while link[0] != NOBODY:
        seat = link[0]
        if forced or not tables.limits.forbidden[row + state.entries[seat].column]:
            link[0] = ledger.next_parked[seat]
            _seat(tables, state, way, int64(tables.plant.job_of_seat[seat]))
            if forced:
                return True
        else:
            link = advanced(ledger.next_parked, seat)
    return False


@inline
def last_resort(limits: Any, tables: Tables, state: Partial, way: Way) -> bool:
    """If no job is seated, seat a parked one. Returns whether it did."""
    if limits is not None:
        for k in range(where(state.counts[ALL_ROWS] == 0, len(tables.queue_first) - 1, 0)):
            if _unpark(tables, state, way, k, True):
                return True
    return False


@inline
def admitted(limits: Any, tables: Tables, state: Partial, way: Way, seat: int, must: bool) -> int:
    """The chosen seat or, if that breaks a ban, the job's best other; NOBODY if it is parked."""
    if limits is None:
        return seat
    own, clocks = state.entries[seat], tables.clocks
    chosen = limits.steps[own.option]
    if chosen.fits and not limits.forbidden[machine_of(state, own.machine).row + own.column]:
        return seat
    first, best, soonest = tables.plant.first_seat[chosen.job], int64(NOBODY), NEVER
    for other in range(first, first + count_options(tables.plant, way, chosen.operation)):
        step = limits.steps[state.entries[other].option]
        own_start, _, changeover = _settle(tables, state, other, inserts(way.scheme))
        start, end = span(clocks, step.machine, own_start, step.duration)
        pauses = step.uninterrupted and end - start > step.duration
        if end < soonest and not (pauses or limits.forbidden[changeover]):
            best, soonest = other, end
    if best != NOBODY or must:
        return where(best == NOBODY, seat, best)
    mend(way.tournament, leave(tables, state, way, seat))
    state.ledger.next_parked[seat] = state.ledger.parked[own.machine]
    state.ledger.parked[own.machine] = seat
    return NOBODY


@inline
def advance_within(limits: Any, tables: Tables, state: Partial, way: Way, placed: int) -> None:
    """`advance`, and seat the jobs that waited for this operation."""
    if limits is None:
        advance(tables, state, way, placed)
        return
    step, ledger = limits.steps[state.entries[placed].option], state.ledger
    ready = state.job_ready[step.job]
    mend(way.tournament, leave(tables, state, way, placed))
    for at in range(limits.after_first[step.operation], limits.after_first[step.operation + 1]):
        follower = limits.after[at]
        ledger.arrival[follower] = maximum(ledger.arrival[follower], ready)
        ledger.waits[follower] -= 1
        if not ledger.waits[follower]:
            _seat(tables, state, way, int64(limits.steps[tables.plant.option_first[follower]].job))
    _unpark(tables, state, way, int64(step.machine), False)
