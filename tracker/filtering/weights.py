"""Particle weights. The last axis runs over particles, so one call serves many filters."""

from dataclasses import dataclass

import numpy as np

from sim.common.kernels import Array, kernel

_LARGEST = float(np.finfo(float).max)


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

    @property
    def effective_size(self) -> Array:
        return 1 / (self.values**2).sum(axis=-1)

    def moments(self, states: Array) -> tuple[Array, Array]:
        """Mean of states (filters, particles, dimensions), and covariance of their first two dimensions."""
        means = (self.values[:, None] @ states)[:, 0]
        return means, _covariances(self.values, states, means)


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


@kernel
def _covariances(weights: Array, states: Array, means: Array) -> Array:
    covariances = np.empty((len(states), 2, 2))
    for f in range(len(states)):
        xx = xy = yy = 0.0
        for p in range(states.shape[1]):
            x, y = states[f, p, 0] - means[f, 0], states[f, p, 1] - means[f, 1]
            xx, xy, yy = xx + weights[f, p] * x * x, xy + weights[f, p] * x * y, yy + weights[f, p] * y * y
        covariances[f, 0, 0], covariances[f, 1, 1] = xx, yy
        covariances[f, 0, 1] = covariances[f, 1, 0] = xy
    return covariances
