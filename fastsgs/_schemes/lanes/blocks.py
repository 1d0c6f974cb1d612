"""The start and the end of a block of passes."""

from numba import uint64

from fastsgs._runtime.jit import inline
from fastsgs._runtime.memory import View, advanced, named, peek, rows
from fastsgs._runtime.transfers import by_lane, fetch
from fastsgs._runtime.vectors import bits, largest, like, maximum, minimum, where, width_of
from fastsgs._schemes.draws import fingerprint
from fastsgs._schemes.equations import earliest_appending_start
from fastsgs._schemes.lanes.decoding import load_priorities
from fastsgs._schemes.lanes.eligible import measure_of
from fastsgs._schemes.lanes.layout import (
    MAKESPAN,
    PASS,
    Available,
    Block,
    Job,
    Placed,
    Scratch,
    Task,
)
from fastsgs._schemes.lanes.lookups import machine_of, visit_of
from fastsgs._schemes.lanes.machines import reset_machines
from fastsgs._schemes.lanes.needs import anticipates
from fastsgs._schemes.layout import OVERFLOWED, STOP, Batch
from fastsgs._schemes.placing import MACHINE_CELLS, Gaps


@inline
def block_of(task: Task, setups: View, first: int, scheme: int, anticipatory: bool) -> Block:
    """The batch's passes from its `first` on, in lanes like those of `setups`."""
    tables, rule, batch, scratch = task
    never, setup_time = largest(setups[0]), rows(scratch.setup_time, setups[0])
    setup_time[0] = 0
    return Block(
        scheme,
        anticipates(rule.formulas, anticipatory),
        tables,
        rule,
        batch.first + first,
        minimum(width_of(never), len(batch.values) - first),
        len(tables.job_next),
        named(scratch.jobs, never, Job),
        scratch.machines,
        setups,
        named(scratch.gaps, never, Gaps),
        scratch.gap_rows,
        scratch.gap_vectors,
        rows(scratch.priorities, never),
        rows(scratch.log, never),
        scratch.rivals,
        batch.control,
        len(batch.setup_times) > 0,
        setup_time,
        never,
    )


@inline
def begin(block: Block) -> Available:
    """Take every lane to the starting point."""
    tables, jobs, least, count = block.tables, block.jobs, block.never, 0
    reset_machines(block)
    for j in range(block.n_jobs):
        operation, ready = tables.job_next[j], tables.job_ready[j]
        visit, k = visit_of(block, operation), machine_of(block, operation)
        free, row = fetch(tables.machines, k, 2, MACHINE_CELLS, False)
        setup = tables.setups.values[row * tables.setups.pitch + visit.column]
        esa = earliest_appending_start(ready, free, setup, block.anticipatory)
        jobs.operation[j], jobs.ready[j], jobs.duration[j] = operation, ready, visit.duration
        jobs.esa[j] = where(k == tables.n_machines, block.never, esa)
        jobs.setup[j] = where(k == tables.n_machines, 0, setup)
        jobs.static[j], jobs.row[j] = block.rule.static[operation], visit.row
        least, count = minimum(least, measure_of(block, j)), count + (k != tables.n_machines)
    if block.rule.stride:
        load_priorities(block)
    return Available(like(count, least), least)


@inline
def must_stop(block: Block, batch: Batch, placed: Placed) -> bool:
    """Whether the batch was cancelled, or some worker's times have outgrown the lanes."""
    if bits(placed.free > block.rule.limit):
        batch.control[STOP] = OVERFLOWED
    return peek(batch.control, STOP) != 0


@inline
def report(block: Block, batch: Batch) -> None:
    """Write the makespans of a finished block, and whatever else is wanted."""
    ends, log, latest = block.jobs.ready, block.log, like(0, block.never)
    for j in range(block.n_jobs):
        latest = maximum(latest, ends[j])
    makespan = by_lane(latest)
    for lane in range(block.passes):
        index = block.first - batch.first + lane
        batch.values[index] = makespan[lane]
        if block.counts_setups:
            batch.setup_times[index] = block.setup_time[0, lane]
        if len(batch.completions):
            for j in range(block.n_jobs):
                batch.completions[index * block.n_jobs + j] = ends[j, lane]
        if len(batch.fingerprints):
            total = uint64(0)
            for step in range(block.tables.steps):
                number = visit_of(block, log[2 * step, lane]).number
                total += fingerprint(number, log[2 * step + 1, lane])
            batch.fingerprints[index] = total


@inline
def keep_best(block: Block, batch: Batch, scratch: Scratch) -> None:
    """Keep the log of a pass that beats this worker's others, which saves running it again."""
    makespans, best = advanced(batch.values, block.first - batch.first), 0
    for lane in range(block.passes):
        best = where(makespans[lane] < makespans[best], lane, best)
    if makespans[best] < scratch.record[MAKESPAN]:
        scratch.record[MAKESPAN], scratch.record[PASS] = makespans[best], block.first + best
        for i in range(2 * block.tables.steps):
            scratch.best[i] = block.log[i, best]
