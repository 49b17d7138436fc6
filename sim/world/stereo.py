"""Depth from a rectified stereo pair, by OpenCV's semi-global matching (Hirschmüller 2008)."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from sim.common.kernels import Array, kernel, single
from sim.world.camera import Camera

_BLOCK = 5
_MAX_DISPARITIES = 384
_DISPARITY_NOISE = 0.25  # Pixels.
_TALLEST = 2.1  # m
_NEAREST = 0.4  # m
_CONTEXT = 6  # Pixels round a window, over which the paths of the matching settle.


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


class Window(NamedTuple):
    """A part of an image, in pixels. The bottom and the right are one beyond it."""

    top: int
    bottom: int
    left: int
    right: int

    @property
    def pixels(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom), slice(self.left, self.right)


def grey_of(image: Array) -> Array:
    return cv2.cvtColor(image, cv2.COLOR_RGB2GRAY) if image.ndim == 3 else image


class StereoMatcher:
    def __init__(self, *, fx: float, baseline: float, nearest: float, farthest: float) -> None:
        self._focal_baseline = fx * baseline
        self._least = max(0, math.floor(self._focal_baseline / farthest) - 1)
        count = 16 * math.ceil((self._focal_baseline / nearest + 1 - self._least) / 16)
        self._count = min(max(count, 16), _MAX_DISPARITIES)
        self._matcher = cv2.StereoSGBM.create(
            minDisparity=0,  # The right image is shifted instead, so that the windows can be narrow.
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

    def depth(self, left: Array, right: Array, window: Window | None = None) -> Array:
        """Planar depth of the left image, or of a window in it, in metres; 0 where there is no match."""
        height, width = left.shape[:2]
        top, bottom, first, end = window or (0, height, 0, width)
        rows = slice(max(top - _CONTEXT, 0), min(bottom + _CONTEXT, height))
        # OpenCV gives up on a border as wide as its whole search, although most of it has a match.
        start, stop = max(first - _CONTEXT, 0) - self._count, min(end + _CONTEXT, width)
        parts = (
            _columns(grey_of(image[rows]), start - shift, stop - shift)
            for image, shift in ((left, 0), (right, self._least))
        )
        sixteenths = self._matcher.compute(*parts)[
            top - rows.start : bottom - rows.start, first - start : end - start
        ]
        return _depths(sixteenths, first, self._least, self._focal_baseline)


def _columns(image: Array, start: int, stop: int) -> Array:
    """Those before the first are copies of it."""
    kept = image[:, max(start, 0) : max(stop, 1)]
    return cv2.copyMakeBorder(kept, 0, 0, stop - start - kept.shape[1], 0, cv2.BORDER_REPLICATE)


@kernel
def _depths(sixteenths: Array, first: int, least: int, focal_baseline: float) -> Array:
    depth = np.zeros(sixteenths.shape, np.float32)
    for y in range(len(depth)):
        for x in range(sixteenths.shape[1]):
            disparity = single(least) + single(sixteenths[y, x]) / single(16)
            is_seen_by_both = first + x - disparity >= _BLOCK
            if sixteenths[y, x] > 0 and is_seen_by_both:
                depth[y, x] = single(focal_baseline) / disparity
    return depth
