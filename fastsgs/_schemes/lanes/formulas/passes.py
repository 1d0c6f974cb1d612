"""Runs batches under a formula in lanes."""

from typing import Any

from fastsgs._schemes.equations import has_pivot
from fastsgs._schemes.formulas.interpreter import Head
from fastsgs._schemes.lanes.formulas.tables import kernel_for, lane_rule
from fastsgs._schemes.lanes.layout import Task
from fastsgs._schemes.lanes.passes import LanePasses
from fastsgs._schemes.lanes.sizes import width_for
from fastsgs._schemes.lanes.tables import gaps_in_rows, new_scratch, tables_of
from fastsgs._schemes.layout import Batch

_WIDEST = 32  # Bits. Wider lanes gain too little to be worth their kernels.
_MOST_VALUES = 2**14  # Jobs times registers: each takes up to 512 bytes a worker.


class FormulaPasses(LanePasses):
    """The lane kernel for a formula in a plain shop."""

    def _cost_in(self, size: int) -> float:
        problem, scheme, rule, _ = self._setting
        instance, head = problem.instance, Head(*rule.formulas.heads.tolist())
        inputs, length = head.n_inputs, head.end - head.code
        share = min(1, 2 / instance.n_machines) if has_pivot(scheme) else 1
        rating = instance.n_jobs * 0.03 * (2 + inputs + share * length)
        books = head.loads * instance.n_machines * inputs * 0.02 * size / 16
        return super()._cost_in(size) + instance.n_operations * (rating + books) * 1e-9

    def _sizes_that_pay(self, rival_cost: float) -> list[int]:
        problem, _, rule, _ = self._setting
        if Head(*rule.formulas.heads.tolist()).families:
            return []
        if problem.instance.n_jobs * rule.formulas.n_registers > _MOST_VALUES:
            return []
        return [size for size in super()._sizes_that_pay(rival_cost) if size <= _WIDEST]

    def _prepare(self, batch: Batch) -> tuple[Any, Task]:
        (problem, scheme, keys, threads), size = self._setting, self.sizes[0]
        tables, rule = tables_of(problem, size), lane_rule(problem, keys, size, threads)
        gaps = gaps_in_rows([problem.instance], tables, scheme)
        room = new_scratch(tables, width_for(size), threads, gaps)
        return kernel_for(scheme, size), Task(tables, rule, batch, room)
