"""How much of each person one sensor sees, past walls and other people.

Everything stands on the floor, so what hides a point is told by a horizon: for each bearing from the sensor,
the steepest line that passes over all that is nearer.
"""

import math
from typing import NamedTuple

import numpy as np

from eval.planning.crowds import Crowds
from sim.common.kernels import Array, kernel

_BEARINGS = 1440
_WALLS_A_BEARING = 4  # The nearest sides that face the sensor.
_ACROSS = (-0.6, 0.0, 0.6)  # Where a body is sampled, in radii.
_EDGE = 0.15  # Half the width over which a point fades at the edge of the view, m.
_SHOULDERS = 0.88  # Above this share of the height there is only a head, which hides little.


class Pose(NamedTuple):
    x: float
    y: float
    z: float
    yaw_deg: float
    pitch_deg: float = 0.0
    roll_deg: float = 0.0


class Field(NamedTuple):
    """What a sensor takes in: an image, or with a `span` a level fan at its own height."""

    tangents: tuple[float, float, float, float] = (0.0, 0.0, 0.0, 0.0)  # To the left, right, top and bottom.
    span: float = 0.0  # Radians.
    near: float = 0.0  # Planar depth of an image, and range of a fan, m.
    far: float = 100.0
    width: float = 1.0  # The share of a body's width that is in the way.


class Sight(NamedTuple):
    """Of the people in the tracking area of whom anything is seen."""

    slots: Array
    levels: Array  # (n, levels): the share that is seen at each height of the body.
    offsets: Array  # (n, 2): from the sensor, on the floor, m.
    depths: Array  # Of their chest, m.
    heights: Array  # m


def sight_of(crowds: Crowds, pose: Pose, field: Field, levels: Array) -> Sight:
    """`levels` are shares of a person's height. A fan has one, and its value does not matter."""
    own = crowds.bodies, crowds.frames, crowds.slots, crowds.walls
    limits = np.array([*field.tangents, *field[1:]], float)
    return Sight(*_see(*own, np.array(pose, float), limits, levels))


@kernel
def _planes(pose: Array, tangents: Array) -> Array:
    """The inward normals of the four sides of an image, and its forward axis."""
    yaw, pitch, roll = np.radians(pose[3:])
    forward = np.array([np.cos(yaw) * np.cos(pitch), np.sin(yaw) * np.cos(pitch), -np.sin(pitch)])
    level = np.array([np.sin(yaw), -np.cos(yaw), 0.0])
    right = np.cos(roll) * level + np.sin(roll) * np.cross(forward, level)
    down, planes = np.cross(forward, right), np.empty((5, 3))
    for side in range(4):
        outwards = (right if side < 2 else down) * (1 if side % 2 else -1)
        planes[side] = (tangents[side] * forward - outwards) / math.hypot(1, tangents[side])
    planes[4] = forward
    return planes


@kernel
def _wall_horizons(walls: Array, pose: Array, reach: float) -> Array:
    """(bearings, k, 2): the distance and the slope to the top of the nearest walls, nearest first."""
    found = np.full((_BEARINGS, _WALLS_A_BEARING, 2), np.inf)
    for wall in walls:
        ax, ay, bx, by = wall[0] - pose[0], wall[1] - pose[1], wall[2] - pose[0], wall[3] - pose[1]
        cross, length = ax * by - ay * bx, math.hypot(bx - ax, by - ay)
        # Seen from above, it is the far side of a solid's top that hides the most.
        if (cross > 0) != (pose[2] > wall[4]) or math.hypot(ax, ay) - length > reach or abs(cross) < 1e-9:
            continue
        start, turn = math.atan2(ay, ax), math.atan2(cross, ax * bx + ay * by)
        first = math.ceil(min(start, start + turn) * _BEARINGS / math.tau - 0.5)
        for step in range(first, math.floor(max(start, start + turn) * _BEARINGS / math.tau - 0.5) + 1):
            bearing, own = (step + 0.5) * math.tau / _BEARINGS, found[step % _BEARINGS]
            distance = cross / (math.cos(bearing) * (by - ay) - math.sin(bearing) * (bx - ax))
            slope = (wall[4] - pose[2]) / distance
            for position in range(_WALLS_A_BEARING):
                if distance < own[position, 0]:
                    distance, slope, own[position, 0], own[position, 1] = (
                        own[position, 0],
                        own[position, 1],
                        distance,
                        slope,
                    )
    return found


