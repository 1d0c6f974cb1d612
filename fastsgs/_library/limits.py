"""Precedences, resources and hard limits for a random shop."""

from typing import Any

import numpy as np

from fastsgs._arguments import choice
from fastsgs._arrays import Array
from fastsgs._library.chance import Stream, integers, shares
from fastsgs._model.core import core_of
from fastsgs._model.instance import Instance
from fastsgs._model.limits.arcs import waited_for
from fastsgs._model.limits.reach import Shifts
from fastsgs._model.limits.resource import Resource

KINDS = ("precedences", "resources", "earliest_starts", "deadlines", "uninterrupted", "forbidden")

_SHORTEST_SHIFT = 360  # Every generated week has an interval this long.


def with_limits(shop: Instance, asked: Any, seed: int) -> Instance:
    """The shop with some of each kind that is asked for. It has a feasible schedule."""
    names = KINDS if asked is True else asked if isinstance(asked, list | tuple | set) else [asked]
    kinds = {choice(name, KINDS, "kind of limits") for name in names}
    n, first = shop.n_jobs, core_of(shop).shop.job_first
    draws = shares(seed, Stream.LIMITS, 4, n)
    # In this order of the jobs, no changeover is forbidden and parts come before their assemblies.
    order = np.argsort(shop.family[first[:-1]], kind="stable")
    parts, assemblies = order[:-1][draws[0, 1:] < 0.3], order[1:][draws[0, 1:] < 0.3]
    longest = np.maximum.reduceat(
        core_of(shop).shop.option_duration, core_of(shop).shop.option_first[:-1]
    )
    whole = (shares(seed, Stream.PAUSES, shop.n_operations) < 0.2) & (longest <= _SHORTEST_SHIFT)
    waits = np.flatnonzero(draws[1] < 0.2)
    load = core_of(shop).shop.duration.sum() / shop.n_machines
    limits = {
        "precedences": np.stack([first[parts + 1] - 1, first[assemblies + 1] - 1], axis=1),
        "resources": _resources(shop, seed),
        "earliest_starts": {first[j]: int(draws[2, j] * load / 2) for j in waits.tolist()},
        "uninterrupted": np.flatnonzero(whole),
    }
    limits = {kind: value for kind, value in limits.items() if kind in kinds}
    if "forbidden" in kinds and shop.setups is not None:
        backward = np.tri(shop.n_families, k=-2, dtype=bool)
        banned = backward & (shares(seed, Stream.BANS, *backward.shape) < 0.25)
        limits["setups"] = np.where(banned, np.inf, shop.setups)
    shop = shop.replace(**limits)
    if "deadlines" not in kinds:
        return shop
    end, last = _ends(shop, order), first[1:][draws[3] < max(0.1, draws[3].min() + 1e-12)] - 1
    return shop.replace(deadlines={o: end[o] for o in last.tolist()})


def _resources(shop: Instance, seed: int) -> list[Resource]:
    """Operators for three machines in four, a crew for setups, and a tool for every 20 jobs."""
    tools = -(-shop.n_jobs // 20)
    tool = integers(seed, Stream.TOOLS, 0, 10 * tools - 1, shop.n_operations)
    users = np.split(np.argsort(tool, kind="stable"), np.bincount(tool, minlength=tools).cumsum())
    return [
        Resource("Operators", -(-3 * shop.n_machines // 4)),
        Resource("Crew", -(-shop.n_machines // 3), during="setup"),
        *(Resource(f"Tool {t}", operations=users[t], during="both") for t in range(tools)),
    ]


def _ends(instance: Instance, jobs: Array) -> list[int]:
    """Of a feasible schedule: the jobs in this order, up to 30 of a family step by step."""
    core = core_of(instance)
    shop, limits = core.shop, core.shop.limits
    run, end = Shifts(shop).run, [0] * len(shop.job)
    waits = waited_for(shop)
    free, family = [0] * instance.n_machines, [-1] * instance.n_machines
    units = [[0] * size for size in (limits.count.tolist() if limits else ())]
    place = np.argsort(jobs)[shop.job]
    for o in np.lexsort((place, instance.step, place // 30, shop.family)).tolist():
        option = shop.option_first[o]
        k, time = int(shop.option_machine[option]), int(shop.release[shop.job[o]])
        held = limits.held[slice(*limits.held_first[option : option + 2])] if limits else ()
        time = max(time, free[k], *(end[a] + int(shop.lag[a]) for a in waits[o]))
        time = max([time, *(min(units[r]) for r in held)])
        time = run(k, time, int(core.setup_ticks(k, family[k], shop.family[o])), False)[1]
        time, whole = (
            (max(time, limits.earliest[o]), limits.uninterrupted[o]) if limits else (time, False)
        )
        free[k] = end[o] = run(k, int(time), int(shop.option_duration[option]), whole)[1]
        family[k] = shop.family[o]
        for r in held:
            units[r][units[r].index(min(units[r]))] = end[o]
    return end
