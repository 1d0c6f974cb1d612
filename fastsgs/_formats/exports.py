"""A shop in the formats of others. They may drop labels, but refuse to drop anything else."""

import json
from itertools import pairwise
from typing import Any

import numpy as np

from fastsgs._arrays import Array
from fastsgs._formats.benchmarks.flexible import NEVER, can_meet, signs_of_flexible
from fastsgs._formats.benchmarks.job_shops import successor_lists
from fastsgs._model.core import core_of
from fastsgs._model.instance import Instance
from fastsgs._model.intake import MAX_SETUPS
from fastsgs._model.limits.intake import limits_in
from fastsgs._model.shop import NO_FAMILY

_RAGGED = "jobs without one operation for each machine"
_BY_MACHINE = "setups that differ between machines"
_CHOICE = "choice of machines"
_HOLDS = {
    "taillard": (),
    "standard": (_RAGGED,),
    "jsplib": (_RAGGED,),
    "ssd": (_RAGGED, "setups", _BY_MACHINE),
    "brucker-thiele": (_RAGGED, "setups", "initial setups"),
    "flexible": (_RAGGED, _CHOICE, "setups", _BY_MACHINE),
}


def _refuse_losses(shop: Instance, format: str) -> None:
    if format not in _HOLDS:
        raise ValueError(f"fastsgs reads the {format} format, but does not write it")
    packed, scale = core_of(shop).shop, core_of(shop).scale
    tables = (packed.setups, packed.initial_setups)
    features = {
        _CHOICE: packed.has_choice,
        "calendars": shop.calendars is not None,
        "lags": packed.has_lags,
        "setups": packed.setups.any(),
        "initial setups": packed.initial_setups.any(),
        _BY_MACHINE: any((table != table[:1]).any() for table in tables),
        "setups that wait for the job": not shop.anticipatory and any(t.any() for t in tables),
        "release dates": packed.release.any(),
        "due dates": shop.due_dates is not None,
        "weights": (shop.weights != 1).any(),
        "machine ready times": packed.machine_free.any(),
        "decimal times": any((t % scale).any() for t in (packed.option_duration, *tables)),
        _RAGGED: (np.bincount(shop.job) != shop.n_machines).any(),
    }
    features |= dict.fromkeys(limits_in(shop), True)
    if lost := [what for what, has in features.items() if has and what not in _HOLDS[format]]:
        raise ValueError(
            f"the {format} format cannot hold this shop's {', '.join(lost)}; "
            "save it as .json, which holds everything"
        )


def _rows(matrix: Any) -> list[str]:
    return [" ".join(map(str, row)) for row in matrix]


def benchmark_text(shop: Instance, format: str) -> str:
    """The file in one of the literature's formats."""
    _refuse_losses(shop, format)
    duration = core_of(shop).shop.duration // core_of(shop).scale
    sizes = f"{shop.n_jobs} {shop.n_machines}"

    def by_job(*columns: Array) -> list[str]:
        return [" ".join(job) for job in core_of(shop).by_job(_rows(np.stack(columns, 1).tolist()))]

    if format == "jsplib":
        return _jsplib(shop, duration)
    if format == "flexible":
        lines = [f"{sizes} {_flexibility(shop)}", *_flexible_jobs(shop), *_flexible_setups(shop)]
    elif format == "taillard":
        heading = "Nb of jobs, Nb of Machines, Time seed, Machine seed, Upper bound, Lower bound"
        lines = [heading, f"{sizes} 0 0 0 0", "Times", *by_job(duration)]
        lines += ["Machines", *by_job(shop.machine + 1)]
    elif format == "brucker-thiele":
        lengths, families = np.bincount(shop.job), np.arange(shop.n_families)
        jobs = by_job(duration, shop.machine + 1, shop.family + 1)
        lines = [f"{shop.n_machines} {shop.n_jobs} {shop.n_families}"]
        lines += [f"{length} {job}" for length, job in zip(lengths.tolist(), jobs, strict=True)]
        lines += _matrix(shop, 0, np.append(NO_FAMILY, families), families, 1)
        lines += successor_lists(lengths)
    else:
        jobs = by_job(shop.machine, duration)
        lengths = np.bincount(shop.job)
        seems_cut = lengths[-1] < shop.n_machines and (lengths[:-1] == shop.n_machines).all()
        if (seems_cut and format == "standard") or signs_of_flexible(jobs, shop.n_machines):
            jobs = [f"{job} -1 -1" for job in jobs]
        lines = [sizes, *jobs, *(_ssd(shop) if format == "ssd" else ())]
    return "\n".join(lines) + "\n"


def _check_count(size: int) -> None:
    if size > MAX_SETUPS:
        raise ValueError(f"the file would hold {size:,} setups; the limit is {MAX_SETUPS:,}")


def _setups(shop: Instance, machine: int, before: Array, after: Array) -> Array:
    ticks = core_of(shop).setup_ticks(machine, before[:, None], after[None, :])
    return ticks // core_of(shop).scale


def _matrix(shop: Instance, machine: int, before: Array, after: Array, copies: int) -> list[str]:
    _check_count(copies * len(before) * len(after))
    return _rows(_setups(shop, machine, before, after).tolist())


def _flexibility(shop: Instance) -> str:
    """The mean count of an operation's machines. Its decimals tell this format from others."""
    return f"{len(core_of(shop).shop.option_machine) / shop.n_operations:.2f}"


def _flexible_jobs(shop: Instance) -> list[str]:
    core, packed = core_of(shop), core_of(shop).shop
    columns = packed.option_machine + 1, packed.option_duration // core.scale
    pairs = _rows(np.stack(columns, 1).tolist())
    operations = [
        " ".join([str(last - first), *pairs[first:last]])
        for first, last in pairwise(packed.option_first.tolist())
    ]
    return [" ".join([str(len(job)), *job]) for job in core.by_job(operations)]


def _flexible_setups(shop: Instance) -> list[str]:
    if shop.setups is None:
        return []
    _check_count(shop.n_machines * shop.n_operations**2)
    packed, lines = core_of(shop).shop, [""]
    meeting = can_meet(shop.n_machines, packed.option_operation, packed.option_machine)
    for machine, meets in enumerate(meeting):
        setups = _setups(shop, machine, shop.family, shop.family)
        lines += _rows(np.where(meets, setups, NEVER).tolist())
    return lines


def _ssd(shop: Instance) -> list[str]:
    lines = ["SSD"]
    for machine in range(shop.n_machines):
        here = np.flatnonzero(shop.machine == machine)
        family = shop.family[core_of(shop).shop.job_first[:-1]]
        family[shop.job[here]] = shop.family[here]
        mixed = here[family[shop.job[here]] != shop.family[here]]
        if mixed.size and core_of(shop).shop.setups.any():
            raise ValueError(
                f"the ssd format has setups between jobs, but "
                f"{core_of(shop).label('job', shop.job[mixed[0]])} comes to "
                f"{core_of(shop).label('machine', machine)} in two families; save it as .json"
            )
        lines += [f"M{machine}", *_matrix(shop, machine, family, family, shop.n_machines)]
    return lines


def _jsplib(shop: Instance, duration: Array) -> str:
    rows = np.stack([shop.job, shop.step, shop.machine, duration], 1).tolist()
    record = '    {{"job": {}, "operation": {}, "machine": {}, "duration": {}}}'
    return (
        f'{{\n  "instance": {json.dumps(shop.name or "")},\n  "jobs": {shop.n_jobs},\n'
        f'  "machines": {shop.n_machines},\n  "data": [\n'
        + ",\n".join(record.format(*row) for row in rows)
        + "\n  ]\n}\n"
    )
