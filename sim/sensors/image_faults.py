"""How a real image differs from an ideal one: unstated distortion, shake, and misaligned cameras."""

import math

import cv2
import numpy as np

from sim.common.kernels import Array
from sim.common.seeds import stream
from sim.conditions.settings import Conditions
from sim.render.raster import Geometry, Silhouette
from sim.vision.lenses import Lens
from sim.world.camera import Camera

_RADII = np.linspace(0, 1.5, 301)  # Against that of the farthest corner.
_MIDDLES = np.array([[0, 0.5], [0.5, 0], [1, 0.5], [0.5, 1]])  # Of a box's sides.


class ImageFaults:
    """Call `advance` for each frame. Side 1 is the right camera of a pair."""

    def __init__(
        self, conditions: Conditions, camera: Camera, seed: int, name: str, view: int = 0, barrel: float = 0
    ) -> None:
        """`barrel` is the lens's own distortion, which its calibration states."""
        self._rng = stream(seed, "image faults", name, view)
        sizes = conditions.distortion, conditions.stereo_offset, conditions.stereo_tilt
        signs = self._rng.choice([-1.0, 1.0], 3)
        self.distortion, self.stereo_offset, self.stereo_tilt = (np.array(sizes) * signs + 0.0).tolist()
        self.stereo_drift = conditions.stereo_drift * float(signs[1]) + 0.0
        self._shake = camera.fx * math.radians(conditions.shake_deg)
        self._centre, self._size = np.array([camera.cx, camera.cy]), (camera.width, camera.height)
        self._corner = (camera.width**2 + camera.height**2) / 4
        self._shifts, self._barrel = np.zeros((2, 2)), barrel
        self._farthest = float(np.hypot(*np.maximum(self._centre, self._size - self._centre)))
        self._map: Array | None = None

    def advance(self, time: float) -> None:
        self._shifts[:] = self._rng.normal(0, self._shake, 2)
        self._shifts[1] += self.stereo_offset + self.stereo_drift * time / 3600, self.stereo_tilt

    def on_image(self, image: Array, side: int = 0, interpolation: int = cv2.INTER_LINEAR) -> Array:
        if not (self.distortion or self._barrel or self._shifts[side].any()):
            return image
        if self._map is None:
            offsets = np.stack(np.meshgrid(*map(range, self._size)), axis=-1) - self._centre
            self._map = (self._centre + offsets * self._stretch(_radii(offsets))).astype(np.float32)
        source = cv2.subtract(self._map, (*self._shifts[side].tolist(), 0, 0))
        return cv2.remap(image, source, None, interpolation, borderMode=cv2.BORDER_REPLICATE)

    def on_pixels(self, pixels: Array) -> Array:
        """Where ideal pixels (..., 2) of the first camera are in its real image."""
        if not (self.distortion or self._barrel or self._shake):
            return pixels
        offsets, radii = pixels + self._shifts[0] - self._centre, _RADII * self._farthest
        stretch = self._stretch(radii)
        return self._centre + offsets / np.interp(_radii(offsets), radii * stretch, stretch)

    def lens_of(self, stated: Camera) -> Lens:
        """With the barrel distortion as OpenCV's coefficients, which are fitted to it."""
        keys = stated.model_dump(exclude={"position", "rotation"})
        if not self._barrel:
            return Lens(**keys)
        radii, zoom = _RADII[_RADII <= 1] * self._farthest, 1 + self._barrel
        rays = radii * (1 + self._barrel * (radii / self._farthest) ** 2) / zoom / stated.fx
        # r / f = ρ (1 + k1 ρ² + k2 ρ⁴ + k3 ρ⁶) / (1 + k4 ρ²), which is linear in the coefficients.
        bent = radii / (zoom * stated.fx)
        terms = np.column_stack([rays**3, rays**5, rays**7, -bent * rays**2])
        k1, k2, k3, k4 = np.linalg.lstsq(terms, bent - rays)[0].round(8).tolist()
        focal = {"fx": zoom * stated.fx, "fy": zoom * stated.fy}
        return Lens(**keys | focal, distortion=(k1, k2, 0, 0, k3, k4, 0, 0))

    def on_geometry(self, geometry: Geometry) -> Geometry:
        """So that the masks and the boxes fit the real image."""
        if not (self.distortion or self._barrel or self._shake):
            return geometry
        silhouettes = {}
        boxes = np.reshape([own.box for own in geometry.outlines.values()], (-1, 1, 4))
        sides = np.rint(self.on_pixels(boxes[..., :2] + _MIDDLES * (boxes[..., 2:] - 1))).astype(int)
        moved = np.hstack([sides.min(axis=1), np.ptp(sides, axis=1) + 1]).tolist()
        for (key, own), box in zip(geometry.outlines.items(), moved, strict=True):
            growth = box[2] * box[3] / (own.box[2] * own.box[3])
            silhouettes[key] = Silhouette(tuple(box), max(1, round(own.pixels * growth)))
        depth, keys = (self.on_image(part, 0, cv2.INTER_NEAREST) for part in (geometry.depth, geometry.keys))
        return Geometry(depth, keys, silhouettes)

    def _stretch(self, radii: Array) -> Array:
        """From a radius in the real image to that in the ideal one. The barrel keeps the farthest corner."""
        barrel = (1 + self._barrel * np.minimum(radii / self._farthest, 1.5) ** 2) / (1 + self._barrel)
        return barrel * (1 + self.distortion * np.minimum(radii**2 / self._corner, 1.5))


def _radii(offsets: Array) -> Array:
    return np.sqrt(offsets[..., :1] ** 2 + offsets[..., 1:] ** 2)
