"""Each track's destination and preferred speed, for the motion models that use them.

They are kept for a whole track and drawn for its particles, which could not hold on to every exit.
"""

import math
from collections.abc import Sequence

import numpy as np

from sim.common.kernels import Array
from sim.world.routes import Routes
from tracker.core.tracks import FLOOR, VELOCITY, Track, estimates_of
from tracker.scene.destinations import Sightings
from tracker.scene.scene import Scene

_MEMORY = 5.0  # Of the mean speed, s.
_SPEED_SPREAD, _SLOWEST = 0.15, 0.1  # Of the preferred speed about that, and its least, m/s.


class Intentions:
    def __init__(self, scene: Scene) -> None:
        self._scene, self.names = scene, scene.exit_names

    @property
    def routes(self) -> Routes | None:
        return self._scene.destinations.exits.routes

    def update(self, tracks: Sequence[Track], elapsed: Array) -> None:
        """From their last estimates, which stood for so many seconds."""
        estimates, destinations = estimates_of(tracks), self._scene.destinations
        places, velocities = estimates[:, FLOOR] @ [1, 1j], estimates[:, VELOCITY] @ [1, 1j]
        origins = np.array([complex(*track.origin) for track in tracks])
        goals = destinations.goals_of(Sightings(origins, places, velocities))
        self.names += [name for name in destinations.exits.labels if name not in self.names]
        for track, own, speed, dt in zip(tracks, goals, np.abs(velocities), elapsed, strict=True):
            track.goals = own
            if math.isnan(track.preferred_speed):  # Its particles may be setting off in opposite directions.
                track.preferred_speed = float(np.hypot(*track.particles[:, VELOCITY].T).mean())
            else:
                share = min(1.0, dt / min(_MEMORY, (track.time - track.birth_time) / 2 + dt))
                track.preferred_speed += share * (speed - track.preferred_speed)
            if len(exits := np.bincount(destinations.exits.owners, own)):
                track.destination = self.names.index(destinations.exits.labels[exits.argmax()]), exits.max()

    def drawn(self, tracks: Sequence[Track], count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """A goal and a preferred speed, m/s, for `count` particles of each track.

        Resampling keeps the particles in order, so each keeps about the same goal from frame to frame.
        """
        ranks = (np.arange(count) + 0.5) / count
        goals = [
            np.searchsorted(one.goals.cumsum()[:-1], ranks) if len(one.goals) else np.full(count, -1)
            for one in tracks
        ]
        speeds = rng.normal(np.repeat([one.preferred_speed for one in tracks], count), _SPEED_SPREAD)
        return np.concatenate(goals), np.maximum(speeds, _SLOWEST)
