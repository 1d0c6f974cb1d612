"""The titles that columns go by, and what else a title says: a unit, or so many pieces."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from fastsgs._formats.options import UNITS

# For each role, titles from the surest to the least sure; those between two bars rank alike.
_TITLES = {
    "job": "job | order, work order, production order, shop order, manufacturing order, wo, "
    "auftrag | batch, lot | fertigungsauftrag, auftragsnummer, prod order, mo",
    "product": "product, produkt, produit, producto | item, part, article, artikel, sku, "
    "material | routing, recipe",
    "machine": "machine, maschine | resource, work center, work centre, workstation, station, "
    "equipment, arbeitsplatz | line | machine group, eligible machines, alternative machines",
    "duration": "duration, dauer | processing time, process time, proc time, run time, "
    "operation time, op time, processing, bearbeitungszeit | time, minutes, mins, min, hours, "
    "hrs, seconds",
    "piece_time": "piece time, unit time, stuckzeit | cycle time, unit run time",
    "rate": "production rate, output rate, run rate, throughput, uph, pph",
    "speed": "speed, rate, output rate, production rate, throughput, geschwindigkeit, leistung",
    "per": "per, base quantity, base qty, basismenge",
    "quantity": "quantity, qty, menge | order quantity, order qty, operation quantity, pieces, "
    "pcs, stuckzahl, quantite, cantidad | lot size, batch size",
    "lag": "lag, lag time, time lag, move, move time, wait, wait time, waiting time, cooling, "
    "cooling time, drying time, curing time, transport, transport time, transfer time, "
    "transportzeit, liegezeit",
    "unit": "unit, time unit, uom, unit of measure, unit of time, einheit, zeiteinheit, "
    "duration unit, run time unit, run unit, setup unit, setup time unit, lag unit",
    "step": "step, schritt | sequence, seq, op seq, operation sequence, routing step, job step",
    "label": "step label",
    "family": "family, familie | setup family, setup group, setup class, setup type, "
    "changeover family, changeover group | product family",
    "release": "release | release date, release time, released | earliest start, "
    "earliest start date, ready, ready time, ready date, available from, not before | arrival, "
    "arrival time, arrival date",
    "due": "due | due date, due time, due by, due at | deadline, delivery date, liefertermin, "
    "endtermin",
    "waits_for": "waits for, wait for, predecessor, depends on, prerequisite, vorganger",
    "resource": "needs, operator, worker, tool, tooling, mould, mold, die, fixture, jig, "
    "second resource, secondary resource, bediener, werkzeug",
    "earliest_start": "step earliest start, operation earliest start, step not before",
    "deadline": "hard deadline, step deadline, must end by, must finish by",
    "uninterrupted": "no pause, uninterrupted, must not pause, non stop, no interruption",
    "during": "during, held during, needed during, needed for, held for, used for, when",
    "weight": "weight | job weight, priority weight, tardiness weight | importance",
    "count": "machine count, number of machines, no of machines, anzahl maschinen, "
    "parallel machines, machine capacity",
    "group": "group, gruppe | machine group, resource group, pool",
    "ready": "ready | ready time, ready at, ready from, available from, free from",
    "days": "days, day, weekdays, weekday, day of week, tage, wochentage",
    "period": "period",
    "date": "date, datum, fecha, data | work date, shift date, calendar date",
    "kind": "kind, type, art, typ, category | entry type, shift type, day type, event type",
    "weekday": "",  # These columns are known together.
    "from": "from, von | from family, family from, previous, previous family, prev, predecessor, "
    "from product, from job, from colour, from color, before",
    "to": "to, nach | to family, family to, next, next family, successor, to product, to job, "
    "to colour, to color, after",
    "setup": "setup | setup time, setup duration, changeover, changeover time, "
    "changeover duration, rustzeit",
    "status": "operation status, op status, step status | status | system status, state, "
    "zustand, estado, etat",
    "actual_start": "actual start, actual start time, actual start date, started at, ist start, "
    "ist beginn",
    "actual_machine": "actual machine, actual work center, actual work centre, actual resource",
    "actual_end": "actual end, actual end time, actual end date, actual finish, finished at, "
    "actual finish date, completed at, ist ende",
    "remaining": "remaining time, time remaining, time left, remaining duration, remaining work, "
    "restzeit",
    "remaining_quantity": "remaining quantity, remaining qty, quantity remaining, qty remaining, "
    "quantity left, qty left, open quantity, open qty, restmenge",
    "start": "start | start time, start date, begin, planned start",
    "end": "end | end time, end date, finish, finish time, planned end",
}
_IN_TABLE = {
    ("setups", "setup"): f"{_TITLES['setup']} | {_TITLES['duration']}",
    ("machines", "machine"): f"{_TITLES['machine'].rpartition('|')[0]} | name",
    ("machines", "count"): f"count, anzahl, {_TITLES['count']} | quantity, qty, units, copies",
    (
        "calendar",
        "from",
    ): "from, von | start, start time, start date, begin, shift start, break start, beginn | date",
    (
        "calendar",
        "to",
    ): "to, bis | end, end time, end date, until, finish, shift end, break end, ende",
    ("resources", "resource"): f"resource | name | crew, {_TITLES['resource']}",
    ("resources", "count"): "count, anzahl, units | quantity, qty, copies, available, number, "
    "capacity, how many, headcount",
    ("resources", "machine"): "machine, on machines, maschine | work center, work centre",
    ("actuals", "step"): f"{_TITLES['step']} | operation, op, vorgang",
    ("actuals", "status"): "status | state",
    ("actuals", "machine"): f"actual machine | {_TITLES['machine']}",
    ("actuals", "start"): "actual start | start, started | start time, start date, begin",
    ("actuals", "end"): "actual end, actual finish | end, ended | end time, end date, finish",
    ("actuals", "remaining"): "remaining | remaining time, time remaining, time left",
    ("actuals", "remaining_quantity"): "remaining quantity, remaining qty | quantity remaining, "
    "qty remaining, quantity left, qty left, restmenge",
}
# Titles that may mean something else, so that the cells decide.
_DOUBTFUL = {
    "step": "operation, op, oper, position, pos, task, stage, vorgang, order",
    "family": "product, product group, product type, group, type, class, category, colour, color, "
    "material, recipe, item, part, article, sku, tool",
    "count": "capacity, kapazitat",
}
_SUFFIX = re.compile(r"(id|name|number|num|no|nr|code|index|idx|s)$")
# Only a name may end in "ID" or "No.": a "Changeover ID" is no changeover time.
_NAMES = (
    *("job", "product", "machine", "actual_machine", "step", "label", "family", "group", "unit"),
    *("resource", "waits_for", "status", "days", "setups.from", "setups.to"),
)
_QUALIFIER = re.compile(
    r"[$€£%#]|\b(id|no|nr|number|code|max|maximum|minimum|limit|rate|cost|price|eur|usd|gbp|percent"
    r"|scrap|actual|labou?r|man|operators?|km|miles?|c|f|bar|rpm|kwh?)\b"
)
_COUNTS = ("setups", "changeovers", "moves", "transports")
_OPERATION = re.compile(
    r"(operation|op|oper|task|activity|process|vorgang|arbeitsgang)"
    r"(id|name|number|num|no|nr|code|type|description|desc|text|shorttext)?"
)
_TIMES = (
    "rate",
    "speed",
    *("duration", "piece_time", "release", "due", "setup", "lag", "ready", "period"),
    *("actual_start", "actual_end", "remaining", "earliest_start", "deadline"),
    *("start", "end", "calendar.from", "calendar.to", "calendar.days", "remaining"),
)
_PER = re.compile(
    r"(?P<before>[^\W\d]*)\.?\s*(?:/|\b(?:per|pro|je|par|por|na|a)\b|\b(?=each\b))\s*"
    r"(?P<count>1(?:[,. ]?0)*(?!\d))?\s*(?P<what>[^\W\d]*)\.?"
)
_PIECE = re.compile(r"(pc|pce|piece|unit|part|item|ea|each|stk|st|stuck|pieza|pz|szt|u)s?")
_RATE = re.compile(r"([^\W\d]*)\.?\s*(/|\b(?:per|pro|je|par|por|an?)\b)\s*([^\W\d]+)\W*$")
_AMOUNT = re.compile(r"qty|quantity|kg|g|t|tons?|tonnes?|lbs?|l|lit(re|er)s?|m|met(re|er)s?|ft")
_WHOLE = re.compile(r"(lot|los|batch|order|job|op|operation|setup|changeover|run|shift|week)s?")


class Title(NamedTuple):
    """What a title says."""

    key: str  # Folded, and without the rest.
    unit: str | None
    remark: str  # In brackets, if that is no unit.
    per: int | None  # The pieces that a time is for.
    is_qualified: bool = False  # Whether the remark changes the meaning, as "(max)" does.


def folded(text: str) -> str:
    """Only the letters and digits, in lower case and without accents."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", text).casefold())


