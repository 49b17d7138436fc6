"""The settings that place a camera and give its lens."""

import math

import numpy as np
from pydantic import Field

from sim.common.errors import SettingError
from sim.sensors.rig import ImageSide, Rig, Share, focal_length
from sim.world.camera import Camera, Vector, rotation_of
from sim.world.site import Site, inside


class CameraRig(Rig):
    position: Vector = Field(description="Of the lens, or midway between two, m.")
    yaw_deg: float = Field(90, description="Direction of view, anticlockwise from the x axis.")
    pitch_deg: float = Field(ge=-90, le=90, description="Angle below the horizontal; 90 looks straight down.")
    roll_deg: float = Field(0, description="Turn about the line of sight, clockwise.")
    resolution: tuple[ImageSide, ImageSide] = Field((640, 480), description="Width and height, pixels.")
    fov_deg: float = Field(70, ge=1, le=150, description="Horizontal field of view.")
    pixel_aspect: float = Field(1, ge=0.5, le=2, description="fy / fx.")
    principal_point: tuple[Share, Share] = Field((0.5, 0.5), description="As fractions of width and height.")

    def camera(self) -> Camera:
        width, height = self.resolution
        fx = focal_length(width, self.fov_deg)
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
        )

    def check_place(self, site: Site) -> None:
        camera = self.camera()
        if camera.centre[2] <= 0:
            raise SettingError(("position",), "is not above the floor. Raise its z.")
        rays = camera.rays(*np.meshgrid(np.linspace(0, camera.width, 60), np.linspace(0, camera.height, 60)))
        down = rays[rays[..., 2] < 0]
        floor, tracked = camera.centre - down * camera.centre[2] / down[:, 2:], site.tracked_floor()
        middle = np.array([*tracked.representative_point().coords[0], 0.0])
        if not inside(tracked, floor).any() and not camera.sees(middle):
            raise SettingError((), "sees none of the tracking area. Check position, yaw_deg and pitch_deg.")
