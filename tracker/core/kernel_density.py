"""Weighing particles against a detection that is sharper than their spacing (Anderson and Anderson 1999).

Each particle stands for a kernel, whose covariance is a share of its whole cloud's. A detection weighs the
kernels and moves each by a Kalman update, so that no particle needs to have hit it by chance.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sim.common.kernels import Array, kernel, summing_kernel
from tracker.core.tracks import HEIGHT, VX, VY, Track, X, Y, particles_of, summarise
from tracker.filtering.noise import NORMAL_BITS, normal_table, random_words
from tracker.filtering.weights import Weights

_LINEAR = (X, Y, HEIGHT, VX, VY)  # What a detection moves. It measures the first three.
_SHARE = 0.25  # Of the cloud's covariance. The particles shrink to make up for it (Liu and West 2001).
_KEPT = (1 - _SHARE) ** 0.5
_FREEDOM = 6  # Of the kernels' Student t.
_STATURE_ERROR = 0.1  # Of a person's height as one camera sees it from one place, m.
_VAGUE = np.diag([1, 1, 0, 0]) / 3.0**2  # No measurement is said to be worse than 3 m.


class Pairs(NamedTuple):
    """Tracks and detections, in order of track. A detection has d errors, which is 2 or 4."""

    rows: Array
    columns: Array
    terms: Array  # (p, d, 4): its errors' slopes against x, y and height, and values at the track's mean.
    whitening: Array  # (p, d, d): turns errors into standard deviations.
    factors: Array  # Turn the density of the whitened errors into one for each m² of floor.

    def only(self, chosen: Array) -> "Pairs":
        return Pairs._make(part[chosen] for part in self)


class KernelDensities:
    """Of some tracks that have just been predicted."""

    def __init__(self, tracks: Sequence[Track]) -> None:
        self._tracks, self.particles = tracks, particles_of(tracks)
        self.means, self.covariances = _moments(self.particles)
        self.spreads = np.sqrt((self.covariances[:, 0, 0] + self.covariances[:, 1, 1]) / 2)

    def predicted(self, pairs: Pairs, detected: Array) -> Array:
        """The density of each pair's detection, given each particle's probability of being `detected`."""
        clouds = self.particles, self.means, self.covariances, detected
        return _predicted(clouds, pairs.rows, pairs.whitening @ pairs.terms) * pairs.factors

    def measured(self, pairs: Pairs, repeats: float) -> tuple[Array, Array]:
        """Where each detection alone puts a person of its track's height, (p, 2), and its covariance."""
        terms = pairs.whitening @ pairs.terms
        products = terms.mT @ terms / repeats + _VAGUE
        products[:, 2, 2] += 1 / (repeats * (self.covariances[pairs.rows, 2, 2] + _STATURE_ERROR**2))
        covariances = np.linalg.inv(products[:, :3, :3])[:, :2]
        return self.means[pairs.rows, :2] - (covariances @ products[:, :3, 3:])[..., 0], covariances[..., :2]

    def update(
        self, pairs: Pairs, shares: Array, detected: Array, repeats: float, rng: np.random.Generator
    ) -> Array:
        """Update a share of a track's particles by each of its pairs, and the rest as missed.

        Returns the errors of the pairs before and after, (p, 2, d).
        """
        clouds, count = (self.particles, self.means, self.covariances, detected), detected.shape[1]
        words = random_words(rng, len(shares) * count).reshape(len(shares), count)
        weights = _updated(
            clouds, pairs.rows, pairs.whitening @ pairs.terms, shares, repeats, words, normal_table()
        )
        sums = weights.sum(axis=1)
        after = summarise(
            self._tracks, self.particles, Weights(weights / sums[:, None], np.log(sums / count))
        )
        moves = pairs.terms[..., :3] @ (after[:, _LINEAR[:3]] - self.means[:, :3])[pairs.rows, :, None]
        return pairs.terms[:, None, :, 3] + moves.mT * [[0], [1]]


@summing_kernel
def _moments(particles: Array) -> tuple[Array, Array]:
    _, tracks, count = particles.shape
    means, covariances = np.empty((tracks, 5)), np.empty((tracks, 5, 5))
    for t in range(tracks):
        for a in range(5):
            one, total = particles[_LINEAR[a], t], 0.0
            for p in range(count):
                total += one[p]
            means[t, a] = total / count
            for b in range(a + 1):
                other, total, first, second = particles[_LINEAR[b], t], 0.0, means[t, a], means[t, b]
                for p in range(count):
                    total += (one[p] - first) * (other[p] - second)
                covariances[t, a, b] = covariances[t, b, a] = total / count
    return means, covariances


