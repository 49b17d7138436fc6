"""One frame of visual angles on the plan, with its cells, particles and tracks."""

import math

import cv2
import numpy as np
import pandas as pd

from eval.reporting.views.canvas import Canvas
from eval.reporting.views.labels import label
from eval.reporting.views.view import Scene
from sim.common.kernels import Array
from sim.formats.sensors.angles.visual_angles import AngleFrame, VisualAngles
from sim.formats.trajectories.extras import extra_numbers
from sim.world.ellipses import outline
from sim.world.site import inside
from sim.world.viewpoints import BEARING_STEP, BEARINGS
from tracker.multiview.cells import Positions

_CELL, _EDGE, _WEDGE, _PARTICLE = (58, 92, 140), (104, 112, 128), (9, 9, 10), (255, 255, 255)
_PICTURES_WIDTH = 400  # Pixels.
_TRAIL = 20  # Frames.


class AngleView:
    def __init__(self, angles: VisualAngles, scene: Scene) -> None:
        self._sight, self._particles, site = angles.sight, scene.notes.particles, angles.site
        self.caption = (
            "Grey wedges are the visual angles, and blue is where they meet: the cells. "
            "Each track is an ellipse."
            + " White dots are drawn from all the hypotheses of that frame, online."
            * bool(len(scene.notes.particles))
        )
        scale = min(1.0, scene.width / (900 + _PICTURES_WIDTH))
        largest = int(900 * scale), int(720 * scale)
        self._canvas = Canvas(site, self._sight.origins, site.tracked_floor().buffer(1.5), largest)
        points = self._canvas.points().reshape(-1, 2)
        self._floor = np.flatnonzero(inside(site.free_floor(), points))
        self._positions = Positions(self._sight, points[self._floor])
        first = next(angles.frames(), None)
        self._beside = int(_PICTURES_WIDTH * scale) // 2 * 2 if first and first.pictures else 0
        self.shape = (self._canvas.shape[0], self._canvas.shape[1] + self._beside)

    def draw(
        self, frame: AngleFrame, tracks: pd.DataFrame, trails: dict[int, Array], missed: pd.DataFrame
    ) -> Array:
        canvas, image = self._canvas, self._canvas.plan.copy()
        wedges = [
            self._wedge(view, *interval) for view, interval in zip(frame.views, frame.intervals, strict=True)
        ]
        for view in range(len(self._sight.origins)):
            shade = np.zeros_like(image)
            for row in np.flatnonzero(frame.views == view):
                cv2.fillPoly(shade, [canvas.pixels(wedges[row])], _WEDGE)
            image = cv2.add(image, shade)
        image.reshape(-1, 3)[self._floor[self._positions.cells(frame)[0]]] = _CELL
        for wedge in wedges:
            canvas.line(image, wedge[[1, 0, -1]], _EDGE)
        first, last = np.searchsorted(self._particles[:, 0], [frame.number - 0.5, frame.number + 0.5])
        canvas.dots(image, self._particles[first:last, 1:], _PARTICLE)
        shapes = extra_numbers(tracks, ["x", "y", "orientation", "width", "depth", "hypotheses"])
        bodies = shapes.fillna({"orientation": 0, "width": 0.45, "depth": 0.45}).to_numpy()
        outlines = [outline(body[:2], body[2], body[3] / 2, body[4] / 2) for body in bodies]
        canvas.people(
            image, tracks, outlines, {person: own[-_TRAIL:] for person, own in trails.items()}, missed
        )
        if (alive := shapes["hypotheses"].max()) > 1:
            label(image, f"{alive:.0f} hypotheses", (8, 16), (0, 0, 0))
        return np.hstack([image, self._pictures(frame)]) if self._beside else image

    def _wedge(self, view: int, start: float, end: float) -> Array:
        """As far as the view reaches."""
        bearings = np.linspace(start, end, 2 + int((end - start) / 0.01))
        reach = self._sight.reach[view, ((bearings + np.pi) / BEARING_STEP).astype(int) % BEARINGS]
        rays = np.minimum(reach, 2000 / self._canvas.zoom)[:, None] * np.column_stack(
            [np.cos(bearings), np.sin(bearings)]
        )
        return self._sight.origins[view] + np.vstack([np.zeros(2), rays])

    def _pictures(self, frame: AngleFrame) -> Array:
        column, slot = (
            np.zeros((self.shape[0], self._beside, 3), np.uint8),
            self.shape[0] // len(frame.pictures),
        )
        for view, picture in enumerate(frame.pictures):
            scale = min(self._beside / picture.shape[1], slot / picture.shape[0])
            width, height = (max(1, math.floor(side * scale)) for side in picture.shape[1::-1])
            column[view * slot : view * slot + height, :width] = cv2.resize(
                picture, (width, height), interpolation=cv2.INTER_AREA
            )
            label(column, f"view {view}", (4, view * slot + 14), (0, 0, 0))
        return column
