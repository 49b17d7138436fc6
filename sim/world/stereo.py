"""Depth from a rectified stereo pair, by OpenCV's semi-global matching (Hirschmüller 2008)."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from sim.common.kernels import Array
from sim.world.camera import Camera

_BLOCK = 5
_MAX_DISPARITIES = 384
_DISPARITY_NOISE = 0.25  # Pixels.
_TALLEST = 2.1  # m
_NEAREST = 0.4  # m


@dataclass(frozen=True)
class DepthNoise:
    """The standard deviation of depth: of stereo if fx × baseline is given, else of time of flight."""

    focal_baseline: float | None = None

    @property
    def coefficients(self) -> Array:
        """Of 1, z and z²."""
        if self.focal_baseline:
            return np.array([0.01, 0.0, _DISPARITY_NOISE / self.focal_baseline])
        return np.array([0.01, 0.005, 0.0])

    def at(self, depth: Array) -> Array:
        constant, linear, square = self.coefficients
        return constant + depth * (linear + depth * square)


def search_range(camera: Camera, nearest_scenery: float, farthest_scenery: float) -> tuple[float, float]:
    """The depths to search, as an installer would set them: from the nearest head to the farthest wall."""
    corners = camera.rays(np.array([0, camera.width] * 2), np.repeat([0, camera.height], 2))
    nearest_head = (camera.centre[2] - _TALLEST) / max(-corners[:, 2].min(), 1e-6)
    return max(_NEAREST, min(nearest_head, nearest_scenery)), farthest_scenery


class StereoMatcher:
    def __init__(self, *, fx: float, baseline: float, nearest: float, farthest: float) -> None:
        self._focal_baseline = fx * baseline
        self._least = max(0, math.floor(self._focal_baseline / farthest) - 1)
        count = 16 * math.ceil((self._focal_baseline / nearest + 1 - self._least) / 16)
        self._count = min(max(count, 16), _MAX_DISPARITIES)
        self._matcher = cv2.StereoSGBM.create(
            minDisparity=self._least,
            numDisparities=self._count,
            blockSize=_BLOCK,
            P1=8 * _BLOCK**2,
            P2=32 * _BLOCK**2,
            disp12MaxDiff=1,
            preFilterCap=31,
            uniquenessRatio=10,
            speckleWindowSize=40,
            speckleRange=1,
            mode=cv2.STEREO_SGBM_MODE_SGBM_3WAY,
        )

    def depth(self, left: Array, right: Array) -> Array:
        """Planar depth of the left image in metres, 0 where there is no match."""
        # OpenCV gives up on a border as wide as its whole search, although most of it has a match.
        pad = self._least + self._count
        greys = [
            cv2.cvtColor(image, cv2.COLOR_RGB2GRAY) if image.ndim == 3 else image for image in (left, right)
        ]
        padded = [cv2.copyMakeBorder(grey, 0, 0, pad, 0, cv2.BORDER_REPLICATE) for grey in greys]
        disparity = self._matcher.compute(*padded)[:, pad:].astype(np.float32) / 16
        seen_by_both = np.arange(left.shape[1]) - disparity >= _BLOCK
        valid = (disparity > self._least) & seen_by_both
        return np.divide(self._focal_baseline, disparity, out=np.zeros_like(disparity), where=valid)
