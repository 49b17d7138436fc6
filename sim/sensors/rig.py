"""What every kind of simulated sensor has: settings, and a device that records frames."""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Protocol, Self

import numpy as np
import shapely
from pydantic import Field, model_validator

from sim.common.errors import SettingError
from sim.common.kernels import Array
from sim.common.seeds import stream
from sim.common.settings import Settings
from sim.conditions.light import Lamps
from sim.conditions.mounting import Mounting
from sim.conditions.settings import Conditions
from sim.conditions.settings import Share as Share
from sim.formats.timing import Timing
from sim.render.mesh import Mesh
from sim.sensors.exposure import Exposure, Noise
from sim.sensors.sensor_truth import SensorTruth
from sim.world.camera import MAX_IMAGE_SIDE, Camera
from sim.world.people import Snapshot, Traveller
from sim.world.site import Point, Site, inside

if TYPE_CHECKING:  # Slow to import, and not needed to load a scenario.
    from sim.render.stage import Stage
    from sim.render.sunlight import SunMap

ImageSide = Annotated[int, Field(ge=32, le=MAX_IMAGE_SIDE)]
_HEAD_HEIGHT = 2.0  # m


class Rig(Settings):
    """The settings of one sensor in a scenario."""

    device: str | None = Field(None, description="A real product, whose figures fill in the keys left out.")
    frame_rate: float | None = Field(
        None, ge=0.1, le=1000, description="Frames per second of this sensor; the scenario's if left out."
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
    def positions(self) -> list[Point]:
        """Where its devices are on the plan."""
        return []

    def timing(self, rate: float, duration: float) -> Timing:
        """Its frames, in a scenario of this frame rate and duration."""
        rate, end = self.frame_rate or rate, min(duration, self.stop or math.inf)
        count = max(1, math.ceil((end - self.start) * rate - 1e-6))
        return Timing.model_construct(frame_rate=rate, frame_count=count, time_offset=self.start)

    def check_place(self, site: Site) -> None:
        """Raise a SettingError if it cannot work where it is."""

    def may_see(self, points: Array, site: Site) -> Array:
        """Whether someone at each of (n, 2) may show in its data. Only walls above head height hide them."""
        tall, ends = site.solid_floor(above=_HEAD_HEIGHT), np.reshape(self.positions, (-1, 1, 2))
        sights = shapely.linestrings(np.stack(np.broadcast_arrays(ends, points), axis=2).reshape(-1, 2, 2))
        return np.asarray(~shapely.intersects(sights, tall).reshape(-1, len(points)).all(axis=0))


EyesAt = Callable[[float], list[Camera]]  # The real cameras of one sensor at a time.


@dataclass(frozen=True)
class Installation:
    """What a device is built with, beside its rig."""

    name: str
    folder: Path  # Of the run.
    site: Site
    travellers: Mapping[int, Traveller]
    seed: int
    truth: SensorTruth
    # Draws the site and its people for some cameras, of which the second lags by so many seconds.
    stage: Callable[[EyesAt, float], "Stage"]
    conditions: Conditions = field(default_factory=Conditions)
    knocked_within: float = 0.0  # The length of the recording, for the sensor that gets any knock, s.
    # Runs a job that needs neither the stage nor the truth, now or later, in the order given.
    defer: Callable[[Callable[[], None]], None] = operator.call

    def mounting(self, view: int = 0) -> Mounting:
        return Mounting(self.conditions, self.seed, self.name, view, 0 if view else self.knocked_within)

    def exposure(self, noise: Noise, *view: int) -> Exposure:
        lamps = Lamps(self.conditions, self.seed)
        return Exposure(noise, stream(self.seed, "exposure", self.name, *view), lamps.level)


@dataclass(frozen=True)
class Shot:
    """What a stage has drawn."""

    stage: "Stage"
    meshes: Mapping[int, Mesh]  # Of the people and things that may be in a camera's view.
    velocities: Mapping[int, Array]
    images: list[Array]
    sun: "SunMap | None"


@dataclass(frozen=True)
class Exposed:
    """One frame of a device, before its own noise."""

    frame: int
    snapshot: Snapshot
    shot: Shot | None  # If it has a stage.
    is_lost: bool = False  # Its truth is then written, but not its data.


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
