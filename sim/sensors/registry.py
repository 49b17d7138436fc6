"""The kinds of sensor that a scenario may hold, by their `type`."""

from collections.abc import Callable
from typing import Annotated, Any, NamedTuple

from sim.common.settings import by_type
from sim.sensors.angles.rigs import AngleRig, WallCameraRig
from sim.sensors.angles.silhouettes import AngleSensor
from sim.sensors.angles.wall_cameras import WallCameras
from sim.sensors.boxes.detector import BoxDetector
from sim.sensors.boxes.rig import BoxRig
from sim.sensors.laser.scanner import Laser, LaserRig
from sim.sensors.rig import Device, Installation, Rig
from sim.sensors.stereo.camera import StereoCamera
from sim.sensors.stereo.rig import StereoRig


class Kind(NamedTuple):
    rig: type[Rig]
    device: Callable[[Any, Installation], Device]


KINDS = {
    "stereo": Kind(StereoRig, StereoCamera),
    "laser": Kind(LaserRig, Laser),
    "boxes": Kind(BoxRig, BoxDetector),
    "angles": Kind(AngleRig, AngleSensor),
    "wall-cameras": Kind(WallCameraRig, WallCameras),
}
Sensor = Annotated[
    StereoRig | LaserRig | AngleRig | WallCameraRig | BoxRig,
    by_type({name: kind.rig for name, kind in KINDS.items()}, StereoRig),
]
