"""Random shops and plants."""

from collections.abc import Iterable

import numpy as np

from fastsgs._arguments import Seed, choice, count, number, seed_of
from fastsgs._library import plants
from fastsgs._library.chance import MAX_DRAW, Stream, at_most, integers, permutations, shares
from fastsgs._library.limits import with_limits
from fastsgs._library.setups import random_setups
from fastsgs._model import intake
from fastsgs._model.instance import Instance


def generate(
    n_jobs: int,
    n_machines: int,
    *,
    setups: str | None = "families",
    n_families: int | None = None,
    max_setup: int | None = None,
    per_machine: bool | None = None,
    max_duration: int = 100,
    max_release: int = 0,
    due_factor: float | None = None,
    max_weight: int = 1,
    due_spread: float = 0,
    max_alternatives: int = 1,
    max_lag: int = 0,
    calendars: str | None = None,
    limits: bool | str | Iterable[str] = False,
    seed: Seed = None,
) -> Instance:
    """A random shop in which each job visits each machine once, or another in its place.

    One seed gives the same shop on any platform and NumPy version. The setups obey the triangle
    inequality.

    Parameters
    ----------
    setups
        "families": the cyclic matrix of Brucker and Thiele. "euclidean": the distances between
        random points. None: no setups.
    n_families
        Job j is in family j mod `n_families`. "families" has 5 by default, and 10 from 20 jobs up.
        "euclidean" has one a job.
    max_setup
        No setup is longer. By default 10 × `n_families` for "families", and 100 for "euclidean".
    per_machine
        Whether each machine has a matrix of its own. By default only "euclidean" without
        `n_families` does, which gives the paper's one setup type an operation.
    max_duration, max_release, max_weight
        Durations and weights are uniform from 1 up to these, and release dates from 0.
    due_factor
        A job is due this many times its own length after its release. That counts its durations
        and lags, and the breaks that they meet on average. By default jobs have no due dates.
    due_spread
        Each due date is later still, by up to this many times what an average machine takes for
        all its work. From about 1 up, most jobs can be on time in a shop of any size.
    max_alternatives
        Machines form work centres of this size. An operation can also run on each other machine
        of its centre with probability 2/3, in 75% to 125% of the time.
    max_lag
        The lags between a job's operations are uniform from 0 up to this.
    calendars
        Weekly shifts in minutes, where time 0 is Monday, 06:00. "shared": two shifts on five days
        for all machines. "per_machine": two or three shifts on five or six days, and one downtime.
    limits
        Any of "precedences", "resources", "earliest_starts", "deadlines", "uninterrupted" and
        "forbidden", or True for all. The rest of the shop stays the same, and some schedule
        meets them all.
    """
    n_jobs, n_machines = count(n_jobs, "n_jobs"), count(n_machines, "n_machines")
    centre = min(count(max_alternatives, "max_alternatives"), n_machines)
    _check_size(n_jobs, n_machines, centre)
    max_duration = at_most(max_duration, "max_duration", 1, MAX_DRAW)
    max_release = at_most(max_release, "max_release", 0, MAX_DRAW)
    max_weight = at_most(max_weight, "max_weight", 1, MAX_DRAW)
    max_lag = at_most(max_lag, "max_lag", 0, MAX_DRAW)
    spread = number(due_spread, "due_spread", 0)
    factor = 1 if due_factor is None else number(due_factor, "due_factor", 0)
    seed = seed_of(seed)
    if setups is not None:
        kind = choice(setups, ("families", "euclidean"), "kind of setups")
        tables = random_setups(kind, n_jobs, n_machines, n_families, max_setup, per_machine, seed)
    elif n_families is None and max_setup is None and not per_machine:
        kind, tables = "plain", {"families": np.arange(n_jobs)}
    else:
        raise ValueError("n_families, max_setup and per_machine need setups, but setups is None")

    machine = permutations(seed, Stream.ROUTES, n_jobs, n_machines)
    duration = integers(seed, Stream.DURATIONS, 1, max_duration, n_jobs, n_machines)
    lags = integers(seed, Stream.LAGS, 0, max_lag, n_jobs, n_machines)
    lags[:, -1] = 0
    release = integers(seed, Stream.RELEASES, 0, max_release, n_jobs)
    work = duration.sum(axis=1, dtype=float)
    load = work.sum() / n_machines
    shifts, stretch = plants.calendars(calendars, n_machines, load, seed)
    allowed = factor * (stretch * work + lags.sum(axis=1, dtype=float))
    allowed += spread * stretch * load * shares(seed, Stream.DUE_DATES, n_jobs)
    tables["families"] = np.repeat(tables["families"], n_machines)
    shop = Instance(
        plants.in_centres(machine, duration, centre, max_duration, seed),
        **tables,
        release_dates=release,
        due_dates=release + np.rint(allowed) if due_factor is not None or spread else None,
        weights=integers(seed, Stream.WEIGHTS, 1, max_weight, n_jobs),
        lags=lags.ravel() if max_lag else None,
        calendars=shifts,
        name=f"{kind}-{n_jobs}x{n_machines}-{seed}",
    )
    return with_limits(shop, limits, seed) if limits else shop


def _check_size(n_jobs: int, n_machines: int, centre: int) -> None:
    size = n_jobs * n_machines
    if size > intake.MAX_OPERATIONS:
        raise ValueError(
            f"{n_jobs:,} jobs on {n_machines:,} machines make {size:,} operations; "
            f"the limit is {intake.MAX_OPERATIONS:,}"
        )
    if size * centre > intake.MAX_OPTIONS:
        raise ValueError(
            f"{size:,} operations with max_alternatives={centre:,} can have {size * centre:,} "
            f"alternatives in all; the limit is {intake.MAX_OPTIONS:,}"
        )
