"""Taps at ticket gates, streamed. They have no frames of their own, and take the other sensors'."""

from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.formats.measurements import Clock
from sim.formats.sensors.taps.log import Column, read_taps
from sim.formats.source import Source
from sim.formats.timing import INSTANT, FileName, Opening, Timing
from sim.formats.trajectories.reading import checked_options
from sim.formats.trajectories.table import ReadOptions
from sim.world.site import Site

MOST_OFFSET = 60.0  # Of the gates' clock that can be found, s.


class TapFiles(Timing):
    type: Literal["taps"] = Field("taps", description="Kind of sensor.")
    taps: FileName = Field(description="For `taps`: a table with a time, a gate and a direction for each.")
    columns: dict[Column, str] = Field({}, description="Its own names for those three, if they are others.")
    time_zone: str | None = Field(None, description="As `--time-zone`.")


@dataclass(frozen=True)
class TapFrame:
    """The taps since the frame before.

    Attributes:
        number: The frame number.
        time: The time of the frame, s.
        taps: Rows (n, 3) of the time in seconds, the index of the gate, and 1 for forward or -1 for backward.
    """

    number: int
    time: float
    taps: Array


@dataclass(frozen=True)
class Taps(Source):
    """The log of a site's ticket gates.

    Attributes:
        site: The site, whose gates the rows count in order.
        rows: All the taps, as in `TapFrame`.
    """

    kind: ClassVar[str] = "taps"
    has_frames: ClassVar[bool] = False
    has_site: ClassVar[bool] = True

    site: Site
    rows: Array = field(repr=False, compare=False)
    _: KW_ONLY
    _numbers: Array = field(default_factory=lambda: np.zeros(1, int), repr=False, compare=False)
    lost: set[int] = field(default_factory=set)

    @property
    def numbers(self) -> Sequence[int]:
        """The numbers of all its frames, in ascending order."""
        return self._numbers[: self.frame_count] if self._used is None else self._used  # type: ignore[return-value]

    def during(self, spans: Sequence[tuple[float, float]], every: int = 1) -> "Taps":
        """Keep only the frames in some spans of time, and the taps that may belong to them.

        Args:
            spans: The beginning and the end of each, s.
            every: Frames are kept in runs of this length.

        Returns:
            A source with those frames, under the same numbers.
        """
        times = self.rows[:, 0]
        is_near = np.any([(times > a - MOST_OFFSET) & (times < b + MOST_OFFSET) for a, b in spans], axis=0)
        return replace(super().during(spans, every), rows=self.rows[is_near])

    def time_of(self, numbers: Any) -> Any:
        """Look up the times of frames.

        Args:
            numbers: One frame number, or an array of them.

        Returns:
            One time or an array of times, s.
        """
        return super().time_of(np.searchsorted(self._numbers, numbers))

    def _on(self, clock: Clock) -> "Taps":
        (first, last), times = clock.times[[0, -1]], self.rows[:, 0]
        rows = self.rows[(times > first - MOST_OFFSET) & (times < last + MOST_OFFSET)]
        if len(times) and not len(rows):
            raise InputError(
                f"{self.folder}: {self.name} has taps from {times[0]:.0f} s, and the other sensors run from "
                f"{first:.0f} to {last:.0f} s, so none lies within the recording. Give it a time_offset."
            )
        frames = {"frame_rate": clock.frame_rate, "frame_count": clock.frame_count, "start": first}
        return replace(self, **frames, stamps=clock.times, _numbers=clock.numbers, rows=rows)

    def floor_points(self, frame: TapFrame) -> Array:
        """Give what a frame shows as points to draw on the floor plan.

        Args:
            frame: One of its frames.

        Returns:
            The middles of the gates that were tapped, (n, 2), m.
        """
        return np.array([gate.centre for gate in self.site.gates.values()])[frame.taps[:, 1].astype(int)]

    def _frames(self, numbers: Sequence[int]) -> Iterator[TapFrame]:
        first = 0
        for number in map(int, numbers):
            last = int(np.searchsorted(self.rows[:, 0], time := self.time_of(number), "right"))
            # Just after the others, whose tracks it judges.
            yield TapFrame(number, float(time) + INSTANT / 2, self.rows[first:last])
            first = last


def open_taps(opening: Opening, files: TapFiles) -> Taps:
    if not (opening.site and opening.site.gates):
        raise InputError(f"{opening.where}: taps need the gates in the recording's site. Add them.")
    zone = checked_options(ReadOptions(time_zone=files.time_zone)).time_zone
    table = read_taps(opening.folder / files.taps, opening.site.gates, files.columns, zone)
    rows = table.assign(time=table["time"] + files.time_offset).to_numpy(float)
    return Taps(opening.folder, opening.name, 1.0, 1, opening.site, rows)
