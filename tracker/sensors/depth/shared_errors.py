"""The errors of a position that a track's particles do not show."""

from collections.abc import Sequence

import numpy as np

from sim.common.kernels import Array
from tracker.core.tracks import CENTRE, FLOOR, Track, estimates_of
from tracker.sensors.depth.view import Optics
from tracker.settings.depth import DepthSettings

_KEY = "corrections"
_FORGETTING = 0.15  # A frame.
_USUAL_CORRECTION, _LAG = 0.07, 0.9  # Of a prediction, m; and the share of the excess that is left as error.
_PACKED, _MIXING = 0.6, 0.06  # Error for each neighbour within that distance, m.


class SharedErrors:
    def __init__(self, settings: DepthSettings) -> None:
        self._settings, self._predicted = settings, np.empty((0, 2))

    def expect(self, tracks: Sequence[Track]) -> None:
        """Note the predictions, before the tracks are weighed."""
        self._predicted = estimates_of(tracks)[:, FLOOR]

    def of(self, tracks: Sequence[Track], estimates: Array, optics: Optics) -> Array:
        """(n, 2, 2), m², for the tracks that were expected and then the new ones."""
        settings, camera, positions = self._settings, optics.camera, estimates[:, FLOOR]
        # An error that all of a body's pixels share does not average out, and lies along the line of sight.
        sight = estimates[:, CENTRE] - camera.centre
        depth = np.maximum(sight @ camera.axes[2], 0.1)
        shared = sight[:, FLOOR] * (settings.depth_bias * optics.noise.at(depth) / depth)[:, None]
        errors = shared[:, :, None] * shared[:, None] + optics.floor_errors(estimates[:, CENTRE])
        if not settings.body_error:
            return errors
        # A track that keeps needing large corrections is behind its person's turns.
        squares = np.array([track.memory.get(_KEY, _USUAL_CORRECTION**2) for track in tracks])
        known = slice(0, len(self._predicted))
        squares[known] += _FORGETTING * (
            ((positions[known] - self._predicted) ** 2).sum(axis=1) - squares[known]
        )
        for track, square in zip(tracks, squares.tolist(), strict=True):
            track.memory[_KEY] = square
        people = positions[[not track.is_thing for track in tracks]]
        neighbours = np.maximum(
            (((positions[:, None] - people) ** 2).sum(axis=2) < _PACKED**2).sum(axis=1) - 1, 0
        )
        evenly = (
            settings.body_error**2
            + _MIXING**2 * neighbours
            + _LAG**2 * np.maximum(squares - _USUAL_CORRECTION**2, 0)
        )
        return np.asarray(errors + evenly[:, None, None] * np.eye(2))
