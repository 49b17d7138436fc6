"""Detections linked from frame to frame with no tracker, so that a detector's errors can be measured.

Over three frames a walker's path is nearly straight, so the second differences along a chain are noise.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from sim.common.kernels import Array

_MOMENTUM = 0.5  # Of the last step, which is noisy.


@dataclass(frozen=True)
class Links:
    """For each detection of a frame."""

    before: Array  # Its index in the frame before, or -1.
    age: Array  # The number of links behind it.
    bend: Array  # (n, d): the second difference that ends in it, scaled to one detection's error; or NaN.


class Chains:
    def __init__(self, dimensions: int) -> None:
        self._values, self._steps = np.empty((2, 0, dimensions))
        self._ages, self._dt = np.empty(0, int), 1.0

    def add(self, values: Array, reach: Array, dt: float) -> Links:
        """Link a frame's `values` (n, d) to the last one's, if they are within `reach` (n, d) of them."""
        ratio = dt / self._dt
        expected = self._values + _MOMENTUM * ratio * self._steps
        distances = np.minimum((((values[:, None] - expected) / reach[:, None]) ** 2).sum(axis=2), 1)
        rows, columns = linear_sum_assignment(distances)
        is_near = distances[rows, columns] < 1
        rows, columns = rows[is_near], columns[is_near]
        before, ages = np.full(len(values), -1), np.zeros(len(values), int)
        steps, bends = np.zeros_like(values), np.full(values.shape, np.nan)
        before[rows], ages[rows], steps[rows] = (
            columns,
            self._ages[columns] + 1,
            values[rows] - self._values[columns],
        )
        bends[rows] = (steps[rows] - ratio * self._steps[columns]) / np.sqrt(1 + (1 + ratio) ** 2 + ratio**2)
        bends[ages < 2] = np.nan
        self._values, self._steps, self._ages, self._dt = values, steps, ages, dt
        return Links(before, ages, bends)


def robust_deviation(errors: Array, usual: Array | float, weight: float) -> Array:
    """Of each column of (n, d) errors about 0. The `usual` value counts as `weight` samples."""
    found = 1.4826 * np.median(np.abs(errors), axis=0) if len(errors) else usual
    return np.asarray((len(errors) * found + weight * np.asarray(usual)) / (len(errors) + weight))
