"""Each lane's machines.

They are kept as one record for each machine and lane, which tiles fetch. With only a few, it is
faster to keep a vector a cell and to blend over all machines.
"""

from typing import Any, NamedTuple

from fastsgs._runtime.jit import inline
from fastsgs._runtime.memory import named, rows
from fastsgs._runtime.transfers import deposit, fetch
from fastsgs._runtime.vectors import Vec, like, where, width_of
from fastsgs._schemes.equations import inserts
from fastsgs._schemes.lanes.layout import Block
from fastsgs._schemes.placing import MACHINE_CELLS, Machine


class End(NamedTuple):
    """The end of a machine's sequence: the first cells of a `Machine`."""

    free: Vec
    row: Vec


@inline
def _blends(block: Block) -> bool:
    return block.tables.few_hosts if inserts(block.scheme) else block.tables.few_machines


@inline
def _host_at(hosts: Any, k: int) -> Machine:
    free, row, newest, room = hosts.free[k], hosts.row[k], hosts.newest[k], hosts.room[k]
    older = hosts.older_room[k], hosts.older_close[k]
    return Machine(free, row, newest, room, hosts.close[k], *older, hosts.shortest[k])


@inline
def reset_machines(block: Block) -> None:
    """Give every lane the machines of the starting point."""
    tables, cells, width = block.tables, rows(block.machines, block.never), width_of(block.never)
    initial, records = rows(tables.machines, MACHINE_CELLS), rows(block.machines, MACHINE_CELLS)
    for k in range(tables.n_machines + 1):
        if _blends(block):
            for at in range(k * MACHINE_CELLS, (k + 1) * MACHINE_CELLS):
                cells[at] = tables.machines[at]
        else:
            for lane in range(width):
                records[k * width + lane] = initial[k]


@inline
def end_of(block: Block, k: Vec) -> End:
    """Of machine k in each lane; void for the dummy."""
    if not _blends(block):
        return End(*fetch(block.machines, k, 2, MACHINE_CELLS, True))
    ends, number = named(block.machines, k, Machine), like(0, k)
    end = End(number, number)
    for i in range(block.tables.n_machines):
        end, number = where(k == number, End(ends.free[i], ends.row[i]), end), number + 1
    return end


@inline
def set_end(block: Block, k: Vec, end: End) -> None:
    """For a scheme that does not insert: the machine's other cells are void afterwards."""
    if not _blends(block):
        deposit(block.machines, k, end, MACHINE_CELLS, True)
        return
    ends, number = named(block.machines, k, Machine), like(0, k)
    for i in range(block.tables.n_machines):
        ends.free[i], ends.row[i] = where(k == number, end, End(ends.free[i], ends.row[i]))
        number += 1


@inline
def host_of(block: Block, k: Vec) -> Machine:
    """For a scheme that inserts: machine k in each lane; void for the dummy."""
    if not _blends(block):
        return Machine(*fetch(block.machines, k, MACHINE_CELLS, MACHINE_CELLS, True))
    hosts, number = named(block.machines, k, Machine), like(0, k)
    host = _host_at(hosts, 0)
    for i in range(1, block.tables.n_machines):
        number += 1
        host = where(k == number, _host_at(hosts, i), host)
    return host


@inline
def set_host(block: Block, k: Vec, host: Machine) -> None:
    """The reverse of `host_of`."""
    if not _blends(block):
        deposit(block.machines, k, host, MACHINE_CELLS, True)
        return
    hosts, number = named(block.machines, k, Machine), like(0, k)
    for i in range(block.tables.n_machines):
        # `shortest` is last, and never changes.
        rows(block.machines, k)[i * MACHINE_CELLS] = where(k == number, host, _host_at(hosts, i))[
            :-1
        ]
        number += 1
