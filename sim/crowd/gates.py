"""Choosing a gate, queueing for it and walking through it.

A lane leaves a few centimetres of play, which no model's step hits reliably. So from just before the lane
until just after it people are guided along its middle, and those steps count as forced.
"""

import numpy as np

from sim.common.kernels import Array
from sim.crowd.state import INSISTS_AFTER, ROOM, commit, first_clear_steps, positions_at
from sim.world.network import APRON, Network, Passage

_FUNNEL = 1.7  # Guidance starts this far from the entry, m.
_CLAIM_RANGE = 3.5  # A two-way gate is held for whoever comes this near first, m.
_SWITCHING_COST = 0.7  # Another gate must be this much better to be worth a change of mind, m.
_ONCOMING = 1.5  # Cost of each person who wants the same gate from the other side, m.
_HELD = 15.0  # Cost of a gate that is held for the other side, m.
_CLOSED = 1000.0  # Cost of one that is closed. People wait before it only if no other is open, m.
_HABIT = 1.5  # Advantage of the gate that someone usually takes, until they are held up, m.
_LONGEST_WAIT = 6.0  # After this, the other side stops claiming the gate, s.
_SPEED_FACTORS = np.array([1.0, 0.85, 0.7, 0.55, 0.4, 0.25, 0.12])
_MOMENT = 1e-6  # s
_TOP_GAIN = 0.6  # Speed gained in one step, m/s.


class Gates:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.passages = network.passages
        names = np.array([passage.gate for passage in self.passages])
        self._opposed = (names[:, None] == names) & ~np.eye(len(names), dtype=bool)
        self._service_times = np.array([passage.service_time for passage in self.passages])
        self._free_at = dict.fromkeys(names.tolist(), -np.inf)
        self._names, self._is_closed = names, np.zeros(len(names), bool)
        self.used_by: dict[int, str] = {}  # The first gate that each person entered.

    def choose(self, people: Array, rows: Array, time: float) -> None:
        """Set the next goal of `rows`: their destination, or the gate that gets them there soonest."""
        self._is_closed = np.array([not passage.is_open(time) for passage in self.passages], bool)
        self._release(people, rows, time)
        rows = rows[~people["passing"][rows]]
        positions = positions_at(people.take(rows), time)
        direct, to_passages, onward = self.network.distances(positions, people["last_goal"][rows])
        gated = np.isfinite(to_passages + onward).any(axis=1)
        self._head_for(people, rows[~gated], -1, direct[~gated])
        # One at a time, so that each sees the queues that the others have just joined.
        for turn in np.flatnonzero(gated):
            row = rows[turn]
            cost = to_passages[turn] + onward[turn] + self._queueing_costs(people, row, to_passages[turn])
            best = int(cost.argmin())
            if direct[turn] <= cost[best]:
                self._head_for(people, row, -1, direct[turn])
            else:
                self._head_for(people, row, best, to_passages[turn, best])
                self._approach(people, row, positions[turn])
        aim, _ = self.network.routes.lead(positions, people["goal"][rows])
        people["aim"][rows] = np.where(np.isnan(aim), people["aim"][rows], aim)

    def passage_named(self, gate: str) -> int:
        """One of a gate's passages, or -1."""
        return next((index for index, one in enumerate(self.passages) if one.gate == gate), -1)

    def kept_waiting(self, people: Array) -> Array:
        """Who stands back, because their gate is in use from the other side."""
        near = (people["passage"] >= 0) & (people["to_go"] < _CLAIM_RANGE)
        return near & ~people["claims"]

    def clear_mouths(self, people: Array, time: float, away: Array) -> Array:
        """Find who is next at each lane, and add to `away` whoever hems them in. Returns those next."""
        positions, next_in = positions_at(people, time), []
        for index, passage in enumerate(self.passages):
            progress = _progress(passage, positions)
            queue = np.flatnonzero((people["passage"] == index) & people["passing"] & (progress <= 0))
            if len(queue):
                next_in.append(first := queue[progress[queue].argmax()])
                if people["delay"][first] > INSISTS_AFTER + passage.service_time:
                    # Someone bound for another gate may be cornered in this one's mouth too.
                    near = np.union1d(queue, np.flatnonzero(~people["passing"] & (progress < 0)))
                    crowding = near[(near != first) & (progress[near] > progress[first] - 1.5 * ROOM)]
                    away[crowding] = (positions[crowding] - passage.entry) / -progress[crowding, None]
        return np.array(next_in, dtype=np.int64)

    def guide(self, people: Array, rows: Array, time: float, until: float) -> None:
        """Step those of `rows`, who are all passing a gate, from the front of each queue to the back."""
        positions = positions_at(people.take(rows), time)
        queues = [self.passages[index] for index in people["passage"][rows]]
        progress = [_progress(passage, position) for passage, position in zip(queues, positions, strict=True)]
        ahead: dict[str, float] = {}
        for turn in np.argsort(progress)[::-1]:
            row, passage, position = rows[turn : turn + 1], queues[turn], positions[turn]
            speed = min(people["preferred_speed"][row[0]], np.hypot(*people["velocity"][row[0]]) + _TOP_GAIN)
            if passage.speed and progress[turn] > -APRON:
                speed = passage.speed_of(people["free_speed"][row[0]])
            velocity = _lane_steps(passage, position, speed, until - time)
            wanted = velocity[0].copy()
            # Whoever would come too early slows just enough, so that a queue is served without a pause.
            free_at = self._free_at[passage.gate] + _MOMENT if passage.is_open(time) else np.inf
            is_early = (enters_at := _entry_times(passage, position, velocity, time, until)) < free_at
            velocity[is_early] *= (enters_at[is_early, None] - time) / (free_at - time)
            ends = position + velocity * (until - time)
            # Keeping each one's turn stops two people from wedging in the mouth of the lane.
            in_turn = _progress(passage, ends) <= ahead.get(passage.gate, np.inf) - ROOM
            allowed = in_turn & self.network.open_walls.allow(position, ends)
            rank = np.where(allowed, np.arange(len(velocity), dtype=float), np.inf)
            taken, _ = first_clear_steps(people, row, velocity[None], rank[None], time, until)
            commit(people, row, taken, time, until)
            people["aim"][row] = np.arctan2(*wanted[::-1])
            people["to_go"][row] = -_progress(passage, position + taken[0] * (until - time)) - APRON
            ahead[passage.gate] = -people["to_go"][row[0]] - APRON
            if np.isfinite(entered_at := _entry_times(passage, position, taken, time, until)[0]):
                self._free_at[passage.gate] = entered_at + passage.service_time
                if not passage.speed:
                    self.used_by.setdefault(int(people["id"][row[0]]), passage.gate)

    def _release(self, people: Array, rows: Array, time: float) -> None:
        rows = rows[people["passing"][rows]]
        for row, position in zip(rows, positions_at(people.take(rows), time), strict=True):
            passage = self.passages[people["passage"][row]]
            along, _ = passage.lane_coordinates(position)
            if along > passage.length + APRON / 2:
                self._head_for(people, row, -1, np.inf)
                people["passing"][row] = False
            elif along < -APRON / 2 or (along <= 0 and not passage.is_open(time)):
                people["passing"][row] = False  # They may still change their mind, or be pushed aside.

    def _head_for(self, people: Array, rows: Array, passage: int, distance: Array | float) -> None:
        people["claims"][rows] &= people["passage"][rows] == passage
        people["passage"][rows], people["to_go"][rows] = passage, distance
        people["goal"][rows] = people["last_goal"][rows] if passage < 0 else self.passages[passage].goal

    def _queueing_costs(self, people: Array, row: int, distances: Array) -> Array:
        """What waiting at each passage would cost, as a distance."""
        wants = people["passage"][:, None] == np.arange(len(self.passages))
        wants[row] = False
        queue = (wants & (people["to_go"][:, None] < distances) & (people["to_go"][:, None] > -APRON)).sum(
            axis=0
        )
        waiting = queue * self._service_times * people["preferred_speed"][row]
        # A queue that clears while one walks up to it still deters a little.
        cost = np.maximum(waiting - distances, 0) + 0.4 * waiting
        cost += _ONCOMING * (self._opposed @ wants.sum(axis=0))
        cost += _HELD * (self._opposed @ (wants & people["claims"][:, None]).any(axis=0))
        cost += _CLOSED * self._is_closed
        if (usual := people["usual_passage"][row]) >= 0 and people["delay"][row] < INSISTS_AFTER:
            cost -= _HABIT * (self._names == self._names[usual])
        if people["passage"][row] >= 0:
            cost[people["passage"][row]] -= _SWITCHING_COST
        return cost

    def _approach(self, people: Array, row: int, position: Array) -> None:
        index = people["passage"][row]
        passage = self.passages[index]
        if self._is_closed[index]:
            people["claims"][row] = False
        elif people["to_go"][row] < _CLAIM_RANGE and not people["claims"][row]:
            facing = np.isin(people["passage"], np.flatnonzero(self._opposed[index]))
            overdue = (people["delay"] > _LONGEST_WAIT) & (people["id"] < people["id"][row])
            people["claims"][row] = not (
                facing & (people["claims"] | overdue & self.kept_waiting(people))
            ).any()
        along, left = passage.lane_coordinates(position)
        in_funnel = np.hypot(along, left) < _FUNNEL and abs(left) < 0.15 - along
        in_sight = people["to_go"][row] < _FUNNEL
        people["passing"][row] = people["claims"][row] and in_funnel and in_sight


