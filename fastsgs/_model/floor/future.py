"""What the future inherits from the past: the record, and the problem that is left to solve."""

from collections.abc import Collection
from typing import Any

import numpy as np

from fastsgs._arrays import Array, frozen
from fastsgs._model.clocks import end_at, start_at, worked
from fastsgs._model.details import Progress, details_of, with_details
from fastsgs._model.floor.gone import awaited, gone_work
from fastsgs._model.floor.machines import machine_states
from fastsgs._model.floor.past import Past
from fastsgs._model.floor.planned import as_planned
from fastsgs._model.floor.record import OPEN, RUNNING, Record, with_record
from fastsgs._model.floor.underway import setups_under_way
from fastsgs._model.instance import Instance
from fastsgs._model.intake import FlatJobs
from fastsgs._model.pins import Problem, problem_after, units_free
from fastsgs._model.shop import NO_FAMILY
from fastsgs._model.times import from_ticks
from fastsgs._model.timing import Timing


class Future:
    """The shop after its past. The `stopped` operations are running, but free to move."""

    def __init__(
        self,
        past: Past,
        told: list[Progress],
        stopped: Collection[int] = (),
        *,
        setups_go_on: bool = True,
    ) -> None:
        self.past, self.stopped = past, np.array(sorted(stopped), np.int64)
        is_begun = past.status != OPEN
        is_begun[self.stopped] = False
        begun = np.flatnonzero(is_begun)
        keys = past.plan.operation, past.end, past.start, past.status == RUNNING, past.machine
        self.begun = begun[np.lexsort([key[begun] for key in keys])]
        gone = gone_work(past, told)
        states = machine_states(past, self.begun, self.stopped, gone)
        self._durations, rests = self._what_is_left(is_begun)
        machine, start, end, duration = (
            each[self.begun].astype(np.int64)
            for each in (past.machine, past.start, past.end, past.duration)
        )
        setup, setup_start = self._setups()
        self.record = Record(
            *(past.now, self.begun, machine, start, end, duration, setup, setup_start),
            job_ready=self._job_ready(awaited(past, gone)),
            machine_free=states.free,
            machine_family=states.family,
            setup_begun=np.zeros_like(states.free),
            left_in=states.left_in,
            rests=rests,
            overdue=past.overdue(),
        )
        self.instance, self.doubts = (
            self._changed(past.instance, states.initial_setups),
            states.doubts + self._doubt_limits(),
        )
        self._planned = self._as_planned()
        self.committed = self._usual = self.stopped[:0]
        if setups_go_on:
            under_way = setups_under_way(past, self.as_planned(), self.record, self.stopped)
            self.record, self.committed, self._usual = under_way

    def as_planned(self) -> Timing:
        """The record, then the stopped operations, and then the plan, feasible or not."""
        plan = self._planned
        return Timing(self.instance, plan.start, plan.listed, plan.machine, self.record)

    def _as_planned(self) -> Timing:
        start, machine = self.past.plan.start.copy(), self.past.plan.machine.copy()
        start[self.stopped], machine[self.stopped] = -1, self.past.machine[self.stopped]
        plan = self.past.plan._replace(start=start, machine=machine)
        return as_planned(self.instance, plan, self.record)

    def completed(self, timing: Timing) -> Timing:
        """A schedule of the rest, as one of the shop as it ran."""
        plan, order = self.past.plan, timing.not_begun(timing.order)
        firsts = order[np.diff(timing.machine[order], prepend=-1) != 0]
        stay = firsts[
            (timing.start == plan.start)[firsts] & (timing.machine == plan.machine)[firsts]
        ]
        told = timing.machine[np.intersect1d(stay, self._usual)].tolist()  # By these rows.
        left_in = self.record.left_in.items()
        record = self.record._replace(left_in={k: name for k, name in left_in if k not in told})
        return Timing(self.as_it_ran(), timing.start, timing.order, timing.machine, record)

    def as_it_ran(self) -> Instance:
        """The shop with the durations, machines and lags of the record, which it remembers."""
        record, core = self.record, self.past.core
        shop, option = core.shop, core.options(record.operations, record.machine)
        differs = (option < 0) | (self._durations[option] != record.duration)
        details, changes = details_of(self.past.instance), dict[str, Any]()
        if differs.any():
            odd, owner = record.operations[differs], shop.option_operation
            kept = ~np.isin(owner, odd) | np.isin(np.arange(len(owner)), shop.option_first[odd])
            machine, duration = shop.option_machine.copy(), self._durations.copy()
            machine[shop.option_first[odd]] = record.machine[differs]
            duration[shop.option_first[odd]] = record.duration[differs]
            changes["jobs"] = self._jobs(machine[kept], duration[kept], np.bincount(owner[kept]))
            if details.setup is not None:
                details = details._replace(setup=details.setup[kept])
        order = np.sort(record.operations)
        earlier = order[:-1][(np.diff(order) == 1) & (np.diff(shop.job[order]) == 0)]
        lag = shop.lag.copy()
        lag[earlier] = lag[earlier].clip(0, self.past.start[earlier + 1] - self.past.end[earlier])
        if (lag != shop.lag).any():
            changes["lags"] = from_ticks(lag.clip(0), core.scale)
        instance = self._with(self.instance, changes | self._limits_as_kept(lag.clip(0)))
        return with_details(with_record(instance, record, binding=False), details, progress=list)

    def _with(self, instance: Instance, changes: dict[str, Any]) -> Instance:
        if not changes:
            return instance
        return instance.replace(**changes, _scale=self.past.core.scale, _as_it_ran=True)

    def _limits_as_kept(self, lag: Array) -> dict[str, Any]:
        """The arguments of `Instance` without the limits that the record breaks."""
        past, shop, limits = self.past, self.instance, self.past.core.shop.limits
        if limits is None:
            return {}
        has_begun = self.record.holds(shop.n_operations)
        start, end = np.where(has_begun, past.start, np.inf), np.where(has_begun, past.end, np.inf)
        pairs = np.stack(limits.arcs, axis=1)
        early = (end + lag)[pairs[:, 0]] > start[pairs[:, 1]]
        changes: dict[str, Any] = {"precedences": pairs[~early]} if early.any() else {}
        took = np.where(has_begun, past.end - past.start, 0)
        odd = has_begun & ((took != past.duration) | (took != past.core.shop.duration))
        if (limits.uninterrupted & odd).any():
            changes["uninterrupted"] = np.flatnonzero(limits.uninterrupted & ~odd)
        for what, broken in (
            ("earliest_starts", start < limits.earliest),
            ("deadlines", has_begun & (end > limits.deadline)),
        ):
            kept = {o: time for o, time in getattr(shop, what).items() if not broken[o]}
            changes |= {what: kept} if kept != getattr(shop, what) else {}
        return changes

    def _doubt_limits(self) -> list[str]:
        """Running work cannot be moved, so a limit that it breaks is only told of."""
        past, limits = self.past, self.past.core.shop.limits
        if limits is None:
            return []
        running = self.begun[past.status[self.begun] == RUNNING]
        pauses = limits.uninterrupted & (past.end - past.start > past.duration)
        broken = {
            "end after its deadline": past.end > limits.deadline,
            "pause, though it must not": pauses,
        }
        return [
            f"{past.name_some(running[wrong[running]])} is running, and will {what}"
            for what, wrong in broken.items()
            if wrong[running].any()
        ]

    def _jobs(self, machine: Array, ticks: Array, choices: Array) -> FlatJobs:
        core = self.past.core
        return FlatJobs(
            np.diff(core.shop.job_first), machine, from_ticks(ticks, core.scale), choices
        )

    def _what_is_left(self, is_begun: Array) -> tuple[Array, Array]:
        """The duration of each option, and the operations of which only a rest is to be done."""
        past, shop = self.past, self.past.core.shop
        durations = shop.option_duration.copy()
        cut = np.flatnonzero(~is_begun & ~np.isnan(past.left))
        cut = cut[past.left[cut] != past.full_duration(cut)]
        share = np.full(len(is_begun), np.nan)
        share[cut] = past.left[cut] / past.full_duration(cut).clip(1)
        changed = np.flatnonzero(~np.isnan(share)[shop.option_operation])
        whole = durations[changed].clip(1)
        durations[changed] = np.ceil(whole * share[shop.option_operation[changed]] - 1e-6)
        return durations, np.union1d(cut, self.stopped)

    def _changed(self, instance: Instance, initial_setups: Array | None) -> Instance:
        """With the work that is left, the machines' states, and no release after a job's start."""
        core, past, changes = self.past.core, self.past, dict[str, Any]()
        shop, first = core.shop, core.shop.job_first[:-1]
        if (self._durations != shop.option_duration).any():
            choices = np.diff(shop.option_first)
            changes["jobs"] = self._jobs(shop.option_machine, self._durations, choices)
        if initial_setups is not None:
            changes["initial_setups"] = initial_setups
        began = np.where(past.status[first] == OPEN, np.inf, past.start[first]).clip(0)
        if (began < shop.release).any():
            changes["release_dates"] = np.minimum(began, shop.release) / core.scale
        return self._with(instance, changes)

    def _setups(self) -> tuple[Array, Array]:
        """Of the begun operations, with their starts: as planned, or the shop's if they fit."""
        past, begun, shop = self.past, self.begun, self.past.core.shop
        plan, machine, start = past.plan, past.machine[begun], past.start[begun]
        leads = np.diff(machine, prepend=-1) != 0
        free = np.where(leads, -np.inf, np.roll(past.end[begun], 1))
        left_in = np.where(leads, NO_FAMILY, np.roll(shop.family[begun], 1))
        own = past.own(begun, start)
        room = own - past.own(begun, np.where(leads, start.clip(max=0), free))
        setup = np.where(machine == plan.machine[begun], plan.setup[begun], np.nan)
        setup = np.where(
            np.isnan(setup), past.core.setup_ticks(machine, left_in, shop.family[begun]), setup
        )
        since = plan.setup_start[begun]
        stands = (start == plan.start[begun]) & (machine == plan.machine[begun])
        stands &= (since >= free) & (since + setup <= start)
        setup = np.where(stands, setup, np.minimum(setup, room.clip(0))).astype(np.int64)
        fitted = np.minimum(start_at(shop.clocks, machine, own - setup), start)
        return setup, np.where(stands, since, fitted).astype(np.int64)

    def _job_ready(self, back: Array) -> Array:
        past, shop = self.past, self.past.core.shop
        count = np.bincount(shop.job[self.begun], minlength=len(back))
        last = shop.job_first[:-1] + count - 1
        ready = np.where(count > 0, past.end[last] + shop.lag[last], shop.release)
        ready = np.maximum(ready, np.where(last + 1 < shop.job_first[1:], back, 0))
        ready[shop.job[self.stopped]] = past.now
        return frozen(ready.clip(0).astype(np.int64))


