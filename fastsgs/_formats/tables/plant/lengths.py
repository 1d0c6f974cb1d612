"""One column of lengths of time: its unit, its pieces, and whether it holds rates or clocks."""

import datetime
import re
from collections.abc import Container
from typing import NamedTuple

import numpy as np

from fastsgs._arrays import Array
from fastsgs._formats.cells import CellError, name_of
from fastsgs._formats.options import UNITS
from fastsgs._formats.source import quoted
from fastsgs._formats.tables.columns import Column, Table
from fastsgs._formats.tables.contents import holding
from fastsgs._formats.tables.plant.account import Account
from fastsgs._formats.tables.quantities import NOTHING, NUMBER, SECONDS, Notation, Times
from fastsgs._formats.tables.titles import may_be_rate, parsed, rate_in, rate_unit
from fastsgs._model.dates import SECONDS_PER_UNIT

RUNS = ("duration", "piece_time", "rate")
_UNIT_OF = {"setup": "setup", "lag": "lag", "run": "run", "duration": "run"}
_TWO_PARTS = re.compile(r"\s*\d+:\d\d\s*")
_MINUTES_SECONDS = ("mmss", "mss", "minsec")
# What a time's title may have in brackets, beside a unit.
_HARMLESS = re.compile("[hms]*|minsec|plan(ned)?|standard|est(imated)?|total|decimal")
_NOT_ONLY_TIME = ("m", "s", "d")  # Metres, small, and dozens too.


class Length(NamedTuple):
    """A column of times."""

    times: Times
    per: Array  # The pieces that each row's time is for; 0 if it is for the whole order.


def holds_rates(column: Column) -> bool:
    """By its role, or by a title such as "Pcs/hr"."""
    return column.what == "rate" or (column.what in RUNS and bool(rate_in(str(column.title))))


def length_of(
    column: Column, notation: Notation, units: Column | None, required: bool, account: Account
) -> Length:
    """A column of times or rates, with the column that gives each row's unit."""
    table, is_run = column.table, column.what in RUNS
    if holds_rates(column):
        return Length(paces(column, notation, account, required=required), np.ones(len(table)))
    _doubt_title(column, account)
    times = by_clock(notation.lengths(column, required=required), account)
    pieces = parsed(str(column.title)).per or (column.what == "piece_time" or table.has("per"))
    per = np.full(len(table), float(pieces) * is_run)
    if units is None:
        return Length(times, per)
    seconds, own = np.array(units.parsed(_unit), float).reshape(-1, 2)[units.codes].T
    return Length(times.in_units(seconds), np.where(np.isnan(own), per, own * is_run))


def _doubt_title(column: Column, account: Account) -> None:
    header, title = column.table.header, parsed(column.name)
    is_open = account.options.columns.titles("operations", "rate") != ()
    if column.what in RUNS and may_be_rate(column.name) and is_open:
        account.doubt(
            f"{header.sheet.place()}: {quoted(column.name)} was read as a time. If it is a rate, "
            f"such as pieces an hour, give {header.hint('rate', column.name)} instead; "
            'if not, add columns="rate="'
        )
    if not (title.unit or _HARMLESS.fullmatch(title.remark) or column.what in header.given):
        account.guess(column, column.what, f"the {column.what}, whatever its brackets say")


def paces(column: Column, notation: Notation, account: Account, *, required: bool = False) -> Times:
    """A rate, such as pieces an hour, as a time a piece."""
    rates, title = notation.plain_numbers(column, required=required), str(column.title)
    if (wrong := rates.value <= 0).any():
        raise column.error("that is a rate, so it must be more than 0", rates.row_of(wrong))
    if parsed(title).per:
        account.doubt(
            f"{column.table.sheet.place()}: {quoted(column.name)} was read as a rate, though its "
            "title speaks of a time a piece; for that, the role is piece_time"
        )
    unit = account.said("rate_unit") or rate_unit(title)
    if unit is None and (own := account.options.time_unit):
        account.either(
            column.table.sheet.place(),
            f"{quoted(column.name)} states no unit, and was read as so much in one of the {own}",
            "rate_unit",
            {own: "that is right", "minutes" if own == "hours" else "hours": "it goes by those"},
        )
    kind = np.where(rates.kind == NOTHING, NOTHING, SECONDS if unit else NUMBER)
    return Times(column, kind, SECONDS_PER_UNIT.get(unit or "", 1) / rates.value, unit)


