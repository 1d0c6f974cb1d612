"""Tells of unread columns that look like constraints, or like factors of the times."""

import re

import numpy as np

from fastsgs._formats.cells import name_of
from fastsgs._formats.source import quoted
from fastsgs._formats.tables.columns import Column, Table
from fastsgs._formats.tables.contents import TEXT, holding
from fastsgs._formats.tables.headers import printable
from fastsgs._formats.tables.plant.account import Account
from fastsgs._formats.tables.plant.limits.resources import ONLY_ON
from fastsgs._formats.tables.plant.names import labels_of, share_among, varies
from fastsgs._formats.tables.states import flag_of
from fastsgs._formats.tables.titles import rank, words_of

_LINKS = 'links jobs. If it names what its row waits for, give columns="waits_for={}"'
_PARENTS = "successor|parent|nachfolger"
_FEEDS = (
    "seems to name what waits for its row. Turn that round: list each assembly's parts in a column "
    'called "waits for"'
)
_WORKERS = (
    "names workers or tools, which the plan may use in two places at once unless you give "
    'columns="resource={}"'
)
_TITLES = {
    _WORKERS: "operator|worker"
    "|employee|staff|crew|team|personnel|person|technician|setter|labou?r|skill|resource|tool(ing)?"
    "|assigned|assignee|responsible"
    "|mou?ld|die|fixture|jig|mitarbeiter|bediener|werker|werkzeug|operateur|operario|outil|molde",
    _LINKS: "predecessor|depend[a-z]*|prerequisite|precedence|vorganger",
    _FEEDS: _PARENTS,
    'may tell which work must not pause. Mark that with x, in a column called "no pause"': "pause"
    "|pausable|continuous|(un)?interrupt[a-z]*|(non)?preempt[a-z]*|splittable|nonstop",
    "names other machines; list a choice in the column of machines": "alt|alternat[a-z]+|backup"
    "|eligible|ausweich[a-z]*",
    "ranks the jobs, but only numbers can be their weights": "prio[a-z]*|urgency|urgent|rush",
    "may hold work back or in place, but the plan does not": "lock(ed)?|frozen|fixed|pinned|hold"
    "|blocked|shortage|constraint|restriction",
}
_FACTOR = re.compile(
    "oee|eff|efficiency|yield|performance|productivity|utili[sz]ation|availability|uptime|scrap"
    "|effizienz|(nutzungs|leistungs|wirkungs|zeit)grad|ausbeute|ausschuss|rendement|eficiencia"
)
_WANTED = frozenset(("active", "enabled", "valid", "include", "open", "released", "aktiv"))


def doubt_constraints(table: Table, jobs: set[str], machines: set[str], account: Account) -> None:
    """Other columns of numbers and dates are listed as unread anyway."""
    for column in table.spare():
        if account.ignores(column.name, table.header.layout.table) or column.index in table.told:
            continue
        cause = _as_a_rival(column) or _as_a_factor(column)
        if cause is None and holding(column.cells) == TEXT:
            cause = _by_cells(column, jobs, machines) or _by_title(column) or _as_a_flag(column)
        if cause:
            account.doubt(
                f"{table.sheet.place()}: the unread column {quoted(column.name)} {cause}. To "
                f"leave it out on purpose, give {account.ignoring(column)}"
            )


def _as_a_rival(column: Column) -> str | None:
    """As "Lot" beside "Order": its title fits too, and it tells more rows apart."""
    table = column.table
    for role in ("job", "machine") if table.header.layout.table == "operations" else ():
        own = table.read_as(role)
        is_open = own and role not in table.header.given
        fits = is_open and rank(column.title, "operations", role) is not None
        if own and fits and varies(column.codes, own.codes):
            return (
                f"differs within one {quoted(own.name)}. If it is the {role}, give "
                f"{table.header.hint(role, column.name)}; a plan cannot heed both"
            )
    return None


def _as_a_factor(column: Column) -> str | None:
    is_titled = any(map(_FACTOR.fullmatch, words_of(column.name)))
    if is_titled and holding(str(cell or "").strip(" %") for cell in column.cells) == "numbers":
        return (
            "may change how long the work takes, but the times do not allow for it. To work it "
            'in, see "An efficiency" in docs/files.md'
        )
    return None


def _by_cells(column: Column, jobs: set[str], machines: set[str]) -> str | None:
    def names_others(role: str) -> bool:
        if (own := column.table.read_as(role)) is None:
            return False
        mine, other = (
            np.array([str(cell or "").strip() for cell in each.cells], object)[each.codes]
            for each in (own, column)
        )
        return bool(((other != mine) & (other != "")).any())

    if _share_listed(column, jobs) == 1 and names_others("job"):
        if any(re.fullmatch(f"({_PARENTS})s?", word) for word in words_of(column.name)):
            return _FEEDS
        return _LINKS.replace("links", "names other").format(printable(column.name))
    table, has_machines = column.table.header.layout.table, _share_listed(column, machines) > 0.5
    if has_machines and table == "operations" and names_others("machine"):
        return "names machines; list a choice in the column of machines"
    if has_machines and table == "resources":
        return (
            "names machines. If a resource fits only those, give its operations only those; if it "
            f'is needed only there, call the column "{ONLY_ON}"'
        )
    return None


def _share_listed(column: Column, known: set[str]) -> float:
    """As `share_among`, but a cell may also list several."""
    cells = labels_of(column.cells[:1000])
    listing = sum(known.issuperset(map(str.strip, re.split("[,;\n]", cell))) for cell in cells)
    return max(share_among(column, known), listing / max(len(cells), 1))


def _as_a_flag(column: Column) -> str | None:
    if len(column.cells) < 9 and set(map(flag_of, column.cells)) == {True, False}:
        is_wanted = not _WANTED.isdisjoint(words_of(column.name))
        cell = next(cell for cell in column.cells if flag_of(cell) != is_wanted)
        pair = printable(f"skip={column.name}:{name_of(cell)}")
        return f'marks some rows, which columns="{pair}" would leave out'
    return None


def _by_title(column: Column) -> str | None:
    """Or by a word in all its cells, as in "Worker 1" and "Worker 2"."""
    cells = [set(words_of(cell)) for cell in column.cells[:20] if cell]
    words = {*words_of(column.name), *(set.intersection(*cells) if cells[1:] else ())}
    for cause, pattern in _TITLES.items():
        if any(re.fullmatch(f"({pattern})s?", word) for word in words):
            if cause is _WORKERS and column.table.header.layout.table == "machines":
                return "tells of workers or tools; list their machines in a table of resources"
            if column.table.header.layout.table == "resources":
                return None
            is_a_label = column.table.read_as("machine") and "resource" in words
            if not is_a_label or varies(column.codes, column.table["machine"].codes):
                return cause.format(printable(column.name))
    return None
