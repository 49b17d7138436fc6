"""Offline tracking fixes ids by where people went next."""

import numpy as np
import pytest

from tracker.core.estimates import COLUMNS, FRAME, INTERIOR, TIME, VAR_X, VAR_Y, VISIBLE, X, Y
from tracker.smoothing.relinking import relinked

RATE = 5


def rows_of(position, start=0.0, end=8.0, seed=0):
    times = np.arange(round(start * RATE), round(end * RATE)) / RATE
    rows = np.zeros((len(times), len(COLUMNS)))
    rows[:, FRAME], rows[:, TIME], rows[:, [VISIBLE, INTERIOR]] = times * RATE, times, 1
    rows[:, X : Y + 1] = [position(time) for time in times] + np.random.default_rng(seed).normal(
        0, 0.03, (len(times), 2)
    )
    rows[:, [VAR_X, VAR_Y]] = 0.1**2
    return rows


def eastwards(time):
    return 1.3 * (time - 4), 0.1


def westwards(time):
    return -1.3 * (time - 4), -0.1


def people_of(paths):
    return [np.vstack([paths[i][a:b] for i, a, b in pieces]) for pieces in relinked(paths, 0.0, 1 / RATE)]


def test_two_tracks_that_bounced_off_each_other_pass_instead():
    east, west = rows_of(eastwards), rows_of(westwards, seed=1)
    bounced = [np.vstack([east[:21], west[21:]]), np.vstack([west[:21], east[21:]])]
    assert np.allclose(people_of(bounced), [east, west], atol=0.3)


def test_a_track_is_joined_across_a_gap_to_its_own_continuation():
    paths = [rows_of(eastwards, 0, 3), rows_of(westwards, 5, 8), rows_of(eastwards, 5, 8)]
    assert [[piece[0] for piece in pieces] for pieces in relinked(paths, 0.0, 1 / RATE)] == [[0, 2], [1]]


@pytest.mark.parametrize(
    "positions",
    [
        [eastwards, westwards],
        [eastwards, lambda time: (eastwards(time)[0], 0.6)],
        [lambda time: (-1.3 * abs(time - 4), 0)],
    ],
    ids=["passing", "abreast", "turning back"],
)
def test_tracks_that_are_right_stay_as_they_are(positions):
    paths = [rows_of(position, seed=seed) for seed, position in enumerate(positions)]
    assert np.array_equal(people_of(paths), paths)


def test_every_sighting_stays_with_exactly_one_person_in_order_of_time():
    rng = np.random.default_rng(3)
    lines = rng.uniform([-2, -2, -1, -1], [2, 2, 1, 1], (25, 4))
    spans = np.sort(rng.integers(0, 40, (25, 2)), axis=1) / RATE + [0, 0.4]
    paths = [
        rows_of(lambda time, own=own: own[:2] + own[2:] * time, *span)
        for own, span in zip(lines, spans, strict=True)
    ]
    people = people_of(paths)
    assert len(people) < len(paths)
    assert all((np.diff(rows[:, TIME]) > 0).all() for rows in people)
    assert sorted(map(tuple, np.vstack(people))) == sorted(map(tuple, np.vstack(paths)))
