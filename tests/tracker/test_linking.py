"""The linker fixes ids by where people went next."""

import numpy as np
import pytest

from tracker.core import estimates as columns
from tracker.core.estimates import DOUBT, LABEL, POSITION, TIME
from tracker.smoothing.cutting import relinked

RATE = 5


def rows_of(position, start=0.0, end=8.0, seed=0):
    times = np.arange(round(start * RATE), round(end * RATE)) / RATE
    rows, noise = (
        np.zeros((len(times), columns.WIDTH)),
        np.random.default_rng(seed).normal(0, 0.03, (len(times), 2)),
    )
    rows[:, TIME], rows[:, POSITION] = times, [position(time) for time in times] + noise
    rows[:, columns.VISIBLE], rows[:, columns.STATURE] = 1, np.nan
    rows[:, columns.PRECISION] = np.eye(2).ravel() / 0.05**2
    rows[:, DOUBT] = 0.3 * (np.abs(times - 4) < 0.5)
    return rows


def eastwards(time):
    return 1.3 * (time - 4), 0.1


def westwards(time):
    return -1.3 * (time - 4), -0.1


def people_of(paths):
    """Each person's times and positions, in order of their first row."""
    rows = np.vstack(paths)
    rows[:, LABEL] = np.repeat(np.arange(len(paths)), [len(path) for path in paths])
    people = relinked(rows, np.zeros(len(rows), bool), 1 / RATE, 10.0, None, lambda _: 1.0)[0]
    return [placed(rows[people == one]) for one in dict.fromkeys(people)]


def placed(rows):
    return sorted(map(tuple, rows[:, TIME : TIME + 3].tolist()))


def test_two_tracks_that_bounced_off_each_other_pass_instead():
    east, west = rows_of(eastwards), rows_of(westwards, seed=1)
    bounced = [np.vstack([east[:20], west[20:]]), np.vstack([west[:20], east[20:]])]
    assert sorted(people_of(bounced)) == sorted([placed(east), placed(west)])


def test_a_track_is_joined_across_a_gap_to_its_own_continuation():
    paths = [rows_of(eastwards, 0, 3), rows_of(westwards, 5, 8), rows_of(eastwards, 5, 8)]
    assert people_of(paths) == [placed(np.vstack(paths[::2])), placed(paths[1])]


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
    assert people_of(paths) == [placed(path) for path in paths]


def test_nobody_is_in_two_places_at_once():
    rng = np.random.default_rng(3)
    lines = rng.uniform([-2, -2, -1, -1], [2, 2, 1, 1], (25, 4))
    spans = np.sort(rng.integers(0, 40, (25, 2)), axis=1) / RATE + [0, 0.4]
    paths = [
        rows_of(lambda time, own=own: own[:2] + own[2:] * time, *span)
        for own, span in zip(lines, spans, strict=True)
    ]
    assert all((np.diff(np.array(rows)[:, 0]) > 0).all() for rows in people_of(paths))