@kernel
def _predicted(clouds: Any, rows: Array, terms: Array) -> Array:
    found, values, kalman = np.empty(len(rows)), np.empty(clouds[0].shape[2]), np.empty((6, 12))
    for pair, t in enumerate(rows):
        found[pair] = _weigh(clouds, t, terms[pair], 1.0, kalman, values)
    return found


@kernel
def _updated(
    clouds: Any, rows: Array, terms: Array, shares: Array, repeats: float, words: Array, table: Array
) -> Array:
    particles, means, _, detected = clouds
    count, low, weights = detected.shape[1], 0.0, 1 - detected
    values, kalman, before = np.empty(count), np.empty((6, 12)), np.empty((10, count))
    draws = np.arange(count) * 0.618034 % 1  # Evenly spread, whatever the order of the particles.
    for t in range(len(weights)):
        weights[t] /= weights[t].mean()
    for pair, t in enumerate(rows):
        low = low + shares[pair - 1] if pair and rows[pair - 1] == t else 0.0
        high, mean = low + shares[pair], _weigh(clouds, t, terms[pair], repeats, kalman, values)
        for p in range(count):
            weights[t, p] = (
                (values[p] + 1e-300) / (mean + 1e-300) if low <= draws[p] < high else weights[t, p]
            )
        for a in range(5):
            own = particles[_LINEAR[a], t]
            for p in range(count):
                before[a, p] = own[p] - means[t, a]
                before[5 + a, p] = table[np.uint64((words[pair, p] >> (NORMAL_BITS * a)) & (len(table) - 1))]
            for b in range(a + 1):  # The Cholesky factor of what is left of the kernel.
                for c in range(b):
                    kalman[a, 5 + b] -= kalman[a, 5 + c] * kalman[b, 5 + c]
                kalman[a, 5 + b] = (
                    kalman[a, 5 + b] / kalman[b, 5 + b] if b < a else max(kalman[a, 5 + a], 1e-10) ** 0.5
                )
        for a in range(5):
            values[:], own = means[t, a] + kalman[a, 10], particles[_LINEAR[a], t]
            for b in range(6 + a):
                factor = kalman[a, b]
                for p in range(count):
                    values[p] += factor * before[b, p]
            for p in range(count):
                own[p] = values[p] if low <= draws[p] < high else own[p]
    return weights


@summing_kernel
def _weigh(clouds: Any, t: int, terms: Array, noise: float, kalman: Array, values: Array) -> float:
    """Put each particle's likelihood into `values`, and return their mean. The errors update one at a time.

    `kalman` is left with the map of a particle's offset, the kernel's covariance, and the shift.
    """
    particles, means, covariances, detected = clouds
    x, y, height, x0, y0, h0 = (
        particles[X, t],
        particles[Y, t],
        particles[HEIGHT, t],
        means[t, 0],
        means[t, 1],
        means[t, 2],
    )
    peak, total = 1 / (2 * np.pi) if len(terms) == 2 else (1 + 2 / _FREEDOM) / (2 * np.pi) ** 2, 0.0
    for a in range(5):
        kalman[a, 10] = 0.0
        for b in range(5):
            kalman[a, b], kalman[a, 5 + b] = _KEPT * (a == b), _SHARE * covariances[t, a, b]
    values[:] = _FREEDOM
    for k in range(len(terms)):
        for b in range(11):  # The last row holds what the error makes of each column.
            kalman[5, b] = (
                terms[k, 0] * kalman[0, b] + terms[k, 1] * kalman[1, b] + terms[k, 2] * kalman[2, b]
            )
        kalman[5, 10] += terms[k, 3]
        inverse = 1 / (
            noise + terms[k, 0] * kalman[5, 5] + terms[k, 1] * kalman[5, 6] + terms[k, 2] * kalman[5, 7]
        )
        by_x, by_y, by_height, error, peak = (
            kalman[5, 0],
            kalman[5, 1],
            kalman[5, 2],
            kalman[5, 10],
            peak * inverse**0.5,
        )
        for p in range(len(values)):
            values[p] += (
                inverse
                * (by_x * (x[p] - x0) + by_y * (y[p] - y0) + by_height * (height[p] - h0) + error) ** 2
            )
        for a in range(5):
            for b in range(11):
                kalman[a, b] -= kalman[5, 5 + a] * inverse * kalman[5, b]
    for p in range(len(values)):
        tail = _FREEDOM / values[p]  # The power is half of the freedom and the errors together.
        values[p] = tail**4 * (tail if len(terms) == 4 else 1.0) * peak * detected[t, p]
        total += values[p]
    return total / len(values)
