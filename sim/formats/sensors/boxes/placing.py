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
from sim.formats.calibration.reading import assumed, read_calibration
from sim.formats.calibration.result import Wanted
from sim.formats.sensors.boxes.files import BoxFiles
from sim.vision.optics import Optic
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

    optic: Optic
    position: Array
    axes: Array

    @property
    def size(self) -> tuple[int, int]:
        return self.optic.size

    @cached_property
    def camera(self) -> Camera:
        (width, height), (fx, fy), centre = (
            self.size,
            np.diag(self.optic.matrix)[:2],
            self.optic.matrix[:2, 2],
        )
        sides = self.optic.normalised(
            np.array([[0, centre[1]], [centre[0], 0], [width - 1, centre[1]], [centre[0], height - 1]])
        )
        sides = np.clip(sides * [fx, fy], -MAX_IMAGE_SIDE / 2 + 1, MAX_IMAGE_SIDE / 2 - 1)
        low, high = sides.min(axis=0), sides.max(axis=0)
        columns, rows = np.rint(high - low + 1).astype(int).tolist()
        pose = {"position": self.position.tolist(), "rotation": self.axes.tolist()}
        return Camera(width=columns, height=rows, fx=fx, fy=fy, cx=-low[0], cy=-low[1], **pose)

    def ideal_pixels(self, pixels: Array) -> Array:
        """Pixels (n, 2) of the real image, in the ideal one."""
        return self.optic.normalised(pixels) * [self.camera.fx, self.camera.fy] + [
            self.camera.cx,
            self.camera.cy,
        ]

    def real_pixels(self, pixels: Array) -> Array:
        """The other way. Those far outside the image, where distortion folds back, are moved nearer first."""
        camera = self.camera
        if self.optic.bends:
            pixels = np.clip(
                pixels, -0.15 * np.array(self.size), 1.15 * np.array([camera.width, camera.height])
            )
        rays = np.column_stack(
            [(pixels - [camera.cx, camera.cy]) / [camera.fx, camera.fy], np.ones(len(pixels))]
        )
        return self.optic.pixels(rays)

    def ideal_boxes(self, boxes: Array) -> Array:
        """Boxes (n, 4) as left, top, right and bottom, by the middles of their sides."""
        return _edges(self.ideal_pixels(_middles(boxes)))

    def real_boxes(self, boxes: Array) -> Array:
        return _edges(self.real_pixels(_middles(boxes)))


def _middles(boxes: Array) -> Array:
    return (boxes @ _TO_MIDDLES).reshape(-1, 2)


def _edges(middles: Array) -> Array:
    return middles.reshape(-1, 8)[:, [0, 3, 4, 7]]


def placed_lens(files: BoxFiles, folder: Path, image_size: tuple[int, int] | None, where: str) -> PlacedLens:
    """`image_size` is that of the video, if there is one."""
    lens = files.camera
    if files.calibration and not lens:
        lens = assumed(
            read_calibration([folder / files.calibration], Wanted(lens_model=files.lens_model)), where
        ).first
    stated = (lens.width, lens.height) if lens and lens.width and lens.height else None
    size = files.resolution or stated or image_size
    if (
        stated
        and files.resolution
        and abs(files.resolution[0] * stated[1] / stated[0] - files.resolution[1]) > 1
    ):
        raise InputError(
            f"{where}: resolution has another shape than the calibration's {stated[0]} × {stated[1]}. If the "
            "detector added padding, write boxes_resolution in its place, with boxes_fit: padded. "
            "Otherwise give the calibration of this video mode."
        )
    if files.projection:
        matrix, position, axes = _decomposed(np.array(files.projection), where)
        placed = PlacedLens(Optic(matrix, np.zeros(5), size or _size_around(matrix)), position, axes)
    elif lens:
        optic = Optic.of(lens, size or _size_around(lens.matrix), where)
        if files.pose:
            placed = PlacedLens(optic, np.array(files.pose.position), files.pose.axes)
        else:
            placed = PlacedLens(optic, *_from_floor_points(files, optic, where))
    elif size:
        optic = _focal_length_from(files, size, where)
        placed = PlacedLens(optic, *_from_floor_points(files, optic, where))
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


def _solved(files: BoxFiles, optic: Optic) -> tuple[float, Array, Array]:
    """The root mean square error in pixels, the position and the axes."""
    pixels = np.array([point.pixel for point in files.floor_points])
    floor = np.array([(*point.floor, 0.0) for point in files.floor_points])
    origin, matrix, distortion = floor.mean(axis=0), optic.matrix, optic.distortion
    if optic.is_fisheye:
        pixels, distortion = optic.normalised(pixels) * np.diag(matrix)[:2] + matrix[:2, 2], np.zeros(5)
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


def _from_floor_points(files: BoxFiles, optic: Optic, where: str) -> tuple[Array, Array]:
    spread = np.linalg.svd(
        np.cov(np.array([point.floor for point in files.floor_points]).T), compute_uv=False
    )
    error, position, axes = _solved(files, optic)
    if spread[1] <= 1e-4 * spread[0]:
        raise InputError(f"{where}.floor_points: lie in a line. Spread them over the floor.")
    if error > _WORST_FIT * optic.size[0]:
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


def _focal_length_from(files: BoxFiles, size: tuple[int, int], where: str) -> Optic:
    """The lens with square pixels and a central principal point that fits the points best."""

    def optic_of(log_length: float) -> Optic:
        length = np.exp(log_length) * size[0]
        matrix = np.array([[length, 0, (size[0] - 1) / 2], [0, length, (size[1] - 1) / 2], [0, 0, 1]])
        return Optic(matrix, np.zeros(5), size)

    def error_of(log_length: float) -> float:
        return min(_solved(files, optic_of(log_length))[0], 1e9)

    trials = np.log(np.geomspace(*_FOCAL_LENGTHS, 40))
    errors = np.array([error_of(one) for one in trials])
    best = int(errors.argmin())
    if errors[best] < _WORST_FIT * size[0] and np.ptp(trials[errors < errors[best] + 0.5]) > np.log(2):
        raise InputError(
            f"{where}.floor_points: do not show the focal length, as when the camera looks straight down. "
            "Add `camera` with fx, fy, cx and cy."
        )
    bounds = trials[max(best - 1, 0)], trials[min(best + 1, len(trials) - 1)]
    return optic_of(minimize_scalar(error_of, bounds=bounds, method="bounded").x)
