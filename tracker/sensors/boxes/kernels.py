"""A body's box in an ideal camera, and how well it explains a detector's box.

A box is left, top, right and bottom. `view` is the 3 × 4 matrix from the world to pixels. Errors are of the
box's middle column, top, bottom and width, as shares of its size.
"""

import numpy as np

from sim.common.kernels import Array, kernel, vector_kernel

RADIUS = 0.25  # Of the body's ellipsoid, m.
_FAR = 1e6  # Pixels.
_NUDGE = 1e-3  # m
NUDGES = _NUDGE * np.eye(4)[1:]  # None, and then of x, y and height in turn.
_SHORTEST = 0.2  # Of a box whose bottom is hidden, as a share of the whole.


@vector_kernel
def _extents(p: Array, w: Array, x: Array, y: Array, height: Array, low: Array, high: Array) -> None:
    """Along the image's axis whose row of the view is `p`, from each ellipsoid's dual conic."""
    p0, p1, p2, p3, w0, w1, w2, w3 = p[0], p[1], p[2], p[3], w[0], w[1], w[2], w[3]
    flat_ww, flat_pw, flat_pp = (
        RADIUS**2 * (w0 * w0 + w1 * w1),
        RADIUS**2 * (p0 * w0 + p1 * w1),
        RADIUS**2 * (p0 * p0 + p1 * p1),
    )
    for i in range(len(x)):
        z = height[i] / 2
        depth, middle = w0 * x[i] + w1 * y[i] + w2 * z + w3, p0 * x[i] + p1 * y[i] + p2 * z + p3
        ww = depth * depth - flat_ww - z * z * w2 * w2
        pw, pp = middle * depth - flat_pw - z * z * p2 * w2, middle * middle - flat_pp - z * z * p2 * p2
        half, inverse = np.sqrt(max(0.0, pw * pw - pp * ww)), 1 / max(ww, 1e-3)
        is_ahead = (ww > 1e-3) & (depth > 0)
        low[i] = (pw - half) * inverse if is_ahead else _FAR
        high[i] = (pw + half) * inverse if is_ahead else 2 * _FAR


@kernel
def boxes_of(view: Array, x: Array, y: Array, height: Array) -> Array:
    """(tracks, 4, n), from (tracks, n) bodies. One behind the camera is far out of the image."""
    boxes = np.empty((len(x), 4, x.shape[1]))
    for t in range(len(x)):
        for axis in range(2):
            _extents(view[axis], view[2], x[t], y[t], height[t], boxes[t, axis], boxes[t, axis + 2])
    return boxes


@vector_kernel
def visible_fractions(boxes: Array, occluders: Array, in_front: Array, width: float, height: float) -> Array:
    """(tracks, n): the share of each box that is in the image and behind nobody.

    `in_front` (tracks, occluders) is how surely each occluder is there, and nearer.
    """
    visible, per_area = np.empty((len(boxes), boxes.shape[2])), np.empty(boxes.shape[2])
    for t in range(len(boxes)):
        left, top, right, bottom, share = boxes[t, 0], boxes[t, 1], boxes[t, 2], boxes[t, 3], visible[t]
        for p in range(len(share)):
            per_area[p] = 1 / ((right[p] - left[p]) * (bottom[p] - top[p]))
            across, down = min(right[p], width) - max(left[p], 0.0), min(bottom[p], height) - max(top[p], 0.0)
            share[p] = max(0.0, across) * max(0.0, down) * per_area[p]
        for k in range(len(occluders)):
            sure, x0, y0, x1, y1 = (
                in_front[t, k],
                occluders[k, 0],
                occluders[k, 1],
                occluders[k, 2],
                occluders[k, 3],
            )
            for p in range(len(share) if sure > 0 else 0):
                across, down = min(right[p], x1) - max(left[p], x0), min(bottom[p], y1) - max(top[p], y0)
                share[p] *= 1 - sure * max(0.0, across) * max(0.0, down) * per_area[p]
    return visible


@vector_kernel
def _errors(own: Array, box: Array, is_cut: Array, errors: Array) -> None:
    """Of a box against each of (4, n), into (4, n), pixels. A cut side says only that the body reaches it."""
    x0, y0, x1, y1 = box[0], box[1], box[2], box[3]
    low_x, low_y = x0 if is_cut[0] else -_FAR, y0 if is_cut[1] else -_FAR
    high_x, high_y = x1 if is_cut[2] else 9 * _FAR, y1 if is_cut[3] else 9 * _FAR
    for p in range(own.shape[1]):
        left, right = max(own[0, p], low_x), min(own[2, p], high_x)
        errors[0, p], errors[3, p] = (x0 + x1 - left - right) / 2, x1 - x0 - (right - left)
    for p in range(own.shape[1]):
        errors[1, p], errors[2, p] = y0 - max(own[1, p], low_y), y1 - min(own[3, p], high_y)


