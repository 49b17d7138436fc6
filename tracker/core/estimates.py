"""What the core says of one frame: the online estimates."""

from dataclasses import dataclass

from sim.common.kernels import Array
from tracker.core.tracks import Track

# Columns of a row. Under adaptive tracking the summary of the motion modes follows.
COLUMNS = (
    *("frame", "time", "x", "y", "height", "var_x", "var_y", "cov_xy"),
    *("visible", "thing", "seated", "interior", "sensor"),
)
FRAME, TIME, X, Y, HEIGHT, VAR_X, VAR_Y, COV_XY, VISIBLE, THING, SEATED, INTERIOR, SENSOR = range(
    len(COLUMNS)
)

UNSEEN_SPEED = 0.25  # How fast the error of a position grows while nothing measures it, m/s.


@dataclass(frozen=True)
class Estimates:
    frame: int
    time: float
    tracks: list[Track]  # Candidates too, whose id is 0.
    # A row a track. `visible` is the most since the last frame, and `sensor` the index of who saw that.
    rows: Array
    open_ids: set[int]  # Of everyone who is tracked or may still come back.
