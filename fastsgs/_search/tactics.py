"""How a round divides its moves, from the shop's size and the moves that it can afford.

Small shops do best with many members and short searches, and large ones the other way round.
"""

from typing import NamedTuple

from fastsgs._search.kernels.breeding import Recipe
from fastsgs._search.kernels.layout import Effort, Graph
from fastsgs._search.network import Network
from fastsgs._search.run import Run

RADIUS = 0.4  # The distance between members at first, as a share of that between founders.

FOUNDER = Recipe(noise=4.0, scatter=1.0, rechoice=1.0)

_MOST_MEMBERS = 400
_MOST_CELLS = 2 * 10**7  # Members times operations, which bounds the memory.
_LONGEST_SEARCH = 10**8  # Moves. The tabu list counts them in 32 bits.


class Tactics(NamedTuple):
    members: int  # With one, nothing is bred: each search goes on from the best schedule.
    patience: int  # Moves without a gain that end a tabu search.
    recipe: Recipe


def _is_small_with_setups(graph: Graph) -> bool:
    """Such a shop does better with short bans, and with children that inherit whole jobs."""
    return graph.has_setups and graph.n_operations <= 300


def tactics_for(graph: Graph, moves: float) -> Tactics:
    """For about so many moves in all."""
    size = graph.n_operations
    hundreds, ample = max(size / 100, 1), (moves / 1e6) ** 0.25
    patience = min(max(10, 18 * hundreds**2.85 * ample), moves / 60)
    children = moves / (2 * patience + 15)
    recipe = Recipe(
        noise=max(0.3, (0.6 if graph.has_setups else 2) / hundreds**1.5),  # It splits families.
        by_job=0.5 if _is_small_with_setups(graph) else 0.2,
        job_shift=0.4,
        family_shift=0.5,
        band_shift=0.5,
        stray=min(0.5, (12 / size) ** 2),
    )
    members = min(max(3, 0.7 * children**0.41), _MOST_MEMBERS, _MOST_CELLS / size)
    too_short = size > 300 and patience < size and children < 100  # For a child to recover.
    if too_short or (size > 1200 and children < 40):
        members = 1
    return Tactics(max(1, int(members)), int(min(patience + 1, _LONGEST_SEARCH)), recipe)


def effort_of(run: Run, network: Network, patience: int, moves: int) -> Effort:
    """The limits of one tabu search."""
    tenure = 4 if _is_small_with_setups(network.graph) else 7
    return Effort(patience, moves, network.length(run.enough()), tenure, run.stop)
