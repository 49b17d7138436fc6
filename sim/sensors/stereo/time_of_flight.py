"""The errors of a time-of-flight depth camera."""

import cv2
import numpy as np

from sim.common.kernels import Array

_DARKEST = 0.15  # Reflectance of black cloth in the near infrared.
_WORST_NOISE = 0.1  # A reading with more noise than this share of its depth is dropped.
_EDGE = 0.3  # A jump in depth beyond this mixes the two surfaces, m.
_FLYING, _DROPPED = 0.25, 0.25  # Shares of the pixels on such an edge.


def time_of_flight(depth: Array, colour: Array, noise_at_1m: float, rng: np.random.Generator) -> Array:
    """Noise grows with range and with darkness. On edges, pixels fly between the surfaces or are lost."""
    depth = np.where(np.isfinite(depth), depth, 0).astype(np.float32)
    reflectance = _DARKEST + (1 - _DARKEST) * cv2.cvtColor(colour, cv2.COLOR_RGB2GRAY) / 255
    sigma = noise_at_1m * depth / np.sqrt(reflectance)
    window = np.ones((3, 3), np.uint8)
    nearest, farthest = cv2.erode(depth, window), cv2.dilate(depth, window)
    on_edge = (farthest - nearest > _EDGE + 0.02 * depth) & (nearest > 0)
    luck = rng.random(depth.shape, np.float32)
    flying = nearest + (farthest - nearest) * luck / _FLYING
    measured = np.where(on_edge & (luck < _FLYING), flying, depth) + sigma * rng.standard_normal(depth.shape)
    lost = (on_edge & (luck > 1 - _DROPPED)) | (sigma > _WORST_NOISE * depth) | (depth == 0)
    return np.where(lost, 0, measured)
