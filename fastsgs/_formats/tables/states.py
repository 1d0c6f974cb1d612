"""What a cell says of its row: that its work is done or running, or plain yes or no."""

import re
from functools import lru_cache

from fastsgs._formats.tables.titles import folded, words_of

DONE, RUNNING, OPEN, DROPPED = "done", "running", "open", "dropped"

_STATES = {  # Of a cell with several words, the first of these that it holds counts.
    DROPPED: "cancell?ed|onhold|hold|blocked|obsolete|inactive|deleted|storniert|gesperrt|annulee?"
    "|cancelad[oa]",
    RUNNING: "running|started|begun|inprogress|inprocess|inwork|wip|partial|partially|partly|pcnf"
    "|truck|inarbeit|begonnen|encours|encurso|incorso",
    DONE: "done|complete|completed|finished|closed|cnf|teco|ruck|fertig|erledigt|abgeschlossen"
    "|terminee?|(termin|cerr)ad[oa]|completat[oa]|concluid[oa]|gereed|zakonczon[aey]",
    OPEN: "open|new|released|rel|planned|scheduled|firm|ready|waiting|queued|pending|todo|crtd"
    "|not(started|done|complete|completed|finished)|frei|freigegeben|offen|lancee?",
}
_YES = frozenset(("yes", "y", "true", "x", "1", "ja", "j", "oui", "si", "sim", "tak", "wahr"))
_NO = frozenset(("no", "n", "false", "0", "", "nein", "non", "nao", "nee", "nie", "falsch"))


@lru_cache(maxsize=256)
def state_of(cell: object, *, by_words: bool = True) -> str | None:
    """DONE, RUNNING, OPEN or DROPPED, or None. `by_words` reads a cell such as "CNF PRT REL"."""
    text = str(cell or "")[:100]
    words = words_of(text) if by_words else []
    for candidates in ([folded(text)], words * ("not" not in words)):
        for state, pattern in _STATES.items():
            if any(re.fullmatch(pattern, word) for word in candidates):
                return state
    return None


def flag_of(cell: object) -> bool | None:
    """Whether a cell says yes, as "x" and 1 do; an empty one says no. None if it is no flag."""
    text = "" if cell is None or cell != cell else str(cell)[:100].strip().removesuffix(".0")
    if text in ("✓", "✔", "☑", "✅") or folded(text) in _YES:
        return True
    return False if folded(text) in _NO else None
