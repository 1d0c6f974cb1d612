"""Brings the arguments of `Instance` into flat arrays of known shape."""

from collections.abc import Mapping, Sequence, Set
from datetime import timedelta
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from fastsgs._arrays import Array, filled, frozen
from fastsgs._model import times
from fastsgs._model.labels import Labels, Place

MAX_OPERATIONS = 10**7
MAX_OPTIONS = 2 * 10**7
MAX_OPTIONS_EACH = 10**4
MAX_MACHINES = 10**7
MAX_FAMILIES = 10**7
MAX_SETUPS = 2 * 10**8

_UNORDERED = str | bytes | Mapping | Set  # Or not made of items. These tests are slow.


class FlatJobs(NamedTuple):
    """Jobs in columns, which spares readers a Python pair for each operation."""

    lengths: Any
    machine: Any
    duration: Any
    choices: Any = None  # Each operation's number of options; the two columns then run over those.


Operation = tuple[int | str, float | timedelta] | Mapping[Any, float | timedelta]
Jobs = Sequence[Sequence[Operation]] | Array | FlatJobs


class Options(NamedTuple):
    """Each operation on each of its machines, by operation and then by machine."""

    first: Array
    machine: Array
    duration: Any  # Unchecked, and as given: `order` brings it into line.
    order: Any

    def duration_place(self, labels: Labels) -> Place:
        def place(given: int) -> str:
            at = given if isinstance(self.order, slice) else int(np.argmax(self.order == given))
            o = _owner(self.first, at)
            several = self.first[o + 1] - self.first[o] > 1
            on = f" on {labels.label('machine', self.machine[at])}" if several else ""
            return f"duration of {labels.describe(o)}{on}"

        return place


def _owner(first: Array, option: int) -> int:
    return int(np.searchsorted(first, option, "right")) - 1


def length(value: Any, what: str, need: str) -> int:
    """The length of an ordered collection."""
    if type(value) in (list, tuple, np.ndarray) or not isinstance(value, _UNORDERED):
        try:
            return len(value)
        except TypeError:
            pass
    raise ValueError(f"{what} is {value!r:.60}; it must be {need}")


