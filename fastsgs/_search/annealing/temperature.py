"""The temperature of an annealing, which steers itself.

What a move costs differs by orders of magnitude between shops, and falls as fewer jobs are late.
The share of moves that should go uphill hardly differs. So that share is what cools, and the
temperature follows it.
"""

import math

from fastsgs._runtime.jit import kernel
from fastsgs._search.annealing.layout import Phase
from fastsgs._search.parameters import COOLING, STEERING_GAIN, STEERING_HASTE

_LARGEST_STEP = 0.3
_COLDEST, _HOTTEST = 1e-15, 1e30


@kernel
def steered(
    temperature: float, phase: Phase, work: int, tries: int, refused: int, climbs: int
) -> float:
    """The next temperature. `work` and `tries` count from the start, the others from the last."""
    uphill = phase.uphill * COOLING ** (work / phase.work)
    gain = STEERING_HASTE * (work + 1) / (phase.work * uphill * (tries + 1))
    step = (gain if gain < STEERING_GAIN else STEERING_GAIN) * (refused * uphill - climbs)
    if step * step > _LARGEST_STEP * _LARGEST_STEP:
        step = math.copysign(_LARGEST_STEP, step)
    changed = temperature * math.exp(step)
    return changed if _COLDEST < changed < _HOTTEST else temperature
