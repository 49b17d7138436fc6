"""The depth that a camera would measure if it saw nothing but the site's floor plan."""

import numpy as np
import shapely

from sim.common.kernels import Array, kernel
from sim.world.camera import Camera
from sim.world.site import Site

_NEAREST = 0.05  # m


class SiteDepth:
    def __init__(self, site: Site | None) -> None:
        """Without a site there is only the floor."""
        solids = site.solids() if site else []
        rings = [
            [shapely.get_coordinates(ring) for ring in shapely.get_rings(one.footprint)] for one in solids
        ]
        edges = [np.vstack([np.hstack([ring[:-1], ring[1:]]) for ring in own]) for own in rings]
        self._edges = np.vstack([np.empty((0, 4)), *edges])
        self._starts = np.cumsum([0, *map(len, edges)])
        self._heights = np.array([solid.height for solid in solids], float)
        bounds = np.reshape([solid.footprint.bounds for solid in solids], (-1, 4))
        self._corners = np.stack(
            [
                np.column_stack([bounds[:, x], bounds[:, y], self._heights * top])
                for x in (0, 2)
                for y in (1, 3)
                for top in (0, 1)
            ],
            axis=1,
        )

    @property
    def has_solids(self) -> bool:
        return bool(len(self._heights))

    def inverse_depth(self, camera: Camera) -> Array:
        """(height, width), 1/m. It is 0 where a ray meets nothing."""
        rays, size = camera.pixel_rays(), [camera.width, camera.height]
        inverse = np.maximum(-rays[..., 2] / camera.centre[2], 0)
        pixels = camera.project(self._corners)
        is_ahead = pixels[..., 2] > _NEAREST
        boxes = np.hstack([pixels[..., :2].min(axis=1), pixels[..., :2].max(axis=1) + 2])
        boxes[~is_ahead.all(axis=1)] = 0, 0, *size
        boxes[~is_ahead.any(axis=1)] = 0
        boxes = np.clip(boxes, 0, size * 2).astype(np.int64)
        _draw(inverse, rays, camera.centre, self._edges, self._starts, self._heights, boxes)
        return inverse


@kernel
def _draw(
    inverse: Array, rays: Array, centre: Array, edges: Array, starts: Array, heights: Array, boxes: Array
) -> None:
    for solid, (left, top, right, bottom) in enumerate(boxes):
        for row in range(top, bottom):
            for column in range(left, right):
                dx, dy, dz = rays[row, column, 0], rays[row, column, 1], rays[row, column, 2]
                at_top, nearest, beyond = (heights[solid] - centre[2]) / dz, np.inf, 0
                for edge in range(starts[solid], starts[solid + 1]):
                    x, y = edges[edge, 0] - centre[0], edges[edge, 1] - centre[1]
                    ex, ey = edges[edge, 2] - edges[edge, 0], edges[edge, 3] - edges[edge, 1]
                    per_cross = 1 / (dx * ey - dy * ex)
                    depth, along = (x * ey - y * ex) * per_cross, (x * dy - y * dx) * per_cross
                    if 0 <= along < 1 and depth > _NEAREST:
                        beyond += depth > at_top
                        if centre[2] + depth * dz <= heights[solid]:
                            nearest = min(nearest, depth)
                # The ray is over the footprint at the top's height if it leaves it once more than it enters.
                if beyond % 2 and at_top > _NEAREST:
                    nearest = min(nearest, at_top)
                inverse[row, column] = max(inverse[row, column], 1 / nearest)
