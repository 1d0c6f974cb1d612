"""Operators, tools and crews."""

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from fastsgs import _arguments
from fastsgs._model.limits.layout import DURING


@dataclass(frozen=True)
class Resource:
    """Alike units, of which an operation holds one: operators, a mould, a crew for setups.

    Parameters
    ----------
    name
        For messages, files and charts.
    count
        How many units there are.
    operations, machines
        Each of these operations holds a unit when it runs on one of these machines. None is all.
        An operation is its number or `(job, step)`.
    during
        "run" is from its start to its end, "setup" from its setup's start to its own, and "both"
        the two together. Pauses count.
    """

    __module__ = "fastsgs"  # So that pickles name no private module.

    name: str
    count: int = 1
    _: KW_ONLY
    operations: Iterable[Any] | None = None
    machines: Iterable[int | str] | None = None
    during: str = "run"

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and self.name.strip()):
            raise ValueError(f"the name of a resource is {self.name!r:.60}; it must be some text")
        where = f'of resource "{self.name}"'
        if not isinstance(self.during, str) or self.during.lower() not in DURING:
            raise ValueError(f'during {where} is {self.during!r}; give "run", "setup" or "both"')
        vars(self).update(
            count=_arguments.count(self.count, f"count {where}"), during=self.during.lower()
        )
        for what in ("operations", "machines"):
            if (given := getattr(self, what)) is not None:
                vars(self)[what] = tuple(listed(given, f"{what} {where}"))


def listed(given: Any, what: str) -> list[Any]:
    """The items of any collection, with the lists among them as tuples."""
    items = given.tolist() if hasattr(given, "tolist") else given
    if isinstance(items, str | bytes | Mapping) or not isinstance(items, Iterable):
        raise ValueError(f"{what} is {given!r:.60}; it must be a list")
    return [tuple(item) if isinstance(item, list) else item for item in items]
