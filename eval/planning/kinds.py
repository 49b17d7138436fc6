"""What planning knows of each kind of sensor: how it is mounted, and how well it follows what it sees."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np
import shapely
from scipy.special import expit

from eval.planning.constants import Constants
from eval.planning.crowds import Crowds
from eval.planning.sight import Field, Pose, Sight, sight_of
from sim.common.kernels import Array
from sim.conditions.settings import Conditions
from sim.world.site import inside, polygon_of
from sim.world.stereo import DepthNoise
from sim.world.viewpoints import CHEST_HEIGHT

Keys = dict[str, Any]

_SOFTNESS = 0.1  # The width of the step from lost to followed, in visible share.
_MOSTLY = 0.8  # A visible share that is enough for any detector that finds people at all.
_LEAST_ERROR = 0.05  # m
_FEW_PIXELS = 7  # Across a body.
_LEG, _BODY = 0.12, 0.46  # Widths, m.
_UNKNOWN = 100.0  # The error along a direction that a sensor tells nothing of, m.


class Quality(NamedTuple):
    """For each person who is in sight."""

    probability: Array  # That this sensor alone follows them.
    along: Array | float  # The error of their position along its line of sight, m.
    across: Array | float
    false_share: float = 0.0  # False rows of tracks, for each true one.
    shared: float = 0.0  # A further error, which more sensors of this kind do not average away, m.


class Optics(ABC):
    """One device of a rig, apart from its pose."""

    levels: ClassVar[Array] = np.array([0.5])  # Of a body, from the top down, as shares of its height.
    tilts: ClassVar[bool] = False
    least_together: ClassVar[int] = 1  # Above 1, all the devices of one make form a single sensor.
    pose_keys: ClassVar[tuple[str, ...]] = ("position", "yaw_deg")
    heights: tuple[float, float] = (0.0, math.inf)  # At which it works, m.
    pixels = 0  # That are rendered for each frame.

    def __init__(self, rig: Any, field: Field) -> None:
        self.rig, self.field = rig, field

    @classmethod
    @abstractmethod
    def of_rig(cls, rig: Any) -> list[tuple["Optics", Pose]]:
        """Each of its devices."""

    @staticmethod
    @abstractmethod
    def mounted(keys: Keys, poses: Sequence[Pose]) -> Keys:
        """A sensor's keys in a scenario, from those of its device."""

    @abstractmethod
    def quality(self, sight: Sight, pose: Pose, conditions: Conditions, constants: Constants) -> Quality: ...

    def sight(self, crowds: Crowds, pose: Pose) -> Sight:
        return sight_of(crowds, pose, self.field, self.levels)


class _Camera(Optics):
    tilts, pose_keys = True, ("position", "yaw_deg", "pitch_deg")

    def __init__(self, rig: Any, near: float = 0.3, far: float = 80.0) -> None:
        camera = rig.camera()
        left, top = (camera.cx + 0.5) / camera.fx, (camera.cy + 0.5) / camera.fy
        tangents = left, camera.width / camera.fx - left, top, camera.height / camera.fy - top
        super().__init__(rig, Field(tangents, near=near, far=far))
        self._focal = camera.fx

    @classmethod
    def of_rig(cls, rig: Any) -> list[tuple[Optics, Pose]]:
        return [(cls(rig), Pose._make((*rig.position, rig.yaw_deg, rig.pitch_deg, rig.roll_deg)))]

    @staticmethod
    def mounted(keys: Keys, poses: Sequence[Pose]) -> Keys:
        return keys | {
            "position": list(poses[0][:3]),
            "yaw_deg": poses[0].yaw_deg,
            "pitch_deg": poses[0].pitch_deg,
        }


