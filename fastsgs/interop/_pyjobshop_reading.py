"""Finds the job shop in PyJobShop's wider model, and refuses all the rest."""

from collections.abc import Sequence
from dataclasses import fields
from itertools import pairwise
from typing import Any, NoReturn

import numpy as np

from fastsgs._model.calendars.calendar import Calendar
from fastsgs._model.clocks import worked
from fastsgs._model.core import core_of
from fastsgs._model.instance import Instance
from fastsgs._model.names import OBJECTIVES
from fastsgs.interop._machines import Line, lines_of


def _refuse(what: str) -> NoReturn:
    raise ValueError(f"{what}, which fastsgs cannot represent")


def _label(owner: str, index: int, item: Any) -> str:
    return f'{owner} {index} ("{item.name}")' if item.name else f"{owner} {index}"


class Routes:
    """The tasks in the order of operations, and for each job their alternatives and lags."""

    def __init__(self, data: Any) -> None:
        steps = [_step(data, task) for task in range(data.num_tasks)]
        before: list[set[int]] = [set() for _ in steps]
        for first, second, _ in data.constraints.end_before_start:
            if data.tasks[first].job != data.tasks[second].job:
                _refuse(f"task {second} follows task {first} of another job")
            before[second].add(first)
        chains = [_chain(j, job, before) for j, job in enumerate(data.jobs)]
        self.tasks = [task for chain in chains for task in chain]
        self.jobs = [[steps[task] for task in chain] for chain in chains]
        lags = dict.fromkeys((pair for chain in chains for pair in pairwise(chain)), 0)
        for first, second, delay in data.constraints.end_before_start:
            if delay < 0 or (delay and (first, second) not in lags):
                how = "a negative delay" if delay < 0 else "tasks in between, and a delay"
                _refuse(f"task {second} follows task {first} with {how} of {delay}")
            lags[first, second] = max(delay, lags.get((first, second), 0))
        self.lags = [[*(lags[pair] for pair in pairwise(chain)), 0] for chain in chains]
        if loose := set(range(len(steps))) - set(self.tasks):
            _refuse(f"{_label('task', min(loose), data.tasks[min(loose)])} is in no job")


def _step(data: Any, task: int) -> dict[int, int]:
    label, durations = _label("task", task, data.tasks[task]), {}
    for mode in (data.modes[index] for index in data.task2modes(task)):
        if len(mode.resources) != 1:
            _refuse(f"{label} needs {len(mode.resources)} resources")
        if mode.resources[0] in durations:
            _refuse(f"{label} has two modes on resource {mode.resources[0]}")
        durations[mode.resources[0]] = mode.duration
    return durations


def _chain(index: int, job: Any, before: list[set[int]]) -> list[int]:
    """A job's tasks in their one possible order."""
    waiting = {task: len(before[task]) for task in job.tasks}
    after: dict[int, list[int]] = {task: [] for task in waiting}
    for task in waiting:
        for earlier in before[task] & waiting.keys():
            after[earlier].append(task)
    chain, ready = [], [task for task, count in waiting.items() if not count]
    while len(ready) == 1:
        chain.append(ready.pop())
        for task in after[chain[-1]]:
            waiting[task] -= 1
            ready += [task] * (not waiting[task])
    if len(chain) < len(waiting):
        _refuse(f"the tasks of {_label('job', index, job)} form no chain of end_before_start")
    return chain


def _require_defaults(owner: str, items: Sequence[Any], understood: set[str]) -> None:
    """Goes by the dataclasses' fields, so that what a later PyJobShop adds is refused too."""
    blank = type(items[0])()
    for field in fields(blank):
        for index, item in enumerate(() if field.name in understood else items):
            if (value := getattr(item, field.name)) != getattr(blank, field.name):
                _refuse(f"{_label(owner, index, item)} has {field.name}={value!r:.60}")


def read_instance(data: Any) -> Instance:
    """The job shop that `data` holds."""
    from pyjobshop import MAX_VALUE, Machine

    for k, resource in enumerate(data.resources):
        if not isinstance(resource, Machine):
            _refuse(f"{_label('resource', k, resource)} is a {type(resource).__name__}")
    for field in fields(data.constraints):
        known = field.name in ("end_before_start", "setup_times")
        if not known and getattr(data.constraints, field.name):
            _refuse(f"the data has {field.name} constraints")
    routes = Routes(data)
    due = [None if job.due_date == MAX_VALUE else job.due_date for job in data.jobs]
    tasks = [data.tasks[task] for task in routes.tasks]
    ready, calendars = _calendars(data)
    instance = Instance(
        routes.jobs,
        machine_ready=ready or None,
        lags=routes.lags if any(map(any, routes.lags)) else None,
        calendars=calendars if any(calendars) else None,
        release_dates=[job.release_date for job in data.jobs],
        due_dates=due,
        _overdue=True,
        weights=[job.weight for job in data.jobs],
        n_machines=data.num_resources or None,
        job_names=_names(data.jobs),
        machine_names=_names(data.resources),
        operation_names=[task.name for task in tasks] if any(t.name for t in tasks) else None,
    )
    _require_defaults("job", data.jobs, {"weight", "release_date", "due_date", "tasks", "name"})
    _require_defaults("machine", data.resources, {"breaks", "name"})
    _require_defaults("task", data.tasks, {"job", "earliest_start", "allow_breaks", "name"})
    return _with_setups(instance, data, routes.tasks)