@kernel
def linearised(
    nudged: Array,
    covariances: Array,
    rows: Array,
    columns: Array,
    seen: Array,
    is_cut: Array,
    sigmas: Array,
    short: Array,
) -> tuple[Array, Array]:
    """Each pair's terms (pairs, 4, 4), as in `Pairs`, and a factor on its density.

    `nudged` (tracks, 4, 4) are the boxes of each track's mean with `NUDGES`.
    `short` is the probability that
    a box ends where the body is hidden. Where that is the likelier reading, its bottom is left out.
    """
    terms = np.empty((len(rows), 4, 4))
    factors, each = 1 - short, np.empty((4, 4))
    for pair, row in enumerate(rows):
        own, variance = nudged[row], sigmas[pair, 2] ** 2
        _errors(own, seen[columns[pair]], is_cut[columns[pair]], each)
        size = max(own[2, 0] - own[0, 0], own[3, 0] - own[1, 0])
        for k in range(4):
            terms[pair, k, 3] = each[k, 0] / size
            for a in range(3):
                terms[pair, k, a] = (each[k, a + 1] - each[k, 0]) / (size * _NUDGE)
        for a in range(2):
            for b in range(2):
                variance += terms[pair, 2, a] * covariances[row, a, b] * terms[pair, 2, b]
        error, shortened = terms[pair, 2, 3], short[pair] / (1 - _SHORTEST) * np.sqrt(2 * np.pi)
        whole = factors[pair] * (1 + error**2 / (6 * variance)) ** -3.5 / np.sqrt(variance)
        if _SHORTEST - 1 < error < 0 and shortened > whole:
            terms[pair, 2], factors[pair] = 0.0, shortened * sigmas[pair, 2]
    return terms, factors


@kernel
def margins(view: Array, centres: Array, head: float, lens: Array) -> Array:
    """As `Camera.margin`, for the better of each centre (n, 3) and its head. `lens`: width, height, f."""
    best = np.full(len(centres), -np.inf)
    for i in range(len(centres)):
        for z in (centres[i, 2], head):
            u, v, depth = (
                view[:, 0] * centres[i, 0] + view[:, 1] * centres[i, 1] + view[:, 2] * z + view[:, 3]
            )
            if depth > 0:
                best[i] = max(best[i], min(u, v, lens[0] * depth - u, lens[1] * depth - v) / lens[2])
    return best


@kernel
def located(
    view: Array, seen: Array, is_cut: Array, sigmas: Array, starts: Array, stature: Array
) -> tuple[Array, Array, Array]:
    """The x, y and height that fit each box, by Gauss-Newton from `starts`; their covariance; and χ².

    `sigmas` is (boxes, 4), and `stature` the mean and deviation of the height's prior, m.
    """
    means, covariances, misfits = starts.copy(), np.zeros((len(seen), 3, 3)), np.empty(len(seen))
    errors, nudges = np.empty((4, 4)), NUDGES.copy().reshape(3, 1, 4)
    for i in range(len(seen)):
        state = means[i]
        for _ in range(7):
            own = boxes_of(view, state[0] + nudges[0], state[1] + nudges[1], state[2] + nudges[2])[0]
            _errors(own, seen[i], is_cut[i], errors)
            errors /= sigmas[i].reshape(4, 1) * max(own[2, 0] - own[0, 0], own[3, 0] - own[1, 0])
            error, slopes = errors[:, 0], (errors[:, 1:] - errors[:, :1]) / _NUDGE
            precision, pull = np.zeros((3, 3)), np.zeros(3)
            for a in range(3):
                precision[a, a] = 1 / stature[1] ** 2 if a == 2 else 1e-2
                pull[a] = -(slopes[:, a] * error).sum() + (a == 2) * (stature[0] - state[2]) / stature[1] ** 2
                for b in range(3):
                    precision[a, b] += (slopes[:, a] * slopes[:, b]).sum()
            _invert(precision, covariances[i])
            misfits[i] = (error**2).sum() + ((state[2] - stature[0]) / stature[1]) ** 2
            step = (covariances[i] * pull).sum(axis=1)
            reach = 0.3 * (view[2, 0] * state[0] + view[2, 1] * state[1] + view[2, 2] * 0.8 + view[2, 3])
            state += step * min(1.0, abs(reach) / (np.hypot(step[0], step[1]) + 1e-9))
            state[2] = min(max(state[2], 0.5), 3.0)
            if np.hypot(step[0], step[1]) < 0.01:
                break
    return means, covariances, misfits


@kernel
def _invert(m: Array, inverse: Array) -> None:
    for a in range(3):
        for b in range(3):
            r, s, c, d = (b + 1) % 3, (b + 2) % 3, (a + 1) % 3, (a + 2) % 3
            inverse[a, b] = m[r, c] * m[s, d] - m[r, d] * m[s, c]
    inverse /= (m[0] * inverse[:, 0]).sum()
