"""Motion models. Each exists once, and serves the simulator, the tracker and the likelihood of a step."""

from sim.dynamics.cross_nested import CrossNested
from sim.dynamics.destination import Destination
from sim.dynamics.floor_field import FloorField
from sim.dynamics.gaussian import ConstantVelocity, RandomWalk
from sim.dynamics.logit import Logit, LogitExtended
from sim.dynamics.model import Alternatives, MotionModel, Surroundings, Walkers

__all__ = [
    "Alternatives",
    "ConstantVelocity",
    "CrossNested",
    "Destination",
    "FloorField",
    "Logit",
    "LogitExtended",
    "MotionModel",
    "RandomWalk",
    "Surroundings",
    "Walkers",
]
