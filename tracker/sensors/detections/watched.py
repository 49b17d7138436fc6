"""The floor that a detector watches, learned from where it has found anything.

Without it, the track of someone who has walked out of view lives on, and takes over whoever comes in next.
"""

import numpy as np
import shapely

from sim.common.kernels import Array
from sim.world.site import inside

_ENOUGH = 300  # Detections, before which nothing is known.
_BEYOND = 0.15  # The view reaches this far past the outermost detections, m.


class WatchedFloor:
    def __init__(self, stated: shapely.Geometry | None) -> None:
        self._stated, self._hull, self._count = stated, shapely.MultiPoint(), 0

    def add(self, points: Array) -> None:
        self._count += len(points)
        if len(beyond := points[~shapely.intersects_xy(self._hull, *points.T)]):
            corners = np.vstack([shapely.get_coordinates(self._hull), beyond])
            self._hull = shapely.convex_hull(shapely.multipoints(corners))
            shapely.prepare(self._hull)

    def margin(self, centres: Array) -> Array:
        """How far each of (n, 3) centres is inside it, m."""
        margins = np.full(len(centres), np.inf)
        if self._stated is not None:
            distances = shapely.distance(self._stated.boundary, shapely.points(centres[:, :2]))
            margins = np.where(inside(self._stated, centres), distances, -distances)
        if self._count >= _ENOUGH:
            # The outermost detections may be where people turn round, so nobody within them is at an edge.
            rows = np.flatnonzero(~shapely.intersects_xy(self._hull, *centres[:, :2].T))
            beyond = shapely.distance(self._hull, shapely.points(centres[rows, :2])) - _BEYOND
            margins[rows] = np.minimum(margins[rows], np.where(beyond > 0, -beyond, np.inf))
        return margins
