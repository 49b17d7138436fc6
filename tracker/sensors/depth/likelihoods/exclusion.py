"""Two people cannot stand in one place."""

from collections.abc import Sequence

import numpy as np

from sim.common.kernels import Array, kernel
from tracker.core.company import crowdedness, neighbours_of
from tracker.core.tracks import FLOOR, Track, estimates_of
from tracker.sensors.depth.view import View

# On open floor and in a dense crowd. The first keeps a child's track off their parent.
_CONTACT = (0.4, 0.35)  # Distance between centres at which the cost begins, m.
_COST = (6.0, 5.0)  # Of standing exactly on someone whose place is certain.
_VAGUE = 0.15  # Someone whose position is this uncertain repels half as much, m.


class Exclusion:
    def log_likelihood(
        self, view: View, tracks: Sequence[Track], ellipsoids: Array, everyone: Sequence[Track]
    ) -> Array:
        others = [track for track in everyone if track.id and not track.is_thing]
        positions = np.array([other.position for other in others]).reshape(-1, 2)
        sureness = np.array([1 / (1 + (other.spread / _VAGUE) ** 2) for other in others])
        apart = np.not_equal.outer(list(map(id, tracks)), list(map(id, others)))
        crowded = crowdedness(neighbours_of(estimates_of(tracks)[:, FLOOR], positions))
        contacts, costs = (np.interp(crowded, (0, 1), ends) for ends in (_CONTACT, _COST))
        locations = np.ascontiguousarray(ellipsoids.transpose(2, 0, 1)[:2])
        reach = np.vstack([locations.min(axis=2) - contacts, locations.max(axis=2) + contacts]).T.copy()
        return _log_likelihood(locations, reach, positions, costs[:, None] * sureness * apart, contacts)

    def remember(self, view: View, tracks: Sequence[Track]) -> None:
        """It has no memory."""


@kernel
def _log_likelihood(locations: Array, reach: Array, positions: Array, costs: Array, contacts: Array) -> Array:
    logs = np.zeros(locations.shape[1:])
    for track in range(len(logs)):
        x, y, contact = locations[0, track], locations[1, track], contacts[track]
        left, bottom, right, top = reach[track]
        for other in range(len(positions)):
            ox, oy = positions[other, 0], positions[other, 1]
            if costs[track, other] and left < ox < right and bottom < oy < top:
                for p in range(len(x)):
                    overlap = max(0.0, 1 - ((x[p] - ox) ** 2 + (y[p] - oy) ** 2) / contact**2)
                    logs[track, p] -= costs[track, other] * overlap
    return logs
