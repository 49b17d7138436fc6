"""The loops of the silhouette likelihood. Positions are relative to the camera, and depths are planar."""

import numpy as np

from sim.common.kernels import Array, kernel, parallel_kernel, prange, single, vector_kernel

_ZERO, _ONE = single(0), single(1)

# Rows of a table of rays: direction, depth, and the pixel's worth to a body whose surface is at that depth,
# nearer than it (the camera sees through the body), or farther (the body is hidden).
DX, DY, DZ, RANGE, MATCH, THROUGH, HIDDEN, CHANGED, KIND = range(9)
_SCENERY, _NO_READING, _FOREGROUND = 0, 1, 2

# The body, in shares of its height. Legs swing too much to be worth modelling.
TRUNK_CENTRE, TRUNK_HALF, HEAD_RADIUS = single(0.56), single(0.36), single(0.125)
EDGE, EDGE_SLOPE = (
    single(1.3),
    single(1.6),
)  # Cover falls from 1 to 0 across the outline, in scaled distance².
_HEAD = _ONE / (HEAD_RADIUS * HEAD_RADIUS)
_BLOCK, _LANES = 256, 8  # Particles scored together, and the multiple that they are padded to.
_REACH = 1.15  # Of that soft edge, in radii.

_ODDS = 12.0  # How much likelier a pixel of foreground is with its person than as clutter.
_FAT_EDGE = 0.25  # Stereo spreads a body's depth over unchanged pixels round it: their chance of being body.
_NO_DEPTH_WORTH, _SCENERY_WORTH = 0.5, 0.2  # Of changed colour that depth does not back up.
_UNTRACKED_COST = 0.1  # Of hiding behind someone whom no track explains.
_FAR = 1e3


@vector_kernel
def _meet(
    dx: float, dy: float, dz: float, x: float, y: float, z: float, flat: float, tall: float
) -> tuple[float, float]:
    """How fully, and at what depth, a ray meets a spheroid with inverse semi-axes² (flat, flat, tall)."""
    inverse = _ONE / ((dx * dx + dy * dy) * flat + dz * dz * tall)
    closest = ((x * dx + y * dy) * flat + z * dz * tall) * inverse
    px, py, pz = dx * closest - x, dy * closest - y, dz * closest - z
    off = (px * px + py * py) * flat + pz * pz * tall
    cover = min(_ONE, max(_ZERO, (EDGE - off) * EDGE_SLOPE))
    return cover, closest - np.sqrt(max(_ZERO, _ONE - off) * inverse)


@vector_kernel
def _closeness(scaled: float) -> float:
    root = _ONE / (_ONE + single(0.25) * scaled * scaled)
    return root * root


@vector_kernel
def _cast(
    dx: float,
    dy: float,
    dz: float,
    depth: float,
    x: float,
    y: float,
    z: float,
    radius: float,
    height: float,
    tolerance: float,
) -> tuple[float, float, float]:
    """How fully a body covers a ray, how well the measured depth fits it (0 to 1), and the depth's excess."""
    half = TRUNK_HALF * height
    on_trunk, to_trunk = _meet(
        dx, dy, dz, x, y, z + TRUNK_CENTRE * height, _ONE / (radius * radius), _ONE / (half * half)
    )
    on_head, to_head = _meet(dx, dy, dz, x, y, z + height - HEAD_RADIUS, _HEAD, _HEAD)
    excess = depth - (to_head if on_head > on_trunk else to_trunk)
    return max(on_trunk, on_head), _closeness(excess / tolerance), excess


@vector_kernel
def _worth(cover: float, fit: float, excess: float, match: float, through: float, hidden: float) -> float:
    # Squared, so that near a match neither side pulls the estimate its way.
    return cover * (fit * match + (_ONE - fit) * (_ONE - fit) * (through if excess > _ZERO else hidden))


