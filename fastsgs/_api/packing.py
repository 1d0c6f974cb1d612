"""The objects of `fastsgs.compiled`, which Python makes and compiled code passes around."""

import hashlib
from typing import Any, NamedTuple

import numpy as np

from fastsgs._arrays import Array, frozen
from fastsgs._library.rules import resolved
from fastsgs._model.core import core_of, derived
from fastsgs._model.formulas.program import MAX_REGISTERS
from fastsgs._model.formulas.terms import Books, books_of
from fastsgs._model.instance import Instance, in_ticks_of
from fastsgs._model.limits.intake import refuse_limits
from fastsgs._model.names import AUTO, SCHEMES
from fastsgs._model.objectives import Objective, goal_of
from fastsgs._model.pins import Fixed, Problem, Time, pin
from fastsgs._model.rules import AnyRule, Rule, checked_rule, has_noise
from fastsgs._model.schedule import Schedule
from fastsgs._schemes.episodes.terms import fixed_parts
from fastsgs._schemes.formulas.tables import interpreted, programs_of
from fastsgs._schemes.layout import Keys
from fastsgs._schemes.measures import Targets
from fastsgs._schemes.passes import new_control
from fastsgs._schemes.placing import MACHINE_CELLS
from fastsgs._schemes.queued import tables as queued
from fastsgs._schemes.queued.layout import Partial, Tables
from fastsgs._schemes.queued.stepping import TRAIL_CELLS
from fastsgs._schemes.queued.terms import desk_size
from fastsgs._schemes.runner import keys_of

# In `Working.counters`. The owner is a `Packed.problem`; BOOKED says that the books are up to date.
DEPTH, UNDOABLE, OWNER, BOOKED = range(4)
ANY_INSTANCE = 0

_GENERAL_RULES = ("sst", "rand", "minststart", "minstart")  # Their keys hold nothing of the shop.


class Packed(NamedTuple):
    tables: Tables
    targets: Targets
    books: Books
    fixed_parts: Array
    pinned: Array
    pinned_start: Array
    pinned_machine: Array
    setup_done: int
    dated: bool
    token: int  # Shops with equal tokens need scratch space of the same sizes.
    instance: int  # A digest of the instance…
    problem: int  # …and one that covers the pins too.
    blank: Keys  # A rule that tells nothing apart, whose `static` is empty.


class Shop(NamedTuple):
    n_jobs: int
    n_machines: int
    n_operations: int
    scale: int
    job: Array
    machine: Array
    duration: Array
    job_first: Array
    opaque: Packed
    n_candidates: int


class Working(NamedTuple):
    partial: Partial
    trail: Array
    keys: Array
    counters: Array  # They double as a batch's `control`, which never says stop.
    token: int


class State(NamedTuple):
    """`start` and `machine` are the very arrays in `opaque`. Views would not survive a copy."""

    start: Array
    opaque: Working
    machine: Array


class Ruling(NamedTuple):
    keys: Keys  # With several programs, one for each scheme.
    instance: int  # The `Packed.instance` that they hold for, or ANY_INSTANCE.
    has_noise: bool


class PackedRule(NamedTuple):
    opaque: Ruling


def _digest(*parts: Any) -> int:
    """The same in every process, and never ANY_INSTANCE."""
    total = hashlib.blake2b(digest_size=7)
    for part in parts:
        total.update(np.ravel(part).view(np.uint8).data)
    return 1 + int.from_bytes(total.digest())


@derived
def _digest_of(instance: Instance) -> int:
    shop = core_of(instance).shop
    return _digest(*shop._replace(clocks=core_of(instance).scale, limits=0), *(shop.clocks or ()))  # type: ignore[arg-type]


