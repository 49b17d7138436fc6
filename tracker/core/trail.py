"""The trail of a dynamic floor field, laid by the tracks' estimates."""

from collections.abc import Sequence

import numpy as np

from sim.common.kernels import Array
from sim.dynamics.floor_field import FloorField
from sim.world.site import Site
from tracker.core.tracks import FLOOR, Track, estimates_of

_LONGEST_FADE = 300  # Steps.


class TrackedTrail:
    def __init__(self, model: FloorField, site: Site) -> None:
        self._model = model
        self.trail = model.fresh_trail(site.free_floor().bounds)
        self._marked_at: dict[Track, Array] = {}
        self._marked_time = self._time = -np.inf

    def lay(self, tracks: Sequence[Track], time: float) -> None:
        """Mark it once in each step of the model, from where the estimates were a step ago."""
        since, dt = time - self._marked_time, time - self._time
        self._time = time
        if since < self._model.step - dt / 2:
            return
        ends, nobody = estimates_of(tracks)[:, FLOOR], np.empty((0, 2))
        starts = np.reshape([self._marked_at.get(track, track.position) for track in tracks], (-1, 2))
        self._model.mark(self.trail, starts, ends)
        # It fades over a gap in the frames too.
        for _ in range(round(min(since / self._model.step, _LONGEST_FADE)) - 1):
            self._model.mark(self.trail, nobody, nobody)
        self._marked_at, self._marked_time = dict(zip(tracks, ends, strict=True)), time
