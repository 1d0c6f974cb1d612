"""The times of one operation, from its job's arrival and its machine's state.

This is where setup, calendar and lag meet. `clocks` is as in `clocks.py`.
"""

from typing import Any

from fastsgs._runtime.jit import inline
from fastsgs._schemes.clocks import finish, worked
from fastsgs._schemes.equations import earliest_appending_start


@inline
def time_operation(
    clocks: Any,
    machine: int,
    arrival: int,
    machine_free: int,
    setup: int,
    duration: int,
    lag: int,
    anticipatory: bool,
) -> tuple[int, int]:
    """When the machine is free again, and when the job can go on.

    The machine's times are on its own clock, and the job's are elapsed times.
    """
    own_arrival = worked(clocks, machine, arrival)
    start = earliest_appending_start(own_arrival, machine_free, setup, anticipatory)
    return start + duration, finish(clocks, machine, start, duration) + lag
