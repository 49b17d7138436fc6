"""Sun patches with hard shadows, as one map of the floor that every camera looks up."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from sim.common.kernels import Array
from sim.conditions.light import Sun
from sim.render.mesh import Mesh
from sim.render.raster import depth_in_plan
from sim.world.site import Site

_MARGIN = 8.0  # The map reaches this far beyond the tracking area, m.
_FINEST, _MOST_CELLS = 0.035, 900  # m, and along a side.
_ON_BODIES = 0.6  # Of what it adds on the floor, since it strikes a body at a slant.


@dataclass(frozen=True)
class SunMap:
    lit: Array  # (rows, columns) uint8, 255 in the sun; a row has one y.
    origin: Array  # Of the first cell's centre, m.
    cell: float
    strength: float


class Sunlight:
    def __init__(self, sun: Sun, site: Site, solids: Mesh) -> None:
        self.sun = sun
        self._origin, high = np.reshape(site.tracked_floor().buffer(_MARGIN).bounds, (2, 2))
        self._cell = max(_FINEST, float((high - self._origin).max()) / _MOST_CELLS)
        columns, rows = np.ceil((high - self._origin) / self._cell).astype(int)
        self._places = self._origin + self._cell * np.stack(np.meshgrid(range(columns), range(rows)), axis=-1)
        self._is_open = self._unshaded(solids)
        self._patches, self._step = self._is_open, -1

    def on_floor(self, meshes: Mapping[int, Mesh], time: float) -> SunMap:
        if (step := int(self.sun.shift(time) / self._cell)) != self._step:
            self._patches, self._step = self.sun.reaches(self._places, time) & self._is_open, step
        lit = self._patches & self._unshaded(Mesh.joined(list(meshes.values())))
        return SunMap(lit.view(np.uint8) * 255, self._origin, self._cell, self.sun.strength(time))

    def on_bodies(self, meshes: Mapping[int, Mesh], time: float) -> dict[int, Mesh]:
        """Call it after `on_floor`. Bodies do not shade each other."""
        gain, lit = _ON_BODIES * self.sun.strength(time), dict(meshes)
        for key, mesh in meshes.items():
            columns, rows = (
                ((self.sun.shadows_of(mesh.vertices) - self._origin) / self._cell + 0.5).astype(int).T
            )
            height, width = self._patches.shape
            if (reached := self._patches[rows.clip(0, height - 1), columns.clip(0, width - 1)]).any():
                lit[key] = replace(mesh, colours=mesh.colours * (1 + gain * reached)[:, None])
        return lit

    def _unshaded(self, mesh: Mesh) -> Array:
        cells = (self.sun.shadows_of(mesh.vertices) - self._origin) / self._cell
        return np.isinf(depth_in_plan(cells, mesh.faces, self._places.shape[:2]))
