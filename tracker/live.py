"""Tracking from live devices: a caller pushes measurements, with no files and no known length."""

import heapq
import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from sim.common.errors import InputError, no_such
from sim.formats.health import SensorHealth
from sim.formats.measurements import Measurement
from sim.formats.timing import INSTANT
from sim.formats.trajectories.table import Trajectories
from sim.world.site import Site
from tracker.forecasting.forecaster import Forecasts
from tracker.forecasting.live import LiveForecasts
from tracker.fusion import Fusion, Observed
from tracker.interface import Person
from tracker.settings import TrackerSettings

_USUAL_RATE = 10.0  # Of the output from several sensors, frames/s.
_USUAL_DELAY = 0.25  # s
_LONGEST_PAUSE = 10.0  # While all sensors are silent, frames are made for so long, s.


class LiveTracker:
    """Fuses the measurements of any sensors as they arrive, in bounded memory.

    Args:
        sensors: By name, a `DepthSensor`, `LaserSensor`, `BoxSensor`, `DetectionSensor`, `TapSensor` or a
            recording's sensor.
        site: The site, which gives the walls and the tracking area.
        settings: The tracker's settings. By default, the preset `default`.
        lag: The lag of smoothing, s. With 0, the rows are online estimates.
        frame_rate: The output's frames per second. By default, each measurement of a single sensor is a
            frame, and several sensors give 10 per second.
        max_delay: How much later one sensor's measurements may arrive than another's, s. The output waits for
            this long. By default it is 0.25 s with several sensors.
        seed: The random seed.
    """

    def __init__(
        self,
        sensors: Mapping[str, Any],
        site: Site | None = None,
        settings: TrackerSettings | None = None,
        *,
        lag: float = 0.0,
        frame_rate: float | None = None,
        max_delay: float | None = None,
        seed: int = 0,
    ) -> None:
        if not sensors:
            raise InputError("LiveTracker: has no sensors. Give at least one.")
        is_alone = len(sensors) == 1
        self._rate = frame_rate if frame_rate is not None or is_alone else _USUAL_RATE
        self._delay = max_delay if max_delay is not None else 0.0 if is_alone else _USUAL_DELAY
        if not (self._delay >= 0 and (self._rate is None or 0 < self._rate <= 1000)):
            raise InputError(
                "LiveTracker: give a frame_rate above 0 and up to 1000, and a max_delay from 0 up."
            )
        area = site.tracked_floor() if site else None
        self._fusion = Fusion(sensors, settings or TrackerSettings(), site, area, seed=seed, lag=lag)
        self._nothing = self._fusion.remaining()
        self._waiting: list[Observed] = []
        self._frame, self._start, self._is_finished = 0, math.nan, False
        self._newest = self._absorbed = -math.inf
        self._forecasts = LiveForecasts(site, seed)

    def push(self, measurement: Measurement) -> pd.DataFrame:
        """Process a measurement. One that cannot be used raises ValueError, and tracking can continue.

        Args:
            measurement: The next measurement.

        Returns:
            The rows that have become final, with the columns of tracks.csv.
        """
        if self._is_finished:
            raise ValueError("This tracker has finished. Build another.")
        if measurement.sensor not in self._fusion.models:
            raise ValueError(no_such("sensor", measurement.sensor, self._fusion.models))
        if measurement.time < self._absorbed:
            raise ValueError(
                f"{measurement.sensor}: {measurement.time} s comes after {self._absorbed} s has been used. "
                "Give measurements in order, or raise max_delay."
            )
        heapq.heappush(self._waiting, self._fusion.observe(measurement))
        self._newest = max(self._newest, measurement.time)
        return self._joined(self._absorb(self._newest - self._delay))

    def people(self) -> list[Person]:
        """List who was present in the last frame, whatever the lag.

        Returns:
            The confirmed people, as online estimates.
        """
        return self._fusion.people()

    def forecast(
        self, horizon: float = 4.8, samples: int = 20, history: Trajectories | None = None
    ) -> Forecasts:
        """Forecast everyone in the last frame from their online estimates, as the command `forecast` does.

        Args:
            horizon: How far to look ahead, s.
            samples: The number of draws for each person.
            history: Earlier paths at the same place. By default, it learns from those that it has tracked.

        Returns:
            The paths, and the probabilities of the exits.
        """
        return self._forecasts.latest(horizon, samples, history, self._fusion.core.frames.interval)

    def health(self) -> dict[str, SensorHealth]:
        """Report on the self-checks so far.

        Returns:
            Each sensor's corrections and faults, by name.
        """
        return {name: health.record().summary() for name, health in self._fusion.health.items()}

    def finish(self) -> pd.DataFrame:
        """End the tracking.

        Returns:
            The rows that were still held back, with the columns of tracks.csv.
        """
        if self._is_finished:
            return self._joined([])
        self._is_finished = True
        tables = self._absorb(math.inf) + self._frames_before(self._absorbed + 2 * INSTANT)
        return self._joined([*tables, self._fusion.remaining()])

    def _absorb(self, until: float) -> list[pd.DataFrame | None]:
        tables = []
        while self._waiting and self._waiting[0].time <= until:
            observed = heapq.heappop(self._waiting)
            tables += self._frames_before(observed.time)
            self._fusion.absorb(observed)
            is_later, self._absorbed = observed.time > self._absorbed, observed.time
            if math.isnan(self._start):
                self._start = observed.time
            if self._rate is None and is_later:
                tables.append(self._close(observed.time))
        return tables

    def _frames_before(self, time: float) -> list[pd.DataFrame | None]:
        tables: list[pd.DataFrame | None] = []
        while self._rate and (due := self._start + self._frame / self._rate) < time - INSTANT:
            tables.append(self._close(due))
            if due > self._absorbed + _LONGEST_PAUSE:
                self._frame = max(self._frame, math.floor((time - self._start) * self._rate))
        return tables

    def _close(self, time: float) -> pd.DataFrame | None:
        self._frame += 1
        rows = self._fusion.close_frame(self._frame - 1, time)
        self._forecasts.add(self._fusion.shown())
        return rows

    def _joined(self, tables: list[pd.DataFrame | None]) -> pd.DataFrame:
        filled = [table for table in tables if table is not None and len(table)]
        if len(filled) == 1:
            return filled[0].reset_index(drop=True)
        return pd.concat(filled, ignore_index=True) if filled else self._nothing.copy()
