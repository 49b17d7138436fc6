"""The parts of a recording that the report's video shows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sim.common.kernels import Array
from sim.formats.measurements import Clock

LONGEST = 150.0  # A longer recording is shown as clips, s.
_ALL_CLIPS, _BEFORE, _AFTER = 120.0, 2.0, 2.0  # Their total length, and each one's span round its moment, s.
_MOST_FRAME_RATE = 16.0  # A faster recording is thinned.
_SAMPLES = 6  # Clips that are spread over the recording, to show ordinary moments too.


@dataclass(frozen=True)
class Clips:
    times: Array  # Of each picture in the recording, s.
    positions: Array  # Of each picture in the video, s.
    frame_rate: float
    count: int  # Of clips, or 0 if the recording is shown whole.

    @classmethod
    def of(cls, clock: Clock, moments: Sequence[float]) -> "Clips":
        """`moments` are the times that are worth showing, with the most important first."""
        every = max(1, int(np.ceil(clock.frame_rate / _MOST_FRAME_RATE)))
        times, rate = clock.times[::every], clock.frame_rate / every
        if times[-1] - times[0] <= LONGEST:
            return cls(times, times - times[0], rate, 0)
        spread = np.linspace(times[0], times[-1], int(_ALL_CLIPS / (_BEFORE + _AFTER)) + 2)[1:-1]
        is_shown = np.zeros(len(times), bool)
        for moment in [*spread[:: len(spread) // _SAMPLES], *moments, *spread]:
            if is_shown.sum() >= _ALL_CLIPS * rate:
                break
            first, end = np.searchsorted(times, [moment - _BEFORE, moment + _AFTER])
            is_shown[min(first, len(times) - 1) : max(end, first + 1)] = True
        shown = np.flatnonzero(is_shown)
        is_cut = np.diff(shown) > 1
        steps = np.where(is_cut, 1 / rate, np.minimum(np.diff(times[shown]), _AFTER))
        return cls(times[shown], np.concatenate([[0], steps.cumsum()]), rate, int(is_cut.sum()) + 1)

    @property
    def duration(self) -> float:
        return float(self.positions[-1] + 1 / self.frame_rate)

    def position_of(self, time: float) -> float | None:
        """Where the video shows a time of the recording, if it does, s."""
        index = int(np.abs(self.times - time).argmin())
        is_shown = not self.count or abs(self.times[index] - time) <= 1 / self.frame_rate
        return float(self.positions[index] + 0.5 / self.frame_rate) if is_shown else None
