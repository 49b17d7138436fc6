"""The site's plan as a video frame, for sensors that have no picture of their own."""

import cv2
import numpy as np
import pandas as pd
import shapely

from eval.reporting.colours import RED, ink_of
from eval.reporting.views.labels import label
from sim.common.kernels import Array
from sim.world.site import Site

BODY = 0.45  # m
_FLOOR, _SOLID, _SENSOR = (24, 27, 34), (84, 91, 106), (255, 190, 60)


class Canvas:
    def __init__(self, site: Site, sensors: Array, shown: shapely.Geometry, largest: tuple[int, int]) -> None:
        low, high = np.reshape(shown.bounds, (2, 2))
        self.zoom, self._corner = (np.array(largest) / (high - low)).min(), np.array([low[0], high[1]])
        width, height = (2 * np.maximum(np.rint((high - low) * self.zoom / 2), 8)).astype(int).tolist()
        self.shape = (height, width)
        self.plan = np.full((height, width, 3), _FLOOR, np.uint8)
        for solid in site.solids():
            rings = [self.pixels(np.array(ring.coords)) for ring in shapely.get_rings(solid.footprint)]
            cv2.fillPoly(self.plan, rings, _SOLID)
        self.line(self.plan, np.array(site.tracked_floor().exterior.coords), _SOLID)
        for origin in self.pixels(sensors).tolist():
            cv2.drawMarker(self.plan, origin, _SENSOR, cv2.MARKER_DIAMOND, 10, 2)

    def pixels(self, points: Array) -> Array:
        pixels = np.nan_to_num(np.rint((points - self._corner) * [self.zoom, -self.zoom]))
        return np.clip(pixels, -10_000, 10_000).astype(np.int32)

    def points(self) -> Array:
        """The place of every pixel, (height, width, 2)."""
        return self._corner + np.moveaxis(np.indices(self.shape)[::-1], 0, -1) / [self.zoom, -self.zoom]

    def line(
        self, image: Array, points: Array, ink: tuple[int, ...], thickness: int = 1, *, closed: bool = False
    ) -> None:
        cv2.polylines(image, [self.pixels(points)], closed, ink, thickness, cv2.LINE_AA)

    def dots(self, image: Array, points: Array, ink: tuple[int, ...]) -> None:
        pixels = self.pixels(points)
        columns, rows = pixels[((pixels >= 0) & (pixels < self.shape[::-1])).all(axis=1)].T
        image[rows, columns] = ink

    def people(
        self,
        image: Array,
        tracks: pd.DataFrame,
        outlines: list[Array],
        trails: dict[int, Array],
        missed: pd.DataFrame,
    ) -> None:
        for person, trail in trails.items():
            self.line(image, trail, ink_of(person))
        for track, outline in zip(tracks.itertuples(), outlines, strict=True):
            ink, pixels = RED if track.false else ink_of(track.id), self.pixels(outline)
            self.line(image, outline, ink, 1 + (track.false or self.zoom > 40), closed=True)
            if (pixels.max(axis=0) > 0).all() and (pixels.min(axis=0) < self.shape[::-1]).all():
                label(image, str(track.id), (int(pixels[:, 0].max()), int(pixels[:, 1].min())), ink)
        radius = max(4, round(BODY * self.zoom))
        for x, y in self.pixels(missed[["x", "y"]].to_numpy()).tolist():
            cv2.rectangle(image, (x - radius, y - radius), (x + radius, y + radius), RED, 2)
