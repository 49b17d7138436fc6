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
    """Free of branches: each particle marks the first draw that lies beyond it, and the marks are summed."""
    chosen, marks = np.empty((len(weights), count), np.int64), np.empty(count + 1, np.int64)
    for row in range(len(weights)):
        # Rounding may leave the total just short. What remains goes to the last particle that has weight.
        last = weights.shape[1] - 1
        while last and not weights[row, last]:
            last -= 1
        marks[:], reached, passed = 0, 0.0, 0
        for particle in range(last):
            reached += weights[row, particle] * count
            marks[max(0, min(int(np.ceil(reached - offsets[row])), count))] += 1
        for draw in range(count):
            passed += marks[draw]
            chosen[row, draw] = passed
    return chosen
