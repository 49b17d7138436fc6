"""Colour histograms of the points inside ellipsoids. The loops run across particles, which suits SIMD."""

from typing import Any

import numpy as np

from sim.common.kernels import Array, kernel, parallel_kernel, prange, single, vector_kernel
from tracker.sensors.depth.likelihoods.points import Points

LEVELS = 256
_TILE = 64  # Particles at a time. More would lie farther apart, and have more points to test.
_SLACK = single(1.001)  # For rounding.
_ZERO, _ONE, _TINY = single(0), single(1), single(1e-20)


@vector_kernel
def _count(points: Points, colours: Array, track: int, tile: Array, centred: bool) -> Array:
    """(3 × LEVELS, particles), for some particles of one track."""
    size, first, end = len(tile), points.offsets.shape[1], 0
    shapes = np.empty((6, size), np.float32)  # Centres, and the inverses of the semi-axes.
    for p, own in enumerate(tile):
        first, end = min(first, points.runs[track, own, 0]), max(end, points.runs[track, own, 1])
        for axis in range(3):
            shapes[axis, p] = points.ellipsoids[track, own, axis]
            shapes[3 + axis, p] = _ONE / points.ellipsoids[track, own, 3 + axis]
    cx, cy, cz, sx, sy, sz = shapes[0], shapes[1], shapes[2], shapes[3], shapes[4], shapes[5]
    counts, shares = np.zeros(3 * LEVELS * size, np.float32), np.empty(size, np.float32)
    offsets, slope = points.offsets, single(centred)
    for i, distance in enumerate(_distances(offsets, first, end, shapes), first):
        if distance > _SLACK:
            continue
        x, y, z = offsets[0, i], offsets[1, i], offsets[2, i]
        for p in range(size):
            px, py, pz = (x - cx[p]) * sx[p], (y - cy[p]) * sy[p], (z - cz[p]) * sz[p]
            squared = px * px + py * py + pz * pz
            shares[p] = _ONE - slope * squared if squared <= _ONE else _ZERO
        for channel in range(3):
            row = np.uint64((channel * LEVELS + colours[i, channel]) * size)
            for p in range(size):
                counts[row + np.uint64(p)] += shares[p]
    return counts.reshape(3 * LEVELS, size)


@vector_kernel
def _distances(offsets: Array, first: int, end: int, shapes: Array) -> Array:
    """For each point of a run, a lower bound on its scaled distance² from all of the ellipsoids."""
    squared = np.zeros(end - first, np.float32)
    for axis in range(3):
        low, high, scale, along = (
            shapes[axis, 0],
            shapes[axis, 0],
            shapes[3 + axis, 0],
            offsets[axis][first:end],
        )
        for p in range(shapes.shape[1]):
            low, high = min(low, shapes[axis, p]), max(high, shapes[axis, p])
            scale = min(scale, shapes[3 + axis, p])
        for i in range(end - first):
            beyond = max(max(low - along[i], along[i] - high), _ZERO) * scale
            squared[i] += beyond * beyond
    return squared


def _tiled(ellipsoids: Array) -> Array:
    """For each track, an order of the particles in which each `_TILE` of them lie close together."""
    strip = _TILE * int(np.ceil(np.sqrt(ellipsoids.shape[1] / _TILE)))
    strips = ellipsoids[..., 0].argsort().argsort() // strip
    return np.lexsort((ellipsoids[..., 1], strips))


@vector_kernel
def _coefficients(counts: Array, others: Array) -> Array:
    """Bhattacharyya's (3, particles). `others` has a column for each particle, or one for all."""
    particles = counts.shape[1]
    sums, is_shared = np.zeros((3, 3, particles), np.float32), others.shape[1] < particles
    for row in range(3 * LEVELS):
        overlap, total, other_total = sums[0, row // LEVELS], sums[1, row // LEVELS], sums[2, row // LEVELS]
        for p in range(particles):
            other = others[row, 0] if is_shared else others[row, p]
            overlap[p] += np.sqrt(counts[row, p] * other)
            total[p] += counts[row, p]
            other_total[p] += other
    for channel in range(3):
        for p in range(particles):
            norm = np.sqrt(sums[1, channel, p] * sums[2, channel, p] + _TINY)
            sums[0, channel, p] = min(sums[0, channel, p] / norm, _ONE)
    return sums[0]


def colour_histograms(points: Points, colours: Array, centred: bool) -> Array:
    """(tracks, 3, LEVELS), of each track's first ellipsoid."""
    first = np.zeros(1, np.int64)
    counts = [_count(points, colours, track, first, centred) for track in range(len(points.runs))]
    return np.array(counts, np.float32).reshape(-1, 3, LEVELS)


def compare_colours(points: Points, colours: Array, centred: bool, stored: Array, background: Array) -> Array:
    """Each particle's similarity to `stored`, or, given `background` colours, its contrast with those."""
    return _compared(points, colours, centred, stored, background, _tiled(points.ellipsoids))


@parallel_kernel
def _compared(
    points: Points, colours: Array, centred: bool, stored: Array, background: Array, orders: Array
) -> Array:
    result = np.empty(orders.shape)
    for task in prange(len(orders)):
        track = np.int64(task)  # An unsigned one would compile everything a second time.
        for first in range(0, orders.shape[1], _TILE):
            tile = orders[track, first : first + _TILE]
            _compare_tile(points, colours, centred, stored, background, track, tile, result[track])
    return result


@kernel
def _compare_tile(
    points: Points,
    colours: Array,
    centred: bool,
    stored: Array,
    background: Array,
    track: Any,
    tile: Array,
    result: Array,
) -> None:
    counts, is_contrast = _count(points, colours, track, tile, centred), len(background) > 0
    # The background is never centred. A literal False would compile `_count` a second time.
    others = (
        _count(points, background, track, tile, not is_contrast)
        if is_contrast
        else stored[track].reshape(-1, 1)
    )
    factors = _coefficients(counts, others)
    for p, particle in enumerate(tile):
        red, green, blue = factors[0, p], factors[1, p], factors[2, p]
        if not is_contrast:
            result[particle] = red * green * blue
        elif counts[:LEVELS, p].any():
            result[particle] = np.sqrt(_ONE - red) * np.sqrt(_ONE - green) * np.sqrt(_ONE - blue)
        else:
            result[particle] = 0.0
