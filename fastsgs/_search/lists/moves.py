"""Random changes of a list that begin at its cursor, and keep all arcs in order."""

from fastsgs._runtime.jit import inline
from fastsgs._runtime.memory import Record, View, advanced
from fastsgs._runtime.vectors import minimum
from fastsgs._schemes.layout import NOBODY
from fastsgs._schemes.queued.partial import copy_cells
from fastsgs._search.chance import below, field
from fastsgs._search.lists.layout import Task
from fastsgs._search.lists.parameters import IN_LIST, REASSIGNING


@inline
def _step(task: Task, options: View, at: int) -> Record:
    return task.tables.limits.steps[options[at]]


@inline
def _later_on(task: Task, options: View, size: int, machine: int, count: int) -> int:
    """The place of so many operations further on a machine, or of its last; 0 if it has none."""
    found = 0
    for at in range(1, size):
        if _step(task, options, at).machine == machine:
            found, count = at, count - 1
            if not count:
                break
    return found


@inline
def _other_option(task: Task, option: int, machine: int) -> int:
    """That on a machine if there is one, or for NOBODY any other."""
    steps, option_first = task.tables.limits.steps, task.tables.plant.option_first
    first, end = option_first[steps[option].operation], option_first[steps[option].operation + 1]
    if machine == NOBODY and end - first > 1:
        other = first + below(task.scratch.random, end - first - 1)
        return other + (other >= option)
    for other in range(first, end):
        if steps[other].machine == machine:
            return other
    return option


@inline
def _shift(task: Task, options: View, last: int, forwards: bool, drags: bool, mark: int) -> None:
    """Move the first operation behind the one at `last`, or that one before the first.

    It takes along all that its arcs demand and, if it `drags`, what those operations' machines do.
    """
    limits, s = task.tables.limits, task.scratch
    arcs_first, arcs = limits.before_first, limits.before
    if forwards:
        arcs_first, arcs = limits.after_first, limits.after
    origin, way = (0, 1) if forwards else (last, -1)
    moved, stayed, taken = 0, 0, advanced(s.saved, last + 1)
    for i in range(last + 1):
        option = options[origin + way * i]
        step = limits.steps[option]
        if (i == 0) | (s.marks[step.operation] == mark) | (s.machine_marks[step.machine] == mark):
            for at in range(arcs_first[step.operation], arcs_first[step.operation + 1]):
                s.marks[arcs[at]] = mark
            if drags & (i > 0):
                s.machine_marks[step.machine] = mark
            taken[moved], moved = option, moved + 1
        else:
            options[origin + way * stayed], stayed = option, stayed + 1
    for i in range(moved):
        options[origin + way * (stayed + i)] = taken[i]


@inline
def change(task: Task, options: View, size: int, mark: int) -> int:
    """Make a move in a list of `size` options. Returns how many it saved beforehand; 0 for none.

    An operation passes its neighbours on a machine, or some in the list, or changes its machine.
    """
    s, tables, bits = task.scratch, task.tables, below(task.scratch.random, 1 << 30)
    first, steps = options[0], tables.limits.steps
    count = 1 + (field(bits, 0, 3) * field(bits, 3, 3) * field(bits, 6, 2) >> 4)
    forwards, drags, kind = field(bits, 8, 1) > 0, field(bits, 9, 2) > 0, field(bits, 11, 4)
    if kind < REASSIGNING:
        first = _other_option(task, first, NOBODY)
    is_new = first != options[0]
    if len(tables.limits.holds) and kind >= 16 - IN_LIST:
        last = minimum(1 + below(s.random, count * len(s.heights) + 1), size - 1)
    else:
        last = _later_on(task, options, size, steps[first].machine, count)
    if not (last or is_new):
        return 0
    copy_cells(options, s.saved, last + 1)
    # Machines that are evenly loaded gain only by an exchange.
    if last and (field(bits, 15, 2) < 1 + is_new):
        left = steps[options[0]].machine if is_new and field(bits, 17, 2) else NOBODY
        options[last] = _other_option(task, options[last], left)
    options[0] = first
    if field(bits, 19, 1) or not is_new:
        _shift(task, options, last, forwards, drags, mark)
    return last + 1
