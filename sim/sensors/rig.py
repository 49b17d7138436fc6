"""What every kind of simulated sensor has: settings, and a device that records frames."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Protocol, Self

import numpy as np
from pydantic import Field, model_validator

from sim.common.errors import SettingError
from sim.common.kernels import Array
from sim.common.settings import Settings
from sim.conditions.settings import Share as Share
from sim.formats.timing import Timing
from sim.render.mesh import Mesh
from sim.sensors.sensor_truth import SensorTruth
from sim.world.camera import MAX_IMAGE_SIDE, Camera
from sim.world.people import Snapshot, Traveller
from sim.world.site import Point, Site, inside

if TYPE_CHECKING:  # Slow to import, and not needed to load a scenario.
    from sim.render.stage import Stage

ImageSide = Annotated[int, Field(ge=32, le=MAX_IMAGE_SIDE)]


class Rig(Settings):
    """The settings of one sensor in a scenario."""

    frame_rate: float | None = Field(
        None, ge=0.1, le=1000, description="Frames a second of this sensor; the scenario's if left out."
    )
    start: float = Field(0, ge=0, description="The time of its first frame, s.")
    stop: float | None = Field(None, gt=0, description="It takes no frames from this time on, s.")

    @model_validator(mode="after")
    def _check_span(self) -> Self:
        if self.stop is not None and self.stop <= self.start:
            raise SettingError(("stop",), "is not after its start. Raise it, or leave it out.")
        return self

    @property
    def films(self) -> bool:
        """Whether it needs the renderer."""
        return False

    @property
    def places(self) -> list[Point]:
        """Where its devices are on the plan."""
        return []

    def timing(self, rate: float, duration: float) -> Timing:
        """Its frames, in a scenario of this frame rate and duration."""
        rate, end = self.frame_rate or rate, min(duration, self.stop or math.inf)
        count = max(1, math.ceil((end - self.start) * rate - 1e-6))
        return Timing.model_construct(frame_rate=rate, frame_count=count, time_offset=self.start)

    def check_place(self, site: Site) -> None:
        """Raise a SettingError if it cannot work where it is."""


@dataclass(frozen=True)
class Installation:
    """What a device is built with, beside its rig."""

    name: str
    folder: Path  # Of the run.
    site: Site
    travellers: Mapping[int, Traveller]
    seed: int
    truth: SensorTruth
    stage: Callable[[list[Camera]], "Stage"]  # Draws the site and its people for some cameras.


@dataclass(frozen=True)
class Exposed:
    """One frame of a device, before its own noise."""

    frame: int
    snapshot: Snapshot
    meshes: Mapping[int, Mesh]  # Of the people who may be in a camera's view.
    images: list[Array]  # From its stage, if it has one.


class Device(Protocol):
    """Built as `Device(rig, installation)`."""

    @property
    def files(self) -> Any:
        """Its entry in recording.yaml."""

    def record(self, exposed: Exposed) -> Mapping[int, float]:
        """Write a frame and its truth, and return each person's visible fraction. This needs no OpenGL."""


def focal_length(width: int, fov_deg: float) -> float:
    return width / 2 / math.tan(math.radians(fov_deg) / 2)


def check_in_the_open(key: str, positions: Sequence[Point], site: Site) -> None:
    for index in np.flatnonzero(inside(site.solid_floor(), np.reshape(positions, (-1, 2)))).tolist():
        raise SettingError(
            (key, index, "position"), "is inside a wall or a pillar. Move it a little into the open."
        )
