"""A depth camera in `calibrate`. Its floor gives its height and tilt."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sim.common.kernels import Array
from sim.formats.sensors.depth.footage import Footage
from sim.world.site import Site
from tracker.core.device import Device, Move, pose_keys
from tracker.sensors.depth.checks.correction import SHIFT, TURN, Correction
from tracker.sensors.depth.checks.registration import Registration, coarse_camera, empty_depth
from tracker.sensors.depth.checks.site_depth import SiteDepth
from tracker.settings.checks import CheckSettings

_SAMPLES = 25
_ROUGH = CheckSettings(aim_error_deg=5, position_error=0.5, disparity_error=0.01)
_LEAST_AGREEMENT, _WORTH_GAINING = 0.12, 0.04  # Shares of the depth that lie on the floor.
_CLEAR = 0.5  # Someone nearer to the image's edge is cut by it, and seems to be farther in, m.
_SIDES = (0.4, 2.2)  # Heights of the scenery that is used, m.
_UPRIGHT = 0.5  # The most that the normal of a side points upwards.
_WALLS = 3.0  # A wall's direction is surer than the registration allows for, by this factor.


class DepthDevice(Device):
    """Its extra is the share by which its distances are too short."""

    is_movable, extra_errors = True, (0.03,)
    source: Footage

    def __init__(self, footage: Footage, settings: CheckSettings, scene: Array | None = None) -> None:
        self._footage, self._is_rough = footage, settings == _ROUGH
        if scene is None:
            numbers = np.linspace(0, footage.frame_count - 1, _SAMPLES).astype(int).tolist()
            scene = empty_depth(list(footage.frames(numbers)), footage.camera, footage.depth_noise)
        self._scene, self._correction = scene, Correction(footage.camera)
        fit = Registration(footage.camera, footage.depth_noise, SiteDepth(None), settings).fit(
            scene, self._correction
        )
        # A pose that was only guessed gets no benefit of the doubt.
        to_beat = 0.0 if self._is_rough else fit.stated_agreement + _WORTH_GAINING
        is_better = fit.agreement > max(_LEAST_AGREEMENT, to_beat)
        self._correction = fit.correction if is_better else self._correction
        camera = self._correction.camera
        super().__init__(footage.name, replace(footage, camera=camera), complex(*camera.centre[:2]))
        self.is_levelled, self._sees_floor = is_better, fit.agreement > _LEAST_AGREEMENT
        self.tilt_error = math.dist(camera.axes[:, 2], footage.camera.axes[:, 2])

    def readings(self, tracks: pd.DataFrame) -> Array:
        readings, positions = super().readings(tracks), tracks[["x", "y"]].to_numpy()
        margins = self.source.camera.margin(np.column_stack([positions, 0.75 * tracks["height"].fillna(1.7)]))
        readings[:, [2, 5]] += np.maximum(_CLEAR - margins, 0)[:, None] ** 2 / 4
        return readings

    def located(self, readings: Array, extras: Array) -> tuple[Array, Array]:
        positions, covariances = super().located(readings, extras)
        return positions + extras[0] * (positions - self.source.camera.centre[:2]), covariances

    def scenery(self) -> Array:
        camera, noise = coarse_camera(self.source.camera), self.source.depth_noise
        depth = self._scene / (1 + self._correction.offset * self._scene)
        points = camera.centre + camera.pixel_rays() * np.where(depth > 0, depth, np.nan)[..., None]
        normals = np.cross(points[4:, 2:-2] - points[:-4, 2:-2], points[2:-2, 4:] - points[2:-2, :-4])
        points, depth = points[2:-2, 2:-2], depth[2:-2, 2:-2]
        is_side = np.abs(normals[..., 2]) < _UPRIGHT * np.linalg.norm(normals, axis=2)
        is_side &= (points[..., 2] > _SIDES[0]) & (points[..., 2] < _SIDES[1])
        return np.column_stack([points[is_side, :2], 0.05 + noise.at(depth[is_side])])

    def on_plan(self, site: Site, move: Move, position_error: float, heading_error: float) -> Move:
        camera, shift = self.source.camera, np.array([move.shift.real, move.shift.imag, 0])
        moved = replace(
            self._correction, camera=camera.placed(camera.centre + shift, camera.axes @ move.matrix.T)
        )
        errors = CheckSettings(
            aim_error_deg=_WALLS * math.degrees(heading_error), position_error=position_error
        )
        fit = Registration(camera, self.source.depth_noise, SiteDepth(site), errors).fit(self._scene, moved)
        step = fit.correction.since(moved) * (fit.agreement >= _LEAST_AGREEMENT)
        return Move(move.pivot, move.turn + float(step[TURN][2]), move.shift + complex(*step[SHIFT][:2]))

    def rough_guess(self) -> Device:
        """A height that was guessed cannot tell a disparity offset, so the floor alone then gives it."""
        if self._is_rough or not self._sees_floor:
            return self
        return DepthDevice(self._footage, _ROUGH, self._scene)

    def write(self, keys: dict[str, Any], move: Move, extras: Array) -> None:
        camera = self.source.camera
        keys["pose"] = pose_keys(camera.centre, self.source.lens_axes(camera), move)
