"""The schemes for your own `@njit` functions: no Python call, and no allocation.

`pack`, `pack_rule`, `new_state` and `to_schedule` run in Python. All other functions compile
into their caller, and can be called from Python too. Times are integer ticks: the user's time ×
`shop.scale`. A state serves one thread at a time.
"""

from fastsgs._api.embedding import (
    candidates,
    complete,
    copy,
    decode,
    eligible,
    job_ready,
    machine_free,
    new_state,
    next_operation,
    objective,
    place,
    place_on,
    reset,
    run_pass,
    undo,
)
from fastsgs._api.packing import pack, pack_rule, to_schedule
from fastsgs._model.names import (
    EGT1,
    EGT2,
    GT,
    MAKESPAN,
    MAX_LATENESS,
    ND1,
    ND2,
    SEMI_ACTIVE,
    SERIAL,
    TARDY_JOBS,
    TOTAL_FLOW_TIME,
    TOTAL_SETUP_TIME,
    TOTAL_TARDINESS,
)

__all__ = [
    "EGT1",
    "EGT2",
    "GT",
    "MAKESPAN",
    "MAX_LATENESS",
    "ND1",
    "ND2",
    "SEMI_ACTIVE",
    "SERIAL",
    "TARDY_JOBS",
    "TOTAL_FLOW_TIME",
    "TOTAL_SETUP_TIME",
    "TOTAL_TARDINESS",
    "candidates",
    "complete",
    "copy",
    "decode",
    "eligible",
    "job_ready",
    "machine_free",
    "new_state",
    "next_operation",
    "objective",
    "pack",
    "pack_rule",
    "place",
    "place_on",
    "reset",
    "run_pass",
    "to_schedule",
    "undo",
]
