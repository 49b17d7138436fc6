from . import dynamics, world
from .common.errors import InputError
from .formats.converting import Converted, convert
from .formats.health import SensorHealth
from .formats.measurements import Measurement
from .formats.recording import Recording, open_recording
from .formats.sensors.angles.visual_angles import AngleFrame, VisualAngles
from .formats.sensors.boxes.boxes import Boxes, BoxFrame
from .formats.sensors.depth.footage import Footage, Frame
from .formats.sensors.detections.detections import DetectionFrame, Detections
from .formats.sensors.laser.scans import ScanFrame, Scans
from .formats.sensors.taps.taps import TapFrame, Taps
from .formats.trajectories.reading import read_trajectories
from .formats.trajectories.table import ReadOptions, Trajectories
from .scenario.loading import load_scenario, load_site
from .scenario.schema import Scenario
from .simulation.replay import replay
from .simulation.simulate import Simulated, simulate

__all__ = [
    "AngleFrame",
    "BoxFrame",
    "Boxes",
    "Converted",
    "DetectionFrame",
    "Detections",
    "Footage",
    "Frame",
    "InputError",
    "Measurement",
    "ReadOptions",
    "Recording",
    "ScanFrame",
    "Scans",
    "Scenario",
    "SensorHealth",
    "Simulated",
    "TapFrame",
    "Taps",
    "Trajectories",
    "VisualAngles",
    "convert",
    "dynamics",
    "load_scenario",
    "load_site",
    "open_recording",
    "read_trajectories",
    "replay",
    "simulate",
    "world",
]
