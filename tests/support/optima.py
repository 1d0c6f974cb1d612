"""Tiny shops over the whole model, and their optima by trying all machine sequences."""

from functools import cache
from itertools import pairwise, permutations, product

import numpy as np

import fastsgs
from fastsgs._model.core import core_of
from fastsgs._model.names import OBJECTIVES
from fastsgs._model.pins import pin
from tests.support.tiny_plants import Walk


def earliest_starts(instance, shop, sequences):
    """Push operations right until all constraints hold; None on a cycle that takes time."""
    duration, job = shop.duration.tolist(), shop.job.tolist()
    arcs, start = [], {}
    for machine, sequence in enumerate(sequences):
        before, family = None, shop.machine_family[machine]
        for o in sequence:
            setup = _setup(instance, machine, family, shop.family[o])
            wait = 0 if shop.anticipatory else setup
            start[o] = int(shop.machine_free[machine]) + setup
            if before is not None:
                arcs.append((before, o, duration[before] + setup))
            if o == shop.job_next[job[o]]:
                start[o] = max(start[o], int(shop.job_ready[job[o]]) + wait)
            else:
                arcs.append((o - 1, o, duration[o - 1] + wait))
            before, family = o, shop.family[o]
    for _ in range(len(start) + 1):
        old = dict(start)
        for a, b, lag in arcs:
            start[b] = max(start[b], start[a] + lag)
        if start == old:
            return start
    return None


def _setup(instance, machine, before, after):
    tables = (
        core_of(instance).shop.initial_setups
        if before < 0
        else core_of(instance).shop.setups[:, before:]
    )
    return int(tables[machine % len(tables)].flat[after]) if len(tables) else 0


def all_sequences(shop):
    """Each way to order the unpinned operations on the machines."""
    left = [o for o, job in enumerate(shop.job) if o >= shop.job_next[job]]
    machines = range(len(shop.machine_free))
    return product(*(permutations(o for o in left if shop.machine[o] == k) for k in machines))


def _leaves(instance, shop):
    """The completions and the setup time of each feasible order, in a plain shop."""
    for sequences in all_sequences(shop):
        if (start := earliest_starts(instance, shop, sequences)) is not None:
            lasts = enumerate(shop.job_first[1:] - 1)
            ends = (
                start[o] + shop.duration[o] if o in start else shop.job_ready[j] for j, o in lasts
            )
            setups = (
                _setup(instance, k, *pair)
                for k, line in enumerate(sequences)
                for pair in pairwise([shop.machine_family[k], *(shop.family[o] for o in line)])
            )
            yield tuple(ends), sum(setups)


def outcomes(instance, fixed=None, now=None, cycles=True):
    """The six objectives of each semi-active schedule, a row each, in the kernels' integers.

    With `cycles`, operations of no duration in a plain shop may run against their job's order.
    """
    return _outcomes(instance, None if fixed is None else tuple(fixed.items()), now, cycles)


@cache
def _outcomes(instance, pins, now, cycles):
    instance, shop, *_ = pin(instance, None if pins is None else dict(pins), now)
    has_cycles = cycles and shop.is_plain
    leaves = set(_leaves(instance, shop)) if has_cycles else Walk(instance, shop).leaves()
    ends, setups = (np.array(column, np.int64) for column in zip(*leaves, strict=True))
    late = ends - shop.due
    values = {
        "makespan": ends.max(axis=1),
        "total_tardiness": late.clip(0) @ shop.weight,
        "max_lateness": late.max(axis=1),
        "tardy_jobs": (late > 0) @ shop.weight,
        "total_flow_time": (ends - shop.release) @ shop.weight,
        "total_setup_time": setups + shop.setup_done,
    }
    return np.stack([values[name] for name in OBJECTIVES], axis=1)


def optima(instance, fixed=None, now=None, cycles=True):
    """The optimum of each objective, in the kernels' integers."""
    return outcomes(instance, fixed, now, cycles).min(axis=0).tolist()


def optimum(instance, objective, fixed=None, now=None, cycles=True):
    """The optimum of a name or a dict of weights, for a shop in whole units."""
    weights = {objective: 1} if isinstance(objective, str) else objective
    values = outcomes(instance, fixed, now, cycles)
    return (values @ [weights.get(name, 0) for name in OBJECTIVES]).min()


def some_objective(seed):
    """Each of the six in turn, and then two weighted sums."""
    if seed % 8 < len(OBJECTIVES):
        return OBJECTIVES[seed % 8]
    rng = np.random.default_rng(seed)
    names = rng.permutation(OBJECTIVES)[: rng.integers(2, 5)].tolist()
    return dict(zip(names, rng.choice([0.5, 1, 2, 5], len(names)).tolist(), strict=True))


@cache
def tiny_problem(seed):
    """An instance with due dates and few orders, and `fixed` and `now` for a third of the seeds."""
    rng = np.random.default_rng(seed)
    machines, families = rng.integers(1, 4), rng.integers(1, 6)

    def times(highest, *shape):
        return rng.integers(0, highest, shape) * (rng.random(shape) < density)

    def maybe(value):
        return value if rng.random() < 0.7 else None

    density = rng.choice([0.4, 0.8, 1, 1])
    machine = rng.permutation(np.repeat(range(machines), [5, 3, 3][machines - 1]))[:7]
    cuts = np.flatnonzero(rng.random(len(machine) - 1) < 0.55) + 1
    jobs = np.split(np.stack([machine, times(9, len(machine))], axis=1), cuts)
    each = (machines,) * rng.integers(2)
    due = [maybe(date) for date in rng.integers(0, 35, len(jobs)).tolist()]
    instance = fastsgs.Instance(
        [job.tolist() for job in jobs],
        families=[rng.integers(families, size=len(job)).tolist() for job in jobs],
        setups=maybe(times(rng.choice([4, 15]), *each, families, families)),
        initial_setups=maybe(times(12, *each, families)),
        release_dates=maybe(times(12, len(jobs))),
        due_dates=[12, *due[1:]],
        weights=maybe(rng.integers(0, 6, len(jobs))),
        machine_ready=maybe(times(8, machines)),
        anticipatory=bool(rng.integers(2)),
        n_machines=machines,
    )
    if seed % 3:
        return instance, None, None
    in_job_order = [np.flatnonzero(instance.machine == k).tolist() for k in range(machines)]
    start = earliest_starts(instance, core_of(instance).shop, in_job_order)
    now = int(rng.integers(20))
    return instance, {o: time for o, time in start.items() if time < now}, now
