"""Sun patches with hard shadows, as one map of the floor that every camera looks up."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from sim.common.kernels import Array, kernel
from sim.conditions.light import Sun
from sim.render.mesh import Mesh
from sim.render.raster import depth_in_plan
from sim.world.site import Site

_MARGIN = 8.0  # The map reaches this far beyond the tracking area, m.
_FINEST, _MOST_CELLS = 0.035, 900  # m, and along a side.
_ON_BODIES = 0.6  # Of what it adds on the floor, since it strikes a body at a slant.


@dataclass(frozen=True)
class SunMap:
    """The sun at one moment. Each grid is (rows, columns), and a row has one y."""

    sun: Sun
    patches: Array  # Where it reaches the empty floor.
    lit: Array  # uint8: 255 where it does so past people and things, and 0 elsewhere.
    origin: Array  # Of the first cell's centre, m.
    cell: float
    strength: float

    def reaches(self, points: Array) -> Array:
        """Whether points (..., 3) are in a shaft of sun. Bodies do not shade each other."""
        slant, rows = self.sun.direction[:2] / self.sun.direction[2], points.reshape(-1, 3)
        return _in_patches(rows, slant, self.origin, self.cell, self.patches).reshape(points.shape[:-1])

    def on_body(self, mesh: Mesh) -> Mesh:
        if not (reached := self.reaches(mesh.vertices)).any():
            return mesh
        return replace(mesh, colours=mesh.colours * (1 + _ON_BODIES * self.strength * reached)[:, None])


class Sunlight:
    def __init__(self, sun: Sun, site: Site, solids: Mesh) -> None:
        self._sun = sun
        self._origin, high = np.reshape(site.tracked_floor().buffer(_MARGIN).bounds, (2, 2))
        self._cell = max(_FINEST, float((high - self._origin).max()) / _MOST_CELLS)
        columns, rows = np.ceil((high - self._origin) / self._cell).astype(int)
        self._positions = self._origin + self._cell * np.stack(
            np.meshgrid(range(columns), range(rows)), axis=-1
        )
        self._is_open = self._unshaded(solids)
        self._is_open[[0, -1]] = self._is_open[:, [0, -1]] = False  # The edge stands for all beyond it.
        self._patches, self._step = self._is_open, -1

    def at(self, time: float, meshes: Mapping[int, Mesh]) -> SunMap:
        if (step := int(self._sun.shift(time) / self._cell)) != self._step:
            self._patches, self._step = self._sun.reaches(self._positions, time) & self._is_open, step
        lit = (self._patches & self._unshaded(Mesh.joined(list(meshes.values())))).view(np.uint8) * 255
        return SunMap(self._sun, self._patches, lit, self._origin, self._cell, self._sun.strength(time))

    def _unshaded(self, mesh: Mesh) -> Array:
        cells = (self._sun.shadows_of(mesh.vertices) - self._origin) / self._cell
        return np.isinf(depth_in_plan(cells, mesh.faces, self._positions.shape[:2]))


@kernel
def _in_patches(points: Array, slant: Array, origin: Array, cell: float, patches: Array) -> Array:
    found, (rows, columns) = np.empty(len(points), np.bool_), patches.shape
    for point in range(len(points)):
        column = int((points[point, 0] - points[point, 2] * slant[0] - origin[0]) / cell + 0.5)
        row = int((points[point, 1] - points[point, 2] * slant[1] - origin[1]) / cell + 0.5)
        found[point] = patches[min(max(row, 0), rows - 1), min(max(column, 0), columns - 1)]
    return found
