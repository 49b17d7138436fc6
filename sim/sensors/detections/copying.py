"""A real detector of floor positions, as a simulated one."""

from typing import Any

from sim.formats.sensors.detections.detections import DetectionFiles, Detections
from sim.sensors.copying import Walkers, chain_levels, sample_frames

_SPEED, _REACH = 1.5, 0.6  # A link may span so many m/s, and so many metres more.


def copy_floor_detector(source: Detections, files: DetectionFiles, walkers: Walkers) -> dict[str, Any]:
    frames = [frame.points[:, :2] for frame in sample_frames(source, 2000)]
    noise, missed, false = chain_levels(frames, _REACH + _SPEED / source.frame_rate / 2)
    levels = {"noise": round(noise, 3), "missed": round(missed, 3), "false_detections": round(false, 2)}
    return {"type": "detections", "area": files.area, "missed_for": 0} | levels