def _names(items: Sequence[Any]) -> list[str] | None:
    """PyJobShop's names may be empty or repeat; then the index tells them apart."""
    names = [item.name for item in items]
    if len(set(names) - {""}) == len(names):
        return names
    return [f"{name} #{i}".strip() for i, name in enumerate(names)] if any(names) else None


def _calendars(data: Any) -> tuple[list[int], list[Calendar | None]]:
    """A break from time 0 is its machine's ready time. Tasks must pause over the others."""
    ready: list[int] = []
    calendars: list[Calendar | None] = []
    for k, machine in enumerate(data.resources):
        closed, opens = sorted(machine.breaks), 0
        while closed and closed[0][0] == opens:
            opens = closed.pop(0)[1]
        ready.append(opens)
        calendars.append(Calendar(closed=closed) if closed else None)
        for mode in data.resource2modes(k) if closed else ():
            index = data.modes[mode].task
            if not data.tasks[index].allow_breaks:
                task, own = _label("task", index, data.tasks[index]), _label("machine", k, machine)
                _refuse(f"{task} must not pause over the breaks of {own} (allow_breaks=False)")
    return ready, calendars


def _with_setups(instance: Instance, data: Any, tasks: list[int]) -> Instance:
    """Earliest starts become ready times and initial setups."""
    shop, lines = core_of(instance).shop, lines_of(core_of(instance).shop)
    earliest = np.array([max(data.tasks[task].earliest_start, 0) for task in tasks])
    # Without a choice, numbering each machine's operations afresh keeps the tables small.
    family, ready = np.arange(len(tasks)), instance.machine_ready.copy()
    for line in lines:
        if not shop.has_choice:
            family[line.operations] = np.arange(len(line.operations))
        ready[line.machine] = max(ready[line.machine], earliest[line.operations].min())
    operation, host = shop.option_operation, shop.option_machine
    opening = worked(shop.clocks, host, earliest[operation]) - worked(
        shop.clocks, host, ready[host]
    )
    if not (data.constraints.setup_times or opening.max() > 0):
        return instance.replace(machine_ready=ready)

    shape = (instance.n_machines, family.max() + 1)
    initial, setups = np.zeros(shape, np.int64), np.zeros((*shape, shape[1]), np.int64)
    initial[host, family[operation]] = opening.clip(0)
    options = zip(host.tolist(), np.array(tasks)[operation].tolist(), strict=True)
    place = dict(zip(options, family[operation], strict=True))
    for k, first, second, duration in data.constraints.setup_times:
        if (k, first) in place and (k, second) in place:  # Other setups can never occur.
            setups[k, place[k, first], place[k, second]] = duration
    instance = instance.replace(
        families=core_of(instance).by_job(family.tolist()),
        setups=setups,
        initial_setups=initial if initial.any() else None,
        machine_ready=ready,
    )
    for line in lines_of(core_of(instance).shop):
        _check_setups(instance, line, data, tasks[line.operations[line.first.argmax()]])
    return instance


def _check_setups(instance: Instance, line: Line, data: Any, latest_task: int) -> None:
    if line.setup.any() and instance.calendars and instance.calendars[line.machine]:
        machine = _label("machine", line.machine, data.resources[line.machine])
        _refuse(f"{machine} has setups that may run in its breaks")
    if line.opens_by_detour() or (line.first.any() and data.objective.weight_total_setup_time):
        raise ValueError(
            f"{_label('task', latest_task, data.tasks[latest_task])} has an earliest_start that is "
            "neither its machine's ready time nor an initial setup; fastsgs has release dates "
            "only for jobs"
        )


def read_objective(data: Any) -> str | dict[str, int]:
    """The name of the one objective that `data` has, or the weight of each."""
    weights = {n.removeprefix("weight_"): w for n, w in vars(data.objective).items() if w}
    if others := [name for name in weights if name not in OBJECTIVES]:
        _refuse(f"the objective has {others[0]}")
    if not weights:
        _refuse("the objective is empty")
    return next(iter(weights)) if list(weights.values()) == [1] else weights
