"""Meshes of luggage, prams, wheelchairs, furniture, doors and flaps, each made of a few blocks."""

from dataclasses import dataclass, replace

import numpy as np

from sim.common.kernels import Array
from sim.render.lofts import FABRIC_MEAN, circle, fabric_coordinates, face_normals, loft, unit
from sim.render.mesh import Mesh, brightness, turn_by
from sim.world.people import Thing

_PAINTS = [(30, 32, 40), (150, 36, 40), (44, 72, 130), (120, 124, 130), (60, 96, 70), (190, 190, 184)]
_OWN, _DARK, _STEEL, _WOOD, _GLASS = None, (26, 26, 28), (160, 164, 170), (140, 100, 60), (90, 150, 170)
_WHOLE = (-0.5, 0.5, -0.5, 0.5)


def _pair(*block: float) -> list[tuple[float, ...]]:
    """A block and its mirror image across the middle."""
    back, front, right, left, *heights = block
    return [block, (back, front, -left, -right, *heights)]


# Blocks by colour: back, front, right, left, bottom and top, as shares of the thing's size.
_SHAPES: dict[str, dict[tuple[int, int, int] | None, list[tuple[float, ...]]]] = {
    "case": {_OWN: [(-0.5, 0.2, -0.5, 0.5, 0.06, 0.85)], _STEEL: _pair(0.15, 0.5, 0.15, 0.22, 0.85, 1)},
    "pram": {
        _OWN: [(-0.3, 0.5, -0.42, 0.42, 0.42, 0.7), (0.1, 0.5, -0.44, 0.44, 0.7, 0.95)],
        _STEEL: [(-0.5, -0.45, -0.42, 0.42, 0.96, 1), *_pair(-0.47, -0.3, 0.36, 0.42, 0.15, 0.96)],
        _DARK: [*_pair(-0.42, -0.12, 0.42, 0.5, 0, 0.26), *_pair(0.2, 0.48, 0.42, 0.5, 0, 0.42)],
    },
    "wheelchair": {
        _OWN: [(-0.33, 0.25, -0.38, 0.38, 0.42, 0.48), (-0.38, -0.32, -0.38, 0.38, 0.45, 1)],
        _DARK: [*_pair(-0.5, 0.2, 0.43, 0.5, 0.16, 0.48), *_pair(-0.36, 0.06, 0.43, 0.5, 0, 0.64)],
        _STEEL: [(0.3, 0.5, -0.35, 0.35, 0.02, 0.08), *_pair(-0.3, 0.2, 0.36, 0.44, 0.74, 0.78)],
    },
    "bench": {
        _WOOD: [(*_WHOLE, 0.48, 0.55), (-0.5, 0.5, 0.38, 0.5, 0.55, 1)],
        _DARK: [(-0.47, -0.42, -0.45, 0.45, 0, 0.48), (0.42, 0.47, -0.45, 0.45, 0, 0.48)],
    },
    "bin": {_OWN: [(-0.46, 0.46, -0.46, 0.46, 0, 0.9)], _STEEL: [(*_WHOLE, 0.9, 1)]},
    "sign": {_OWN: [(-0.5, 0.5, -0.12, 0.12, 0.1, 1)], _DARK: [(*_WHOLE, 0, 0.1)]},
    "trolley": {
        _OWN: [(*_WHOLE, 0.12, 0.75)],
        _STEEL: [(-0.5, -0.44, -0.5, 0.5, 0.75, 1)],
        _DARK: _pair(-0.45, 0.45, 0.35, 0.45, 0, 0.12),
    },
    "door": {_OWN: [(*_WHOLE, 0, 1)]},
    "flap": {_GLASS: [(*_WHOLE, 0, 1)]},
}
_ROUNDEST, _MOST_TAPER, _MOST_WARP = 0.6, 0.3, 0.3  # Of an object's own blocks. Doors and flaps are plain.
_PLAIN = ("door", "flap")


@dataclass(frozen=True)
class Shape:
    """At the origin, facing x, and not yet lit."""

    mesh: Mesh
    normals: Array


def build_thing(thing: Thing, rng: np.random.Generator) -> Shape:
    """No two have the same proportions, corners or colour."""
    paint, parts = rng.choice(_PAINTS) * rng.uniform(0.7, 1.3, 3), []
    size = np.array(thing.size) - [0, 0, thing.clearance]
    rounding, taper, *warps = rng.random(4) * (thing.kind not in _PLAIN)
    powers = np.exp(_MOST_WARP * (2 * np.array(warps) - 1) * (thing.kind != "wheelchair"))
    cut = 1 - _ROUNDEST * rounding
    corner = np.array([[1, cut], [cut, 1]])
    rounded = np.vstack([corner, corner[::-1] * [-1, 1], -corner, corner[::-1] * [1, -1]])
    for colour, blocks in _SHAPES[thing.kind].items():
        for block in blocks:
            ends = np.reshape(block, (3, 2)).T.astype(float)
            ends[:, 0], ends[:, 2] = (ends[:, 0] + 0.5) ** powers[0] - 0.5, ends[:, 2] ** powers[1]
            low, high = ends * size + [0, 0, thing.clearance]
            half, middle, is_own = (high - low)[:2] / 2, (high + low)[:2] / 2, colour is _OWN and rounding > 0
            rings = [(low[2], *half, *middle), (high[2], *half * (1 - _MOST_TAPER * taper * is_own), *middle)]
            vertices, faces = loft(np.array(rings), rounded if is_own else circle(4))
            vertices = vertices[faces].reshape(-1, 3)  # Each face has vertices of its own, and so is flat.
            colours = np.tile(np.array(colour or paint) / 255 / FABRIC_MEAN, (len(vertices), 1))
            faces = np.arange(len(vertices)).reshape(-1, 3)
            parts.append(Mesh(vertices, faces, fabric_coordinates(vertices / 2, "wool"), colours))
    mesh = Mesh.joined(parts)
    return Shape(mesh, np.repeat(unit(face_normals(mesh.vertices, mesh.faces)), 3, axis=0))


def placed(shape: Shape, thing: Thing) -> Mesh:
    mesh, turn = shape.mesh, turn_by(thing.heading)
    colours = mesh.colours * brightness(shape.normals @ turn)[:, None]
    return replace(mesh, vertices=mesh.vertices @ turn + [*thing.position, 0], colours=colours)
