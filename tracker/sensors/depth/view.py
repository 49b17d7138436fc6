"""A frame as the likelihoods see it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sim.common.kernels import Array
from sim.formats.sensors.depth.footage import Footage
from sim.world.camera import Camera
from sim.world.stereo import DepthNoise
from tracker.sensors.depth.live import DepthSensor


@dataclass(frozen=True)
class Optics:
    """What is known of a sensor. It changes only when its checks correct it."""

    camera: Camera
    rays: Array  # (height, width, 3) float32: the direction of each pixel, at a planar depth of 1.
    noise: DepthNoise
    has_colour: bool
    # The covariance (n, 2, 2) that its calibration gives to points (n, 3) along the floor, m².
    floor_errors: Callable[[Array], Array] = lambda points: np.zeros((len(points), 2, 2))

    def posed(self, camera: Camera) -> "Optics":
        return replace(self, camera=camera, rays=camera.pixel_rays().astype(np.float32))

    @cached_property
    def ray_steps(self) -> Array:
        """(3, 3) float32: what a column and a row add to a ray, and the ray of the first pixel."""
        return (np.linalg.inv(self.camera.matrix).T @ self.camera.axes).astype(np.float32)

    @classmethod
    def of(cls, footage: Footage | DepthSensor) -> "Optics":
        rays = footage.camera.pixel_rays().astype(np.float32)
        return cls(footage.camera, rays, footage.depth_noise, footage.has_colour)


@dataclass(frozen=True)
class View:
    """Images are (height, width), and colours (height, width, 3) uint8. A depth of 0 is no reading."""

    optics: Optics
    number: int
    colour: Array
    depth: Array
    background_colour: Array  # float32
    background_depth: Array
    gain: float  # Of this frame against the background.
    nearer: Array  # Whether the depth is clearly in front of the background.
    changed: Array  # From 0 to 1: how surely the colour is not the background's, nor a shadow on it.

    def detached(self) -> "View":
        """With a background of its own, which stays as it is while the tracker's follows the next frame."""
        return replace(
            self,
            background_colour=self.background_colour.copy("K"),
            background_depth=self.background_depth.copy(),
        )

    def foreground(self) -> Array:
        """How surely each pixel shows something new, by both depth and colour."""
        return self.changed * self.nearer
