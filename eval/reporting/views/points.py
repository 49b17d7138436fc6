"""One frame of points on the plan, such as laser readings or detections, with its tracks."""

from typing import Any

import cv2
import pandas as pd

from eval.reporting.views.canvas import BODY, Canvas
from eval.reporting.views.view import Scene
from sim.common.kernels import Array
from sim.formats.source import Source
from sim.world.ellipses import outline

_POINT = (235, 235, 235)
_FEW = 100  # So few points are drawn larger.


class PointView:
    caption = (
        "On the plan, readings are white, sensors yellow, and each track is a circle with its recent path."
    )

    def __init__(self, source: Source, scene: Scene) -> None:
        self._source, width, site = source, min(scene.width, 1280), scene.site
        self._canvas = Canvas(
            site, source.positions, site.tracked_floor().buffer(1.5), (width, width * 9 // 16)
        )
        self.shape = self._canvas.shape

    def draw(self, frame: Any, tracks: pd.DataFrame, trails: dict[int, Array], missed: pd.DataFrame) -> Array:
        canvas, image, radius = self._canvas, self._canvas.plan.copy(), max(BODY, 4 / self._canvas.zoom)
        canvas.dots(image, points := self._source.floor_points(frame), _POINT)
        for pixel in canvas.pixels(points).tolist() if len(points) < _FEW else ():
            cv2.circle(image, pixel, 2, _POINT, -1)
        outlines = [outline(centre, 0, radius, radius) for centre in tracks[["x", "y"]].to_numpy()]
        canvas.people(image, tracks, outlines, trails, missed)
        return image
