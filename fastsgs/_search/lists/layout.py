"""The data of the annealing of lists."""

from typing import Any, NamedTuple

from fastsgs._arrays import Array
from fastsgs._search.layout import CostWeights


class Costs(NamedTuple):
    """What a list costs. The last three are the price of resequencing's; see `stability.py`."""

    sinks: Array  # One a job.
    weights: CostWeights
    unit: float
    old_machine: Array  # One an operation, like the next; negative if it may go anywhere.
    old_rank: Array
    pile_first: Array  # Where each machine's part of `Scratch.piles` begins.


class Score(NamedTuple):
    """Of the part of a list that is timed."""

    cost: float  # Of the jobs and the setups.
    waived: float  # The part of their fines that the energy leaves out.
    makespan: int
    lateness: int
    missed: int
    ends: float  # The sum of the operations' ends.
    busy: int  # The sum of their setups and durations.


class Climate(NamedTuple):
    """How one call anneals. The three prices are part of the energy, but not of the value."""

    work: int
    temperature: float
    penalty: float  # For each tick of `Score.missed`.
    haste: float  # For each tick of `Score.ends`.
    thrift: float  # For each tick of `Score.busy`.
    stop: Array


class Scratch(NamedTuple):
    """One thread's list, and its room to work in."""

    options: Array
    best: Array
    saved: Array  # The part of `options` that a move has changed.
    first_cells: Array
    cells: Array  # The state at the cursor…
    trial_cells: Array  # …and beyond it.
    ready: Array  # One an operation, like the next four.
    start: Array
    tail: Array  # The longest path from its start on, without resources and breaks.
    suspicion: Array  # More than 0 just before a miss on its machine.
    marks: Array
    machine_marks: Array
    piles: Array
    heights: Array  # One a machine.
    random: Array


class Task(NamedTuple):
    tables: Any
    costs: Costs
    climate: Climate
    scratch: Scratch
