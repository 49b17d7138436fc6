"""People in one frame by itself, with no help from tracks: raw detections that other trackers can take."""

import numpy as np
import pandas as pd
import shapely

from sim.common.kernels import Array
from sim.formats.sensors.depth.footage import Footage
from tracker.sensors.depth.network import Network
from tracker.sensors.depth.patches import Others
from tracker.sensors.depth.plan_view import PlanView
from tracker.sensors.depth.view import Optics, View
from tracker.settings.depth import ExtractionSettings

_LEAST = 0.3  # The least probability of a person. Other trackers can raise it.


class Detector:
    def __init__(self, footage: Footage, area: shapely.Geometry | None, network: str | None) -> None:
        self._network = Network(network)
        self._plan_view = PlanView(ExtractionSettings(), Optics.of(footage), footage.site, area)
        self._rows: list[Array] = [np.empty((0, 6))]

    def detect(self, view: View, time: float) -> None:
        found = self._plan_view.found_by(
            self._network, view, view.foreground(), np.empty((0, 2)), Others(), anywhere=True
        )
        rows = [(view.number, time, *one.position, one.height, one.person) for one in found]
        self._rows.append(np.reshape([row for row in rows if row[-1] > _LEAST], (-1, 6)))

    def table(self) -> pd.DataFrame:
        """Each detection has an id of its own, so that the table reads like any other."""
        table = pd.DataFrame(
            np.concatenate(self._rows), columns=["frame", "time", "x", "y", "height", "confidence"]
        )
        table.insert(2, "id", table.index + 1)
        return table.astype({"frame": int})
