"""The first particles of a new track."""

from collections.abc import Sequence

import numpy as np

from sim.common.errors import InputError
from sim.common.kernels import Array
from tracker.adaptive.model_set import ModelSet
from tracker.adaptive.modes import MotionModes
from tracker.core.sensor_model import Birth
from tracker.core.terrain import Terrain
from tracker.core.tracks import FLOOR, HEIGHT, PREFERRED_SPEED, SIZE, STATE_SIZE, Track, Z
from tracker.settings.depth import ExtractionSettings
from tracker.settings.filters import FilterSettings

MAX_ALL_PARTICLES = 50_000_000  # Up to 12 GB at the peak.
_PREFERRED_SPEED = (1.34, 0.26)  # Mean and deviation in Weidmann's (1993) review, m/s.


def draw_intentions(count: int, terrain: Terrain, rng: np.random.Generator) -> Array:
    """(count, 2): preferred speeds and goals, from their priors."""
    speed = np.maximum(rng.normal(*_PREFERRED_SPEED, count), 0.3)
    goal = rng.integers(len(terrain.routes.goals), size=count) if terrain.routes else np.full(count, -1)
    return np.column_stack([speed, goal])


class Initiator:
    def __init__(
        self,
        settings: FilterSettings,
        bodies: ExtractionSettings,
        terrain: Terrain,
        model_set: ModelSet | None,
        rng: np.random.Generator,
    ) -> None:
        self._settings, self._bodies, self._terrain = settings, bodies, terrain
        self._model_set, self._rng = model_set, rng

    def tracks(self, births: Sequence[Birth], time: float, others: int = 0) -> list[Track]:
        """A track for each birth. With `others` already there, more than fit in memory are refused."""
        people, particles = others + len(births), self._settings.particles
        if people * particles > MAX_ALL_PARTICLES:
            raise InputError(
                f"{people:,} people at once, with {particles:,} particles each, is over the "
                f"limit of {MAX_ALL_PARTICLES:,} particles in all. Lower --particles."
            )
        tracks = []
        for birth in births:
            tracks.append(track := Track.born(self._particles(birth), birth.score, time))
            if self._model_set:
                track.modes = MotionModes(self._model_set, birth.position, len(track.particles), self._rng)
        return tracks

    def _particles(self, birth: Birth) -> Array:
        bodies, rng, count = self._bodies, self._rng, self._settings.parents * self._settings.offspring
        particles = np.zeros((STATE_SIZE, count)).T
        offsets = np.dot(rng.standard_normal((count, 2 if birth.height is None else 3)), birth.spread)
        particles[:, FLOOR] = birth.position + offsets[:, :2]
        self._terrain.stop_at_walls(np.tile(birth.position, (count, 1)), particles)
        particles[:, SIZE] = rng.normal(bodies.size, bodies.size_spread, (count, 3))
        if birth.height is not None:
            particles[:, HEIGHT] = np.maximum(birth.height + offsets[:, 2], 0.5)
        floats = self._settings.drift.centre_height > 0
        particles[:, Z] = rng.normal(*bodies.centre_height, count) if floats else particles[:, HEIGHT] / 2
        particles[:, PREFERRED_SPEED:] = draw_intentions(count, self._terrain, rng)
        return particles
