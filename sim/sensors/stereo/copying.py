"""A real stereo pair or depth camera, as a simulated one. Its noise is the change of the still scene."""

from typing import Any

import numpy as np

from sim.formats.sensors.depth.files import SensorFiles
from sim.formats.sensors.depth.footage import Footage
from sim.sensors.camera_rig import rig_keys_of
from sim.sensors.copying import Walkers, sample_frames
from sim.sensors.exposure import image_noise

_FRAMES = 8
_MATCHING_NOISE = 0.06  # What the simulated matcher has by itself on a floor, pixels.
_REFLECTANCE = 0.6  # Of the simulated floor.
_UNUSED_BASELINE = 0.05  # m


def copy_camera(source: Footage, files: SensorFiles, walkers: Walkers) -> dict[str, Any]:
    camera, focal_baseline = source.camera, source.depth_noise.focal_baseline
    frames = list(sample_frames(source, _FRAMES))
    depths = np.array([frame.depth[::2, ::2] for frame in frames])
    is_read = depths > 0
    steady = depths[:, is_read.all(axis=0)]
    noise = image_noise([frame.colour for frame in frames]) if source.has_colour else {}
    if len(frames) > 1 and steady.size:
        # As a share of z for time of flight, and of z² for stereo. The median passes over people.
        relative = steady.std(axis=0, ddof=1) / steady.mean(axis=0) ** (2 if focal_baseline else 1)
        level = float(np.median(relative))
        if focal_baseline:
            noise["disparity"] = round(
                min(max((level * focal_baseline) ** 2 - _MATCHING_NOISE**2, 0) ** 0.5, 10), 3
            )
        else:
            noise["range"] = round(min(level * _REFLECTANCE**0.5, 1), 5)
        noise["holes"] = round(float(1 - is_read[:, is_read.any(axis=0)].mean()), 3)
    baseline = focal_baseline / camera.fx if focal_baseline else _UNUSED_BASELINE
    middle = camera.moved_right(baseline / 2).centre
    return rig_keys_of(camera.matrix, (camera.width, camera.height), middle, camera.axes) | {
        "type": "stereo",
        "baseline": round(baseline, 5),
        "depth": files.depth_source or ("stereo" if focal_baseline else "time-of-flight"),
        "noise": noise,
    }
