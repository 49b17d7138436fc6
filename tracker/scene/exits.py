"""The exits of a place, and the ways to them. Positions are complex, x + iy, in metres."""

from collections.abc import Mapping

import numpy as np
import shapely

from sim.common.kernels import Array
from sim.world.entrances import entrances_at
from sim.world.routes import Routes, standing_points
from sim.world.site import Site, polygon_of

_GOALS = 3  # In each exit, so that a wide one is aimed at along its width.


def as_points(places: Array) -> Array:
    return np.stack([places.real, places.imag], axis=-1)


class Exits:
    """Each exit has a few goals. `owners` is the index of each goal's exit."""

    def __init__(self, areas: Mapping[str, shapely.Polygon], floor: shapely.Geometry | None) -> None:
        """Routes go round whatever is not `floor`. With none, they are straight."""
        goals = {name: standing_points(own, floor or own.buffer(1), _GOALS) for name, own in areas.items()}
        self.names = [name for name, own in goals.items() if len(own)]
        self.areas = np.array([areas[name] for name in self.names], object)
        self.owners = np.repeat(np.arange(len(self.names)), [len(goals[name]) for name in self.names])
        points = np.vstack([np.empty((0, 2)), *goals.values()])
        self.goals, self.routes = points @ [1, 1j], Routes(floor, points) if len(points) else None
        self._has_walls = floor is not None
        self.labels = self.names  # They mean the same without a table of the exits.

    @classmethod
    def of(cls, site: Site | None, ends: Array, places: Array) -> "Exits":
        """The site's own, or else those where the `ends` of paths gather, among all the `places` seen."""
        floor = site.free_floor() if site else None
        if site and site.entrances():
            return cls(site.entrances(), floor)
        found = entrances_at(as_points(ends), shapely.multipoints(as_points(places))) if len(ends) else {}
        exits = cls({name: polygon_of(outline) for name, outline in found.items()}, floor)
        exits.labels = [f"near ({one.centroid.x:z.0f}, {one.centroid.y:z.0f})" for one in exits.areas]
        return exits

    def __len__(self) -> int:
        return len(self.names)

    def distances(self, places: Array) -> Array:
        """(n, exits): straight to the edge of each, m."""
        return np.asarray(shapely.distance(shapely.points(as_points(places))[:, None], self.areas))

    def ways(self, places: Array, goals: Array | None = None) -> tuple[Array, Array]:
        """The unit direction and the walking distance from each place to its goal, or (n, goals) to all."""
        if goals is None:
            places, goals = np.broadcast_arrays(places[:, None], np.arange(len(self.goals)))
        straight = self.goals[goals] - places
        angles, lengths = np.angle(straight), np.abs(straight)
        if self.routes and self._has_walls:  # A position that is measured inside a wall has no route.
            aims, routed = self.routes.lead(as_points(places), goals)
            angles, lengths = np.where(np.isnan(aims), (angles, lengths), (aims, routed))
        return np.exp(1j * angles), lengths
