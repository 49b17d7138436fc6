"""One laser scanner in `calibrate`."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from sim.common.kernels import Array
from sim.formats.sensors.laser.scans import Scans
from tracker.core.device import Device, Move

_SAMPLES = 25
_ERROR = 0.03  # Of a point of the scenery, m.


class LaserDevice(Device):
    """Its extra is how much nearer than people's centres it finds their legs, m."""

    is_movable, extra_errors = True, (0.05,)
    source: Scans

    def __init__(self, scans: Scans, index: int) -> None:
        name = scans.name if len(scans.positions) == 1 else f"{scans.name}[{index}]"
        super().__init__(name, replace(scans, only=index), complex(*scans.positions[index]))
        self._index, self._origin = index, scans.positions[index]

    def located(self, readings: Array, extras: Array) -> tuple[Array, Array]:
        positions, covariances = super().located(readings, extras)
        sight = positions - self._origin
        return positions + extras[0] * sight / (np.hypot(*sight.T)[:, None] + 1e-6), covariances

    def scenery(self) -> Array:
        numbers = np.linspace(0, self.source.frame_count - 1, _SAMPLES).astype(int).tolist()
        ranges = np.array([frame.ranges[-1] for frame in self.source.frames(numbers)])
        farthest = np.quantile(np.where(ranges > 0, ranges, np.inf), 0.7, axis=0, method="nearest")[None]
        points = self.source.points(farthest, np.isfinite(farthest))
        return np.column_stack([points, np.full(len(points), _ERROR)])

    def write(self, keys: dict[str, Any], move: Move, extras: Array) -> None:
        keys["scanners"] = scanners = list(keys.get("scanners") or [{"yaw_deg": 0}])
        position, yaw = move.of(self.pivot), scanners[self._index]["yaw_deg"]
        scanners[self._index] = {
            "position": [round(position.real, 4), round(position.imag, 4)],
            "yaw_deg": round(float(yaw) + math.degrees(move.turn), 3),
        }
