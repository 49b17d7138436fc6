"""How long someone who was lost stays unseen, whether they walk on or stand still."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from sim.common.kernels import Array

_PRIOR = 3.0  # Links that the first guess is worth.
_BEYOND = 0.02  # Share of the breaks that no candidate spans.
_PAUSE, _PAUSE_SPREAD = 15.0, 1.0  # The median pause, s, and the deviation of its logarithm.
_SLOW = 0.45  # At this speed someone is about half as likely to pause as someone who stands, m/s.


class Gaps:
    """Gaps are counted in ticks. One of 0 or 1 is no break."""

    def __init__(self, tick: float, longest: float) -> None:
        self._tick, ticks = tick, np.arange(2, max(round(longest / tick), 2) + 1)
        self._guess = (ticks - 1.0) ** -2 / ((ticks - 1.0) ** -2).sum()  # Most are short, with a long tail.
        self._shares, self._pausing = self._guess, 0.1

    def walking(self, ticks: Array) -> Array:
        """The probability of each gap, for someone who walks on."""
        return np.append(self._shares, 0)[np.clip(ticks - 2, 0, len(self._shares))]

    def standing(self, ticks: Array) -> Array:
        """The same for someone who pauses."""
        logs = np.log(np.maximum(ticks, 1) * self._tick / _PAUSE) / _PAUSE_SPREAD
        return np.exp(-(logs**2) / 2) / (np.maximum(ticks, 1) * _PAUSE_SPREAD * np.sqrt(2 * np.pi))

    def pauses(self, speeds: Array) -> Array:
        """The probability that a break is a pause, at each speed, m/s."""
        return self._pausing * np.exp(-((speeds / _SLOW) ** 2) / 2)

    def longer_than(self, ticks: Array) -> Array:
        return _BEYOND + 1 - np.append(0, self._shares.cumsum())[np.clip(ticks - 1, 0, len(self._shares))]

    def learn(self, ticks: Array, walked: Array, paused: Array, speeds: Array) -> None:
        """From the probabilities that each break was walked and paused, and the speed before it."""
        counts = np.bincount(ticks - 2, walked, len(self._shares))[: len(self._shares)]
        counts = gaussian_filter1d(counts / self._guess, 0.3 / self._tick, output=float) * self._guess
        counts += (_PRIOR + _BEYOND * counts.sum()) * self._guess
        stillness = (walked + paused) @ self.pauses(speeds) / self._pausing
        self._shares, self._pausing = counts / counts.sum(), min(0.9, (paused.sum() + 0.1) / (stillness + 10))
