"""The lane kernel under a formula: the same steps, with a rating before the selection."""

from functools import cache
from typing import Any

from fastsgs._runtime.jit import inline
from fastsgs._runtime.memory import rows
from fastsgs._schemes.lanes.advance import advance
from fastsgs._schemes.lanes.formulas.layout import desk_of
from fastsgs._schemes.lanes.formulas.rating import rated
from fastsgs._schemes.lanes.formulas.terms import open_shops, renew_terms
from fastsgs._schemes.lanes.kernel import lane_kernel, steps_of
from fastsgs._schemes.lanes.layout import Available, Block, Choice, Dice, Eligible, Placed
from fastsgs._schemes.lanes.selection import select


@cache
def _steps(chunk: int) -> dict[str, Any]:
    @inline
    def begin_with_terms(block: Block) -> Available:
        return open_shops(block, desk_of(block, chunk))

    @inline
    def rate_and_select(block: Block, eligible: Eligible, dice: Dice) -> Choice:
        desk = desk_of(block, chunk)
        return select(block, rated(block, desk, eligible, dice, rows(desk.registers, chunk)), dice)

    @inline
    def advance_with_terms(block: Block, available: Available, placed: Placed) -> Available:
        renew_terms(block, desk_of(block, chunk), placed)
        return advance(block, available, placed)

    return {"begin": begin_with_terms, "select": rate_and_select, "advance": advance_with_terms}


def formula_kernel(scheme: int, width: int, chunk: int) -> Any:
    """It serves setups of both kinds, since the interpreter takes most of the time anyway."""
    return lane_kernel(scheme, width, True, steps_of(scheme)._replace(**_steps(chunk)))
