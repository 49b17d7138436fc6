"""Detections that are points on the floor, whose error is estimated with its direction and place by place."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from sim.common.kernels import Array
from sim.common.strips import pairs_within
from tracker.core.detection_model import DetectionModel, Detections
from tracker.core.kernel_density import KernelDensities, Pairs
from tracker.core.sensor_model import Setup
from tracker.core.tracks import Track
from tracker.scene import detector

_GATE = 5.0  # Deviations from a track's prediction within which a point is considered.
_NEAREST, _PLACES = 200, 200  # Detections that give the error at a place, and how many places there are.
_USUAL_WEIGHT = 10  # The starting value counts as so many detections.
_LEAST = 0.03  # Nobody's centre is defined better, m.
_WILD = 0.02  # The share of the detections that may have gone to the wrong track.


class PointModel(DetectionModel):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._usual = setup.settings.points.noise**2 * np.eye(2)
        self._places, self._noises = KDTree(np.zeros((1, 2))), self._usual[None]

    def points(self, positions: Array) -> Detections:
        """At positions (m, 2), with the error that is known so far."""
        covariances, unknown = (
            np.tile(np.eye(3), (len(positions), 1, 1)),
            np.full((len(positions), 3), np.nan),
        )
        covariances[:, :2, :2] = self._noises[self._places.query(positions)[1]]
        return Detections(np.column_stack([positions, unknown[:, 0]]), covariances, unknown)

    def pairs(self, tracks: Sequence[Track], densities: KernelDensities) -> tuple[Pairs, Array]:
        points, covariances = self.found.bodies[:, :2], self.found.covariances[:, :2, :2]
        reach = _GATE * np.sqrt(densities.spreads**2 + np.einsum("nii->n", covariances).max(initial=0) / 2)
        rows, columns, distances = pairs_within(densities.means[:, :2], points, reach.max())
        rows, columns = rows[near := distances < reach[rows]], columns[near]
        terms, whitening = (
            np.zeros((len(rows), 2, 4)),
            np.linalg.inv(np.linalg.cholesky(covariances))[columns],
        )
        terms[..., :2], terms[..., 3] = -np.eye(2), points[columns] - densities.means[rows, :2]
        pairs = Pairs(rows, columns, terms, whitening, whitening[:, 0, 0] * whitening[:, 1, 1])
        return pairs, self.visible_fractions(densities)

    def visible_fractions(self, densities: KernelDensities) -> Array:
        """(tracks, 1). Someone at the edge of the view may or may not be in it."""
        margins = self.margin(np.column_stack([densities.means[:, :2], densities.means[:, 2] / 2]))
        return np.clip(0.5 + margins / (3 * densities.spreads + 1e-6), 0, 1)[:, None]

    def learn_errors(self, rows: Array, errors: Array) -> None:
        """The error before an update times the error after it has the noise as its mean (Desroziers 2005)."""
        if not self._setup.settings.points.estimate_noise:
            return
        positions, products = (
            rows[:, detector.X : detector.Y + 1],
            errors[:, 0, :2, None] * errors[:, 1, None, :2],
        )
        places, count = positions[:: len(rows) // _PLACES + 1], min(_NEAREST, len(rows))
        near = (products + products.mT)[KDTree(positions).query(places, range(1, count + 1))[1]] / 2
        sizes = np.abs(np.einsum("pnii->pn", near)) + 1e-12
        weights = np.minimum(1, np.quantile(sizes, 1 - _WILD, axis=1, keepdims=True) / sizes)
        found = (np.einsum("pn,pnij->pij", weights, near) + _USUAL_WEIGHT * self._usual) / (
            count + _USUAL_WEIGHT
        )
        values, axes = np.linalg.eigh(found)
        self._places, self._noises = KDTree(places), axes * np.maximum(values, _LEAST**2)[:, None] @ axes.mT
