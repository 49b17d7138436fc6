"""The floor and everything fixed on it, as meshes."""

from dataclasses import dataclass

import numpy as np
import shapely
import trimesh

from sim.common.kernels import Array
from sim.render.mesh import Mesh, brightness
from sim.render.textures import floor_texture, machine_texture, wall_texture
from sim.world.site import Site, Solid, polygon_of

# The floor runs on beyond the walkable area, so that its edge is not a cliff, m.
_FLOOR_MARGIN = 12.0
_FLOOR_REPEAT = 9.6
_FINISHES = {"wall": (wall_texture, 3.2), "pillar": (wall_texture, 2.0), "machine": (machine_texture, 1.4)}


@dataclass(frozen=True)
class Scenery:
    floor: Mesh
    solids: Mesh  # All that can hide a person.
    textured: list[tuple[Mesh, Array]]  # Everything, by texture.


def build_scenery(site: Site) -> Scenery:
    ground = polygon_of(site.walkable).buffer(_FLOOR_MARGIN).envelope
    vertices, faces = _triangulated(ground)
    flat = trimesh.Trimesh(np.column_stack([vertices, np.zeros(len(vertices))]), faces, process=False)
    floor = _faceted(flat, _FLOOR_REPEAT)
    textured = [(floor, floor_texture())]
    solids = site.solids()
    for kind, (texture, repeat) in _FINISHES.items():
        if of_kind := [_faceted(_prism(solid), repeat) for solid in solids if solid.kind == kind]:
            textured.append((Mesh.joined(of_kind), texture()))
    return Scenery(floor, Mesh.joined([mesh for mesh, _ in textured[1:]]), textured)


def _triangulated(polygon: shapely.Polygon) -> tuple[Array, Array]:
    triangles = shapely.orient_polygons(shapely.get_parts(shapely.constrained_delaunay_triangles(polygon)))
    corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3].reshape(-1, 2)
    vertices, faces = np.unique(corners, axis=0, return_inverse=True)
    return vertices, faces.reshape(-1, 3)


def _prism(solid: Solid) -> trimesh.Trimesh:
    return trimesh.creation.extrude_triangulation(*_triangulated(solid.footprint), solid.height)


def _faceted(shape: trimesh.Trimesh, repeat: float) -> Mesh:
    """Flat faces, with the texture laid at its true size on each."""
    vertices = shape.triangles.reshape(-1, 3)
    normals = np.repeat(shape.face_normals, 3, axis=0)
    along = vertices[:, 1] * normals[:, 0] - vertices[:, 0] * normals[:, 1]
    uv = np.where(np.abs(normals[:, 2:]) > 0.5, vertices[:, :2], np.column_stack([along, vertices[:, 2]]))
    colours = np.repeat(brightness(normals)[:, None], 3, axis=1)
    return Mesh.joined([Mesh(vertices, np.arange(len(vertices)).reshape(-1, 3), uv / repeat, colours)])
