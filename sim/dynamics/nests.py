"""Probabilities of a cross-nested logit (Vovsha 1997) whose alternatives belong equally to their nests.

With z = utility + log(membership) and a nest's sum S = Σ exp(μ z), the nest is chosen with odds S^(1/μ),
and an alternative within it with probability exp(μ z) / S.
"""

from collections.abc import Sequence

import numpy as np

from sim.common.kernels import Array
from sim.dynamics.step_choice import log_softmax_rows

# Stands for the utility of a closed step, so that a nest with nothing open needs no case of its own.
_CLOSED = -1e4


def nested_logs(utility: Array, nests: Sequence[Array], scales: Array) -> Array:
    """Log probabilities (n, k). `nests` holds the members of each."""
    return _Nesting(utility, nests, scales).logs


def nested_slopes(
    utility: Array, slopes: Array, nests: Sequence[Array], scales: Array
) -> tuple[Array, Array]:
    """Log probabilities, and their derivatives by the utility's parameters and then by the scales."""
    nesting, count = _Nesting(utility, nests, scales), slopes.shape[2]
    result, shared = (
        np.zeros((*utility.shape, count + len(nests))),
        np.zeros((len(utility), count + len(nests))),
    )
    for nest, (members, scale) in enumerate(zip(nests, scales, strict=True)):
        within, probability = nesting.within[nest], nesting.of_nests[:, nest, None]
        through = probability * within / nesting.probability[:, members]
        z, own = nesting.z[:, members], slopes[:, members]
        mean_slope, mean_z = within[:, None] @ own, (within * z).sum(axis=1, keepdims=True)
        by_scale = (mean_z - nesting.inclusive[:, nest, None]) / scale
        result[:, members, :count] += through[..., None] * (scale * own + (1 - scale) * mean_slope)
        result[:, members, count + nest] += through * (by_scale + z - mean_z)
        shared[:, :count] += probability * mean_slope[:, 0]
        shared[:, count + nest] = (probability * by_scale)[:, 0]
    return nesting.logs, result - shared[:, None]


class _Nesting:
    def __init__(self, utility: Array, nests: Sequence[Array], scales: Array) -> None:
        relative = utility - utility.max(axis=1, keepdims=True, initial=-1e300)
        self.z = np.maximum(relative, _CLOSED) - np.log(np.bincount(np.concatenate(nests)))
        self.within, self.inclusive = [], np.empty((len(utility), len(nests)))
        for nest, (members, scale) in enumerate(zip(nests, scales, strict=True)):
            scaled = scale * self.z[:, members]
            best = scaled.max(axis=1, keepdims=True)
            odds = np.exp(scaled - best)
            total = odds.sum(axis=1, keepdims=True)
            self.within.append(odds / total)
            self.inclusive[:, nest] = (best + np.log(total))[:, 0] / scale
        self.of_nests = np.exp(log_softmax_rows(self.inclusive))
        self.probability = np.full(utility.shape, 1e-300)
        for nest, members in enumerate(nests):
            self.probability[:, members] += self.of_nests[:, nest, None] * self.within[nest]
        self.logs = np.where(np.isfinite(utility), np.log(self.probability), -np.inf)
