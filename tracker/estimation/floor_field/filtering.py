"""The automaton's likelihood from noisy positions, by a particle filter for each walker.

A particle is the walker's cell, among the nine round their measured position, and a draw of which cells
near them are taken. One filter over the whole crowd would need more particles with every walker.
"""

import numpy as np
import pandas as pd

from sim.common.kernels import Array, kernel, parallel_kernel, prange
from sim.dynamics.floor_field import MOVES, STAY
from tracker.estimation.floor_field.lattice import Lattice
from tracker.estimation.knots import continues

PARTICLES = 25  # A walker. The paper's 40 walkers then have its 1,000.
_PATCH = np.array([(i, j) for i in range(-2, 3) for j in range(-2, 3)])
_INNER = (MOVES[:, 0] + 2) * 5 + MOVES[:, 1] + 2  # The nine middle cells of a patch.
_STRIDES = _INNER - _INNER[STAY]
_LEAST_NOISE, _MOST_NOISE = 0.05, 0.5  # Cells.
_SURPRISE = 1e-4  # Likelihood of a step that nothing explains.
_FIELDS_A_TASK = 50


def noise_of(knots: pd.DataFrame, cell: float) -> float:
    """Position noise, m, from how tightly positions gather at the cells' centres."""
    gathering = -np.cos(2 * np.pi * knots[["x", "y"]].to_numpy() / cell).mean()
    spread = np.sqrt(-2 * np.log(np.clip(gathering, 1e-9, 1))) / (2 * np.pi)
    return float(min(spread, _MOST_NOISE) * cell)


class WalkerFilters:
    """Rows are the steps, in order of time."""

    def __init__(self, lattice: Lattice, knots: pd.DataFrame, noise: float, rng: np.random.Generator) -> None:
        self._lattice, position, frame = lattice, knots[["x", "y"]].to_numpy(), knots["frame"].to_numpy()
        frame = frame - frame.min()
        home = lattice.number_of(position)
        near = home[:, None] + lattice.offsets
        squared = ((lattice.centres[near] - position[:, None]) ** 2).sum(axis=2)
        spread = max(noise, _LEAST_NOISE * lattice.model.cell)
        seen = (
            np.exp(-(squared - squared.min(axis=1, keepdims=True)) / (2 * spread**2)) * lattice.free[near]
            + 1e-12
        )
        seen /= seen.sum(axis=1, keepdims=True)

        rows = np.flatnonzero(continues(knots))
        rows = rows[np.argsort(frame[rows], kind="stable")]
        self.frame, self.person = frame[rows], knots["id"].to_numpy()[rows]
        self._patch = home[rows, None] + lattice.offsets_of(_PATCH)
        own_now, own_next = (_on_patch(self._patch, near[at], seen[at]) for at in (rows, rows + 1))
        taken, claimed = (
            np.clip(_everyone(self._patch, self.frame, near[at], seen[at], len(lattice.cells)) - own, 0, 1)
            for at, own in ((rows, own_now), (rows + 1, own_next))
        )
        is_taken = rng.random((len(rows), PARTICLES, len(_PATCH)), np.float32) < taken[:, None]
        bits = is_taken @ (1 << np.arange(len(_PATCH)))
        self._data = (self._patch, lattice.passable, bits, claimed, own_next, rng.random(len(rows)))
        self._seen = seen[rows]
        location = np.full(len(knots) + 1, -1)
        location[rows] = np.arange(len(rows))
        # Each step's next, and where each cell of its patch lies among the next one's nine.
        self._next = location[rows + 1]
        matches = self._patch[:, :, None] == near[rows + 1, None]
        self._onward = np.where(matches.any(axis=2), matches.argmax(axis=2), -1)
        self._ends = frame[lattice.departs], near[lattice.departs], seen[lattice.departs]

    def __len__(self) -> int:
        return len(self.frame)

    def first_gaussians(self) -> Array:
        return self._seen.copy()

    def typical_distance(self, exit: int) -> float:
        return max(1.0, float(np.median(self._lattice.distances(exit)[self._patch[:, _INNER[STAY]]])))

    def departure_logs(self, frame: int | None = None) -> Array:
        """For each exit, from the paths that end in one frame, or in any."""
        frames, cells, probabilities = self._ends
        rows = np.ones(len(frames), bool) if frame is None else frames == frame
        return self._lattice.departure_logs(cells[rows], probabilities[rows])

    def advance(self, gaussians: Array, rows: tuple[int, int], a: float, b: float, exit: int) -> float:
        """Filter a range of steps under one field. Updates `beliefs`, and returns the log likelihood."""
        field = a * self._lattice.distances(exit) ** b
        return _advance(gaussians, *rows, field, self._data, self._next, self._onward)

    def log_likelihood(self, a: float, b: float, exit: int) -> float:
        return self.advance(self.first_gaussians(), (0, len(self)), a, b, exit)

    def weigh(self, gaussians: Array, rows: tuple[int, int], fields: Array, exits: Array) -> Array:
        """Log likelihood of one frame's steps under each of many (a, b) and exits."""
        distinct, index = np.unique(exits, return_inverse=True)
        cells = self._patch[slice(*rows)]
        distances = np.array([self._lattice.distances(exit)[cells] for exit in distinct.tolist()])
        return _weigh(
            gaussians, *rows, np.ascontiguousarray(fields), np.log(distances + 1e-300), index, self._data
        )


