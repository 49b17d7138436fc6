"""The settings of a stereo rig."""

from typing import Literal

from pydantic import Field, field_validator

from sim.formats.sensors.depth.files import DepthSource
from sim.sensors.camera_rig import CameraRig
from sim.sensors.exposure import Noise
from sim.world.camera import Camera


class StereoRig(CameraRig):
    type: Literal["stereo"] = Field("stereo", description="Kind of sensor.")
    baseline: float = Field(0.2, gt=0, description="Distance between the cameras, m.")
    depth: DepthSource = Field("stereo", description="Matched from the two images, exact, or time of flight.")
    projector: bool = Field(
        False, description="Whether it throws dots. The pair is then infrared, and colour is a third image."
    )
    range: tuple[float, float] = Field(
        (0, 65.535), description="Nearest and farthest depth that it gives, m."
    )
    noise: Noise = Field(Noise(), description="Sensor noise.")

    @field_validator("range")
    @classmethod
    def _check_range(cls, ends: tuple[float, float]) -> tuple[float, float]:
        if not 0 <= ends[0] < ends[1]:
            raise ValueError("give the nearest depth, from 0 up, and then a farther one.")
        return ends

    @property
    def films(self) -> bool:
        return True

    def left_camera(self) -> Camera:
        return self.camera().moved_right(-self.baseline / 2)
