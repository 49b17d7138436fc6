"""One frame of laser scans on the plan, with its tracks."""

import cv2
import numpy as np
import pandas as pd
import shapely

from eval.reporting.overlay import RED, ink_of, label
from sim.common.kernels import Array
from sim.formats.scans import ScanFrame, Scans

_LARGEST = np.array([1280, 720])  # Pixels.
_BODY = 0.45  # m
_FLOOR, _SOLID, _POINT, _SCANNER = (24, 27, 34), (84, 91, 106), (235, 235, 235), (255, 190, 60)


class ScanOverlay:
    def __init__(self, scans: Scans) -> None:
        self._scans, area = scans, scans.site.tracked_floor()
        low, high = np.reshape(area.buffer(1.5).bounds, (2, 2))
        self._zoom, self._corner = (_LARGEST / (high - low)).min(), np.array([low[0], high[1]])
        width, height = (2 * np.maximum(np.rint((high - low) * self._zoom / 2), 8)).astype(int).tolist()
        self.shape = (height, width)
        self._plan = np.full((height, width, 3), _FLOOR, np.uint8)
        for solid in scans.site.solids():
            cv2.fillPoly(
                self._plan,
                [self._pixels(np.array(ring.coords)) for ring in shapely.get_rings(solid.footprint)],
                _SOLID,
            )
        cv2.polylines(
            self._plan, [self._pixels(np.array(area.exterior.coords))], True, _SOLID, 1, cv2.LINE_AA
        )
        for origin in self._pixels(scans.lasers.origins).tolist():
            cv2.drawMarker(self._plan, origin, _SCANNER, cv2.MARKER_DIAMOND, 10, 2)

    def draw(
        self, frame: ScanFrame, tracks: pd.DataFrame, trails: list[pd.DataFrame], missed: pd.DataFrame
    ) -> Array:
        """As `Overlay.draw`."""
        image, radius = self._plan.copy(), max(4, round(_BODY * self._zoom))
        for trail in trails:
            cv2.polylines(
                image,
                [self._pixels(trail[["x", "y"]].to_numpy())],
                False,
                ink_of(trail["id"].iloc[0]),
                1,
                cv2.LINE_AA,
            )
        points = self._pixels(self._scans.points(frame.ranges, frame.ranges > 0))
        columns, rows = points[((points >= 0) & (points < self.shape[::-1])).all(axis=1)].T
        image[rows, columns] = _POINT
        for track, (x, y) in zip(
            tracks.itertuples(), self._pixels(tracks[["x", "y"]].to_numpy()).tolist(), strict=True
        ):
            ink = RED if track.false else ink_of(track.id)
            cv2.circle(image, (x, y), radius, ink, 1 + track.false, cv2.LINE_AA)
            label(image, str(track.id), (x + radius, y - radius), ink)
        for x, y in self._pixels(missed[["x", "y"]].to_numpy()).tolist():
            cv2.rectangle(image, (x - radius, y - radius), (x + radius, y + radius), RED, 2)
        label(image, f"{frame.time:.1f} s, frame {frame.number}", (8, self.shape[0] - 10), (0, 0, 0))
        return image

    def _pixels(self, points: Array) -> Array:
        return np.clip(np.rint((points - self._corner) * [self._zoom, -self._zoom]), -10_000, 10_000).astype(
            np.int32
        )
