"""A floor as numbered cells, with the places that could be its exit."""

import numpy as np
import pandas as pd
import shapely

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.dynamics.floor_field import MOVES, STAY, FloorField
from sim.world.routes import Routes
from sim.world.site import Site, inside
from sim.world.walls import BODY_RADIUS, Walls
from tracker.estimation.knots import continues

MAX_CELLS = 100_000
_MOST_EXITS = 400
_MOST_DEPARTURES = 10
_BORDER = 3  # Cells of solid all round, so that no neighbour's number is out of range.
_LOST = 0.002  # Chance that a path ends anywhere but at the exit.


class Lattice:
    """The exit is any cell along a wall, or one in which paths end early."""

    def __init__(self, model: FloorField, knots: pd.DataFrame, site: Site | None) -> None:
        self.model, positions = model, knots[["x", "y"]].to_numpy()
        visited = model.cells_of(positions)
        self.floor = (
            site.free_floor()
            if site
            else shapely.box(*visited.min(axis=0) * model.cell, *(visited.max(axis=0) + 1) * model.cell)
        )
        low, high = model.cells_of(np.reshape(self.floor.bounds, (2, 2)))
        self._low, self._shape = low - _BORDER, high - low + 1 + 2 * _BORDER
        if self._shape.astype(float).prod() > MAX_CELLS:
            raise InputError(
                f"The floor has over {MAX_CELLS:,} cells of {model.cell:g} m. Use a smaller part of it."
            )
        self.cells = np.indices(self._shape).reshape(2, -1).T + self._low
        self.centres = model.centres_of(self.cells)
        self.offsets = self.offsets_of(MOVES)
        walls = Walls(self.floor)
        self.free = inside(self.floor, self.centres) & (walls.clearance(self.centres, 1.0) >= BODY_RADIUS)
        self.passable = self.free[:, None] & walls.allow(
            self.centres[:, None], self.centres[:, None] + MOVES * model.cell
        )
        self.departs = ~continues(knots) & (knots["frame"] < knots["frame"].max()).to_numpy()
        self.exits = self._possible_exits(self.number_of(positions[self.departs]))
        if not len(self.exits):
            raise InputError("The site has no cell in which a person can stand. Check --site.")
        self.routes = Routes(self.floor, self.centres[self.exits])
        self._distances: dict[int, Array] = {}

    def number_of(self, positions: Array) -> Array:
        """Positions off the floor count as in the solid next to it."""
        index = np.clip(self.model.cells_of(positions) - self._low, _BORDER - 1, self._shape - _BORDER)
        return index[..., 0] * self._shape[1] + index[..., 1]

    def offsets_of(self, moves: Array) -> Array:
        return moves[:, 0] * self._shape[1] + moves[:, 1]

    def distances(self, exit: int) -> Array:
        """In cells, from every cell to an exit, given by its place in `exits`. Out of reach is far."""
        if exit not in self._distances:
            distance = np.full(len(self.cells), float(len(self.cells)))
            walk = self.routes.distance(self.centres[self.free], np.array(exit)) / self.model.cell
            distance[self.free] = np.minimum(walk, len(self.cells))
            self._distances[exit] = distance
        return self._distances[exit]

    def departure_logs(self, cells: Array, probabilities: Array) -> Array:
        """For each exit, the log likelihood of paths that end in `cells` (n, k), with these probabilities."""
        at_exit = np.zeros((len(cells), len(self.exits)))
        for column in range(cells.shape[1]):
            at_exit += (cells[:, column, None] == self.exits) * probabilities[:, column, None]
        return np.log(_LOST + (1 - _LOST) * at_exit).sum(axis=0)

    def _possible_exits(self, departures: Array) -> Array:
        sides = np.flatnonzero(np.abs(MOVES).sum(axis=1) == 1)
        along_walls = np.flatnonzero(self.passable[:, STAY] & ~self.passable[:, sides].all(axis=1))
        cells, counts = np.unique(departures[self.free[departures]], return_counts=True)
        commonest = cells[np.argsort(-counts, kind="stable")[:_MOST_DEPARTURES]]
        return np.union1d(along_walls[:: len(along_walls) // _MOST_EXITS + 1], commonest)
