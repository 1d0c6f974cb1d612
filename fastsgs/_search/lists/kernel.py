"""Anneals a list. A cursor sweeps over it, so that a move is timed only from where it begins."""

import math
from typing import Any, NamedTuple

from numba import int64

from fastsgs._runtime.jit import entry, inline, kernel
from fastsgs._runtime.memory import View, advanced, peek, unchecked
from fastsgs._runtime.vectors import maximum
from fastsgs._schemes.layout import NEVER, NOBODY
from fastsgs._schemes.limits.lists import time_step
from fastsgs._schemes.queued.partial import copy_cells
from fastsgs._search.chance import uniform
from fastsgs._search.costs import cost_at, nearness
from fastsgs._search.lists.layout import Score, Task
from fastsgs._search.lists.moves import change
from fastsgs._search.lists.parameters import MOVES_A_PLACE, SUSPECTS
from fastsgs._search.parameters import BLUR
from fastsgs._search.stability import piled


class Merit(NamedTuple):
    """Of a whole list, in the order in which the parts count."""

    missed: int
    value: float
    ends: float


class Outcome(NamedTuple):
    best: Merit
    steps: int  # The operations timed.
    is_feasible: bool  # The list that it leaves.


@inline
def _walk(
    clocks: Any, task: Task, cells: View, first: int, end: int, score: Score, trusted: int, cap: int
) -> tuple[Score, int]:
    """It gives up where a tail, from the place `trusted` on, shows a makespan above `cap`."""
    s, costs, steps = task.scratch, task.costs, task.tables.limits.steps
    cost, waived, makespan, lateness, missed, ends, busy = score
    setups = 0
    for at in range(first, end):
        step = steps[s.options[at]]
        start, setup, missed = time_step(clocks, task.tables, cells, s.ready, step, missed)
        s.start[step.operation], ready = start, s.ready[step.operation]
        if (at >= trusted) & (start + s.tail[step.operation] > cap):
            return score, at
        ends, busy, setups = ends + ready, busy + step.duration, setups + setup
        if step.ends_job:
            sink = costs.sinks[step.job]
            cost += cost_at(sink, ready)
            if sink.fine > 0 and ready > sink.due:
                cost += sink.fine
                waived += BLUR * sink.fine * nearness(ready - sink.due, costs.unit)
            makespan, lateness = maximum(makespan, ready), maximum(lateness, ready - sink.due)
    cost += costs.weights.setup * setups
    return Score(cost, waived, makespan, lateness, missed, ends, busy + setups), end


@kernel
def _timed(
    task: Task, cells: View, first: int, end: int, score: Score, trusted: int, cap: int
) -> tuple[Score, int]:
    """The score after the places from `first` to `end`, and the place that it got to."""
    if task.tables.limits.has_breaks:
        return _walk(task.tables.clocks, task, cells, first, end, score, trusted, cap)
    return _walk(None, task, cells, first, end, score, trusted, cap)


@kernel
def _resequenced(task: Task) -> int:
    s, costs, count = task.scratch, task.costs, 0
    for k in range(len(s.heights)):
        s.heights[k] = 0
    for at in range(len(s.options)):
        step = task.tables.limits.steps[s.options[at]]
        k, rank = costs.old_machine[step.operation], costs.old_rank[step.operation]
        count += k >= 0
        if k == step.machine:
            height = piled(advanced(s.piles, costs.pile_first[k]), s.heights[k], rank)
            count, s.heights[k] = count - (height - s.heights[k]), height
    return count


@inline
def _judged(task: Task, score: Score) -> tuple[Merit, float]:
    """A whole list's merit and energy."""
    weights, climate = task.costs.weights, task.climate
    value = score.cost + weights.makespan * score.makespan + weights.lateness * score.lateness
    if len(task.costs.old_rank):
        value += weights.resequencing * _resequenced(task)
    extra = (
        climate.penalty * score.missed + climate.haste * score.ends + climate.thrift * score.busy
    )
    return Merit(score.missed, value, score.ends), value + extra - score.waived


@inline
def _restart(task: Task, cells: View) -> Score:
    copy_cells(task.scratch.first_cells, cells, len(cells))
    weights = task.costs.weights
    return Score(0.0, 0.0, weights.makespan_floor, weights.lateness_floor, int64(0), 0.0, int64(0))


@kernel
def _whole(task: Task) -> Score:
    cells, size = task.scratch.trial_cells, len(task.scratch.options)
    return _timed(task, cells, int64(0), size, _restart(task, cells), size, int64(NEVER))[0]