@kernel
def _see(
    bodies: Array, frames: Array, slots: Array, walls: Array, pose: Array, limits: Array, levels: Array
) -> tuple[Array, Array, Array, Array, Array]:
    span, near, far, width = limits[4:]
    planes, is_fan, a_radian = _planes(pose, limits), span > 0, _BEARINGS / math.tau
    reach = far if is_fan else far * math.sqrt(1 + limits[:2].max() ** 2 + limits[2:4].max() ** 2)
    behind, horizon, yaw = (
        _wall_horizons(walls, pose, reach),
        np.full(_BEARINGS, -np.inf),
        math.radians(pose[3]),
    )
    most = np.diff(frames).max() if len(frames) > 1 else 0
    rows, distances, count = np.empty(most, np.int64), np.empty(most), 0
    found, shares = np.empty(len(bodies), np.int64), np.empty((len(bodies), len(levels)))
    figures, floors = np.empty((len(bodies), 4)), np.empty(len(_ACROSS))
    for frame in range(len(frames) - 1):
        size = 0
        for row in range(frames[frame], frames[frame + 1]):
            x, y, z = bodies[row, 0] - pose[0], bodies[row, 1] - pose[1], bodies[row, 2] / 2 - pose[2]
            is_in = x * x + y * y < reach * reach
            for side in range(4 if is_in and not is_fan else 0):
                slack = abs(planes[side, 2]) * bodies[row, 2] / 2 + bodies[row, 3]
                is_in &= planes[side, 0] * x + planes[side, 1] * y + planes[side, 2] * z > -slack
            if is_in:
                distance, position = math.sqrt(x * x + y * y) + 1e-3, size
                while position and distances[position - 1] > distance:
                    rows[position], distances[position], position = (
                        rows[position - 1],
                        distances[position - 1],
                        position - 1,
                    )
                rows[position], distances[position], size = row, distance, size + 1
        for position in range(size):
            row, distance = rows[position], distances[position]
            x, y, height, radius = (
                bodies[row, 0] - pose[0],
                bodies[row, 1] - pose[1],
                bodies[row, 2],
                bodies[row, 3],
            )
            bearing, half = math.atan2(y, x), min(radius / distance, 1.0) * a_radian
            middle = bearing * a_radian + 2 * _BEARINGS
            if slots[row] >= 0:
                for index in range(len(_ACROSS)):
                    step = int(middle + _ACROSS[index] * half) % _BEARINGS
                    slope = horizon[step]
                    for wall in range(_WALLS_A_BEARING):
                        if behind[step, wall, 0] < distance:
                            slope = max(slope, behind[step, wall, 1])
                    floors[index] = pose[2] + slope * distance
                total, depth = 0.0, distance
                for level in range(len(levels)):
                    z = (pose[2] if is_fan else levels[level] * height) - pose[2]
                    if is_fan:
                        off = abs((bearing - yaw + 3 * math.pi) % math.tau - math.pi)
                        margin = (span / 2 - off) * distance if span < math.tau - 1e-6 else 1.0
                    else:
                        depth, margin = planes[4, 0] * x + planes[4, 1] * y + planes[4, 2] * z, np.inf
                        for side in range(4):
                            margin = min(
                                margin, planes[side, 0] * x + planes[side, 1] * y + planes[side, 2] * z
                            )
                    margin, clear = min(margin, depth - near, far - depth), 0
                    for floor in floors:
                        clear += z + pose[2] > floor and z + pose[2] < height
                    shares[count, level] = (
                        min(max(0.5 + margin / (2 * _EDGE), 0.0), 1.0) * clear / len(floors)
                    )
                    total += shares[count, level]
                if total > 0:
                    chest = planes[4, 0] * x + planes[4, 1] * y + planes[4, 2] * (0.75 * height - pose[2])
                    figures[count, 0], figures[count, 1], figures[count, 3] = x, y, height
                    figures[count, 2], found[count] = distance if is_fan else max(chest, 0.1), slots[row]
                    count += 1
            if position + 1 < size:
                slope = (_SHOULDERS * height - pose[2]) / (distance + radius / 2)
                for step in range(int(middle - width * half + 0.5), int(middle + width * half + 0.5)):
                    horizon[step % _BEARINGS] = max(horizon[step % _BEARINGS], slope)
        if size > 1:
            horizon[:] = -np.inf
    return found[:count], shares[:count], figures[:count, :2], figures[:count, 2], figures[:count, 3]
