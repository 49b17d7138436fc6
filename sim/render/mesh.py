"""A scene that knows no renderer: textured triangles with their light baked into the vertex colours."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sim.common.kernels import Array

LIGHT_DIRECTION = np.array([0.35, -0.3, 0.887])  # Towards the light.
AMBIENT, DIRECT, SKY = 0.58, 0.3, 0.12


@dataclass(frozen=True)
class Mesh:
    vertices: Array  # (v, 3) float32, m
    faces: Array  # (f, 3), anticlockwise seen from outside
    uv: Array  # (v, 2) float32; textures repeat
    colours: Array  # (v, 3) float32 from 0 to 1, which multiply the texture

    def moved(self, offset: Array) -> "Mesh":
        return replace(self, vertices=self.vertices + offset)

    @staticmethod
    def joined(meshes: Sequence["Mesh"]) -> "Mesh":
        firsts = np.cumsum([0, *(len(mesh.vertices) for mesh in meshes)])
        faces = [mesh.faces + first for mesh, first in zip(meshes, firsts, strict=False)]
        return Mesh(
            np.concatenate([np.empty((0, 3)), *(mesh.vertices for mesh in meshes)], dtype=np.float32),
            np.concatenate([np.empty((0, 3), np.int32), *faces], dtype=np.int32),
            np.concatenate([np.empty((0, 2)), *(mesh.uv for mesh in meshes)], dtype=np.float32),
            np.concatenate([np.empty((0, 3)), *(mesh.colours for mesh in meshes)], dtype=np.float32),
        )


def brightness(normals: Array) -> Array:
    """Diffuse light from a ceiling of lamps, the same for every camera."""
    return AMBIENT + DIRECT * np.maximum(normals @ LIGHT_DIRECTION, 0) + SKY * normals[..., 2]


def turn_by(heading: float) -> Array:
    """The matrix that turns row vectors anticlockwise about z."""
    cos, sin = np.cos(heading), np.sin(heading)
    return np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
