"""Two people cannot stand in one place."""

from collections.abc import Sequence

import numpy as np

from sim.common.kernels import Array, parallel_kernel, prange
from tracker.core.tracks import Track
from tracker.sensors.depth.view import View

_CONTACT = 0.35  # Distance between centres at which the cost begins, m.
_COST = 5.0  # Of standing exactly on someone whose place is certain.
_VAGUE = 0.15  # Someone whose position is this uncertain repels half as much, m.


class Exclusion:
    def log_likelihood(
        self, view: View, tracks: Sequence[Track], ellipsoids: Array, everyone: Sequence[Track]
    ) -> Array:
        others = [track for track in everyone if track.id]
        positions = np.array([other.position for other in others]).reshape(-1, 2)
        costs = np.array([_COST / (1 + (other.spread / _VAGUE) ** 2) for other in others])
        apart = np.array([[other is not track for other in others] for track in tracks])
        return _log_likelihood(
            np.ascontiguousarray(ellipsoids.transpose(2, 0, 1)[:2]), positions, costs * apart
        )

    def remember(self, view: View, tracks: Sequence[Track]) -> None:
        """It has no memory."""


@parallel_kernel
def _log_likelihood(places: Array, positions: Array, costs: Array) -> Array:
    logs = np.zeros(places.shape[1:])
    for track in prange(len(logs)):
        x, y = places[0, track], places[1, track]
        left, right, bottom, top = (
            x.min() - _CONTACT,
            x.max() + _CONTACT,
            y.min() - _CONTACT,
            y.max() + _CONTACT,
        )
        for other in range(len(positions)):
            ox, oy = positions[other, 0], positions[other, 1]
            if costs[track, other] and left < ox < right and bottom < oy < top:
                for p in range(len(x)):
                    overlap = max(0.0, 1 - ((x[p] - ox) ** 2 + (y[p] - oy) ** 2) / _CONTACT**2)
                    logs[track, p] -= costs[track, other] * overlap
    return logs
