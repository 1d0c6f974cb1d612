"""A resource's use over time, for passes, which do not place operations in order of time."""

from typing import NamedTuple

from fastsgs._runtime.jit import inline, kernel
from fastsgs._runtime.memory import View, advanced, rows
from fastsgs._runtime.vectors import Vec, bits, lowest_bit, maximum, minimum, where
from fastsgs._schemes.layout import NEVER

_WIDE = 8
ROOM = 4 * _WIDE  # A profile needs so many cells beyond its entries.


class Profile(NamedTuple):
    """`levels[i]` units are held from `times[i]` to the next time. Neighbours' levels differ."""

    times: View
    levels: View
    last: View  # One number: the index of the time NEVER, which ends the profile.
    sought: View  # One number, like `last`.


@inline
def _vector(cells: View, at: int) -> Vec:
    return rows(advanced(cells, at), _WIDE)[0]


@inline
def clear(profile: Profile) -> None:
    profile.times[0], profile.times[1], profile.levels[0], profile.last[0] = -1, NEVER, 0, 1
    profile.sought[0] = 0


@inline
def _index(profile: Profile, time: int) -> int:
    """That of the level at `time`, which is mostly near the one last sought."""
    times, last, low, span = profile.times, profile.last[0], profile.sought[0], _WIDE
    low = minimum(low, last - 1)
    while times[low] > time:
        low, span = maximum(low - span, 0), 2 * span
    while times[minimum(low + span, last)] <= time:
        low, span = low + span, 2 * span
    while span > _WIDE:
        span >>= 1
        low += span * (times[minimum(low + span, last)] <= time)
    later = bits(_vector(times, low) > time)  # The time NEVER is, if the vector reaches it.
    profile.sought[0] = low = low + lowest_bit(later | 1 << _WIDE) - 1
    return low


@kernel
def first_room(profile: Profile, count: int, begin: int, end: int, least: int) -> int:
    """`begin` if a unit is free from then to `end`; otherwise when one is next free for `least`."""
    at = _index(profile, begin)
    while profile.times[at] < end:
        if profile.levels[at] >= count:
            begin = profile.times[at + 1]
            end = begin + least
        at += 1
    return begin


@inline
def _shift(profile: Profile, at: int, by: int) -> None:
    """Move the entries from `at` on by a few places."""
    for cells in (profile.times, profile.levels):
        carried = _vector(cells, at)
        for i in range(at, profile.last[0] + 1, _WIDE):
            following = _vector(cells, i + _WIDE)
            rows(advanced(cells, i + by), _WIDE)[0], carried = carried, following
    profile.last[0] += by


@kernel
def book(profile: Profile, begin: int, end: int, units: int) -> None:
    """Take so many units from `begin` to `end`, or with a negative number give them back."""
    times, levels = profile.times, profile.levels
    first = last = _index(profile, begin)
    while times[last + 1] <= end:
        last += 1
    inside, beyond = levels[first] + units, levels[last]
    # Each edge gains an entry, keeps the one it has, or loses it by meeting its neighbour's level.
    opening = 1 if times[first] < begin else -1 * (levels[first - 1] == inside)
    closing = 1 if times[last] < end else -1 * (levels[last - 1] + units == beyond)
    low, high = first + 1, last + (times[last] < end)  # The entries strictly between the edges.
    if opening + closing > 0:
        _shift(profile, last + 1, opening + closing)
    for i in range(high - low):
        at = where(opening > 0, high - 1 - i, low + i)
        times[at + opening], levels[at + opening] = times[at], levels[at] + units
    if opening >= 0:
        times[first + opening], levels[first + opening] = begin, inside
    if closing >= 0:
        times[high + opening], levels[high + opening] = end, beyond
    if opening + closing < 0:
        _shift(profile, last + 1, opening + closing)
