"""Turns what is left of a run's shop into the graph that the search works on, and back."""

import math

import numpy as np

from fastsgs._arrays import Array
from fastsgs._model.clocks import Clocks, start_at, worked
from fastsgs._model.names import MAKESPAN, MAX_LATENESS
from fastsgs._model.schedule import Schedule
from fastsgs._model.shop import NO_DUE, NO_FAMILY, Shop
from fastsgs._model.timing import timing_of
from fastsgs._search.costs import evaluate
from fastsgs._search.layout import (
    NO_CAP,
    NO_REFERENCE,
    NO_TAIL,
    OPTION,
    SINK,
    UNRANKED,
    Budget,
    CostWeights,
    Graph,
    Method,
    Solutions,
    own_arrays,
    vacant,
)
from fastsgs._search.run import Run


class Network:
    """A run's graph, with the numbering that links it to the shop.

    Attributes
    ----------
    operations, machines
        The shop's numbers for the graph's.
    is_longest_path
        Whether the objective is the longest path of the graph.
    reserve
        About the seconds that it takes to hand a solution to the run.
    """

    def __init__(self, run: Run) -> None:
        self.run, shop = run, run.problem.shop
        is_free = np.arange(len(shop.job)) >= shop.job_next[shop.job]
        self.operations, self._node = np.flatnonzero(is_free), is_free.cumsum() - 1
        self._counts = np.diff(shop.option_first)[is_free]
        self._options = np.flatnonzero(np.repeat(is_free, np.diff(shop.option_first)))
        is_used = np.bincount(shop.option_machine[self._options], None, len(shop.machine_free)) > 0
        self.machines = np.flatnonzero(is_used)
        self._machine = np.where(is_used, is_used.cumsum() - 1, -1)
        self._jobs = np.flatnonzero(shop.job_next < shop.job_first[1:])
        self._clock = shop.clocks if _lives_on_one_clock(run) else None
        self.graph = self._graph(shop)
        is_peak = run.goal.code in (MAKESPAN, MAX_LATENESS) and run.stability is None
        self.is_longest_path = is_peak and self.graph.clocks is None
        self._least, self._offset, self.reserve = (math.inf, math.inf), 0.0, 0.0

    def _graph(self, shop: Shop) -> Graph:
        size, n_machines = len(self.operations), len(self.machines)
        n_nodes = size + n_machines + len(self._jobs) + 1
        own = own_arrays(size, n_nodes, len(self._options), 0)
        last = self._draw_arcs(shop, own["nodes"])
        options = np.zeros(len(self._options), OPTION)
        options["duration"] = shop.option_duration[self._options]
        options["machine"] = self._machine[shop.option_machine[self._options]]
        setups = self._tabulate_setups(shop, own["nodes"], options)
        lag, reference = np.zeros(n_nodes, np.int64), np.full(n_nodes, NO_REFERENCE)
        lag[:size] = shop.lag[self.operations]
        if (old := self.run.stability) is not None:
            machine = np.where(old.machine >= 0, self._machine[old.machine], -1)
            reference[:size] = old.references(machine)[self.operations]
        clocks, dilation = None, 1.0
        if shop.clocks is not None and self._clock is None:
            clocks = shop.clocks._replace(calendars=shop.clocks.calendars[self.machines])
            dilation = float(np.median(clocks.calendars["period"] / clocks.calendars["work"]))
        return Graph(
            size=size,
            n_machines=n_machines,
            first_sink=n_machines,
            anticipatory=shop.anticipatory,
            has_setups=len(setups) > 1,
            has_choice=len(options) > size,
            unit=max(1.0, float(shop.duration[self.operations].mean() or setups.mean())),
            dilation=dilation,
            weights=cost_weights(self.run, self._clock),
            clocks=clocks,
            setups=setups,
            option_first=np.append(0, self._counts.cumsum()).astype(np.int32),
            options=options,
            sinks=self._sinks(last),
            lag=lag,
            reference=reference,
            **own,
        )

    def _draw_arcs(self, shop: Shop, nodes: Array) -> Array:
        """Close each job into a ring, and give the borders their states. Returns the jobs' ends."""
        size, n_machines = len(self.operations), len(self.machines)
        machines, jobs = (
            slice(size, size + n_machines),
            np.arange(size + n_machines, len(nodes) - 1),
        )
        first = self._node[shop.job_next[self._jobs]]
        last = self._node[shop.job_first[self._jobs + 1] - 1]
        before, after = nodes["job_before"], nodes["job_after"]
        before[:size], after[:size] = np.arange(-1, size - 1), np.arange(1, size + 1)
        before[size:] = len(nodes) - 1
        before[first], after[last], after[jobs] = jobs, jobs, first
        nodes["rank"][size:], nodes["machine"][machines] = UNRANKED, np.arange(n_machines)
        nodes["ready"][jobs] = worked(self._clock, 0, shop.job_ready[self._jobs])
        nodes["end"][machines] = worked(
            shop.clocks, self.machines, shop.machine_free[self.machines]
        )
        return last

    def _tabulate_setups(self, shop: Shop, nodes: Array, options: Array) -> Array:
        """One flat table: a row of zeros, the initial setups, and the others. Column 0 is zeros."""
        initial, later, size = shop.initial_setups, shop.setups, len(self.operations)
        if not (later.any() or initial.any()):
            return np.zeros(1, np.int64)
        width = max(later.shape[2], initial.shape[1]) + 1
        table = np.zeros((1 + len(initial) + len(later) * (width - 1), width), np.int64)
        if initial.size:
            table[1 : 1 + len(initial), 1:] = initial
        if later.size:
            table[1 + len(initial) :, 1:] = later.reshape(-1, width - 1)

        def rows(machine: Array, family: Array) -> Array:
            first = 1 + machine % len(initial) if len(initial) else 0
            other = (
                1 + len(initial) + machine % len(later) * (width - 1) + family if later.size else 0
            )
            return np.where(family == NO_FAMILY, first, other) * width

        family, borders = shop.family[self.operations], slice(size, size + len(self.machines))
        options["row"] = rows(self.machines[options["machine"]], family.repeat(self._counts))
        nodes["column"][:size] = family + 1
        nodes["row"][borders] = rows(self.machines, shop.machine_family[self.machines])
        return table.ravel()

    def _sinks(self, last: Array) -> Array:
        n_machines = len(self.machines)
        sinks = np.append(np.zeros(n_machines, SINK), job_sinks(self.run, self._jobs))
        sinks["node"] = np.append(len(self.operations) + np.arange(n_machines), last)
        sinks["tail"][:n_machines] = NO_TAIL
        return sinks

    def adopt(self, schedules: list[Schedule]) -> Solutions:
        """Their machines and sequences, with each operation as early as those let it start."""
        solutions, began = vacant(self.graph, len(schedules)), self.run.clock.seconds()
        timings = [timing_of(schedule) for schedule in schedules]
        for row, timing in enumerate(timings):
            order = timing.order if timing.listed is None else timing.listed
            solutions.order[row] = self._node[order[self.operations[self._node[order]] == order]]
            machine = self._machine[timing.machine[self.operations]].repeat(self._counts)
            solutions.option[row] = np.flatnonzero(machine == self.graph.options["machine"])
        evaluate(self.graph, solutions)
        if (cyclic := np.flatnonzero(solutions.value == math.inf)).size:
            # Operations of no duration at one instant may stand in a cycle, but not by number.
            for row in cyclic.tolist():
                solutions.order[row] = timings[row].start[self.operations].argsort(kind="stable")
            evaluate(self.graph, solutions)
        self.offer(solutions)
        self.reserve = (self.run.clock.seconds() - began) / len(schedules)
        return solutions

    def schedule(self, solutions: Solutions, row: int) -> Schedule:
        start, machine = np.zeros((2, len(self._node)), np.int64)
        start[self.operations] = start_at(self._clock, 0, solutions.start[row])
        machine[self.operations] = self.machines[
            self.graph.options["machine"][solutions.option[row]]
        ]
        return self.run.problem.schedule(start, self.operations[solutions.order[row]], machine)

    def offer(self, solutions: Solutions) -> None:
        """Tell the run of those that it may keep. The graph's values are floats; its are exact."""
        for row in solutions.ranking()[: self.run.keep].tolist():
            merit = float(solutions.value[row]), float(solutions.completions[row])
            if merit < self._least:
                self._least = merit
                self._offset = self.run.offer(self.schedule(solutions, row)) - merit[0]
            elif self.run.keep > 1 and merit[0] + self._offset < self.run.worst_kept():
                self.run.offer(self.schedule(solutions, row))

    def budget(
        self, work: float, method: Method, temperatures: Array, progress: float = 0.0
    ) -> Budget:
        """So much work towards the run's goal."""
        enough = self.run.enough()
        target = enough - self._offset
        if self._clock is not None:
            target = worked(self._clock, 0, min(max(enough, -1), NO_CAP))
        limits = int(work), float(target), self.cap(), self.run.stop
        return Budget(*limits, method, temperatures.copy(), progress)

    def cap(self) -> int:
        """How long a machine may be busy in a solution that beats the best so far."""
        has_cap = self.run.goal.code == MAKESPAN and self._least[0] < 2**53
        return int(self._least[0]) - 1 if has_cap else NO_CAP


