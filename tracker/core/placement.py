"""The error that a sensor's own calibration gives to every position that it measures."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sim.common.kernels import Array
from sim.formats.timing import Uncertainty
from tracker.core.estimates import COV_XY, SENSOR, VAR_X, VAR_Y, Estimates, X, Y
from tracker.core.tracks import VELOCITY, estimates_of

_SHARE = 0.5  # Of the gap between two sensors, since nothing says which one is right.


class PlacementErrors:
    def __init__(self, sensors: Mapping[str, Any]) -> None:
        """The sensors are in the order of their indices."""
        self._names = list(sensors)
        self._stated: dict[int, tuple[Uncertainty, Array]] = {
            index: (sensor.uncertainty, sensor.positions)
            for index, sensor in enumerate(sensors.values())
            if getattr(sensor, "uncertainty", None)
        }

    def widen(self, estimates: Estimates, gaps: Mapping[tuple[str, str], float]) -> None:
        """Add each row's sensor's stated uncertainty, and its `gaps` from others, m."""
        rows = estimates.rows
        for index, (stated, origins) in self._stated.items():
            if (own := np.flatnonzero(rows[:, SENSOR] == index)).size:
                velocities = estimates_of([estimates.tracks[row] for row in own])[:, VELOCITY]
                errors = _errors(stated, origins, rows[own, X : Y + 1], velocities)
                rows[own[:, None], [VAR_X, VAR_Y, COV_XY]] += errors[:, [0, 1, 0], [0, 1, 1]]
        for index, name in enumerate(self._names if gaps else ()):
            gap = max((gap for pair, gap in gaps.items() if name in pair), default=0.0)
            rows[rows[:, SENSOR] == index, VAR_X : VAR_Y + 1] += (_SHARE * gap) ** 2


def _errors(stated: Uncertainty, origins: Array, positions: Array, velocities: Array) -> Array:
    """(n, 2, 2), m². `origins` (m, 2) are the places of the sensor's devices, if they are known."""
    shifts = [stated.time * velocities]
    if len(origins):
        sight = positions[:, None] - origins
        nearest = sight[np.arange(len(sight)), (sight**2).sum(axis=2).argmin(axis=1)]
        shifts.append(np.radians(stated.heading_deg) * nearest[:, ::-1] * [-1, 1])
    return np.asarray(stated.position**2 * np.eye(2) + np.einsum("kni,knj->nij", shifts, shifts))
