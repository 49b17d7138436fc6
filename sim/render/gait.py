"""Walking: limbs swing with the distance covered. Sway and bounce live here, never in the true path."""

import math
from dataclasses import dataclass, replace

import numpy as np

from sim.common.kernels import Array
from sim.conditions.population import SEAT
from sim.render.bodies import Body
from sim.render.mesh import Mesh, brightness, turn_by
from sim.render.skeleton import DRAWN_HEIGHT, HIP, JOINTS, Bone, bent, drape
from sim.world.stride import TURNING_TIME, stride_of

_SWAY = 0.02  # m
_ROOM = 0.055  # How far a leg of the drawn figure reaches forwards before it pushes a coat, m.
_SIDES = np.array([1, -1])
_ARMS = slice(Bone.UPPER_ARM, None)
# The angles of both upper arms and then both forearms, rad.
_HELD = {
    "pockets": (-0.2, -0.2, 0.6, 0.6),
    "phone": (0.0, 0.15, 0.2, 1.7),
    "pram": (0.45, 0.45, 0.65, 0.65),
    "wheelchair": (0.15, 0.15, 1.1, 1.1),
}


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
        distance, body = float(np.hypot(*(position - self.position))), self.body
        follow = 1 - np.exp(-dt / TURNING_TIME)
        self.speed += follow * (distance / dt - self.speed)
        self.facing += follow * math.remainder(heading - self.facing, math.tau)
        stride = body.physique.stride * stride_of(DRAWN_HEIGHT * body.scale[2], self.speed)
        self.phase += 2 * np.pi * distance / stride
        self.position = position

    def mesh(self) -> Mesh:
        body, (angles, offset) = self.body, self._posture()
        posed = bent(body.rest, body.bones, body.weights, body.joints, angles, body.physique.look)
        if self.load != "wheelchair":
            drape(posed[0], body.bones, body.hanging, _ROOM * body.scale[0])
        posed[0] += offset
        vertices, normals = posed @ turn_by(self.facing)
        vertices[:, :2] += self.position
        np.maximum(vertices[:, 2], 0.002, out=vertices[:, 2])
        return replace(body.mesh, vertices=vertices, colours=body.mesh.colours * brightness(normals)[:, None])

    def _posture(self) -> tuple[Array, Array]:
        """The angle of each bone, and the shift of the whole body, m."""
        body, own, effort = self.body, self.body.physique, min(self.speed / 1.3, 1.25)
        swing, angles = np.sin(self.phase) * effort * _SIDES, np.zeros(len(JOINTS))
        thighs = angles[Bone.THIGH :][:2] = 0.38 * own.stride * swing + 0.06 * effort
        # A knee bends most as its leg swings through.
        bend = np.maximum(np.cos(self.phase + 0.6) * _SIDES, 0.05)
        shins = angles[Bone.SHIN :][:2] = -(0.5 if body.is_hobbled else 0.85) * effort * bend
        angles[Bone.FOOT :][:2] = -0.5 * (thighs + shins)
        angles[Bone.TRUNK], angles[Bone.HEAD] = -own.stoop, own.stoop / 2 - own.nod
        arms = -own.swing * swing * np.array([1, 0.25 if body.holds_case else 1])
        swinging = np.append(0.32 * arms, 0.15 + 0.3 * np.maximum(arms, 0) + (self.speed > 2))
        angles[_ARMS] = _HELD.get(self.load) or _HELD.get(own.hands) or swinging
        if self.load == "case":
            angles[[Bone.UPPER_ARM + 1, Bone.FOREARM + 1]] = -0.5, 0
        angles[Bone.UPPER_ARM :][:2] += own.stoop
        if self.load == "wheelchair":
            angles[Bone.THIGH : Bone.TRUNK] = 1.57, 1.57, -1.4, -1.4, -0.17, -0.17
            return angles, np.array([0, 0, SEAT - HIP * body.scale[2]])
        # Whoever stoops keeps their weight over their feet.
        return angles, np.array(
            [-0.2 * own.stoop, _SWAY * effort * np.cos(self.phase), -0.03 * swing[0] ** 2]
        )
