"""Job shops in text: standard, ssd, Taillard's, Brucker and Thiele's, and parallel machines."""

import numpy as np

from fastsgs._arrays import Array
from fastsgs._formats.benchmarks.lines import Arguments, Block, Lines, is_numeric, is_word
from fastsgs._formats.source import quoted, warn
from fastsgs._model.intake import FlatJobs


def read_standard(lines: Lines, needs_setups: bool = False) -> Arguments:
    """The standard format, with the setups of the ssd format if those follow."""
    n_jobs, n_machines = lines.sizes("jobs", "machines")
    block = lines.block(n_jobs, "the jobs")
    jobs, ended = _pairs(block, n_machines)
    arguments = {"jobs": jobs, "n_machines": n_machines}
    if needs_setups or is_word(lines.peek(), "ssd"):
        arguments["setups"] = _ssd(lines, n_jobs, n_machines)
    else:
        _doubt_last_job(block, jobs, ended, n_machines)
    if lines.peek() and "ssd".startswith(lines.peek().lower()):
        raise lines.error(f"the file is cut short, or has a stray {quoted(lines.peek())}")
    lines.finish(f"the {n_jobs:,} jobs" + " and their setups" * ("setups" in arguments))
    return arguments


def _pairs(block: Block, n_machines: int) -> tuple[FlatJobs, Array]:
    """The jobs, and whether each ends in -1 -1."""
    if (odd := block.lengths % 2 == 1).any():
        row = int(odd.argmax())
        raise block.error(
            f"job {row} has {block.lengths[row]} numbers, but needs pairs of machine and duration; "
            "a number is missing, or the file is cut short",
            row,
        )
    last = block.starts + block.lengths - 2
    ended = (block.values[last] == -1) & (block.values[last + 1] == -1)
    lengths = block.lengths // 2 - ended
    if not lengths.all():
        raise block.error("the job has no operations; it needs one or more", int(lengths.argmin()))
    where = np.delete(np.arange(0, len(block.values), 2), last[ended] // 2)
    machine = block.indices("a machine", n_machines, None, where)
    return FlatJobs(lengths, machine, block.times("a duration", where + 1)), ended


def is_classic(jobs: FlatJobs, count: int, n_machines: int) -> bool:
    """Whether each of the first `count` jobs visits each machine once."""
    if (jobs.lengths[:count] != n_machines).any():
        return False
    routes = jobs.machine[: count * n_machines].reshape(count, n_machines)
    return bool((np.sort(routes) == np.arange(n_machines)).all())


def _doubt_last_job(block: Block, jobs: FlatJobs, ended: Array, n_machines: int) -> None:
    """Jobs may differ in length, so only the others can show that the last was cut."""
    others, lines = len(ended) - 1, block.lines
    if others < 2 or ended[-1] or lines.peek():
        return
    if ended[:-1].all():
        raise block.error("the last job lacks the others' -1 -1; the file is cut short", others)
    if jobs.lengths[-1] < n_machines and is_classic(jobs, others, n_machines):
        doubt = block.error(
            f"the last job has {jobs.lengths[-1]} operations and all others have {n_machines}, so "
            "the file seems cut short; if it is whole, end the line with -1 -1",
            others,
        )
        if lines.ends_abruptly:
            raise doubt
        if n_machines > 2:
            warn(str(doubt))


def _ssd(lines: Lines, n_jobs: int, n_machines: int) -> Array:
    lines.expect("SSD")
    base = int(is_word(lines.peek(), "m1"))
    matrices = []
    for machine in range(base, n_machines + base):
        lines.expect(f"M{machine}")
        matrices.append(lines.block(n_jobs, f"the setups of M{machine}", n_jobs).times("a setup"))
    return np.reshape(matrices, (n_machines, n_jobs, n_jobs))


def is_parallel(lines: Lines) -> bool:
    """Whether the header is `jobs machines 1`, and the next line repeats the machines."""
    header = lines.peek().split()
    if len(header) != 3 or header[1:] != [lines.peek(1), "1"]:
        return False
    return lines.peek(2).split()[:1] == ["0"]


def read_parallel(lines: Lines) -> Arguments:
    """Vallada and Ruiz's: a job is one operation, which any machine can run."""
    n_jobs, n_machines, n_stages = lines.sizes("jobs", "machines", "stages")
    if n_stages != 1 or lines.sizes("machines") != [n_machines]:
        cause = f"expected one stage, with the header's {n_machines:,} machines"
        raise lines.error(cause, lines.at - 1)
    block = lines.block(n_jobs, "the jobs", 2 * n_machines)
    where = np.arange(0, len(block.values), 2)
    machine = block.indices("a machine", n_machines, None, where)
    if (wrong := (np.sort(machine.reshape(n_jobs, -1)) != np.arange(n_machines)).any(axis=1)).any():
        raise block.error("the job must name each machine once", int(wrong.argmax()))
    duration = block.times("a duration", where + 1)
    jobs = FlatJobs(np.ones(n_jobs, int), machine, duration, np.full(n_jobs, n_machines))
    setups = _ssd(lines, n_jobs, n_machines)
    lines.finish(f"the {n_jobs:,} jobs and their setups")
    return {"jobs": jobs, "n_machines": n_machines, "setups": setups}


def pick_taillard(lines: Lines, name: str | None) -> Arguments:
    """The instances of one file have no names, so they go by their places, from 1."""
    found = [_taillard(lines)]
    while lines.peek():
        heading = lines.peek()
        lines.skip_titles()
        if lines.peek() or heading.lower().startswith("nb"):
            found.append(_taillard(lines))
    if len(found) == 1:
        return found[0]
    if name is None or name not in [str(place + 1) for place in range(len(found))]:
        raise lines.source.error(
            f"the file holds {len(found)} instances; pick one by its place, "
            f'from name="1" to name="{len(found)}"'
        )
    return found[int(name) - 1]


def _taillard(lines: Lines) -> Arguments:
    n_jobs, n_machines = lines.sizes("jobs", "machines", more=True)
    titled = not is_numeric(lines.peek())
    if titled:
        lines.expect("Times")
    duration = lines.block(n_jobs, "the times", n_machines).times("a duration")
    if titled:
        lines.expect("Machines")
    block = lines.block(n_jobs, "the machines", n_machines)
    jobs = FlatJobs(
        np.full(n_jobs, n_machines), block.indices("a machine", n_machines, 1), duration
    )
    last = jobs.machine[-n_machines:]
    seems_cut = lines.ends_abruptly and not lines.peek() and last[-1] in last[:-1]
    if seems_cut and n_jobs > 1 and is_classic(jobs, n_jobs - 1, n_machines):
        raise lines.error("the last job repeats a machine; the file is cut short")
    return {"jobs": jobs, "n_machines": n_machines}


def read_brucker_thiele(lines: Lines) -> Arguments:
    """Jobs with families, their setups, and perhaps the successor lists."""
    n_machines, n_jobs, n_families = lines.sizes("machines", "jobs", "families")
    block = lines.block(n_jobs, "the jobs")
    counts = block.values[block.starts]
    if (
        wrong := (block.lengths != 1 + 3 * counts) | (counts < 1) | (counts != np.rint(counts))
    ).any():
        row = int(wrong.argmax())
        raise block.error(
            f"job {row} has {block.lengths[row]} numbers; after three sizes in the header, a job "
            "is its count of operations, then a duration, a machine and a family for each",
            row,
        )
    where = np.delete(np.arange(len(block.values)), block.starts)[::3]
    machine = block.indices("a machine", n_machines, 1, where + 1)
    jobs = FlatJobs(counts.astype(int), machine, block.times("a duration", where))
    family = block.indices("a family", n_families, 1, where + 2)
    initial = lines.block(1, "the initial setups", n_families).times("a setup")
    setups = lines.block(n_families, "the setups", n_families).times("a setup")
    if lines.peek() or lines.ends_abruptly:
        _check_successors(lines, jobs.lengths)
    return {
        "jobs": jobs,
        "families": family,
        "setups": setups.reshape(n_families, n_families),
        "initial_setups": initial,
        "n_machines": n_machines,
    }


def successor_lists(lengths: Array) -> list[str]:
    """For each job, each operation's count of successors and their numbers, from 1."""
    ends = np.cumsum(lengths).tolist()
    return [
        "".join(f"1 {o} " for o in range(end - length + 2, end + 1)) + "0"
        for end, length in zip(ends, lengths.tolist(), strict=True)
    ]


def _check_successors(lines: Lines, lengths: Array) -> None:
    """The format can hold any precedences; fastsgs only schedules chains."""
    expected = np.array(" ".join(successor_lists(lengths)).split(), float)
    block = lines.block(lines.numeric_run(), "the successor lists")
    shared = min(len(expected), len(block.values))
    wrong = np.flatnonzero(block.values[:shared] != expected[:shared])
    if wrong.size or len(block.values) > shared:
        index = wrong[0] if wrong.size else shared
        raise block.error(
            "the successor lists do not restate the order of the jobs' operations; fastsgs "
            "schedules job shops, and not general or open shops",
            block.row_of(index),
        )
    if shared < len(expected):
        raise lines.error("the successor lists end early; the file is cut short")
    lines.finish("the successor lists")
