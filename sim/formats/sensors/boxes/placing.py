"""An ordinary camera's lens and pose, from whichever form its calibration has."""

import logging
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import cv2
import numpy as np
from scipy.optimize import minimize_scalar

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.formats.lenses import Lens
from sim.formats.sensors.boxes.files import BoxFiles
from sim.formats.sensors.depth.calibration import lens_in
from sim.world.camera import MAX_IMAGE_SIDE, Camera

log = logging.getLogger("crowdtwin")

_PLAUSIBLE_HEIGHTS = (0.5, 150.0)  # m
_FOCAL_LENGTHS = (0.25, 8.0)  # In widths of the image: from 127° to 7° across.
_WORST_FIT = 0.01  # Of floor points, in widths of the image.
_MOST_SKEW = 0.02
# From left, top, right and bottom to the middle of each of those sides.
_TO_MIDDLES = (
    np.array(
        [
            [2, 0, 1, 0, 0, 0, 1, 0],
            [0, 1, 0, 2, 0, 1, 0, 0],
            [0, 0, 1, 0, 2, 0, 1, 0],
            [0, 1, 0, 0, 0, 1, 0, 2],
        ]
    )
    / 2
)


@dataclass(frozen=True)
class PlacedLens:
    """A real lens in the site. Its ideal `camera` has no distortion, and is wide enough to see as much."""

    matrix: Array
    distortion: Array
    size: tuple[int, int]
    position: Array
    axes: Array

    @cached_property
    def camera(self) -> Camera:
        (width, height), (fx, fy), centre = self.size, np.diag(self.matrix)[:2], self.matrix[:2, 2]
        sides = self._normalised(
            np.array([[0, centre[1]], [centre[0], 0], [width - 1, centre[1]], [centre[0], height - 1]])
        )
        sides = np.clip(sides * [fx, fy], -MAX_IMAGE_SIDE / 2 + 1, MAX_IMAGE_SIDE / 2 - 1)
        low, high = sides.min(axis=0), sides.max(axis=0)
        columns, rows = np.rint(high - low + 1).astype(int).tolist()
        pose = {"position": self.position.tolist(), "rotation": self.axes.tolist()}
        return Camera(width=columns, height=rows, fx=fx, fy=fy, cx=-low[0], cy=-low[1], **pose)

    def ideal_pixels(self, pixels: Array) -> Array:
        """Pixels (n, 2) of the real image, in the ideal one."""
        return self._normalised(pixels) * [self.camera.fx, self.camera.fy] + [self.camera.cx, self.camera.cy]

    def real_pixels(self, pixels: Array) -> Array:
        """The other way. Those far outside the image, where distortion folds back, are moved nearer first."""
        camera = self.camera
        if self.distortion.any():
            pixels = np.clip(
                pixels, -0.15 * np.array(self.size), 1.15 * np.array([camera.width, camera.height])
            )
        rays = np.column_stack(
            [(pixels - [camera.cx, camera.cy]) / [camera.fx, camera.fy], np.ones(len(pixels))]
        )
        if not (len(rays) and self.distortion.any()):
            return (rays @ self.matrix.T)[:, :2]
        return cv2.projectPoints(rays, np.zeros(3), np.zeros(3), self.matrix, self.distortion)[0][:, 0]

    def ideal_boxes(self, boxes: Array) -> Array:
        """Boxes (n, 4) as left, top, right and bottom, by the middles of their sides."""
        return _edges(self.ideal_pixels(_middles(boxes)))

    def real_boxes(self, boxes: Array) -> Array:
        return _edges(self.real_pixels(_middles(boxes)))

    def _normalised(self, pixels: Array) -> Array:
        if not (len(pixels) and self.distortion.any()):
            return (pixels - self.matrix[:2, 2]) / np.diag(self.matrix)[:2]
        return cv2.undistortPoints(
            np.ascontiguousarray(pixels, float)[:, None], self.matrix, self.distortion
        )[:, 0]


def _middles(boxes: Array) -> Array:
    return (boxes @ _TO_MIDDLES).reshape(-1, 2)


def _edges(middles: Array) -> Array:
    return middles.reshape(-1, 8)[:, [0, 3, 4, 7]]


def placed_lens(files: BoxFiles, folder: Path, image_size: tuple[int, int] | None, where: str) -> PlacedLens:
    """`image_size` is that of the video, if there is one."""
    lens = files.camera or (lens_in((files.calibration,), folder) if files.calibration else None)
    stated = (lens.width, lens.height) if lens and lens.width and lens.height else None
    size = files.resolution or stated or image_size
    if files.projection:
        matrix, position, axes = _decomposed(np.array(files.projection), where)
        placed = PlacedLens(matrix, np.zeros(5), size or _size_around(matrix), position, axes)
    elif lens:
        size = size or _size_around(lens.matrix)
        matrix = _scaled(lens, size, where)
        if files.pose:
            position, axes = np.array(files.pose.position), files.pose.axes
        else:
            position, axes = _from_floor_points(files, matrix, lens.coefficients, size, where)
        placed = PlacedLens(matrix, lens.coefficients, size, position, axes)
    elif size:
        matrix = _focal_length_from(files, size, where)
        placed = PlacedLens(
            matrix, np.zeros(5), size, *_from_floor_points(files, matrix, np.zeros(5), size, where)
        )
    else:
        raise InputError(
            f"{where}: floor_points need the size of the image. Add resolution: [width, height]."
        )
    if not _PLAUSIBLE_HEIGHTS[0] < placed.position[2] < _PLAUSIBLE_HEIGHTS[1]:
        raise InputError(
            f"{where}: the camera would be {placed.position[2]:.3g} m above the floor. "
            "Give the site's coordinates in metres, with z up and y anticlockwise from x."
        )
    return placed


