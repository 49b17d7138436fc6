"""The world, the crowd and the sensors."""

from sim.common.errors import InputError
from sim.formats.footage.footage import Footage, Frame
from sim.formats.recording import Recording, open_recording
from sim.formats.scans import ScanFrame, Scans
from sim.formats.trajectories.converting import Converted, convert
from sim.formats.trajectories.reading import read_trajectories
from sim.formats.trajectories.table import ReadOptions, Trajectories
from sim.formats.visual_angles import AngleFrame, VisualAngles
from sim.scenario.loading import load_scenario, load_site
from sim.scenario.schema import Scenario
from sim.simulation.replay import replay
from sim.simulation.simulate import Simulated, simulate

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
    "load_scenario",
    "load_site",
    "open_recording",
    "read_trajectories",
    "replay",
    "simulate",
]
