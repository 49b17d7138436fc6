"""The loops of the silhouette likelihood. Positions are relative to the camera, and depths are planar."""

import numpy as np

from sim.common.kernels import Array, kernel, parallel_kernel, prange, single, vector_kernel
from tracker.sensors.depth.likelihoods.body import EDGE, EDGE_SLOPE, HEAD_RADIUS, TRUNK_CENTRE, TRUNK_HALF
from tracker.sensors.depth.likelihoods.culling import BLOCK, TRUNK, blocks_of
from tracker.sensors.depth.likelihoods.ray_table import (
    CHANGED,
    DX,
    DY,
    DZ,
    FOREGROUND,
    HIDDEN,
    KIND,
    MATCH,
    NO_READING,
    RANGE,
    THROUGH,
)

_ZERO, _ONE = single(0), single(1)
_HEAD = _ONE / (HEAD_RADIUS * HEAD_RADIUS)
_INSIDE = EDGE - _ONE / EDGE_SLOPE  # Scaled distance² within which the cover is full.

_Spheroid = tuple[float, float, float, float, float]  # The centre, and inverse semi-axes² (flat, tall).
# A ray where it is closest to one: scaled distance², depth, and depth² for each scaled distance².
_Passing = tuple[float, float, float]

_ODDS = 12.0  # How much likelier a pixel of foreground is with its person than as clutter.
_FAT_EDGE = (
    0.25  # Stereo spreads a body's depth over unchanged pixels round it: their probability of being body.
)
_NO_DEPTH_WORTH, _SCENERY_WORTH = 0.5, 0.2  # Of changed colour that depth does not back up.
_UNTRACKED_COST = 0.1  # Of hiding behind someone whom no track explains.


@vector_kernel
def _parts(x: float, y: float, z: float, radius: float, height: float) -> tuple[_Spheroid, _Spheroid]:
    half = TRUNK_HALF * height
    trunk = x, y, z + TRUNK_CENTRE * height, _ONE / (radius * radius), _ONE / (half * half)
    return trunk, (x, y, z + height - HEAD_RADIUS, _HEAD, _HEAD)


@vector_kernel
def _passing(dx: float, dy: float, dz: float, spheroid: _Spheroid) -> _Passing:
    x, y, z, flat, tall = spheroid
    inverse = _ONE / ((dx * dx + dy * dy) * flat + dz * dz * tall)
    closest = ((x * dx + y * dy) * flat + z * dz * tall) * inverse
    # The quadratic's discriminant is shorter, but loses a distant body in rounding.
    x, y, z = dx * closest - x, dy * closest - y, dz * closest - z
    return (x * x + y * y) * flat + z * z * tall, closest, inverse


@vector_kernel
def _nearer(trunk: _Passing, head: _Passing) -> _Passing:
    """Where a ray is well inside both, the trunk is taken."""
    return head if max(head[0], _INSIDE) < max(trunk[0], _INSIDE) else trunk


@vector_kernel
def _met(passing: _Passing, depth: float, sharpness: float) -> tuple[float, float, float]:
    """How fully a body covers a ray, how well the measured depth fits it (0 to 1), and the depth's excess."""
    off, closest, inverse = passing
    excess = depth - closest + np.sqrt(max(_ZERO, _ONE - off) * inverse)
    root = _ONE / (_ONE + sharpness * excess * excess)
    return min(_ONE, max(_ZERO, (EDGE - off) * EDGE_SLOPE)), root * root, excess


@vector_kernel
def _sharpness(tolerance: float) -> float:
    return single(0.25) / (tolerance * tolerance)


@vector_kernel
def _worth(met: tuple[float, float, float], match: float, through: float, hidden: float) -> float:
    cover, fit, excess = met
    # Squared, so that near a match neither side pulls the estimate its way.
    return cover * (fit * match + (_ONE - fit) * (_ONE - fit) * (through if excess > _ZERO else hidden))


