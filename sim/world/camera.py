"""A pinhole camera in OpenCV's convention: x right, y down, z forward, pixel centres at integers."""

from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field

from sim.common.kernels import Array, kernel
from sim.common.settings import Settings

MAX_IMAGE_SIDE = 8192

Vector = tuple[float, float, float]


def _check_rotation(rows: tuple[Vector, Vector, Vector]) -> tuple[Vector, Vector, Vector]:
    axes = np.array(rows)
    if not np.allclose(axes @ axes.T, np.eye(3), atol=2e-3) or np.linalg.det(axes) < 0:
        raise ValueError("not a rotation. Give three right-handed unit rows at right angles.")
    return rows


Rotation = Annotated[tuple[Vector, Vector, Vector], AfterValidator(_check_rotation)]


class Camera(Settings):
    """A pinhole camera with a pose. As in OpenCV, x is right, y is down and z is forward.

    Its fields are `width` and `height`; `fx`, `fy`, `cx` and `cy` in pixels; `position` in metres; and
    `rotation` (3, 3), from the world to the camera.
    """

    width: int = Field(gt=0, le=MAX_IMAGE_SIDE, description="Image width, pixels.")
    height: int = Field(gt=0, le=MAX_IMAGE_SIDE, description="Image height, pixels.")
    fx: float = Field(gt=0, description="Focal length along a row, pixels.")
    fy: float = Field(gt=0, description="Focal length along a column, pixels.")
    cx: float = Field(description="Column of the principal point.")
    cy: float = Field(description="Row of the principal point.")
    position: Vector = Field(description="Optical centre in the world, m.")
    rotation: Rotation = Field(
        description="World to camera: the rows are the camera's right, down and forward axes."
    )

    @property
    def axes(self) -> Array:
        """The right, down and forward directions in the world, as the rows of a (3, 3) array."""
        return np.array(self.rotation)

    @property
    def centre(self) -> Array:
        """The position, (3,), m."""
        return np.array(self.position)

    @property
    def matrix(self) -> Array:
        """The intrinsic matrix, (3, 3), pixels."""
        return np.array([[self.fx, 0, self.cx], [0, self.fy, self.cy], [0, 0, 1]])

    def project(self, points: Array) -> Array:
        """Project world points into the image.

        Args:
            points: World points, (..., 3), m.

        Returns:
            Column and row in pixels, and planar depth in metres, (..., 3).
        """
        scaled = (points - self.centre) @ (self.matrix @ self.axes).T
        with np.errstate(divide="ignore", invalid="ignore"):
            scaled[..., :2] /= scaled[..., 2:]
        return scaled

    def rays(self, columns: Array, rows: Array) -> Array:
        """Give the world directions through pixels.

        Args:
            columns: Pixel columns, of any shape.
            rows: Pixel rows, of the same shape.

        Returns:
            Directions (..., 3), scaled to a planar depth of 1.
        """
        x, y = np.broadcast_arrays((columns - self.cx) / self.fx, (rows - self.cy) / self.fy)
        return np.stack([x, y, np.ones_like(x)], axis=-1) @ self.axes

    def pixel_rays(self) -> Array:
        """Give the world direction through every pixel.

        Returns:
            Directions (height, width, 3), scaled to a planar depth of 1.
        """
        return self.rays(np.arange(self.width)[None, :], np.arange(self.height)[:, None])

    def back_project(self, columns: Array, rows: Array, depth: Array) -> Array:
        """Convert pixels with depth to world points.

        Args:
            columns: Pixel columns, of any shape.
            rows: Pixel rows, of the same shape.
            depth: Planar depths, of the same shape, m.

        Returns:
            World points, (..., 3), m.
        """
        return self.centre + self.rays(columns, rows) * depth[..., None]

    def sees(self, points: Array, margin: float = 0.0) -> Array:
        """Test whether points fall in the image.

        Args:
            points: World points, (..., 3), m.
            margin: Widens the image by this much at each point's depth, m.

        Returns:
            Booleans, (...).
        """
        return self.margin(points) >= -margin

    def margin(self, points: Array) -> Array:
        """Measure how far points are inside the image's edge.

        Args:
            points: World points, (..., 3), m.

        Returns:
            Distances (...) at each point's depth, m. They are -inf behind the camera.
        """
        column, row, depth = np.moveaxis(self.project(points), -1, 0)
        across = self.width / 2 - np.abs(column - (self.width - 1) / 2)
        down = self.height / 2 - np.abs(row - (self.height - 1) / 2)
        with np.errstate(invalid="ignore"):
            return np.where(depth > 0, np.minimum(across, down) * depth / max(self.fx, self.fy), -np.inf)

    def placed(self, position: Array, axes: Array) -> "Camera":
        """Give the same lens another pose.

        Args:
            position: The new position, (3,), m.
            axes: The new rotation, (3, 3).

        Returns:
            The new camera.
        """
        return Camera(**self.model_dump() | {"position": position.tolist(), "rotation": axes.tolist()})

    def moved_right(self, distance: float) -> "Camera":
        """Move the camera along its own x axis.

        Args:
            distance: The distance, m.

        Returns:
            The new camera.
        """
        return self.placed(self.centre + distance * self.axes[0], self.axes)

    def ellipsoid_bounds(self, centres: Array, semi_axes: Array) -> Array:
        """Find the exact image bounds of upright ellipsoids, from their dual conics.

        An ellipsoid that crosses the camera's plane can reach any pixel, and one behind it has no extent.

        Args:
            centres: Their centres, (..., 3), m.
            semi_axes: Their semi-axes, (..., 3), m.

        Returns:
            Left, top, right and bottom, (..., 4), pixels.
        """
        centres, semi_axes = np.broadcast_arrays(centres - self.centre, semi_axes)
        flat = [np.array(part, dtype=float, order="C").reshape(-1, 3) for part in (centres, semi_axes)]
        return _bounds(flat[0], flat[1], self.matrix @ self.axes).reshape(*centres.shape[:-1], 4)

    def ellipsoid_boxes(self, centres: Array, semi_axes: Array) -> Array:
        """Find the whole pixels within `ellipsoid_bounds` and within the image.

        Args:
            centres: The ellipsoids' centres, (..., 3), m.
            semi_axes: Their semi-axes, (..., 3), m.

        Returns:
            Left, top, right and bottom, (..., 4). Right and bottom are exclusive.
        """
        bounds = np.ceil(self.ellipsoid_bounds(centres, semi_axes))
        return np.clip(bounds, 0, np.array([self.width, self.height] * 2)).astype(np.int64)


