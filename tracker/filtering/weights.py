"""Particle weights. The last axis runs over particles, so one call serves many filters."""

from dataclasses import dataclass

import numpy as np

from sim.common.kernels import Array, kernel


@dataclass(frozen=True)
class Weights:
    values: Array  # Finite, and summing to 1.
    log_mean: Array  # Log of the mean likelihood: how well the filter predicted the observation.

    @classmethod
    def from_log(cls, log_likelihood: Array) -> "Weights":
        """NaN counts as impossible. If every particle is impossible, the prediction stands unweighted."""
        logs = np.nan_to_num(log_likelihood, nan=-np.inf, neginf=-np.inf, posinf=np.finfo(float).max)
        peak = logs.max(axis=-1, keepdims=True)
        vanished = np.isneginf(peak)
        with np.errstate(over="ignore"):
            odds = np.where(vanished, 1.0, np.exp(logs - np.where(vanished, 0.0, peak)))
        total = odds.sum(axis=-1, keepdims=True)
        return cls(odds / total, (peak + np.log(total / logs.shape[-1]))[..., 0])

    @property
    def effective_size(self) -> Array:
        return 1 / (self.values**2).sum(axis=-1)

    def moments(self, states: Array) -> tuple[Array, Array]:
        """Mean of states (filters, particles, dimensions), and covariance of their first two dimensions."""
        return _moments(self.values, states)


@kernel
def _moments(weights: Array, states: Array) -> tuple[Array, Array]:
    filters, particles, dimensions = states.shape
    means, covariances = np.zeros((filters, dimensions)), np.empty((filters, 2, 2))
    for f in range(filters):
        for p in range(particles):
            for d in range(dimensions):
                means[f, d] += weights[f, p] * states[f, p, d]
        xx = xy = yy = 0.0
        for p in range(particles):
            x, y = states[f, p, 0] - means[f, 0], states[f, p, 1] - means[f, 1]
            xx, xy, yy = xx + weights[f, p] * x * x, xy + weights[f, p] * x * y, yy + weights[f, p] * y * y
        covariances[f, 0, 0], covariances[f, 0, 1], covariances[f, 1, 0], covariances[f, 1, 1] = (
            xx,
            xy,
            xy,
            yy,
        )
    return means, covariances
