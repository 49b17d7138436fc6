"""Systematic resampling (Kitagawa 1996)."""

import numpy as np

from sim.common.kernels import Array, kernel


def systematic(weights: Array, count: int, offsets: Array | float) -> Array:
    """Indices (..., count) that copy each particle ⌊count·w⌋ or ⌈count·w⌉ times.

    `offsets` holds one uniform number in [0, 1) for each filter.
    """
    rows = np.ascontiguousarray(weights, dtype=float).reshape(-1, weights.shape[-1])
    return _systematic(rows, count, np.array(offsets, dtype=float).reshape(-1)).reshape(
        *weights.shape[:-1], count
    )


@kernel
def _systematic(weights: Array, count: int, offsets: Array) -> Array:
    chosen = np.empty((len(weights), count), np.int64)
    for row in range(len(weights)):
        # Rounding may leave the total just short. What remains goes to the last particle that has weight.
        last = np.flatnonzero(weights[row])[-1]
        particle, reached = 0, weights[row, 0] * count
        for draw in range(count):
            while reached - draw <= offsets[row] and particle < last:
                particle += 1
                reached += weights[row, particle] * count
            chosen[row, draw] = particle
    return chosen
