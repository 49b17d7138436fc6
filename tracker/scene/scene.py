"""What the filter knows of its place: vague values at first, and then estimates from its own tracks."""

import numpy as np

from sim.common.kernels import Array
from tracker.scene.samples import Samples
from tracker.scene.traffic import STAY, Streams, Traffic
from tracker.scene.walking import Walking

_BIRTHS = 0.005  # One person in two seconds on 100 m², for each m² and second.
_OPENING = 1.0  # Whoever is found so soon was there already, s.
_FITTED, _STEPS = 1200, 3  # Samples and steps of each fit, which goes on from the last.


class Scene:
    def __init__(self) -> None:
        self.walking = Walking()
        self.streams = Streams(np.empty((0, 2)), np.empty((0, 2)))
        self._traffic: Traffic | None = None

    def births(self, positions: Array) -> Array:
        """People who appear at each of (n, 2), for each m² and second."""
        if self._traffic is None:
            return np.full(len(positions), _BIRTHS)
        return self._births[self._traffic.grid.cells(positions)]

    def exits(self, positions: Array, velocities: Array) -> Array:
        """The rate at which someone with each of these positions and velocities (n, 2) leaves, a second."""
        if self._traffic is None:
            return np.full(len(positions), 1 / STAY)
        return self._traffic.at(positions, velocities).exits

    def learn(self, samples: Samples, is_open: Array) -> None:
        """From the paths of people. Those that are `is_open`, by sample, are still being followed."""
        is_birth = samples.is_first & (samples.times > samples.times.min() + _OPENING)
        events = np.column_stack([is_birth, samples.is_last & ~is_open, np.zeros(len(samples))])
        velocities = samples.velocities()
        self._traffic, self.streams = (
            Traffic(samples, velocities, events),
            Streams(samples.positions, velocities),
        )
        centres = self._traffic.grid.centres
        self._births = self._traffic.at(centres, np.zeros_like(centres)).births
        self.walking = self.walking.fitted(samples, _FITTED, _STEPS)
