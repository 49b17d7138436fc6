"""What a likelihood is."""

from collections.abc import Sequence
from typing import Protocol

from sim.common.kernels import Array
from tracker.core.tracks import Track
from tracker.sensors.depth.view import View


class Likelihood(Protocol):
    def log_likelihood(
        self, view: View, tracks: Sequence[Track], ellipsoids: Array, everyone: Sequence[Track]
    ) -> Array:
        """(tracks, particles), for ellipsoids (tracks, particles, 6): centre x, y, z, then full sizes.

        `everyone` includes `tracks`, each at its best estimate so far.
        """

    def remember(self, view: View, tracks: Sequence[Track]) -> None:
        """Learn from the frame's final estimates, into each track's `memory`."""