def cost_weights(run: Run, clock: Clocks | None) -> CostWeights:
    """With the makespan on machine 0's `clock`, if there is one."""
    shop, weights = run.problem.shop, run.goal.weights
    is_done = shop.job_next == shop.job_first[1:]
    return CostWeights(
        setup=float(weights.total_setup_time),
        resequencing=run.resequencing_price,
        makespan=float(weights.makespan),
        lateness=float(weights.max_lateness),
        makespan_floor=int(worked(clock, 0, shop.job_ready[is_done].max(initial=0))),
        lateness_floor=int((shop.job_ready - shop.due)[is_done].max(initial=-NO_DUE)),
    )


def job_sinks(run: Run, jobs: Array) -> Array:
    """The costs of these jobs' completions."""
    shop, weights, sinks = run.problem.shop, run.goal.weights, np.zeros(len(jobs), SINK)
    weight = shop.weight[jobs].astype(float)
    sinks["origin"], sinks["due"] = shop.release[jobs], shop.due[jobs]
    sinks["price"] = weight * weights.total_flow_time
    sinks["weight"] = weight * weights.total_tardiness
    sinks["fine"] = weight * weights.tardy_jobs
    sinks["tail"], sinks["final"] = -sinks["due"] * (weights.max_lateness > 0), True
    return sinks


def _lives_on_one_clock(run: Run) -> bool:
    """Whether the graph can do without calendars, by counting working time.

    Lags and due dates count elapsed time, and an operation of no duration may end after a break,
    where any other would end before it.
    """
    shop = run.problem.shop
    is_shared = shop.clocks is not None and shop.clocks.shared
    is_makespan = run.goal.code == MAKESPAN and run.stability is None
    return is_shared and is_makespan and not shop.has_lags and bool(shop.duration.all())
