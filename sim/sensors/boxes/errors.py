"""From true boxes to a detector's, with the errors that real detectors have."""

import numpy as np
import shapely
from scipy.special import expit, ndtr

from sim.common.kernels import Array
from sim.sensors.boxes.outlines import Outlines, body_points, boxes_of
from sim.sensors.boxes.rig import BoxRig
from sim.sensors.lasting import Lasting
from sim.sensors.mistaken import THING_FOUND
from sim.vision.placed_lens import PlacedLens
from sim.world.site import inside

_SOFTNESS = 0.08  # The width of the step from missed to found, in visible fraction.
_SLOW_TIME = 2.0  # s
_OBSCURED = 0.5  # What is left in view of someone behind a post or a sign.
# Of a second box on a person: the logarithm of its size, and its shift across and down in sizes.
_DOUBLE_SCALE, _DOUBLE_SHIFT = 0.25, np.array([0.07, 0.14])
_THING_SCORE = -0.8  # The log odds of a box on a thing.


class BoxErrors:
    def __init__(
        self, rig: BoxRig, lens: PlacedLens, floor: shapely.Geometry, rng: np.random.Generator
    ) -> None:
        """False boxes stand on the `floor`."""
        self._rig, self._lens, self._floor, self._rng = rig, lens, floor.buffer(2), rng
        self._quick, self._slow, self._second = map(Lasting, (rig.error_time, _SLOW_TIME, rig.double_time))
        self._offset = rng.normal(0, rig.offset) * np.array([0, 1, 0, 1])
        self._fixed = self._anywhere(rig.fixed_boxes)
        self._fixed_rates, self._fixed_scores = rng.uniform([0.3, 0.35], 0.85, (len(self._fixed), 2)).T

    def detected(self, true: Outlines) -> Array:
        """(n, 5): left, top, right and bottom in the real image, which may reach beyond it, and a score."""
        rig, rng, is_thing = self._rig, self._rng, true.ids < 0
        visible = true.visible * np.where(self._is_obscured(true.boxes), _OBSCURED, 1)
        sizes, ids = (true.boxes[:, 2:] - true.boxes[:, :2]).max(axis=1), true.ids.tolist()
        # For each side, and for being missed.
        fresh = np.column_stack(
            [rng.standard_t(8, (len(ids), 4)) * np.sqrt(0.75), rng.standard_normal(len(ids))]
        )
        errors = self._quick.at(true.time, ids, fresh)
        slow = self._slow.at(true.time, ids, rng.standard_normal((len(ids), 4)))
        second = self._second.at(true.time, ids, rng.standard_normal((len(ids), 4)))
        found = np.where(is_thing, THING_FOUND, 1 - rig.missed) * expit(
            (visible - rig.half_found) / _SOFTNESS
        )
        # Misses last too, since a pose or a background that fools the detector does.
        is_found = ndtr(errors[:, 4]) < found / (1 + (rig.least_size / sizes) ** 6)
        seen = true.boxes + rig.error * (sizes * (2 - visible))[:, None] * errors[:, :4]
        seen += sizes[:, None] * (rig.slow_error * slow + self._offset)
        sides = (seen - true.boxes)[:, ::2]
        shift, widening = sides.mean(axis=1, keepdims=True), np.diff(sides) / 2 * [-1, 1]
        seen[:, ::2] = true.boxes[:, ::2] + rig.sideways[0] * shift + rig.sideways[1] * widening
        is_shortened = rng.random(len(sizes)) < rig.shortened
        seen[:, 3] = np.where(is_shortened, np.minimum(seen[:, 3], true.lowest), seen[:, 3])
        scores = expit(rng.normal(np.where(is_thing, _THING_SCORE, 5 * visible - 2), 1.1))
        is_double = is_found & (ndtr(second[:, 0]) < rig.doubles)
        growth = (seen[:, 2:] - seen[:, :2]) / 2 * np.expm1(_DOUBLE_SCALE * second[:, 1:2])
        moves = np.tile(second[:, 2:] * _DOUBLE_SHIFT, 2) + rng.normal(0, rig.error, seen.shape)
        doubles = (seen + np.hstack([-growth, growth]) + moves * sizes[:, None])[is_double]
        fixed = self._fixed[is_on := rng.random(len(self._fixed)) < self._fixed_rates]
        fixed = fixed + rng.normal(0, rig.error / 2, fixed.shape) * np.ptp(fixed[:, 1::2], axis=1)[:, None]
        false = self._anywhere(rng.poisson(rig.false_boxes))
        every = np.concatenate(
            [
                scores[is_found],
                scores[is_double] * rng.uniform(0.2, 0.7, len(doubles)),
                rng.normal(self._fixed_scores[is_on], 0.08),
                0.1 + 0.9 * rng.beta(1.2, 4, len(false)),
            ]
        )
        boxes = np.vstack([seen[is_found], doubles, fixed, false])
        middles, halves = (boxes[:, :2] + boxes[:, 2:]) / 2, (boxes[:, 2:] - boxes[:, :2]) / 2 * rig.padding
        boxes = self._lens.real_boxes(np.hstack([middles - halves, middles + halves]))
        return np.column_stack([boxes, every.clip(0.05, 1)])

    def _is_obscured(self, boxes: Array) -> Array:
        if not self._rig.obscured:
            return np.zeros(len(boxes), bool)
        real, regions = self._lens.real_boxes(boxes), np.array(self._rig.obscured)
        feet = np.column_stack([real[:, ::2].mean(axis=1), real[:, 3]])[:, None]
        is_within: Array = np.all((regions[:, :2] <= feet) & (feet < regions[:, 2:]), axis=2)
        return np.any(is_within, axis=1)

    def _anywhere(self, count: int) -> Array:
        """Boxes of things about the size of a person, on the floor in view."""
        camera = self._lens.camera
        rays = camera.rays(*(self._rng.random((8 * count, 2)) * [camera.width, camera.height]).T)
        rays = rays[rays[:, 2] < -0.02]
        positions = (camera.centre - rays * camera.centre[2] / rays[:, 2:])[:, :2]
        positions = positions[inside(self._floor, positions)][:count]
        heights = self._rng.uniform(1.1, 2.1, len(positions))
        pixels = camera.project(body_points(positions, 0 * heights, heights, heights / 3.5))
        return boxes_of(pixels[(pixels[..., 2] > 0.2).all(axis=(1, 2))])


def within_image(rows: Array, size: tuple[int, int]) -> Array:
    """Cut at the image's edges, without those of which nothing is left, and with the best score first."""
    rows = np.column_stack([np.clip(rows[:, :4], -0.5, np.tile(size, 2) - 0.5), rows[:, 4]])
    rows = rows[(rows[:, 2:4] - rows[:, :2] >= 2).all(axis=1)]
    return rows[np.argsort(-rows[:, 4])]
