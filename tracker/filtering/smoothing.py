"""Smoothing a finished path."""

import numpy as np
from scipy.linalg import solveh_banded

from sim.common.kernels import Array


def smooth_path(times: Array, positions: Array, variances: Array, acceleration: float) -> Array:
    """The most probable path under white acceleration of spectral density `acceleration`², m²/s³.

    A position with infinite variance is not observed, and is filled in.
    """
    precision = 1 / variances
    if len(times) < 3 or np.count_nonzero(precision) < 2:
        return positions
    gaps = np.diff(times)
    change = np.stack([1 / gaps[:-1], -1 / gaps[:-1] - 1 / gaps[1:], 1 / gaps[1:]])
    change /= acceleration * np.sqrt((gaps[:-1] + gaps[1:]) / 2)
    bands = np.zeros((3, len(times)))
    bands[0] = precision
    for first in range(3):
        for second in range(first, 3):
            bands[second - first, first : first + change.shape[1]] += change[first] * change[second]
    origin = positions.mean(axis=0)
    return origin + solveh_banded(bands, precision[:, None] * (positions - origin), lower=True)
