"""What every kind of sensor in a recording has: frames, their times, and a part of the floor that it sees."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np

from sim.common.kernels import Array
from sim.formats.timing import Uncertainty


@dataclass(frozen=True)
class Source(ABC):
    """Each kind adds its `site`, whether it `has_site` from a floor plan, and the frames that are `lost`."""

    kind: ClassVar[str]  # Names its model in the tracker and its view in the report.
    has_frames: ClassVar[bool] = True  # If not, it is a log of events, and takes the others' frames.

    folder: Path
    name: str
    frame_rate: float  # The usual one.
    frame_count: int
    _: KW_ONLY
    start: float = 0.0  # The time of frame 0, s.
    stamps: Array | None = field(
        default=None, compare=False, repr=False
    )  # Where frames have their own times.
    has_pose: bool = True  # False where its coordinates are its own, and not those of other sensors.
    uncertainty: Uncertainty | None = None
    every: int = 1  # Only one frame in so many has a measurement.
    _used: Any = field(default=None, compare=False, repr=False)  # The numbers, if only some are used.

    @property
    def numbers(self) -> Sequence[int]:
        """The numbers of all its frames, in ascending order."""
        return range(self.frame_count) if self._used is None else self._used

    @property
    def needs_files(self) -> bool:
        """Whether its frames are read from the recording's files as they are needed."""
        return True

    def during(self, spans: Sequence[tuple[float, float]], every: int = 1) -> Self:
        """Keep only the frames in some spans of time.

        Args:
            spans: The beginning and the end of each, s.
            every: Frames are kept in runs of this length, so that every n-th one is the same as before.

        Returns:
            A source with those frames, under the same numbers.
        """
        numbers = np.asarray(self.numbers)
        times = self.time_of(numbers)[np.arange(len(numbers)) // (run := math.lcm(every, self.every)) * run]
        return replace(
            self, _used=numbers[np.any([(times >= a) & (times < b) for a, b in spans], axis=0)].tolist()
        )

    def detections_until(self, times: Array) -> Array:
        """Count its detections, if it is a table of them.

        Args:
            times: Times, (n,), s.

        Returns:
            The number of detections up to each time, (n,).
        """
        return np.zeros(len(times))

    def time_of(self, numbers: Any) -> Any:
        """Look up the times of frames.

        Args:
            numbers: One frame number, or an array of them.

        Returns:
            One time or an array of times, s.
        """
        numbers = np.asarray(numbers)
        times = self.start + numbers / self.frame_rate if self.stamps is None else self.stamps[numbers]
        return times if numbers.ndim else float(times)

    def frames(self, numbers: Iterable[int] | None = None) -> Iterator[Any]:
        """Stream the frames in order. A missing or damaged one is reported and left out.

        Args:
            numbers: The frame numbers to read. By default, all of them.

        Returns:
            The frames, each with its `number` and `time`.
        """
        return self._frames(self.numbers if numbers is None else sorted(set(numbers)))

    @property
    def positions(self) -> Array:
        """Where its devices are on the plan, (n, 2), m."""
        return np.empty((0, 2))

    def sees(self, points: Array) -> Array:
        """Test where a person who is alone would be in view.

        Args:
            points: Floor positions, (n, 2), m.

        Returns:
            Booleans, (n,).
        """
        return np.ones(len(points), bool)

    def floor_points(self, frame: Any) -> Array:
        """Give what a frame shows as points to draw on the floor plan.

        Args:
            frame: One of its frames.

        Returns:
            Floor positions, (n, 2), m.
        """
        return np.empty((0, 2))

    def _on(self, clock: Any) -> Any:
        """As it is used beside sensors with the frames of this `Clock`."""
        return self

    @abstractmethod
    def _frames(self, numbers: Sequence[int]) -> Iterator[Any]:
        """As `frames`, for ascending numbers."""
