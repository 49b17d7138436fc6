"""The light on a site as time passes: lamps that are switched, and sun through a glazed roof."""

import numpy as np

from sim.common.kernels import Array
from sim.common.seeds import stream
from sim.conditions.settings import Conditions

_SWITCHED_EVERY = 30.0  # s
_LONGEST = 86_400  # s
_WINDOW, _PANE, _FRAME = np.array([3.0, 4.5]), np.array([1.0, 1.5]), 0.12  # m
_WINDOWS = 16  # Along each side, before the roof repeats.
_CREEP = 0.002  # A patch moves about this fast under a high roof, m/s.
_FULL_SUN = 1.3  # What it adds, as a share of the lamps' light.
_CLOUD_PERIODS = np.array([17.0, 41.0])  # s


class Lamps:
    def __init__(self, conditions: Conditions, seed: int) -> None:
        self._levels = conditions.brightness * np.array([1, 1 - conditions.light_changes])
        spans = stream(seed, "lamps").uniform(0.3, 1.7, int(_LONGEST / _SWITCHED_EVERY / 0.3))
        self._switched = _SWITCHED_EVERY * (np.cumsum(spans) - spans[0] / 2)

    def level(self, time: float) -> float:
        return float(self._levels[np.searchsorted(self._switched, time) % 2])


class Sun:
    def __init__(self, conditions: Conditions, seed: int) -> None:
        rng = stream(seed, "sun")
        azimuth, elevation = rng.uniform(0, 2 * np.pi), np.radians(rng.uniform(30, 60))
        self._axes = np.array([[np.cos(azimuth), np.sin(azimuth)], [-np.sin(azimuth), np.cos(azimuth)]])
        self.direction: Array = np.append(self._axes[0] * np.cos(elevation), np.sin(elevation))  # Towards it.
        # A lattice spreads the windows evenly, so that even a small site has its share.
        along, across = np.indices((_WINDOWS, _WINDOWS))
        self._is_glazed = (0.7549 * along + 0.5698 * across + rng.random()) % 1 < conditions.sun
        self._phases = rng.uniform(0, 2 * np.pi, len(_CLOUD_PERIODS))

    def strength(self, time: float) -> float:
        """Clouds take up to three quarters of it."""
        waves = np.sin(2 * np.pi * time / _CLOUD_PERIODS + self._phases).sum()
        return _FULL_SUN * float(np.clip(0.9 + 0.45 * waves, 0.25, 1))

    def shift(self, time: float) -> float:
        return _CREEP * time

    def shadows_of(self, points: Array) -> Array:
        """Where the rays through points (..., 3) meet the floor, (..., 2)."""
        return points[..., :2] - points[..., 2:] * self.direction[:2] / self.direction[2]

    def reaches(self, floor: Array, time: float) -> Array:
        """Whether places (..., 2) on an empty floor are in a patch."""
        roof = floor @ self._axes.T + [0, self.shift(time)]
        along, across = np.moveaxis((roof // _WINDOW).astype(int) % _WINDOWS, -1, 0)
        return self._is_glazed[along, across] & (roof % _PANE > _FRAME).all(axis=-1)