def words_of(text: object) -> list[str]:
    """The folded words of a title or a cell, also those of "setupTime" and "setup_time"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(text)[:200])
    return list(map(folded, re.findall(r"[^\W_]+", unicodedata.normalize("NFC", spaced))))


@lru_cache(maxsize=4096)
def parsed(title: str) -> Title:
    """The parts of a title such as "Run time (min/100 pcs)", or of a unit such as "min/pc"."""
    title = unicodedata.normalize("NFKC", title[:200]).replace("UoM", "uom")
    title = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", title).casefold()
    title, per = _without_pieces(title)
    remark, inside = "", ""
    if bracket := re.search(r"[(\[]\s*(?:in )?(.*?)[)\]]", title):
        title, remark, inside = title.replace(bracket[0], " "), folded(bracket[1]), bracket[1]
    words = re.findall(r"[^\W_]+", title)
    units = [UNITS[word] for word in re.split("[ ,;]", inside) if word in UNITS]
    unit = UNITS.get(remark) or (units[0] if len(units) == 1 else None)
    if words and words[-1] in UNITS:
        unit = unit or UNITS[words[-1]]
        words = words[: -2 if words[-2:-1] == ["in"] else -1] or words
    remark = "" if remark in UNITS else remark
    return Title(folded("".join(words)), unit, remark, per, bool(_QUALIFIER.search(inside)))


def _without_pieces(title: str) -> tuple[str, int | None]:
    """After a unit of time, any word counts as a piece, in whichever language."""
    for found in _PER.finditer(title):
        what, count = folded(found["what"]), int(folded(found["count"] or "1"))
        is_counted = found["before"] in UNITS and what and not _WHOLE.fullmatch(what)
        if _PIECE.fullmatch(what) or ((is_counted or count > 1) and what not in UNITS):
            return f"{title[: found.end('before')]} {title[found.end() :]}", count
    return title, None


class Rate(NamedTuple):
    """What a title such as "Speed (kg/h)" says."""

    unit: str
    is_of_pieces: bool


@lru_cache(maxsize=4096)
def rate_in(title: str) -> Rate | None:
    """None unless the title ends in so much per unit of time. "Duration / min" is no rate."""
    found = _RATE.search(re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", title[:200]).casefold())
    if not found or found[3] not in UNITS or parsed(title).per:  # As "Time a piece / min".
        return None
    what = folded(found[1])
    is_of_pieces = bool(_PIECE.fullmatch(what))
    if is_of_pieces or _AMOUNT.fullmatch(what) or (found[2] != "/" and what not in UNITS):
        return Rate(UNITS[found[3]], is_of_pieces)
    return None


def rate_unit(title: str) -> str | None:
    """The unit of time in the title of a rate: "Speed (kg/h)", "output_kg_hr" or "UPH"."""
    words = words_of(title)
    if {"uph", "pph", "kgh", "tph", "hourly"}.intersection(words):
        return "hours"
    units = [UNITS[word] for word in words[-1:] if word in UNITS and word != "m"]
    return units[0] if units else None


def may_be_rate(title: str) -> bool:
    """In an unknown word, "Bottles/h" cannot be told from "Duration/h"."""
    words, key = words_of(title), parsed(title).key
    if (
        parsed(title).per
        or _rank_among(key, f"{_TITLES['duration']} | {_TITLES['piece_time']}") is not None
    ):
        return False
    is_per_time = rate_unit(title) and ("/" in title or _AMOUNT.fullmatch("".join(words[-2:-1])))
    rates = {
        "rate",
        "speed",
        "output",
        "throughput",
        "capacity",
        "uph",
        "pph",
        "leistung",
        "cadence",
    }
    return bool(is_per_time or rates.intersection(words))


def stem(title: object) -> str:
    """A title's key without "ID", "No." and their like."""
    return _SUFFIX.sub("", parsed(str(title)).key)


