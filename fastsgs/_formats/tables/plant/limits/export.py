"""A shop's limits as the columns and the table that the readers beside this module take."""

from typing import Any

import numpy as np

from fastsgs._formats.sheets.output import Columns
from fastsgs._formats.source import quoted
from fastsgs._formats.tables.labels import labels, moments
from fastsgs._formats.tables.plant.limits.operations import NOTHING
from fastsgs._formats.tables.plant.limits.resources import EVERY, NONE, ONLY_ON
from fastsgs._model.core import core_of
from fastsgs._model.instance import Instance


def _joined(names: list[Any]) -> str | None:
    for name in map(str, names):
        if ";" in name or "\n" in name or name.lower() in NOTHING:
            raise ValueError(f"a list in a cell cannot hold {quoted(name)}; save the shop as .json")
    return "; ".join(map(str, names)) or None


def limit_columns(shop: Instance, steps: list[Any]) -> Columns:
    """A cell an operation, for the limits that the shop has. `steps` is that column."""
    if (limits := core_of(shop).shop.limits) is None:
        return {}
    size, jobs = shop.n_operations, labels(shop, "job", shop.job)
    waits: list[list[str]] = [[] for _ in jobs]
    needs: list[list[str]] = [[] for _ in jobs]
    taken, last = set(shop.job_names or ()), np.diff(shop.job, append=-1) != 0
    for first, second in shop.precedences:
        if (item := f"{jobs[first]}/{steps[first]}") in taken:
            raise ValueError(f"{quoted(item)} is a job and also a step; save the shop as .json")
        is_plain = last[first] and not str(jobs[first]).isdigit()
        waits[second].append(jobs[first] if is_plain else item)
    for resource in shop.resources:
        for o in resource.operations or ():
            needs[o].append(resource.name)
    columns = {"waits for": list(map(_joined, waits)), "needs": list(map(_joined, needs))}
    for title, given, ticks in (
        ("step earliest start", shop.earliest_starts, limits.earliest),
        ("hard deadline", shop.deadlines, limits.deadline),
    ):
        times = dict(zip(given, moments(shop, ticks[list(given)]), strict=True))
        columns[title] = list(map(times.get, range(size)))
    columns["no pause"] = ["yes" if whole else None for whole in limits.uninterrupted.tolist()]
    return {title: cells for title, cells in columns.items() if cells.count(None) < size}


def resource_table(shop: Instance) -> Columns:
    """A resource that no operation holds is on no machine."""
    machines = [
        NONE
        if () in (each.operations, each.machines)
        else _joined(labels(shop, "machine", np.array(each.machines or (), int))) or EVERY
        for each in shop.resources
    ]
    return {
        "resource": [each.name for each in shop.resources],
        "count": [each.count for each in shop.resources],
        "during": [each.during for each in shop.resources],
        ONLY_ON: list(machines),
    }
