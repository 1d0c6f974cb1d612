"""How many machines and families a shop has, on which all arguments that imply it must agree."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fastsgs._arguments import count
from fastsgs._arrays import Array
from fastsgs._model import intake
from fastsgs._model.calendars.calendar import Calendar
from fastsgs._model.labels import Labels

Sizes = dict[str, int]  # What each argument implies.
Tables = dict[str, Array | None]  # `setups` and `initial_setups`.


def agreed(sizes: Sizes, what: str) -> int | None:
    """The count of `what` that all arguments imply, if any implies one."""
    if not sizes:
        return None
    if len(set(sizes.values())) > 1:
        told = ", ".join(f"{name} has {size}" for name, size in sizes.items())
        raise ValueError(f"the arguments disagree on the number of {what}: {told}")
    return next(iter(sizes.values()))


def machine_counts(given: Any, tables: Tables, **lists: Any) -> Sizes:
    """From `n_machines`, the setups, and the arguments that have an entry a machine."""
    sizes = {} if given is None else {"n_machines": count(given, "n_machines")}
    for (what, table), rank in zip(tables.items(), (3, 2), strict=True):
        if table is not None and table.ndim == rank:
            sizes[what] = len(table)
    for what, value in lists.items():
        if value is not None and not (
            what == "calendars" and isinstance(value, Calendar | Mapping)
        ):
            sizes[what] = intake.length(value, what, "a list with one entry a machine")
    if (size := agreed(sizes, "machines") or 0) > intake.MAX_MACHINES:
        raise ValueError(f"the shop has {size:,} machines; the limit is {intake.MAX_MACHINES:,}")
    return sizes


def family_counts(tables: Tables, names: Any) -> Sizes:
    sizes = {what: table.shape[-1] for what, table in tables.items() if table is not None}
    if names is not None:
        sizes["family_names"] = intake.length(names, "family_names", "a list of names")
    return sizes


def n_machines(sizes: Sizes, options: intake.Options, labels: Labels) -> int:
    """As the arguments say, or else as many as the operations use."""
    size, used = agreed(sizes, "machines"), int(options.machine.max()) + 1
    if size is not None and used > size:
        operation = np.searchsorted(options.first, options.machine.argmax(), "right") - 1
        raise ValueError(
            f"{next(iter(sizes))} covers {size} machines, but "
            f"{labels.describe(int(operation))} is on machine {used - 1}"
        )
    return size or used


def families(sizes: Sizes, given: Any, lengths: Array, labels: Labels) -> tuple[Array, int]:
    """The family of each operation, and how many there are."""
    size = agreed(sizes, "families")
    if given is not None:
        family = intake.indices(
            labels,
            "family",
            intake.per_operation(given, "families", lengths, per_job=True),
            lambda o: f"family of {labels.describe(o)}",
            size or intake.MAX_FAMILIES,
        )
        intake.one_each(family, "families", len(labels.job), "operation")
    elif size in (None, len(lengths)):
        family = labels.job
    else:
        raise ValueError(
            f"{next(iter(sizes))} covers {size} families, but without `families` each of the "
            f"{len(lengths)} jobs is its own family"
        )
    return family, size or int(family.max()) + 1
