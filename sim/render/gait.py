"""Walking: limbs swing with the distance covered. Sway and bounce live here, never in the true path."""

import math
from dataclasses import dataclass, replace

import numpy as np

from sim.common.kernels import Array, kernel
from sim.conditions.population import SEAT
from sim.render.bodies import BONES, ELBOW, HIP, KNEE, SHOULDER, Body, Bone
from sim.render.mesh import Mesh, brightness
from sim.world.stride import TURNING_TIME, stride_of

_SWAY = 0.02  # m
_SEATED = np.array([0, 1.57, 1.57, -1.4, -1.4, 0.15, 0.15, 1.1, 1.1])  # The angle of each bone.


@dataclass
class Figure:
    """A body and where it is in its stride."""

    body: Body
    position: Array
    facing: float
    speed: float
    phase: float
    load: str = ""  # A case, a pram or a wheelchair, which sets the posture.

    def walk_to(self, position: Array, heading: float, dt: float) -> None:
        distance = float(np.hypot(*(position - self.position)))
        follow = 1 - np.exp(-dt / TURNING_TIME)
        self.speed += follow * (distance / dt - self.speed)
        self.facing += follow * math.remainder(heading - self.facing, math.tau)
        self.phase += 2 * np.pi * distance / stride_of(self.body.height, self.speed)
        self.position = position

    def mesh(self) -> Mesh:
        body, effort = self.body, min(self.speed / 1.3, 1.25)
        swing = np.sin(self.phase) * effort * np.array([1, -1])
        angles = np.zeros(BONES)
        angles[Bone.THIGH :][:2] = 0.38 * swing + 0.06 * effort
        # A knee bends most as its leg swings through.
        angles[Bone.SHIN :][:2] = (
            -0.85 * effort * np.maximum(np.cos(self.phase + 0.6) * np.array([1, -1]), 0.05)
        )
        arms = -swing * np.array([1, 0.25 if body.holds_case else 1])
        angles[Bone.UPPER_ARM :][:2] = 0.32 * arms
        angles[Bone.FOREARM :][:2] = 0.12 + 0.25 * np.maximum(arms, 0)
        offset = np.array([0, _SWAY * effort * np.cos(self.phase), -0.03 * swing[0] ** 2])
        if self.load == "wheelchair":
            angles, offset = _SEATED.copy(), np.array([0, 0, SEAT - HIP * body.height])
        elif self.load == "pram":
            angles[Bone.UPPER_ARM :] = 0.45, 0.45, 0.65, 0.65
        elif self.load == "case":
            angles[[Bone.UPPER_ARM + 1, Bone.FOREARM + 1]] = -0.5, 0
        vertices, normals = _pose(
            body.mesh.vertices,
            body.normals,
            body.bones,
            angles,
            body.height,
            offset,
            self.facing,
            self.position,
        )
        return replace(body.mesh, vertices=vertices, colours=body.mesh.colours * brightness(normals)[:, None])


@kernel
def _pose(
    rest: Array,
    rest_normals: Array,
    bones: Array,
    angles: Array,
    height: float,
    offset: Array,
    facing: float,
    position: Array,
) -> tuple[Array, Array]:
    """Swing each vertex about its own joint and its parent's, then stand the body in the world."""
    joints = np.array([0, HIP, HIP, KNEE, KNEE, SHOULDER, SHOULDER, ELBOW, ELBOW]) * height
    parents = np.array([0, 0, 0, 1, 2, 0, 0, 5, 6])
    cos, sin, cos_facing, sin_facing = np.cos(angles), np.sin(angles), np.cos(facing), np.sin(facing)
    vertices, normals = np.empty_like(rest), np.empty_like(rest)
    for v in range(len(rest)):
        (x, y, z), (nx, ny, nz), bone = rest[v], rest_normals[v], bones[v]
        while bone:
            drop = z - joints[bone]
            x, z = x * cos[bone] - drop * sin[bone], joints[bone] + x * sin[bone] + drop * cos[bone]
            nx, nz = nx * cos[bone] - nz * sin[bone], nx * sin[bone] + nz * cos[bone]
            bone = parents[bone]
        x, y, z = x + offset[0], y + offset[1], max(z + offset[2], 0.002)
        vertices[v] = (
            position[0] + x * cos_facing - y * sin_facing,
            position[1] + x * sin_facing + y * cos_facing,
            z,
        )
        normals[v] = nx * cos_facing - ny * sin_facing, nx * sin_facing + ny * cos_facing, nz
    return vertices, normals
