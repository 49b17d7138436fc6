"""The depths that stereo matching must search in each part of a fixed camera's image."""

import math

import cv2
import numpy as np

from sim.common.kernels import Array
from sim.world.camera import Camera
from sim.world.stereo import Window, search_range

_CELLS = 64  # Along each side of the image.
_HIGHEST = 2.2  # Of anyone, m.
_KNOCK = 0.05  # The camera may turn by so much later on, rad.


class SearchRange:
    """From the scenery or the floor up to the height of a head."""

    def __init__(self, camera: Camera, scene: Array) -> None:
        """`scene` is the depth of the scenery through `camera`, m, and 0 where it is unknown."""
        near, far = np.quantile(scene[scene > 0], [0.02, 0.98]) if scene.any() else (np.inf, np.inf)
        self.whole = search_range(camera, near, 1.3 * far)
        self._nearest, self._farthest = np.zeros((_CELLS, _CELLS)), np.full((_CELLS, _CELLS), np.inf)
        if (height := camera.centre[2]) > _HIGHEST:
            middles = (np.arange(_CELLS) + 0.5) / _CELLS
            rays = camera.rays(middles * camera.width, middles[:, None] * camera.height)
            # Inverse depths. Both the pose and the scene count, since either may be wrong.
            floor = np.maximum(-rays[..., 2], 0) / height
            depth = cv2.resize(scene, (_CELLS, _CELLS), interpolation=cv2.INTER_NEAREST_EXACT)
            seen = np.divide(1, depth, where=depth > 0, out=floor.copy())
            self._farthest = 1 / np.maximum(np.minimum(floor, seen) - _KNOCK / height, 1e-9)
            self._nearest = (1 - _HIGHEST / height) / (np.maximum(floor, seen) + _KNOCK / height)

    def within(self, window: Window, shape: tuple[int, ...]) -> tuple[float, float]:
        """The nearest and the farthest depth, m, for a window in an image of this shape."""
        (height, width), (nearest, farthest) = shape[:2], self.whole
        cells = (
            slice(window.top * _CELLS // height, math.ceil(window.bottom * _CELLS / height)),
            slice(window.left * _CELLS // width, math.ceil(window.right * _CELLS / width)),
        )
        farthest = min(farthest, max(nearest, float(self._farthest[cells].max())))
        return max(nearest, min(farthest, float(self._nearest[cells].min()))), farthest
