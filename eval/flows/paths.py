"""Trajectories as the flow figures take them: on an even clock, in the tracking area, with velocities."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sim.common.errors import InputError
from sim.formats.trajectories.resampling import resampled, sampling_interval
from sim.formats.trajectories.table import LEADING, Trajectories
from sim.world.site import Site, inside

STEP = 0.25  # s
MAX_STEPS = 2_000_000
_SPEED_SPAN = 4  # Steps over which a velocity is taken, which evens out sway.
_IMPOSSIBLE = 8.0  # Faster than this is a jump in the data, m/s.
_LONGEST_GAP = 5.0  # Over a longer gap in their rows, someone is taken to be away, s.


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
        rows = trajectories.table[LEADING]
        if len(rows):
            rows = resampled(
                rows, frames, frames * STEP, longest_gap=max(_LONGEST_GAP, 1.5 * interval), reach=1e-4
            )
        rows = rows.sort_values(["id", "frame"], ignore_index=True)
        stretch = ((rows["id"].diff() != 0) | (rows["frame"].diff() != 1)).cumsum()
        own = rows[["time", "x", "y"]].groupby(stretch)
        change = own.shift(-_SPEED_SPAN // 2).fillna(own.transform("last")) - own.shift(
            _SPEED_SPAN // 2
        ).fillna(own.transform("first"))
        rows = rows.assign(vx=change["x"] / change["time"], vy=change["y"] / change["time"])
        rows["speed"] = np.hypot(rows["vx"], rows["vy"])
        rows.loc[rows["speed"] > _IMPOSSIBLE, ["vx", "vy", "speed"]] = np.nan
        return cls(
            rows[inside(site.tracked_floor(), rows[["x", "y"]].to_numpy(float))].reset_index(drop=True),
            first,
            int(frames[-1]),
        )

    @property
    def frame_count(self) -> int:
        return self.last_frame - self.first_frame + 1
