"""Breaks in which someone just stood there. Sensors lose people who keep still, and for long."""

import numpy as np
from scipy.spatial import KDTree

from sim.common.kernels import Array
from tracker.stitching.fragments import Fragments
from tracker.stitching.gap_model import Surprise
from tracker.stitching.gap_prediction import GapPredictor

_SLOW = 0.45  # m/s
_SPREADS = np.array([0.3, 0.2])  # Of the velocity after a pause and of the place, m/s and m.
_USUAL, _LOG_SPREAD = 15.0, 1.0  # Of a pause's length, s.
_REACH, _CANDIDATES = 1.5, 6  # m


def pause_pairs(pieces: Fragments, ends: GapPredictor, longest: float) -> Array:
    """Pairs (n, 2) of slow ends and the starts nearest to them, up to `longest` seconds later."""
    slow, speed = np.flatnonzero(ends.speed < 2.5 * _SLOW), _REACH / longest
    tree = KDTree(pieces.space_time(pieces.first, speed))
    found = tree.query(
        pieces.space_time(pieces.last[slow], speed, later=longest / 4),
        _CANDIDATES,
        distance_upper_bound=_REACH,
    )[1]
    end, start = np.repeat(slow, _CANDIDATES)[found.ravel() < tree.n], found[found < tree.n]
    return np.column_stack([end, start])[pieces.gaps(end, start) <= longest]


class Pauses:
    """Of the candidate links. The share of slow people's breaks that are pauses is learned."""

    def __init__(
        self, ends: GapPredictor, starts: GapPredictor, end: Array, start: Array, gap: Array
    ) -> None:
        errors = np.column_stack(
            [abs(starts.velocity[start]), abs(starts.position[start] - ends.position[end])]
        )
        length = -((np.log(gap / _USUAL) / _LOG_SPREAD) ** 2) / 2 - np.log(
            gap * _LOG_SPREAD * np.sqrt(2 * np.pi)
        )
        self._log_density = (
            Surprise((errors / _SPREADS) ** 2, 2 * np.log(_SPREADS)).log_density(np.ones(2)) + length
        )
        self._stillness, self._share = np.exp(-((ends.speed[end] / _SLOW) ** 2) / 2), 0.2
        self.paused = np.zeros(len(end))

    def mixed_with(self, walked: Array) -> Array:
        """The log density of each gap and start, given that under walking on. Also sets `paused`."""
        weight = self._share * self._stillness + 1e-300
        either = np.logaddexp(np.log1p(-weight) + walked, np.log(weight) + self._log_density)
        self.paused = np.exp(np.log(weight) + self._log_density - either)
        return either

    def learn(self, probabilities: Array) -> None:
        self._share = min(0.9, (probabilities @ self.paused + 0.1) / (probabilities @ self._stillness + 10))
