"""One frame with its tracks drawn on it, beside its depth."""

import cv2
import numpy as np
import pandas as pd

from eval.reporting.colours import RED, WHITE, ink_of
from eval.reporting.views.labels import label
from eval.reporting.views.view import Scene
from sim.common.kernels import Array
from sim.formats.sensors.depth.footage import Footage, Frame
from sim.formats.trajectories.boxes import standing_ellipsoids

_WIDTH = 720  # Of each half, pixels.
_HEIGHTS = (-0.3, 2.1)  # The span of the colour map, m.
_SHIFT = 4  # Bits of sub-pixel precision in OpenCV's drawing.
_AROUND = np.linspace(0, 2 * np.pi, 33)[:, None]


class DepthView:
    caption = (
        "Left: each track's body and recent path, and the edge of the tracking area in white. Right: "
        "measured depth, coloured by height from the floor (blue) to 2 m (red); black has no reading."
    )

    def __init__(self, footage: Footage, scene: Scene) -> None:
        self._camera = camera = footage.camera
        self._has_colour = footage.has_colour
        self._rise = camera.pixel_rays()[..., 2].astype(np.float32)
        health = scene.notes.health.get(footage.name)
        self._poses = list(health.poses) if health else []
        width = min(_WIDTH, scene.width // 4 * 2)
        self._size = (width, 2 * max(1, round(camera.height * width / camera.width / 2)))
        self._zoom = np.array(self._size) / (camera.width, camera.height)
        self.shape = (self._size[1], 2 * width)
        area = footage.site.tracked_floor().exterior
        self._edge = np.array(area.segmentize(max(0.2, area.length / 2000)).coords)

    def draw(
        self, frame: Frame, tracks: pd.DataFrame, trails: dict[int, Array], missed: pd.DataFrame
    ) -> Array:
        self._follow_poses(frame.time)
        picture = frame.colour if self._has_colour else _shaded(frame.depth)
        image = cv2.resize(picture, self._size, interpolation=cv2.INTER_LINEAR)
        self._line(image, self._edge, WHITE, 1)
        for person, trail in trails.items():
            self._line(image, trail, ink_of(person), 2)
        for track, outline in zip(tracks.itertuples(), self._outlines(tracks), strict=True):
            ink = RED if track.false else ink_of(track.id)
            self._line(image, outline, ink, 1 + track.false)
            low, high = np.clip(np.sort(self._pixels(outline), axis=0)[[0, -1]], -_WIDTH, 2 * _WIDTH)
            is_ahead = (outline.mean(axis=0) - self._camera.centre) @ self._camera.axes[2] > 0
            if is_ahead and (high > 0).all() and (low < self._size).all():
                size = float(np.clip((high - low).max() / 200, 0.42, 0.9))
                label(image, str(track.id), (int(low[0]), int(low[1]) - 3), ink, size)
        for outline in self._outlines(missed) if len(missed) else ():
            corners = np.clip(np.sort(self._pixels(outline), axis=0)[[0, -1]], -_WIDTH, 2 * _WIDTH)
            cv2.rectangle(image, corners[0].astype(int).tolist(), corners[1].astype(int).tolist(), RED, 2)
        return np.hstack([image, self._height_map(frame)])

    def _follow_poses(self, time: float) -> None:
        """Tracks are drawn through the pose that the tracker had found by then."""
        pose = None
        while self._poses and self._poses[0].time <= time:
            pose = self._poses.pop(0)
        if pose and np.allclose((axes := np.array(pose.rotation)) @ axes.T, np.eye(3), atol=1e-4):
            self._camera = self._camera.placed(np.array(pose.position), axes)
            self._rise = self._camera.pixel_rays()[..., 2].astype(np.float32)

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
