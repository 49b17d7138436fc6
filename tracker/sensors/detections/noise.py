"""The error of floor detections, estimated from the detections themselves.

It may have a direction and vary over the floor, as it does when it comes from one camera.
"""

from collections import deque

import numpy as np
from scipy.spatial import KDTree

from sim.common.chains import Chains
from sim.common.kernels import Array

_MOST_SAMPLES = 4000
_NEAREST = 150  # Samples that give the error at a place.
_POSITIONS = 200
_USUAL_WEIGHT = 10  # The starting value counts as so many samples.
_SPEED, _GATE = 2.0, 5.0  # A link's reach: m/s, and deviations.
_LEAST = 0.04  # Nobody's centre is defined better, m.
_WILD = 9.2  # The χ² beyond which a sample is a wrong link; one right one in 100 is too.
_KEPT_VARIANCE = 0.953  # Of a normal distribution without those.
_CORRELATION = 1.2  # Errors that last several frames hide in part from second differences.


class NoiseEstimator:
    def __init__(self, usual: float) -> None:
        """`usual` is the deviation along each axis until it is measured, m."""
        self._usual, self._chains = usual**2 * np.eye(2), Chains(2)
        self._samples: deque[Array] = deque()  # Rows of x, y and the second difference.
        self._count = self._added = 0
        self._next_fit, self._positions, self._covariances = 20, KDTree(np.zeros((1, 2))), self._usual[None]

    @property
    def is_settled(self) -> bool:
        return self._added > _MOST_SAMPLES

    def covariances(self, points: Array) -> Array:
        """(n, 2, 2), m², at points (n, 2)."""
        return self._covariances[self._positions.query(points)[1]]

    def add(self, points: Array, dt: float) -> None:
        spreads = np.sqrt(np.einsum("nii->n", self.covariances(points)))
        bends = self._chains.add(points, (_SPEED * dt + _GATE * spreads)[:, None], dt).bend
        if len(rows := np.column_stack([points, bends])[np.isfinite(bends[:, 0])]):
            self._samples.append(rows)
            self._count, self._added = self._count + len(rows), self._added + len(rows)
        while self._samples and self._count - len(self._samples[0]) > _MOST_SAMPLES:
            self._count -= len(self._samples.popleft())
        if self._added >= self._next_fit:
            self._next_fit = self._added + min(self._added // 2, _MOST_SAMPLES)
            self._refit()

    def _refit(self) -> None:
        samples = np.concatenate(self._samples)
        positions, count = samples[:: len(samples) // _POSITIONS + 1, :2], min(_NEAREST, len(samples))
        bends = samples[KDTree(samples[:, :2]).query(positions, count)[1], 2:]
        squares = bends[..., None] * bends[..., None, :]
        found = (np.median((bends**2).sum(axis=2), axis=1) + 1e-6)[:, None, None] * np.eye(2)
        for _ in range(4):
            is_kept = np.einsum("pij,pnij->pn", np.linalg.inv(found), squares) < _WILD
            found = (
                np.einsum("pn,pnij->pij", is_kept, squares)
                / np.maximum(is_kept.sum(axis=1), 1)[:, None, None]
            )
            found = found / _KEPT_VARIANCE + 1e-6 * np.eye(2)
        found = _CORRELATION**2 * found + _LEAST**2 * np.eye(2)
        share = len(samples) / (len(samples) + _USUAL_WEIGHT)
        self._positions, self._covariances = KDTree(positions), share * found + (1 - share) * self._usual