def _progress(passage: Passage, positions: Array) -> Array:
    """Distance past the entry; before it, minus the straight distance to it."""
    along, left = passage.lane_coordinates(positions)
    return np.where(along > 0, along, -np.hypot(along, left))


def _lane_steps(passage: Passage, position: Array, speed: float, dt: float) -> Array:
    """Velocities towards and along the middle of the lane, the most wanted first."""
    along, left = passage.lane_coordinates(position)
    lengths = _SPEED_FACTORS * speed * dt
    onto_middle = along + np.sqrt(np.maximum(lengths**2 - left**2, 0))
    targets = np.column_stack([np.maximum(onto_middle, -0.1), np.maximum(onto_middle, -APRON), onto_middle])
    offsets = passage.entry + targets[..., None] * passage.forward - position
    directions = offsets / np.maximum(np.linalg.norm(offsets, axis=-1, keepdims=True), 1e-9)
    return (directions * lengths[:, None, None] / dt).reshape(-1, 2)


def _entry_times(passage: Passage, position: Array, velocity: Array, time: float, until: float) -> Array:
    """When each step would carry someone into the lane; NaN if it would not."""
    along, _ = passage.lane_coordinates(position)
    with np.errstate(divide="ignore", invalid="ignore"):
        delay = -along / (velocity @ passage.forward)
    return np.where((along <= 0) & (delay >= 0) & (time + delay < until), time + delay, np.nan)