def pack(instance: Instance, *, fixed: Fixed = None, now: Time | None = None) -> Shop:
    """The instance for compiled code; `fixed` and `now` are as in `fastsgs.sample`.

    Its public fields are `n_jobs`, `n_machines`, `n_operations`, `n_candidates`, `scale`, and the
    arrays `job`, `machine`, `duration` and `job_first`. An operation with a choice has the machine
    -1 and its shortest duration.
    """
    problem = pin(instance, fixed, now)
    refuse_limits(instance, "compiled.pack")
    instance, shop, tables = problem.instance, problem.shop, queued.tables_of(problem, False)
    sizes = instance.n_jobs, instance.n_machines, instance.n_operations
    pins = problem.pinned, problem.pinned_start, problem.pinned_machine, shop.machine_free
    packed = Packed(
        tables,
        Targets(shop.release, shop.due, shop.weight),
        books_of(instance),
        fixed_parts(instance),
        pinned=frozen(problem.pinned.copy()),
        pinned_start=frozen(problem.pinned_start.copy()),
        pinned_machine=frozen(problem.pinned_machine.copy()),
        setup_done=shop.setup_done,
        dated=instance.due_dates is not None,
        token=hash((*sizes, len(tables.options), tables.n_seats, int(tables.queue_first[-1]))),
        instance=_digest_of(instance),
        problem=_digest(_digest_of(instance), *pins),
        blank=Keys(0, 0, frozen(np.zeros(0, np.int64)), 0, False),
    )
    arrays = shop.job, shop.machine, shop.duration, shop.job_first
    return Shop(*sizes, core_of(instance).scale, *arrays, packed, tables.n_seats)


def _unpinned(instance: Instance, shop: Shop) -> Problem:
    """`instance` in the ticks of `shop`, which pins may have made finer."""
    if shop.scale % core_of(pin(instance).instance).scale == 0:
        instance = in_ticks_of(instance, shop.scale)
    refuse_limits(instance, "fastsgs.compiled")
    problem, fields = pin(instance), ("job", "machine", "duration")
    same = all(np.array_equal(getattr(problem.shop, f), getattr(shop, f)) for f in fields)
    if not same or len(problem.shop.option_machine) + 1 != len(shop.opaque.tables.options):
        raise ValueError(f"the packed shop was not made from {instance!r}")
    return problem


def pack_rule(
    instance: Instance, shop: Shop, rule: AnyRule, *, objective: Objective = "makespan"
) -> PackedRule:
    """A rule for `run_pass` on this instance's packed `shop`. Only "auto" uses `objective`."""
    problem, tables = _unpinned(instance, shop), shop.opaque.tables
    free = tables.machines[::MACHINE_CELLS] if tables.plant is None else tables.plant.machine_ready
    problem = problem._replace(shop=problem.shop._replace(machine_free=free))
    goal, rule = goal_of(problem.instance, objective), checked_rule(rule)
    is_general = rule.static is None if isinstance(rule, Rule) else rule in _GENERAL_RULES
    owner = ANY_INSTANCE if is_general else shop.opaque.instance
    if rule != AUTO:
        return PackedRule(Ruling(keys_of(problem, rule), owner, has_noise(rule)))
    by_scheme: list[Any] = [resolved(rule, goal, scheme) for scheme in range(len(SCHEMES))]
    keys = interpreted(problem.instance, programs_of(by_scheme), ahead=True)
    return PackedRule(Ruling(keys, owner, True))


def empty_state(shop: Shop) -> State:
    """Room for a schedule, which still needs a reset."""
    size, tables = shop.n_operations, shop.opaque.tables
    rows = queued.new_state(tables, 1)._replace(
        desk=np.empty((1, desk_size(tables, MAX_REGISTERS)))
    )
    partial = Partial(*(row for (row,) in rows[:-1]))
    partial = partial._replace(start=np.zeros(size, np.int64), machine=shop.machine.copy())
    trail, keys = np.zeros(size * TRAIL_CELLS, np.int64), np.zeros(size, np.int64)
    working = Working(partial, trail, keys, new_control(), shop.opaque.token)
    return State(partial.start, working, partial.machine)


def to_schedule(instance: Instance, shop: Shop, state: State) -> Schedule:
    """A copy of a finished state's schedule, in the user's unit."""
    packed = shop.opaque
    if state.opaque.counters[OWNER] != packed.problem:
        raise ValueError("the state was made for another shop")
    if left := packed.tables.steps - state.opaque.counters[DEPTH]:
        raise ValueError(f"the state is not finished: {left} operations are still to place")
    problem = _unpinned(instance, shop)._replace(
        pinned=packed.pinned, pinned_start=packed.pinned_start, pinned_machine=packed.pinned_machine
    )
    rows = Partial(*(array[None] for array in state.opaque.partial[:-1]))
    return queued.schedule_of(problem, packed.tables, rows, 0)
