"""Counter-based random numbers, for one pass or for a vector of them.

A draw depends only on the seed, the pass, the step and its purpose, so that any kernel can
repeat any pass.
"""

from typing import Any

from numba import float32, int32, uint32, uint64

from fastsgs._runtime.jit import inline
from fastsgs._runtime.vectors import convert
from fastsgs._runtime.words import high_product

PIVOT, EXPLORE, CHOICE, OTHER = range(4)
ONE = 2**32  # Draws and probabilities are fractions of this.


@inline
def scramble(word: int) -> int:
    """The output function of SplitMix64 (Steele, Lea and Flood, 2014)."""
    x = uint64(word) + uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> uint64(27))) * uint64(0x94D049BB133111EB)
    return x ^ (x >> uint64(31))


@inline
def stream_of(seed: int, index: int) -> tuple[int, int]:
    """The origin and the odd stride of a pass's counter."""
    word = scramble(scramble(seed) + uint64(index) * uint64(0x9E3779B97F4A7C15))
    return uint32(word), uint32((word >> uint64(32)) | uint64(1))


@inline
def _mixed(word: Any) -> Any:
    """The multipliers are Chris Wellons's."""
    x = convert(word, uint32)
    x = convert((x ^ (x >> 16)) * 0x21F0AAAD, uint32)
    return convert((x ^ (x >> 15)) * 0x735A2D97, uint32)


@inline
def draw(stream: Any, purpose: int) -> Any:
    """32 random bits for one purpose of the current step."""
    return _mixed(stream[0] + stream[1] * purpose)


@inline
def seat_draw(stream: Any, seat: int) -> Any:
    """32 random bits for one candidate's noise. A pass with noise draws no OTHER candidate."""
    return _mixed(draw(stream, OTHER) + uint32(seat * 0x9E3779B9))


@inline
def next_step(stream: Any) -> Any:
    """The stream one step on."""
    return convert(stream[0] + stream[1] * 4, uint32), stream[1]


@inline
def below(random: Any, count: Any) -> Any:
    """A uniform index below `count`."""
    return high_product(random, count)


@inline
def explores(random: Any, alpha: Any, size: Any) -> Any:
    """Whether to choose among all `size` eligible operations alike, for α up to 1/2.

    This has probability α × size / (size − 1), and may hit the rule's own choice. That is
    exactly "another operation with probability α", but takes one selection, not two.
    """
    roll, chance = (
        convert(convert(random >> 2, int32), float32),
        convert(convert(alpha >> 2, int32), float32),
    )
    return roll * convert(size - 1, float32) < chance * convert(size, float32)


@inline
def fingerprint(operation: int, start: int) -> int:
    """Summed over a schedule's operations, this tells it from other schedules."""
    return scramble(scramble(operation) + uint64(start))
