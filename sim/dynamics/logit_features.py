"""What a logit walker sees. docs/motion-models.md gives each term as a formula.

Everything is worked out in the walker's own frame: x ahead, y to the left.
"""

from typing import Any

import numpy as np

from sim.common.kernels import Array, kernel, parallel_kernel, prange, vector_kernel
from sim.common.strips import strips
from sim.dynamics.model import Walkers
from sim.dynamics.step_choice import neighbour_table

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
_WALKERS_A_TASK = 32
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
        ("off_pace", float, 3),
        ("off_route", float, 5),
        ("space", float, 15),
        ("wall", float, 15),
        ("haste", float, 15),
    ]
)


def features_of(
    walkers: Walkers, people: Walkers, steps: tuple[Array, Array], step: float, *, extended: bool
) -> Array:
    features = np.zeros(len(walkers), FEATURES)
    reach = np.maximum(FLOW_RANGE * walkers.speed * step, _SPACE_RANGE if extended else _LEADER_RANGE)
    order, ranges = strips(walkers.position, people.position, reach)
    own, people = (
        np.column_stack([walkers.position, walkers.heading, reach, ranges, walkers.speed, *steps]),
        people[order],
    )
    persons, other_persons = walkers.person.astype(np.int64), people.person.astype(np.int64)
    _describe(features, own, persons, neighbour_table(people), other_persons, step, extended)
    return features


@parallel_kernel
def _describe(
    features: Array,
    own: Array,
    persons: Array,
    others: Array,
    other_persons: Array,
    step: float,
    extended: bool,
) -> None:
    for task in prange(-(-len(own) // _WALKERS_A_TASK)):
        rows = slice(task * _WALKERS_A_TASK, (task + 1) * _WALKERS_A_TASK)
        _describe_some(features[rows], own[rows], persons[rows], others, other_persons, step, extended)


@kernel
def _describe_some(
    features: Array,
    own: Array,
    persons: Array,
    others: Array,
    other_persons: Array,
    step: float,
    extended: bool,
) -> None:
    near, cos_turn, sin_turn = np.empty((len(others), 6)), np.empty(5), np.empty(5)
    for w in range(len(own)):
        f = features[w]
        f.speed = own[w, 6]
        for s in range(3):
            f.speeds[s] = own[w, 7 + s]
        for t in range(5):
            f.turns[t] = own[w, 10 + t]
        count = _gather_neighbours(own[w], persons[w], others, other_persons, near)
        for t in range(5):
            cos_turn[t], sin_turn[t] = np.cos(f.turns[t]), np.sin(f.turns[t])
        _note_flow_and_crossings(f, near[:count], cos_turn, sin_turn, step)
        _note_leaders(f, near[:count])
        if extended:
            _note_crowding(f, near[:count], cos_turn, sin_turn, step)


@kernel
def _gather_neighbours(own: Array, person: int, others: Array, other_persons: Array, near: Array) -> int:
    """Fill `near` with (x, y, cos θ, sin θ, speed, distance) of those in range and not behind. Count them.

    `own` begins with x, y, heading, reach, and the range of `others` to look at.
    """
    cos, sin, reach = np.cos(own[2]), np.sin(own[2]), own[3]
    count = 0
    for k in range(int(own[4]), int(own[5])):
        dx, dy = others[k, 0] - own[0], others[k, 1] - own[1]
        squared = dx * dx + dy * dy
        ahead = dx * cos + dy * sin
        is_behind = (ahead < 0) & (4 * ahead * ahead > squared)
        if (squared > 0) & (squared < reach * reach) & ~is_behind & (other_persons[k] != person):
            near[count, 0], near[count, 1] = dx * cos + dy * sin, dy * cos - dx * sin
            near[count, 2] = others[k, 2] * cos + others[k, 3] * sin
            near[count, 3] = others[k, 3] * cos - others[k, 2] * sin
            near[count, 4], near[count, 5] = others[k, 4], np.sqrt(squared)
            count += 1
    return count


@kernel
def _neighbour(near: Array, k: int) -> tuple[float, float, float, float, float, float]:
    """Unpacking the row itself would count a reference, which costs more than the work."""
    return near[k, 0], near[k, 1], near[k, 2], near[k, 3], near[k, 4], near[k, 5]


@kernel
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


@kernel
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
def _note_crowding(f: Any, near: Array, cos_turn: Array, sin_turn: Array, step: float) -> None:
    """How deeply and how soon each step, if kept up, would intrude on someone who is not behind.

    And by how much it is too fast for the gap to the person ahead.
    """
    # The steps side by side, padded for SIMD.
    along, across, speeds = np.empty(_LANES), np.empty(_LANES), np.empty(_LANES)
    space, haste = np.zeros(_LANES), np.zeros(_LANES)
    for i in range(_LANES):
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
