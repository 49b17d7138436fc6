"""A frame as the likelihoods see it."""

from dataclasses import dataclass

import numpy as np

from sim.common.kernels import Array
from sim.formats.recording import SensorFiles
from sim.world.camera import Camera

_DISPARITY_NOISE = 0.25  # Pixels.


@dataclass(frozen=True)
class Optics:
    """What is fixed about a sensor."""

    camera: Camera
    rays: Array  # (height, width, 3) float32: the direction of each pixel, at a planar depth of 1.
    noise: Array  # The depth's standard deviation is noise[0] + noise[1] · z + noise[2] · z².

    @classmethod
    def of(cls, files: SensorFiles) -> "Optics":
        noise = [0.01, 0.005, 0.0]
        if files.depth_source == "stereo":
            noise = [0.01, 0.0, _DISPARITY_NOISE / (files.camera.fx * files.baseline)]
        return cls(files.camera, files.camera.pixel_rays().astype(np.float32), np.array(noise))

    def depth_noise(self, depth: Array) -> Array:
        return self.noise[0] + depth * (self.noise[1] + depth * self.noise[2])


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
