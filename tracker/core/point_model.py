"""Detections that are points on the floor, whose error is estimated with its direction and place by place."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from sim.common.kernels import Array
from sim.common.strips import pairs_within
from tracker.core.detection_model import DetectionModel, Detections
from tracker.core.kernel_density import KernelDensities, Pairs
from tracker.core.sensor_model import Evidence, Setup
from tracker.core.tracks import FLOOR, SURE, Track, estimates_of
from tracker.scene import detector

_GATE = 5.0  # Deviations from a track's prediction within which a point is considered.
_NEAREST, _PLACES = 200, 200  # Detections that give the error at a place, and how many places there are.
_USUAL_WEIGHT = 10  # The starting value counts as so many detections.
_LASTING = 0.3  # The share of a real detector's variance that does not average out.
_BESIDE, _BESIDE_ERRORS = 0.25, 5.5  # A second detection of a body is within this, m, and so many deviations.
_DOUBLE = 0.5  # The log odds that something which first appears there is another person.
_DOUBLE_REPEATS = 0.6  # The probability that a second detection comes again in the next frame.
_WILD = 0.02  # The share of the detections that may have gone to the wrong track.


class PointModel(DetectionModel):
    least_noise = 0.03  # Nobody's centre is defined better, m.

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

    def assess(self, observation: Any, tracks: Sequence[Track], born: Sequence[Track], dt: float) -> Evidence:
        evidence = super().assess(observation, tracks, born, dt)
        everyone, is_found = [*tracks, *born], (evidence.visible > 0).tolist()
        for track, found, error in zip(everyone, is_found, _LASTING * evidence.covariances, strict=True):
            track.shared_error = error if found else track.shared_error
        self._judge_doubles(everyone, is_found)
        return evidence

    def _judge_doubles(self, tracks: Sequence[Track], is_found: list[bool]) -> None:
        """Second detections of a person lie beside the first, and come and go more often."""
        positions, name, repeats = estimates_of(tracks)[:, FLOOR], self._setup.name, self.rates.after_hit
        people = np.flatnonzero([track.id > 0 and not track.is_thing for track in tracks])
        reach = _BESIDE**2 * np.eye(2) + _BESIDE_ERRORS**2 * self._noises[self._places.query(positions)[1]]
        farthest = np.sqrt(np.einsum("nii->n", reach).max(initial=0))
        rows, others, _ = pairs_within(positions, positions[people], farthest)
        offsets = positions[rows] - positions[others := people[others]]
        is_near = np.einsum("ni,nij,nj->n", offsets, np.linalg.inv(reach)[rows], offsets) < 1
        is_beside = np.bincount(rows, is_near & (rows != others), len(tracks)) > 0
        steady = max(math.log(repeats / _DOUBLE_REPEATS), 0.1)
        broken = min(math.log((1 - repeats) / (1 - _DOUBLE_REPEATS)), 0)
        for track, found, beside in zip(tracks, is_found, is_beside.tolist(), strict=True):
            odds = track.class_odds.get("steady", _DOUBLE if beside else SURE)
            if track.memory.get(name):
                odds += steady if found else broken * beside
            track.class_odds["steady"], track.memory[name] = min(max(odds, -SURE / 2), SURE), found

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
        self._places, self._noises = (
            KDTree(places),
            axes * np.maximum(values, self.least_noise**2)[:, None] @ axes.mT,
        )
