"""Checks a shop's times and weights, puts them on one grid, and packs the shop for kernels."""

import math
from functools import partial
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fastsgs._arrays import Array, filled, frozen
from fastsgs._model import times
from fastsgs._model.calendars import intervals
from fastsgs._model.calendars.calendar import Calendar
from fastsgs._model.clocks import end_at, worked
from fastsgs._model.core import Core
from fastsgs._model.intake import Options, one_each
from fastsgs._model.labels import Labels
from fastsgs._model.limits import intake as limits
from fastsgs._model.limits import reach
from fastsgs._model.shop import ANY_MACHINE, NO_DUE, NO_FAMILY, Shop

if TYPE_CHECKING:
    from fastsgs._model.instance import Instance

Placed = dict[Any, tuple[Any, times.Place]]  # Values, and how to name each, by what they are.

_ONE_EACH = (
    ("release_dates", "release date", "job"),
    ("due_dates", "due date", "job"),
    ("machine_ready", "ready time", "machine"),
    ("weights", "weight", "job"),
)
_MAY_BE_PAST = ("due_dates", *limits.WINDOWS)
_NO_TABLE = {rank: frozen(np.zeros((0,) * (rank + 1), np.int64)) for rank in (1, 2)}


class Given(NamedTuple):
    """The arguments of `Instance` that hold times, unchecked, other than the setups."""

    options: Options
    lags: Any  # Flat.
    release_dates: Any
    due_dates: Any
    weights: Any
    machine_ready: Any
    as_it_ran: bool  # Whether the past may have put deadlines out of reach.


def packed_times(
    instance: "Instance", labels: Labels, given: Given, scale: int, overdue: bool
) -> dict[str, Any]:
    """The attributes that an instance still lacks once its machines and families are set."""
    placed, undated = _placed(instance, labels, given)
    bans = _take_bans(placed)
    weighted = {"weights": placed.pop("weights")} if "weights" in placed else {}
    weight, weight_scale = _on_one_grid(weighted, 1)
    places, of_machine = _calendar_times(instance, labels, placed)
    ticks, scale = _on_one_grid(placed, scale, overdue)
    patterns = {
        where: intervals.Pattern(
            *(ticks.pop((where, field)) for field in intervals.Pattern._fields)
        )
        for where in places
    }
    tables: list[intervals.Table] = []
    clocks, shift = None, filled(instance.n_machines, NO_DUE)
    if patterns:
        tables, table_of = intervals.distinct_tables(patterns)
        clocks = intervals.clocks_of(tables, table_of[of_machine]) if tables else None
        if instance.uninterrupted:
            shift = np.array([table.longest for table in tables])[table_of[of_machine]]

    for what, size in (
        ("release_dates", instance.n_jobs),
        ("machine_ready", instance.n_machines),
        ("lags", instance.n_operations),
    ):
        if what not in ticks:
            ticks[what] = frozen(np.zeros(size, np.int64))
    weight = weight or {"weights": frozen(filled(instance.n_jobs, 1))}
    duration = ticks.pop("duration")[given.options.order]
    public: dict[str, Any] = {
        what: value if scale == 1 else frozen(times.from_ticks(value, scale))
        for what, value in ticks.items()
    }
    for what in limits.WINDOWS:
        given_times = public[what].tolist() if what in public else []
        public[what] = MappingProxyType(
            dict(zip(getattr(instance, what), given_times, strict=True))
        )
    for what, banned in bans.items():
        public[what] = frozen(np.where(banned, np.inf, public[what]))
        ticks[what] = frozen(np.where(banned, ticks[what].max(), ticks[what]))
    if "due_dates" not in ticks:
        public["due_dates"], ticks["due_dates"] = None, frozen(filled(instance.n_jobs, NO_DUE))
    elif any(undated):
        public["due_dates"] = frozen(np.where(undated, np.array(None), public["due_dates"]))
        ticks["due_dates"] = frozen(np.where(undated, NO_DUE, ticks["due_dates"]))
    shop = _pack(instance, given.options, ticks | weight | {"duration": frozen(duration)}, clocks)
    if bans or any(getattr(instance, what) for what in limits.ARGUMENTS):
        shop = shop._replace(limits=limits.packed(instance, shop, ticks, bans, shift))
    horizon = _horizon(shop, tables if clocks else [], scale)
    core = Core(**vars(labels), shop=shop, scale=scale, weight_scale=weight_scale, horizon=horizon)
    if shop.limits:
        reach.check_structure(core, shift)
        if instance.deadlines and not given.as_it_ran:
            reach.check_deadlines(instance, core, shop)
    return public | {"weights": frozen(times.from_ticks(shop.weight, weight_scale)), "_core": core}


