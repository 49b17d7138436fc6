"""Tashiro and Kawamoto's (2011) two estimators as they gave them, with one particle filter for the crowd.

A particle holds every walker's cell. The filter soon rests on a few particles, which the paper counters
with a very wide observation noise. It gives no intervals.
"""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from scipy.special import logsumexp

from sim.common.errors import InputError
from sim.common.kernels import Array, kernel, parallel_kernel, prange
from sim.dynamics.floor_field import STAY
from tracker.estimation.floor_field import ridge
from tracker.estimation.floor_field.exact import Field
from tracker.estimation.floor_field.lattice import Lattice
from tracker.estimation.result import Estimate
from tracker.filtering.resampling import systematic

MAX_STEPS = 20_000  # Of all walkers together. The search takes about 10 ms for each.
_PARTICLES, _CANDIDATES = 1000, 100
_ROUNDS = 4  # The paper does not give their number.
_FIRST_GUESSES = (0.0, 3.0)  # Of a and b.
_SEARCH_NOISE, _SEQUENCE_NOISE = 10.0, 1.0  # Of an observed position, cells.
_WALK = np.sqrt([0.1, 0.1, 0.5, 0.5])  # Of a, b and the exit's cell, in each step.
_TASKS = 4


class CrowdFilter:
    def __init__(self, lattice: Lattice, knots: pd.DataFrame, rng: np.random.Generator) -> None:
        if len(knots) > MAX_STEPS:
            raise InputError(
                f"--method: {len(knots):,} steps are over the joint filter's limit of {MAX_STEPS:,}. "
                "Use particle or sequential."
            )
        self._lattice, self._rng = lattice, rng
        walker, people = pd.factorize(knots["id"])
        positions, frame = knots[["x", "y"]].to_numpy(), knots["frame"].to_numpy()
        free = np.flatnonzero(lattice.free)
        nearest = free[KDTree(lattice.centres[free]).query(positions)[1]]
        observed = positions / lattice.model.cell - 0.5
        # For each step: who is seen, where in cells, and the free cell that is nearest to that.
        self.steps = [
            (walker[rows], observed[rows], nearest[rows])
            for rows in (np.flatnonzero(frame == step) for step in np.unique(frame))
        ]
        self._people = len(people)
        self.restart()

    def restart(self) -> None:
        self._cells = np.zeros((_PARTICLES, self._people), np.int32)
        self._present = np.empty(0, int)
        # Each task's odds of the moves from each cell, and the particle whose field they are of.
        size = len(self._lattice.cells)
        self._odds, self._known_for = np.empty((_TASKS, size, 9)), np.full((_TASKS, size), -1)

    def advance(self, step: int, fields: Array, exits: Array, noise: float) -> tuple[float, Array]:
        """One step, under one (a, b) and exit or one for each particle.

        Returns its log likelihood, and the particles that were resampled.
        """
        lattice, (walkers, observed, nearest) = self._lattice, self.steps[step]
        distinct, which = np.unique(exits, return_inverse=True)
        distances = np.array([lattice.distances(exit) for exit in distinct.tolist()])
        goes_on = np.isin(walkers, self._present)
        moving = np.ascontiguousarray(self._cells[:, walkers[goes_on]])
        uniforms = self._rng.random((*moving.shape, 2), np.float32)
        if len(fields) > 1:
            self._known_for[:] = -1
        floor = lattice.offsets, lattice.passable, self._odds, self._known_for
        _move(moving, np.ascontiguousarray(fields), which, distances, lattice.exits[exits], *floor, uniforms)
        self._cells[:, walkers[goes_on]], self._cells[:, walkers[~goes_on]] = moving, nearest[~goes_on]
        logs = -_squared_errors(moving, lattice.cells, observed[goes_on]) / (2 * noise**2)
        logs -= goes_on.sum() * np.log(2 * np.pi * noise**2)
        chosen = systematic(ridge.probabilities_of(logs), _PARTICLES, self._rng.random())
        self._cells, self._present = self._cells[chosen], walkers
        return float(logsumexp(logs) - np.log(_PARTICLES)), chosen

    def log_likelihood(self, a: float, b: float, exit: int, noise: float = _SEARCH_NOISE) -> float:
        self.restart()
        fields, exits = np.array([[a, b]]), np.array([exit])
        return sum(self.advance(step, fields, exits, noise)[0] for step in range(len(self.steps)))


def fit_jointly_by_search(lattice: Lattice, crowd: CrowdFilter, rng: np.random.Generator) -> Field:
    """`joint-particle`: candidates drawn anywhere, and then round the best with a variance of 1."""
    positions = lattice.cells[lattice.exits]
    fields, exits = (
        rng.uniform(*_FIRST_GUESSES, (_CANDIDATES, 2)),
        rng.integers(len(positions), size=_CANDIDATES),
    )
    best = (-np.inf, 1.0, 1.0, 0)
    for _ in range(_ROUNDS):
        for (a, b), exit in zip(_possible(fields).tolist(), exits.tolist(), strict=True):
            best = max(best, (crowd.log_likelihood(a, b, exit), a, b, exit))
        fields = best[1:3] + rng.standard_normal((_CANDIDATES, 2))
        exits = KDTree(positions).query(positions[best[3]] + rng.standard_normal((_CANDIDATES, 2)))[1]
    return _field(lattice, *best)


