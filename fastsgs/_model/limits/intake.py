"""Checks the arguments of `Instance` that make its limits, and packs them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from fastsgs._arrays import Array, filled, frozen
from fastsgs._model import intake, times
from fastsgs._model.labels import Labels, Place
from fastsgs._model.limits.layout import DURING, Limits, arc_fields, entries_of, rows
from fastsgs._model.limits.resource import Resource, listed
from fastsgs._model.shop import NO_DUE, Shop

if TYPE_CHECKING:
    from fastsgs._model.instance import Instance

MAX_PRECEDENCES = 10**7
MAX_RESOURCES = 10**5
MAX_HOLDS = 2 * 10**7  # Pairs of a resource and an operation on one of its machines.

ARGUMENTS = ("precedences", "resources", "earliest_starts", "deadlines", "uninterrupted")
WINDOWS = {"earliest_starts": "earliest start", "deadlines": "deadline"}
_NONE: dict[str, Any] = {what: {} if what in WINDOWS else () for what in ARGUMENTS}


def limits_in(instance: "Instance") -> list[str]:
    """The kinds of limits that a shop has, in words."""
    if (limits := instance._core.shop.limits) is None:
        return []
    words = ("precedences", "resources", "earliest starts", "deadlines", "uninterrupted operations")
    found = [word for word, what in zip(words, ARGUMENTS, strict=True) if getattr(instance, what)]
    return found + ["forbidden changeovers"] * bool(
        limits.forbidden.size + limits.forbidden_first.size
    )


def refuse_limits(instance: "Instance", who: str, advice: str = "") -> None:
    """For a call that would drop them."""
    if found := limits_in(instance):
        raise ValueError(f"{who} does not take this shop's {', '.join(found)}{advice}")


def operations_of(labels: Labels, given: list[Any], place: Place) -> Array:
    """The numbers of operations, each given as a number or as `(job, step)`."""
    named = [at for at, item in enumerate(given) if isinstance(item, tuple | list | str | bool)]
    for at in named:
        if not isinstance(given[at], tuple | list) or len(given[at]) != 2:
            raise ValueError(
                f"{place(at)} is {given[at]!r:.60}; it must be an operation's number or (job, step)"
            )
    numbers, job = list(given), labels.job
    jobs = intake.indices(
        labels,
        "job",
        [given[at][0] for at in named],
        lambda i: f"the job of {place(named[i])}",
        int(job[-1]) + 1,
    )
    spans = job.searchsorted(jobs).tolist(), job.searchsorted(jobs, "right").tolist()
    for at, first, end in zip(named, *spans, strict=True):
        numbers[at] = first + _step(labels, first, end, given[at][1], place(at))
    return times.whole(numbers, place, len(job)).astype(np.int64)


def _step(labels: Labels, first: int, end: int, step: Any, place: str) -> int:
    """A step is its name. It is its position from 0 where no number names a step of its job."""
    names = (labels.names["operation"] or ())[first:end]
    if (found := names.count(str(step))) == 1:
        return names.index(str(step))
    if (
        isinstance(step, int | np.integer)
        and not any(map(str.isdigit, names))
        and 0 <= step < end - first
    ):
        return int(step)
    job = labels.label("job", labels.job[first])
    if found:
        raise ValueError(f"{place}: {job} has {found} steps {step!r}; give the operation's number")
    steps = ", ".join(map(str, (names or range(end - first))[:12]))
    raise ValueError(f"{place}: {job} has no step {step!r}; its steps are {steps}")


def checked(labels: Labels, n_machines: int, *values: Any) -> dict[str, Any]:
    """The `ARGUMENTS`, with numbers for operations and machines. Times are still as given."""
    if all(value is None for value in values):
        return _NONE
    given = dict(zip(ARGUMENTS, values, strict=True))
    whole = given["uninterrupted"]
    if isinstance(whole, bool | np.bool_) or whole is None:
        whole = bool(whole) or ()
    else:
        whole = _set_of(labels, listed(whole, "uninterrupted"), "uninterrupted")
    return {
        "precedences": _precedences(labels, given["precedences"]),
        "resources": _resources(labels, given["resources"], n_machines),
        "uninterrupted": whole,
        **{what: _by_operation(labels, given[what], what) for what in WINDOWS},
    }


def _set_of(labels: Labels, given: Any, what: str) -> tuple[int, ...]:
    return tuple(np.unique(operations_of(labels, given, lambda _: f"an entry of {what}")).tolist())


def _at_most(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise ValueError(f"the shop has {size:,} {what}; the limit is {limit:,}")


def _precedences(labels: Labels, given: Any) -> tuple[tuple[int, int], ...]:
    if given is None:
        return ()
    _at_most(len(given) if hasattr(given, "__len__") else 0, MAX_PRECEDENCES, "precedences")
    pairs = listed(given, "precedences")
    for at, pair in enumerate(pairs):
        if not isinstance(pair, tuple) or len(pair) != 2:
            raise ValueError(f"precedences[{at}] is {pair!r:.60}; it must be a pair of operations")
    ends = [end for pair in pairs for end in pair]
    flat = operations_of(labels, ends, lambda i: f"precedences[{i // 2}][{i % 2}]").tolist()
    return tuple(sorted(set(zip(flat[::2], flat[1::2], strict=True))))


def _resources(labels: Labels, given: Any, n_machines: int) -> tuple[Resource, ...]:
    found: dict[str, Resource] = {}
    resources = [] if given is None else listed(given, "resources")
    _at_most(len(resources), MAX_RESOURCES, "resources")
    for at, resource in enumerate(resources):
        if not isinstance(resource, Resource):
            raise ValueError(f"resources[{at}] is {resource!r:.60}; it must be a fastsgs.Resource")
        where, operations, machines = f'"{resource.name}"', resource.operations, resource.machines
        if resource.name in found:
            raise ValueError(f"resources holds {where} twice; each resource needs its own name")
        if operations is not None:
            operations = _set_of(labels, operations, f"the operations of resource {where}")
        if machines is not None:
            place = f"a machine of resource {where}"
            machines = np.unique(intake.indices(labels, "machine", machines, place, n_machines))
        found[resource.name] = replace(resource, operations=operations, machines=machines)
    return tuple(found.values())


def _by_operation(labels: Labels, given: Any, what: str) -> dict[int, Any]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise ValueError(f"{what} is {given!r:.60}; it must be a dict of {{operation: time}}")
    keys = operations_of(labels, list(given), lambda _: f"a key of {what}").tolist()
    found: dict[int, Any] = {}
    for operation, time in zip(keys, given.values(), strict=True):
        if operation in found:
            raise ValueError(f"{what} holds {labels.describe(operation)} twice")
        found[operation] = time
    return {o: found[o] for o in sorted(found) if found[o] is not None}


def without_bans(table: Array) -> tuple[Array, Array | None]:
    """Setups with 0 for each infinite one, and which those are, if any is."""
    if table.dtype.kind not in "fO" or not (banned := np.equal(table, np.inf)).any():
        return table, None
    return np.where(banned, 0, table), banned


def packed(
    instance: "Instance", shop: Shop, ticks: dict[str, Array], bans: dict[str, Array], shift: Array
) -> Limits:
    """`ticks` has the times of the `WINDOWS`, and `shift` each machine's longest that repeats."""
    size = instance.n_operations
    earliest, deadline, whole = filled(size, 0), filled(size, NO_DUE), np.zeros(size, bool)
    earliest[list(instance.earliest_starts)] = np.maximum(ticks.get("earliest_starts", 0), 0)
    deadline[list(instance.deadlines)] = ticks.get("deadlines", 0)
    whole[slice(None) if instance.uninterrupted is True else list(instance.uninterrupted)] = True
    option, resource = _holds(shop, instance.resources)
    holders = np.bincount(resource, minlength=len(instance.resources)).clip(1, instance.n_machines)
    units = [min(r.count, most) for r, most in zip(instance.resources, holders, strict=True)]
    held_first, held = rows(option, resource, len(shop.option_machine))

    def forbidden(what: str) -> Array:
        table = getattr(shop, what)
        banned = bans[what].reshape(table.shape) if what in bans else np.zeros((0,) * table.ndim)
        return np.ascontiguousarray(banned, bool)

    first, second = np.array(instance.precedences, np.int64).reshape(-1, 2).T
    limits = Limits(
        **arc_fields(first, second, size),
        ready=filled(size, 0),
        earliest=earliest,
        deadline=deadline,
        uninterrupted=whole,
        fits=~whole[shop.option_operation] | (shop.option_duration <= shift[shop.option_machine]),
        held_first=held_first,
        held=held,
        during=np.array([DURING[r.during] for r in instance.resources], np.int64),
        unit_first=np.cumsum([0, *units], dtype=np.int64),
        unit_free=filled(sum(units), 0),
        forbidden=forbidden("setups"),
        forbidden_first=forbidden("initial_setups"),
    )
    return Limits(*map(frozen, limits))


def _holds(shop: Shop, resources: tuple[Resource, ...]) -> tuple[Array, Array]:
    """Each option with each resource that it holds."""
    everything = np.arange(len(shop.option_machine))
    machine_first, by_machine = rows(shop.option_machine, everything, len(shop.machine_free))
    found, total = [], 0
    for resource in resources:
        options, machines = everything, np.array(resource.machines or (), np.int64)
        if resource.operations is not None:
            options = entries_of(shop.option_first, np.array(resource.operations, np.int64))[1]
            if resource.machines is not None:
                options = options[np.isin(shop.option_machine[options], machines)]
        elif resource.machines is not None:
            options = by_machine[entries_of(machine_first, machines)[1]]
        total += len(options)
        _at_most(total, MAX_HOLDS, "or more pairs of a resource and an operation on a machine")
        found.append(options)
    resource_of = np.arange(len(found)).repeat(np.array(list(map(len, found)), np.int64))
    return np.concatenate([everything[:0], *found]), resource_of
