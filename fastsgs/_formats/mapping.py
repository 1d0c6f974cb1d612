"""The caller's word on columns and sheets: which is what, and which to leave out."""

import json
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from fastsgs._formats.source import Source, quoted

PROGRESS = (
    "status",
    "actual_start",
    "actual_end",
    "remaining",
    "remaining_quantity",
    "actual_machine",
)
LIMITS = ("waits_for", "resource", "earliest_start", "deadline", "uninterrupted")
ROLES = {
    "operations": (
        *("job", "product", "step", "machine", "duration", "piece_time", "rate", "per", "quantity"),
        *("setup", "lag", "unit", "family", "release", "due", "weight", "count", "label"),
        *LIMITS,
        *PROGRESS,
    ),
    "orders": ("job", "product", "quantity", "family", "release", "due", "weight", *LIMITS),
    "machines": ("machine", "count", "group", "ready", "speed"),
    "calendar": ("machine", "days", "from", "to", "period", "date", "kind", "weekday"),
    "setups": ("from", "to", "setup", "machine", "unit"),
    "resources": ("resource", "count", "during", "machine"),
    "routes": (),
    "times": (),
    "plan": ("job", "step", "machine", "start", "end", "duration"),
    "actuals": (
        *("job", "step", "status", "machine", "start", "end", "remaining", "remaining_quantity"),
    ),
}
# For layouts with two meanings: the table, and the values that say which. None is any text.
READINGS = {
    "rows": ("operations", ("route", "choice")),
    "repeats": ("operations", ("once", "all")),
    "lists": ("operations", ("split", "whole")),
    "empty": ("operations", ("0",)),
    "fill": ("operations", None),
    "important": ("operations", ("larger",)),
    "clock": ("operations", ("h:mm", "m:ss")),
    "rate_unit": ("operations", ("seconds", "minutes", "hours", "days")),
    "plausible": ("operations", ("yes",)),
    "work": ("calendar", None),
    "closed": ("calendar", None),
    "own_shifts": ("calendar", ("add", "replace")),
    "overlap": ("calendar", ("add", "replace")),
}
ANY_MACHINE = "*"  # As the title of the operations' machine: each that the table of machines lists.
ANY_TABLE = ""
SKIPPING = (ANY_TABLE, "operations", "orders", "machines", "calendar")  # Where "skip" works.
_EVERY_ROLE = tuple(dict.fromkeys(role for roles in ROLES.values() for role in roles))
_ALIASES = {"routing": "operations", "routings": "operations"}
_NEXT_PAIR = re.compile(r",(?=[^,=]*=)")
_LINE = re.compile(r"""\s*["']?([\w. ]+?)["']?\s*[=:,;\t]\s*(.*?)\s*""")

Given = Mapping[str, object] | str | os.PathLike[str]
Pairs = Iterator[tuple[str, object]]


@dataclass(frozen=True)
class ColumnMap:
    """Titles by table and role. A role without a title is left out."""

    entries: Mapping[tuple[str, str], tuple[str, ...]] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.entries)

    def titles(self, table: str, role: str) -> tuple[str, ...] | None:
        """What the caller says for this table, or else for all; None if nothing."""
        return self.entries.get((table, role), self.entries.get((ANY_TABLE, role)))

    def said(self, reading: str) -> tuple[str, ...]:
        """The caller's values for one of `READINGS`, in lower case."""
        return tuple(map(str.casefold, self.entries.get((READINGS[reading][0], reading), ())))

    @property
    def is_any_machine(self) -> bool:
        """Whether every operation may run on any listed machine."""
        return ("operations", ANY_MACHINE) in self.entries

    def ignored(self, table: str = ANY_TABLE) -> set[str]:
        """The columns, sheets and names to leave out, in lower case. "*" is all that is unread."""
        lists = (self.entries.get((owner, "ignore"), ()) for owner in (table, ANY_TABLE))
        return {title.casefold() for titles in lists for title in titles}

    def over(self, other: "ColumnMap") -> "ColumnMap":
        """These entries, and those of `other` on which they are silent. Both may leave out."""
        entries = dict(self.entries)
        for (table, role), titles in other.entries.items():
            if role in ("ignore", "skip"):
                entries[table, role] = titles + entries.get((table, role), ())
            elif self.titles(table, role) is None:
                entries[table, role] = titles
        return ColumnMap(entries)


