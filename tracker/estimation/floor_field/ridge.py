"""The field's a and b, which trade off along a ridge, and its exit: a weak prior, and intervals for them.

They are searched as (log slope, log b), since the data fix the field's slope at a typical distance well
whatever b is.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np

from sim.common.kernels import Array
from tracker.estimation.floor_field.lattice import Lattice
from tracker.estimation.result import Z_95, Estimate

LEAST_B, MOST_B = 0.02, 5.0
_PRIOR_SPREAD = 1.0  # Of log a and of log b, about 0.
_WIDEST_RATIO = 6.0  # Between the ends of an interval, for a or b to count as identified.
_WIDEST_EXIT = 3.0  # Standard error, in cells.


def field_of(point: Array, distance: float) -> tuple[float, float]:
    b = float(np.clip(np.exp(point[1]), LEAST_B, MOST_B))
    return float(np.exp(point[0]) / (b * distance ** (b - 1))), b


def point_of(a: float, b: float, distance: float) -> Array:
    return np.log([a * b * distance ** (b - 1), b])


def log_prior(a: float, b: float) -> float:
    return -(np.log(a) ** 2 + np.log(b) ** 2) / (2 * _PRIOR_SPREAD**2)


def covariance_at(objective: Callable[[Array], float], point: Array, reach: float) -> Array:
    """From the curvature of a log posterior, by central differences. Flat directions come out very wide."""
    curvature, steps = np.empty((len(point),) * 2), np.eye(len(point)) * reach
    for i, j in combinations_with_replacement(range(len(point)), 2):
        corners = [
            one * other * objective(point + one * steps[i] + other * steps[j])
            for one in (1, -1)
            for other in (1, -1)
        ]
        curvature[i, j] = curvature[j, i] = -sum(corners) / (4 * reach**2)
    values, vectors = np.linalg.eigh(curvature)
    return (vectors / np.maximum(values, 0.1)) @ vectors.T


def field_estimates(point: Array, covariance: Array, distance: float) -> dict[str, Estimate]:
    a, b = field_of(point, distance)
    to_log_a = np.array([1.0, -1 - b * np.log(distance)])
    spreads = np.sqrt([to_log_a @ covariance[:2, :2] @ to_log_a, covariance[1, 1]])
    return {"a": on_log_scale(a, spreads[0]), "b": on_log_scale(b, spreads[1])}


def on_log_scale(value: float, spread: float) -> Estimate:
    factor = float(np.exp(Z_95 * min(spread, 10)))
    estimate = replace(Estimate.of(value, value * spread), interval=(value / factor, value * factor))
    return estimate if factor**2 < _WIDEST_RATIO else estimate.in_doubt("a and b trade off along a ridge")


def exit_estimates(lattice: Lattice, probabilities: Array) -> dict[str, Estimate]:
    """The median and spread of the possible exits, in metres. A cell's own width adds to the spread."""
    estimates, cell = {}, lattice.model.cell
    for name, positions in zip(("exit_x", "exit_y"), lattice.centres[lattice.exits].T, strict=True):
        low, median, high = np.quantile(
            positions, [0.025, 0.5, 0.975], weights=probabilities, method="inverted_cdf"
        )
        se = np.sqrt(np.average((positions - median) ** 2, weights=probabilities) + cell**2 / 12)
        estimate = replace(Estimate.of(median, se), interval=(float(low - cell / 2), float(high + cell / 2)))
        estimates[name] = (
            estimate if se < _WIDEST_EXIT * cell else estimate.in_doubt("the pull is too weak to place it")
        )
    return estimates


def probabilities_of(logs: Array) -> Array:
    odds = np.exp(logs - logs.max())
    return odds / odds.sum()
