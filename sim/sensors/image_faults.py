"""How a real image differs from an ideal one: unstated distortion, shake, and misaligned cameras."""

import math
from dataclasses import replace

import cv2
import numpy as np

from sim.common.kernels import Array
from sim.common.seeds import stream
from sim.conditions.settings import Conditions
from sim.render.raster import Geometry, Silhouette
from sim.world.camera import Camera


class ImageFaults:
    """Call `advance` for each frame. Side 1 is the right camera of a pair."""

    def __init__(self, conditions: Conditions, camera: Camera, seed: int, name: str, view: int = 0) -> None:
        self._rng = stream(seed, "image faults", name, view)
        sizes = conditions.distortion, conditions.stereo_offset, conditions.stereo_tilt
        signs = self._rng.choice([-1.0, 1.0], 3)
        self.distortion, self.stereo_offset, self.stereo_tilt = (np.array(sizes) * signs + 0.0).tolist()
        self.stereo_drift = conditions.stereo_drift * float(signs[1]) + 0.0
        self._shake = camera.fx * math.radians(conditions.shake_deg)
        self._centre, self._size = np.array([camera.cx, camera.cy]), (camera.width, camera.height)
        self._corner = (camera.width**2 + camera.height**2) / 4
        self._shifts = np.zeros((2, 2))
        self._map: Array | None = None

    def advance(self, time: float) -> None:
        self._shifts[:] = self._rng.normal(0, self._shake, 2)
        self._shifts[1] += self.stereo_offset + self.stereo_drift * time / 3600, self.stereo_tilt

    def on_image(self, image: Array, side: int = 0, interpolation: int = cv2.INTER_LINEAR) -> Array:
        if not (self.distortion or self._shifts[side].any()):
            return image
        if self._map is None:
            offsets = np.stack(np.meshgrid(*map(range, self._size)), axis=-1) - self._centre
            self._map = (self._centre + offsets * self._stretch(offsets)).astype(np.float32)
        source = cv2.subtract(self._map, (*self._shifts[side].tolist(), 0, 0))
        return cv2.remap(image, source, None, interpolation, borderMode=cv2.BORDER_REPLICATE)

    def on_pixels(self, pixels: Array) -> Array:
        """Where ideal pixels (..., 2) of the first camera are in its real image."""
        if not (self.distortion or self._shake):
            return pixels
        offsets = ideal = pixels + self._shifts[0] - self._centre
        for _ in range(3):
            offsets = ideal / self._stretch(offsets)
        return self._centre + offsets

    def on_geometry(self, geometry: Geometry) -> Geometry:
        """So that the masks and the boxes fit the real image."""
        silhouettes = {}
        for person, own in geometry.silhouettes.items():
            middle = np.add(own.box[:2], np.divide(own.box[2:], 2))
            left, top = (own.box[:2] + np.rint(self.on_pixels(middle) - middle).astype(int)).tolist()
            silhouettes[person] = Silhouette((left, top, *own.box[2:]), own.pixels)
        depth, ids = (self.on_image(part, 0, cv2.INTER_NEAREST) for part in (geometry.depth, geometry.ids))
        return replace(geometry, depth=depth, ids=ids, silhouettes=silhouettes)

    def _stretch(self, offsets: Array) -> Array:
        return 1 + self.distortion * np.minimum((offsets**2).sum(axis=-1, keepdims=True) / self._corner, 1.5)
