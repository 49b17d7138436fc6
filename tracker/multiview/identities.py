"""Ids that outlast the filter's labels, through a restart or a change of the best hypothesis."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count

import numpy as np
from scipy.optimize import linear_sum_assignment

from sim.common.kernels import Array
from tracker.multiview.scene import Scene

_NEAR, _SPEED = 0.6, 2.5  # Someone is looked for within this distance, and this speed times the gap; m, m/s.
_MOMENTUM = 0.3  # How long a velocity is trusted, s.
_DOOR_GAP = 0.35  # After this long, whoever vanished at a door has left, s.


@dataclass(frozen=True)
class _Sighting:
    label: int
    time: float
    position: Array
    velocity: Array


class Identities:
    def __init__(self, longest_gap: float, at_a_door: Callable[[Array], Array]) -> None:
        self._longest_gap, self._at_a_door = longest_gap, at_a_door
        self._last: dict[int, _Sighting] = {}
        self._ids = count(1)

    def named(self, scene: Scene) -> Scene:
        """With ids for labels. A new label takes the id of someone who was lost nearby."""
        time, labels = scene.frame.time, scene.labels.tolist()
        self._last = {
            person: last
            for person, last in self._last.items()
            if last.label in labels or time - last.time <= self._longest_gap
        }
        ids = {last.label: person for person, last in self._last.items()}
        new = [row for row, label in enumerate(labels) if label not in ids]
        lost = [person for person, last in self._last.items() if last.label not in labels]
        if new and lost:
            costs = np.array(
                [self._distances(self._last[person], scene.only(np.array(new))) for person in lost]
            )
            for person, row in zip(*linear_sum_assignment(np.minimum(costs, 1.0) ** 2), strict=True):
                if costs[person, row] < 1:
                    ids[labels[new[row]]] = lost[person]
        people = [ids.get(label) or next(self._ids) for label in labels]
        for person, *sighting in zip(people, labels, scene.positions, scene.velocities, strict=True):
            self._last[person] = _Sighting(sighting[0], time, sighting[1], sighting[2])
        return replace(scene, labels=np.array(people, int))

    def _distances(self, last: _Sighting, found: Scene) -> Array:
        """In units of the farthest that will do."""
        gap = found.frame.time - last.time
        if gap > _DOOR_GAP and self._at_a_door(last.position):
            return np.ones(len(found))
        carried = (last.velocity + found.velocities) / 2 * min(gap, 2 * _MOMENTUM)
        spread = np.sqrt(np.trace(found.covariances, axis1=1, axis2=2))
        return np.hypot(*(found.positions - last.position - carried).T) / (_NEAR + spread + _SPEED * gap)
