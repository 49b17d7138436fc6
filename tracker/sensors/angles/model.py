"""Visual angles need a joint filter of their own. Beside other sensors, its estimates serve as detections."""

from collections.abc import Sequence

import numpy as np

from sim.common.kernels import Array
from sim.formats.sensors.angles.visual_angles import AngleFrame, VisualAngles
from tracker.core.sensor_model import Assessment, Birth, Setup
from tracker.core.tracks import Track
from tracker.multiview.tracker import MultiviewTracker
from tracker.sensors.detections.association import Association

_CERTAIN = 0.25  # An estimate that is vaguer is of someone hidden, and no detection, m.


class AngleModel:
    turning = 0.0
    is_light, reads_ahead = False, True

    def __init__(self, angles: VisualAngles, setup: Setup) -> None:
        settings = setup.settings
        self.coast, self.least_age = settings.points.coast, settings.points.confirm
        own = settings.model_copy(update={"motion": "constant-velocity", "motion_parameters": {}})
        self._filter = MultiviewTracker(angles, own, health=setup.health)
        self._association = Association(settings.points)

    def learn_from(self, angles: VisualAngles) -> None:
        """The silhouettes are free of background already."""

    def observe(self, frame: AngleFrame, dt: float) -> AngleFrame:
        return frame

    def margin(self, centres: Array) -> Array:
        return np.full(len(centres), np.inf)

    def weigh(self, frame: AngleFrame, tracks: Sequence[Track]) -> None:
        people = self._filter.update(frame)
        points = [(one.x, one.y) for one in people if max(one.sigma_x, one.sigma_y) < _CERTAIN]
        self._association.weigh(np.reshape(points, (-1, 2)), tracks)

    def births(self, frame: AngleFrame, tracks: Sequence[Track]) -> list[Birth]:
        return self._association.births()

    def assess(
        self, frame: AngleFrame, tracks: Sequence[Track], born: Sequence[Track], dt: float
    ) -> Assessment:
        return self._association.assess(tracks, born)

    def measured(self, frame: AngleFrame, tracks: Sequence[Track]) -> tuple[Array, Array]:
        return self._association.measured(tracks)
