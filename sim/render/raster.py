"""Exact geometry: the depth and the owner of the surface at each pixel's centre.

OpenGL takes depth from one of its multisample positions and blends ids at edges, so the ground truth
comes from this z-buffer of the same meshes.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sim.common.kernels import Array, kernel
from sim.render.mesh import Mesh
from sim.world.camera import Camera, Vector

NEAR = 0.05  # m
_FAR, _NARROW = 1e7, 8  # Beyond any image, and a span that is quicker tested than cut, pixels.
_NO_FACES = np.empty((0, 0), np.int32)


@dataclass(frozen=True)
class Silhouette:
    """A person's outline as if nothing hid them and the image had no edge."""

    box: tuple[int, int, int, int]  # Left, top, width and height.
    pixels: int


@dataclass(frozen=True)
class Geometry:
    depth: Array  # Planar, m; infinite where there is nothing.
    keys: Array  # int32: a person's id, minus a thing's, or 0 for the scenery.
    outlines: dict[int, Silhouette]  # By those keys.

    @cached_property
    def ids(self) -> Array:
        """uint16; 0 for all that is not a person."""
        return np.maximum(self.keys, 0).astype(np.uint16)

    @property
    def silhouettes(self) -> dict[int, Silhouette]:
        """Of the people."""
        return {key: own for key, own in self.outlines.items() if key > 0}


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
    """Meshes with negative keys are things."""
    depth, ids = scenery_depth.copy(), np.zeros(scenery_depth.shape, np.int32)
    silhouettes = {}
    for person, mesh in people.items():
        points = in_camera(mesh, camera)
        if points[:, 2].max() <= NEAR:
            continue
        # Someone right beside the lens could cover any area, so stop one image beyond each edge.
        left, top, right, bottom = _bounds(points, camera.width, camera.height)
        alone = np.full((max(bottom - top, 0), max(right - left, 0)), np.inf, np.float32)
        draw_faces(points, mesh.faces, left, top, alone, _NO_FACES)
        covered = np.isfinite(alone)
        rows, columns = np.flatnonzero(covered.any(axis=1)), np.flatnonzero(covered.any(axis=0))
        if len(rows):
            box = (left + columns[0], top + rows[0], columns[-1] - columns[0] + 1, rows[-1] - rows[0] + 1)
            silhouettes[person] = Silhouette(box, int(np.count_nonzero(covered)))
            _merge(alone, left, top, person, depth, ids)
    return Geometry(depth, ids, silhouettes)


def in_camera(mesh: Mesh, camera: Camera) -> Array:
    """(column × depth, row × depth, depth) of each vertex."""
    return (mesh.vertices - camera.centre) @ (camera.matrix @ camera.axes).T


@kernel
def draw_faces(points: Array, faces: Array, left: int, top: int, depth: Array, seen: Array) -> None:
    """Draw at the centres of pixels. `seen` gets the face at each, unless it is empty."""
    layers = depth.reshape((1, *depth.shape)), seen.reshape((1, *seen.shape))
    draw_samples(points, faces, np.array([[float(left), float(top)]]), *layers)


@kernel
def draw_samples(points: Array, faces: Array, origins: Array, depth: Array, seen: Array) -> None:
    """Rasterise in homogeneous coordinates (Olano and Greer 1997), which needs no clipping.

    `depth` and `seen` are (samples, height, width). `origins` are each sample's place in the first pixel.
    """
    _, height, width = depth.shape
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
        least_x = least_y = -_FAR
        most_x = most_y = _FAR
        if min(a[2], b[2], c[2]) > NEAR:
            ia, ib, ic = 1 / a[2], 1 / b[2], 1 / c[2]
            least_x, most_x = min(a[0] * ia, b[0] * ib, c[0] * ic), max(a[0] * ia, b[0] * ib, c[0] * ic)
            least_y, most_y = min(a[1] * ia, b[1] * ib, c[1] * ic), max(a[1] * ia, b[1] * ib, c[1] * ic)
        for sample in range(len(origins)):
            left, top = origins[sample, 0], origins[sample, 1]
            x0, x1 = max(0, math.ceil(least_x - left)), min(width, math.floor(most_x - left) + 1)
            for y in range(max(0, math.ceil(least_y - top)), min(height, math.floor(most_y - top) + 1)):
                ra, rb, rc = bc[1] * (y + top) + bc[2], ca[1] * (y + top) + ca[2], ab[1] * (y + top) + ab[2]
                span = x0, x1
                if x1 - x0 > _NARROW:
                    span = _within(_within(_within(span, bc[0], ra, left), ca[0], rb, left), ab[0], rc, left)
                for x in range(span[0], span[1]):
                    wa, wb, wc = bc[0] * (x + left) + ra, ca[0] * (x + left) + rb, ab[0] * (x + left) + rc
                    if max(wa, wb, wc) <= 0:
                        z = volume / (wa + wb + wc)
                        if NEAR < z < depth[sample, y, x]:
                            depth[sample, y, x] = z
                            if seen.shape[1]:
                                seen[sample, y, x] = face


@kernel
def _within(span: tuple[int, int], slope: float, start: float, left: float) -> tuple[int, int]:
    """A little more than the part of a span in which slope × (x + left) + start is not above 0."""
    if slope == 0:
        return span
    edge = int(min(max(-start / slope - left, -_FAR), _FAR))
    return (span[0], min(span[1], edge + 2)) if slope > 0 else (max(span[0], edge - 1), span[1])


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
def _bounds(points: Array, width: int, height: int) -> tuple[int, int, int, int]:
    left, top, right, bottom = _FAR, _FAR, -_FAR, -_FAR
    for vertex in range(len(points)):
        nearness = 1 / max(points[vertex, 2], NEAR)
        x = min(max(points[vertex, 0] * nearness, -width), 2 * width)
        y = min(max(points[vertex, 1] * nearness, -height), 2 * height)
        left, top, right, bottom = min(left, x), min(top, y), max(right, x), max(bottom, y)
    return math.ceil(left), math.ceil(top), math.floor(right) + 1, math.floor(bottom) + 1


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
