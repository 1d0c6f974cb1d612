"""Fills the cache of kernels ahead of time, by making each kind of call on small shops."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from fastsgs._api.decoding import evaluate
from fastsgs._api.enumeration import enumerate_schedules
from fastsgs._api.environment import Environment
from fastsgs._api.sampling import dispatch, sample
from fastsgs._api.simulation import simulate
from fastsgs._api.solving import solve
from fastsgs._library.generator import generate
from fastsgs._model.instance import Instance
from fastsgs._model.names import OBJECTIVES, SCHEMES, scheme_code
from fastsgs._model.schedule import Schedule
from fastsgs._runtime import jit, threads
from fastsgs._runtime.progress import Progress

_SMALL, _LONG_QUEUES = (10, 8), (300, 2)  # Jobs and machines.
_DURATIONS = (99, 10**4, 10**9)  # For each size of lane.
_PASSES = 256
_MOVES = 2000

_Call = Callable[[], Any]


def precompile(
    schemes: str | Iterable[str] = SCHEMES, *, plants: bool = True, progress: bool | None = None
) -> Path:
    """Compile now what later calls would wait for, and return the folder that holds it.

    That serves each later process with the same versions and the same model of CPU. Kernels that
    the cache has already are only loaded. Raises `OSError` if no folder can be written to.

    Parameters
    ----------
    schemes
        Those to prepare for `sample` and `evaluate`. `solve` is prepared in any case.
    plants
        Whether to prepare for a choice of machines, lags, calendars and limits too.
    progress
        Whether to show a bar. By default it shows after a second, in terminals and notebooks.
    """
    names = [SCHEMES[scheme_code(s)] for s in ([schemes] if isinstance(schemes, str) else schemes)]
    folder = jit.cache_folder()
    calls = [call for shop in _shops(plants) for call in _calls(shop, names)]
    calls += _small_searches(plants)
    with Progress(progress, len(calls), " calls") as bar:
        threads.compile_pool()
        for done, call in enumerate(calls, 1):
            call()
            bar.update(done)
    return folder


def _shops(plants: bool) -> Iterator[Instance]:
    """One for each way in which a shop decides on kernels."""
    make = partial(generate, due_factor=1.2, seed=1)
    for duration, anticipatory in product(_DURATIONS, (True, False)):
        yield make(*_SMALL, max_duration=duration).replace(anticipatory=anticipatory)
    yield make(*_LONG_QUEUES)
    if not plants:
        return
    for duration, anticipatory, calendars in product(
        _DURATIONS[:2], (True, False), (None, "per_machine")
    ):
        plant = make(*_SMALL, max_duration=duration, max_alternatives=2, calendars=calendars)
        yield plant.replace(anticipatory=anticipatory)
    yield make(*_SMALL, max_duration=_DURATIONS[-1], max_alternatives=2, max_lag=9)
    for size, choice, lag, calendars in product(
        (_SMALL, _LONG_QUEUES), (1, 2), (0, 9), (None, "shared", "per_machine")
    ):
        yield make(*size, max_alternatives=choice, max_lag=lag, calendars=calendars)
    yield make(*_SMALL, limits="resources")


def _small_searches(plants: bool) -> Iterator[_Call]:
    """On parallel machines so small that a short run balances them, or affords a population."""
    setups = np.random.default_rng(1).integers(1, 30, (7, 7))
    lines = Instance([[{0: 5 + job, 1: 9}] for job in range(7)], setups=setups)
    shifts = lines.replace(calendars=generate(2, 2, calendars="per_machine", seed=1).calendars)
    for shop, objective in product((lines, shifts)[: 1 + plants], ("makespan", "total_flow_time")):
        yield partial(solve, shop, objective=objective, work_limit=10 * _MOVES, progress=False)


def _calls(shop: Instance, schemes: list[str]) -> Iterator[_Call]:
    quiet: dict[str, Any] = {"seed": 1, "threads": 1, "progress": False}
    rows = np.random.default_rng(1).normal(size=(2, shop.n_operations))
    for sgs in schemes:
        yield partial(sample, shop, sgs, iters=_PASSES, **quiet)
        yield partial(sample, shop, sgs, "atcs", _PASSES, **quiet)
    yield partial(evaluate, shop, rows, objective="total_tardiness", threads=1)
    yield lambda: [simulate(dispatch(shop), np.ones((n, shop.n_operations))) for n in (1, _PASSES)]
    if not shop.resources:
        yield partial(Environment, [shop])
    yield lambda: Schedule.from_sequences(shop, dispatch(shop).sequences)
    if shop.n_jobs == _SMALL[0] and not shop.resources:
        yield lambda: next(enumerate_schedules(shop, "semi_active"))
    for objective in OBJECTIVES:
        yield partial(solve, shop, None, objective=objective, work_limit=_MOVES, **quiet)
