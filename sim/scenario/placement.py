"""A site and a stereo rig for paths that come with neither."""

import math
from typing import Any

import numpy as np
import shapely

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.sensors.stereo.rig import StereoRig
from sim.world.points import MAX_COORDINATE
from sim.world.stereo import DepthNoise

_PITCH_DEG = 55
_FIELDS_OF_VIEW_DEG = (60, 70, 80, 90)  # The narrowest that keeps the rig under the ceiling is taken.
_LOWEST, _CEILING = 4.0, 12.0  # m
_WIDTHS = (640, 800, 960, 1280)
_DETAIL = 30  # Pixels a metre wanted on the farthest person.
_DEPTH_NOISE = 0.15  # Wanted on the farthest person, m.
_MOST_BASELINE = 0.12  # Of the nearest depth. Beyond it the cameras' views differ too much to match.
_MARGIN = 0.5  # Round the paths, m.
_HEAD = 2.0  # m


def site_and_rig_for(positions: Array) -> dict[str, Any]:
    """The `site` and `sensors` of a scenario in which both cameras see everyone at these positions."""
    if np.abs(positions).max() > MAX_COORDINATE - 20:
        raise InputError(f"The paths lie over {MAX_COORDINATE:,} m from their origin. Move it near them.")
    area = shapely.multipoints(positions).convex_hull.buffer(_MARGIN, quad_segs=2).simplify(0.05)
    outline = shapely.get_coordinates(area)[:-1].round(3)
    corners = np.vstack([np.column_stack([outline, np.full(len(outline), z)]) for z in (0, _HEAD)])
    sides = np.diff(shapely.get_coordinates(shapely.oriented_envelope(area))[:3], axis=0)
    across = min(sides, key=lambda side: float(np.hypot(*side)))
    yaw_deg = round(math.degrees(math.atan2(across[1], across[0])) % 180, 1)
    for fov_deg in _FIELDS_OF_VIEW_DEG:
        rig = StereoRig(
            position=(0, 0, 1), yaw_deg=yaw_deg, pitch_deg=_PITCH_DEG, fov_deg=fov_deg, baseline=1e-3
        )
        rig = _covering(_equipped(_covering(rig, corners), corners), corners)
        if rig.position[2] <= _CEILING:
            break
    walkable = np.reshape(area.buffer(3).bounds, (2, 2)).round(3)
    return {
        "site": {"walkable": walkable.tolist(), "tracking_area": outline.tolist()},
        "sensors": {"stereo": rig},
    }


def _covering(rig: StereoRig, corners: Array) -> StereoRig:
    """Slide the rig as near as it can go with every corner inside the four sides of both cameras' views."""
    camera = rig.left_camera()
    x, y, z = (corners @ camera.axes.T).T
    slopes = 0.97 * camera.width / 2 / camera.fx, 0.97 * camera.height / 2 / camera.fy
    middles, depths = [], []
    for along, slope, cameras in ((x, slopes[0], rig.baseline), (y, slopes[1], 0)):
        high, low = (along - slope * z).max() + cameras / 2, (along + slope * z).min() - cameras / 2
        middles.append((high + low) / 2)
        depths.append((low - high) / (2 * slope))
    position = np.array([*middles, min(depths)]) @ camera.axes
    position += camera.axes[2] * max(0.0, _LOWEST - position[2]) / camera.axes[2, 2]
    return rig.model_copy(update={"position": tuple(position.round(3).tolist())})


def _equipped(rig: StereoRig, corners: Array) -> StereoRig:
    camera = rig.left_camera()
    depths, focal_share = camera.project(corners)[:, 2], camera.fx / camera.width
    width = next((width for width in _WIDTHS if focal_share * width >= _DETAIL * depths.max()), _WIDTHS[-1])
    baseline = DepthNoise(focal_share * width).coefficients[2] * depths.max() ** 2 / _DEPTH_NOISE
    baseline = round(float(np.clip(baseline, 0.15, max(0.15, _MOST_BASELINE * depths.min()))), 2)
    return rig.model_copy(update={"resolution": (width, width * 3 // 4), "baseline": baseline})
