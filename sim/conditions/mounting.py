"""Where a sensor really points as time passes, and where its installer says that it does."""

import math

import numpy as np
from scipy.spatial.transform import Rotation

from sim.common.kernels import Array
from sim.common.seeds import stream
from sim.conditions.settings import Conditions
from sim.world.camera import Camera
from sim.world.site import Point

_DRIFT_STEP = 0.02  # A slow turn is made in steps, since the scenery is drawn anew after each, degrees.
_KNOCK_TIMES = (0.4, 0.6)  # As shares of the recording.
_LOWEST = 0.05  # m


class Mounting:
    """Of one camera, stereo pair or scanner. The scenario gives its real pose at the start."""

    def __init__(
        self, conditions: Conditions, seed: int, name: str, view: int, knocked_within: float
    ) -> None:
        """It is knocked if `knocked_within`, the length of the recording, is above 0."""
        self._sizes, rng = conditions, stream(seed, "mounting", name, view)
        directions = rng.standard_normal((5, 3))
        self._shift, self._aim, self._knock, self._drift, self._lens = directions / np.linalg.norm(
            directions, axis=1, keepdims=True
        )
        self._knocked_at = rng.uniform(*_KNOCK_TIMES) * knocked_within or math.inf

    def camera_at(self, camera: Camera, time: float) -> Camera:
        knock, drift = self._turns_at(time)
        return _turned(camera, knock * self._knock + drift * self._drift)

    def stated_camera(self, camera: Camera) -> Camera:
        sizes = self._sizes
        position = camera.centre + sizes.position_error * self._shift
        position[2] = max(position[2], min(_LOWEST, camera.centre[2]))
        focal = 1 + math.copysign(sizes.lens_error, self._lens[2])
        cx, cy = (np.array([camera.cx, camera.cy]) * (1 + sizes.lens_error * _level(self._lens))).tolist()
        lens = {"fx": camera.fx * focal, "fy": camera.fy * focal, "cx": cx, "cy": cy}
        return _turned(camera, sizes.aim_error_deg * self._aim).model_copy(
            update=lens | {"position": tuple(position.tolist())}
        )

    def turn_deg_at(self, time: float) -> float:
        """Of a sensor that works in the floor's plane, since the start."""
        knock, drift = self._turns_at(time)
        return math.copysign(knock, self._knock[2]) + math.copysign(drift, self._drift[2])

    def stated_place(self, position: Point, yaw_deg: float) -> dict[str, object]:
        """The `position` and `yaw_deg` of such a sensor."""
        return {"position": self.stated_position(position), "yaw_deg": yaw_deg + self.aim_error_deg}

    def stated_position(self, position: Point) -> Point:
        x, y = (position + self._sizes.position_error * _level(self._shift)).tolist()
        return x, y

    @property
    def aim_error_deg(self) -> float:
        return math.copysign(self._sizes.aim_error_deg, self._aim[2])

    def _turns_at(self, time: float) -> tuple[float, float]:
        drift = self._sizes.aim_drift_deg * time / 3600 // _DRIFT_STEP * _DRIFT_STEP
        return self._sizes.knock_deg * (time >= self._knocked_at), drift


def _level(direction: Array) -> Array:
    return direction[:2] / np.hypot(*direction[:2])


def _turned(camera: Camera, vector_deg: Array) -> Camera:
    if not vector_deg.any():
        return camera
    return camera.placed(camera.centre, Rotation.from_rotvec(vector_deg, degrees=True).apply(camera.axes))
