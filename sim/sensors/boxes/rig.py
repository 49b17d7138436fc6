"""The settings of a simulated detector."""

from typing import Literal

from pydantic import Field

from sim.sensors.camera_rig import CameraRig
from sim.sensors.rig import Share


class BoxRig(CameraRig):
    type: Literal["boxes"] = Field("boxes", description="Kind of sensor.")
    video: bool = Field(False, description="For `boxes`, the keys from here on: whether to film it too.")
    error: float = Field(0.045, ge=0, le=0.5, description="Of each side of a box, as a share of its size.")
    error_time: float = Field(0.2, ge=0, description="How long an error lasts, s.")
    padding: tuple[float, float] = Field((1.15, 1.02), description="Factors on a box's width and height.")
    missed: Share = Field(0.04, description="Share of the people in plain view who get no box.")
    least_size: float = Field(24, ge=0, description="At this size half of the people are missed, pixels.")
    shortened: Share = Field(0.5, description="Share of the boxes that end where a nearer person begins.")
    doubles: Share = Field(0.08, description="Share of the boxes that come with a second, weaker one.")
    false_boxes: float = Field(0.3, ge=0, le=100, description="Mean number of false boxes in a frame.")
    fixed_boxes: int = Field(1, ge=0, le=100, description="Places that give a false box again and again.")
