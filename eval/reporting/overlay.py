"""One frame with its tracks drawn on it, beside its depth."""

import colorsys

import cv2
import numpy as np
import pandas as pd

from sim.common.kernels import Array
from sim.formats.footage.footage import Footage, Frame
from sim.formats.trajectories.boxes import standing_ellipsoids

_WIDTH = 720  # Of each half, pixels.
_HEIGHTS = (-0.3, 2.1)  # The span of the colour map, m.
_SHIFT = 4  # Bits of sub-pixel precision in OpenCV's drawing.
_AROUND = np.linspace(0, 2 * np.pi, 33)[:, None]
RED, _WHITE = (255, 40, 40), (255, 255, 255)


def track_colour(track: int) -> tuple[float, float, float]:
    """Far apart for near ids, and never red, which marks failures."""
    return colorsys.hsv_to_rgb(0.1 + 0.72 * (int(track) % 1009 * 0.618034 % 1), 0.7, 1.0)


class Overlay:
    def __init__(self, footage: Footage) -> None:
        self._camera = camera = footage.camera
        self._has_colour = footage.has_colour
        self._rise = camera.pixel_rays()[..., 2].astype(np.float32)
        self._size = (_WIDTH, 2 * max(1, round(camera.height * _WIDTH / camera.width / 2)))
        self._zoom = np.array(self._size) / (camera.width, camera.height)
        self.shape = (self._size[1], 2 * _WIDTH)
        area = footage.site.tracked_floor().exterior
        self._edge = np.array(area.segmentize(max(0.2, area.length / 2000)).coords)

    def draw(
        self, frame: Frame, tracks: pd.DataFrame, trails: list[pd.DataFrame], missed: pd.DataFrame
    ) -> Array:
        """`tracks` are this frame's, with `false` marking those on nobody. `trails` are their pasts."""
        picture = frame.colour if self._has_colour else _shaded(frame.depth)
        image = cv2.resize(picture, self._size, interpolation=cv2.INTER_LINEAR)
        self._line(image, self._edge, _WHITE, 1)
        for trail in trails:
            self._line(image, trail[["x", "y"]].to_numpy(), ink_of(trail["id"].iloc[0]), 2)
        for track, outline in zip(tracks.itertuples(), self._outlines(tracks), strict=True):
            ink = RED if track.false else ink_of(track.id)
            self._line(image, outline, ink, 1 + track.false)
            column, row = np.clip(self._pixels(outline).min(axis=0), -_WIDTH, 2 * _WIDTH).astype(int).tolist()
            label(image, str(track.id), (column, row - 3), ink)
        for outline in self._outlines(missed):
            corners = np.clip(np.sort(self._pixels(outline), axis=0)[[0, -1]], -_WIDTH, 2 * _WIDTH)
            cv2.rectangle(image, corners[0].astype(int).tolist(), corners[1].astype(int).tolist(), RED, 2)
        label(image, f"{frame.time:.1f} s, frame {frame.number}", (8, self._size[1] - 10), (0, 0, 0))
        return np.hstack([image, self._height_map(frame)])

    def _height_map(self, frame: Frame) -> Array:
        height = self._rise * frame.depth + np.float32(self._camera.position[2])
        levels = np.clip((height - _HEIGHTS[0]) * (255 / (_HEIGHTS[1] - _HEIGHTS[0])), 0, 255).astype(
            np.uint8
        )
        coloured = cv2.cvtColor(cv2.applyColorMap(levels, cv2.COLORMAP_TURBO), cv2.COLOR_BGR2RGB)
        coloured = cv2.bitwise_and(coloured, coloured, mask=(frame.depth > 0).view(np.uint8))
        return cv2.resize(coloured, self._size, interpolation=cv2.INTER_LINEAR)

    def _outlines(self, people: pd.DataFrame) -> Array:
        """(people, points, 3): round each body, the ring that is its edge as the camera sees it."""
        centres, semi_axes = standing_ellipsoids(people, 0.28)
        sight = (centres - self._camera.centre) / semi_axes
        across = np.cross(sight, [1e-3, 0, 1])
        ring = [np.cross(across, sight), across]
        up, side = (axis / np.linalg.norm(axis, axis=1, keepdims=True) * semi_axes for axis in ring)
        return centres[:, None] + 1.08 * np.cos(_AROUND) * up[:, None] + np.sin(_AROUND) * side[:, None]

    def _pixels(self, points: Array) -> Array:
        return np.nan_to_num((self._camera.project(points)[:, :2] + 0.5) * self._zoom - 0.5)

    def _line(self, image: Array, points: Array, ink: tuple[int, ...], thickness: int) -> None:
        """Through world points, or floor points."""
        points = np.column_stack([points, np.zeros(len(points))])[:, :3]
        pixels = self._pixels(points)
        drawable = ((points - self._camera.centre) @ self._camera.axes[2] > 0) & (
            np.abs(pixels).max(axis=1) < 10 * _WIDTH
        )
        runs = np.split(np.arange(len(pixels)), np.flatnonzero(np.diff(drawable)) + 1)
        lines = [(pixels[run] * 2**_SHIFT).astype(np.int32) for run in runs if drawable[run[0]]]
        cv2.polylines(image, lines, False, ink, thickness, cv2.LINE_AA, _SHIFT)


def _shaded(depth: Array) -> Array:
    """For a sensor without colour: nearer is brighter."""
    grey = np.where(
        depth > 0, np.clip(255 - 190 * depth / (np.quantile(depth[::8, ::8], 0.9) + 1e-6), 30, 255), 0
    )
    return cv2.cvtColor(grey.astype(np.uint8), cv2.COLOR_GRAY2RGB)


def ink_of(track: int) -> tuple[int, ...]:
    return tuple(round(255 * part) for part in track_colour(track))


def label(image: Array, text: str, corner: tuple[int, int], ink: tuple[int, ...]) -> None:
    (width, height), _ = cv2.getTextSize(text, cv2.FONT_HERSHEY_SIMPLEX, 0.4, 1)
    x, y = corner
    behind = image[max(y - height - 1, 0) : max(y + 3, 0), max(x - 1, 0) : max(x + width + 1, 0)]
    behind[:] = behind // 4 + np.array(ink, np.uint8) // 3
    cv2.putText(image, text, corner, cv2.FONT_HERSHEY_SIMPLEX, 0.4, _WHITE, 1, cv2.LINE_AA)
