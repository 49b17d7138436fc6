"""A body's box in an ideal camera, and how well it explains a detector's box.

A box is left, top, right and bottom. `view` is the 3 × 4 matrix from the world to pixels. Errors are of the
box's middle column, top, bottom and width, as shares of its size.
"""

import numpy as np

from sim.common.kernels import Array, kernel

RADIUS, SOLES = 0.25, 0.03  # Of the body's ellipsoid, and how far it reaches below the floor, m.
_FAR = 1e6  # Pixels.
_PEAK = 0.3796  # Of Student's t with 5 degrees of freedom, whose tails allow for wild boxes.
_SHORTEST = 0.2  # Of a box whose bottom is hidden, as a share of the whole.


@kernel
def _box(view: Array, x: float, y: float, height: float) -> tuple[float, float, float, float]:
    """From the ellipsoid's dual conic. Behind the camera, it is far out of the image."""
    z, flat, tall = height / 2 - SOLES, RADIUS**2, (height / 2 + SOLES) ** 2
    w = view[2]
    depth = w[0] * x + w[1] * y + w[2] * z + w[3]
    ww = depth * depth - flat * (w[0] ** 2 + w[1] ** 2) - tall * w[2] ** 2
    if ww <= 1e-3 or depth <= 0:
        return _FAR, _FAR, 2 * _FAR, 2 * _FAR
    left = top = right = bottom = 0.0
    for axis in range(2):
        p = view[axis]
        middle = p[0] * x + p[1] * y + p[2] * z + p[3]
        pw = middle * depth - flat * (p[0] * w[0] + p[1] * w[1]) - tall * p[2] * w[2]
        pp = middle * middle - flat * (p[0] ** 2 + p[1] ** 2) - tall * p[2] ** 2
        half = np.sqrt(max(0.0, pw * pw - pp * ww))
        left, right, top, bottom = top, bottom, (pw - half) / ww, (pw + half) / ww
    return left, top, right, bottom


@kernel
def boxes_of(view: Array, x: Array, y: Array, height: Array) -> Array:
    """(tracks, n, 4), from (tracks, n) bodies."""
    boxes = np.empty((*x.shape, 4))
    for t in range(x.shape[0]):
        for p in range(x.shape[1]):
            boxes[t, p, 0], boxes[t, p, 1], boxes[t, p, 2], boxes[t, p, 3] = _box(
                view, x[t, p], y[t, p], height[t, p]
            )
    return boxes


@kernel
def visible_fractions(boxes: Array, occluders: Array, in_front: Array, width: float, height: float) -> Array:
    """(tracks, n): the share of each box that is in the image and behind nobody.

    `in_front` (tracks, occluders) is how surely each occluder is there, and nearer.
    """
    visible = np.empty(boxes.shape[:2])
    for t in range(len(boxes)):
        nearer = np.flatnonzero(in_front[t] > 0)
        for p in range(boxes.shape[1]):
            left, top, right, bottom = boxes[t, p, 0], boxes[t, p, 1], boxes[t, p, 2], boxes[t, p, 3]
            per_area = 1 / ((right - left) * (bottom - top))
            share = max(0.0, min(right, width) - max(left, 0.0)) * max(
                0.0, min(bottom, height) - max(top, 0.0)
            )
            share *= per_area
            for k in nearer:
                across = min(right, occluders[k, 2]) - max(left, occluders[k, 0])
                down = min(bottom, occluders[k, 3]) - max(top, occluders[k, 1])
                if across > 0 and down > 0:
                    share *= 1 - in_front[t, k] * across * down * per_area
            visible[t, p] = share
    return visible


@kernel
def _errors(
    left: float, top: float, right: float, bottom: float, seen: Array, is_cut: Array
) -> tuple[float, float, float, float]:
    """In pixels. A side that the image cuts says only that the body reaches at least so far."""
    left, top = max(left, seen[0]) if is_cut[0] else left, max(top, seen[1]) if is_cut[1] else top
    right = min(right, seen[2]) if is_cut[2] else right
    bottom = min(bottom, seen[3]) if is_cut[3] else bottom
    middle = (seen[0] + seen[2] - left - right) / 2
    return middle, seen[1] - top, seen[3] - bottom, seen[2] - seen[0] - (right - left)


