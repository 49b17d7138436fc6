"""The contents of truth/sensors.yaml: the real calibration, where recording.yaml has the stated one."""

from pydantic import Field

from sim.common.settings import Settings
from sim.world.camera import Camera


class TruePose(Settings):
    view: int = Field(description="Which of the sensor's cameras or scanners, from 0.")
    since: float = Field(description="It holds from this time until the view's next pose, s.")
    camera: Camera | None = Field(None, description="Of a camera, or of the left camera of a pair.")
    position: tuple[float, float] | None = Field(None, description="Of a scanner or a viewpoint, m.")
    yaw_deg: float | None = Field(None, description="Of the same.")


class TrueSensor(Settings):
    clock_offset: float = Field(0, description="What its clock adds to the true time, s.")
    dropped_frames: tuple[int, ...] = Field((), description="Frames that it lost.")
    distortion: float = Field(0, description="A corner's unstated shift inwards, as a share of its radius.")
    stereo_offset: float = Field(0, description="Shift of the right image to the right at time 0, pixels.")
    stereo_tilt: float = Field(0, description="Its shift downwards, pixels.")
    stereo_drift: float = Field(0, description="Change of the offset, pixels per hour.")
    stereo_lag: float = Field(0, description="The right image is taken so much later, s.")
    poses: tuple[TruePose, ...] = Field((), description="In order of time.")


class TrueSensors(Settings):
    sensors: dict[str, TrueSensor] = Field({}, description="By name.")