@inline
def _in_order_of_time(task: Task) -> Score:
    """Sort the list by start, unless that costs. Only a resource for setups can make it cost."""
    s, steps, score = task.scratch, task.tables.limits.steps, _whole(task)
    energy = _judged(task, score)[1]
    copy_cells(s.options, s.saved, len(s.options))
    for at in range(len(s.options)):
        option = s.options[at]
        start, place = s.start[steps[option].operation], at
        while place and s.start[steps[s.options[place - 1]].operation] > start:
            s.options[place], place = s.options[place - 1], place - 1
        s.options[place] = option
    ordered = _whole(task)
    if _judged(task, ordered)[1] <= energy:
        return ordered
    copy_cells(s.saved, s.options, len(s.options))
    return score


@inline
def _look_back(task: Task) -> int:
    """Find the tails and the suspects, and count those."""
    suspects = 0
    s, limits, following = task.scratch, task.tables.limits, task.scratch.heights
    for k in range(len(following)):
        following[k] = NOBODY
    for at in range(len(s.options) - 1, -1, -1):
        step, rest = limits.steps[s.options[at]], 0
        for arc in range(
            limits.after_first[step.operation], limits.after_first[step.operation + 1]
        ):
            rest = maximum(rest, s.tail[limits.after[arc]])
        rest += step.lag
        suspicion = SUSPECTS * (s.ready[step.operation] - step.lag > step.deadline)
        if following[step.machine] != NOBODY:
            other = limits.steps[following[step.machine]]
            setup = task.tables.setups.values[step.row + other.column]
            rest = maximum(rest, setup + s.tail[other.operation])
            suspicion = maximum(suspicion, s.suspicion[other.operation] - 1)
            if limits.forbidden[step.row + other.column]:
                suspicion, s.suspicion[other.operation] = SUSPECTS, 1
        s.suspicion[step.operation], suspects = suspicion, suspects + (suspicion > 0)
        s.tail[step.operation], following[step.machine] = step.duration + rest, s.options[at]
    return suspects


@inline
def _kept(task: Task, new: Merit, best: Merit) -> Merit:
    """The better of the two. If that is the new one, the list becomes the best."""
    is_lower = new.value < best.value or (new.value == best.value and new.ends < best.ends)
    if new.missed < best.missed or (new.missed == best.missed and is_lower):
        copy_cells(task.scratch.options, task.scratch.best, len(task.scratch.best))
        return new
    return best


@inline
def _cap(task: Task, score: Score, allowed: float) -> int:
    """The makespan that rules a move out, where nothing else could make up for it."""
    weights = task.costs.weights
    if (
        score.cost + weights.lateness + weights.resequencing + score.missed > 0
        or not weights.makespan
    ):
        return NEVER
    slack = allowed + task.costs.unit * (task.climate.thrift + 8 * task.climate.haste)
    return score.makespan + int64(min(slack / weights.makespan, 1e18))


@entry
def anneal(given: Task) -> Outcome:
    """Improve `scratch.options`, and leave the best list that it passes in `scratch.best`."""
    task = unchecked(given, 0)
    s, climate, size = task.scratch, task.climate, len(task.scratch.options)
    best, steps, trials, score = Merit(NEVER, 0.0, 0.0), 0, 0, _restart(task, s.cells)
    while not steps or (steps < climate.work and not peek(climate.stop, 0)):
        score, prefix = _in_order_of_time(task), _restart(task, s.cells)
        (merit, energy), trusted, due = _judged(task, score), 0, uniform(s.random)
        best = _kept(task, merit, best)
        suspects = _look_back(task)
        steps += 4 * size
        rate = min(2.0 * (climate.work - steps) / size**2, MOVES_A_PLACE)
        for cursor in range(size):
            if suspects and s.suspicion[task.tables.limits.steps[s.options[cursor]].operation]:
                due += min(rate * size / suspects, 4.0 * SUSPECTS)
            due += rate / (1 + (suspects > 0))
            while due >= 1 and not peek(climate.stop, 0):
                due, trials, options = due - 1, trials + 1, advanced(s.options, cursor)
                changed = change(task, options, size - cursor, trials)
                if not changed:
                    continue
                allowed = -climate.temperature * math.log(uniform(s.random))
                copy_cells(s.cells, s.trial_cells, len(s.cells))
                reach, cap = maximum(trusted, cursor + changed), _cap(task, score, allowed)
                new, place = _timed(task, s.trial_cells, cursor, size, prefix, reach, cap)
                steps += place - cursor + changed + 10 + len(s.cells) // 8
                if place == size:
                    merit, tried = _judged(task, new)
                    best = _kept(task, merit, best)
                    if tried <= energy + allowed:
                        score, energy, trusted = new, tried, reach
                        continue
                copy_cells(s.saved, options, changed)
            prefix = _timed(task, s.cells, cursor, cursor + 1, prefix, size, int64(NEVER))[0]
    return Outcome(best, steps, score.missed == 0)
