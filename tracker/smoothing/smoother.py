"""Holds the core's estimates back for a while, and gives them out improved by what came after.

A track then starts where it was first found and ends where it was last seen, a gap in it is filled in, and
a ghost track is dropped. With a finite lag, only the last seconds are kept.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import count
from operator import itemgetter

import numpy as np
import pandas as pd

from sim.common.kernels import Array
from tracker.adaptive.model_set import ModelSet
from tracker.core.coverage import Coverage, within
from tracker.core.estimates import INTERIOR, TIME, VISIBLE, Estimates, X, Y
from tracker.core.tracks import Track
from tracker.settings.life_cycle import LifeCycleSettings
from tracker.smoothing.ghosts import ghosts_among, is_thing
from tracker.smoothing.paths import smoothed
from tracker.smoothing.relinking import relinked
from tracker.smoothing.table import Layout

_CONTEXT = 4.0  # Rows that are final still steady the path for so long, s.
_BATCH = 1 / 8  # Of the lag. Rows become final so many at a time, since each pass has a fixed cost.
_OPENING = 0.3  # At first, people are found anywhere, s.
_SCRAP = 0.7  # A briefer piece that relinking leaves over is nobody, s.
_INSTANT = 1e-6  # s
_time_of = itemgetter(TIME)
_NO_CLOTHES = np.empty(0)


@dataclass(eq=False)
class _Path:
    rows: list[Array] | Array  # One array, once nothing more can be added.
    track: Track | None
    came_from_nowhere: bool
    is_given_out: bool = False  # In part, so that it can no longer be dropped.
    has_entered: bool = False
    clothes: Array = field(default_factory=lambda: _NO_CLOTHES)


class Smoother:
    def __init__(
        self,
        lag: float,
        settings: LifeCycleSettings,
        coverage: Coverage,
        layout: Layout,
        model_set: ModelSet | None,
        clothes: Callable[[Track], Array],
    ) -> None:
        """`lag` is the longest that a row waits, s. If it is infinite, all wait for `remaining`."""
        self._lag, self._settings, self._coverage = lag, settings, coverage
        self._layout, self._model_set = layout, model_set
        self._clothes = clothes if layout.has_colours else lambda track: _NO_CLOTHES
        self._paths: dict[int, _Path] = {}
        self._open: dict[int, _Path] = {}
        self._candidates: dict[Track, list[Array]] = {}
        self._frames: list[int] = []
        self._times: list[float] = []
        self._interval = math.inf  # The shortest between two frames with estimates.
        self._start, self._added, self._final_until = math.inf, -math.inf, -math.inf

    def add(self, estimates: Estimates) -> pd.DataFrame | None:
        """Take in a frame, and return the rows that are final now, if there are any due."""
        interval = estimates.time - self._added if self._times else 0.0
        self._interval = min(self._interval, interval or math.inf)
        self._start, self._added = min(self._start, estimates.time), estimates.time
        self.skip(estimates.frame, estimates.time)
        self._file(estimates)
        oldest = self._times[bisect_right(self._times, self._final_until)]
        if estimates.time + interval - oldest <= self._lag + _INSTANT:
            return None
        until = max(oldest, estimates.time - (1 - _BATCH) * self._lag)
        paths = self._finished(until, keeps_hidden=True)
        for person, _, _ in paths:
            self._paths[person].is_given_out = True
        self._forget(until)
        return self._layout.table(paths)

    def skip(self, frame: int, time: float) -> None:
        """Note a frame that has no estimates, so that paths are drawn through it."""
        self._frames.append(frame)
        self._times.append(time)

    def remaining(self) -> pd.DataFrame:
        """The rows that are not final, as they would be if the recording ended here."""
        return self._layout.table(self._finished(math.inf, keeps_hidden=False))

    def _file(self, estimates: Estimates) -> None:
        candidates = {}
        for track, row in zip(estimates.tracks, estimates.rows, strict=True):
            if not track.id:
                rows = candidates[track] = self._candidates.get(track, [])
            elif (path := self._open.get(track.id)) and path.track is track:
                rows = _growing(path)
            else:
                rows = self._adopt(track, row)
            rows.append(row)
        self._candidates = candidates
        for person in self._open.keys() - estimates.open_ids:
            path = self._open.pop(person)
            path.rows = np.array(path.rows)
            self._release(path)

    def _adopt(self, track: Track, row: Array) -> list[Array]:
        """Move a track's past to the id that it has just been given, and return that id's rows."""
        past = self._candidates.get(track, [])
        for path in self._open.values():
            if path.track is track:
                turn = bisect_right(rows := _growing(path), track.id_since, key=_time_of)
                past, path.rows = rows[turn:], rows[:turn]
                self._release(path)
        first = past[0] if past else row
        if track.id not in self._open:
            is_sudden = bool(first[INTERIOR]) and first[TIME] > self._start + _OPENING
            self._paths[track.id] = self._open[track.id] = _Path([], track, is_sudden)
        path = self._open[track.id]
        path.track, rows = track, _growing(path)
        rows[bisect_left(rows, first[TIME], key=_time_of) :] = past
        return rows

    def _release(self, path: _Path) -> None:
        if path.track:
            path.clothes, path.track = self._clothes(path.track), None

    def _finished(self, until: float, *, keeps_hidden: bool) -> list[tuple[int, Array, Array]]:
        """The rows after those that are final and up to a time, by person."""
        clock = np.array([self._frames, self._times])
        whole = {
            person: self._smoothed(np.asarray(path.rows), clock, keeps_hidden)
            for person, path in self._paths.items()
            if len(path.rows)
        }
        fresh = {person: self._paths[person] for person in whole if not self._paths[person].is_given_out}
        suspects = {person: path.came_from_nowhere for person, path in fresh.items()}
        ghosts = ghosts_among(suspects, whole) if self._settings.drop_echoes else set()
        ghosts |= {person for person in fresh if is_thing(whole[person])}
        people = [(one, rows, self._paths[one]) for one, rows in whole.items() if one not in ghosts]
        if self._lag == math.inf and self._settings.relink and len(self._times) > 2:
            people = self._relinked(people, clock)
        finished = []
        for person, rows, path in people:
            path.has_entered = path.has_entered or bool(within(self._coverage.area, rows[:, X : Y + 1]).any())
            rows = rows[(rows[:, TIME] > self._final_until) & (rows[:, TIME] <= until)]
            rows = rows[within(self._coverage.reported, rows[:, X : Y + 1])]
            if len(rows) and path.has_entered:
                finished.append((person, rows, self._clothes(path.track) if path.track else path.clothes))
        return finished

    def _relinked(
        self, people: list[tuple[int, Array, _Path]], clock: Array
    ) -> list[tuple[int, Array, _Path]]:
        """A person keeps the id under which they began."""
        every, result = [np.asarray(path.rows) for _, _, path in people], []
        spare_ids = count(max(self._paths, default=0) + 1)
        for pieces in relinked(every, self._start, self._interval):
            index, first, last = pieces[0]
            is_start = not every[index][:first, VISIBLE].any()
            if is_start and len(pieces) == 1 and last == len(every[index]):
                result.append(people[index])
                continue
            rows = np.concatenate([every[own][start:stop] for own, start, stop in pieces])
            path = people[max(pieces, key=lambda piece: piece[2] - piece[1])[0]][2]
            rows = self._smoothed(rows[rows[:, VISIBLE] > 0], clock, False)
            if len(rows) and np.ptp(rows[:, TIME]) >= _SCRAP:
                person = people[index][0] if is_start else next(spare_ids)
                result.append((person, rows, replace(path, has_entered=False)))
        return result

    def _smoothed(self, rows: Array, clock: Array, keeps_hidden: bool) -> Array:
        if self._settings.smoothing is None:
            return rows
        path = smoothed(rows, clock, self._settings.smoothing, self._model_set)
        if keeps_hidden and rows[-1, TIME] == self._times[-1]:  # They may yet be seen again.
            return np.concatenate([path, rows[rows[:, TIME] > path[-1, TIME]]]) if len(path) else rows
        return path

    def _forget(self, until: float) -> None:
        self._final_until, horizon = until, until - _CONTEXT
        old = min(bisect_left(self._times, horizon), len(self._times) - 1)
        horizon = self._times[old]
        del self._frames[:old], self._times[:old]
        for rows in self._candidates.values():
            del rows[: bisect_left(rows, horizon, key=_time_of)]
        for person, path in list(self._paths.items()):
            path.rows = path.rows[bisect_left(path.rows, horizon, key=_time_of) :]
            if person not in self._open and not (len(path.rows) and path.rows[-1][TIME] > until):
                del self._paths[person]


def _growing(path: _Path) -> list[Array]:
    assert isinstance(path.rows, list)
    return path.rows
