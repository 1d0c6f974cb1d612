"""Turns what is left of a shop into the graph that the search kernels work on, and back."""

from functools import partial

import numpy as np

from fastsgs._arrays import Array
from fastsgs._model.clocks import end_at, start_at, worked
from fastsgs._model.core import core_of
from fastsgs._model.names import MAKESPAN, MAX_LATENESS
from fastsgs._model.pins import Problem
from fastsgs._model.schedule import Schedule
from fastsgs._model.shop import Shop
from fastsgs._model.timing import timing_of
from fastsgs._schemes.measures import TOO_LARGE
from fastsgs._schemes.tables import horizon
from fastsgs._search.flow import Flow, flow_of
from fastsgs._search.graphs import as_plant, blank_graph, empty_brood
from fastsgs._search.kernels.layout import NO_CAP, Brood, Graph
from fastsgs._search.run import Run
from fastsgs._search.setups import setup_rows, setup_table


def is_longest_path(shop: Shop, objective: int) -> bool:
    """Whether the objective rises and falls with the longest path of a graph.

    With calendars that takes one clock for all. Lags and due dates count elapsed time, and an
    operation of no duration may end after a break, where any other would end before it.
    """
    if shop.clocks is None:
        return objective in (MAKESPAN, MAX_LATENESS)
    one_clock = shop.clocks.shared and not shop.has_lags and bool(shop.duration.all())
    return objective == MAKESPAN and one_clock


class Network:
    """A problem's graph, with the numbering that links its nodes to the shop's operations.

    The graph's times are on the machines' clock.
    """

    def __init__(self, problem: Problem, objective: int) -> None:
        shop = problem.shop
        self.problem, self.flow = problem, flow_of(shop)
        is_free = np.arange(len(shop.job)) >= shop.job_next[shop.job]
        self._free, self._counts = np.flatnonzero(is_free), np.diff(shop.option_first)[is_free]
        options = np.repeat(is_free, np.diff(shop.option_first))
        self._machine = shop.option_machine[options]
        # What the graph's lengths exceed the objective by.
        self._offset = int(shop.due.min()) if objective == MAX_LATENESS else 0
        self._floor = -TOO_LARGE if shop.clocks is None else int(shop.job_ready.max())
        self.graph = self._graph(objective, shop.option_duration[options])
        is_plain = self.graph.plant is None and horizon(problem) < 10**15  # Fines must fit 64 bits.
        self._has_cap = objective == MAKESPAN and self.graph.has_setups and is_plain
        self._node = np.full(len(shop.job), -1, np.int32)
        self._node[self._free] = self.graph.operations

    def _graph(self, objective: int, duration: Array) -> Graph:
        shop, machine = self.problem.shop, self._machine
        longest = core_of(self.problem.instance).horizon
        longest += int(max(shop.job_ready.max(), shop.machine_free.max()))
        never = -longest - 1  # A tail that puts its path out of the running.
        time = np.int32 if longest < 2**31 - 1 else np.int64
        used = np.flatnonzero(np.bincount(machine))
        graph = blank_graph(shop.job_first[1:] - shop.job_next, len(used), time)
        nodes, borders = graph.operations, graph.borders
        border_of = np.zeros(len(shop.machine_free), np.int32)
        border_of[used] = borders
        graph.end[np.append(0, graph.last[:-1] + 1)] = worked(shop.clocks, 0, shop.job_ready)
        graph.end[borders] = worked(shop.clocks, 0, shop.machine_free[used])
        graph.tail[borders] = never
        if objective == MAX_LATENESS:
            graph.tail[graph.last + 1] = np.maximum(self._offset - shop.due, never)
        row = np.zeros(len(machine), np.int64)
        if shop.setups.size or shop.initial_setups.size:
            family = shop.family[self._free]
            row = setup_rows(shop, machine, np.repeat(family, self._counts))
            graph.row[borders] = setup_rows(shop, used, shop.machine_family[used])
            graph.column[nodes] = family + 1
            graph = graph._replace(setups=setup_table(shop, time).ravel(), has_setups=True)
        if shop.has_choice or shop.has_lags:
            lag = shop.lag[self._free]
            graph = as_plant(graph, lag, self._counts, border_of[machine], duration, row)
        else:
            graph.machine[nodes], graph.duration[nodes] = border_of[machine], duration
            graph.row[nodes] = row
        unit = float(shop.duration[self._free].mean(dtype=float) or graph.setups.mean())
        return graph._replace(anticipatory=shop.anticipatory, unit=max(1.0, unit))

    def brood(self, schedules: list[Schedule]) -> Brood:
        """Rows for these schedules, not yet timed, of which at least one is free of cycles.

        Operations of zero duration at one instant may stand in a cycle. An order by start and
        then by number never does.
        """
        timings = [timing_of(schedule) for schedule in schedules]
        orders = [timing.order if timing.listed is None else timing.listed for timing in timings]
        if not self.problem.shop.duration.all():
            timings.append(timings[0])
            orders.append(np.argsort(timings[0].start, kind="stable"))
        brood = empty_brood(self.graph, len(timings))
        for row, (timing, order) in enumerate(zip(timings, orders, strict=True)):
            nodes = self._node[order]
            brood.listed[row] = nodes[nodes >= 0]
            if self.graph.plant is not None:
                chosen = np.repeat(timing.machine[self._free], self._counts) == self._machine
                brood.option[row, self.graph.operations] = np.flatnonzero(chosen)
        return brood

    def in_flow(self, flow: Flow, random: np.random.Generator) -> Array:
        """Starts for the nodes, with the jobs in about Johnson's order."""
        graph, job = self.graph, self.problem.shop.job[self._free]
        work = graph.unit * graph.n_operations
        places = flow.places(random.lognormal(0, 0.08, (2, len(flow.early))))
        stay = random.uniform(0.5, 2.5) * work / graph.n_jobs
        start = np.zeros(graph.n_nodes)
        start[graph.operations] = work / graph.n_machines * places[job]
        start[graph.operations] += stay * flow.progress[self._free]
        return start.clip(max=np.iinfo(graph.end.dtype).max / 2)

    def length(self, value: int) -> int:
        """The longest path that keeps the objective within `value`."""
        return int(worked(self.problem.shop.clocks, 0, max(value, -(2**62)))) + self._offset

    def cap(self, run: Run) -> int:
        """How long a machine may be busy in a schedule that beats the run's best."""
        return self.length(int(run.value)) - 1 if self._has_cap else NO_CAP

    def value(self, length: int) -> int:
        """The objective for a longest path. A pinned job may end later, in a break."""
        return max(int(end_at(self.problem.shop.clocks, 0, length)) - self._offset, self._floor)

    def offer(self, run: Run, brood: Brood) -> None:
        """Tell the run of a brood's best schedule. That row must not change afterwards."""
        best = int(brood.value.argmin())
        if (length := int(brood.value[best])) < TOO_LARGE:
            run.offer(self.value(length), partial(self.schedule, brood, best))

    def schedule(self, brood: Brood, row: int) -> Schedule:
        """The schedule in a timed row."""
        graph, size, machine = self.graph, len(self._node), None
        start = np.empty(size, np.int64)
        start[self._free] = start_at(
            self.problem.shop.clocks, 0, brood.start[row, graph.operations]
        )
        if graph.plant is not None:
            machine = np.empty(size, np.int32)
            machine[self._free] = self._machine[brood.option[row, graph.operations]]
        operation = np.empty(graph.n_nodes, np.int32)
        operation[graph.operations] = self._free
        return self.problem.schedule(start, operation[brood.listed[row]], machine)
