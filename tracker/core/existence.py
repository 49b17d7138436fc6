"""The life of a Bernoulli component between measurements: it may leave, and it is reported or dropped."""

from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np

from sim.common.kernels import Array
from sim.common.strips import pairs_within
from sim.world.site import inside
from tracker.core.coverage import VIEW_MARGIN, Coverage, within
from tracker.core.estimates import NEAR
from tracker.core.sensor_model import Setup
from tracker.core.tracks import CENTRE, FLOOR, VELOCITY, Track

_LOST = 2.0  # A component whose position is this uncertain says no more than the birth intensity does, m.
_FALSE_LIFE = 1.0  # The mean life of a source of measurements that is no person, s.
_EXITS_EVERY = 0.35  # The map of exits is too smooth to be worth reading more often, s.
_BODY = 0.22  # Two people's centres are never nearer than the depth of a chest, m.
_KNOWN = 2.0  # The log odds in favour of someone who has been reported.
_CONTACT, _IMPOSSIBLE = 1.5, 10.0  # The memory of such overlap, s, and the log odds against a lasting one.


class LifeCycle(Protocol):
    def review(self, tracks: list[Track], estimates: Array, time: float, dt: float) -> tuple[Array, Array]:
        """Give ids, `dt` after the last review. Returns which tracks go on, and which are reported.

        `estimates` (tracks, STATE_SIZE) are where they are now.
        """


class Bernoulli:
    def __init__(self, setup: Setup, coverage: Coverage, ids: Iterator[int]) -> None:
        self._settings, self._scene, self._coverage, self._ids = (
            setup.settings.life_cycle,
            setup.scene,
            coverage,
            ids,
        )
        self._exits_due = -np.inf
        self._excluded = setup.site.excluded_floor() if setup.site and setup.site.exclusion_areas else None

    def review(self, tracks: list[Track], estimates: Array, time: float, dt: float) -> tuple[Array, Array]:
        coverage, positions = self._coverage, estimates[:, FLOOR]
        _merge(tracks, positions)
        self._exclude(tracks, positions, dt)
        existence, person, vagueness = np.array(
            [(one.existence, one.person, one.vagueness(time)) for one in tracks]
        ).T
        if time >= self._exits_due:
            self._exits_due = time + _EXITS_EVERY
            leaving = (
                person * self._scene.exits(positions, estimates[:, VELOCITY]) + (1 - person) / _FALSE_LIFE
            )
            for track, rate in zip(tracks, leaving.tolist(), strict=True):
                track.leaving = rate
        kept = (
            (existence > self._settings.drop) & (vagueness < _LOST**2) & within(coverage.followed, positions)
        )
        if len(coverage.models) == 1:  # With several, someone out of view may be on their way to the next.
            kept &= coverage.margins(estimates[:, CENTRE], time) > -VIEW_MARGIN
        is_shown = existence * person * nearness(vagueness) > self._settings.report
        for row in np.flatnonzero(is_shown & kept).tolist():
            tracks[row].id = tracks[row].id or next(self._ids)
        return kept, is_shown

    def _exclude(self, tracks: list[Track], positions: Array, dt: float) -> None:
        """Of two in one place, the likelier or the older is the person. None begins in an exclusion area."""
        rows, others, _ = pairs_within(positions, positions, _BODY)
        ranks = np.array([one.likeness + _KNOWN * (one.id > 0) for one in tracks])
        is_there = np.array(
            [bool(one.visible) and one.existence > 0.5 and not one.is_thing for one in tracks]
        )
        is_first = (ranks[others] > ranks[rows]) | ((ranks[others] == ranks[rows]) & (others < rows))
        overlaps = np.bincount(rows, is_first & is_there[others], len(tracks)) > 0
        is_barred = (
            np.zeros(len(tracks), bool) if self._excluded is None else inside(self._excluded, positions)
        )
        for track, overlap, barred in zip(tracks, overlaps.tolist(), is_barred.tolist(), strict=True):
            if track.visible:
                share = min(1.0, max(dt / _CONTACT, dt / (track.time - track.birth_time + dt)))
                track.objection += share * (_IMPOSSIBLE * overlap - track.objection)
            if barred and not track.id:
                track.objection = _IMPOSSIBLE


def _merge(tracks: list[Track], positions: Array) -> None:
    """Doubtful components that settle on one body are one. Apart, each would get a part of its evidence."""
    doubtful = np.flatnonzero([one.existence < 0.5 and bool(one.visible) and not one.id for one in tracks])
    rows, others, _ = pairs_within(positions[doubtful], positions[doubtful], _BODY)
    for row, other in doubtful[np.column_stack([rows, others])[others < rows]].tolist():
        if (older := tracks[other]).existence:
            older.existence += (1 - older.existence) * tracks[row].existence
            tracks[row].existence = 0.0


def nearness(variance: Any) -> Any:
    """The probability that someone is still near their prediction, from its added variance on an axis, m²."""
    return -np.expm1(-(NEAR**2) / (2 * np.maximum(variance, 1e-6)))
