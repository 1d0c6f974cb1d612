"""The data that formulas add to the lane kernel."""

from typing import Any, NamedTuple

from fastsgs._arrays import Array
from fastsgs._model.formulas.terms import AHEAD, N_LOADS
from fastsgs._runtime.jit import inline
from fastsgs._runtime.memory import View, advanced, named, rows
from fastsgs._runtime.vectors import width_of
from fastsgs._schemes.equations import Time
from fastsgs._schemes.formulas.interpreter import Formulas, Head, head_of
from fastsgs._schemes.lanes.layout import Block


class Outlook(NamedTuple):
    """The cells of an operation in `LaneFormulas.outlooks`."""

    next_machine: Time
    second_machine: Time
    work_remaining: Time
    number: Time


class Opening(NamedTuple):
    """Where each lane's shop begins: a row for each job, or for each machine."""

    operation: View
    ready: View
    free: View
    row: View
    work: View


class Loads(NamedTuple):
    """A machine's, in the order of `LOADS`."""

    free: View
    work: View
    queue: View
    length: View


OUTLOOK_CELLS, OPENING_CELLS = len(Outlook._fields), len(Opening._fields)
LOAD_TERMS = len(AHEAD) * N_LOADS


class LaneFormulas(NamedTuple):
    """One program, on one shop or on another in each lane. The last four are scratch space."""

    formulas: Formulas
    anticipatory: bool
    outlooks: Array  # By tag.
    openings: Array
    cells: Array
    floats: Array
    listed: Array
    pairs: Array


class Desk(NamedTuple):
    """Views of the scratch space. A job's value of term i is in row i × n_jobs + job."""

    head: Head
    longest_job: View  # One row: the most that a job's ready time and work remaining add up to.
    loads: View  # N_LOADS a machine.
    hosts: View  # The machines of each job's next three operations.
    terms: View  # The loads of those machines, for the terms that the program has.
    columns: View  # See `column_row`. This and the rest are floats.
    together: int  # The jobs in a chunk.
    values: View  # One row a job, and as many again for a term on its way.
    registers: View


def scratch_rows(n_jobs: int, n_machines: int, formulas: Formulas, chunk: int) -> tuple[int, int]:
    """The vectors in `cells` and in `floats`, if the interpreter takes `chunk` jobs at once."""
    cells = 1 + N_LOADS * (n_machines + 1) + (len(AHEAD) + LOAD_TERMS) * n_jobs
    floats = (formulas.n_columns + 1) * (n_jobs + chunk) + n_jobs
    return cells, floats + (2 + formulas.n_registers) * chunk


@inline
def desk_of(block: Block, chunk: int) -> Desk:
    own, never, width = block.rule.formulas, block.never, width_of(block.never)
    head, row = head_of(own.formulas, 0), block.n_jobs * width
    loads = advanced(own.cells, width)
    hosts = advanced(loads, N_LOADS * (block.tables.n_machines + 1) * width)
    columns = advanced(own.floats, (2 + own.formulas.n_registers) * chunk)
    return Desk(
        head,
        rows(own.cells, never),
        loads,
        rows(hosts, never),
        rows(advanced(hosts, 3 * row), never),
        columns,
        chunk // width,
        advanced(columns, head.n_columns * (row + chunk)),
        own.floats,
    )


@inline
def column_row(desk: Desk, job: Time) -> Time:
    """Of a job's first column. The next is `together` rows on, so that a chunk's lie together."""
    within = job & (desk.together - 1)
    return (job - within) * desk.head.n_columns + within


@inline
def loads_of(block: Block, desk: Desk) -> Any:
    """The cells of `Loads`, by name."""
    return named(desk.loads, block.never, Loads)
