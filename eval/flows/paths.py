"""Trajectories as the flow figures take them: on an even clock, in the tracking area, with velocities."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sim.common.errors import InputError
from sim.common.kernels import Array, kernel
from sim.formats.trajectories.resampling import resampled_by_person, sampling_interval
from sim.formats.trajectories.table import LEADING, Trajectories
from sim.formats.trajectories.walks import FASTEST, LONGEST_GAP, as_walks
from sim.world.site import Site, inside

STEP = 0.25  # s
MAX_STEPS = 2_000_000
_SPEED_SPAN = 4  # Steps over which a velocity is taken, which evens out sway.


@dataclass(frozen=True)
class Paths:
    """`rows` are in order of id and time. `frame` counts steps from time 0."""

    rows: pd.DataFrame
    first_frame: int
    last_frame: int

    @classmethod
    def of(cls, trajectories: Trajectories, site: Site, span: tuple[float, float]) -> "Paths":
        first, last = int(np.ceil(span[0] / STEP - 1e-6)), int(span[1] / STEP + 1e-6)
        if last - first > MAX_STEPS:
            raise InputError(
                f"The rows span over {MAX_STEPS * STEP / 3600:.0f} hours. Check their times, or use a part."
            )
        frames, interval = np.arange(first, max(first, last) + 1), sampling_interval(trajectories) or STEP
        rows = as_walks(trajectories).table[LEADING]
        if len(rows):
            rows = resampled_by_person(
                rows, frames, frames * STEP, longest_gap=max(LONGEST_GAP, 1.5 * interval), reach=1e-4
            )
        ids, numbers = (rows[name].to_numpy(np.int64) for name in ("id", "frame"))
        positions = rows[["x", "y"]].to_numpy(float)
        vx, vy, speed = _velocities(ids, numbers, np.ascontiguousarray(positions.T))
        rows, is_inside = rows.assign(vx=vx, vy=vy, speed=speed), inside(site.tracked_floor(), positions)
        return cls(
            (rows if is_inside.all() else rows[is_inside]).reset_index(drop=True), first, int(frames[-1])
        )

    @property
    def frame_count(self) -> int:
        return self.last_frame - self.first_frame + 1


@kernel
def _velocities(ids: Array, frames: Array, positions: Array) -> Array:
    """(3, n): vx, vy and the speed, for positions (2, n). They are NaN for a lone row and at a jump."""
    found, first = np.full((3, len(ids)), np.nan), 0
    for end in range(1, len(ids) + 1):
        if end < len(ids) and ids[end] == ids[end - 1] and frames[end] == frames[end - 1] + 1:
            continue
        for row in range(first, end):
            before, after = max(first, row - _SPEED_SPAN // 2), min(end - 1, row + _SPEED_SPAN // 2)
            vx = (positions[0, after] - positions[0, before]) / ((after - before) * STEP)
            vy = (positions[1, after] - positions[1, before]) / ((after - before) * STEP)
            speed = np.sqrt(vx * vx + vy * vy)
            if speed <= FASTEST:
                found[0, row], found[1, row], found[2, row] = vx, vy, speed
        first = end
    return found
