"""How a frame's depth differs, as a whole, from the depth of the empty scene."""

from typing import NamedTuple

import cv2
import numpy as np

from sim.common.kernels import Array
from sim.world.camera import Camera
from sim.world.stereo import DepthNoise
from tracker.sensors.depth.checks.turns import turn_slopes

_THINNING = 3
_SMOOTH = 3.0  # A pixel is on a surface if its depth bends by less than so many standard deviations.
_WINDOWS = (10.0, 5.0, 3.0, 2.0, 2.0)  # Of the fit, which narrows, in standard deviations.
_DAMPING = 1e3  # Holds the turn about the floor's normal, which the depth may not show, 1/rad².
_CLEARLY = 4.0  # Standard deviations.
_FEWEST = 50
_LEAST_MEASURED = 0.5  # A dazzled frame has fewer readings, and they show changes that did not happen.


class DepthChange(NamedTuple):
    turn: Array  # As in `turns`.
    offset: float  # What inverse depth has gained, 1/m.
    measured: float  # The share of the scene's depth for which the frame has a reading.
    nearer: float  # The shares of those readings that are clearly nearer than the scene, and farther.
    farther: float


class SceneDepth:
    def __init__(self, scene: Array, camera: Camera, noise: DepthNoise) -> None:
        """`scene` is a coarse image of depth, and `camera` is as coarse."""
        depth = np.where(scene > 0, scene, np.inf)
        inverse, sigma = (1 / depth).astype(np.float32), noise.at(scene) / np.maximum(scene, 0.1) ** 2
        smooth = cv2.GaussianBlur(inverse, (0, 0), 2)
        is_rough = (np.abs(inverse - smooth) > _SMOOTH * sigma) | (scene == 0)
        self._kept = np.zeros(scene.shape, bool)
        self._kept[::_THINNING, ::_THINNING] = True
        self._kept &= cv2.dilate(is_rough.view(np.uint8), np.ones((3, 3), np.uint8)) == 0
        self._inverse, self._sigma = inverse[self._kept], sigma[self._kept]
        rays = (camera.pixel_rays() @ camera.axes.T)[self._kept]
        gradients = np.stack(np.gradient(smooth)[::-1], axis=-1)[self._kept] * [camera.fx, camera.fy]
        turning = -(gradients[:, None] @ turn_slopes(rays))[:, 0]
        turning -= self._inverse[:, None] * np.cross(np.eye(3), rays[:, None])[..., 2]
        self._slopes = np.column_stack([turning, np.ones(len(rays))]) / self._sigma[:, None]
        self._is_stereo = bool(noise.focal_baseline)

    def change_in(self, depth: Array, *, may_turn: bool) -> DepthChange:
        seen = depth[self._kept]
        is_read = seen > 0
        free = np.array([may_turn] * 3 + [self._is_stereo]) & (is_read.sum() >= _LEAST_MEASURED * len(seen))
        excess, slopes = (
            ((1 / seen[is_read] - self._inverse[is_read]) / self._sigma[is_read]),
            self._slopes[is_read],
        )
        found = np.zeros(4)
        for window in _WINDOWS if len(excess) >= _FEWEST and free.any() else ():
            weighted = slopes[:, free].T * np.maximum(0, 1 - ((excess - slopes @ found) / window) ** 2) ** 2
            damping = np.diag([_DAMPING] * 3 + [1.0])[free][:, free]
            found[free] = np.linalg.solve(weighted @ slopes[:, free] + damping, weighted @ excess)
        excess, count = excess - slopes @ found, max(len(excess), 1)
        return DepthChange(
            cv2.Rodrigues(found[:3])[0],
            float(found[3]),
            len(excess) / len(seen) if len(seen) >= _FEWEST else 1.0,
            float((excess > _CLEARLY).sum() / count),
            float((excess < -_CLEARLY).sum() / count),
        )
