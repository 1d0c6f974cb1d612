"""The feasibility check. It shares no code with the kernels, so that it can judge them."""

import numpy as np

from fastsgs._arrays import Array
from fastsgs._model.clocks import end_at, start_at
from fastsgs._model.judges.error import InfeasibleError as InfeasibleError
from fastsgs._model.judges.limits import first_fault
from fastsgs._model.judges.ordering import predecessors
from fastsgs._model.times import from_ticks
from fastsgs._model.timing import Timing


def breaches(timing: Timing, order: Array) -> tuple[dict[str, Array], dict[str, Array]]:
    """For each constraint, which operations in `order` break it; and the starts that some allow.

    Those are the paper's (3) to (5), on each machine's own clock, and that it runs at the start.
    """
    core, start, own = timing.core, timing.start[order], timing.own_start[order]
    before, setup = predecessors(timing, order)
    free = np.where(before < 0, timing.own_opening[order], timing.own_end[before])
    earliest = {"machine": free, "setup": free + setup}
    if not core.shop.anticipatory:
        earliest["arrival"] = timing.own_arrival[order] + setup
    broken = {
        "job": start < timing.arrival[order],
        "calendar": start != start_at(core.shop.clocks, timing.machine[order], own),
        **{constraint: own < limit for constraint, limit in earliest.items()},
    }
    return broken, earliest


def check(timing: Timing, order: Array) -> None:
    """Raise for the first constraint that an operation in `order` breaks, if it has not begun."""
    core, order = timing.core, timing.not_begun(order)
    broken, earliest = breaches(timing, order)
    for constraint, wrong in broken.items():
        if not wrong.any():
            continue
        before, setup = predecessors(timing, order)
        at = int(wrong.argmax())
        o, other = int(order[at]), int(before[at])
        if constraint in ("setup", "arrival"):
            cause = _setup_cause(timing, o, other, setup[at], earliest[constraint][at], constraint)
        else:
            cause = (
                _job_cause(timing, o)
                if constraint == "job"
                else _busy(timing, o, other, constraint)
            )
        raise InfeasibleError(
            f"{core.describe(o)} starts at {core.time_text(timing.start[o])}, {cause}"
        )
    if core.shop.limits and (fault := first_fault(timing, order)):
        raise InfeasibleError(fault)


def _job_cause(timing: Timing, o: int) -> str:
    core = timing.core
    if (part := timing.last_part(o)) is not None:
        return (
            f"but it waits for {core.describe(part)}, which is over, with any lag, "
            f"at {core.time_text(timing.arrival[o])}"
        )
    if timing.awaited.get(int(core.job[o])) == timing.arrival[o]:
        return f"but the lag of a finished step lasts until {core.time_text(timing.arrival[o])}"
    if timing.instance.step[o] == 0:
        return f"before its job's release date, {core.time_text(timing.arrival[o])}"
    cause = (
        f"which breaks the job's order: its predecessor, {core.describe(o - 1)}, "
        f"ends at {core.time_text(timing.end[o - 1])}"
    )
    if core.shop.lag[o - 1]:
        cause += f", and its lag lasts until {core.time_text(timing.arrival[o])}"
    return cause


def _busy(timing: Timing, o: int, other: int, constraint: str) -> str:
    core, k = timing.core, int(timing.machine[o])
    machine = core.label("machine", k)
    if constraint == "calendar":
        opens = start_at(core.shop.clocks, k, timing.own_start[o])
        return f"in a break: {machine} is closed until {core.time_text(opens)}"
    if other < 0:
        return f"before {machine} is ready, at {core.time_text(timing.machine_free[k])}"
    until = core.time_text(timing.end[other])
    return f"and overlaps {core.describe(other)}, which holds {machine} until {until}"


def _setup_cause(
    timing: Timing, o: int, other: int, setup: int, limit: int, constraint: str
) -> str:
    core, k = timing.core, int(timing.machine[o])
    source = (
        f"after {core.describe(other)}"
        if other >= 0
        else f"as its {'next' if timing.record else 'first'} operation"
    )
    waits = ", which must wait for the job," if constraint == "arrival" else ""
    return (
        f"but its setup of {from_ticks(int(setup), core.scale)} on {core.label('machine', k)} "
        f"{source}{waits} cannot end before {core.time_text(end_at(core.shop.clocks, k, limit))}"
    )
