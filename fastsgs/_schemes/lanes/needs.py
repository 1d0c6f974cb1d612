"""What a block's scheme and rule need. Answers that depend on the scheme alone compile away."""

from typing import Any

from fastsgs._model.names import ND2
from fastsgs._runtime.jit import inline
from fastsgs._schemes.equations import has_pivot, inserts
from fastsgs._schemes.lanes.layout import Block


@inline
def is_given(part: Any) -> bool:
    return part is not None


@inline
def keeps_setups(block: Block) -> bool:
    """Whether the pivot's measure, or a formula, needs the setup in each ESA."""
    return (block.scheme == ND2) | is_given(block.rule.formulas)


@inline
def anticipates(formulas: Any, anticipatory: bool) -> bool:
    """A formula's kernel takes the kind of setups as data."""
    if formulas is None:
        return anticipatory
    return formulas.anticipatory


@inline
def is_static(block: Block) -> bool:
    """Whether the rule's keys never change."""
    return (block.rule.start == 0) & (block.rule.setup == 0)


@inline
def tracks_esa(block: Block) -> bool:
    """Without a pivot, a static rule needs no ESA but the chosen operation's."""
    return has_pivot(block.scheme) | (not is_static(block))


@inline
def knows_start(block: Block) -> bool:
    """Whether a `Choice` comes with its start. Otherwise its time is when its job is ready."""
    return tracks_esa(block) & (not inserts(block.scheme))
