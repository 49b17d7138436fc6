"""The offset of the gates' clock, from the times at which tracks enter the lanes."""

from collections import deque

import numpy as np
from scipy.ndimage import gaussian_filter1d

from sim.common.kernels import Array
from sim.formats.sensors.taps.taps import MOST_OFFSET

_BIN, _SPREAD = 0.1, 0.3  # Of the offsets that are tried, and of a tap about its entry, s.
_REMEMBERED = 300  # Entries.
_FEWEST, _CLEARLY = 8, 4.0  # Entries; and standard deviations by which the peak must stand out.


class GateClock:
    def __init__(self) -> None:
        self.offset: float | None = None  # What the gates add to the true time, once that is clear, s.
        self._entries: deque[tuple[float, int]] = deque(maxlen=_REMEMBERED)

    def note(self, time: float, way: int, times: Array, ways: Array) -> None:
        """A track has entered a `way`, a lane in one direction. The known taps are in order of time."""
        self._entries.append((time, way))
        near = slice(*np.searchsorted(times, [self._entries[0][0] - MOST_OFFSET, time + MOST_OFFSET]))
        entered, own = np.array(self._entries).T
        lags = (times[near] - entered[:, None])[ways[near] == own[:, None]]
        counts, edges = np.histogram(lags, np.arange(-MOST_OFFSET, MOST_OFFSET, _BIN))
        # About the number of entries that have a tap at each offset.
        matched = (
            gaussian_filter1d(counts, _SPREAD / _BIN, output=float) * (2 * np.pi) ** 0.5 * _SPREAD / _BIN
        )
        others = np.where(np.abs(edges[:-1] - edges[peak := matched.argmax()]) > 3 * _SPREAD, matched, 0)
        usual = others[others > 0].mean() if others.any() else 0.0
        is_clear = matched[peak] > max(usual + _CLEARLY * (usual / 2 + 1) ** 0.5, 1.2 * others.max())
        if len(entered) >= _FEWEST and is_clear:
            self.offset = float(edges[peak] + _BIN / 2)
