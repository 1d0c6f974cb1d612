"""Decides which solutions stay in the population."""

import math

from fastsgs._arrays import Array
from fastsgs._runtime.hints import vectorize
from fastsgs._runtime.jit import entry, inline
from fastsgs._runtime.memory import unchecked
from fastsgs._runtime.vectors import maximum
from fastsgs._search.graph import copy
from fastsgs._search.layout import Solutions

_BEHIND = 2.0**20


@inline
def _distance(first: Solutions, second: Solutions) -> int:
    """By how many places and machines the operations differ between two solutions."""
    total = 0
    for node in range(len(first.place)):
        vectorize()
        apart = first.place[node] - second.place[node]
        total += maximum(apart, -apart) + (first.option[node] != second.option[node])
    return total


@inline
def _standing(solutions: Solutions, row: int, cap: int) -> float:
    """A row's value, put behind all others if a machine is crowded: see `tabu/crowding.py`."""
    return solutions.value[row] * (_BEHIND if solutions.busiest[row] > cap else 1.0)


@entry
def admit(members: Solutions, children: Solutions, radius: int, cap: int, distances: Array) -> int:
    """Offer each child to `members`. Returns how many members those that got in have beaten.

    Solutions within `radius` of each other compete, and only the best of them stays. One with no
    such rival takes the place of the worst member, if it is no worse.
    """
    merit = 0
    for child in range(len(children.value)):
        new, value, worst, worse = unchecked(children, child), _standing(children, child, cap), 0, 0
        for row in range(len(members.value)):
            worse += value < _standing(members, row, cap) < math.inf
            if _standing(members, row, cap) > _standing(members, worst, cap):
                worst = row
        beaten = value > _standing(members, worst, cap)
        for row in range(len(members.value)):
            if beaten:
                break
            distances[row] = _distance(unchecked(members, row), new)
            beaten = distances[row] <= radius and _standing(members, row, cap) < value
        if beaten:
            continue
        merit += 1 + worse
        for row in range(len(members.value)):
            if distances[row] <= radius:
                merit -= (1 + worse) * (members.value[row] == value)  # A copy is no news.
                members.value[row], worst = math.inf, row
        members.value[worst], members.busiest[worst] = new.value[child], new.busiest[child]
        old = unchecked(members, worst)
        copy(new.option, old.option, len(new.option))
        copy(new.start, old.start, len(new.start))
        copy(new.place, old.place, len(new.place))
    return maximum(merit, 0)
