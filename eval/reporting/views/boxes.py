"""One frame of an ordinary camera: its video or a bare floor, the detector's boxes, and the tracks."""

import cv2
import numpy as np
import pandas as pd

from eval.reporting.colours import RED, WHITE, ink_of
from eval.reporting.views.labels import label
from eval.reporting.views.view import Scene
from sim.common.kernels import Array
from sim.formats.sensors.boxes.boxes import Boxes, BoxFrame
from sim.formats.trajectories.boxes import body_bounds

_WIDTH = 1100  # At most, pixels.
_DARK, _GRID, _DETECTED = (24, 27, 34), (58, 64, 78), (190, 190, 190)
_LINE, _GRID_LINES = (255, 212, 0), 40


class BoxView:
    caption = "Thin grey boxes are the detector's. Coloured ones are the tracks, with their recent paths."

    def __init__(self, source: Boxes, scene: Scene) -> None:
        self._lens, (width, height) = source.lens, source.lens.size
        across = min(_WIDTH, scene.width, 900 * width // height) // 2 * 2
        self._size = across, 2 * max(1, round(height * across / width / 2))
        self._zoom, self.shape = np.array(self._size) / (width, height), self._size[::-1]
        self._floor = np.full((*self.shape, 3), _DARK, np.uint8)
        low, high = np.reshape(scene.site.tracked_floor().bounds, (2, 2))
        step = np.ceil((high - low).max() / _GRID_LINES)
        x, y = (np.arange(start, end + step, step) for start, end in zip(np.floor(low), high, strict=True))
        for line in (*(grid := np.stack(np.meshgrid(x, y), axis=-1)), *grid.swapaxes(0, 1)):
            self._line(self._floor, line, _GRID, 1)
        self._lines = {name: np.array(ends) for name, ends in scene.site.lines.items()}
        area = source.site.tracked_floor().exterior if source.site else None
        self._edge = np.array(area.segmentize(area.length / 200).coords) if area else np.empty((0, 2))

    def draw(
        self, frame: BoxFrame, tracks: pd.DataFrame, trails: dict[int, Array], missed: pd.DataFrame
    ) -> Array:
        image = self._floor.copy() if frame.colour is None else cv2.resize(frame.colour, self._size)
        self._line(image, self._edge, WHITE, 1)
        for name, ends in self._lines.items():
            self._counting_line(image, name, ends)
        for box in frame.boxes[:, :4]:
            self._box(image, box, _DETECTED, 1)
        for person, trail in trails.items():
            self._line(image, trail, ink_of(person), 2)
        for person, is_false, box in zip(tracks["id"], tracks["false"], self._boxes(tracks), strict=True):
            if np.isfinite(box).all():
                ink, size = RED if is_false else ink_of(person), (box[3] - box[1]) * self._zoom[1] / 250
                left, top = self._box(image, box, ink, 2)
                label(image, str(person), (left, top - 5), ink, float(np.clip(size, 0.45, 0.9)))
        for box in self._boxes(missed):
            if np.isfinite(box).all():
                self._box(image, box, RED, 1)
        return image

    def _counting_line(self, image: Array, name: str, ends: Array) -> None:
        """With an arrow that points forward, from the middle of what is in view."""
        camera, points = self._lens.camera, np.linspace(ends[0], ends[1], 400)
        self._line(image, points, _LINE, 2)
        if len(seen := points[camera.sees(np.column_stack([points, np.zeros(len(points))]), 0.5)]):
            pixels = camera.project(np.column_stack([seen, np.zeros(len(seen))]))[:, :2]
            middle = seen[np.hypot(*(pixels - (pixels[0] + pixels[-1]) / 2).T).argmin()]
            forward = np.diff(ends, axis=0)[0, ::-1] * [1, -1] / np.hypot(*np.diff(ends, axis=0)[0])
            arrow = camera.project(np.column_stack([[middle, middle + forward], [0, 0]]))[:, :2]
            start, end = (
                ((self._lens.real_pixels(arrow) + 0.5) * self._zoom).clip(-1e4, 1e4).astype(int).tolist()
            )
            cv2.arrowedLine(image, start, end, _LINE, 2, cv2.LINE_AA, tipLength=0.3)
            label(image, name, (end[0] + 4, end[1] - 6), _LINE, 0.6)

    def _boxes(self, people: pd.DataFrame) -> Array:
        """In the real image, and NaN for those outside it."""
        if people.empty:
            return np.empty((0, 4))
        bounds, is_seen = body_bounds(people, self._lens.camera)
        bounds[is_seen], bounds[~is_seen] = self._lens.real_boxes(bounds[is_seen]), np.nan
        return bounds

    def _box(self, image: Array, box: Array, ink: tuple[int, ...], thickness: int) -> list[int]:
        corners = np.clip((box.reshape(2, 2) + 0.5) * self._zoom, -10_000, 10_000).astype(int).tolist()
        cv2.rectangle(image, corners[0], corners[1], ink, thickness)
        return corners[0]

    def _line(self, image: Array, points: Array, ink: tuple[int, ...], thickness: int) -> None:
        """Through the floor points that are in view."""
        camera, points = self._lens.camera, np.column_stack([points, np.zeros(len(points))])
        seen = np.flatnonzero(camera.sees(points, 0.5))
        pixels = (self._lens.real_pixels(camera.project(points[seen])[:, :2]) + 0.5) * self._zoom
        runs = np.split(pixels.clip(-10_000, 10_000).astype(np.int32), np.flatnonzero(np.diff(seen) > 1) + 1)
        cv2.polylines(image, [run for run in runs if len(run)], False, ink, thickness, cv2.LINE_AA)
