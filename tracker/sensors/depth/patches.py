"""The network's input: what the camera shows round a place on the floor, at one scale in metres.

A patch looks along the line of sight. From overhead it is a plan view, and from eye level a front view.
Its channels are lengths in the world, so they do not depend on the lens or the distance.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from sim.common.kernels import Array, kernel
from tracker.sensors.depth.view import View

CHANNELS, ROWS, COLUMNS = 12, 40, 32
_CELL, _MIDDLE = 0.055, 0.95  # The side of a cell, and the level of the patch's centre, m.
_TOP, _REACH, _BODY = 2.2, 1.2, 0.2  # The range of heights and of offsets, and a body's radius, m.
_NOISIEST = 0.4  # m


class Others(NamedTuple):
    """People who are accounted for. The network is asked who else is there."""

    bodies: Array = np.empty((0, 3))  # (m, 3): x, y and height, m.
    counted: Array | bool = True  # (n, m): whether each counts for each place.


def patches_of(view: View, positions: Array, velocities: Array, others: Others) -> tuple[Array, Array]:
    """(n, CHANNELS, ROWS, COLUMNS) uint8 at `positions` (n, 2), and each one's axes (n, 2, 2) on the floor.

    The first axis points to the right, and the second away from the camera.
    """
    optics, camera = view.optics, view.optics.camera
    centres = np.column_stack([positions, np.full(len(positions), _MIDDLE)]) - camera.centre
    bearings = np.arctan2(centres[:, 1], centres[:, 0])
    cos, sin = np.cos(bearings), np.sin(bearings)
    axes = np.array([[sin, -cos], [cos, sin]]).transpose(2, 0, 1).copy()
    noise = optics.noise.at(np.maximum(centres @ camera.axes[2], 0))
    images = view.depth, view.nearer, view.changed
    lens = camera.matrix @ camera.axes, optics.ray_steps, camera.centre[2]
    offsets = np.einsum("nij,nmj->nmi", axes, others.bodies[:, :2] - positions[:, None])
    is_near = others.counted & (np.abs(offsets).max(axis=2) < _REACH + _BODY)
    neighbours = np.column_stack([offsets[is_near], others.bodies[np.nonzero(is_near)[1], 2]])
    places = centres, axes, np.ascontiguousarray(velocities, float), noise
    return _patches(images, lens, places, neighbours, np.append(0, is_near.sum(axis=1).cumsum())), axes


@kernel
def _patches(images: Any, lens: Any, places: Any, neighbours: Array, starts: Array) -> Array:
    (depth, nearer, changed), (projection, ray_steps, camera_height) = images, lens
    centres, axes, velocities, noise = places
    patches = np.zeros((len(centres), CHANNELS, ROWS, COLUMNS), np.uint8)
    for n in range(len(centres)):
        (cx, cy, cz), (ax, ay), patch = centres[n], axes[n, 1], patches[n]
        level = math.hypot(cx, cy)
        distance = math.hypot(level, cz) + 1e-9
        sine, cosine = -cz / distance, level / distance
        speed = max(1.0, math.hypot(velocities[n, 0], velocities[n, 1]))
        vx, vy = velocities[n, 0] / speed, velocities[n, 1] / speed
        spread = _BODY**2 + (noise[n] * cosine) ** 2
        patch[4], patch[7] = 128, 128
        patch[9], patch[10] = _level(sine), _level(noise[n] / _NOISIEST)
        for row in range(ROWS):
            up = (ROWS / 2 - 0.5 - row) * _CELL
            for column in range(COLUMNS):
                right = (column + 0.5 - COLUMNS / 2) * _CELL
                x, y, z = cx + right * ay + up * sine * ax, cy - right * ax + up * sine * ay, cz + up * cosine
                planar = projection[2, 0] * x + projection[2, 1] * y + projection[2, 2] * z
                u = (projection[0, 0] * x + projection[0, 1] * y + projection[0, 2] * z) / planar + 0.5
                v = (projection[1, 0] * x + projection[1, 1] * y + projection[1, 2] * z) / planar + 0.5
                if not (planar > 0 and 0 <= u < depth.shape[1] and 0 <= v < depth.shape[0]):
                    continue
                i, j = int(v), int(u)
                seen, is_new = depth[i, j], nearer[i, j]
                patch[0, row, column], patch[1, row, column] = _level(changed[i, j]), 255 * is_new
                patch[2, row, column] = 255 if seen > 0 else 128
                if not seen > 0:
                    continue
                dx = (ray_steps[2, 0] + i * ray_steps[1, 0] + j * ray_steps[0, 0]) * seen - cx
                dy = (ray_steps[2, 1] + i * ray_steps[1, 1] + j * ray_steps[0, 1]) * seen - cy
                height = (ray_steps[2, 2] + i * ray_steps[1, 2] + j * ray_steps[0, 2]) * seen + camera_height
                away, aside = dx * ax + dy * ay, dx * ay - dy * ax
                patch[6, row, column] = _level((-away - _BODY) / (_REACH - _BODY))  # It hides the place.
                if abs(away) < _REACH:
                    own = is_new * math.exp(-(away**2 / spread + aside**2 / _BODY**2) / 2)
                    patch[3, row, column] = _level(height / _TOP)
                    patch[4, row, column] = _level(0.5 + is_new * away / (2 * _REACH))
                    patch[5, row, column], patch[8, row, column] = _level(own), _level(own * height / _TOP)
                    # Prams and cases keep in line with their owners, and children walk abreast.
                    patch[7, row, column] = _level(0.5 + is_new * (dx * vx + dy * vy) / (2 * _REACH))
                    nearest = np.inf
                    for other in range(starts[n], starts[n + 1] if is_new else 0):
                        du, dv = aside - neighbours[other, 0], away - neighbours[other, 1]
                        above = max(0.0, height - neighbours[other, 2])
                        nearest = min(nearest, dv**2 / spread + (du**2 + above**2) / _BODY**2)
                    patch[11, row, column] = _level(math.exp(-nearest / 2))
    return patches


@kernel
def _level(share: float) -> int:
    return int(255 * min(max(share, 0.0), 1.0) + 0.5)
