"""What a logit walker sees. docs/methods/motion-models.md gives each term as a formula.

Everything is worked out in the walker's own frame: x ahead, y to the left.
"""

from typing import Any

import numpy as np

from sim.common.kernels import Array, inner_kernel, parallel_kernel, prange, vector_kernel
from sim.dynamics.model import Surroundings, Walkers

_COS_75 = np.cos(np.radians(75))
_COS_20 = np.cos(np.radians(20))
FLOW_RANGE = 7  # Steps.
_LEADER_RANGE = 2.0  # m
_MOST_LEADERS = 12  # More than fit in that sector.
_SPACE_RANGE = 5.0  # m
_SPACE_HORIZON = 2.5  # s
_SPACE_RADIUS = 0.8  # m
_KEEP_LEFT = 0.15  # Oncoming people seem this far to the right, so that lanes form, m.
_BODY = 0.4  # m
_TIME_GAP = 1.0  # s
_WALKERS_A_TASK = 64
_LANES = 16

FEATURES = np.dtype(
    [
        ("speed", float),
        ("speeds", float, 3),
        ("turns", float, 5),
        ("flow", float, 5),
        ("avoid", float, 5),
        ("accept", float, 5),
        ("leader_distance", float),  # 0 with no leader.
        ("leader_angle", float, 5),  # Degrees.
        ("slower_count", np.int64),
        ("slower_speeds", float, _MOST_LEADERS),
        # The rest serves `logit-extended` alone.
        ("speed_deviation", float, 3),
        ("off_route", float, 5),
        ("space", float, 15),
        ("wall", float, 15),
        ("haste", float, 15),
    ]
)


