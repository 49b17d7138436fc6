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

_WIDTH = 640  # Of each half, pixels.
_DEPTH_WIDTH = 320  # About so many pixels of depth are shown across.
_HEIGHTS = (-0.3, 2.1)  # The span of the colour map, m.
_SHIFT = 4  # Bits of sub-pixel precision in OpenCV's drawing.
_PALETTE = cv2.applyColorMap(np.arange(256, dtype=np.uint8)[:, None], cv2.COLORMAP_TURBO)[..., ::-1].copy()
_PALETTE[0] = 0  # No reading.
_AROUND = np.linspace(0, 2 * np.pi, 33)[:, None]


class DepthView:
    caption = (
        "Left: each track's body and recent path, and the edge of the tracking area in white. Right: "
        "measured depth, coloured by height from the floor (blue) to 2 m (red); black has no reading."
    )

    def __init__(self, footage: Footage, scene: Scene) -> None:
        self._camera = camera = footage.camera
        self._has_colour = footage.has_colour
        self._every = max(1, round(camera.width / _DEPTH_WIDTH))
        self._rise = self._rises()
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
        floors = [self._edge, *trails.values()]
        ends, points = np.cumsum([len(one) for one in floors])[:-1], np.vstack(floors)
        pixels, is_drawable = self._projected(np.column_stack([points, np.zeros(len(points))]))
        inks = [(WHITE, 1), *((ink_of(person), 2) for person in trails)]
        for *line, (ink, thickness) in zip(
            np.split(pixels, ends), np.split(is_drawable, ends), inks, strict=True
        ):
            _line(image, *line, ink=ink, thickness=thickness)
        pixels, is_drawable = self._projected(self._outlines(tracks))
        lows, highs = pixels.min(axis=1), pixels.max(axis=1)
        is_named = (
            (is_drawable.mean(axis=1) > 0.5) & (highs > 0).all(axis=1) & (lows < self._size).all(axis=1)
        )
        sizes = np.clip((highs - lows).max(axis=1) / 200, 0.42, 0.9).tolist()
        for row, (person, is_false) in enumerate(
            zip(tracks["id"].tolist(), tracks["false"].tolist(), strict=True)
        ):
            ink = RED if is_false else ink_of(person)
            _line(image, pixels[row], is_drawable[row], ink=ink, thickness=1 + is_false)
            if is_named[row]:
                label(image, str(person), (int(lows[row, 0]), int(lows[row, 1]) - 3), ink, sizes[row])
        for outline in self._projected(self._outlines(missed))[0] if len(missed) else ():
            corners = outline.min(axis=0).astype(int).tolist(), outline.max(axis=0).astype(int).tolist()
            cv2.rectangle(image, *corners, RED, 2)
        return np.hstack([image, self._height_map(frame)])

    def _follow_poses(self, time: float) -> None:
        """Tracks are drawn through the pose that the tracker had found by then."""
        pose = None
        while self._poses and self._poses[0].time <= time:
            pose = self._poses.pop(0)
        if pose and np.allclose((axes := np.array(pose.rotation)) @ axes.T, np.eye(3), atol=1e-4):
            self._camera = self._camera.placed(np.array(pose.position), axes)
            self._rise = self._rises()

    def _height_map(self, frame: Frame) -> Array:
        """Coarse and without specks, which would take most of the video's bytes."""
        depth, scale = frame.depth[:: self._every, :: self._every], 255 / (_HEIGHTS[1] - _HEIGHTS[0])
        height = self._rise * depth + np.float32(self._camera.position[2] - _HEIGHTS[0])
        levels = np.clip(height * scale, 1, 255).astype(np.uint8) * (depth > 0)
        coloured = cv2.applyColorMap(cv2.medianBlur(levels, 3), _PALETTE)
        return cv2.resize(coloured, self._size, interpolation=cv2.INTER_LINEAR)

    def _rises(self) -> Array:
        return self._camera.pixel_rays()[:: self._every, :: self._every, 2].astype(np.float32)

    def _outlines(self, people: pd.DataFrame) -> Array:
        """(people, points, 3): round each body, the ring that is its edge as the camera sees it."""
        centres, semi_axes = standing_ellipsoids(people, 0.28)
        sight = (centres - self._camera.centre) / semi_axes
        across = np.cross(sight, [1e-3, 0, 1])
        ring = [np.cross(across, sight), across]
        up, side = (axis / np.linalg.norm(axis, axis=1, keepdims=True) * semi_axes for axis in ring)
        return centres[:, None] + 1.08 * np.cos(_AROUND) * up[:, None] + np.sin(_AROUND) * side[:, None]

    def _projected(self, points: Array) -> tuple[Array, Array]:
        """The pixels of world points (..., 3) in the picture, and whether each can be drawn."""
        projected = self._camera.project(points)
        pixels = np.nan_to_num((projected[..., :2] + 0.5) * self._zoom - 0.5).clip(-10 * _WIDTH, 10 * _WIDTH)
        return pixels, (projected[..., 2] > 0) & (np.abs(pixels).max(axis=-1) < 10 * _WIDTH)


def _line(image: Array, pixels: Array, is_drawable: Array, *, ink: tuple[int, ...], thickness: int) -> None:
    lines = [(pixels * 2**_SHIFT).astype(np.int32)]
    if not is_drawable.all():
        starts = np.flatnonzero(np.diff(is_drawable)) + 1
        lines = np.split(lines[0], starts)[int(not is_drawable[0]) :: 2]
    cv2.polylines(image, lines, False, ink, thickness, cv2.LINE_AA, _SHIFT)


def _shaded(depth: Array) -> Array:
    """For a sensor without colour: nearer is brighter."""
    grey = np.where(
        depth > 0, np.clip(255 - 190 * depth / (np.quantile(depth[::8, ::8], 0.9) + 1e-6), 30, 255), 0
    )
    return cv2.cvtColor(grey.astype(np.uint8), cv2.COLOR_GRAY2RGB)
