"""A count of one sensor's strong detections, and what they suggest if few of them end in a track."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.common.strips import pairs_within
from sim.formats.trajectories.walks import FASTEST

_SAMPLES = 100  # Frames whose movement is measured.
_BODY = 0.3  # Detections so near each other are of one person, and count once, m.


class Untracked(NamedTuple):
    """How many strong detections there were, how many ended in no track, and the likely cause if many did."""

    strong: float = 0.0
    lost: float = 0.0
    cause: str = ""

    def plus(self, other: "Untracked") -> "Untracked":
        cause = max(self, other, key=lambda one: one.lost).cause
        return Untracked(self.strong + other.strong, self.lost + other.lost, cause)

    def checked_share(self, most: float, file: Path) -> float | None:
        """None if there were no detections. If the share is above `most`, `file` is refused."""
        share = self.lost / self.strong if self.strong else None
        if share is not None and share > most:
            raise InputError(
                f"{share:.0%} of the strong detections ended in no track, so {file} was not written. "
                f"{self.cause} To have the tracks all the same, add --tune life_cycle.most_untracked=1."
            )
        return share


class Tally:
    def __init__(self) -> None:
        self.strong = 0
        self._frames = self._lone_frames = 0  # With detections; and of those, after a frame with none.
        self._before, self._speeds = np.empty((0, 2)), list[float]()

    def add(self, places: Array, dt: float) -> None:
        """Count a frame's strong detections (n, 2), m, which come `dt` seconds after the last."""
        if len(places):
            rows, others, _ = pairs_within(places, places, _BODY)
            self.strong += len(places) - len(np.unique(rows[others < rows]))
            self._frames += 1
            if not len(self._before):
                self._lone_frames += 1
            elif len(self._speeds) < _SAMPLES:
                self._speeds.append(np.hypot(*(self._before - places[len(places) // 2]).T).min() / dt)
        self._before = places

    def likely_cause(self) -> str | None:
        """A sentence or two for the user, if the detections show why they could not be followed."""
        if self._frames > 2 and self._lone_frames > self._frames / 2:
            return (
                "Most frames with detections follow an empty frame. If the detector skipped frames, "
                "number only the frames that it saw, and give their rate."
            )
        if self._speeds and (speed := np.median(self._speeds)) > FASTEST:
            return (
                f"From frame to frame they move at about {speed:.0f} m/s, which no walker does. "
                "Check the unit of length, the frame rate and any calibration."
            )
        return None
