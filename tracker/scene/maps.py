"""Rates of events over the floor, by kernel estimates that shrink from fine to coarse to uniform."""

import numpy as np
from scipy.ndimage import gaussian_filter

from sim.common.kernels import Array

_WIDTHS = (2.0, 0.5)  # Of the kernels: a side of a room, and a door, m.
_MOST_CELLS = 160  # Along a side.
_PRIOR = 1.0  # Events that the coarser estimate is worth.
_ANYWHERE = 0.03  # However long a place is watched, this share of the overall rate remains possible there.
_SLOW = 0.4  # At this speed a direction counts half, m/s.


class Grid:
    """Cells over some positions. The kernel between two directions u and v is (1 + u·v)²."""

    def __init__(self, positions: Array) -> None:
        low, high = np.quantile(positions, (0.0005, 0.9995), axis=0)
        self._cell = max(_WIDTHS[-1] * 0.8, float((high - low).max()) / _MOST_CELLS)
        self._origin = low - 3 * self._cell
        self._shape = ((high - low) // self._cell + 7).astype(int)
        self.centres = self._origin + (np.indices(self._shape.tolist()).reshape(2, -1).T + 0.5) * self._cell
        self.widths = [max(width / self._cell, 0.7) for width in _WIDTHS]
        self.areas = [2 * np.pi * (width * self._cell) ** 2 for width in self.widths]
        near = self.sums(positions, np.ones((len(positions), 1)))[-1] > 0.1
        self.used_area = max(float(near.sum()) * self._cell**2, self.areas[0])  # m²

    def cells(self, positions: Array) -> Array:
        column, row = np.minimum(np.maximum((positions - self._origin) // self._cell, 0), self._shape - 1).T
        return (column * self._shape[1] + row).astype(np.int64)

    def sums(self, positions: Array, values: Array) -> Array:
        """(widths, cells, k): the sums of `values` (n, k) under a kernel whose peak is 1."""
        cells, size = self.cells(positions), self._shape.prod()
        raw = np.stack([np.bincount(cells, own, size) for own in values.T], axis=1).reshape(*self._shape, -1)
        blurred = [gaussian_filter(raw, (w, w, 0), mode="constant", truncate=3) * w * w for w in self.widths]
        return 2 * np.pi * np.reshape(blurred, (len(blurred), size, -1))


def directions_of(velocities: Array) -> Array:
    """(n, 6): features whose dot product is the kernel between two velocities (n, 2). NaN is no direction."""
    velocities = np.where(np.isnan(velocities), 0, velocities)
    x, y = velocities.T / np.sqrt((velocities**2).sum(axis=1) + _SLOW**2)
    return np.column_stack([np.ones(len(x)), 2**0.5 * x, 2**0.5 * y, x * x, y * y, 2**0.5 * x * y])


def shrunk(events: Array, exposures: Array, overall: float) -> Array:
    """The gamma-Poisson estimate of a rate at n places, from sums (widths, n) and the `overall` rate."""
    rate = np.full(events.shape[1], overall)
    for counted, exposed in zip(events, exposures, strict=True):
        rate = (np.maximum(counted, 0) + _PRIOR) / (exposed + _PRIOR / rate)
    return rate + _ANYWHERE * overall
