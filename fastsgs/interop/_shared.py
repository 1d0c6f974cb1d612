"""Checks that the bridges have in common."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fastsgs._model.core import core_of
from fastsgs._model.instance import Instance
from fastsgs._model.limits.intake import refuse_limits
from fastsgs._model.schedule import Schedule, require_instance
from fastsgs._model.timing import timing_of


def require_feasible(schedule: Any) -> None:
    """Refuse what is not a feasible `Schedule`."""
    if not isinstance(schedule, Schedule):
        raise TypeError(
            f"schedule is {schedule!r:.60}; it must be a fastsgs.Schedule, such as result.best"
        )
    schedule.validate()


def require_type(value: Any, kind: type, what: str) -> None:
    """Refuse what is not of another library's type."""
    if not isinstance(value, kind):
        library = kind.__module__.partition(".")[0]
        raise TypeError(f"{what} is {value!r:.60}; it must be a {kind.__name__} of {library}")


def in_whole_units(instance: Instance, library: str) -> Instance:
    """An equal instance whose ticks are its units, for a library that has only integers."""
    require_instance(instance)
    refuse_limits(instance, f"the bridge to {library}", "; fastsgs.interop.cpsat does")
    if core_of(instance).scale > 1:
        instance = instance.replace()  # Pins or starts may have made the ticks finer.
    for what, scale in (
        ("time", core_of(instance).scale),
        ("weight", core_of(instance).weight_scale),
    ):
        if scale > 1:
            raise ValueError(
                f"{library} takes whole numbers only, and this shop has decimal {what}s; "
                f"multiply every {what} by {scale}"
            )
    return instance


def whole_times(schedule: Schedule, library: str) -> tuple[list[int], list[int]]:
    """The starts and ends of a feasible schedule, for a library that has only integers."""
    require_feasible(schedule)
    start, rest = np.divmod(timing_of(schedule).start, core_of(schedule.instance).scale)
    if rest.any():
        o = int(rest.argmax())
        raise ValueError(
            f"{library} takes whole numbers only, and {core_of(schedule.instance).describe(o)} "
            f"starts at {schedule.start[o]}"
        )
    return start.tolist(), (timing_of(schedule).end // core_of(schedule.instance).scale).tolist()


def refuse_last_lags(instance: Instance, library: str) -> None:
    """For a library in which a job is complete when its last operation ends."""
    core = core_of(instance)
    last = core.shop.job_first[1:] - 1
    if (lagging := last[core.shop.lag[last] > 0]).size:
        raise ValueError(
            f"{core.describe(int(lagging[0]))} has a lag and is its job's last; {library} has "
            "lags only between operations. fastsgs.interop.cpsat has both"
        )


def require_same_jobs(instance: Instance, jobs: Sequence[list[dict[int, int]]], what: str) -> None:
    """Refuse to carry a schedule over to other routes or durations."""
    require_instance(instance)
    if len(jobs) != instance.n_jobs:
        raise ValueError(f"{what} has {len(jobs)} jobs, but the instance has {instance.n_jobs}")
    own = core_of(instance).by_job(instance.alternatives)
    for j, (ours, theirs) in enumerate(zip(own, jobs, strict=True)):
        if ours != theirs:
            raise ValueError(
                f"{core_of(instance).label('job', j)} has other machines or durations in {what} "
                "than in the instance"
            )
