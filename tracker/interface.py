"""What a tracker is, so that anyone's can stand in for ours."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import pandas as pd

from sim.formats.sensors.depth.footage import Frame
from sim.formats.trajectories.boxes import USUAL_HEIGHT

TRACK_COLUMNS = ["frame", "time", "id", "x", "y", "height", "sigma_x", "sigma_y", "cov_xy", "model"]
COLOUR_COLUMNS = [f"{part}_{channel}" for part in ("top", "legs") for channel in "rgb"]


def check_order(frame: int, time: float, time_before: float) -> None:
    if time <= time_before:
        raise ValueError(f"Frame {frame} is not later than the one before. Give frames in order.")


@dataclass(frozen=True)
class Person:
    """One person in one frame, on the floor, in metres."""

    id: int
    x: float
    y: float
    height: float = USUAL_HEIGHT
    sigma_x: float = float("nan")
    sigma_y: float = float("nan")
    cov_xy: float = 0.0
    model: str = ""
    kind: str = ""  # "adult" or "child", if the height is known. It is the column `class`.


@runtime_checkable
class Tracker(Protocol):
    """Built as `Name(footage, seed=seed)`."""

    def update(self, frame: Frame) -> Sequence[Person]:
        """Take in the next frame and return the people now present."""


@runtime_checkable
class RevisingTracker(Tracker, Protocol):
    """A tracker that can improve on its online estimates by smoothing."""

    def paths(self) -> pd.DataFrame:
        """Everyone tracked so far, with at least the columns in TRACK_COLUMNS."""
