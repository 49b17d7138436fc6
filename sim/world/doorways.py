"""Which entrance a path came from or goes to, when it is seen only inside the tracking area."""

import numpy as np
import shapely

from sim.common.kernels import Array
from sim.world.routes import Routes, standing_points
from sim.world.site import Site, inside
from sim.world.walls import BODY_RADIUS

_REACH = 1.2  # m
_GOALS_A_ZONE = 6


class Doorways:
    def __init__(self, site: Site, edge: float = _REACH) -> None:
        """A path that ends within `edge` of the tracking area's edge may be leaving it, m."""
        self._zones, floor, tracked = site.entrances(), site.free_floor(), site.tracked_floor()
        self.names = list(self._zones)
        self._beyond = floor.buffer(-BODY_RADIUS).difference(tracked).buffer(edge)
        outer = {
            index: zone
            for index, zone in enumerate(self._zones.values())
            if not tracked.contains(zone.centroid)
        }
        goals = [standing_points(zone, floor, _GOALS_A_ZONE) for zone in outer.values()]
        self._zone_of_goal = np.repeat(list(outer), [len(own) for own in goals]).astype(int)
        self._routes = Routes(floor, np.vstack([np.empty((0, 2)), *goals]))
        self._room = floor.buffer(-BODY_RADIUS - 0.02)

    def zones_at(self, ends: Array, inner: Array) -> Array:
        """For paths that run from `inner` to `ends` (n, 2): the index of the zone that each leads to, or -1.

        It is the zone at the end, or at the tracking area's edge the one that the last stretch serves best.
        """
        found, points = np.full(len(ends), -1), shapely.points(ends)
        for index, zone in sorted(enumerate(self._zones.values()), key=lambda pair: -pair[1].area):
            found[shapely.dwithin(zone, points, _REACH)] = index
        rows = np.flatnonzero((found < 0) & inside(self._beyond, ends))
        if len(rows) and len(self._zone_of_goal):
            left, before = (self._distances(own[rows]) for own in (ends, inner))
            with np.errstate(invalid="ignore"):
                # Every step towards a zone shortens the way there by its own length. Nearness settles a tie.
                cost = np.nan_to_num(left - before + 0.02 * left, nan=np.inf)
            best = cost.argmin(axis=1)
            heads_there = (left - before)[np.arange(len(rows)), best] <= 0
            found[rows] = np.where(heads_there & np.isfinite(cost.min(axis=1)), self._zone_of_goal[best], -1)
        return found

    def _distances(self, points: Array) -> Array:
        """(points, goals). A measured point may lie in a wall, and then counts as beside it."""
        if not self._room.is_empty:
            points = shapely.get_coordinates(shapely.shortest_line(self._room, shapely.points(points)))[::2]
        goals = np.arange(len(self._zone_of_goal))
        return self._routes.distance(np.repeat(points[:, None], len(goals), axis=1), goals)
