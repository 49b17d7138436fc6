"""Active stereo: a projector between the cameras throws dots, which give plain surfaces a texture."""

import cv2
import numpy as np

from sim.common.kernels import Array
from sim.world.camera import Camera

_DOTS, _DOT_SIZE = 0.03, 0.8  # For each pixel, and their blur in pixels.
_EQUAL_AT = 3.0  # The depth at which a dot doubles the light, m.
_DARKEST = 0.15 * 255  # Black cloth still returns some infrared.
_BRIGHTEST = 2.5  # The camera's exposure keeps near dots from burning out.


class Projector:
    def __init__(self, camera: Camera, baseline: float, rng: np.random.Generator) -> None:
        dots = cv2.GaussianBlur(
            (rng.random((camera.height, camera.width)) < _DOTS) * np.float32(1), (0, 0), _DOT_SIZE
        )
        self._pattern = dots * np.float32(2 * np.pi * _DOT_SIZE**2)
        self._half_disparity = np.float32(camera.fx * baseline / 2)
        self._rows, self._columns = np.indices((camera.height, camera.width), np.float32)

    def infrared(self, image: Array, depth: Array, side: int, light: float) -> Array:
        """The monochrome image of side 0 or 1, from its colour image and its exact depth.

        The result is yet to be multiplied by `light`, the level of the lamps. The dots do not dim with them.
        """
        nearness = (1 / depth).astype(np.float32)
        columns = self._columns + (2 * side - 1) * self._half_disparity * nearness
        dots = cv2.remap(self._pattern, columns, self._rows, cv2.INTER_LINEAR, borderMode=cv2.BORDER_WRAP)
        grey = cv2.cvtColor(image, cv2.COLOR_RGB2GRAY).astype(np.float32)
        power = np.minimum((_EQUAL_AT * nearness) ** 2, _BRIGHTEST) / light
        # The dots add as much in the sun as in the shade, so the sun washes them out.
        return np.minimum(0.6 * (grey + dots * power * np.clip(grey, _DARKEST, 170)), 255).astype(np.uint8)
