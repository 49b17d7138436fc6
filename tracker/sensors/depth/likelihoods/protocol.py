"""What a likelihood is."""

from collections.abc import Sequence
from typing import Protocol

from sim.common.kernels import Array
from tracker.core.tracks import Track
from tracker.sensors.depth.view import View


class Likelihood(Protocol):
    """What a likelihood for depth cameras provides."""

    def log_likelihood(
        self, view: View, tracks: Sequence[Track], ellipsoids: Array, everyone: Sequence[Track]
    ) -> Array:
        """Score the particles of some tracks.

        Args:
            view: The frame's colour and depth, with the background and the camera.
            tracks: The tracks in question.
            ellipsoids: The centre (x, y, z) and the three full sizes of each particle, (tracks, particles,
                6), m.
            everyone: All tracks, including those, each at its best estimate so far.

        Returns:
            Log-likelihoods, (tracks, particles).
        """

    def remember(self, view: View, tracks: Sequence[Track]) -> None:
        """Learn from the frame's final estimates, and store the result in each track's `memory`.

        Args:
            view: The frame's colour and depth, with the background and the camera.
            tracks: The tracks in question.
        """