def flatten_jobs(jobs: Any) -> FlatJobs:
    """The columns of `jobs`, refused before any copy if they are empty or too many."""
    if isinstance(jobs, np.ndarray) and jobs.shape[2:] == (2,) and jobs.size:
        _check_size(jobs.size // 2)
        lengths = filled(len(jobs), jobs.shape[1])
        return FlatJobs(lengths, jobs[..., 0].ravel(), jobs[..., 1].ravel())
    flat = isinstance(jobs, FlatJobs)
    if not flat:
        _check_size(length(jobs, "jobs", "a list of jobs"))
    need = "a list of (machine, duration) pairs"
    if isinstance(jobs, np.ndarray) and jobs.ndim > 1:
        sizes: Any = np.full(len(jobs), jobs.shape[1])
    else:
        sizes = (
            jobs.lengths if flat else [length(job, f"job {j}", need) for j, job in enumerate(jobs)]
        )
    lengths = np.asarray(sizes, np.int64)
    _check_size(int(lengths.sum()))
    if not lengths.all():
        raise ValueError(f"job {int(lengths.argmin())} has no operations; it needs at least one")
    if flat:
        return jobs._replace(lengths=lengths)
    operations = list(chain.from_iterable(jobs))
    if any(issubclass(kind, Mapping) for kind in set(map(type, operations))):
        return FlatJobs(lengths, *_with_choices(jobs, operations))
    return FlatJobs(lengths, *_columns(jobs, operations))


def _columns(jobs: Any, pairs: list[Any]) -> tuple[list[Any], list[Any]]:
    try:
        return [k for k, _ in pairs], [p for _, p in pairs]
    except (TypeError, ValueError):
        j, step, item = next(
            (j, step, item)
            for j, job in enumerate(jobs)
            for step, item in enumerate(job)
            if not isinstance(item, Mapping) and (not hasattr(item, "__len__") or len(item) != 2)
        )
        raise ValueError(
            f"job {j}, step {step} is {item!r:.60}; it must be a (machine, duration) pair, "
            "or a dict {machine: duration}"
        ) from None


def _with_choices(jobs: Any, operations: list[Any]) -> tuple[list[Any], list[Any], list[int]]:
    choices = [len(item) if isinstance(item, Mapping) else 1 for item in operations]
    _check_options(sum(choices))
    pairs = (item.items() if isinstance(item, Mapping) else [item] for item in operations)
    return *_columns(jobs, list(chain.from_iterable(pairs))), choices


def _check_options(total: int) -> None:
    if total > MAX_OPTIONS:
        raise ValueError(
            f"the operations have {total:,} machines in all; the limit is {MAX_OPTIONS:,}"
        )


def _first_options(given: Any, labels: Labels) -> Array:
    """Checks how many machines each operation has."""
    if given is None:
        return np.arange(len(labels.job) + 1)
    choices = np.asarray(given, np.int64)
    if not choices.all():
        raise ValueError(
            f"{labels.describe(int(choices.argmin()))} has no machine; it needs at least one"
        )
    if choices.max() > MAX_OPTIONS_EACH:
        raise ValueError(
            f"{labels.describe(int(choices.argmax()))} has {choices.max():,} machines; "
            f"the limit is {MAX_OPTIONS_EACH:,}"
        )
    return np.append(0, np.cumsum(choices))


def options_of(jobs: FlatJobs, labels: Labels) -> Options:
    """Checks the machines of each operation."""
    size, first = len(labels.job), frozen(_first_options(jobs.choices, labels))
    _check_options(total := int(first[-1]))

    def place(option: int) -> str:
        return f"machine of {labels.describe(_owner(first, option))}"

    machine = indices(labels, "machine", jobs.machine, place, MAX_MACHINES)
    one_each(machine, "the list of machines in jobs", total, "operation")
    if total == size:
        return Options(first, frozen(machine), jobs.duration, slice(None))
    key = np.repeat(np.arange(size), np.diff(first)) * MAX_MACHINES + machine
    order = np.argsort(key, kind="stable")
    if (twice := np.flatnonzero(np.diff(key[order]) == 0)).size:
        o, k = divmod(int(key[order[twice[0]]]), MAX_MACHINES)
        raise ValueError(f"{labels.describe(o)} lists {labels.label('machine', k)} twice")
    return Options(first, frozen(machine[order]), jobs.duration, order)


def indices(labels: Labels, owner: str, values: Any, place: Place | str, limit: int) -> Array:
    """Numbers or names of machines or families, as int32 numbers below `limit`."""
    where = (lambda _: place) if isinstance(place, str) else place
    return times.whole(labels.numbered(owner, values, where), where, limit)


def _check_size(operations: int) -> None:
    if operations == 0:
        raise ValueError("the shop is empty; it needs at least one job with one operation")
    if operations > MAX_OPERATIONS:
        raise ValueError(
            f"the shop has {operations:,} operations or more; the limit is {MAX_OPERATIONS:,}"
        )


def per_operation(values: Any, what: str, lengths: Array, *, per_job: bool) -> Any:
    """A flat list, from one that is nested like the jobs or flat already.

    With `per_job`, one value may stand for all operations of a job.
    """
    size = length(values, what, f"a list with one entry {'a job' if per_job else 'an operation'}")
    if size == lengths.sum() != len(lengths):
        return values
    if size != len(lengths):
        raise ValueError(
            f"{what} has {size} entries; it needs one a job, {len(lengths)} in all, "
            f"or one an operation, {lengths.sum()} in all"
        )
    flat: list[Any] = []
    for j, (entry, steps) in enumerate(zip(values, lengths.tolist(), strict=True)):
        single = isinstance(entry, str) or np.ndim(entry) == 0
        entries = [entry] * (steps if per_job else 1) if single else list(entry)
        if len(entries) != steps:
            raise ValueError(
                f"{what} of job {j} has {len(entries)} entries; the job has {steps} operations"
            )
        flat += entries
    return flat


def table(value: Any, what: str, rank: int) -> Array | None:
    """Optional setups of `rank` family axes, with or without a machine axis before them."""
    if value is None:
        return None
    axes = ", ".join(["families"] * rank)
    need = f"({axes}{',' * (rank == 1)}) or (machines, {axes})"
    claimed, inner = 1, value
    while isinstance(inner, Sequence | np.ndarray) and not isinstance(inner, str):
        if getattr(inner, "ndim", 1) == 0 or len(inner) == 0:
            break
        claimed, inner = claimed * len(inner), inner[0]
    if claimed > MAX_SETUPS:
        raise ValueError(f"{what} has {claimed:,} entries; the limit is {MAX_SETUPS:,}")
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{what} has rows of unequal length; its shape must be {need}") from None
    if array.ndim not in (rank, rank + 1) or len(set(array.shape[-rank:])) > 1 or not array.size:
        raise ValueError(f"{what} has shape {array.shape}; it must be {need}")
    return array if array.dtype.kind in "biufmM" else np.asarray(value, object)


def one_each(value: Any, what: str, size: int, owner: str) -> Any:
    """`value`, if it has one entry for each of `size` owners."""
    found = length(value, what, f"a list with one entry for each {owner}")
    if found != size or getattr(value, "ndim", 1) != 1:
        raise ValueError(
            f"{what} has shape {getattr(value, 'shape', (found,))}; "
            f"it needs one entry for each {owner}, {size} in all"
        )
    return value


def names(value: Any, owner: str, size: int, *, unique: bool = True) -> tuple[str, ...] | None:
    """Optional names as text."""
    if value is None:
        return None
    texts = tuple(map(str, one_each(value, f"{owner}_names", size, owner)))
    if unique and len(set(texts)) < size:
        last = {text: index for index, text in enumerate(texts)}
        twice = next(text for index, text in enumerate(texts) if last[text] != index)
        raise ValueError(f'{owner}_names holds "{twice}" twice; each {owner} needs its own name')
    return texts
