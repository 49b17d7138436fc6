from . import dynamics, world
from .common.errors import InputError
from .formats.footage.footage import Footage, Frame
from .formats.recording import Recording, open_recording
from .formats.scans import ScanFrame, Scans
from .formats.trajectories.converting import Converted, convert
from .formats.trajectories.reading import read_trajectories
from .formats.trajectories.table import ReadOptions, Trajectories
from .formats.visual_angles import AngleFrame, VisualAngles
from .scenario.loading import load_scenario, load_site
from .scenario.schema import Scenario
from .simulation.replay import replay
from .simulation.simulate import Simulated, simulate

__all__ = [
    "AngleFrame",
    "Converted",
    "Footage",
    "Frame",
    "InputError",
    "ReadOptions",
    "Recording",
    "ScanFrame",
    "Scans",
    "Scenario",
    "Simulated",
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
