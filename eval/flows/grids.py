"""Cells over the floor, and the map of speed and velocity."""

import numpy as np
import pandas as pd
import shapely

from eval.flows.paths import Paths
from sim.common.kernels import Array
from sim.world.site import Site

_SPEED_CELL, _SERVICE_CELL = 0.5, 2.0  # m
_MOST_CELLS = 400  # Along a side. A larger site gets larger cells.


def measured_floor(site: Site) -> shapely.Geometry:
    return site.free_floor().intersection(site.tracked_floor())


def cell_sides(site: Site) -> tuple[float, float]:
    """Of the maps of speed and of service, m."""
    longest = np.ptp(np.reshape(site.tracked_floor().bounds, (2, 2)), axis=0).max()
    return max(_SPEED_CELL, longest / _MOST_CELLS), max(_SERVICE_CELL, longest / _MOST_CELLS)


def means_by(groups: Array, values: Array, count: int) -> Array:
    """The mean of each group's values that are not NaN, or NaN if it has none."""
    is_known = ~np.isnan(values)
    sizes = np.bincount(groups, is_known, count)
    return np.bincount(groups, np.where(is_known, values, 0), count) / np.where(sizes, sizes, np.nan)


class Grid:
    """Square cells over the tracking area, with a spare ring round them. They are numbered along y first."""

    def __init__(self, site: Site, side: float) -> None:
        low, high = np.reshape(site.tracked_floor().bounds, (2, 2))
        self._low, self._side = low, side
        self.shape = ((high - low) // side).astype(int) + 3
        self.centres = (low + (np.indices(self.shape).reshape(2, -1).T - 0.5) * side).round(6)

    def cells_of(self, rows: pd.DataFrame) -> Array:
        x, y = (
            ((rows[axis].to_numpy(float) - low) / self._side).astype(np.int64) + 1
            for axis, low in zip("xy", self._low, strict=True)
        )
        return x * self.shape[1] + y

    def table(self, columns: dict[str, Array], cells: Array) -> pd.DataFrame:
        return pd.DataFrame(columns, pd.MultiIndex.from_arrays(self.centres[cells].T, names=["x", "y"]))


def speed_map(paths: Paths, site: Site) -> pd.DataFrame:
    """By the centre of each cell that anyone was in: samples, mean speed and mean velocity."""
    grid, rows = Grid(site, cell_sides(site)[0]), paths.rows
    cells, count = grid.cells_of(rows), len(grid.centres)
    samples = np.bincount(cells, rows["speed"].notna(), count).astype(int)
    used = np.flatnonzero(samples)
    means = {name: means_by(cells, rows[name].to_numpy(float), count)[used] for name in ("speed", "vx", "vy")}
    return grid.table(means | {"samples": samples[used]}, used)
