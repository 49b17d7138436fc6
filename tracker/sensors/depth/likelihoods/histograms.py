"""The thesis's histograms of the points inside an ellipsoid: of colour, and of shape (Osada et al. 2002)."""

from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from sim.common.kernels import Array, kernel, parallel_kernel, prange, summing_kernel, vector_kernel
from tracker.core.tracks import ELLIPSOID, Track, estimates_of
from tracker.sensors.depth.likelihoods.points import Points, points_near
from tracker.sensors.depth.view import View

LEVELS, SHAPE_BINS = 256, 40
# D2 pairs each point with those this far on in the list, as fractions of it. Fixed pairs keep it repeatable.
PAIRINGS = np.array([0.037, 0.11, 0.19, 0.27, 0.35, 0.43])
_TASKS = 16  # Each has its own scratch space.


class Feature(IntEnum):
    COLOUR = 0  # Red, green and blue.
    CENTRED = 1  # The same, each point weighted by 1 − (its scaled distance from the centre)².
    D1 = 2  # Distances from the centre, up to the longest semi-axis.
    D2 = 3  # Distances between points, up to twice that.


class HistogramMatch:
    """Similarity ρ to the histogram of the last estimate: ρ itself, or exp(−sharpness · (1 − ρ))."""

    def __init__(self, feature: Feature, sharpness: float | None) -> None:
        self._feature, self._sharpness = feature, sharpness
        self._key = f"histogram of {feature.name}"

    def log_likelihood(
        self, view: View, tracks: Sequence[Track], ellipsoids: Array, everyone: Sequence[Track]
    ) -> Array:
        empty = np.zeros((3, LEVELS), np.float32)
        stored = np.array([track.memory.get(self._key, empty) for track in tracks])
        points = points_near(view, ellipsoids, enclosed=True)
        colours = _colours(view.colour, points)
        similarity = _compare(points, colours, self._feature.value, stored, colours[:0])
        with np.errstate(divide="ignore"):
            logs = np.log(similarity) if self._sharpness is None else -self._sharpness * (1 - similarity)
        return np.where(stored.sum(axis=(1, 2))[:, None] > 0, logs, 0.0)

    def remember(self, view: View, tracks: Sequence[Track]) -> None:
        points = points_near(view, estimates_of(tracks)[:, None, ELLIPSOID], enclosed=True)
        histograms = _histograms(points, _colours(view.colour, points), self._feature.value)
        for track, histogram in zip(tracks, histograms, strict=True):
            if histogram.any():  # With no point inside, the last one stays.
                track.memory[self._key] = histogram


class BackgroundContrast:
    """For new people: the product over channels of √(1 − ρ) against the background's colours there."""

    def log_likelihood(
        self, view: View, tracks: Sequence[Track], ellipsoids: Array, everyone: Sequence[Track]
    ) -> Array:
        points = points_near(view, ellipsoids, enclosed=True)
        background = np.clip(np.rint(_colours(view.background_colour, points) * view.gain), 0, 255)
        stored = np.zeros((len(tracks), 3, LEVELS), np.float32)
        with np.errstate(divide="ignore"):
            return np.log(
                _compare(
                    points,
                    _colours(view.colour, points),
                    Feature.COLOUR.value,
                    stored,
                    background.astype(np.uint8),
                )
            )

    def remember(self, view: View, tracks: Sequence[Track]) -> None:
        """The background model does the learning."""


def _colours(image: Array, points: Points) -> Array:
    return image.reshape(-1, 3)[points.pixels]


@summing_kernel
def bhattacharyya(p: Array, q: Array) -> float:
    overlap = total_p = total_q = 0.0
    for i in range(len(p)):
        overlap += np.sqrt(p[i] * q[i])
        total_p += p[i]
        total_q += q[i]
    return min(1.0, overlap / np.sqrt(total_p * total_q)) if total_p and total_q else 0.0


@vector_kernel
def _scaled_distances(ellipsoid: Array, x: Array, y: Array, z: Array, squared: Array) -> None:
    cx, cy, cz = ellipsoid[0], ellipsoid[1], ellipsoid[2]
    sx, sy, sz = np.float32(1) / ellipsoid[3], np.float32(1) / ellipsoid[4], np.float32(1) / ellipsoid[5]
    for i in range(len(x)):
        px, py, pz = (x[i] - cx) * sx, (y[i] - cy) * sy, (z[i] - cz) * sz
        squared[i] = px * px + py * py + pz * pz


