"""Flexible job shops, where an operation has a choice of machines; with or without setups."""

from collections.abc import Sequence

import numpy as np

from fastsgs._arrays import Array
from fastsgs._formats.benchmarks.lines import Arguments, Block, Lines
from fastsgs._model.intake import MAX_SETUPS, FlatJobs

NEVER = 1_000_000  # The setup between operations that cannot meet on a machine.


def choices_in(line: str, n_machines: int) -> list[int]:
    """Each operation's count of machines, if the line is a job of this format; or else nothing."""
    words, counts, at = line.split(), [], 1
    try:
        for _ in range(int(words[0])):
            count = int(words[at])
            machines = {int(word) for word in words[at + 1 : at + 1 + 2 * count : 2]}
            if len(machines) != count or min(machines) < 0 or max(machines) > n_machines:
                return []
            counts.append(count)
            at += 1 + 2 * count
    except (ValueError, IndexError):
        return []
    return counts if at == len(words) else []


def signs_of_flexible(jobs: Sequence[str], n_machines: int) -> int:
    """0 unless all lines fit the format; then 1 for many operations, and 1 for a choice.

    A few short lines of another format may show one of the two by chance, but not both.
    """
    counts: list[int] = []
    for line in jobs:
        if not (found := choices_in(line, n_machines)):
            return 0
        counts += found
    return (len(counts) > 5) + (sum(counts) > len(counts))


def read_flexible(lines: Lines) -> Arguments:
    """Machines count from 1, unless one of them is 0."""
    n_jobs, n_machines = lines.sizes("jobs", "machines", more=True)
    block = lines.block(lines.numeric_run(), "the jobs")
    lengths, counts, end = _walk(block, n_jobs)
    where = np.delete(np.arange(end), np.concatenate([lengths, counts]))[::2]
    machine = block.indices("a machine", n_machines, int(block.values[where].min() > 0), where)
    choices = block.values[counts].astype(int)
    operation = np.repeat(np.arange(len(choices)), choices)
    order = np.lexsort((machine, operation))
    if (twice := (np.diff(operation[order]) == 0) & (np.diff(machine[order]) == 0)).any():
        index = where[order[twice.argmax()]]
        cause = f"an operation has machine {block.values[index]:g} twice"
        raise block.error(cause, block.row_of(index))
    duration = block.times("a duration", where + 1)
    jobs = FlatJobs(block.values[lengths].astype(int), machine, duration, choices)
    arguments = {"jobs": jobs, "n_machines": n_machines}
    if end < len(block.values):
        setups = _setups(block, end, n_machines, len(choices))
        setups[(setups == NEVER) & ~can_meet(n_machines, operation, machine)] = 0
        arguments |= {"setups": setups, "families": np.arange(len(choices))}
    lines.finish(f"the {n_jobs:,} jobs")
    return arguments


def _walk(block: Block, n_jobs: int) -> tuple[list[int], list[int], int]:
    """Where the counts of operations and of machines stand, and where the jobs end.

    Each job starts a line, but may take several.
    """
    values, line_starts = block.values, {*block.starts.tolist(), len(block.values)}
    lengths: list[int] = []
    counts: list[int] = []

    def refuse(cause: str) -> ValueError:
        return block.error(f"job {len(lengths) - 1} {cause}", block.row_of(lengths[-1]))

    def count_at(index: int, what: str) -> int:
        if index >= len(values):
            raise refuse("lacks an operation; a number is missing, or the file is cut short")
        if not 1 <= values[index] <= len(values) or values[index] % 1:
            raise refuse(f"has {values[index]:.15g} where the count of {what} should stand")
        return int(values[index])

    at = 0
    for job in range(n_jobs):
        if at == len(values):
            cause = f"the file ends after {job:,} of the {n_jobs:,} jobs; it is cut short"
            raise block.error(cause, len(block.lengths) - 1)
        lengths.append(at)
        at += 1
        for _ in range(count_at(at - 1, "its operations")):
            counts.append(at)
            at += 1 + 2 * count_at(at, "an operation's machines")
        if at not in line_starts:
            raise refuse("has too few or too many numbers for its counts, or the file is cut short")
    return lengths, counts, at


def _setups(block: Block, first: int, n_machines: int, size: int) -> Array:
    needed, found = n_machines * size**2, len(block.values) - first
    if found != needed or needed > MAX_SETUPS:
        raise block.error(
            f"{found:,} more numbers follow the jobs, but setups between {size:,} operations on "
            f"{n_machines:,} machines are {needed:,}; the file is cut short, or has a wrong header",
            block.row_of(first),
        )
    return block.times("a setup", np.arange(first, first + needed)).reshape(-1, size, size)


def can_meet(n_machines: int, operation: Array, machine: Array) -> Array:
    """For each machine and pair of operations, whether it is among the options of both."""
    runs = np.zeros((n_machines, operation.max() + 1), bool)
    runs[machine, operation] = True
    return runs[:, :, None] & runs[:, None, :]
