"""The thesis's histogram likelihoods, of the points inside an ellipsoid: colour, and shape (Osada et al. 2002)."""

from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from sim.common.kernels import Array, kernel, parallel_kernel, prange, vector_kernel
from tracker.rgbd.likelihoods.points import from_camera, points_near
from tracker.rgbd.tracks import ELLIPSOID, Track, estimates_of
from tracker.rgbd.view import View

LEVELS, SHAPE_BINS = 256, 40
# D2 pairs each point with those this far on in the list, as fractions of it. Fixed pairs keep it repeatable.
PAIRINGS = np.array([0.037, 0.11, 0.19, 0.27, 0.35, 0.43])
_PARTICLES_A_TASK = 25


class Feature(IntEnum):
    COLOUR = 0  # Red, green and blue.
    CENTRED = 1  # The same, each point weighted by 1 − (its scaled distance from the centre)².
    D1 = 2  # Distances from the centre, up to the longest semi-axis.
    D2 = 3  # Distances between points, up to twice that.


def bhattacharyya(p: Array, q: Array) -> float:
    """Similarity from 0 to 1 of two histograms, which need not be normalised. An empty one gives 0."""
    return _bhattacharyya(np.asarray(p, np.float32), np.asarray(q, np.float32))


class HistogramMatch:
    """Similarity ρ to the histogram of the last estimate: ρ itself, or exp(−sharpness · (1 − ρ))."""

    def __init__(self, feature: Feature, sharpness: float | None) -> None:
        self._feature, self._sharpness = feature, sharpness
        self._key = f"histogram of {feature.name}"

    def log_likelihood(self, view: View, tracks: Sequence[Track], ellipsoids: Array, everyone: Sequence[Track]) -> Array:
        empty = np.zeros((3, LEVELS), np.float32)
        stored = np.array([track.memory.get(self._key, empty) for track in tracks])
        similarity = _compare(*_inputs(view, ellipsoids, view.colour), self._feature.value, stored, np.empty((0, 3), np.uint8))
        with np.errstate(divide="ignore"):
            logs = np.log(similarity) if self._sharpness is None else -self._sharpness * (1 - similarity)
        return np.where(stored.any(axis=(1, 2))[:, None], logs, 0.0)

    def remember(self, view: View, tracks: Sequence[Track]) -> None:
        estimates = estimates_of(tracks)[:, None, ELLIPSOID]
        histograms = _histograms(*_inputs(view, estimates, view.colour), self._feature.value)
        for track, histogram in zip(tracks, histograms, strict=True):
            if histogram.any():  # With no point inside, the last one stays.
                track.memory[self._key] = histogram


class BackgroundContrast:
    """For new people: the product over channels of √(1 − ρ) against the background's colours there."""

    def log_likelihood(self, view: View, tracks: Sequence[Track], ellipsoids: Array, everyone: Sequence[Track]) -> Array:
        inputs = _inputs(view, ellipsoids, view.colour)
        pixels = points_near(view, ellipsoids).pixels
        background = np.clip(np.rint(view.background_colour.reshape(-1, 3)[pixels] * view.gain), 0, 255)
        stored = np.zeros((len(tracks), 3, LEVELS), np.float32)
        with np.errstate(divide="ignore"):
            return np.log(_compare(*inputs, Feature.COLOUR.value, stored, background.astype(np.uint8)))

    def remember(self, view: View, tracks: Sequence[Track]) -> None:
        """The background model does the learning."""


def _inputs(view: View, ellipsoids: Array, image: Array) -> tuple[Array, Array, Array, Array]:
    points = points_near(view, ellipsoids)
    return from_camera(view, ellipsoids), points.starts, points.offsets, image.reshape(-1, 3)[points.pixels]


@vector_kernel
def _bhattacharyya(p: Array, q: Array) -> float:
    overlap = total_p = total_q = np.float32(0)
    for i in range(len(p)):
        overlap += np.sqrt(p[i]) * np.sqrt(q[i])
        total_p += p[i]
        total_q += q[i]
    return min(1.0, overlap / np.sqrt(np.float64(total_p) * total_q)) if total_p and total_q else 0.0


