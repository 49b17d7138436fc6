"""The logit's utilities. docs/motion-models.md gives each term as a formula.

Everything is worked out in the walker's own frame: x ahead, y to the left.
"""

from typing import NamedTuple

import numpy as np

from sim.common.kernels import Array, kernel, parallel_kernel, prange
from sim.dynamics.model import Walkers

_COS_75 = np.cos(np.radians(75))
_COS_20 = np.cos(np.radians(20))
_TOP_SPEED = 3.0
_LEADER_RANGE = 2.0
_SPACE_RANGE = 5.0  # m
_SPACE_HORIZON = 2.5  # s
_SPACE_RADIUS = 0.8  # m
_KEEP_LEFT = 0.15  # Oncoming people seem this far to the right, so that lanes form, m.
_WALL_DECAY = 0.15  # m
_WALKERS_A_TASK = 32


class Coefficients(NamedTuple):
    step: float
    beta_acc: float
    lambda_acc: float
    beta_accd: float
    beta_dir: float
    beta_flow: float
    lambda_flow: float
    beta_avoid: float
    lambda_avoid_angle: float
    lambda_avoid_v: float
    beta_int: float
    lambda_int_angle: float
    lambda_int_v: float
    beta_leader_v: float
    lambda_l: float
    lambda_leader_v: float
    beta_leader_dv: float
    lambda_leader_dv: float
    beta_slow: float
    beta_straight: float
    beta_preferred: float
    beta_space: float
    beta_wall: float
    beta_route: float


def utilities(
    walkers: Walkers,
    people: Walkers,
    speeds: Array,
    turns: Array,
    wished_turn: Array,
    clearance: Array,
    coefficients: Coefficients,
) -> Array:
    """Utility (n, 15) of each of a walker's 3 `speeds` × 5 `turns`."""
    own = np.column_stack(
        [walkers.position, walkers.heading, walkers.speed, walkers.preferred_speed, wished_turn]
    )
    others = np.column_stack([people.position, np.cos(people.heading), np.sin(people.heading), people.speed])
    persons, other_persons = walkers.person.astype(np.int64), people.person.astype(np.int64)
    return _utilities(own, persons, others, other_persons, speeds, turns, clearance, coefficients)


