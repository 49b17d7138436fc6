"""The kinds of sensor that the tracker knows, by a source's `kind`."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from tracker.baselines.clustering import ClusterTracker
from tracker.core.device import Device
from tracker.core.health import Health
from tracker.core.sensor_model import SensorModel, Setup
from tracker.multiview.tracker import MultiviewTracker
from tracker.sensors.angles.model import AngleModel
from tracker.sensors.boxes.device import BoxDevice
from tracker.sensors.boxes.model import BoxModel
from tracker.sensors.depth.checks.pair_check import with_pair_checked
from tracker.sensors.depth.device import DepthDevice
from tracker.sensors.depth.model import DepthModel
from tracker.sensors.detections.device import DetectorDevice
from tracker.sensors.detections.model import DetectorModel
from tracker.sensors.laser.device import LaserDevice
from tracker.sensors.laser.model import LaserModel
from tracker.sensors.taps.model import TapModel
from tracker.settings import TrackerSettings
from tracker.settings.filters import GUIDED, SEARCHING


@dataclass(frozen=True)
class Request:
    settings: TrackerSettings
    seed: int
    lag: float  # How far smoothing looks ahead: 0 is online, and infinity offline, s.
    is_alone: bool  # Whether only one sensor is in use.

    @property
    def is_causal(self) -> bool:
        """Whether the recording may not be looked over first."""
        return self.lag < math.inf


@dataclass(frozen=True)
class Kind:
    model: Callable[[Any, Setup], SensorModel]
    # Builds a whole tracker that takes the core's place for a source, where the request calls for one.
    own_tracker: Callable[[Any, Request], Any] = lambda source, request: None
    particles: int = GUIDED  # For each person, unless the settings say.
    searches: bool = False  # Whether particles search its images, as the published life cycle needs.
    may_be_knocked: bool = False  # Whether its model follows changes of its pose from the first frames on.
    # The things with a pose of their own that a source is made of.
    devices: Callable[[Any, TrackerSettings], list[Device]] = lambda source, settings: [
        Device(source.name, source, 0j)
    ]
    # Gives the source with those faults corrected that only its files can show.
    checked: Callable[[Any, Request, Health], Any] = lambda source, request, health: source


def _clustering(scans: Any, request: Request) -> ClusterTracker | None:
    is_wanted = request.settings.laser.method == "clustering"
    return ClusterTracker(scans, request.settings, online=request.is_causal) if is_wanted else None


def _joint_filter(angles: Any, request: Request) -> MultiviewTracker | None:
    return MultiviewTracker(angles, request.settings, seed=request.seed) if request.is_alone else None


def _checked_pair(footage: Any, request: Request, health: Health) -> Any:
    return with_pair_checked(footage, health, is_causal=request.is_causal)


KINDS: dict[str, Kind] = {
    "depth": Kind(
        DepthModel,
        particles=SEARCHING,
        searches=True,
        may_be_knocked=True,
        checked=_checked_pair,
        devices=lambda footage, settings: [DepthDevice(footage, settings.checks)],
    ),
    "laser": Kind(
        LaserModel,
        _clustering,
        may_be_knocked=True,
        devices=lambda scans, _: [LaserDevice(scans, index) for index in range(len(scans.positions))],
    ),
    "detections": Kind(DetectorModel, devices=lambda source, _: [DetectorDevice(source)]),
    "boxes": Kind(BoxModel, particles=500, devices=lambda source, _: [BoxDevice(source)]),
    "taps": Kind(TapModel, searches=True, devices=lambda source, _: []),
    "angles": Kind(AngleModel, _joint_filter),
}
