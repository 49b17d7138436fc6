"""One person's online estimates, made into a smooth path."""

import numpy as np

from sim.common.kernels import Array
from tracker.adaptive.model_set import SHARES, ModelSet
from tracker.core.estimates import (
    COLUMNS,
    FRAME,
    HEIGHT,
    SEATED,
    SENSOR,
    TIME,
    UNSEEN_SPEED,
    VAR_X,
    VAR_Y,
    VISIBLE,
    X,
    Y,
)
from tracker.filtering.smoothing import smooth_path

_SHARES = slice(len(COLUMNS), len(COLUMNS) + len(SHARES))
_INDEPENDENT = 0.13  # Errors closer in time are alike, so more frames a second are not more information, s.


def smoothed(rows: Array, clock: Array, acceleration: float, model_set: ModelSet | None) -> Array:
    """From the first sighting to the last, with one height, and hidden stretches drawn between their ends.

    `clock` is (2, frames): the number and time of every frame. `acceleration` is in m/s^1.5.
    """
    if model_set and len(rows):
        rows = rows.copy()
        rows[:, _SHARES] = model_set.smoothed(rows[:, TIME], rows[:, _SHARES])
    seen = rows[rows[:, VISIBLE] > 0]
    if len(seen) < 2:
        return seen
    first, last = np.searchsorted(clock[1], seen[[0, -1], TIME])
    frames, times = clock[:, first : last + 1]
    later = np.searchsorted(seen[:, TIME], times)
    is_seen = seen[later, TIME] == times
    before, after = seen[np.where(is_seen, later, later - 1)], seen[later]
    since, until = times - before[:, TIME], after[:, TIME] - times
    path = before + (after - before) * (since / np.maximum(since + until, 1e-9))[:, None]
    path[:, FRAME], path[:, TIME], path[:, SENSOR] = frames, times, before[:, SENSOR]
    variances = np.where(is_seen, (path[:, VAR_X] + path[:, VAR_Y]) / 2 + 1e-4, np.inf)
    variances *= max(1.0, _INDEPENDENT / np.median(np.diff(seen[:, TIME])))
    path[:, X : Y + 1] = smooth_path(times, path[:, X : Y + 1], variances, acceleration)
    if len(measured := seen[np.isfinite(seen[:, HEIGHT])]):
        path[:, HEIGHT] = np.average(measured[:, HEIGHT], weights=measured[:, VISIBLE])
    path[:, SEATED] = seen[-1, SEATED]
    path[:, VAR_X : VAR_Y + 1] += (UNSEEN_SPEED * np.minimum(since, until)[:, None]) ** 2
    return path
