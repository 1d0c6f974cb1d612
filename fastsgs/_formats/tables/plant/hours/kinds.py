"""Whether a calendar's row is working time or closed, as far as its words say."""

import re
from functools import lru_cache
from typing import NamedTuple

from fastsgs._formats.cells import name_of
from fastsgs._formats.tables.columns import Column, Table
from fastsgs._formats.tables.contents import TEXT, holding
from fastsgs._formats.tables.plant.account import Account
from fastsgs._formats.tables.states import flag_of
from fastsgs._formats.tables.titles import words_of

# EXTRA comes on top of the shifts, whichever those are. OPENED too, and a saved shop says so.
WORK, EXTRA, OPENED, CLOSED = "work", "extra", "opened", "closed"

_WORDS = {
    CLOSED: "break|lunch|meal|coffee|tea|[a-z]*pause|holiday|vacation|maintenance|downtime|down"
    "|breakdown|repair|shutdown|outage|closed|closure|off|stop|cancell?ed|unavailable|no|not|non"
    "|nonworking|reason|cause|feiertage?|[a-z]*ferien|urlaub|wartung|storung|stillstand|ferie|festivo",
    OPENED: "opened",
    EXTRA: "overtime|ot|extra|additional|uberstunden|mehrarbeit|(sonder|zusatz)schicht",
    WORK: "shift|roster|work|working|workday|open|available|production|regular|normal|early|late"
    "|night|morning|afternoon|evening|[a-z]*schicht(en)?|fruh|spat|nacht|arbeitszeit|turno|equipe",
}
_NEUTRAL = re.compile(r"\w|\d+|is|time|hours?|[a-z]*day|weekend|weekly|daily|planned|public|bank")


class Kind(NamedTuple):
    """What a row's words say."""

    meaning: str | None = None
    is_stated: bool = False  # By the caller or a cell, and not just by a title.
    puzzle: str | None = None  # A cell that might change the meaning, but is not understood.


def _meanings(text: object) -> tuple[list[str], bool]:
    """The strongest first; and whether the text has no other words."""
    found, is_pure = set(), True
    for word in words_of(text):
        own = [name for name, words in _WORDS.items() if re.fullmatch(f"({words})s?", word)]
        found.update(own)
        is_pure &= bool(own or _NEUTRAL.fullmatch(word))
    return [meaning for meaning in _WORDS if meaning in found], is_pure


@lru_cache(maxsize=256)
def _of_title(title: object) -> str | None:
    """None for "Shifts and holidays", and for the "No" of "Shift No"."""
    found = _meanings(" ".join(word for word in words_of(title or "") if word != "no"))[0]
    return found[0] if found and (len(found) == 1 or CLOSED not in found) else None


class Kinds:
    """The words of one table: in its name, its titles, and its cells of text."""

    def __init__(self, table: Table, account: Account) -> None:
        self._table, self._given = table, account.options.columns
        sheet = table.sheet
        ends = (column.title for role in ("from", "to") for column in table.titled(role))
        self._name = sheet.title or sheet.source.stem or ""
        self._titles = set(map(_of_title, (self._name, *ends)))
        self._columns = table.titled("kind")
        if self._given.titles("calendar", "kind") is None:
            self._columns += [c for c in table.spare() if holding(c.cells) == TEXT or _is_flag(c)]
        self._flags = {column.index for column in self._columns if _is_flag(column)}
        self._texts = [column.parsed(name_of) for column in self._columns]
        self._words = [list(map(_meanings, texts)) for texts in self._texts]

    def of_row(self, at: int, *, is_dated: bool) -> Kind:
        """Dates mostly close, and times of day are mostly work: the other needs more proof."""
        cells: set[str | None] = set()
        titles, puzzle = set(self._titles), None
        for column, texts, words in zip(self._columns, self._texts, self._words, strict=True):
            text, (found, is_pure) = texts[column.codes[at]], words[column.codes[at]]
            title = _of_title(column.title)
            if said := self._said(text):
                self._table.take(column, "kind")
                return Kind(said, True)
            if column.index in self._flags:
                found = [title] if title and flag_of(text) else [CLOSED] * (title == WORK)
                (cells if is_dated else titles).update(found)
            elif found and (is_pure or found[0] == EXTRA or (is_dated and found[0] == CLOSED)):
                cells.add(found[0])
            elif text:
                titles.add(title)
                is_odd = column.what == "kind" if is_dated else CLOSED in found
                puzzle, found = text if is_odd else puzzle, []
            if found:
                self._table.take(column, "kind")
        said = self._said(self._name) or self._said("dates" * is_dated) or self._said("*")
        if said and not cells - {WORK if is_dated else said}:  # A row's own word goes first.
            return Kind(said, True)
        ranked = [
            (CLOSED, cells),
            (OPENED, cells),
            (EXTRA, cells),
            (CLOSED, titles),
            (EXTRA, titles),
        ]
        ranked.insert(5 if is_dated else 3, (WORK, cells))
        for meaning, source in (*ranked, (WORK, titles)):
            if meaning in source:
                return Kind(meaning, source is cells, None if source is cells else puzzle)
        return Kind(puzzle=puzzle)

    def _said(self, text: str) -> str | None:
        return next((m for m in (CLOSED, WORK) if text.casefold() in self._given.said(m)), None)


def _is_flag(column: Column) -> bool:
    return (
        bool(_of_title(column.title))
        and "shift" not in words_of(column.name)
        and all(flag_of(cell) is not None for cell in column.cells)
    )
