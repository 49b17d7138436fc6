"""Exact distances between people and the edges of the free floor."""

import numpy as np
import shapely

from sim.common.kernels import Array, kernel, parallel_kernel, prange

# How near a person's centre may come to a wall, m.
BODY_RADIUS = 0.17
_BATCH = 250


def rings_of(floor: shapely.Geometry) -> list[Array]:
    """The closed outlines of a floor, each with the free side on its left."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(floor)))
    return [shapely.get_coordinates(ring) for ring in rings]


class Walls:
    """Every edge of the free floor as a segment, so that no step can cross a wall however thin."""

    def __init__(self, floor: shapely.Geometry | None = None) -> None:
        rings = [] if floor is None else rings_of(floor)
        self.segments = np.concatenate([np.empty((0, 4)), *(np.hstack([r[:-1], r[1:]]) for r in rings)])

    def clearance(self, points: Array, limit: float = np.inf) -> Array:
        """Distance from points (..., 2) to the nearest wall, up to a limit."""
        return _clearances(_flat(points), self.segments, limit).reshape(points.shape[:-1])

    def allow(self, starts: Array, ends: Array, radius: float = BODY_RADIUS) -> Array:
        """Whether straight moves stay `radius` from every wall, or no nearer than they began."""
        shape = np.broadcast_shapes(starts.shape, ends.shape)
        if not len(self.segments):
            return np.ones(shape[:-1], bool)
        # Many moves often share a start, which is then not copied for each.
        is_shared = starts.shape == (*shape[:-2], 1, 2)
        starts = starts if is_shared else np.broadcast_to(starts, shape)
        return _allowed(_flat(starts), _flat(np.broadcast_to(ends, shape)), self.segments, radius).reshape(
            shape[:-1]
        )

    def entered(self, starts: Array, ends: Array) -> Array:
        """Whether moves (n, 2) cross a wall from its free side. A way out of a solid is never barred."""
        starts, ends = (np.ascontiguousarray(points.T, float) for points in (starts, ends))
        return _entered(starts, ends, self.segments)

    def best_waypoints(self, points: Array, goal: Array, waypoints: Array, onward: Array) -> Array:
        """For each point, (x, y, route length) of the waypoint in sight that leads soonest to its goal.

        `waypoints` is (goals, n, 2) and `onward` their distance to each goal. The length is infinite
        where none is in sight.
        """
        return _best_waypoints(_flat(points), goal.astype(np.int64), waypoints, onward, self.segments)


def ranges_to(segments: Array, origins: Array, angles: Array) -> Array:
    """(origins, angles): the distance along each ray to the first of the segments, or infinity."""
    ranges, rays = np.full(angles.shape, np.inf), np.exp(1j * angles)
    for ax, ay, bx, by in segments:
        # In each ray's own frame, it is the positive x axis.
        a, b = ((complex(x, y) - origins @ [1, 1j])[:, None] / rays for x, y in ((ax, ay), (bx, by)))
        with np.errstate(divide="ignore", invalid="ignore"):
            distance = a.real + (b.real - a.real) * a.imag / (a.imag - b.imag)
        ranges = np.where((a.imag * b.imag <= 0) & (distance > 0), np.minimum(ranges, distance), ranges)
    return ranges


def _flat(points: Array) -> Array:
    return np.array(points, dtype=np.float64, order="C").reshape(-1, 2)


@kernel
def _squared_gap(x: float, y: float, ax: float, ay: float, bx: float, by: float) -> float:
    dx, dy = bx - ax, by - ay
    share = min(1.0, max(0.0, ((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy + 1e-300)))
    return (ax + share * dx - x) ** 2 + (ay + share * dy - y) ** 2


@kernel
def _side(ax: float, ay: float, bx: float, by: float, x: float, y: float) -> float:
    """Positive to the left of the line from a to b."""
    return (bx - ax) * (y - ay) - (by - ay) * (x - ax)


@kernel
def _is_clear(x0: float, y0: float, x1: float, y1: float, segments: Array, radius: float) -> bool:
    left, right = min(x0, x1) - radius, max(x0, x1) + radius
    bottom, top = min(y0, y1) - radius, max(y0, y1) + radius
    for s in range(len(segments)):
        ax, ay, bx, by = segments[s, 0], segments[s, 1], segments[s, 2], segments[s, 3]
        if max(ax, bx) < left or min(ax, bx) > right or max(ay, by) < bottom or min(ay, by) > top:
            continue
        straddles = _side(x0, y0, x1, y1, ax, ay) * _side(x0, y0, x1, y1, bx, by) <= 0
        if straddles and _side(ax, ay, bx, by, x0, y0) * _side(ax, ay, bx, by, x1, y1) < 0:
            return False
        nearest = min(
            _squared_gap(x1, y1, ax, ay, bx, by),
            _squared_gap(ax, ay, x0, y0, x1, y1),
            _squared_gap(bx, by, x0, y0, x1, y1),
        )
        if nearest < min(radius * radius, _squared_gap(x0, y0, ax, ay, bx, by)) - 1e-12:
            return False
    return True


@parallel_kernel
def _clearances(points: Array, segments: Array, limit: float) -> Array:
    clearance = np.empty(len(points))
    for p in prange(len(points)):
        x, y, nearest = points[p, 0], points[p, 1], limit * limit
        for s in range(len(segments)):
            ax, ay, bx, by = segments[s, 0], segments[s, 1], segments[s, 2], segments[s, 3]
            if (
                min(ay, by) - limit < y < max(ay, by) + limit
                and min(ax, bx) - limit < x < max(ax, bx) + limit
            ):
                nearest = min(nearest, _squared_gap(x, y, ax, ay, bx, by))
        clearance[p] = np.sqrt(nearest)
    return clearance


@parallel_kernel
def _allowed(starts: Array, ends: Array, segments: Array, radius: float) -> Array:
    allowed, each = np.empty(len(ends), np.bool_), len(ends) // max(len(starts), 1)
    for start in prange(len(starts)):
        for p in range(start * each, (start + 1) * each):
            allowed[p] = _is_clear(
                starts[start, 0], starts[start, 1], ends[p, 0], ends[p, 1], segments, radius
            )
    return allowed


@kernel
def _extent(starts: Array, ends: Array) -> tuple[float, float]:
    least = most = starts[0]
    for p in range(len(starts)):
        least, most = min(least, min(starts[p], ends[p])), max(most, max(starts[p], ends[p]))
    return least, most


@parallel_kernel
def _entered(starts: Array, ends: Array, segments: Array) -> Array:
    """From (2, n) points."""
    entered = np.zeros(starts.shape[1], np.bool_)
    for batch in prange(-(-len(entered) // _BATCH)):
        # Particles of one person come together, so most walls can be ruled out for a batch at once.
        rows = slice(batch * _BATCH, (batch + 1) * _BATCH)
        x0, y0, x1, y1, own = starts[0, rows], starts[1, rows], ends[0, rows], ends[1, rows], entered[rows]
        (left, right), (bottom, top) = _extent(x0, x1), _extent(y0, y1)
        for s in range(len(segments)):
            ax, ay, bx, by = segments[s, 0], segments[s, 1], segments[s, 2], segments[s, 3]
            if max(ax, bx) < left or min(ax, bx) > right or max(ay, by) < bottom or min(ay, by) > top:
                continue
            for p in range(len(own)):
                move = x0[p], y0[p], x1[p], y1[p]
                crosses = (_side(ax, ay, bx, by, x0[p], y0[p]) > 0) & (
                    _side(ax, ay, bx, by, x1[p], y1[p]) <= 0
                )
                own[p] |= crosses & (_side(*move, ax, ay) * _side(*move, bx, by) <= 0)
    return entered


@kernel
def _find_waypoint(x: float, y: float, waypoints: Array, onward: Array, segments: Array, best: Array) -> None:
    best[0], best[1], best[2] = x, y, np.inf
    for w in range(len(waypoints)):
        leg = np.sqrt((waypoints[w, 0] - x) ** 2 + (waypoints[w, 1] - y) ** 2)
        # A corner that one stands on gives no direction, so look past it.
        passed = leg < 1e-6 and onward[w] > 0
        if leg + onward[w] < best[2] - 1e-9 and not passed:  # noqa: SIM102
            if _is_clear(x, y, waypoints[w, 0], waypoints[w, 1], segments, BODY_RADIUS):
                best[0], best[1], best[2] = waypoints[w, 0], waypoints[w, 1], leg + onward[w]


@parallel_kernel
def _best_waypoints(points: Array, goal: Array, waypoints: Array, onward: Array, segments: Array) -> Array:
    best = np.empty((len(points), 3))
    for p in prange(len(points)):
        _find_waypoint(points[p, 0], points[p, 1], waypoints[goal[p]], onward[goal[p]], segments, best[p])
    return best
