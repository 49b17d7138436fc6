"""Observed positions as moves of the automaton, and their exact likelihood."""

from functools import lru_cache

import numpy as np
import pandas as pd

from sim.common.kernels import Array
from sim.dynamics.floor_field import STAY, FloorField, settled
from sim.dynamics.model import softmax_rows
from tracker.estimation.floor_field.conflicts import Conflicts
from tracker.estimation.floor_field.lattice import Lattice
from tracker.estimation.knots import continues
from tracker.estimation.steps import sifted

NAMES = ["south-west", "west", "north-west", "south", "stay", "north", "south-east", "east", "north-east"]
_DRAWS = 20


class Moves:
    def __init__(self, lattice: Lattice, knots: pd.DataFrame) -> None:
        self._lattice, rows = lattice, np.flatnonzero(continues(knots))
        cells = lattice.number_of(knots[["x", "y"]].to_numpy())
        frame = (knots["frame"] - knots["frame"].min()).to_numpy()[rows]
        targets, count = cells[rows, None] + lattice.offsets, len(lattice.cells)
        taken = np.isin(frame[:, None] * count + targets, frame * count + cells[rows])
        taken[:, STAY] = False
        is_open, matches = lattice.passable[cells[rows]] & ~taken, targets == cells[rows + 1, None]
        unfit = {
            "more than a cell": ~matches.any(axis=1),
            "into a wall or a person": ~(matches & is_open).any(axis=1),
        }
        kept, self.left_out = sifted(len(rows), unfit)
        self.move, self._open, self._targets = matches[kept].argmax(axis=1), is_open[kept], targets[kept]
        self._frame, self.person = frame[kept], knots["id"].to_numpy()[rows[kept]]
        self._conflicts = Conflicts.among(self._frame, self._targets, self._open, self.move)
        # Steps that are bound together by conflicts go to one fold together.
        self.owner = self.person[self._conflicts.owner]
        ends = cells[lattice.departs, None]
        self.departure_logs = lattice.departure_logs(ends, np.ones(ends.shape))
        self._trail_at = lru_cache(2)(self._trail)

    def __len__(self) -> int:
        return len(self.move)

    def typical_distance(self, exit: int) -> float:
        return max(1.0, float(np.median(self._lattice.distances(exit)[self._targets[:, STAY]])))

    def probabilities(self, model: FloorField, exit: int) -> Array:
        """Of wanting each move."""
        trail = self._trail_at(model.diffusion, model.decay) if model.trail else 0.0
        utility = model.utility(self._lattice.distances(exit))[self._targets] + model.trail * trail
        return softmax_rows(np.where(self._open, utility, -np.inf))

    def logs(self, model: FloorField, exit: int) -> Array:
        return self._conflicts.logs(self.probabilities(model, exit), self.move)

    def predicted(self, model: FloorField, exit: int, rng: np.random.Generator) -> Array:
        """How often each move would be made, conflicts included, from the observed starts."""
        probability, cells = (
            self.probabilities(model, exit),
            self._frame[:, None] * len(self._lattice.cells) + self._targets,
        )
        draws = [settled(probability, cells, rng) for _ in range(_DRAWS)]
        return np.bincount(np.concatenate(draws), minlength=len(NAMES)) / _DRAWS

    def _trail(self, diffusion: float, decay: float) -> Array:
        lattice, strength = self._lattice, np.zeros(self._targets.shape)
        trail, order = lattice.model.fresh_trail(lattice.floor.bounds), np.argsort(self._frame, kind="stable")
        for steps in np.split(
            order, np.searchsorted(self._frame[order], np.arange(1, self._frame.max() + 1))
        ):
            strength[steps] = trail.at(lattice.cells[self._targets[steps]])
            trail.advance(
                lattice.cells[self._targets[steps[self.move[steps] != STAY], STAY]], diffusion, decay
            )
        return strength
