"""Pads shops to one size, and stacks their tables into arrays with a row a shop.

A job that is added is finished from the start, and an added machine or option is never used.
"""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from fastsgs._arrays import Array, frozen
from fastsgs._model.core import core_of
from fastsgs._model.formulas.terms import books_of
from fastsgs._model.instance import Instance
from fastsgs._model.names import INSERTING
from fastsgs._model.pins import pin
from fastsgs._model.shop import NO_DUE
from fastsgs._schemes.episodes.kernel import Shops
from fastsgs._schemes.episodes.terms import SLACK, fixed_part
from fastsgs._schemes.layout import NEVER
from fastsgs._schemes.measures import Targets
from fastsgs._schemes.placing import MACHINE_CELLS, Machine
from fastsgs._schemes.queued.layout import Partial, Tables
from fastsgs._schemes.queued.tables import new_state, tables_of
from fastsgs._schemes.queued.terms import desk_size


def stack_of(instance: Instance) -> Hashable:
    """Equal for shops that can be stacked."""
    core, clocks = core_of(instance), core_of(instance).shop.clocks
    kind = core.shop.is_plain, clocks and clocks.shared, core.shop.anticipatory
    return *kind, core.scale, core.weight_scale


def _rows(arrays: Sequence[Array], padding: int = 0) -> Array:
    rows = np.zeros((len(arrays), max(map(len, arrays))), arrays[0].dtype)
    if padding:
        rows.fill(padding)
    for row, array in zip(rows, arrays, strict=True):
        row[: len(array)] = array
    return rows


def _stacked(parts: Sequence[Any]) -> Any:
    """Named tuples of arrays, padded with zeros. Of numbers and flags, the least stands."""
    if isinstance(first := parts[0], tuple):
        return type(first)(*map(_stacked, zip(*parts, strict=True)))
    return frozen(_rows(parts)) if isinstance(first, np.ndarray) else first and min(parts)


def _tables(shops: Sequence[Instance], scheme: int) -> Tables:
    each = [tables_of(pin(shop), False) for shop in shops]
    tables, dummies = _stacked(each), np.array([[len(own.options) - 1] for own in each])
    options, dummy = tables.options.copy(), int(dummies.max())
    options["successor"][options["successor"] == dummies] = dummy
    job_next = _rows([own.job_next for own in each], dummy)
    if (plant := tables.plant) is not None:
        plant = plant._replace(first_seat=frozen(np.maximum.accumulate(plant.first_seat, axis=1)))
    machines = tables.machines.copy()
    if scheme not in INSERTING:  # Then no gap is worth keeping, which spares the cache.
        Machine(*machines.reshape(-1, MACHINE_CELLS).T).shortest[:] = NEVER
    return tables._replace(
        options=frozen(options), machines=frozen(machines), job_next=frozen(job_next), plant=plant
    )


def _fixed(shop: Instance, terms: Array) -> Array:
    table = np.zeros((len(core_of(shop).shop.option_machine) + 1, len(terms)))
    for at in np.flatnonzero(terms >= SLACK).tolist():
        table[:-1, at] = fixed_part(shop, terms[at])
    return table.ravel()


def stacked(shops: Sequence[Instance], scheme: int, terms: Array) -> Shops:
    """Shops of one `stack_of`, with what is needed to show the terms of these codes."""
    packed = [core_of(shop).shop for shop in shops]
    targets = _stacked([Targets(own.release, own.due, own.weight) for own in packed])
    return Shops(
        _tables(shops, scheme),
        _stacked([books_of(shop) for shop in shops]),
        targets._replace(due=frozen(_rows([own.due for own in packed], NO_DUE))),
        frozen(_rows([_fixed(shop, terms) for shop in shops])),
    )


def room_for(shops: Sequence[Instance], count: int) -> Partial:
    """For `count` schedules of any of these shops, close together so that the cache holds many."""
    each = [tables_of(pin(shop), False) for shop in shops]
    by_sizes = {
        (len(own.job_next), len(own.machines), len(own.options), own.steps, own.n_seats): own
        for own in each
    }
    blanks = [
        new_state(own, 1, _tight)._replace(desk=np.empty((1, desk_size(own, 0))))
        for own in by_sizes.values()
    ]
    state = Partial(
        *(
            np.zeros((count, max(row.size for row in rows)), rows[0].dtype)
            for rows in zip(*(blank[:-1] for blank in blanks), strict=True)
        )
    )
    # Steps write the machines, which nothing reads in a plain shop. So one row serves all.
    return state if each[0].plant else state._replace(machine=state.machine[0].copy())


def _tight(workers: int, size: int, dtype: Any) -> Array:
    return np.empty((workers, size + 1), dtype)
