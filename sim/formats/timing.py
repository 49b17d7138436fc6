"""When each frame of a sensor was taken: the keys that say so, and the times that follow from them."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, Field

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.common.settings import Settings
from sim.formats.wall_clock import EPOCH, usual_interval
from sim.world.site import Site

MAX_FRAMES = 10_000_000
INSTANT = 2e-6  # Times this close are the same, s.
_LONE_FRAME_RATE = 1.0  # A single frame has none to measure.

# Written on Windows or anywhere else.
FileName = Annotated[str, AfterValidator(lambda name: name.replace("\\", "/"))]


def longest_silence(interval: float) -> float:
    """After so long without a frame, a sensor with this usual `interval` has stopped, s."""
    return max(1.0, 2.5 * interval)


class Uncertainty(Settings):
    """Standard errors of a sensor's calibration."""

    position: float = Field(0, ge=0, le=100, description="Standard error along each axis, m.")
    heading_deg: float = Field(0, ge=0, le=180, description="Standard error of its heading.")
    time: float = Field(0, ge=0, le=100, description="Standard error of its `time_offset`, s.")


class Timing(Settings):
    """The keys that every kind of sensor has."""

    frame_rate: float | None = Field(
        None, ge=0.1, le=1000, description="Frames per second of this sensor, in place of the recording's."
    )
    frame_count: int | None = Field(None, ge=1, le=MAX_FRAMES, description="Frames of this sensor to use.")
    first_frame: int | None = Field(None, ge=0, description="The number of this sensor's first file to use.")
    time_offset: float = Field(
        0, description="Added to all its times, s. For frames without times of their own, this is the start."
    )
    timestamps: FileName | None = Field(
        None, description="A text file with the time of each frame, one a line."
    )
    time_unit: Literal["s", "ms", "us", "ns"] | None = Field(
        None, description="Unit of those times, or of times in file names, unless they count from 1970."
    )
    uncertainty: Uncertainty | None = Field(
        None,
        description="Uncertainty of its pose and clock, from `calibrate`. It widens the tracks' ellipses.",
    )


@dataclass(frozen=True)
class Timeline:
    rate: float  # The usual one, frames/s.
    count: int
    start: float  # s
    stamps: Array | None = None  # The time of each frame, where the data has its own, s.

    def fields(self) -> dict[str, Any]:
        """As a source takes them."""
        return {
            "frame_rate": self.rate,
            "frame_count": self.count,
            "start": self.start,
            "stamps": self.stamps,
        }


@dataclass(frozen=True)
class Opening:
    """What the reader of one sensor's files is told of the recording."""

    file: Path
    name: str
    site: Site | None
    own: Timing
    shared: Timing  # What the recording states for all its sensors.
    has_others: bool = False  # Beside other sensors, a video keeps its rate whatever the recording's is.
    is_causal: bool = False  # Whether nothing may be learned from later frames.
    may_lack_pose: bool = False

    @property
    def folder(self) -> Path:
        return self.file.parent

    @property
    def where(self) -> str:
        return f"{self.file}: sensors.{self.name}"

    @property
    def rate(self) -> float | None:
        return self.own.frame_rate or self.shared.frame_rate

    @property
    def first_frame(self) -> int | None:
        return self.shared.first_frame if self.own.first_frame is None else self.own.first_frame

    def timeline(self, found: int, stamps: Array | None = None, rate: float | None = None) -> Timeline:
        """Of `found` frames, at their own `stamps` if any, and else at the stated rate or `rate`."""
        count, offset = self.own.frame_count, self.own.time_offset
        if stamps is None:
            if not (rate := self.rate or rate):
                raise InputError(
                    f"{self.file}: frame_rate: missing, and the files of {self.name} have no times. Add it."
                )
            if (
                not count
                and self.shared.frame_count
                and rate == (self.shared.frame_rate or rate)
                and not offset
            ):
                count = self.shared.frame_count  # Those that are not there are missing.
            else:
                count = min(count or found, self._most(offset, rate))
            return self._checked(Timeline(rate, count, offset))
        stamps = np.round(stamps[:count] + offset, 6)
        if not len(stamps):
            return self._checked(Timeline(_LONE_FRAME_RATE, 0, offset))
        rate = rate or (1 / usual_interval(stamps) if len(stamps) > 1 else self.rate or _LONE_FRAME_RATE)
        if self.shared.frame_count and self.shared.frame_rate:
            end = (stamps[0] if stamps[0] > EPOCH else 0) + self.shared.frame_count / self.shared.frame_rate
            is_in_step = abs(rate / self.shared.frame_rate - 1) < 0.01 and not offset
            stamps = stamps[: self.shared.frame_count] if is_in_step else stamps[stamps < end - INSTANT]
        else:
            stamps = stamps[: self.shared.frame_count]
        return self._checked(Timeline(rate, len(stamps), float(stamps[0]) if len(stamps) else offset, stamps))

    def _most(self, start: float, rate: float) -> int:
        """Frames that fall within the stated length of the recording."""
        if not (self.shared.frame_count and self.shared.frame_rate):
            return self.shared.frame_count or MAX_FRAMES + 1
        length = self.shared.frame_count / self.shared.frame_rate - (0 if start > EPOCH else start)
        return math.ceil((length - INSTANT) * rate)

    def _checked(self, timeline: Timeline) -> Timeline:
        if not 0 < timeline.count <= MAX_FRAMES:
            raise InputError(
                f"{self.where}: has {max(timeline.count, 0):,} frames in the recording. "
                "Check first_frame, frame_count and time_offset, or name its files with *."
            )
        return timeline
