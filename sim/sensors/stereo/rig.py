"""The settings of a stereo rig."""

from typing import Literal

from pydantic import Field

from sim.formats.sensors.depth.files import DepthSource
from sim.sensors.camera_rig import CameraRig
from sim.sensors.exposure import Noise
from sim.world.camera import Camera


class StereoRig(CameraRig):
    type: Literal["stereo"] = Field("stereo", description="Kind of sensor.")
    baseline: float = Field(0.2, gt=0, description="Distance between the eyes, m.")
    depth: DepthSource = Field("stereo", description="Matched from the two images, exact, or time of flight.")
    noise: Noise = Field(Noise(), description="Sensor noise.")

    @property
    def films(self) -> bool:
        return True

    def left_eye(self) -> Camera:
        return self.camera().moved_right(-self.baseline / 2)
