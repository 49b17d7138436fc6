"""Where the site lets people come and go."""

import shapely

from sim.world.site import Site

_DOORSTEP = 0.8  # m


def door_floor(site: Site) -> shapely.Geometry:
    """In or beside an entrance, or the free floor outside the tracking area."""
    beyond = site.free_floor().difference(site.tracked_floor().buffer(1e-3))
    return shapely.union_all([beyond, *site.entrances().values()]).buffer(_DOORSTEP)