@kernel
def _find_inside(points: Points, track: int, particle: int, squared: Array, inside: Array) -> Array:
    """The points inside, counted from the start of the run. Leaves scaled distances² in `squared`."""
    first, last = points.runs[track, particle]
    x, y, z = points.offsets[0][first:last], points.offsets[1][first:last], points.offsets[2][first:last]
    _scaled_distances(points.ellipsoids[track, particle], x, y, z, squared)
    count = 0
    for i in range(last - first):
        inside[count] = i
        count += squared[i] <= 1
    return inside[:count]


@kernel
def _count_colours(colours: Array, inside: Array, squared: Array, centred: bool, histogram: Array) -> None:
    histogram[:] = 0
    for i in inside:
        weight = np.float32(1) - squared[i] if centred else np.float32(1)
        histogram[0, colours[i, 0]] += weight
        histogram[1, colours[i, 1]] += weight
        histogram[2, colours[i, 2]] += weight


@kernel
def _count_distances(
    ellipsoid: Array, offsets: Array, inside: Array, in_pairs: bool, histogram: Array
) -> None:
    histogram[:] = 0
    bins_a_metre = SHAPE_BINS / max(ellipsoid[3], ellipsoid[4], ellipsoid[5])
    for rank, i in enumerate(inside):
        x, y, z = offsets[0, i], offsets[1, i], offsets[2, i]
        if in_pairs:
            for fraction in PAIRINGS:
                j = inside[(rank + 1 + int(fraction * len(inside))) % len(inside)]
                distance = np.sqrt(
                    (x - offsets[0, j]) ** 2 + (y - offsets[1, j]) ** 2 + (z - offsets[2, j]) ** 2
                )
                histogram[0, min(SHAPE_BINS - 1, int(distance * bins_a_metre / 2))] += 1
        else:
            distance = np.sqrt((x - ellipsoid[0]) ** 2 + (y - ellipsoid[1]) ** 2 + (z - ellipsoid[2]) ** 2)
            histogram[0, min(SHAPE_BINS - 1, int(distance * bins_a_metre))] += 1


@kernel
def _describe(
    points: Points,
    colours: Array,
    feature: int,
    track: int,
    particle: int,
    squared: Array,
    indices: Array,
    histogram: Array,
) -> Array:
    """Fill in one particle's histogram, and return the points inside it."""
    inside, first = _find_inside(points, track, particle, squared, indices), points.runs[track, particle, 0]
    if feature <= Feature.CENTRED.value:
        _count_colours(colours[first:], inside, squared, feature == Feature.CENTRED.value, histogram)
    else:
        in_pairs = feature == Feature.D2.value
        _count_distances(
            points.ellipsoids[track, particle], points.offsets[:, first:], inside, in_pairs, histogram
        )
    return inside


@kernel
def _scratch(points: Points) -> tuple[Array, Array]:
    return np.empty(len(points.pixels), np.float32), np.empty(len(points.pixels) + 1, np.uint32)


@kernel
def _histograms(points: Points, colours: Array, feature: int) -> Array:
    histograms = np.empty((len(points.runs), 3, LEVELS), np.float32)
    squared, indices = _scratch(points)
    for track in range(len(histograms)):
        _describe(points, colours, feature, track, 0, squared, indices, histograms[track])
    return histograms


@parallel_kernel
def _compare(points: Points, colours: Array, feature: int, stored: Array, background: Array) -> Array:
    """Each particle's similarity to `stored`, or, given `background` colours, its contrast with those."""
    tracks, particles, _ = points.runs.shape
    result = np.empty((tracks, particles))
    for task in prange(_TASKS):
        squared, indices = _scratch(points)
        histogram, behind = np.empty((3, LEVELS), np.float32), np.empty((3, LEVELS), np.float32)
        for track in range(tracks):
            for particle in range(task * particles // _TASKS, (task + 1) * particles // _TASKS):
                inside = _describe(points, colours, feature, track, particle, squared, indices, histogram)
                product = 1.0 if len(inside) else 0.0
                if len(background):
                    _count_colours(
                        background[points.runs[track, particle, 0] :], inside, squared, False, behind
                    )
                    for channel in range(3):
                        product *= np.sqrt(1 - bhattacharyya(histogram[channel], behind[channel]))
                else:
                    for channel in range(3 if feature <= Feature.CENTRED.value else 1):
                        product *= bhattacharyya(histogram[channel], stored[track, channel])
                result[track, particle] = product
    return result
