"""What a tracker is, so that anyone's can stand in for ours."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import pandas as pd

from sim.formats.sensors.depth.footage import Frame
from sim.world.people import USUAL_HEIGHT

TRACK_COLUMNS = ["frame", "time", "id", "x", "y", "height", "sigma_x", "sigma_y", "cov_xy", "model"]
RESIDUAL_COLUMNS = ["residual_x", "residual_y"]  # The measured position less the reported one, m.
COLOUR_COLUMNS = [f"{part}_{channel}" for part in ("top", "legs") for channel in "rgb"]


def check_order(frame: int, time: float, time_before: float) -> None:
    if time <= time_before:
        raise ValueError(f"Frame {frame} is not later than the one before. Give frames in order.")


@dataclass(frozen=True)
class Person:
    """One person in one frame.

    Attributes:
        id: The track's id.
        x: The position on the floor along x, m.
        y: The position along y, m.
        height: The height of the top of the head, m.
        sigma_x: The standard deviation of x, m.
        sigma_y: The standard deviation of y, m.
        cov_xy: The covariance of x and y, m².
        model: The name of the motion model.
        kind: "adult" or "child", if the height is known. It becomes the column `class`.
    """

    id: int
    x: float
    y: float
    height: float = USUAL_HEIGHT
    sigma_x: float = float("nan")
    sigma_y: float = float("nan")
    cov_xy: float = 0.0
    model: str = ""
    kind: str = ""


@runtime_checkable
class Tracker(Protocol):
    """What your own tracker provides. It is built as `Name(footage, seed=seed)`."""

    def update(self, frame: Frame) -> Sequence[Person]:
        """Process one frame.

        Args:
            frame: The next frame.

        Returns:
            The people who are now present.
        """


@runtime_checkable
class RevisingTracker(Tracker, Protocol):
    """A tracker that can improve on its online estimates by smoothing."""

    def paths(self) -> pd.DataFrame:
        """Everyone tracked so far, with at least the columns in TRACK_COLUMNS."""
