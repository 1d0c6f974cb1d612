"""Johnson's rule, for shops in which the jobs flow from one group of machines to another.

Such a shop fills and drains fastest if it begins with the jobs that soon reach the later machines,
and ends with those that soon leave them. Moves of single operations would take very long to bring
whole jobs into that order.
"""

from typing import NamedTuple

import numpy as np

from fastsgs._arrays import Array
from fastsgs._model.shop import Shop
from fastsgs._search.parameters import FLOW_NOISE, LEAST_FLOW


class Flow(NamedTuple):
    early: Array  # Each job's work on the machines that mostly come early in a job.
    late: Array
    job: Array  # Each operation's.
    progress: Array  # For each operation, how far into its job it is, from 0 to 1.

    def places(self, noise: Array | float = 1.0) -> Array:
        """Each job's place in Johnson's order, from 0 to 1. `noise` scales both kinds of work."""
        early, late = np.stack([self.early, self.late]) * noise
        order = np.lexsort((np.where(early < late, early, -late), early >= late))
        return np.argsort(order) / len(order)

    def starts(self, unit: float, n_machines: int, random: np.random.Generator) -> Array:
        """Starts for operations of the mean duration `unit`, with the jobs in about that order."""
        work, n_jobs = unit * len(self.job), len(self.early)
        places = self.places(random.lognormal(0, FLOW_NOISE, (2, n_jobs)))
        stay = random.uniform(0.5, 2.5) * work / n_jobs
        return (work / n_machines * places[self.job] + stay * self.progress).clip(max=2.0**62)


def flow_of(shop: Shop) -> Flow | None:
    """None if the machines are met in no particular order."""
    step = np.arange(len(shop.job)) - shop.job_first[shop.job]
    progress = (step + 0.5) / np.diff(shop.job_first)[shop.job]
    stage = machine_mean(shop, progress[shop.option_operation], np.bincount(shop.option_machine))
    if stage.var() <= LEAST_FLOW * progress.var():
        return None
    work = shop.duration * (step >= (shop.job_next - shop.job_first[:-1])[shop.job])
    early = np.bincount(shop.job, work * (stage < 0.5))
    return Flow(early, np.bincount(shop.job, work * (stage > 0.5)), shop.job, progress)


def machine_mean(shop: Shop, values: Array, divisor: Array | int = 1) -> Array:
    """Sums one value an option by machine, divides, and averages over each operation's machines."""
    by_machine = np.bincount(shop.option_machine, values) / np.maximum(divisor, 1)
    total = np.add.reduceat(by_machine[shop.option_machine], shop.option_first[:-1])
    return total / np.diff(shop.option_first)
