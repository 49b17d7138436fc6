"""The core with one sensor, frame by frame, for a caller who keeps the loop."""

import math
from collections.abc import Iterable, Iterator
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
import shapely

from sim.common.ahead import one_ahead
from sim.common.kernels import Array
from sim.formats.measurements import Measurement
from sim.formats.sensors.depth.footage import Footage, Frame
from sim.formats.sensors.laser.scans import ScanFrame, Scans
from sim.world.site import Site, inside
from tracker.core.tracks import FLOOR, VELOCITY, estimates_of, expected_at
from tracker.fusion import Fusion, Observed, plan_of
from tracker.interface import Person
from tracker.sensors.depth.detector import Detector
from tracker.sensors.detections.model import DetectionSensor
from tracker.settings import TrackerSettings

_NAME = "sensor"
_MOST_SKIPPED = 1000  # Frames that smoothed paths are drawn through.


class _SingleSensor:
    def __init__(
        self,
        sensor: Any,
        settings: TrackerSettings | None,
        site: Site | None,
        area: shapely.Geometry | None,
        seed: int,
    ) -> None:
        self.settings = settings or TrackerSettings()
        self._fusion = Fusion({_NAME: sensor}, self.settings, site, area, seed=seed, lag=math.inf)
        self._last: tuple[int, float] | None = None

    def paths(self) -> pd.DataFrame:
        """Collect the smoothed tracks so far, each from the frame in which it was first found.

        Returns:
            A table with the columns of tracks.csv, in metres and seconds.
        """
        return self._fusion.remaining()

    def _observe(self, time: float, data: Any) -> Observed:
        return self._fusion.observe(Measurement(_NAME, time, data))

    def _take_in(self, frame: int, observed: Observed, *, is_reading: bool = False) -> list[Person]:
        if self._last and 1 < (gap := frame - self._last[0]) <= _MOST_SKIPPED:
            for step, time in enumerate(np.linspace(self._last[1], observed.time, gap + 1)[1:-1].tolist(), 1):
                self._fusion.skip_frame(self._last[0] + step, time)
        self._last = frame, observed.time
        self._fusion.absorb(observed, is_reading=is_reading)
        self._fusion.close_frame(frame, observed.time)
        return self._fusion.people()


class RgbdTracker(_SingleSensor):
    """Tracks one depth camera frame by frame. It first learns the background from a sample of all frames.

    Args:
        footage: The camera, from `Recording.footage`.
        settings: The tracker's settings. By default, the preset `default`.
        seed: The random seed.
        keep_detections: Whether to keep each frame's raw detections.
    """

    def __init__(
        self,
        footage: Footage,
        settings: TrackerSettings | None = None,
        *,
        seed: int = 0,
        keep_detections: bool = False,
    ) -> None:
        super().__init__(footage, settings, *plan_of([footage]), seed)
        self._fusion.learn_from({_NAME: footage})
        self._detector = Detector(footage, self._fusion.core.coverage.reported) if keep_detections else None

    def update(self, frame: Frame) -> list[Person]:
        """Advance every track by one frame.

        Args:
            frame: The next frame.

        Returns:
            The confirmed people, as online estimates.
        """
        return self._take_in(frame.number, self._observe(frame.time, frame))

    def updates(self, frames: Iterable[Frame]) -> Iterator[tuple[int, float, list[Person]]]:
        """Track many frames. This is faster than `update`, since it overlaps the work on two frames.

        Args:
            frames: The frames, in order. The caller must read the result to its end.

        Returns:
            For each frame, its number, its time in seconds, and the confirmed people.
        """
        for number, observed in one_ahead((one.number, self._observe(one.time, one)) for one in frames):
            yield number, observed.time, self._take_in(number, observed, is_reading=True)

    def detections(self) -> pd.DataFrame:
        """Collect the raw detections so far. This needs `keep_detections`.

        Returns:
            A table of frame, time, id, x, y, height and confidence, in metres and seconds.
        """
        if self._detector is None:
            raise ValueError("Build the tracker with keep_detections=True to have detections.")
        return self._detector.table()

    def _take_in(self, frame: int, observed: Observed, *, is_reading: bool = False) -> list[Person]:
        if self._detector:
            self._detector.detect(observed.observation, observed.time)
        return super()._take_in(frame, observed, is_reading=is_reading)


class LaserTracker(_SingleSensor):
    """Tracks laser scans frame by frame. It first learns the background from a sample of all the scans.

    Args:
        scans: The sensor, from `Recording.sensed`.
        settings: The tracker's settings. By default, the preset `default`.
        seed: The random seed.
    """

    def __init__(self, scans: Scans, settings: TrackerSettings | None = None, *, seed: int = 0) -> None:
        super().__init__(scans, settings, *plan_of([scans]), seed)
        self._fusion.learn_from({_NAME: scans})

    def update(self, frame: ScanFrame) -> list[Person]:
        """Advance every track by one frame.

        Args:
            frame: The next frame.

        Returns:
            The confirmed people, as online estimates. Their heights are not measured.
        """
        return self._take_in(frame.number, self._observe(frame.time, frame))


class PointTracker(_SingleSensor):
    """Tracks floor detections from any detector, frame by frame.

    Args:
        settings: The tracker's settings. By default, the preset `default`.
        site: The site, which gives walls and goals.
        seed: The random seed.
    """

    def __init__(
        self, settings: TrackerSettings | None = None, site: Site | None = None, *, seed: int = 0
    ) -> None:
        super().__init__(DetectionSensor(), settings, site, None, seed)

    def update(self, frame: int, time: float, detections: Array) -> list[Person]:
        """Advance every track by one frame.

        Args:
            frame: The frame number, counted from 0.
            time: The time of the frame, s.
            detections: Rows of x and y, (n, 2), or of x, y and height, (n, 3), m.

        Returns:
            The confirmed people, as online estimates.
        """
        return self._take_in(frame, self._observe(time, detections))

    def expected(self, time: float) -> tuple[Array, Array]:
        """Extrapolate each track at its velocity.

        Args:
            time: The time to extrapolate to, s.

        Returns:
            Positions (n, 2) in m and velocities (n, 2) in m/s, with the oldest track first.
        """
        estimates = expected_at(self._fusion.core.tracks, time)
        return estimates[:, FLOOR], estimates[:, VELOCITY]

    def end_outside(self, area: shapely.Geometry) -> None:
        """End the tracks that have left an area, before they can take over someone who enters.

        Args:
            area: The area, m.
        """
        core = self._fusion.core
        core.tracks = list(compress(core.tracks, inside(area, estimates_of(core.tracks)[:, FLOOR])))
