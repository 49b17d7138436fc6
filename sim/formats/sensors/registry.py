"""The kinds of sensor that a recording may hold, by their `type`."""

from collections.abc import Callable
from typing import Annotated, Any, NamedTuple

from sim.common.settings import by_type
from sim.formats.bags.bag import Bag
from sim.formats.sensors.angles.files import AngleFiles, WallCameraFiles
from sim.formats.sensors.angles.visual_angles import VisualAngles, open_angle_table, open_wall_cameras
from sim.formats.sensors.boxes.boxes import Boxes, open_boxes
from sim.formats.sensors.boxes.files import BoxFiles
from sim.formats.sensors.depth.files import SensorFiles
from sim.formats.sensors.depth.footage import Footage
from sim.formats.sensors.depth.opening import open_footage
from sim.formats.sensors.depth.topics import cameras_in
from sim.formats.sensors.detections.detections import DetectionFiles, Detections, open_detections
from sim.formats.sensors.laser.files import LaserFiles
from sim.formats.sensors.laser.scans import Scans, open_scans
from sim.formats.sensors.laser.topics import lasers_in
from sim.formats.sensors.taps.taps import TapFiles, Taps, open_taps
from sim.formats.source import Source
from sim.formats.timing import Opening, Timing


class Format(NamedTuple):
    files: type[Timing]
    source: type[Source]
    open: Callable[[Opening, Any], Any]
    in_bag: Callable[[Bag], dict[str, dict[str, Any]]] = lambda bag: {}  # Each such sensor's keys, by topic.


FORMATS = {
    "stereo": Format(SensorFiles, Footage, open_footage),
    "depth": Format(SensorFiles, Footage, open_footage, cameras_in),
    "laser": Format(LaserFiles, Scans, open_scans, lasers_in),
    "angles": Format(AngleFiles, VisualAngles, open_angle_table),
    "wall-cameras": Format(WallCameraFiles, VisualAngles, open_wall_cameras),
    "boxes": Format(BoxFiles, Boxes, open_boxes),
    "detections": Format(DetectionFiles, Detections, open_detections),
    "taps": Format(TapFiles, Taps, open_taps),
}
Sensed = Footage | Scans | VisualAngles | Detections | Boxes | Taps
AnyFiles = Annotated[
    SensorFiles | LaserFiles | AngleFiles | WallCameraFiles | DetectionFiles | BoxFiles | TapFiles,
    by_type({name: one.files for name, one in FORMATS.items()}, SensorFiles),
]


def format_of(files: Timing) -> Format:
    return next(one for one in FORMATS.values() if type(files) is one.files)