def by_clock(times: Times, account: Account) -> Times:
    """07:30 is hours and minutes, unless the caller or a title such as "(mm:ss)" says otherwise."""
    column, title = times.column, parsed(str(times.column.title))
    if not (times.kind == SECONDS).any():
        return times
    is_text = np.array([type(c) is str and bool(_TWO_PARTS.fullmatch(c)) for c in column.cells])
    is_typed = np.array(
        [isinstance(cell, datetime.time | datetime.timedelta) for cell in column.cells]
    )
    is_typed &= not (np.nan_to_num(times.value[is_typed]) % 60).any()  # Typed in as 7:30.
    said = account.said("clock") or ("m:ss" if title.remark in _MINUTES_SECONDS else None)
    if said == "m:ss":
        is_meant = is_text | (is_typed & bool(account.said("clock")))
        return times._replace(value=np.where(is_meant, times.value / 60, times.value))
    is_short = title.unit in ("minutes", "seconds")
    is_short |= column.what == "piece_time" and not (title.unit or title.remark.startswith("h"))
    if is_short and (found := (is_text | is_typed) & (times.value > 0)).any():
        account.either(
            column.place(at := times.row_of(found)),
            f"{column.shown(at)} was read as hours and minutes",
            "clock",
            {"h:mm": "that is right", "m:ss": "it is minutes and seconds"},
        )
    return times


def with_units(times: Times, account: Account) -> Times:
    """A table's one column of times, in the units that a column beside it gives."""
    column, times = times.column, by_clock(times, account)
    if units := unit_columns(column.table, [column], account).get(column.index):
        return times.in_units(np.array([unit[0] for unit in units.parsed(_unit)])[units.codes])
    return times


def _unit(cell: object) -> tuple[float, float]:
    """The seconds in a unit such as "min" or "h/100", and its pieces; NaN if it names none."""
    text = name_of(cell)
    if text in ("", "-"):
        return 0, np.nan
    word, _, rest = text.casefold().partition("/")
    title = parsed(text.casefold())
    if not (unit := _unit_in(text) or (rest and UNITS.get(word.strip()))):
        raise CellError("it must be a unit of time: s, min, h or d")
    return SECONDS_PER_UNIT[unit], title.per or (0 if rest else np.nan)


def _unit_in(cell: object) -> str | None:
    return UNITS.get(parsed(str(cell).casefold()).key)


def unit_columns(table: Table, lengths: list[Column], account: Account) -> dict[int, Column]:
    """For each column of times without a unit in its title, the column that gives its units.

    One such column serves all. Of several, each serves the one that it names or follows.
    """
    bare = {c.index: c for c in lengths if not (holds_rates(c) or table.header.unit(c.index))}
    units = [column for column in table.titled("unit") if _is_of_time(column, bare)]
    for column in table.spare():
        if (
            column.index - 1 in bare
            and holding(column.cells) == "units"
            and _is_of_time(column, ())
        ):
            units.append(account.guess(column, "unit", "the unit of the times before it"))
    found: dict[int, Column] = {}
    for column in units:
        key = parsed(str(column.title)).key
        named = next((kind for word, kind in _UNIT_OF.items() if key.startswith(word)), None)
        for index, length in bare.items():
            kind = length.what if length.what in ("setup", "lag") else "run"
            if named == kind or (not named and (len(units) == 1 or index == column.index - 1)):
                found[index] = table.take(column, "unit")
    return found


def _is_of_time(column: Column, lengths: Container[int]) -> bool:
    """A column called "UoM" may give the quantity's unit instead."""
    table = column.table
    if "unit" in table.header.given and column.index in table.header.roles["unit"]:
        return True
    words = {parsed(str(cell).casefold()).key for cell in column.cells if _unit_in(cell)}
    is_sure = "time" in parsed(str(column.title)).key or not table.has("quantity")
    return bool(
        words if is_sure or column.index - 1 in lengths else words.difference(_NOT_ONLY_TIME)
    )
