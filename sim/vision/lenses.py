"""A camera's lens and pose, as recording.yaml gives them."""

from typing import Annotated, Any, Literal, Self

import cv2
import numpy as np
from pydantic import AfterValidator, Field, model_validator

from sim.common.errors import SettingError
from sim.common.kernels import Array
from sim.common.settings import Settings
from sim.world.camera import MAX_IMAGE_SIDE, Rotation, Vector, rotation_of

_LONGEST_LENS = 500_000  # Pixels: under a degree across the widest image.
LENGTHS_OF_DISTORTION = (4, 5, 8, 12, 14)

LensModel = Literal["pinhole", "fisheye"]


def _check_distortion(coefficients: tuple[float, ...]) -> tuple[float, ...]:
    if len(coefficients) not in (0, *LENGTHS_OF_DISTORTION):
        raise ValueError("give 4, 5, 8, 12 or 14 coefficients, in OpenCV's order: k1, k2, p1, p2, k3, …")
    return coefficients


Distortion = Annotated[tuple[float, ...], AfterValidator(_check_distortion)]


class Lens(Settings):
    fx: float = Field(gt=0, le=_LONGEST_LENS, description="Focal length along a row, pixels.")
    fy: float = Field(gt=0, le=_LONGEST_LENS, description="Focal length along a column, pixels.")
    cx: float = Field(description="Column of the principal point.")
    cy: float = Field(description="Row of the principal point.")
    width: int | None = Field(None, gt=0, le=MAX_IMAGE_SIDE, description="Image width that these hold for.")
    height: int | None = Field(None, gt=0, le=MAX_IMAGE_SIDE, description="Image height that these hold for.")
    distortion: Distortion = Field((), description="OpenCV's coefficients.")
    model: LensModel = Field("pinhole", description="OpenCV's `fisheye` has the coefficients k1 to k4.")

    @model_validator(mode="after")
    def _check_fisheye(self) -> Self:
        if self.model == "fisheye" and len(self.distortion) > 4:
            raise SettingError(("distortion",), "a fisheye has four coefficients, k1 to k4.")
        return self

    @property
    def matrix(self) -> Array:
        return np.array([[self.fx, 0, self.cx], [0, self.fy, self.cy], [0, 0, 1]])


class SecondLens(Lens):
    """As in OpenCV, a point p in the first camera's frame is rotation · p + translation in this one's."""

    rotation: Rotation = Field(((1, 0, 0), (0, 1, 0), (0, 0, 1)), description="Three rows.")
    translation: Vector = Field(description="m. About [-baseline, 0, 0] for a right camera.")


class Pose(Settings):
    position: Vector = Field(
        description="Optical centre in the site's coordinates, m. Or give rvec and tvec."
    )
    rotation: Rotation | None = Field(None, description="Rows: the camera's right, down and forward axes.")
    yaw_deg: float = Field(90, description="Or: direction of view, anticlockwise from the x axis.")
    pitch_deg: float | None = Field(None, description="Angle below the horizontal; 90 looks straight down.")
    roll_deg: float = Field(0, description="Turn about the line of sight, clockwise.")
    rvec: Vector | None = Field(None, description="OpenCV's rotation from the site to the camera.")
    tvec: Vector | None = Field(None, description="OpenCV's translation, m.")

    @model_validator(mode="before")
    @classmethod
    def _from_opencv(cls, given: Any) -> Any:
        if not isinstance(given, dict) or not {"rvec", "tvec"} & {
            key for key in given if given[key] is not None
        }:
            return given
        try:
            turn, shift = (np.array(given[key], float).reshape(3) for key in ("rvec", "tvec"))
        except (KeyError, TypeError, ValueError):
            raise ValueError("give both rvec and tvec, with three numbers each.") from None
        if {"position", "rotation", "pitch_deg"} & set(given):
            raise ValueError("give either rvec and tvec, or a position and a rotation.")
        axes = cv2.Rodrigues(turn)[0]
        return {"position": (-shift @ axes).tolist(), "rotation": axes.tolist()}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.rotation is None) == (self.pitch_deg is None):
            raise ValueError("give either rotation or pitch_deg.")
        if self.position[2] <= 0:
            raise SettingError(("position",), "is not above the floor. z is up.")
        return self

    @property
    def axes(self) -> Array:
        yaw, pitch, roll = np.radians([self.yaw_deg, self.pitch_deg or 0, self.roll_deg])
        return np.array(self.rotation or rotation_of(yaw=yaw, pitch=pitch, roll=roll))
