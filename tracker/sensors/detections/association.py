"""Points on the floor, each from one person or from nobody, and which track each belongs to."""

from collections.abc import Sequence

import numpy as np

from sim.common.kernels import Array, kernel
from sim.common.matching import best_matching
from sim.common.strips import pairs_within
from tracker.core.sensor_model import Assessment, Birth
from tracker.core.tracks import FLOOR, Track, estimates_of, particles_of, summarise
from tracker.filtering.weights import Weights
from tracker.settings.points import PointSettings

_GATE = 5.0  # Deviations from a track's prediction within which a point is considered.
_DOUBLE = 3.0  # Deviations within which a second point is taken for the same person.
_CANDIDATE_ODDS = 0.1  # Of a candidate against a confirmed track, when both fit a point.


class Association:
    """One frame's points go to tracks by one assignment on their predictive likelihood."""

    def __init__(self, settings: PointSettings) -> None:
        self._settings = settings
        self._points, self._left = np.empty((0, 2)), list[int]()
        self._covariances = np.empty((0, 2, 2))
        self._known: set[Track] = set()  # The candidates that this sensor has seen.
        self.taken: dict[Track, int] = {}  # Each track's point, in the last frame.

    def weigh(self, points: Array, tracks: Sequence[Track], covariances: Array | None = None) -> None:
        """Assign points (n, 2), whose covariances are (n, 2, 2), and weigh each track by its own."""
        if covariances is None:
            covariances = np.broadcast_to(self._settings.noise**2 * np.eye(2), (len(points), 2, 2))
        self._points, self._covariances, self.taken = points, np.array(covariances), {}
        noises = np.sqrt(np.einsum("nii->n", covariances) / 2)
        if not tracks:
            return
        settings, particles = self._settings, particles_of(tracks)
        reach = _GATE * np.hypot([track.spread for track in tracks], noises.max(initial=0))
        rows, columns, distances = pairs_within(estimates_of(tracks)[:, FLOOR], points, reach.max())
        near = distances < reach[rows]
        rows, columns = rows[near], columns[near]
        pairs = Weights.from_log(_log_densities(particles, rows, points[columns], self._covariances[columns]))
        # The odds of each pairing against the track being missed and the point being someone new.
        prior = settings.detected / (1 - settings.detected) / settings.clutter
        standing = np.log([prior if track.id else prior * _CANDIDATE_ODDS for track in tracks])
        chosen = best_matching(rows, columns, pairs.log_mean + standing[rows], (len(reach), len(points)))
        rows, columns = rows[chosen], columns[chosen]
        weights = Weights.even(*particles.shape[1:])
        weights.values[rows], weights.log_mean[rows] = pairs.values[chosen], pairs.log_mean[chosen]
        summarise(tracks, particles, weights)
        self.taken = {
            tracks[row]: column for row, column in zip(rows.tolist(), columns.tolist(), strict=True)
        }

    def births(self, *, has_doubles: bool = False) -> list[Birth]:
        """With `has_doubles`, a point that its error cannot tell from a known person's starts no track."""
        self._left = sorted(set(range(len(self._points))) - set(self.taken.values()))
        if (
            has_doubles
            and self._left
            and (known := [index for track, index in self.taken.items() if track.id])
        ):
            offsets = self._points[self._left, None] - self._points[known]
            squares = np.einsum(
                "lki,lij,lkj->lk", offsets, np.linalg.inv(self._covariances[self._left]), offsets
            )
            self._left = np.array(self._left)[squares.min(axis=1) > _DOUBLE**2].tolist()
        factors = np.linalg.cholesky(self._covariances[self._left]).mT
        return [Birth(self._points[index], factor) for index, factor in zip(self._left, factors, strict=True)]

    def assess(self, tracks: Sequence[Track], born: Sequence[Track]) -> Assessment:
        """A miss counts only against a candidate that this sensor has seen. Anyone else may be hidden."""
        self.taken |= zip(born, self._left, strict=True)
        everyone, hit = [*tracks, *born], 1 / self._settings.hits
        is_seen = np.array([track in self.taken for track in everyone], bool)
        is_confirmed = np.array([track.id > 0 for track in everyone], bool)
        is_known = np.array([track in self._known for track in everyone], bool) & ~is_confirmed
        self._known = {everyone[row] for row in np.flatnonzero((is_seen | is_known) & ~is_confirmed)}
        return Assessment(np.where(is_seen, np.where(is_confirmed, 1.0, hit), -hit * is_known), is_seen * 1.0)

    def measured(self, tracks: Sequence[Track]) -> tuple[Array, Array]:
        """Each track's point, or NaN, and its covariance."""
        chosen = [self.taken.get(track, -1) for track in tracks]
        points = np.vstack([self._points, [np.nan, np.nan]])
        return points[chosen], np.concatenate([self._covariances, [np.eye(2)]])[chosen]


@kernel
def _log_densities(particles: Array, rows: Array, points: Array, covariances: Array) -> Array:
    """Of each point, under each particle of the track in its row."""
    logs = np.empty((len(rows), particles.shape[2]))
    for pair, row in enumerate(rows):
        xx, xy, yy = covariances[pair, 0, 0], covariances[pair, 0, 1], covariances[pair, 1, 1]
        determinant = xx * yy - xy * xy
        peak, rate = -np.log(2 * np.pi * np.sqrt(determinant)), 0.5 / determinant
        for p in range(particles.shape[2]):
            x, y = particles[0, row, p] - points[pair, 0], particles[1, row, p] - points[pair, 1]
            logs[pair, p] = peak - rate * (yy * x * x - 2 * xy * x * y + xx * y * y)
    return logs
