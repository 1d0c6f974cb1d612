"""A shop's limits as kernels read them, and the measure of what a schedule misses."""

from typing import NamedTuple

import numpy as np

from fastsgs._arrays import Array, frozen
from fastsgs._model.clocks import CALENDAR, Clocks, worked
from fastsgs._model.judges.limits import misses
from fastsgs._model.limits.arcs import arcs_of
from fastsgs._model.limits.layout import arc_fields
from fastsgs._model.pins import Problem
from fastsgs._model.shop import NO_DUE, Shop
from fastsgs._model.timing import Timing
from fastsgs._schemes.layout import MOST_MISSED, NOBODY
from fastsgs._schemes.limits.profiles import ROOM
from fastsgs._schemes.tables import SetupTable

_FINE = 8  # A forbidden changeover or pause counts as a deadline missed by so many operations.
_FOREVER = 2**62

# An option. `ready` is the arrival that no open operation causes, and `earliest` is on the
# machine's clock. Its arcs and holds are those from `arcs` to `arcs_end`, and so on.
STEP = np.dtype(
    [(name, np.int64) for name in ("duration", "ready", "earliest", "deadline", "lag")]
    + [(name, np.int32) for name in ("operation", "machine", "row", "column", "job")]
    + [(name, np.int32) for name in ("arcs", "arcs_end", "holds", "holds_end")]
    + [(name, np.int8) for name in ("uninterrupted", "fits", "ends_job")],
    align=True,
)
# The need for one of `count` units, whose cells in a list's state begin at `units`.
HOLD = np.dtype([(name, np.int32) for name in ("resource", "during", "units", "count")])


class Constraints(NamedTuple):
    """The arcs join the open operations, and include those of the jobs."""

    steps: Array
    before_first: Array
    before: Array
    after_first: Array
    after: Array
    holds: Array
    unit_first: Array
    unit_free: Array
    profile_first: Array  # Where each resource's room in a pass's `Ledger` begins.
    forbidden: Array  # One for each of the setups' values.
    fine: int
    has_breaks: bool


def always_open(n_machines: int) -> Clocks:
    """With these, one kernel serves the shops with limits that have calendars and those without."""
    calendars, edges = np.zeros(n_machines, CALENDAR), frozen(np.array([0, _FOREVER]))
    calendars["last"], calendars["period"], calendars["work"] = 1, _FOREVER, _FOREVER
    return Clocks(frozen(calendars), edges, edges, frozen(np.zeros(1, np.int32)), True)


def can_miss(shop: Shop) -> bool:
    """Whether some passes may be infeasible."""
    if (limits := shop.limits) is None:
        return False
    has_bans = limits.forbidden.size or limits.forbidden_first.size or not limits.fits.all()
    return bool(has_bans or (limits.deadline < NO_DUE).any())


def fine_of(shop: Shop) -> int:
    return _FINE * max(1, int(shop.duration.mean()))


def missed_by(timing: Timing) -> int:
    """The ticks by which it misses deadlines, plus a fine for each ban or pause."""
    if (limits := timing.core.shop.limits) is None:
        return 0
    order = timing.not_begun(timing.order)
    wrong = misses(timing, order)
    late = (timing.end - limits.deadline)[order[wrong["deadline"]]]
    fined = int(wrong["pause"].sum() + wrong["forbidden"].sum())
    return min(sum(late.tolist()) + fined * fine_of(timing.core.shop), MOST_MISSED)


def constraints_of(problem: Problem, setups: SetupTable) -> Constraints:
    """`setups` holds a row of zeros, the setups and the initial ones, end to end."""
    shop, limits = problem.shop, problem.shop.limits
    assert limits is not None
    size, operation = len(shop.job), shop.option_operation
    place = np.arange(size) - shop.job_next[shop.job]
    arcs = arc_fields(*arcs_of(shop), size)
    ready = np.maximum(limits.ready, np.where(place == 0, shop.job_ready[shop.job], 0))
    steps = np.zeros(len(operation), STEP)
    for name, values in {
        "operation": np.arange(size),
        "ready": ready,
        "deadline": limits.deadline,
        "lag": shop.lag,
        "job": shop.job,
        "arcs": arcs["before_first"][:-1],
        "arcs_end": arcs["before_first"][1:],
        "uninterrupted": limits.uninterrupted,
        "ends_job": np.diff(shop.job, append=NOBODY) != 0,
    }.items():
        steps[name] = values[operation]
    steps["duration"], steps["machine"] = shop.option_duration, shop.option_machine
    steps["row"], steps["column"], steps["fits"] = setups.row, setups.column, limits.fits
    steps["earliest"] = worked(shop.clocks, shop.option_machine, limits.earliest[operation])
    steps["holds"], steps["holds_end"] = limits.held_first[:-1], limits.held_first[1:]
    holds, count = np.zeros(len(limits.held), HOLD), limits.count
    holds["resource"], holds["during"] = limits.held, limits.during[limits.held]
    holds["count"] = count[limits.held]
    holds["units"] = 2 * len(shop.machine_free) + limits.unit_first[limits.held] + limits.held
    room = 2 * (np.bincount(limits.held, minlength=len(count)) + count) + ROOM
    forbidden, end = np.zeros(len(setups.values), np.int8), len(setups.values)
    for table, bans in (
        (shop.initial_setups, limits.forbidden_first),
        (shop.setups, limits.forbidden),
    ):
        end -= table.size
        forbidden[end : end + bans.size] = bans.ravel()
    return Constraints(
        steps=frozen(steps),
        **arcs,
        holds=frozen(holds),
        unit_first=limits.unit_first,
        unit_free=limits.unit_free,
        profile_first=frozen(np.append(0, room.cumsum())),
        forbidden=frozen(forbidden),
        fine=fine_of(shop),
        has_breaks=shop.has_calendars,
    )
