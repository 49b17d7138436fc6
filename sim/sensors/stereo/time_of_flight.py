"""The errors of a time-of-flight depth camera."""

from collections.abc import Mapping

import cv2
import numpy as np

from sim.common.kernels import Array
from sim.common.seeds import stream
from sim.conditions.settings import Conditions
from sim.render.raster import Geometry
from sim.render.sunlight import SunMap
from sim.world.camera import Camera
from sim.world.people import Traveller

_DARKEST = 0.15  # Reflectance of black cloth in the near infrared.
_WORST_NOISE = 0.1  # A reading with more noise than this share of its depth is dropped.
_EDGE = 0.3  # A jump in depth beyond this mixes the two surfaces, m.
_FLYING, _DROPPED = 0.25, 0.25  # Shares of the pixels on such an edge.
_HAIR, _LOST_ON_HAIR = 0.11, 0.95  # Down from the top of the head, m; and the share of its pixels.
_LOST_IN_SUN = 0.7  # For each unit of the sun's strength.
_FLOOR = 0.02  # m


def time_of_flight(depth: Array, colour: Array, noise_at_1m: float, rng: np.random.Generator) -> Array:
    """Noise grows with range and with darkness. On edges, pixels fly between the surfaces or are lost."""
    depth = np.where(np.isfinite(depth), depth, 0).astype(np.float32)
    reflectance = _DARKEST + (1 - _DARKEST) * (cv2.cvtColor(colour, cv2.COLOR_RGB2GRAY) / np.float32(255))
    sigma = noise_at_1m * depth / np.sqrt(reflectance)
    window = np.ones((3, 3), np.uint8)
    nearest, farthest = cv2.erode(depth, window), cv2.dilate(depth, window)
    on_edge = (farthest - nearest > _EDGE + 0.02 * depth) & (nearest > 0)
    draws = rng.random(depth.shape, np.float32)
    flying = nearest + (farthest - nearest) * draws / _FLYING
    measured = np.where(on_edge & (draws < _FLYING), flying, depth) + sigma * rng.standard_normal(
        depth.shape, np.float32
    )
    lost = (on_edge & (draws > 1 - _DROPPED)) | (sigma > _WORST_NOISE * depth) | (depth == 0)
    return np.where(lost, 0, measured)


class LostReturns:
    """Black hair absorbs the pulse, the sun drowns it, and a glossy floor sends it on at a slant."""

    def __init__(self, conditions: Conditions, travellers: Mapping[int, Traveller], seed: int) -> None:
        self._conditions, self._travellers = conditions, travellers
        self._rng = stream(seed, "lost returns")
        self._camera: Camera | None = None

    def of(self, geometry: Geometry, camera: Camera, sun: SunMap | None) -> Array:
        """Which pixels get no reading."""
        sizes, probability = self._conditions, np.zeros(geometry.ids.shape, np.float32)
        if not (sizes.black_hair or sizes.sun or sizes.gloss):
            return probability > 0
        if camera != self._camera:
            self._camera, self._rays = camera, camera.pixel_rays().astype(np.float32)
            self._slant = 1 - self._rays[..., 2] ** 2 / (self._rays**2).sum(axis=-1)
        depth = np.where(np.isfinite(geometry.depth), geometry.depth, 0)
        points = cv2.add(self._rays * cv2.merge([depth] * 3), (*camera.position, 0))
        hairlines = np.full(max(geometry.silhouettes, default=0) + 1, np.inf)
        for person in geometry.silhouettes:
            if (own := self._travellers[person]).black_hair and not own.hat:
                hairlines[person] = own.height - _HAIR
        probability += _LOST_ON_HAIR * (points[..., 2] > hairlines[geometry.ids])
        if sun:
            probability += _LOST_IN_SUN * np.float32(sun.strength) * sun.reaches(points)
        probability += 2 * sizes.gloss * self._slant * (points[..., 2] < _FLOOR)
        return self._rng.random(probability.shape, np.float32) < probability