def fit_jointly_in_sequence(lattice: Lattice, crowd: CrowdFilter, rng: np.random.Generator) -> Field:
    """`joint-sequential`: the parameters join the state, and the estimate is their last posterior mean."""
    positions = lattice.cells[lattice.exits]
    nearest, total = KDTree(positions), 0.0
    fields, exits = (
        rng.uniform(*_FIRST_GUESSES, (_PARTICLES, 2)),
        rng.integers(len(positions), size=_PARTICLES),
    )
    crowd.restart()
    for step in range(len(crowd.steps)):
        walk = _WALK * rng.standard_normal((_PARTICLES, 4))
        fields, exits = _possible(fields + walk[:, :2]), nearest.query(positions[exits] + walk[:, 2:])[1]
        log, chosen = crowd.advance(step, fields, exits, _SEQUENCE_NOISE)
        fields, exits, total = fields[chosen], exits[chosen], total + log
    a, b = fields.mean(axis=0).tolist()
    return _field(lattice, total, a, b, int(nearest.query(positions[exits].mean(axis=0))[1]))


def _possible(fields: Array) -> Array:
    return np.clip(np.abs(fields), ridge.LEAST_B, [np.inf, ridge.MOST_B])


def _field(lattice: Lattice, log_likelihood: float, a: float, b: float, exit: int) -> Field:
    values = a, b, *lattice.centres[lattice.exits[exit]].tolist()
    parameters = {
        name: Estimate(value, None, note="the method gives no interval")
        for name, value in zip(("a", "b", "exit_x", "exit_y"), values, strict=True)
    }
    return Field(lattice.model.model_copy(update={"a": a, "b": b}), exit, parameters, log_likelihood)


@kernel
def _squared_errors(cells: Array, positions: Array, observed: Array) -> Array:
    errors = np.zeros(len(cells))
    for particle in range(len(cells)):
        for walker, cell in enumerate(cells[particle]):
            for axis in range(2):
                errors[particle] += (positions[cell, axis] - observed[walker, axis]) ** 2
    return errors


@parallel_kernel
def _move(
    cells: Array,
    fields: Array,
    which: Array,
    distances: Array,
    exits: Array,
    offsets: Array,
    passable: Array,
    all_odds: Array,
    all_known_for: Array,
    uniforms: Array,
) -> None:
    """Take one step of the automaton in each particle. Whoever is at the exit has left, and is in no way."""
    for task in prange(_TASKS):
        size = distances.shape[1]
        odds, known_for = all_odds[task], all_known_for[task]
        scratch = np.zeros(size, np.bool_), np.zeros(size), np.zeros(size, np.int64)
        for particle in range(task * len(cells) // _TASKS, (task + 1) * len(cells) // _TASKS):
            own = particle if len(fields) > 1 else 0
            a, b, distance = fields[own, 0], fields[own, 1], distances[which[own]]
            for cell in cells[particle]:
                if known_for[cell] != own:
                    known_for[cell], here = own, a * distance[cell] ** b
                    for move in range(9):
                        pull = min(max(here - a * distance[cell + offsets[move]] ** b, -300.0), 300.0)
                        odds[cell, move] = np.exp(pull) if passable[cell, move] or move == STAY else 0.0
            _settle(cells[particle], exits[own], odds, offsets, uniforms[particle], scratch)


@kernel
def _settle(cells: Array, exit: int, odds: Array, offsets: Array, uniforms: Array, scratch: tuple) -> None:
    is_taken, claims, winners = scratch
    targets, probabilities = cells.copy(), np.empty(9)
    for cell in cells:
        is_taken[cell] = cell != exit
    for walker, cell in enumerate(cells):
        if cell == exit:
            continue
        total = 0.0
        for move in range(9):
            probabilities[move] = odds[cell, move] * (move == STAY or not is_taken[cell + offsets[move]])
            total += probabilities[move]
        move, left = 0, uniforms[walker, 0] * total - probabilities[0]
        while move < 8 and (left > 0 or probabilities[move] == 0):
            move += 1
            left -= probabilities[move]
        if probabilities[move] > 0 and move != STAY:
            target = targets[walker] = cell + offsets[move]
            # Each rival takes over with its share of the claims so far, which makes all shares right.
            claims[target] += probabilities[move] / total
            if uniforms[walker, 1] * claims[target] <= probabilities[move] / total:
                winners[target] = walker
    for walker, target in enumerate(targets):
        is_taken[cells[walker]] = False
        if target != cells[walker] and winners[target] == walker:
            cells[walker] = target
        claims[target] = 0.0