@kernel
def _bounds(centres: Array, semi_axes: Array, projection: Array) -> Array:
    bounds = np.zeros((len(centres), 4))
    w = projection[2]
    for e in range(len(centres)):
        x, y, z = centres[e, 0], centres[e, 1], centres[e, 2]
        a, b, c = semi_axes[e, 0] ** 2, semi_axes[e, 1] ** 2, semi_axes[e, 2] ** 2
        depth = w[0] * x + w[1] * y + w[2] * z
        ww = depth * depth - (a * w[0] ** 2 + b * w[1] ** 2 + c * w[2] ** 2)
        for axis in range(2):
            p = projection[axis]
            middle = p[0] * x + p[1] * y + p[2] * z
            pw = middle * depth - (a * p[0] * w[0] + b * p[1] * w[1] + c * p[2] * w[2])
            pp = middle * middle - (a * p[0] ** 2 + b * p[1] ** 2 + c * p[2] ** 2)
            if ww <= 0:
                bounds[e, axis], bounds[e, axis + 2] = -np.inf, np.inf
            elif depth > 0:
                half = np.sqrt(max(0.0, pw * pw - pp * ww))
                bounds[e, axis], bounds[e, axis + 2] = (pw - half) / ww, (pw + half) / ww
    return bounds


def rotation_of(*, yaw: float, pitch: float, roll: float = 0.0) -> tuple[Vector, Vector, Vector]:
    """Axes of a camera that faces `yaw` from the x axis, is pitched down, and is rolled clockwise."""
    forward = np.array([np.cos(yaw) * np.cos(pitch), np.sin(yaw) * np.cos(pitch), -np.sin(pitch)])
    level_right = np.array([np.sin(yaw), -np.cos(yaw), 0.0])
    right = np.cos(roll) * level_right + np.sin(roll) * np.cross(forward, level_right)
    x, y, z = (tuple(axis.round(15).tolist()) for axis in (right, np.cross(forward, right), forward))
    return x, y, z
