"""Smoothing finished paths."""

import numpy as np
from scipy.linalg import solveh_banded

from sim.common.kernels import Array


def smooth_paths(
    paths: Array, times: Array, positions: Array, precisions: Array, acceleration: float, speed: float
) -> Array:
    """The most probable positions (n, 2) under white acceleration of spectral density `acceleration`², m²/s³.

    Rows are in order of path and time. Precisions are (n, 2, 2), m⁻². A row whose precision is 0 is
    filled in, and is at neither end of its path. Each first velocity has the standard deviation `speed`, m/s.
    """
    gaps = np.where(np.diff(paths) == 0, np.diff(times), np.nan)
    change = np.stack([1 / gaps[:-1], -1 / gaps[:-1] - 1 / gaps[1:], 1 / gaps[1:]])
    change = np.nan_to_num(change / (acceleration * np.sqrt((gaps[:-1] + gaps[1:]) / 2)))
    bands = np.zeros((5, len(times), 2))  # x and y alternate.
    bands[0], bands[1, :, 0] = np.einsum("nii->ni", precisions), precisions[:, 0, 1]
    for first in range(3):
        for second in range(first, 3):
            bands[2 * (second - first), first : first + change.shape[1]] += (change[first] * change[second])[
                :, None
            ]
    starts = np.flatnonzero(np.isfinite(gaps) & np.isnan(np.append(np.nan, gaps[:-1])))
    for band, row, sign in ((0, starts, 1), (0, starts + 1, 1), (2, starts, -1)):
        bands[band, row] += sign / (speed * gaps[starts, None]) ** 2
    pulls = precisions @ (positions - positions[0])[..., None]
    return positions[0] + solveh_banded(bands.reshape(5, -1), pulls.ravel(), lower=True).reshape(-1, 2)