class _Depth(_Camera):
    levels = np.array([0.96, 0.82, 0.68, 0.5, 0.3])
    _weights = np.array([0.25, 0.3, 0.25, 0.15, 0.05])

    def __init__(self, rig: Any) -> None:
        super().__init__(rig, *rig.range)
        self._noise = DepthNoise(self._focal * rig.baseline if rig.depth == "stereo" else None)
        self.pixels = math.prod(rig.resolution) * (2 + rig.projector)

    def quality(self, sight: Sight, pose: Pose, conditions: Conditions, constants: Constants) -> Quality:
        noise, pixels = self._noise.at(sight.depths), self._focal * _BODY / sight.depths
        probability = expit((sight.levels @ self._weights - constants.depth_half) / _SOFTNESS)
        probability /= (1 + (noise / constants.depth_noise) ** 4) * (1 + (_FEW_PIXELS / pixels) ** 4)
        distances = np.hypot(*sight.offsets.T)
        level = distances / np.hypot(distances, pose.z - 0.75 * sight.heights)
        return Quality(
            probability, np.hypot(_LEAST_ERROR, noise * level), _LEAST_ERROR, constants.depth_false
        )


class _Boxes(_Camera):
    levels = np.array([0.95, 0.75, 0.52, 0.28, 0.05])
    _height_spread = 0.07  # Of people, as a share. It limits what a box's size says of distance.

    def quality(self, sight: Sight, pose: Pose, conditions: Conditions, constants: Constants) -> Quality:
        rig, distances, visible = self.rig, np.hypot(*sight.offsets.T), sight.levels.mean(axis=1)
        ranges = np.hypot(distances, pose.z - sight.heights / 2)
        size = np.hypot(sight.heights * distances / ranges, _BODY)
        half = min(constants.box_half * rig.half_found, max(rig.half_found, _MOSTLY))
        probability = (1 - rig.missed) * expit((visible - half) / _SOFTNESS)
        probability /= 1 + (rig.least_size * sight.depths / (self._focal * size)) ** 6
        error = constants.box_error * math.hypot(rig.error, rig.slow_error) * (2 - visible)
        aim = math.radians(conditions.aim_error_deg) * ranges / 2
        # The feet give the distance by where they meet the floor, and the size gives it more roughly.
        by_feet = (
            np.sqrt((error**2 + rig.offset**2) * size**2 + aim**2) * np.hypot(distances, pose.z) / pose.z
        )
        by_size = np.hypot(error, self._height_spread) * ranges
        along = (sight.levels[:, -1] / by_feet**2 + 1 / by_size**2) ** -0.5
        across = np.sqrt(_LEAST_ERROR**2 + (error * size) ** 2 / 2 + aim**2)
        return Quality(probability, np.hypot(_LEAST_ERROR, along), across, constants.box_false)


class _Laser(Optics):
    heights, pose_keys = (0.05, 0.5), ("scanners", "position", "yaw_deg", "height")

    @classmethod
    def of_rig(cls, rig: Any) -> list[tuple[Optics, Pose]]:
        # Beams pass between legs, so about half of a body's width is in the way.
        field = Field(
            span=math.radians(rig.span_deg), near=rig.least_range, far=rig.range, width=2 * _LEG / _BODY
        )
        return [(cls(rig, field), _level(one.position, rig.height, one.yaw_deg)) for one in rig.scanners]

    @staticmethod
    def mounted(keys: Keys, poses: Sequence[Pose]) -> Keys:
        return keys | {"scanners": [_view(poses[0])], "height": poses[0].z}

    def quality(self, sight: Sight, pose: Pose, conditions: Conditions, constants: Constants) -> Quality:
        # Tracking worsens gradually with range, since sparse beams also hide the width of luggage.
        beams = _LEG / (sight.depths * math.radians(self.rig.step_deg))
        probability = expit((sight.levels[:, 0] - constants.laser_half) / _SOFTNESS / 2)
        error = np.hypot(constants.laser_error, math.radians(conditions.aim_error_deg) * sight.depths)
        probability /= 1 + constants.laser_beams / beams
        return Quality(probability, error, error, constants.laser_false, constants.laser_shared)


