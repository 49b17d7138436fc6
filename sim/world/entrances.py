"""The entrances of a place, from where paths begin and end."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from sim.common.clusters import clusters_of
from sim.common.kernels import Array
from sim.world.site import Point

_MOST_ZONES = 12
_LEAST_SHARE, _FEWEST_ENDS = 0.025, 3  # Of the paths' ends, to make a zone.
_ZONE_SIZE = 0.06  # Reach of a count of ends, as a share of the floor's longer side.
_LEAST_REACH = 1.5  # m
_AS_BUSY = 0.4
_SAMPLE = 2_000


def entrances_at(ends: Array, floor: shapely.Geometry) -> dict[str, tuple[Point, ...]]:
    """Boxes round the places where most of the `ends` (n, 2) lie, by name and the busiest first, m."""
    ends = ends[:: len(ends) // _SAMPLE + 1]
    half = max(_LEAST_REACH, _ZONE_SIZE * np.ptp(np.reshape(floor.bounds, (2, 2)), axis=0).max())
    fewest = max(_FEWEST_ENDS, _LEAST_SHARE * len(ends))
    zones: dict[str, tuple[Point, ...]] = {}
    while len(ends) and len(zones) < _MOST_ZONES:
        counts = KDTree(ends).query_ball_point(ends, half, p=np.inf, return_length=True)
        if counts.max() < fewest:
            break
        # A wide entrance is one zone for as far as it stays about as busy.
        busy = np.flatnonzero(counts >= _AS_BUSY * counts.max())
        labels = clusters_of(ends[busy], half / 2)
        core = ends[busy[labels == labels[counts[busy].argmax()]]]
        member = KDTree(core).query(ends)[0] <= half / 2
        (left, bottom), (right, top) = ends[member].min(axis=0) - 0.1, ends[member].max(axis=0) + 0.1
        zones[f"end {chr(ord('A') + len(zones))}"], ends = ((left, bottom), (right, top)), ends[~member]
    return zones
