"""A pinhole camera in OpenCV's convention: x right, y down, z forward, pixel centres at integers."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from sim.common.errors import SettingError
from sim.common.kernels import Array
from sim.common.settings import Settings

MAX_IMAGE_SIDE = 8192

Vector = tuple[float, float, float]


class Camera(Settings):
    width: int = Field(gt=0, le=MAX_IMAGE_SIDE, description="Image width, pixels.")
    height: int = Field(gt=0, le=MAX_IMAGE_SIDE, description="Image height, pixels.")
    fx: float = Field(gt=0, description="Focal length along a row, pixels.")
    fy: float = Field(gt=0, description="Focal length along a column, pixels.")
    cx: float = Field(description="Column of the principal point.")
    cy: float = Field(description="Row of the principal point.")
    position: Vector = Field(description="Optical centre in the world, m.")
    rotation: tuple[Vector, Vector, Vector] = Field(
        description="World to camera: the rows are the camera's right, down and forward axes."
    )

    @model_validator(mode="after")
    def _check_rotation(self) -> Self:
        axes = self.axes
        if not np.allclose(axes @ axes.T, np.eye(3), atol=2e-3) or np.linalg.det(axes) < 0:
            raise SettingError(
                ("rotation",), "not a rotation. Give three right-handed unit rows at right angles."
            )
        return self

    @property
    def axes(self) -> Array:
        return np.array(self.rotation)

    @property
    def centre(self) -> Array:
        return np.array(self.position)

    @property
    def matrix(self) -> Array:
        return np.array([[self.fx, 0, self.cx], [0, self.fy, self.cy], [0, 0, 1]])

    def project(self, points: Array) -> Array:
        """World points (..., 3) to (column, row, planar depth)."""
        scaled = (points - self.centre) @ (self.matrix @ self.axes).T
        with np.errstate(divide="ignore", invalid="ignore"):
            scaled[..., :2] /= scaled[..., 2:]
        return scaled

    def rays(self, columns: Array, rows: Array) -> Array:
        """World directions through pixels, scaled to a planar depth of 1."""
        x, y = np.broadcast_arrays((columns - self.cx) / self.fx, (rows - self.cy) / self.fy)
        return np.stack([x, y, np.ones_like(x)], axis=-1) @ self.axes

    def pixel_rays(self) -> Array:
        """The ray of every pixel, (height, width, 3)."""
        return self.rays(np.arange(self.width)[None, :], np.arange(self.height)[:, None])

    def back_project(self, columns: Array, rows: Array, depth: Array) -> Array:
        return self.centre + self.rays(columns, rows) * depth[..., None]

    def sees(self, points: Array, margin: float = 0.0) -> Array:
        """Whether points fall in the image, widened by a margin in metres at their depth."""
        column, row, depth = np.moveaxis(self.project(points), -1, 0)
        pad = margin * max(self.fx, self.fy) / np.maximum(depth, 1e-6)
        across = np.abs(column - (self.width - 1) / 2) <= self.width / 2 + pad
        down = np.abs(row - (self.height - 1) / 2) <= self.height / 2 + pad
        return (depth > 0) & across & down

    def moved_right(self, distance: float) -> "Camera":
        return self.model_copy(update={"position": tuple((self.centre + distance * self.axes[0]).tolist())})

    def ellipsoid_boxes(self, centres: Array, semi_axes: Array) -> Array:
        """Pixel bounds (left, top, right, bottom; the last two exclusive) of upright ellipsoids, clipped."""
        signs = np.array([[x, y, z] for x in (-1, 1) for y in (-1, 1) for z in (-1, 1)])
        return self.boxes_around(centres[..., None, :] + semi_axes[..., None, :] * signs)

    def boxes_around(self, points: Array) -> Array:
        """Clipped pixel bounds of groups of points (..., n, 3). A group behind the camera gets none."""
        projected = self.project(points)
        ahead = projected[..., 2:] > 1e-3
        # A group that straddles the camera's plane can reach any pixel.
        low = np.where(ahead, projected[..., :2], -np.inf).min(axis=-2)
        high = np.where(ahead, projected[..., :2], np.inf).max(axis=-2)
        bounds = np.concatenate([np.ceil(low), np.floor(high) + 1], axis=-1)
        bounds = np.clip(bounds, 0, [self.width, self.height] * 2).astype(np.int64)
        return bounds * ahead.any(axis=-2)


def rotation_of(*, yaw: float, pitch: float, roll: float = 0.0) -> tuple[Vector, Vector, Vector]:
    """Axes of a camera that faces `yaw` from the x axis, is pitched down, and is rolled clockwise."""
    forward = np.array([np.cos(yaw) * np.cos(pitch), np.sin(yaw) * np.cos(pitch), -np.sin(pitch)])
    level_right = np.array([np.sin(yaw), -np.cos(yaw), 0.0])
    right = np.cos(roll) * level_right + np.sin(roll) * np.cross(forward, level_right)
    x, y, z = (tuple(axis.round(15).tolist()) for axis in (right, np.cross(forward, right), forward))
    return x, y, z