@vector_kernel
def _scaled_distances(ellipsoid: Array, x: Array, y: Array, z: Array, squared: Array) -> None:
    cx, cy, cz = ellipsoid[0], ellipsoid[1], ellipsoid[2]
    sx, sy, sz = np.float32(1) / ellipsoid[3], np.float32(1) / ellipsoid[4], np.float32(1) / ellipsoid[5]
    for i in range(len(x)):
        px, py, pz = (x[i] - cx) * sx, (y[i] - cy) * sy, (z[i] - cz) * sz
        squared[i] = px * px + py * py + pz * pz


@kernel
def _find_inside(ellipsoid: Array, offsets: Array, first: int, squared: Array, inside: Array) -> Array:
    """The points inside, counted from `first`. Leaves their scaled squared distances in `squared`."""
    own = slice(first, first + len(squared))
    _scaled_distances(ellipsoid, offsets[0][own], offsets[1][own], offsets[2][own], squared)
    count = 0
    for i in range(len(squared)):
        inside[count] = i
        count += squared[i] <= 1
    return inside[:count]


@kernel
def _count(
    feature: int, ellipsoid: Array, offsets: Array, colours: Array, first: int, inside: Array, squared: Array, histogram: Array
) -> None:
    histogram[:] = 0
    bins_a_metre = SHAPE_BINS / max(ellipsoid[3], ellipsoid[4], ellipsoid[5])
    for rank, i in enumerate(inside):
        x, y, z = offsets[0, first + i], offsets[1, first + i], offsets[2, first + i]
        if feature <= 1:
            for channel in range(3):
                histogram[channel, colours[first + i, channel]] += 1 - feature * squared[i]
        elif feature == 2:
            distance = np.sqrt((x - ellipsoid[0]) ** 2 + (y - ellipsoid[1]) ** 2 + (z - ellipsoid[2]) ** 2)
            histogram[0, min(SHAPE_BINS - 1, int(distance * bins_a_metre))] += 1
        else:
            for fraction in PAIRINGS:
                j = first + inside[(rank + 1 + int(fraction * len(inside))) % len(inside)]
                distance = np.sqrt((x - offsets[0, j]) ** 2 + (y - offsets[1, j]) ** 2 + (z - offsets[2, j]) ** 2)
                histogram[0, min(SHAPE_BINS - 1, int(distance * bins_a_metre / 2))] += 1


@kernel
def _histograms(ellipsoids: Array, starts: Array, offsets: Array, colours: Array, feature: int) -> Array:
    histograms = np.empty((len(ellipsoids), 3, LEVELS), np.float32)
    for track in range(len(ellipsoids)):
        first, ellipsoid = starts[track], ellipsoids[track, 0]
        squared = np.empty(starts[track + 1] - first, np.float32)
        inside = _find_inside(ellipsoid, offsets, first, squared, np.empty(len(squared) + 1, np.int64))
        _count(feature, ellipsoid, offsets, colours, first, inside, squared, histograms[track])
    return histograms


@parallel_kernel
def _compare(
    ellipsoids: Array, starts: Array, offsets: Array, colours: Array, feature: int, stored: Array, background: Array
) -> Array:
    """Each particle's similarity to `stored`, or, given the points' `background` colours, contrast with those."""
    tracks, particles, _ = ellipsoids.shape
    result = np.ones((tracks, particles))
    for task in prange(tracks * -(-particles // _PARTICLES_A_TASK)):
        batch, track = task // tracks, task % tracks
        first = starts[track]
        squared = np.empty(starts[track + 1] - first, np.float32)
        indices, histogram = np.empty(len(squared) + 1, np.int64), np.empty((3, LEVELS), np.float32)
        reference = stored[track].copy()
        for particle in range(batch * _PARTICLES_A_TASK, min(particles, (batch + 1) * _PARTICLES_A_TASK)):
            ellipsoid = ellipsoids[track, particle]
            inside = _find_inside(ellipsoid, offsets, first, squared, indices)
            _count(feature, ellipsoid, offsets, colours, first, inside, squared, histogram)
            if len(background):
                _count(feature, ellipsoid, offsets, background, first, inside, squared, reference)
            for channel in range(3 if feature <= 1 else 1):
                similarity = _bhattacharyya(histogram[channel], reference[channel])
                result[track, particle] *= np.sqrt(1 - similarity) if len(background) else similarity
            if not len(inside):
                result[track, particle] = 0
    return result
