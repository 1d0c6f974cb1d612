"""Runs annealings of lists side by side, cools them, and adapts their penalties."""

from dataclasses import dataclass

import numpy as np

from fastsgs._arrays import Array
from fastsgs._model.schedule import Schedule
from fastsgs._model.timing import timing_of
from fastsgs._schemes.limits.lists import first_cells, list_of, time_list
from fastsgs._schemes.limits.plans import with_own_units
from fastsgs._schemes.queued.tables import tables_of
from fastsgs._search.lists import parameters
from fastsgs._search.lists.kernel import Merit, Outcome, anneal
from fastsgs._search.lists.layout import Climate, Costs, Scratch, Task
from fastsgs._search.network import cost_weights, job_sinks
from fastsgs._search.parameters import REPEATABLE_PARTS
from fastsgs._search.run import Round, Run
from fastsgs._search.workers import Search


@dataclass
class Chain:
    """One annealing, and its latest task."""

    options: Array
    penalty: float = 1.0
    cycle: int = 0
    heat: float = 1.0  # Factors that each further cycle draws anew, as shops differ in their needs.
    haste: float = 1.0
    task: Task | None = None
    outcome: Outcome | None = None


def _costs(run: Run) -> Costs:
    shop, old, weights = run.problem.shop, run.stability, cost_weights(run, None)
    machine = rank = np.zeros(0, np.int64)
    if old is not None:
        machine, rank = old.machine.astype(np.int64), old.rank.argsort(kind="stable").argsort()
    piles = np.bincount(machine[machine >= 0] + 1, minlength=len(shop.machine_free) + 1).cumsum()
    sinks, unit = job_sinks(run, np.arange(len(shop.due))), max(1.0, float(shop.duration.mean()))
    return Costs(sinks, weights, unit, machine, rank, piles)


class Chains(Search):
    """It begins with one schedule."""

    def __init__(self, run: Run, round_: Round, start: Schedule) -> None:
        self._run, self._round, began = run, round_, run.clock.seconds()
        self._tables, self._costs, shop = tables_of(run.problem), _costs(run), run.problem.shop
        timing = timing_of(start)
        line = timing.order[timing.order >= shop.job_next[shop.job[timing.order]]]
        self._best = list_of(self._tables, timing, line).astype(np.int32)
        self._least = Merit(2**63, 0, 0)
        self.width = REPEATABLE_PARTS if run.repeatable else run.threads
        sinks, weights, unit = self._costs[:3]
        jobs = float((sinks["price"] + sinks["weight"] + sinks["fine"] / (8 * unit)).mean())
        self._slope = weights.makespan + weights.lateness + 4 * jobs + weights.setup or 1.0
        each = round_.work / self.width
        self._cycles = max(1, int(each / parameters.cycle(run.size)))
        self._warmth = min(1.0, each / (parameters.AMPLE * run.size**2)) ** 1.5
        if self._warmth < 1 and shop.limits is not None:  # No time to make up for a worse start.
            own = shop._replace(limits=with_own_units(timing, line, shop.limits))
            self._tables = tables_of(run.problem._replace(shop=own, memo={}))
        self._cells = first_cells(self._tables)
        work = max(each / self._cycles / parameters.TASKS_A_CYCLE, parameters.SHORTEST_TASK)
        self._work = min(work, parameters.LONGEST_TASK, each) + 40 * parameters.STEP * run.size
        self._idle = [Chain(self._best) for _ in range(self.width)]
        # This compiles the kernels here, where the clock stands still for it.
        self.do(chain := self._planned(Chain(self._best), 0, 0))
        self._offer(chain)
        self.reserve = (run.clock.seconds() - began) / 2

    def _planned(self, chain: Chain, work: float, temperature: float) -> Chain:
        shop, cells = self._run.problem.shop, len(self._cells)
        size, n_machines, random = len(shop.job), len(shop.machine_free), np.zeros(16, np.int64)
        random[0] = self._run.draw()
        lists = chain.options.copy(), chain.options.copy(), np.zeros(2 * size, np.int32)
        sizes = cells, cells, size, size, size, size, size, n_machines, size, n_machines
        rest = (np.zeros(n, np.int64) for n in sizes)
        prices = (
            temperature * self._costs.unit,
            chain.penalty,
            chain.haste * parameters.HASTE / self._run.size,
            chain.haste * parameters.THRIFT / n_machines,
        )
        steps, stop = int(work / parameters.STEP), self._run.stop
        climate = Climate._make([steps, *(float(self._slope * price) for price in prices), stop])
        scratch = Scratch._make([*lists, self._cells, *rest, random])
        chain.task = Task(self._tables, self._costs, climate, scratch)
        return chain

    def plan(self) -> Chain:
        chain, random = self._idle.pop(0), self._run.random
        cycle, phase = divmod(self._round.progress() * self._cycles, 1)
        if cycle > chain.cycle:
            chain.cycle, chain.heat, chain.haste = (
                int(cycle),
                10 ** random.random() ** 2,
                random.random(),
            )
            if self._run.size < parameters.TINY:
                chain.heat, chain.haste = chain.heat**2, chain.haste**3
        elif self._warmth < parameters.GREEDY and not self._least.missed:
            chain.options = self._best
        hot = parameters.HOT * chain.heat
        temperature = self._warmth * hot * (parameters.COLD / hot) ** phase
        return self._planned(chain, self._work, temperature)

    def do(self, chain: Chain) -> None:
        chain.outcome = anneal(chain.task)

    def absorb(self, chain: Chain) -> None:
        assert chain.task is not None and chain.outcome is not None
        self._run.spent += parameters.STEP * chain.outcome.steps + parameters.TASK
        self._offer(chain)
        chain.penalty *= parameters.LAXER if chain.outcome.is_feasible else parameters.STRICTER
        most = parameters.PENALTY_RANGE
        chain.penalty, chain.options = (
            min(max(chain.penalty, 1 / most), most),
            chain.task.scratch.options,
        )
        self._idle.append(chain)

    def _offer(self, chain: Chain) -> None:
        assert chain.task is not None and chain.outcome is not None
        run, options, merit = self._run, chain.task.scratch.best, chain.outcome.best
        if merit < self._least:
            self._least, self._best = merit, options
        elif run.keep == 1 or merit.missed:
            return
        steps, start = self._tables.limits.steps[options], time_list(self._tables, options).start
        machine, listed = np.zeros_like(start), steps["operation"].astype(np.int64)
        machine[listed] = steps["machine"]
        run.offer(run.problem.schedule(start, listed, machine))
