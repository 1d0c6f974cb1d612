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
    term,
    term_on,
    undo,
)
from fastsgs._api.embedding import term_constant as _term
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
from fastsgs._schemes.episodes.terms import READABLE as _TERMS

START = _term("start")
SETUP = _term("setup")
SHORTEST_SETUP = _term("shortest_setup")
READY = _term("ready")
NOW = _term("now")
MAKESPAN_ESTIMATE = _term("makespan_estimate")
MACHINE_FREE = _term("machine_free")
MACHINE_WORK = _term("machine_work")
QUEUE_WORK = _term("queue_work")
QUEUE_LENGTH = _term("queue_length")
NEXT_MACHINE_FREE = _term("next_machine_free")
NEXT_MACHINE_WORK = _term("next_machine_work")
NEXT_QUEUE_WORK = _term("next_queue_work")
NEXT_QUEUE_LENGTH = _term("next_queue_length")
SECOND_MACHINE_FREE = _term("second_machine_free")
SECOND_MACHINE_WORK = _term("second_machine_work")
SECOND_QUEUE_WORK = _term("second_queue_work")
SECOND_QUEUE_LENGTH = _term("second_queue_length")
DURATION = _term("duration")
RELEASE = _term("release")
DUE = _term("due")
WORK_REMAINING = _term("work_remaining")
TOTAL_WORK = _term("total_work")
SHORTEST_DURATION = _term("shortest_duration")
NEXT_DURATION = _term("next_duration")
SECOND_DURATION = _term("second_duration")
WEIGHT = _term("weight")
OPERATIONS_REMAINING = _term("operations_remaining")
CHOICES = _term("choices")
MEAN_DURATION = _term("mean_duration")
MEAN_SETUP = _term("mean_setup")
MEAN_WEIGHT = _term("mean_weight")
N_JOBS = _term("n_jobs")
N_MACHINES = _term("n_machines")
N_OPERATIONS = _term("n_operations")
SLACK = _term("slack")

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
    "term",
    "term_on",
    "to_schedule",
    "undo",
]
__all__ += [name.upper() for name in _TERMS]
