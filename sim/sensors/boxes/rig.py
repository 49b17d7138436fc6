"""The settings of a simulated detector."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from sim.common.errors import SettingError
from sim.sensors.camera_rig import CameraRig
from sim.sensors.rig import Share
from sim.vision.lenses import Distortion, Lens, LensModel
from sim.vision.optics import Optic
from sim.vision.placed_lens import PlacedLens
from sim.world.camera import Camera


class BoxRig(CameraRig):
    type: Literal["boxes"] = Field("boxes", description="Kind of sensor.")
    video: bool = Field(False, description="For `boxes`, the keys from here on: whether to film it too.")
    distortion: Distortion = Field(
        (), description="OpenCV's coefficients of its lens, which the recording states."
    )
    lens_model: LensModel = Field("pinhole", description="Whose coefficients those are.")
    error: float = Field(
        0.045, ge=0, le=0.5, description="Error of each side of a box, as a share of its size."
    )
    error_time: float = Field(0.2, ge=0, description="How long an error lasts, s.")
    slow_error: float = Field(
        0.02, ge=0, le=0.5, description="A further error of each side, which lasts 2 s."
    )
    sideways: tuple[float, float] = Field(
        (1, 1), description="Factors on those errors for a box's middle across the image, and for its width."
    )
    offset: float = Field(
        0.035,
        ge=0,
        le=0.5,
        description="Standard deviation of one shift of all its boxes up or down, in heights.",
    )
    padding: tuple[float, float] = Field((1.15, 1.02), description="Factors on a box's width and height.")
    missed: Share = Field(0.04, description="Share of the people in plain view who get no box.")
    half_found: Share = Field(0.35, description="The visible fraction at which half of the people get a box.")
    obscured: tuple[tuple[float, float, float, float], ...] = Field(
        (),
        max_length=500,
        description="Parts of the image, as left, top, right and bottom. People there are half hidden.",
    )
    least_size: float = Field(24, ge=0, description="At this size half of the people are missed, pixels.")
    shortened: Share = Field(0.5, description="Share of the boxes that end where a nearer person begins.")
    doubles: Share = Field(0.08, description="Share of the boxes that come with a second, weaker one.")
    double_time: float = Field(0.4, ge=0, description="How long a second box lasts, s.")
    false_boxes: float = Field(0.3, ge=0, le=100, description="Mean number of false boxes in a frame.")
    fixed_boxes: int = Field(1, ge=0, le=100, description="Places that give a false box again and again.")

    @model_validator(mode="after")
    def _check_lens(self) -> Self:
        if self.lens_model == "fisheye" and len(self.distortion) > 4:
            raise SettingError(("distortion",), "a fisheye has four coefficients, k1 to k4.")
        return self

    @property
    def films(self) -> bool:
        return self.video

    def lens(self, camera: Camera) -> Lens:
        bent: dict[str, Any] = {"distortion": self.distortion} if self.distortion else {}
        bent |= {"model": self.lens_model} if self.lens_model != "pinhole" else {}
        return Lens(**camera.model_dump(exclude={"position", "rotation"}), **bent)

    def placed_lens(self, camera: Camera) -> PlacedLens:
        return PlacedLens(Optic.of(self.lens(camera), self.resolution, "camera"), camera.centre, camera.axes)
