"""The error for what cannot be done as asked."""

from typing import Any


class InfeasibleError(ValueError):
    """A schedule, or pinned work, breaks a constraint of its shop, or no schedule meets them all.

    After a search that met not all deadlines and bans, `result` holds the schedule that misses
    least. Otherwise it is None.
    """

    __module__ = "fastsgs"  # So that pickles name no private module.

    result: Any = None
