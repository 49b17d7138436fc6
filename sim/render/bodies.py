"""A person's mesh at rest: facing x, standing on the origin, each vertex tied to one bone."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cache

import numpy as np
import trimesh

from sim.common.kernels import Array
from sim.render.mesh import Mesh
from sim.render.textures import FABRICS
from sim.render.wardrobe import Cloth, Outfit

# The figure is drawn at this size, and then scaled to the person's.
_HEIGHT, _WIDTH = 1.7, 0.46
HIP, KNEE, SHOULDER, ELBOW = (level / _HEIGHT for level in (0.88, 0.48, 1.38, 1.09))
_NECK = 1.42
_CHILD_HEAD = (0.6, 0.21)  # Its size against an adult's: a constant, and for each metre of height.
_FABRIC_MEAN = 0.75


class Bone(IntEnum):
    """The right limb's bone follows the left's."""

    TRUNK = 0
    THIGH = 1
    SHIN = 3
    UPPER_ARM = 5
    FOREARM = 7


BONES = 9


@dataclass(frozen=True)
class Body:
    mesh: Mesh  # Its colours are not yet lit.
    normals: Array
    bones: Array
    height: float  # Of an adult with these limbs, standing, m.
    holds_case: bool  # In the right hand, which then hardly swings.


@dataclass(frozen=True)
class _Part:
    shape: trimesh.Trimesh
    cloth: Cloth
    bone: int = Bone.TRUNK


def build_body(
    outfit: Outfit, height: float, width: float, rng: np.random.Generator, *, child: bool = False
) -> Body:
    """A child's head is nearly as large as an adult's, on a smaller body."""
    head_scale = _CHILD_HEAD[0] + _CHILD_HEAD[1] * height if child else height / _HEIGHT
    limbs = (height - head_scale * (_HEIGHT - _NECK)) / _NECK * _HEIGHT
    parts = _head(outfit) + _trunk(outfit) + _limbs(outfit, 0) + _limbs(outfit, 1) + _bag(outfit)
    scale = np.array([width / _WIDTH * rng.uniform(0.92, 1.12), width / _WIDTH, limbs / _HEIGHT])
    meshes = []
    for part in parts:
        vertices = np.asarray(part.shape.vertices)
        # A slanted projection puts the fabric on the front, the sides and the top without a seam.
        flat = (vertices - vertices.mean(axis=0)) @ np.array([[0.6, 0.3], [0.8, -0.2], [0.0, 0.8]])
        uv = np.clip(flat + rng.uniform(0.42, 0.58, 2), 0.02, 0.98)
        uv[:, 0] = (uv[:, 0] + FABRICS.index(part.cloth.fabric)) / len(FABRICS)
        colours = np.tile(part.cloth.colour / _FABRIC_MEAN, (len(vertices), 1))
        scaled = vertices * scale
        if child and vertices[:, 2].min() >= _NECK:
            scaled = (vertices - [0, 0, _NECK]) * head_scale + [0, 0, _NECK * scale[2]]
        meshes.append(Mesh(scaled, np.asarray(part.shape.faces), uv, colours))
    mesh = Mesh.joined(meshes)
    bones = np.concatenate([np.full(len(part.shape.vertices), part.bone) for part in parts])
    return Body(mesh, _smooth_normals(mesh), bones, limbs, outfit.bag == "briefcase")


def _smooth_normals(mesh: Mesh) -> Array:
    corners = mesh.vertices[mesh.faces]
    normals = np.zeros_like(mesh.vertices)
    np.add.at(
        normals, mesh.faces, np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])[:, None]
    )
    return normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-12)


def _turned(
    profile: list[tuple[float, float]],
    *,
    at: tuple[float, float] = (0, 0),
    depth: float = 1,
    sections: int = 6,
) -> trimesh.Trimesh:
    """A solid of revolution from (radius, height) upwards, its extent along x scaled by `depth`."""
    closed = [(0, profile[0][1]), *profile, (0, profile[-1][1])]
    return _revolved(tuple(dict.fromkeys(closed)), at, depth, sections)


@cache
def _revolved(
    profile: tuple[tuple[float, float], ...], at: tuple[float, float], depth: float, sections: int
) -> trimesh.Trimesh:
    shape = trimesh.creation.revolve(profile, sections=sections)
    return trimesh.Trimesh(shape.vertices * [depth, 1, 1] + [*at, 0], shape.faces, process=False)


@cache
def _block(size: tuple[float, float, float], centre: tuple[float, float, float]) -> trimesh.Trimesh:
    box = trimesh.creation.box(size)
    return trimesh.Trimesh(box.vertices + centre, box.faces, process=False)


def _head(outfit: Outfit) -> list[_Part]:
    face = [(0.048, 1.42), (0.05, 1.48), (0.076, 1.54), (0.08, 1.62), (0.05, 1.68)]
    nape = (0.085, 1.42) if outfit.long_hair else (0.06, 1.53)
    hair = [nape, (0.09, 1.6), (0.088, 1.655), (0.05, 1.692), (0, 1.7)]
    hat = [(0.16, 1.635), (0.1, 1.65), (0.095, 1.705), (0, 1.715)]
    return [
        *([_Part(_turned(hat, depth=1.1, sections=8), outfit.luggage)] if outfit.hat else []),
        _Part(_turned(face, at=(0.018, 0), depth=1.15, sections=8), outfit.skin),
        _Part(_turned(hair, at=(-0.008, 0), depth=1.12, sections=8), outfit.hair),
    ]


def _trunk(outfit: Outfit) -> list[_Part]:
    hem = outfit.hem * _HEIGHT
    coat = [
        (0.185 + 0.1 * (0.8 - hem), hem),
        (0.17, 1.04),
        (0.19, 1.27),
        (0.195, 1.38),
        (0.13, 1.435),
        (0.06, 1.46),
    ]
    front = [(0.005, 1.2), (0.05, 1.4), (0.035, 1.46)]
    return [
        _Part(_turned(coat, depth=0.7, sections=12), outfit.coat),
        _Part(_turned(front, at=(0.112, 0), depth=0.7, sections=4), outfit.shirt),
    ]


def _limbs(outfit: Outfit, side: int) -> list[_Part]:
    leg, arm = (0.0, 0.085 * (1 - 2 * side)), (0.0, 0.195 * (1 - 2 * side))
    hand = [(0, 0.75), (0.036, 0.8), (0.025, 0.87)]
    return [
        _Part(_turned([(0.064, 0.45), (0.088, 0.9)], at=leg), outfit.trousers, Bone.THIGH + side),
        _Part(_turned([(0.05, 0.06), (0.066, 0.5)], at=leg), outfit.trousers, Bone.SHIN + side),
        _Part(_block((0.25, 0.09, 0.07), (0.055, leg[1], 0.035)), outfit.shoes, Bone.SHIN + side),
        _Part(_turned([(0.046, 1.07), (0.054, 1.36), (0, 1.42)], at=arm), outfit.coat, Bone.UPPER_ARM + side),
        _Part(_turned([(0.04, 0.86), (0.047, 1.11)], at=arm), outfit.coat, Bone.FOREARM + side),
        _Part(_turned(hand, at=arm, sections=4), outfit.skin, Bone.FOREARM + side),
    ]


def _bag(outfit: Outfit) -> list[_Part]:
    if outfit.bag == "backpack":
        profile = [(0.13, 0.98), (0.15, 1.1), (0.14, 1.3), (0.07, 1.39)]
        return [_Part(_turned(profile, at=(-0.18, 0), depth=0.65, sections=8), outfit.luggage)]
    if outfit.bag == "briefcase":
        return [_Part(_block((0.4, 0.08, 0.29), (0, -0.235, 0.61)), outfit.luggage, Bone.FOREARM + 1)]
    if outfit.bag == "shoulder bag":
        return [_Part(_block((0.3, 0.11, 0.25), (-0.08, 0.245, 0.95)), outfit.luggage)]
    return []
