"""Shortest walking routes, from a visibility graph over the corners of the free floor."""

from itertools import pairwise

import numpy as np
import shapely
from scipy.sparse.csgraph import shortest_path

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.world.site import inside
from sim.world.walls import BODY_RADIUS, Walls, rings_of

# A route rounds a corner at the first of these distances that the walls opposite leave room for, m.
_CORNER_OFFSETS = np.linspace(0.55, 0.25, 7)
MAX_ROUTE_CORNERS = 5_000  # Every pair of them is a possible leg.
_GRID, _OPEN = 0.1, 100.0  # m
_MOST_CELLS = 20_000_000
_SHARP_CORNER = np.radians(100)


class Routes:
    """Walking distance and direction from anywhere to each of a fixed set of goal points."""

    def __init__(self, floor: shapely.Geometry | None, goals: Array) -> None:
        """With no `floor`, nothing is in the way for 100 m round the goals (n, 2)."""
        floor = floor or shapely.multipoints(goals).buffer(_OPEN).envelope
        self.walls = Walls(floor)
        self.goals = np.asarray(goals, dtype=float).reshape(-1, 2)
        corners = _corner_waypoints(floor, self.walls)
        if len(corners) > MAX_ROUTE_CORNERS:
            raise InputError(
                f"site: has {len(corners):,} corners to walk round, over the limit of {MAX_ROUTE_CORNERS:,}. "
                "A pillar has 16. Draw fewer, or square ones as short walls."
            )
        onward = np.zeros((len(self.goals), len(corners) + 1))
        if len(corners):
            between = shortest_path(self._legs(corners, corners), directed=False)
            for goal, last_legs in enumerate(self._legs(self.goals, corners)):
                onward[goal, 1:] = (between + last_legs).min(axis=1)
        waypoints = np.concatenate([self.goals[:, None], np.tile(corners, (len(self.goals), 1, 1))], axis=1)
        # With the waypoints nearest the goal first, most later ones fail on length before any wall test.
        order = np.argsort(onward, axis=1, kind="stable")
        self._onward = np.take_along_axis(onward, order, axis=1)
        self._corner, self._extent = (
            np.array(floor.bounds[:2]),
            np.ptp(np.reshape(floor.bounds, (2, 2)), axis=0),
        )
        self._remembered: Array | None = None
        self._waypoints = np.take_along_axis(waypoints, order[..., None], axis=1)

    def lead(self, points: Array, goal: Array) -> tuple[Array, Array]:
        """Direction to walk and distance to go from points (..., 2); NaN and infinity with no route."""
        shape = points.shape[:-1]
        goal = np.broadcast_to(goal, shape).ravel()
        best = self.walls.best_waypoints(points, goal, self._waypoints, self._onward).reshape(*shape, 3)
        aim = np.arctan2(best[..., 1] - points[..., 1], best[..., 0] - points[..., 0])
        return np.where(np.isfinite(best[..., 2]), aim, np.nan), best[..., 2]

    def distance(self, points: Array, goal: Array) -> Array:
        return self.lead(points, goal)[1]

    def rough_distance(self, points: Array, goal: Array) -> Array:
        """`distance` from the middle of each point's grid cell, worked out once, for clouds of particles."""
        side = max(_GRID, np.sqrt(self._extent.prod() * len(self.goals) / _MOST_CELLS))
        if self._remembered is None:
            self._remembered = np.full(
                (len(self.goals), *(self._extent // side + 1).astype(int)), -1, np.float32
            )
        shape = self._remembered.shape
        cells = ((points - self._corner) / side).astype(np.int64)
        index = np.ravel_multi_index((goal, cells[..., 0], cells[..., 1]), shape, mode="clip")
        table = self._remembered.ravel()
        if len(new := np.unique(index[table[index] < 0])):
            goals, *position = np.unravel_index(new, shape)
            table[new] = self.distance(self._corner + (np.column_stack(position) + 0.5) * side, goals)
        return table[index]

    def _legs(self, starts: Array, ends: Array) -> Array:
        length = np.linalg.norm(starts[:, None] - ends, axis=-1)
        return np.where(self.walls.allow(starts[:, None], ends), np.maximum(length, 1e-6), np.inf)


def _corner_waypoints(floor: shapely.Geometry, walls: Walls) -> Array:
    corners, outwards = [], []
    for ring in rings_of(floor):
        edges = np.diff(ring, axis=0)
        angles = np.arctan2(edges[:, 1], edges[:, 0])
        for corner, (before, after) in zip(ring, pairwise([angles[-1], *angles]), strict=False):
            right_turn = (before - after + np.pi) % (2 * np.pi) - np.pi
            if right_turn > 1e-6:
                for share in (0.25, 0.75) if right_turn > _SHARP_CORNER else (0.5,):
                    corners.append(corner)
                    outwards.append(before + np.pi / 2 - share * right_turn)
    if not corners:
        return np.empty((0, 2))
    directions = np.column_stack([np.cos(outwards), np.sin(outwards)])
    tried = np.array(corners)[:, None] + _CORNER_OFFSETS[:, None] * directions[:, None]
    clearance = walls.clearance(tried) * inside(floor, tried)
    roomy = clearance >= 0.98 * _CORNER_OFFSETS
    chosen = np.where(roomy.any(axis=1), roomy.argmax(axis=1), clearance.argmax(axis=1))
    rows = np.arange(len(tried))
    return tried[rows, chosen][clearance[rows, chosen] >= BODY_RADIUS]


def standing_points(area: shapely.Geometry, floor: shapely.Geometry, count: int) -> Array:
    """Up to about `count` points spread over the part of an area where a person can stand."""
    room = area.intersection(floor.buffer(-BODY_RADIUS))
    if room.area == 0:
        return np.empty((0, 2))
    left, bottom, right, top = area.bounds
    spacing = max(0.5, np.sqrt(room.area / count))
    axes = []
    for low, high in ((left, right), (bottom, top)):
        cells = int(np.clip((high - low) // spacing, 1, count))
        axes.append(low + (np.arange(cells) + 0.5) * (high - low) / cells)
    grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
    points = grid[inside(room, grid)]
    return points if len(points) else shapely.get_coordinates(room.representative_point())
