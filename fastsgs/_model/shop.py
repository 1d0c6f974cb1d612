"""The flat form of a shop that kernels read."""

from typing import NamedTuple

import numpy as np

from fastsgs._arrays import Array
from fastsgs._model.clocks import Clocks
from fastsgs._model.limits.layout import Limits

NO_FAMILY = -1  # A machine that has run nothing yet: the initial setup applies.
ANY_MACHINE = -1  # An operation that has a choice.
NO_DUE = 2**62  # Later than any horizon.


class Shop(NamedTuple):
    """Read-only, C-contiguous arrays; times are elapsed ticks.

    `job_next` up to `machine_family` say where scheduling begins, which is after any pinned work.
    An *option* is an operation on one of its machines.
    """

    job: Array  # int32, one an operation
    machine: Array  # int32; ANY_MACHINE where there is a choice.
    family: Array  # int32
    duration: Array  # int64, like all that follow; the shortest where there is a choice.
    job_first: Array  # Job j owns operations job_first[j] up to job_first[j + 1].
    setups: Array  # Shape (0, 0, 0), (1, F, F) or (machines, F, F).
    initial_setups: Array  # Shape (0, 0), (1, F) or (machines, F).
    release: Array
    due: Array
    weight: Array
    job_next: Array  # Each job's first unscheduled operation.
    job_ready: Array  # Its release date, or the end of its last pinned operation's lag.
    machine_free: Array
    machine_family: Array
    anticipatory: bool
    option_first: Array  # Operation o has options option_first[o] up to option_first[o + 1].
    option_machine: Array  # int32, rising within an operation.
    option_duration: Array
    lag: Array
    clocks: Clocks | None
    setup_done: int = 0  # The setups of the pinned work.
    limits: Limits | None = None

    @property
    def option_operation(self) -> Array:
        operations = np.arange(len(self.job))
        return operations.repeat(np.diff(self.option_first)) if self.has_choice else operations

    @property
    def has_choice(self) -> bool:
        return len(self.option_machine) > len(self.job)

    @property
    def has_lags(self) -> bool:
        return bool(np.count_nonzero(self.lag))

    @property
    def has_calendars(self) -> bool:
        return self.clocks is not None

    @property
    def is_plain(self) -> bool:
        """Whether it is the paper's kind of shop."""
        return not (self.has_choice or self.has_calendars or self.has_lags or self.limits)
