"""Exact geometry: the depth and the owner of the surface at each pixel's centre.

OpenGL takes depth from one of its multisample positions and blends ids at edges, so the ground truth
comes from this z-buffer of the same meshes.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sim.common.kernels import Array, kernel
from sim.render.mesh import Mesh
from sim.world.camera import Camera, Vector

NEAR = 0.05  # m
_NO_FACES = np.empty((0, 0), np.int32)


@dataclass(frozen=True)
class Silhouette:
    """A person's outline as if nothing hid them and the image had no edge."""

    box: tuple[int, int, int, int]  # Left, top, width and height.
    pixels: int


@dataclass(frozen=True)
class Geometry:
    depth: Array  # Planar, m; infinite where there is nothing.
    ids: Array  # uint16; 0 for all that is not a person.
    silhouettes: dict[int, Silhouette]


def depth_of(mesh: Mesh, camera: Camera) -> Array:
    depth = np.full((camera.height, camera.width), np.inf, np.float32)
    draw_faces(in_camera(mesh, camera), mesh.faces, 0, 0, depth, _NO_FACES)
    return depth


def depth_in_plan(cells: Array, faces: Array, shape: tuple[int, ...]) -> Array:
    """1 where a closed mesh, flattened to (column, row) `cells`, covers a grid; elsewhere infinite."""
    depth = np.full(shape, np.inf, np.float32)
    draw_faces(np.column_stack([cells, np.ones(len(cells))]), faces, 0, 0, depth, _NO_FACES)
    return depth


def geometry_of(people: Mapping[int, Mesh], scenery_depth: Array, camera: Camera) -> Geometry:
    """Meshes with negative keys are things. They hide people, but have no id and no silhouette."""
    depth, ids = scenery_depth.copy(), np.zeros(scenery_depth.shape, np.uint16)
    size = np.array([camera.width, camera.height])
    silhouettes = {}
    for person, mesh in people.items():
        points = in_camera(mesh, camera)
        if points[:, 2].max() <= NEAR:
            continue
        # Someone right beside the lens could cover any area, so stop one image beyond each edge.
        pixels = np.clip(points[:, :2] / np.maximum(points[:, 2:], NEAR), -size, 2 * size)
        (left, top), (right, bottom) = (
            np.ceil(pixels.min(axis=0)).astype(int),
            pixels.max(axis=0).astype(int) + 1,
        )
        alone = np.full((max(bottom - top, 0), max(right - left, 0)), np.inf, np.float32)
        draw_faces(points, mesh.faces, left, top, alone, _NO_FACES)
        covered = np.isfinite(alone)
        rows, columns = np.flatnonzero(covered.any(axis=1)), np.flatnonzero(covered.any(axis=0))
        if len(rows):
            box = (left + columns[0], top + rows[0], columns[-1] - columns[0] + 1, rows[-1] - rows[0] + 1)
            if person > 0:
                silhouettes[person] = Silhouette(box, int(covered.sum()))
            _merge(alone, left, top, max(person, 0), depth, ids)
    return Geometry(depth, ids, silhouettes)


def in_camera(mesh: Mesh, camera: Camera) -> Array:
    """(column × depth, row × depth, depth) of each vertex."""
    return (mesh.vertices - camera.centre) @ (camera.matrix @ camera.axes).T


@kernel
def draw_faces(points: Array, faces: Array, left: int, top: int, depth: Array, seen: Array) -> None:
    """Rasterise in homogeneous coordinates (Olano and Greer 1997), which needs no clipping.

    `seen` gets the face at each pixel, unless it is empty.
    """
    height, width = depth.shape
    for face in range(len(faces)):
        a, b, c = (
            _corner(points, faces[face, 0]),
            _corner(points, faces[face, 1]),
            _corner(points, faces[face, 2]),
        )
        bc, ca, ab = _cross(b, c), _cross(c, a), _cross(a, b)
        volume = bc[0] * a[0] + bc[1] * a[1] + bc[2] * a[2]
        if volume >= 0 or max(a[2], b[2], c[2]) <= NEAR:  # Facing away, or behind the camera.
            continue
        x0, y0, x1, y1 = left, top, left + width - 1, top + height - 1
        if min(a[2], b[2], c[2]) > NEAR:
            x0 = max(x0, int(np.ceil(min(a[0] / a[2], b[0] / b[2], c[0] / c[2]))))
            y0 = max(y0, int(np.ceil(min(a[1] / a[2], b[1] / b[2], c[1] / c[2]))))
            x1 = min(x1, int(np.floor(max(a[0] / a[2], b[0] / b[2], c[0] / c[2]))))
            y1 = min(y1, int(np.floor(max(a[1] / a[2], b[1] / b[2], c[1] / c[2]))))
        for y in range(y0, y1 + 1):
            for x in range(x0, x1 + 1):
                wa, wb, wc = (
                    bc[0] * x + bc[1] * y + bc[2],
                    ca[0] * x + ca[1] * y + ca[2],
                    ab[0] * x + ab[1] * y + ab[2],
                )
                if max(wa, wb, wc) <= 0:
                    z = volume / (wa + wb + wc)
                    if NEAR < z < depth[y - top, x - left]:
                        depth[y - top, x - left] = z
                        if len(seen):
                            seen[y - top, x - left] = face


@kernel
def tiles_under(points: Array, faces: Array, tile: int, rows: int, columns: int) -> Array:
    """Which squares of `tile` pixels any face may touch, from points as `in_camera` gives them."""
    touched = np.zeros((rows, columns), np.bool_)
    for face in range(len(faces)):
        a, b, c = (
            _corner(points, faces[face, 0]),
            _corner(points, faces[face, 1]),
            _corner(points, faces[face, 2]),
        )
        if min(a[2], b[2], c[2]) <= NEAR:
            touched |= max(a[2], b[2], c[2]) > NEAR
            continue
        xs, ys = (a[0] / a[2], b[0] / b[2], c[0] / c[2]), (a[1] / a[2], b[1] / b[2], c[1] / c[2])
        for row in range(max(int((min(ys) - 1) // tile), 0), min(int((max(ys) + 1) // tile) + 1, rows)):
            for column in range(
                max(int((min(xs) - 1) // tile), 0), min(int((max(xs) + 1) // tile) + 1, columns)
            ):
                touched[row, column] = True
    return touched


@kernel
def _corner(points: Array, vertex: int) -> Vector:
    return points[vertex, 0], points[vertex, 1], points[vertex, 2]


@kernel
def _cross(p: Vector, q: Vector) -> Vector:
    return p[1] * q[2] - p[2] * q[1], p[2] * q[0] - p[0] * q[2], p[0] * q[1] - p[1] * q[0]


@kernel
def _merge(alone: Array, left: int, top: int, person: int, depth: Array, ids: Array) -> None:
    for y in range(max(top, 0), min(top + alone.shape[0], depth.shape[0])):
        for x in range(max(left, 0), min(left + alone.shape[1], depth.shape[1])):
            if alone[y - top, x - left] < depth[y, x]:
                depth[y, x], ids[y, x] = alone[y - top, x - left], person
