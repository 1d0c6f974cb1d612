"""The terms of a formula, as a caller reads them one by one."""

import numpy as np

from fastsgs._arrays import Array, frozen
from fastsgs._model.core import derived
from fastsgs._model.formulas.terms import (
    CHANGING,
    OF_SHOP,
    START,
    STATIC,
    TERMS,
    static_term,
)
from fastsgs._model.instance import Instance
from fastsgs._runtime.jit import inline
from fastsgs._schemes.formulas.floats import INFINITY
from fastsgs._schemes.queued.layout import Partial, Tables
from fastsgs._schemes.queued.partial import machine_of, time_entry
from fastsgs._schemes.queued.terms import desk_of, term_of

# A term's code is its place here. From SLACK on, terms have a value that no step changes; for the
# slack, that is the latest start.
CODED = (*CHANGING, "slack", *(name for name in STATIC if name not in OF_SHOP), *OF_SHOP)
SLACK, FIRST_OF_SHOP = len(CHANGING), len(CODED) - len(OF_SHOP)
# The others are known only while a formula rates the eligible set.
READABLE = tuple(n for n in TERMS if n not in ("noise", "n_eligible", "family_work"))


def fixed_part(instance: Instance, code: int) -> Array:
    """Of a term from SLACK on, for each option."""
    if code == SLACK:
        return static_term(instance, "due") - static_term(instance, "work_remaining")
    return static_term(instance, CODED[code])


@derived
def fixed_parts(instance: Instance) -> Array:
    """All of them, end to end. A term of the whole shop takes one cell."""
    codes = range(SLACK, len(CODED))
    parts = [fixed_part(instance, c)[: 1 if c >= FIRST_OF_SHOP else None] for c in codes]
    return frozen(np.concatenate(parts))


@inline
def place_in_parts(code: int, option: int, n_options: int) -> int:
    """Where `fixed_parts` has a term."""
    if code < FIRST_OF_SHOP:
        return (code - SLACK) * n_options + option
    return (FIRST_OF_SHOP - SLACK) * n_options + code - FIRST_OF_SHOP


@inline
def least_start(tables: Tables, state: Partial, size: int) -> float:
    """`now`, in ticks, if the first `size` of `state.members` are eligible."""
    least = INFINITY
    for i in range(size):
        own = state.entries[state.members[i]]
        time_entry(tables, machine_of(state, own.machine), own)
        start = term_of(tables, state, desk_of(tables, state), START, state.members[i])
        least = start if start < least else least
    return least
