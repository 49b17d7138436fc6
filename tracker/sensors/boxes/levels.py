"""A detector's errors, estimated from its own boxes with no truth.

Boxes that link up over several frames are taken to be people, and the others to be false.
"""

from collections import deque
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import isotonic_regression

from sim.common.chains import Chains, robust_deviation
from sim.common.kernels import Array
from sim.formats.trajectories.boxes import USUAL_HEIGHT
from tracker.sensors.boxes.fixed_boxes import FixedBoxes
from tracker.sensors.boxes.geometry import BoxGeometry, overlaps, sizes_of

_USUAL_NOISE = np.array([0.04, 0.04, 0.04, 0.06])  # Until it is measured.
_LEAST_NOISE = np.array([0.015, 0.015, 0.015, 0.03])  # No body is an ellipsoid.

_PERSISTENCE = 6  # Boxes in a chain that is taken for a person.
_SPEED, _JITTER = 1.6, np.array([0.3, 0.3, 0.45, 0.5])  # A link's reach: sizes a second, and sizes.
_MOST_SAMPLES = 6000
_SCORE_BINS = 12
# Columns of a sample. The last is NaN unless the box was known to be real before the next frame.
_BOX, _SCORE, _BEND, _IS_CLEAR, _IS_REAL, _GOES_ON = slice(0, 4), 4, slice(5, 9), 9, 10, 11


@dataclass(frozen=True)
class Levels:
    noise: Array = field(default_factory=lambda: _USUAL_NOISE)  # From frame to frame, as in `kernels`.
    padding: Array = field(default_factory=lambda: np.ones(2))  # Width and height, against a body's own box.
    detected: float = 0.85  # The probability of a box on someone in plain view.
    people: float = 3.0  # Boxes on people, a frame.
    smallest: float = 0.0  # Size below which people are not detected, pixels.
    scores: Array = field(default_factory=lambda: np.zeros(1))
    false_odds: Array = field(default_factory=lambda: np.full(1, 0.2))  # That a box of each score is false.

    def odds_of(self, scores: Array) -> Array:
        return np.interp(np.nan_to_num(scores), self.scores, self.false_odds)

    def tightened(self, boxes: Array, is_cut: Array) -> Array:
        """Without the margin that this detector leaves round a body."""
        margins = (boxes[:, 2:] - boxes[:, :2]) * (1 - 1 / self.padding) / 2
        return boxes + np.hstack([margins, -margins]) * ~is_cut


class LevelEstimator:
    def __init__(self, geometry: BoxGeometry) -> None:
        self.levels, self.fixed, self._geometry = Levels(), FixedBoxes(), geometry
        self._chains = Chains(4)
        self._open: deque[tuple[Array, Array]] = deque()  # Samples and links of the last frames.
        self._samples: deque[Array] = deque()
        self._count = self._frames = 0
        self._next_fit = 8

    def add(self, boxes: Array, is_cut: Array, scores: Array, dt: float) -> None:
        """Take in the next frame's boxes."""
        sizes = sizes_of(boxes)[:, None]
        left, top, right, bottom = boxes.T
        values = np.column_stack([(left + right) / 2, top, bottom, right - left])
        links = self._chains.add(
            values, sizes * (_JITTER + _SPEED * min(dt, 0.5) * np.array([1, 0.3, 0.3, 0])), dt
        )
        is_clear = ~is_cut.any(axis=1) & (overlaps(boxes, boxes).sum(axis=1) < 1.1)
        is_real = links.age >= _PERSISTENCE - 1
        sample = np.column_stack(
            [
                boxes,
                np.nan_to_num(scores),
                links.bend / sizes,
                is_clear,
                is_real,
                np.where(is_real, 0, np.nan),
            ]
        )
        if self._open:
            self._open[-1][0][links.before[links.before >= 0], _GOES_ON] += 1
        earlier = links.before[is_real]
        for rows, before in reversed(self._open):
            rows[earlier := earlier[earlier >= 0], _IS_REAL] = 1
            earlier = before[earlier]
        self._open.append((sample, links.before))
        self.fixed.add(boxes, links.before, dt)
        if len(self._open) >= _PERSISTENCE:
            self._samples.append(closed := self._open.popleft()[0])
            self._count, self._frames = self._count + len(closed), self._frames + 1
            while self._count > _MOST_SAMPLES or len(self._samples) > _MOST_SAMPLES:
                self._count -= len(self._samples.popleft())

    def refit_if_due(self) -> None:
        if self._frames >= self._next_fit:
            self._next_fit = self._frames + min(self._frames // 2, 500)
            self.refit()

    def refit(self) -> None:
        samples = np.concatenate([np.empty((0, _GOES_ON + 1)), *self._samples])
        real = samples[samples[:, _IS_REAL] > 0]
        if len(real) < 10:
            return
        clear = real[real[:, _IS_CLEAR] > 0]
        basis = clear if len(clear) >= 50 else real
        bends = basis[np.isfinite(basis[:, _BEND]).all(axis=1)]
        noise = np.maximum(robust_deviation(bends[:, _BEND], _USUAL_NOISE, 10), _LEAST_NOISE)
        goes_on = basis[np.isfinite(basis[:, _GOES_ON]), _GOES_ON]
        detected = (goes_on.sum() + 10 * Levels.detected) / (len(goes_on) + 10)
        self.levels = Levels(
            noise,
            self._padding(clear[:: max(1, len(clear) // 200), _BOX], noise),
            float(np.clip(detected, 0.3, 0.95)),
            max(len(real) / len(self._samples), 1.0),
            0.5 * float(np.quantile(sizes_of(real[:, _BOX]), 0.02)) * (len(real) > 200),
            *_false_odds(samples[:, _SCORE], samples[:, _IS_REAL]),
        )

    def _padding(self, boxes: Array, noise: Array) -> Array:
        """People are taken to be of usual height on the whole."""
        padding, uncut = np.ones(2), np.zeros((len(boxes), 4), bool)
        sigmas, trust = np.tile(noise * [1, 1, 1, 20], (len(boxes), 1)), len(boxes) / (len(boxes) + 30)
        for _ in range(3 if len(boxes) else 0):
            tight = Levels(padding=padding).tightened(boxes, uncut)
            positions = self._geometry.located(tight, uncut, sigmas, 1e-3)[0]
            usual = self._geometry.boxes(positions[:, 0], positions[:, 1], np.full(len(boxes), USUAL_HEIGHT))
            ratios = (boxes[:, 2:] - boxes[:, :2]) / (usual[:, 2:] - usual[:, :2])
            padding = np.clip(np.median(ratios, axis=0), (0.5, 0.75), (2.5, 1.4)) ** trust
        return padding


def _false_odds(scores: Array, is_real: Array) -> tuple[Array, Array]:
    """Some scores, and the odds at each that a box is false. They never rise with the score."""
    edges = np.unique(
        np.quantile(scores, np.linspace(0, 1, min(_SCORE_BINS, len(scores) // 20 + 1) + 1)[1:-1])
    )
    _, bins, counts = np.unique(np.searchsorted(edges, scores), return_inverse=True, return_counts=True)
    shares = isotonic_regression((np.bincount(bins, is_real) + 1.6) / (counts + 2), weights=counts).x
    return np.bincount(bins, scores) / counts, np.clip(1 / shares - 1, 0.02, 30)