def _take_bans(placed: Placed) -> dict[str, Array]:
    """Takes the forbidden changeovers out of the setups."""
    bans = {}
    for what in placed.keys() & ("setups", "initial_setups"):
        table, banned = limits.without_bans(placed[what][0])
        if banned is not None:
            placed[what], bans[what] = (table, placed[what][1]), banned
    return bans


def _placed(instance: "Instance", labels: Labels, given: Given) -> tuple[Placed, list[bool]]:
    """All numbers that were given but the calendars', and which jobs have no due date."""

    def each(what: str, word: str, owner: str) -> tuple[Any, times.Place]:
        def place(index: int) -> str:
            return f"{word} of {labels.label(owner, index)}"

        size = instance.n_jobs if owner == "job" else instance.n_machines
        value = one_each(getattr(given, what), what, size, owner)
        return value if what == "weights" else labels.in_units(
            value, place, past=what == "due_dates"
        ), place

    def spans(values: Any, place: times.Place) -> tuple[Any, times.Place]:
        return labels.in_units(values, place, spans=True), place

    def cell(what: str, shape: tuple[int, ...]) -> times.Place:
        return lambda index: what + "".join(f"[{i}]" for i in np.unravel_index(index, shape))

    placed = {"duration": spans(given.options.duration, given.options.duration_place(labels))}
    for what, word, owner in _ONE_EACH:
        if getattr(given, what) is not None:
            placed[what] = each(what, word, owner)
    dates, due_place = placed.get("due_dates", ((), str))
    if all(undated := [date is None for date in dates]):
        placed.pop("due_dates", None)
    else:
        placed["due_dates"] = [0 if date is None else date for date in dates], due_place
    for what, word in limits.WINDOWS.items():
        if window := getattr(instance, what):
            place = partial(_window_place, labels, word, list(window))
            placed[what] = labels.in_units(list(window.values()), place, past=True), place
    if given.lags is not None:
        placed["lags"] = spans(given.lags, lambda o: f"lag of {labels.describe(o)}")
    for what in ("setups", "initial_setups"):
        if (table := getattr(instance, what)) is not None:
            placed[what] = (table, cell(what, table.shape))
    return placed, undated


def _window_place(labels: Labels, word: str, operations: list[int], index: int) -> str:
    return f"{word} of {labels.describe(operations[index])}"


def _calendar_times(instance: "Instance", labels: Labels, placed: Placed) -> tuple[list[str], Any]:
    """Adds each distinct calendar to `placed`. Returns their places, and each machine's."""
    index: dict[Any, int] = {}
    by_identity: dict[int, int] = {}  # Hashing a calendar reads all of it.
    places: list[str] = []
    for k, calendar in enumerate(instance.calendars or ()):
        if id(calendar) in by_identity:
            continue
        by_identity[id(calendar)] = index.setdefault(calendar, len(places))
        if len(index) > len(places):
            places.append(where := f"the calendar of {labels.label('machine', k)}")
            pattern = intervals.pattern_of(calendar or Calendar(), labels, where)
            for field, values in pattern._asdict().items():
                placed[where, field] = values, f"a time in {where}".replace("{", "(").format
    return places, [by_identity[id(calendar)] for calendar in instance.calendars or ()]


