"""What the annealing keeps beside the graph."""

from typing import NamedTuple

import numpy as np

from fastsgs._arrays import Array
from fastsgs._search.layout import Graph
from fastsgs._search.parameters import BEAM, NEIGHBOURS

LANES = 32  # Of a vector of slacks. More are more exact, but cost more moves than that is worth.
OUT = -1  # The machine of an operation that is taken out.

LUCK = -np.log((np.arange(256) + 0.5) / 256)  # The quantiles of the exponential distribution.

# What it costs if a node's job is ready one tick later, or its machine is free one tick later.
FLOW = np.dtype([("job", np.float32), ("machine", np.float32)])

# What an operation was before a trial.
SAVED = np.dtype([("end", np.int64), ("ready", np.int64)])

# An operation's times on its machine's clock, as far as its node lacks them.
SPAN = np.dtype([("arrival", np.int64), ("start", np.int64)])

# Where an operation was before it was taken out: with this option, after the node `place`.
GAP = np.dtype([(name, np.int32) for name in ("node", "option", "place")])

# A way to insert the first operations of a job.
STATE = np.dtype(
    [
        ("ready", np.int64),
        ("paid", np.float64),  # For its setups and for resequencing.
        ("cost", np.float64),  # With the delays of other jobs.
        ("score", np.float64),  # With the job's own cost too.
        ("parent", np.int64),
        ("option", np.int32),
        ("place", np.int32),
    ]
)


class Scratch(NamedTuple):
    luck: Array
    stack: Array  # One an operation, like the next three.
    delayed: Array  # The operations that their machine delays at a cost.
    saved: Array
    gaps: Array
    flows: Array  # One a node, like the next two.
    spans: Array
    slacks: Array
    member_first: Array  # Where the operations that each machine can run begin in `members`.
    members: Array
    neighbours: Array  # NEIGHBOURS for each option, and then for each machine's border.
    beam: Array  # BEAM states for each operation of a job, after as many for none.
    delays: Array  # A vector for each state of two levels of the beam.


class Phase(NamedTuple):
    """One annealing of each solution, with one kind of move."""

    moves_jobs: bool  # Or stretches.
    work: int
    temperature: float  # A guess at the first.
    uphill: float  # The moves that should go uphill at first, for each that is refused.
    regard: float
    target: float
    stop: Array


def new_scratch(graph: Graph) -> Scratch:
    size, n_nodes, n_options = graph.size, len(graph.nodes), len(graph.options)
    return Scratch(
        luck=LUCK,
        stack=np.empty(size, np.int32),
        delayed=np.empty(size, np.int32),
        saved=np.empty(size, SAVED),
        gaps=np.empty(size, GAP),
        flows=np.zeros(n_nodes, FLOW),
        spans=np.zeros(n_nodes, SPAN),
        slacks=np.empty(n_nodes * LANES, np.float32),
        member_first=np.zeros(graph.n_machines + 2, np.int32),
        members=np.empty(n_options, np.int32),
        neighbours=np.empty((n_options + graph.n_machines) * NEIGHBOURS, np.int32),
        beam=np.empty((size + 1) * BEAM, STATE),
        delays=np.empty(2 * BEAM * LANES, np.float32),
    )