def _on_patch(patch: Array, cells: Array, probabilities: Array) -> Array:
    return ((patch[:, :, None] == cells[:, None]) * probabilities[:, None]).sum(axis=2)


def _everyone(patch: Array, frame: Array, cells: Array, probabilities: Array, count: int) -> Array:
    """The expected number of people in each cell of each patch, in the patch's own frame."""
    totals = pd.Series(probabilities.ravel()).groupby((frame[:, None] * count + cells).ravel()).sum()
    return (
        totals.reindex((frame[:, None] * count + patch).ravel(), fill_value=0).to_numpy().reshape(patch.shape)
    )


@kernel
def _draw(posterior: Array, row: int, data: tuple, states: Array, closed: Array, weights: Array) -> int:
    """Resample a walker's particles, merging those that are alike, and return their number."""
    patch, passable, taken, _, _, offsets = data
    count, state, reached = 0, 0, posterior[0] * PARTICLES
    for particle in range(PARTICLES):
        while reached <= particle + offsets[row] and state < 8:
            state += 1
            reached += posterior[state] * PARTICLES
        here, shut = _INNER[state], 0
        for move in range(9):
            if move != STAY and (
                taken[row, particle] >> here + _STRIDES[move] & 1 or not passable[patch[row, here], move]
            ):
                shut |= 1 << move
        same = 0
        while same < count and (states[same] != here or closed[same] != shut):
            same += 1
        if same == count:
            states[count], closed[count], weights[count] = here, shut, 0.0
            count += 1
        weights[same] += 1 / PARTICLES
    return count


@kernel
def _step(here: int, shut: int, weight: float, odds: Array, claimed: Array, seen: Array, ends: Array) -> None:
    """Add to `ends` how likely one particle is to reach each cell and be seen as it was."""
    total = 1e-300
    for move in range(9):
        if not shut >> move & 1:
            total += odds[here + _STRIDES[move]]
    for move in range(9):
        if not shut >> move & 1:
            target = here + _STRIDES[move]
            probability = odds[target] / total
            rival = claimed[target] if move != STAY else 0.0
            ends[target] += weight * probability * (1 - rival) * seen[target]
            # A rival who got the cell is taken to have been sure to want it.
            ends[here] += weight * probability * rival / (1 + probability) * seen[here]


@kernel
def _advance(
    gaussians: Array, first: int, last: int, field: Array, data: tuple, following: Array, onward: Array
) -> float:
    patch, _, _, claimed, seen, _ = data
    states, closed, weights = (
        np.empty(PARTICLES, np.int64),
        np.empty(PARTICLES, np.int64),
        np.empty(PARTICLES),
    )
    odds, ends, total = np.empty(25), np.empty(25), 0.0
    for row in range(first, last):
        for cell in range(25):
            odds[cell] = np.exp(min(300.0, field[patch[row, 12]] - field[patch[row, cell]]))
            ends[cell] = _SURPRISE * seen[row, cell]
        for particle in range(_draw(gaussians[row], row, data, states, closed, weights)):
            _step(states[particle], closed[particle], weights[particle], odds, claimed[row], seen[row], ends)
        total += np.log(max(ends.sum(), _SURPRISE))
        if following[row] >= 0 and ends.sum() > _SURPRISE / 2:
            gaussians[following[row]] = 0.0
            for cell in range(25):
                if onward[row, cell] >= 0:
                    gaussians[following[row], onward[row, cell]] = ends[cell] / ends.sum()
    return total


@parallel_kernel
def _weigh(
    gaussians: Array, first: int, last: int, fields: Array, log_distances: Array, exits: Array, data: tuple
) -> Array:
    logs = np.zeros(len(fields))
    for task in prange(-(-len(fields) // _FIELDS_A_TASK)):
        own = slice(task * _FIELDS_A_TASK, (task + 1) * _FIELDS_A_TASK)
        _weigh_some(gaussians, first, last, fields[own], log_distances, exits[own], data, logs[own])
    return logs


@kernel
def _weigh_some(
    gaussians: Array,
    first: int,
    last: int,
    fields: Array,
    log_distances: Array,
    exits: Array,
    data: tuple,
    logs: Array,
) -> None:
    _, _, _, claimed, seen, _ = data
    states, closed, weights = (
        np.empty(PARTICLES, np.int64),
        np.empty(PARTICLES, np.int64),
        np.empty(PARTICLES),
    )
    odds, ends, needed = np.zeros(25), np.empty(25), np.empty(25, np.bool_)
    for row in range(first, last):
        count = _draw(gaussians[row], row, data, states, closed, weights)
        needed[:] = False
        for particle in range(count):
            for move in range(9):
                needed[states[particle] + _STRIDES[move]] = True
        for k in range(len(fields)):
            (a, b), log_distance = fields[k], log_distances[exits[k], row - first]
            middle = a * np.exp(b * log_distance[states[0]])
            for cell in range(25):
                ends[cell] = 0.0
                if needed[cell]:
                    odds[cell] = np.exp(min(300.0, middle - a * np.exp(b * log_distance[cell])))
            for particle in range(count):
                _step(
                    states[particle], closed[particle], weights[particle], odds, claimed[row], seen[row], ends
                )
            logs[k] += np.log(ends.sum() + _SURPRISE)