def _on_one_grid(placed: Placed, scale: int, overdue: bool = False) -> tuple[dict[Any, Array], int]:
    """Each value in ticks, and the least multiple of `scale` that suits them all."""
    values = {}
    for what, (value, place) in placed.items():
        is_flat = isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype != object
        if not (is_flat or what in ("setups", "initial_setups")) and np.ndim(next(iter(value), 0)):
            raise ValueError(f"{place(0)} is a list; it must be a number")
        values[what] = times.exact(value, place, signed=overdue and what in _MAY_BE_PAST)
        scale = times.scale_of(values[what], place, scale)
    return {
        what: frozen(times.to_ticks(values[what], scale, placed[what][1])) for what in placed
    }, scale


def _pack(instance: "Instance", options: Options, ticks: dict[str, Array], clocks: Any) -> Shop:
    def table(what: str, rank: int) -> Array:
        if what not in ticks:
            return _NO_TABLE[rank]
        return ticks[what].reshape(-1, *[instance.n_families] * rank)

    first = frozen(instance.job.searchsorted(np.arange(instance.n_jobs + 1, dtype=np.int32)))
    machine, duration = options.machine, ticks["duration"]
    if len(machine) > instance.n_operations:
        several = np.diff(options.first) > 1
        machine = frozen(np.where(several, ANY_MACHINE, machine[options.first[:-1]]))
        duration = frozen(np.minimum.reduceat(duration, options.first[:-1]))
    return Shop(
        job=instance.job,
        machine=machine,
        family=instance.family,
        duration=duration,
        job_first=first,
        setups=table("setups", 2),
        initial_setups=table("initial_setups", 1),
        release=ticks["release_dates"],
        due=ticks["due_dates"],
        weight=ticks["weights"],
        job_next=first[:-1],
        job_ready=ticks["release_dates"],
        machine_free=ticks["machine_ready"],
        machine_family=frozen(filled(instance.n_machines, NO_FAMILY)),
        anticipatory=instance.anticipatory,
        option_first=options.first,
        option_machine=options.machine,
        option_duration=ticks["duration"],
        lag=ticks["lags"],
        clocks=clocks,
    )


def _horizon(shop: Shop, tables: list[intervals.Table], scale: int) -> int:
    """No scheme completes a job later."""
    work, family = shop.option_duration, shop.family
    if shop.has_choice:
        family = family[shop.option_operation]
    if shop.setups.size or shop.initial_setups.size:
        into = np.maximum(
            shop.setups.max(axis=1) if shop.setups.size else 0,
            shop.initial_setups if shop.initial_setups.size else 0,
        )
        work = work + into[shop.option_machine if len(into) > 1 else 0, family]
    if shop.has_choice:
        work = np.maximum.reduceat(work, shop.option_first[:-1])
    total = float(work.sum(dtype=float))
    begins = max(t.max() if np.count_nonzero(t) else 0 for t in (shop.release, shop.machine_free))
    if shop.limits:
        begins = max(begins, shop.limits.earliest.max())
    # Each operation may have to wait for its machine's next shift, or for one that holds it whole.
    stretch, waits, horizon = 1.0, 0.0, float(begins)
    if tables:
        stretch = max(table.period / table.work for table in tables)
        waits = max(table.period - table.work for table in tables) * float(len(work))
        if shop.limits:
            periods = [table.period for table in tables if table.work < table.period]
            waits += 2.0 * max(periods, default=0) * shop.limits.uninterrupted.sum()
        horizon = float(max([begins, *(table.settled for table in tables)]))
    horizon += total * stretch + waits + (float(shop.lag.sum(dtype=float)) if shop.has_lags else 0)
    if horizon > times.MAX_HORIZON:
        what = "durations and setups" if shop.is_plain else "durations, setups, lags and breaks"
        raise ValueError(
            f"{what} can add up to {horizon / scale:.3g}, past the horizon "
            f"limit of {times.MAX_HORIZON / scale:.3g}; use a coarser unit of time"
        )
    if shop.clocks is not None and shop.clocks.shared and not (shop.has_lags or shop.limits):
        own = worked(shop.clocks, 0, begins) + math.ceil(total * (1 + 1e-12))
        return int(end_at(shop.clocks, 0, own + 1))
    return math.ceil(horizon * (1 + 1e-12))
