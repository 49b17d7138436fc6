"""Which rays can meet which particles. Of a track's rays, any one body covers about a quarter.

Space is scaled so that a body's trunk, or its head, is about a unit ball. The directions that meet a ball
lie within a chord of the direction of its centre, and no projection makes a chord longer. So a ray that is
ruled out here misses for certain.
"""

import numpy as np

from sim.common.kernels import Array, kernel, single, summing_kernel, vector_kernel
from tracker.sensors.depth.likelihoods.body import EDGE, HEAD_RADIUS, TRUNK_CENTRE, TRUNK_HALF
from tracker.sensors.depth.likelihoods.ray_table import DX, DY, DZ

BLOCK = 64  # Particles that are scored together.
TRUNK, HEAD = 1, 2
_ZERO, _ONE, _TINY = single(0), single(1), single(1e-12)
_BUCKETS = 128

_Frame = tuple[float, float, float, float, float, float]


@kernel
def blocks_of(bodies: Array, starts: Array, table: Array) -> tuple[Array, Array]:
    """Each track's particles in order of bearing; and for each block, the parts that a ray may meet."""
    tracks, _, particles = bodies.shape
    order = np.empty((tracks, particles), np.int64)
    reach = np.empty((-(-particles // BLOCK), table.shape[1]), np.uint8)
    for track in range(tracks):
        _cull(bodies[track], table, starts[track], starts[track + 1], order[track], reach)
    return order, reach


@vector_kernel
def _cull(bodies: Array, table: Array, first: int, last: int, order: Array, reach: Array) -> None:
    count = bodies.shape[1]
    x, y, z, radius, height = (
        _mean(bodies[0]),
        _mean(bodies[1]),
        _mean(bodies[2]),
        _mean(bodies[3]),
        _mean(bodies[4]),
    )
    flat, tall, head = _ONE / radius, _ONE / (TRUNK_HALF * height), _ONE / HEAD_RADIUS
    trunk_frame = _frame(x, y, z + TRUNK_CENTRE * height, flat, tall)
    head_frame = _frame(x, y, z + height - HEAD_RADIUS, head, head)
    discs = np.empty((6, count), np.float32)
    for p in range(count):
        size = max(bodies[3, p] * flat, bodies[4, p] / height)
        level = bodies[2, p] + TRUNK_CENTRE * bodies[4, p]
        discs[0, p], discs[1, p], discs[2, p] = _disc(trunk_frame, bodies[0, p], bodies[1, p], level, size)
    for p in range(count):
        level = bodies[2, p] + bodies[4, p] - HEAD_RADIUS
        discs[3, p], discs[4, p], discs[5, p] = _disc(head_frame, bodies[0, p], bodies[1, p], level, _ONE)
    _sort_roughly(discs[0], order)
    dx, dy, dz = table[DX, first:last], table[DY, first:last], table[DZ, first:last]
    seen = np.empty((4, last - first), np.float32)
    for ray in range(last - first):
        seen[0, ray], seen[1, ray], _ = _disc(trunk_frame, dx[ray], dy[ray], dz[ray], _ZERO)
        seen[2, ray], seen[3, ray], _ = _disc(head_frame, dx[ray], dy[ray], dz[ray], _ZERO)
    for block in range(len(reach)):
        chosen, own = order[block * BLOCK : (block + 1) * BLOCK], reach[block, first:last]
        trunks, heads = _hull(discs[:3], chosen), _hull(discs[3:], chosen)
        for ray in range(len(own)):
            own[ray] = TRUNK * _holds(trunks, seen[0, ray], seen[1, ray]) + HEAD * _holds(
                heads, seen[2, ray], seen[3, ray]
            )


@summing_kernel
def _mean(values: Array) -> float:
    total = 0.0
    for position in range(len(values)):
        total += values[position]
    return single(total / len(values))


@vector_kernel
def _frame(x: float, y: float, z: float, flat: float, tall: float) -> _Frame:
    """The two scales, then the cosine and sine of the bearing and of the scaled elevation of a point."""
    bearing, elevation = np.arctan2(y, x), np.arctan2(z * tall, np.hypot(x, y) * flat)
    return flat, tall, np.cos(bearing), np.sin(bearing), np.cos(elevation), np.sin(elevation)


@vector_kernel
def _disc(frame: _Frame, x: float, y: float, z: float, size: float) -> tuple[float, float, float]:
    """The direction of a ball, across and up the frame, and the chord to its soft edge."""
    flat, tall, cos, sin, level, rise = frame
    x, y, z = x * flat, y * flat, z * tall
    inverse = _ONE / np.sqrt(x * x + y * y + z * z + _TINY)
    sine = EDGE * size * size * inverse * inverse  # Squared. A chord² is at most sine² + sine⁴.
    chord = np.sqrt(sine + sine * sine) if sine < _ONE else single(2)
    return (y * cos - x * sin) * inverse, (z * level - (x * cos + y * sin) * rise) * inverse, chord


@kernel
def _sort_roughly(keys: Array, order: Array) -> None:
    least = most = keys[0]
    for key in keys:
        least, most = min(least, key), max(most, key)
    buckets, positions = np.empty(len(keys), np.uint8), np.zeros(_BUCKETS + 1, np.uint64)
    scale = single(_BUCKETS - 1) / (most - least + _TINY)
    for p in range(len(keys)):
        buckets[p] = np.int32((keys[p] - least) * scale) & (_BUCKETS - 1)
    for bucket in buckets:
        positions[bucket + 1] += 1
    for index in range(_BUCKETS):
        positions[index + 1] += positions[index]
    for p, bucket in enumerate(buckets):
        order[positions[bucket]] = p
        positions[bucket] += 1


@vector_kernel
def _hull(discs: Array, chosen: Array) -> tuple[float, float, float, float, float]:
    """A box (left, right, bottom, top) that holds the chosen discs once it is widened by the least chord."""
    left = bottom = least = single(4)
    right = top = single(-4)
    for position in range(len(chosen)):
        p = np.uint64(chosen[position])
        across, up, chord = discs[0, p], discs[1, p], discs[2, p]
        left, right = min(left, across - chord), max(right, across + chord)
        bottom, top, least = min(bottom, up - chord), max(top, up + chord), min(least, chord)
    return left + least, right - least, bottom + least, top - least, least


@vector_kernel
def _holds(hull: tuple[float, float, float, float, float], across: float, up: float) -> bool:
    left, right, bottom, top, chord = hull
    across, up = max(_ZERO, left - across, across - right), max(_ZERO, bottom - up, up - top)
    return across * across + up * up < chord * chord
