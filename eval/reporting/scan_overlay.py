"""One frame of laser scans on the plan, with its tracks."""

import pandas as pd

from eval.reporting.canvas import BODY, Canvas
from sim.common.kernels import Array
from sim.formats.scans import ScanFrame, Scans
from sim.world.ellipses import outline

_POINT = (235, 235, 235)


class ScanOverlay:
    def __init__(self, scans: Scans) -> None:
        self._scans = scans
        self._canvas = Canvas(
            scans.site, scans.lasers.origins, scans.site.tracked_floor().buffer(1.5), (1280, 720)
        )
        self.shape = self._canvas.shape

    def draw(
        self, frame: ScanFrame, tracks: pd.DataFrame, trails: list[pd.DataFrame], missed: pd.DataFrame
    ) -> Array:
        """As `Overlay.draw`."""
        canvas, image, radius = self._canvas, self._canvas.plan.copy(), max(BODY, 4 / self._canvas.zoom)
        canvas.dots(image, self._scans.points(frame.ranges, frame.ranges > 0), _POINT)
        canvas.people(
            image,
            tracks,
            [outline(centre, 0, radius, radius) for centre in tracks[["x", "y"]].to_numpy()],
            trails,
            missed,
        )
        canvas.stamp(image, frame.number, frame.time)
        return image
