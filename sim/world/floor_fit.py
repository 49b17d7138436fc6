"""How well the floor in a depth image agrees with the lens and the pose.

A wrong distortion bends the floor. A wrong pose, focal length or unit leaves it flat, but moves it.
"""

from dataclasses import dataclass

import numpy as np

from sim.common.kernels import Array
from sim.world.camera import Camera
from sim.world.floor import Floor, find_floor, floor_samples
from sim.world.stereo import DepthNoise

_ROUNDS = 25
_MOST_TILT = np.cos(np.radians(35))  # A plane that is tilted further from the stated floor may be a wall.


@dataclass(frozen=True)
class FloorFit:
    floor: Floor
    bend: float  # Root mean square height of the floor's fitted surface above its best plane, m.
    offset: float  # The same above z = 0, m. 0 without a pose.
    # The shares of the depth that lie on that surface, and at z = 0. The plane's is `floor.share`.
    bent_share: float
    stated_share: float

    @property
    def misfit(self) -> float:
        return max(self.bend, self.offset)


def fit_floor(depth: Array, camera: Camera, noise: DepthNoise, *, is_posed: bool) -> FloorFit | None:
    """None if no floor is found, or if what is found is too steep under the pose to be the floor."""
    floor, up = find_floor(depth, camera, noise), camera.axes[:, 2]
    if floor is None or (is_posed and floor.up @ up < _MOST_TILT):
        return None
    rays, z, tolerance = floor_samples(depth, camera, noise)
    # Inverse depth is linear in the ray on a plane. Radial distortion multiplies that by a function of r².
    square = (rays[:, :2] ** 2).sum(axis=1, keepdims=True)
    terms, surface = np.hstack([rays, rays * square]), rays @ -floor.up / floor.height
    for _ in range(_ROUNDS):
        weights = np.maximum(0, 1 - ((1 / z - surface) / tolerance) ** 2) / tolerance
        surface = terms @ np.linalg.lstsq(terms * weights[:, None], weights / z)[0]
    is_on = (weights > 0) & (surface > 0)
    if is_on.sum() < terms.shape[1]:
        return None
    points = rays[is_on] / surface[is_on, None]
    bend = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)[-1] / np.sqrt(len(points))
    offset, stated_share = 0.0, floor.share
    if is_posed:
        offset = np.sqrt(np.mean((points @ up + camera.centre[2]) ** 2))
        stated_share = (np.abs(1 / z + rays @ up / camera.centre[2]) < tolerance).mean()
    return FloorFit(floor, float(bend), float(offset), float(is_on.mean()), float(stated_share))
