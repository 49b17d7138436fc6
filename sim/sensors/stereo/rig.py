"""The settings of a stereo rig."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from sim.common.errors import SettingError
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
    pair: bool = Field(True, description="Whether it has a right camera. Only `depth: stereo` needs one.")
    barrel: float = Field(
        0, ge=0, le=0.3, description="Without a pair: how much its lens enlarges the middle of the image."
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

    @model_validator(mode="after")
    def _check_pair(self) -> Self:
        if not self.pair and (self.depth == "stereo" or self.projector):
            raise SettingError(("pair",), "is needed for `depth: stereo` and for a projector. Leave it out.")
        if self.barrel and (self.pair or self.pixel_aspect != 1):
            raise SettingError(("barrel",), "is for one camera with square pixels. Add pair: false.")
        return self

    @property
    def films(self) -> bool:
        return True

    def left_camera(self) -> Camera:
        return self.camera().moved_right(-self.baseline / 2)