@vector_kernel
def _score(bodies: Array, table: Array, first: int, last: int, tolerance: float, scores: Array) -> None:
    """SIMD runs over the particles. Most rays can reach no particle's head, which halves their cost."""
    count, inverse = -(-len(bodies) // _LANES) * _LANES, _ONE / tolerance
    columns, totals = np.empty((6, count), np.float32), np.zeros(count, np.float32)
    xs, ys, trunks, heads, flats, talls = (
        columns[0],
        columns[1],
        columns[2],
        columns[3],
        columns[4],
        columns[5],
    )
    for p in range(count):
        xs[p], ys[p], z, radius, height = bodies[min(p, len(bodies) - 1)]
        trunks[p], heads[p] = z + TRUNK_CENTRE * height, z + height - HEAD_RADIUS
        flats[p], talls[p] = _ONE / (radius * radius), _ONE / (TRUNK_HALF * height * TRUNK_HALF * height)
    for ray in range(first, last):
        dx, dy, dz, depth = table[DX, ray], table[DY, ray], table[DZ, ray], table[RANGE, ray]
        match, through, hidden = table[MATCH, ray], table[THROUGH, ray], table[HIDDEN, ray]
        per_length, near_heads = _ONE / (dx * dx + dy * dy + dz * dz), np.int32(0)
        for p in range(count):
            along = (xs[p] * dx + ys[p] * dy + heads[p] * dz) * per_length
            x, y, z = dx * along - xs[p], dy * along - ys[p], dz * along - heads[p]
            near_heads |= np.int32(x * x + y * y + z * z < EDGE / _HEAD)
        if near_heads:
            for p in range(count):
                on_trunk, to_trunk = _meet(dx, dy, dz, xs[p], ys[p], trunks[p], flats[p], talls[p])
                on_head, to_head = _meet(dx, dy, dz, xs[p], ys[p], heads[p], _HEAD, _HEAD)
                excess = depth - (to_head if on_head > on_trunk else to_trunk)
                totals[p] += _worth(
                    max(on_trunk, on_head), _closeness(excess * inverse), excess, match, through, hidden
                )
        else:
            for p in range(count):
                on_trunk, to_trunk = _meet(dx, dy, dz, xs[p], ys[p], trunks[p], flats[p], talls[p])
                excess = depth - to_trunk
                totals[p] += _worth(on_trunk, _closeness(excess * inverse), excess, match, through, hidden)
    for p in range(len(bodies)):
        scores[p] = totals[p]


@parallel_kernel
def score_particles(bodies: Array, starts: Array, table: Array, tolerance: Array) -> Array:
    tracks, particles, _ = bodies.shape
    scores = np.empty((tracks, particles))
    # Split by particle before track, so that every thread gets the same work.
    for task in prange(-(-particles // _BLOCK) * tracks):
        track, first = task % tracks, task // tracks * _BLOCK
        block = slice(first, first + _BLOCK)
        _score(
            bodies[track, block],
            table,
            starts[track],
            starts[track + 1],
            tolerance[track],
            scores[track, block],
        )
    return scores


@kernel
def _fit(table: Array, ray: int, body: Array, tolerance: float) -> tuple[float, float, float]:
    dx, dy, dz, depth = table[DX, ray], table[DY, ray], table[DZ, ray], table[RANGE, ray]
    return _cast(dx, dy, dz, depth, body[0], body[1], body[2], body[3], body[4], tolerance)


@kernel
def fits(bodies: Array, owner: Array, table: Array, tolerance: Array) -> Array:
    """For each ray, how well its owner's body accounts for it."""
    result = np.empty(len(owner))
    for ray, track in enumerate(owner):
        cover, fit, _ = _fit(table, ray, bodies[track], tolerance[track])
        result[ray] = cover * fit
    return result


@kernel
def bodies_of(ellipsoids: Array, camera: Array) -> Array:
    bodies = np.empty((len(ellipsoids), 5), np.float32)
    for e in range(len(bodies)):
        x, y, z, width, height = (
            ellipsoids[e, 0],
            ellipsoids[e, 1],
            ellipsoids[e, 2],
            ellipsoids[e, 3],
            ellipsoids[e, 5],
        )
        bodies[e, 0], bodies[e, 1], bodies[e, 2] = x - camera[0], y - camera[1], z - height / 2 - camera[2]
        bodies[e, 3], bodies[e, 4] = width / 2, height
    return bodies


@kernel
def boxes_of(bodies: Array, projection: Array, width: int, height: int) -> Array:
    """For each track, the pixels (left, top, right, bottom) that any of its bodies may cover."""
    boxes = np.zeros((len(bodies), 4), np.int64)
    u, v, w = projection[0], projection[1], projection[2]
    for track in range(len(bodies)):
        left, top, right, bottom = np.inf, np.inf, -np.inf, -np.inf
        for body in bodies[track]:
            radius = _REACH * body[3]
            # Two balls that hold the body between them.
            for level in ((TRUNK_CENTRE - _REACH * TRUNK_HALF) * body[4] + radius, 1.02 * body[4] - radius):
                x, y, z = body[0], body[1], body[2] + level
                depth = max(w[0] * x + w[1] * y + w[2] * z, 2 * radius)
                column, row = (
                    (u[0] * x + u[1] * y + u[2] * z) / depth,
                    (v[0] * x + v[1] * y + v[2] * z) / depth,
                )
                across = (
                    radius
                    / depth
                    * np.sqrt(
                        (u[0] - column * w[0]) ** 2
                        + (u[1] - column * w[1]) ** 2
                        + (u[2] - column * w[2]) ** 2
                    )
                )
                down = (
                    radius
                    / depth
                    * np.sqrt((v[0] - row * w[0]) ** 2 + (v[1] - row * w[1]) ** 2 + (v[2] - row * w[2]) ** 2)
                )
                left, right = min(left, column - across), max(right, column + across)
                top, bottom = min(top, row - down), max(bottom, row + down)
        boxes[track, 0], boxes[track, 2] = min(max(left, 0), width), min(max(right + 1, 0), width)
        boxes[track, 1], boxes[track, 3] = min(max(top, 0), height), min(max(bottom + 1, 0), height)
    return boxes


@kernel
def sample_pixels(boxes: Array, stride: Array, frame: int, width: int) -> tuple[Array, Array]:
    """A slanted lattice in each box, shifted from frame to frame so that its errors average out."""
    starts = np.zeros(len(boxes) + 1, np.int64)
    most = (((boxes[:, 2] - boxes[:, 0]) / stride + 1) * ((boxes[:, 3] - boxes[:, 1]) / stride + 1)).sum()
    pixels, count = np.empty(int(most) + 1, np.int64), 0
    for track, (left, top, right, bottom) in enumerate(boxes):
        step, shift = stride[track], frame * 0.7548776662
        y = top + step * (frame * 0.5698402910 % 1)
        while y < bottom:
            shift += 0.6180339887
            x = left + step * (shift % 1)
            while x < right:
                pixels[count] = int(y) * width + int(x)
                count += 1
                x += step
            y += step
        starts[track + 1] = count
    return starts, pixels[:count]


@kernel
def read_pixels(
    pixels: Array, rays: Array, depth: Array, scene_depth: Array, nearer: Array, changed: Array
) -> Array:
    table = np.zeros((9, len(pixels)), np.float32)
    for ray, pixel in enumerate(pixels):
        table[DX, ray], table[DY, ray], table[DZ, ray] = rays[pixel, 0], rays[pixel, 1], rays[pixel, 2]
        table[CHANGED, ray] = changed[pixel]
        table[KIND, ray] = _FOREGROUND if nearer[pixel] else _SCENERY if depth[pixel] else _NO_READING
        table[RANGE, ray] = (
            depth[pixel] if nearer[pixel] else scene_depth[pixel] if scene_depth[pixel] else _FAR
        )
    return table


@parallel_kernel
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
    scale = 1 / np.log1p(_ODDS)
    for track in prange(len(rows)):
        rivals = np.flatnonzero(hold[track])
        for ray in range(starts[track], starts[track + 1]):
            changed, kind = table[CHANGED, ray], table[KIND, ray]
            claim = rival = covered = 0.0
            if changed or kind == _FOREGROUND:
                for other in rivals:
                    cover, fit, _ = _fit(table, ray, bodies[other], tolerance[other])
                    covered = max(covered, hold[track, other] * cover)
                    claim = max(claim, hold[track, other] * cover * fit)
                    rival = max(rival, hold[track, other] * cover * fit * affinity[other, bins[ray]])
            if kind == _FOREGROUND:
                own, body = affinity[rows[track], bins[ray]], _FAT_EDGE + (1 - _FAT_EDGE) * changed
                # Whichever of the two explains the pixel better is taken to be the one in front.
                odds = 1 + _ODDS * (max(own, rival) + 0.25 * min(own, rival))
                table[MATCH, ray] = body * scale * np.log(odds / (1 + _ODDS * rival)) - (1 - body) * miss / 2
                table[THROUGH, ray] = -miss
                table[HIDDEN, ray] = -_UNTRACKED_COST * body * (1 - covered)
                unclaimed[ray] = changed * (1 - claim)
            else:
                worth = _NO_DEPTH_WORTH if kind == _NO_READING else _SCENERY_WORTH
                table[MATCH, ray] = table[THROUGH, ray] = (
                    changed * worth * (1 - covered) - (1 - changed) * miss
                )
    return unclaimed


@parallel_kernel
def foreground(nearer: Array, changed: Array) -> Array:
    weights = np.empty_like(changed)
    for y in prange(len(weights)):
        for x in range(weights.shape[1]):
            weights[y, x] = changed[y, x] * nearer[y, x]
    return weights


@kernel
def erase(weights: Array, depth: Array, rays: Array, boxes: Array, bodies: Array, tolerance: Array) -> None:
    """Take away the pixels that each body accounts for, generously: arms and bags stick out."""
    for track, (left, top, right, bottom) in enumerate(boxes):
        x0, y0, z0, radius, height = bodies[track]
        for y in range(top, bottom):
            for x in range(left, right):
                if weights[y, x]:
                    dx, dy, dz = rays[y, x, 0], rays[y, x, 1], rays[y, x, 2]
                    cover, fit, _ = _cast(
                        dx, dy, dz, depth[y, x], x0, y0, z0, single(1.25) * radius, height, tolerance[track]
                    )
                    weights[y, x] *= 1 - min(1.0, 2 * cover * fit)
