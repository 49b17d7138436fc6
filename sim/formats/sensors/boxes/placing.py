"""An ordinary camera's lens and pose, from whichever form its calibration has."""

import logging
from pathlib import Path

import cv2
import numpy as np

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.formats.calibration.reading import assumed, read_calibration
from sim.formats.calibration.result import Wanted
from sim.formats.sensors.boxes.files import BoxFiles
from sim.vision.optics import Optic, differ_in_shape
from sim.vision.placed_lens import PlacedLens
from sim.vision.resection import lens_from, pose_from
from sim.world.camera import MAX_IMAGE_SIDE

log = logging.getLogger("crowdtwin")

_PLAUSIBLE_HEIGHTS = (0.5, 150.0)  # m
_MOST_SKEW = 0.02


def placed_lens(files: BoxFiles, folder: Path, image_size: tuple[int, int] | None, where: str) -> PlacedLens:
    """`image_size` is that of the video, if there is one."""
    lens, points = files.camera, np.array([(*one.pixel, *one.floor) for one in files.floor_points])
    if files.calibration and not lens:
        lens = assumed(
            read_calibration([folder / files.calibration], Wanted(lens_model=files.lens_model)), where
        ).first
    stated = (lens.width, lens.height) if lens and lens.width and lens.height else None
    size = files.resolution or stated or image_size
    if stated and files.resolution and differ_in_shape(files.resolution, stated):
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
            placed = PlacedLens(optic, *pose_from(points, optic, where))
    elif size:
        optic = lens_from(points, size, where)
        placed = PlacedLens(optic, *pose_from(points, optic, where))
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
