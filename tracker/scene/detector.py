"""How often a detector misses people and how often it is wrong, estimated from the filter's own verdicts."""

import numpy as np
from scipy.optimize import isotonic_regression

from sim.common.kernels import Array
from tracker.scene.maps import Grid, shrunk

# Columns of a row, for each component in view. A sensor's own columns follow.
LABEL, FRAME, X, Y, EXISTENCE, PERSON, VISIBLE, FOUND, SCORE, FIT, APART = range(COLUMNS := 11)
SIGNS = slice(SCORE, COLUMNS)  # Each is the higher, the likelier a detection is a person's.
# Until they are estimated: the probability of a detection after a hit and after a miss, and false ones
# for each m² and frame.
_DETECTED, _RECOVERED, _CLUTTER = 0.85, 0.7, 0.005
_PRIOR = 10.0  # Frames or detections that a starting value is worth.
_PLAIN = 0.8  # The visible fraction from which someone is in plain view.
_MOST_FALSE = 0.2  # The largest share of the detections that is learned as clutter.
_BINS = 12  # Of each sign.
# The probability of a detection against that in plain view, by visible fraction, until it is estimated.
_VISIBLE, _SHOWN = np.linspace(0, _PLAIN, 5), np.array([0.05, 0.15, 0.45, 0.8, 1])


class DetectorRates:
    """Misses come in runs, so whether someone in view can be detected is a Markov chain with two states."""

    def __init__(self) -> None:
        self.after_hit, self.after_miss = _DETECTED, _RECOVERED  # The probability of a detection.
        self.scores = np.full(
            2, np.nan
        )  # Their first decile and median, of whatever lasts and is in plain view.
        self._grid: Grid | None = None
        self._curves, self._shown = [(np.zeros(1), np.ones(1))] * (COLUMNS - SCORE), _SHOWN

    @property
    def detected(self) -> float:
        """The share of the frames in which someone in plain view is detected."""
        return self.after_miss / (1 - self.after_hit + self.after_miss)

    def clutter(self, positions: Array) -> Array:
        """False detections at each of (n, 2), for each m² and frame."""
        return (
            np.full(len(positions), _CLUTTER)
            if self._grid is None
            else self._map[self._grid.cells(positions)]
        )

    def shown(self, visible: Array) -> Array:
        """The probability of a detection at each visible fraction, against that in plain view."""
        return np.interp(visible, _VISIBLE, self._shown)

    def false_odds(self, signs: Array) -> Array:
        """How much likelier the signs (n, 3) of each detection are for a false one than for a person's."""
        signs = np.where(np.isnan(signs), 0, signs)
        return np.prod(
            [np.interp(own, *curve) for own, curve in zip(signs.T, self._curves, strict=True)], axis=0
        )

    def learn(self, rows: Array) -> Array:
        """From rows in order of label and time. Returns the probability that each is a person's detection."""
        firsts = np.flatnonzero(np.diff(rows[:, LABEL], prepend=np.nan) != 0)
        sizes, is_found = np.diff(firsts, append=len(rows)), rows[:, FOUND] > 0
        last_found = np.maximum.reduceat(np.arange(len(rows)) * is_found, firsts)
        real = np.repeat(np.maximum.reduceat(rows[:, EXISTENCE], firsts) * rows[last_found, PERSON], sizes)
        # Only before their last detection is it certain that someone was still there.
        is_there = np.arange(len(rows)) < np.repeat(last_found, sizes)
        weights = (real * is_there * (rows[:, VISIBLE] > _PLAIN))[:-1] * (rows[1:, VISIBLE] > _PLAIN)
        hits, misses = weights * is_found[:-1], weights * ~is_found[:-1]
        self.after_hit = min((hits @ is_found[1:] + _PRIOR * _DETECTED) / (hits.sum() + _PRIOR), 0.99)
        self.after_miss = min(
            (misses @ is_found[1:] + _PRIOR * _RECOVERED) / (misses.sum() + _PRIOR), self.after_hit
        )
        nearness = (
            np.maximum(0, 1 - np.abs(rows[1:, VISIBLE] - _VISIBLE[:, None]) / _VISIBLE[1])
            * (real * is_there)[:-1]
        )
        # The frame of the last detection is left out, since it was chosen for having one.
        nearness *= is_there[1:]
        shown = (nearness @ is_found[1:] / self.detected + _PRIOR * _SHOWN) / (nearness.sum(axis=1) + _PRIOR)
        self._shown = np.append(isotonic_regression(shown[:-1]).x.clip(0.01, 1), 1)
        # A candidate that is still being followed has no verdict yet.
        is_open = np.repeat(rows[firsts + sizes - 1, FRAME] == rows[:, FRAME].max(), sizes) & (real < 0.5)
        if (kept := is_found & ~is_open).any():
            self._learn_clutter(rows[kept], real[kept], np.ptp(rows[:, FRAME]) + 1)
        return real * is_found

    def _learn_clutter(self, rows: Array, real: Array, frames: float) -> None:
        self._grid = grid = Grid(positions := rows[:, X : Y + 1])
        # Were most detections taken for false, the filter would find nobody, and so confirm that.
        false = (1 - real) * min(1, _MOST_FALSE / ((1 - real).mean() + 1e-9))
        overall = (false.sum() + 1) / (frames * grid.used_area + 1 / _CLUTTER)
        watched = np.array(grid.areas)[:, None] * frames
        self._map = shrunk(grid.sums(positions, false[:, None])[..., 0], watched, overall)
        plain = rows[:, EXISTENCE] * (rows[:, VISIBLE] > _PLAIN) + 1e-9
        self.scores = np.quantile(rows[:, SCORE], (0.1, 0.5), weights=plain, method="inverted_cdf")
        self._curves = [_false_odds(np.nan_to_num(own), real) for own in rows[:, SIGNS].T]


def _false_odds(values: Array, real: Array) -> tuple[Array, Array]:
    """Some values, and the likelihood ratio of false to real at each. It never rises with the value."""
    edges = np.quantile(values, np.linspace(0, 1, min(_BINS, len(values) // 20 + 1) + 1)[1:-1])
    _, bins, counts = np.unique(
        np.searchsorted(edges, values, "right"), return_inverse=True, return_counts=True
    )
    false, true = (
        (np.bincount(bins, own) + _PRIOR * counts / len(bins)) / (own.sum() + _PRIOR)
        for own in (1 - real, real)
    )
    return np.bincount(bins, values) / counts, 1 / isotonic_regression(
        true / (true + false), weights=counts
    ).x - 1
