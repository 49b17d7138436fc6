"""Between bodies on the floor and boxes in one camera."""

import numpy as np

from sim.common.kernels import Array
from sim.vision.placed_lens import PlacedLens
from sim.world.people import USUAL_HEIGHT
from tracker.sensors.boxes import kernels

_BORDER = 0.004  # A side this near the image's edge is cut by it, as a share of the image.
_OUTWARDS = np.array([-1, -1, 1, 1])


class BoxGeometry:
    """All its boxes are in the ideal image."""

    def __init__(self, lens: PlacedLens) -> None:
        self.lens, self.camera = lens, lens.camera
        self.centre, self._axes = self.camera.centre, self.camera.axes
        self.view = self.camera.matrix @ np.column_stack([self._axes, -self._axes @ self.centre])
        self.lens_size = np.array(
            [self.camera.width, self.camera.height, max(self.camera.fx, self.camera.fy)]
        )
        size = np.tile(np.array(lens.size, float), 2)
        self._corner, self._cut_from = (
            size - 0.5,
            np.append(_BORDER * size[:2] + 1, (1 - _BORDER) * size[2:] - 2),
        )
        self._to_ray = np.linalg.inv(self.camera.matrix).T @ self._axes

    def measured(self, boxes: Array) -> tuple[Array, Array]:
        """Real boxes (n, 4) cut to the image and made ideal, and which of their sides are cut."""
        boxes = np.minimum(np.maximum(boxes, -0.5), self._corner)
        is_cut = (boxes - self._cut_from) * _OUTWARDS > 0
        return self.lens.ideal_boxes(boxes), is_cut

    def boxes(self, x: Array, y: Array, height: Array) -> Array:
        """(n, 4), of n bodies."""
        return kernels.boxes_of(self.view, *(np.ascontiguousarray(part)[None] for part in (x, y, height)))[
            0
        ].T.copy()

    def located(
        self, boxes: Array, is_cut: Array, sigmas: Array, spread: float
    ) -> tuple[Array, Array, Array]:
        """As `kernels.located`, for people whose heights have this `spread`, m."""
        rays = np.column_stack([(boxes[:, :2] + boxes[:, 2:]) / 2, np.ones(len(boxes))]) @ self._to_ray
        # The search starts from the range that the box's size or its place gives, whichever is shorter.
        widths, heights = np.maximum(boxes[:, 2:] - boxes[:, :2], 1).T
        by_size = np.minimum(
            USUAL_HEIGHT * self.camera.fy / heights, 3 * kernels.RADIUS * self.camera.fx / widths
        )
        drop = self.centre[2] - USUAL_HEIGHT / 2
        by_place = np.where(-rays[:, 2] * drop > 0.03, drop / np.where(rays[:, 2], -rays[:, 2], 1), np.inf)
        starts = self.centre + rays * np.maximum(np.minimum(by_place, 1.5 * by_size), 1.2)[:, None]
        starts[:, 2] = USUAL_HEIGHT
        return kernels.located(self.view, boxes, is_cut, sigmas, starts, np.array([USUAL_HEIGHT, spread]))


def sizes_of(boxes: Array) -> Array:
    """The longer side of each of (..., 4)."""
    return np.maximum(boxes[..., 2] - boxes[..., 0], boxes[..., 3] - boxes[..., 1])


def overlaps(boxes: Array, others: Array) -> Array:
    """(n, m): the share of each box that each other covers."""
    sides = np.minimum(boxes[:, None, 2:], others[:, 2:]) - np.maximum(boxes[:, None, :2], others[:, :2])
    return (
        np.maximum(sides, 0).prod(axis=2)
        / np.maximum((boxes[:, 2:] - boxes[:, :2]).prod(axis=1), 1e-9)[:, None]
    )
