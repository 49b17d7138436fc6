"""Particle weights. The last axis runs over particles, so one call serves many filters."""

from dataclasses import dataclass

import numpy as np

from sim.common.kernels import Array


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

    def mean(self, states: Array) -> Array:
        """Of states (..., particles, dimensions)."""
        return np.einsum("...n,...nd->...d", self.values, states)

    def covariance(self, states: Array) -> Array:
        offsets = states - self.mean(states)[..., None, :]
        return np.einsum("...ni,...nj->...ij", self.values[..., None] * offsets, offsets)
