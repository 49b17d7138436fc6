"""From the pasts of tracks to the table of paths, with hindsight."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sim.common.kernels import Array
from tracker.adaptive.repertoire import COLUMNS, NAMES, SHARES, Repertoire
from tracker.filtering.smoothing import smooth_path
from tracker.interface import COLOUR_COLUMNS, TRACK_COLUMNS
from tracker.people.tracks import MOMENT, Track

SEEN = 0.06  # Least support for a person to count as seen.
_FRAME, _TIME, _X, _Y, _HEIGHT, _VAR_X, _VAR_Y, _COV_XY, _SUPPORT = range(len(MOMENT))
_BASELINE = 0.7  # Over which a sighting's velocity is measured, s.
_UNSEEN_SPEED = 0.25  # How fast the error of a filled-in position grows, m/s.


@dataclass(frozen=True)
class Sighting:
    time: float
    position: Array
    velocity: Array


def last_seen(track: Track) -> float:
    return next((moment for moment in reversed(track.past) if moment[_SUPPORT] >= SEEN), track.past[-1])[
        _TIME
    ]


def last_sighting(track: Track) -> Sighting:
    return _sighting(reversed(track.past), track.past[-1])


def first_sighting(track: Track) -> Sighting:
    return _sighting(track.past, track.past[0])


def _sighting(moments: Iterable[tuple[float, ...]], fallback: tuple[float, ...]) -> Sighting:
    seen = (moment for moment in moments if moment[_SUPPORT] >= SEEN)
    first = other = next(seen, fallback)
    for other in seen:
        if abs(other[_TIME] - first[_TIME]) >= _BASELINE:
            break
    position, elapsed = np.array(first[_X : _Y + 1]), other[_TIME] - first[_TIME]
    return Sighting(first[_TIME], position, (other[_X : _Y + 1] - position) / (elapsed or 1.0))


class Archive:
    """Finished paths, as compact arrays. `smoothing` of None keeps each as the filter gave it."""

    def __init__(
        self,
        smoothing: float | None,
        repertoire: Repertoire | None = None,
        clothes: Callable[[Track], Array] | None = None,
    ) -> None:
        self._smoothing, self._repertoire, self._clothes = smoothing, repertoire, clothes
        self._paths: list[Array] = []

    def add(self, track: Track) -> None:
        if track.id:
            self._paths.append(self._path(track))

    def table(self, unfinished: Iterable[Track], model: str, *, with_support: bool = False) -> pd.DataFrame:
        paths = self._paths + [self._path(track) for track in unfinished if track.id]
        habits = list(COLUMNS) if self._repertoire else []
        colours = COLOUR_COLUMNS if self._clothes else []
        columns = [*MOMENT, *habits, *colours, "id"]
        table = pd.DataFrame(np.concatenate([np.empty((0, len(columns))), *paths]), columns=columns)
        table = table.assign(sigma_x=np.sqrt(table.var_x), sigma_y=np.sqrt(table.var_y), model=model)
        table = table.astype({"frame": int, "id": int}).sort_values(["frame", "id"], ignore_index=True)
        if habits:
            table["model"] = np.array(NAMES)[table[list(SHARES)].to_numpy().argmax(axis=1)]
            table["change"] = (table["change"] == 1).astype(int)
        return table[TRACK_COLUMNS + habits + colours + ["support"] * with_support]

    def _path(self, track: Track) -> Array:
        path = np.array(track.past)
        if self._smoothing is not None:
            if self._repertoire:
                shares = slice(len(MOMENT), len(MOMENT) + len(SHARES))
                path[:, shares] = self._repertoire.with_hindsight(path[:, _TIME], path[:, shares])
            path = _with_hindsight(path, self._smoothing)
        clothes = np.tile(self._clothes(track) if self._clothes else [], (len(path), 1))
        return np.column_stack([path, clothes, np.full(len(path), track.id)])


def _with_hindsight(past: Array, acceleration: float) -> Array:
    """From the first sighting to the last, with one height, and hidden stretches drawn between their ends."""
    seen = past[past[:, _SUPPORT] >= SEEN]
    if len(seen) < 2:
        return seen
    frames = np.arange(seen[0, _FRAME], seen[-1, _FRAME] + 1)
    path = np.column_stack([np.interp(frames, seen[:, _FRAME], column) for column in seen.T])
    variances = np.where(
        np.isin(frames, seen[:, _FRAME]), (path[:, _VAR_X] + path[:, _VAR_Y]) / 2 + 1e-4, np.inf
    )
    # Errors in neighbouring frames are alike, so more frames a second are not more information.
    variances *= max(1.0, 0.13 / np.median(np.diff(seen[:, _TIME])))
    path[:, _X : _Y + 1] = smooth_path(path[:, _TIME], path[:, _X : _Y + 1], variances, acceleration)
    if len(measured := seen[np.isfinite(seen[:, _HEIGHT])]):
        path[:, _HEIGHT] = np.average(measured[:, _HEIGHT], weights=measured[:, _SUPPORT])
    later = np.searchsorted(seen[:, _FRAME], frames)
    unseen_for = np.minimum(
        seen[later, _TIME] - path[:, _TIME], path[:, _TIME] - seen[np.maximum(later - 1, 0), _TIME]
    )
    path[:, _VAR_X : _VAR_Y + 1] += (_UNSEEN_SPEED * unseen_for[:, None]) ** 2
    return path
