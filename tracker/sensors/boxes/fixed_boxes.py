"""False boxes that recur in one place, as on a poster or a bollard."""

import numpy as np

from sim.common.kernels import Array
from tracker.sensors.boxes.geometry import sizes_of

_SAME = 0.1  # Farthest that the sides of one thing's boxes are apart, in sizes.
_PATIENCE = 3.0  # Boxes of so many seconds in one place mean nothing.
_MEMORY = 300.0  # s
_MOST_POSITIONS = 300


class FixedBoxes:
    """Counts the boxes of each place, but for those of someone who has walked there."""

    def __init__(self) -> None:
        self._positions, self._seconds = np.empty((0, 4)), np.empty(0)
        self._origins, self._has_moved = np.empty((0, 4)), np.empty(0, bool)
        self._watched = 0.0

    def add(self, boxes: Array, before: Array, dt: float) -> None:
        """`before` links each box to one of the last frame, or is -1."""
        is_linked, origins, has_moved = before >= 0, boxes.copy(), np.zeros(len(boxes), bool)
        origins[is_linked], has_moved[is_linked] = (
            self._origins[before[is_linked]],
            self._has_moved[before[is_linked]],
        )
        has_moved |= np.abs(boxes - origins).min(
            axis=1, initial=np.inf, where=[True, False, True, False]
        ) > 4 * _SAME * sizes_of(boxes)
        self._origins, self._has_moved, fade = origins, has_moved, np.exp(-dt / _MEMORY)
        self._seconds, self._watched = self._seconds * fade, self._watched * fade + dt
        if not len(still := boxes[~has_moved]):
            return
        nearest, is_known = self._nearest(still)
        known = nearest[is_known]
        self._seconds[known] += dt
        self._positions[known] += (still[is_known] - self._positions[known]) * np.minimum(
            dt / self._seconds[known], 1
        )[:, None]
        if not is_known.all():
            # The weakest of the older places make room.
            kept = np.sort(np.argsort(-self._seconds, kind="stable")[:_MOST_POSITIONS])
            self._positions = np.vstack([self._positions[kept], still[~is_known]])
            self._seconds = np.append(self._seconds[kept], np.full((~is_known).sum(), dt))

    def rates(self, boxes: Array) -> Array:
        """The share of the frames in which something fixed gives a box like each of these."""
        if not (strong := self._seconds > _PATIENCE).any():
            return np.zeros(len(boxes))
        is_near = (
            np.abs(boxes[:, None] - self._positions[strong]).max(axis=2)
            < 1.5 * _SAME * sizes_of(boxes)[:, None]
        )
        return np.minimum(is_near @ (self._seconds[strong] - _PATIENCE) / (self._watched - _PATIENCE / 2), 1)

    def _nearest(self, boxes: Array) -> tuple[Array, Array]:
        if not len(self._positions):
            return np.zeros(len(boxes), int), np.zeros(len(boxes), bool)
        distances = np.abs(boxes[:, None] - self._positions).max(axis=2)
        return distances.argmin(axis=1), distances.min(axis=1) < _SAME * sizes_of(boxes)
