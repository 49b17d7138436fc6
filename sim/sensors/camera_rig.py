"""The settings that place a camera and give its lens."""

import math
from typing import Any

import numpy as np
from pydantic import Field

from sim.common.errors import SettingError
from sim.common.kernels import Array
from sim.sensors.rig import ImageSide, Rig, Share, focal_length
from sim.world.camera import Camera, Vector, rotation_of
from sim.world.site import Point, Site, inside

_BODY_LEVELS = (0.0, 0.9, 1.6)  # m


class CameraRig(Rig):
    position: Vector = Field(description="Position of the lens, or midway between two, m.")
    yaw_deg: float = Field(90, description="Direction of view, anticlockwise from the x axis.")
    pitch_deg: float = Field(ge=-90, le=90, description="Angle below the horizontal; 90 looks straight down.")
    roll_deg: float = Field(0, description="Turn about the line of sight, clockwise.")
    resolution: tuple[ImageSide, ImageSide] = Field((640, 480), description="Width and height, pixels.")
    fov_deg: float = Field(70, ge=1, le=150, description="Horizontal field of view.")
    pixel_aspect: float = Field(1, ge=0.5, le=2, description="fy / fx.")
    principal_point: tuple[Share, Share] = Field((0.5, 0.5), description="As fractions of width and height.")

    @property
    def positions(self) -> list[Point]:
        return [self.position[:2]]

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

    def may_see(self, points: Array, site: Site) -> Array:
        bodies = np.stack([np.column_stack([points, np.full(len(points), level)]) for level in _BODY_LEVELS])
        return np.asarray(super().may_see(points, site) & self.camera().sees(bodies).any(axis=0))

    def check_place(self, site: Site) -> None:
        camera = self.camera()
        if camera.centre[2] <= 0:
            raise SettingError(("position",), "is not above the floor. Raise its z.")
        rays = camera.rays(*np.meshgrid(np.linspace(0, camera.width, 60), np.linspace(0, camera.height, 60)))
        tracked, rays = site.tracked_floor(), rays[rays[..., 2] != 0]
        # A camera may see people's upper bodies, but not the floor that they stand on.
        depths = (np.array(_BODY_LEVELS)[:, None] - camera.centre[2]) / rays[:, 2]
        floor = (camera.centre + depths[..., None] * rays)[depths > 0]
        middle = np.array([*tracked.representative_point().coords[0], 0.0])
        if not inside(tracked, floor).any() and not camera.sees(middle):
            raise SettingError((), "sees none of the tracking area. Check position, yaw_deg and pitch_deg.")


def angles_deg_of(axes: Array) -> dict[str, float]:
    """The yaw, pitch and roll that give a camera these axes."""
    right, _, forward = axes
    is_upright = np.hypot(*forward[:2]) > 1e-6
    yaw = math.atan2(forward[1], forward[0]) if is_upright else math.atan2(right[0], -right[1])
    pitch = math.atan2(-forward[2], np.hypot(*forward[:2]))
    level_right, level_down, _ = np.array(rotation_of(yaw=yaw, pitch=pitch))
    angles = np.degrees([yaw, pitch, math.atan2(right @ level_down, right @ level_right)]).round(4).tolist()
    return dict(zip(("yaw_deg", "pitch_deg", "roll_deg"), angles, strict=True))


def rig_keys_of(matrix: Array, size: tuple[int, int], position: Array, axes: Array) -> dict[str, Any]:
    """The keys of a `CameraRig` with this camera matrix, image size and pose."""
    (fx, _, cx), (_, fy, cy), _ = matrix.tolist()
    return angles_deg_of(axes) | {
        "position": position.round(5).tolist(),
        "resolution": list(size),
        "fov_deg": round(math.degrees(2 * math.atan(size[0] / 2 / fx)), 5),
        "pixel_aspect": round(fy / fx, 6),
        "principal_point": [round((cx + 0.5) / size[0], 6), round((cy + 0.5) / size[1], 6)],
    }
