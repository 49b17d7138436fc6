"""The floor and everything fixed on it, as meshes."""

from dataclasses import dataclass, replace

import numpy as np
import shapely
import trimesh

from sim.common.kernels import Array
from sim.render.materials import Material, Materials
from sim.render.mesh import Mesh, brightness, turn_by
from sim.render.textures import machine_texture, surface
from sim.world.site import Site, Solid, polygon_of

# The floor runs on beyond the walkable area, so that its edge is not a cliff, m.
_FLOOR_MARGIN = 12.0
_MACHINE_REPEAT = 1.4  # m


@dataclass(frozen=True)
class Scenery:
    floor: Mesh
    solids: Mesh  # All that can hide a person.
    textured: list[tuple[Mesh, Array]]  # Everything, by texture.


def build_scenery(site: Site, materials: Materials | None = None) -> Scenery:
    materials = materials or Materials()
    ground = polygon_of(site.walkable).buffer(_FLOOR_MARGIN).envelope
    vertices, faces = _triangulated(ground)
    flat = trimesh.Trimesh(np.column_stack([vertices, np.zeros(len(vertices))]), faces, process=False)
    textured, solids = [_made_of(materials.floor, [flat])], site.solids()
    if walls := [_prism(solid) for solid in solids if solid.kind != "machine"]:
        textured.append(_made_of(materials.walls, walls))
    if machines := [_faceted(_prism(solid), _MACHINE_REPEAT) for solid in solids if solid.kind == "machine"]:
        textured.append((Mesh.joined(machines), machine_texture()))
    return Scenery(textured[0][0], Mesh.joined([mesh for mesh, _ in textured[1:]]), textured)


def _made_of(material: Material, shapes: list[trimesh.Trimesh]) -> tuple[Mesh, Array]:
    texture, repeat = surface(material.pattern)
    mesh = Mesh.joined([_faceted(shape, repeat * material.scale) for shape in shapes])
    tint = np.divide(material.colour, texture[::7, ::7].mean(axis=(0, 1)) / 255) if material.colour else 1
    uv = mesh.uv @ turn_by(-np.radians(material.turn_deg))[:2, :2]
    return Mesh.joined([replace(mesh, uv=uv, colours=mesh.colours * tint)]), texture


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
