"""What the charts show of a shop's limits: each resource's use."""

from typing import NamedTuple

import numpy as np

from fastsgs._arrays import Array
from fastsgs._display import look
from fastsgs._model.judges.limits import holds_of
from fastsgs._model.schedule import Schedule
from fastsgs._model.timing import timing_of

USE_COLOUR, MISS_COLOUR = "#5b7fa6", "#c62828"


class Use(NamedTuple):
    """From each of the `times` on, so many `units` of a resource are held."""

    label: str
    size: int
    times: Array
    units: Array


def uses(schedule: Schedule, most: int) -> list[Use]:
    """Of the `most` busiest resources that are held at all, in the shop's order."""
    timing, resources = timing_of(schedule), schedule.instance.resources
    if not resources:
        return []
    _, resource, begin, end = holds_of(timing, timing.order)
    load = np.bincount(resource, end - begin, len(resources)) / [each.count for each in resources]
    found = []
    for r in np.sort(np.argsort(-load, kind="stable")[: min(most, np.count_nonzero(load))]):
        own, each = resource == r, resources[r]
        times, at = np.unique(np.append(begin[own], end[own]), return_inverse=True)
        units = np.bincount(at, np.repeat([1, -1], own.sum())).cumsum().astype(int)
        label = look.plain(each.name, 22) + f" (of {each.count})" * (each.count > 1)
        found.append(Use(label, each.count, times / timing.core.scale, units))
    return found
