"""What the floor plan means to particles: walls that stop them."""

import numpy as np

from sim.common.kernels import Array
from sim.world.site import Site
from sim.world.walls import Walls
from tracker.core.tracks import FLOOR

WALL_MARGIN = 0.08  # How near a wall a particle may come, m.


class Terrain:
    def __init__(self, site: Site | None, *, has_walls: bool) -> None:
        self.walls, self._barriers = Walls(), Walls()
        if site and has_walls:
            floor = site.free_floor()
            self.walls = Walls(floor)
            self._barriers = Walls(floor.buffer(-WALL_MARGIN, join_style="mitre"))

    def stop_at_walls(self, starts: Array, particles: Array) -> None:
        """Put back the particles (n, STATE_SIZE) whose way from `starts` (n, 2) leads into a wall."""
        if len(self._barriers.segments):
            stopped = np.flatnonzero(self._barriers.entered(starts, particles[:, FLOOR]))
            particles[stopped, FLOOR] = starts[stopped]
