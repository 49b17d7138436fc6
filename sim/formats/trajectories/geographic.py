"""Longitude and latitude, as metres east and north on a plane that touches the WGS 84 ellipsoid."""

import logging
from dataclasses import replace

import numpy as np
import pandas as pd
from pymap3d import geodetic2enu

from sim.common.kernels import Array
from sim.formats.trajectories.table import RawTable, Trajectories

log = logging.getLogger("crowdtwin")

_FARTHEST = 200_000  # From the origin, where the plane's scale is still within 0.05%, m.
_WALKING = (0.05, 10.0)  # m/s
_A_DEGREE = 111_000  # m
_SIDE_BY_SIDE = 0.01  # Two people are never this close in metres, and never this far apart in degrees.


def look_like_degrees(table: pd.DataFrame) -> bool:
    """Whether x and y would be absurdly small motions in metres, and are ordinary ones in degrees."""
    rows = table.head(100_000)
    if len(rows) < 2 or not ((rows["x"].abs() <= 180) & (rows["y"].abs() <= 90)).all():
        return False
    steps = rows.sort_values("frame").groupby("id")[["frame", "time", "x", "y"]].diff()
    lengths = np.hypot(steps["x"], steps["y"])
    if len(speeds := (lengths / steps["time"].fillna(steps["frame"]))[lengths > 0]):
        return bool(_WALKING[0] < _A_DEGREE * speeds.median() < _WALKING[1])
    return are_bunched_like_degrees(rows, rows["frame"].to_numpy())


def are_bunched_like_degrees(rows: pd.DataFrame, instants: Array) -> bool:
    """As `look_like_degrees`, for rows without ids."""
    by_instant = rows.groupby(instants)[["x", "y"]]
    spreads = (by_instant.max() - by_instant.min()).max(axis=1)
    return bool(0 < spreads.max() < _SIDE_BY_SIDE and rows[["x", "y"]].abs().max().le([180, 90]).all())


def projected(table: pd.DataFrame, raw: RawTable) -> tuple[pd.DataFrame, tuple[float, float]]:
    """With x and y, which are longitude and latitude, in metres. Returns the origin too, in degrees."""
    if (wild := (table["x"].abs() > 360) | (table["y"].abs() > 90)).any():
        raise raw.error(wild.idxmax(), "is no longitude and latitude. Check the columns, and their order.")
    # A round origin is the same for every file of one site, and keeps positions within a site's limits.
    longitude, latitude = (round(float(table[axis].quantile(0.5, "lower")), 1) for axis in "xy")
    table = _about(table.assign(longitude=table["x"], latitude=table["y"]), (longitude, latitude))
    is_far = (table[["x", "y"]].abs().max(axis=1) > _FARTHEST) | ((table["latitude"] - latitude).abs() > 5)
    if is_far.any():
        raise raw.error(is_far.idxmax(), "is over 200 km from the other rows. Correct or remove it.")
    log.info(
        "%s: x and y are now metres east and north of longitude %g, latitude %g.",
        raw.path,
        longitude,
        latitude,
    )
    return table, (longitude, latitude)


def on_one_map(one: Trajectories, other: Trajectories) -> tuple[Trajectories, Trajectories]:
    """Two files, with the second about the first one's origin if both were in degrees."""
    if one.map_origin and other.map_origin:
        other = replace(other, table=_about(other.table, one.map_origin), map_origin=one.map_origin)
    elif one.map_origin or other.map_origin:
        log.warning("Only one file is in degrees. The other must be in metres from the same origin.")
    return one, other


def _about(table: pd.DataFrame, origin: tuple[float, float]) -> pd.DataFrame:
    east, north, _ = geodetic2enu(
        *table[["latitude", "longitude"]].to_numpy(float).T, 0, origin[1], origin[0], 0
    )
    return table.assign(x=east, y=north)
