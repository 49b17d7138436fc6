"""Maps of speed and velocity, and of Fruin's (1971) level of service for walkways."""

import numpy as np
import pandas as pd
import shapely

from eval.flows.paths import Paths
from sim.common.kernels import Array
from sim.world.site import Site

LEVELS = {"A": 3.25, "B": 2.32, "C": 1.39, "D": 0.93, "E": 0.46, "F": 0.0}  # Least area a person, m².
_SPEED_CELL, _SERVICE_CELL = 0.5, 2.0  # m
_MOST_CELLS = 400  # Along a side. A larger site gets larger cells.
_LEAST_FLOOR = 0.4  # Share of a cell that must be free floor for it to be graded.


def level_of(area_a_person: Array) -> Array:
    return np.array(list(LEVELS))[(np.asarray(area_a_person)[..., None] < list(LEVELS.values())).sum(axis=-1)]


def measured_floor(site: Site) -> shapely.Geometry:
    return site.free_floor().intersection(site.tracked_floor())


def cell_sides(site: Site) -> tuple[float, float]:
    """Of the maps of speed and of service, m."""
    longest = np.ptp(np.reshape(site.tracked_floor().bounds, (2, 2)), axis=0).max()
    return max(_SPEED_CELL, longest / _MOST_CELLS), max(_SERVICE_CELL, longest / _MOST_CELLS)


def speed_map(paths: Paths, site: Site) -> pd.DataFrame:
    """By the centre of each cell that anyone was in: samples, mean speed and mean velocity."""
    rows = paths.rows.dropna(subset="speed")
    cells = rows.groupby(_centres(rows, site, cell_sides(site)[0]))
    return cells[["speed", "vx", "vy"]].mean().assign(samples=cells.size())


def service_map(paths: Paths, site: Site) -> pd.DataFrame:
    """By the centre of each cell that anyone was in: its mean density, and its least area a person."""
    side = cell_sides(site)[1]
    counts = (
        paths.rows.groupby([*_centres(paths.rows, site, side), "frame"])
        .size()
        .groupby(["x", "y"])
        .agg(["sum", "max"])
    )
    x, y = (counts.index.get_level_values(axis).to_numpy(float) for axis in "xy")
    floor = shapely.area(
        shapely.intersection(
            shapely.box(x - side / 2, y - side / 2, x + side / 2, y + side / 2), measured_floor(site)
        )
    )
    counts = counts.assign(floor=floor)[floor >= _LEAST_FLOOR * side**2]
    least = counts["floor"] / counts["max"]
    return pd.DataFrame(
        {
            "density": counts["sum"] / counts["floor"] / paths.frame_count,
            "least_area": least,
            "level": level_of(least.to_numpy()),
        }
    )


def _centres(rows: pd.DataFrame, site: Site, side: float) -> list[pd.Series]:
    corner = site.tracked_floor().bounds[:2]
    return [
        (low + ((rows[axis] - low) // side + 0.5) * side).round(6)
        for axis, low in zip("xy", corner, strict=True)
    ]
