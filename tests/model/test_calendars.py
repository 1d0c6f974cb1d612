"""Calendars, against a walk tick by tick and against the local clock."""

from datetime import UTC, date, datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from fastsgs import Calendar, Instance, Schedule, read
from fastsgs._model import clocks
from fastsgs._model.core import core_of
from fastsgs._runtime.jit import entry
from fastsgs._runtime.memory import unchecked
from fastsgs._schemes.clocks import end_at, start_at, worked
from tests.support.reference import works
from tests.support.shops import awkward_calendar

BERLIN = ZoneInfo("Europe/Berlin")


@entry
def in_kernel(tables, machine, out):
    view = unchecked(tables, 0)
    for t in range(out.shape[1]):
        out[0, t], out[1, t] = worked(view, machine, t), start_at(view, machine, t)
        out[2, t] = end_at(view, machine, t)


def one_job(calendar, duration=1, **others):
    return Instance([[(0, duration)]], calendars=calendar, **others)


@pytest.mark.parametrize("seed", range(40))
def test_both_clocks_equal_a_walk(seed):
    """Far enough to leave the table, in NumPy and in kernels."""
    rng, ticks = np.random.default_rng(seed), np.arange(4500)
    calendars = [awkward_calendar(rng), Calendar(closed=[(3, 5)]), None]
    tables = core_of(one_job(calendars, n_machines=3)).shop.clocks
    for k, calendar in enumerate(calendars):
        working = np.array([works(calendar, t) for t in ticks.tolist()])
        starts, compiled = np.flatnonzero(working), np.zeros((3, len(ticks)), np.int64)
        in_kernel(tables, k, compiled)
        for convert, row, expected in (
            (clocks.worked, compiled[0], np.cumsum(working) - working),
            (clocks.start_at, compiled[1], starts),
            (clocks.end_at, compiled[2], np.append(0, starts + 1)[:-1]),
        ):
            assert convert(tables, k, ticks[: len(expected)]).tolist() == expected.tolist()
            assert row[: len(expected)].tolist() == expected.tolist()
        closed = [t for a, b in clocks.breaks(tables, k, 7, 4500).tolist() for t in range(a, b)]
        assert closed == (np.flatnonzero(~working[7:]) + 7).tolist()


@pytest.mark.parametrize("start", [datetime(2027, 3, 26, 5, 10), datetime(2027, 10, 29, 23)])
def test_weekly_follows_the_local_clock(start):
    """Over both changes of the clocks, with a night shift that holds them."""
    week = {"Mon-Fri": "06:00-14:00, 14:30-22:00", "sat": "22:00-06:00"}
    closed = [date(2027, 11, 2), (datetime(2027, 3, 30, 8), datetime(2027, 3, 30, 12))]
    start = start.replace(tzinfo=BERLIN)
    shop = one_job(Calendar.weekly(week, closed), plan_start=start, time_unit="minutes")

    def is_open(minute):
        local = (start.astimezone(UTC) + timedelta(minutes=minute)).astimezone(BERLIN)
        day, hour = local.weekday(), local.hour + local.minute / 60
        if local.date() == closed[0] or closed[1][0] <= local.replace(tzinfo=None) < closed[1][1]:
            return False
        by_day = day < 5 and (6 <= hour < 14 or 14.5 <= hour < 22)
        return by_day or (day == 5 and hour >= 22) or (day == 6 and hour < 6)

    minutes = np.r_[0:20_000:10, 5_000_000:5_600_000:170]
    tables = core_of(shop).shop.clocks
    found = clocks.start_at(tables, 0, clocks.worked(tables, 0, minutes)) == minutes
    assert found.tolist() == [is_open(minute) for minute in minutes.tolist()]


@pytest.mark.parametrize("seed", range(20))
def test_opened_time_adds_to_the_shifts_and_closed_time_wins(seed):
    rng = np.random.default_rng(seed)
    usual = awkward_calendar(rng)
    opened = [(a, a + int(rng.integers(0, 20))) for a in rng.integers(-5, 60, 3).tolist()]
    calendar = Calendar(usual.shifts, usual.period, usual.closed, opened)
    tables, ticks = core_of(one_job(calendar)).shop.clocks, np.arange(4000)
    expected = [
        works(usual, t)
        or (works(Calendar(closed=usual.closed), t) and any(a <= t < b for a, b in opened))
        for t in ticks.tolist()
    ]
    assert (
        clocks.start_at(tables, 0, clocks.worked(tables, 0, ticks)) == ticks
    ).tolist() == expected


