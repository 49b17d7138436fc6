"""The model of any detector that gives positions on the floor."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import shapely

from sim.common.kernels import Array
from sim.world.site import inside
from tracker.core.sensor_model import Birth, Evidence, Setup
from tracker.core.tracks import Track
from tracker.sensors.detections.association import Association


@dataclass(frozen=True)
class DetectionSensor:
    """A detector, for `LiveTracker`. Its data are rows of (x, y) or (x, y, height), m.

    `area` is the floor that it watches, or None for all of it.
    """

    kind: ClassVar[str] = "detections"
    area: shapely.Geometry | None = None


class DetectionModel:
    is_light = True

    def __init__(self, sensor: DetectionSensor, setup: Setup) -> None:
        settings = setup.settings.points
        self.coast, self.least_age = settings.coast, settings.confirm
        self._association, self._view = Association(settings), sensor.area

    def learn_from(self, source: object) -> None:
        """A detector has taken the background out already."""

    def observe(self, data: object, dt: float) -> Array:
        """Rows of (x, y, height), from a frame of detections or from rows of (x, y) or (x, y, height)."""
        given = np.asarray(getattr(data, "points", data), dtype=float)
        points = np.full((len(given), 3), np.nan)
        if len(given):
            if given.ndim != 2 or given.shape[1] < 2 or not np.isfinite(given[:, :2]).all():
                raise ValueError("Detections must be rows of (x, y) or (x, y, height), with finite x and y.")
            points[:, : given.shape[1]] = given[:, :3]
        return points

    def margin(self, centres: Array) -> Array:
        if self._view is None:
            return np.full(len(centres), np.inf)
        distances = shapely.distance(self._view.boundary, shapely.points(centres[:, :2]))
        return np.where(inside(self._view, centres), distances, -distances)

    def weigh(self, points: Array, tracks: Sequence[Track]) -> None:
        self._association.weigh(points[:, :2], tracks)

    def births(self, points: Array, tracks: Sequence[Track]) -> list[Birth]:
        return self._association.births()

    def assess(self, points: Array, tracks: Sequence[Track], born: Sequence[Track], dt: float) -> Evidence:
        evidence = self._association.assess(tracks, born)
        if (has_height := np.isfinite(points[:, 2])).any():
            for track, index in self._association.taken.items():
                track.height = points[index, 2] if has_height[index] else track.height
        return evidence
