"""A second layer of background, for things that were left in view or keep returning to one place."""

from collections.abc import Sequence

import numpy as np

from sim.common.kernels import Array, kernel
from tracker.core.tracks import CENTRE, FLOOR, SIZE, Track, estimates_of
from tracker.sensors.depth.view import View

_REACH = 0.45  # From a thing's track, m.
_SPARED = 0.4  # Round a person, m.
_FORGOTTEN = 60.0  # After being out of sight for so long, s.
_SAME_COLOUR = 25.0  # Grey levels.


class Parked:
    def __init__(self) -> None:
        self._pixels = np.empty((0, 2), np.int64)
        self._looks = np.empty((0, 5), np.float32)  # Depth, colour, and the time since it was last seen.

    def add(self, view: View, things: Sequence[Track], people: Sequence[Track]) -> None:
        camera, estimates = view.optics.camera, estimates_of(things)
        boxes = camera.ellipsoid_boxes(estimates[:, CENTRE], estimates[:, SIZE] / 2 + _REACH)
        for (left, top, right, bottom), position in zip(boxes, estimates[:, FLOOR], strict=True):
            rows, columns = (np.argwhere(view.nearer[top:bottom, left:right]) + np.array([top, left])).T
            depth = view.depth[rows, columns]
            points = camera.back_project(columns, rows, depth)[:, :2]
            is_own = np.hypot(*(points - position).T) < _REACH + view.optics.noise.at(depth)
            for person in people:
                is_own &= np.hypot(*(points - person.position).T) > _SPARED
            looks = np.column_stack([depth, view.colour[rows, columns] / view.gain, np.zeros(len(rows))])
            self._pixels = np.vstack([np.column_stack([rows, columns])[is_own], self._pixels])
            self._looks = np.vstack([looks[is_own], self._looks], dtype=np.float32)
        kept = np.unique(self._pixels @ [camera.width, 1], return_index=True)[1]
        kept = kept[self._looks[kept, 4] < _FORGOTTEN]
        self._pixels, self._looks = self._pixels[kept], self._looks[kept]

    def erase_from(self, view: View, dt: float) -> None:
        """Make the pixels that show those things background, in this view."""
        if len(self._pixels):
            images = view.colour, view.depth, view.background_depth, view.nearer, view.changed
            _erase(self._pixels, self._looks, *images, view.gain, view.optics.noise.coefficients, dt)


@kernel
def _erase(
    pixels: Array,
    looks: Array,
    colour: Array,
    depth: Array,
    scene_depth: Array,
    nearer: Array,
    changed: Array,
    gain: float,
    noise: Array,
    dt: float,
) -> None:
    for index, (row, column) in enumerate(pixels):
        z, seen, square = looks[index, 0], depth[row, column], 0.0
        for channel in range(3):
            square += (colour[row, column, channel] / gain - looks[index, 1 + channel]) ** 2 / 3
        margin = 0.05 + 2.5 * (noise[0] + z * (noise[1] + z * noise[2]))
        looks[index, 4] += dt
        if looks[index, 4] < _FORGOTTEN and square < _SAME_COLOUR**2 and (abs(seen - z) < margin or not seen):
            scene_depth[row, column], nearer[row, column], changed[row, column] = z, False, 0
            looks[index, 4] *= not seen
