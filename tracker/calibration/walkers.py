"""What one device sees of the walkers, when it tracks by itself in its own coordinates."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sim.common.kernels import Array
from sim.formats.measurements import Clock
from tracker.core.device import Device, Move, as_complex
from tracker.drivers import Driver, FusedDriver, WholeDriver
from tracker.registry import KINDS, Request
from tracker.settings import TrackerSettings

TICK = 0.25  # Devices are compared so often, s.
_CHORD = 0.4  # A velocity is measured from so long before to so long after, s.


@dataclass(frozen=True)
class Placement:
    """What a device's own coordinates and clock need, to agree with the others."""

    move: Move
    extras: Array
    delay: float = 0.0  # Added to its times, s.

    @classmethod
    def stated(cls, device: Device) -> "Placement":
        return cls(Move(device.pivot), np.zeros(len(device.extra_errors)))

    @property
    def values(self) -> Array:
        """x, y, the turn, the delay and the extras."""
        return np.array(
            [self.move.shift.real, self.move.shift.imag, self.move.turn, self.delay, *self.extras]
        )

    def with_values(self, values: Array) -> "Placement":
        return Placement(
            Move(self.move.pivot, float(values[2]), complex(*values[:2])), values[4:], float(values[3])
        )


@dataclass(frozen=True)
class Walkers:
    """A row for each sighting. Positions and velocities are complex."""

    device: Device
    ids: Array
    times: Array
    positions: Array
    velocities: Array
    readings: Array

    def __len__(self) -> int:
        return len(self.ids)

    def at_ticks(self, delay: float) -> tuple[Array, Array]:
        """The row of each person that is nearest to each tick, and the number of that tick."""
        ticks = np.rint((self.times + delay) / TICK).astype(np.int64)
        order = np.lexsort((np.abs(self.times + delay - ticks * TICK), self.ids, ticks))
        is_first = np.append(True, (np.diff(ticks[order]) != 0) | (np.diff(self.ids[order]) != 0))
        return (rows := order[is_first[: len(order)]]), ticks[rows]


def walkers_of(device: Device, settings: TrackerSettings, origin: float, progress: bool) -> Walkers:
    """Times count from `origin`."""
    request = Request(settings, 0, math.inf, is_alone=True)
    own = KINDS[device.source.kind].own_tracker(device.source, request)
    driver: Driver = (
        WholeDriver(own, device.source, request)
        if own
        else FusedDriver([device.source], Clock.of(device.source), request, uses_site=False)
    )
    tracks = pd.concat(list(driver.tables(progress))).sort_values(["id", "time"], ignore_index=True)
    times, positions = tracks["time"].to_numpy(float) - origin, as_complex(tracks[["x", "y"]].to_numpy(float))
    velocities, is_inner = np.zeros(len(tracks), complex), np.zeros(len(tracks), bool)
    for rows in tracks.groupby("id").indices.values():
        before, after = (np.clip(times[rows] + step, *times[rows[[0, -1]]]) for step in (-_CHORD, _CHORD))
        ends = [np.interp(at, times[rows], positions[rows]) for at in (before, after)]
        velocities[rows], is_inner[rows[1:-1]] = (ends[1] - ends[0]) / np.maximum(after - before, 1e-6), True
    readings = device.readings(tracks).astype(float)
    kept = is_inner & np.isfinite(readings).all(axis=1)
    return Walkers(
        device, tracks["id"].to_numpy()[kept], times[kept], positions[kept], velocities[kept], readings[kept]
    )
