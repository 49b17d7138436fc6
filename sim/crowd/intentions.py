"""Each person's preferred speed and direction before a step, and when they stop or turn back."""

import numpy as np

from sim.common.kernels import Array
from sim.crowd.density import Crowding
from sim.crowd.groups import keep_together
from sim.dynamics.model import unit_vectors
from sim.world.network import Network

_CLEAR_OF_GATES, _CLEAR_OF_WALLS = 2.5, 0.6  # Nobody stops or turns back nearer than this, m.
_SIDESTEP = 0.25  # m
_BRISK = 1.7  # A runner slows to this for a gate or their goal, m/s.
_BRAKING_TIME = 1.2  # s


class Intentions:
    def __init__(self, network: Network, spacing: float) -> None:
        self._network, self._crowding = network, Crowding(network.routes.walls, spacing)
        self._gate_exits = np.array([complex(*passage.release) for passage in network.passages])

    def has_room(self, people: Array, positions: Array) -> Array:
        """Whether each is out of everyone's way, so that they may do as they like."""
        is_clear = self._network.routes.walls.clearance(positions, _CLEAR_OF_WALLS) >= _CLEAR_OF_WALLS
        gaps = np.abs((positions @ [1, 1j])[:, None] - self._gate_exits).min(axis=1, initial=np.inf)
        return is_clear & _is_clear_of_gates(people) & (gaps > _CLEAR_OF_GATES)

    def _may_keep_left(self, people: Array, positions: Array) -> Array:
        beside = positions + _SIDESTEP * unit_vectors(people["aim"] + np.pi / 2)
        return self._network.routes.walls.allow(positions, beside) & _is_clear_of_gates(people)

    def form(
        self, people: Array, rows: Array, positions: Array, time: float, has_goal: Array, step: Array
    ) -> None:
        """Of `rows`, whose aims are along their routes, and whose steps last `step` seconds.

        `paced` marks those whose motion model heeds a preferred speed and an aim.
        """
        speeds = people["free_speed"][rows]
        is_runner = speeds > 1.25 * _BRISK
        speeds[is_runner] = np.clip(
            people["to_go"][rows][is_runner] / _BRAKING_TIME, _BRISK, speeds[is_runner]
        )
        people["preferred_speed"][rows], people["rests"][rows] = speeds, False
        walking, density = rows[has_goal & ~people["passing"][rows]], np.zeros(len(people))
        density[walking], fastest, turn = self._crowding.ahead_of(walking, positions, people)
        stopping = (people["stop_at"][rows] <= time) & (people["stops_for"][rows] > 0)
        if turn.any() or stopping.any() or people["group_id"].any():
            has_room = self.has_room(people, positions)
            people["rests"][keep_together(people, rows, positions, density, has_room)] = True
            people["waited"][rows] += step * people["rests"][rows]
            people["aim"][walking] += turn * self._may_keep_left(people[walking], positions[walking])
            # A stop is put off by a time of its own, or all would be made where the room begins.
            may_stop = has_room[rows] | np.isinf(people["stop_at"][rows])
            put_off = rows[stopping & ~may_stop]
            people["stop_at"][put_off] = time + people["stops_for"][put_off]
            stopping &= may_stop
            people["stops_for"][rows] -= step * stopping
            people["rests"][rows] |= stopping
        people["preferred_speed"][walking] = np.minimum(people["preferred_speed"][walking], fastest)


def _is_clear_of_gates(people: Array) -> Array:
    return ~people["passing"] & ((people["passage"] < 0) | (people["to_go"] > _CLEAR_OF_GATES))
