"""Routes across a site whose gates may be passed one way only."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from sim.common.kernels import Array
from sim.world.routes import Routes, standing_points
from sim.world.site import Site
from sim.world.walls import Walls

# People make for a point this far before a lane, and are on their own again this far after it, m.
APRON = 0.4
_GOALS_A_ZONE = 12
_USUAL_SPEED = 1.34  # Weidmann's (1993) mean on the level, m/s.


@dataclass(frozen=True)
class Passage:
    """One way through one gate, or along one file of some stairs."""

    gate: str  # Passages of one name share a lane.
    entry: Array  # The middle of the lane's near end.
    forward: Array
    length: float
    service_time: float
    goal: int  # Of the point before the entry.
    open_times: tuple[tuple[float, float], ...] = ((-np.inf, np.inf),)  # s
    speed: float | None = None  # On stairs, that of a usual walker; on an escalator, everyone's, m/s.
    carries: bool = False  # Whether it is an escalator.

    def is_open(self, time: float) -> bool:
        return any(start <= time < end for start, end in self.open_times)

    def speed_of(self, free_speed: float) -> float:
        """In the lane, for someone with this speed on the level, m/s."""
        return (
            free_speed
            if self.speed is None
            else self.speed * (1 if self.carries else free_speed / _USUAL_SPEED)
        )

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
        for keys in (*_through_gates(site), *_along_stairs(site)):
            self.passages.append(passage := Passage(**keys, goal=len(goals)))
            goals.append(passage.entry - APRON * passage.forward)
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
            through[row] = passage.length * _USUAL_SPEED / passage.speed_of(_USUAL_SPEED) + 2 * APRON + beyond
        for row, passage in enumerate(self.passages):  # Floyd and Warshall's relaxation.
            through = np.minimum(through, through[:, passage.goal, None] + through[row])
        return through


def _through_gates(site: Site) -> Iterator[dict[str, Any]]:
    for name, gate in site.gates.items():
        for way, forward in (("forward", gate.forward), ("backward", -gate.forward)):
            if times := gate.opening_times(way):
                lane = {
                    "entry": gate.centre - forward * gate.length / 2,
                    "forward": forward,
                    "length": gate.length,
                }
                yield lane | {"gate": name, "service_time": gate.service_time, "open_times": times}


def _along_stairs(site: Site) -> Iterator[dict[str, Any]]:
    for name, flight in site.stairs.items():
        for (number, ends), way in product(enumerate(files := flight.files()), flight.ways):
            start, end = ends if way == "up" else ends[::-1]
            length = float(np.hypot(*(end - start)))
            lane = {
                "gate": f"{name}\n{number}",
                "entry": start,
                "forward": (end - start) / length,
                "length": length,
            }
            pace = {"speed": flight.speed(way), "carries": flight.type == "escalator"}
            yield lane | pace | {"service_time": len(files) / flight.flow(way)}
