"""The kinds of sensor that a scenario may hold, by their `type`."""

from collections.abc import Callable
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator

from sim.common.settings import by_type
from sim.sensors.angles.copying import copy_views
from sim.sensors.angles.rigs import AngleRig, WallCameraRig
from sim.sensors.angles.silhouettes import AngleSensor
from sim.sensors.angles.wall_cameras import WallCameras
from sim.sensors.boxes.copying import copy_box_detector
from sim.sensors.boxes.detector import BoxDetector
from sim.sensors.boxes.rig import BoxRig
from sim.sensors.copying import Walkers
from sim.sensors.detections.copying import copy_floor_detector
from sim.sensors.detections.detector import DetectionRig, FloorDetector
from sim.sensors.devices import with_device
from sim.sensors.laser.copying import copy_scanners
from sim.sensors.laser.scanner import Laser, LaserRig
from sim.sensors.rig import Device, Installation, Rig
from sim.sensors.stereo.camera import StereoCamera
from sim.sensors.stereo.copying import copy_camera
from sim.sensors.stereo.rig import StereoRig
from sim.sensors.taps.gate_log import GateLog, TapRig, copy_gate_log


class Kind(NamedTuple):
    rig: type[Rig]
    device: Callable[[Any, Installation], Device]
    source: str  # The `kind` of the real sensors that `copy` takes.
    # From an opened sensor and its keys in recording.yaml, to the keys of a rig.
    copy: Callable[[Any, Any, Walkers], dict[str, Any]]


KINDS = {
    "stereo": Kind(StereoRig, StereoCamera, "depth", copy_camera),
    "laser": Kind(LaserRig, Laser, "laser", copy_scanners),
    "boxes": Kind(BoxRig, BoxDetector, "boxes", copy_box_detector),
    "detections": Kind(DetectionRig, FloorDetector, "detections", copy_floor_detector),
    "taps": Kind(TapRig, GateLog, "taps", copy_gate_log),
    "angles": Kind(AngleRig, AngleSensor, "angles", copy_views),
    "wall-cameras": Kind(WallCameraRig, WallCameras, "angles", copy_views),
}
Sensor = Annotated[
    StereoRig | LaserRig | AngleRig | WallCameraRig | BoxRig | DetectionRig | TapRig,
    by_type({name: kind.rig for name, kind in KINDS.items()}, StereoRig),
    BeforeValidator(with_device),
]
