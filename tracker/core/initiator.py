"""The first particles of a new track."""

from collections.abc import Sequence
from itertools import count

import numpy as np

from sim.common.errors import InputError
from sim.common.kernels import Array
from tracker.adaptive.model_set import ModelSet
from tracker.adaptive.modes import MotionModes
from tracker.core.sensor_model import Birth, Setup
from tracker.core.terrain import Terrain
from tracker.core.tracks import FLOOR, HEIGHT, SIZE, STATE_SIZE, VELOCITY, Track, Z

MAX_ALL_PARTICLES = 50_000_000  # Up to 12 GB at the peak.


class Initiator:
    def __init__(self, setup: Setup, terrain: Terrain, model_set: ModelSet | None) -> None:
        self._settings, self._scene, self._rng = setup.settings, setup.scene, setup.rng
        self._terrain, self._model_set, self._labels = terrain, model_set, count(1)

    def tracks(self, births: Sequence[Birth], time: float, others: int = 0) -> list[Track]:
        """A track for each birth. With `others` already there, more than fit in memory are refused."""
        people, particles = others + len(births), self._settings.parents * self._settings.offspring
        if people * particles > MAX_ALL_PARTICLES:
            raise InputError(
                f"{people:,} people at once, with {particles:,} particles each, is over the "
                f"limit of {MAX_ALL_PARTICLES:,} particles in all. Lower --particles."
            )
        tracks = []
        for birth, velocities in zip(births, self._velocities(births, particles), strict=True):
            tracks.append(track := Track.born(self._particles(birth, velocities), birth.score, time))
            track.label, track.existence = next(self._labels), birth.existence
            if self._model_set:
                track.modes = MotionModes(self._model_set, birth.position, len(track.particles), self._rng)
        return tracks

    def _velocities(self, births: Sequence[Birth], count: int) -> Array:
        """(births, count, 2): like those of the others at each place, unless a spread is set."""
        spread = self._settings.drift.first_velocity
        if spread is not None or not births:
            return self._rng.normal(0, spread or 0, (len(births), count, 2))
        return self._scene.streams.draw(np.array([birth.position for birth in births]), count, self._rng)

    def _particles(self, birth: Birth, velocities: Array) -> Array:
        bodies, rng, count = self._settings.extraction, self._rng, len(velocities)
        particles = np.zeros((STATE_SIZE, count)).T
        particles[:, VELOCITY] = velocities
        offsets = np.dot(rng.standard_normal((count, 2 if birth.height is None else 3)), birth.spread)
        particles[:, FLOOR] = birth.position + offsets[:, :2]
        self._terrain.stop_at_walls(np.tile(birth.position, (count, 1)), particles)
        particles[:, SIZE] = rng.normal(bodies.size, bodies.size_spread, (count, 3))
        if birth.height is not None:
            particles[:, HEIGHT] = np.maximum(birth.height + offsets[:, 2], 0.5)
        floats = self._settings.drift.centre_height > 0
        particles[:, Z] = rng.normal(*bodies.centre_height, count) if floats else particles[:, HEIGHT] / 2
        return particles
