"""An ordinary camera in `calibrate`. It is fitted in the image, where its errors are even."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation

from sim.common.kernels import Array
from sim.common.matching import best_matching
from sim.formats.sensors.boxes.boxes import Boxes
from sim.vision.placed_lens import PlacedLens
from sim.world.people import USUAL_HEIGHT
from tracker.core.device import Device, Move, pose_keys
from tracker.sensors.boxes.geometry import BoxGeometry, overlaps, sizes_of

# Of a box's middle column, top, bottom and width, as shares of its size.
_ERRORS = np.array([0.03, 0.03, 0.06, 0.15])
_SAME_BOX = 0.3  # The product of the shares of two boxes that they have in common.
_STATURE = 0.1  # m
_SAMPLES = 300
_FAR_OFF = math.radians(3)  # The sizes of boxes alone tell no smaller error of pitch or roll.


class BoxDevice(Device):
    """Its extras are changes of pitch and roll, radians, and of height, m; and then the shares by which its
    boxes are too wide and too tall, and are placed too low.
    """

    is_movable, pose_extras = True, 3
    extra_errors = (math.radians(4), math.radians(4), 0.3, 0.4, 0.06, 0.01)
    source: Boxes

    def __init__(self, source: Boxes) -> None:
        super().__init__(source.name, source, complex(*source.lens.position[:2]))
        if (change := self._levelling()) is not None:
            self.source, self.is_levelled = replace(source, lens=_tilted(source.lens, change)), True

    def readings(self, tracks: pd.DataFrame) -> Array:
        """The detector's own box on each row of the tracks, and which of its sides are cut."""
        geometry, readings = BoxGeometry(self.source.lens), np.full((len(tracks), 8), np.nan)
        heights = tracks["height"].fillna(USUAL_HEIGHT).to_numpy()
        expected = geometry.boxes(tracks["x"].to_numpy(), tracks["y"].to_numpy(), heights)
        expected = np.clip(expected, 0, [geometry.camera.width, geometry.camera.height] * 2)
        by_frame = tracks.groupby("frame").indices
        for frame in self.source.without_images().frames(by_frame):
            (boxes, is_cut), own = geometry.measured(frame.boxes[:, :4]), by_frame[frame.number]
            shared = overlaps(expected[own], boxes) * overlaps(boxes, expected[own]).T
            rows, columns = np.nonzero(shared > _SAME_BOX)
            chosen = best_matching(rows, columns, shared[rows, columns], shared.shape)
            readings[own[rows[chosen]]] = np.hstack([boxes, is_cut])[columns[chosen]]
        return readings

    def located(self, readings: Array, extras: Array) -> tuple[Array, Array]:
        geometry, sigmas = (
            BoxGeometry(_tilted(self.source.lens, extras)),
            np.tile(1.5 * _ERRORS, (len(readings), 1)),
        )
        means, covariances, _ = geometry.located(
            _tightened(readings, extras), readings[:, 4:] > 0, sigmas, _STATURE
        )
        return means[:, :2], covariances[:, :2, :2]

    def residuals(self, readings: Array, bodies: Array, extras: Array) -> Array:
        """A side that the image cuts says nothing."""
        expected = BoxGeometry(_tilted(self.source.lens, extras)).boxes(*bodies.T)
        middles, halves = (expected[:, :2] + expected[:, 2:]) / 2, (expected[:, 2:] - expected[:, :2]) / 2
        middles[:, 1] += 2 * halves[:, 1] * extras[5]
        halves *= 1 + extras[3:5]
        left, top, right, bottom = (readings[:, :4] - np.hstack([middles - halves, middles + halves])).T
        is_whole = readings[:, 4:] == 0
        is_wide = is_whole[:, 0] & is_whole[:, 2]
        misses = [
            (left + right) / 2 * is_wide,
            top * is_whole[:, 1],
            bottom * is_whole[:, 3],
            (right - left) * is_wide,
        ]
        return np.column_stack(misses) / (_ERRORS * sizes_of(readings[:, :4])[:, None])

    def write(self, keys: dict[str, Any], move: Move, extras: Array) -> None:
        lens = _tilted(self.source.lens, extras)
        if not (keys.get("camera") or keys.get("calibration")):
            (fx, _, cx), (_, fy, cy), _ = lens.optic.matrix.round(4).tolist()
            keys["camera"] = {
                "fx": fx,
                "fy": fy,
                "cx": cx,
                "cy": cy,
                "width": lens.size[0],
                "height": lens.size[1],
            }
        for key in ("projection", "floor_points"):
            keys.pop(key, None)
        keys["pose"] = pose_keys(lens.position, lens.axes, move)

    def _levelling(self) -> Array | None:
        """The change of pitch, roll and height that best fits the boxes to people, if it is clear."""
        source, geometry = self.source, BoxGeometry(self.source.lens)
        numbers = source.numbers[:: max(1, source.frame_count // _SAMPLES)]
        every = np.vstack(
            [np.empty((0, 5)), *(frame.boxes for frame in source.without_images().frames(numbers))]
        )
        boxes, is_cut = geometry.measured(every[~(every[:, 4] < np.median(np.append(every[:, 4], 0))), :4])
        if len(whole := boxes[~is_cut.any(axis=1)]) < 20:
            return None
        whole = whole[:: len(whole) // _SAMPLES + 1]
        uncut, sigmas = np.zeros(whole.shape, bool), np.tile(_ERRORS * [1, 1, 1, 3], (len(whole), 1))

        def misfit(change: Array) -> float:
            if source.lens.position[2] + change[2] < 0.5:
                return math.inf
            squares = BoxGeometry(_tilted(source.lens, change)).located(whole, uncut, sigmas, _STATURE)[2]
            guessed = (change[2] / 0.3) ** 2 if self.has_pose else 0.0
            return float(
                np.log1p(np.nan_to_num(squares, nan=1e6) / 2).mean()
                + 0.02 * (guessed + (change[1] / 0.1) ** 2)
            )

        pitches, rises = (
            np.radians(np.arange(-30, 50, 5)),
            [0] if self.has_pose else [-2, -1, 0, 2, 5, 10, 20],
        )
        start = min((np.array([pitch, 0, rise]) for pitch in pitches for rise in rises), key=misfit)
        simplex = start + np.vstack([np.zeros(3), np.diag([0.04, 0.04, 0.3])])
        found = minimize(
            misfit, start, method="Nelder-Mead", options={"initial_simplex": simplex, "xatol": 2e-3}
        )
        is_news = np.hypot(*found.x[:2]) > _FAR_OFF and found.fun < 0.5 * misfit(np.zeros(3))
        return found.x if is_news or not self.has_pose else None


def _tilted(lens: PlacedLens, change: Array) -> PlacedLens:
    if not change[:3].any():
        return lens
    right = lens.axes[0] * [1, 1, 0] / max(np.hypot(*lens.axes[0, :2]), 1e-9)
    turn = Rotation.from_rotvec(change[1] * np.cross([0, 0, 1], right) - change[0] * right)
    return PlacedLens(lens.optic, lens.position + np.array([0, 0, change[2]]), turn.apply(lens.axes))


def _tightened(readings: Array, extras: Array) -> Array:
    middles, halves = (readings[:, :2] + readings[:, 2:4]) / 2, (readings[:, 2:4] - readings[:, :2]) / 2
    halves = halves / (1 + np.maximum(extras[3:5], -0.6))
    return np.where(readings[:, 4:] > 0, readings[:, :4], np.hstack([middles - halves, middles + halves]))