@kernel
def _student(error: float, sigma: float) -> float:
    tail = 1 / (1 + (error / sigma) ** 2 / 5)
    return _PEAK / sigma * tail * tail * tail


@kernel
def densities(
    boxes: Array, rows: Array, columns: Array, seen: Array, is_cut: Array, sigmas: Array, short: Array
) -> Array:
    """(pairs, n): the density of each pair's detection under its track's boxes, in units of its own size.

    `sigmas` is (pairs, 4). `short` is each pair's probability that the box ends where the body is hidden.
    """
    values = np.empty((len(rows), boxes.shape[1]))
    for pair in range(len(rows)):
        own, box, cut, sigma = boxes[rows[pair]], seen[columns[pair]], is_cut[columns[pair]], sigmas[pair]
        measured = max(box[2] - box[0], box[3] - box[1])
        for p in range(len(own)):
            left, top, right, bottom = own[p, 0], own[p, 1], own[p, 2], own[p, 3]
            size = max(right - left, bottom - top)
            middle, upper, lower, width = _errors(left, top, right, bottom, box, cut)
            ends = (1 - short[pair]) * _student(lower / size, sigma[2])
            if -(1 - _SHORTEST) * (bottom - top) < lower < 0:
                ends += short[pair] / (1 - _SHORTEST)
            rest = (
                _student(middle / size, sigma[0])
                * _student(upper / size, sigma[1])
                * _student(width / size, sigma[3])
            )
            values[pair, p] = ends * rest * (measured / size) ** 4
    return values


@kernel
def located(
    view: Array, seen: Array, is_cut: Array, sigmas: Array, starts: Array, stature: Array
) -> tuple[Array, Array, Array]:
    """The x, y and height that fit each box, by Gauss-Newton from `starts`; their covariance; and χ².

    `sigmas` is (boxes, 4), and `stature` the mean and deviation of the height's prior, m.
    """
    means, covariances, misfits = starts.copy(), np.zeros((len(seen), 3, 3)), np.empty(len(seen))
    errors, slopes = np.empty((4, 4)), np.empty((4, 3))
    for i in range(len(seen)):
        state = means[i]
        for _ in range(7):
            for k in range(4):
                x, y, height = (
                    state[0] + 1e-3 * (k == 1),
                    state[1] + 1e-3 * (k == 2),
                    state[2] + 1e-3 * (k == 3),
                )
                left, top, right, bottom = _box(view, x, y, height)
                if k == 0:
                    size = max(right - left, bottom - top)
                errors[k, 0], errors[k, 1], errors[k, 2], errors[k, 3] = _errors(
                    left, top, right, bottom, seen[i], is_cut[i]
                )
                errors[k] /= sigmas[i] * size
            for k in range(3):
                slopes[:, k] = (errors[k + 1] - errors[0]) * 1e3
            precision, pull = np.zeros((3, 3)), np.zeros(3)
            for a in range(3):
                precision[a, a] = 1 / stature[1] ** 2 if a == 2 else 1e-2
                pull[a] = (
                    -(slopes[:, a] * errors[0]).sum() + (a == 2) * (stature[0] - state[2]) / stature[1] ** 2
                )
                for b in range(3):
                    precision[a, b] += (slopes[:, a] * slopes[:, b]).sum()
            _invert(precision, covariances[i])
            misfits[i] = (errors[0] ** 2).sum() + ((state[2] - stature[0]) / stature[1]) ** 2
            step = (covariances[i] * pull).sum(axis=1)
            reach = 0.3 * (view[2, 0] * state[0] + view[2, 1] * state[1] + view[2, 2] * 0.8 + view[2, 3])
            state += step * min(1.0, abs(reach) / (np.hypot(step[0], step[1]) + 1e-9))
            state[2] = min(max(state[2], 0.5), 3.0)
    return means, covariances, misfits


@kernel
def _invert(m: Array, inverse: Array) -> None:
    for a in range(3):
        for b in range(3):
            r, s, c, d = (b + 1) % 3, (b + 2) % 3, (a + 1) % 3, (a + 2) % 3
            inverse[a, b] = m[r, c] * m[s, d] - m[r, d] * m[s, c]
    inverse /= (m[0] * inverse[:, 0]).sum()
