"""The bones of a figure, and how they move its mesh."""

from enum import IntEnum

import numpy as np

from sim.common.kernels import Array, kernel

DRAWN_HEIGHT = 1.7  # A figure is drawn at this height, and then scaled to the person's, m.
ANKLE, KNEE, HIP, WAIST, ELBOW, SHOULDER, NECK = 0.08, 0.48, 0.88, 0.98, 1.09, 1.38, 1.45  # m
_REACH = 0.11  # Cloth is pushed by the parts of a leg that are this near its own level, m.


class Bone(IntEnum):
    """The right limb's bone follows the left's."""

    PELVIS = 0
    THIGH = 1
    SHIN = 3
    FOOT = 5
    TRUNK = 7
    HEAD = 8
    UPPER_ARM = 9
    FOREARM = 11


# For each bone: the level of the joint that it turns about, and the bone that it hangs from.
JOINTS = np.array([0, HIP, HIP, KNEE, KNEE, ANKLE, ANKLE, WAIST, NECK, SHOULDER, SHOULDER, ELBOW, ELBOW])
_PARENTS = np.array([0, 0, 0, 1, 2, 3, 4, 0, 7, 7, 7, 9, 10])
_TRUNK, _HEAD = int(Bone.TRUNK), int(Bone.HEAD)


@kernel
def bent(rest: Array, bones: Array, weights: Array, joints: Array, angles: Array, look: float) -> Array:
    """Swing each vertex about its own joint, by its weight's share of the angle, and then its parents'.

    `rest` (2, v, 3) are the vertices and their normals. The head first turns to the left by `look`, rad.
    """
    cos, sin, posed = np.cos(angles), np.sin(angles), np.empty_like(rest)
    for v in range(len(bones)):
        (x, y, z), (nx, ny, nz), bone = rest[0, v], rest[1, v], bones[v]
        if bone == _HEAD:
            c, s = np.cos(look), np.sin(look)
            x, y, nx, ny = x * c - y * s, x * s + y * c, nx * c - ny * s, nx * s + ny * c
        c, s = cos[bone], sin[bone]
        if weights[v] < 1:
            c, s = np.cos(weights[v] * angles[bone]), np.sin(weights[v] * angles[bone])
        while bone:
            drop = z - joints[bone]
            x, z, nx, nz = x * c - drop * s, joints[bone] + x * s + drop * c, nx * c - nz * s, nx * s + nz * c
            bone = _PARENTS[bone]
            c, s = cos[bone], sin[bone]
        posed[0, v, 0], posed[0, v, 1], posed[0, v, 2] = x, y, z
        posed[1, v, 0], posed[1, v, 1], posed[1, v, 2] = nx, ny, nz
    return posed


@kernel
def drape(vertices: Array, bones: Array, hanging: Array, room: float) -> None:
    """Move the `hanging` vertices of a coat or a skirt out of the legs' way. At rest it leaves `room`, m."""
    level, ahead, behind = np.nan, 0.0, 0.0
    for v in hanging:
        if vertices[v, 2] != level:
            level, ahead, behind = vertices[v, 2], room, -room
            for leg in range(len(bones)):
                if 0 < bones[leg] < _TRUNK and abs(vertices[leg, 2] - level) < _REACH:
                    ahead, behind = max(ahead, vertices[leg, 0]), min(behind, vertices[leg, 0])
        vertices[v, 0] += ahead - room if vertices[v, 0] > 0 else behind + room
