"""Particle weights. The last axis runs over particles, so one call serves many filters."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sim.common.kernels import Array, kernel, parallel_kernel, prange, summing_kernel

_LARGEST = float(np.finfo(float).max)
_WORTH_THREADS = 500_000  # Numbers. Fewer are summed in less time than a thread takes to wake.


@dataclass(frozen=True)
class Weights:
    values: Array  # Finite, and summing to 1.
    log_mean: Array  # Log of the mean likelihood: how well the filter predicted the observation.

    @classmethod
    def from_log(cls, log_likelihood: Array) -> "Weights":
        """NaN counts as impossible. If every particle is impossible, the prediction stands unweighted."""
        logs = np.array(log_likelihood, dtype=float, order="C")
        peak = _shift_to_peak(logs.reshape(-1, logs.shape[-1])).reshape(logs.shape[:-1])
        odds = np.exp(logs, out=logs)
        total = odds.sum(axis=-1)
        odds *= 1 / total[..., None]
        return cls(odds, peak + np.log(total / logs.shape[-1]))

    @classmethod
    def even(cls, filters: int, particles: int) -> "Weights":
        return cls(np.full((filters, particles), 1 / particles), np.zeros(filters))

    def moments(self, states: Array) -> tuple[Array, Array]:
        """Mean of states (dimensions, filters, particles), and covariance of their first two dimensions."""
        dimensions, filters, _ = states.shape
        means, covariances = np.empty((filters, dimensions)), np.empty((filters, 2, 2))
        arrays = np.ascontiguousarray(self.values), np.ascontiguousarray(states), means, covariances
        if states.size > _WORTH_THREADS:
            _moments_in_threads(*arrays)
        else:
            _moments(*arrays, 0, filters)
        return means, covariances


@kernel
def _shift_to_peak(logs: Array) -> Array:
    """Subtract each row's largest, and return those."""
    peaks = np.empty(len(logs))
    for row in range(len(logs)):
        own, peak = logs[row], -np.inf
        for p in range(len(own)):
            own[p] = min(own[p], _LARGEST) if own[p] == own[p] else -np.inf
            peak = own[p] if own[p] > peak else peak
        for p in range(len(own)):
            own[p] = own[p] - peak if peak > -np.inf else 0.0
        peaks[row] = peak
    return peaks


@parallel_kernel
def _moments_in_threads(weights: Array, states: Array, means: Array, covariances: Array) -> None:
    for f in prange(len(means)):
        _moments(weights, states, means, covariances, np.int64(f), np.int64(f) + 1)


@summing_kernel
def _moments(weights: Array, states: Array, means: Array, covariances: Array, first: Any, end: Any) -> None:
    dimensions, _, particles = states.shape
    for f in range(first, end):
        for dimension in range(dimensions):
            total = 0.0
            for p in range(particles):
                total += weights[f, p] * states[dimension, f, p]
            means[f, dimension] = total
        xx = xy = yy = 0.0
        for p in range(particles):
            x, y = states[0, f, p] - means[f, 0], states[1, f, p] - means[f, 1]
            xx, xy, yy = xx + weights[f, p] * x * x, xy + weights[f, p] * x * y, yy + weights[f, p] * y * y
        covariances[f, 0, 0], covariances[f, 1, 1] = xx, yy
        covariances[f, 0, 1] = covariances[f, 1, 0] = xy
