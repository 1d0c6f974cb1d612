"""Runs annealings of lists side by side, and steers their temperatures and penalties."""

import math
import os
from dataclasses import dataclass, replace

import numpy as np

from fastsgs._arrays import Array
from fastsgs._model.timing import timing_of
from fastsgs._schemes.limits.lists import first_cells, list_of, time_list
from fastsgs._schemes.queued.tables import tables_of
from fastsgs._search.lists.kernel import Merit, Outcome, anneal
from fastsgs._search.lists.layout import Climate, Costs, Scratch, Task
from fastsgs._search.network import cost_weights, job_sinks
from fastsgs._search.run import Round, Run

P = dict(
    hot=0.03,
    cold=0.002,
    haste=0.3,
    thrift=0.3,
    cycle=300.0,
    sync=0,
    t0=4,
    t1=8,
    t2=9,
    t3=4,
    t4=2,
    t5=1,
    t6=2,
    fixed=0,
)
_STEP = 10  # The work of timing one operation.


@dataclass
class Chain:
    """One annealing, between two of its tasks."""

    options: Array
    temperature: float
    penalty: float
    phase: float = 0.0  # From 0 to 1, as it cools.
    task: Task | None = None
    outcome: Outcome | None = None


def _costs(run: Run) -> Costs:
    shop, old = run.problem.shop, run.stability
    none = np.zeros(0, np.int64)
    machine, rank = (none, none) if old is None else (old.machine, old.rank.argsort().argsort())
    piles = np.bincount(machine[machine >= 0] + 1, minlength=len(shop.machine_free) + 1).cumsum()
    unit = max(1.0, float(shop.duration.mean()))
    sinks = job_sinks(run, np.arange(len(shop.due)))
    return Costs(
        sinks,
        cost_weights(run, None)._replace(resequencing=run.resequencing_price if old else 0.0),
        unit,
        machine.astype(np.int64),
        rank,
        piles,
    )


class Chains:
    """A `Search` that begins with the run's best schedule."""

    def __init__(self, run: Run, round_: Round) -> None:
        self._run, self._round, began = run, round_, run.clock.seconds()
        self._tables, self._costs, shop = tables_of(run.problem), _costs(run), run.problem.shop
        self._cells, timing = first_cells(self._tables), timing_of(run.kept[0].schedule)
        line = timing.order[timing.order >= shop.job_next[shop.job[timing.order]]]
        self._best = list_of(self._tables, timing, line).astype(np.int32)
        self._least = Merit(2**63, 0, 0)
        self.width = 4 if run.repeatable else run.threads
        sinks, weights, unit = self._costs.sinks, self._costs.weights, self._costs.unit
        slopes = sinks["price"] + sinks["weight"] + sinks["fine"] / (8 * unit)
        self._slope = weights.makespan + weights.lateness + float(slopes.sum())
        self._scale = self._slope + weights.setup + weights.resequencing / unit or 1.0
        each = round_.work / self.width
        self._cycles = max(1, int(each / (P["cycle"] * _STEP * (run.size + 10) ** 3)))
        self._work = min(max(each / self._cycles / 100, 2e5), 2e7, each) + 20 * _STEP * run.size
        first = 0.02 * unit * (self._scale - float(slopes.sum() - slopes.mean()))
        self._idle = [
            Chain(self._best.copy(), first or 1.0, self._scale) for _ in range(self.width)
        ]
        # This compiles the kernels here, where the clock stands still for it.
        self.do(chain := self._planned(replace(self._idle[0]), 0))
        self._offer(chain)
        self.reserve = run.clock.seconds() - began

    def _planned(self, chain: Chain, work: float) -> Chain:
        tables, size = self._tables, len(self._tables.plant.lag)
        n_machines, random = len(tables.queue_first) - 1, np.zeros(16, np.int64)
        random[0] = self._run.draw()
        lists = chain.options.copy(), chain.options.copy(), np.zeros(2 * size + 32, np.int32)
        sizes = (
            len(self._cells),
            len(self._cells),
            size,
            size,
            size,
            size,
            n_machines,
            size,
            n_machines,
        )
        scratch = Scratch(*lists, self._cells, *(np.zeros(n, np.int64) for n in sizes), random)
        haste, thrift = (
            P["haste"] * self._slope / self._run.size,
            P["thrift"] * self._slope / n_machines,
        )
        prices = chain.temperature, chain.penalty, haste, thrift
        tune = np.array([P[f"t{i}"] for i in range(7)], np.int64)
        climate = Climate(int(work / _STEP), *map(float, prices), self._run.stop, tune)
        chain.task = Task(tables, self._costs, climate, scratch)
        return chain

    def plan(self) -> Chain:
        chain = self._idle.pop(0)
        chain.phase = self._round.progress() * self._cycles % 1
        if P["fixed"]:
            chain.temperature = self._costs.unit * P["hot"] * (P["cold"] / P["hot"]) ** chain.phase
        return self._planned(chain, self._work)

    def do(self, chain: Chain) -> None:
        chain.outcome = anneal(chain.task)

    def absorb(self, chain: Chain) -> None:
        assert chain.task is not None and chain.outcome is not None
        _, steps, trials, climbs, is_feasible = chain.outcome
        self._run.spent += _STEP * steps + 50_000
        self._offer(chain)
        wanted = trials * P["hot"] * (P["cold"] / P["hot"]) ** chain.phase
        chain.temperature *= min(max((wanted + 2) / (climbs + 2), 0.25), 4) ** 0.3
        chain.temperature = min(max(chain.temperature, 1e-9), 1e3 * self._scale * self._costs.unit)
        chain.penalty *= 0.9 if is_feasible else 1.3
        chain.penalty = min(max(chain.penalty, 1e-3 * self._scale), 1e3 * self._scale)
        chain.options = chain.task.scratch.options
        if os.environ.get("TRACE") and self._run.random.random() < float(os.environ["TRACE"]):
            print(
                f"{chain.phase:.2f} T {chain.temperature / self._costs.unit:.4f} pen {chain.penalty:.2f}",
                chain.outcome,
                flush=True,
            )
        self._idle.append(chain)

    def _offer(self, chain: Chain) -> None:
        assert chain.task is not None and chain.outcome is not None
        run, options, merit = self._run, chain.task.scratch.best, chain.outcome.best
        if merit < self._least or (run.keep > 1 and not merit.missed):
            self._least, self._best = min(
                (merit, options), (self._least, self._best), key=lambda pair: pair[0]
            )
            steps, machine = (
                self._tables.limits.steps[options],
                np.zeros(len(run.problem.shop.job), np.int64),
            )
            machine[steps["operation"]], start = (
                steps["machine"],
                time_list(self._tables, options).start,
            )
            run.offer(run.problem.schedule(start, steps["operation"].astype(np.int64), machine))

    def cancel(self) -> None:
        """Nothing to do: the kernel watches the run's flag."""