def problem_of(timing: Timing, committed: Array) -> Problem:
    """What is left after a record and the `committed` operations. Its schedules hold the record.

    Kernels know a machine's family only from its last operation, if that is one of its own. Where
    that does not serve, as after a setup under way, the initial setups stand for the family.
    """
    instance, record, core = timing.instance, timing.record, timing.core
    assert record is not None
    is_set_up, is_last = record.setup_begun > 0, np.diff(record.machine, append=-1) != 0
    is_stray = is_last & (core.options(record.operations, record.machine) < 0)
    is_set_up[record.machine[is_stray]] = True
    if is_set_up.any():
        family = np.where(is_set_up, record.machine_family, NO_FAMILY)
        machines, families = np.arange(instance.n_machines), np.arange(instance.n_families)
        table = core.setup_times(machines[:, None], family[:, None], families)
        instance = instance.replace(initial_setups=table, _scale=core.scale, _as_it_ran=True)
        record = record._replace(
            machine_family=np.where(is_set_up, NO_FAMILY, record.machine_family)
        )
    twin = with_record(instance, record, binding=True)
    problem = problem_after(Timing(twin, timing.start, None, timing.machine), committed, record.now)
    if limits := problem.shop.limits:  # A setup under way holds what its family needs.
        limits = limits._replace(unit_free=units_free(timing, committed))
        problem = problem._replace(shop=problem.shop._replace(limits=limits))
    return problem


def may_move(past: Past) -> list[int]:
    """Those reported running on a closed machine, if they could end sooner on another."""
    shop, found = past.core.shop, []
    running = np.flatnonzero((past.status == RUNNING) & past.is_sure & (past.left > 0))
    for o in running.tolist():
        options = np.arange(*shop.option_first[o : o + 2])
        machines, k = shop.option_machine[options], past.machine[o]
        opens = worked(shop.clocks, machines, shop.machine_free[machines].clip(past.now))
        share = past.left[o] / max(past.full_duration(np.array([o]))[0], 1)
        ends = end_at(
            shop.clocks, machines, opens + np.int64(share * shop.option_duration[options])
        )
        is_closed = start_at(shop.clocks, machines, opens)[machines == k] > past.now
        if is_closed.any() and (ends[machines != k] < past.end[o]).any():
            found.append(o)
    return found