def features_of(
    walkers: Walkers, surroundings: Surroundings, steps: tuple[Array, Array], step: float, *, extended: bool
) -> Array:
    features = np.empty(len(walkers), FEATURES)
    reach = np.maximum(FLOW_RANGE * walkers.speed * step, _SPACE_RANGE if extended else _LEADER_RANGE)
    neighbours = surroundings.neighbours_of(walkers, reach)
    own = (walkers.position, walkers.heading, walkers.speed, *steps)
    position, heading, speed, speeds, turns = (np.ascontiguousarray(values, float) for values in own)
    _describe(
        features,
        features.view(np.int64).reshape(len(walkers), FEATURES.itemsize // 8),
        position,
        heading,
        speed,
        speeds,
        turns,
        reach,
        neighbours.ranges,
        walkers.person.astype(np.int64),
        neighbours.table,
        neighbours.person,
        step,
        extended,
    )
    return features


@parallel_kernel
def _describe(
    features: Array,
    words: Array,
    position: Array,
    heading: Array,
    speed: Array,
    speeds: Array,
    turns: Array,
    reach: Array,
    ranges: Array,
    persons: Array,
    others: Array,
    other_persons: Array,
    step: float,
    extended: bool,
) -> None:
    """`words` is the memory of `features`, which is cleared where it is about to be used."""
    for task in prange(-(-len(features) // _WALKERS_A_TASK)):
        rows = slice(task * _WALKERS_A_TASK, (task + 1) * _WALKERS_A_TASK)
        walkers = position[rows], heading[rows], reach[rows], ranges[rows], persons[rows]
        _begin(features[rows], words[rows], speed[rows], speeds[rows], turns[rows])
        _look_round(
            features[rows],
            walkers,
            others,
            other_persons,
            step,
            extended,
            np.empty(((ranges[rows, 1] - ranges[rows, 0]).max() + 1, 6)),
            np.empty((7, _LANES)),
        )


@inner_kernel
def _begin(features: Array, words: Array, speed: Array, speeds: Array, turns: Array) -> None:
    for w in range(len(features)):
        for word in range(words.shape[1]):
            words[w, word] = 0
        f = features[w]
        f.speed = speed[w]
        for s in range(3):
            f.speeds[s] = speeds[w, s]
        for t in range(5):
            f.turns[t] = turns[w, t]


@inner_kernel
def _look_round(
    features: Array,
    walkers: Any,
    others: Array,
    other_persons: Array,
    step: float,
    extended: bool,
    near: Array,
    spare: Array,
) -> None:
    cos_turn, sin_turn = spare[0], spare[1]
    for w in range(len(features)):
        f = features[w]
        for t in range(5):
            if not w or f.turns[t] != features[w - 1].turns[t]:
                cos_turn[t], sin_turn[t] = np.cos(f.turns[t]), np.sin(f.turns[t])
        own = near[: _gather_neighbours(walkers, w, others, other_persons, extended, near)]
        _note_flow_and_crossings(f, own, cos_turn, sin_turn, step)
        _note_leaders(f, own)
        if extended:
            _note_crowding(f, own, cos_turn, sin_turn, step, spare[2:])


@inner_kernel
def _gather_neighbours(
    walkers: Any, w: int, others: Array, other_persons: Array, extended: bool, near: Array
) -> int:
    """Fill `near` with (x, y, cos θ, sin θ, speed, distance) of those in range and in sight. Count them."""
    position, heading, reach, ranges, persons = walkers
    cos, sin, count = np.cos(heading[w]), np.sin(heading[w]), np.uint64(0)
    widest = -0.25 if extended else _COS_75**2  # The cosine of the edge of sight, squared with its sign.
    # Everyone is written down and only those seen are counted, since a branch would be a coin toss.
    for k in range(np.uint64(ranges[w, 0]), np.uint64(ranges[w, 1])):
        dx, dy = others[k, 0] - position[w, 0], others[k, 1] - position[w, 1]
        squared, ahead = dx * dx + dy * dy, dx * cos + dy * sin
        near[count, 0], near[count, 1], near[count, 4], near[count, 5] = (
            ahead,
            dy * cos - dx * sin,
            k,
            squared,
        )
        is_seen = (squared > 0) & (squared < reach[w] ** 2) & (ahead * abs(ahead) >= widest * squared)
        count += np.uint64(is_seen & (other_persons[k] != persons[w]))
    for row in range(count):
        other = others[np.uint64(near[row, 4])]
        near[row, 2], near[row, 3] = other[2] * cos + other[3] * sin, other[3] * cos - other[2] * sin
        near[row, 4], near[row, 5] = other[4], np.sqrt(near[row, 5])
    return int(count)


@inner_kernel
def _neighbour(near: Array, k: int) -> tuple[float, float, float, float, float, float]:
    return near[k, 0], near[k, 1], near[k, 2], near[k, 3], near[k, 4], near[k, 5]


@inner_kernel
def _note_flow_and_crossings(f: Any, near: Array, cos_turn: Array, sin_turn: Array, step: float) -> None:
    for k in range(len(near)):
        x, y, cos, sin, other_speed, distance = _neighbour(near, k)
        if x <= _COS_75 * distance:
            continue
        with_flow = distance < FLOW_RANGE * f.speed * step and cos > _COS_75
        close = yields = False
        if distance < 5.25 * f.speed * step and abs(other_speed * sin) > 1e-9:
            other_arrival = -y / (other_speed * sin)
            own_arrival = (x + other_speed * cos * other_arrival) / f.speed
            close = other_arrival > 0 and abs(own_arrival - other_arrival) < 2
            yields = -(x * cos + y * sin) > _COS_75 * distance and own_arrival < other_arrival
        must_cross = sin * sin
        for t in range(5):
            cos_delta = cos * cos_turn[t] + sin * sin_turn[t]
            sin_delta = abs(sin * cos_turn[t] - cos * sin_turn[t])
            if with_flow and cos_delta > 0:
                f.flow[t] += cos_delta
            if close and yields:
                f.avoid[t] += must_cross * cos_delta + (1 - must_cross) * sin_delta if cos > 0 else sin_delta
            elif close:
                f.accept[t] += sin_delta if cos > 0 else (1 - must_cross) * sin_delta - must_cross * cos_delta


@inner_kernel
def _note_leaders(f: Any, near: Array) -> None:
    for k in range(len(near)):
        x, _, cos, sin, other_speed, distance = _neighbour(near, k)
        if distance < _LEADER_RANGE and x > _COS_20 * distance and cos > _COS_20:
            if f.leader_distance == 0 or distance < f.leader_distance:
                f.leader_distance, heading = distance, np.arctan2(sin, cos)
                for t in range(5):
                    f.leader_angle[t] = abs(np.degrees(heading - f.turns[t]))
            if other_speed < f.speed and f.slower_count < _MOST_LEADERS:
                f.slower_speeds[f.slower_count] = other_speed
                f.slower_count += 1


@vector_kernel
def _note_crowding(f: Any, near: Array, cos_turn: Array, sin_turn: Array, step: float, spare: Array) -> None:
    """How deeply and how soon each step, if kept up, would intrude on someone who is not behind.

    And by how much it is too fast for the gap to the person ahead.
    """
    # The steps side by side, padded for SIMD.
    along, across, speeds, space, haste = spare[0], spare[1], spare[2], spare[3], spare[4]
    for i in range(_LANES):
        space[i] = haste[i] = 0.0
        along[i], across[i], speeds[i] = cos_turn[i % 5], sin_turn[i % 5], f.speeds[i // 5 % 3]
    for k in range(len(near)):
        x, y, cos, sin, other_speed, distance = _neighbour(near, k)
        if distance >= _SPACE_RANGE:
            continue
        if cos < -0.5:
            y -= _KEEP_LEFT
        safe_speed = max(0.0, distance - _BODY) / _TIME_GAP
        for i in range(len(along)):
            ahead, aside = x * along[i] + y * across[i], y * along[i] - x * across[i]
            haste[i] = max(haste[i], speeds[i] - safe_speed if (ahead > 0) & (abs(aside) < _BODY) else 0.0)
            vx, vy = other_speed * cos - speeds[i] * along[i], other_speed * sin - speeds[i] * across[i]
            when = min(_SPACE_HORIZON, max(step / 2, -(x * vx + y * vy) / (vx * vx + vy * vy + 1e-12)))
            depth = max(0.0, 1 - ((x + vx * when) ** 2 + (y + vy * when) ** 2) / _SPACE_RADIUS**2)
            space[i] += depth * depth / (1 + when)
    for i in range(15):
        f.space[i], f.haste[i] = space[i], haste[i]
