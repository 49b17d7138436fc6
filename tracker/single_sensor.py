"""The core with one sensor, frame by frame, for a caller who keeps the loop."""

import math
from typing import Any

import numpy as np
import pandas as pd
import shapely

from sim.formats.measurements import Measurement
from sim.formats.sensors.depth.footage import Footage, Frame
from sim.formats.sensors.laser.scans import ScanFrame, Scans
from sim.world.site import Site
from tracker.fusion import Fusion, Observed, plan_of
from tracker.interface import Person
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
        self._fusion = Fusion(
            {_NAME: sensor}, settings or TrackerSettings(), site, area, seed=seed, lag=math.inf
        )
        self._last: tuple[int, float] | None = None

    def paths(self) -> pd.DataFrame:
        """Collect the smoothed tracks so far, each from the frame in which it was first found.

        Returns:
            A table with the columns of tracks.csv, in metres and seconds.
        """
        return self._fusion.remaining()

    def _observe(self, time: float, data: Any) -> Observed:
        return self._fusion.observe(Measurement(_NAME, time, data))

    def _take_in(self, frame: int, observed: Observed) -> list[Person]:
        if self._last and 1 < (gap := frame - self._last[0]) <= _MOST_SKIPPED:
            for step, time in enumerate(np.linspace(self._last[1], observed.time, gap + 1)[1:-1].tolist(), 1):
                self._fusion.skip_frame(self._last[0] + step, time)
        self._last = frame, observed.time
        self._fusion.absorb(observed)
        self._fusion.close_frame(frame, observed.time)
        return self._fusion.people()


class RgbdTracker(_SingleSensor):
    """Tracks one depth camera frame by frame. It first learns the background from a sample of all frames.

    Args:
        footage: The camera, from `Recording.footage`.
        settings: The tracker's settings. By default, the preset `default`.
        seed: The random seed.
    """

    def __init__(
        self,
        footage: Footage,
        settings: TrackerSettings | None = None,
        *,
        seed: int = 0,
    ) -> None:
        super().__init__(footage, settings, *plan_of([footage]), seed)
        self._fusion.learn_from({_NAME: footage})

    def update(self, frame: Frame) -> list[Person]:
        """Advance every track by one frame.

        Args:
            frame: The next frame.

        Returns:
            The confirmed people, as online estimates.
        """
        return self._take_in(frame.number, self._observe(frame.time, frame))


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
