"""The model of any detector that gives positions on the floor."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import shapely

from sim.common.kernels import Array
from tracker.core.detection_model import Detections
from tracker.core.point_model import PointModel
from tracker.core.sensor_model import Evidence, Setup
from tracker.core.tracks import Track
from tracker.sensors.detections.watched import WatchedFloor

_LEAST_STATED = 0.02  # m


@dataclass(frozen=True)
class DetectionSensor:
    """A detector of floor positions, for `LiveTracker`.

    A measurement is an array (n, 2) of x and y in metres. Further columns may give the height, and then
    sigma_x, sigma_y and cov_xy. Any of those may be NaN.

    Attributes:
        area: The floor that it watches, m, or None for all of it.
    """

    kind: ClassVar[str] = "detections"
    area: shapely.Geometry | None = None


class DetectorModel(PointModel):
    def __init__(self, sensor: DetectionSensor, setup: Setup) -> None:
        super().__init__(setup)
        self._watched = WatchedFloor(sensor.area)

    def observe(self, data: object, dt: float) -> Array:
        """Rows of x, y, height, sigma_x, sigma_y and cov_xy, from a frame of detections or from bare rows."""
        given = np.asarray(getattr(data, "points", data), dtype=float)
        points = np.full((len(given), 6), np.nan)
        if len(given):
            if given.ndim != 2 or given.shape[1] < 2 or not np.isfinite(given[:, :2]).all():
                raise ValueError("Detections must be rows that start with a finite x and y.")
            points[:, : given.shape[1]] = given[:, :6]
        return points

    def margin(self, centres: Array) -> Array:
        return self._watched.margin(centres)

    def detect(self, points: Array, tracks: Sequence[Track], dt: float) -> Detections:
        self._watched.add(points[:, :2])
        found = self.points(points[:, :2])
        if (is_stated := (points[:, 3:5] >= 0).all(axis=1) & np.isfinite(points[:, 3:5]).all(axis=1)).any():
            x, y = np.maximum(points[is_stated, 3:5], _LEAST_STATED).T
            cross = np.clip(np.nan_to_num(points[is_stated, 5]), -0.999 * x * y, 0.999 * x * y)
            found.covariances[is_stated, :2, :2] = np.column_stack([x * x, cross, cross, y * y]).reshape(
                -1, 2, 2
            )
        return found

    def is_strong(self, found: Detections) -> Array:
        return np.ones(len(found.bodies), bool)

    def assess(self, points: Array, tracks: Sequence[Track], born: Sequence[Track], dt: float) -> Evidence:
        evidence = super().assess(points, tracks, born, dt)
        heights = np.append(points[:, 2], np.nan)[self.taken]
        for track, height in zip([*tracks, *born], heights.tolist(), strict=True):
            track.height = height if math.isfinite(height) else track.height
        return evidence._replace(statures=heights)
