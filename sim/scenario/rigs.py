"""The sensors of a scenario."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from sim.common.settings import Settings, by_type
from sim.formats.description import DepthSource
from sim.world.camera import MAX_IMAGE_SIDE, Camera, Vector, rotation_of
from sim.world.scanners import ScannerArray
from sim.world.site import Point
from sim.world.viewpoints import CHEST_HEIGHT, CHEST_HEIGHTS, MAX_VIEWS, Viewpoint

Share = Annotated[float, Field(ge=0, le=1)]
ImageSide = Annotated[int, Field(ge=32, le=MAX_IMAGE_SIDE)]


def _focal_length(width: int, fov_deg: float) -> float:
    return width / 2 / math.tan(math.radians(fov_deg) / 2)


class Noise(Settings):
    read: float = Field(1.5, ge=0, le=100, description="Noise in the dark, grey levels of 255.")
    shot: float = Field(3.0, ge=0, le=100, description="Further noise at white, grey levels.")
    exposure_drift: float = Field(0.05, ge=0, le=1, description="Slow change in gain, as a fraction.")
    blur: float = Field(0.5, ge=0, le=10, description="Blur of the lens, pixels.")
    range: float = Field(0.002, ge=0, le=1, description="Time of flight: noise on white at 1 m, m.")


class StereoRig(Settings):
    type: Literal["stereo"] = Field("stereo", description="Kind of sensor.")
    position: Vector = Field(description="Midpoint between the eyes, m.")
    yaw_deg: float = Field(90, description="Direction of view, anticlockwise from the x axis.")
    pitch_deg: float = Field(ge=-90, le=90, description="Angle below the horizontal; 90 looks straight down.")
    roll_deg: float = Field(0, description="Turn about the line of sight, clockwise.")
    resolution: tuple[ImageSide, ImageSide] = Field((640, 480), description="Width and height, pixels.")
    fov_deg: float = Field(70, ge=1, le=150, description="Horizontal field of view.")
    pixel_aspect: float = Field(1, ge=0.5, le=2, description="fy / fx.")
    principal_point: tuple[Share, Share] = Field((0.5, 0.5), description="As fractions of width and height.")
    baseline: float = Field(0.2, gt=0, description="Distance between the eyes, m.")
    depth: DepthSource = Field("stereo", description="Matched from the two images, exact, or time of flight.")
    noise: Noise = Field(Noise(), description="Sensor noise.")

    def left_eye(self) -> Camera:
        width, height = self.resolution
        fx = _focal_length(width, self.fov_deg)
        yaw, pitch, roll = (math.radians(angle) for angle in (self.yaw_deg, self.pitch_deg, self.roll_deg))
        return Camera(
            width=width,
            height=height,
            fx=fx,
            fy=fx * self.pixel_aspect,
            cx=width * self.principal_point[0] - 0.5,
            cy=height * self.principal_point[1] - 0.5,
            position=self.position,
            rotation=rotation_of(yaw=yaw, pitch=pitch, roll=roll),
        ).moved_right(-self.baseline / 2)


class LaserRig(ScannerArray):
    type: Literal["laser"] = Field("laser", description="Kind of sensor.")
    height: float = Field(0.2, gt=0, le=0.5, description="Of the beams above the floor, m.")
    range: float = Field(30, gt=0, le=65, description="Farthest reading, m.")
    noise: float = Field(0.015, ge=0, le=1, description="Standard deviation of a range, m.")
    dropout: Share = Field(0.02, description="Share of the beams that bring nothing back.")


class Circle(Settings):
    count: int = Field(ge=2, le=MAX_VIEWS, description="Number of views.")
    radius: float = Field(gt=0, le=1000, description="Radius, m.")
    centre: Point = Field((0, 0), description="Centre, m.")


class AngleRig(Settings):
    type: Literal["angles"] = Field("angles", description="Kind of sensor.")
    viewpoints: tuple[Viewpoint, ...] = Field(
        (), max_length=MAX_VIEWS, description="For `angles`, the keys from here on: each view."
    )
    circle: Circle | None = Field(
        None, description="Or views spaced evenly on a circle, each seeing the half-plane inwards."
    )
    noise_deg: float = Field(0, ge=0, le=10, description="Standard deviation of an edge.")
    false_intervals: float = Field(0, ge=0, le=20, description="Mean number of false intervals in a view.")
    missing_intervals: Share = Field(0, description="Chance that an interval is missed.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if bool(self.viewpoints) == bool(self.circle) or len(self.viewpoints) == 1:
            raise ValueError("give either two or more viewpoints, or a circle.")
        return self

    def placed(self) -> tuple[Viewpoint, ...]:
        if not (circle := self.circle):
            return self.viewpoints
        (x, y), angles = circle.centre, [math.tau * view / circle.count for view in range(circle.count)]
        return tuple(
            Viewpoint(
                position=(
                    round(x + circle.radius * math.cos(angle), 9),
                    round(y + circle.radius * math.sin(angle), 9),
                ),
                yaw_deg=round(math.degrees(angle) - 180, 9),
                fov_deg=180,
            )
            for angle in angles
        )


class WallCamera(Settings):
    position: Point = Field(description="On the plan, m.")
    yaw_deg: float = Field(description="Direction of view, anticlockwise from the x axis.")
    fov_deg: float = Field(95, ge=1, le=150, description="Horizontal field of view.")


class WallCameraRig(Settings):
    type: Literal["wall-cameras"] = Field("wall-cameras", description="Kind of sensor.")
    cameras: tuple[WallCamera, ...] = Field(
        min_length=2,
        max_length=MAX_VIEWS,
        description="For `wall-cameras`, the keys from here on: each camera. They look level.",
    )
    height: float = Field(
        CHEST_HEIGHT, ge=CHEST_HEIGHTS[0], le=CHEST_HEIGHTS[1], description="Above the floor, m."
    )
    resolution: tuple[ImageSide, ImageSide] = Field((640, 240), description="Width and height, pixels.")
    noise: Noise = Field(Noise(), description="Sensor noise.")

    def eyes(self) -> list[Camera]:
        width, height = self.resolution
        return [
            Camera(
                width=width,
                height=height,
                fx=_focal_length(width, camera.fov_deg),
                fy=_focal_length(width, camera.fov_deg),
                cx=(width - 1) / 2,
                cy=(height - 1) / 2,
                position=(*camera.position, self.height),
                rotation=rotation_of(yaw=math.radians(camera.yaw_deg), pitch=0),
            )
            for camera in self.cameras
        ]


_KINDS: dict[str, type[Settings]] = {
    "stereo": StereoRig,
    "laser": LaserRig,
    "angles": AngleRig,
    "wall-cameras": WallCameraRig,
}
Sensor = Annotated[StereoRig | LaserRig | AngleRig | WallCameraRig, by_type(_KINDS, StereoRig)]
