"""What a schedule's JSON holds after planning again: its record, and what changed."""

from typing import Any

import numpy as np

from fastsgs._formats.json.documents import LIST, NUMBER, OBJECT, TEXT, WHOLE, Records, check_types
from fastsgs._model import times
from fastsgs._model.core import core_of
from fastsgs._model.floor.record import Record, with_record
from fastsgs._model.instance import Instance, on_grid
from fastsgs._model.schedule import Schedule, schedule_of
from fastsgs._model.timing import Timing, timing_of

_TIMES = ("end", "duration", "setup", "setup_start", "job_ready", "machine_free", "setup_begun")
_NUMBERS = ("operations", "machine_family", "rests", "overdue")


def record_fields(record: Record, shop: Instance) -> dict[str, Any]:
    """In the shop's unit. The starts and the machines are the schedule's."""
    scale = core_of(shop).scale
    return {
        "now": times.from_ticks(record.now, scale),
        **{key: list(map(int, getattr(record, key))) for key in _NUMBERS},
        **{key: times.from_ticks(getattr(record, key), scale).tolist() for key in _TIMES},
        "left_in": [record.left_in.get(k) for k in range(shop.n_machines)],
    }


def as_replanned(schedule: Schedule, top: Records) -> Schedule:
    """The schedule with the record and the changes of its file, if that has any."""
    source, timing = top.source, timing_of(schedule)
    if (changes := top.one("changes", LIST, None)) is not None:
        check_types(source, changes, TEXT, "changes[{}]".format)
        if len(changes) != len(timing.start):
            raise source.error("changes must have an entry for each operation")
    if (fields := top.one("record", OBJECT, None)) is not None:
        keys = ("now", *_NUMBERS, *_TIMES, "left_in")
        timing = _with_record(timing, Records(source, [fields], lambda _: "record", keys))
    return schedule_of(timing, changes)


def _with_record(timing: Timing, fields: Records) -> Timing:
    shop, source = timing.instance, fields.source
    lists = {key: fields.one(key, LIST) for key in (*_NUMBERS, *_TIMES, "left_in")}
    sizes = dict.fromkeys(lists, shop.n_machines) | {"job_ready": shop.n_jobs}
    sizes |= dict.fromkeys(("operations", *_TIMES[:4]), len(lists["operations"]))
    for key, values in lists.items():
        kind = TEXT if key == "left_in" else WHOLE if key in _NUMBERS else NUMBER
        check_types(source, values, kind, f"record.{key}[{{}}]".format, nulls=kind is TEXT)
        if key not in ("rests", "overdue") and len(values) != sizes[key]:
            raise source.error(f"record.{key} has {len(values)} entries; it needs {sizes[key]}")
        low, high = (-1, shop.n_families) if key == "machine_family" else (0, shop.n_operations)
        if kind is WHOLE and not all(low <= number < high for number in values):
            raise source.error(f"record.{key} must hold numbers from {low} to {high - 1}")
    lists["now"] = [fields.one("now", NUMBER)]
    given = [time for key in ("now", *_TIMES) for time in lists[key]]
    place = f"{source.label}: a time in record".replace("{", "(").format
    shop, ticks = on_grid(shop, times.checked(given, place, signed=True), place)
    start = timing.start * (core_of(shop).scale // timing.core.scale)
    parts = np.split(ticks[1:], np.cumsum([len(lists[key]) for key in _TIMES])[:-1])
    arrays = {key: np.array(lists[key], np.int64) for key in _NUMBERS}
    begun = arrays["operations"]
    is_loose = (shop.step[begun] > 0) & ~np.isin(begun - 1, begun)
    if len(np.unique(begun)) < len(begun) or is_loose.any():
        raise source.error("record.operations must hold the first steps of jobs, each once")
    record = Record(
        now=int(ticks[0]),
        machine=timing.machine[begun],
        start=start[begun],
        left_in={k: name for k, name in enumerate(lists["left_in"]) if name is not None},
        overdue=tuple(arrays.pop("overdue").tolist()),
        **arrays,
        **dict(zip(_TIMES, parts, strict=True)),
    )
    shop = with_record(shop, record, binding=False)
    return Timing(shop, start, timing.listed, timing.machine, record)
