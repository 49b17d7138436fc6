"""People in one frame by itself, with no help from tracks: raw detections that other trackers can take."""

import numpy as np
import pandas as pd
import shapely

from sim.common.kernels import Array
from sim.formats.sensors.depth.footage import Footage
from tracker.sensors.depth.plan_view import PlanView
from tracker.sensors.depth.view import Optics, View
from tracker.settings.depth import ExtractionSettings

_CHEST = 0.12  # The camera sees a body's near side, this far from its middle, m.


class Detector:
    def __init__(self, footage: Footage, area: shapely.Geometry | None) -> None:
        self._plan_view = PlanView(ExtractionSettings(), Optics.of(footage), footage.site, area)
        self._rows: list[Array] = [np.empty((0, 6))]

    def detect(self, view: View, time: float) -> None:
        found = self._plan_view.candidates(view, view.foreground(), np.empty((0, 2)), anywhere=True)
        for candidate in found:
            sight = np.append(candidate.position, candidate.height / 2) - view.optics.camera.centre
            middle = candidate.position + _CHEST * sight[:2] / np.linalg.norm(sight)
            self._rows.append(np.array([[view.number, time, *middle, candidate.height, candidate.score]]))

    def table(self) -> pd.DataFrame:
        """Each detection has an id of its own, so that the table reads like any other."""
        table = pd.DataFrame(
            np.concatenate(self._rows), columns=["frame", "time", "x", "y", "height", "confidence"]
        )
        table.insert(2, "id", table.index + 1)
        return table.astype({"frame": int})