class _Angles(Optics):
    heights, least_together = (CHEST_HEIGHT, CHEST_HEIGHT), 2
    pose_keys = ("viewpoints", "circle", "cameras", "position", "yaw_deg")
    _listed_in, _probability = "viewpoints", 0.55  # One view alone cannot place anyone.

    @classmethod
    def of_rig(cls, rig: Any) -> list[tuple[Optics, Pose]]:
        return [
            (cls(rig, Field(span=math.radians(one.fov_deg))), _level(one.position, CHEST_HEIGHT, one.yaw_deg))
            for one in rig.placed()
        ]

    @classmethod
    def mounted(cls, keys: Keys, poses: Sequence[Pose]) -> Keys:
        lens = {key: value for key, value in keys.items() if key == "fov_deg"}
        others = {key: value for key, value in keys.items() if key not in lens}
        return others | {cls._listed_in: [_view(pose) | lens for pose in poses]}

    def quality(self, sight: Sight, pose: Pose, conditions: Conditions, constants: Constants) -> Quality:
        error = np.hypot(_LEAST_ERROR, math.radians(conditions.aim_error_deg) * sight.depths)
        return Quality(self._probability * sight.levels[:, 0], _UNKNOWN, error)


class _WallCameras(_Angles):
    _listed_in = "cameras"

    def __init__(self, rig: Any, field: Field) -> None:
        super().__init__(rig, field)
        self.heights, self.pixels = (rig.height, rig.height), math.prod(rig.resolution)

    @classmethod
    def of_rig(cls, rig: Any) -> list[tuple[Optics, Pose]]:
        return [
            (cls(rig, Field(span=math.radians(one.fov_deg))), _level(one.position, rig.height, one.yaw_deg))
            for one in rig.cameras
        ]


class _Detections(Optics):
    """Its `area` is given round its own place, with x ahead. Nothing hides anyone from it."""

    @classmethod
    def of_rig(cls, rig: Any) -> list[tuple[Optics, Pose]]:
        middle = polygon_of(rig.area).centroid.coords[0] if rig.area else (0.0, 0.0)
        area = rig.area and tuple(map(tuple, np.subtract(rig.area, middle).tolist()))
        reach = float(np.hypot(*np.transpose(area)).max()) if area else _UNKNOWN
        return [(cls(rig.model_copy(update={"area": area}), Field(far=reach)), _level(middle, 3.0, 0.0))]

    @staticmethod
    def mounted(keys: Keys, poses: Sequence[Pose]) -> Keys:
        if not keys.get("area"):
            raise ValueError("give the `area` that it covers.")
        area = polygon_of(keys["area"])
        corners = (shapely.get_coordinates(area)[:-1] - area.centroid.coords[0]) @ [1, 1j]
        corners = corners * np.exp(1j * math.radians(poses[0].yaw_deg)) + complex(*poses[0][:2])
        return keys | {"area": np.column_stack([corners.real, corners.imag]).round(3).tolist()}

    def sight(self, crowds: Crowds, pose: Pose) -> Sight:
        offsets = crowds.positions - pose[:2]
        own = offsets @ [1, 1j] * np.exp(-1j * math.radians(pose.yaw_deg))
        slots = np.flatnonzero(np.abs(own) <= self.field.far)
        if self.rig.area:
            slots = slots[inside(polygon_of(self.rig.area), np.column_stack([own.real, own.imag])[slots])]
        ones = np.ones(len(slots))
        return Sight(slots, ones[:, None], offsets[slots], ones, ones)

    def quality(self, sight: Sight, pose: Pose, conditions: Conditions, constants: Constants) -> Quality:
        error = math.hypot(_LEAST_ERROR, self.rig.noise)
        return Quality((1 - self.rig.missed) * sight.levels[:, 0], error, error)


def _level(position: Sequence[float], height: float, yaw_deg: float) -> Pose:
    return Pose(position[0], position[1], height, yaw_deg)


def _view(pose: Pose) -> Keys:
    return {"position": list(pose[:2]), "yaw_deg": pose.yaw_deg}


KINDS: dict[str, type[Optics]] = {
    "stereo": _Depth,
    "laser": _Laser,
    "boxes": _Boxes,
    "detections": _Detections,
    "angles": _Angles,
    "wall-cameras": _WallCameras,
}


def devices_of(sensors: dict[str, Any]) -> list[tuple[str, Optics, Pose]]:
    """Each device of a scenario's sensors. Those of one sensor are numbered."""
    found = {name: KINDS[rig.type].of_rig(rig) for name, rig in sensors.items() if rig.type in KINDS}
    return [
        (name + f" {number}" * (len(own) > 1), *device)
        for name, own in found.items()
        for number, device in enumerate(own, 1)
    ]
