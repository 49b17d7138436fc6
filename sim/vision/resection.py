"""A camera's pose, and its focal length, from points of the floor whose pixels are known."""

import logging

import cv2
import numpy as np
from scipy.optimize import minimize_scalar

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.vision.optics import Optic

log = logging.getLogger("crowdtwin")

_FOCAL_LENGTHS = (0.25, 8.0)  # In widths of the image: from 127° to 7° across.
_WORST_FIT = 0.01  # Of floor points, in widths of the image.


def _solved(points: Array, optic: Optic) -> tuple[float, Array, Array]:
    """The root mean square error in pixels, the position and the axes."""
    pixels, floor = points[:, :2].copy(), np.pad(points[:, 2:], ((0, 0), (0, 1)))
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


def pose_from(points: Array, optic: Optic, where: str) -> tuple[Array, Array]:
    """The position and the axes. `points` (n, 4) are column, row, and x and y on the floor, m."""
    spread = np.linalg.svd(np.cov(points[:, 2:].T), compute_uv=False)
    error, position, axes = _solved(points, optic)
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


def lens_from(points: Array, size: tuple[int, int], where: str) -> Optic:
    """The lens with square pixels and a central principal point that fits the points best."""

    def optic_of(log_length: float) -> Optic:
        length = np.exp(log_length) * size[0]
        matrix = np.array([[length, 0, (size[0] - 1) / 2], [0, length, (size[1] - 1) / 2], [0, 0, 1]])
        return Optic(matrix, np.zeros(5), size)

    def error_of(log_length: float) -> float:
        return min(_solved(points, optic_of(log_length))[0], 1e9)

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
