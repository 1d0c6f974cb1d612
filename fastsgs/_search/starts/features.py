"""The measures of an option that a fitted rule weighs."""

import numpy as np

from fastsgs._arrays import Array
from fastsgs._model.formulas.terms import sum_remaining
from fastsgs._model.shop import NO_DUE, Shop
from fastsgs._model.timing import timing_of
from fastsgs._search import parameters
from fastsgs._search.run import Run
from fastsgs._search.starts.flow import flow_of, machine_mean
from fastsgs._search.starts.limits import urgencies


def is_dated(run: Run) -> bool:
    return bool(run.goal.weights.total_tardiness or run.goal.weights.tardy_jobs)


def features_of(run: Run) -> Array:
    """Rows of measures of each option, low where it should go first.

    The first three have the mean duration for a spread, and the fourth is the time lost to a slower
    machine. A shop with limits has its `urgencies` too.
    """
    shop, weights = run.problem.shop, run.goal.weights
    duration = shop.duration.astype(float)
    unit = duration.mean() or 1.0
    remaining = sum_remaining(shop, duration + shop.lag)
    dated = shop.due != NO_DUE
    due = np.where(dated, shop.due, shop.due[dated].max(initial=0) + remaining.max())[shop.job]
    lightness = -np.log(shop.weight + 0.01 * shop.weight.mean() + 1e-9)[shop.job]
    if is_dated(run) or weights.total_flow_time:
        ratio = np.log(remaining + unit) + lightness
        second = due if is_dated(run) else lightness
        features = [ratio, second, np.log(duration + 0.1 * unit) + lightness]
    elif weights.max_lateness:
        features = [due - remaining, -remaining, duration]
    else:
        flow = flow_of(shop)
        second = -_next_load(shop) if flow is None else flow.places()[shop.job]
        features = [-remaining, second, duration]
    scaled = np.array([(f - f.mean()) * (unit / (f.std() + 1e-9)) for f in features])
    scaled = scaled.clip(-4 * unit, 4 * unit)
    # Only jobs that wait together compete, so releases over many weeks must not blur the due dates.
    spread = max((due - shop.release[shop.job]).std(), parameters.DUE_SPREAD * unit)
    if is_dated(run) and due.std() > spread:
        scaled[1] = (due - due.mean()) * (unit / spread)
    operation = shop.option_operation
    slowness = shop.option_duration - duration[operation]
    horizon = int(timing_of(run.kept[0].schedule).end.max()) if run.kept else 0
    urgent = unit * urgencies(run.problem, horizon)
    return np.vstack([scaled[:, operation], slowness, urgent[:, operation]])


def _next_load(shop: Shop) -> Array:
    """The work of the machines that each operation's job goes to next, if all share evenly."""
    shares = shop.option_duration / np.diff(shop.option_first)[shop.option_operation]
    return np.roll(machine_mean(shop, shares), -1) * (np.diff(shop.job, append=-1) == 0)
