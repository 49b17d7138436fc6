"""Routes across a site whose gates may be passed one way only."""

from dataclasses import dataclass

import numpy as np

from sim.common.kernels import Array
from sim.world.routes import Routes, standing_points
from sim.world.site import Site
from sim.world.walls import Walls

# People make for a point this far before a lane, and are on their own again this far after it, m.
APRON = 0.4
_GOALS_A_ZONE = 12


@dataclass(frozen=True)
class Passage:
    """One way through one gate."""

    gate: str
    entry: Array  # The middle of the lane's near end.
    forward: Array
    length: float
    service_time: float
    goal: int  # Of the point before the entry.

    @property
    def release(self) -> Array:
        return self.entry + (self.length + APRON) * self.forward

    def lane_coordinates(self, positions: Array) -> tuple[Array, Array]:
        """Distance past the entry, and to the left of the lane's middle."""
        offset = positions - self.entry
        return offset @ self.forward, offset @ np.array([-self.forward[1], self.forward[0]])


class Network:
    """Goals in every zone and before every gate. Routes treat gates as shut; passages lead through them."""

    def __init__(self, site: Site) -> None:
        self.floor = site.free_floor(gates_open=False)
        self.open_walls = Walls(site.free_floor())
        goals: list[Array] = []
        self.zone_goals: dict[str, Array] = {}
        for name in site.zones:
            points = standing_points(site.zone(name), self.floor, _GOALS_A_ZONE)
            self.zone_goals[name] = len(goals) + np.arange(len(points))
            goals += list(points)
        self.passages: list[Passage] = []
        for name, gate in site.gates.items():
            for sign in {"forward": [1], "backward": [-1], "both": [1, -1]}[gate.direction]:
                forward = sign * gate.forward
                entry = gate.centre - forward * gate.length / 2
                self.passages.append(
                    Passage(name, entry, forward, gate.length, gate.service_time, len(goals))
                )
                goals.append(entry - APRON * forward)
        self.routes = Routes(self.floor, np.array(goals))
        self.passage_goals = np.array([passage.goal for passage in self.passages], dtype=np.int64)
        self._through = self._distances_through_passages()

    def distances(self, positions: Array, goal: Array) -> tuple[Array, Array, Array]:
        """To each one's goal without any gate (n,); to each passage (n, p); and from there on (n, p)."""
        spread = np.repeat(positions[:, None], len(self.passages), axis=1)
        to_passages = self.routes.distance(spread, self.passage_goals)
        return self.routes.distance(positions, goal), to_passages, self._through[:, goal].T

    def reachable_goals(self, position: Array, zone: str) -> Array:
        goals = self.zone_goals[zone]
        direct, to_passages, onward = self.distances(np.tile(position, (len(goals), 1)), goals)
        return goals[np.isfinite(direct) | np.isfinite(to_passages + onward).any(axis=1)]

    def _distances_through_passages(self) -> Array:
        """(passages, goals): from before a passage, through it and any later ones, to a goal."""
        count = len(self.routes.goals)
        through = np.empty((len(self.passages), count))
        for row, passage in enumerate(self.passages):
            beyond = self.routes.distance(np.tile(passage.release, (count, 1)), np.arange(count))
            through[row] = passage.length + 2 * APRON + beyond
        for row, passage in enumerate(self.passages):  # Floyd and Warshall's relaxation.
            through = np.minimum(through, through[:, passage.goal, None] + through[row])
        return through
