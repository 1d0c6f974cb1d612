"""Where a job's time went."""

from bisect import bisect_right
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from fastsgs._arrays import Array
from fastsgs._model.clocks import worked
from fastsgs._model.details import details_of
from fastsgs._model.judges.limits import Holds, holds_of
from fastsgs._model.shop import NO_DUE
from fastsgs._model.times import from_ticks
from fastsgs._model.timing import Timing

_MOST_NAMED = 3
_MOST_AHEAD = 200  # In a list of all late jobs, which would otherwise take quadratic time.


@dataclass(frozen=True, repr=False)
class Explanation:
    """Where a job's time went. Print it for a few sentences. Times are in the shop's unit.

    Attributes
    ----------
    job
        Its number.
    flow_time
        From its release to its completion. The next five add up to it.
    work
        Its operations' durations, less any setup times of its routing.
    setups
        Its own setups, as far as it was there to wait for them.
    lags
        Transport, cooling and the like.
    closed
        The time that it spent at closed machines, waiting or paused.
    waiting
        The time that it waited for machines that were working, or on the shop's limits.
    waiting_for
        That time by machine, longest first.
    waiting_on
        The rest of it, by cause: the name of a resource, "parts" for precedences, "an earliest
        start", or "a long enough shift".
    behind
        For each of those machines, the time that it gave to each other job meanwhile.
    """

    __module__ = "fastsgs"  # So that pickles name no private module.

    job: int
    flow_time: float
    work: float
    setups: float
    lags: float
    closed: float
    waiting: float
    waiting_for: dict[int, float]
    waiting_on: dict[str, float]
    behind: dict[int, dict[int, float]]
    _text: str = field(compare=False)

    def __repr__(self) -> str:
        return self._text


