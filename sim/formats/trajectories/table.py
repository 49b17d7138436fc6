"""What the readers pass on, and what comes out at the end."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from sim.common.errors import InputError

UNITS = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048}
DEGREES = "deg"  # x is longitude, and y is latitude.
MAX_ROWS = 50_000_000
LEADING = ["frame", "time", "id", "x", "y"]
_SHARED = 0.75  # Of the instants during their stay, at which people have a row.
BOX = ["box_left", "box_top", "box_width", "box_height"]


@dataclass(frozen=True)
class ReadOptions:
    """What a trajectory file does not state itself.

    Attributes:
        format: The format, such as "csv" or "petrack". By default it is detected.
        fps: Frame numbers per second.
        unit: "m", "cm", "mm", "ft" or "deg".
        columns: Names of columns, as in "id=ped,x=east", or every column in order, as in "frame,id,x,y".
        only: The rows to use, as in "class=0", or one storey by its height in metres, as in "z=4.2".
        time_zone: That of dates which state none, such as "Europe/Berlin". By default they are UTC.
    """

    format: str | None = None
    fps: float | None = None
    unit: str | None = None
    columns: str | None = None
    only: str | None = None
    time_zone: str | None = None


@dataclass
class RawTable:
    """A file's cells under our column names, and what the file says about them. The index is the line."""

    path: Path
    cells: pd.DataFrame
    frame_rate: float | None = None
    unit: str | None = None
    usual_unit: str | None = None  # Of the format, where the file itself states none.
    suggests_metres: bool = False
    decimal_comma: bool = False  # Likely, since commas do not part the cells.
    seconds: float = 1.0  # In one unit of the time column.
    walkable: str | None = None  # Well-known text.
    time_zone: str | None = None  # Of dates that state none.
    row_name: str = ""  # For formats without lines.

    def error(self, line: object, message: str) -> InputError:
        return InputError(f"{self.path}:{self.row_name}{line}: {message}")


def are_event_times(times: pd.Series, ids: pd.Series) -> bool:
    """Whether people miss many of the instants at which others have rows, and those form no coarse grid."""
    instants = np.unique(times.dropna())
    stays = times.groupby(ids).agg(["min", "max"]).dropna()
    spanned = np.searchsorted(instants, stays["max"], "right") - np.searchsorted(instants, stays["min"])
    if len(instants) < 3 or len(times) > _SHARED * spanned.sum():
        return False
    gaps = np.diff(instants)
    return bool(np.quantile(gaps, 0.1) < 0.5 * np.median(gaps))


@dataclass(frozen=True)
class Trajectories:
    """Trajectories in metres and seconds.

    Attributes:
        table: Rows sorted by frame and id. The first columns are frame, time, id, x and y. Time is NaN only
            if the reader was told that it is not needed, and x and y are NaN only for image boxes.
        frame_rate: Frame numbers per second, if known.
        walkable: The floor as well-known text (WKT), if the file has one.
        is_on_wall_clock: Whether times count from 1970 or from midnight.
        map_origin: The origin in degrees, if the file had longitudes and latitudes.
    """

    table: pd.DataFrame
    frame_rate: float | None
    walkable: str | None = field(default=None, compare=False)
    is_on_wall_clock: bool = field(default=False, compare=False)
    map_origin: tuple[float, float] | None = field(default=None, compare=False)

    @property
    def has_floor(self) -> bool:
        """Whether the rows have floor positions."""
        return not self.table["x"].isna().any()

    @property
    def has_boxes(self) -> bool:
        """Whether the rows have image boxes."""
        return set(BOX) <= set(self.table.columns)

    @property
    def has_event_times(self) -> bool:
        """Whether each person has times of their own, so that a frame does not hold everyone present."""
        return self.frame_rate is None and are_event_times(self.table["time"], self.table["id"])

    def steps(self) -> pd.DataFrame:
        """Take the differences between consecutive rows of each person.

        Returns:
            The changes in frame, time (s), x and y (m).
        """
        names, ids = ["frame", "time", "x", "y"], self.table["id"].to_numpy()
        order = np.argsort(ids, kind="stable")
        before = np.full(len(ids), -1)
        before[order[1:]] = np.where(ids[order[1:]] == ids[order[:-1]], order[:-1], -1)
        rows, values = np.flatnonzero(before >= 0), self.table[names].to_numpy(float)
        return pd.DataFrame(values[rows] - values[before[rows]], self.table.index[rows], names)

    def median_speed(self) -> float:
        """Measure the walking speed.

        Returns:
            The median over all steps, m/s.
        """
        steps = self.steps()
        speeds = (np.hypot(steps["x"], steps["y"]) / steps["time"]).dropna()
        return float(speeds.median()) if len(speeds) else float("nan")
