"""Finding room for a person who enters."""

import numpy as np

from sim.common.kernels import Array
from sim.crowd.state import ROOM, SQUEEZE, positions_at
from sim.dynamics.floor_field import FloorField
from sim.dynamics.model import MotionModel
from sim.world.network import Network
from sim.world.site import Site, inside
from sim.world.walls import BODY_RADIUS

_TRIES = 30
_BESIDE = 1.0  # Companions appear within this of the first, along each axis, m.


class Entrances:
    def __init__(self, site: Site, network: Network, rng: np.random.Generator) -> None:
        self._rng, self._walls = rng, network.routes.walls
        self._areas = {name: site.zone(name).intersection(network.floor) for name in site.zones}

    def free_spot(
        self, zone: str, model: MotionModel, people: Array, time: float, *, near: Array | None, packed: bool
    ) -> Array | None:
        """A random place in the zone that is clear of walls and of everyone's present step.

        Those who are there from the start are `packed`: they stand closer if they must.
        """
        area, starts = self._areas[zone], positions_at(people, time)
        steps = positions_at(people, np.inf) - starts
        low, high = np.reshape(area.bounds, (2, 2))
        if near is not None:
            low, high = np.maximum(low, near - _BESIDE), np.minimum(high, near + _BESIDE)
        for room in (ROOM + 0.1, ROOM, ROOM, SQUEEZE)[: 4 if packed else 1]:
            spots = self._rng.uniform(np.minimum(low, high), high, (_TRIES, 2))
            if isinstance(model, FloorField):
                spots, room = model.centres_of(model.cells_of(spots)), 0.95 * model.cell
            for spot in spots[inside(area, spots) & (self._walls.clearance(spots, 1.0) > BODY_RADIUS)]:
                share = ((spot - starts) * steps).sum(axis=1) / ((steps**2).sum(axis=1) + 1e-12)
                nearest = starts + np.clip(share, 0, 1)[:, None] * steps
                if (np.hypot(*(nearest - spot).T) >= room).all():
                    return spot
        return None
