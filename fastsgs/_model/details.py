"""What a plant's tables say beyond the shop: the plan carries it, and planning again reads it."""

from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fastsgs._arrays import Array
from fastsgs._model.core import core_of

if TYPE_CHECKING:
    from fastsgs._model.instance import Instance


class Progress(NamedTuple):
    """What one row of an export says of its operation. Times are in the shop's unit."""

    place: str  # As "orders.csv, line 7".
    job: str
    step: str | None  # None if the table has no column of steps.
    position: int  # Among its job's rows in the order of the steps, the skipped ones included.
    operation: int | None  # None if the row was skipped.
    machine: str  # The cell, which may be a list or a group.
    family: str | None
    lag: float
    status: str | None  # "done", "running" or "open".
    start: float | None  # From time 0, so before it if negative.
    end: float | None
    remaining: float | None  # The time left, or that of a remaining quantity without its setup.
    actual_machine: str | None


class Details(NamedTuple):
    """Labels only: they change no schedule, and count for neither equality nor JSON."""

    # By title, a cell an operation: part, quantity, customer.
    columns: Mapping[str, Array] = MappingProxyType({})
    setup: Array | None = None  # One an option: the part of its duration that is a setup time.
    quantity: Array | None = None  # One an operation; NaN where it has none.
    # The rows that were skipped or tell of progress. A bad cell raises only when this is called.
    progress: Callable[[], list[Progress]] = list
    # The `family_names`, `setups` and `initial_setups` of the shop with further families at the
    # end, such as those of finished work. None if it has no table of setups.
    with_families: Callable[[list[str]], dict[str, Any]] | None = None


def details_of(instance: "Instance") -> Details:
    """Empty, unless the shop was read from tables."""
    return vars(instance).get("_details") or Details()


def with_details(instance: "Instance", details: Details, **changes: Any) -> "Instance":
    """Attaches them to a shop that was just made, and has the same operations and options."""
    vars(instance)["_details"] = details._replace(**changes)
    return instance


def with_details_of(shorter: "Instance", instance: "Instance") -> "Instance":
    """Attaches those of a shop to one that has further jobs after its own."""
    if (details := vars(shorter).get("_details")) is None:
        return instance

    def padded(values: Array | None, size: int, blank: Any) -> Any:
        return None if values is None else np.append(values, [blank] * (size - len(values)))

    size = instance.n_operations
    return with_details(
        instance,
        details,
        columns={title: padded(cells, size, None) for title, cells in details.columns.items()},
        setup=padded(details.setup, len(core_of(instance).shop.option_machine), 0),
        quantity=padded(details.quantity, size, np.nan),
    )
