"""The model of any detector that gives positions on the floor."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import shapely

from sim.common.kernels import Array
from tracker.core.sensor_model import Assessment, Birth, Setup
from tracker.core.tracks import Track
from tracker.sensors.detections.association import Association
from tracker.sensors.detections.noise import NoiseEstimator
from tracker.sensors.detections.watched import WatchedFloor

_LEAST_STATED = 0.02  # m
_LASTING = 0.3  # The share of a real detector's variance that does not average out.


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


class DetectionModel:
    turning = 0.0
    is_light, reads_ahead = True, False

    def __init__(self, sensor: DetectionSensor, setup: Setup) -> None:
        settings = setup.settings.points
        self.coast, self.least_age = settings.coast, settings.confirm
        self._usual = settings.noise**2 * np.eye(2)
        self._noise = NoiseEstimator(settings.noise) if settings.estimate_noise else None
        self._association, self._watched = Association(settings), WatchedFloor(sensor.area)

    def learn_from(self, source: Any) -> None:
        """The noise goes on being measured afterwards, but has a better start."""
        frames = source.frames()
        while self._noise and not self._noise.is_settled and (frame := next(frames, None)):
            self._noise.add(frame.points[:, :2], 1 / source.frame_rate)

    def observe(self, data: object, dt: float) -> tuple[Array, Array]:
        """Rows of (x, y, height) and their covariances, from a frame of detections or from bare rows."""
        given = np.asarray(getattr(data, "points", data), dtype=float)
        points = np.full((len(given), 6), np.nan)
        if len(given):
            if given.ndim != 2 or given.shape[1] < 2 or not np.isfinite(given[:, :2]).all():
                raise ValueError("Detections must be rows that start with a finite x and y.")
            points[:, : given.shape[1]] = given[:, :6]
        self._watched.add(points[:, :2])
        covariances = np.tile(self._usual, (len(points), 1, 1))
        if self._noise:
            self._noise.add(points[:, :2], dt)
            covariances = self._noise.covariances(points[:, :2])
        if (is_stated := (points[:, 3:5] >= 0).all(axis=1) & np.isfinite(points[:, 3:5]).all(axis=1)).any():
            x, y = np.maximum(points[is_stated, 3:5], _LEAST_STATED).T
            cross = np.clip(np.nan_to_num(points[is_stated, 5]), -0.999 * x * y, 0.999 * x * y)
            covariances[is_stated] = np.column_stack([x * x, cross, cross, y * y]).reshape(-1, 2, 2)
        return points[:, :3], covariances

    def margin(self, centres: Array) -> Array:
        return self._watched.margin(centres)

    def weigh(self, seen: tuple[Array, Array], tracks: Sequence[Track]) -> None:
        self._association.weigh(seen[0][:, :2], tracks, seen[1])

    def births(self, seen: object, tracks: Sequence[Track]) -> list[Birth]:
        return self._association.births(has_doubles=bool(self._noise))

    def assess(
        self, seen: tuple[Array, Array], tracks: Sequence[Track], born: Sequence[Track], dt: float
    ) -> Assessment:
        assessment, points = self._association.assess(tracks, born), seen[0]
        for track, index in self._association.taken.items() if self._noise else ():
            track.shared_error = _LASTING * seen[1][index]
        if (has_height := np.isfinite(points[:, 2])).any():
            for track, index in self._association.taken.items():
                track.height = points[index, 2] if has_height[index] else track.height
        return assessment

    def measured(self, seen: object, tracks: Sequence[Track]) -> tuple[Array, Array]:
        return self._association.measured(tracks)
