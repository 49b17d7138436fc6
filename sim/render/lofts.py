"""Closed shapes that are stretched over a stack of level rings."""

from functools import cache

import numpy as np

from sim.common.kernels import Array
from sim.render.textures import FABRICS

FABRIC_MEAN = 0.75  # The mean level of the fabrics, which colours multiply.
# A slanted projection puts a fabric on the front, the sides and the top without a seam.
_SLANT = np.array([[0.6, 0.3], [0.8, -0.2], [0.0, 0.8]])


@cache
def circle(corners: int) -> Array:
    """(corners, 2), anticlockwise, within the square from −1 to 1, which it touches."""
    angles = 2 * np.pi * (np.arange(corners) + 0.5) / corners
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    return points / np.abs(points).max(axis=0)


def loft(rings: Array, outline: Array) -> tuple[Array, Array]:
    """Vertices and faces. `rings` (n, 5) rise, and are z, the half sizes along x and y, and the centre."""
    vertices = np.empty((len(rings), len(outline), 3))
    vertices[..., :2], vertices[..., 2] = rings[:, None, 3:] + rings[:, None, 1:3] * outline, rings[:, :1]
    return vertices.reshape(-1, 3), _faces(len(rings), len(outline))


def between(rings: Array, low: float, high: float) -> Array:
    """The part of a stack of rings between two levels."""
    inner = rings[(rings[:, 0] > low + 0.02) & (rings[:, 0] < high - 0.02), 0]
    levels = np.concatenate([[low], inner, [high]])
    return np.column_stack([levels, *(np.interp(levels, rings[:, 0], own) for own in rings.T[1:])])


def fabric_coordinates(vertices: Array, fabric: str, middle: Array | float = 0.5) -> Array:
    """(v, 2) in the atlas, about a `middle` within the fabric's swatch."""
    uv = np.clip((vertices - vertices.mean(axis=0)) @ _SLANT + middle, 0.02, 0.98)
    uv[:, 0] = (uv[:, 0] + FABRICS.index(fabric)) / len(FABRICS)
    return uv


def face_normals(vertices: Array, faces: Array) -> Array:
    """(f, 3), each as long as twice its face's area."""
    corners = vertices[faces]
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])


def unit(vectors: Array) -> Array:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-12)


@cache
def _faces(rings: int, corners: int) -> Array:
    here = np.arange((rings - 1) * corners)
    beside, fan = here - here % corners + (here + 1) % corners, np.arange(1, corners - 1)
    cap = np.column_stack([0 * fan, fan, fan + 1])
    sides = [here, beside, beside + corners], [here, beside + corners, here + corners]
    return np.vstack([*map(np.column_stack, sides), cap[:, ::-1], cap + (rings - 1) * corners])