@parallel_kernel
def _utilities(
    own: Array,
    persons: Array,
    others: Array,
    other_persons: Array,
    speeds: Array,
    turns: Array,
    clearance: Array,
    c: Coefficients,
) -> Array:
    utility = np.zeros((len(own), 15))
    for task in prange(-(-len(own) // _WALKERS_A_TASK)):
        near, scratch = np.empty((len(others), 6)), np.empty((5, 5))
        for w in range(task * _WALKERS_A_TASK, min(len(own), (task + 1) * _WALKERS_A_TASK)):
            count = _gather_neighbours(own[w], persons[w], others, other_persons, c.step, near)
            for t in range(5):
                scratch[0, t], scratch[1, t] = np.cos(turns[w, t]), np.sin(turns[w, t])
            _add_own_terms(own[w], speeds[w], turns[w], clearance[w], c, utility[w])
            _add_flow_and_crossings(own[w, 3], near[:count], speeds[w], c, scratch, utility[w])
            _add_leaders(own[w, 3], near[:count], speeds[w], turns[w], c, utility[w])
            if c.beta_space != 0:
                _add_personal_space(near[:count], speeds[w], scratch[0], scratch[1], c, utility[w])
    return utility


@kernel
def _gather_neighbours(
    own: Array, person: int, others: Array, other_persons: Array, step: float, near: Array
) -> int:
    """Fill `near` with (x, y, cos θ, sin θ, speed, distance) of those in range, and count them."""
    cos, sin = np.cos(own[2]), np.sin(own[2])
    reach = max(7 * own[3] * step, _SPACE_RANGE)
    count = 0
    for k in range(len(others)):
        dx, dy = others[k, 0] - own[0], others[k, 1] - own[1]
        squared = dx * dx + dy * dy
        if 0 < squared < reach * reach and other_persons[k] != person:
            near[count, 0], near[count, 1] = dx * cos + dy * sin, dy * cos - dx * sin
            near[count, 2] = others[k, 2] * cos + others[k, 3] * sin
            near[count, 3] = others[k, 3] * cos - others[k, 2] * sin
            near[count, 4], near[count, 5] = others[k, 4], np.sqrt(squared)
            count += 1
    return count


@kernel
def _add_own_terms(
    own: Array, speeds: Array, turns: Array, clearance: Array, c: Coefficients, utility: Array
) -> None:
    speed, preferred_speed, wished_turn = own[3], own[4], own[5]
    for s in range(3):
        of_speed = 0.0
        if s == 0:
            of_speed = c.beta_acc * (speed / _TOP_SPEED) ** c.lambda_acc + c.beta_accd
        elif s == 2:
            of_speed = c.beta_slow
        if not np.isnan(preferred_speed):
            of_speed += c.beta_preferred * abs(np.log(speeds[s] / preferred_speed))
        for t in range(5):
            total = of_speed + c.beta_dir * abs(np.degrees(turns[t])) + c.beta_straight * (t == 2)
            if not np.isnan(wished_turn):
                off_route = abs(turns[t] - wished_turn)
                off_route = min(off_route, 2 * np.pi - off_route)
                total += c.beta_route * off_route * (1 + off_route)
            if c.beta_wall != 0:
                total += c.beta_wall * np.exp(-clearance[5 * s + t] / _WALL_DECAY)
            utility[5 * s + t] += total


@kernel
def _add_flow_and_crossings(
    speed: float, near: Array, speeds: Array, c: Coefficients, scratch: Array, utility: Array
) -> None:
    cos_turn, sin_turn, flow, avoid, accept = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    scratch[2:] = 0.0
    for k in range(len(near)):
        x, y, cos, sin, other_speed, distance = near[k]
        if x <= _COS_75 * distance:
            continue
        with_flow = distance < 7 * speed * c.step and cos > _COS_75
        close = yields = False
        if distance < 5.25 * speed * c.step and abs(other_speed * sin) > 1e-9:
            other_arrival = -y / (other_speed * sin)
            own_arrival = (x + other_speed * cos * other_arrival) / speed
            close = other_arrival > 0 and abs(own_arrival - other_arrival) < 2
            yields = -(x * cos + y * sin) > _COS_75 * distance and own_arrival < other_arrival
        must_cross = sin * sin
        for t in range(5):
            cos_delta = cos * cos_turn[t] + sin * sin_turn[t]
            sin_delta = abs(sin * cos_turn[t] - cos * sin_turn[t])
            if with_flow and cos_delta > 0:
                flow[t] += cos_delta
            if close and yields:
                avoid[t] += must_cross * cos_delta + (1 - must_cross) * sin_delta if cos > 0 else sin_delta
            elif close:
                accept[t] += sin_delta if cos > 0 else (1 - must_cross) * sin_delta - must_cross * cos_delta
    for t in range(5):
        flow[t] = c.beta_flow * flow[t] ** c.lambda_flow if flow[t] > 0 else 0.0
        avoid[t] = c.beta_avoid * avoid[t] ** c.lambda_avoid_angle if avoid[t] > 0 else 0.0
        accept[t] = c.beta_int * accept[t] ** c.lambda_int_angle if accept[t] > 0 else 0.0
    for s in range(3):
        avoid_scale, accept_scale = speeds[s] ** c.lambda_avoid_v, speeds[s] ** c.lambda_int_v
        for t in range(5):
            utility[5 * s + t] += flow[t] + avoid[t] * avoid_scale + accept[t] * accept_scale


@kernel
def _add_leaders(
    speed: float, near: Array, speeds: Array, turns: Array, c: Coefficients, utility: Array
) -> None:
    leader, leader_distance = -1, _LEADER_RANGE
    for k in range(len(near)):
        x, _, cos, _, other_speed, distance = near[k]
        if distance < _LEADER_RANGE and x > _COS_20 * distance and cos > _COS_20:
            if distance < leader_distance:
                leader, leader_distance = k, distance
            if other_speed < speed:
                for s in range(3):
                    term = c.beta_leader_dv * np.exp(c.lambda_leader_dv * (other_speed - speeds[s]))
                    for t in range(5):
                        utility[5 * s + t] += term
    if leader >= 0:
        heading = np.arctan2(near[leader, 3], near[leader, 2])
        weight = c.beta_leader_v * leader_distance**-c.lambda_l
        for t in range(5):
            term = weight * abs(np.degrees(heading - turns[t])) ** c.lambda_leader_v
            for s in range(3):
                utility[5 * s + t] += term


@kernel
def _add_personal_space(
    near: Array, speeds: Array, cos_turn: Array, sin_turn: Array, c: Coefficients, utility: Array
) -> None:
    """Count how deeply and how soon each step, if kept up, would intrude on someone who is not behind."""
    for k in range(len(near)):
        x, y, cos, sin, other_speed, distance = near[k]
        if distance >= _SPACE_RANGE or x < -0.5 * distance:
            continue
        if cos < -0.5:
            y -= _KEEP_LEFT
        for s in range(3):
            for t in range(5):
                vx = other_speed * cos - speeds[s] * cos_turn[t]
                vy = other_speed * sin - speeds[s] * sin_turn[t]
                closest_at = -(x * vx + y * vy) / (vx * vx + vy * vy + 1e-12)
                when = min(_SPACE_HORIZON, max(c.step / 2, closest_at))
                squared_gap = (x + vx * when) ** 2 + (y + vy * when) ** 2
                if squared_gap < _SPACE_RADIUS**2:
                    depth = 1 - squared_gap / _SPACE_RADIUS**2
                    utility[5 * s + t] += c.beta_space * depth * depth / (1 + when)