class Delays:
    """Splits the time from each operation's arrival to the next one's."""

    def __init__(self, timing: Timing) -> None:
        self.timing, self.core = timing, timing.core
        shop, clocks, machine = timing.core.shop, timing.core.shop.clocks, timing.machine
        # A record may begin before the release, and a broken plan may go back in time.
        low, high = shop.release[shop.job], np.maximum(timing.completion, shop.release)[shop.job]
        start, end = timing.start.clip(low, high), timing.end.clip(low, high)
        following = np.append(start[1:], 0)
        following[shop.job_first[1:] - 1] = high[shop.job_first[1:] - 1]
        lag = np.minimum(shop.lag, (timing.end + shop.lag - end).clip(0))
        left = np.roll(np.minimum(end + lag, following), 1)
        left[shop.job_first[:-1]] = shop.release
        arrival = np.maximum(left, np.minimum(timing.arrival, start))
        self.arrival, own_start = worked(clocks, machine, arrival), worked(clocks, machine, start)
        setup = np.minimum(timing.setup, own_start - self.arrival)
        self.turn = own_start - setup
        work = np.minimum(timing.duration, end - start)
        in_routing = np.minimum(routing_setups(timing), work)
        self.parts = {
            "work": work - in_routing,
            "setups": setup + in_routing,
            "lags": np.minimum(end + lag, following) - end + arrival - left,
            "closed": end - arrival - work - (own_start - self.arrival),
            "waiting": self.turn - self.arrival,
        }
        self._for_parts = np.zeros_like(start)
        if shop.limits:
            self._for_parts = (arrival - left) * (np.diff(shop.limits.before_first) > 0)
            self.parts["lags"] -= self._for_parts
            self.parts["waiting"] += self._for_parts

    def of(self, job: int) -> Explanation:
        """For one job."""
        parts, waits, others = self._totals(job)
        behind = {k: self._behind(job, k) for k in waits}
        text = f"{self._whole(job, parts)} {self._waits(waits, behind)}".strip()
        for cause, ticks in list(others.items())[:_MOST_NAMED]:
            text += f" It waits {self._wait_on(job, cause, ticks)}."
        scale = self.core.scale

        def in_units(times: dict[Any, int]) -> dict[Any, Any]:
            return {key: from_ticks(ticks, scale) for key, ticks in times.items()}

        return Explanation(
            job=job,
            flow_time=from_ticks(sum(parts.values()), scale),
            **in_units(parts),
            waiting_for=in_units(waits),
            waiting_on=in_units(others),
            behind={k: in_units(jobs) for k, jobs in behind.items()},
            _text=text,
        )

    def cause(self, job: int) -> str:
        """What held a late job up, in a few words."""
        parts, waits, limits = self._totals(job)
        shop, causes = self.core.shop, []
        needed = parts["work"] + parts["lags"]
        if (short := int(shop.release[job] + needed - shop.due[job])) > 0:
            causes.append(f"due {self._span(short)} too soon for its own work")
        for k, ticks in list(waits.items())[:1]:
            behind = self._behind(job, k, _MOST_AHEAD)
            causes.append("waited " + self._wait(k, ticks, behind, "others"))
        for cause, ticks in list(limits.items())[:1]:
            is_worse = ticks > max(waits.values(), default=ticks)
            causes.insert(len(causes) - is_worse, "waited " + self._wait_on(job, cause, ticks))
        others = sorted([(parts["closed"], "closed time"), (parts["setups"], "setups")])
        causes += [f"{self._span(ticks)} of {words}" for ticks, words in others[::-1] if ticks]
        return "; ".join(causes[:2])

    def _operations(self, job: int) -> slice:
        return slice(*self.core.shop.job_first[job : job + 2])

    def _totals(self, job: int) -> tuple[dict[str, int], dict[int, int], dict[str, int]]:
        """Its parts, and its waiting by machine and by other causes."""
        own = self._operations(job)
        parts = {name: int(ticks[own].sum()) for name, ticks in self.parts.items()}
        waits, others = (self.turn[own] - self.arrival[own]), Counter[str]()
        for at, o in enumerate(range(own.start, own.stop) if self.core.shop.limits else ()):
            others["parts"] += int(self._for_parts[o])
            if (idle := self._idle(o)) > 0 and (cause := self._held_back_by(o)):
                others[cause] += idle
                waits[at] -= idle
        return parts, _longest_first(self.timing.machine[own], waits), dict((+others).most_common())

    def _idle(self, o: int) -> int:
        """How long an operation's machine has been free for it when its turn comes."""
        (machine, _, ends), at = self._lines, self._place[o]
        free = ends[at - 1] if at and machine[at - 1] == machine[at] else self.timing.own_opening[o]
        return int(self.turn[o] - max(free, self.arrival[o]))

    def _held_back_by(self, o: int) -> str | None:
        """The limit that let the operation go last."""
        timing, limits, (holds, by_operation, freed) = (
            self.timing,
            self.core.shop.limits,
            self._holds,
        )
        assert limits is not None
        times = {"an earliest start": limits.earliest[o]}
        for at in by_operation.get(o, ()):
            ends, begin = freed[holds.resource[at]], holds.begin[at]
            if last := bisect_right(ends, begin):
                name = timing.instance.resources[holds.resource[at]].name
                times[name] = ends[last - 1] + timing.start[o] - begin
        cause = max(times, key=times.__getitem__)
        since = worked(self.core.shop.clocks, timing.machine[o], times[cause])
        if limits.uninterrupted[o] and self.core.shop.has_calendars and since < timing.own_start[o]:
            return "a long enough shift"
        return cause if since > timing.own_start[o] - self._idle(o) else None

    @cached_property
    def _holds(self) -> tuple[Holds, dict[int, list[int]], dict[int, list[int]]]:
        """All holds, each operation's among them, and when each resource gets a unit back."""
        holds, by_operation, freed = (
            holds_of(self.timing, self.timing.order),
            dict[int, list[int]](),
            dict[int, list[int]](),
        )
        for at in np.argsort(holds.end).tolist():
            by_operation.setdefault(holds.operation[at], []).append(at)
            freed.setdefault(holds.resource[at], []).append(holds.end[at])
        return holds, by_operation, freed

    def _wait_on(self, job: int, cause: str, ticks: int) -> str:
        own = self._operations(job)
        parts = map(
            self.timing.last_part, (own.start + np.flatnonzero(self._for_parts[own])).tolist()
        )
        jobs = dict.fromkeys(self._name("job", self.core.job[o]) for o in parts if o is not None)
        source = f" from {_joined(list(jobs)[:_MOST_NAMED])}" if cause == "parts" and jobs else ""
        return f"{self._span(ticks)} for {cause}{source}"

    @cached_property
    def _lines(self) -> tuple[Array, Array, Array]:
        """Along the machines' order: each operation's machine, and its time with its setup."""
        timing, order = self.timing, self.timing.order
        return (
            timing.machine[order],
            (timing.own_start - timing.setup)[order],
            timing.own_end[order],
        )

    def _behind(self, job: int, k: int, most: int | None = None) -> dict[int, int]:
        """With `most`, only so many operations count, back from each of the job's."""
        machine, begins, ends = self._lines
        own, first = self._operations(job), np.searchsorted(machine, machine.dtype.type(k))
        ahead, ticks = [], []
        for o in own.start + np.flatnonzero(self.timing.machine[own] == k):
            at = slice(max(first, self._place[o] - (most or len(ends))), self._place[o])
            ahead.append(self.timing.order[at])
            ticks.append(np.minimum(ends[at], self.turn[o]) - begins[at].clip(self.arrival[o]))
        return _longest_first(self.core.job[np.concatenate(ahead)], np.concatenate(ticks))

    @cached_property
    def _place(self) -> Array:
        return np.argsort(self.timing.order)

    def _name(self, owner: str, index: int) -> str:
        names = self.core.names[owner]
        return names[index] if names else f"{owner} {index}"

    def _span(self, ticks: int) -> str:
        """'90 minutes', but '2.5 days' for 3,600 of them."""
        time, unit = ticks / self.core.scale, self.core.time_unit or ""
        for small, large, size in (
            ("seconds", "minutes", 60),
            ("minutes", "hours", 60),
            ("hours", "days", 24),
        ):
            if unit == small and time >= 3 * size:
                time, unit = time / size, large
        figure = f"{time:.2g}" if time < 1 else f"{time:.1f}".removesuffix(".0")
        return f"{figure} {unit[:-1] if figure == '1' else unit}".rstrip()

    def _whole(self, job: int, parts: dict[str, int]) -> str:
        core, completion = self.core, int(self.timing.completion[job])
        words = {"closed": "closed time"}
        told = [f"{self._span(t)} of {words.get(name, name)}" for name, t in parts.items() if t]
        when = f"is complete at {core.time_text(completion)}"
        if (due := int(core.shop.due[job])) != NO_DUE:
            when += f", {self._span(completion - due)} late" if completion > due else ", in time"
        label = core.label("job", job)
        return (
            f"J{label[1:]} {when}. From its release it takes {self._span(sum(parts.values()))}"
            f"{': ' + _joined(told) if told else ''}."
        )

    def _waits(self, waits: dict[int, int], behind: dict[int, dict[int, int]]) -> str:
        named = list(waits.items())[:_MOST_NAMED]
        return " ".join(f"It waits {self._wait(k, ticks, behind[k])}." for k, ticks in named)

    def _wait(self, k: int, ticks: int, behind: dict[int, int], others: str = "") -> str:
        jobs = [self._name("job", job) for job in list(behind)[:_MOST_NAMED]]
        jobs += [others or f"{len(behind) - len(jobs):,} more"] * (len(behind) > len(jobs))
        text = f"{self._span(ticks)} for {self._name('machine', k)}"
        return f"{text}, behind {_joined(jobs)}" if jobs else text


def routing_setups(timing: Timing) -> Array:
    """The part of each operation's duration that its routing calls a setup time, in ticks."""
    core, setups = timing.core, details_of(timing.instance).setup
    if setups is None:
        return np.zeros_like(timing.start)
    option = core.options(np.arange(len(timing.start)), timing.machine)
    return np.minimum(np.rint(setups[option] * core.scale).astype(np.int64), timing.duration)


def _longest_first(owner: Array, ticks: Array) -> dict[int, int]:
    owners, which = np.unique(owner[ticks > 0], return_inverse=True)
    totals = np.zeros(len(owners), np.int64)
    np.add.at(totals, which, ticks[ticks > 0])
    order = np.argsort(-totals, kind="stable")
    return dict(zip(owners[order].tolist(), totals[order].tolist(), strict=True))


def _joined(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
