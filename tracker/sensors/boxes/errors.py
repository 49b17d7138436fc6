"""A detector's errors in one camera, estimated with no truth.

They are those of a box's middle column, top, bottom and width, as shares of its size.
"""

import numpy as np

from sim.common.kernels import Array
from sim.world.people import USUAL_HEIGHT
from tracker.sensors.boxes.geometry import BoxGeometry, sizes_of

_USUAL = np.array([0.05, 0.06, 0.06, 0.1])  # Standard deviations, until they are estimated.
_LEAST = np.array([0.02, 0.02, 0.02, 0.08])  # No body is an ellipsoid, and people differ in width.
_PRIOR = 30  # Boxes that the starting values are worth.
_HEADROOM = 0.08  # Up to this share of a box's extra height is hair and hats. The rest is a margin all round.
_SHIFT_KEPT = 0.8  # Only other sensors can show a shift. Without them, it fades.
_PADDING, _PADDING_SPREAD = 1.025, 0.025  # A box's height against its person's, over detectors.
_STATURE = 0.1  # The spread of people's heights, as a share of the mean.
# Standard deviations of what a calibration gets wrong: the place, m; the aim, radians; the foot, in sizes.
_PLACING, _AIM, _FOOTING = 0.35, 0.01, 0.03
_MOST_BOXES = 400


class BoxErrors:
    def __init__(self, geometry: BoxGeometry, *, may_tilt: bool) -> None:
        self.noise = _USUAL
        self.padding, self.shift = np.ones(2), np.zeros(2)  # Along x and y.
        self.tilt, self.people = (
            0.0,
            0,
        )  # All boxes are so many pixels too low, by the sizes of so many people.
        self._geometry, self._may_tilt = geometry, may_tilt
        self._boxes, self._count, self._due = np.empty((0, 4)), 0, 1.0

    def corrected(self, boxes: Array, is_cut: Array) -> Array:
        """Boxes (n, 4) without this detector's bias."""
        spare = 1 - 1 / self.padding
        below = (spare[1] - np.clip(spare[1], -_HEADROOM, _HEADROOM)) / 2
        margins = np.array([spare[0] / 2, spare[1] - below, -spare[0] / 2, -below])
        moves = np.tile(boxes[:, 2:] - boxes[:, :2], 2) * margins - sizes_of(boxes)[:, None] * np.tile(
            self.shift, 2
        )
        return boxes + (moves - [0, self.tilt, 0, self.tilt]) * ~is_cut

    def learn_padding(self, boxes: Array) -> None:
        """From a frame's strong boxes that stand clear. People are taken to be of usual mean height."""
        self._boxes, self._count = np.vstack([self._boxes, boxes]), self._count + len(boxes)
        if self._count < self._due:
            return
        self._due, self._boxes = 1.5 * self._count, self._boxes[:: len(self._boxes) // _MOST_BOXES + 1]
        boxes, geometry, trust = self._boxes, self._geometry, self._count / (self._count + _PRIOR)
        uncut, sigmas = np.zeros(boxes.shape, bool), np.tile(_USUAL * [1, 1, 1, 20], (len(boxes), 1))
        self.tilt = 0.0

        def padded() -> tuple[Array, Array]:
            for _ in range(3):
                x, y, _ = geometry.located(self.corrected(boxes, uncut), uncut, sigmas, 1e-3)[0].T
                usual = geometry.boxes(x, y, np.full(len(boxes), USUAL_HEIGHT))
                ratios = (boxes[:, 2:] - boxes[:, :2]) / (usual[:, 2:] - usual[:, :2])
                self.padding = np.clip(np.median(ratios, axis=0), (0.5, 0.75), (2.5, 1.4)) ** trust
            return np.column_stack([x, y]), np.log(np.median(ratios, axis=0)[1] / _PADDING)

        places, excess = padded()
        if not self._may_tilt:
            return
        # Boxes that are all too tall or too short are partly a sign of a wrong aim.
        self.tilt = 1.0
        moved, changed = padded()
        per_pixel, metres = changed - excess, np.median(np.hypot(*(moved - places).T))
        spread = min(
            _PLACING / (metres + 1e-9),
            np.hypot(_AIM * geometry.camera.fy, _FOOTING * np.median(sizes_of(boxes))),
        )
        doubt = _PADDING_SPREAD**2 + _STATURE**2 / max(self.people, 1)
        self.tilt = -excess * per_pixel * spread**2 / ((per_pixel * spread) ** 2 + doubt)
        padded()

    def learn_noise(self, errors: Array) -> None:
        """From errors (n, 2, 4) before and after the update, whose product has the variance as its mean."""
        products = errors[:, 0] * errors[:, 1]
        products = np.minimum(products, np.quantile(products, 0.95, axis=0))
        variances = (products.sum(axis=0) + _PRIOR * _USUAL**2) / (len(errors) + _PRIOR)
        self.noise = np.sqrt(np.maximum(variances, _LEAST**2))
        left = np.median(errors[-len(errors) // 3 :, 1], axis=0) * len(errors) / (len(errors) + _PRIOR)
        self.shift = _SHIFT_KEPT * self.shift + [left[0], left[1:3].mean()]
