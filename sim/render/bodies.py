"""A person's mesh at rest: facing x, standing on the origin, each vertex tied to one bone."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sim.common.kernels import Array
from sim.render.lofts import FABRIC_MEAN, between, circle, fabric_coordinates, face_normals, loft, unit
from sim.render.mesh import Mesh
from sim.render.physique import Physique
from sim.render.skeleton import ANKLE, DRAWN_HEIGHT, ELBOW, HIP, JOINTS, KNEE, NECK, SHOULDER, WAIST, Bone
from sim.render.wardrobe import Cloth, Outfit

_WIDTH = 0.46  # Of the figure as it is drawn, m.
_LEG, _ARM, _WRIST = 0.085, 0.215, 0.86  # From the middle to a leg and to a forearm, and a level, m.
_CHILD_HEAD = (0.6, 0.21)  # Its size against an adult's: a constant, and for each metre of height.
_GROWN = 14  # Years.
_BEND = 0.12  # A joint bends the skin over this length, m.
_DARK = Cloth(np.array([0.12, 0.08, 0.08]), "smooth")

# COCO's keypoints: the nose, and then a left and a right one of each kind. Each has a position, a bone, and
# the depth of flesh and clothes that may cover it while it counts as visible, m.
_NOSE = (0.112, 0.0, 1.565, Bone.HEAD, 0.04)
_PAIRS = [
    (0.094, 0.032, 1.598, Bone.HEAD, 0.04),
    (0.0, 0.08, 1.58, Bone.HEAD, 0.05),
    (0.0, 0.18, SHOULDER, Bone.TRUNK, 0.15),
    (0.0, _ARM, ELBOW, Bone.UPPER_ARM, 0.12),
    (0.0, _ARM, _WRIST, Bone.FOREARM, 0.1),
    (0.0, _LEG, HIP, Bone.PELVIS, 0.22),
    (0.0, _LEG, KNEE, Bone.THIGH, 0.13),
    (0.0, _LEG, ANKLE, Bone.SHIN, 0.12),
]
_PAIRED = (Bone.THIGH, Bone.SHIN, Bone.UPPER_ARM, Bone.FOREARM)
_KEYPOINTS = np.array(
    [_NOSE]
    + [
        (x, y * (1 - 2 * side), z, bone + side * (bone in _PAIRED), cover)
        for x, y, z, bone, cover in _PAIRS
        for side in (0, 1)
    ]
)
KEYPOINT_COVER = _KEYPOINTS[:, 4]


@dataclass(frozen=True)
class Body:
    """The last 17 vertices of its mesh are the keypoints, and belong to no face."""

    physique: Physique
    mesh: Mesh  # Its colours are not yet lit.
    rest: Array  # (2, v, 3): the vertices and their normals.
    bones: Array
    weights: Array  # The share of its bone's angle that each vertex takes.
    hanging: Array  # The vertices of the cloth that hangs round the legs.
    scale: Array  # (3,), from the figure as it is drawn.
    holds_case: bool  # In the right hand, which then hardly swings.
    is_hobbled: bool  # By a hem under the knee.

    @property
    def joints(self) -> Array:
        return JOINTS * self.scale[2]


@dataclass(frozen=True)
class _Part:
    rings: Array | Sequence[tuple[float, ...]]  # As `loft` takes them.
    corners: int
    cloth: Cloth
    bone: int = Bone.TRUNK
    hangs: bool = False


def build_body(outfit: Outfit, physique: Physique, rng: np.random.Generator) -> Body:
    """A child's head is nearly as large as an adult's, on a smaller body."""
    height, is_child = physique.height, physique.age < _GROWN
    head = _CHILD_HEAD[0] + _CHILD_HEAD[1] * height if is_child else (height / DRAWN_HEIGHT) ** 0.5
    across = physique.width / _WIDTH
    scale = np.array([across * physique.girth, across, (height - head * (DRAWN_HEIGHT - NECK)) / NECK])
    parts = [*_head(outfit), *_trunk(outfit, physique), *_bag(outfit)]
    parts += [part for side in (0, 1) for part in (*_leg(outfit, side), *_arm(outfit, side))]
    meshes, bones, hangs = [], [], []
    for part in parts:
        vertices, faces = loft(np.array(part.rings), circle(part.corners))
        uv = fabric_coordinates(vertices, part.cloth.fabric, rng.uniform(0.42, 0.58, 2))
        meshes.append(Mesh(vertices, faces, uv, np.tile(part.cloth.colour / FABRIC_MEAN, (len(uv), 1))))
        bones += [part.bone] * len(uv)
        hangs += [part.hangs] * len(uv)
    marks = Mesh(_KEYPOINTS[:, :3], np.empty((0, 3), int), np.zeros((17, 2)), np.zeros((17, 3)))
    drawn = Mesh.joined([*meshes, marks])
    levels, own = drawn.vertices[:-17, 2], np.array(bones)
    hanging = np.flatnonzero(hangs & (levels < HIP + 0.02))
    own, weights = _skinned(own, levels)
    own, weights = np.append(own, _KEYPOINTS[:, 3]).astype(np.int64), np.append(weights, np.ones(17))
    neck = np.array([0, 0, NECK])
    vertices = np.where(
        own[:, None] == Bone.HEAD, (drawn.vertices - neck) * head + neck * scale, drawn.vertices * scale
    )
    normals = np.zeros_like(vertices)
    np.add.at(normals, drawn.faces, face_normals(vertices, drawn.faces)[:, None])
    rest, mesh = np.array([vertices, unit(normals)]), Mesh(vertices, drawn.faces, drawn.uv, drawn.colours)
    is_hobbled = min(outfit.hem, outfit.trouser_ends if outfit.is_skirt else 1) < KNEE
    return Body(physique, mesh, rest, own, weights, hanging, scale, outfit.bag == "briefcase", is_hobbled)


def _skinned(bones: Array, levels: Array) -> tuple[Array, Array]:
    """A limb or a trunk is one shape, whose vertices go over from one bone to the next round a joint."""
    bones, weights = bones.copy(), np.ones(len(bones))
    for upper, joint in ((Bone.THIGH, KNEE), (Bone.UPPER_ARM, ELBOW)):
        is_lower = ((bones == upper) | (bones == upper + 1)) & (levels < joint + _BEND / 2)
        bones[is_lower] += 2
        weights[is_lower] = np.minimum((joint - levels[is_lower]) / _BEND + 0.5, 1)
    is_trunk = bones == Bone.TRUNK
    weights[is_trunk] = np.clip((levels[is_trunk] - WAIST) / _BEND + 0.5, 0, 1)
    return bones, weights


def _blob(x: float, y: float, z: float, size: tuple[float, float, float], cloth: Cloth, bone: int) -> _Part:
    return _Part([(z + side * size[2], *size[:2], x, y) for side in (-1, 1)], 4, cloth, bone)


def _head(outfit: Outfit) -> list[_Part]:
    face = [
        (1.43, 0.047, 0.047, 0.0, 0.0),
        (1.485, 0.047, 0.045, 0.008, 0),
        (1.5, 0.068, 0.052, 0.02, 0),
        (1.55, 0.085, 0.068, 0.012, 0),
        (1.62, 0.09, 0.073, 0.006, 0),
        (1.67, 0.06, 0.055, 0, 0),
    ]
    is_long = outfit.hair_ends < 1.5
    hair = [
        (outfit.hair_ends, 0.05, 0.075 if is_long else 0.055, -0.085 if is_long else -0.03, 0.0),
        (1.59, 0.08, 0.082 if is_long else 0.076, -0.022, 0),
        (1.645, 0.096, 0.079, -0.002, 0),
        (1.683, 0.072, 0.06, 0, 0),
        (1.7, 0.03, 0.027, 0, 0),
    ]
    hat = [(z, 1.1 * r, r, 0.0, 0.0) for z, r in ((1.64, 0.14), (1.65, 0.092), (1.7, 0.085), (1.715, 0.04))]
    return [
        *([_Part(hat, 8, outfit.luggage, Bone.HEAD)] if outfit.hat else []),
        _Part(face, 8, outfit.skin, Bone.HEAD),
        _Part(hair, 8, outfit.hair, Bone.HEAD),
        _Part([(1.553, 0.017, 0.015, 0.097, 0), (1.6, 0.006, 0.005, 0.095, 0)], 4, outfit.skin, Bone.HEAD),
        _blob(
            0.088,
            0,
            1.528,
            (0.007, 0.02, 0.004),
            Cloth(outfit.skin.colour * [0.7, 0.45, 0.5], "smooth"),
            Bone.HEAD,
        ),
        *(_blob(0.086, y, 1.6, (0.012, 0.013, 0.007), _DARK, Bone.HEAD) for y in (-0.032, 0.032)),
    ]


def _trunk(outfit: Outfit, physique: Physique) -> list[_Part]:
    belly, curves, pad = physique.belly, physique.curves, outfit.padding
    body = np.array(
        [
            (0.2, 0.125, 0.215, 0, 0),
            *((level, 0.12, 0.178 + 0.06 * (0.8 - level), 0, 0) for level in (0.32, 0.44, 0.56, 0.68, 0.8)),
            (0.9, 0.115, 0.172 + 0.012 * curves, 0, 0),
            (1.05, 0.1 + belly / 2, 0.152 - 0.02 * curves + belly / 2, belly / 2, 0),
            (1.25, 0.112 + 0.012 * curves, 0.16, 0.008 + 0.012 * curves, 0),
            (1.39, 0.082, 0.185, -0.005, 0),
            (1.435, 0.06, 0.115, -0.005, 0),
            (1.465, 0.045, 0.05, 0, 0),
        ]
    )
    coat = between(body, outfit.hem, 1.465) + np.array([0, pad, pad, 0, 0]) + [0, 0.004, 0.004, 0, 0]
    parts = [_Part(coat, 12, outfit.coat, hangs=True)]
    if outfit.is_skirt:
        parts += [_Part(between(body, outfit.trouser_ends, 0.92), 12, outfit.trousers, hangs=True)]
    elif outfit.hem > 0.76:
        parts += [_Part([(0.77, 0.05, 0.1, 0, 0), (0.9, 0.1, 0.155, 0, 0)], 8, outfit.trousers, Bone.PELVIS)]
    if outfit.shirt:
        front = between(coat, 1.15, 1.45)
        front[:, 3] += front[:, 1] - 0.012
        front[:, 1], front[:, 2] = 0.016, np.linspace(0.012, 0.045, len(front))
        parts += [_Part(front, 4, outfit.shirt)]
    return parts


def _leg(outfit: Outfit, side: int) -> list[_Part]:
    y, bone = _LEG * (1 - 2 * side), Bone.THIGH + side
    radii = (
        (0.07, 0.032),
        (0.2, 0.04),
        (0.34, 0.053),
        (0.48, 0.05),
        (0.62, 0.063),
        (0.76, 0.074),
        (0.9, 0.07),
    )
    leg = np.array([(level, radius, radius, 0, y) for level, radius in radii])
    shoe = [(0.0, 0.125, 0.045, 0.05, y), (0.045, 0.118, 0.043, 0.047, y), (0.1, 0.048, 0.038, 0, y)]
    ends = 0.9 if outfit.is_skirt else outfit.trouser_ends
    parts = [_Part(shoe, 6, outfit.shoes, Bone.FOOT + side)]
    if ends > 0.1:
        parts += [_Part(between(leg, 0.07, ends), 6, outfit.skin, bone)]
    if ends < 0.9:
        trousers = between(leg, ends, 0.9)
        trousers[:, 1:3] = np.maximum(trousers[:, 1:3] + 0.003, 0.046 + outfit.padding / 2)
        parts += [_Part(trousers, 6, outfit.trousers, bone)]
    return parts


def _arm(outfit: Outfit, side: int) -> list[_Part]:
    sign, bone = 1 - 2 * side, Bone.UPPER_ARM + side
    profile = (
        (0.72, 0.014, _ARM),
        (0.79, 0.036, _ARM),
        (_WRIST, 0.025, _ARM),
        (1.03, 0.037, _ARM),
        (1.15, 0.04, _ARM - 0.005),
        (1.36, 0.048, 0.185),
        (1.42, 0.022, 0.165),
    )
    arm = np.array([(level, radius, radius * 0.9, 0, y * sign) for level, radius, y in profile])
    sleeve = between(arm, outfit.cuffs, 1.42) + (0.004 + outfit.padding / 2) * np.array([0, 1, 1, 0, 0])
    return [
        _Part(sleeve, 6, outfit.coat, bone),
        _Part(between(arm, 0.72, outfit.cuffs), 6, outfit.skin, bone),
    ]


def _bag(outfit: Outfit) -> list[_Part]:
    size = outfit.bag_size
    if outfit.bag == "backpack":
        profile = ((-0.41, 0.13), (-0.29, 0.15), (-0.09, 0.14), (0, 0.07))
        rings = [(1.39 + size * z, 0.62 * size * r, size * r, -0.11 - 0.07 * size, 0) for z, r in profile]
        return [_Part(np.array(rings), 8, outfit.luggage)]
    if outfit.bag == "briefcase":
        half = (0.19 * size, 0.04, 0.14 * size)
        return [_blob(0, -0.25, 0.75 - half[2], half, outfit.luggage, Bone.FOREARM + 1)]
    if outfit.bag == "shoulder bag":
        return [_blob(-0.08, 0.25, 0.95, (0.14 * size, 0.05, 0.12 * size), outfit.luggage, Bone.TRUNK)]
    return []
