"""The floor-field cellular automaton of Tashiro and Kawamoto (2011)."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from sim.common.kernels import Array, parallel_kernel, prange
from sim.common.settings import Settings
from sim.dynamics.model import Alternatives, Surroundings, Walkers, softmax_rows
from sim.dynamics.trail import Trail

MOVES = np.array([(i, j) for i in (-1, 0, 1) for j in (-1, 0, 1)])
STAY = 4


class FloorField(Settings):
    """Each step a walker picks its own cell or a free neighbour, with odds exp(-a * distance ** b).

    With `trail`, the odds also grow with the trail that others have left there.
    """

    uses_goal: ClassVar[bool] = True

    step: float = Field(0.3, ge=0.02, le=10, description="Time between steps, s.")
    cell: float = Field(
        0.4, ge=0.35, description="Side of a cell, m. Cell (0, 0) has a corner at the origin."
    )
    a: float = Field(2.0, ge=0, description="Strength of the field.")
    b: float = Field(1.0, gt=0, le=5, description="Exponent of the walking distance to the exit, in cells.")
    trail: float = Field(0.0, description="Pull of the dynamic field: the trail that walkers leave.")
    diffusion: float = Field(0.3, ge=0, le=1, description="Share of the trail that spreads in a step.")
    decay: float = Field(0.2, ge=0, le=1, description="Share of the trail that fades in a step.")

    def fresh_trail(self, bounds: tuple[float, float, float, float]) -> Trail:
        """Make an empty dynamic field.

        Args:
            bounds: The floor's left, bottom, right and top, m.

        Returns:
            The field.
        """
        return Trail(*self.cells_of(np.reshape(bounds, (2, 2))))

    def mark(self, trail: Trail, starts: Array, ends: Array) -> None:
        """Advance a dynamic field by one step.

        Args:
            trail: The field, which is changed in place.
            starts: The positions before the step, (n, 2), m.
            ends: The positions after the step, (n, 2), m.
        """
        cells = self.cells_of(starts)
        trail.advance(cells[(cells != self.cells_of(ends)).any(axis=1)], self.diffusion, self.decay)

    def cells_of(self, positions: Array) -> Array:
        """Find the cells that contain positions.

        Args:
            positions: Floor positions, (..., 2), m.

        Returns:
            Cell indices, (..., 2).
        """
        return np.floor(positions / self.cell).astype(np.int64)

    def centres_of(self, cells: Array) -> Array:
        """Find the centres of cells.

        Args:
            cells: Cell indices, (..., 2).

        Returns:
            Floor positions, (..., 2), m.
        """
        return (cells + 0.5) * self.cell

    def utility(self, distance: Array) -> Array:
        """Compute the static field.

        Args:
            distance: Walking distances to the exit, in cells.

        Returns:
            Utilities of the same shape, without the dynamic field.
        """
        return -self.a * distance**self.b

    def move_probabilities(
        self, walkers: Walkers, surroundings: Surroundings, ends: Array, *, rough: bool = False
    ) -> Array:
        """Compute the probability of choosing each of the nine moves.

        Args:
            walkers: The n people or particles that move.
            surroundings: The people, walls and routes that they react to.
            ends: The positions to which the moves lead, (n, 9, 2), m.
            rough: Whether to approximate the distances to the exit, which is faster.

        Returns:
            Probabilities, (n, 9).
        """
        distance = np.zeros(ends.shape[:2])
        known = walkers.goal >= 0
        if surroundings.routes is not None and known.any():
            measure = surroundings.routes.rough_distance if rough else surroundings.routes.distance
            distance[known] = measure(ends[known], walkers.goal[known, None]) / self.cell
        # A walker with no route at all wanders.
        distance[np.isinf(distance).all(axis=1)] = 0
        is_open = surroundings.walls.allow(walkers.position[:, None], ends) & np.isfinite(distance)
        people = surroundings.people
        cells, taken = self.cells_of(walkers.position), self.cells_of(people.position)
        _strike_out_taken(cells, walkers.person, taken, people.person, is_open)
        utility = np.where(is_open, self.utility(np.where(is_open, distance, 0)), -np.inf)
        if self.trail and surroundings.trail:
            utility += self.trail * surroundings.trail.at(cells[:, None] + MOVES)
        return softmax_rows(utility)

    def alternatives(
        self, walkers: Walkers, surroundings: Surroundings, dt: float, rng: np.random.Generator
    ) -> Alternatives:
        """List the steps that a simulated crowd chooses among. The crowd then removes those that collide.

        Args:
            walkers: The n people or particles that move.
            surroundings: The people, walls and routes that they react to.
            dt: The length of the step, s.
            rng: The source of random numbers.

        Returns:
            The velocities and probabilities of each walker's steps.
        """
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
        """Draw the next velocities of particles.

        Args:
            walkers: The n people or particles that move.
            surroundings: The people, walls and routes that they react to.
            dt: The length of the step, s.
            rng: The source of random numbers.
            children: The number of draws for each walker.

        Returns:
            Velocities, (n * children, 2), m/s. Each walker's draws are consecutive.
        """
        # A tracked person is not bound to cell centres: the lattice is laid round each particle.
        moves = np.tile(MOVES * self.cell, (len(walkers), 1, 1))
        probability = self.move_probabilities(
            walkers, surroundings, walkers.position[:, None] + moves, rough=True
        )
        return Alternatives(moves / self.step, probability).draw(rng, children)

    def log_likelihood(self, walkers: Walkers, surroundings: Surroundings, dt: float, ends: Array) -> Array:
        """Compute the log probability that each walker chose a move. Lost conflicts are not modelled.

        Args:
            walkers: The n people or particles that move.
            surroundings: The people, walls and routes that they react to.
            dt: The length of the step, s.
            ends: The positions after the step, (n, 2), m.

        Returns:
            An array (n,).
        """
        probability = self.move_probabilities(walkers, surroundings, self._neighbouring_centres(walkers))
        observed = ((self.cells_of(ends) - self.cells_of(walkers.position))[:, None] == MOVES).all(axis=2)
        with np.errstate(divide="ignore"):
            return np.log((probability * observed).sum(axis=1))

    def settle(self, walkers: Walkers, probability: Array, rng: np.random.Generator) -> Array:
        """Let everyone choose a move at once. Of those who choose one cell, one wins and the others stay.

        Args:
            walkers: The n people or particles that move.
            probability: The probability of each move, (n, 9).
            rng: The source of random numbers.

        Returns:
            The move that each walker makes.
        """
        wanted = self.cells_of(walkers.position)[:, None] + MOVES
        return settled(probability, (wanted[..., 0] << 32) + wanted[..., 1], rng)

    def _neighbouring_centres(self, walkers: Walkers) -> Array:
        return self.centres_of(self.cells_of(walkers.position)[:, None] + MOVES)


def settled(probability: Array, targets: Array, rng: np.random.Generator) -> Array:
    """The move that each makes, where `targets` (n, 9) gives every cell a number of its own."""
    rows = np.arange(len(probability))
    # Racing exponential clocks picks in proportion to the rates, both among moves and among rivals.
    with np.errstate(divide="ignore", over="ignore"):
        move = (rng.exponential(size=probability.shape) / probability).argmin(axis=1)
        move[probability.sum(axis=1) == 0] = STAY
        order = np.argsort(rng.exponential(size=len(rows)) / probability[rows, move])
    winners = order[np.unique(targets[rows, move][order], return_index=True)[1]]
    return np.where(np.isin(rows, winners), move, STAY)


@parallel_kernel
def _strike_out_taken(cells: Array, persons: Array, taken: Array, taken_by: Array, is_open: Array) -> None:
    for w in prange(len(cells)):
        for k in range(len(taken)):
            i, j = taken[k, 0] - cells[w, 0], taken[k, 1] - cells[w, 1]
            if max(abs(i), abs(j)) == 1 and taken_by[k] != persons[w]:
                is_open[w, 3 * (i + 1) + j + 1] = False
