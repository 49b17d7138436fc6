"""Tashiro and Kawamoto's (2011) two estimators, for positions with noise."""

import numpy as np
from scipy.spatial import KDTree

from sim.common.kernels import Array
from tracker.estimation.floor_field import ridge
from tracker.estimation.floor_field.exact import Field
from tracker.estimation.floor_field.filtering import WalkerFilters
from tracker.estimation.floor_field.lattice import Lattice
from tracker.filtering.resampling import systematic

_RANGE = (0.02, 3.0)  # Of the first guesses at a and b.
_CANDIDATES, _ROUNDS, _NARROWING = 100, 16, 0.75
_PARTICLES = 1000
_WALK = np.sqrt([0.1, 0.1, 0.5, 0.5])  # Of a, b and the exit's cell, in the first step.
_KERNEL = 0.25  # Liu and West's smoothing, as a share of the cloud's spread.


def fit_by_search(lattice: Lattice, filters: WalkerFilters, rng: np.random.Generator) -> Field:
    """`particle`: maximise the filter's likelihood by a random search that narrows round the best."""
    nearest, departures = KDTree(lattice.cells[lattice.exits]), filters.departure_logs()

    def posterior(a: float, b: float, exit: int) -> float:
        return filters.log_likelihood(a, b, exit) + ridge.log_prior(a, b) + departures[exit]

    def at_every_exit(a: float, b: float) -> Array:
        return np.array([posterior(a, b, exit) for exit in range(len(lattice.exits))])

    fields, exits = rng.uniform(*_RANGE, (_CANDIDATES, 2)), rng.integers(len(lattice.exits), size=_CANDIDATES)
    for spread in _NARROWING ** np.arange(_ROUNDS):
        best = int(
            np.argmax([posterior(a, b, exit) for (a, b), exit in zip(fields, exits.tolist(), strict=True)])
        )
        (a, b), exit = fields[best].tolist(), int(exits[best])
        if spread > 0.3:  # A walk along the wall would not find an exit on another.
            exit = int(at_every_exit(a, b).argmax())
        distance = filters.typical_distance(exit)
        moves = spread * rng.standard_normal((_CANDIDATES, 4)) * (np.arange(_CANDIDATES) > 0)[:, None]
        fields = np.array(
            [ridge.field_of(point, distance) for point in ridge.point_of(a, b, distance) + moves[:, :2]]
        )
        exits = nearest.query(lattice.cells[lattice.exits[exit]] + moves[:, 2:])[1]
    point = ridge.point_of(a, b, distance)
    covariance = ridge.covariance_at(lambda at: posterior(*ridge.field_of(at, distance), exit), point, 0.03)
    parameters = ridge.field_estimates(point, covariance, distance)
    parameters |= ridge.exit_estimates(lattice, ridge.probabilities_of(at_every_exit(a, b)))
    model = lattice.model.model_copy(update={"a": a, "b": b})
    return Field(model, exit, parameters, filters.log_likelihood(a, b, exit))


def fit_in_sequence(lattice: Lattice, filters: WalkerFilters, rng: np.random.Generator) -> Field:
    """`sequential`: the parameters join the state. Their random walk dies down, so that all steps count."""
    positions = lattice.cells[lattice.exits]
    nearest, gaussians = KDTree(positions), filters.first_gaussians()
    fields, exits = rng.uniform(*_RANGE, (_PARTICLES, 2)), rng.integers(len(positions), size=_PARTICLES)
    frames, firsts = np.unique(filters.frame, return_index=True)
    for count, (frame, *bounds) in enumerate(
        zip(frames, firsts, [*firsts[1:], len(filters)], strict=True), 1
    ):
        rows = int(bounds[0]), int(bounds[1])
        logs = filters.weigh(gaussians, rows, fields, exits) + filters.departure_logs(frame + 1)[exits]
        chosen = systematic(ridge.probabilities_of(logs), _PARTICLES, rng.random())
        fields, exits = fields[chosen], exits[chosen]
        (a, b), exit = np.median(fields, axis=0).tolist(), int(np.bincount(exits).argmax())
        filters.advance(gaussians, rows, a, b, exit)
        spread, probabilities = np.log(fields).std(axis=0), np.bincount(exits, minlength=len(positions))
        walk = _WALK * rng.standard_normal((_PARTICLES, 4))
        fields = _smoothed(fields, rng) + walk[:, :2] / count
        fields = np.clip(np.abs(fields), ridge.LEAST_B, [np.inf, ridge.MOST_B])
        exits = nearest.query(positions[exits] + walk[:, 2:])[1]
    parameters = {"a": ridge.on_log_scale(a, spread[0]), "b": ridge.on_log_scale(b, spread[1])}
    model = lattice.model.model_copy(update={"a": a, "b": b})
    return Field(
        model,
        exit,
        parameters | ridge.exit_estimates(lattice, probabilities),
        filters.log_likelihood(a, b, exit),
    )


def _smoothed(fields: Array, rng: np.random.Generator) -> Array:
    """Jitter that keeps the cloud's mean and covariance (Liu and West 2001), and so its ridge."""
    logs = np.log(fields)
    offsets = logs - logs.mean(axis=0)
    jitter = rng.multivariate_normal(np.zeros(2), np.cov(offsets.T), len(logs), method="eigh")
    return np.exp(logs.mean(axis=0) + np.sqrt(1 - _KERNEL**2) * offsets + _KERNEL * jitter)
