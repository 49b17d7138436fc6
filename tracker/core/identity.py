"""Ids: new ones, and the old one for someone who was lost, hidden, or between two sensors' views."""

from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from sim.common.kernels import Array
from tracker.core.appearance import Appearance
from tracker.core.coverage import Coverage, within
from tracker.core.tracks import VELOCITY, Sighting, Track, Z

BASELINE = 0.7  # Over which a velocity is measured from sightings, s.
_LOOK_AHEAD = 0.3  # s
_OVERLAP = 0.3  # Longest that one person may have been seen as both tracks, s.
_LIKENESS_WEIGHT = 5.0
_BIRTH_DENSITY = 0.02  # Of new tracks that are nobody known, for each m².
_SEARCH_STEP = 0.1  # Along the way to the next view, s.
_RECOGNITION = 0.7  # Allowed for that view to find and confirm them, s.


class Course(NamedTuple):
    time: float
    position: Array
    velocity: Array

    def at(self, time: float) -> Array:
        return self.position + self.velocity * (time - self.time)


@dataclass(frozen=True)
class _Lost:
    course: Course
    due: float  # Until then they are taken to be crossing a blind gap, s.


class Identities:
    def __init__(self, rejoin: float, coverage: Coverage, appearance: Appearance) -> None:
        """`rejoin` is the longest gap over which someone gets their id back, s."""
        self._rejoin, self._coverage, self._appearance = rejoin, coverage, appearance
        self._lost: dict[Track, _Lost] = {}
        self._ids = count(1)

    def new_id(self) -> int:
        return next(self._ids)

    def waiting(self) -> list[Track]:
        """Ended tracks whose person may come back."""
        return list(self._lost)

    def in_transit(self, time: float) -> list[tuple[Track, Course]]:
        """Those of them who are on their way from one view to another."""
        return [(track, lost.course) for track, lost in self._lost.items() if time <= lost.due]

    def lose(self, track: Track, time: float, *, has_left_view: bool) -> None:
        course = _last_course(track)
        due = self._arrival(course, track, time) + _RECOGNITION if has_left_view else -np.inf
        self._lost[track] = _Lost(course, due)
        track.particles = track.weights = np.empty(0)

    def confirm(self, proven: list[Track], tracks: list[Track], time: float) -> list[Track]:
        """Give each proven candidate the id of someone lost or hidden who fits, or else a new one.

        Returns `tracks` without the hidden ones that were taken over.
        """
        for new, known in self._matches(proven, tracks, time) if proven and self._rejoin else ():
            new.id = known.id
            self._appearance.merge(known, new)
            if not self._lost.pop(known, None):
                tracks.remove(known)
        for track in proven:
            track.id = track.id or self.new_id()
        self._lost = {one: lost for one, lost in self._lost.items() if time - one.last_seen <= self._rejoin}
        return tracks

    def _arrival(self, course: Course, track: Track, time: float) -> float:
        """When someone who keeps their course comes into a view; -inf if they do not, or leave the area."""
        times = np.arange(time, course.time + self._rejoin, _SEARCH_STEP)
        way = course.position + course.velocity * (times - course.time)[:, None]
        centres = np.column_stack([way, np.full(len(way), track.estimate[Z])])
        stays = np.logical_and.accumulate(within(self._coverage.reported, centres))
        arrived = times[stays & (self._coverage.margins(centres, time) > 0)]
        return arrived[0] if len(arrived) else -np.inf

    def _matches(self, proven: list[Track], tracks: list[Track], time: float) -> list[tuple[Track, Track]]:
        missing = {track: lost.course for track, lost in self._lost.items()}
        missing |= {track: _last_course(track) for track in tracks if track.id and not track.visible}
        if not missing:
            return []
        known = list(missing)
        before = Course._make(map(np.array, zip(*missing.values(), strict=True)))
        odds = np.array([self._log_odds(known, before, new, time) for new in proven])
        pairs = zip(*linear_sum_assignment(odds, maximize=True), strict=True)
        return [(proven[row], known[column]) for row, column in pairs if odds[row, column] > 0]

    def _log_odds(self, known: list[Track], before: Course, new: Track, time: float) -> Array:
        """That a new track is each known person, against its being someone else. At least 0."""
        after = _course(new, new.sightings)
        gap = after.time - np.asarray(before.time)
        expected = before.position + (before.velocity + after.velocity) / 2 * gap[:, None]
        variance = 0.25**2 + (0.3 * gap) ** 2
        odds = -((after.position - expected) ** 2).sum(axis=1) / (2 * variance)
        odds -= np.log(2 * np.pi * variance * _BIRTH_DENSITY)
        odds -= ((after.velocity - before.velocity) ** 2).sum(axis=1) / (2 * (0.55**2 + 0.1 * abs(gap)))
        # Whoever was on their way out has gone, and must not lend their id to someone coming in.
        ahead = before.position + before.velocity * (gap + _LOOK_AHEAD)[:, None]
        stays = self._coverage.in_reach(np.column_stack([ahead, [one.estimate[Z] for one in known]]), time)
        odds[~stays | (gap <= -_OVERLAP) | (gap > self._rejoin)] = -np.inf
        for row in np.flatnonzero(odds > -4 * _LIKENESS_WEIGHT):
            odds[row] += _LIKENESS_WEIGHT * self._appearance.likeness(known[row], new)
        return np.maximum(odds, 0)


def _last_course(track: Track) -> Course:
    return _course(track, track.sightings[::-1])


def _course(track: Track, sightings: list[Sighting]) -> Course:
    """At the first of some sightings, which may run forwards or backwards in time."""
    if not sightings:
        return Course(track.time, track.position, track.estimate[VELOCITY])
    first = sightings[0]
    other = next((one for one in sightings if abs(one.time - first.time) >= BASELINE), sightings[-1])
    position = np.array(first[1:])
    return Course(first.time, position, (other[1:] - position) / (other.time - first.time or 1.0))
