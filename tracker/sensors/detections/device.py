"""A detector of floor positions in `calibrate`."""

import math
from typing import Any

import numpy as np

from sim.common.kernels import Array
from sim.formats.sensors.detections.detections import Detections
from tracker.core.device import Device, Move, as_complex

_SAMPLES = 200


class DetectorDevice(Device):
    is_movable = True

    def __init__(self, source: Detections) -> None:
        numbers = source.numbers[:: max(1, source.frame_count // _SAMPLES)]
        points = np.vstack([np.empty((0, 2)), *(frame.points[:, :2] for frame in source.frames(numbers))])
        super().__init__(source.name, source, complex(as_complex(points).mean()) if len(points) else 0j)
        # Its coordinates may be its own even though nothing says so.
        self.has_pose = False

    def write(self, keys: dict[str, Any], move: Move, extras: Array) -> None:
        origin = move.of(complex(*map(float, keys.get("origin", (0, 0)))))
        keys["origin"] = [round(origin.real, 4), round(origin.imag, 4)]
        keys["yaw_deg"] = round(float(keys.get("yaw_deg", 0)) + math.degrees(move.turn), 3)