@lru_cache
def _ranks(titles: str) -> dict[str, int]:
    return {
        folded(title): rank
        for rank, group in enumerate(titles.split("|"))
        for title in filter(None, group.split(","))
    }


def _rank_among(key: str, titles: str, *, is_name: bool = False) -> float | None:
    ranks = _ranks(titles)
    if key in ranks:
        return ranks[key]
    short = _SUFFIX.sub("", key) if is_name else key.removesuffix("s")
    return ranks[short] + (0.6 if key.endswith("name") else 0.5) if short in ranks else None


def rank(title: object, table: str, role: str) -> float | None:
    """How surely a title means this role in this table: 0 is surest, and None not at all."""
    if not isinstance(title, str):
        return None
    key, unit, remark, per, is_qualified = parsed(title)
    is_name = role in _NAMES or f"{table}.{role}" in _NAMES
    if is_qualified and not is_name and not (role == "quantity" and remark in ("no", "number")):
        return None
    rate = rate_in(title) if table in ("operations", "machines") else None
    if rate or (per and table == "operations"):
        if _QUALIFIER.search(" ".join(word for word in words_of(title) if word != "rate")):
            return None
        if rate and role in ("rate", "speed"):
            return 10 if rate.is_of_pieces else _rank_among(key, _TITLES[role])
        return _rank_a_piece(key, unit) if role == "piece_time" and not rate else None
    if table == "operations" and (key in _COUNTS or (role == "rate" and not rate_unit(title))):
        return None
    if unit and role not in _TIMES and f"{table}.{role}" not in _TIMES:
        return None
    if role == "remaining" and unit and key == "remaining":
        return 0
    if role == "weight" and (per or _AMOUNT.fullmatch(remark)):
        return None
    found = _rank_among(key, _IN_TABLE.get((table, role)) or _TITLES[role], is_name=is_name)
    if found is None and table == "setups" and role in ("from", "to"):
        words = words_of(title)
        ends = {"from", "to"}.intersection(words)
        return 9 if ends == {role} and role in (words[0], words[-1]) else None  # As "from SKU".
    return found


def _rank_a_piece(key: str, unit: str | None) -> float | None:
    if any(_rank_among(key, _TITLES[role]) is not None for role in ("setup", "lag")):
        return None
    found = _rank_among(key, f"{_TITLES['piece_time']} | {_TITLES['duration']}, run")
    return 9 if found is None and unit else found


def may_mean(title: object, role: str) -> bool:
    """Whether this is a title such as "Operation" or "Colour", which its cells may give a role."""
    if not isinstance(title, str) or role not in _DOUBTFUL:
        return False
    key, unit, _, per, _ = parsed(title)
    return (
        not (unit or per) and _rank_among(key, _DOUBTFUL[role], is_name=role in _NAMES) is not None
    )


def names_operation(title: object) -> bool:
    """Whether this is a title such as "Operation", "Task name" or "Op. No."."""
    return bool(_OPERATION.fullmatch(folded(str(title))))
