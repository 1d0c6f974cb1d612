"""Steers the search away from sequences that cannot beat the best schedule.

A machine is crowded if its durations and setups alone pass `cap`, the length to beat. No change on
the other machines can help then. Such schedules are easy to find and form wide plateaus, which
would hold the search, so each crowded machine is fined.
"""

from fastsgs._runtime.jit import inline
from fastsgs._runtime.vectors import maximum
from fastsgs._schemes.measures import TOO_LARGE
from fastsgs._search.kernels.layout import NO_CAP, Brood, Graph

_STEP = 2  # Mean durations, for being crowded at all.
_SLOPE = 3
_BEHIND = 2**61


@inline
def fine(g: Graph, room: int) -> int:
    """For a machine that has so much time left below the cap."""
    return _STEP * int(g.unit) - _SLOPE * room if room < 0 else 0


@inline
def fines(g: Graph, cap: int) -> int:
    total = 0
    for machine in range(g.n_machines if cap < NO_CAP else 0):
        total += fine(g, cap - g.busy[g.borders[machine]])
    return total


@inline
def busiest(g: Graph) -> int:
    most = 0
    for machine in range(g.n_machines):
        most = maximum(most, g.busy[g.borders[machine]])
    return most


@inline
def standing(brood: Brood, row: int, cap: int) -> int:
    """A row's value, put behind all others if it has a crowded machine."""
    value = brood.value[row]
    return value + _BEHIND if brood.busiest[row] > cap and value < TOO_LARGE else value
