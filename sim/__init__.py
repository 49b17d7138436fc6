"""The world, the crowd and the sensors."""

from sim.common.errors import InputError
from sim.formats.recording import Footage, Frame, Recording, open_recording
from sim.formats.trajectories.reading import read_trajectories
from sim.formats.trajectories.table import ReadOptions, Trajectories
from sim.scenario.loading import load_scenario
from sim.scenario.schema import Scenario
from sim.simulation.simulate import Simulated, simulate

__all__ = [
    "Footage",
    "Frame",
    "InputError",
    "ReadOptions",
    "Recording",
    "Scenario",
    "Simulated",
    "Trajectories",
    "load_scenario",
    "open_recording",
    "read_trajectories",
    "simulate",
]
