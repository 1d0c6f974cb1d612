"""A resource's use over time, against an array with an entry a tick."""

import numpy as np

from fastsgs._runtime.jit import entry
from fastsgs._runtime.memory import advanced, unchecked
from fastsgs._schemes.limits.profiles import ROOM, Profile, book, clear, first_room

TICKS, UNITS = 3000, 3


@entry
def replay(cells, requests, answers):
    """Each request seeks a room, and then takes or gives back a unit."""
    times, levels = unchecked(cells, 0), unchecked(cells, 1)
    profile = Profile(advanced(times, 1), advanced(levels, 1), times, levels)
    clear(profile)
    for i in range(len(answers)):
        begin, end, units = requests[i, 0], requests[i, 1], requests[i, 2]
        answers[i] = first_room(profile, UNITS, begin, end, end - begin)
        book(profile, begin, end, units)


def test_a_long_profile_finds_the_rooms_that_ticks_do():
    rng, used = np.random.default_rng(1), np.zeros(2 * TICKS, int)
    requests, expected, taken = [], [], []
    for _ in range(1200):
        gives_back = bool(taken) and rng.random() < 0.3
        begin = int(rng.integers(TICKS))
        span = (
            taken.pop(rng.integers(len(taken))) if gives_back else (begin, begin + begin % 23 + 1)
        )
        room, length = span[0], span[1] - span[0]
        while (used[room : room + length] >= UNITS).any():
            room += 1
        expected.append(room)
        requests.append((*span, -1 if gives_back else 1))
        used[slice(*span)] += requests[-1][2]
        taken += [span] * (not gives_back)
    entries = 2 + np.count_nonzero(np.diff(used, prepend=0))
    cells, answers = np.zeros((2, TICKS + ROOM), np.int64), np.zeros(len(requests), np.int64)
    replay(cells, np.array(requests), answers)
    assert answers.tolist() == expected
    assert cells[0, 0] + 1 == entries > 500
