"""The settings of views that give visual angles, and of wall cameras."""

import math
from typing import Literal, Self

from pydantic import Field, model_validator

from sim.common.settings import Settings
from sim.sensors.exposure import Noise
from sim.sensors.rig import ImageSide, Rig, Share, check_in_the_open, focal_length
from sim.world.camera import Camera, rotation_of
from sim.world.site import Point, Site
from sim.world.viewpoints import CHEST_HEIGHT, CHEST_HEIGHTS, MAX_VIEWS, Viewpoint


class Circle(Settings):
    count: int = Field(ge=2, le=MAX_VIEWS, description="Number of views.")
    radius: float = Field(gt=0, le=1000, description="Radius, m.")
    centre: Point = Field((0, 0), description="Centre, m.")


class AngleRig(Rig):
    type: Literal["angles"] = Field("angles", description="Kind of sensor.")
    viewpoints: tuple[Viewpoint, ...] = Field(
        (), max_length=MAX_VIEWS, description="For `angles`, the keys from here on: each view."
    )
    circle: Circle | None = Field(
        None, description="Or views spaced evenly on a circle, each seeing the half-plane inwards."
    )
    depth_share: float = Field(0.5, ge=0.2, le=1, description="A person's depth, as a share of their width.")
    noise_deg: float = Field(0, ge=0, le=10, description="Standard deviation of an edge.")
    false_intervals: float = Field(0, ge=0, le=20, description="Mean number of false intervals in a view.")
    missing_intervals: Share = Field(0, description="Probability that an interval is missed.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if bool(self.viewpoints) == bool(self.circle) or len(self.viewpoints) == 1:
            raise ValueError("give either two or more viewpoints, or a circle.")
        return self

    @property
    def positions(self) -> list[Point]:
        return [one.position for one in self.placed()]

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

    def check_place(self, site: Site) -> None:
        check_in_the_open("viewpoints", [one.position for one in self.viewpoints], site)


class WallCamera(Settings):
    position: Point = Field(description="On the plan, m.")
    yaw_deg: float = Field(description="Direction of view, anticlockwise from the x axis.")
    fov_deg: float = Field(95, ge=1, le=150, description="Horizontal field of view.")


class WallCameraRig(Rig):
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

    @property
    def films(self) -> bool:
        return True

    @property
    def positions(self) -> list[Point]:
        return [one.position for one in self.cameras]

    def pinholes(self) -> list[Camera]:
        width, height = self.resolution
        return [
            Camera(
                width=width,
                height=height,
                fx=focal_length(width, camera.fov_deg),
                fy=focal_length(width, camera.fov_deg),
                cx=(width - 1) / 2,
                cy=(height - 1) / 2,
                position=(*camera.position, self.height),
                rotation=rotation_of(yaw=math.radians(camera.yaw_deg), pitch=0),
            )
            for camera in self.cameras
        ]

    def check_place(self, site: Site) -> None:
        check_in_the_open("cameras", self.positions, site)
