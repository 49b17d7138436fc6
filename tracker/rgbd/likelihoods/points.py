"""The matched pixels round each track, as the published likelihoods take them."""

from dataclasses import dataclass

import numpy as np

from sim.common.kernels import Array, kernel
from tracker.rgbd.tracks import CENTRE, SIZE
from tracker.rgbd.view import View


@dataclass(frozen=True)
class Points:
    """Track t owns columns starts[t] to starts[t + 1]."""

    starts: Array
    offsets: Array  # (3, n) float32: each point less the camera's position.
    pixels: Array  # Index into the flattened image.


def points_near(view: View, ellipsoids: Array) -> Points:
    """Every pixel with a depth that any of each track's ellipsoids (tracks, particles, 6) may cover."""
    centres, semi_axes = ellipsoids[..., CENTRE], ellipsoids[..., SIZE] / 2
    low, high = (centres - semi_axes).min(axis=1), (centres + semi_axes).max(axis=1)
    boxes = view.optics.camera.ellipsoid_boxes((low + high) / 2, (high - low) / 2)
    return Points(*_gather(view.depth, view.optics.rays, boxes))


def from_camera(view: View, ellipsoids: Array) -> Array:
    """Ellipsoids as float32 (centre less the camera's position, semi-axes)."""
    centres = ellipsoids[..., CENTRE] - view.optics.camera.centre
    return np.concatenate([centres, ellipsoids[..., SIZE] / 2], axis=-1, dtype=np.float32)


@kernel
def _gather(depth: Array, rays: Array, boxes: Array) -> tuple[Array, Array, Array]:
    starts = np.zeros(len(boxes) + 1, np.int64)
    for track, (left, top, right, bottom) in enumerate(boxes):
        starts[track + 1] = starts[track] + np.count_nonzero(depth[top:bottom, left:right])
    offsets, pixels = np.empty((3, starts[-1]), np.float32), np.empty(starts[-1], np.int64)
    count = 0
    for left, top, right, bottom in boxes:
        for y in range(top, bottom):
            for x in range(left, right):
                if depth[y, x]:
                    for axis in range(3):
                        offsets[axis, count] = rays[y, x, axis] * depth[y, x]
                    pixels[count] = y * depth.shape[1] + x
                    count += 1
    return starts, offsets, pixels
