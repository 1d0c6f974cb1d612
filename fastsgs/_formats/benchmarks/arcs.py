"""Flexible shops whose work splits and merges (Birgin et al., 2014): a list of arcs."""

import numpy as np

from fastsgs._formats.benchmarks.lines import Arguments, Lines
from fastsgs._model.intake import FlatJobs


def has_arcs(lines: Lines, ahead: int = 0) -> bool:
    """Whether this is `operations arcs machines`, a line an arc, and a line an operation.

    Some copies have another line above, and some the job as a third number of each arc.
    """
    sizes = lines.peek(ahead).split()
    if len(sizes) != 3 or not all(size.isdigit() and len(size) < 16 for size in sizes):
        return False
    rows, arcs = lines.texts[lines.at + ahead + 1 :], int(sizes[1])
    widths = {len(row.split()) for row in rows[:arcs]}
    return (widths == {2} and len(rows) > arcs) or (
        len(rows) == int(sizes[0]) + arcs and widths <= {3}
    )


def read_arcs(lines: Lines) -> Arguments:
    """Operations keep their numbers. Those that follow each other by an arc form a job."""
    lines.at += not has_arcs(lines) and has_arcs(lines, 1)
    size, n_arcs, n_machines = lines.sizes("operations", "arcs", "machines")
    arcs = set()
    if n_arcs:
        block = lines.block(n_arcs, "the arcs", 3 if len(lines.peek().split()) == 3 else 2)
        ends = block.indices("an operation", size, 0, (block.starts[:, None] + [0, 1]).ravel())
        arcs = set(zip(ends[::2].tolist(), ends[1::2].tolist(), strict=True))
    block = lines.block(size, "the operations")
    if (wrong := (block.lengths != 1 + 2 * block.values[block.starts]) | (block.lengths < 3)).any():
        cause = "an operation needs a count of machines, and that many `machine duration` pairs"
        raise block.error(cause, int(wrong.argmax()))
    where = np.delete(np.arange(len(block.values)), block.starts)[::2]
    machine, duration = (
        block.indices("a machine", n_machines, 0, where),
        block.times("a duration", where + 1),
    )
    lines.finish(f"the {size:,} operations")
    lengths = np.diff([o for o in range(size + 1) if (o - 1, o) not in arcs])
    return {
        "jobs": FlatJobs(lengths, machine, duration, block.lengths // 2),
        "precedences": [(first, second) for first, second in arcs if second != first + 1],
        "n_machines": n_machines,
    }