def _size_around(matrix: Array) -> tuple[int, int]:
    width, height = np.clip(np.rint(2 * matrix[:2, 2] + 1), 32, MAX_IMAGE_SIDE).astype(int).tolist()
    return width, height


def _scaled(lens: Lens, size: tuple[int, int], where: str) -> Array:
    scale = size[0] / (lens.width or size[0])
    if lens.height and abs(scale * lens.height - size[1]) > 1:
        raise InputError(
            f"{where}: the resolution has another shape than the lens's {lens.width} × {lens.height}. "
            "Give the calibration of this video mode."
        )
    return np.array([[scale, 0, (scale - 1) / 2], [0, scale, (scale - 1) / 2], [0, 0, 1]]) @ lens.matrix


def _decomposed(projection: Array, where: str) -> tuple[Array, Array, Array]:
    if np.linalg.cond(projection[:, :3]) > 1e10:
        raise InputError(f"{where}.projection: is not that of a camera. Give its three rows of four numbers.")
    projection = projection * np.sign(np.linalg.det(projection[:, :3]))
    matrix, axes, centre, *_ = cv2.decomposeProjectionMatrix(projection)
    signs = np.sign(np.diag(matrix))
    matrix, axes = matrix * signs / abs(matrix[2, 2]), signs[:, None] * axes
    if abs(matrix[0, 1]) > _MOST_SKEW * matrix[0, 0]:
        log.warning(
            "%s.projection: has a skew of %.0f%%, which is left out.",
            where,
            100 * abs(matrix[0, 1]) / matrix[0, 0],
        )
    matrix[0, 1] = 0
    return matrix, centre[:3, 0] / centre[3, 0], axes


def _solved(files: BoxFiles, matrix: Array, distortion: Array) -> tuple[float, Array, Array]:
    """The root mean square error in pixels, the position and the axes."""
    pixels = np.array([point.pixel for point in files.floor_points])
    floor = np.array([(*point.floor, 0.0) for point in files.floor_points])
    origin = floor.mean(axis=0)
    try:
        _, turn, shift = cv2.solvePnP(floor - origin, pixels, matrix, distortion)
    except cv2.error:
        return np.inf, np.zeros(3), np.eye(3)
    errors = cv2.projectPoints(floor - origin, turn, shift, matrix, distortion)[0][:, 0] - pixels
    axes = cv2.Rodrigues(turn)[0]
    return (
        float(np.nan_to_num(np.sqrt(2 * np.mean(errors**2)), nan=np.inf)),
        origin - shift[:, 0] @ axes,
        axes,
    )


def _from_floor_points(
    files: BoxFiles, matrix: Array, distortion: Array, size: tuple[int, int], where: str
) -> tuple[Array, Array]:
    spread = np.linalg.svd(
        np.cov(np.array([point.floor for point in files.floor_points]).T), compute_uv=False
    )
    error, position, axes = _solved(files, matrix, distortion)
    if spread[1] <= 1e-4 * spread[0]:
        raise InputError(f"{where}.floor_points: lie in a line. Spread them over the floor.")
    if error > _WORST_FIT * size[0]:
        raise InputError(
            f"{where}.floor_points: fit no camera; the best is {error:.0f} pixels off. "
            "Check that each pixel goes with its point, and add the lens if it distorts."
        )
    log.info(
        "%s: the floor points put the camera %.2f m up, and fit within %.1f pixels.",
        where,
        position[2],
        error,
    )
    return position, axes


def _focal_length_from(files: BoxFiles, size: tuple[int, int], where: str) -> Array:
    """The matrix of a lens with square pixels and a central principal point that fits the points best."""

    def matrix_of(log_length: float) -> Array:
        length = np.exp(log_length) * size[0]
        return np.array([[length, 0, (size[0] - 1) / 2], [0, length, (size[1] - 1) / 2], [0, 0, 1]])

    def error_of(log_length: float) -> float:
        return min(_solved(files, matrix_of(log_length), np.zeros(5))[0], 1e9)

    trials = np.log(np.geomspace(*_FOCAL_LENGTHS, 40))
    errors = np.array([error_of(one) for one in trials])
    best = int(errors.argmin())
    if errors[best] < _WORST_FIT * size[0] and np.ptp(trials[errors < errors[best] + 0.5]) > np.log(2):
        raise InputError(
            f"{where}.floor_points: do not show the focal length, as when the camera looks straight down. "
            "Add `camera` with fx, fy, cx and cy."
        )
    bounds = trials[max(best - 1, 0)], trials[min(best + 1, len(trials) - 1)]
    return matrix_of(minimize_scalar(error_of, bounds=bounds, method="bounded").x)
