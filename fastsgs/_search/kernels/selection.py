"""Decides which schedules stay in the population."""

from fastsgs._arrays import Array
from fastsgs._runtime.hints import vectorize
from fastsgs._runtime.jit import entry, inline
from fastsgs._runtime.memory import unchecked
from fastsgs._runtime.vectors import maximum
from fastsgs._schemes.measures import TOO_LARGE
from fastsgs._search.kernels.crowding import standing
from fastsgs._search.kernels.graph import copy
from fastsgs._search.kernels.layout import Brood


@inline
def _distance(first: Brood, second: Brood) -> int:
    """By how many places and machines the operations differ between two schedules."""
    total = 0
    for node in range(len(first.place)):
        vectorize()
        apart = first.place[node] - second.place[node]
        total += maximum(apart, -apart)
    for node in range(len(first.option)):
        vectorize()
        total += first.option[node] != second.option[node]
    return total


@entry
def admit(members: Brood, brood: Brood, radius: int, cap: int, distances: Array) -> None:
    """Offer each schedule of `brood` to `members`, where TOO_LARGE marks a vacant row.

    Schedules within `radius` of each other compete, and only the best of them stays. One with no
    such rival takes the place of the worst member, if it is no worse.
    """
    for child in range(len(brood.value)):
        new = unchecked(brood, child)
        value, worst = standing(brood, child, cap), 0
        for row in range(len(members.value)):
            if standing(members, row, cap) > standing(members, worst, cap):
                worst = row
        beaten = value == TOO_LARGE or value > standing(members, worst, cap)
        for row in range(len(members.value)):
            if beaten:
                break
            distances[row] = _distance(unchecked(members, row), new)
            beaten = distances[row] <= radius and standing(members, row, cap) < value
        if beaten:
            continue
        for row in range(len(members.value)):
            if distances[row] <= radius:
                members.value[row], worst = TOO_LARGE, row
        members.value[worst], members.busiest[worst] = brood.value[child], brood.busiest[child]
        old = unchecked(members, worst)
        copy(new.listed, old.listed, len(new.listed))
        copy(new.option, old.option, len(new.option))
        copy(new.start, old.start, len(new.start))
        copy(new.place, old.place, len(new.place))
