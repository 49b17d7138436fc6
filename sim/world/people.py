"""What a sensor needs to know of a crowd, simulated or replayed."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

from sim.common.kernels import Array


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


class People(Protocol):
    @property
    def travellers(self) -> Mapping[int, Traveller]:
        """Everyone who has appeared so far, by id."""

    @property
    def gates_used(self) -> Mapping[int, str]:
        """The first gate that each has entered."""

    def at(self, time: float) -> Snapshot:
        """Times never decrease from call to call."""
