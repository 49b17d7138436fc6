"""The frames of several sensors as one stream in order of time, and the frames of the tracks made from it."""

import heapq
import math
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.formats.source import Source
from sim.formats.timing import INSTANT, MAX_FRAMES
from sim.formats.wall_clock import DAY, EPOCH


class Measurement(NamedTuple):
    """What one sensor measured at one time.

    Attributes:
        sensor: The sensor's name.
        time: The time on a clock that all the sensors share, s.
        data: A frame of a recording, or the arrays that the sensor's class describes.
    """

    sensor: str
    time: float
    data: Any


def merged(sources: Sequence[Source], every: int = 1) -> Generator[Measurement, None, None]:
    """One frame in `every` of each source. Those taken at the same time come in order of name."""
    streams = [_measurements(source, every) for source in sources]
    yield from heapq.merge(*streams, key=lambda one: (round(one.time, 6), one.sensor))


def _measurements(source: Source, every: int) -> Iterator[Measurement]:
    stride = math.lcm(every, source.every)
    for frame in source.frames(None if stride == 1 else source.numbers[::stride]):
        yield Measurement(source.name, frame.time, frame)


@dataclass(frozen=True)
class Clock:
    """The frames of a table of tracks."""

    frame_rate: float
    numbers: Array
    times: Array  # s

    @classmethod
    def of(cls, source: Source) -> "Clock":
        numbers = np.asarray(source.numbers)
        return cls(source.frame_rate, numbers, source.time_of(numbers))

    @classmethod
    def even(cls, rate: float, count: int, start: float = 0.0) -> "Clock":
        return cls(rate, np.arange(count), start + np.arange(count) / rate)

    @property
    def frame_count(self) -> int:
        return len(self.numbers)

    @property
    def origin(self) -> float:
        """The time that people would call 0: the first frame's, on a wall clock."""
        return float(self.times[0]) if self.frame_count and self.times[0] > EPOCH else 0.0

    def during(self, start: float, end: float, every: int) -> "Clock":
        """The frames between two times, s, beginning with one of every so many."""
        first, last = np.searchsorted(self.times, [start, end]).tolist()
        own = slice(-(-first // every) * every, last)
        return Clock(self.frame_rate, self.numbers[own], self.times[own])

    def is_part_of(self, whole: "Clock") -> bool:
        size = self.frame_count
        is_numbered_alike = np.array_equal(self.numbers, whole.numbers[:size])
        return is_numbered_alike and bool((np.abs(self.times - whole.times[:size]) < INSTANT).all())


def output_clock(sources: Sequence[Source], rate: float | None, count: int | None) -> Clock:
    """The sources' own frames if they are in step. Or else even ones, at `rate` or as fast as the fastest."""
    clocks = [Clock.of(source) for source in sorted(sources, key=lambda one: one.name)]
    longest = max(clocks, key=lambda clock: clock.frame_count)
    if all(clock.is_part_of(longest) for clock in clocks):
        return longest
    _check_one_clock(sources)
    start, end = min(clock.times[0] for clock in clocks), max(clock.times[-1] for clock in clocks)
    origin = 0.0 if 0 <= start <= EPOCH else start
    stated, rate = rate, rate or round(max(clock.frame_rate for clock in clocks), 2)
    low, high = (math.ceil((time - origin - INSTANT) * rate) for time in (start, end))
    if high - low >= MAX_FRAMES:
        raise InputError(
            f"{sources[0].folder}: its sensors span over {MAX_FRAMES:,} frames. "
            "Lower frame_rate, or use a part."
        )
    numbers = np.arange(low, high + 1)
    if stated and count and low < count:
        numbers = numbers[numbers < count]
    return Clock(rate, numbers, origin + numbers / rate)


def _check_one_clock(sources: Sequence[Source]) -> None:
    for early, late in pairwise(sorted(sources, key=lambda source: source.start)):
        if late.start > EPOCH >= early.start or late.start - early.time_of(early.numbers[-1]) > 365 * DAY:
            raise InputError(
                f"{early.folder}: {early.name} starts at {early.start:.3f} s and {late.name} at "
                f"{late.start:.3f} s, so they are not on one clock. Give one of them a time_offset."
            )
