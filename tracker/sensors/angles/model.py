"""Visual angles need a joint filter of their own. Beside other sensors, its estimates serve as detections."""

from collections.abc import Sequence

import numpy as np

from sim.common.kernels import Array
from sim.formats.sensors.angles.visual_angles import AngleFrame, VisualAngles
from tracker.core.detection_model import Detections
from tracker.core.point_model import PointModel
from tracker.core.sensor_model import Setup
from tracker.core.tracks import Track
from tracker.multiview.tracker import MultiviewTracker

_CERTAIN = 0.25  # An estimate that is vaguer is of someone hidden, and no detection, m.


class AngleModel(PointModel):
    reads_ahead = True

    def __init__(self, angles: VisualAngles, setup: Setup) -> None:
        super().__init__(setup)
        own = setup.settings.model_copy(update={"motion": "constant-velocity", "motion_parameters": {}})
        self._filter = MultiviewTracker(angles, own, health=setup.health)

    def learn_from(self, angles: VisualAngles) -> None:
        """The silhouettes are free of background already."""

    def observe(self, frame: AngleFrame, dt: float) -> AngleFrame:
        return frame

    def margin(self, centres: Array) -> Array:
        return np.full(len(centres), np.inf)

    def detect(self, frame: AngleFrame, tracks: Sequence[Track], dt: float) -> Detections:
        people = self._filter.update(frame)
        self._filter.take_running_paths()
        points = [(one.x, one.y) for one in people if max(one.sigma_x, one.sigma_y) < _CERTAIN]
        return self.points(np.reshape(points, (-1, 2)))