def score_particles(bodies: Array, starts: Array, table: Array, tolerance: Array) -> Array:
    """The worth of each track's rays to each of its bodies."""
    return _scores(bodies, starts, table, tolerance, *blocks_of(bodies, starts, table))


@parallel_kernel
def _scores(
    bodies: Array, starts: Array, table: Array, tolerance: Array, order: Array, reach: Array
) -> Array:
    scores = np.empty(order.shape)
    # Split by block before track, so that every thread gets the same work.
    for task in prange(len(reach) * len(order)):
        block, track = divmod(np.int64(task), len(order))
        chosen = order[track, block * BLOCK : (block + 1) * BLOCK]
        rays = range(starts[track], starts[track + 1])
        _score_block(bodies[track], chosen, table, rays, reach[block], tolerance[track], scores[track])
    return scores


@vector_kernel
def _score_block(
    bodies: Array, chosen: Array, table: Array, rays: range, reach: Array, tolerance: float, scores: Array
) -> None:
    """SIMD runs over the particles."""
    rows, sharpness = np.zeros((7, BLOCK), np.float32), _sharpness(tolerance)
    xs, ys, trunks, flats, talls, heads = rows[0], rows[1], rows[2], rows[3], rows[4], rows[5]
    totals = rows[6]
    for p in range(BLOCK):
        own = chosen[min(p, len(chosen) - 1)]
        trunk, head = _parts(bodies[0, own], bodies[1, own], bodies[2, own], bodies[3, own], bodies[4, own])
        xs[p], ys[p], trunks[p], flats[p], talls[p] = trunk
        heads[p] = head[2]
    for ray in rays:
        if not reach[ray]:
            continue
        dx, dy, dz, depth = table[DX, ray], table[DY, ray], table[DZ, ray], table[RANGE, ray]
        match, through, hidden = table[MATCH, ray], table[THROUGH, ray], table[HIDDEN, ray]
        if reach[ray] == TRUNK:
            for p in range(BLOCK):
                passing = _passing(dx, dy, dz, (xs[p], ys[p], trunks[p], flats[p], talls[p]))
                totals[p] += _worth(_met(passing, depth, sharpness), match, through, hidden)
        else:
            for p in range(BLOCK):
                passing = _nearer(
                    _passing(dx, dy, dz, (xs[p], ys[p], trunks[p], flats[p], talls[p])),
                    _passing(dx, dy, dz, (xs[p], ys[p], heads[p], _HEAD, _HEAD)),
                )
                totals[p] += _worth(_met(passing, depth, sharpness), match, through, hidden)
    for p in range(len(chosen)):
        scores[chosen[p]] = totals[p]


@vector_kernel
def _fit(
    dx: float, dy: float, dz: float, depth: float, parts: tuple[_Spheroid, _Spheroid], sharpness: float
) -> tuple[float, float]:
    """How fully a body covers a ray, and how well it accounts for it."""
    passing = _nearer(_passing(dx, dy, dz, parts[0]), _passing(dx, dy, dz, parts[1]))
    cover, fit, _ = _met(passing, depth, sharpness)
    return cover, cover * fit


@vector_kernel
def _fit_rays(table: Array, first: int, last: int, body: Array, tolerance: float) -> Array:
    """The rows of `_fit` for some columns of the table."""
    parts, sharpness = _parts(body[0], body[1], body[2], body[3], body[4]), _sharpness(tolerance)
    dx, dy, dz, depth = (
        table[DX, first:last],
        table[DY, first:last],
        table[DZ, first:last],
        table[RANGE, first:last],
    )
    found = np.empty((2, last - first), np.float32)
    for ray in range(last - first):
        found[0, ray], found[1, ray] = _fit(dx[ray], dy[ray], dz[ray], depth[ray], parts, sharpness)
    return found


@kernel
def fits(bodies: Array, starts: Array, table: Array, tolerance: Array) -> Array:
    """For each ray, how well its track's body accounts for it."""
    result = np.empty(table.shape[1])
    for track in range(len(bodies)):
        first, last = starts[track], starts[track + 1]
        for ray, fit in enumerate(_fit_rays(table, first, last, bodies[track], tolerance[track])[1], first):
            result[ray] = fit
    return result


