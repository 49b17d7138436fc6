"""Where on a floor plan a camera would see someone."""

import numpy as np
import shapely

from sim.common.kernels import Array
from sim.world.camera import Camera
from sim.world.site import Site


def in_sight(camera: Camera, site: Site | None, points: Array, height: float) -> Array:
    """Whether the place `height` metres above each of (n, 2) is in the image, and behind no solid."""
    seen = camera.sees(np.column_stack([points, np.full(len(points), height)]))
    seen[seen] = is_unobstructed(camera.centre, site, points[seen], height)
    return seen


def is_unobstructed(camera: Array, site: Site | None, points: Array, height: float) -> Array:
    clear = np.ones(len(points), bool)
    for top in {solid.height for solid in site.solids() if solid.height > height} if site else ():
        assert site
        # Only the part of a ray that is below a solid's top can meet it. A camera may hang on a wall.
        share = min(0.98, (top - height) / max(camera[2] - height, 1e-9))
        rays = shapely.linestrings(np.stack([points, points + share * (camera[:2] - points)], 1))
        shapely.prepare(solids := site.solid_floor(above=top - 1e-9))
        clear &= ~shapely.intersects(solids, rays)
    return clear
