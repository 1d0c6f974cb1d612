"""The schemes and objectives: their names, and the codes that kernels know them by."""

from typing import Any

from fastsgs._arguments import choice

SCHEMES = ("semi_active", "serial", "egt1", "egt2", "nd1", "nd2", "gt")
SEMI_ACTIVE, SERIAL, EGT1, EGT2, ND1, ND2, GT = range(7)
INSERTING = (SERIAL, EGT1, EGT2, ND2)
_SCHEME_CODES = {name: code for code, name in enumerate(SCHEMES)} | {
    "sa": SEMI_ACTIVE,
    "se": SERIAL,
}

OBJECTIVES = (
    *("makespan", "total_tardiness", "max_lateness", "tardy_jobs", "total_flow_time"),
    "total_setup_time",
)
MAKESPAN, TOTAL_TARDINESS, MAX_LATENESS, TARDY_JOBS, TOTAL_FLOW_TIME, TOTAL_SETUP_TIME = range(6)
WEIGHTED = -1  # A sum of several.

RULES = (
    *("sst", "moper", "sstpt", "minslack", "mwkr", "rand", "minststart", "minstart", "minend"),
    *("spt", "lpt", "edd"),
)
BASELINES = {
    "fifo": "ready",
    "lwkr": "work_remaining",
    "wspt": "duration / weight",
    "cr": "(due - start) / work_remaining",
    "mod": "max(due - work_remaining + shortest_duration, start + duration)",
    "winq": "next_queue_work",
    "fdd_mwkr": "(release + total_work - work_remaining + duration) / work_remaining",
    "atcs": "log(duration / weight) + max(slack, 0) / (2 * mean_duration) + setup / mean_setup",
}
AUTO = "auto"
ALL_RULES = (AUTO, *RULES, *BASELINES)


def scheme_code(sgs: Any) -> int:
    """The code of a scheme's name or short name."""
    return _SCHEME_CODES[choice(sgs, _SCHEME_CODES, "scheme")]
