"""Which lanes can hold a problem, and how many of them run side by side."""

from functools import cache

from numba.core.registry import cpu_target

from fastsgs._model.core import core_of
from fastsgs._model.instance import Instance
from fastsgs._model.pins import Problem
from fastsgs._runtime.shuffles import piece_for
from fastsgs._schemes.lanes.tags import dummy_of
from fastsgs._schemes.layout import Keys
from fastsgs._schemes.tables import (
    longest_setup,
)

SIZES = (16, 32, 64)  # In bits.
MAX_STEPS = 10**6  # Over all threads. Lanes keep up to 1 kB for each step.

_MAX_TAGS = 2**21
_MAX_JOBS = 2**15  # See `high_product`.


@cache
def _has_avx512() -> bool:
    """Of the CPU that Numba compiles for."""
    return "+avx512bw" in cpu_target.target_context.codegen().magic_tuple()[2]


def has_wide_permutes() -> bool:
    """Whether one instruction chooses among two registers, and a blend costs next to nothing."""
    return piece_for(16)[0] == "int16"


def width_for(size: int) -> int:
    """How many lanes of `size` bits to run at once. More than a register's worth only spill."""
    return (512 if _has_avx512() else 256) // size


def sweep_pays(count: int, size: int, most: int) -> bool:
    """Whether blending `count` vectors beats a look-up in each lane.

    `most` is the break-even point measured with 16 lanes.
    """
    return count * 16 <= most * width_for(size)


def _top(size: int) -> int:
    return 2 ** (size - 1) - 3


def latest_time(instance: Instance, size: int) -> int:
    """Past this time, the next step could overflow a lane of `size` bits."""
    return _top(size) - 2 * longest_setup(instance) - int(core_of(instance).shop.duration.max())


def limits_of(problem: Problem, rule: Keys, size: int) -> tuple[int, int]:
    """The `reach` and the `limit` of a `LaneRule`; the latter is -1 if the lanes cannot serve."""
    instance, top = problem.instance, _top(size)
    # A lane must hold a tag, a row of the setups, and the offset of a machine's cells.
    largest = max(dummy_of(instance) + instance.n_machines, 64 * (instance.n_machines + 1))
    if largest > min(top, _MAX_TAGS) or instance.n_jobs > _MAX_JOBS:
        return top, -1
    if size == 64:
        return top, top  # The horizon and the rule fit 64 bits.
    setup, duration = longest_setup(instance), int(problem.shop.duration.max())
    low, high = (0, 0) if rule.stride else (int(rule.static.min()), int(rule.static.max()))
    start, rest = abs(rule.start), abs(rule.setup) * setup + max(high, -low)
    limit = latest_time(instance, size)
    reach = (abs(rule.setup) * setup + high - low) // start + 1 if rule.start > 0 else top
    if rule.start < 0:
        limit = min(limit, (top - rest) // start - setup - duration)
    # An eligible operation's ESA is within a setup or a duration of the pivot's measure.
    elif start * max(min(reach, top), setup, duration) + rest > top:
        limit = -1
    return min(reach, top), limit
