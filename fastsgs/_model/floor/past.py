"""Which operations have begun, where and when: as reported, and otherwise as planned.

Times are ticks, held as floats so that NaN can stand for an unknown one.
"""

from typing import Any

import numpy as np

from fastsgs._arrays import Array
from fastsgs._model.clocks import end_at, start_at, worked
from fastsgs._model.core import core_of
from fastsgs._model.details import Progress, details_of
from fastsgs._model.floor.matching import UNMATCHED
from fastsgs._model.floor.planned import TIMES, Planned, by_operation, in_ticks
from fastsgs._model.floor.record import DONE, OPEN, REST, RUNNING
from fastsgs._model.floor.reports import UNSAID, check_each, check_together, reports_of
from fastsgs._model.floor.running import work_left
from fastsgs._model.instance import Instance, on_grid
from fastsgs._model.judges.feasibility import InfeasibleError
from fastsgs._model.limits.layout import entries_of


class Past:
    """Today's operations at `now`. `status` is OPEN, RUNNING or DONE; open ones have no times.

    `export` is what the shop's own table says, and `actuals` go before that.
    """

    def __init__(
        self,
        instance: Instance,
        planned: Planned,
        now: float,
        export: list[Progress],
        actuals: list[Progress],
    ) -> None:
        self.instance = instance = _on_the_grid(instance, planned, now, export + actuals)
        self.core = core = core_of(instance)
        self.now, self.doubts = round(now * core.scale), list[str]()
        self.rows = in_ticks(planned, core.scale)
        self.plan = plan = by_operation(self.rows, instance.n_operations)
        self.reports = reports_of(instance, export + actuals)
        is_marked = (plan.status == RUNNING) | (plan.status == DONE)
        has_begun = (plan.start < self.now) | (is_marked & (plan.start == self.now))
        self.status = np.where(has_begun, np.where(plan.end > self.now, RUNNING, DONE), OPEN)
        self.machine, self.start, self.end = plan.machine.copy(), plan.start.copy(), plan.end.copy()
        self.is_sure = np.zeros(len(has_begun), bool)
        if self.reports.place:
            self._take_reports({row.operation for row in actuals})
        self._check_machines()
        self._doubt_steps()
        self._drop_what_cannot_have_begun()
        if self.is_sure.any():
            self._fit_guesses()
        self._measure()

    def name_some(self, operations: Any) -> str:
        """'operation 7 (job "A", step 20) and 3 more'."""
        more = f" and {len(operations) - 1:,} more" * (len(operations) > 1)
        return self.core.describe(int(operations[0])) + more

    def overdue(self) -> tuple[int, ...]:
        """The running operations that count as ending now; also by a plan made at this `now`."""
        is_same = self.rows.now is not None and round(self.rows.now * self.core.scale) == self.now
        is_kept = is_same & (self.plan.status == RUNNING) & (self.status == DONE) & ~self.is_sure
        is_running = (self.status == RUNNING) | is_kept
        return tuple(np.flatnonzero(is_running & (self.end == self.now)).tolist())

    def own(self, operations: Any, time: Any) -> Any:
        """What the clocks of these operations' machines show at `time`."""
        return worked(self.core.shop.clocks, self.machine[operations], np.int64(time))

    def full_duration(self, operations: Array) -> Array:
        """As the shop says; on a machine that is not one of their own, their shortest."""
        shop, option = self.core.shop, self.core.options(operations, self.machine[operations])
        return np.where(option < 0, shop.duration[operations], shop.option_duration[option])

    def share_left(self) -> Array:
        """Of each operation that has not begun; less than 1 where only a rest is to be done."""
        full = self.full_duration(np.arange(len(self.left))).clip(1)
        return np.nan_to_num(self.left / full, nan=1)

    def _take_reports(self, in_actuals: set[Any]) -> None:
        shop, reports, now = self.core.shop, self.reports, self.now
        told = np.array(sorted(reports.place))
        unplanned = told[self.machine[told] == UNMATCHED]
        self.machine[unplanned] = shop.option_machine[shop.option_first[unplanned]]
        self.machine = np.where(reports.machine == UNSAID, self.machine, reports.machine)
        expected = self.end.copy()
        moved = told[~np.isnan(reports.start[told]) & (reports.start != self.start)[told]]
        own_end = self.own(moved, reports.start[moved]) + self.full_duration(moved)
        expected[moved] = end_at(shop.clocks, self.machine[moved], own_end)
        is_listed = np.isin(np.arange(len(expected)), list(in_actuals))
        has_start, lacks_rest = ~np.isnan(reports.start), np.isnan(reports.remaining)
        cases = (
            (reports.status != UNSAID, reports.status),
            (reports.end > now, RUNNING),
            ((reports.end <= now) | (reports.remaining == 0), DONE),
            (has_start & lacks_rest & (expected <= now), DONE),
            (has_start | (is_listed & ~lacks_rest & (self.status != OPEN)), RUNNING),
        )
        reports.status[:] = np.select([case for case, _ in cases], [s for _, s in cases], UNSAID)
        self._overrule_export(is_listed)
        # An export's leftover pieces may be scrap, so its word that work is done goes first.
        reports.remaining[~is_listed & (reports.status == DONE)] = np.nan
        check_each(self.core, reports, now)
        check_together(self.core, reports, self.machine, now)
        self._doubt_open(~is_listed)
        self.status[(reports.remaining > 0) & (self.status == DONE)] = OPEN
        self.status = np.where(reports.status == UNSAID, self.status, reports.status)
        self.is_sure = (reports.status == RUNNING) | (reports.status == DONE)
        is_implied = self._precedes(self.is_sure)
        self.status[is_implied], self.is_sure = DONE, self.is_sure | is_implied
        unplanned = np.flatnonzero(is_implied & (self.machine == UNMATCHED))
        self.machine[unplanned] = shop.option_machine[shop.option_first[unplanned]]
        self._guess_times(expected)

    def _precedes(self, is_marked: Array) -> Array:
        """Whether a later step of each operation's job is marked."""
        shop, number = self.core.shop, np.arange(len(is_marked))
        last = np.maximum.reduceat(np.where(is_marked, number, -1), shop.job_first[:-1])
        return number < last[shop.job]

    def _overrule_export(self, in_actuals: Array) -> None:
        """Steps before one that has begun by the actuals are done, whatever the export says."""
        status = self.reports.status
        is_over = self._precedes(in_actuals & np.isin(status, (RUNNING, DONE)))
        is_stale = is_over & ~in_actuals & np.isin(status, (OPEN, RUNNING))
        status[is_stale], self.reports.end[is_stale] = DONE, np.nan

    def _doubt_open(self, in_export: Array) -> None:
        """An export may say "open" only because nobody has booked the work yet."""
        undone = np.flatnonzero(in_export & (self.reports.status == OPEN) & (self.status != OPEN))
        if undone.size:
            self.doubts.append(
                f"the shop's table says open for {undone.size:,} of the operations that the plan "
                f"had begun, so they are planned anew: {self.name_some(undone)}. If its status is "
                'out of date, ignore that column with columns="operations.status="'
            )

    def _guess_times(self, expected_end: Array) -> None:
        """A time that is not reported is the planned one, as far as its job's reports allow."""
        sure, reports = np.flatnonzero(self.is_sure), self.reports
        is_done = self.status[sure] == DONE
        told = np.stack([reports.start[sure], np.where(is_done, reports.end[sure], np.inf)], 1)
        guess = np.fmin(np.stack([self.start[sure], expected_end[sure]], 1), self.now)
        times = _rising(told.ravel(), guess.ravel(), self.core.job[sure].repeat(2))
        self.start[sure], self.end[sure] = times[::2], times[1::2]

    def _check_machines(self) -> None:
        if (lost := np.flatnonzero((self.status != OPEN) & (self.machine == UNMATCHED))).size:
            raise InfeasibleError(
                f"{self.core.describe(int(lost[0]))} has begun on a machine that the shop "
                "lacks; close that machine in the calendar instead, or delete finished operations"
            )

    def _doubt_steps(self) -> None:
        """If a begun job's steps were numbered anew, the wrong ones may count as begun."""
        rows = self.rows
        begun = np.unique(rows.job[(rows.start < self.now) & (rows.job != UNMATCHED)])
        if (jobs := begun[rows.has_new_steps[begun]]).size:
            more = f" and {len(jobs) - 1:,} more" * (len(jobs) > 1)
            self.doubts.append(
                f"the steps of {self.core.label('job', jobs[0])}{more} are not those of the plan, "
                "so the wrong ones may count as begun; give each step a number that it keeps from "
                'plan to plan, in a column that is read as the step (columns="step=TITLE")'
            )

    def _drop_what_cannot_have_begun(self) -> None:
        """A row of the plan gives way to a report, and to an earlier row."""
        reports = self.reports
        is_firm = (self.status == RUNNING) | ~np.isnan(np.fmin(reports.start, reports.end))
        firm = np.flatnonzero(self.is_sure & is_firm & (self.start < self.end))
        presumed = np.flatnonzero((self.status != OPEN) & ~self.is_sure)
        if self._is_consistent(np.concatenate([firm, presumed]), presumed):
            return
        presumed = presumed[np.lexsort((self.end[presumed], self.start[presumed]))]
        taken: dict[int, list[tuple[float, float]]] = {}  # On each machine, the latest first.
        for o in firm[np.argsort(-self.start[firm])].tolist():
            taken.setdefault(int(self.machine[o]), []).append((self.start[o], self.end[o]))
        ends = np.where(self.is_sure, self.end, np.inf).tolist()
        free, dropped, limits = [-np.inf] * self.instance.n_machines, [], self.core.shop.limits
        columns = presumed, self.instance.step[presumed], self.machine[presumed]
        columns += self.start[presumed], self.end[presumed]  # type: ignore[assignment]
        for o, step, k, start, end in zip(*(each.tolist() for each in columns), strict=True):
            spans = taken.get(k)
            while spans and spans[-1][1] <= start:
                spans.pop()
            is_busy = start < free[k] or (spans and spans[-1][0] < end)
            parts = limits.before[slice(*limits.before_first[o : o + 2])] if limits else ()
            is_early = (step and ends[o - 1] > start) or any(ends[part] > start for part in parts)
            if is_early or (is_busy and start < end):
                dropped.append(o)
            else:
                ends[o], free[k] = end, max(free[k], end)
        if dropped:
            self.status[dropped] = OPEN
            self.doubts.append(
                f"{self.name_some(dropped)} cannot have begun as planned, since the job or the "
                "machine was not free, and will be planned anew; if work was done, report it in "
                "actuals="
            )

    def _is_consistent(self, timed: Array, presumed: Array) -> bool:
        """Whether no `timed` operations overlap, and the `presumed` ones follow their jobs."""
        timed = timed[np.lexsort((self.end[timed], self.start[timed], self.machine[timed]))]
        overlaps = (np.diff(self.machine[timed]) == 0) & (
            self.start[timed[1:]] < self.end[timed[:-1]]
        )
        later = presumed[self.instance.step[presumed] > 0]
        earlier = later - 1
        if limits := self.core.shop.limits:
            place, entry = entries_of(limits.before_first, presumed)
            earlier, later = (
                np.append(earlier, limits.before[entry]),
                np.append(later, presumed[place]),
            )
        is_early = (self.status[earlier] == OPEN) | (self.end[earlier] > self.start[later])
        return not (overlaps.any() or is_early.any())

    def _fit_guesses(self) -> None:
        """Guessed times make room for the others on their machines, and then in their jobs."""
        begun, reports = np.flatnonzero(self.status != OPEN), self.reports
        times = np.stack([self.start, np.where(self.status == RUNNING, np.inf, self.end)], 1)
        is_guess = self.is_sure[:, None] & np.isnan(np.stack([reports.start, reports.end], 1))
        is_guess[self.status == RUNNING, 1] = False
        place = np.where(is_guess[:, 0], times[:, 1], times[:, 0])
        place = np.where(is_guess[:, 0] == is_guess[:, 1], times.mean(axis=1), place)
        place[self.status == RUNNING] = np.inf
        by_machine = begun[np.lexsort((place[begun], self.machine[begun]))]
        for line, owner in ((by_machine, self.machine), (begun, self.core.job)):
            told = np.where(is_guess[line], np.nan, times[line]).ravel()
            times[line] = _rising(told, times[line].ravel(), owner[line].repeat(2)).reshape(-1, 2)
        self.end = np.where(self.is_sure, times[:, 1], self.end)
        self.start = np.where(self.is_sure, np.minimum(times[:, 0], self.now), self.start)
        self.end[self.status == DONE] = self.end[self.status == DONE].clip(max=self.now)

    def _measure(self) -> None:
        """Sets each begun operation's working time, and what is left of the unfinished ones."""
        plan, reports, clocks = self.plan, self.reports, self.core.shop.clocks
        is_planned = (self.start == plan.start) & (self.machine == plan.machine)
        self.duration = np.where(is_planned & (self.end == plan.end), plan.duration, np.nan)
        other = np.flatnonzero((self.status == DONE) & np.isnan(self.duration))
        self.duration[other] = self._worked_in(other, self.start[other], self.end[other])
        self.left = np.where(plan.status == REST, plan.duration, np.nan)
        self.left = np.where(reports.remaining > 0, reports.remaining, self.left)
        overdue, edited = [], []
        for o in np.flatnonzero(self.status == RUNNING).tolist():
            one, k = np.array([o]), int(self.machine[o])
            full, done = (
                self.full_duration(one)[0],
                self._worked_in(one, self.start[one], self.now)[0],
            )
            whole = plan.duration[o] if k == plan.machine[o] and plan.status[o] != OPEN else full
            left = whole - done
            if is_planned[o] and plan.end[o] > self.now:
                left = work_left(self.instance, self.rows, plan.operation[o], self.now)
                done = max(plan.duration[o] - left, 0)
                if whole != plan.duration[o] and np.isnan(
                    np.fmin(reports.remaining, reports.end)[o]
                ):
                    edited.append(o)
            if reports.remaining[o] >= 0:
                left = reports.remaining[o]
            elif reports.end[o] >= self.now:
                left = self.own(o, reports.end[o]) - self.own(o, self.now)
            elif left <= 0:
                overdue.append(o)
            self.left[o] = left = max(left, 0)
            resumes = self.own(o, max(self.now, self.core.shop.machine_free[k]))
            self.end[o] = end_at(clocks, k, resumes + int(left)) if left else self.now
            self.duration[o] = done + left
        self._add_routing_setups()
        if overdue:
            self.doubts.append(
                f"{self.name_some(overdue)} is running past its time, and counts as ending now; "
                "report what is left in the column remaining"
            )
        if edited:
            self.doubts.append(
                f"{self.name_some(edited)} is running, and the shop gives it another duration "
                "than the plan; the plan's counts. Report what is left in the column remaining, "
                "or remaining quantity"
            )

    def _worked_in(self, operations: Array, start: Array, end: Any) -> Array:
        """A break in which work starts or ends was worked, whatever the calendar says."""
        clocks, machine = self.core.shop.clocks, self.machine[operations]
        first, last = self.own(operations, start), self.own(operations, end)
        time = last - first + np.minimum(start_at(clocks, machine, first), end) - start
        is_done = self.status[operations] == DONE
        if clocks is not None:  # That it is night now does not mean that a running one goes on.
            time = np.where(is_done | (last > first) | (time < end - start), time, 0)
        return time + (is_done & (last > first)) * (end - end_at(clocks, machine, last)).clip(0)

    def _add_routing_setups(self) -> None:
        """Pieces that are left of an open operation need its setup time, if the routing has one."""
        cut = np.flatnonzero((self.status == OPEN) & (self.reports.remaining > 0))
        if (setups := details_of(self.instance).setup) is not None:
            setup = np.rint(setups[self.core.options(cut, self.machine[cut])] * self.core.scale)
            self.left[cut] += setup * (self.left[cut] + setup <= self.full_duration(cut))


def _on_the_grid(instance: Instance, plan: Planned, now: float, told: list[Progress]) -> Instance:
    """An equal instance whose ticks hold the past."""
    rows = (np.fmin(plan.start, plan.setup_start) <= now) | (plan.status == REST)
    reported = np.array([(row.start, row.end, row.remaining, row.lag) for row in told], float)
    planned = (getattr(plan, name)[rows] for name in TIMES)
    times = np.concatenate([[now, *plan.ready.values()], reported.ravel(), *planned])
    return on_grid(instance, times[~np.isnan(times)], lambda _: "a time of the plan or actuals")[0]


def _rising(told: Array, guess: Array, owner: Array) -> Array:
    """The `told` times, and where they are NaN the nearest to `guess` that keeps them in order.

    The times of one owner stand together.
    """
    times, is_guess = np.where(np.isnan(told), guess, told).tolist(), np.isnan(told)
    follows = np.diff(owner) == 0
    for at in np.flatnonzero(is_guess[:-1] & follows)[::-1].tolist():
        times[at] = min(times[at], times[at + 1])
    for at in np.flatnonzero(is_guess[1:] & follows).tolist():
        times[at + 1] = max(times[at], times[at + 1])
    return np.array(times)
