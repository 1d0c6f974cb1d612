"""The state in which the past leaves each machine, also where its last work is gone."""

from typing import NamedTuple

import numpy as np

from fastsgs._arrays import Array
from fastsgs._model.details import details_of
from fastsgs._model.floor.gone import Gone, rank_of
from fastsgs._model.floor.matching import UNMATCHED, matched_machines
from fastsgs._model.floor.past import Past
from fastsgs._model.floor.planned import family_names
from fastsgs._model.floor.record import DONE
from fastsgs._model.instance import Instance
from fastsgs._model.shop import NO_FAMILY


class States(NamedTuple):
    """The first three are as in a `Record`."""

    free: Array
    family: Array
    left_in: dict[int, str]
    initial_setups: Array | None  # The shop's, with those from `left_in`; None for no change.
    doubts: list[str]


def machine_states(past: Past, begun: Array, stopped: Array, gone: list[Gone]) -> States:
    """After the `begun` operations, which are in their machines' order, and the `gone` ones."""
    shop, instance, machine = past.core.shop, past.instance, past.machine[begun]
    begins = int(np.fmin.reduce(past.plan.setup_start, initial=0))  # It may be before time 0.
    free, family = (
        np.where(shop.machine_free > 0, shop.machine_free, begins),
        shop.machine_family.copy(),
    )
    np.maximum.at(free, machine, past.end[begun].astype(np.int64))
    last = begun[np.diff(machine, append=-1) != 0]
    family[past.machine[last]] = shop.family[last]
    names: dict[int, str | None] = {}
    for k, each in _gone_last(past, last, gone).items():
        free[k] = max(free[k], each.end)
        names[k] = past.rows.names(each.family)[2] if isinstance(each.family, int) else each.family
    for o, k in zip(stopped.tolist(), past.machine[stopped].tolist(), strict=True):
        free[k] = max(past.now, shop.machine_free[k])
        names[k] = str(family_names(instance)[shop.family[o]])
    has_setups = instance.setups is not None or instance.initial_setups is not None
    if not (names and (has_setups or details_of(instance).with_families)):
        return States(free, family, {}, None, [])
    family[list(names)] = NO_FAMILY
    known = {k: name for k, name in names.items() if name is not None}
    return States(free, family, known, *_initial_setups(past, names))


def _gone_last(past: Past, last: Array, gone: list[Gone]) -> dict[int, Gone]:
    """For each machine, the gone operation that came after the `last` of today's there."""
    latest: dict[int, tuple[float, float]] = {}
    for o, k in zip(last.tolist(), past.machine[last].tolist(), strict=True):
        is_new = past.plan.status[o] != DONE and k in past.rows.left_in
        rank = np.inf if is_new else rank_of(past, past.start[o], past.plan.operation[o])
        latest[k] = past.end[o] if past.status[o] == DONE else np.inf, rank
    return {
        each.machine: each
        for each in sorted(gone, key=lambda each: (each.end, each.rank))
        if each.machine != UNMATCHED and (each.end, each.rank) > latest.get(each.machine, ())
    }


def _initial_setups(past: Past, left_in: dict[int, str | None]) -> tuple[Array, list[str]]:
    instance, scale = past.instance, past.core.scale
    table, unknown = np.zeros((instance.n_machines, instance.n_families)), []
    table += 0 if instance.initial_setups is None else instance.initial_setups
    for k, name in left_in.items():
        row = _setups_from(past, k, name)
        longest = (
            0
            if instance.setups is None
            else np.nan_to_num(_on(instance.setups, k), posinf=0).max(axis=0)
        )
        table[k] = np.where(np.isnan(row), longest, row)
        unknown += [k] * bool((np.isnan(row) * longest).any())
    table = np.ceil(table * scale - 1e-6) / scale
    if not unknown:
        return table, []
    more = f" (and so on {len(unknown) - 1:,} more)" * (len(unknown) > 1)
    return table, [
        f"the latest work on {past.core.label('machine', unknown[0])} is gone from the shop, and "
        f"so are setups from its family{more}, so the longest setup counts in their place; to "
        "count the right one, keep the family in the setups"
    ]


def _setups_from(past: Past, k: int, name: str | None) -> Array:
    """From a family into each of today's, in the shop's unit; NaN where nothing tells.

    Today's shop may have that family, or else its table of setups, or else the plan's shop.
    """
    instance, size = past.instance, past.instance.n_families
    if (family := _family_called(instance, name)) is not None:
        return past.core.setup_times(k, family, np.arange(size))
    if name is not None and (with_families := details_of(instance).with_families):
        table = with_families([name]).get("setups")
        if table is not None and (row := _on(np.asarray(table), k)[-1, :size]).any():
            return row
    old, known = past.rows.schedule and past.rows.schedule.instance, {}
    if old and old.setups is not None and old.time_unit == instance.time_unit:
        was = np.flatnonzero(matched_machines(old, instance) == k)
        if (family := _family_called(old, name)) is not None and was.size:
            row = _on(old.setups, int(was[0]))[family]
            known = dict(zip(map(str, family_names(old)), row.tolist(), strict=True))
    return np.array([known.get(str(each), np.nan) for each in family_names(instance)])


def _on(setups: Array, k: int) -> Array:
    return setups if setups.ndim == 2 else setups[k]


def _family_called(instance: Instance, name: str | None) -> int | None:
    if name is None:
        return None
    names = list(map(str, family_names(instance)))
    if not instance.family_names and not any(map(str.isdecimal, names)):
        names += map(str, range(len(names)))  # It may be chance that each job is a family.
    return names.index(name) % instance.n_families if name in names else None