def test_a_saturday_is_saved_in_a_version_that_older_releases_refuse(tmp_path):
    saturday = [(datetime(2027, 3, 6, 6), datetime(2027, 3, 6, 12))]
    for opened, makespan, version in (((), 76, 2), (saturday, 28, 3)):
        calendar = Calendar.weekly({"Mon-Fri": "06:00-14:00"}, opened=opened)
        shop = one_job(calendar, 12, plan_start=datetime(2027, 3, 5, 6), time_unit="hours")
        shop.save(tmp_path / "shop.json")
        assert f'"format_version": {version}' in (tmp_path / "shop.json").read_text()
        assert read(tmp_path / "shop.json") == shop
        assert Schedule(shop, [0]).makespan == makespan


def test_each_round_of_a_repeated_hour_has_its_own_clock():
    for fold, opens in ((0, 270), (1, 210)):
        start = datetime(2027, 10, 31, 2, 30, fold=fold, tzinfo=BERLIN)
        calendar = Calendar.weekly({"Mon-Sun": "06:00-14:00"})
        shop = one_job(calendar, plan_start=start, time_unit="minutes")
        assert clocks.start_at(core_of(shop).shop.clocks, 0, 0) == opens


def test_a_zone_without_a_name_is_not_saved_as_an_offset(tmp_path):
    class Unnamed(tzinfo):
        def utcoffset(self, moment):
            return timedelta(hours=1) + self.dst(moment)

        def dst(self, moment):
            return timedelta(hours=4 <= moment.month <= 10)

    shop = one_job(None, plan_start=datetime(2027, 3, 27, tzinfo=Unnamed()), time_unit="hours")
    with pytest.raises(ValueError, match="time zone of plan_start has no name"):
        shop.save(tmp_path / "shop.json")


def test_work_pauses_and_a_night_shift_covers_time_0():
    shop = one_job(Calendar([(22, 30)], 24), 10)
    assert Schedule(shop, [0]).end.tolist() == [26]
    assert Schedule(one_job(Calendar([(8, 16)], 24), 8), [8]).makespan == 16
    assert Schedule(one_job(Calendar([(8, 16.5)], 24), 0), [32]).makespan == 32


def test_ten_years_in_seconds_take_little_memory():
    start = datetime(2027, 1, 4, tzinfo=BERLIN)
    calendar = Calendar.weekly({"Mon-Fri": "06:00-22:00"}, closed=[date(2036, 12, 24)])
    shop = one_job(calendar, 520 * 5 * 16 * 3600, plan_start=start, time_unit="seconds")
    assert sum(part.nbytes for part in core_of(shop).shop.clocks[:-1]) < 10**6
    assert Schedule(shop, [6 * 3600]).makespan == (519 * 7 + 4) * 86400 + 22 * 3600


def test_a_calendar_reads_back():
    calendar = Calendar.weekly({"Fri-Mon": "22:00-6:00", "Wed": "0:00-24:00"}, [date(2027, 1, 1)])
    assert Calendar.weekly(calendar.week_text(), calendar.closed) == calendar
    assert calendar.closed == ((datetime(2027, 1, 1), datetime(2027, 1, 2)),)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Calendar([(8, 8)], 24), "never works"),
        (lambda: Calendar([], 24), "never works"),
        (lambda: Calendar.weekly({"Mon": ""}), "never works"),
        (lambda: Calendar(closed=[(0, np.inf)]), r"closed\[0\] has no end"),
        (lambda: Calendar([(0, 4), (8, 40)], 24), r"shifts\[1\] is \(8, 40\), longer than its"),
        (lambda: Calendar([(22, 6)], 24), "night shift"),
        (lambda: Calendar([(8, 16)]), "need a period"),
        (lambda: Calendar((8, 16), 24), r"shifts\[0\] is 8"),
        (lambda: Calendar(closed=[(5, 3)]), r"closed\[0\] ends at 3"),
        (lambda: Calendar(closed=((t, t) for t in range(10**9))), "limit is 100,000"),
        (lambda: Calendar.weekly({"Mon-Fry": "6-14"}), "the days 'Mon-Fry'"),
        (lambda: Calendar.weekly({"Mon": "06:00-25:00"}), "'06:00-25:00' on Mon"),
        (lambda: one_job(Calendar.weekly({"Mon": "6-14"})), "machine 0 .* needs plan_start"),
        (lambda: one_job(Calendar([(0, 1)], 2, [(10**12, 10**12 + 1)])), "limit is 2,000,000"),
        (lambda: one_job(Calendar([(0, 1)], 10**15), 10**9), "breaks can add up"),
        (lambda: one_job([None, None], n_machines=1), "n_machines has 1, calendars has 2"),
        (lambda: one_job(["Mon-Fri"]), "calendar of machine 0"),
    ],
)
def test_bad_calendars(make, message):
    with pytest.raises(ValueError, match=message):
        make()
