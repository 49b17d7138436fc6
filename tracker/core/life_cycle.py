"""When a candidate becomes a person, and when a track ends.

A track's score grows while it is seen, falls when a sensor sees that it is not there, and fades while it is
hidden from them all.
"""

from typing import Protocol

import numpy as np

from sim.common.kernels import Array
from sim.common.strips import pairs_within
from tracker.core.coverage import VIEW_MARGIN, Coverage, within
from tracker.core.identity import Identities
from tracker.core.tracks import FLOOR, Track

MOST_EXISTENCE = 2.8  # At which someone hidden lasts for the whole of a sensor's `coast`.
_GRACE = 0.32  # How far below 0 a candidate's score may fall.
_SAME_PLACE = 0.22  # m
_SHARING = 0.8  # s


class LifeCycle(Protocol):
    def review(
        self, tracks: list[Track], centres: Array, margins: Array, time: float, dt: float
    ) -> list[Track]:
        """Confirm and end tracks, `dt` after the last review, and return those that go on.

        `centres` (tracks, 3) are where they are now, and `margins` how far those are inside a view, m.
        """


class ScoreRule:
    def __init__(self, coverage: Coverage, identities: Identities) -> None:
        self._coverage, self._identities = coverage, identities

    def review(
        self, tracks: list[Track], centres: Array, margins: Array, time: float, dt: float
    ) -> list[Track]:
        coverage = self._coverage
        in_area, in_view = within(coverage.followed, centres), margins > -VIEW_MARGIN
        is_duplicate, kept, proven = _duplicates(tracks, centres[:, FLOOR], dt), [], []
        for row, track in enumerate(tracks):
            model = coverage.models[track.sensor]
            if not track.visible:
                # One frame is one frame of evidence, however many were lost before it.
                hidden_for = min(dt, coverage.cadences[track.sensor].interval)
                track.existence -= MOST_EXISTENCE * hidden_for / model.coast
            if track.is_thing and not track.id:  # So that it does not linger once it has gone.
                track.existence = min(track.existence, 1.0)
            exists = track.existence + _GRACE * (not track.id) > 0 and not is_duplicate[row]
            if exists and in_area[row] and in_view[row]:
                kept.append(track)
                if (
                    not (track.id or track.is_thing)
                    and track.existence >= 1 - 1e-9
                    and time - track.birth_time >= model.least_age
                ):
                    proven.append(track)
            elif track.id and not (is_duplicate[row] or track.is_thing):
                self._identities.lose(track, time, has_left_view=exists and in_area[row])
        return self._identities.confirm(proven, kept, time)


def _duplicates(tracks: list[Track], positions: Array, dt: float) -> Array:
    """Candidates that sit on a better track, and people who have sat on an older one for a while.

    Two tracks can share one person, if each is the better fit for another sensor.
    """
    found, shares = np.zeros(len(tracks), bool), np.zeros(len(tracks), bool)
    if len(tracks) > 1:
        is_confirmed, is_seen = np.array([(track.id > 0, bool(track.visible)) for track in tracks]).T
        ranks = np.where(is_confirmed, np.where(is_seen, np.inf, -np.inf), [one.existence for one in tracks])
        rows, others, _ = pairs_within(positions, positions, _SAME_PLACE)
        found[rows[~is_confirmed[rows] & (ranks[others] > ranks[rows])]] = True
        shares[rows[(others < rows) & (is_confirmed & is_seen)[others] & (is_confirmed & is_seen)[rows]]] = (
            True
        )
    for row, track in enumerate(tracks):
        is_sharing = shares[row] and len(track.visible) > 1
        if is_sharing or track.shared_for:
            track.shared_for = max(
                0.0, track.shared_for + min(dt, _SHARING / 3) * (1 if is_sharing else -0.5)
            )
            found[row] |= track.shared_for >= _SHARING
    return found
