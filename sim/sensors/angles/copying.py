"""Real views of visual angles, or real wall cameras, as simulated ones."""

from typing import Any

import numpy as np

from sim.formats.sensors.angles.files import AngleFiles, WallCameraFiles
from sim.formats.sensors.angles.visual_angles import VisualAngles
from sim.sensors.camera_rig import angles_deg_of
from sim.sensors.copying import Walkers, chain_levels, sample_frames
from sim.sensors.exposure import image_noise

_REACH = np.radians(8)


def copy_views(source: VisualAngles, files: AngleFiles | WallCameraFiles, walkers: Walkers) -> dict[str, Any]:
    if isinstance(files, WallCameraFiles):
        return _copy_cameras(source, files)
    frames = list(sample_frames(source, 1000))
    # Intervals that merge look like misses, so those are not estimated.
    noise, _, false = np.median(
        [
            chain_levels([frame.intervals[frame.views == view] for frame in frames], _REACH)
            for view in range(len(files.viewpoints))
        ],
        axis=0,
    ).tolist()
    levels = {"noise_deg": round(float(np.degrees(noise)), 3), "false_intervals": round(min(false, 20), 2)}
    return {"type": "angles", "viewpoints": [one.model_dump() for one in files.viewpoints]} | levels


def _copy_cameras(source: VisualAngles, files: WallCameraFiles) -> dict[str, Any]:
    frames = list(sample_frames(source, 6))
    height, width = frames[0].pictures[0].shape[:2]
    cameras = [
        {
            "position": one.pose.position[:2],
            "yaw_deg": angles_deg_of(one.pose.axes)["yaw_deg"],
            "fov_deg": round(
                float(np.degrees(2 * np.arctan((one.camera.width or width) / 2 / one.camera.fx))), 3
            ),
        }
        for one in files.cameras
    ]
    return {
        "type": "wall-cameras",
        "cameras": cameras,
        "height": float(np.mean([one.pose.position[2] for one in files.cameras])),
        "resolution": (width, height),
        "noise": image_noise([frame.pictures[0] for frame in frames]),
    }
