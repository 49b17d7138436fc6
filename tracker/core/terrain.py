"""What the floor plan means to particles: walls that stop them, and routes to their goals."""

import numpy as np

from sim.common.kernels import Array
from sim.world.routes import Routes, standing_points
from sim.world.site import Site
from sim.world.walls import Walls
from tracker.core.tracks import FLOOR

WALL_MARGIN = 0.08  # How near a wall a particle may come, m.


class Terrain:
    def __init__(self, site: Site | None, *, has_walls: bool, has_goals: bool) -> None:
        self.walls, self._barriers = Walls(), Walls()
        self.routes: Routes | None = None
        if site is None:
            return
        floor = site.free_floor()
        if has_walls:
            self.walls = Walls(floor)
            self._barriers = Walls(floor.buffer(-WALL_MARGIN, join_style="mitre"))
        if has_goals:
            # Where someone is going is a hidden state: any of the site's zones.
            goals = [point for name in site.zones for point in standing_points(site.zone(name), floor, 3)]
            self.routes = Routes(floor, np.array(goals)) if goals else None

    def stop_at_walls(self, starts: Array, particles: Array) -> None:
        """Put back the particles (n, STATE_SIZE) whose way from `starts` (n, 2) leads into a wall."""
        if len(self._barriers.segments):
            stopped = np.flatnonzero(self._barriers.entered(starts, particles[:, FLOOR]))
            particles[stopped, FLOOR] = starts[stopped]
