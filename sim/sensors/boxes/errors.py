"""From true boxes to a detector's, with the errors that real detectors have."""

import numpy as np
import shapely
from scipy.special import expit, ndtr

from sim.common.kernels import Array
from sim.formats.sensors.boxes.placing import PlacedLens
from sim.sensors.boxes.outlines import Outlines, body_points, boxes_of
from sim.sensors.boxes.rig import BoxRig
from sim.world.site import inside

_SOFTNESS = 0.08  # The width of the step from missed to found, in visible fraction.
_THING_FOUND, _THING_SCORE = 0.12, -0.8  # How often a thing passes for a person, and its score's log odds.


class BoxErrors:
    def __init__(
        self, rig: BoxRig, lens: PlacedLens, floor: shapely.Geometry, rng: np.random.Generator
    ) -> None:
        """False boxes stand on the `floor`."""
        self._rig, self._lens, self._floor, self._rng = rig, lens, floor.buffer(2), rng
        self._errors: dict[int, Array] = {}
        self._time = 0.0
        self._fixed = self._anywhere(rig.fixed_boxes)
        self._fixed_rates, self._fixed_scores = rng.uniform([0.3, 0.35], 0.85, (len(self._fixed), 2)).T

    def detected(self, true: Outlines) -> Array:
        """(n, 5): left, top, right and bottom in the real image, which may reach beyond it, and a score."""
        rig, rng, visible, is_thing = self._rig, self._rng, true.visible, true.ids < 0
        sizes, errors = (true.boxes[:, 2:] - true.boxes[:, :2]).max(axis=1), self._lasting_errors(true)
        found = np.where(is_thing, _THING_FOUND, 1 - rig.missed) * expit(
            (visible - rig.half_found) / _SOFTNESS
        )
        # Misses last too, since a pose or a background that fools the detector does.
        is_found = ndtr(errors[:, 4]) < found / (1 + (rig.least_size / sizes) ** 6)
        seen = true.boxes + rig.error * (sizes * (2 - visible))[:, None] * errors[:, :4]
        is_shortened = rng.random(len(sizes)) < rig.shortened
        seen[:, 3] = np.where(is_shortened, np.minimum(seen[:, 3], true.lowest), seen[:, 3])
        scores = expit(rng.normal(np.where(is_thing, _THING_SCORE, 5 * visible - 2), 1.1))
        is_double = is_found & (rng.random(len(sizes)) < rig.doubles)
        doubles = seen[is_double] + rng.normal(0, 0.14, (is_double.sum(), 4)) * sizes[is_double, None]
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

    def _lasting_errors(self, true: Outlines) -> Array:
        """(n, 5), of unit variance: for each side, and for being missed."""
        kept = np.exp(-(true.time - self._time) / self._rig.error_time) if self._rig.error_time else 0.0
        count = len(true.ids)
        fresh = np.column_stack(
            [self._rng.standard_t(8, (count, 4)) * np.sqrt(0.75), self._rng.standard_normal(count)]
        )
        before = np.reshape([self._errors.get(one, np.nan * fresh[0]) for one in true.ids.tolist()], (-1, 5))
        errors = np.where(np.isnan(before), fresh, kept * before + np.sqrt(1 - kept**2) * fresh)
        self._errors, self._time = dict(zip(true.ids.tolist(), errors, strict=True)), true.time
        return errors

    def _anywhere(self, count: int) -> Array:
        """Boxes of things about the size of a person, on the floor in view."""
        camera = self._lens.camera
        rays = camera.rays(*(self._rng.random((8 * count, 2)) * [camera.width, camera.height]).T)
        rays = rays[rays[:, 2] < -0.02]
        places = (camera.centre - rays * camera.centre[2] / rays[:, 2:])[:, :2]
        places = places[inside(self._floor, places)][:count]
        heights = self._rng.uniform(1.1, 2.1, len(places))
        pixels = camera.project(body_points(places, 0 * heights, heights, heights / 3.5))
        return boxes_of(pixels[(pixels[..., 2] > 0.2).all(axis=(1, 2))])


def within_image(rows: Array, size: tuple[int, int]) -> Array:
    """Cut at the image's edges, without those of which nothing is left, and with the best score first."""
    rows = np.column_stack([np.clip(rows[:, :4], -0.5, np.tile(size, 2) - 0.5), rows[:, 4]])
    rows = rows[(rows[:, 2:4] - rows[:, :2] >= 2).all(axis=1)]
    return rows[np.argsort(-rows[:, 4])]