def column_map(given: Given | list[Given]) -> ColumnMap:
    """From a mapping, from text such as "job=Batch,orders.due=Ship by", a file, or several."""
    parts = given if isinstance(given, list) else [given]
    entries: dict[tuple[str, str], tuple[str, ...]] = {}
    for name, value in (pair for part in parts for pair in _pairs(part)):
        values = value if isinstance(value, list | tuple | set) else [value]
        titles = (str(title).strip() for title in values if title is not None)
        key = _key(name)
        entries[key] = (*entries.get(key, ()), *filter(None, titles))
        valid = READINGS[key[1]][1] if key[1] in READINGS else None
        if valid and (wrong := [text for text in entries[key] if text.casefold() not in valid]):
            raise ValueError(
                f"{key[1]} in columns= is {wrong[0]!r}; choose from {', '.join(valid)}"
            )
    for table in (ANY_TABLE, "operations"):
        if entries.get((table, "machine")) == (ANY_MACHINE,):
            del entries[table, "machine"]
            entries["operations", "machine"] = entries["operations", ANY_MACHINE] = ()
    return ColumnMap(entries)


def _pairs(given: Given) -> Pairs:
    if isinstance(given, Mapping):
        return _flattened(given)
    if isinstance(given, str | os.PathLike) and os.path.isfile(given):
        return _in_file(Source(given))
    if isinstance(given, str) and all("=" in pair for pair in _NEXT_PAIR.split(given)):
        return (pair.partition("=")[::2] for pair in _NEXT_PAIR.split(given))
    raise ValueError(
        f"columns= is {given!r}; it must give a title for each column's role, as in "
        '"job=Batch,due=Ship by", or be a file of such pairs'
    )


def _key(name: str) -> tuple[str, str]:
    table, _, role = name.strip().lower().replace(" ", "_").rpartition(".")
    table = _ALIASES.get(table, table)
    if table and table not in ROLES:
        raise ValueError(f"a table in columns= is {table!r}; choose from {', '.join(ROLES)}")
    if role in READINGS:
        return READINGS[role][0], role
    valid = (*ROLES[table], "sheet", "ignore") if table else (*_EVERY_ROLE, "ignore")
    valid += ("skip",) * (table in SKIPPING)
    if role not in valid:
        valid += tuple(name for name, (own, _) in READINGS.items() if table in (own, ANY_TABLE))
        owner = f" of the {table}" if table else ""
        raise ValueError(f"a role{owner} in columns= is {role!r}; choose from {', '.join(valid)}")
    return table, role


def _flattened(mapping: Mapping[str, object]) -> Pairs:
    for name, value in mapping.items():
        if isinstance(value, Mapping):
            yield from ((f"{name}.{role}", title) for role, title in value.items())
        else:
            yield str(name), value


def _in_file(source: Source) -> Pairs:
    """JSON, or a pair a line under optional headings such as [orders]."""
    if source.text.lstrip().startswith("{"):
        try:
            document = json.loads(source.text)
        except (ValueError, RecursionError) as error:
            raise source.error(f"this is not sound JSON ({error})") from None
        yield from _flattened(document)
        return
    prefix = ""
    for number, line in enumerate(source.text.split("\n"), 1):
        if heading := re.fullmatch(r"\s*\[\s*(\w+)\s*\]\s*", line):
            prefix = heading[1] + "."
        elif pair := _LINE.fullmatch(line):
            several = "=" in pair[2] and all("=" in part for part in _NEXT_PAIR.split(line))
            for name, title in (
                [part.partition("=")[::2] for part in _NEXT_PAIR.split(line)]
                if several
                else [(pair[1], pair[2])]
            ):
                if name.lower() != "role":  # The header of a file with two columns.
                    yield _checked(source, number, prefix + name.strip()), _unquoted(title)
        elif line.strip() and not line.lstrip().startswith("#"):
            raise source.error(f'{quoted(line)} must be a pair such as "job = Batch"', number)


def _checked(source: Source, line: int, name: str) -> str:
    try:
        _key(name)
    except ValueError as error:
        raise source.error(str(error), line) from None
    return name


def _unquoted(text: str) -> list[str]:
    """A title, bare or in quotation marks, or a list of titles as in TOML."""
    if re.fullmatch(r"""\[?\s*(("[^"]*"|'[^']*')\s*,?\s*)+\]?\s*(#.*)?""", text):
        return [title[1:-1] for title in re.findall(r""""[^"]*"|'[^']*'""", text)]
    return [text]
