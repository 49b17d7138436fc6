"""A real lens in the site, and the ideal camera that stands for it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sim.common.kernels import Array
from sim.vision.optics import Optic
from sim.world.camera import MAX_IMAGE_SIDE, Camera

# From left, top, right and bottom to the middle of each of those sides.
_TO_MIDDLES = (
    np.array(
        [
            [2, 0, 1, 0, 0, 0, 1, 0],
            [0, 1, 0, 2, 0, 1, 0, 0],
            [0, 0, 1, 0, 2, 0, 1, 0],
            [0, 1, 0, 0, 0, 1, 0, 2],
        ]
    )
    / 2
)


@dataclass(frozen=True)
class PlacedLens:
    """A real lens in the site. Its ideal `camera` has no distortion, and is wide enough to see as much."""

    optic: Optic
    position: Array
    axes: Array

    @property
    def size(self) -> tuple[int, int]:
        return self.optic.size

    @cached_property
    def camera(self) -> Camera:
        (width, height), (fx, fy), centre = (
            self.size,
            np.diag(self.optic.matrix)[:2],
            self.optic.matrix[:2, 2],
        )
        sides = self.optic.normalised(
            np.array([[0, centre[1]], [centre[0], 0], [width - 1, centre[1]], [centre[0], height - 1]])
        )
        sides = np.clip(sides * [fx, fy], -MAX_IMAGE_SIDE / 2 + 1, MAX_IMAGE_SIDE / 2 - 1)
        low, high = sides.min(axis=0), sides.max(axis=0)
        columns, rows = np.rint(high - low + 1).astype(int).tolist()
        pose = {"position": self.position.tolist(), "rotation": self.axes.tolist()}
        return Camera(width=columns, height=rows, fx=fx, fy=fy, cx=-low[0], cy=-low[1], **pose)

    def ideal_pixels(self, pixels: Array) -> Array:
        """Pixels (n, 2) of the real image, in the ideal one."""
        return self.optic.normalised(pixels) * [self.camera.fx, self.camera.fy] + [
            self.camera.cx,
            self.camera.cy,
        ]

    def real_pixels(self, pixels: Array) -> Array:
        """The other way. Those far outside the image, where distortion folds back, are moved nearer first."""
        camera = self.camera
        if self.optic.bends:
            pixels = np.clip(
                pixels, -0.15 * np.array(self.size), 1.15 * np.array([camera.width, camera.height])
            )
        rays = np.column_stack(
            [(pixels - [camera.cx, camera.cy]) / [camera.fx, camera.fy], np.ones(len(pixels))]
        )
        return self.optic.pixels(rays)

    def ideal_boxes(self, boxes: Array) -> Array:
        """Boxes (n, 4) as left, top, right and bottom, by the middles of their sides."""
        return _edges(self.ideal_pixels(_middles(boxes)))

    def real_boxes(self, boxes: Array) -> Array:
        return _edges(self.real_pixels(_middles(boxes)))


def _middles(boxes: Array) -> Array:
    return (boxes @ _TO_MIDDLES).reshape(-1, 2)


def _edges(middles: Array) -> Array:
    return middles.reshape(-1, 8)[:, [0, 3, 4, 7]]
