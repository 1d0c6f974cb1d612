"""From a formula's graph to the short program that kernels interpret.

The machine has an accumulator and registers, each a row of many candidates' values. Register 0
holds ones. An instruction's operand is a register times a factor.

A program has two stages. The static one runs once for each option, and leaves its *columns* in
the registers from 1 on. The other runs at each step, and finds the columns there again.
"""

from typing import NamedTuple

from fastsgs._model.formulas import graph as op
from fastsgs._model.formulas.graph import BY_SHOP, BY_STEP, ONE, Graph, Value
from fastsgs._model.formulas.terms import CHANGING, DRAW

MAX_REGISTERS = 1024

Instruction = tuple[float, int, int]  # The factor, the operator and the register.


class Stage(NamedTuple):
    inputs: list[str]  # The names whose values go into the registers after the columns.
    code: list[Instruction]


class Program(NamedTuple):
    static: Stage
    step: Stage
    n_columns: int
    n_uniform: int  # This many of the first columns are the same for all options.
    n_registers: int
    # The weights of start, setup and the only column, if the value is just that sum.
    linear: tuple[float, float, float] | None

    @property
    def has_noise(self) -> bool:
        return CHANGING[DRAW] in self.step.inputs


def _stage(graph: Graph, nodes: list[int], columns: list[int], root: Value) -> tuple[Stage, int]:
    """Code that works out `nodes`, and leaves `root` in the accumulator; and its registers."""
    inputs = [node for node in nodes if graph.nodes[node][0] == op.NAME]
    register = {node: at for at, node in enumerate([ONE, *columns, *inputs])}
    fixed = size = 1 + len(columns) + len(inputs)
    code: list[Instruction] = []
    for at, node in enumerate(columns, 1):
        if register[node] != at:  # An input that is a column as it stands.
            code += [(1.0, op.LOAD, register[node]), (1.0, op.STORE, at)]
    steps = [(node, *graph.nodes[node]) for node in nodes if graph.nodes[node][0] != op.NAME]
    steps.append((-1, op.LOAD, root, op.UNUSED))
    last_use, held, spare = dict[int, int](), -1, list[int]()
    for at, (node, operator, a, b) in enumerate(steps):
        if b[0] == held and operator in (op.ADD, op.MULTIPLY, op.EQUAL, op.UNEQUAL):
            steps[at] = node, operator, b, a
            a, b = b, a
        last_use[b[0]] = at
        if a[0] != held:
            last_use[a[0]] = at
        held = node
    held = -1
    for at, (node, operator, a, b) in enumerate(steps):
        if a[0] != held:
            code.append((a[1], op.LOAD, register[a[0]]))
        elif a[1] != 1:
            code.append((a[1], op.MULTIPLY, ONE))
        if operator != op.LOAD:
            code.append((b[1], operator, register[b[0]]))
        for part in {a[0], b[0]}:
            if last_use.get(part) == at and register[part] >= fixed:
                spare.append(register[part])
        if node in last_use and node not in register:
            register[node] = spare.pop() if spare else size
            size = max(size, register[node] + 1)
        if node in register:
            code.append((1.0, op.STORE, register[node]))
        held = node
    return Stage([graph.nodes[node][1] for node in inputs], code), size


def program_of(graph: Graph, root: Value) -> Program:
    """Only what `root` depends on is worked out."""
    weights = None if graph.pace[root[0]] == BY_STEP else (0.0, 0.0, root[1])
    if parts := graph.linear(root):
        start, setup, root = parts
        weights = start[1], setup[1], root[1] * (root[0] != ONE)
        for part in (start, setup):
            root = graph.apply(op.ADD, root, part) if part[1] else root
    needed, kept = {root[0]}, {root[0]}
    for node in range(root[0], ONE, -1):
        operator, a, b = graph.nodes[node]
        if node in needed and operator != op.NAME:
            needed.update((a[0], b[0]))
            if graph.pace[node] == BY_STEP:
                kept.update((a[0], b[0]))
    pace, nodes = graph.pace, sorted(needed - {ONE})
    static = [node for node in nodes if pace[node] != BY_STEP]
    columns = sorted((node for node in static if node in kept), key=pace.__getitem__)
    first, first_size = _stage(graph, static, columns, op.UNUSED)
    second, second_size = _stage(graph, [n for n in nodes if pace[n] == BY_STEP], columns, root)
    if (size := max(first_size, second_size)) > MAX_REGISTERS:
        raise ValueError(
            f"the formula needs {size:,} values at once; the limit is {MAX_REGISTERS:,}"
        )
    uniform = sum(pace[node] == BY_SHOP for node in columns)
    return Program(first, second, len(columns), uniform, size, weights)
