"""How a shop was read."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from fastsgs._formats.source import listed, quoted
from fastsgs._model.instance import Instance


@dataclass(frozen=True)
class TableRead:
    table: str  # "operations", "orders", ...
    place: str
    rows: int
    columns: dict[str, list[str]]  # The titles of each role; empty for a matrix.


@dataclass(frozen=True)
class LeftOut:
    kind: str  # "column", "sheet", or the kind of a name: "job", "machine", "family", "product".
    name: str
    place: str
    table: str | None  # In which it stands, unless it is a sheet.
    holds: str | None = None  # Of a column or sheet: "numbers", "dates", "units", "text", "hidden".
    nearest: str | None = None  # Of a name: the likeliest among the shop's.
    ignored: bool = False  # Whether the caller said so.


@dataclass(frozen=True, repr=False)
class ReadReport:
    """A shop, and how it was read. `print` it, or take `to_dict()`.

    Attributes
    ----------
    instance
        What `read` returns.
    """

    __module__ = "fastsgs"  # So that pickles name no private module.

    instance: Instance
    _tables: list[TableRead] = field(default_factory=list)
    _left_out: list[LeftOut] = field(default_factory=list)
    _notes: list[str] = field(default_factory=list)
    _warning: str | None = None
    _summary: Sequence[str] = ()  # The shop in a planner's words.

    @property
    def columns(self) -> dict[str, str | list[str]]:
        """Which column became what, as `{"orders.due": "Ship by"}`. It serves as `columns=`."""
        kinds = [each.table for each in self._tables]
        return {
            f"{each.table}.{role}": titles[0] if len(titles) == 1 else titles
            for each in self._tables
            if kinds.count(each.table) == 1
            for role, titles in each.columns.items()
        }

    def to_dict(self) -> dict[str, Any]:
        """`tables`, `time_unit`, `plan_start`, `summary`, `left_out`, `notes` and `warning`."""
        start = self.instance.plan_start
        return {
            "tables": [asdict(each) for each in self._tables],
            "time_unit": self.instance.time_unit,
            "plan_start": start and start.isoformat(" "),
            "summary": list(self._summary),
            "left_out": [asdict(each) for each in self._left_out],
            "notes": list(self._notes),
            "warning": self._warning,
        }

    def __str__(self) -> str:
        """The shop read back, a line a table, and what was left out. Empty without tables."""
        if not self._tables:
            return ""
        lines = [*self._summary, *map(_table_line, self._tables)]
        unit, start = self.instance.time_unit, self.instance.plan_start
        since = f", from {start.isoformat(' ', 'minutes')}" if start else ""
        lines.append(f"times: in {unit}{since}" if unit else "times: plain numbers, with no unit")
        groups: dict[tuple[str, str], list[str]] = {}
        for each in self._left_out:
            groups.setdefault((each.place, each.kind), []).append(each.name)
        for (place, kind), names in groups.items():
            limit = 100 if kind in ("column", "sheet") else 5
            lines.append(f"left out of {place}: {plural(kind, len(names))} {listed(names, limit)}")
        return "\n".join(lines + self._notes)

    def __repr__(self) -> str:
        return f"<ReadReport of {self.instance!r}>\n{self}".strip()


def plural(word: str, count: int) -> str:
    """'column' for one, and 'columns' for any other count."""
    return word if count == 1 else word.replace("family", "familie") + "s"


def _table_line(table: TableRead) -> str:
    roles = (
        role if titles == [role] else f"{role} = {' + '.join(map(quoted, titles))}"
        for role, titles in table.columns.items()
    )
    size = f"{table.rows:,} {plural('row', table.rows)}"
    return f"{table.table} in {table.place} ({size}): {', '.join(roles) or 'a matrix'}"
