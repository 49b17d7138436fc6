"""The floor-field cellular automaton of Tashiro and Kawamoto (2011)."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from sim.common.kernels import Array, parallel_kernel, prange
from sim.common.settings import Settings
from sim.dynamics.model import Alternatives, Surroundings, Walkers, softmax_rows

MOVES = np.array([(i, j) for i in (-1, 0, 1) for j in (-1, 0, 1)])
STAY = 4


class FloorField(Settings):
    """Each step a walker picks its own cell or a free neighbour, with odds exp(-a * distance ** b)."""

    uses_goal: ClassVar[bool] = True

    step: float = Field(0.3, ge=0.02, le=10, description="Time between steps, s.")
    cell: float = Field(
        0.4, ge=0.35, description="Side of a cell, m. Cell (0, 0) has a corner at the origin."
    )
    a: float = Field(2.0, ge=0, description="Strength of the field.")
    b: float = Field(1.0, gt=0, le=5, description="Exponent of the walking distance to the exit, in cells.")

    def cells_of(self, positions: Array) -> Array:
        return np.floor(positions / self.cell).astype(np.int64)

    def centres_of(self, cells: Array) -> Array:
        return (cells + 0.5) * self.cell

    def move_probabilities(
        self, walkers: Walkers, surroundings: Surroundings, ends: Array, *, rough: bool = False
    ) -> Array:
        """Probability (n, 9) of wanting each of the moves that lead to `ends`."""
        distance = np.zeros(ends.shape[:2])
        known = walkers.goal >= 0
        if surroundings.routes is not None and known.any():
            measure = surroundings.routes.rough_distance if rough else surroundings.routes.distance
            distance[known] = measure(ends[known], walkers.goal[known, None]) / self.cell
        # A walker with no route at all wanders.
        distance[np.isinf(distance).all(axis=1)] = 0
        passable = surroundings.walls.allow(walkers.position[:, None], ends)
        people = surroundings.people
        cells, taken = self.cells_of(walkers.position), self.cells_of(people.position)
        return softmax_rows(
            _utilities(cells, walkers.person, taken, people.person, distance, passable, self.a, self.b)
        )

    def alternatives(
        self, walkers: Walkers, surroundings: Surroundings, dt: float, rng: np.random.Generator
    ) -> Alternatives:
        ends = self._neighbouring_centres(walkers)
        velocity = np.round(ends - walkers.position[:, None], 12) / dt
        return Alternatives(velocity, self.move_probabilities(walkers, surroundings, ends))

    def propagate(
        self,
        walkers: Walkers,
        surroundings: Surroundings,
        dt: float,
        rng: np.random.Generator,
        children: int = 1,
    ) -> Array:
        # A tracked person is not bound to cell centres: the lattice is laid round each particle.
        moves = np.tile(MOVES * self.cell, (len(walkers), 1, 1))
        probability = self.move_probabilities(
            walkers, surroundings, walkers.position[:, None] + moves, rough=True
        )
        return Alternatives(moves / self.step, probability).draw(rng, children)

    def log_likelihood(self, walkers: Walkers, surroundings: Surroundings, dt: float, ends: Array) -> Array:
        """Log probability that each walker wanted the observed move. Lost conflicts are not modelled."""
        probability = self.move_probabilities(walkers, surroundings, self._neighbouring_centres(walkers))
        observed = ((self.cells_of(ends) - self.cells_of(walkers.position))[:, None] == MOVES).all(axis=2)
        with np.errstate(divide="ignore"):
            return np.log((probability * observed).sum(axis=1))

    def settle(self, walkers: Walkers, probability: Array, rng: np.random.Generator) -> Array:
        """Everyone picks a move at once. Of those who want one cell, one wins and the others stay."""
        rows = np.arange(len(walkers))
        # Racing exponential clocks picks in proportion to the rates, both among moves and among rivals.
        with np.errstate(divide="ignore"):
            move = (rng.exponential(size=probability.shape) / probability).argmin(axis=1)
            move[probability.sum(axis=1) == 0] = STAY
            order = np.argsort(rng.exponential(size=len(rows)) / probability[rows, move])
        wanted = self.cells_of(walkers.position) + MOVES[move]
        winners = order[np.unique(wanted[order], axis=0, return_index=True)[1]]
        return np.where(np.isin(rows, winners), move, STAY)

    def _neighbouring_centres(self, walkers: Walkers) -> Array:
        return self.centres_of(self.cells_of(walkers.position)[:, None] + MOVES)


@parallel_kernel
def _utilities(
    cells: Array,
    persons: Array,
    taken: Array,
    taken_by: Array,
    distance: Array,
    passable: Array,
    a: float,
    b: float,
) -> Array:
    utility = np.empty_like(distance)
    for w in prange(len(cells)):
        for move in range(9):
            reachable = passable[w, move] and np.isfinite(distance[w, move])
            utility[w, move] = -a * distance[w, move] ** b if reachable else -np.inf
        for k in range(len(taken)):
            i, j = taken[k, 0] - cells[w, 0], taken[k, 1] - cells[w, 1]
            if max(abs(i), abs(j)) == 1 and taken_by[k] != persons[w]:
                utility[w, 3 * (i + 1) + j + 1] = -np.inf
    return utility