@kernel
def value_pixels(
    starts: Array,
    table: Array,
    bins: Array,
    rows: Array,
    hold: Array,
    affinity: Array,
    bodies: Array,
    tolerance: Array,
    miss: float,
) -> Array:
    """Fill in each ray's worth to its track, given how firmly (`hold`) the others keep what they explain."""
    unclaimed = np.zeros(table.shape[1])
    for track in range(len(rows)):
        first, last = starts[track], starts[track + 1]
        claims = np.zeros((3, last - first), np.float32)
        for other in range(hold.shape[1]):
            if hold[track, other]:
                fit = _fit_rays(table, first, last, bodies[other], tolerance[other])
                _claim(claims, fit, single(hold[track, other]), affinity[other], bins[first:last])
        _value(table, first, claims, affinity[rows[track]], bins, miss, unclaimed)
    return unclaimed


@vector_kernel
def _claim(claims: Array, fit: Array, hold: float, affinity: Array, bins: Array) -> None:
    """Keep for each ray the most that another covers it, explains it, and explains it with its colour."""
    for ray in range(len(bins)):
        claims[0, ray] = max(claims[0, ray], hold * fit[0, ray])
        claims[1, ray] = max(claims[1, ray], hold * fit[1, ray])
    for ray in range(len(bins)):
        claims[2, ray] = max(claims[2, ray], hold * fit[1, ray] * affinity[bins[ray]])


@kernel
def _value(
    table: Array, first: int, claims: Array, affinity: Array, bins: Array, miss: float, unclaimed: Array
) -> None:
    scale = 1 / np.log1p(_ODDS)
    for position in range(claims.shape[1]):
        ray, covered, claim, rival = (
            first + position,
            claims[0, position],
            claims[1, position],
            claims[2, position],
        )
        changed, kind = table[CHANGED, ray], table[KIND, ray]
        if kind == FOREGROUND:
            own, body = affinity[bins[ray]], _FAT_EDGE + (1 - _FAT_EDGE) * changed
            # Whichever of the two explains the pixel better is taken to be the one in front.
            odds = 1 + _ODDS * (max(own, rival) + 0.25 * min(own, rival))
            gain = np.log(single(odds / (1 + _ODDS * rival)))
            table[MATCH, ray] = body * scale * gain - (1 - body) * miss / 2
            table[THROUGH, ray] = -miss
            table[HIDDEN, ray] = -_UNTRACKED_COST * body * (1 - covered)
            unclaimed[ray] = changed * (1 - claim)
        else:
            worth = _NO_DEPTH_WORTH if kind == NO_READING else _SCENERY_WORTH
            table[MATCH, ray] = table[THROUGH, ray] = changed * worth * (1 - covered) - (1 - changed) * miss


@vector_kernel
def erase(
    weights: Array, depth: Array, ray_steps: Array, boxes: Array, bodies: Array, tolerance: Array
) -> None:
    """Take away the pixels that each body accounts for, generously: arms and bags stick out."""
    (ax, ay, az), down, first = ray_steps[0], ray_steps[1], ray_steps[2]
    for track, (left, top, right, bottom) in enumerate(boxes):
        x0, y0, z0, radius, height = bodies[track]
        parts, sharpness = _parts(x0, y0, z0, single(1.25) * radius, height), _sharpness(tolerance[track])
        for y in range(top, bottom):
            dx, dy, dz = (
                first[0] + single(y) * down[0],
                first[1] + single(y) * down[1],
                first[2] + single(y) * down[2],
            )
            for x in range(np.uint64(left), np.uint64(right)):  # Unsigned, or there is no SIMD.
                at = single(x)
                _, fit = _fit(dx + at * ax, dy + at * ay, dz + at * az, depth[y, x], parts, sharpness)
                weights[y, x] *= max(_ZERO, _ONE - fit - fit)
