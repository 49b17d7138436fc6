"""From light to pixel values: blur, drifting gain, and noise that grows with brightness."""

from collections.abc import Callable

import cv2
import numpy as np
from pydantic import Field
from scipy.special import ndtri

from sim.common.kernels import Array, kernel
from sim.common.settings import Settings

_DRIFT_PERIODS = np.array([7.0, 23.0, 61.0])  # s
_OWN_DRIFT = 0.25  # Each camera's own share of the drift: their exposures are never quite the same.
_NORMAL_QUANTILES = ndtri((np.arange(256) + 0.5) / 256).astype(np.float32)


class Noise(Settings):
    read: float = Field(1.5, ge=0, le=100, description="Noise in the dark, grey levels of 255.")
    shot: float = Field(3.0, ge=0, le=100, description="Further noise at white, grey levels.")
    exposure_drift: float = Field(0.05, ge=0, le=1, description="Slow change in gain, as a fraction.")
    blur: float = Field(0.5, ge=0, le=10, description="Blur of the lens, pixels.")
    range: float = Field(0.002, ge=0, le=1, description="Time of flight: noise on white at 1 m, m.")
    disparity: float = Field(0, ge=0, le=10, description="Stereo: noise beyond that of matching, pixels.")
    holes: float = Field(0, ge=0, le=1, description="Share of the depth that is lost at random, in blotches.")


def image_noise(images: list[Array]) -> dict[str, float]:
    """The keys of `Noise` that give as much change between frames as these have. Most of a view is still."""
    if len(images) < 2:
        return {}
    changes = np.abs(np.diff(np.array(images, np.int16)[:, ::2, ::2], axis=0))
    still = changes[changes <= 4 * np.median(changes) + 2]
    return {"read": round(min(float(np.sqrt(np.mean(still**2.0) / 2)), 100), 2), "shot": 0.0}


class Exposure:
    def __init__(
        self, noise: Noise, rng: np.random.Generator, light: Callable[[float], float] = lambda time: 1.0
    ) -> None:
        """`light` is the factor on all light at a time."""
        self._noise, self._rng, self.light = noise, rng, light
        self._phases = rng.uniform(0, 2 * np.pi, (3, len(_DRIFT_PERIODS)))

    def gain(self, side: int, time: float) -> float:
        waves = np.sin(2 * np.pi * time / _DRIFT_PERIODS + self._phases).sum(axis=1) / np.sqrt(1.5)
        return float(np.exp(self._noise.exposure_drift * (waves[2] + _OWN_DRIFT * waves[side])))

    def capture(self, image: Array, side: int, time: float) -> Array:
        if self._noise.blur:
            image = cv2.GaussianBlur(image, (0, 0), self._noise.blur)
        mean = np.arange(256, dtype=np.float32) * np.float32(self.gain(side, time) * self.light(time))
        sigma = np.sqrt(self._noise.read**2 + self._noise.shot**2 * mean / 255)
        # Every outcome for each level is tabulated, so a pixel costs one random byte and one look-up.
        outcomes = np.clip(np.rint(mean[:, None] + sigma[:, None] * _NORMAL_QUANTILES), 0, 255).astype(
            np.uint8
        )
        draws = self._rng.integers(0, 2**64, -(-image.size // 8), dtype=np.uint64).view(np.uint8)
        return _look_up(outcomes, image.ravel(), draws).reshape(image.shape)


@kernel
def _look_up(outcomes: Array, levels: Array, draws: Array) -> Array:
    captured = np.empty_like(levels)
    for index in range(len(levels)):
        captured[index] = outcomes[levels[index], draws[index]]
    return captured
