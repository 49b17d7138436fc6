"""The silhouette's body, a trunk and a head. Legs swing too much to be worth modelling.

A body is five float32: the point between the feet less the camera's position, its radius and its height.
"""

from typing import Any

import numpy as np

from sim.common.kernels import Array, kernel, single, vector_kernel

TRUNK_CENTRE, TRUNK_HALF = single(0.56), single(0.36)  # In shares of the height.
HEAD_RADIUS = single(0.125)  # m
# Cover falls from 1 to 0 across the outline, in scaled distance².
EDGE, EDGE_SLOPE = single(1.3), single(1.6)
_REACH = single(1.15)  # Of that soft edge, in radii.
_FULL_WIDTH, _SLIMMEST = 1.5, 0.7  # The height from which a body is as wide as an adult's, m.
_ZERO, _ONE = single(0), single(1)
_pixel = np.int32  # The least and most of integers use SIMD, and those of floats do not.


@kernel
def slimness(height: Any) -> Any:
    """The width of a body of this height, or of each in an array, against an adult's."""
    return np.minimum(np.maximum(height / _FULL_WIDTH, _SLIMMEST), 1.0)


@kernel
def bodies_of(ellipsoids: Array, camera: Array) -> Array:
    """From (6, tracks, particles) to (tracks, 5, particles)."""
    _, tracks, particles = ellipsoids.shape
    bodies = np.empty((tracks, 5, particles), np.float32)
    for t in range(tracks):
        for axis in range(2):
            for p in range(particles):
                bodies[t, axis, p] = ellipsoids[axis, t, p] - camera[axis]
        for p in range(particles):
            bodies[t, 2, p] = ellipsoids[2, t, p] - ellipsoids[5, t, p] / 2 - camera[2]
            height = ellipsoids[5, t, p]
            bodies[t, 3, p], bodies[t, 4, p] = ellipsoids[3, t, p] / 2 * slimness(height), height
    return bodies


@vector_kernel
def boxes_of(bodies: Array, projection: Array, width: int, height: int) -> Array:
    """For each track, the pixels (left, top, right, bottom) that any of its bodies may cover."""
    boxes = np.empty((len(bodies), 4), np.int64)
    wx, wy, wz = single(projection[2, 0]), single(projection[2, 1]), single(projection[2, 2])
    for track in range(len(bodies)):
        for axis, size in enumerate((width, height)):
            ux, uy, uz = single(projection[axis, 0]), single(projection[axis, 1]), single(projection[axis, 2])
            least, most, limit = _pixel(size), _pixel(0), single(size)
            # Two balls that hold the body between them.
            for share, inwards in (
                (TRUNK_CENTRE - _REACH * TRUNK_HALF, _ONE),
                (single(1.02), -_ONE),
            ):
                for p in range(bodies.shape[2]):
                    x, y, radius = bodies[track, 0, p], bodies[track, 1, p], _REACH * bodies[track, 3, p]
                    z = bodies[track, 2, p] + share * bodies[track, 4, p] + inwards * radius
                    depth = max(wx * x + wy * y + wz * z, radius + radius)
                    at = (ux * x + uy * y + uz * z) / depth
                    nx, ny, nz = ux - at * wx, uy - at * wy, uz - at * wz
                    half = radius / depth * np.sqrt(nx * nx + ny * ny + nz * nz)
                    least = min(least, _pixel(min(limit, max(_ZERO, at - half))))
                    most = max(most, _pixel(min(limit, max(_ZERO, at + half + _ONE))))
            boxes[track, axis], boxes[track, axis + 2] = least, most
    return boxes
