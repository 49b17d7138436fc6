"""Meshes of luggage, prams, wheelchairs, furniture, doors and flaps, each made of a few blocks."""

from dataclasses import replace

import numpy as np
import trimesh

from sim.render.mesh import Mesh, brightness
from sim.render.textures import FABRICS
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
_CUBE = trimesh.creation.box()
_CORNERS, _NORMALS = _CUBE.triangles.reshape(-1, 3) + 0.5, np.repeat(_CUBE.face_normals, 3, axis=0)


def build_thing(thing: Thing, rng: np.random.Generator) -> Mesh:
    """At the origin, facing x, and not yet lit."""
    paint, parts = rng.choice(_PAINTS), []
    size = np.array(thing.size) - [0, 0, thing.clearance]
    for colour, blocks in _SHAPES[thing.kind].items():
        for block in blocks:
            low, high = np.reshape(block, (3, 2)).T * size
            vertices = low + _CORNERS * (high - low)
            flat = (_CORNERS - 0.5) * np.minimum(high - low, 0.6) @ [[0.6, 0.3], [0.8, -0.2], [0.0, 0.8]]
            uv = (flat + 0.5 + [FABRICS.index("wool"), 0]) / [len(FABRICS), 1]
            colours = np.tile(np.array(colour or paint) / 255 / 0.75, (len(vertices), 1))
            faces = np.arange(len(vertices)).reshape(-1, 3)
            parts.append(Mesh(vertices + np.array([0, 0, thing.clearance]), faces, uv, colours))
    return Mesh.joined(parts)


def placed(mesh: Mesh, thing: Thing) -> Mesh:
    cos, sin = np.cos(thing.heading), np.sin(thing.heading)
    turn = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
    light = np.tile(brightness(_NORMALS @ turn), len(mesh.vertices) // len(_NORMALS))
    return replace(
        mesh, vertices=mesh.vertices @ turn + [*thing.position, 0], colours=mesh.colours * light[:, None]
    )
