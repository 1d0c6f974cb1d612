"""Steers the search away from sequences that cannot beat the best solution.

A machine is crowded if its durations and setups alone pass `cap`, the length to beat. No change on
the other machines can help then. Such solutions are easy to find and form wide plateaus, which
would hold the search, so each crowded machine is fined.
"""

from fastsgs._runtime.jit import inline
from fastsgs._search.layout import NO_CAP, Graph
from fastsgs._search.parameters import CROWDING_SLOPE, CROWDING_STEP
from fastsgs._search.tabu.paths import Paths


def is_fined(graph: Graph) -> bool:
    """Only where the order alone decides how busy a machine is."""
    return graph.has_setups and not graph.has_choice


@inline
def fine(g: Graph, room: int) -> int:
    """For a machine that has so much time left below the cap."""
    return CROWDING_STEP * int(g.unit) - CROWDING_SLOPE * room if room < 0 else 0


@inline
def fines(g: Graph, p: Paths, cap: int) -> int:
    total = 0
    for machine in range(g.n_machines if cap < NO_CAP else 0):
        total += fine(g, cap - p.busy[machine])
    return total
