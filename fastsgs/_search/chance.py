"""A stream of random numbers, whose state is a counter in `state[0]`."""

from numba import int64, uint64

from fastsgs._arrays import Array
from fastsgs._runtime.jit import inline
from fastsgs._schemes.draws import scramble


@inline
def random_bits(counter: int) -> int:
    """32 bits that each depend on all of `counter`."""
    return int64(scramble(uint64(counter)) >> uint64(32))


@inline
def below(state: Array, limit: int) -> int:
    """A whole number from 0 up to `limit`, which is at most 2**31."""
    # Unsigned, since the compiler takes it that a signed sum never wraps.
    state[0] = int64(uint64(state[0]) + uint64(0x1E3779B97F4A7C15))
    return random_bits(state[0]) * limit >> 32


@inline
def uniform(state: Array) -> float:
    """A number strictly between 0 and 1."""
    return (below(state, 2**30) + 0.5) * 2.0**-30


@inline
def field(bits: int, lowest: int, count: int) -> int:
    """Some of many random bits, so that one draw serves several choices."""
    return bits >> lowest & (1 << count) - 1
