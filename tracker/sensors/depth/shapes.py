"""Two widths of a tracked body. A person's top is a head, while furniture's is as wide as the rest. And a
wheelchair has a wider base than a child of the same height.
"""

from typing import Any

import numpy as np

from sim.common.kernels import Array, kernel
from tracker.sensors.depth.view import View

_REACH = 0.55  # From the body's axis, m.
_CORE = 0.22  # The top is looked for within this, m.
_TALLER = 0.25  # m
_CHANGED = 0.6
_BAND = 0.17  # Of the top, m.
_BASE = (0.25, 0.75)  # m
_HEAD, _READ = (
    0.13,
    0.75,
)  # Half the side of a patch round a head, m, and the share of it that should be read.
_SAMPLES = 500
_LEAST_POINTS = 4


def tops_of(view: View, bodies: Array, is_adult: Array, wanted: Array) -> Array:
    """(2, n): the standard deviation across the view of each `wanted` body's top, and its height, m; or NaN.

    `bodies` (n, 3) are x, y and height. What is nearer to an adult, or to a clearly taller body, is theirs.
    """
    return _measured(view, bodies, is_adult, wanted, bodies[:, 2:] + [-0.5, 0.35], True)


def base_widths(view: View, bodies: Array, is_adult: Array, wanted: Array) -> Array:
    """That standard deviation at about the height of a seat."""
    return _measured(view, bodies, is_adult, wanted, np.tile(_BASE, (len(bodies), 1)), False)[0]


def lacks_top(view: View, bodies: Array) -> Array:
    """Whether a time-of-flight camera has no reading where each head would be, as on black hair."""
    camera = view.optics.camera
    if view.optics.noise.focal_baseline:
        return np.zeros(len(bodies), bool)
    boxes = camera.ellipsoid_boxes(bodies, np.full(3, _HEAD))
    patches = [view.depth[top:bottom, left:right] for left, top, right, bottom in boxes.tolist()]
    return np.array([np.count_nonzero(patch) < _READ * patch.size for patch in patches])


def _measured(
    view: View, bodies: Array, is_adult: Array, wanted: Array, levels: Array, is_top: bool
) -> Array:
    if not wanted.any():
        return np.full((2, len(bodies)), np.nan)
    camera, centres = view.optics.camera, np.column_stack([bodies[:, :2], levels.mean(axis=1)])
    boxes = camera.ellipsoid_boxes(centres, np.array([_REACH, _REACH, 0.4])) * wanted[:, None]
    seen = view.depth, view.nearer, view.changed, view.optics.ray_steps, camera.centre
    return _widths(seen, boxes, np.ascontiguousarray(bodies), is_adult, levels, is_top)


@kernel
def _widths(seen: Any, boxes: Array, bodies: Array, is_adult: Array, levels: Array, is_top: bool) -> Array:
    found = np.full((2, len(bodies)), np.nan)
    for body, (left, top, right, bottom) in enumerate(boxes):
        if right > left and bottom > top:
            x, y, height = bodies[body]
            is_rival = np.hypot(bodies[:, 0] - x, bodies[:, 1] - y) < 2 * _REACH
            is_rival &= is_adult | (bodies[:, 2] > height + _TALLER)
            is_rival[body] = False
            points = _own_points(seen, boxes[body], bodies[body], bodies[is_rival], levels[body])
            flat = points.reshape(-1, 4)
            if is_top:
                band, found[1, body] = _top_of(flat, points.shape[1])
            else:
                band = flat[flat[:, 3] < np.inf]
            if len(band) >= _LEAST_POINTS:
                found[0, body] = _width_across(band, seen[4])
    return found


@kernel
def _own_points(seen: Any, box: Array, body: Array, rivals: Array, levels: Array) -> Array:
    """A lattice of positions, each with its distance from the axis, or infinity if it is not the body's."""
    (depth, nearer, changed, ray_steps, centre), (left, top, right, bottom) = seen, box
    step = max(1, int(np.sqrt((right - left) * (bottom - top) / _SAMPLES)))
    points = np.full(((bottom - top - 1) // step + 1, (right - left - 1) // step + 1, 4), np.inf)
    for i in range(points.shape[0]):
        for j in range(points.shape[1]):
            row, column = top + i * step, left + j * step
            if not nearer[row, column] or changed[row, column] < _CHANGED:
                continue
            for axis in range(3):
                ray = ray_steps[2, axis] + row * ray_steps[1, axis] + column * ray_steps[0, axis]
                points[i, j, axis] = centre[axis] + ray * depth[row, column]
            x, y, z = points[i, j, 0], points[i, j, 1], points[i, j, 2]
            square = (x - body[0]) ** 2 + (y - body[1]) ** 2
            is_own = square < _REACH**2 and levels[0] < z < levels[1]
            for rival in range(len(rivals)):
                is_own &= (x - rivals[rival, 0]) ** 2 + (y - rivals[rival, 1]) ** 2 >= square
            points[i, j, 3] = np.sqrt(square) if is_own else np.inf
    return points


@kernel
def _top_of(points: Array, columns: int) -> tuple[Array, float]:
    """The high points that hang together with those on the axis, unlike a neighbour's, and their height."""
    heights, rows = np.sort(points[points[:, 3] < _CORE, 2]), len(points) // columns
    if len(heights) < 2 * _LEAST_POINTS:
        return points[:0], np.nan
    top = heights[int(0.95 * len(heights))]
    is_high = (points[:, 3] < np.inf) & (points[:, 2] > top - _BAND)
    is_joined = is_high & (points[:, 3] < _CORE)
    waiting = [int(index) for index in np.flatnonzero(is_joined)]
    while waiting:
        i, j = divmod(waiting.pop(), columns)
        for row in range(max(i - 1, 0), min(i + 2, rows)):
            for index in range(row * columns + max(j - 1, 0), row * columns + min(j + 2, columns)):
                if is_high[index] and not is_joined[index]:
                    is_joined[index] = True
                    waiting.append(index)
    return points[is_joined], top


@kernel
def _width_across(band: Array, centre: Array) -> float:
    """Depth is far noisier than direction, so the spread along the line of sight is left out."""
    x, y, z = band[:, 0] - band[:, 0].mean(), band[:, 1] - band[:, 1].mean(), band[:, 2] - band[:, 2].mean()
    sx, sy, sz = band[:, 0].mean() - centre[0], band[:, 1].mean() - centre[1], band[:, 2].mean() - centre[2]
    level = np.hypot(sx, sy) + 1e-9
    across = (x * sy - y * sx) / level
    up = (z * level - (x * sx + y * sy) * sz / level) / np.hypot(level, sz)
    a, b, c = (across * across).mean(), (up * up).mean(), (across * up).mean()
    return float(np.sqrt((a + b) / 2 + np.hypot((a - b) / 2, c)))
