"""What a sensor needs to know of a crowd, simulated or replayed."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from sim.common.kernels import Array

CLASSES = ("adult", "child", "wheelchair")
USUAL_HEIGHT = 1.7  # m


@dataclass(frozen=True)
class Traveller:
    """What stays true of a person for their whole journey."""

    origin: str
    destination: str
    group: str
    preferred_speed: float
    height: float
    width: float
    dark_coat: bool
    bag: bool
    kind: str = "adult"  # One of CLASSES. The height of someone in a wheelchair is as they sit.
    group_id: int = 0  # Shared by those who walk together; 0 for someone alone.
    load: str = ""  # A "case" or a "pram".
    hat: bool = False
    long_coat: bool = False
    black_hair: bool = False
    runs: bool = False
    stops_for: float = 0.0  # s
    turns_back: bool = False
    waited: float = 0.0  # Outside, for room at their entrance, s.
    via: str = ""  # A zone on their way. They make their stop there.
    usual_gate: str = ""


@dataclass(frozen=True)
class Thing:
    """An object that is not a person, at one moment. It fits in an upright box."""

    id: int
    kind: str
    position: tuple[float, float]  # Of the box's middle, m.
    heading: float
    size: tuple[float, float, float]  # Along the heading, across it, and from the floor to its top, m.
    owner: int = 0  # The person whom it goes with.
    clearance: float = 0.0  # Between it and the floor, m.

    def corners(self) -> Array:
        """On the floor, anticlockwise, (4, 2)."""
        cos, sin = np.cos(self.heading), np.sin(self.heading)
        own = np.array([[1, -1], [1, 1], [-1, 1], [-1, -1]]) * self.size[:2] / 2
        return own @ np.array([[cos, sin], [-sin, cos]]) + self.position


@dataclass(frozen=True)
class Snapshot:
    """Everyone present at one moment. All but the ids and positions describe the step just taken."""

    time: float
    ids: Array
    positions: Array
    headings: Array
    speeds: Array
    models: Array
    forced: Array
    open_steps: Array  # Bit i is set if alternative i of a step-choice model was open.
    aims: Array  # Direction of the route; NaN for people who follow none.
    wished_speeds: Array | None = None  # Where they differ from the preferred ones, as in a crowd, m/s.
    facings: Array | None = None  # Where a body turns less suddenly than its path.
    things: tuple[Thing, ...] = ()


class People(Protocol):
    @property
    def travellers(self) -> Mapping[int, Traveller]:
        """Everyone who has appeared so far, by id."""

    @property
    def gates_used(self) -> Mapping[int, str]:
        """The first gate that each has entered."""

    def at(self, time: float) -> Snapshot:
        """Times never decrease from call to call."""
